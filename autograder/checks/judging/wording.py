"""Phrases that several kinds of finding share."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np

from autograder.checks.exercise import Case, Mistake, Plan, Step
from autograder.checks.record import Call
from autograder.checks.verdict import Finding, Verdict
from rslab.watchdog import stopped_text

Diagnosis = tuple[str | None, str]  # a key of MISTAKES, if the evidence singles one out, and words

_CONSTANTS = {
    ("√2", "1/√2"): math.sqrt(2),
    ("π", "1/π"): math.pi,
    ("2π", "1/(2π)"): 2 * math.pi,
    ("√π", "1/√π"): math.sqrt(math.pi),
    ("√(2π)", "1/√(2π)"): math.sqrt(2 * math.pi),
    ("√(π/2)", "√(2/π)"): math.sqrt(math.pi / 2),
    ("ln 10", "1/ln 10"): math.log(10),
}


def percent(share: float) -> str:
    """Write a share as a percentage to two figures, so that a small one does not read as 0%."""
    digits = np.format_float_positional(100 * share, 2, fractional=False, trim="-")
    return f"{digits}%"


def compared(ratio: float, right: str = "what it should be", *, within: float = 0.0) -> str:
    """Say how a quantity compares with the right one, naming a familiar factor `within` reach."""
    if ratio <= 0:
        return f"{'negative' if ratio else '0'}, unlike {right}"
    if abs(ratio - 1) < 0.1:
        return f"{percent(abs(ratio - 1))} {'above' if ratio > 1 else 'below'} {right}"
    return f"{constant(ratio, within) if within else format(ratio, '.3g')} times {right}"


def constant(factor: float, within: float) -> str:
    """Write a factor, with its name if it is relatively `within` reach of one such as √2."""
    for names, value in _CONSTANTS.items():
        for text, known in zip(names, (value, 1 / value), strict=True):
            if abs(factor / known - 1) < within:
                return f"{factor:.4g} (that is, {text})"
    return f"{factor:.{3 + (abs(factor - 1) < 0.1) * 3}g}"


def not_finite(values: np.ndarray) -> tuple[str, str]:
    """Return "NaN" or "infinite", and a sentence on the arithmetic that gives such values."""
    if np.isnan(values).any():
        return "NaN", (
            "NaN means 'not a number': it comes of such things as 0/0, 0 × inf, or the log or "
            "root of a negative number."
        )
    return "infinite", "That comes of such things as a division by 0, log 0, or an overflow."


def known_mistake(plan: Plan, explains: Callable[[Mistake], bool]) -> Diagnosis | None:
    """Name the exercise's declared mistake that `explains` the results, or list all that do.

    Other code could give the same results, so the words claim a match and no more.
    """
    fitting = []
    for mistake in plan.exercise.mistakes:
        # A mistake need not be defined on such results. That costs a name, not the verdict.
        with suppress(ArithmeticError, LookupError, TypeError, ValueError):
            if explains(mistake):
                fitting.append((mistake.code, mistake.message))
    found = single_cause(fitting)
    return (found[0], f"That matches a known slip: {found[1]}") if found and found[0] else found


def single_cause(fitting: Iterable[Diagnosis]) -> Diagnosis | None:
    """Return the one kind of mistake that fits. If several do, list them under no code."""
    kinds: dict[str | None, str] = {}
    for code, text in fitting:
        kinds.setdefault(code, text)
    if len(kinds) < 2:
        return next(iter(kinds.items()), None)
    listed = " ".join(f"({number}) {text}" for number, text in enumerate(kinds.values(), 1))
    return None, f"Any one of these would give just what was seen. {listed}"


NO_RETURN = "The function gives back None, as one does that ends without a `return`."

# NumPy's errors that only one mistake leads to.
_TELLING_ERRORS = {
    "do not sum to 1": (
        "weights_not_normalised",
        "The probabilities that it is given do not add up to 1.",
    ),
}


def error_finding(plan: Plan, step: Step, call: Call) -> Finding:
    """Describe a call that raised an error."""
    text = f"`{plan.call_text(step.case, step.n)}` raised {call.detail.rstrip('.')}."
    if call.line:
        text += f" It came from {call.line}."
    for fragment, (mistake, advice) in _TELLING_ERRORS.items():
        if fragment in call.detail:
            return Finding("runs", f"{text} {advice}", mistake)
    return Finding("runs", text, "exception")


def unfinished_verdict(plan: Plan, step: Step, call: Call) -> Verdict | None:
    """Return the verdict on a call that was stopped or raised an error, and else None."""
    if call.outcome == "stopped":
        return Verdict(plan.exercise.id, 0.0, "stopped", [stopped_finding(plan, step, call)])
    if call.outcome == "raised":
        return Verdict(plan.exercise.id, 0.0, "error", [error_finding(plan, step, call)])
    return None


def stopped_finding(plan: Plan, step: Step, call: Call) -> Finding:
    """Describe a call that ran out of time or of random numbers."""
    subject, greedy = f"`{plan.call_text(step.case, step.n)}`", "random numbers" in call.detail
    return Finding("runs", stopped_text(subject, call.detail, call.line, greedy=greedy), "endless")


_Alteration = Callable[[Any], Any]

# A whole number may set a size, which only these cannot make enormous or fractional.
_ANY_NUMBER: list[tuple[str, str, _Alteration]] = [
    ("parameter_ignored", "always 1", lambda x: type(x)(1)),
    ("parameter_ignored", "always 0", lambda x: type(x)(0)),
    ("off_by_one", "larger by 1", lambda x: x + 1),
    ("off_by_one", "smaller by 1", lambda x: x - 1),
]
_REAL_NUMBER: list[tuple[str, str, _Alteration]] = [
    ("sign", "of the other sign", lambda x: -x),
    ("reciprocal", "replaced by its reciprocal", lambda x: 1 / x),
    ("square_root", "squared", lambda x: x * x),
    ("square_root", "replaced by its square root", lambda x: abs(x) ** 0.5),
    ("wrong_constant", "doubled", lambda x: 2 * x),
    ("wrong_constant", "halved", lambda x: x / 2),
]


def numbers_in(cases: Sequence[Case]) -> list[str]:
    """Name the arguments that are plain numbers, and are not the same in every case."""
    return [
        name
        for name in cases[0]
        if all(isinstance(case.get(name), int | float) for case in cases)
        and len({case[name] for case in cases}) > 1
    ]


def mixed_up(
    cases: Sequence[Case], explains: Callable[[int, Case], bool], first: int
) -> Diagnosis | None:
    """Name a change of arguments under which the answer would be right in every case, if any.

    `explains(index, arguments)` says whether that case's result is right for these arguments.
    The case `first` shows the fault, so it rules most mix-ups out.
    """
    order = sorted(range(len(cases)), key=lambda index: index != first)
    fitting = []
    for code, phrase, change in _mix_ups(cases):
        try:
            if all(explains(index, change(cases[index])) for index in order):
                fitting.append((code, phrase))
        except Exception:  # the exercise need not be defined for such arguments
            continue
    if not fitting:
        return None
    codes, phrases = zip(*fitting, strict=True)
    text = f"In every case, a right answer would give just this if {', or if '.join(phrases)}."
    return (codes[0] if len(set(codes)) == 1 else None), text


def _mix_ups(cases: Sequence[Case]) -> Iterator[tuple[str, str, Callable[[Case], Case]]]:
    def changed(name: str, change: _Alteration) -> Callable[[Case], Case]:
        return lambda case: case | {name: change(case[name])}

    def swapped(one: str, other: str) -> Callable[[Case], Case]:
        return lambda case: case | {one: case[other], other: case[one]}

    names = numbers_in(cases)
    real = [name for name in names if any(isinstance(case[name], float) for case in cases)]
    for name in names:
        for code, phrase, change in _ANY_NUMBER + _REAL_NUMBER * (name in real):
            yield code, f"`{name}` were {phrase}", changed(name, change)
    for one, other in combinations(real, 2):
        yield "parameters_swapped", f"`{one}` and `{other}` were swapped", swapped(one, other)
