"""The exercises of lab 3: mixtures, and the multivariate normal."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from autograder.checks.exercise import Case, Corner, Formula, Mistake, Pick, Sampler
from autograder.checks.laws import Continuous, Joint
from autograder.exercises.common import INTEGERS, NORMAL_CIRCLE, RATE_FOR_SCALE, SIGNS, outline


def _with_signs(signs: list[int], rate: float) -> Continuous:
    def cdf(x: np.ndarray) -> np.ndarray:
        size = stats.expon(scale=1 / rate)
        # The draws that are exactly 0 are spread evenly over their step of the CDF.
        zero = np.where(x == 0, np.random.default_rng(0).random(np.shape(x)), x > 0)
        return np.mean([(zero, size.cdf(x), size.sf(-x))[sign] for sign in signs], axis=0)

    return Continuous(cdf)


def _mixture(weights: Any, means: Any, sds: Any) -> Continuous:
    def cdf(x: np.ndarray) -> np.ndarray:
        return sum(
            w * special.ndtr((x - m) / s) for w, m, s in zip(weights, means, sds, strict=True)
        )  # type: ignore[return-value]

    steps = np.unique(np.cumsum(weights))
    return Continuous(cdf, cuts=steps[(steps > 0) & (steps < 1 - 1e-9)].tolist() or [0.5])


def _first_two(means: Any, sds: Any) -> tuple[np.ndarray, np.ndarray]:
    return np.resize(means, 2), np.resize(sds, 2)


def _mixture_corners() -> list[Corner]:
    def corner(about: str, *values: Any) -> Corner:
        return Corner(about, dict(zip(("weights", "means", "sds"), values, strict=True)))

    return [
        corner(
            "Here the arguments are lists, and the means and sds are integers.",
            [0.7, 0.3],
            [3, -4],
            [1, 2],
        ),
        corner("Here there is only one component.", *np.array([[1.0], [-2.0], [0.5]])),
        corner(
            "Here there are six components: one has no weight, and two share a mean.",
            # In floating point these weights add up to just under 1.
            *np.array(
                [[0.3, 0, 0.3, 0.1, 0.2, 0.1], [2, -30, 2, 12, -9, 20], [0.1, 1, 3, 1, 2, 1]]
            ),
        ),
    ]


def _mixture_cases(pick: Pick) -> list[Case]:
    # In the first case the components are far apart, so that their counts can be read off.
    first, second = pick(0.2, 0.2, 0.35), pick(0.5, 0.45, 0.6)
    cases = (
        ([first, 1 - first], [pick(-6.0, -8.0, -6.0), pick(4.0, 4.0, 6.0)], [0.5, 1.25]),
        (
            [second, 0.1, 0.9 - second],
            [0.5, pick(-3.0, -4.0, -2.0), 4],
            [pick(2.0, 1.5, 2.5), 0.3, 0.7],
        ),
    )
    names = ("weights", "means", "sds")
    return [dict(zip(names, np.array(case, float), strict=True)) for case in cases]


def _scale_mixture(sd: Callable[[np.ndarray], np.ndarray]) -> Callable[..., Continuous]:
    """Give the law of a normal whose standard deviation is `scale * sd(precision)`."""

    def law(df: float, loc: float, scale: float) -> Continuous:
        precision = stats.gamma.ppf((np.arange(400) + 0.5) / 400, df / 2, scale=2 / df)
        z = np.sinh(np.linspace(-12, 12, 801))
        cdf = special.ndtr(z[:, None] / sd(precision)).mean(axis=1)
        return Continuous(lambda x: np.interp((x - loc) / scale, z, cdf))

    return law


def _whitened(mean: np.ndarray, cov: np.ndarray, cdf: Callable[[Any], Any] = special.ndtr) -> Joint:
    """Return the law of `mean + L z`, for the Cholesky factor L and independent z with this CDF."""
    factor = np.linalg.cholesky(cov)
    whitening = np.linalg.inv(factor).T
    names = [
        "coordinate 1",
        *(f"coordinate {k + 1} given those before" for k in range(1, len(mean))),
    ]

    def margins(x: np.ndarray) -> np.ndarray:
        return special.ndtr((x - mean) / np.sqrt(np.diag(cov)))

    ellipse = mean[:2, None] + factor[:2, :2] @ NORMAL_CIRCLE if len(mean) > 1 else None
    return Joint(
        len(mean),
        lambda x, rng: cdf((x - mean) @ whitening),
        names,
        outline=None if ellipse is None else outline(*ellipse),
        margins=margins if cdf is special.ndtr else None,
    )


def _normal(d: int, pick: Pick) -> Case:
    """Return a case with unequal variances and strong correlations, so that every mix-up shows."""
    mean = np.array([pick(2.0, 1.5, 4.0), -1.0, pick(4.0, 3.0, 5.0), 0.5, -3.0])[:d]
    sds = np.array([pick(2.0, 1.6, 2.5), 0.5, pick(1.5, 1.2, 1.8), 3.0, 0.8])[:d]
    correlation = pick(0.7, 0.55, 0.8) ** np.abs(np.subtract.outer(range(d), range(d))) * 0.8 + 0.2
    return {"mean": mean, "cov": correlation * np.outer(sds, sds)}


def _in_integers() -> Case:
    return {"mean": np.array([1, -2, 5]), "cov": np.array([[5, -4, 2], [-4, 6, -3], [2, -3, 3]])}


_INTEGER_ARRAYS = "Here the arrays hold integers, and some covariances are negative."


def _with_factor(factor: Callable[[np.ndarray], np.ndarray]) -> Callable[..., Joint]:
    return lambda mean, cov: _whitened(mean, factor(cov) @ factor(cov).T)


def _conditional(
    mean: np.ndarray, cov: np.ndarray, x2: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    k = len(mean) - len(x2)
    precision = np.linalg.inv(cov)
    spread = np.linalg.inv(precision[:k, :k])
    return mean[:k] - spread @ precision[:k, k:] @ (x2 - mean[k:]), spread


def _recombined(combine: Callable[..., tuple[Any, Any]]) -> Callable[..., tuple[Any, Any]]:
    """Give the result of a mistake that puts the right terms together wrongly.

    `combine` gets the marginal mean and covariance, and what conditioning adds to each.
    """

    def gives(mean: np.ndarray, cov: np.ndarray, x2: np.ndarray) -> tuple[Any, Any]:
        centre, spread = _conditional(mean, cov, x2)
        k = len(centre)
        return combine(mean[:k], cov[:k, :k], centre - mean[:k], spread - cov[:k, :k])

    return gives


def _with_slopes(slopes: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Callable[..., Any]:
    """Give the result of a mistake in the regression slopes.

    `slopes` gets the cross covariance and the given block's own.
    """

    def gives(mean: np.ndarray, cov: np.ndarray, x2: np.ndarray) -> tuple[Any, Any]:
        k = len(mean) - len(x2)
        gain = slopes(cov[:k, k:], cov[k:, k:])
        return mean[:k] + gain @ (x2 - mean[k:]), cov[:k, :k] - gain @ cov[k:, :k]

    return gives


def _block_inverted(mean: np.ndarray, cov: np.ndarray, x2: np.ndarray) -> tuple[Any, Any]:
    k = len(mean) - len(x2)
    return mean[:k] - cov[:k, :k] @ np.linalg.inv(cov)[:k, k:] @ (x2 - mean[k:]), cov[:k, :k]


def _first_given(mean: np.ndarray, cov: np.ndarray, x2: np.ndarray) -> tuple[Any, Any]:
    return _conditional(np.roll(mean, -len(x2)), np.roll(cov, -len(x2), (0, 1)), x2)


_NOT_A_FACTOR = "The matrix A that you apply must satisfy A Aᵀ = cov."

EXERCISES = [
    Sampler(
        "sample_laplace",
        cases=lambda pick: [{"rate": pick(2.0, 1.6, 4.0)}, {"rate": pick(0.4, 0.2, 0.6)}],
        corners=lambda: [
            Corner("Here the rate is a large integer, so the draws are tiny.", {"rate": 100_000}),
            Corner("Here the rate is tiny, so the draws are large.", {"rate": 1e-4}),
        ],
        law=lambda rate: stats.laplace(scale=1 / rate),
        may_use=("exponential", *SIGNS),
        draws=45_000,
        mistakes=[
            Mistake(
                "rate_for_scale",
                f"These draws fit a Laplace law whose scale is the rate. {RATE_FOR_SCALE}",
                lambda rate: stats.laplace(scale=rate),
            ),
            Mistake("parameter_ignored", "The rate plays no part.", lambda rate: stats.laplace()),
            Mistake(
                "branch_dropped",
                "Every draw is positive. Each needs a sign of its own, −1 or +1.",
                lambda rate: stats.expon(scale=1 / rate),
            ),
            Mistake(
                "wrong_scale",
                "The draws are half as large as they should be. Is the sign ±1/2, or the rate "
                "doubled?",
                lambda rate: stats.laplace(scale=0.5 / rate),
            ),
            Mistake(
                "wrong_scale",
                "These draws have half the rate. The 1/2 in the density comes from the sign alone.",
                lambda rate: stats.laplace(scale=2 / rate),
            ),
            *(
                Mistake(
                    "sign",
                    f"The signs take the values {listed}. They should be −1 and +1.",
                    partial(_with_signs, signs),
                )
                for listed, signs in (
                    ("0 and 1", [0, 1]),
                    ("−1 and 0", [-1, 0]),
                    ("−1, 0 and 1", [-1, 0, 1]),
                )
            ),
        ],
    ),
    Sampler(
        "sample_normal_mixture",
        cases=_mixture_cases,
        corners=_mixture_corners,
        law=_mixture,
        may_use=("normal", *SIGNS),
        draws=45_000,
        mistakes=[
            Mistake(
                "weights_swapped",
                "The weights go to the wrong components: they are in reverse order.",
                lambda weights, means, sds: _mixture(weights[::-1], means, sds),
            ),
            Mistake(
                "parameter_ignored",
                "Every component is equally likely: the weights play no part.",
                lambda weights, means, sds: _mixture(
                    np.ones(len(weights)) / len(weights), means, sds
                ),
            ),
            *(
                Mistake(
                    "variance_for_sd",
                    "`sds` holds standard deviations, and NumPy's `normal` takes one as it is.",
                    lambda weights, means, sds, power=power: _mixture(
                        weights, means, np.power(sds, power)
                    ),
                )
                for power in (2, 0.5)
            ),
            Mistake(
                "parameter_ignored",
                "Every component has standard deviation 1: `sds` plays no part.",
                lambda weights, means, sds: _mixture(weights, means, np.ones(len(sds))),
            ),
            Mistake(
                "parameter_ignored",
                "Every component has the first one's standard deviation.",
                lambda weights, means, sds: _mixture(weights, means, np.full(len(sds), sds[0])),
            ),
            Mistake(
                "weights_swapped",
                "A Bernoulli draw with the first weight is 1 that often, so it picks the second "
                "component where it should pick the first. There may be more than two, too.",
                lambda weights, means, sds: _mixture(
                    [1 - weights[0], weights[0]], *_first_two(means, sds)
                ),
            ),
            Mistake(
                "mean_missing",
                "The components' means are never added.",
                lambda weights, means, sds: _mixture(weights, np.zeros(len(means)), sds),
            ),
            Mistake(
                "wrong_family",
                "This is a weighted sum of normals, which is one normal. A mixture picks one "
                "component for each draw.",
                lambda weights, means, sds: stats.norm(
                    np.dot(weights, means), np.linalg.norm(np.multiply(weights, sds))
                ),
            ),
            Mistake(
                "wrong_location",
                "Each mean is multiplied by its sd. Scale first, then shift.",
                lambda weights, means, sds: _mixture(weights, np.multiply(means, sds), sds),
            ),
            Mistake(
                "branch_dropped",
                "Only the first two components are used. There may be more.",
                lambda weights, means, sds: _mixture(
                    [weights[0], 1 - weights[0]], *_first_two(means, sds)
                ),
            ),
            Mistake(
                "off_by_one",
                "Each weight goes to the component before its own.",
                lambda weights, means, sds: _mixture(np.roll(weights, -1), means, sds),
            ),
            Mistake(
                "coordinates_dependent",
                "A draw takes its mean from one component and its sd from another. Draw one "
                "label for both.",
                lambda weights, means, sds: _mixture(
                    np.outer(weights, weights).ravel(),
                    np.repeat(means, len(sds)),
                    np.tile(sds, len(sds)),
                ),
            ),
        ],
    ),
    Sampler(
        "sample_student_t",
        cases=lambda pick: [
            {"df": pick(4.5, 4.0, 7.0), "loc": pick(2.0, 1.5, 4.0), "scale": pick(3.0, 2.0, 4.0)},
            {
                "df": pick(1.5, 1.1, 1.6),
                "loc": pick(-1.0, -3.0, -1.0),
                "scale": pick(0.5, 0.3, 0.6),
            },
        ],
        corners=lambda: [
            Corner("Here df is below 1.", {"df": 0.5, "loc": 0.0, "scale": 0.01}, n=1000),
            Corner(INTEGERS, {"df": 1, "loc": -7, "scale": 2}),
        ],
        law=lambda df, loc, scale: stats.t(df, loc, scale),
        may_use=("gamma", "normal"),
        mistakes=[
            Mistake(
                "rate_for_scale",
                f"The precision is drawn with scale df/2. {RATE_FOR_SCALE}",
                lambda df, loc, scale: stats.t(df, loc, scale * 2 / df),
            ),
            Mistake(
                "mean_missing",
                "`loc` is never added.",
                lambda df, loc, scale: stats.t(df, 0, scale),
            ),
            Mistake(
                "parameter_ignored",
                "`scale` plays no part.",
                lambda df, loc, scale: stats.t(df, loc),
            ),
            *(
                Mistake(
                    "variance_for_sd",
                    "`scale` multiplies the standard deviation as it is, with no square or root.",
                    lambda df, loc, scale, power=power: stats.t(df, loc, scale**power),
                )
                for power in (2, 0.5)
            ),
            Mistake(
                "variance_for_sd",
                "One over the precision is the variance, and you use it as the standard deviation.",
                _scale_mixture(np.reciprocal),
            ),
            Mistake(
                "reciprocal",
                "The Gamma draw is used as the variance. It is the precision.",
                _scale_mixture(np.sqrt),
            ),
            Mistake(
                "wrong_constant",
                "These draws have twice the degrees of freedom. The "
                "Gamma's shape and rate are df/2.",
                lambda df, loc, scale: stats.t(2 * df, loc, scale),
            ),
            Mistake(
                "wrong_family",
                "These draws are normal: the precision plays no part.",
                lambda df, loc, scale: stats.norm(loc, scale),
            ),
            Mistake(
                "wrong_family",
                "This is the Gamma draw. It is the precision, and the normal is the output.",
                lambda df, loc, scale: stats.gamma(df / 2, loc, scale * 2 / df),
            ),
            Mistake(
                "wrong_family",
                "This is the Gamma draw. It is the precision, and the normal is the output.",
                lambda df, loc, scale: stats.gamma(df / 2, 0, 2 / df),
            ),
            Mistake(
                "wrong_constant",
                "The precision has a quarter of the right scale. `1/df/2` is 1/(2 df), and not "
                "2/df.",
                lambda df, loc, scale: stats.t(df, loc, 2 * scale),
            ),
            Mistake(
                "rate_for_scale",
                "These draws fit a precision of rate 1. Its rate is df/2.",
                lambda df, loc, scale: stats.t(df, loc, scale * (2 / df) ** 0.5),
            ),
            Mistake(
                "wrong_constant",
                "These draws fit a chi-squared that was never divided by df.",
                lambda df, loc, scale: stats.t(df, loc, scale / df**0.5),
            ),
            Mistake(
                "wrong_location",
                "`loc` is multiplied by `scale`. Scale first, then shift.",
                lambda df, loc, scale: stats.t(df, loc * scale, scale),
            ),
            Mistake(
                "reciprocal",
                "The precision is used as the standard deviation.",
                _scale_mixture(np.positive),
            ),
            Mistake(
                "wrong_constant",
                "df is rounded down to a whole number. It need not be one.",
                lambda df, loc, scale: stats.t(int(df), loc, scale) if df >= 1 else None,
            ),
        ],
    ),
    Sampler(
        "sample_mvn",
        cases=lambda pick: [_normal(2, pick), _normal(4, pick)],
        corners=lambda: [
            Corner(_INTEGER_ARRAYS, _in_integers()),
            Corner("Here d is 1.", {"mean": np.array([-3.0]), "cov": np.array([[0.04]])}),
        ],
        law=_whitened,
        may_use=("normal",),
        draws=24_000,
        mistakes=[
            Mistake(
                "mean_missing",
                "The covariance is right, but the mean is never added.",
                lambda mean, cov: _whitened(0 * mean, cov),
            ),
            *(
                Mistake(
                    "uniform_for_normal",
                    "The factor is applied to uniforms. It must be applied to standard normals.",
                    partial(_whitened, cdf=stats.uniform(low, width).cdf),
                )
                for low, width in ((0, 1), (-1, 2), (-0.5, 1), (-(3**0.5), 12**0.5))
            ),
            Mistake(
                "wrong_factor",
                "The Cholesky factor is applied transposed. Mind whether "
                "draws are rows or columns.",
                _with_factor(lambda cov: np.linalg.cholesky(cov).T),
            ),
            Mistake(
                "wrong_factor", f"You apply `cov` itself. {_NOT_A_FACTOR}", _with_factor(np.asarray)
            ),
            Mistake(
                "wrong_factor",
                f"`np.sqrt` takes the root entry by entry. {_NOT_A_FACTOR}",
                _with_factor(np.sqrt),
            ),
            Mistake(
                "wrong_factor",
                f"The variances are right, but the coordinates are uncorrelated. {_NOT_A_FACTOR}",
                lambda mean, cov: _whitened(mean, np.diag(np.diag(cov))),
            ),
            Mistake(
                "wrong_location",
                "The factor is applied to the mean as well. Add the mean last.",
                lambda mean, cov: _whitened(np.linalg.cholesky(cov) @ mean, cov),
            ),
            Mistake(
                "wrong_factor",
                "The variances are used as standard deviations, with no correlation. "
                f"{_NOT_A_FACTOR}",
                _with_factor(lambda cov: np.diag(np.diag(cov))),
            ),
            Mistake(
                "wrong_factor",
                "The coordinates are uncorrelated: only the factor's diagonal is used. "
                f"{_NOT_A_FACTOR}",
                _with_factor(lambda cov: np.diag(np.diag(np.linalg.cholesky(cov)))),
            ),
            Mistake(
                "wrong_factor",
                f"These draws fit the eigenvalues as variances, with no rotation. {_NOT_A_FACTOR}",
                lambda mean, cov: _whitened(mean, np.diag(np.linalg.eigvalsh(cov))),
            ),
            Mistake(
                "reciprocal",
                "The covariance of these draws is the inverse of `cov`.",
                lambda mean, cov: _whitened(mean, np.linalg.inv(cov)),
            ),
            Mistake(
                "parameter_ignored",
                "The covariance plays no part.",
                lambda mean, cov: _whitened(mean, np.eye(len(mean))),
            ),
        ],
    ),
    Formula(
        "conditional_normal",
        cases=lambda pick: [
            _normal(d, pick) | {"x2": np.array([pick(1.0, 0.8, 2.0), -2.0, 0.5])[:given]}
            for d, given in ((3, 1), (2, 1), (5, 3), (4, 2))
        ],
        corners=lambda: [
            Corner(_INTEGER_ARRAYS, _in_integers() | {"x2": np.array([3])}),
            Corner(
                "Here two coordinates are given, and one remains.",
                _normal(3, lambda shown, low, high: shown) | {"x2": np.array([0.0, -1.5])},
            ),
        ],
        value=_conditional,
        ready_made=("rslab.conditional",),
        mistakes=[
            Mistake(
                "term_missing",
                "This is the marginal law: what is known about x2 plays no part.",
                _recombined(lambda m, c, dm, dc: (m, c)),
            ),
            Mistake(
                "term_missing",
                "The mean is right, but the covariance is the marginal "
                "one. Conditioning shrinks it.",
                _recombined(lambda m, c, dm, dc: (m + dm, c)),
            ),
            Mistake(
                "term_missing",
                "The covariance is right, but the mean does not move with x2.",
                _recombined(lambda m, c, dm, dc: (m, c + dc)),
            ),
            Mistake(
                "mean_missing",
                "The first block's own mean is never added.",
                _recombined(lambda m, c, dm, dc: (dm, c + dc)),
            ),
            Mistake(
                "sign",
                "The mean moves the wrong way.",
                _recombined(lambda m, c, dm, dc: (m - dm, c + dc)),
            ),
            Mistake(
                "sign",
                "The covariance grows, where conditioning should shrink it.",
                _recombined(lambda m, c, dm, dc: (m + dm, c - dc)),
            ),
            Mistake(
                "term_missing",
                "x2 is not measured from its own mean.",
                lambda mean, cov, x2: _conditional(mean, cov, x2 + mean[-len(x2) :]),
            ),
            Mistake(
                "reciprocal",
                "This is the conditional precision. Invert it for the covariance.",
                _recombined(lambda m, c, dm, dc: (m + dm, np.linalg.inv(c + dc))),
            ),
            Mistake(
                "reciprocal", "Σ₂₂ is used where its inverse is needed.", _with_slopes(np.matmul)
            ),
            Mistake(
                "reciprocal",
                "Σ₂₂ is inverted entry by entry. It needs a matrix inverse.",
                _with_slopes(lambda cross, given: cross @ (1 / given)),
            ),
            Mistake(
                "term_missing",
                "The inverse of Σ₂₂ is missing.",
                _with_slopes(lambda cross, given: cross),
            ),
            Mistake(
                "reciprocal",
                "Λ₁₁ is taken as the inverse of the block Σ₁₁. It is a block of the whole inverse.",
                _block_inverted,
            ),
            Mistake(
                "parameters_swapped",
                "This conditions on the first coordinates. x2 holds the last ones.",
                _first_given,
            ),
        ],
    ),
]
