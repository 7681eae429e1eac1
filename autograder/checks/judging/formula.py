"""Judges a function whose result is not random."""

from collections.abc import Callable
from typing import Any

import numpy as np
from msgspec.structs import replace

from autograder.checks.exercise import Case, Error, Formula, MeasuredFormula, Mistake, Plan, short
from autograder.checks.judging import credit, pictures
from autograder.checks.judging.source import barred_function
from autograder.checks.judging.wording import (
    NO_RETURN,
    Diagnosis,
    compared,
    constant,
    error_finding,
    known_mistake,
    mixed_up,
    not_finite,
    numbers_in,
    percent,
    stopped_finding,
)
from autograder.checks.record import Call, Record
from autograder.checks.verdict import OBSERVATIONS, Finding, Verdict
from rslab.testing.rows import Row, finite, written_apart
from rslab.words import counted


def judge_formula(plan: Plan, record: Record, reference: Record | None, explain: bool) -> Verdict:
    """Return the verdict on a formula, by comparing its result in each case with the right one."""
    exercise = _formula(plan)
    calls = record.calls
    if calls[-1].outcome == "stopped":
        stopped = stopped_finding(plan, plan.steps[len(calls) - 1], calls[-1])
        return Verdict(exercise.id, 0.0, "stopped", [stopped])
    if barred := barred_function(exercise.ready_made, record):
        return Verdict(exercise.id, 0.0, "failed", [barred])

    answers = [_shaped(call, truth) for call, truth in zip(calls, plan.values, strict=True)]
    wrong, own_errors, differences = {}, [], []
    for case, answer in enumerate(answers):
        own_errors.append(_measured(plan, case, answer))
        fault = _fault(plan, case, calls[case], answer, own_errors[-1])
        if not fault and reference and exercise.unique and case < len(reference.calls):
            model = _shaped(reference.calls[case], plan.values[case])
            differences.append(Error(distance(answer, model), 10 * exercise.tolerance))
            if not differences[-1].is_allowed:
                text = f"`{plan.call_text(case)}` differs from the reference solution."
                fault = Finding("reference", text)
        if fault:
            wrong[case] = fault
    rows = _rows(plan, own_errors, wrong, differences if reference else None)
    if not wrong:
        return Verdict(exercise.id, 1.0, "passed", rows=rows)
    findings = _explained(plan, answers, wrong) if explain else [*wrong.values()]
    score, right = _score(plan, answers, wrong), len(calls) - len(wrong)
    tips = [f"The result is right in {right} of the {len(calls)} cases."] if score and right else []
    if all(call.outcome == "raised" for call in calls):
        return Verdict(exercise.id, score, "error", findings)
    return Verdict(exercise.id, score, "failed", findings, tips, rows=rows)


def _formula(plan: Plan) -> Formula:
    assert isinstance(plan.exercise, Formula)
    return plan.exercise


def _measured(plan: Plan, case: int, answer: Any) -> Error | None:
    """Return how far a result is out, or None if it is no number or no figure decides on it."""
    exercise = _formula(plan)
    if not usable(answer):
        return None
    if isinstance(exercise, MeasuredFormula):
        return exercise.error(answer, **plan.cases[case])
    off = Error(distance(answer, plan.values[case]), exercise.tolerance)
    return off if not exercise.fault or (exercise.unique and off.is_allowed) else None


def _rows(
    plan: Plan, own: list[Error | None], wrong: dict[int, Finding], differences: list[Error] | None
) -> list[Row]:
    """Return a row on the results' errors and, in a hidden check, one on the reference solution."""
    failed = [case for case, fault in wrong.items() if fault.aspect != "reference"]
    text = f"right in {len(own) - len(failed)} of {counted(len(own), 'case')}"
    rows = [Row("value", text, not failed)]
    # A small error is not the evidence for a case that gave no number.
    measured = [own[case] for case in failed or range(len(own))]
    if telling := [off for off in measured if off and np.isfinite(off.size)]:
        rows = [_error_row("value", telling, f"over {counted(len(own), 'case')}")]
    if differences is None:
        return rows
    # Only the cases that were right are compared, and their agreement would read as the whole's.
    if failed or not differences:
        why = "the value has already failed" if failed else "right answers differ"
        return [*rows, Row("reference", f"not compared, since {why}")]
    return [*rows, _error_row("reference", differences, "against the reference solution")]


def _error_row(name: str, found: list[Error], where: str) -> Row:
    # With no case named and no sign, the error does not give the right value away.
    worst = max(found, key=lambda off: (not off.is_allowed, off.size / (off.allowed or 1)))
    size, allowed = written_apart("g", 2, worst.size, worst.allowed)
    text = f"largest {worst.words.format(size)} {where}; the tolerance is {allowed}"
    return Row(name, text, worst.is_allowed, finite(worst.size), high=float(worst.allowed))


def _explained(plan: Plan, answers: list[Any], wrong: dict[int, Finding]) -> list[Finding]:
    """Choose the findings to show from those of the `wrong` cases, and add a cause if one fits."""
    exercise = _formula(plan)
    first = next(iter(wrong.values()))
    numeric = [case for case in wrong if wrong[case].aspect == "value" and usable(answers[case])]
    # A case that gave no number has a fault of its own, which is told as well.
    others = [fault for case, fault in wrong.items() if case not in numeric][:1]
    if numeric:
        others = [replace(fault, text=f"Another case fails too. {fault.text}") for fault in others]
    if numeric and (cause := _cause(plan, answers, numeric)):
        case = numeric[0]
        text = f"{_difference(answers[case], plan.values[case], exercise.tolerance)} {cause[1]}"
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
    """Return the credit: each part of the result earns its share if right, and less if near."""
    exercise = _formula(plan)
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
    """Return a call's result in the form of `truth`, or None if it has another form.

    Where `truth` is a list, any number of its rows will do.
    """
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


def _fault(plan: Plan, case: int, call: Call, answer: Any, off: Error | None) -> Finding | None:
    """Return what is wrong with one case's result: `answer`, if its form is right, `off` so far."""
    exercise, truth = _formula(plan), plan.values[case]
    if call.outcome == "raised":
        return error_finding(plan, plan.steps[case], call)
    source = f" from `{plan.call_text(case)}`"
    if form := _form_fault(call, answer, truth, source):
        return form
    if not usable(answer):
        what, origin = not_finite(flat(answer))
        text = f"{'The' if flat(answer).size == 1 else 'Some of the'} result is {what}. {origin}"
        return Finding("value", text, "not_finite", "a finite result" + source, short(answer))
    if off and off.is_allowed:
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
    text = _difference(answer, truth, exercise.tolerance)
    return Finding("value", text, None, expected + source, seen, picture)


def _form_fault(call: Call, answer: Any, truth: Any, source: str) -> Finding | None:
    expected = _form(truth) + source
    if call.detail == "None":
        return Finding("form", NO_RETURN, "no_return", expected, "None")
    is_vector = isinstance(truth, np.ndarray) and truth.ndim == 1
    if answer is None and len(call.parts) == 1 and is_vector:
        length = call.parts[0].values.size
        if abs(length - len(truth)) == 1:
            text = "The length is off by one."
            return Finding("form", text, "one_short", f"{len(truth)} values{source}", str(length))
    if "complex" in call.detail:
        text = "The result is complex, as a fractional power of a negative number is in Python."
        return Finding("form", text, "return_form", expected, call.detail)
    if answer is not None:
        return None
    shapes = " and ".join(str(part.shape) for part in call.parts)
    described = not shapes or "shape" in call.detail or "number" in call.detail
    seen = call.detail if described else f"{call.detail}, of shape {shapes}"
    return Finding("form", "The result has the wrong form.", "return_form", expected, seen)


def members(value: Any) -> list[np.ndarray]:
    """Return the parts of a tuple, or a lone value, as a list of arrays."""
    return [np.asarray(part, float) for part in (value if isinstance(value, tuple) else [value])]


def flat(value: Any) -> np.ndarray:
    """Return all the numbers of a result as one vector."""
    return np.concatenate([member.ravel() for member in members(value)])


def usable(answer: Any) -> bool:
    """Return whether a result has the right form and is finite."""
    return answer is not None and bool(np.isfinite(flat(answer)).all())


def errors(part: np.ndarray, model: np.ndarray, whole: Any) -> np.ndarray:
    """Return each entry's relative error. Near zero, it is relative to the `whole` result."""
    size = np.abs(flat(whole)).max(initial=0)
    scale = np.where(np.abs(model) > 1e-3 * size, np.abs(model), size)
    with np.errstate(all="ignore"):
        return np.where(part == model, 0, np.nan_to_num(np.abs(part - model) / scale, nan=np.inf))


def error(part: np.ndarray, model: np.ndarray, whole: Any, size: float | None = None) -> float:
    """Return the largest error in one member of a result, relative to `size` if that is given."""
    if part.shape != model.shape:
        return np.inf
    each = np.abs(part - model) / size if size else errors(part, model, whole)
    return float(each.max(initial=0))


def distance(answer: Any, truth: Any) -> float:
    """Return a result's largest relative error, which is infinite if it has another shape."""
    if answer is None or truth is None or len(members(answer)) != len(members(truth)):
        return np.inf
    pairs = zip(members(answer), members(truth), strict=True)
    return max((error(part, model, truth) for part, model in pairs), default=0.0)


def close(answer: Any, truth: Any, tolerance: float) -> bool:
    """Return whether a result has the shape of `truth`, and is within `tolerance` of it."""
    return distance(answer, truth) <= tolerance


_ORDINALS = ("first", "second", "third", "fourth")

_FUNCTIONS: list[tuple[str, str, Callable[[np.ndarray], np.ndarray]]] = [
    ("sign", "the negative", np.negative),
    ("reciprocal", "the reciprocal", np.reciprocal),
    ("square_root", "the square", np.square),
    ("square_root", "the square root", np.sqrt),
    ("term_missing", "the logarithm", np.log),
    ("term_missing", "the exponential", np.exp),
    ("sign", "the absolute value", np.abs),
]
_POWERS = {1.0: "multiplied by `{}`", -1: "divided by `{}`", 2: "multiplied by `{}`²"}
_POWERS |= {-2: "divided by `{}`²", 0.5: "multiplied by √`{}`", -0.5: "divided by √`{}`"}


def _difference(answer: Any, truth: Any, tolerance: float) -> str:
    """Say how one case's finite result differs from the right one."""
    ours, theirs = members(answer), members(truth)
    if any(part.shape != model.shape for part, model in zip(ours, theirs, strict=True)):
        return "The result is wrong."
    wrong = [k for k in range(len(ours)) if error(ours[k], theirs[k], truth) > tolerance]
    if len(ours) == 1:
        return _part_difference("The result", ours[0], theirs[0], truth, tolerance)
    if len(wrong) == 1 and len(ours) <= len(_ORDINALS):
        (k,) = wrong
        subject = f"The {_ORDINALS[k]} part of the result"
        text = _part_difference(subject, ours[k], theirs[k], truth, tolerance)
        return f"{text} The rest of this result is right."
    return "The result is wrong."


def _part_difference(
    subject: str, part: np.ndarray, model: np.ndarray, whole: Any, tolerance: float
) -> str:
    off = errors(part, model, whole)
    if part.size == 1 and part.item() * model.item() > 0 and tolerance:
        return f"{subject} is {compared(part.item() / model.item())}."
    if part.size == 1 and part.item() * model.item() < 0:
        return f"{subject} has the wrong sign."
    if tolerance and off.max(initial=0) < 0.01:
        return f"{subject} is close, but out by up to {percent(off.max())}."
    if 0 < (count := np.count_nonzero(off > tolerance)) < part.size and part.ndim == 1:
        at = int(np.argmax(off > tolerance))
        return f"{subject} is wrong in {count} of its {part.size} entries, first at index {at}."
    return f"{subject} is wrong."


def _cause(plan: Plan, answers: list[Any], wrong: list[int]) -> Diagnosis | None:
    """Name a mistake that accounts for the `wrong` cases and the right ones too, if any does."""
    exercise = _formula(plan)
    tolerance = max(2 * exercise.tolerance, 1e-12) if exercise.tolerance else 0
    # A case that gave no number says nothing about a mistake. Nor does an edge case that is right,
    # as it has often been given a line of its own.
    cases = [
        case
        for case, answer in enumerate(answers)
        if usable(answer) and (case in wrong or not exercise.edge(**plan.cases[case]))
    ]

    def explains(mistake: Mistake) -> bool:
        mistaken = {case: mistake.gives(**plan.cases[case]) for case in cases}
        mistaken = {case: value for case, value in mistaken.items() if usable(value)}
        fitting = all(close(answers[case], value, tolerance) for case, value in mistaken.items())
        return fitting and any(case in mistaken for case in wrong)

    def right_for(index: int, arguments: Case) -> bool:
        return close(answers[cases[index]], exercise.value(**arguments), tolerance)

    if declared := known_mistake(plan, explains):
        return declared
    # A pattern needs several cases, and must leave none of them unaccounted for.
    if len(wrong) < 2 or len(cases) < 3 or sum(not usable(answer) for answer in answers) > 1:
        return None
    pattern = (
        None if isinstance(plan.values[0], list) else _pattern(plan, answers, cases, tolerance)
    )
    return pattern or mixed_up([plan.cases[c] for c in cases], right_for, cases.index(wrong[0]))


def _pattern(
    plan: Plan, answers: list[Any], cases: list[int], tolerance: float
) -> Diagnosis | None:
    """Find one relation to the right value that holds in every part that is ever wrong."""
    parts = [
        k
        for k in range(len(members(answers[cases[0]])))
        if not all(
            error(members(answers[c])[k], members(plan.values[c])[k], plan.values[c]) <= tolerance
            for c in cases
        )
    ]
    if not parts:
        return None
    ours, theirs = (
        [flat(tuple(members(values[case])[k] for k in parts)) for case in cases]
        for values in (answers, plan.values)
    )
    return _relation(plan, cases, ours, theirs, tolerance)


def _relation(
    plan: Plan, cases: list[int], ours: list[np.ndarray], theirs: list[np.ndarray], tolerance: float
) -> Diagnosis | None:
    """Find one function, factor or shift that turns `theirs` into `ours` in all these cases."""

    def always(expected: list[np.ndarray]) -> bool:
        return all(close(*pair, tolerance) for pair in zip(ours, expected, strict=True))

    if all(np.array_equal(result, ours[0]) for result in ours):
        return "parameter_ignored", "It is the same whatever the arguments."
    for code, name, function in _FUNCTIONS:
        if always([function(value) for value in theirs]):
            return code, f"In every case it is {name} of the right value."
    for name in numbers_in(plan.cases):
        given = np.array([plan.cases[case][name] for case in cases], float)
        for power, phrase in _POWERS.items():
            if always([value * x**power for value, x in zip(theirs, given, strict=True)]):
                text = f"In every case it is the right value {phrase.format(name)}."
                return "wrong_constant", text
    seen, right = np.concatenate(ours), np.concatenate(theirs)
    factor = float(np.median((seen / right)[right != 0])) if right.any() else 1.0
    # Within the tolerance, any small error looks like a constant one.
    if abs(factor - 1) > 2 * tolerance and always([value * factor for value in theirs]):
        text = f"It is out by the same factor in every case: {constant(factor, tolerance)}."
        return "wrong_constant", text
    shift = float(np.median(seen - right))
    if abs(shift) > 10 * tolerance * np.abs(right).min() and np.allclose(seen - right, shift, 1e-3):
        text = f"In every case it is too {'large' if shift > 0 else 'small'} by {abs(shift):.4g}."
        return "off_by_one" if abs(abs(shift) - 1) < 1e-3 else "term_missing", text
    return None
