"""The exercises of lab 4: rejection sampling."""

from collections.abc import Callable
from typing import Any

import numpy as np

from autograder.checks.densities import AcceptRule, GivenTarget, Proposal, peak
from autograder.checks.exercise import Case, Corner, Mistake, Pick, Sampler
from autograder.checks.laws import Discrete, Joint, quantile_grid, tabulated
from autograder.exercises.common import BETA, NORMAL, SHRINKAGES, outline
from rslab import targets
from rslab.testing.laws import ROUNDING


def _under(curve: Callable[[Any], Any], low: float, high: float) -> Joint:
    """Return the uniform law on the region under a curve."""
    margin, top = tabulated(curve, low, high), peak(curve, low, high)[1]

    def inside(points: np.ndarray) -> np.ndarray:
        x, y = points.T
        return (low <= x) & (x <= high) & (y >= 0) & (y <= curve(x) + ROUNDING * top)

    x = np.linspace(low, high, 200)
    return Joint(
        2,
        lambda p, rng: np.column_stack([margin.cdf(p[:, 0]), p[:, 1] / curve(p[:, 0])]),
        ("x", "the height as a share of the curve's"),
        inside,
        "points under the curve",
        outline([low, *x, high], [0, *curve(x), 0]),
    )


def _capped(cap: Callable[[float], float]) -> Callable[..., Joint]:
    return lambda pdf, low, high, height: _under(
        lambda x: np.minimum(pdf(x), cap(height)), low, high
    )


def _curves(pick: Pick) -> list[Case]:
    low, width = pick(-1.0, -2.0, -0.5), pick(4.0, 3.0, 5.0)
    top, high = 1 / (0.85 * width), low + width

    def plateau(x: Any) -> Any:
        """A trapezium, whose flat top shows at once if a box is a little too low."""
        ramp = np.minimum((x - low) / (0.1 * width), (high - x) / (0.2 * width))
        return top * np.maximum(np.minimum(ramp, 1.0), 0.0)

    return [
        {"pdf": BETA, "low": 0.0, "high": 1.0, "height": pick(1.5, 1.5, 2.0)},
        {"pdf": GivenTarget("trapezium", plateau), "low": low, "high": high, "height": top},
    ]


def _curve_corners() -> list[Corner]:
    spike = GivenTarget("a narrow peak", lambda x: 30 * targets.bell((x + 4.3) / 0.02) + 0.02)
    slope = GivenTarget("a high slope", lambda x: 1e6 * targets.bell(x / 100))
    return [
        Corner(
            "Here the ends are negative integers, and the curve fills under 1% of a tall box.",
            {"pdf": spike, "low": -9, "high": -2, "height": 31},
            n=200,
            tries=135,
        ),
        Corner(
            "Here the curve is very high, and goes on beyond both ends.",
            {"pdf": slope, "low": 50.0, "high": 200.0, "height": 1e6},
            tries=3,
        ),
    ]


def _swapped(pdf: GivenTarget, low: float, high: float, height: float) -> Joint:
    right = _under(pdf, low, high)
    return Joint(2, lambda p, rng: right.transform(p[:, ::-1], rng), right.names)


def _columns_even(pdf: GivenTarget, low: float, high: float, height: float) -> Joint:
    def transform(p: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.column_stack([(p[:, 0] - low) / (high - low), p[:, 1] / pdf(p[:, 0])])

    return Joint(2, transform, ("x", "y"))


def _on_the_curve(pdf: GivenTarget, low: float, high: float, height: float) -> Joint:
    margin = tabulated(pdf, low, high)
    return Joint(
        2,
        lambda p, rng: margin.cdf(p[:, :1]),
        "x",
        lambda p: np.isclose(p[:, 1], pdf(p[:, 0]), atol=0),
    )


def _above(pdf: GivenTarget, low: float, high: float, height: float) -> Joint:
    gap = _under(lambda x: np.maximum(height - pdf(x), 0), low, high)
    return Joint(2, lambda p, rng: gap.transform([0, height] + p * [1, -1], rng), gap.names)


def _pair(target: GivenTarget, proposal: Proposal, M: float) -> Case:
    return {"target": target, "proposal": proposal, "M": M}


def _pair_corners(about: str, target: GivenTarget, proposal: Proposal, M: int) -> list[Corner]:
    """Return two corners: one that keeps every proposal, and one with this large `M`.

    `proposal.pdf` should be near 1, so that an answer that leaves it out is not also slow.
    """
    return [
        Corner(
            "Here the proposal is the target, and M is the integer 1.",
            _pair(NORMAL, Proposal("normal"), 1),
        ),
        Corner(about, _pair(target, proposal, M), n=200, tries=M),
    ]


def _pairs(pick: Pick) -> list[Case]:
    # The last envelope is snug but never touched, so a slightly wrong M moves its rate most.
    return [
        _pair(BETA, Proposal("normal", 0.5, 0.25), pick(1.3, 1.3, 1.6)),
        _pair(
            GivenTarget("Gamma(3, 1)", targets.gamma(3)),
            Proposal("exponential", 0, 3),
            pick(2.5, 1.9, 2.8),
        ),
        _pair(NORMAL, Proposal("normal", 0, 1.03), pick(1.06, 1.055, 1.07)),
    ]


def _trials(success: float) -> Discrete:
    if success >= 1:
        return Discrete([1], first=1)
    trials = np.arange(int(40 / -np.log1p(-success)) + 2)
    return Discrete(success * (1 - success) ** trials, first=1)


def _trials_with(chance: Callable[..., np.ndarray]) -> Callable[..., Discrete]:
    """Give the law of the counts when a proposal is kept with `chance(right_chance, M, q)`."""

    def law(target: GivenTarget, proposal: Proposal, M: float) -> Discrete:
        x = quantile_grid(proposal)
        right = AcceptRule(target, proposal, M).chance(x)
        return _trials(max(np.clip(chance(right, M, proposal.pdf(x)), 0, 1).mean(), 1e-4))

    return law


EXERCISES = [
    Sampler(
        "sample_under_curve",
        cases=_curves,
        corners=_curve_corners,
        law=lambda pdf, low, high, height: _under(pdf, low, high),
        mistakes=[
            Mistake(
                "never_rejects",
                "The points fill the whole box. Keep only those under the curve.",
                lambda pdf, low, high, height: _under(lambda x: 0 * x + height, low, high),
            ),
            Mistake("ratio_inverted", "You keep the points above the curve.", _above),
            Mistake(
                "return_form",
                "The columns are swapped: x comes first, then the height.",
                _swapped,
            ),
            Mistake(
                "never_rejects",
                "x is uniform, with a height drawn under the curve at x. Points then crowd where "
                "the curve is low. Draw from the whole box, and reject.",
                _columns_even,
            ),
            Mistake(
                "bound_forgotten",
                "The heights stop at 1, whatever `height` is.",
                _capped(lambda height: 1.0),
            ),
            *(
                Mistake(
                    "bound_too_small",
                    "The top of the region is missing: your box is lower than `height`.",
                    _capped(lambda height, share=share: share * height),  # type: ignore[misc]
                )
                for share in SHRINKAGES
            ),
            Mistake(
                "coordinates_dependent",
                "The points lie on the curve. Return the height that you drew, not pdf(x).",
                _on_the_curve,
            ),
        ],
    ),
    Sampler(
        "rejection_sample",
        cases=_pairs,
        corners=lambda: _pair_corners(
            "Here M is large, so nearly every proposal is rejected.",
            BETA,
            Proposal("cauchy", 0.3, 0.3),
            130,
        ),
        law=lambda target, proposal, M: target.function,
        acceptance=lambda target, proposal, M: 1 / M,
        envelope=AcceptRule,
    ),
    Sampler(
        "count_trials",
        cases=_pairs,
        corners=lambda: [
            *_pair_corners(
                "Here M is large, so a run of rejections can be longer than a batch, and must be "
                "carried into the next.",
                # Here x all but decides the test, which shows if proposals are used again.
                GivenTarget("a spike", Proposal("normal", 0, 0.00081).pdf),
                Proposal("normal", 0, 0.4),
                500,
            ),
            Corner(
                "Here every proposal has the same small chance, so the uniforms alone decide.",
                _pair(GivenTarget("flat", Proposal("uniform").pdf), Proposal("uniform"), 40),
                n=300,
                tries=40,
            ),
        ],
        law=lambda target, proposal, M: _trials(1 / M),
        draws=42_000,
        mistakes=[
            Mistake(
                "bound_forgotten",
                "The counts are those of a test with no M in it.",
                _trials_with(lambda chance, M, q: chance * M),
            ),
            Mistake(
                "ratio_inverted",
                "The counts run up to the first rejection, not the first acceptance.",
                _trials_with(lambda chance, M, q: 1 - chance),
            ),
            Mistake(
                "never_rejects",
                "Every first proposal is accepted. Is the ratio upside down?",
                lambda target, proposal, M: Discrete([1], first=1),
            ),
            Mistake(
                "proposal_density_missing",
                "The counts are those of a test with no q(x) in it.",
                _trials_with(lambda chance, M, q: chance * q),
            ),
            Mistake(
                "ratio_inverted",
                "The counts are those of a test that multiplies by q(x). Mind the brackets: p / "
                "(M * q).",
                _trials_with(lambda chance, M, q: chance * q * q),
            ),
            *(
                Mistake(
                    "bound_too_small" if factor < 1 else "bound_too_large",
                    "The counts are geometric, but for a bound that is "
                    f"{'smaller' if factor < 1 else 'larger'} than the M passed in.",
                    _trials_with(lambda chance, M, q, factor=factor: chance / factor),
                )
                for factor in (*SHRINKAGES, 1.02, 1.05, 1.1, 1.2, 1.5, 2)
            ),
        ],
    ),
]
