"""Mix-ups of an exercise's arguments, which any exercise can suffer and none need declare."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import Any

from autograder.checks.exercise import Case
from autograder.checks.judging.wording import Diagnosis

Change = Callable[[Any], Any]

# A whole number may set a size, which only these cannot make enormous or fractional.
_ANY_NUMBER: list[tuple[str, str, Change]] = [
    ("parameter_ignored", "always 1", lambda x: type(x)(1)),
    ("parameter_ignored", "always 0", lambda x: type(x)(0)),
    ("off_by_one", "larger by 1", lambda x: x + 1),
    ("off_by_one", "smaller by 1", lambda x: x - 1),
]
_REAL_NUMBER: list[tuple[str, str, Change]] = [
    ("sign", "of the other sign", lambda x: -x),
    ("reciprocal", "replaced by its reciprocal", lambda x: 1 / x),
    ("square_root", "squared", lambda x: x * x),
    ("square_root", "replaced by its square root", lambda x: abs(x) ** 0.5),
    ("wrong_constant", "doubled", lambda x: 2 * x),
    ("wrong_constant", "halved", lambda x: x / 2),
]


def numbers_in(cases: Sequence[Case]) -> list[str]:
    """The arguments that are plain numbers, and are not the same in every case."""
    return [
        name
        for name in cases[0]
        if all(isinstance(case.get(name), int | float) for case in cases)
        and len({case[name] for case in cases}) > 1
    ]


def mixed_up(
    cases: Sequence[Case], explains: Callable[[int, Case], bool], first: int
) -> Diagnosis | None:
    """The mix-up under which the answer would be right in every case.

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
    def changed(name: str, change: Change) -> Callable[[Case], Case]:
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
