"""Checks on a density's values: which failures of its formula are harmless, and which are errors.

A harmless failure, such as an overflow far out in a tail, is *excused*: it counts as zero.
"""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rslab.sampling._errors import DensityError, EnvelopeError, point
from rslab.sampling._functions import Vectorised
from rslab.sampling._grid import (
    ENDLESS,
    TINY,
    bisect_boundary,
    boundaries,
    bulk_points,
    nearest_integers,
    resolution,
    runs,
    search_grid,
)
from rslab.sampling._laws import is_discrete, is_distribution, is_scipys, support, target_function

#: A density whose logarithm never reaches this underflows before its tails show.
TOO_FAINT = math.log(1e-280)

_NEGLIGIBLE = math.log(1e-7)  # the share of the mass that a formula may fail to give
_ROUNDING = math.log(1e-13)  # a negative value this small beside the bulk is a rounded zero
_MOST_EDGES = 64

_INFINITY_BITS = np.float64(np.inf).view(np.uint64)
_DIED_AWAY = math.log(1e-20)


def logarithms(values: NDArray, *, log: bool) -> NDArray:
    """Return the logarithms of a density's values, with NaN for a negative one."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return values.copy() if log else np.log(values)


def failures_as_zero(logs: NDArray) -> NDArray:
    """Return `logs` with -inf in place of NaN and +inf."""
    return np.where(logs < math.inf, logs, -np.inf)


def _log_masses(x: NDArray, logs: NDArray) -> NDArray:
    """Return the logarithm of each gap's width times the density at its higher end."""
    known = failures_as_zero(logs)
    return np.maximum(known[:-1], known[1:]) + np.log(np.diff(x))


def _log_sum(logs: NDArray) -> float:
    top = logs.max(initial=-np.inf)
    return top + math.log(np.exp((logs - top).clip(-100)).sum()) if top > -math.inf else top


def checked_logs(f: Vectorised, x: NDArray, values: NDArray, *, log: bool) -> NDArray:
    """Return the logarithms of the `values` of `f` at sorted `x`; raise if it is no density.

    A formula that is right in the bulk fails where it reaches 0/0 at a point, or overflows in a
    tail. A run of failures is excused, and comes back as NaN, if it is too narrow to hold any mass
    or the target has died away towards it. Any other infinity is left for the caller to judge,
    and any other failure is an error. If `x` holds integers, `f` is a mass function.
    """
    logs = logarithms(values, log=log)
    _require_some_mass(f, x, values, logs, log)
    if len(x) < 2 or np.isfinite(logs).all():
        return logs
    masses = _log_masses(x, logs)
    heaviest, allowed = masses.argmax(), _log_sum(masses) + _NEGLIGIBLE
    if not log:
        bulk = np.nan_to_num(logs[heaviest : heaviest + 2], nan=-np.inf, posinf=-np.inf).min()
        _refuse_values(f, x, values, values < -math.exp(bulk + _ROUNDING), log)
    edges = _boundary_points(f, x, logs, x[heaviest], allowed, log)
    if (logs < math.inf).all() and not edges.size:
        return logs
    places = x.searchsorted(edges)
    given = np.insert(np.ones(len(x), dtype=bool), places, False)
    centre = x[heaviest]
    x, values = np.insert(x, places, edges), np.insert(values, places, f(edges))
    logs = logarithms(values, log=log)
    excused = ~(logs < math.inf)
    for first, last in _wide_failures(x, logs, allowed):
        for end, way in ((first, -1), (last, 1)):
            if _dies_away(x, logs, end, way, centre, allowed):
                continue
            if np.isnan(logs[end]):
                raise f.error_at(x[end], values[end], log=log)
            excused[first : last + 1], logs[first : last + 1] = False, np.inf
            break
    return np.where(excused, np.nan, logs)[given]


def require_finite(x: NDArray, logs: NDArray) -> None:
    """Raise if `checked_logs` has left an infinity."""
    infinite = x[np.isposinf(logs)]
    if infinite.size:
        raise DensityError(
            f"the target is infinite, or overflows, around {point(_nearest_to_one(infinite))}. "
            "If the formula holds only on an interval, pass low and high; if it is merely large, "
            "rescale it or give its logarithm; a pole that strong cannot be integrated."
        )


def no_mass_error(low: float, high: float, *, except_for: str = "") -> DensityError:
    return DensityError(
        f"the target is zero, or nearly, at every point tried in [{low:g}, {high:g}]{except_for}. "
        "If it is a narrow peak, pass a low and a high close around it; if it underflows, as "
        "a long product does, rescale it or give its logarithm."
    )


def _nearest_to_one(x: NDArray) -> float:
    """Return the point nearest to ±1, which reads best in a message."""
    return x[np.abs(np.abs(x) - 1).argmin()]


def _refuse_values(f: Vectorised, x: NDArray, values: NDArray, bad: NDArray, log: bool) -> None:
    if bad.any():
        i = x.searchsorted(_nearest_to_one(x[bad]))
        raise f.error_at(x[i], values[i], log=log)


def _require_some_mass(
    f: Vectorised, x: NDArray, values: NDArray, logs: NDArray, log: bool
) -> None:
    top = np.max(logs, where=np.isfinite(logs), initial=-np.inf)
    if top > (-math.inf if log else TOO_FAINT):
        return
    _refuse_values(f, x, values, (values < 0) & (not log), log)
    broken = ~(logs < math.inf)
    if np.isposinf(logs).any() and top == -math.inf:
        require_finite(x, logs)
    _refuse_values(f, x, values, broken & broken.all(), log)
    except_for = ""
    if broken.any():
        where = _nearest_to_one(x[broken])
        except_for = f", except that it fails at points such as {point(where)}"
        except_for += f.why_undefined(where)
    raise no_mass_error(x[0], x[-1], except_for=except_for)


def _boundary_points(
    f: Vectorised, x: NDArray, logs: NDArray, centre: float, allowed: float, log: bool
) -> NDArray:
    """Return new points on both sides of each place where the density ends, if it may matter.

    Raises if it drops to zero only because a part of its formula overflows or underflows.
    """
    positive = np.isfinite(logs)
    inner, outer = boundaries(positive)
    gaps = np.minimum(inner, outer)
    weight = logs[inner] + np.log(np.abs(x[inner] - centre) + x[gaps + 1] - x[gaps])
    chosen = np.argsort(-weight, kind="stable")[: min(_MOST_EDGES, (weight > allowed - 9).sum())]
    inner, outer = inner[chosen], outer[chosen]
    to_zero = np.isneginf(logs[outer])
    first, last = np.flatnonzero(positive)[[0, -1]]
    if to_zero.any() and not _overflows(f, x[outer[to_zero]]):
        kept = ~to_zero | (inner == first) | (inner == last)
        inner, outer = inner[kept], outer[kept]
    if not inner.size:
        return x[:0]
    inside, outside = bisect_boundary(
        lambda t: np.isfinite(logarithms(f(t), log=log)), x[inner], x[outer]
    )
    heights = logarithms(f(inside), log=log) + np.log(np.abs(inside) + TINY)
    drops = np.isneginf(logarithms(f(outside), log=log)) & (heights > allowed)
    for before, after in zip(inside[drops, None], outside[drops, None], strict=True):
        far_end = x[first] if before < after else x[last]
        if _overflows(f, after) and not _overflows(f, before):
            fault = "overflows"
        elif not x[first] < before < x[last] and _underflows(f, before[0], far_end, log):
            fault = "underflows"
        else:
            continue
        raise DensityError(
            f"{f.name}'s formula {fault} at {point(after[0])} and gives zero, where there is "
            "still mass. Give its logarithm, computed as a sum, or end the interval sooner."
        )
    return np.setdiff1d(np.concatenate([inside, outside]), x[np.concatenate([inner, outer])])


def _overflows(f: Vectorised, x: NDArray) -> bool:
    f(x)
    return f.overflowed


def _underflows(f: Vectorised, edge: float, far_end: float, log: bool) -> bool:
    """Whether a factor of `f` comes down to `edge` through the three least floats.

    They stand as 3 : 2 : 1, and under an exponential decay the last lasts twice as long as the one
    before, which tells them from a staircase that is meant.
    """
    if isinstance(edge, np.integer):
        return False
    distances = min(abs(edge), abs(far_end - edge)) * np.geomspace(1e-5, 0.9, 2000)
    with np.errstate(invalid="ignore"):
        rises = np.diff(logarithms(f(edge + np.copysign(distances, far_end - edge)), log=log))
    jumps = np.flatnonzero(np.abs(rises) > 0.2)[:2]
    if len(jumps) < 2 or np.abs(rises[jumps] - np.log([2, 1.5])).max() > 0.05:
        return False
    return bool(1.3 < distances[jumps[1]] / distances[jumps[0]] < 1.65)


def _wide_failures(x: NDArray, logs: NDArray, allowed: float) -> list[list[int]]:
    """Return the first and last index of each run of failures wide enough to hide some mass."""
    broken = ~(logs < math.inf)
    ends = runs(broken)
    beside: NDArray = np.add(ends, [-1, 1]).clip(0, len(x) - 1)
    heights = np.where(broken[beside], -np.inf, logs[beside]).max(axis=1)
    limits = np.where(np.isfinite(logs[beside]), x[beside], x[ends])
    widths = np.maximum(limits[:, 1] - limits[:, 0], TINY)
    is_point = (widths <= 8 * resolution(x[ends[:, 0]])) & (x.dtype.kind == "f")
    slight = heights + np.log(widths) < allowed - math.log(max(len(ends), 1))
    return ends[~is_point & ~slight].tolist()


def _dies_away(
    x: NDArray, logs: NDArray, end: int, way: int, centre: float, allowed: float
) -> bool:
    """Whether the density is faint and falling as it nears the `end` of a run from one side."""
    edge = end + way
    if not 0 <= edge < len(x) or logs[edge] == -math.inf:
        return True
    distance = max(abs(x[edge] - centre), abs(x[edge] - x[end]))
    if logs[edge] + math.log(distance) >= allowed:
        return False
    # A faint density that is rising when its formula fails may have a peak beyond.
    inner = min(x.searchsorted(x[edge] + way * distance / 16), len(x) - 1)
    if inner == edge:
        inner = min(max(edge + way, 0), len(x) - 1)
    return not -math.inf < logs[inner] < logs[edge]


class CheckedTarget:
    """The target at a sampler's proposals: an excused failure gives zero, and any other raises.

    While nothing fails or overflows this costs one pass over the values. After that `checked_logs`
    examines the target over `reach`, the interval in which proposals lie.
    """

    def __init__(self, target: Any, reach: tuple[float, float], *, log: bool) -> None:
        self.function = target_function(target, log=log)
        self._lenient = target_function(target, log=log, lenient=True)
        self._reach, self._log = reach, log
        self._excused: NDArray | None = None  # the ends of open intervals, in order

    def __call__(self, x: NDArray) -> NDArray:
        values = self.function(x)
        new_overflow = self.function.overflowed and self._excused is None and x.ndim == 1
        # As bits, NaN and the negative numbers all lie above infinity.
        top = values.max() if self._log else values.view(np.uint64).max()
        if top < (math.inf if self._log else _INFINITY_BITS) and not new_overflow:
            return values
        logs = logarithms(values, log=self._log)
        failed = ~(logs < math.inf)
        if x.ndim > 1:
            excused = self._dies_away_towards(x, logs, failed)
        else:
            if new_overflow or not self._is_excused(x[failed]).all():
                self._find_excused(x)
            excused = self._is_excused(x[failed])
        values = values.copy()
        values[np.flatnonzero(failed)[excused]] = -math.inf if self._log else 0.0
        for i in np.flatnonzero(np.isnan(logarithms(values, log=self._log)))[:1]:
            raise self.function.error_at(x[i], values[i], log=self._log)
        return values

    def _is_excused(self, x: NDArray) -> NDArray:
        ends = np.empty(0) if self._excused is None else self._excused
        return (ends.searchsorted(x, "left") % 2 == 1) & (ends.searchsorted(x, "right") % 2 == 1)

    def _find_excused(self, proposals: NDArray) -> None:
        x = search_grid(*self._reach, [proposals.astype(float)])
        x = x if proposals.dtype.kind == "f" else nearest_integers(x)
        logs = checked_logs(self._lenient, x, self._lenient(x), log=self._log)
        padded = np.concatenate([[-np.inf], x, [np.inf]])
        self._excused = padded[np.add(runs(np.isnan(logs)), [0, 2])].ravel()  # the points beside
        if len(x) > 1 and abs(x[_log_masses(x, logs).argmax()]) > ENDLESS:
            self._excused = np.empty(0)  # nothing is faint beside a mass that has no end

    def _dies_away_towards(self, x: NDArray, logs: NDArray, failed: NDArray) -> NDArray:
        """Whether the target dies away on the straight way from the best point to each failure."""
        best, outside = failures_as_zero(logs).argmax(), x[failed]
        if x.dtype.kind != "f" or not outside.size or not np.isfinite(logs[best]):
            return np.zeros(len(outside), dtype=bool)
        inside, last = np.broadcast_to(x[best], outside.shape).copy(), logs[best]
        for _ in range(30):
            middle = (inside + outside) / 2
            seen = logarithms(self.function(middle), log=self._log)
            good = seen < math.inf
            inside[good], outside[~good] = middle[good], middle[~good]
            last = np.where(good, seen, last)
        return last < logs[best] + _DIED_AWAY


def require_coverage(
    target: Any, reach: tuple[float, float], *, log: bool, log_height: float, step: float = 0.0
) -> None:
    """Raise if a distribution has mass beyond `reach`; warn if a function is cut off there.

    No test of proposals could reveal this, since none lands there. A bare formula often means
    nothing outside the proposal's support, so it earns a warning only, and only if just outside it
    is not negligible beside the envelope's height. A `step` of 1 says that the points are integers.
    """
    where = f"proposals lie in [{reach[0]:g}, {reach[1]:g}]"
    for side, edge in zip((-1, 1), reach, strict=True):
        if math.isinf(edge):
            continue
        outside = edge + side * (step or max(4 * math.ulp(edge), 1e-300))
        if is_distribution(target) and hasattr(target, "cdf"):
            declared = support(target)[side > 0]
            missed = _share_beyond(target, edge, outside) if side * (declared - edge) > 0 else 0.0
            if missed > 1e-12:
                raise EnvelopeError(
                    f"{where}, but {missed:.3g} of the target's mass is beyond x = {edge:g}, "
                    "where p/q is infinite. Propose over the whole of the target's support.",
                    outside,
                )
        # Infinity is no mass: it is how a formula such as exp(-1/x) stops making sense.
        elif log_height + math.log(1e-9) < _log_value(target, outside, log, bool(step)) < math.inf:
            warnings.warn(
                f"{where}, but the target is still positive beyond x = {edge:g}, so the draws "
                "follow the target cut off there. If that is meant, make it zero outside.",
                RuntimeWarning,
                stacklevel=3,
            )
            return


def _share_beyond(law: Any, edge: float, outside: float) -> float:
    """Return the share of a law's mass from `outside` on. Only SciPy's CDFs surely end at 1."""
    if is_scipys(law):
        return float(law.cdf(outside) if outside < edge else 1 - law.cdf(edge))
    x = search_grid(*support(law), [bulk_points(law), np.array([edge, outside])])
    x = nearest_integers(x) if is_discrete(law) else x
    logs = logarithms(target_function(law, lenient=True)(x), log=False)
    beyond = x <= outside if outside < edge else x >= outside
    if is_discrete(law):
        masses = failures_as_zero(logs)
    else:
        masses, beyond = _log_masses(x, logs), beyond[:-1] & beyond[1:]
    total = _log_sum(masses)
    return math.exp(_log_sum(masses[beyond]) - total) if total > -math.inf else 0.0


def _log_value(target: Any, x: float, log: bool, whole: bool) -> float:
    try:
        value = target_function(target, log=log)(np.array([int(x) if whole else x] * 2))[0]
    except Exception:  # it need not be defined there
        return -math.inf
    return value if log else math.log(value) if value > 0 else -math.inf
