"""Phrases that several kinds of finding share."""

import math
from collections.abc import Iterable

import numpy as np

from autograder.checks.exercise import Mistake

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
    """To two figures, so that a small share does not read as 0%."""
    digits = np.format_float_positional(100 * share, 2, fractional=False, trim="-")
    return f"{digits}%"


def compared(ratio: float, right: str = "what it should be", *, within: float = 0.0) -> str:
    """How a quantity stands to the right one. A familiar factor `within` reach is named."""
    if ratio <= 0:
        return f"{'negative' if ratio else '0'}, unlike {right}"
    if abs(ratio - 1) < 0.1:
        return f"{percent(abs(ratio - 1))} {'above' if ratio > 1 else 'below'} {right}"
    return f"{constant(ratio, within) if within else format(ratio, '.3g')} times {right}"


def constant(factor: float, within: float) -> str:
    for names, value in _CONSTANTS.items():
        for text, known in zip(names, (value, 1 / value), strict=True):
            if abs(factor / known - 1) < within:
                return f"{factor:.4g} (that is, {text})"
    return f"{factor:.{3 + (abs(factor - 1) < 0.1) * 3}g}"


def not_finite(values: np.ndarray) -> tuple[str, str]:
    """What the values are, and the arithmetic that gives such a thing."""
    if np.isnan(values).any():
        return "NaN", (
            "NaN means 'not a number': it comes of such things as 0/0, 0 × inf, or the log or "
            "root of a negative number."
        )
    return "infinite", "That comes of such things as a division by 0, log 0, or an overflow."


def known_slip(fitting: Iterable[Mistake]) -> Diagnosis | None:
    """Other code could give the same results, so the words claim a match and no more."""
    found = unrivalled((mistake.code, mistake.message) for mistake in fitting)
    return (found[0], f"That matches a known slip: {found[1]}") if found and found[0] else found


def unrivalled(fitting: Iterable[Diagnosis]) -> Diagnosis | None:
    """The one kind of mistake that fits. If several do, the evidence does not choose."""
    kinds: dict[str | None, str] = {}
    for code, text in fitting:
        kinds.setdefault(code, text)
    if len(kinds) < 2:
        return next(iter(kinds.items()), None)
    listed = " ".join(f"({number}) {text}" for number, text in enumerate(kinds.values(), 1))
    return None, f"Any one of these would give just what was seen. {listed}"
