"""The exercises of lab 11: testing a sampler. The right values are SciPy's."""

from collections.abc import Callable
from itertools import cycle
from typing import Any

import numpy as np
from scipy import special, stats

from autograder.checks.densities import GivenTarget
from autograder.checks.exercise import Case, Corner, Formula, Hunt, Mistake, Pick
from rslab import sealed, targets

_KS_TESTS = ("scipy.kstest", "scipy.ks_1samp", "scipy.ks_2samp", "rslab.testing")
_NORMAL = GivenTarget("the CDF of N(0, 1)", special.ndtr)
_BETA = GivenTarget("the CDF of Beta(2, 2)", targets.beta(2, 2).cdf)
_SCALES: dict[str, Callable[[Any], Any]] = {
    "Here the numbers are very small.": lambda x: 1e-12 * x,
    "Here the numbers are large, and close together.": lambda x: 1e9 + x,
}


def _moved(move: Callable[[Any], Any]) -> GivenTarget:
    mean, sd = move(0.0), move(1.0) - move(0.0)
    name = f"the CDF of a normal with mean {mean:g} and sd {sd:g}"
    return GivenTarget(name, lambda x: special.ndtr((x - mean) / sd))


def _generator(pick: Pick) -> np.random.Generator:
    return np.random.default_rng(pick(11, 1, 10**6))


def _samples_and_cdfs(pick: Pick) -> list[Case]:
    # The largest gap is above the CDF in the first case, and below it in the second.
    rng = _generator(pick)
    return [
        {"samples": np.array([0.9, 0.1, pick(0.2, 0.15, 0.25), 0.6]), "cdf": _BETA},
        {"samples": np.array([0.7, pick(0.8, 0.75, 0.85), 0.3, 0.95, 0.72]), "cdf": _BETA},
        {"samples": rng.normal(0.4, 1, 200), "cdf": _NORMAL},
        {"samples": rng.normal(-0.1, 1, 3000), "cdf": _NORMAL},
    ]


def _sample_corners() -> list[Corner]:
    return [
        Corner("Here there is one sample.", {"samples": np.array([0.3]), "cdf": _NORMAL}),
        Corner("Here the samples are a list.", {"samples": [0.5, -1.2, 2.0], "cdf": _NORMAL}),
        Corner(
            "Here samples are tied, so the empirical CDF has a tall jump.",
            {"samples": np.array([0.2, 0.9, 0.2, 0.2, 0.5]), "cdf": _BETA},
        ),
        Corner(
            "Here the samples are integers, and all lie above the law.",
            {"samples": np.array([3, 2, 5]), "cdf": _BETA},
        ),
        Corner("Here the samples are integers.", {"samples": np.array([1, -1, 2]), "cdf": _NORMAL}),
        Corner(
            "Here there are 49 samples, and in floating point 49 × (1/49) is not 1.",
            {"samples": np.linspace(2, -1, 49), "cdf": _NORMAL},
        ),
        *(
            Corner(about, {"samples": move(np.array([0.5, 2.0, 1.2])), "cdf": _moved(move)})
            for about, move in _SCALES.items()
        ),
    ]


def _distance(side: str) -> Callable[..., float]:
    return lambda samples, cdf: float(
        stats.ks_1samp(samples, cdf, alternative=side, method="asymp").statistic
    )


def _gap_mistake(code: str, message: str, gap: Callable[..., Any]) -> Mistake:
    """Declare a mistake whose result is `gap(F at the sorted samples, 1 to n, n)`."""
    return Mistake(
        code,
        message,
        lambda samples, cdf: gap(cdf(np.sort(samples)), np.arange(len(samples)) + 1, len(samples)),
    )


def _unsorted(samples: np.ndarray, cdf: GivenTarget) -> float:
    n = len(samples)
    return np.abs(cdf(samples) - (np.arange(n) + 0.5) / n).max() + 0.5 / n


def _pairs_of_samples(pick: Pick) -> list[Case]:
    # The first sample is ahead in some cases, and the second in others. All but one have ties.
    rng = _generator(pick)
    return [
        {"a": np.array([3, 1, 2, 2, pick(7, 6, 9)]), "b": np.array([2, 5, 2, 4])},
        {"a": np.array([2.5, 1.5, pick(4.0, 3.0, 5.0)]), "b": np.array([1.5, 0.5, 1.5, 2.5, 1.0])},
        {"a": rng.poisson(3.6, 400), "b": rng.poisson(3, 700)},
        {"a": rng.normal(0, 1, 1500), "b": rng.normal(0.3, 1, 250)},
        {"a": rng.normal(0.3, 1, 300), "b": rng.normal(0, 1, 900)},
    ]


def _pair_corners() -> list[Corner]:
    return [
        Corner("Here the samples are lists.", {"a": [0.4, 0.1, 0.9], "b": [0.3, 0.2]}),
        Corner(
            "Here one sample has a single value, below all those of the other.",
            {"a": np.array([5.0, 4.0, 6.0]), "b": np.array([-1.0])},
        ),
        Corner(
            "Here both samples have the same values, nearly in the same shares.",
            {"a": np.array([0, 1, 1, 0]), "b": np.array([1, 0, 1, 0, 1])},
        ),
        *(
            Corner(about, {"a": move(np.array([2.0, 0, 1])), "b": move(np.array([3, 1, 5e4, 4]))})
            for about, move in _SCALES.items()
        ),
    ]


def _two_sample(side: str) -> Callable[..., float]:
    return lambda a, b: float(stats.ks_2samp(a, b, side, method="asymp").statistic)


def _at_own_values(a: np.ndarray, b: np.ndarray) -> float:
    first, second = (stats.ecdf(sample).cdf.evaluate(a) for sample in (a, b))
    return float(np.abs(first - second).max())


def _ties_broken(a: np.ndarray, b: np.ndarray) -> float:
    return _two_sample("two-sided")(a, np.add(b, 1e-9))


def _searched(a: np.ndarray, b: np.ndarray, size_of_b: int) -> float:
    """Return the gap found by searching `a` and `b` as if sorted, and taking `b` to be so long."""
    x = np.concatenate([a, b])
    first, second = (np.searchsorted(sample, x, "right") for sample in (a, b))
    return float(np.abs(first / len(a) - second / size_of_b).max())


def _counts(pick: Pick) -> list[Case]:
    counts = [
        (pick(4, 3, 5), 10, 1.5),
        (pick(19, 17, 20), 40, 3.5),
        (pick(7173, 7150, 7250), 10_000, 1.35),
        (pick(15_500, 15_450, 15_550), 20_000, 1.3),
        (15, 20, pick(1.33, 1.32, 1.35)),  # both tails are above a half
    ]
    return [_count(*case) for case in counts]


def _count(accepted: int, proposed: int, M: float) -> Case:
    return {"accepted": accepted, "proposed": proposed, "M": M}


def _count_corners() -> list[Corner]:
    return [
        Corner("Here nothing is accepted.", _count(0, 12, 4.0)),
        Corner("Here everything is accepted.", _count(12, 12, 1.25)),
        Corner("Here M is the integer 1, and everything is accepted.", _count(50, 50, 1)),
        Corner(
            "Here the upper tail is so small that 1 minus a CDF rounds to 0.", _count(700, 1000, 2)
        ),
    ]


def _tails(accepted: int, proposed: int, M: float, step: int = 0) -> np.ndarray:
    law = stats.binom(proposed, 1 / M)
    return np.array([law.cdf(accepted), law.sf(accepted - 1 + step)])


def _normal_p_value(accepted: int, proposed: int, M: float) -> float:
    z = (accepted - proposed / M) / np.sqrt(proposed / M * (1 - 1 / M) or np.nan)
    return 2 * special.ndtr(-abs(z))


def _suspects(pick: Pick) -> list[Case]:
    """List a right sampler of each target, two unlucky ones, and one with each fault."""
    rng, names = _generator(pick), list(sealed.TARGETS)
    right = [sealed.Suspect(name) for name in names]
    unlucky = [sealed.Suspect(rng.choice(names), None, count) for count in ("law", "rate")]
    faulty = map(sealed.Suspect, cycle(rng.permutation(names)), sealed.FAULTS.values())
    first, *rest = *right, *unlucky, *faulty
    return [
        {"sampler": one, "cdf": GivenTarget(f"the CDF of {one.target}", one.cdf), "M": one.M}
        for one in [first, *(rest[k] for k in rng.permutation(len(rest)))]
    ]


EXERCISES = [
    Formula(
        "ks_distance",
        cases=_samples_and_cdfs,
        corners=_sample_corners,
        value=_distance("two-sided"),
        ready_made=_KS_TESTS,
        mistakes=[
            _gap_mistake(
                "one_sided",
                "The gap is measured only at the top of each jump, i/n. It may be largest at the "
                "foot.",
                lambda F, i, n: np.abs(i / n - F).max(),
            ),
            _gap_mistake(
                "one_sided",
                "The gap is measured only at the foot of each jump, (i − 1)/n. It may be largest "
                "at the top.",
                lambda F, i, n: np.abs((i - 1) / n - F).max(),
            ),
            Mistake(
                "one_sided",
                "Only gaps where the empirical CDF is the higher one are counted.",
                _distance("greater"),
            ),
            Mistake(
                "one_sided",
                "Only gaps where the empirical CDF is the lower one are counted.",
                _distance("less"),
            ),
            _gap_mistake(
                "approximate",
                "The gap is measured at the middle of each jump, and not at its two ends.",
                lambda F, i, n: np.abs((i - 0.5) / n - F).max(),
            ),
            _gap_mistake(
                "off_by_one",
                "The jumps are one step too low: Python counts from 0, and the lemma from 1.",
                lambda F, i, n: max(((i - 1) / n - F).max(), (F - (i - 2) / n).max()),
            ),
            _gap_mistake(
                "wrong_constant",
                "This is √n times the distance. Return the distance itself.",
                lambda F, i, n: n**0.5 * (np.abs((i - 0.5) / n - F).max() + 0.5 / n),
            ),
            Mistake("not_sorted", "The samples are taken in the order given.", _unsorted),
        ],
    ),
    Formula(
        "two_sample_distance",
        cases=_pairs_of_samples,
        corners=_pair_corners,
        value=_two_sample("two-sided"),
        ready_made=_KS_TESTS,
        mistakes=[
            Mistake(
                "one_sided", "Only gaps where `a` is ahead are counted.", _two_sample("greater")
            ),
            Mistake("one_sided", "Only gaps where `b` is ahead are counted.", _two_sample("less")),
            Mistake(
                "one_sided",
                "The gap is measured only at the values of `a`. It may be largest at one of `b`.",
                _at_own_values,
            ),
            Mistake(
                "one_sided",
                "The gap is measured only at the values of `b`. It may be largest at one of `a`.",
                lambda a, b: _at_own_values(b, a),
            ),
            *(
                Mistake(
                    "ties_split",
                    "The gap is measured in the middle of a tie. Both CDFs must first pass all the "
                    "values that are equal.",
                    gives,
                )
                for gives in (_ties_broken, lambda a, b: _ties_broken(b, a))
            ),
            Mistake(
                "not_sorted",
                "`np.searchsorted` is given samples that are not sorted.",
                lambda a, b: _searched(a, b, len(b)),
            ),
            Mistake(
                "wrong_constant",
                "Both counts are divided by the size of `a`. Each sample has its own size.",
                lambda a, b: _searched(np.sort(a), np.sort(b), len(a)),
            ),
        ],
    ),
    Formula(
        "acceptance_p_value",
        cases=_counts,
        corners=_count_corners,
        value=lambda **case: min(1.0, 2 * _tails(**case).min()),
        mistakes=[
            Mistake(
                "one_sided",
                "This is the smaller tail alone. Double it.",
                lambda **case: _tails(**case).min(),
            ),
            Mistake(
                "one_sided",
                "This is the lower tail, even where the upper one is smaller.",
                lambda **case: _tails(**case)[0],
            ),
            Mistake(
                "one_sided",
                "The lower tail is doubled, even where the upper one is smaller.",
                lambda **case: min(1.0, 2 * _tails(**case)[0]),
            ),
            Mistake(
                "off_by_one",
                "The upper tail leaves out the count that was seen: `sf(k)` is P(K > k).",
                lambda **case: min(1.0, 2 * _tails(**case, step=1).min()),
            ),
            Mistake(
                "term_missing",
                "Twice the smaller tail can be above 1, and a p-value cannot.",
                lambda **case: 2 * _tails(**case).min(),
            ),
            Mistake("approximate", "This is the normal approximation.", _normal_p_value),
            Mistake(
                "wrong_family",
                "This is the p-value of `stats.binomtest`, which adds up all the counts that are "
                "no likelier than the one seen. The exercise doubles the smaller tail.",
                lambda accepted, proposed, M: stats.binomtest(accepted, proposed, 1 / M).pvalue,
            ),
        ],
    ),
    Hunt(
        "is_faulty",
        cases=_suspects,
        false_alarms=1e-4,
        misses=0.01,
        budget=200_000,
        ready_made=("rslab.testing",),
    ),
]
