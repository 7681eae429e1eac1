"""Grade a lab: find what has changed, keep the workers fed, and save what comes back."""

import contextlib
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Protocol

import msgspec

from autograder.instructor.commands.grade import planning
from autograder.instructor.commands.grade.flags import flags_for
from autograder.instructor.commands.grade.saving import ResultWriter, Submission
from autograder.instructor.commands.grade.summary import GradingSummary
from autograder.instructor.processes import available_cores
from autograder.instructor.repair import Ungradable, repair
from autograder.instructor.sandbox.inside.protocol import Limits
from autograder.instructor.sandbox.jobs import GraderFault, Outcome, fault
from autograder.instructor.sandbox.launch import can_fork
from autograder.instructor.sandbox.limits import configured_limits
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.gradebook import LabBook
from autograder.instructor.store.results import submission_digest
from autograder.instructor.store.times import TIMESTAMP_FILE, parse_timestamp

_SAVE_SECONDS = 1.0
_SAVE_COUNT = 50
_QUEUED_PER_WORKER = 3

Done = tuple[Submission, Outcome]


class Pool(Protocol):
    size: int

    def submit(self, job: bytes) -> Future[bytes]: ...
    def check(self) -> None: ...
    def close(self, *, abandon: bool) -> None: ...


def grade(
    course: Course,
    lab: Lab,
    folders: dict[str, Path],
    summary: GradingSummary,
    *,
    jobs: int | None,
    force: bool,
    scheduler: str | None,
) -> None:
    """Grade these students' folders. The caller holds the course's lock."""
    limits = configured_limits(course.config)
    grader = planning.grader_digest(course, lab, limits)
    with course.gradebook() as book:
        lab_book = LabBook(book, course, lab)
        writer = ResultWriter(course, lab, lab_book, grader)
        enrolled = (
            None if course.config.Autograde.get("create_student", True) else lab_book.students()
        )
        waiting, refused, unchanged = [], [], []
        for student, folder in folders.items():
            submission = Submission(student, folder, submission_digest(folder))
            try:
                submission.timestamp = _timestamp(folder)
                if enrolled is not None and student not in enrolled:
                    raise Ungradable("Not in the gradebook, and Autograde.create_student is off.")
            except Ungradable as cause:
                refused.append((submission, Outcome("ungraded", str(cause))))
                continue
            if not force and (result := writer.current(submission)):
                unchanged.append(student)
                summary.add(result, unchanged=True)
            else:
                waiting.append(submission)
        writer.review(unchanged, just_graded=unchanged)
        for result in writer.save(refused):
            summary.add(result)
        if not waiting:
            return
        with (
            _workers(course, lab, limits, jobs, scheduler, len(waiting)) as pool,
            summary.progress(len(waiting)) as advance,
        ):
            for batch in _batches(_Dispatcher(pool, lab).outcomes(waiting)):
                for result in writer.save(batch):
                    summary.add(result)
                advance(len(batch))


class _Dispatcher:
    """Sends submissions to the workers a few at a time, so memory does not grow with the class."""

    def __init__(self, pool: Pool, lab: Lab) -> None:
        self._pool, self._lab = pool, lab

    def outcomes(self, submissions: list[Submission]) -> Iterator[Done | None]:
        """Yield each outcome as it comes, and None now and then while there is none."""
        originals = {submission.student: submission for submission in submissions}
        faulted = []
        for done in self._pass(submissions, _QUEUED_PER_WORKER):
            if done and done[1].status == "grader_fault":
                faulted.append(originals[done[0].student])
            else:
                yield done
        # A worker's death fails its neighbours too, so each gets a second try, on its own.
        yield from self._pass(faulted, 0)

    def _pass(self, submissions: list[Submission], per_worker: int) -> Iterator[Done | None]:
        waiting = deque(submissions)
        running: dict[Future[bytes], Submission] = {}
        while waiting or running:
            while waiting and len(running) < max(1, per_worker * self._pool.size):
                submission = replace(waiting.popleft())  # a copy, to be let go once saved
                try:
                    job = self._prepare(submission)
                except Ungradable as cause:
                    yield submission, Outcome("ungraded", str(cause))
                except Exception as error:
                    yield submission, fault(error)
                else:
                    running[self._pool.submit(job)] = submission
            finished = wait(running, _SAVE_SECONDS, FIRST_COMPLETED).done
            if not finished:
                self._pool.check()
                yield None
            for future in finished:
                yield running.pop(future), _outcome(future)

    def _prepare(self, submission: Submission) -> bytes:
        repaired = repair(submission.folder, self._lab)
        files, notes = planning.attachments(submission.folder)
        submission.notebook, submission.repairs = repaired.notebook, [*repaired.repairs, *notes]
        sources = [source for _, source in repaired.program]
        submission.flags = list(flags_for(sources, self._lab.exercises.values()))
        return msgspec.msgpack.encode(planning.job_for(repaired, files))


def _outcome(future: Future[bytes]) -> Outcome:
    try:
        outcome = msgspec.msgpack.decode(future.result(), type=Outcome)
    except Exception as error:
        return fault(error)
    if outcome.fatal:
        raise GraderFault(outcome.cause)
    return outcome


def _batches(outcomes: Iterator[Done | None]) -> Iterator[list[Done]]:
    batch: list[Done] = []
    saved = time.monotonic()
    for done in outcomes:
        batch += [done] if done else []
        if len(batch) >= _SAVE_COUNT or time.monotonic() - saved >= _SAVE_SECONDS:
            yield batch
            batch, saved = [], time.monotonic()
    yield batch


@contextlib.contextmanager
def _workers(
    course: Course, lab: Lab, limits: Limits, jobs: int | None, scheduler: str | None, most: int
) -> Iterator[Pool]:
    from autograder.instructor.sandbox.pools import ClusterPool, LocalPool

    plan = msgspec.msgpack.encode(planning.plan_for(course, lab, limits))
    pool: Pool
    if scheduler:
        pool = ClusterPool(plan, scheduler, jobs)
    else:
        pool = LocalPool(plan, min(jobs or available_cores(), most), forks=can_fork(limits))
    abandon = True
    try:
        yield pool
        abandon = False
    finally:
        pool.close(abandon=abandon)


def _timestamp(folder: Path) -> datetime | None:
    """The time of submission as the gradebook holds it: in UTC, with no zone."""
    try:
        moment = parse_timestamp(folder / TIMESTAMP_FILE)
    except ValueError as error:
        cause = f"Its {TIMESTAMP_FILE} does not hold a time ({error}): mend or delete it."
        raise Ungradable(cause) from None
    return moment.replace(tzinfo=None) if moment else None
