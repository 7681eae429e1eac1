"""A worker's half of grading: drive the sandboxes, and judge their records outside them."""

import atexit
import contextlib
import tempfile
import threading
from pathlib import Path, PurePosixPath

import msgspec

from autograder.checks.catalogue import find
from autograder.checks.judge import judge
from autograder.checks.record import decode
from autograder.checks.verdict import Verdict
from autograder.instructor.sandbox import attempt
from autograder.instructor.sandbox.inside.protocol import Setup
from autograder.instructor.sandbox.jobs import (
    GraderFault,
    GradingPlan,
    Job,
    Outcome,
    fault,
    mismatch,
    versions,
)
from autograder.instructor.sandbox.launch import ForkLauncher, Launcher, SpawnLauncher, can_fork
from autograder.instructor.sandbox.supervisor import Supervisor, remove_folder, write_files

# A Dask worker may call `grade` from several threads, and outlives a run.
_idle: list[tuple[bytes, "Grader"]] = []
_lock = threading.Lock()


class Grader:
    """Marks the submissions of one lab, one at a time."""

    def __init__(self, plan: GradingPlan) -> None:
        if difference := mismatch(plan.versions, versions()):
            raise GraderFault(f"A worker has {difference}.")
        self._plan = plan
        self._launcher: Launcher | None = None
        self._home = Path(tempfile.mkdtemp(prefix="rslab-grade-")).resolve()
        self._setup = Setup(str(self._home), plan.seeds, plan.imports, plan.hidden, plan.limits)
        try:
            write_files(self._home / "lab", plan.files)
            with _lock:
                self._exercises = {name: find(name, self._home / "lab") for name in plan.seeds}
            self._references = {name: decode(data) for name, data in plan.references.items()}
            self._launcher = (ForkLauncher if can_fork(plan.limits) else SpawnLauncher)(self._setup)
            self._try_the_model()
        except BaseException:
            self.close()
            raise

    def mark(self, job: Job) -> Outcome:
        launcher, plan = self._launcher, self._plan
        assert launcher is not None
        released = {str(PurePosixPath(job.folder, name)): data for name, data in plan.files.items()}
        # An empty file makes sure of the notebook's folder.
        files = {f"{job.folder}/.notebook": b""} if job.folder else {}
        files |= job.files | released
        outcome = attempt.mark_in_stages(
            job, plan, lambda: Supervisor(launcher, self._setup, files), self._judge
        )
        remove_folder(self._home / "scratch")
        outcome.not_enforced = launcher.not_enforced
        return outcome

    def close(self) -> None:
        if self._launcher is not None:
            self._launcher.close()
        remove_folder(self._home)

    def _judge(self, name: str, record: bytes) -> Verdict:
        seed, reference = self._plan.seeds[name], self._references[name]
        exercise = self._exercises[name]
        return judge(exercise, decode(record), seed=seed, hidden=True, reference=reference)

    def _try_the_model(self) -> None:
        """Stop if the reference solutions lose marks in this sandbox, as every student would."""
        outcome = self.mark(self._plan.model)
        failed = [verdict for verdict in outcome.verdicts.values() if not verdict.passed]
        if failed or outcome.status != "graded":
            what = f"of {failed[0].exercise} " if failed else ""
            where = list(outcome.failures.values())[:1]
            why = " ".join([*outcome.notes, failed[0].message if failed else outcome.cause, *where])
            raise GraderFault(
                f"The reference solution {what}fails in the sandbox, so check the lab and "
                f"GradingLimits. {why}"
            )


def grade(plan: bytes, job: bytes) -> bytes:
    """Mark one encoded job. Whatever goes wrong comes back as a fault, never as a mark."""
    grader = None
    try:
        grader = _take(plan) or Grader(msgspec.msgpack.decode(plan, type=GradingPlan))
        outcome = grader.mark(msgspec.msgpack.decode(job, type=Job))
        _idle.append((plan, grader))
    except BaseException as error:
        if grader is not None:
            grader.close()
        if not isinstance(error, Exception):
            raise
        outcome = fault(error)
        outcome.fatal = grader is None
    return msgspec.msgpack.encode(outcome)


@atexit.register
def close_idle() -> None:
    with contextlib.suppress(IndexError):
        while True:
            _idle.pop()[1].close()


def _take(plan: bytes) -> Grader | None:
    """Reuse a grader made for this plan. Those for other plans are left from earlier runs."""
    with contextlib.suppress(IndexError):
        while True:
            made_for, grader = _idle.pop()
            if made_for == plan:
                return grader
            grader.close()
    return None
