"""The pool of processes that `grade`, `feedback` and `audit` share their work among."""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from autograder.environment import WORKER_ENVIRONMENT


class ProcessPool(ProcessPoolExecutor):
    """Workers that leave Ctrl-C to their parent, and end when it does, however it ends.

    Each calls `prepare` once. An error in a `with` block ends them in the middle of their work.
    """

    def __init__(
        self, size: int, *, forks: bool = False, prepare: Callable[[], None] | None = None
    ) -> None:
        context: Any = multiprocessing.get_context("fork" if forks else "spawn")
        self._listen, self._alive = context.Pipe(duplex=False)
        super().__init__(size, context, _start_worker, (self._listen, self._alive, prepare))

    def __exit__(self, kind: type[BaseException] | None, *error: object) -> None:
        self.close(abandon=kind is not None)

    def close(self, *, abandon: bool) -> None:
        """Drop the work that has not begun. Wait for the rest, unless told to `abandon` it."""
        if abandon:
            self._alive.close()
        self.shutdown(cancel_futures=True)
        self._alive.close()
        self._listen.close()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker(listen: Any, alive: Any, prepare: Callable[[], None] | None) -> None:
    os.environ.update(WORKER_ENVIRONMENT)
    gc.freeze()  # a collection would otherwise copy every page inherited from the parent
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    alive.close()
    threading.Thread(target=_end_with_parent, args=[listen], daemon=True).start()
    if prepare:
        prepare()


def _end_with_parent(listen: Any) -> None:
    """Exit when the parent's end of the pipe closes, as it does even under SIGKILL."""
    try:
        listen.poll(None)
    finally:
        os._exit(1)
