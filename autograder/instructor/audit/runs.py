"""Runs checks on answers. Everything that goes in or comes out can pass between processes."""

import time
from functools import lru_cache
from pathlib import Path

import msgspec

from autograder.checks.exercise import Sampler, plan_for
from autograder.checks.judge import judge
from autograder.checks.probe import probe, probe_reference
from autograder.checks.record import Record
from autograder.checks.verdict import Verdict
from autograder.instructor.audit.bank.sheet import Kind
from autograder.instructor.audit.distortions import Function, distorted, kind_of_distortion
from autograder.instructor.audit.plan import AuditJob, Effort
from autograder.instructor.audit.subjects import subjects
from autograder.instructor.audit.usual import fails_usual_check

SIZES = (0.0001, 0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.2, 0.5)


class CheckRun(msgspec.Struct, frozen=True):
    """One check of one answer. `labels` are the codes that would be a true diagnosis."""

    exercise: str
    answer: str
    kind: Kind
    style: str
    fault: str
    labels: tuple[str, ...]
    seed: int
    hidden: bool
    score: float
    lost_marks: bool
    mistake: str | None
    message: str
    p_value: float
    seconds: float
    usual_failed: bool | None
    """None unless the exercise is a sampler."""

    @property
    def label(self) -> str:
        return f"{self.exercise}/{self.answer}"

    @property
    def sampler(self) -> bool:
        return self.usual_failed is not None

    @property
    def named(self) -> bool:
        return self.lost_marks and self.mistake in self.labels

    @property
    def misnamed(self) -> bool:
        return self.mistake is not None and self.mistake not in self.labels

    @property
    def half_credit(self) -> bool:
        return self.score == 0.5 and self.named


class Distortion(msgspec.Struct, frozen=True):
    """The least size caught on 99% of seeds; None if even the largest was not."""

    kind: str
    size: float | None
    least_tried: bool = False


def run_job(root: Path | None, job: AuditJob) -> list[CheckRun]:
    subject = subjects(root)[job.exercise]
    exercise, answer = subject.exercise, subject.answers[job.answer]
    runs = []
    for seed, hidden in job.runs:
        function = subject.function(job.answer, plan_for(exercise, seed, hidden))
        verdict, seconds = timed_check(root, job.exercise, function, seed, hidden)
        usual_failed = None
        if isinstance(exercise, Sampler):
            visible = plan_for(exercise, seed, False)
            usual_failed = answer.style == "endless" or fails_usual_check(
                subject.function(job.answer, visible), visible, seed
            )
        runs.append(
            CheckRun(
                exercise=job.exercise,
                answer=answer.name,
                kind=answer.kind,
                style=answer.style,
                fault=answer.fault,
                labels=answer.mistakes,
                seed=seed,
                hidden=hidden,
                score=verdict.score,
                lost_marks=verdict.points(exercise.points) < exercise.points,
                mistake=verdict.mistake,
                message=verdict.message,
                p_value=verdict.p_value,
                seconds=seconds,
                usual_failed=usual_failed,
            )
        )
    return runs


def smallest_distortion(root: Path | None, exercise_id: str, effort: Effort) -> Distortion:
    """Distort the reference solution more and more, until 99% of the seeds catch it."""
    subject = subjects(root)[exercise_id]
    kind, out_of = kind_of_distortion(subject.exercise), subject.exercise.points
    seeds = range(effort.first_seed, effort.first_seed + effort.distortion_seeds)

    def is_caught(size: float) -> bool:
        function, misses = distorted(subject.reference, kind, size), 0
        for seed in seeds:
            verdict, _ = timed_check(root, exercise_id, function, seed, seed % 2 == 1)
            misses += verdict.points(out_of) == out_of
            if misses > len(seeds) // 100:
                return False
        return True

    size = next(filter(is_caught, SIZES), None)
    return Distortion(kind, size, least_tried=size == SIZES[0])


def timed_check(
    root: Path | None, exercise_id: str, function: Function, seed: int, hidden: bool
) -> tuple[Verdict, float]:
    """The verdict, and its CPU seconds without the reference, which a class shares."""
    exercise = subjects(root)[exercise_id].exercise
    reference = _reference_record(root, exercise_id, seed) if hidden else None
    started = time.process_time()
    record = probe(exercise, function, seed=seed, hidden=hidden)
    try:
        verdict = judge(exercise, record, seed=seed, hidden=hidden, reference=reference)
    except Exception as error:  # a finding of the audit, and no reason to lose the rest of it
        verdict = Verdict.error(exercise_id, f"The judge raised {error!r}.", "judge_fault")
    return verdict, time.process_time() - started


@lru_cache(maxsize=64)
def _reference_record(root: Path | None, exercise_id: str, seed: int) -> Record:
    subject = subjects(root)[exercise_id]
    return probe_reference(subject.exercise, subject.reference, seed=seed)
