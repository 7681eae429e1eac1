"""Says how a value differs from the right one, and then why, if one cause alone fits."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from autograder.checks.exercise import Case, Formula, Mistake, Plan
from autograder.checks.judging.mix_ups import mixed_up, numbers_in
from autograder.checks.judging.values import close, error, errors, flat, members, usable
from autograder.checks.judging.wording import Diagnosis, compared, constant, known_slip, percent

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


def observed(answer: Any, truth: Any, tolerance: float) -> str:
    """How one case's finite result differs from the right one."""
    ours, theirs = members(answer), members(truth)
    if any(part.shape != model.shape for part, model in zip(ours, theirs, strict=True)):
        return "The result is wrong."
    wrong = [k for k in range(len(ours)) if error(ours[k], theirs[k], truth) > tolerance]
    if len(ours) == 1:
        return _part_observed("The result", ours[0], theirs[0], truth, tolerance)
    if len(wrong) == 1 and len(ours) <= len(_ORDINALS):
        (k,) = wrong
        subject = f"The {_ORDINALS[k]} part of the result"
        text = _part_observed(subject, ours[k], theirs[k], truth, tolerance)
        return f"{text} The rest of this result is right."
    return "The result is wrong."


def _part_observed(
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


def cause_of(plan: Plan, answers: list[Any], wrong: list[int]) -> Diagnosis | None:
    """What accounts for the `wrong` cases, and for the right ones too."""
    exercise = plan.exercise
    assert isinstance(exercise, Formula)
    tolerance = max(2 * exercise.tolerance, 1e-12) if exercise.tolerance else 0
    # A case that gave no number says nothing about a mistake. Nor does an edge case that is right,
    # as it has often been given a line of its own.
    cases = [
        case
        for case, answer in enumerate(answers)
        if usable(answer) and (case in wrong or not exercise.edge(**plan.cases[case]))
    ]

    def explains(mistake: Mistake) -> bool:
        with suppress(ArithmeticError, LookupError, TypeError, ValueError):
            slips = {case: mistake.gives(**plan.cases[case]) for case in cases}
            slips = {case: slip for case, slip in slips.items() if usable(slip)}
            fitting = all(close(answers[case], slip, tolerance) for case, slip in slips.items())
            return fitting and any(case in slips for case in wrong)
        return False

    def right_for(index: int, arguments: Case) -> bool:
        return close(answers[cases[index]], exercise.value(**arguments), tolerance)

    if declared := known_slip(filter(explains, exercise.mistakes)):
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
    """One relation to the right value, in the parts of the result that are not always right."""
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
