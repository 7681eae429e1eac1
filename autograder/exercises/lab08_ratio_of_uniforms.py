"""The exercises of lab 8: the ratio of uniforms."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from autograder.checks.densities import GivenTarget, RatioRegion, peak
from autograder.checks.exercise import (
    Case,
    Corner,
    Error,
    MeasuredFormula,
    Mistake,
    Pick,
    Sampler,
    short,
)
from autograder.checks.judging.accept_step import RECTANGLE_TOO_SMALL
from autograder.checks.judging.formula import distance
from autograder.checks.laws import Continuous, Joint, tabulated
from autograder.checks.verdict import Finding
from autograder.exercises.common import SHRINKAGES, outline
from rslab import targets
from rslab.testing.laws import ROUNDING
from rslab.testing.picture import Picture
from rslab.testing.pictures_of_draws import series

Reach = Callable[[np.ndarray], Any]  # how far u reaches along the ray v / u = x

_QUARTER = np.pi / 2
# Which sides are pulled in, and by how much.
_SHRUNK = [pair for s in SHRINKAGES for pair in ((s, s), (1, s), (s, 1))]


def _within(reach: Reach, u_max: float, v_min: float, v_max: float) -> Reach:
    return lambda x: np.minimum(
        np.minimum(reach(x), u_max), np.where(x > 0, v_max, -v_min) / np.abs(x)
    )


def _by_angle(reach: Reach) -> Callable[[np.ndarray], np.ndarray]:
    """Give twice the area that the region has for each unit of angle."""
    return lambda angle: (reach(np.tan(angle)) / np.cos(angle)) ** 2


def _ratio_law(reach: Reach) -> Continuous:
    angles = tabulated(_by_angle(reach), -_QUARTER, _QUARTER)
    return Continuous(lambda x: angles.cdf(np.arctan(x)))


def _region_law(reach: Reach) -> Joint:
    """Return the uniform law on a region that every ray from the origin leaves just once."""
    ratios = _ratio_law(reach)

    def transform(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        u, v = points.T
        return np.column_stack([ratios.cdf(v / u), (u / reach(v / u)) ** 2])

    x = np.tan(np.linspace(-_QUARTER, _QUARTER, 200))
    return Joint(
        2,
        transform,
        ("the angle", "the distance from the origin"),
        lambda p: (p[:, 0] >= 0) & (p[:, 0] <= reach(p[:, 1] / p[:, 0]) * (1 + ROUNDING)),
        "points of the half disc",
        outline(reach(x), x * reach(x)),
    )


def _disc(x: np.ndarray) -> np.ndarray:
    return 1 / np.hypot(1, x)


def _half_disc() -> Joint:
    def margins(points: np.ndarray) -> np.ndarray:
        return stats.semicircular.cdf(points) * [2, 1] - [1, 0]

    return replace(_region_law(_disc), margins=margins)


def _swapped() -> Joint:
    right = _region_law(_disc)
    return Joint(2, lambda p, rng: right.transform(p[:, ::-1], rng), "vu", lambda p: p[:, 1] >= 0)


def _everywhere(x: np.ndarray) -> float:
    return np.inf


def _rectangle(
    target: GivenTarget, low: float, high: float, power: float = 0.5
) -> tuple[float, ...]:
    def extreme(weight: Reach) -> float:
        return peak(lambda x: weight(x) * target(x) ** power, low, high)[1]

    return extreme(np.ones_like), min(0.0, -extreme(np.negative)), max(0.0, extreme(np.positive))


def _room(sides: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """Return how far each side lies outside the least rectangle's, relatively."""
    return (sides - exact) * [1, -1, 1] / np.where(exact == 0, exact[2] - exact[1], np.abs(exact))


def _rectangle_error(answer: Any, target: GivenTarget, low: float, high: float) -> Error:
    exact = _rectangle(target, low, high)
    # A side near 0 may be measured against the rectangle's width, or against its longest side.
    size = min(np.abs(_room(np.array(answer), np.array(exact))).max(), distance(answer, exact))
    return Error(float(size), 1e-3 + ROUNDING)


def _rectangle_fault(answer: Any, target: GivenTarget, low: float, high: float) -> Finding:
    sides, exact = np.array(answer), np.array(_rectangle(target, low, high))
    excess = _room(sides, exact)
    small = excess.min() < -1e-3
    side = ("u_max", "v_min", "v_max")[int(excess.argmin() if small else excess.argmax())]
    x = np.linspace(low, high, 400)
    u = np.sqrt(target(x))
    corners = outline(sides[0] * np.array([0, 1, 1, 0]), sides[[1, 1, 2, 2]])
    layers = [
        series("line", "the region", [0, *u, 0], [0, *(x * u), 0], expected=True),
        series("line", "your rectangle", *corners.T),
    ]
    picture = Picture("The rectangle should just hold the region", "u", "v", layers)
    mistake, text = "rectangle_too_small", f"The region sticks out of your rectangle at `{side}`."
    if small and (sides[1] > 0 or sides[2] < 0):
        text += " It must hold the origin: v_min ≤ 0 ≤ v_max."
    if not small:
        mistake, text = "bound_too_large", f"The rectangle has room to spare at `{side}`."
    return Finding("value", text, mistake, short(tuple(exact)), short(answer), picture)


def _rectangle_cases(pick: Pick) -> list[Case]:
    centre, height = pick(1.0, 0.6, 1.5), pick(9.0, 4.0, 16.0)
    shifted = GivenTarget(
        f"{height:g} × bell at {centre:g}", lambda x: height * targets.bell(x - centre)
    )
    cases = (
        (shifted, -8.0, 10.0),
        (GivenTarget("bell", targets.bell), -10.0, 10.0),
        (GivenTarget("Gamma density", targets.gamma(pick(3.0, 2.5, 5.0))), 0.0, 30.0),
        (GivenTarget("two peaks", targets.two_peaks), -5.0, 5.0),
        (shifted, pick(-0.5, -0.6, -0.3), pick(1.8, 1.6, 1.9)),  # the ends bind
    )
    return [dict(zip(("target", "low", "high"), case, strict=True)) for case in cases]


def _rectangle_corners() -> list[Corner]:
    def corner(about: str, name: str, function: Reach, low: float, high: float) -> Corner:
        return Corner(about, {"target": GivenTarget(name, function), "low": low, "high": high})

    def narrow(at: float) -> Reach:
        return lambda x: targets.bell(100 * x - at)

    def far_bump(x: np.ndarray) -> Any:
        return targets.bell(x) + 0.01 * targets.bell((x + 17) / 0.5)

    return [
        *(
            corner(
                "Here the interval is short, and the target narrow.",
                "a narrow bell",
                narrow(at),
                -0.06,
                0.07,
            )
            for at in (1, -1)
        ),
        corner("Here the whole interval lies above 0.", "flat", lambda x: 0 * x + 0.5, 1, 3),
        corner(
            "Here the whole interval lies below 0, and the target is tiny.",
            "a faint bump",
            lambda x: 1e-12 * targets.bell(x + 4),
            -5.5,
            -2.0,
        ),
        corner(
            "Here the interval is wide, and a low bump far out decides v_min.",
            "bell and a far bump",
            far_bump,
            -70.0,
            90.0,
        ),
    ]


def _in_least_rectangle(target: GivenTarget, low: float, high: float) -> Case:
    u_max, v_min, v_max = (side * (1 + 1e-9) for side in _rectangle(target, low, high))
    return {"target": target, "u_max": u_max, "v_min": v_min, "v_max": v_max}


def _sampler_corners() -> list[Corner]:
    mirrored = GivenTarget("a density on x < 0", lambda x: 0.5 * targets.gamma(2)(-x))
    return [
        Corner(
            "Here the target lies below 0, so v_max is 0.", _in_least_rectangle(mirrored, -40, 0)
        ),
        Corner(
            "Here the sides are integers, and the rectangle is much larger than the region.",
            {"target": GivenTarget("bell", targets.bell), "u_max": 3, "v_min": -9, "v_max": 4},
            n=200,
        ),
    ]


def _sampler_cases(pick: Pick) -> list[Case]:
    centre, height = pick(0.8, 0.5, 1.2), pick(4.0, 2.5, 6.0)
    # The last region nearly fills its rectangle, so a slightly small one moves the rate most.
    boxy = GivenTarget("heavy tails", lambda x: height / (1 + x**6) ** (1 / 3))
    shapes = (
        (GivenTarget(f"bell at {centre:g}", lambda x: height * targets.bell(x - centre)), -10, 10),
        (GivenTarget("Gamma density", targets.gamma(pick(3.0, 2.0, 4.0))), 0, 40),
        (boxy, -1000, 1000),
    )
    return [_in_least_rectangle(*shape) for shape in shapes]


def _sampled(
    power: float = 0.5, u_share: float = 1, v_share: float = 1
) -> Callable[..., Continuous]:
    """Give the law of v / u when u <= target(v / u) ** power is kept, in part of the rectangle."""
    return lambda target, u_max, v_min, v_max: _ratio_law(
        _within(lambda x: target(x) ** power, u_share * u_max, v_share * v_min, v_share * v_max)
    )


def _upside_down(**case: Any) -> Continuous:
    right = _sampled()(**case)
    return Continuous(lambda x: right.cdf(np.zeros(1)) - right.cdf(1 / x) + (x > 0))


def _tested_upside_down(target: GivenTarget, **sides: float) -> Continuous:
    inverted = GivenTarget("", lambda x: target(1 / x))
    return _upside_down(target=inverted, **sides)


def _tested_at_v(target: GivenTarget, u_max: float, v_min: float, v_max: float) -> Continuous:
    v = v_min + (v_max - v_min) * (np.arange(400) + 0.5) / 400
    top, x = np.minimum(np.sqrt(target(v)), u_max), np.tan(np.linspace(-_QUARTER, _QUARTER, 800))
    # For each v, the length of u over which v / u is at most x.
    crossing = np.clip(v / x[:, None], 0, top)
    below = np.where(x[:, None] < 0, crossing, top - crossing).sum(axis=1) / top.sum()
    return Continuous(lambda points: np.interp(np.arctan(points), np.arctan(x), below))


def _coordinate(axis: int) -> Callable[..., Continuous]:
    """Give the law of u (axis 0) or v (axis 1) alone, over the region."""

    def law(target: GivenTarget, u_max: float, v_min: float, v_max: float) -> Continuous:
        edges = np.linspace(0, u_max, 301), np.linspace(v_min, v_max, 301)
        u, v = np.meshgrid(*((side[1:] + side[:-1]) / 2 for side in edges))
        area = np.cumsum([0, *(u * u <= target(v / u)).sum(axis=axis)])
        return Continuous(lambda x: np.interp(x, edges[axis], area / area[-1]))

    return law


def _acceptance(target: GivenTarget, u_max: float, v_min: float, v_max: float) -> float:
    angles = _QUARTER * (np.arange(-20_000, 20_000) + 0.5) / 20_000
    area = _QUARTER * _by_angle(lambda x: np.sqrt(target(x)))(angles).mean()
    return area / (u_max * (v_max - v_min))


EXERCISES = [
    Sampler(
        "sample_half_disc",
        law=_half_disc,
        acceptance=lambda: np.pi / 4,
        acceptance_name="region / rectangle",
        bound_is_given=True,
        mistakes=[
            Mistake(
                "never_rejects",
                "The points fill the whole rectangle. Keep only those in the disc.",
                lambda: _region_law(_within(_everywhere, 1, -1, 1)),
            ),
            Mistake("return_form", "The columns are swapped: u comes first, then v.", _swapped),
            *(
                Mistake(
                    "rectangle_too_small",
                    RECTANGLE_TOO_SMALL,
                    lambda u=u, v=v: _region_law(_within(_disc, u, -v, v)),
                )
                for u, v in _SHRUNK
            ),
            Mistake(
                "square_root",
                "The points fill a triangle. The test needs the squares of u and v.",
                lambda: _region_law(lambda x: 1 / (1 + np.abs(x))),
            ),
            Mistake(
                "branch_dropped",
                "v is never negative. It runs from −1 to 1.",
                lambda: _region_law(_within(_disc, 1, 0, 1)),
            ),
        ],
    ),
    Sampler(
        "cauchy_from_disc",
        law=lambda: stats.cauchy(),
        ratio_region=lambda: RatioRegion(lambda x: _disc(x) ** 2, 1, -1, 1),
        numbers_per_draw=2,
        draws=75_000,
        mistakes=[
            Mistake(
                "never_rejects",
                "These are ratios of points from the whole rectangle. Keep only those in the disc.",
                lambda: _ratio_law(_within(_everywhere, 1, -1, 1)),
            ),
            *(
                Mistake(
                    "rectangle_too_small",
                    RECTANGLE_TOO_SMALL,
                    lambda u=u, v=v: _ratio_law(_within(_disc, u, -v, v)),
                )
                for u, v in _SHRUNK
                if u != v or u > 0.75  # a smaller rectangle of the same shape rejects nothing
            ),
            Mistake(
                "branch_dropped",
                "No draw is negative. v runs from −1 to 1.",
                lambda: stats.halfcauchy(),
            ),
            Mistake(
                "uniform_returned",
                "The draws are v. They should be v / u.",
                lambda: stats.semicircular(),
            ),
            Mistake(
                "square_root",
                "These are ratios of points from a triangle. The test needs the squares of u and "
                "v.",
                lambda: _ratio_law(lambda x: 1 / (1 + np.abs(x))),
            ),
        ],
    ),
    MeasuredFormula(
        "rou_rectangle",
        cases=_rectangle_cases,
        corners=_rectangle_corners,
        value=_rectangle,
        error=_rectangle_error,
        fault=_rectangle_fault,
        tolerance=1e-3,
        ready_made=("rslab.bounding_rectangle",),
        mistakes=[
            Mistake(
                "square_root",
                "The square root of the target is missing.",
                lambda **case: _rectangle(**case, power=1),
            ),
            Mistake(
                "square_root",
                "The square root of the target is missing from u_max.",
                lambda **case: (_rectangle(**case, power=1)[0], *_rectangle(**case)[1:]),
            ),
            Mistake(
                "square_root",
                "The square root of the target is missing from v_min and v_max.",
                lambda **case: (_rectangle(**case)[0], *_rectangle(**case, power=1)[1:]),
            ),
            Mistake(
                "parameters_swapped",
                "The order is (u_max, v_min, v_max).",
                lambda **case: tuple(np.array(_rectangle(**case))[[0, 2, 1]]),
            ),
            Mistake(
                "sign",
                "v_min has lost its sign. It is never above 0.",
                lambda **case: tuple(np.abs(_rectangle(**case))),
            ),
            Mistake(
                "sign",
                "v_min is taken to be −v_max. The region need not be symmetric.",
                lambda **case: tuple(np.array(_rectangle(**case))[[0, 2, 2]] * [1, -1, 1]),
            ),
            Mistake(
                "bound_too_large",
                "v_min and v_max are the ends times u_max. Each x goes with the target at that x.",
                lambda target, low, high: tuple(
                    _rectangle(target, low, high)[0] * np.array([1, low, high])
                ),
            ),
        ],
    ),
    Sampler(
        "ratio_of_uniforms",
        cases=_sampler_cases,
        corners=_sampler_corners,
        law=_sampled(),
        acceptance=_acceptance,
        acceptance_name="region / rectangle",
        bound_is_given=True,
        ratio_region=RatioRegion,
        mistakes=[
            Mistake("reciprocal", "The draws are u / v. They should be v / u.", _upside_down),
            Mistake("reciprocal", "The ratio is u / v. It should be v / u.", _tested_upside_down),
            Mistake("uniform_returned", "The draws are u. They should be v / u.", _coordinate(0)),
            Mistake("uniform_returned", "The draws are v. They should be v / u.", _coordinate(1)),
            Mistake(
                "square_root", "u is compared with the target, not with its root.", _sampled(1)
            ),
            Mistake("square_root", "The square is on the wrong side of the test.", _sampled(2)),
            Mistake("square_root", "u is squared and the target's root taken too.", _sampled(0.25)),
            Mistake(
                "never_rejects",
                "Every point of the rectangle is kept. Test whether it lies in the region.",
                lambda target, **sides: _ratio_law(_within(_everywhere, **sides)),
            ),
            Mistake(
                "parameter_ignored",
                "u is drawn from (0, 1), whatever `u_max` is.",
                lambda target, u_max, v_min, v_max: _sampled()(target, 1, v_min, v_max),
            ),
            *(
                Mistake("rectangle_too_small", RECTANGLE_TOO_SMALL, _sampled(0.5, u, v))
                for u, v in _SHRUNK
            ),
            Mistake(
                "parameter_ignored",
                "v is drawn from (0, v_max): `v_min` plays no part.",
                lambda target, u_max, v_min, v_max: _sampled()(target, u_max, 0, v_max),
            ),
            Mistake(
                "different_points",
                "The target is evaluated at v. It belongs at v / u.",
                _tested_at_v,
            ),
        ],
    ),
]
