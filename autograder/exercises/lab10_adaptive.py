"""The exercises of lab 10: squeezes, and adaptive rejection."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from autograder.checks.densities import AcceptRule, GivenTarget, Proposal
from autograder.checks.exercise import Case, Corner, Formula, Mistake, Pick, Sampler, SqueezeSampler
from autograder.checks.laws import Continuous, law_of_kept, quantile_grid, tabulated
from autograder.exercises.common import BETA, INTEGERS, NORMAL, SIGNS
from rslab import targets
from rslab.hull import Hull


@dataclass(frozen=True)
class _Uncounted:
    """A function to pass to an answer, whose evaluations are not counted."""

    name: str
    function: Callable[[Any], Any]

    def __call__(self, x: Any) -> Any:
        return self.function(x if isinstance(x, float) else np.asarray(x, float)[()])

    def __repr__(self) -> str:
        return f"<{self.name}>"


def _squeezed(target: GivenTarget, squeeze: _Uncounted, proposal: Proposal, M: float) -> Case:
    return {"target": target, "squeeze": squeeze, "proposal": proposal, "M": M}


def _bell(height: float) -> GivenTarget:
    name = "exp(-x²/2)" if height == 1 else f"{height:g} exp(-x²/2)"
    return GivenTarget(name, lambda x: height * targets.bell(x), height * targets.bell.Z)


def _part_of(target: GivenTarget, share: float) -> _Uncounted:
    return _Uncounted(f"{share:g} of the target", lambda x: share * target(x))


def _squeezes(pick: Pick) -> list[Case]:
    height = pick(40.0, 20.0, 60.0)
    tent = _Uncounted("a tent", lambda x: 1.5 - 3 * np.abs(x - 0.5))
    # The last squeeze leaves so little undecided that no large batch can hide a wasted evaluation.
    return [
        _squeezed(
            _bell(1),
            _Uncounted("1 - x²/2", lambda x: 1 - x * x / 2),
            Proposal("laplace"),
            pick(3.4, 3.3, 3.8),
        ),
        _squeezed(BETA, tent, Proposal("normal", 0.5, 0.25), pick(1.3, 1.3, 1.6)),
        _squeezed(
            _bell(height),
            _part_of(_bell(height), 0.99),
            Proposal("normal", 0, 1.03),
            round(2.6 * height, 2),
        ),
    ]


def _squeeze_corners() -> list[Corner]:
    faint = _bell(1e-12)
    return [
        Corner(
            "Here the squeeze accepts every proposal, and M is the integer 1.",
            _squeezed(NORMAL, _Uncounted("N(0, 1)", targets.normal), Proposal("normal"), 1),
        ),
        Corner(
            "Here the squeeze is zero everywhere, and M is large.",
            _squeezed(NORMAL, _Uncounted("zero", lambda x: 0.0 * x), Proposal("cauchy"), 40),
            n=200,
        ),
        Corner(
            "Here the target, the squeeze and M are all tiny.",
            _squeezed(faint, _part_of(faint, 0.5), Proposal("laplace"), 3.4e-12),
            n=1000,
        ),
    ]


def _chances(
    target: GivenTarget, squeeze: _Uncounted, proposal: Proposal, M: float
) -> list[np.ndarray]:
    """Return squeeze / envelope, target / envelope and the envelope, on a `quantile_grid`."""
    x = quantile_grid(proposal)
    envelope = M * proposal.pdf(x)
    return [np.maximum(squeeze(x), 0) / envelope, target(x) / envelope, envelope]


def _undecided(**case: Any) -> float:
    return min(1.0001 - _chances(**case)[0].mean(), 1.0)  # rounded up, to allow for the grid


def _squeeze_mistake(code: str, message: str, chance: Callable[..., np.ndarray]) -> Mistake:
    """Declare a mistake that keeps a proposal with `chance`, which takes what `_chances` gives."""

    def law(**case: Any) -> Continuous | None:
        kept = np.clip(chance(*_chances(**case)), 0, 1)
        return None if kept.sum() < 1 else law_of_kept(case["proposal"], kept)

    return Mistake(code, message, law)


def _step_law(edges: Any, masses: Any) -> Continuous:
    """Return the law that spreads each step's mass evenly over that step."""
    levels = np.append(0, np.cumsum(masses)) / np.sum(masses)
    cuts = np.unique(levels[(levels > 1e-3) & (levels < 1 - 1e-3)])[:24].tolist()
    return Continuous(lambda x: np.interp(x, edges, levels), edges[0], edges[-1], cuts or [0.5])


@dataclass(frozen=True)
class _Steps(Continuous):
    """A law with no mass inside its `gaps`."""

    gaps: tuple[tuple[float, float], ...] = ()

    @property
    def support(self) -> str:
        return "values on the steps of positive height"

    def outside(self, x: np.ndarray) -> np.ndarray:
        in_gaps = [(low + 1e-9 < x) & (x < high - 1e-9) for low, high in self.gaps]
        return np.any([super().outside(x), *in_gaps], axis=0)


def _under_steps(edges: Any, heights: Any) -> _Steps:
    law = _step_law(edges, np.diff(edges) * np.asarray(heights, float))
    gaps = tuple((edges[j], edges[j + 1]) for j in np.flatnonzero(np.equal(heights, 0)))
    return _Steps(law.cdf, law.low, law.high, law.cuts, gaps)


def _placed_wrongly(edges: Any, heights: Any, width: float | None) -> Continuous:
    """Return the law when the step is chosen rightly, but the draw is misplaced in it.

    Every step is given one `width`. If that is None, the uniform that chose it places the draw.
    """
    levels = _under_steps(edges, heights).cdf(np.asarray(edges))
    masses, starts, widths = np.diff(levels), np.asarray(edges[:-1]), np.diff(edges)
    if width is None:
        starts, widths = starts + widths * levels[:-1], widths * np.maximum(masses, 1e-9)
    spans = width or widths
    return Continuous(lambda x: np.clip((x[..., None] - starts) / spans, 0, 1) @ masses)


def _staircases(pick: Pick) -> list[Case]:
    return [
        {
            "edges": np.array([-1.0, pick(0.2, 0.1, 0.3), 0.5, 2.0, pick(5.0, 4.0, 6.0)]),
            "heights": np.array([2.0, pick(6.5, 5.0, 8.0), 0.0, 1.0]),
        },
        {
            "edges": [pick(-7.5, -8.0, -7.0), -6.0, -5.75, -3.0, -2.5, -1.0],
            "heights": [0.0, pick(0.3, 0.2, 0.4), 0.02, 0.1, 0.0],
        },
    ]


def _staircase_corners() -> list[Corner]:
    def corner(about: str, edges: Any, heights: Any) -> Corner:
        return Corner(about, {"edges": edges, "heights": heights}, n=1000)

    many = np.arange(301.0)
    return [
        corner(INTEGERS, [0, 1, 4, 6], [3, 1, 2]),
        corner(
            "Here the arguments are arrays of integers, and two steps in a row are zero.",
            np.array([-3, -1, 0, 4, 5]),
            np.array([1, 0, 0, 5]),
        ),
        corner("Here there is only one step.", [2.0, 2.5], [7.0]),
        corner("Here the heights are tiny.", [0.0, 1.0, 3.0, 3.5], [3e-20, 1e-20, 4e-20]),
        corner(
            "Here a very narrow, very high step holds half the mass.",
            [-1000.0, 0.0, 1e-9, 3000.0],
            [1e6, 4e18, 1e6],
        ),
        corner("Here there are 300 steps.", many**2, many[:-1] % 3),
    ]


def _on_curve(
    h: Callable[[Any], Any], slope: Callable[[Any], Any], points: list[Any], kind: Any = np.array
) -> Case:
    x = np.array(points)
    return {
        "points": kind(points),
        "values": kind(h(x).tolist()),
        "slopes": kind(slope(x).tolist()),
    }


def _tangents(pick: Pick) -> list[Case]:
    shift = pick(0.5, 0.1, 0.9)
    return [
        _on_curve(lambda x: x - np.exp(x), lambda x: 1 - np.exp(x), [-2.0, shift, 1.5]),
        _on_curve(lambda x: 3 * np.log(x) - x, lambda x: 3 / x - 1, [shift, 2.0, 3.0, 7.5, 12.0]),
        _on_curve(lambda x: 2 - x**4 / 4, lambda x: -(x**3), [-3 - shift, -2.5, -1.0, 2.0], list),
    ]


def _tangent_corners() -> list[Corner]:
    def ramp(x: np.ndarray) -> np.ndarray:
        return np.minimum(np.minimum(2 * x + 7, 1.0), 4 - x)

    def ramp_slope(x: np.ndarray) -> np.ndarray:
        return np.select([x < -3, x < 3], [2.0, 0.0], -1.0)

    return [
        Corner(
            "Here there are only two points, and both slopes are negative.",
            _on_curve(lambda x: -np.exp(x), lambda x: -np.exp(x), [1.0, 2.0]),
        ),
        Corner(INTEGERS, _on_curve(lambda x: -(x**4), lambda x: -4 * x**3, [-2, 1, 2, 5])),
        Corner(
            "Here some neighbouring slopes are equal, and some are not.",
            _on_curve(ramp, ramp_slope, [-8.0, -5.0, -1.0, 2.5, 4.0, 9.0]),
        ),
        Corner(
            "Here the arguments are lists of integers, and all the slopes are equal.",
            _on_curve(lambda x: 1 - 2 * x, lambda x: 0 * x - 2, [1, 2, 7], list),
        ),
        Corner(
            "Here the curve is very wide, so the slopes are small, but they are not equal.",
            _on_curve(lambda x: 3 * np.log(x) - 900, lambda x: 3 / x, [1e4, 3e4, 1e5]),
        ),
    ]


def _crossings(points: Any, values: Any, slopes: Any) -> np.ndarray:
    def meeting(j: int) -> float:
        def gap(x: float) -> float:
            left, right = (values[i] + slopes[i] * (x - points[i]) for i in (j, j + 1))
            return left - right

        if slopes[j] == slopes[j + 1]:
            return np.mean(points[j : j + 2])
        return optimize.brentq(gap, -1e12, 1e12)

    return np.array([meeting(j) for j in range(len(points) - 1)])


def _crossing_mistake(code: str, message: str, gives: Callable[..., np.ndarray]) -> Mistake:
    """Declare a mistake whose `gives` takes the right result, then the arguments as arrays."""
    return Mistake(
        code, message, lambda **case: gives(_crossings(**case), *map(np.asarray, case.values()))
    )


@dataclass(frozen=True)
class _LogConcave:
    """A standard shape, whose density is negligible outside [`low`, `high`]."""

    name: str
    h: Callable[[Any], Any]
    slope: Callable[[Any], Any]
    low: float
    high: float


@dataclass(frozen=True, repr=False)
class _LogTarget(GivenTarget):
    low: float = 0.0
    high: float = 0.0


_NORMAL = _LogConcave("-z²/2", lambda z: -z * z / 2, lambda z: -z, -9, 9)
_LAPLACE = _LogConcave("-|z|", lambda z: -abs(z), lambda z: -np.sign(z), -38, 38)
_QUARTIC = _LogConcave("z - z⁴/4", lambda z: z - z**4 / 4, lambda z: 1 - z**3, -4, 4.5)
_SKEWED = _LogConcave(
    "2z - 9 log(1 + exp(z))",
    lambda z: 2 * z - 9 * np.logaddexp(0, z),
    lambda z: 2 - 9 * special.expit(z),
    -21,
    7,
)


def _placed(
    shape: _LogConcave, points: Any, loc: float = 0, scale: float = 1, level: float = 0
) -> Case:
    name = shape.name + (f" {'-+'[level > 0]} {abs(level):g}" if level else "")
    if (loc, scale) == (0, 1):
        name = name.replace("z", "x")
    else:
        name += f", for z = (x {'+-'[loc >= 0]} {abs(loc):g}) / {scale:g}"
    reach = {"low": loc + scale * shape.low, "high": loc + scale * shape.high}
    return {
        "log_target": _LogTarget(name, lambda x: shape.h((x - loc) / scale) + level, **reach),
        "slope": _Uncounted("its slope", lambda x: shape.slope((x - loc) / scale) / scale),
        "points": points,
    }


def _log_concave(pick: Pick) -> list[Case]:
    loc = pick(3.0, 2.0, 6.0)
    # The last starts so near its peak that a proposal wrongly kept is far out.
    return [
        _placed(_NORMAL, np.array([pick(-1.5, -1.7, -1.3), 0.25, 1.5])),
        _placed(_SKEWED, [-3.0, pick(-1.0, -1.1, -0.9), 0.0], level=pick(5.0, 3.0, 8.0)),
        _placed(_QUARTIC, [loc - 1, loc + 2.03], loc, 2),
    ]


def _log_concave_corners() -> list[Corner]:
    return [
        Corner(
            "Here the starting points are very close to the peak, so the first hull is far too "
            "wide, and its squeeze covers almost nothing.",
            _placed(_NORMAL, [-0.03, 0.05]),
            n=4000,
        ),
        Corner(
            "Here the log-density is near -2000, so its exponential is 0 in floating point.",
            _placed(_NORMAL, [-0.02, 4.0], level=-2000),
        ),
        Corner(
            "Here the log-density is near 2000, so its exponential overflows.",
            _placed(_NORMAL, [-4.0, 0.02], level=2000),
        ),
        Corner(
            "Here the points are integers, and one of them is the peak.",
            _placed(_NORMAL, np.array([-1, 0, 1])),
        ),
        Corner("Here the log-density has a kink, and is straight.", _placed(_LAPLACE, [-1, 2])),
        Corner(
            "Here the target is very narrow, and far from zero.",
            _placed(_NORMAL, [-500.00002, -499.99999], -500, 1e-5),
        ),
        Corner("Here the target is very wide.", _placed(_SKEWED, [-3e6, 1e5], scale=1e6)),
    ]


class _Bulk(Continuous):
    """A law on the whole line, with under 1e-16 of its mass outside [`low`, `high`]."""

    @property
    def support(self) -> str:
        return f"values in [{self.low:.8g}, {self.high:.8g}], as the target is negligible beyond"


def _exponential_of(log_target: _LogTarget, **case: Any) -> Continuous:
    def density(x: np.ndarray) -> np.ndarray:
        h = log_target(x)
        return np.exp(h - h.max())

    ends = log_target.low, log_target.high
    return _Bulk(tabulated(density, *ends).cdf, *ends)


def _hull_gaps(
    evaluated: np.ndarray, bulk: np.ndarray, log_target: _LogTarget, slope: _Uncounted, points: Any
) -> tuple[float, float]:
    """Return two shares of the area in `bulk`: from chords to target, and target to tangents."""
    known = np.append(points, evaluated[np.abs(evaluated) < 1e6])
    hull = Hull(known, log_target(known), slope(known))
    x = np.linspace(bulk[0], bulk[1], 1001)
    lower, target, upper = (np.exp(f(x)).sum() for f in (hull.lower, log_target, hull.upper))
    safe = 0.96 / upper  # which allows for the grid, and for the 2% of the mass outside `bulk`
    return safe * (target - lower), safe * (upper - target)


EXERCISES = [
    SqueezeSampler(
        "squeezed_rejection",
        cases=_squeezes,
        corners=_squeeze_corners,
        law=lambda target, **case: target.function if target is BETA else targets.normal,
        acceptance=lambda target, M, **case: target.area / M,
        envelope=lambda target, squeeze, proposal, M: AcceptRule(target, proposal, M),
        undecided=_undecided,
        mistakes=[
            _squeeze_mistake(
                "second_uniform",
                "The second test draws a fresh uniform. Both must look at the same height.",
                lambda s, p, envelope: s + (1 - s) * p,
            ),
            _squeeze_mistake(
                "squeeze_misused",
                "Only the proposals under the squeeze are kept. Those above it need the target, "
                "and any that pass it must keep their places among the draws.",
                lambda s, p, envelope: s,
            ),
            _squeeze_mistake(
                "squeeze_misused",
                "The proposals that the squeeze accepts are left out of the draws.",
                lambda s, p, envelope: p - s,
            ),
            _squeeze_mistake(
                "squeeze_misused",
                "The squeeze is compared with the bare uniform, not with the height u M q(x).",
                lambda s, p, envelope: np.maximum(s * envelope, p),
            ),
            _squeeze_mistake(
                "ratio_inverted",
                "The second test is the wrong way round, and keeps the points above the target.",
                lambda s, p, envelope: s + 1 - p,
            ),
        ],
    ),
    Sampler(
        "sample_steps",
        cases=_staircases,
        corners=_staircase_corners,
        law=_under_steps,
        may_use=SIGNS,
        mistakes=[
            Mistake(
                "widths_forgotten",
                "A step is chosen by its height alone. Its chance must follow its area.",
                lambda edges, heights: _step_law(edges, heights),
            ),
            Mistake(
                "widths_forgotten",
                "A step is chosen by its height over its width. Its chance must follow its area.",
                lambda edges, heights: _step_law(edges, heights / np.diff(edges)),
            ),
            Mistake(
                "parameter_ignored",
                "The draws are uniform between the outer edges, whatever the heights.",
                lambda edges, heights: _step_law(edges, np.diff(edges)),
            ),
            Mistake(
                "parameter_ignored",
                "Every step is equally likely, whatever its area.",
                lambda edges, heights: _step_law(edges, np.ones(len(heights))),
            ),
            Mistake(
                "dependent",
                "The uniform that chose the step also places the draw in it.",
                lambda edges, heights: _placed_wrongly(edges, heights, None),
            ),
            Mistake(
                "wrong_scale",
                "A draw lies up to 1 past its step's left edge, however wide the step is.",
                lambda edges, heights: _placed_wrongly(edges, heights, 1.0),
            ),
        ],
    ),
    Formula(
        "tangent_crossings",
        cases=_tangents,
        corners=_tangent_corners,
        value=_crossings,
        mistakes=[
            _crossing_mistake(
                "approximate",
                "These are the midpoints, which are the crossings only for a parabola.",
                lambda right, x, h, slope: (x[:-1] + x[1:]) / 2,
            ),
            _crossing_mistake(
                "term_missing",
                "These are distances from the left point of each pair, not positions.",
                lambda right, x, h, slope: right - x[:-1],
            ),
            _crossing_mistake(
                "return_form",
                "These are the heights at which the tangents meet. Return where they meet.",
                lambda right, x, h, slope: h[:-1] + slope[:-1] * (right - x[:-1]),
            ),
            _crossing_mistake(
                "term_missing",
                "Each line has its value at 0, where it should have it at its own point.",
                lambda right, x, h, slope: _crossings(0 * x, h, slope),
            ),
            _crossing_mistake(
                "sign",
                "The terms in `points` have the wrong sign.",
                lambda right, x, h, slope: _crossings(-x, h, slope),
            ),
            _crossing_mistake(
                "sign",
                "The terms in `values` have the wrong sign.",
                lambda right, x, h, slope: _crossings(x, -h, slope),
            ),
        ],
    ),
    SqueezeSampler(
        "adaptive_rejection",
        cases=_log_concave,
        corners=_log_concave_corners,
        law=_exponential_of,
        may_use=("exponential",),
        draws=90_000,
        budget=2000,
        gaps=_hull_gaps,
    ),
]
