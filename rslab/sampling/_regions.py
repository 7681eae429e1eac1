"""Intervals and regions that hold a given mass."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rslab.sampling._arguments import interval, number
from rslab.sampling._density_checks import checked_logs, require_finite
from rslab.sampling._errors import DensityError, point
from rslab.sampling._functions import Vectorised, require_density
from rslab.sampling._grid import ENDLESS, grid_for
from rslab.sampling._inversion import quantile_function
from rslab.sampling._laws import require_continuous, support, target_function

_CELL_ERROR = 1e-12  # the share of the mass that a straight line may miss in one cell
_MOST_POINTS = 2_000_000


class Region(NamedTuple):
    """The result of `highest_density_region`.

    Attributes:
        intervals: Disjoint pairs (low, high), in order.
        level: The least value of the density on them.

    Example:
        >>> from rslab import highest_density_region, targets
        >>> region = highest_density_region(targets.two_peaks, 0.8)
        >>> len(region.intervals)
        2
    """

    intervals: list[tuple[float, float]]
    level: float

    @property
    def length(self) -> float:
        """The intervals' total length."""
        return sum(high - low for low, high in self.intervals)


def equal_tailed_interval(source: Any, mass: float) -> tuple[float, float]:
    """Find the interval that holds `mass` and leaves equal probability on each side.

    The interval commutes with increasing transformations, but may cover a trough between peaks.
    From draws it uses `numpy.quantile`, and so has sampling error.

    Args:
        source: Draws on the line, or an object with ``ppf``, ``icdf`` or ``cdf``.
        mass: A probability, strictly between 0 and 1.

    Returns:
        The pair (low, high).

    Example:
        >>> from rslab import equal_tailed_interval, targets
        >>> [round(end, 4) for end in equal_tailed_interval(targets.laplace_sine, 0.6)]
        [-2.0064, 2.0064]
    """
    tails = 0.5 + np.array([-0.5, 0.5]) * _checked_mass(mass)
    quantile = quantile_function(source)
    if quantile is not None:
        ends = quantile(tails)
    elif callable(source):
        raise TypeError("source must be draws or a distribution with a CDF, not a bare function")
    else:
        samples = np.asarray(source, dtype=float)
        if samples.ndim != 1 or not samples.size or not np.isfinite(samples).all():
            raise ValueError("the draws must be a flat array of finite numbers, at least one")
        ends = np.quantile(samples, tails)
    if np.shape(ends) != (2,) or np.isnan(ends).any():
        raise ValueError(f"the quantiles are {ends}: check the distribution's parameters")
    return float(ends[0]), float(ends[1])


def highest_density_region(
    density: Any, mass: float, low: float = -math.inf, high: float = math.inf
) -> Region:
    """Find the shortest set that holds `mass`. It may come in several pieces.

    **Theorem.** No set with the same mass is shorter than one of the form {x : p(x) >= level}.
    Where p is flat at that level there are many; this one fills the flat part from the left.

    **Cost.** About 200,000 values of the density, on a grid refined until the mass is right to
    about 1e-7.

    **Failure.** The grid starts as that of `least_bound`, and can miss the same narrow spikes.

    Args:
        density: A density on the line, normalised or not: a function or a distribution.
        mass: A share of its integral from `low` to `high`, strictly between 0 and 1.
        low, high: The interval outside which the density is taken to be zero.

    Returns:
        A `Region`, with `intervals`, `length`, and the `level` of `density` at the cut.

    Raises:
        DensityError: If the density is negative or NaN, or cannot be integrated.

    Example:
        >>> import numpy as np
        >>> from rslab import highest_density_region, targets
        >>> region = highest_density_region(targets.laplace_sine, 0.6)
        >>> np.round(region.intervals[2:], 4).tolist(), round(region.length, 4)
        ([[0.1573, 1.2836], [2.0235, 2.46]], 3.1257)
    """
    mass, (low, high) = _checked_mass(mass), interval(low, high)
    require_continuous(density, "a highest-density region")
    f = target_function(density, lenient=True)
    first, last = support(density)
    if low < last and first < high:
        low, high = max(low, first), min(high, last)
    x, y = _polyline(f, grid_for(density, low, high))
    areas = np.diff(x) * (y[:-1] + y[1:]) / 2
    if areas[np.abs(x[1:]) > ENDLESS].sum() > 1e-8 * areas.sum():
        raise DensityError("the density's integral does not converge: pass a finite low and high")
    wanted = mass * areas.sum()
    lower, upper, widths = np.minimum(y[:-1], y[1:]), np.maximum(y[:-1], y[1:]), np.diff(x)

    def mass_above(level: float) -> float:
        cut = (lower < level) & (level <= upper)
        share = (upper[cut] - level) / (upper[cut] - lower[cut])
        return areas[lower >= level].sum() + (widths[cut] * share * (upper[cut] + level)).sum() / 2

    # Bisect on the level's bits, which ends exactly on the height of a flat stretch.
    below, above = 0, int(y.max().view(np.int64)) + 1
    while above - below > 1:
        middle = (below + above) // 2
        if mass_above(float(np.int64(middle).view(float))) >= wanted:
            below = middle
        else:
            above = middle
    level = float(np.int64(below).view(float))
    return Region(_intervals_above(x, y, level, wanted), level)


def _checked_mass(mass: float) -> float:
    if not 0 < number("mass", mass) < 1:
        raise ValueError(f"mass must lie strictly between 0 and 1, as 0.95 does; it is {mass!r}")
    return float(mass)


def _polyline(f: Vectorised, x: NDArray) -> tuple[NDArray, NDArray]:
    """Return points (x, f(x)) so close that straight lines between them can stand for `f`."""
    y = f(x)
    logs = checked_logs(f, x, y, log=False)
    require_finite(x, logs)
    # A point at which the formula fails is left out, and a stretch of them is empty.
    failed = np.pad(np.isnan(logs), 1)
    kept = ~failed[1:-1] | failed[:-2] | failed[2:]
    x, y = x[kept], np.where(failed[1:-1], 0.0, y)[kept]
    cells = np.arange(len(x) - 1)
    while cells.size:
        middle = (x[cells] + x[cells + 1]) / 2
        values = f(middle)
        negative = values < -1e-13 * y.max()
        require_density(values[negative], middle[negative], "the density")
        values = np.maximum(values, 0)
        error = np.abs(values - (y[cells] + y[cells + 1]) / 2) * (x[cells + 1] - x[cells])
        split = (error > _CELL_ERROR * np.trapezoid(y, x)) & np.isfinite(values)
        split &= (x[cells] < middle) & (middle < x[cells + 1])
        cells = cells[split]
        x, y = np.insert(x, cells + 1, middle[split]), np.insert(y, cells + 1, values[split])
        halves = cells + np.arange(len(cells))
        cells = np.column_stack([halves, halves + 1]).ravel()
        if len(x) > _MOST_POINTS:
            raise DensityError("the density is too rough to integrate: narrow low and high")
    peak = y.argmax()
    if y[peak] * max(math.ulp(x[peak]), 1e-300) > 1e-5 * np.trapezoid(y, x):
        raise DensityError(f"the density is too sharp at {point(x[peak])} to be integrated")
    return x, y


def _intervals_above(
    x: NDArray, y: NDArray, level: float, wanted: float
) -> list[tuple[float, float]]:
    """Return where `y` is above `level`, and as much of what is flat at it as `wanted` needs."""
    # A density that is flat in theory may differ from point to point in its last digits.
    y = np.where(np.abs(y - level) <= 1e-12 * level, level, y)
    cells = np.flatnonzero((y[:-1] - level) * np.sign(y[1:] - level) < 0)
    share = (level - y[cells]) / (y[cells + 1] - y[cells])
    x = np.insert(x, cells + 1, x[cells] + share * (x[cells + 1] - x[cells]))
    y = np.insert(y, cells + 1, level)

    areas = np.diff(x) * (y[:-1] + y[1:]) / 2
    inside = np.maximum(y[:-1], y[1:]) > level
    flat = np.flatnonzero((y[:-1] == level) & (y[1:] == level))
    missing = wanted - areas[inside].sum() - (np.cumsum(areas[flat]) - areas[flat])
    flat, missing = flat[missing > 0], missing[missing > 0]
    inside[flat] = True
    starts, ends = x[:-1], x[1:].copy()
    ends[flat] = np.minimum(ends[flat], starts[flat] + missing / level)
    starts, ends = starts[inside], ends[inside]
    gaps = starts[1:] > ends[:-1]
    pieces = np.column_stack([starts[np.append(True, gaps)], ends[np.append(gaps, True)]])
    pieces[np.abs(pieces) < 1e-290] = 0.0  # the grid's nearest points to a jump at zero
    return [(low, high) for low, high in pieces.tolist() if low < high]
