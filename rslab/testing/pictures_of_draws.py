"""The data of two pictures of draws against their law: a histogram, and the CDF in its band."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rslab.testing.picture import Kind, Picture, Series

Cdf = Callable[[np.ndarray], np.ndarray]
_MOST_BARS = 50
_MOST_STEPS = 60


def series(kind: Kind, label: str, x: Any, y: Any, expected: bool = False) -> Series:
    """Make one layer of a picture, finite and rounded so that it is small and valid as JSON."""

    def plain(values: Any) -> list[float]:
        finite = np.clip(np.nan_to_num(np.ravel(np.asarray(values, float))), -1e100, 1e100)
        spread = np.ptp(finite) if finite.size else 0
        digits = 4 + math.ceil(math.log10(np.abs(finite).max() / spread)) if spread else 5
        return [float(f"{value:.{digits}g}") for value in finite.tolist()]

    return Series(kind, label, plain(x), plain(y), expected)


def histogram(
    x: np.ndarray, edges: np.ndarray, cdf: Cdf, xlabel: str = "x", ylabel: str = "density"
) -> Picture:
    """Picture the draws' share of each bin beside the exact one, both per unit of width."""
    widths = np.diff(edges)
    heights = np.histogram(x, edges)[0] / (max(len(x), 1) * widths)
    layers = [
        series("bars", "your draws", edges, heights),
        series("bars", "exact law", edges, np.diff(cdf(edges)) / widths, expected=True),
    ]
    return Picture("Your draws against the exact law", xlabel, ylabel, layers)


def histogram_and_band(x: np.ndarray, cdf: Cdf, limit: float, xlabel: str = "x") -> list[Picture]:
    """Picture finite draws as a histogram, and their CDF in the band of half-width `limit`."""
    x, whole = np.sort(x), np.array_equal(x, np.rint(x))
    low, high = _view(x, cdf)
    if whole and max(-low, high) < 2**50:
        width = math.ceil((high - low + 1) / _MOST_BARS)
        edges = np.arange(math.ceil(low) - 0.5, high + width, width)
    else:
        edges = np.linspace(low, high, int(np.clip(len(x) ** 0.5, 8, _MOST_BARS)) + 1)
    points = np.linspace(edges[0], edges[-1], _MOST_STEPS)
    values = np.unique(x[(edges[0] <= x) & (x <= edges[-1])])
    if len(values) <= _MOST_STEPS:  # few enough to show each jump
        points = np.union1d(points, [values - 1e-6 * (high - low), values])
    exact, seen = cdf(points), x.searchsorted(points, "right") / len(x)
    outline = np.append(exact + limit, exact[::-1] - limit).clip(0, 1)
    layers = [
        series("band", f"exact CDF ± {limit:.3g}", [*points, *points[::-1]], outline, True),
        series("line", "your draws", points, seen),
    ]
    band = Picture("The empirical CDF in its band", xlabel, "share at or below", layers)
    return [histogram(x, edges, cdf, xlabel, "probability" if whole else "density"), band]


def _view(x: np.ndarray, cdf: Cdf) -> tuple[float, float]:
    """Return a range that holds the bulk of the sorted draws and of the law, but no far outlier."""
    first, lower, upper, last = x[(np.array([0, 0.25, 0.75, 1]) * (len(x) - 1)).astype(int)]
    reach = 5 * (upper - lower) or last - first or max(abs(last), 1.0)
    low, high = max(first, lower - reach), min(last, upper + reach)
    # Where the draws stop short of the law, the view goes on, so that the loss shows.
    steps = reach * np.linspace(0, 0.5, 26)
    short_below = np.count_nonzero(cdf(low - steps[::-1]) > 1e-3) if low == first else 0
    short_above = np.count_nonzero(cdf(high + steps) < 1 - 1e-3) if high == last else 0
    low, high = low - steps[min(short_below, 25)], high + steps[min(short_above, 25)]
    return (low, high) if high > low else (low - reach, high + reach)
