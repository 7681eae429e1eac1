"""The exercises of lab 2: laws made by transforming and summing other draws."""

from collections.abc import Callable

import numpy as np
from scipy import special, stats

from autograder.checks.exercise import Corner, Mistake, Sampler
from autograder.checks.laws import Continuous, Joint
from autograder.exercises.common import INTEGERS, NORMAL_CIRCLE, RATE_FOR_SCALE, outline

_NORMAL_PAIR = Joint(
    2,
    lambda x, rng: special.ndtr(x),
    ("the first coordinate", "the second coordinate"),
    outline=outline(*NORMAL_CIRCLE),
    margins=lambda x: special.chdtr(2, np.square(x).sum(axis=1, keepdims=True)),
)


def _polar(radius_cdf: Callable[[np.ndarray], np.ndarray], turn: float = 2 * np.pi) -> Joint:
    """Return the law of points at an angle uniform on (0, turn), measured from either axis."""

    def transform(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        angles = np.arctan2(x[:, ::-1], x).T % (2 * np.pi)
        angle = min(angles, key=np.max)
        return np.column_stack([radius_cdf(np.hypot(*x.T)), angle / turn])

    return Joint(2, transform, ("the radius", "the angle"))


def _squared_radius(mean: float) -> Callable[[np.ndarray], np.ndarray]:
    return lambda r: -np.expm1(-r * r / mean)


def _two_radii() -> Joint:
    """Return the law of a pair with one angle but two radii. Only its length is tested."""
    angle = (np.arange(100)[:, None] + 0.5) / 100 * np.pi / 4
    a, b = 2 * np.cos(angle) ** 2, 2 * np.sin(angle) ** 2
    squares = np.linspace(0, 7, 1401) ** 2
    # A sum of two exponentials, with means a and b.
    beyond = np.mean((a * np.exp(-squares / a) - b * np.exp(-squares / b)) / (a - b), axis=0)

    def transform(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return 1 - np.interp(np.square(x).sum(axis=1, keepdims=True), squares, beyond)

    return Joint(2, transform, ("the radius",))


def _squared_uniforms(df: int) -> Continuous:
    """Return the law of a sum of `df` squared uniforms, by convolution on a grid."""
    cells = 2000
    masses = np.diff(np.sqrt(np.linspace(0, 1, cells + 1)))
    if df == 1:
        return Continuous(np.sqrt, 0, 1)
    total = np.fft.irfft(np.fft.rfft(masses, df * cells) ** df)
    ends = (np.arange(len(total)) + (df + 1) / 2) / cells
    return Continuous(lambda x: np.interp(x, [0, *ends], [0, *np.cumsum(total)]), 0, df)


def _equal_columns() -> Joint:
    return Joint(2, lambda x, rng: special.ndtr(x[:, :1]), "x", lambda x: x[:, 0] == x[:, 1])


EXERCISES = [
    Sampler(
        "sample_normal",
        cases=lambda pick: [
            {"mean": pick(3.0, 2.0, 6.0), "variance": pick(4.0, 2.5, 9.0)},
            {"mean": pick(-1.5, -4.0, -1.0), "variance": pick(0.25, 0.1, 0.5)},
        ],
        corners=lambda: [
            Corner(INTEGERS, {"mean": -1000, "variance": 2}),
            Corner("Here the variance is tiny.", {"mean": 0.0, "variance": 1e-8}),
        ],
        law=lambda mean, variance: stats.norm(mean, variance**0.5),
        may_use=("standard_normal",),
        draws=45_000,
        mistakes=[
            Mistake(
                "variance_for_sd",
                "The variance is used as the standard deviation.",
                lambda mean, variance: stats.norm(mean, variance),
            ),
            Mistake(
                "variance_for_sd",
                "The variance is squared where its root is needed.",
                lambda mean, variance: stats.norm(mean, variance**2),
            ),
            Mistake(
                "mean_missing",
                "The spread is right, but the mean is never added.",
                lambda mean, variance: stats.norm(0, variance**0.5),
            ),
            Mistake(
                "parameter_ignored",
                "The variance plays no part.",
                lambda mean, variance: stats.norm(mean),
            ),
            Mistake(
                "wrong_location",
                "The mean is scaled along with the noise. Scale first, then shift.",
                lambda mean, variance: stats.norm(mean * variance**0.5, variance**0.5),
            ),
            Mistake(
                "uniform_for_normal",
                "Uniforms are shifted and scaled, where normals should be.",
                lambda mean, variance: stats.uniform(mean, variance**0.5),
            ),
            Mistake(
                "square_root",
                "The standard deviation is half the variance. `v**1/2` is `(v**1)/2`, and not a "
                "root.",
                lambda mean, variance: stats.norm(mean, variance / 2),
            ),
            Mistake(
                "reciprocal",
                "The noise is divided by the standard deviation. Multiply by it.",
                lambda mean, variance: stats.norm(mean, variance**-0.5),
            ),
            Mistake(
                "sign",
                "The mean is subtracted.",
                lambda mean, variance: stats.norm(-mean, variance**0.5),
            ),
            Mistake(
                "reciprocal",
                "This standardises a normal. Go the other way: multiply, then add.",
                lambda mean, variance: stats.norm(-mean / variance**0.5, variance**-0.5),
            ),
        ],
    ),
    Sampler(
        "sample_erlang",
        cases=lambda pick: [
            {"shape": pick(2, 2, 4), "rate": pick(3.0, 1.8, 4.0)},
            {"shape": pick(5, 5, 6), "rate": pick(0.5, 0.2, 0.6)},
            {"shape": 1, "rate": pick(2.0, 1.5, 3.0)},
        ],
        corners=lambda: [
            Corner(
                "Here the shape is large, and the rate is an integer.",
                {"shape": 25, "rate": 40},
                n=200,
            )
        ],
        law=lambda shape, rate: stats.gamma(shape, scale=1 / rate),
        may_use=("exponential",),
        draws=45_000,
        mistakes=[
            Mistake(
                "rate_for_scale",
                f"These draws fit a Gamma whose scale is the rate. {RATE_FOR_SCALE}",
                lambda shape, rate: stats.gamma(shape, scale=rate),
            ),
            Mistake(
                "off_by_one",
                "The sum has one term too many.",
                lambda shape, rate: stats.gamma(shape + 1, scale=1 / rate),
            ),
            Mistake(
                "off_by_one",
                "The sum has one term too few.",
                lambda shape, rate: stats.gamma(shape - 1, scale=1 / rate) if shape > 1 else None,
            ),
            Mistake(
                "wrong_family",
                "One exponential is multiplied by the shape. Each term must be drawn afresh.",
                lambda shape, rate: stats.expon(scale=shape / rate),
            ),
            Mistake(
                "wrong_scale",
                "This is the average of the terms, not their sum.",
                lambda shape, rate: stats.gamma(shape, scale=1 / (shape * rate)),
            ),
            Mistake(
                "parameter_ignored",
                "The rate plays no part.",
                lambda shape, rate: stats.gamma(shape),
            ),
            Mistake(
                "parameter_ignored",
                "Each draw is a single exponential: the shape plays no part.",
                lambda shape, rate: stats.expon(scale=1 / rate),
            ),
            Mistake(
                "rate_for_scale",
                "The sum is divided by the rate twice.",
                lambda shape, rate: stats.gamma(shape, scale=rate**-2),
            ),
            Mistake(
                "sign",
                "The draws are right but negative: the log of a uniform is below zero.",
                lambda shape, rate: Continuous(lambda x: stats.gamma.sf(-x * rate, shape), high=0),
            ),
        ],
    ),
    Sampler(
        "sample_chi2",
        cases=lambda pick: [{"df": 2 * pick(1, 1, 2) + 1}, {"df": 2 * pick(3, 2, 3)}, {"df": 1}],
        corners=lambda: [
            Corner("Here df is 2.", {"df": 2}),
            Corner("Here df is large.", {"df": 31}, n=200),
        ],
        law=lambda df: stats.chi2(df),
        may_use=("normal",),
        draws=45_000,
        mistakes=[
            Mistake("off_by_one", "The sum has one term too many.", lambda df: stats.chi2(df + 1)),
            Mistake(
                "off_by_one",
                "The sum has one term too few.",
                lambda df: stats.chi2(df - 1) if df > 1 else None,
            ),
            Mistake(
                "square_root",
                "This is the square of a sum, or one square times df. "
                "Square each normal, then add.",
                lambda df: stats.chi2(1, scale=df),
            ),
            Mistake(
                "square_root", "The normals are never squared.", lambda df: stats.norm(0, df**0.5)
            ),
            Mistake(
                "square_root", "This is the root of the sum of squares.", lambda df: stats.chi(df)
            ),
            Mistake(
                "wrong_scale",
                "This is the average of the squares, not their sum.",
                lambda df: stats.chi2(df, scale=1 / df),
            ),
            Mistake(
                "square_root",
                "The normals are doubled, not squared: `* 2` is not `** 2`.",
                lambda df: stats.norm(0, 2 * df**0.5),
            ),
            Mistake(
                "parameter_ignored",
                "Each draw is a single square: df plays no part.",
                lambda df: stats.chi2(1),
            ),
            Mistake(
                "odd_n",
                "An odd df is rounded down to an even number.",
                lambda df: stats.chi2(df // 2 * 2) if df > 1 else None,
            ),
            Mistake(
                "uniform_for_normal",
                "These fit sums of squared uniforms. The terms should be squared normals.",
                _squared_uniforms,
            ),
        ],
    ),
    Sampler(
        "box_muller",
        law=lambda: _NORMAL_PAIR,
        may_use=("exponential",),
        mistakes=[
            *(
                Mistake(
                    "angle",
                    f"The angle covers only (0, {name}). It must go all the way round.",
                    lambda turn=turn: _polar(_squared_radius(2), turn),
                )
                for name, turn in (("π", np.pi), ("π/2", np.pi / 2), ("1", 1.0))
            ),
            Mistake(
                "rate_for_scale",
                "The squared radius has mean 1/2, and should have mean 2: "
                "rate and scale are mixed.",
                lambda: _polar(_squared_radius(0.5)),
            ),
            Mistake(
                "wrong_scale",
                "The squared radius has mean 1, and should have mean 2.",
                lambda: _polar(_squared_radius(1)),
            ),
            Mistake(
                "square_root",
                "The squared radius is used as the radius.",
                lambda: _polar(stats.expon(scale=2).cdf),
            ),
            Mistake(
                "wrong_scale",
                "The squared radius has mean 4, and should have mean 2.",
                lambda: _polar(_squared_radius(4)),
            ),
            Mistake(
                "wrong_family",
                "The radius is uniform. Its square should be exponential.",
                lambda: _polar(stats.uniform.cdf),
            ),
            Mistake(
                "coordinates_dependent",
                "The two columns are equal. One takes the cosine of the angle, and one the sine.",
                _equal_columns,
            ),
            Mistake(
                "coordinates_dependent",
                "These pairs fit one angle with two radii. Both coordinates share one radius.",
                _two_radii,
            ),
        ],
    ),
]
