"""Run checks on answers: which on which seeds, and with the usual check beside ours.

Everything that goes in or comes out can pass between processes.
"""

import copy
import math
import time
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from scipy import stats

from autograder.checks.densities import FAMILIES, Proposal
from autograder.checks.exercise import Plan, Sampler, plan_for
from autograder.checks.judge import judge
from autograder.checks.probe import probe, probe_reference
from autograder.checks.probing.guard import quiet
from autograder.checks.record import Record
from autograder.checks.verdict import Verdict
from autograder.instructor.audit.bank import Answer
from autograder.instructor.audit.bank.sheet import Kind
from autograder.instructor.audit.distortions import Function, distorted, kind_of_distortion
from autograder.instructor.audit.subjects import subjects
from rslab.watchdog import Stopped, Watchdog

# Slow styles take fewer runs, and so do formulas, on which the seed has little effect.
_SHARE_OF_RUNS = {"batch": 1.0, "formula": 0.05, "loop": 0.04, "plotting": 0.01}
_SHARE_OF_SEEDS = {"batch": 1.0, "formula": 0.2, "loop": 0.2}
_SLOWEST_SHARE = 0.002
_RUNS_PER_JOB = 25


class Effort(msgspec.Struct, frozen=True):
    """How much to run. Unless `every_answer` is set, a fraction of a run may round to none."""

    runs: int
    seeds: float
    distortion_seeds: int
    first_seed: int = 0
    every_answer: bool = True
    mutants: int | None = None
    """None for all of them."""
    messages: bool = False


FULL = Effort(runs=20_000, seeds=20, distortion_seeds=100)
QUICK = Effort(runs=100, seeds=0.4, distortion_seeds=0, every_answer=False, mutants=100)


class AuditJob(msgspec.Struct, frozen=True):
    """Runs of one answer, each a seed and whether its cases are the hidden ones."""

    exercise: str
    answer: str
    runs: list[tuple[int, bool]]


def share_effort(answers: Sequence[Answer], effort: Effort) -> Iterator[AuditJob]:
    """Share the effort among the answers. Visible and hidden cases take turns."""
    right = [answer for answer in answers if answer.kind == "right"]
    shares = np.array([_SHARE_OF_RUNS.get(answer.style, _SLOWEST_SHARE) for answer in right])
    seed = effort.first_seed
    tried: set[str] = set()
    # No two runs of right answers share a seed, or similar answers would repeat one trial.
    for answer, count in zip(
        right, _whole(effort.runs * shares / shares.sum(), effort), strict=True
    ):
        if effort.runs and answer.exercise not in tried:
            count = max(count, 1)  # even a small slice reaches every exercise
            tried.add(answer.exercise)
        yield from _split(answer, [(each, each % 2 == 1) for each in range(seed, seed + count)])
        seed += count

    # The others do share seeds, so that one run of the reference solution serves many.
    others = [answer for answer in answers if answer.kind != "right"]
    shares = np.array([_share_of_seeds(answer) for answer in others])
    for position, count in enumerate(_whole(effort.seeds * shares, effort)):
        seeds = range(effort.first_seed, effort.first_seed + count)
        yield from _split(others[position], [(each, (each + position) % 2 == 1) for each in seeds])


def _share_of_seeds(answer: Answer) -> float:
    return _SHARE_OF_SEEDS.get(answer.style, _SLOWEST_SHARE)


def _whole(amounts: np.ndarray, effort: Effort) -> list[int]:
    """Round each amount up, or else carry its fraction on to the next."""
    if effort.every_answer:
        return [math.ceil(amount) for amount in amounts]
    totals = [0, *np.rint(np.cumsum(amounts)).astype(int).tolist()]
    return [after - before for before, after in pairwise(totals)]


def _split(answer: Answer, runs: list[tuple[int, bool]]) -> Iterator[AuditJob]:
    for start in range(0, len(runs), _RUNS_PER_JOB):
        yield AuditJob(answer.exercise, answer.name, runs[start : start + _RUNS_PER_JOB])


_USUAL_DRAWS = 10_000
_USUAL_LEVEL = 0.01
RATE_TOLERANCE = 0.02
CPU_SECONDS = 30.0  # where nbgrader cuts a cell off


class _Drawable(Proposal):
    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        standard = FAMILIES[self.family].draw(np.random.default_rng(random_state), size)
        return self.loc + self.scale * standard


def fails_usual_check(function: Callable[..., Any], plan: Plan, seed: int) -> bool:
    """Whether a sampler fails on the plan's first case. An error or a wrong shape fails too."""
    assert isinstance(plan.exercise, Sampler)
    arguments = [
        _Drawable(value.family, value.loc, value.scale) if isinstance(value, Proposal) else value
        for value in copy.deepcopy(plan.cases[0]).values()
    ]
    law, rng = plan.laws[0], np.random.default_rng(seed)
    try:
        with quiet(), Watchdog() as watchdog:
            result = watchdog.run(lambda: function(*arguments, _USUAL_DRAWS, rng), CPU_SECONDS)
            draws, rate = result if plan.exercise.acceptance else (result, 1.0)
            draws = np.asarray(draws, float)
            if len(draws) != _USUAL_DRAWS or not abs(rate - plan.acceptances[0]) <= RATE_TOLERANCE:
                return True
            uniforms = law.uniforms(draws.reshape(_USUAL_DRAWS, *law.shape), rng)[:, 0]
    except (Exception, Stopped):
        return True
    return not stats.kstest(uniforms, "uniform", method="asymp").pvalue >= _USUAL_LEVEL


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
