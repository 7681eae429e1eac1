"""The tangents and chords of a concave log-density, which lab 10 supplies to its last exercise."""

import math
from bisect import bisect_right
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["Hull"]

_ROUNDING = 1e-9
_FLAT = 1e-200  # a fall in place of none, so that a level piece needs no formula of its own


class Hull:
    """Bounds on a concave function h, from its values and slopes at two or more points.

    The points may come in any order, and may repeat. A hull never evaluates h, and never changes:
    to add a point, make a new one.

    Args:
        points: Where h is known, on both sides of its peak.
        values, slopes: h and its derivative at each point.

    Raises:
        ValueError: If no concave function has these values and slopes, or if the points all lie on
            one side of its peak.

    Example:
        >>> from rslab.hull import Hull
        >>> hull = Hull([-1, 1], [-0.5, -0.5], [1, -1])
        >>> print(hull.upper(0.0), hull.lower(0.0), hull.lower(2.0))
        0.5 -0.5 -inf
        >>> hull.rvs(size=3, random_state=1).shape
        (3,)
    """

    def __init__(self, points: ArrayLike, values: ArrayLike, slopes: ArrayLike) -> None:
        self._x, self._h, self._slopes = x, h, slope = _sorted_table(points, values, slopes)
        edges = np.concatenate([[-np.inf], _tangent_crossings(x, h, slope), [np.inf]])
        self._inner = edges[1:-1]

        # Each piece of the envelope is an exponential that falls away from its higher end.
        self._starts = np.where(slope > 0, edges[1:], edges[:-1])
        self._rates = np.where(slope == 0, -_FLAT, slope)
        self._falls = np.expm1(-np.abs(self._rates) * (edges[1:] - edges[:-1]))
        tops = h + slope * (self._starts - x)
        areas = np.exp(tops - tops.max()) * -self._falls / np.abs(self._rates)
        self._shares = areas.cumsum()
        self._shares /= self._shares[-1]

    def __repr__(self) -> str:
        return f"<Hull of {len(self._x)} points>"

    def upper(self, x: Any) -> Any:
        """The lowest of the tangents at `x`. Its exponential is the envelope."""
        if isinstance(x, float):
            inner, points, values, slopes = self._lists[:4]
            at = bisect_right(inner, x)
            return values[at] + slopes[at] * (x - points[at])
        piece = self._inner.searchsorted(x, side="right")
        return self._h[piece] + self._slopes[piece] * (x - self._x[piece])

    def lower(self, x: Any) -> Any:
        """The chord at `x`, or -inf beyond the outer points. Its exponential is the squeeze."""
        if isinstance(x, float):
            points, values = self._lists[1:3]
            if 0 < (at := bisect_right(points, x)) < len(points):
                share = (x - points[at - 1]) / (points[at] - points[at - 1])
                return values[at - 1] + share * (values[at] - values[at - 1])
        return np.interp(x, self._x, self._h, left=-np.inf, right=-np.inf)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """One proposal, or `size` of them, of density proportional to ``exp(upper(x))``."""
        rng = random_state
        if not isinstance(rng, np.random.Generator):
            rng = np.random.default_rng(rng)
        if size is None:
            at = bisect_right(self._lists[4], rng.random())
            return self._starts[at] + math.log1p(rng.random() * self._falls[at]) / self._rates[at]
        piece = self._shares.searchsorted(rng.random(size), side="right")
        depth = np.log1p(rng.random(size) * self._falls[piece])
        return self._starts[piece] + depth / self._rates[piece]

    @cached_property
    def _lists(self) -> list[list[float]]:
        """The arrays as lists, which are quicker than NumPy for one number at a time."""
        return [row.tolist() for row in (self._inner, self._x, self._h, self._slopes, self._shares)]


def _sorted_table(*columns: ArrayLike) -> NDArray:
    """Return points, values and slopes as three rows, by increasing point, with no repeats."""
    rows = [np.asarray(column, dtype=float) for column in columns]
    if rows[0].ndim != 1 or any(row.shape != rows[0].shape for row in rows):
        shapes = ", ".join(str(row.shape) for row in rows)
        raise ValueError(f"points, values and slopes must be flat and of one length, not {shapes}")
    table = np.array(rows)
    if not np.isfinite(table).all():
        raise ValueError("points, values and slopes must all be finite")
    table = table[:, table[0].argsort()]
    if (repeated := table[0, 1:] == table[0, :-1]).any():
        table = table[:, np.append(True, ~repeated)]
    if table.shape[1] < 2:
        raise ValueError("a hull needs at least two different points")
    return table


def _tangent_crossings(x: NDArray, h: NDArray, slope: NDArray) -> NDArray:
    """Return where each tangent meets the next; raise if the tangents make no envelope."""
    widths, rises = x[1:] - x[:-1], h[1:] - h[:-1]
    # How far each tangent is above h at the point to its right, and at the point to its left.
    ahead, behind = slope[:-1] * widths - rises, rises - slope[1:] * widths
    slack = _ROUNDING * (1 + np.abs(h[:-1]) + np.abs(h[1:]))
    if (broken := np.minimum(ahead, behind) < -slack).any():
        left, right = x[broken.argmax() :][:2]
        raise ValueError(
            f"the values and slopes at {left:.6g} and {right:.6g} fit no concave function: either "
            "the target is not log-concave, or they are not its logarithm and slope at those points"
        )
    if not slope[0] > 0 > slope[-1]:
        raise ValueError(
            "the slope must be positive at the leftmost point and negative at the rightmost, or "
            "the envelope has no finite area"
        )
    # Every tangent lies above h, so any crossing is safe: where two are one line, any will do.
    lines, levels = np.ones((len(widths), 2, 2)), np.zeros((len(widths), 2, 1))
    lines[:, 0, 0], lines[:, 1, 0], levels[:, 1, 0] = -slope[:-1], -slope[1:], behind
    lines[slope[:-1] - slope[1:] <= _ROUNDING * np.abs(slope[1:])] = np.eye(2)
    return np.minimum(x[:-1] + np.maximum(np.linalg.solve(lines, levels)[:, 0, 0], 0), x[1:])
