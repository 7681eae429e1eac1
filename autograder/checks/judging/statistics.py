"""P-values that are exact or conservative at every sample size. None rests on a limit theorem."""

from typing import Any

import numpy as np
from scipy import fft, special


def ks(u: np.ndarray, slack: float = 0.0) -> float:
    """Kolmogorov-Smirnov against U(0, 1), by the Dvoretzky-Kiefer-Wolfowitz-Massart bound.

    `slack` is how far the CDF that made `u` may be from the true one.
    """
    n = len(u)
    gap = max(np.abs(np.sort(u) - (np.arange(n) + 0.5) / n).max() + 0.5 / n - slack, 0)
    return float(min(1.0, 2 * np.exp(-2 * n * gap**2)))


def two_sample_ks(a: np.ndarray, b: np.ndarray) -> float:
    """For equal sizes, P(D >= d) <= e * exp(-n d^2) (Wei and Dudley, 2012)."""
    n = min(len(a), len(b))
    pooled = np.concatenate([np.sort(a[:n]), np.sort(b[:n])])
    order = np.argsort(pooled, kind="stable")
    lead = np.cumsum(np.where(order < n, 1, -1))
    # Tied values count only once both samples have passed them, which is conservative.
    gap = np.abs(lead[:-1][np.diff(pooled[order]) > 0]).max(initial=0) / n
    return float(min(1.0, np.exp(1 - n * gap**2)))


def _at_most(k: Any, n: Any, p: Any) -> Any:
    k, n = np.asarray(k, float), np.asarray(n, np.int64)
    return np.where(k < 0, 0.0, np.where(k >= n, 1.0, special.bdtr(np.clip(k, 0, n), n, p)))


def binomial(k: Any, n: Any, p: Any) -> Any:
    """Exact and two-sided: twice the smaller tail."""
    return np.minimum(1, 2 * np.minimum(_at_most(k, n, p), _at_most(n - k, n, 1 - np.asarray(p))))


def binomial_within_one(n: int, p: float) -> float:
    """The chance that a count is one of the two whole numbers around its mean."""
    below = np.floor(n * p)
    return float(_at_most(below + 1, n, p) - _at_most(below - 1, n, p))


def fisher(p_values: Any) -> float:
    """Combines p-values, each of which is valid given those before it."""
    p = np.ravel(p_values)
    return float(special.gammaincc(len(p), -np.log(np.maximum(p, 1e-300)).sum()))


def _halvings(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Splits 2^k equally likely bins in half, again and again: each split is a fair binomial."""
    left, total = [], []
    while counts.shape[-1] > 1:
        left.append(counts[..., ::2].ravel())
        counts = counts[..., ::2] + counts[..., 1::2]
        total.append(counts.ravel())
    return np.concatenate(left), np.concatenate(total)


def uneven(counts: np.ndarray) -> float:
    """Whether each row's counts are too unequal for equally likely bins."""
    left, total = _halvings(counts)
    return fisher(np.minimum(1, 2 * _at_most(np.minimum(left, total - left), total, 0.5)))


def too_even(counts: np.ndarray) -> float:
    """Whether they are too equal to be random."""
    left, total = _halvings(counts)
    return fisher(1 - 2 * _at_most(np.minimum(left, total - left) - 1, total, 0.5))


def bins(u: np.ndarray, count: int) -> np.ndarray:
    return np.minimum((u * count).astype(np.intp), count - 1)


def table(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Counts on an 8 by 8 grid."""
    return np.bincount(8 * rows + columns, minlength=64).reshape(8, 8)


def scores(u: np.ndarray) -> np.ndarray:
    """Uniforms as standard normals, whose sums have known laws."""
    return special.ndtri(np.clip(u, 1e-15, 1 - 1e-15))


def off_centre(z: np.ndarray) -> float:
    return float(2 * special.ndtr(-abs(z.sum()) / np.sqrt(len(z))))


def off_spread(z: np.ndarray) -> float:
    squares = np.square(z).sum()
    return float(2 * min(special.chdtr(len(z), squares), special.chdtrc(len(z), squares)))


def correlated(z: np.ndarray, other: np.ndarray) -> float:
    """Given `other`, the projection of independent normals `z` on it is exactly normal."""
    length = max(np.sqrt(np.square(other).sum()), 1e-300)
    return float(2 * special.ndtr(-abs((z * other).sum()) / length))


def strongest_lag(heads: np.ndarray) -> tuple[float, int]:
    """Agreement between fair coins at every lag at once, and the lag that stands out.

    At one lag the products of signs are themselves independent fair signs: Hoeffding applies.
    """
    n = len(heads)
    size = fft.next_fast_len(2 * n, real=True)
    spectrum = fft.rfft(2 * heads.astype(np.float32) - 1, size)
    sums = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[1:n]
    evidence = np.rint(sums).astype(float) ** 2 / (2 * np.arange(n - 1, 0, -1))
    best = int(np.argmax(evidence))
    return float(min(1.0, 2 * n * np.exp(-evidence[best]))), best + 1


def divergence(seen: float, p: float) -> float:
    """Kullback-Leibler divergence between two coins: the exponent of Chernoff's bound."""
    p = min(p, 1 - 1e-9)  # a bound found numerically may reject once in a long while
    return float(special.rel_entr(seen, p) + special.rel_entr(1 - seen, 1 - p))


def rate_tails(rate: float, p: float, n: int) -> tuple[float, float]:
    """Binomial tail bounds (too low, too high) for a rate with at least `n` acceptances.

    By Ville's inequality they hold however the sampler chose to stop: loop or batch.
    """
    bound = float(np.exp(-n * divergence(rate, p) / rate))
    return (bound, 1.0) if rate < p else (1.0, bound)
