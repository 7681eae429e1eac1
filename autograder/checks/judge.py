"""The half of a check that decides: a pure function from the probe's record to a verdict."""

import warnings
from functools import partial

import numpy as np

from autograder.checks.exercise import (
    Design,
    Estimator,
    Exercise,
    Formula,
    Plan,
    plan_for,
    seed_for,
)
from autograder.checks.judging.corners import judge_with_corners
from autograder.checks.judging.design import judge_design
from autograder.checks.judging.estimate import judge_estimate
from autograder.checks.judging.formula import judge_formula
from autograder.checks.judging.sampler import judge_sampler
from autograder.checks.record import Record, RecordError
from autograder.checks.verdict import Verdict

_JUDGE = 3


def judge(
    exercise: Exercise,
    record: Record,
    *,
    seed: int,
    hidden: bool = False,
    reference: Record | None = None,
    explain: bool = True,
) -> Verdict:
    """`seed` and `hidden` are the probe's. `reference` comes from `probe_reference`.

    Without `explain`, only `passed` is to be relied on, and a failure takes less time.
    """
    plan = plan_for(exercise, seed, hidden)
    _verify(plan, record)
    if record.calls[-1].outcome == "unanswered":
        return _unanswered(record)
    if not explain:
        return _judge(plan, record, reference, False, seed=seed)
    return judge_with_corners(plan, record, reference, partial(_judge, seed=seed))


def _judge(
    plan: Plan, record: Record, reference: Record | None, explain: bool, *, seed: int
) -> Verdict:
    exercise = plan.exercise
    # Trying out mistakes strays where laws are undefined, and nbgrader scores any stderr as zero.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        if isinstance(exercise, Formula):
            return judge_formula(plan, record, reference, explain)
        if isinstance(exercise, Estimator):
            return judge_estimate(plan, record, reference)
        if isinstance(exercise, Design):
            return judge_design(plan, record)
        rng = np.random.default_rng(seed_for(exercise, seed, _JUDGE))
        return judge_sampler(plan, record, reference, rng, explain)


def _verify(plan: Plan, record: Record) -> None:
    ended = [call.outcome in ("unanswered", "stopped") for call in record.calls]
    complete = len(ended) == len(plan.steps) or (len(ended) < len(plan.steps) and ended[-1])
    if record.exercise != plan.exercise.id or not complete or any(ended[:-1]):
        raise RecordError(f"the record does not follow the calls planned for {plan.exercise.id}")


def _unanswered(record: Record) -> Verdict:
    started = len(record.calls) > 1 or record.calls[0].numbers > 0
    tips = ["Your code still reaches `raise NotImplementedError`. Delete that line."]
    return Verdict(record.exercise, 0.0, "unanswered", tips=tips if started else [])
