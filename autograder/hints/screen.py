"""A check on small samples, which rejects most wrong edits within a millisecond."""

import math
import random
import zlib
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from autograder.checks.exercise import (
    Case,
    Design,
    Estimator,
    Exercise,
    Formula,
    Hunt,
    MeasuredFormula,
    Plan,
    Random,
    Sampler,
)
from autograder.checks.judging import statistics
from autograder.checks.judging.formula import flat, members
from autograder.checks.laws import uniforms
from autograder.checks.probing.arguments import Arguments
from rslab.testing import pvalues
from rslab.testing.fit import ks

FEW, SOME, MANY, MOST = 7, 60, 400, 3000
_MOST_NUMBERS = 1_000_000
_MOST_PROPOSALS = 12_000
_ONE_WRONG_CALL = 1e-6  # of a test: enough to turn an edit away, but not to stand in for a check


class Stage(NamedTuple):
    """One call on a small sample. `chance` is that of keeping a proposal."""

    case: int
    n: int = 0
    chance: float = 1.0


def stages(plan: Plan) -> list[Stage]:
    """Return the calls to make, the cheap ones first."""
    if not isinstance(plan.exercise, Random):
        return [Stage(case) for case in range(len(plan.cases))]
    chances = plan.acceptances
    best = max(chances[: plan.ordinary])
    cases = sorted(range(plan.ordinary), key=lambda case: chances[case] < best / 3)
    first = cases[0]
    calls = [(first, FEW), (first, SOME), *((case, SOME) for case in cases[1:]), (first, 1)]
    calls += [(case, MANY) for case in cases]
    calls += [(case, min(corner.n, SOME)) for case, corner in enumerate(plan.corners, len(cases))]
    calls += [(first, MOST)]
    sized = [(case, min(n, math.ceil(_MOST_PROPOSALS * chances[case]))) for case, n in calls]
    return [Stage(case, n, chances[case]) for case, n in dict.fromkeys(sized)]


def call(
    exercise: Exercise, function: Callable[..., Any], case: Case, n: int, seed: int
) -> list[np.ndarray]:
    """Call a function with random numbers fixed by `n` and `seed`, and return its arrays."""
    rng = np.random.Generator(np.random.PCG64(n + (seed << 32)))
    np.random.seed(n + seed)
    random.seed(n + seed)
    others: Any = SimpleNamespace(generator=lambda name: rng)
    result = function(*Arguments(exercise, case, n, rng, others).values)
    if isinstance(exercise, Design):
        proposal, M = result
        density = [proposal.pdf(x) for x in _points(exercise)[:, None]]
        result = M, np.hstack(density), proposal.rvs(size=FEW, random_state=rng)
    paired = isinstance(exercise, Sampler) and exercise.acceptance
    if isinstance(exercise, Formula) and isinstance(result, list) and len(result) <= 4:
        paired = len({np.shape(part) for part in result}) > 1  # type: ignore[assignment]
    whole = isinstance(exercise, Sampler) or not isinstance(result, tuple)
    parts = result if paired or not whole else [result]
    return [_numbers(part) for part in parts]


def _numbers(value: Any) -> np.ndarray:
    # NumPy would take all the memory there is to read a list that has been appended to itself.
    size, inner = 1, value
    while isinstance(inner, list | tuple) and inner and size <= _MOST_NUMBERS:
        size, inner = size * max(len(inner), 2), inner[-1]
    if size * getattr(inner, "size", 1) > _MOST_NUMBERS:
        raise OverflowError("the result is too long to read")
    return np.asarray(value, float)


def checksum(parts: list[np.ndarray]) -> int:
    """Return a checksum that is, as a rule, equal for results that differ only by rounding."""
    total = 0
    for part in parts:
        rounded = (part.ravel().view(np.int64) + 2**11) >> 12
        total = zlib.crc32(rounded.tobytes(), zlib.crc32(repr(part.shape).encode(), total))
    return total


def plausibility(plan: Plan, stage: Stage, parts: list[np.ndarray]) -> float:
    """Return a result's p-value, or 0 or 1 where nothing is random. A wrong form may raise."""
    exercise, case = plan.exercise, plan.cases[stage.case]
    if isinstance(exercise, Formula):
        return float(_may_be_right(exercise, case, plan.values[stage.case], parts))
    if not all(np.isfinite(part).all() for part in parts):
        return 0.0
    if isinstance(exercise, Design):
        M, density, _ = parts
        covers = np.all(case["target"](_points(exercise)) <= 1.01 * M * density)
        return float(covers and exercise.area / M.item() > 0.99 * exercise.full_marks_at)
    if isinstance(exercise, Hunt):
        return 1.0 if parts[0].item() == case["sampler"].is_faulty else _ONE_WRONG_CALL
    if isinstance(exercise, Estimator):
        gap = (parts[0].item() - plan.values[stage.case]) / exercise.ceiling(**case)
        return 2 * math.exp(-2 * stage.n * gap**2)
    return _of_draws(plan, stage, *parts)


def _points(exercise: Design) -> np.ndarray:
    return np.array([-0.4, -0.1, -0.05, 0, 0.03, 0.06, 0.1, 0.4]) * exercise.reach


def _may_be_right(exercise: Formula, case: Case, truth: Any, parts: list[np.ndarray]) -> bool:
    models, ours, theirs = members(truth), flat(tuple(parts)), flat(truth)
    if ours.size == theirs.size:
        finite = np.isfinite(theirs)
        room = 10 * exercise.tolerance * np.abs(theirs[finite]).max(initial=0)
        if np.all(np.abs(ours - theirs)[finite] <= room):
            return True
    if not exercise.fault or not np.isfinite(ours).all():
        return False
    if isinstance(truth, list):
        answer: Any = ours.reshape(-1, *np.shape(truth)[1:])
    else:
        pieces = np.split(ours, np.cumsum([model.size for model in models])[:-1])
        shaped = [piece.reshape(model.shape) for piece, model in zip(pieces, models, strict=True)]
        answer = tuple(shaped) if isinstance(truth, tuple) else shaped[0]
    if isinstance(exercise, MeasuredFormula):
        return exercise.error(answer, **case).is_allowed
    return not exercise.fault(answer, **case)


def _of_draws(plan: Plan, stage: Stage, x: np.ndarray, rate: np.ndarray | None = None) -> float:
    law, n, p_values = plan.laws[stage.case], stage.n, [1.0]
    if rate is not None:
        if not 0 < rate.item() <= 1:
            return 0.0
        p_values += statistics.rate_tails(rate.item(), stage.chance, n)
    x = x.reshape(n, *law.shape)
    if law.outside(x).any():
        return 0.0
    if n > FEW:
        u = uniforms(law, x, np.random.default_rng([n, 1]))
        z = pvalues.scores(u)
        for column, scores in zip(u.T, z.T, strict=True):
            p_values += [ks(column).p, pvalues.off_centre(scores)]
            p_values += [pvalues.off_spread(scores)]
            p_values += [pvalues.correlated(scores[1::2], scores[: n - 1 : 2])]
        p_values += [pvalues.correlated(z[:, j], z[:, j - 1]) for j in range(1, z.shape[1])]
    return min(p_values)
