"""The test that two samples come from one law."""

import math

import numpy as np

from rslab.testing.evidence import Evidence, Measure


def two_sample_ks(a: np.ndarray, b: np.ndarray) -> Measure:
    """Measure the Kolmogorov-Smirnov distance between two samples, which may have ties."""
    n, m = len(a), len(b)
    pooled = np.concatenate([np.sort(a), np.sort(b)])
    order = np.argsort(pooled, kind="stable")
    lead = np.cumsum(np.where(order < n, m, -n))
    # Tied values count only once both samples have passed them, which is conservative.
    distance = np.abs(lead[:-1][np.diff(pooled[order]) > 0]).max(initial=0) / (n * m)
    return Measure(float(distance), n, lambda d: _p_value(d, n, m))


def _p_value(distance: float, n: int, m: int) -> float:
    """Bound the chance of so large a distance between samples of one law, of sizes `n` and `m`.

    For equal sizes the bound is Wei and Dudley's (2012). Otherwise, a gap one way is at most the
    sum of two one-sided gaps from the true CDF, each with a tail under exp(-2 n d^2). By Cauchy
    and Schwarz, `size` is then at most the sum of two independent exponentials.
    """
    size = 2 * distance**2 * n * m / (n + m)
    return min(1.0, (math.e if n == m else 2 * (1 + size)) * math.exp(-size))


def test_same_law(a: np.ndarray, b: np.ndarray, evidence: Evidence, case: int = 0) -> None:
    """Test each column of the draws `a` against the same column of `b`."""
    for column, (ours, theirs) in enumerate(zip(a.T, b.T, strict=True)):
        evidence.add_measure("reference", two_sample_ks(ours, theirs), case, column)
