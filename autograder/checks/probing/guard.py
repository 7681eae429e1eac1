"""Keeps an answer quiet, and stops it if it does not end. It uses no signals, so it is portable."""

import builtins
import ctypes
import io
import logging
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from types import FrameType
from typing import Any, NoReturn

import numpy as np

from autograder.checks.display import ipython_shell

WALL_PER_CPU = 8  # a busy machine must not stop an answer that is within its CPU time


class Stopped(BaseException):
    """Ends a call that is over its budget. An answer's `except Exception` does not catch it."""


class _StoppedAgain(Stopped):
    """A `Stopped` that is raised again from its handler, to end a loop with a bare `except`."""

    def __init__(self) -> None:
        def raise_again(frame: FrameType, event: str, argument: Any) -> Any:
            if event == "line":
                raise Stopped
            return raise_again

        # Python builds the exception in the thread that catches it, on top of the answer.
        frames = []
        frame: FrameType | None = sys._getframe(1)
        while frame and frame.f_code is not Watchdog.run.__code__:
            frames.append(frame)
            frame = frame.f_back
        if frame and frames:
            sys.settrace(lambda *event: None)
            for answer_frame in frames:
                answer_frame.f_trace = raise_again


class Watchdog:
    """Raises `Stopped` in the calling thread when a call outlasts its time."""

    def __init__(self) -> None:
        self._watched = ctypes.c_ulong(threading.get_ident())
        self._lock = threading.Lock()
        self._finished = threading.Event()
        self._deadlines: tuple[float, float] | None = None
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
        tracer = sys.gettrace()
        self._interrupts = 0
        self._deadlines = (
            time.process_time() + cpu_seconds,
            time.monotonic() + cpu_seconds * WALL_PER_CPU,
        )
        try:
            try:
                result = function()
            finally:
                with self._lock:
                    self._deadlines = None
        finally:
            # A late interrupt may land in the clause above. Withdrawing it hangs Python 3.11.
            self._deadlines = None
            if self._interrupts:
                sys.settrace(tracer)
        if self._interrupts:
            raise Stopped
        return result

    def _watch(self) -> None:
        while not self._finished.wait(0.1):
            with self._lock:
                if self._deadlines is None:
                    continue
                cpu, wall = self._deadlines
                if time.process_time() > cpu or time.monotonic() > wall:
                    error = _StoppedAgain if self._interrupts else Stopped
                    self._interrupts += 1
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        self._watched, ctypes.py_object(error)
                    )


class _Sink(io.TextIOBase):
    def write(self, text: str) -> int:
        return len(text)


def _no_input(prompt: object = "") -> NoReturn:
    raise EOFError("nobody can answer input() during a check; use the function's arguments")


@contextmanager
def replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    """Set an attribute for the length of a `with` block."""
    original = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)


@contextmanager
def quiet() -> Iterator[None]:
    """Drop prints, warnings, log lines and plots: nbgrader scores any stderr as zero."""
    with ExitStack() as stack:
        sink: Any = _Sink()
        stack.enter_context(redirect_stdout(sink))
        stack.enter_context(redirect_stderr(sink))
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore")
        stack.enter_context(np.errstate(all="ignore"))
        stack.enter_context(replaced(builtins, "input", _no_input))
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        if shell := ipython_shell():
            stack.enter_context(replaced(shell.display_pub, "publish", lambda *a, **k: None))
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            stack.enter_context(replaced(pyplot, "show", lambda *a, **k: None))
        stack.callback(_close_figures_but, pyplot.get_fignums() if pyplot else [])
        yield


def _close_figures_but(kept: list[int]) -> None:
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        for number in set(pyplot.get_fignums()) - set(kept):
            pyplot.close(number)
