"""Applies the tests of `rslab.testing` to the cases of a check, under one error budget."""

from itertools import combinations

import numpy as np

from autograder.checks.judging.draws import Sample
from autograder.checks.laws import Joint, Law, as_rows, uniforms
from rslab.testing import acceptance, fit, independence, two_samples
from rslab.testing.evidence import LEVEL, Evidence
from rslab.testing.independence import ORDER
from rslab.testing.pvalues import binomial_within_one, bins, uneven

FALSE_FAILURE = LEVEL

FIT = ("ks", "moments", "tails", "bins", "cuts")
REGULARITY = ("too_even", "fixed_split")
INDEPENDENCE = ("repeats", *ORDER, *REGULARITY)
RATE = ("rate", "constant_rate")
COST = ("evaluations", "decisions")
TEST_FAMILIES = (*FIT, "pairs", *INDEPENDENCE, *RATE, *COST, "replay", "inversion", "reference")

NEARLY_CERTAIN = 1 - 1e-9  # a bound found numerically may reject once in a long while


def new_evidence() -> Evidence:
    """Return empty evidence for one check, with a share of the budget for every family."""
    return Evidence(TEST_FAMILIES, FALSE_FAILURE)


def rate_tails(rate: float, chance: float, n: int) -> tuple[float, float]:
    """Return p-values (too low, too high) for the rate of a call that was asked for `n` draws."""
    return acceptance.rate_tails(rate, min(chance, NEARLY_CERTAIN), n / rate)


def test_fit(samples: list[Sample], evidence: Evidence) -> None:
    """Test each case's draws against its law, and then all the draws together."""
    for sample in samples:
        _test(sample.law, sample.x, sample.u, sample.case, evidence)
    fit.test_pooled_fit([sample.u for sample in samples], evidence)


def _test(law: Law, x: np.ndarray, u: np.ndarray, case: int, evidence: Evidence) -> None:
    fit.test_fit(u, evidence, case, law.cuts)
    if isinstance(law, Joint) and law.margins:
        for margin in np.nan_to_num(law.margins(x)).T:
            fit.test_tails(margin, evidence, case)


def fits(law: Law, x: np.ndarray, rng: np.random.Generator) -> bool:
    """Return whether `x` fits a law well enough to say so in a diagnosis. No mark uses it."""
    if law.outside(x).any():
        return False
    if fit.ks(uniforms(law, x[:1000], rng)[:, 0]).p < 1e-6:
        return False
    evidence = new_evidence()
    _test(law, x, uniforms(law, x, rng), 0, evidence)
    return evidence.p_value(*FIT, "pairs") > 1e-3


def impossible(sample: Sample) -> np.ndarray:
    """Return whether each draw is one that the law cannot give."""
    return sample.law.outside(sample.x) | ~np.isfinite(as_rows(sample.x)).all(axis=1)


def misplaced(sample: Sample) -> float:
    """Return the share of the draws that must move to fit the law, beyond what chance moves.

    It is the total variation distance over 16 cells of equal probability, taken on the coordinate
    or pair of coordinates where it is largest.
    """
    cells, n = bins(sample.u, 16).T, len(sample.x)
    views = [*cells, *(one // 4 * 4 + other // 4 for one, other in combinations(cells, 2))]
    distance = max(np.abs(np.bincount(v, minlength=16) / n - 1 / 16).sum() / 2 for v in views)
    return float(max(distance - np.sqrt(15 / (2 * np.pi * n)), impossible(sample).mean()))


def evenly_spread(u: np.ndarray) -> bool:
    counts = np.bincount(bins(np.clip(u, 0, 1), 64), minlength=64)
    return min(fit.ks(u).p, uneven(counts)) > 1e-4


def test_repeats(samples: list[Sample], evidence: Evidence) -> None:
    """Test each case of a continuous law for tied draws, allowing for floating point."""
    for sample in samples:
        if not sample.law.discrete:
            x = sample.x
            single = sample.long.call.single_precision or independence.is_single_precision(x)
            ties, mass = len(x) - len(independence.distinct(x)), 2.0 ** (-20 if single else -40)
            independence.test_repeats(ties, len(x), mass, evidence, sample.case)


def test_independence(sample: Sample, evidence: Evidence) -> None:
    """Test the order of one case's draws, and whether they are too regular."""
    independence.test_order(sample.long_u, evidence, sample.case)
    independence.test_regularity(sample.long_u, evidence, sample.case)
    if sample.case == 0:
        # Components given their exact shares fit any one call well, but not call after call.
        cut, sizes = sample.law.cuts[0], [len(result.x) for result in sample.results]
        calls = np.split(sample.u[:, 0], np.cumsum(sizes)[:-1])
        exact = all(0 <= np.sum(v < cut) - np.floor(len(v) * cut) <= 1 for v in calls)
        chances = (binomial_within_one(size, cut) for size in sizes)
        evidence.add("fixed_split", np.prod(list(chances)) if exact else 1.0)


def test_same_law(samples: list[Sample], references: list[Sample], evidence: Evidence) -> None:
    """Test each coordinate of each case's draws against the reference solution's."""
    for sample, reference in zip(samples, references, strict=True):
        two_samples.test_same_law(as_rows(sample.x), as_rows(reference.x), evidence, sample.case)


def test_constant_rate(samples: list[Sample], acceptances: list[float], evidence: Evidence) -> None:
    """Test for a rate that is the same in all the calls of each case.

    With n acceptances, no one rate has a chance above 1 / sqrt(pi n (1 - p)).
    """
    chance = 1.0
    if all(len({result.rate for result in sample.results}) == 1 for sample in samples):
        for sample in samples:
            for result in sample.results[:-1]:
                chance /= np.sqrt(max(np.pi * result.step.n * (1 - acceptances[sample.case]), 1))
    evidence.add("constant_rate", chance)
