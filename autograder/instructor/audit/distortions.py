"""Wrong answers made from a right one, by spoiling what it returns."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from autograder.checks.exercise import Exercise, Plan, Random, Sampler, plan_for
from autograder.checks.laws import Discrete

Function = Callable[..., Any]


class Spoiler(NamedTuple):
    """A way to make a right answer wrong. `spoil` makes a function that serves for one check."""

    codes: tuple[str, ...]
    spoil: Callable[[Function, Plan], Function]


def kind_of_distortion(exercise: Exercise) -> str:
    """The distortion by degrees that suits an exercise."""
    if not isinstance(exercise, Sampler):
        return "value"
    return "mass" if plan_for(exercise, 0, False).laws[0].discrete else "scale"


def distorted(function: Function, kind: str, size: float) -> Function:
    if kind == "value":
        return lambda *arguments: _scaled(function(*arguments), 1 - size)
    if kind == "scale":
        return _with_draws(function, lambda draws, rng: draws * (1 - size))

    def move_mass(draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        rows = draws.reshape(len(draws), -1)
        # Sorting one number for each row is much quicker than sorting the rows.
        keys = rows @ np.sqrt(np.arange(rows.shape[1]) + np.pi)
        _, first, counts = np.unique(keys, return_index=True, return_counts=True)
        draws[rng.random(len(draws)) < size] = draws[first[counts.argmax()]]
        return draws

    return _with_draws(function, move_mass)


def spoilers(exercise: Exercise) -> dict[str, Spoiler]:
    """The automatic wrong answers to an instructor's own exercise, by name."""
    kind = kind_of_distortion(exercise)
    codes = {
        "scale": ("wrong_scale", "wrong_constant", "outside_support"),
        "mass": ("repeats", "wrong_mass"),
        "value": ("wrong_constant", "wrong_scale"),
    }[kind]
    found = {f"{kind}_10_percent_off": Spoiler(codes, lambda f, plan: distorted(f, kind, 0.1))}
    if isinstance(exercise, Random):
        found["reseeded"] = Spoiler(("reseeded", "ignores_rng"), _reseeded)
    if not isinstance(exercise, Sampler):
        return found

    def changing(change: Callable[[np.ndarray], np.ndarray], *codes: str) -> Spoiler:
        return Spoiler(codes, lambda f, plan: _with_draws(f, lambda draws, rng: change(draws)))

    found["sorted"] = changing(lambda x: x[np.argsort(_first_column(x))], "sorted", "dependent")
    found["repeated"] = changing(
        lambda x: np.resize(x[: len(x) // 2 + 1], x.shape), "repeats", "dependent"
    )
    found["one_short"] = changing(lambda x: x[1:], "one_short")
    if kind == "scale":
        found["tail_cut"] = Spoiler(("tail_cut",), _largest_dropped)
    elif isinstance(plan_for(exercise, 0, False).laws[0], Discrete):
        found["tail_cut"] = Spoiler(("tail_cut", "branch_dropped", "outside_support"), _capped)
    if exercise.acceptance:
        found["rate_made_up"] = Spoiler(("rate_made_up",), _rate_from_theory)
    return found


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, tuple | list):
        return type(value)(_scaled(part, factor) for part in value)
    return value * factor if isinstance(value, int | float | np.number | np.ndarray) else value


def _first_column(draws: np.ndarray) -> np.ndarray:
    return draws if draws.ndim == 1 else draws[:, 0]


def _with_draws(
    function: Function, change: Callable[[np.ndarray, np.random.Generator], np.ndarray]
) -> Function:
    def spoilt(*arguments: Any) -> Any:
        result, rng = function(*arguments), arguments[-1]
        if isinstance(result, tuple):
            return change(np.array(result[0]), rng), result[1]
        return change(np.array(result), rng)

    return spoilt


def _reseeded(function: Function, plan: Plan) -> Function:
    return lambda *arguments: function(*arguments[:-1], np.random.default_rng(42))


def _largest_dropped(function: Function, plan: Plan) -> Function:
    """Loses the top 0.3% or so: as much as a normal loses when cut at 3 sd."""

    def spoilt(*arguments: Any) -> Any:
        *parameters, n, rng = arguments
        keep = _with_draws(function, lambda x, rng: x[np.sort(np.argsort(_first_column(x))[:n])])
        return keep(*parameters, n + n // 300, rng)

    return spoilt


def _capped(function: Function, plan: Plan) -> Function:
    """Never reaches the law's 99.7% point."""
    steps = iter(plan.steps)

    def cap(draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        law = plan.laws[next(steps).case]
        assert isinstance(law, Discrete)
        return np.minimum(draws, law.first + np.searchsorted(np.cumsum(law.masses), 0.997) - 1)

    return _with_draws(function, cap)


def _rate_from_theory(function: Function, plan: Plan) -> Function:
    steps = iter(plan.steps)
    return lambda *arguments: (function(*arguments)[0], plan.acceptances[next(steps).case])
