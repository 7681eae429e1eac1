"""Workers on this machine: one process per job, each with a sandbox of its own."""

import gc
import multiprocessing
import os
import signal
import threading
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.util import Finalize
from typing import Any

from autograder.instructor.sandbox import worker

_plan = b""


class LocalPool:
    def __init__(self, plan: bytes, jobs: int, *, forks: bool) -> None:
        self.size = jobs
        self._plan = plan
        self._context: Any = multiprocessing.get_context("fork" if forks else "spawn")
        self._listen, self._alive = self._context.Pipe(duplex=False)
        self._executor = self._start()

    def submit(self, job: bytes) -> Future[bytes]:
        try:
            return self._executor.submit(_grade, job)
        except BrokenProcessPool:
            self._executor.shutdown()
            self._executor = self._start()
            return self._executor.submit(_grade, job)

    def check(self) -> None:
        """A local worker that dies fails its futures, so there is nothing to watch for."""

    def close(self, *, abandon: bool) -> None:
        if abandon:
            self._alive.close()
        self._executor.shutdown(cancel_futures=True)
        self._alive.close()
        self._listen.close()

    def _start(self) -> ProcessPoolExecutor:
        arguments = self._plan, self._listen, self._alive
        return ProcessPoolExecutor(self.size, self._context, _prepare, arguments)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _prepare(plan: bytes, listen: Any, alive: Any) -> None:
    global _plan
    _plan = plan
    gc.freeze()  # a collection would otherwise copy every page inherited from the grader
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    alive.close()
    threading.Thread(target=_end_with_grader, args=[listen], daemon=True).start()
    Finalize(None, worker.close_idle, exitpriority=0)  # a forked worker skips `atexit`


def _end_with_grader(listen: Any) -> None:
    """Exit when the grader's end of the pipe closes, as it does even under SIGKILL."""
    try:
        listen.poll(None)
    finally:
        os._exit(1)


def _grade(job: bytes) -> bytes:
    return worker.grade(_plan, job)
