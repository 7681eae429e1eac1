"""Stops an answer that does not end, and says so. It uses no signals, so it is portable."""

import ctypes
import linecache
import sys
import threading
import time
from collections.abc import Callable
from traceback import walk_stack, walk_tb
from types import FrameType
from typing import Any

WALL_PER_CPU = 8  # a busy machine must not stop an answer that is within its CPU time


class Stopped(BaseException):
    """Ends a call that is over its budget. An answer's `except Exception` does not catch it."""


class _StoppedAgain(Stopped):
    """A `Stopped` that is raised again from its handler, to end a loop with a bare `except`."""

    def __init__(self) -> None:
        # Python builds the exception in the thread that catches it, which alone can start tracing.
        sys.settrace(lambda *event: None)


def _raise_again(frame: FrameType, event: str, argument: Any) -> Any:
    if event == "line":
        raise Stopped
    return _raise_again


class Watchdog:
    """Raises `Stopped` in the calling thread when it outlasts its time, or once `is_greedy()`."""

    def __init__(self, is_greedy: Callable[[], bool] = lambda: False) -> None:
        self._is_greedy, self.was_greedy = is_greedy, False
        self._watched = threading.get_ident()
        self._lock = threading.Lock()
        self._finished = threading.Event()
        self._limit: tuple[FrameType, float, float] | None = None
        self._interrupts = 0
        self._thread = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> "Watchdog":
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._finished.set()
        self._thread.join()

    def run(self, function: Callable[[], Any], cpu_seconds: float) -> Any:
        """Return `function()`, or raise `Stopped` once it has used `cpu_seconds`."""
        self.arm(sys._getframe(), cpu_seconds)
        try:
            try:
                result = function()
            finally:
                self.disarm()
        finally:
            # A late interrupt may land in the clause above. Withdrawing it hangs Python 3.11.
            self.disarm()
        if self._interrupts:
            raise Stopped
        return result

    def arm(self, caller: FrameType, cpu_seconds: float) -> None:
        """Allow `cpu_seconds` from now to the frame `caller` and all that it calls."""
        self._tracer, self._interrupts = sys.gettrace(), 0
        self._limit = (
            caller,
            time.process_time() + cpu_seconds,
            time.monotonic() + cpu_seconds * WALL_PER_CPU,
        )

    def disarm(self) -> None:
        """Lift the limit."""
        with self._lock:
            self._limit = None
        if self._interrupts:
            sys.settrace(self._tracer)

    def _watch(self) -> None:
        while not self._finished.wait(0.1):
            self.was_greedy |= self._is_greedy()
            with self._lock:
                if self._limit is None:
                    continue
                caller, cpu, wall = self._limit
                if self.was_greedy or time.process_time() > cpu or time.monotonic() > wall:
                    self._interrupt(caller)

    def _interrupt(self, caller: FrameType) -> None:
        frames = [frame for frame, _ in walk_stack(sys._current_frames()[self._watched])]
        if caller not in frames:  # it was interrupted before it could disarm
            return
        error: type[Stopped] = Stopped
        if self._interrupts:
            error = _StoppedAgain
            for frame in frames[: frames.index(caller)]:
                if frame.f_globals is not globals():
                    frame.f_trace = _raise_again
        self._interrupts += 1
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(self._watched), ctypes.py_object(error)
        )


def last_line(error: BaseException, namespace: dict[str, Any] | None) -> str:
    """Describe the last line that an error passed through, of the code with these globals."""
    found = ""
    for frame, number in walk_tb(error.__traceback__):
        if frame.f_globals is namespace and number:
            name = frame.f_code.co_name
            source = linecache.getline(frame.f_code.co_filename, number).strip()
            found = f"line {number}" if name == "<module>" else f"line {number}, in {name}"
            found += source and f": `{source}`"
    return found


def at_time_limit(seconds: float) -> str:
    """Say when an answer that ran out of time was stopped."""
    return f"at its limit of {seconds:.0f} s"


def stopped_text(subject: str, when: str, line: str, *, greedy: bool) -> str:
    """Say that `subject` was stopped: for its time or, if `greedy`, for what else it used."""
    advice = "Either a loop never ends, or its steps are very slow."
    if greedy:
        advice = (
            "That is far more than it needs: either the loop cannot end, or it accepts almost "
            "nothing, or it draws far more than it uses."
        )
    return f"{subject} was stopped {when}{line and f' ({line})'}. {advice}"
