"""The exercises of lab 9: rejection in several dimensions, and the design of a proposal."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special, stats

from autograder.checks.densities import GivenTarget, peak
from autograder.checks.exercise import Case, Corner, Design, Mistake, Pick, Sampler
from autograder.checks.laws import Joint
from autograder.exercises.common import INTEGERS, UNIT_CIRCLE, Curve, outline, supremum
from rslab import targets
from rslab.testing.laws import ROUNDING

_GRID = 400


def _cells(pdf: Callable[..., Any], low: Any, high: Any) -> np.ndarray:
    """Return a smooth density's mass in each cell of a fine grid, with a row for each x."""
    low, high = np.array(low), np.array(high)
    x, y = (low + (high - low) * (np.arange(_GRID)[:, None] + 0.5) / _GRID).T
    return pdf(x[:, None], y[None, :]) * np.full((_GRID, _GRID), np.prod(high - low) / _GRID**2)


def _boxed(name: str, pdf: Any, low: Any, high: Any, headroom: float) -> Case:
    """Return a case whose `height` is `headroom` times the density's maximum.

    `low` and `high` stay tuples or arrays, as they are given.
    """
    masses = _cells(pdf, low, high)
    top = masses.max() * _GRID**2 / np.prod(np.subtract(high, low))
    return {
        "pdf": GivenTarget(name, pdf),
        "low": low,
        "high": high,
        "height": float(headroom * top),
    }


def _joint_cases(pick: Pick) -> list[Case]:
    top = pick(6.0, 4.0, 9.0)

    def ridge(x: Any, y: Any) -> Any:
        return top * np.exp(-((x - 0.3) ** 2) / 2 - (y - 2.4 - 0.3 * x) ** 2 / 0.4)

    def plane(x: Any, y: Any) -> Any:
        return 0.4 + 0.02 * x + 0.04 * x * y

    wide = np.array([(-1.0, 1.5), (pick(2.5, 2.0, 3.0), pick(3.5, 3.2, 3.8))])
    small = np.array([(0.5, -0.4), (pick(0.9, 0.8, 1.0), 0.2)])
    # The nearly flat case accepts most proposals, so a slightly wrong height moves its rate most.
    return [
        _boxed("a ridge", ridge, wide[0], wide[1], 1.001),
        _boxed("a twisted plane", plane, small[0], small[1], 1.025),
    ]


def _joint_corners() -> list[Corner]:
    def bump(x: Any, y: Any) -> Any:
        return 1e6 * np.exp(-((x + 3) ** 2) / 2 - (y + 7) ** 2)

    return [
        Corner(
            "Here the corners are tuples of integers.",
            _boxed("a slope", lambda x, y: 1 + 2 * x + y, (0, 2), (3, 4), 1.01),
        ),
        Corner(
            "Here the density is huge, and `height` is well above it.",
            _boxed("a tall bump", bump, np.array([-6.0, -9.0]), np.array([-1.0, -4.0]), 8),
            n=200,
        ),
    ]


def _joint_acceptance(pdf: GivenTarget, low: Any, high: Any, height: float) -> float:
    return _cells(pdf, low, high).sum() / (height * np.prod(np.subtract(high, low)))


def _on_rectangle(pdf: Callable[..., Any], low: Any, high: Any, height: float) -> Joint:
    low, high = np.array(low), np.array(high)
    masses = _cells(pdf, low, high) + 1e-300
    margin = np.cumsum([0, *masses.sum(axis=1)]) / masses.sum()
    given_x = masses / masses.sum(axis=1, keepdims=True)
    below = np.cumsum(given_x, axis=1) - given_x

    def transform(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        s, t = np.clip((points - low) / (high - low) * _GRID, 0, _GRID - 1e-9).T
        cell = s.astype(int), t.astype(int)
        first = np.interp(s, np.arange(_GRID + 1), margin)
        return np.column_stack([first, below[cell] + t % 1 * given_x[cell]])

    levels = np.sort(masses.ravel())
    mass_below = (np.cumsum(levels) - levels / 2) / levels.sum()

    def depth(points: np.ndarray) -> np.ndarray:
        """Return the mass that lies at lower densities than each point's."""
        mass = pdf(*points.T) * np.prod(high - low) / _GRID**2
        return np.interp(mass, levels, mass_below, left=0, right=1)[:, None]

    (x0, y0), (x1, y1) = low, high
    return Joint(
        2,
        transform,
        ("x", "y given x"),
        lambda p: ((p >= low - ROUNDING) & (p <= high + ROUNDING)).all(axis=1),
        "points of the rectangle",
        outline([x0, x1, x1, x0], [y0, y0, y1, y1]),
        margins=depth,
    )


def _kept_with(density: Callable[..., Any]) -> Callable[..., Joint]:
    """Give the law when `density(pdf, x, y, height)` stands in the accept test."""

    def law(pdf: GivenTarget, low: Any, high: Any, height: float) -> Joint:
        def kept(x: Any, y: Any) -> Any:
            return np.clip(density(pdf, x, y, height), 0, height)

        # Clipping leaves a flat top, on which depth is not uniform.
        return replace(_on_rectangle(kept, low, high, height), margins=None)

    return law


def _corners_as_ranges(pdf: GivenTarget, low: Any, high: Any, height: float) -> Joint:
    first, last = np.sort([low, high]).T
    return _on_rectangle(lambda x, y: np.minimum(pdf(x, y), height), first, last, height)


def _on_the_diagonal(pdf: GivenTarget, low: Any, high: Any, height: float) -> Joint:
    def inside(points: np.ndarray) -> np.ndarray:
        return np.isclose(*((points - low) / np.subtract(high, low)).T)

    return Joint(2, lambda p, rng: rng.random((len(p), 1)), "x", inside)


def _ball(d: int, radius_power: float | None = None) -> Joint:
    """Return the uniform law on the unit ball.

    It is tested by the radius, each coordinate's share of those from it onwards, and the angle of
    the last two.
    """
    if d == 1:
        return Joint(
            1, lambda x, rng: (x + 1) / 2, "x", lambda x: abs(x[:, 0]) <= 1, "points of [−1, 1]"
        )

    def transform(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        lengths = np.sqrt(np.cumsum(x[:, ::-1] ** 2, axis=1))[:, ::-1]
        shapes = (d - 1 - np.arange(d - 2)) / 2
        shares = special.betainc(shapes, shapes, (1 + x[:, :-2] / lengths[:, :-2]) / 2)
        angle = 0.5 + np.arctan2(x[:, -1], x[:, -2]) / (2 * np.pi)
        return np.column_stack([lengths[:, 0] ** (radius_power or d), shares, angle])

    return Joint(
        d,
        transform,
        ("the radius", *(f"the direction along axis {k + 1}" for k in range(d - 2)), "the angle"),
        lambda x: np.square(x).sum(axis=1) <= 1 + ROUNDING,
        "points of the unit ball",
        outline(*UNIT_CIRCLE),
        margins=lambda x: special.betainc((d + 1) / 2, (d + 1) / 2, (1 + x[:, :2]) / 2),
    )


def _mirrored(law: Joint) -> Joint:
    """Return the part of a symmetric law in which no coordinate is negative."""
    return Joint(
        law.d,
        lambda x, rng: law.transform(x * rng.choice([-1, 1], x.shape), rng),
        law.names,
        lambda x: (x >= 0).all(axis=1),
    )


def _normal_ratio(sigma: float, d: int) -> Curve:
    """Return the ratio of target to proposal along the diagonal, where every coordinate is x."""
    return (
        lambda x: np.exp(d * (stats.norm.logpdf(x) - stats.norm.logpdf(x, scale=sigma))),
        -3.0,
        3.0,
    )


def _normal_bound(sigma: float, d: int) -> float:
    return peak(*_normal_ratio(sigma, d))[1]


EXERCISES = [
    Sampler(
        "sample_joint",
        cases=_joint_cases,
        corners=_joint_corners,
        law=_on_rectangle,
        acceptance=_joint_acceptance,
        acceptance_name="Z/M",
        bound_is_given=True,
        mistakes=[
            Mistake(
                "never_rejects",
                "The points are uniform on the rectangle: the density at a point has no say in "
                "whether that point is kept.",
                _kept_with(lambda pdf, x, y, height: height + 0 * x),
            ),
            Mistake(
                "ratio_inverted",
                "You keep the points that lie above the density.",
                _kept_with(lambda pdf, x, y, height: height - pdf(x, y)),
            ),
            Mistake(
                "parameters_swapped",
                "The density is evaluated at (y, x).",
                _kept_with(lambda pdf, x, y, height: pdf(y, x)),
            ),
            Mistake(
                "bound_forgotten",
                "The density is compared with a uniform on (0, 1): `height` plays no part.",
                _kept_with(lambda pdf, x, y, height: pdf(x, y) * height),
            ),
            Mistake(
                "different_points",
                "The density is evaluated at (x, x).",
                _kept_with(lambda pdf, x, y, height: pdf(x, x) + 0 * y),
            ),
            Mistake(
                "ratio_inverted",
                "The density is multiplied by `height`. Divide by it, or multiply the uniform.",
                _kept_with(lambda pdf, x, y, height: pdf(x, y) * height**2),
            ),
            Mistake(
                "parameters_swapped",
                "x is drawn between the two entries of `low`, and y between those of `high`. "
                "Each is a corner, not a range.",
                _corners_as_ranges,
            ),
            Mistake(
                "coordinates_dependent",
                "Every point lies on the rectangle's diagonal: x and y need a uniform each.",
                _on_the_diagonal,
            ),
        ],
    ),
    Sampler(
        "sample_ball",
        cases=lambda pick: [{"d": 2}, {"d": 3}, {"d": pick(5, 4, 5)}],
        corners=lambda: [
            Corner("Here d is 1, and the points still go in a column.", {"d": 1}),
            Corner("Here d is 8, so nearly every proposal is rejected.", {"d": 8}, n=200),
        ],
        law=_ball,
        acceptance=lambda d: np.pi ** (d / 2) / special.gamma(d / 2 + 1) / 2**d,
        acceptance_name="ball / cube",
        bound_is_given=True,
        draws=24_000,
        mistakes=[
            Mistake(
                "branch_dropped",
                "No coordinate is ever negative. The cube runs from −1 to 1.",
                lambda d: _mirrored(_ball(d)),
            ),
            Mistake(
                "never_rejects",
                "The points fill the whole cube. Keep only those in the ball.",
                lambda d: Joint(d, lambda x, rng: (x + 1) / 2, "x" * d),
            ),
            Mistake(
                "wrong_family",
                "The radius is uniform, which crowds the centre. Propose "
                "from the cube, and reject.",
                lambda d: _ball(d, radius_power=1),
            ),
            Mistake(
                "wrong_family",
                "Every point has length 1, on the sphere. The ball is its inside too.",
                lambda d: Joint(
                    d,
                    lambda x, rng: rng.random((len(x), 1)),
                    "x",
                    lambda x: np.isclose(np.square(x).sum(axis=1), 1),
                ),
            ),
            Mistake(
                "square_root",
                "The points fill a diamond. The test needs the squares of the coordinates.",
                lambda d: Joint(
                    d,
                    lambda x, rng: np.abs(x).sum(axis=1, keepdims=True) ** d,
                    "x",
                    lambda x: np.abs(x).sum(axis=1) <= 1,
                ),
            ),
        ],
    ),
    supremum(
        "normal_bound",
        _normal_ratio,
        cases=lambda pick: [
            {"sigma": pick(1.2, 1.1, 1.4), "d": pick(10, 5, 12)},
            {"sigma": pick(3.0, 2.2, 4.0), "d": 3},
            {"sigma": pick(1.05, 1.02, 1.08), "d": pick(100, 60, 150)},
        ],
        corners=lambda: [
            Corner("Here d is 1.", {"sigma": 1.5, "d": 1}),
            Corner("Here the proposal is the target.", {"sigma": 1.0, "d": 5}),
            Corner(INTEGERS, {"sigma": 3, "d": 7}),
            Corner("Here d is large.", {"sigma": 1.1, "d": 150}),
        ],
        mistakes=(
            *(
                Mistake(
                    "variance_for_sd",
                    f"This is the bound for {wrong} in place of σ. `sigma` is the proposal's "
                    "standard deviation.",
                    lambda sigma, d, power=power: _normal_bound(sigma**power, d),
                )
                for power, wrong in ((2, "σ²"), (0.5, "√σ"))
            ),
            Mistake(
                "parameter_ignored",
                "This is the bound in one dimension: d plays no part.",
                lambda sigma, d: _normal_bound(sigma, 1),
            ),
            *(
                Mistake(
                    "off_by_one",
                    f"This is the bound in d {sign} 1 dimensions.",
                    lambda sigma, d, step=step: _normal_bound(sigma, d + step),
                )
                for sign, step in (("+", 1), ("−", -1))
            ),
            Mistake(
                "wrong_constant",
                "This is d times the bound in one dimension. Densities multiply, so their bounds "
                "do too.",
                lambda sigma, d: d * _normal_bound(sigma, 1),
            ),
            *(
                Mistake(
                    "wrong_constant",
                    "A factor of √(2π) for each coordinate is left over. Both densities have it.",
                    lambda sigma, d, power=power: (
                        _normal_bound(sigma, d) * (2 * np.pi) ** (power * d)
                    ),
                )
                for power in (0.5, -0.5)
            ),
        ),
    ),
    Design(
        "design_proposal",
        cases=lambda pick: [{"target": GivenTarget("two peaks", targets.two_peaks)}],
        area=targets.two_peaks.Z,
        reach=10.0,
        full_marks_at=0.75,
    ),
]
