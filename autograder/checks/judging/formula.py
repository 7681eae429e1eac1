"""Judges a function whose result is not random."""

from typing import Any

import numpy as np
from msgspec.structs import replace

from autograder.checks.exercise import Formula, Plan, short
from autograder.checks.judging import credit, pictures
from autograder.checks.judging.outcome import NO_RETURN, error_finding, stopped_finding
from autograder.checks.judging.value_diagnosis import cause_of, observed
from autograder.checks.judging.values import close, error, flat, members, usable
from autograder.checks.judging.wording import not_finite
from autograder.checks.record import Call, Record
from autograder.checks.verdict import OBSERVATIONS, Finding, Verdict
from autograder.layout import CHECKS_PACKAGE


def judge_formula(plan: Plan, record: Record, reference: Record | None, explain: bool) -> Verdict:
    exercise = plan.exercise
    assert isinstance(exercise, Formula)
    calls = record.calls
    if calls[-1].outcome == "stopped":
        stopped = stopped_finding(plan, plan.steps[len(calls) - 1], calls[-1])
        return Verdict(exercise.id, 0.0, "stopped", [stopped])
    if used := sorted(
        {name for call in calls for name in call.library} & {*exercise.ready_made, CHECKS_PACKAGE}
    ):
        text = f"This calls `{used[0]}`, which does the exercise for you. Write it yourself."
        return Verdict(exercise.id, 0.0, "failed", [Finding("method", text, "ready_made")])

    truths = plan.values
    answers = [_shaped(call, truth) for call, truth in zip(calls, truths, strict=True)]
    faults = [_fault(plan, case, calls[case], answer) for case, answer in enumerate(answers)]
    for case, call in enumerate(reference.calls if reference and exercise.unique else ()):
        model = _shaped(call, truths[case])
        if not faults[case] and not close(answers[case], model, 10 * exercise.tolerance):
            text = f"`{plan.call_text(case)}` differs from the reference solution."
            faults[case] = Finding("reference", text)
    wrong = {case: fault for case, fault in enumerate(faults) if fault}
    if not wrong:
        return Verdict(exercise.id, 1.0, "passed")
    findings = _explained(plan, answers, wrong) if explain else [*wrong.values()]
    score, right = _score(plan, answers, wrong), len(faults) - len(wrong)
    failed_to_run = all(call.outcome == "raised" for call in calls)
    tips = (
        [f"The result is right in {right} of the {len(faults)} cases."] if score and right else []
    )
    return Verdict(exercise.id, score, "error" if failed_to_run else "failed", findings, tips)


def _explained(plan: Plan, answers: list[Any], wrong: dict[int, Finding]) -> list[Finding]:
    exercise = plan.exercise
    assert isinstance(exercise, Formula)
    first = next(iter(wrong.values()))
    numeric = [case for case in wrong if wrong[case].aspect == "value" and usable(answers[case])]
    # A case that gave no number has a fault of its own, which is told as well.
    others = [fault for case, fault in wrong.items() if case not in numeric][:1]
    if numeric:
        others = [replace(fault, text=f"Another case fails too. {fault.text}") for fault in others]
    if numeric and (cause := cause_of(plan, answers, numeric)):
        case = numeric[0]
        text = f"{observed(answers[case], plan.values[case], exercise.tolerance)} {cause[1]}"
        return [replace(wrong[case], mistake=cause[0], text=text), *others]
    edges = [exercise.edge(**case) for case in plan.cases]
    if all(edges[case] for case in wrong) and not all(edges):
        return [replace(first, mistake="edge_case", text=f"{first.text} {exercise.edge_advice}")]
    # The exercise's own test may name a cause in one case. It stands unless another has a rival.
    named = {wrong[case].mistake: wrong[case] for case in numeric[::-1]}
    causes = [fault for code, fault in named.items() if code and code not in OBSERVATIONS]
    if len(causes) == 1:
        return [*causes, *others]
    return [*(wrong[case] for case in numeric[:1]), *others]


def _score(plan: Plan, answers: list[Any], wrong: dict[int, Finding]) -> float:
    """Each part of the result earns its share: in full where it is right, less where it is near."""
    exercise = plan.exercise
    assert isinstance(exercise, Formula)
    width = max(len(members(truth)) for truth in plan.values)
    errors = np.full((len(answers), width), np.inf)
    for case, (answer, truth) in enumerate(zip(answers, plan.values, strict=True)):
        if case in wrong and answer is not None:
            # Where right answers differ, as intervals do, the origin says nothing about size.
            size = None if exercise.unique else np.ptp(flat(truth)) or None
            pairs = zip(members(answer), members(truth), strict=True)
            parts = [error(part, model, truth, size) for part, model in pairs]
            errors[case] = np.resize(parts, width)
    right = errors <= exercise.tolerance
    # An exercise's own test calls it a fault of form when the right values are in the wrong order.
    for case, answer in enumerate(answers):
        right[case] |= case not in wrong or (wrong[case].aspect == "form" and answer is not None)
    if not exercise.tolerance:
        errors[:] = np.inf  # what must be exact cannot be near
    # Edge cases are the ones most easily right by accident.
    ordinary = [not exercise.edge(**case) for case in plan.cases]
    if any(ordinary) and not credit.for_wrong_values(right[ordinary], errors[ordinary]):
        return 0.0
    return credit.for_wrong_values(right, errors)


def _shaped(call: Call, truth: Any) -> Any:
    """The answer in the form of `truth`, or None. A list stands for any number of its rows."""
    parts = [part.values for part in call.parts]
    if isinstance(truth, list):
        width = np.shape(truth)[1:]
        fitting = len(parts) == 1 and (parts[0].shape[1:] == width or not parts[0].size)
        return parts[0].reshape(-1, *width) if fitting and parts[0].ndim else None
    models = members(truth)
    if isinstance(truth, tuple) and len(parts) == 1 and parts[0].ndim:
        parts = list(parts[0]) if len(parts[0]) == len(models) else []
    if len(parts) != len(models) or any(
        np.squeeze(part).shape != np.squeeze(model).shape or part.ndim < model.ndim
        for part, model in zip(parts, models, strict=True)
    ):
        return None
    shaped = [part.reshape(model.shape) for part, model in zip(parts, models, strict=True)]
    return tuple(shaped) if isinstance(truth, tuple) else shaped[0]


def _form(truth: Any) -> str:
    if isinstance(truth, list):
        return "a list of pairs" if np.shape(truth)[1:] == (2,) else "a list"
    forms = [f"an array of shape {m.shape}" if m.ndim else "a number" for m in members(truth)]
    return f"({', '.join(forms)})" if isinstance(truth, tuple) else forms[0]


def _fault(plan: Plan, case: int, call: Call, answer: Any) -> Finding | None:
    exercise, truth = plan.exercise, plan.values[case]
    assert isinstance(exercise, Formula)
    if call.outcome == "raised":
        return error_finding(plan, plan.steps[case], call)
    source = f" from `{plan.call_text(case)}`"
    if call.detail == "None":
        return Finding("form", NO_RETURN, "no_return", _form(truth) + source, "None")
    if (
        answer is None
        and len(call.parts) == 1
        and isinstance(truth, np.ndarray)
        and truth.ndim == 1
    ):
        length = call.parts[0].values.size
        if abs(length - len(truth)) == 1:
            text = "The length is off by one."
            return Finding("form", text, "one_short", f"{len(truth)} values{source}", str(length))
    if "complex" in call.detail:
        text = "The result is complex, as a fractional power of a negative number is in Python."
        return Finding("form", text, "return_form", _form(truth) + source, call.detail)
    if answer is None:
        shapes = " and ".join(str(part.shape) for part in call.parts)
        described = not shapes or "shape" in call.detail or "number" in call.detail
        seen = call.detail if described else f"{call.detail}, of shape {shapes}"
        return Finding(
            "form", "The result has the wrong form.", "return_form", _form(truth) + source, seen
        )
    if not usable(answer):
        what, origin = not_finite(flat(answer))
        text = f"{'The' if flat(answer).size == 1 else 'Some of the'} result is {what}. {origin}"
        return Finding("value", text, "not_finite", "a finite result" + source, short(answer))
    if (exercise.unique or not exercise.fault) and close(answer, truth, exercise.tolerance):
        return None
    if exercise.fault:
        fault = exercise.fault(answer, **plan.cases[case])
        return fault and replace(fault, expected=fault.expected + source if fault.expected else "")
    ours, theirs = flat(answer), flat(truth)
    picture = pictures.values(ours, theirs) if ours.size == theirs.size > 1 else None
    expected, seen = short(truth), short(answer)
    if theirs.size > 16 and ours.size == theirs.size:
        at = int(np.argmax(np.abs(ours - theirs) > exercise.tolerance * np.abs(theirs)))
        expected, seen = f"{short(theirs[at])} at index {at}", short(ours[at])
    text = observed(answer, truth, exercise.tolerance)
    return Finding("value", text, None, expected + source, seen, picture)
