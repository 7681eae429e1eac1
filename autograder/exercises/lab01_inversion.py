"""The exercises of lab 1: a congruential generator, and sampling by inversion."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from autograder.checks.exercise import Case, Corner, Formula, Mistake, Pick, Sampler
from autograder.checks.laws import Continuous, Discrete
from autograder.exercises.common import of_a_uniform


def _states(seed: int, a: int, c: int, m: int, n: int, first: int = 1) -> np.ndarray:
    """Return the generator's states, each straight from the seed by a geometric series."""
    powers = (pow(a, k, m * (a - 1)) for k in range(first, first + n))
    return np.array([(p * seed + c * ((p - 1) // (a - 1))) % m for p in powers], float)


def _generators(pick: Pick) -> list[Case]:
    return [
        {"seed": pick(7, 1, 15), "a": 5, "c": 3, "m": 16, "n": 9},
        {"seed": 2 * pick(0, 0, 9999) + 1, "a": 65539, "c": 0, "m": 2**31, "n": 200},
        {"seed": pick(42, 1, 10**6), "a": 48271, "c": pick(11, 1, 99), "m": 2**31 - 1, "n": 1},
        {"seed": pick(20, 1, 999), "a": 65, "c": pick(7, 2, 99), "m": 1021, "n": 30},
    ]


def _unreduced(seed: int, a: int, c: int, m: int, n: int) -> np.ndarray | None:
    return _states(seed, a, c, 10**300, n) if n < 40 else None


def _weights(pick: Pick) -> list[Case]:
    lists = (
        [pick(530, 480, 600), pick(403, 350, 450), pick(304, 200, 330)],
        [0, pick(3, 2, 4), 0, pick(0.5, 0.3, 0.9), pick(7, 5, 9), 1, 0],
        [pick(0.02, 0.01, 0.03), 0.001, pick(0.11, 0.08, 0.15), 0.05, 0.0004],
    )
    return [{"weights": np.array(weights, float)} for weights in lists]


def _raw_running_totals(weights: np.ndarray) -> Discrete:
    """Return the law of the index that a uniform picks from totals that do not end at 1."""
    totals = np.minimum(np.cumsum(weights), 1)
    return Discrete(np.diff([0, *totals, 1]))


def _picked(rule: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Callable[..., Discrete]:
    """Give the law of `rule(shares, u)` by simulation: an unsorted search has no formula."""

    def law(weights: np.ndarray) -> Discrete:
        indices = rule(weights / weights.sum(), np.random.default_rng(0).random(400_000))
        return Discrete(np.bincount(indices))

    return law


def _fresh_uniforms(steps: np.ndarray) -> Discrete:
    """Return the law when each index in turn is tested with a new uniform.

    The last index takes what is left.
    """
    return Discrete(-np.diff([1, *np.cumprod(1 - np.minimum(steps[:-1], 1)), 0]))


_NOT_ACCUMULATED = "u is compared with each weight by itself. It needs their running totals."


def _quantile(u: Any, rate: Any) -> Any:
    return stats.laplace.ppf(u, scale=1 / rate)


def _one_branch(u: Any, rate: float) -> Any:
    """Return the quantile when the branch for u below 1/2 is used for every u."""
    return _quantile(u / 2, rate) - _quantile(0.25, rate)


def _quantile_cases(pick: Pick) -> list[Case]:
    levels = np.array([0.001, 0.1, 0.3, 0.5, 0.6, pick(0.75, 0.65, 0.9), 0.999])
    return [
        {"u": levels, "rate": pick(2.0, 1.5, 4.0)},
        {"u": pick(0.9, 0.6, 0.95), "rate": pick(0.5, 0.2, 0.7)},
        {"u": pick(0.2, 0.05, 0.4), "rate": pick(3.0, 1.5, 4.0)},
        {"u": np.linspace(0.005, 0.995, 100), "rate": pick(0.25, 0.2, 0.7)},
    ]


EXERCISES = [
    Formula(
        "lcg",
        cases=_generators,
        corners=lambda: [
            Corner(
                "Here a × state does not fit in 64 bits, and only Python's own integers keep it "
                "exact.",
                {"seed": 2026, "a": 25214903917, "c": 11, "m": 2**48 - 59, "n": 51},
            ),
            Corner(
                "Here the seed is 0, and n is longer than the period.",
                {"seed": 0, "a": 5, "c": 3, "m": 8, "n": 19},
            ),
        ],
        value=_states,
        tolerance=0,
        mistakes=[
            Mistake(
                "off_by_one",
                "The list starts with the seed. It should start with the state after the seed.",
                lambda **case: _states(**case, first=0),
            ),
            Mistake(
                "off_by_one",
                "The first state after the seed is skipped.",
                lambda **case: _states(**case, first=2),
            ),
            Mistake(
                "return_form",
                "These are the states divided by m. Return the integer states.",
                lambda **case: _states(**case) / case["m"],
            ),
            Mistake(
                "parameters_swapped",
                "The multiplier a and the increment c are swapped.",
                lambda seed, a, c, m, n: _states(seed, c, a, m, n) if c > 1 else None,
            ),
            Mistake(
                "repeats",
                "Every entry is the first state. Each state must be made from the one before.",
                lambda **case: np.full(case["n"], _states(**case)[0]),
            ),
            Mistake(
                "term_missing",
                "The increment c is never added.",
                lambda **case: _states(**case | {"c": 0}),
            ),
            Mistake(
                "term_missing",
                "The states are never reduced modulo m. `%` binds more tightly than `+`, so mind "
                "the brackets.",
                _unreduced,
            ),
            Mistake(
                "outside_support",
                "The remainder is taken before c is added, so a state can reach m or more.",
                lambda **case: (_states(**case) - case["c"]) % case["m"] + case["c"],
            ),
            Mistake(
                "parameters_swapped",
                "The increment is added before the multiplication. It belongs after.",
                lambda **case: _states(**case | {"c": case["a"] * case["c"]}),
            ),
            Mistake(
                "sign",
                "The increment c is subtracted.",
                lambda **case: _states(**case | {"c": -case["c"]}),
            ),
            *(
                Mistake(
                    "off_by_one",
                    f"These are remainders modulo m {sign} 1.",
                    lambda step=step, **case: _states(**case | {"m": case["m"] + step}),
                )
                for sign, step in (("+", 1), ("−", -1))
            ),
        ],
    ),
    Sampler(
        "sample_discrete",
        cases=_weights,
        corners=lambda: [
            Corner(
                "Here the weights are an array of integers.", {"weights": np.array([5, 0, 1, 14])}
            ),
            Corner("Here there is only one weight.", {"weights": np.array([2.5])}),
            Corner("Here there are 300 weights, all tiny.", {"weights": 1e-12 * np.arange(1, 301)}),
        ],
        law=Discrete,
        draws=45_000,
        mistakes=[
            Mistake(
                "weights_not_normalised",
                "The weights are used as if they summed to 1. Normalise them first.",
                _raw_running_totals,
            ),
            Mistake(
                "weights_not_normalised",
                "The weights are divided by the largest. Divide them by their sum.",
                lambda weights: _raw_running_totals(weights / weights.max()),
            ),
            Mistake(
                "weights_swapped",
                "The weights are used in reverse order.",
                lambda weights: Discrete(weights[::-1]),
            ),
            Mistake(
                "parameter_ignored",
                "Every index is equally likely: the weights play no part.",
                lambda weights: Discrete(np.ones(len(weights))),
            ),
            Mistake(
                "weights_swapped",
                "The weights are sorted, so they go to the wrong indices.",
                lambda weights: Discrete(np.sort(weights)),
            ),
            Mistake(
                "weights_swapped",
                "The weights are sorted, so they go to the wrong indices.",
                lambda weights: Discrete(np.sort(weights)[::-1]),
            ),
            Mistake(
                "off_by_one",
                "The zero weights are left out, which moves the indices after them.",
                lambda weights: Discrete(weights[weights > 0]),
            ),
            Mistake(
                "ratio_inverted",
                "You count the steps above u. The index is the number of steps below it.",
                lambda weights: Discrete(weights[::-1], first=1),
            ),
            Mistake(
                "weights_not_normalised",
                "The running totals are divided by their own sum. Divide them by the last.",
                lambda weights: _raw_running_totals(weights / np.cumsum(weights).sum()),
            ),
            Mistake(
                "different_points",
                "Each step is compared with a new uniform. One draw uses one uniform throughout.",
                lambda weights: _fresh_uniforms(np.cumsum(weights) / weights.sum()),
            ),
            Mistake(
                "different_points",
                "Each weight by itself is compared with a new uniform. Compare one uniform with "
                "their running totals.",
                lambda weights: _fresh_uniforms(weights / weights.sum()),
            ),
            Mistake("term_missing", _NOT_ACCUMULATED, _picked(np.searchsorted)),
            Mistake(
                "term_missing",
                _NOT_ACCUMULATED,
                _picked(lambda shares, u: (u[:, None] < shares).argmax(axis=1)),
            ),
        ],
    ),
    Sampler(
        "sample_exponential",
        cases=lambda pick: [{"rate": pick(3.0, 2.0, 5.0)}, {"rate": pick(0.4, 0.1, 0.6)}],
        corners=lambda: [
            Corner("Here the rate is a large integer, so the waits are tiny.", {"rate": 100_000}),
            Corner("Here the rate is tiny, so the waits are long.", {"rate": 1e-4}),
        ],
        law=lambda rate: stats.expon(scale=1 / rate),
        draws=45_000,
        mistakes=[
            Mistake(
                "rate_for_scale",
                "The mean of these draws is the rate. A higher rate should mean shorter waits.",
                lambda rate: stats.expon(scale=rate),
            ),
            Mistake(
                "parameter_ignored",
                "These draws have rate 1, whatever rate is passed.",
                lambda rate: stats.expon(),
            ),
            Mistake(
                "sign",
                "The draws are right but negative: the log of a uniform is below zero.",
                lambda rate: Continuous(lambda x: stats.expon.sf(-x * rate), high=0),
            ),
            Mistake(
                "wrong_location",
                "The draws are shifted by log(rate) / rate, as when the density is inverted. "
                "Invert the CDF.",
                lambda rate: stats.expon(np.log(rate) / rate, 1 / rate),
            ),
            *(
                Mistake(
                    "wrong_location",
                    "The rate is inside the logarithm, where it shifts the draws. It should "
                    "scale them.",
                    lambda rate, sign=sign: stats.expon(sign * np.log(rate)),
                )
                for sign in (1, -1)
            ),
            Mistake(
                "wrong_constant",
                "These draws fit a logarithm to base 10. `np.log` is the natural one.",
                lambda rate: stats.expon(scale=1 / (rate * np.log(10))),
            ),
            Mistake(
                "wrong_family",
                "This is the CDF at a uniform. Inversion needs the inverse of the CDF.",
                lambda rate: of_a_uniform(stats.expon(scale=1 / rate).cdf),
            ),
            Mistake(
                "wrong_family",
                "This is the density at a uniform. Inversion needs the inverse of the CDF.",
                lambda rate: of_a_uniform(stats.expon(scale=1 / rate).pdf),
            ),
        ],
    ),
    Formula(
        "laplace_quantile",
        cases=_quantile_cases,
        corners=lambda: [
            Corner(
                "Here u is a table, and the result must have its shape.",
                {"u": np.array([[0.7, 0.2, 0.5], [0.05, 0.9, 0.4]]), "rate": 3},
            ),
            Corner(
                "Here u is far out in each tail.", {"u": np.array([1 - 1e-7, 1e-7]), "rate": 0.01}
            ),
            Corner("Here u is the single number 0.5.", {"u": 0.5, "rate": 1.5}),
            Corner("Here u is very close to 0.5.", {"u": np.array([0.4999, 0.5001]), "rate": 0.75}),
        ],
        value=_quantile,
        ready_made=("scipy.laplace.ppf", "scipy.laplace.isf"),
        mistakes=[
            Mistake(
                "rate_for_scale",
                "The rate is used as a scale. A higher rate should pull the quantiles in.",
                lambda u, rate: _quantile(u, 1 / rate),
            ),
            Mistake(
                "parameter_ignored", "The rate plays no part.", lambda u, rate: _quantile(u, 1)
            ),
            Mistake(
                "sign",
                "Quantiles below the median should be negative.",
                lambda u, rate: abs(_quantile(u, rate)),
            ),
            Mistake(
                "sign",
                "Quantiles above the median should be positive.",
                lambda u, rate: -abs(_quantile(u, rate)),
            ),
            Mistake(
                "wrong_constant",
                "A factor of 2 is missing inside the logarithm. Each side holds half the mass.",
                lambda u, rate: _quantile(u, rate) + np.where(u < 0.5, -1, 1) * np.log(2) / rate,
            ),
            Mistake(
                "branch_dropped",
                "This is the exponential's quantile. The Laplace CDF has two branches to invert.",
                lambda u, rate: stats.expon.ppf(u, scale=1 / rate),
            ),
            Mistake(
                "branch_dropped", "The formula for u below 1/2 is used for every u.", _one_branch
            ),
            Mistake(
                "branch_dropped",
                "The formula for u above 1/2 is used for every u.",
                lambda u, rate: -_one_branch(1 - u, rate),
            ),
            Mistake(
                "ratio_inverted",
                "The two branches are swapped: each is used on the other's side of 1/2.",
                lambda u, rate: np.where(u > 0.5, _one_branch(u, rate), -_one_branch(1 - u, rate)),
            ),
            Mistake(
                "parameter_ignored",
                "The rate is missing from the branch below 1/2.",
                lambda u, rate: _quantile(u, np.where(u < 0.5, 1, rate)),
            ),
            Mistake(
                "parameter_ignored",
                "The rate is missing from the branch above 1/2.",
                lambda u, rate: _quantile(u, np.where(u < 0.5, rate, 1)),
            ),
            Mistake(
                "wrong_family",
                "This is the CDF at u. The quantile function is its inverse.",
                lambda u, rate: stats.laplace.cdf(u, scale=1 / rate),
            ),
        ],
    ),
]
