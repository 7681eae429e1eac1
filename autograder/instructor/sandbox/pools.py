"""Where submissions are graded: in processes on this machine, or on a Dask cluster."""

import contextlib
import time
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from multiprocessing.util import Finalize

from autograder.environment import requirement
from autograder.instructor.processes import ProcessPool
from autograder.instructor.sandbox import worker
from autograder.instructor.sandbox.jobs import mismatch, versions
from rslab.errors import UserError

_CONNECT_SECONDS = 10
_WORKERLESS_SECONDS = 60
_AGAIN = "start the cluster and grade again, which carries on from here."
_SAME_INSTALL = "install the same rslab-course, NumPy and SciPy on every worker"

_plan = b""  # in a local worker


class LocalPool:
    """Workers on this machine: one process per job, each with a sandbox of its own."""

    def __init__(self, plan: bytes, jobs: int, *, forks: bool) -> None:
        self.size = jobs
        self._start = partial(ProcessPool, jobs, forks=forks, prepare=partial(_prepare, plan))
        self._executor = self._start()

    def submit(self, job: bytes) -> Future[bytes]:
        try:
            return self._executor.submit(_grade, job)
        except BrokenProcessPool:
            self._executor.close(abandon=False)
            self._executor = self._start()
            return self._executor.submit(_grade, job)

    def check(self) -> None:
        """Do nothing: a local worker that dies fails its futures."""

    def close(self, *, abandon: bool) -> None:
        self._executor.close(abandon=abandon)


def _prepare(plan: bytes) -> None:
    global _plan
    _plan = plan
    Finalize(None, worker.close_idle, exitpriority=0)  # a forked worker skips `atexit`


def _grade(job: bytes) -> bytes:
    return worker.grade(_plan, job)


class ClusterPool:
    """Workers on a Dask cluster, which itself runs a job again when its worker dies.

    Jobs carry their own files, so nothing is shared but the network.
    """

    def __init__(self, plan: bytes, address: str, jobs: int | None) -> None:
        try:
            from distributed import Client
        except ImportError:
            install = f'python -m pip install "{requirement("dask")}"'
            raise UserError(f"--scheduler needs Dask: run `{install}`.") from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise UserError(f"No Dask scheduler answers at {address} ({error}).") from None
        self._address, self._jobs = address, jobs
        self._last_seen = time.monotonic()
        self.size = 0
        try:
            while not self.size:
                self.check()
                time.sleep(0 if self.size else 0.2)
            self._compare_versions()
        except BaseException:
            self._client.close()
            raise
        # As a task, unlike scattered data, the plan outlives the worker that holds it.
        self._plan = self._client.submit(bytes, plan, pure=False)
        self._executor = self._client.get_executor(pure=False)

    def submit(self, job: bytes) -> Future[bytes]:
        if self._client.status != "running":
            raise UserError(f"The scheduler at {self._address} has gone: {_AGAIN}")
        return self._executor.submit(worker.grade, self._plan, job)

    def check(self) -> None:
        """Follow the cluster's size, and give up on one that has gone."""
        threads = 0
        if self._client.status == "running":
            with contextlib.suppress(OSError):
                threads = sum(self._client.nthreads().values())
        if threads:
            self._last_seen = time.monotonic()
            self.size = min(threads, self._jobs or threads)
        elif time.monotonic() - self._last_seen > _WORKERLESS_SECONDS:
            raise UserError(
                f"{self._address} has had no workers for {_WORKERLESS_SECONDS} s: {_AGAIN}"
            )

    def close(self, *, abandon: bool) -> None:
        with contextlib.suppress(Exception):  # the cluster may be why we are closing
            self._client.run(worker.close_idle, on_error="ignore")
        self._client.close()

    def _compare_versions(self) -> None:
        try:
            found = self._client.run(versions)
        except ImportError as error:
            raise UserError(f"A Dask worker cannot grade ({error}): {_SAME_INSTALL}.") from None
        for address, theirs in found.items():
            if difference := mismatch(versions(), theirs):
                raise UserError(f"The worker at {address} has {difference}: {_SAME_INSTALL}.")
