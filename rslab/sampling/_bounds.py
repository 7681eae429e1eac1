"""Searching for the least M, and for the least ratio-of-uniforms rectangle."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rslab.sampling._arguments import interval
from rslab.sampling._density_checks import TOO_FAINT, checked_logs, no_mass_error
from rslab.sampling._errors import NoBoundError, point
from rslab.sampling._functions import require_density
from rslab.sampling._grid import ENDLESS, FAR, TINY, bulk_points, grid_for, nearest_integers
from rslab.sampling._laws import (
    DrawableLaw,
    is_discrete,
    log_of,
    require_continuous,
    require_same_kind,
    target_function,
)
from rslab.sampling._normalisation import require_normalised

_MARGIN = 1e-12  # added to a logarithm, so that rounding leaves the bound on the safe side

_Function = Callable[[NDArray], NDArray]

_PEAKS = 128
_ZOOM = np.linspace(0, 1, 17)
_UNDERFLOW = -690.0  # a density below exp(this) is about to lose digits
_CANCELLATION = -1e8  # a difference of logarithms beyond this has too few digits left
_LEAST_LOG = -746.0


class Bound(NamedTuple):
    """The result of `least_bound`.

    Attributes:
        M: The supremum of p/q.
        x: A point at which p/q reaches it: far out, or ±inf, if it is only a limit.

    Example:
        >>> from scipy import stats
        >>> from rslab import least_bound
        >>> M, x = least_bound(stats.beta(2, 2), stats.uniform())
        >>> round(M, 4), round(x, 4)
        (1.5, 0.5)
    """

    M: float
    x: float


class Rectangle(NamedTuple):
    """The result of `bounding_rectangle`: [0, u_max] × [v_min, v_max].

    Attributes:
        u_max: The supremum of sqrt(f(x)).
        v_min, v_max: The extremes of x sqrt(f(x)).

    Example:
        >>> from rslab import bounding_rectangle, targets
        >>> round(bounding_rectangle(targets.bell).v_max, 4)
        0.8578
    """

    u_max: float
    v_min: float
    v_max: float


def least_bound(
    target: Any, proposal: Any, low: float = -math.inf, high: float = math.inf, *, log: bool = False
) -> Bound:
    """Search an interval for the least M with p <= M q.

    **Theorem.** The least M is the supremum of p/q. A local maximum will not do.

    **Cost.** About 150,000 values of each density: a grid over the interval, the proposal's bulk
    and every scale of distance, then a climb from each of the highest peaks.

    **Failure.** A search is evidence, not proof. It can miss a spike that fits between grid
    points, which are at most 1/32768 of a finite interval apart, and about |x|/1000 apart for |x|
    from 0.001 to 10**7. Tails are judged by their trend up to where p underflows, so a ratio that
    turns down only beyond there is called unbounded; a log-density reaches much further.

    Args:
        target, proposal: As for `rejection`, in one dimension. Under a discrete proposal only
            integers are tried.
        low, high: The interval, ends included.
        log: If true, a `target` function returns log p, and the `M` returned is log M.

    Returns:
        A `Bound`: `M`, and the `x` at which it is reached.

    Raises:
        NoBoundError: If p/q has a pole, if p > 0 where q = 0, or if p/q is still growing where p
            underflows.
        DensityError: If the target is negative or NaN, or is zero at every point tried.

    Example:
        >>> from scipy import stats
        >>> from rslab import least_bound, targets
        >>> round(least_bound(targets.wiggly, stats.norm()).M, 4)
        10.9403
        >>> least_bound(targets.laplace_sine, stats.norm(0, 3))
        Traceback (most recent call last):
        rslab.sampling...NoBoundError: p/q has no bound in sight: it is still growing at ...
    """
    low, high = interval(low, high)
    source = DrawableLaw(proposal)
    require_same_kind(target, proposal)
    require_normalised(proposal, "the proposal")
    sample = source.draw(1024, np.random.default_rng(0))  # fixed, so that the search repeats
    if sample.ndim > 1:
        raise ValueError(
            f"least_bound searches a line, but proposals have shape {sample.shape[1:]}"
        )
    exact_logs = log or hasattr(target, "logpdf") or hasattr(target, "logpmf")
    p = target_function(target, log=exact_logs, lenient=True)
    q = source.density(log=True, lenient=True)
    require_density(q(sample), sample, "the proposal's log-density", log=True)
    grid = grid_for(target, low, high, sample, bulk_points(proposal))

    integers = is_discrete(proposal) or sample.dtype.kind in "iu"
    if integers:
        grid = nearest_integers(grid)
        if not grid.size or (sample != np.rint(sample)).any():
            raise ValueError("a discrete proposal must take integer values within low and high")

    def snap(x: NDArray) -> NDArray:
        return np.rint(x).astype(np.int64) if integers else x

    def density(x: NDArray) -> NDArray:
        values = p(snap(x))
        # Where nothing is proposed, a formula that has stopped being a density counts as zero.
        unproposed = (x < source.support[0]) | (x > source.support[1])
        meaningless = np.isnan(values) if exact_logs else ~(values >= 0)
        return np.where(unproposed & meaningless, -np.inf if exact_logs else 0.0, values)

    on_grid = checked_logs(p, grid, density(grid), log=exact_logs)
    log_p = density if exact_logs else log_of(density)
    ratio = _LogRatio(log_p, lambda x: q(snap(x)), grid.astype(float), on_grid, "p/q")
    log_M, x = ratio.supremum()
    if log_M == -math.inf:
        raise no_mass_error(low, high)
    x = float(np.rint(x)) + 0.0 if integers else x
    if not log and not -700 < log_M < 709:
        raise NoBoundError(
            f"p/q reaches 10^{log_M / math.log(10):.0f} at {point(x)}, which is beyond floating "
            "point. Choose a proposal closer to the target, or pass log=True for log M."
        )
    log_M += _MARGIN + 8 * math.ulp(log_M)
    return Bound(log_M if log else math.exp(log_M), x)


def bounding_rectangle(target: Any, low: float = -math.inf, high: float = math.inf) -> Rectangle:
    """Search for the least rectangle around the ratio-of-uniforms region of a density f.

    **Theorem.** The region's boundary is the curve (sqrt(f(x)), x sqrt(f(x))), with the origin. The
    rectangle's sides are the extremes of those two functions.

    The cost and the ways to fail are those of `least_bound`, three times over.

    Args:
        target: The density f, normalised or not: a function or a distribution.
        low, high: The interval outside which f is zero.

    Returns:
        A `Rectangle`: ``(u_max, v_min, v_max)``.

    Raises:
        NoBoundError: If f or x**2 f is unbounded.

    Example:
        >>> from rslab import bounding_rectangle
        >>> [round(side, 4) for side in bounding_rectangle(lambda x: 1 / (1 + x**2))]
        [1.0, -1.0, 1.0]
    """
    low, high = interval(low, high)
    require_continuous(target, "the ratio of uniforms")
    f = target_function(target, lenient=True)
    grid = grid_for(target, low, high)
    on_grid = checked_logs(f, grid, f(grid), log=False)

    def side(name: str, log_q: _Function, part: NDArray) -> float:
        if not part.any():
            return 0.0
        ratio = _LogRatio(log_of(f), log_q, grid[part], on_grid[part], name)
        return math.exp((ratio.supremum()[0] + _MARGIN) / 2)

    def inverse_square(x: NDArray) -> NDArray:
        return -2 * np.log(np.abs(x))

    return Rectangle(
        side("f", np.zeros_like, np.ones(len(grid), dtype=bool)),
        0.0 - side("x² f", inverse_square, grid < 0),
        side("x² f", inverse_square, grid > 0),
    )


class _LogRatio:
    """log(p/q) on the line, and the search for its supremum. It is -inf where floats cannot tell.

    A grid finds the peaks, the highest are climbed to the last bit, and the result is examined for
    the two ways of being unbounded: a pole, and a rising tail. `log_p_on_grid` is `log_p(grid)`,
    and `name` stands for the ratio in messages.
    """

    def __init__(
        self, log_p: _Function, log_q: _Function, grid: NDArray, log_p_on_grid: NDArray, name: str
    ) -> None:
        self._log_p, self._log_q, self._name = log_p, log_q, name
        self._grid, self._p = grid, log_p_on_grid
        finite, q = np.isfinite(self._p), log_q(grid)
        proposed = finite & np.isfinite(q)
        candidates = proposed if proposed.any() else finite
        gaps = np.gradient(grid) if len(grid) > 1 else 1.0
        masses = np.where(candidates, self._p + np.log(gaps), -np.inf)
        if abs(grid[masses.argmax()]) < ENDLESS:
            candidates = masses >= masses.max() - 30  # the tip of a pole is not the bulk
        self._mode = int(np.where(candidates, self._p, -np.inf).argmax())
        top = self._p[self._mode]
        # Only a logarithm that was never a density can go below that of the least float.
        exact = (self._p[finite] < _LEAST_LOG).any() or top < TOO_FAINT
        self._q_floor = -np.inf if (q[np.isfinite(q)] < _LEAST_LOG).any() else _UNDERFLOW
        self._floor = min(top, 0) + _CANCELLATION if exact else _UNDERFLOW
        self._faint = max(top - 200, (top + self._floor) / 2)  # deep in a tail
        self._heights, self._known = self._divide(self._p, q)

    def __call__(self, x: NDArray) -> NDArray:
        flat = x.ravel()
        p = self._log_p(flat)
        # `checked_logs` has judged the infinities, and a pole shows by its sides.
        p = np.where(p < math.inf, p, np.nan)
        return self._divide(p, self._log_q(flat))[0].reshape(x.shape)

    def _divide(self, p: NDArray, q: NDArray) -> tuple[NDArray, NDArray]:
        with np.errstate(invalid="ignore"):
            # Less its rounding error, so that noise in a flat tail never passes for a peak.
            ratio = p - q - np.nan_to_num(4e-16 * (np.abs(p) + np.abs(q)), posinf=0.0)
        # Some of SciPy's log-densities are the logarithm of a density that underflows.
        q_lost = (p < self._faint) & (q <= self._q_floor)
        known = (p > self._floor) & ~q_lost & ~np.isnan(ratio)
        return np.where(known, ratio, -np.inf), known

    def supremum(self) -> tuple[float, float]:
        """Return log of the supremum, and where it is: at ±inf if it is only approached."""
        height, x = self._climb(np.arange(len(self._grid)))
        if height == -math.inf:
            return height, x
        if height == math.inf or self._is_pole(x):
            x = x if abs(x) > TINY else 0.0
            raise NoBoundError(
                f"{self._name} is unbounded next to {point(x)}: the target has a pole there, "
                "overflows, or is positive where nothing is proposed. If the target is meant to "
                "stop short of that point, say where with low and high."
            )
        limits = [(self._tail_limit(way), way * math.inf) for way in (-1, 1)]
        limit, end = max(limits)
        return (limit, end) if limit > height + 1e-12 else (height, x)

    def _climb(self, indices: NDArray) -> tuple[float, float]:
        """Return the best (height, x) from zooming in on the highest peaks among `indices`."""
        x, heights = self._grid[indices], self._heights[indices]
        infinite = np.flatnonzero(np.isposinf(heights))
        if infinite.size:
            bulk = np.where(np.isfinite(heights), self._p[indices], -np.inf).argmax()
            return math.inf, float(x[infinite[np.abs(infinite - bulk).argmin()]])
        padded = np.pad(heights, 1, constant_values=-np.inf)
        left, right = padded[:-2], padded[2:]
        peaks = np.flatnonzero((heights > left) & (heights >= right))
        if not peaks.size:
            return -math.inf, math.nan
        # A low point that stands clear of its neighbours may be the foot of a narrow spike.
        clearance = heights[peaks] - np.minimum(left, right)[peaks]
        by_height, by_clearance = np.argsort(-heights[peaks]), np.argsort(-clearance)
        peaks = peaks[np.union1d(by_height[:_PEAKS], by_clearance[:_PEAKS])]
        best, top = x[peaks], heights[peaks]
        low, high = x[np.maximum(peaks - 1, 0)], x[np.minimum(peaks + 1, len(x) - 1)]
        rows = np.arange(len(peaks))
        for _ in range(20):  # each round is eight times finer
            trial = np.clip(low[:, None] + (high - low)[:, None] * _ZOOM, x[0], x[-1])
            values = self(trial)
            winner = values.argmax(axis=1)
            better = values[rows, winner] > top
            best = np.where(better, trial[rows, winner], best)
            top = np.where(better, values[rows, winner], top)
            step = (high - low) / (len(_ZOOM) - 1)
            low, high = np.maximum(best - step, low), np.minimum(best + step, high)
        # Of peaks that tie, report the one where the target is largest.
        tied = np.where(top >= top.max() - 1e-12, self._p[indices][peaks], -np.inf)
        return float(top.max()), float(best[tied.argmax()])

    def _is_pole(self, x: float) -> bool:
        """Whether the ratio gains as much again at every scale near `x`. A peak levels off."""
        distances = max(16 * math.ulp(x), 1e-300) * np.array([1, 1e2, 1e4])
        for side in (x - distances, x + distances):
            if self._grid[0] <= side[-1] <= self._grid[-1]:
                near, middle, far = self(side).tolist()
                if near - middle > 1e-4 and 0 < middle - far < 1.5 * (near - middle) < math.inf:
                    return True
        return False

    def _tail_limit(self, way: int) -> float:
        """Return the limit of a ratio that still rises where it can last be computed, else -inf.

        The evidence is its greatest value over each of the last four doublings of distance.
        """
        known = np.flatnonzero(self._known)
        last = known[-1 if way > 0 else 0]
        at_end = not 0 <= last + way < len(self._grid)
        endless = abs(self._grid[last]) >= FAR * 0.999
        if not endless and (at_end or self._p[last] >= self._faint):
            return -math.inf  # the interval or the target ends here
        distance = way * (self._grid - self._grid[self._mode])
        spans = [
            np.flatnonzero((distance > reach / 2) & (distance <= reach))
            for reach in distance[last] / np.array([8, 4, 2, 1])
        ]
        if not all(span.size for span in spans):
            return -math.inf
        if self._heights[spans[3]].max() <= self._heights[spans[2]].max():
            if not endless:
                self._require_heavier_q(spans, way, distance[last])
            return -math.inf
        tops, places = zip(*map(self._climb, spans), strict=True)
        if not endless and self._log_p(np.array(places[-1:]))[0] >= self._faint:
            return -math.inf  # a distant peak, not a tail
        first, second, third = (tops[i + 1] - tops[i] for i in range(3))
        steady = min(first, second, third) > 1e-9 and 0.5 < first * third / second**2 < 2
        if steady and third < 0.8 * second:
            return tops[-1] + third**2 / (second - third)  # the rest of a geometric series
        if third > 0.1 or (steady and third > 1e-6):
            underflowed = self._floor == _UNDERFLOW and not endless
            raise NoBoundError(
                f"{self._name} has no bound in sight: it is still growing at {point(places[-1])}, "
                "as far out as it can be computed. The target's tail is too heavy."
                + (" A log-density reaches further." if underflowed else "")
            )
        return -math.inf

    def _require_heavier_q(self, spans: list[NDArray], way: int, reach: float) -> None:
        """Raise if log q falls by a higher power of x than log p, so that the ratio will turn up.

        So it is with a very wide normal over an exponential tail: p underflows before the turn.
        """
        if abs(self._grid[-1 if way > 0 else 0]) < FAR * 0.999:
            return
        far = self._grid[self._mode] + way * reach * 1e6 * np.array([1, 2, 4, 8])
        p_power = _decay_power(np.array([np.fmax.reduce(self._p[span]) for span in spans]))
        q_power = _decay_power(self._log_q(far))
        if q_power > p_power + 0.3:
            raise NoBoundError(
                f"{self._name} has no bound in sight: towards {way * math.inf}, log p falls like "
                f"|x|^{p_power:.1f} but log q like |x|^{q_power:.1f}. "
                "The target's tail is too heavy."
            )


def _decay_power(logs: NDArray) -> float:
    """Return the k for which values at doubling distances fall like x**k, or NaN if none does."""
    with np.errstate(all="ignore"):
        drops = -np.diff(logs)
        first, second = np.diff(np.log2(drops))
        return float(second) if abs(first - second) < 0.1 else math.nan
