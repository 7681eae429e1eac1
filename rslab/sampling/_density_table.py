"""A table of a density's values, and the check that its tails and poles can be integrated."""

import math
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rslab.sampling._arguments import interval
from rslab.sampling._density_checks import (
    checked_logs,
    failures_as_zero,
    logarithms,
    require_finite,
)
from rslab.sampling._errors import DensityError, point
from rslab.sampling._functions import Vectorised
from rslab.sampling._grid import (
    FAR,
    TINY,
    boundaries,
    bulk_points,
    finer_grids,
    finest_grids,
    points_near_constants,
    resolution,
    round_numbers,
    runs,
    search_grid,
)
from rslab.sampling._laws import is_discrete, is_scipys, support, support_or_line, target_function

#: The line ends here, so that a width cannot overflow.
END = 1e300

# Uneven, so that a periodic density cannot look flat.
_CUTS = (np.arange(1, 8) + 0.2 * np.sin(np.arange(1, 8))) / 8
_BESIDE = np.array([-1e-3, 1e-3])
_ROUND_NUMBERS = round_numbers(2, range(16))
_MOST_UNCERTAIN = 2.5e-6  # the share of the mass that may be uncertain between two points
_MOST_MASS = 1 / 1024  # between two points, however flat the density looks
_LEVEL = 1e-6  # a peak is climbed until its neighbours are this near it in height
_ROUNDS = 24  # eight times finer each, which is enough to reach the last bit
_MOST_POINTS = 2_000_000
_SEARCH_SECONDS = 3.0  # of CPU time, on finer grids

_POLE_FLOATS = 4096  # so near a pole, floats are too sparse to tabulate it
_STRIDE = 256.0
_LOST = math.log(1e-9)  # the share of the mass that may lie where the density cannot be computed


class DensityTable:
    """Sorted points `x`, so close that the density only rises or only falls between neighbours.

    `values` holds `f` at those points, and `logs` its logarithms, with -inf for whatever is not a
    positive, finite density. A *gap* is the interval between two neighbours. The table starts from
    `search_grid`, the points of the `bulk`, and those `guesses` that turn out to be on a peak.
    """

    def __init__(
        self,
        f: Vectorised,
        low: float,
        high: float,
        *,
        log: bool,
        bulk: NDArray,
        guesses: NDArray,
    ) -> None:
        self.f, self.log = f, log
        self.interval = low, high
        self.low, self.high = max(low, -END), min(high, END)
        self.x = self.values = self.logs = np.empty(0)
        self.evaluate(search_grid(low, high, [bulk, _ROUND_NUMBERS]))
        self._add_peaks(guesses)
        self._search_finer_if_sparse()
        if np.isfinite(self.logs).any():
            self._follow_tails()
            self.refine()
            self._search_around_the_mass()
            self._search_between_pieces()

    def logarithms(self, values: NDArray) -> NDArray:
        return failures_as_zero(logarithms(values, log=self.log))

    def failures(self, values: NDArray) -> NDArray:
        """Whether each value is NaN, infinite or a negative density."""
        return ~(values < math.inf) | ((values < 0) & (not self.log))

    def evaluate(self, x: NDArray) -> None:
        """Add the points of `x` that lie in the interval."""
        x = x[(self.low <= x) & (x <= self.high)]
        if x.size:
            self.insert(x, self.f(x))

    def _add_peaks(self, x: NDArray) -> None:
        """Add only the points that stand above what is known on both sides of them."""
        x = x[(self.low <= x) & (x <= self.high)]
        values, after = self.f(x), self.x.searchsorted(x)
        known = np.maximum(
            self.logs.take(after - 1, mode="clip"), self.logs.take(after, mode="clip")
        )
        higher = np.flatnonzero(self.logarithms(values) > known + 1e-3)
        if higher.size:
            # Runs of zeros were cut to their ends, so a new peak needs points beside it.
            beside = (x[higher, None] * (1 + _BESIDE)).ravel()
            self.insert(x[higher], values[higher])
            self.evaluate(beside)

    def insert(self, x: NDArray, values: NDArray) -> None:
        """Add points whose values are known."""
        x, values = np.concatenate([self.x, x]), np.concatenate([self.values, values])
        order = x.argsort(kind="stable")
        order = order[np.diff(x[order], prepend=-np.inf) > 0]
        # Of a run of zeros, or of NaN, only the ends say anything.
        y = values[order]
        blank, undefined = y == (-math.inf if self.log else 0), np.isnan(y)
        inner = np.zeros(len(y), dtype=bool)
        for run in (blank, undefined):
            inner[1:-1] |= run[:-2] & run[1:-1] & run[2:]
        self.x, self.values = x[order[~inner]], y[~inner]
        self.logs = self.logarithms(self.values)
        self._gap_masses: tuple[NDArray, NDArray, float] | None = None

    def gap_masses(self) -> tuple[NDArray, NDArray, float]:
        """Return upper and lower bounds on each gap's share of the mass, and log of the total."""
        if self._gap_masses is None:
            widths = np.log(np.diff(self.x))
            upper = np.maximum(self.logs[:-1], self.logs[1:]) + widths
            lower = np.minimum(self.logs[:-1], self.logs[1:]) + widths
            top = upper.max()
            # Clipped, as an exponential that underflows is slow.
            upper, lower = (np.exp((y - top).clip(-600)) * (y > -math.inf) for y in (upper, lower))
            total = (upper.sum() + lower.sum()) / 2
            self._gap_masses = upper / total, lower / total, top + math.log(total)
        return self._gap_masses

    def divisible(self) -> NDArray:
        """Whether each gap has room for another point."""
        return np.diff(self.x) > 1.5 * resolution(self.x[:-1])

    def refine(self, fineness: float = 1.0) -> None:
        """Divide the gaps of uncertain mass, and those at peaks, troughs and the support's ends."""
        earlier: list[tuple[NDArray, NDArray]] = []
        for _ in range(_ROUNDS):
            upper, lower, log_total = self.gap_masses()
            divisible = self.divisible()
            chosen = (upper - lower > _MOST_UNCERTAIN / fineness) | (upper > _MOST_MASS / fineness)
            chosen[self._gaps_where_density_ends(log_total)] = True
            three_rounds_ago = earlier[0] if len(earlier) == 3 else None
            turns = self._turning_points(upper, divisible, three_rounds_ago)
            earlier = [*earlier[-2:], (self.x, self.logs)]
            chosen[turns[turns < len(chosen)]] = chosen[turns[turns > 0] - 1] = True
            gaps = np.flatnonzero(chosen & divisible)
            if not gaps.size:
                return
            if len(self.x) + len(_CUTS) * len(gaps) > _MOST_POINTS:
                raise DensityError(
                    "the target is too rough to follow: it is noisy, or swings too often. "
                    "If it is a periodic formula, say where it holds with low and high."
                )
            left, right = self.x[gaps, None], self.x[gaps + 1, None]
            self.evaluate((left + (right - left) * _CUTS).ravel())

    def _gaps_where_density_ends(self, log_total: float) -> NDArray:
        """Return the gaps in which the density ends, unless it is too faint there to matter."""
        edge, beyond = boundaries(self.logs > -math.inf)
        gaps = np.minimum(edge, beyond)
        reach = np.abs(self.x[edge]) + (self.x[gaps + 1] - self.x[gaps])
        return gaps[self.logs[edge] + np.log(reach) > log_total + math.log(1e-12)]

    def _turning_points(
        self, masses: NDArray, divisible: NDArray, earlier: tuple[NDArray, NDArray] | None
    ) -> NDArray:
        """Return the indices of the peaks and troughs that deserve a closer look."""
        y = self.logs
        with np.errstate(invalid="ignore"):
            rises = np.diff(y, prepend=y[0], append=y[-1])
        steep = np.abs(rises) > _LEVEL
        steep[1:-1] &= divisible
        before, after = rises[:-1], rises[1:]
        turning = ((before >= 0) & (after <= 0)) | ((before <= 0) & (after >= 0))
        turns = np.flatnonzero(turning & (steep[:-1] | steep[1:]) & (y > -math.inf))
        mass = np.maximum(masses[np.maximum(turns - 1, 0)], masses.take(turns, mode="clip"))
        # A faint peak may be the foot of a tall one, unless it is only a ripple on a slope.
        nearby = y.take(turns[:, None] + np.arange(-4, 5), mode="clip").max(axis=1)
        is_peak = (before[turns] >= 0) & (after[turns] <= 0)
        peaks = turns[is_peak & ((y[turns] >= nearby) | (mass > 1e-20))]
        if earlier:  # one that has stopped growing is climbed, or is only rounding error
            places = earlier[0].searchsorted(self.x[peaks])
            around = earlier[1].take(places[:, None] + np.arange(-1, 2), mode="clip").max(axis=1)
            peaks = peaks[y[peaks] > around + 0.01]
        clearance = np.minimum(before[peaks], -after[peaks])
        by_height = np.argsort(-y[peaks], kind="stable")
        lone = by_height[clearance[by_height] > 3]
        clearest = np.argsort(-clearance, kind="stable")
        chosen = np.concatenate([by_height[:32], clearest[:32], lone[:1024]])
        return np.concatenate([turns[mass > 1e-7], peaks[chosen]])

    def _search_finer_if_sparse(self) -> None:
        """Try finer grids if mass showed only at stray points, since more may have been missed."""
        first, last = runs(self.logs > -math.inf).T
        if (last - first + 1 >= 4).any() or self._plainly_no_density():
            return
        deadline = time.process_time() + _SEARCH_SECONDS
        for grid in finer_grids(self.low, self.high):
            self._add_peaks(grid)
            if time.process_time() > deadline:
                return
        for grid in finest_grids():
            if np.isfinite(self.logs).any() or time.process_time() > deadline:
                return
            self._add_peaks(grid)

    def _plainly_no_density(self) -> bool:
        negative = not self.log and (self.values < 0).any()
        return bool(negative or not (self.values < math.inf).any())

    def _follow_tails(self) -> None:
        """Extend a heavy tail to `END`, but no other, since many formulas fail out there."""
        log_total = self.gap_masses()[2] if len(self.x) > 1 else -math.inf
        for end, way in ((0, -1), (-1, 1)):
            reach = way * self.x[end]
            if reach > FAR / 2 and self.logs[end] + math.log(reach) > log_total - 70:
                self.evaluate(way * np.geomspace(reach, END, 4000))

    def _search_around_the_mass(self) -> None:
        """Search at every scale around mass far from zero, where close peaks look like one."""
        upper, lower, _ = self.gap_masses()
        shares = np.cumsum(upper + lower) / 2
        levels = np.add.outer([0.5, 0.1, 0.9], [-0.05, 0, 0.05])
        origins = [0.0]
        for before, centre, after in self.x[np.searchsorted(shares, levels)].tolist():
            scale, distance = after - before, min(abs(centre - origin) for origin in origins)
            if 0 < 30 * scale < distance:
                origins.append(centre)
                offsets = scale * 10 ** np.arange(-1, min(math.log10(distance / scale), 7), 0.001)
                self.evaluate(np.concatenate([centre - offsets, centre + offsets]))
        if len(origins) > 1:
            self.refine()

    def _search_between_pieces(self) -> None:
        """Search evenly around a support in many pieces, since there may be more as narrow."""
        first, last = runs(self.logs > -math.inf).T
        shares = np.append(0, np.cumsum(self.gap_masses()[1]))
        weighty = shares[last] - shares[first] > 1e-4
        if weighty.sum() < 5:
            return
        starts, ends = self.x[first[weighty]], self.x[last[weighty]]
        reach = ends[-1] - starts[0]
        points = int(min(10 * reach / np.median(ends - starts), 2**19))
        self.evaluate(np.linspace(starts[0] - 2 * reach, ends[-1] + 2 * reach, points))
        self.refine()


def tabulate(target: Any, low: float, high: float, log: bool, near: ArrayLike = ()) -> DensityTable:
    """Tabulate a user's density, or a distribution's, searching also at the points `near`."""
    low, high = interval(low, high)
    if is_discrete(target):
        raise ValueError("the target must be a density; for masses use discrete or rejection")
    if getattr(target, "dim", 1) not in (1, None) and is_scipys(target):
        raise ValueError("the target must be on the line; in more dimensions use rejection")
    f = target_function(target, log=log, lenient=True)
    first, last = support(target) if hasattr(target, "pdf") else support_or_line(target)
    if high <= first or last <= low:
        raise ValueError(
            f"the target's support, [{first:g}, {last:g}], is outside [{low:g}, {high:g}]"
        )
    bulk = bulk_points(getattr(target, "__self__", target))  # as for `law.pdf`
    guesses = np.append(points_near_constants(target), near)
    return DensityTable(f, max(low, first), min(high, last), log=log, bulk=bulk, guesses=guesses)


class PoleFit(NamedTuple):
    """A power law that stands for the density from `pole` to `edge`: distance ** -`power`."""

    pole: float
    edge: float
    power: float
    log_mass: float

    @property
    def interval(self) -> list[float]:
        return sorted((self.pole, self.edge))


def check_integrable(table: DensityTable) -> list[PoleFit]:
    """Raise unless the table is of a density that can be integrated; return fits to its poles."""
    require_finite(table.x, checked_logs(table.f, table.x, table.values, log=table.log))
    log_total = table.gap_masses()[2]
    if abs(log_total) > 1e12:
        raise DensityError(
            f"the target's logarithm is about {log_total:.3g}, which leaves too few digits for its "
            "shape. Leave the constant terms out of it."
        )
    _require_tails_to_end(table, log_total)
    fits = _fit_poles(table, log_total)
    table.evaluate(np.array([end for fit in fits for end in (fit.pole, fit.edge)]))

    upper, lower, _ = table.gap_masses()
    uncertain = np.where(table.divisible(), 0.0, upper - lower)
    for fit in fits:
        uncertain[slice(*np.searchsorted(table.x, fit.interval))] = 0.0
    if uncertain.max() > 1e-4:
        raise _too_sharp_error(table.x[uncertain.argmax()])
    return fits


def _require_tails_to_end(table: DensityTable, log_total: float) -> None:
    """Raise unless |x| p(x), the mass within each factor of e, falls away in both tails."""
    positive = np.flatnonzero(table.logs > -math.inf)
    for last, way in ((positive[0], -1), (positive[-1], 1)):
        x, log_p = table.x[last], table.logs[last]
        underflows = not table.log and log_p < math.log(TINY)
        if way * x <= 0 or not (underflows or way * x > END / 2):
            continue
        inner = np.searchsorted(table.x, x / 1e20)
        level = False
        if way * x > FAR and way * table.x[inner] > 0:
            level = log_p - table.logs[inner] > math.log(table.x[inner] / x) - 1
        if level or log_p + math.log(way * x) > log_total + _LOST:
            raise _not_integrable_error(
                f"its tail still holds mass at {point(x)}, as far out as it can be computed",
                "If the formula holds only on an interval, pass low and high.",
            )


def _fit_poles(table: DensityTable, log_total: float) -> list[PoleFit]:
    """Fit a power law to each side of each pole, and raise if one cannot be integrated.

    A pole is a peak that was refined to the last bit, and gains as much at every scale.
    """
    x, y = table.x, np.pad(table.logs, 1, constant_values=-np.inf)
    tight = np.pad(~table.divisible(), 1)
    summit = (y[1:-1] >= y[:-2]) & (y[1:-1] >= y[2:]) & (y[1:-1] > -math.inf)
    peaks = np.flatnonzero(summit & (tight[:-1] | tight[1:]))
    peaks = peaks[np.argsort(-y[peaks + 1], kind="stable")[:1024]]
    # The pole itself is the neighbour at which the formula fails, if there is one.
    to_left, to_right = (tight[peaks + i] & (y[peaks + 2 * i] == -math.inf) for i in (0, 1))
    poles = x[np.where(to_left, peaks - 1, peaks + to_right)]
    poles[np.abs(poles) < 4 * TINY] = 0.0
    fits: list[PoleFit] = []
    for way in (-1, 1):
        reaches = way * _POLE_FLOATS * resolution(poles)
        probes = poles[:, None] + reaches[:, None] * _STRIDE ** np.arange(3)
        inside = ((table.low <= probes) & (probes <= table.high)).all(axis=1)
        logs = table.logarithms(table.f(probes[inside].ravel())).reshape(-1, 3)
        rows = zip(poles[inside], probes[inside, 0], y[peaks + 1][inside], logs, strict=True)
        for pole, edge, top, (near, middle, far) in rows:
            if not -math.inf < far < middle < near:
                continue
            power, further = np.array([near - middle, middle - far]) / math.log(_STRIDE)
            if power < 0.01 or further > 2 * power or top - near < (near - middle) / 2:
                continue
            if power > 0.999:
                raise _not_integrable_error(f"it has a pole of order {power:.2g} at {point(pole)}")
            log_mass = near + math.log(abs(edge - pole) / (1 - power))
            drift = abs(power - further) / (1 - power) ** 2 / math.log(_STRIDE)
            if drift * math.exp(min(log_mass - log_total, 0)) > 1e-5:
                raise _too_sharp_error(pole)
            low, high = sorted((pole, edge))
            if all(fit.interval[1] <= low or high <= fit.interval[0] for fit in fits):
                fits.append(PoleFit(float(pole), float(edge), float(power), float(log_mass)))
    return fits


def _too_sharp_error(x: float) -> DensityError:
    return _not_integrable_error(
        f"it is too sharp at {point(x)} for floating point to follow",
        "A mass function needs rejection or discrete; a very narrow peak should be moved to 0.",
    )


def _not_integrable_error(reason: str, advice: str = "") -> DensityError:
    return DensityError(f"the target cannot be integrated: {reason}. {advice}".rstrip())
