"""Tells an answer that is wrong from one that is wrong only in a corner of its exercise."""

from collections.abc import Callable

from msgspec.structs import replace

from autograder.checks.exercise import Plan
from autograder.checks.judging import credit
from autograder.checks.record import Record
from autograder.checks.verdict import Verdict

Judge = Callable[[Plan, Record, Record | None, bool], Verdict]  # the flag asks for an explanation


def judge_with_corners(
    plan: Plan, record: Record, reference: Record | None, judge: Judge
) -> Verdict:
    """All the cases together pass or fail the answer, under one error budget.

    Fewer are then judged only to explain a failure, and to give it its credit.
    """
    whole = judge(plan, record, reference, not plan.corners)
    if whole.passed or not plan.corners:
        return whole
    shared = len(plan.steps) - len(plan.corners)

    def judged(*kept: int) -> Verdict:
        def cut(full: Record) -> Record:
            return Record(
                full.exercise, full.calls[:shared] + [full.calls[shared + k] for k in kept]
            )

        part = plan.with_corners(*(plan.corners[k] for k in kept))
        return judge(part, cut(record), reference and cut(reference), True)

    if not (ordinary := judged()).passed:
        return ordinary
    for index, corner in enumerate(plan.corners[: len(record.calls) - shared]):
        if not (verdict := judged(index)).passed:
            return _in_a_corner(verdict, corner.about)
    return judge(plan, record, reference, True)


def _in_a_corner(verdict: Verdict, about: str) -> Verdict:
    first, *others = verdict.findings
    if first.mistake == "ready_made":
        return verdict
    text = f"The ordinary cases pass, but a special one does not. {about} {first.text}"
    first = replace(first, text=text, mistake=first.mistake or "edge_case")
    # An answer without a loop is no nearer right for having a margin that often lasts.
    score = verdict.score if first.mistake == "proposals_not_draws" else credit.SLIP
    return replace(
        verdict, score=max(score, credit.WHOLLY_WRONG), findings=[first, *others], tips=[]
    )
