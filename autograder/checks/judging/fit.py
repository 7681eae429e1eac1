"""Tests that draws follow a law, made on the uniforms that the law turns them into."""

from itertools import combinations

import numpy as np

from autograder.checks.judging import statistics
from autograder.checks.judging.draws import Sample, uniforms
from autograder.checks.judging.evidence import FIT, POOLED, Evidence
from autograder.checks.laws import Joint, Law

_TAILS = np.array([1e-4, 1e-3, 1e-2, 5e-2])


def test_fit(samples: list[Sample], evidence: Evidence) -> None:
    for sample in samples:
        _test(sample.law, sample.x, sample.u, sample.case, evidence)
    # A cut tail, or a fault that all cases share, shows far sooner in all the draws together.
    u = np.concatenate([sample.u.ravel() for sample in samples])
    _test_tails(u, POOLED, 0, evidence)
    if len(samples) > 1:
        z = statistics.scores(u)
        evidence.add("moments", statistics.off_centre(z), POOLED)
        evidence.add("moments", statistics.off_spread(z), POOLED)


def _test(law: Law, x: np.ndarray, u: np.ndarray, case: int, evidence: Evidence) -> None:
    z, cells = statistics.scores(u), statistics.bins(u, 64)
    for column in range(u.shape[1]):
        evidence.add("ks", statistics.ks(u[:, column]), case, column)
        evidence.add("moments", statistics.off_centre(z[:, column]), case, column)
        evidence.add("moments", statistics.off_spread(z[:, column]), case, column)
        counts = np.bincount(cells[:, column], minlength=64)
        evidence.add("bins", statistics.uneven(counts), case, column)
        evidence.add("bins", 64 * statistics.binomial(counts, len(u), 1 / 64).min(), case, column)
        _test_tails(u[:, column], case, column, evidence)
    if isinstance(law, Joint) and law.margins:
        for margin in np.nan_to_num(law.margins(x)).T:
            _test_tails(margin, case, 0, evidence)
    for cut in law.cuts:
        below = np.count_nonzero(u[:, 0] < cut)
        evidence.add("cuts", statistics.binomial(below, len(u), cut), case)
    for i, j in combinations(range(u.shape[1]), 2):
        counts = statistics.table(cells[:, i] // 8, cells[:, j] // 8)
        evidence.add("pairs", statistics.uneven(counts), case, j, i)
        evidence.add("pairs", statistics.correlated(z[:, j], z[:, i]), case, j, i)


def _test_tails(u: np.ndarray, case: int, column: int, evidence: Evidence) -> None:
    # Each tail, then both together. The first test asks if the draws stop too far from the end.
    for depth in (u, 1 - u, 1 - np.abs(2 * u - 1)):
        evidence.add("tails", (1 - depth.min()) ** len(u), case, column)
        counts = np.array([np.count_nonzero(depth < level) for level in _TAILS])
        p = len(_TAILS) * statistics.binomial(counts, len(u), _TAILS).min()
        evidence.add("tails", p, case, column)


def fits(law: Law, x: np.ndarray, rng: np.random.Generator) -> bool:
    """Whether `x` fits a law closely enough to say so in a diagnosis. No mark depends on it."""
    if law.outside(x).any():
        return False
    if statistics.ks(uniforms(law, x[:1000], rng)[:, 0]) < 1e-6:
        return False
    evidence = Evidence()
    _test(law, x, uniforms(law, x, rng), 0, evidence)
    return evidence.p_value(*FIT, "pairs") > 1e-3


def misplaced(sample: Sample) -> float:
    """The share of the draws that would have to move to fit the law, beyond what chance moves.

    It is the total variation distance over 16 cells of equal probability, taken on the coordinate
    or pair of coordinates where it is largest.
    """
    cells, n = statistics.bins(sample.u, 16).T, len(sample.x)
    views = [*cells, *(one // 4 * 4 + other // 4 for one, other in combinations(cells, 2))]
    distance = max(np.abs(np.bincount(v, minlength=16) / n - 1 / 16).sum() / 2 for v in views)
    finite = np.isfinite(sample.x.reshape(n, -1)).all(axis=1)
    impossible = np.mean(sample.law.outside(sample.x) | ~finite)
    return float(max(distance - np.sqrt(15 / (2 * np.pi * n)), impossible))


def evenly_spread(u: np.ndarray) -> bool:
    counts = np.bincount(statistics.bins(np.clip(u, 0, 1), 64), minlength=64)
    return min(statistics.ks(u), statistics.uneven(counts)) > 1e-4
