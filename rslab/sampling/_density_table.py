"""Tracing a density on the line, until it only rises or only falls between neighbouring points."""

import math
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rslab.sampling._density_checks import require_finite, survey
from rslab.sampling._errors import DensityError, point
from rslab.sampling._functions import Vectorised
from rslab.sampling._grid import (
    FAR,
    TINY,
    finer_grids,
    last_resort,
    resolution,
    round_numbers,
    search_grid,
)

#: The line ends here, so that a width cannot overflow.
END = 1e300

# Uneven, so that a periodic density cannot look flat.
_CUTS = (np.arange(1, 8) + 0.2 * np.sin(np.arange(1, 8))) / 8
_FEET = np.array([-1e-3, 1e-3])
_ROUND_NUMBERS = round_numbers(2, range(16))
_DOUBT = 2.5e-6  # the share of the mass that may be in doubt between two points
_MOST_MASS = 1 / 1024  # between two points, however flat the density looks
_LEVEL = 1e-6  # a peak is climbed until its neighbours are this near it in height
_ROUNDS = 24  # eight times finer each, which is enough to reach the last bit
_MOST_POINTS = 2_000_000
_PATIENCE = 3.0  # CPU seconds of looking harder

_CAP_FLOATS = 4096  # so near a pole, floats are too sparse to trace it
_STRIDE = 256.0
_LOST = math.log(1e-9)  # the share of the mass that may lie where the density cannot be computed


class Outline:
    """The sorted points `x` at which a density has been evaluated, and its `values` there.

    `logs` holds their logarithms, with -inf for whatever is not a positive, finite density.
    """

    def __init__(
        self,
        f: Vectorised,
        low: float,
        high: float,
        *,
        log: bool,
        landmarks: NDArray,
        clues: NDArray,
    ) -> None:
        self.f, self.log = f, log
        self.low, self.high = max(low, -END), min(high, END)
        self.x = self.values = self.logs = np.empty(0)
        self.look(search_grid(low, high, [landmarks, _ROUND_NUMBERS]))
        self._look_for_peaks(clues)
        self._look_harder_if_sparse()
        if np.isfinite(self.logs).any():
            self._follow_tails()
            self.refine()
            self._look_around_the_mass()
            self._look_between_islands()

    def logarithms(self, values: NDArray) -> NDArray:
        with np.errstate(all="ignore"):
            logs = values if self.log else np.log(values)
        return np.where(logs < math.inf, logs, -np.inf)

    def look(self, x: NDArray) -> None:
        x = x[(self.low <= x) & (x <= self.high)]
        if x.size:
            self.add(x, self.f(x))

    def _look_for_peaks(self, x: NDArray) -> None:
        """Keep only the points that stand above what is known on both sides of them."""
        x = x[(self.low <= x) & (x <= self.high)]
        values, after = self.f(x), self.x.searchsorted(x)
        known = np.maximum(
            self.logs.take(after - 1, mode="clip"), self.logs.take(after, mode="clip")
        )
        higher = np.flatnonzero(self.logarithms(values) > known + 1e-3)
        if higher.size:
            # Runs of zeros were cut to their ends, so a new peak needs points at its feet.
            feet = (x[higher, None] * (1 + _FEET)).ravel()
            self.add(x[higher], values[higher])
            self.look(feet)

    def add(self, x: NDArray, values: NDArray) -> None:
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
        self._gaps: tuple[NDArray, NDArray, float] | None = None

    def gaps(self) -> tuple[NDArray, NDArray, float]:
        """Each gap's mass at its higher end's height and at its lower's, and log of their unit."""
        if self._gaps is None:
            widths = np.log(np.diff(self.x))
            upper = np.maximum(self.logs[:-1], self.logs[1:]) + widths
            lower = np.minimum(self.logs[:-1], self.logs[1:]) + widths
            top = upper.max()
            # Clipped, as an exponential that underflows is slow.
            upper, lower = (np.exp((y - top).clip(-600)) * (y > -math.inf) for y in (upper, lower))
            total = (upper.sum() + lower.sum()) / 2
            self._gaps = upper / total, lower / total, top + math.log(total)
        return self._gaps

    def divisible(self) -> NDArray:
        """Whether each gap has room for another point."""
        return np.diff(self.x) > 1.5 * resolution(self.x[:-1])

    def refine(self, fineness: float = 1.0) -> None:
        """Cut up the gaps where mass is in doubt, and those around peaks, troughs and cliffs."""
        earlier: list[tuple[NDArray, NDArray]] = []
        for _ in range(_ROUNDS):
            upper, lower, log_total = self.gaps()
            divisible = self.divisible()
            chosen = (upper - lower > _DOUBT / fineness) | (upper > _MOST_MASS / fineness)
            chosen[self.cliffs(log_total)] = True
            turns = self._turns(upper, divisible, earlier[0] if len(earlier) == 3 else None)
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
            self.look((left + (right - left) * _CUTS).ravel())

    def cliffs(self, log_total: float) -> NDArray:
        """The gaps in which the density ends, unless it is too faint there to matter."""
        alive = self.logs > -math.inf
        gaps = np.flatnonzero(alive[:-1] != alive[1:])
        edge = gaps + alive[gaps + 1]
        reach = np.abs(self.x[edge]) + (self.x[gaps + 1] - self.x[gaps])
        return gaps[self.logs[edge] + np.log(reach) > log_total + math.log(1e-12)]

    def _turns(
        self, masses: NDArray, divisible: NDArray, earlier: tuple[NDArray, NDArray] | None
    ) -> NDArray:
        """The peaks and troughs that deserve a closer look."""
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

    def _look_harder_if_sparse(self) -> None:
        """A peak that was found by luck, or not at all, may have fellows."""
        alive = np.concatenate([[False], self.logs > -math.inf, [False]])
        runs = np.diff(np.flatnonzero(np.diff(alive)))[::2]
        if (runs.size and runs.max() >= 4) or self._plainly_no_density():
            return
        deadline = time.process_time() + _PATIENCE
        for grid in finer_grids(self.low, self.high):
            self._look_for_peaks(grid)
            if time.process_time() > deadline:
                return
        for grid in last_resort():
            if np.isfinite(self.logs).any() or time.process_time() > deadline:
                return
            self._look_for_peaks(grid)

    def _plainly_no_density(self) -> bool:
        negative = not self.log and (self.values < 0).any()
        return bool(negative or not (self.values < math.inf).any())

    def _follow_tails(self) -> None:
        """Go on to the end of the floats only if need be, since many formulas fail out there."""
        log_total = self.gaps()[2] if len(self.x) > 1 else -math.inf
        for end, way in ((0, -1), (-1, 1)):
            reach = way * self.x[end]
            if reach > FAR / 2 and self.logs[end] + math.log(reach) > log_total - 70:
                self.look(way * np.geomspace(reach, END, 4000))

    def _look_around_the_mass(self) -> None:
        """Seen from zero, peaks that are far away and close together look like one."""
        upper, lower, _ = self.gaps()
        shares = np.cumsum(upper + lower) / 2
        levels = np.add.outer([0.5, 0.1, 0.9], [-0.05, 0, 0.05])
        origins = [0.0]
        for before, centre, after in self.x[np.searchsorted(shares, levels)].tolist():
            scale, distance = after - before, min(abs(centre - origin) for origin in origins)
            if 0 < 30 * scale < distance:
                origins.append(centre)
                ladder = scale * 10 ** np.arange(-1, min(math.log10(distance / scale), 7), 0.001)
                self.look(np.concatenate([centre - ladder, centre + ladder]))
        if len(origins) > 1:
            self.refine()

    def _look_between_islands(self) -> None:
        """Where there are many separate pieces, there may be more as narrow as the narrowest."""
        alive = np.concatenate([[False], self.logs > -math.inf, [False]])
        first, last = (np.flatnonzero(np.diff(alive)).reshape(-1, 2) - [0, 1]).T
        shares = np.append(0, np.cumsum(self.gaps()[1]))
        weighty = shares[last] - shares[first] > 1e-4
        if weighty.sum() < 5:
            return
        starts, ends = self.x[first[weighty]], self.x[last[weighty]]
        reach = ends[-1] - starts[0]
        points = int(min(10 * reach / np.median(ends - starts), 2**19))
        self.look(np.linspace(starts[0] - 2 * reach, ends[-1] + 2 * reach, points))
        self.refine()


class Cap(NamedTuple):
    """From a `pole` to `edge` the density is taken to fall as the distance to the -`power`."""

    pole: float
    edge: float
    power: float
    log_mass: float


def examine(outline: Outline) -> list[Cap]:
    """Raise unless the outline is of a density that can be integrated. Returns its poles' caps."""
    require_finite(outline.x, survey(outline.f, outline.x, outline.values, log=outline.log))
    log_total = outline.gaps()[2]
    if abs(log_total) > 1e12:
        raise DensityError(
            f"the target's logarithm is about {log_total:.3g}, which leaves too few digits for its "
            "shape. Leave the constant terms out of it."
        )
    _require_tails_to_end(outline, log_total)
    caps = _caps(outline, log_total)
    outline.look(np.array([end for cap in caps for end in (cap.pole, cap.edge)]))

    upper, lower, _ = outline.gaps()
    doubt = np.where(outline.divisible(), 0.0, upper - lower)
    for cap in caps:
        doubt[slice(*np.searchsorted(outline.x, sorted((cap.pole, cap.edge))))] = 0.0
    if doubt.max() > 1e-4:
        raise _too_sharp(outline.x[doubt.argmax()])
    return caps


def _require_tails_to_end(outline: Outline, log_total: float) -> None:
    """The mass within each factor of e, which is |x| p(x), must fall away in both tails."""
    alive = np.flatnonzero(outline.logs > -math.inf)
    for last, way in ((alive[0], -1), (alive[-1], 1)):
        x, log_p = outline.x[last], outline.logs[last]
        underflows = not outline.log and log_p < math.log(TINY)
        if way * x <= 0 or not (underflows or way * x > END / 2):
            continue
        inner = np.searchsorted(outline.x, x / 1e20)
        level = False
        if way * x > FAR and way * outline.x[inner] > 0:
            level = log_p - outline.logs[inner] > math.log(outline.x[inner] / x) - 1
        if level or log_p + math.log(way * x) > log_total + _LOST:
            raise _refusal(
                f"its tail still holds mass at {point(x)}, as far out as it can be computed",
                "If the formula holds only on an interval, pass low and high.",
            )


def _caps(outline: Outline, log_total: float) -> list[Cap]:
    """A pole is a peak that was climbed to the last bit, and gains as much at every scale."""
    x, y = outline.x, np.pad(outline.logs, 1, constant_values=-np.inf)
    tight = np.pad(~outline.divisible(), 1)
    summit = (y[1:-1] >= y[:-2]) & (y[1:-1] >= y[2:]) & (y[1:-1] > -math.inf)
    peaks = np.flatnonzero(summit & (tight[:-1] | tight[1:]))
    peaks = peaks[np.argsort(-y[peaks + 1], kind="stable")[:1024]]
    # The pole itself is the neighbour at which the formula fails, if there is one.
    to_left, to_right = (tight[peaks + i] & (y[peaks + 2 * i] == -math.inf) for i in (0, 1))
    poles = x[np.where(to_left, peaks - 1, peaks + to_right)]
    poles[np.abs(poles) < 4 * TINY] = 0.0
    caps: list[Cap] = []
    for way in (-1, 1):
        reaches = way * _CAP_FLOATS * resolution(poles)
        probes = poles[:, None] + reaches[:, None] * _STRIDE ** np.arange(3)
        inside = ((outline.low <= probes) & (probes <= outline.high)).all(axis=1)
        logs = outline.logarithms(outline.f(probes[inside].ravel())).reshape(-1, 3)
        rows = zip(poles[inside], probes[inside, 0], y[peaks + 1][inside], logs, strict=True)
        for pole, edge, top, (near, middle, far) in rows:
            if not -math.inf < far < middle < near:
                continue
            power, further = np.array([near - middle, middle - far]) / math.log(_STRIDE)
            if power < 0.01 or further > 2 * power or top - near < (near - middle) / 2:
                continue
            if power > 0.999:
                raise _refusal(f"it has a pole of order {power:.2g} at {point(pole)}")
            log_mass = near + math.log(abs(edge - pole) / (1 - power))
            drift = abs(power - further) / (1 - power) ** 2 / math.log(_STRIDE)
            if drift * math.exp(min(log_mass - log_total, 0)) > 1e-5:
                raise _too_sharp(pole)
            low, high = sorted((pole, edge))
            if all(max(cap[:2]) <= low or high <= min(cap[:2]) for cap in caps):
                caps.append(Cap(float(pole), float(edge), float(power), float(log_mass)))
    return caps


def _too_sharp(x: float) -> DensityError:
    return _refusal(
        f"it is too sharp at {point(x)} for floating point to follow",
        "A mass function needs rejection or discrete; a very narrow peak should be moved to 0.",
    )


def _refusal(reason: str, advice: str = "") -> DensityError:
    return DensityError(f"the target cannot be integrated: {reason}. {advice}".rstrip())
