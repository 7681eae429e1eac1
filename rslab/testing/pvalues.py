"""P-values that are exact or conservative at every sample size. None rests on a limit theorem."""

import math
from typing import Any

import numpy as np
from scipy import fft, special

_TILTS = np.array([0.05, 0.15, 0.5, 2.0])  # one suits a slight excess, and another a gross one


def _at_most(k: Any, n: Any, p: Any) -> Any:
    k, n = np.asarray(k, float), np.asarray(n, np.int64)
    return np.where(k < 0, 0.0, np.where(k >= n, 1.0, special.bdtr(np.clip(k, 0, n), n, p)))


def binomial(k: Any, n: Any, p: Any) -> Any:
    """Return the exact two-sided p-value of `k` successes in `n`: twice the smaller tail."""
    return np.minimum(1, 2 * np.minimum(_at_most(k, n, p), _at_most(n - k, n, 1 - np.asarray(p))))


def binomial_within_one(n: int, p: float) -> float:
    """Return the chance that a count is one of the two whole numbers around its mean."""
    below = np.floor(n * p)
    return float(_at_most(below + 1, n, p) - _at_most(below - 1, n, p))


def fisher(p_values: Any) -> float:
    """Combine p-values by Fisher's method. Each must be valid given those before it."""
    p = np.ravel(p_values)
    return float(special.gammaincc(len(p), -np.log(np.maximum(p, 1e-300)).sum()))


def _halvings(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split 2^k equally likely bins in half repeatedly, and return the left and total counts.

    Each split is a fair binomial.
    """
    left, total = [], []
    while counts.shape[-1] > 1:
        left.append(counts[..., ::2].ravel())
        counts = counts[..., ::2] + counts[..., 1::2]
        total.append(counts.ravel())
    return np.concatenate(left), np.concatenate(total)


def uneven(counts: np.ndarray) -> float:
    """Return a p-value that is small if a row's counts are too unequal for equally likely bins."""
    left, total = _halvings(counts)
    return fisher(np.minimum(1, 2 * _at_most(np.minimum(left, total - left), total, 0.5)))


def too_even(counts: np.ndarray) -> float:
    """Return a p-value that is small if the counts are too equal to be random."""
    left, total = _halvings(counts)
    return fisher(1 - 2 * _at_most(np.minimum(left, total - left) - 1, total, 0.5))


def bins(u: np.ndarray, count: int) -> np.ndarray:
    """Return the index of each uniform's bin, among `count` equal ones."""
    return np.minimum((u * count).astype(np.intp), count - 1)


def table(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Count pairs of bin indices on an 8 by 8 grid."""
    return np.bincount(8 * rows + columns, minlength=64).reshape(8, 8)


def scores(u: np.ndarray) -> np.ndarray:
    """Turn uniforms into standard normals, whose sums have known laws."""
    return special.ndtri(np.clip(u, 1e-15, 1 - 1e-15))


def off_centre(z: np.ndarray) -> float:
    """Return the p-value of the mean of standard normals."""
    return float(2 * special.ndtr(-abs(z.sum()) / np.sqrt(len(z))))


def off_spread(z: np.ndarray) -> float:
    """Return the p-value of the sum of squares of standard normals."""
    squares = np.square(z).sum()
    # One draw has no spread to lack, though it may lie exactly on the median.
    too_little = special.chdtr(len(z), squares) if len(z) > 1 else 0.5
    return float(2 * min(too_little, special.chdtrc(len(z), squares)))


def correlated(z: np.ndarray, other: np.ndarray) -> float:
    """Return a p-value for correlation between independent normals `z` and `other`.

    Given `other`, the projection of `z` on it is exactly normal.
    """
    length = max(np.sqrt(np.square(other).sum()), 1e-300)
    return float(2 * special.ndtr(-abs((z * other).sum()) / length))


def strongest_lag(heads: np.ndarray) -> tuple[float, int]:
    """Return a p-value for agreement between fair coins at any lag, and the strongest lag.

    At one lag the products of signs are themselves independent fair signs: Hoeffding applies.
    """
    n = len(heads)
    size = fft.next_fast_len(2 * n, real=True)
    spectrum = fft.rfft(2 * heads.astype(np.float32) - 1, size)
    sums = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[1:n]
    evidence = np.rint(sums).astype(float) ** 2 / (2 * np.arange(n - 1, 0, -1))
    best = int(np.argmax(evidence))
    return float(min(1.0, 2 * n * np.exp(-evidence[best]))), best + 1


def chernoff(share: float, chance: float, trials: float) -> float:
    """Return Chernoff's bound on a share of successes this far from `chance`, on its side."""
    divergence = special.rel_entr(share, chance) + special.rel_entr(1 - share, 1 - chance)
    return math.exp(-trials * divergence)


def too_many(count: float, trials: int, chance: float) -> float:
    """Return a p-value for `count` or more successes in `trials`, however the trials stopped."""
    surprise = _TILTS * count - trials * np.log1p(chance * np.expm1(_TILTS))
    return float(min(1.0, len(_TILTS) * np.exp(-max(surprise.max(), 0))))


def too_few(count: int, expected: float) -> float:
    """Return a p-value for `count` or fewer rare events, whose chances total `expected` or more."""
    return float(np.exp(min(count * np.log(10) - 0.9 * expected, 0)))
