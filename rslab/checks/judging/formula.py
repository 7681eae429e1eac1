"""Judges a function whose result is not random."""

from typing import Any

import numpy as np
from msgspec.structs import replace

from rslab.checks.exercise import Formula, Plan, short
from rslab.checks.judging import pictures
from rslab.checks.judging.outcome import error_finding, stopped_finding
from rslab.checks.judging.sampler import MOST_IF_WRONG
from rslab.checks.record import Call, Record
from rslab.checks.verdict import Finding, Verdict

# One case that shows these says more than another that is merely too small.
_SPECIFIC = ("local_maximum", "equal_tailed", "pieces_merged")


def judge_formula(plan: Plan, record: Record, reference: Record | None) -> Verdict:
    exercise = plan.exercise
    assert isinstance(exercise, Formula)
    calls = record.calls
    if calls[-1].outcome == "stopped":
        stopped = stopped_finding(plan, plan.steps[len(calls) - 1], calls[-1])
        return Verdict(exercise.id, 0.0, "stopped", [stopped])
    if used := sorted(
        {name for call in calls for name in call.library} & {*exercise.ready_made, "rslab.checks"}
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
    wrong = [fault for fault in faults if fault]
    if not wrong:
        return Verdict(exercise.id, 1.0, "passed")
    finding = next((fault for fault in wrong if fault.mistake in _SPECIFIC), wrong[0])
    if finding.aspect == "value" and (named := _diagnosis(plan, answers, faults)):
        finding = replace(finding, mistake=named[0], text=named[1])
    right = len(faults) - len(wrong)
    # One or two cases can come out right by accident.
    score = MOST_IF_WRONG * right / len(faults) if 2 * right >= len(faults) else 0.0
    failed_to_run = all(call.outcome == "raised" for call in calls)
    tips = [f"{right} of {len(faults)} cases are right."] if score else []
    return Verdict(exercise.id, score, "error" if failed_to_run else "failed", [finding], tips)


def _members(value: Any) -> list[np.ndarray]:
    return [np.asarray(part, float) for part in (value if isinstance(value, tuple) else [value])]


def _shaped(call: Call, truth: Any) -> Any:
    """The answer in the form of `truth`, or None. A list stands for any number of its rows."""
    parts = [part.values for part in call.parts]
    if isinstance(truth, list):
        width = np.shape(truth)[1:]
        fitting = len(parts) == 1 and (parts[0].shape[1:] == width or not parts[0].size)
        return parts[0].reshape(-1, *width) if fitting and parts[0].ndim else None
    members = _members(truth)
    if isinstance(truth, tuple) and len(parts) == 1 and parts[0].ndim:
        parts = list(parts[0]) if len(parts[0]) == len(members) else []
    if len(parts) != len(members) or any(
        np.squeeze(part).shape != np.squeeze(member).shape
        for part, member in zip(parts, members, strict=True)
    ):
        return None
    shaped = [part.reshape(member.shape) for part, member in zip(parts, members, strict=True)]
    return tuple(shaped) if isinstance(truth, tuple) else shaped[0]


def close(answer: Any, truth: Any, tolerance: float) -> bool:
    """Each entry is within `tolerance`, relatively; one near zero goes by its neighbours' size."""
    if answer is None or truth is None:
        return False
    ours, theirs = _members(answer), _members(truth)
    if [part.shape for part in ours] != [part.shape for part in theirs]:
        return False
    size = max(np.abs(part).max(initial=0) for part in theirs)
    return all(
        np.all(
            np.abs(part - model)
            <= tolerance * np.where(np.abs(model) > 1e-3 * size, np.abs(model), size)
        )
        for part, model in zip(ours, theirs, strict=True)
    )


def _form(truth: Any) -> str:
    if isinstance(truth, list):
        return "a list of pairs" if np.shape(truth)[1:] == (2,) else "a list"
    forms = [f"an array of shape {m.shape}" if m.ndim else "a number" for m in _members(truth)]
    return f"({', '.join(forms)})" if isinstance(truth, tuple) else forms[0]


def _fault(plan: Plan, case: int, call: Call, answer: Any) -> Finding | None:
    exercise, truth = plan.exercise, plan.values[case]
    assert isinstance(exercise, Formula)
    if call.outcome == "raised":
        return error_finding(plan, plan.steps[case], call)
    source = f" from `{plan.call_text(case)}`"
    if call.detail == "None":
        text = "The function returns nothing. Is a `return` missing?"
        return Finding("form", text, "no_return", _form(truth) + source, "None")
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
    if answer is None:
        shapes = " and ".join(str(part.shape) for part in call.parts)
        described = not shapes or "shape" in call.detail
        seen = call.detail if described else f"{call.detail}, of shape {shapes}"
        return Finding(
            "form", "The result has the wrong form.", "return_form", _form(truth) + source, seen
        )
    if not all(np.isfinite(part).all() for part in _members(answer)):
        text = "The result is NaN or infinite. Look for 0/0, 0 × log 0, or an overflow."
        return Finding("value", text, "not_finite", "finite numbers" + source, short(answer))
    if (exercise.unique or not exercise.fault) and close(answer, truth, exercise.tolerance):
        return None
    if exercise.fault:
        fault = exercise.fault(answer, **plan.cases[case])
        return fault and replace(fault, expected=fault.expected + source if fault.expected else "")
    ours, theirs = (np.concatenate([m.ravel() for m in _members(v)]) for v in (answer, truth))
    picture = pictures.values(ours, theirs) if ours.size == theirs.size > 1 else None
    expected, seen = short(truth), short(answer)
    if theirs.size > 16 and ours.size == theirs.size:
        at = int(np.argmax(np.abs(ours - theirs) > exercise.tolerance * np.abs(theirs)))
        expected, seen = f"{short(theirs[at])} at index {at}", short(ours[at])
    return Finding("value", "The result is wrong.", None, expected + source, seen, picture)


def _diagnosis(
    plan: Plan, answers: list[Any], faults: list[Finding | None]
) -> tuple[str, str] | None:
    exercise = plan.exercise
    assert isinstance(exercise, Formula)
    tolerance = max(2 * exercise.tolerance, 1e-12) if exercise.tolerance else 0
    # Cases that gave no number say nothing for or against a mistake.
    cases = [
        case
        for case, answer in enumerate(answers)
        if answer is not None and all(np.isfinite(part).all() for part in _members(answer))
    ]
    if all(exercise.edge(**plan.cases[case]) for case, fault in enumerate(faults) if fault):
        return "edge_case", exercise.edge_advice
    for mistake in exercise.mistakes:
        slips = [(answers[c], mistake.gives(**plan.cases[c])) for c in cases if faults[c]]
        matches = [close(answer, slip, tolerance) for answer, slip in slips if slip is not None]
        if matches and all(matches):
            return mistake.code, mistake.message
    if any(isinstance(truth, list) for truth in plan.values) or len(cases) < 2:
        return None
    ours, theirs = (
        np.concatenate([member.ravel() for case in cases for member in _members(values[case])])
        for values in (answers, plan.values)
    )
    unexplained = not any(fault and fault.mistake for fault in faults)
    if unexplained and np.ptp(ours) == 0 < np.ptp(theirs) and len(ours) == len(cases):
        return "parameter_ignored", "The result is the same whatever the arguments."
    ours, theirs = ours[theirs != 0], theirs[theirs != 0]
    if close(ours * theirs, np.ones(len(ours)), tolerance):
        return "reciprocal", "This is the reciprocal of what is asked for."
    factor = float(np.median(ours / theirs))
    if close(ours / theirs, np.full(len(ours), factor), tolerance):
        if abs(factor + 1) <= tolerance:
            return "sign", "The sign is wrong."
        return "wrong_constant", f"Every result is {factor:.4g} times what it should be."
    return None
