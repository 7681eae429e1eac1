"""Judges a test that must clear right samplers and accuse faulty ones.

Such a test errs now and then, so it is tried many times, and fails only if it errs more often than
its declared chances explain. A level that is too high by less than a hundred times would take
thousands of trials to show. So some right samplers are drawn from their unluckiest runs, which can
raise a test's chance of a false alarm by no more than one over the share of such runs.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from autograder.checks.exercise import Hunt, Plan, Step
from autograder.checks.judging import credit, source
from autograder.checks.judging.statistics import FALSE_FAILURE
from autograder.checks.judging.wording import unfinished_verdict
from autograder.checks.record import Call, Record
from autograder.checks.verdict import Finding, Status, Verdict
from rslab.sealed import BAD_LUCK
from rslab.testing.evidence import Evidence, Measure
from rslab.testing.rows import Row

_ACCUSED = (
    "A right sampler was accused. That passes, since it may be bad luck, but most likely your "
    "levels add up to more than the exercise allows."
)
# For each kind of sampler: the words of its row, and what to say of errors that nearly fail.
_KINDS = {
    "right": ("accused in {} of {} trials", _ACCUSED),
    "unlucky": (f"accused in {{}} of {{}} runs of 1-in-{1 / BAD_LUCK:,.0f} bad luck", _ACCUSED),
    "faulty": (
        "missed in {} of {} trials, at worst",
        "A faulty sampler was cleared. That passes, since it may be bad luck, but one of your "
        "tests may have too few draws or too wide a limit.",
    ),
}
_WORTH_A_TIP = 0.1  # a p-value


class _Trials(NamedTuple):
    """The calls on one case: the kind of its sampler, and whether each call accused it."""

    kind: str
    accused: list[bool]

    @property
    def errors(self) -> int:
        return self.accused.count(self.kind != "faulty")


def judge_hunt(plan: Plan, record: Record, reference: Record | None) -> Verdict:
    """Return the verdict on a test of samplers: its form, its false alarms and its misses."""
    exercise, calls = plan.exercise, list(zip(plan.steps, record.calls, strict=False))
    assert isinstance(exercise, Hunt)
    if unfinished := next(filter(None, (unfinished_verdict(plan, *pair) for pair in calls)), None):
        return unfinished
    if fatal := source.barred_function(exercise.ready_made, record) or _form_finding(plan, calls):
        return Verdict(exercise.id, 0.0, "failed", [fatal])

    cases = [_Trials(case["sampler"].kind, []) for case in plan.cases]
    for step, call in calls:
        cases[step.case].accused.append(bool(call.parts[0].values.item()))
    on_right = [said for case in cases if case.kind == "right" for said in case.accused]
    evidence = Evidence(list(_KINDS), FALSE_FAILURE)
    evidence.add_measure("right", _errors(sum(on_right), len(on_right), exercise.false_alarms))
    chances = {"unlucky": exercise.false_alarms / BAD_LUCK, "faulty": exercise.misses}
    for index, case in enumerate(cases):
        if case.kind in chances:
            errors = _errors(case.errors, len(case.accused), chances[case.kind])
            evidence.add_measure(case.kind, errors, index)

    rows = [
        *(_row(evidence, kind) for kind in _KINDS),
        *([Row("reference", "not compared, since right answers differ")] if reference else []),
    ]
    findings, score = _findings_and_score(plan, cases, evidence)
    status: Status = "failed" if findings else "passed"
    doubts = (tip for kind, (_, tip) in _KINDS.items() if evidence.worst(kind).p < _WORTH_A_TIP)
    tips = [] if findings else list(dict.fromkeys(doubts))
    return Verdict(
        exercise.id, score, status, findings, tips, p_value=evidence.p_value(), rows=rows
    )


def _form_finding(plan: Plan, calls: list[tuple[Step, Call]]) -> Finding | None:
    for step, call in calls:
        values = call.parts[0].values.ravel() if len(call.parts) == 1 else np.empty(0)
        if values.size != 1 or values[0] not in (0, 1):
            mistake, text = "return_form", "The result is not True or False."
            if call.detail == "None":
                mistake, text = "no_return", f"{text} Does every branch end in a `return`?"
            expected = f"True or False from `{plan.call_text(step.case)}`"
            seen = f"{values[0]:.4g}" if values.size == 1 else call.detail
            return Finding("form", text, mistake, expected, seen)
    return None


def _errors(count: int, trials: int, chance: float) -> Measure:
    """Measure a count of errors against the most that the chance of each may be."""
    return Measure(count, trials, lambda k: special.bdtrc(np.ceil(k) - 1, trials, chance))


def _row(evidence: Evidence, kind: str) -> Row:
    errors, level = evidence.worst(kind).detail, evidence.level_of(kind)
    limit = round(errors.limit(level, 0, errors.n))
    text = f"{_KINDS[kind][0].format(errors.value, errors.n)}; fails above {limit}"
    return Row(f"if {kind}", text, bool(errors.p > level), float(errors.value), high=float(limit))


def _findings_and_score(
    plan: Plan, cases: list[_Trials], evidence: Evidence
) -> tuple[list[Finding], float]:
    if not evidence.rejects():
        return [], 1.0
    said = [accused for case in cases for accused in case.accused]
    if len(set(said)) == 1:
        text = f"The result is {said[0]} for every sampler, right or faulty."
        if said[0]:
            text += " One of your tests fails even right draws: print each p-value to see which."
        return [Finding("if right", text, "false_alarms" if said[0] else "fault_missed")], 0.0
    if sum(case.errors for case in cases) > 0.9 * len(said):
        text = "The result is the wrong way round. It should be True for a faulty sampler."
        return [Finding("if right", text, "answer_reversed")], credit.WHOLLY_WRONG

    tests = evidence.tests("faulty")
    samplers = {test.case: plan.cases[test.case]["sampler"] for test in tests}
    missed = [samplers[test.case] for test in tests if test.p <= evidence.level_of("faulty")]
    findings, score = [], credit.MINOR_FAULT * (1 - len(missed) / len(tests))
    if kind := next(filter(evidence.rejects, ("right", "unlucky")), None):
        alarms, usual = evidence.worst(kind).detail, evidence.worst("right").detail
        text = (
            "Right samplers are accused too often. The levels of all your tests add up, and each "
            "p-value must be one that right draws seldom make small."
        )
        seen = _KINDS[kind][0].format(alarms.value, alarms.n)
        findings.append(Finding(f"if {kind}", text, "false_alarms", "few false alarms", seen))
        # The more often right samplers are accused, the less an accusation is worth.
        score *= max(1 - 2 * usual.value / usual.n, 0)
    if missed:
        faults = "; ".join(sorted(sampler.reveal() for sampler in missed))
        text = f"A sampler is cleared, time after time, when: {faults}."
        findings.append(Finding("if faulty", text, "fault_missed"))
    return findings, max(score, credit.WHOLLY_WRONG)
