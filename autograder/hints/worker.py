"""A child process for edited code, which may then hang, crash or use up memory harmlessly."""

import builtins
import io
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import psutil

from autograder.environment import WORKER_ENVIRONMENT

MEMORY = 2**30  # bytes that edited code may take
_POLL_SECONDS = 0.1
_WALL_PER_CPU = 20
_START_SECONDS = 30.0
_BOOT = f"""import sys
sys.path[:], sys.dont_write_bytecode = sys.argv[1:], True
from {__name__} import serve
serve()"""
_ENVIRONMENT = WORKER_ENVIRONMENT | {"RSLAB_NO_HINTS": "1"}
_WRITING = os.O_WRONLY | os.O_RDWR
_CHANGES = {"os.remove", "os.rename", "os.rmdir", "os.truncate", "os.chmod"}


@dataclass(frozen=True)
class Busy:
    """A task yields this before it runs edited code, with the CPU seconds that it may take."""

    token: Any
    seconds: float


class Lost(Exception):
    """The process ended, or had to be ended, while it was busy with `token`."""

    def __init__(self, token: Any) -> None:
        self.token = token


class Failed(Exception):
    """The task itself raised an error. The text is its traceback."""

    @property
    def cause(self) -> str:
        return str(self).strip().splitlines()[-1]


class Worker:
    """Runs tasks in a child process, one after another. A lost process is replaced."""

    def __init__(self) -> None:
        self._process: Any = None
        self._retired = False
        self._earlier_seconds = 0.0

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def run(
        self, task: Callable[..., Iterator[Any]], *arguments: Any, until: float = float("inf")
    ) -> Iterator[Any]:
        """Yield what `task(*arguments)` yields in the child process.

        Raises `TimeoutError` at the monotonic time `until`, `Lost` if the child ends or overruns,
        and `Failed` if the task raises.
        """
        if self._retired:
            raise Failed("The worker was told to stop.")
        if self._process is None:
            self._start()
        # A thread, because a long message fills the pipe until the child has started.
        data = pickle.dumps((task, arguments))
        threading.Thread(target=_write, args=(self._process.stdin, data), daemon=True).start()
        busy, since, finished = Busy(None, _START_SECONDS), None, False
        try:
            while time.monotonic() < until:
                try:
                    message = self._messages.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    cpu, memory = self._usage()
                    since = since or (cpu, time.monotonic())
                    spent = max(cpu - since[0], (time.monotonic() - since[1]) / _WALL_PER_CPU)
                    if spent > busy.seconds or memory > 1.5 * MEMORY:
                        raise Lost(busy.token) from None
                    continue
                if message is EOFError:
                    raise Lost(busy.token)
                if isinstance(message, Failed):
                    raise message
                if finished := message is StopIteration:
                    return
                if isinstance(message, Busy):
                    busy, since = message, None
                yield message
            raise TimeoutError
        finally:
            if not finished:
                self.close()

    @property
    def cpu_seconds(self) -> float:
        return self._earlier_seconds + self._usage()[0]

    def retire(self) -> None:
        """Close for good. Another thread may call this in the middle of a task."""
        self._retired = True
        self.close()

    def close(self) -> None:
        if process := self._process:
            self._earlier_seconds, self._process = self.cpu_seconds, None
            process.kill()
            process.wait()
            with suppress(OSError):
                process.stdin.close()
            self._scratch.cleanup()

    def _start(self) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="rslab-", ignore_cleanup_errors=True)
        self._process = subprocess.Popen(
            [sys.executable, "-c", _BOOT, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ENVIRONMENT | {"TMPDIR": self._scratch.name},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        arguments = (self._process.stdout, self._messages)
        threading.Thread(target=_read, args=arguments, daemon=True).start()

    def _usage(self) -> tuple[float, int]:
        """Return the child's CPU seconds and bytes of memory.

        On Windows a venv's python.exe runs the real one as its own child, so that is counted too.
        """
        try:
            process = psutil.Process(self._process.pid)
            family = [process, *(process.children() if os.name == "nt" else ())]
            cpu = sum(sum(member.cpu_times()[:2]) for member in family)
            return cpu, sum(member.memory_info().rss for member in family)
        except (psutil.Error, AttributeError):  # it has gone
            return 0.0, 0


def _write(pipe: Any, data: bytes) -> None:
    with suppress(OSError, ValueError):  # the reader reports that the child has gone
        pipe.write(data)
        pipe.flush()


def _read(pipe: Any, messages: "queue.SimpleQueue[Any]") -> None:
    with pipe, suppress(Exception):
        while True:
            messages.put(pickle.load(pipe))
    messages.put(EOFError)


def serve() -> None:
    """Run in the child: read each task from the parent, and send back what it yields."""
    requests, replies = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    sys.stdout = open(nowhere, "w", encoding="utf-8", errors="replace")  # noqa: SIM115
    warnings.simplefilter("ignore")
    task, arguments = pickle.load(requests)  # first, so that its imports are not held back
    _limit_memory()
    _protect_files()

    def send(message: Any) -> None:
        replies.write(pickle.dumps(message))
        replies.flush()

    while True:
        try:
            for message in task(*arguments):
                send(message)
        except Exception:
            send(Failed(traceback.format_exc()))
        send(StopIteration)
        task, arguments = pickle.load(requests)


def _limit_memory() -> None:
    """Cap this process's memory, where the system allows it.

    A MemoryError then spares the parent from ending the process.
    """
    with suppress(ImportError, ValueError, OSError):
        import resource

        most = psutil.Process().memory_info().vms + MEMORY
        resource.setrlimit(resource.RLIMIT_AS, (most, most))


def _protect_files() -> None:
    """Discard writes to files outside the scratch folder. This guards against accidents only."""
    real_open, real_mkdir, scratch = io.open, os.mkdir, os.environ["TMPDIR"]

    def is_ours(file: Any) -> bool:
        return isinstance(file, int) or os.fsdecode(file).startswith((os.devnull, scratch))

    def open_harmlessly(file: Any, mode: str = "r", *arguments: Any, **options: Any) -> Any:
        if set(mode) & set("wax+") and not is_ours(file):
            file, mode = os.devnull, mode.replace("x", "w")
        return real_open(file, mode, *arguments, **options)

    def make_no_folder(path: Any, *arguments: Any, **options: Any) -> None:
        if is_ours(path) or os.path.lexists(path):
            real_mkdir(path, *arguments, **options)

    def refuse(event: str, arguments: tuple[Any, ...]) -> None:
        changes = event in _CHANGES or (event == "open" and arguments[2] & _WRITING)
        if changes and not all(map(is_ours, arguments[: 1 + (event == "os.rename")])):
            raise PermissionError("edited code may not change files")

    builtins.open = io.open = open_harmlessly
    os.mkdir = make_no_folder
    sys.addaudithook(refuse)
