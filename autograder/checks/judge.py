"""The half of a check that decides: a pure function from the probe's record to a verdict."""

import warnings

import numpy as np
from msgspec.structs import replace

from autograder.checks.exercise import (
    Design,
    Estimator,
    Exercise,
    Formula,
    Hunt,
    Plan,
    plan_for,
    seed_for,
)
from autograder.checks.judging import credit
from autograder.checks.judging.design import judge_design
from autograder.checks.judging.estimate import judge_estimate
from autograder.checks.judging.formula import judge_formula
from autograder.checks.judging.hunt import judge_hunt
from autograder.checks.judging.rows import with_every_fault_in_a_row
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
    """Return the verdict on a probe's record.

    `seed` and `hidden` are the probe's. `reference` comes from `probe_reference`.

    Without `explain`, only `passed` is to be relied on, and a failure takes less time.
    """
    plan = plan_for(exercise, seed, hidden)
    _verify(plan, record)
    if record.calls[-1].outcome == "unanswered":
        return _unanswered(record)
    if explain and plan.corners:
        return with_every_fault_in_a_row(_judge_with_corners(plan, record, reference, seed))
    return with_every_fault_in_a_row(_judge(plan, record, reference, seed, explain))


def _judge(
    plan: Plan, record: Record, reference: Record | None, seed: int, explain: bool
) -> Verdict:
    exercise = plan.exercise
    # A mistake's law may be undefined on the draws, and nbgrader scores any stderr as zero.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        if isinstance(exercise, Formula):
            return judge_formula(plan, record, reference, explain)
        if isinstance(exercise, Estimator):
            return judge_estimate(plan, record, reference)
        if isinstance(exercise, Design):
            return judge_design(plan, record)
        if isinstance(exercise, Hunt):
            return judge_hunt(plan, record, reference)
        rng = np.random.default_rng(seed_for(exercise, seed, _JUDGE))
        return judge_sampler(plan, record, reference, rng, explain)


def _verify(plan: Plan, record: Record) -> None:
    """Raise `RecordError` unless the record has the calls that the plan asks for."""
    ended = [call.outcome in ("unanswered", "stopped") for call in record.calls]
    complete = len(ended) == len(plan.steps) or (len(ended) < len(plan.steps) and ended[-1])
    if record.exercise != plan.exercise.id or not complete or any(ended[:-1]):
        raise RecordError(f"the record does not follow the calls planned for {plan.exercise.id}")


def _unanswered(record: Record) -> Verdict:
    started = len(record.calls) > 1 or record.calls[0].numbers > 0
    tips = ["Your code still reaches `raise NotImplementedError`. Delete that line."]
    return Verdict(record.exercise, 0.0, "unanswered", tips=tips if started else [])


def _judge_with_corners(plan: Plan, record: Record, reference: Record | None, seed: int) -> Verdict:
    """Judge all the cases together, and trace a failure to the ordinary cases or one corner.

    Only the first judgement passes or fails the answer, so there is one error budget. The later
    ones explain a failure, and give it its credit.
    """
    whole = _judge(plan, record, reference, seed, explain=False)
    if whole.passed:
        return whole
    shared = len(plan.steps) - len(plan.corners)

    def judged(*kept: int) -> Verdict:
        def cut(full: Record) -> Record:
            return Record(
                full.exercise, full.calls[:shared] + [full.calls[shared + k] for k in kept]
            )

        part = plan.with_corners(*(plan.corners[k] for k in kept))
        return _judge(part, cut(record), reference and cut(reference), seed, explain=True)

    if not (ordinary := judged()).passed:
        return ordinary
    for index, corner in enumerate(plan.corners[: len(record.calls) - shared]):
        if not (verdict := judged(index)).passed:
            return _in_a_corner(verdict, corner.about, ordinary)
    return _judge(plan, record, reference, seed, explain=True)


def _in_a_corner(verdict: Verdict, about: str, ordinary: Verdict) -> Verdict:
    """Reword and rescore the verdict on an answer that fails only in one corner."""
    first, *others = verdict.findings
    if first.mistake == "ready_made":
        return verdict
    text = f"The ordinary cases pass, but a special one does not. {about} {first.text}"
    first = replace(first, text=text, mistake=first.mistake or "edge_case")
    # An answer without a loop is no nearer right for having a margin that often lasts.
    score = verdict.score if first.mistake == "proposals_not_draws" else credit.MINOR_FAULT
    # A corner may leave nothing to test. The exact values in a pass are not for a failure to show.
    rows = verdict.rows or [row for row in ordinary.rows if row.name in ("law", "independence")]
    score = max(score, credit.WHOLLY_WRONG)
    return replace(verdict, score=score, findings=[first, *others], tips=[], rows=rows)
