"""`sample`: rejection under a step envelope that is built for the target."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from rslab.sampling._arguments import Seed, count, shape_of
from rslab.sampling._density_table import DensityTable, PoleFit, check_integrable, tabulate
from rslab.sampling._errors import EnvelopeError, point
from rslab.sampling._grid import resolution

_MOST_REPAIRS = 8
_PROBES = np.array([0.382, 0.854])

_WASTE = 1e-5  # the share of the mass between squeeze and envelope in one step
_MARGIN = 5e-4  # room for rounding, and the reason that even a flat density is checked
_POLE_MARGIN = 0.01
_FAINT, _LOOSE = math.log(1e-12), math.log(30)
_SLOTS = 2**16
_BLOCK = 2**14  # draws whose arrays stay in the processor's cache
_LEFT_OVER = 2**14  # in a batch


def sample(
    target: Any,
    n: int,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    log: bool = False,
    rng: Seed = None,
) -> NDArray:
    """Draw from a density on the line, given nothing but the density.

    **Theorem.** Let s <= p <= e. Take (X, Y) uniform under e, and keep X if Y < s(X) or, failing
    that, if Y < p(X). This is rejection, so X has density proportional to p, yet p is evaluated
    only when Y falls between s and e. Here s and e are step functions. Every value of p is
    checked against both; if either fails they are mended, and all the draws are made afresh.

    **Cost.** About 60,000 values of the target to build the steps, then one for every 150 draws.
    To draw repeatedly, build an `Envelope` once. Memory is the output and one small batch.

    **Failure.** No search can see a spike or a hole that lies wholly between the points tried.
    They are about |x|/1000 apart for |x| from 0.001 to 10**7, at most 1/32768 of a finite
    interval apart, and closer where there is mass; the numbers written in the target's code and
    variables are tried too. So a second peak that is very narrow for its distance from the first,
    at a place that is computed, can be missed: pass a close `low` and `high`, or use logarithms,
    in which a peak shows from further off. Within 4,096 floats of a pole the density is taken to
    be a power, and a formula may fail where less than 1e-7 of the mass lies.

    Args:
        target: The density, normalised or not: a function or a distribution. It may have several
            peaks, gaps, kinks, jumps, integrable poles and heavy tails. A function that takes only
            a single number works too, more slowly.
        n: The number of draws.
        low, high: The interval to draw from. The target is never evaluated outside it.
        log: If true, a `target` function returns log p.
        rng: A NumPy generator, or a seed for one.

    Returns:
        An array of `n` independent floats.

    Raises:
        DensityError: If the target cannot be integrated, is negative, is NaN or overflows where it
            has mass, or is zero at every point tried.
        EnvelopeError: If the target keeps breaking bounds that were mended, as a noisy one does.

    Example:
        >>> import numpy as np
        >>> from rslab import sample
        >>> x = sample(lambda x: x**3 / np.expm1(x), 100_000, low=0, rng=1)  # Planck's law
        >>> print(x.mean().round(1))
        3.8
        >>> sample(lambda x: 1 / (1 + abs(x)), 10)
        Traceback (most recent call last):
        rslab.sampling...DensityError: the target cannot be integrated: its tail still holds ...
    """
    n, generator = count("n", n), np.random.default_rng(rng)
    return Envelope(target, low=low, high=high, log=log).sample(n, rng=generator)


class Envelope:
    """The step envelope and squeeze that `sample` builds, to be used again or looked at.

    `sample` draws from the **target**. `rvs`, `pdf` and `logpdf` are those of the **steps**, which
    makes this a proposal: ``rejection(target, envelope, envelope.M, n)``.

    Args:
        target, low, high, log: As for `sample`, whose notes apply. With `log`, the properties `M`,
            `heights` and `squeeze` are logarithms.

    Example:
        >>> from rslab import Envelope, targets
        >>> envelope = Envelope(targets.two_peaks)
        >>> envelope.acceptance > 0.99
        True
        >>> before = envelope.evaluations
        >>> envelope.sample(100_000, rng=1).shape, envelope.evaluations - before < 2000
        ((100000,), True)
    """

    def __init__(
        self, target: Any, *, low: float = -math.inf, high: float = math.inf, log: bool = False
    ) -> None:
        self.target, self.log = target, bool(log)
        self._table = tabulate(target, low, high, self.log)
        self._repairs, self._failed_at, self._has_drawn = 0, math.nan, False
        self._build()

    def __repr__(self) -> str:
        return f"<Envelope of {len(self.heights):,} steps, acceptance {self.acceptance:.4f}>"

    @property
    def acceptance(self) -> float:
        """The chance that a proposal is accepted: the target's area over the envelope's."""
        return self._steps.acceptance

    @property
    def evaluations(self) -> int:
        """The number of points at which the target has been evaluated, set-up included."""
        return self._table.f.evaluations

    @property
    def M(self) -> float:
        """The envelope's area, so that the target is at most ``M * pdf(x)``."""
        return float(self._as_given(self._steps.log_area))

    @property
    def edges(self) -> NDArray:
        """The k + 1 edges of the steps."""
        return self._steps.edges.copy()

    @property
    def heights(self) -> NDArray:
        """The k heights of the envelope."""
        return self._as_given(self._steps.log_heights.copy())

    @property
    def squeeze(self) -> NDArray:
        """The k heights of the squeeze."""
        with np.errstate(divide="ignore"):
            return self._as_given(self._steps.log_heights + np.log(self._steps.floors))

    def sample(self, n: int, *, rng: Seed = None) -> NDArray:
        """Return `n` independent draws from the target."""
        samples, generator = np.empty(count("n", n)), np.random.default_rng(rng)
        repairs = self._repairs
        while not self._fill(samples, generator):
            self._build()
        if self._has_drawn and self._repairs > repairs:
            warnings.warn(
                f"the bounds failed at {point(self._failed_at)} and were mended. These draws are "
                "made afresh, but earlier ones from this envelope missed what was found there.",
                RuntimeWarning,
                stacklevel=2,
            )
        self._has_drawn |= bool(samples.size)
        return samples

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Any:
        """Return draws from the steps, of density `pdf`. For the target's, use `sample`."""
        shape, generator = shape_of(size), np.random.default_rng(random_state)
        x = np.empty(math.prod(shape))
        for start in range(0, len(x), self._steps.batch):
            self._steps.propose(x[start : start + self._steps.batch], generator)
        return x.reshape(shape)[()]

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the logarithm of `pdf`."""
        points = np.asarray(x, dtype=float)
        logs = self._steps.log_envelope(points.ravel()) - self._steps.log_area
        return logs.reshape(points.shape)[()]

    def pdf(self, x: ArrayLike) -> Any:
        """Return the envelope at `x`, scaled to have area one."""
        return np.exp(self.logpdf(x))

    def support(self) -> tuple[float, float]:
        """Return the interval that is drawn from."""
        return self._table.interval

    def _as_given(self, logs: Any) -> Any:
        with np.errstate(over="ignore"):
            return logs if self.log else np.exp(logs)

    def _build(self) -> None:
        """Make steps from the table, and try them at new points until they hold."""
        while True:
            if self._repairs > _MOST_REPAIRS:
                raise EnvelopeError(
                    f"the target broke its bounds again at {point(self._failed_at)}, after "
                    f"{_MOST_REPAIRS} repairs. It is noisy, changes between calls, or has more "
                    "detail than can be traced; a closer low and high may help.",
                    self._failed_at,
                )
            if self._repairs:
                self._table.refine(fineness=2.0**self._repairs)
            poles = check_integrable(self._table)
            self._steps = StepBounds(self._table, poles, widening=1.5**self._repairs)
            steps = np.flatnonzero((self._steps.shares > 0) & ~self._steps.at_pole)
            across = np.tile((_PROBES + 0.1 * self._repairs) % 1, len(steps))
            steps = steps.repeat(len(_PROBES))
            if self._checked_chance(steps, self._steps.place(steps, across)) is not None:
                return

    def _fill(self, samples: NDArray, rng: Generator) -> bool:
        """Fill `samples` with draws, or stop with False as soon as a bound fails."""
        if self._broken:
            return False
        for start in range(0, len(samples), self._steps.batch):
            part = samples[start : start + self._steps.batch]
            holes = self._propose(part, rng)
            while holes is not None and holes.size:
                spare = np.empty(len(holes))
                rejected = self._propose(spare, rng)
                part[holes] = spare
                holes = None if rejected is None else holes[rejected]
            if holes is None:
                return False
        return True

    def _propose(self, out: NDArray, rng: Generator) -> NDArray | None:
        """Fill `out` with proposals; return where those rejected are, or None if a bound fails."""
        others, steps, height = self._steps.propose(out, rng)
        rejected = height >= self._steps.floors[steps]
        unsure = np.flatnonzero(rejected & ~self._steps.at_pole[steps])
        chance = self._checked_chance(steps[unsure], out[others[unsure]])
        if chance is None:
            return None
        rejected[unsure] = height[unsure] >= chance
        return others[rejected]

    def _checked_chance(self, steps: NDArray, x: NDArray) -> NDArray | None:
        """Return target / envelope at `x`, or None if a bound fails, adding `x` to the table."""
        values = self._table.f(x)
        with np.errstate(over="ignore"):
            chance = np.exp(self._table.logarithms(values) - self._steps.log_heights[steps])
        outside = (chance > 1) | (chance < self._steps.floors[steps])
        outside |= self._table.failures(values) & ~self._steps.may_fail[steps]
        self._broken = bool(outside.any())
        if not self._broken:
            return chance
        self._failed_at, self._repairs = float(x[outside][0]), self._repairs + 1
        self._table.insert(x, values)
        return None


class StepBounds:
    """A step envelope of `log_heights` between `edges`, and a squeeze `floors` times as high.

    The area under the envelope is divided into equal slots. Most are strips that lie wholly under
    the squeeze, so one random word picks a strip and a point in it, which needs no test.
    The other slots stand for all that is left over, and only there is a height drawn.
    """

    def __init__(self, table: DensityTable, poles: list[PoleFit], widening: float) -> None:
        upper, lower, log_unit = table.gap_masses()
        masses = (upper + lower) / 2
        cuts = _choose_edges(table, masses, log_unit)
        for fit in poles:
            first, last = np.searchsorted(table.x, fit.interval)
            cuts[first:last] = False
            cuts[[first, last]] = True
        ends = np.flatnonzero(cuts)
        self.edges = table.x[ends]
        self.widths = np.diff(self.edges)
        self.log_heights, self.floors = _heights_and_floors(table.logs, ends, widening)
        masses = np.add.reduceat(masses, ends[:-1])
        broken = table.failures(table.values)
        #: Steps in which the formula is known to fail, and has been excused.
        self.may_fail = np.logical_or.reduceat(broken[:-1] | broken[1:], ends[:-1])

        # So far out, values may be rounding error, and a loose step costs nothing.
        faint = self.log_heights + np.log(self.widths) < log_unit + _FAINT
        self.log_heights[faint] += _LOOSE
        self.floors[faint], self.may_fail[faint] = 0.0, True

        self.poles = {int(np.searchsorted(self.edges, fit.interval[0])): fit for fit in poles}
        self.at_pole = np.zeros(len(masses), dtype=bool)
        for step, fit in self.poles.items():
            self.log_heights[step] = fit.log_mass - math.log(self.widths[step]) + _POLE_MARGIN
            self.floors[step], self.at_pole[step] = math.exp(-_POLE_MARGIN), True
            masses[step] = math.exp(fit.log_mass - log_unit)

        areas = np.exp(self.log_heights + np.log(self.widths) - log_unit)
        self.log_area = log_unit + math.log(areas.sum())
        self.acceptance = float(masses.sum() / areas.sum())
        self.shares = areas / areas.sum()

        # A step of a few floats has no exact middle.
        wide = self.widths > np.maximum(4096 * resolution(self.edges[1:]), 1e-280)
        plain = wide & ~self.at_pole
        strips = np.where(plain, self.shares * self.floors * _SLOTS, 0).astype(np.intp)
        # Two small tables stay in the processor's cache, where one large one would not. The second
        # holds each step's middle and half-width as one complex number, to be fetched together.
        spare = _SLOTS - int(strips.sum())
        owners = np.arange(len(strips) + 1, dtype=np.min_scalar_type(len(strips)))
        self._owners = owners.repeat(np.append(strips, spare))
        self._shapes = np.append(self.edges[:-1] + self.widths * complex(0.5, 2.0**-64), 0.0)
        self._tiled = strips / np.maximum(self.shares * _SLOTS, 1)  # as a share of the height
        left_over = self.shares * (1 - self._tiled)
        self._order = left_over.argsort()  # least first, so that rounding spares the tails
        self._left_over = left_over[self._order] / left_over.sum()
        #: How many proposals make a small batch of those left over.
        self.batch = min(2**20, _LEFT_OVER * _SLOTS // spare)

    def propose(self, out: NDArray, rng: Generator) -> tuple[NDArray, NDArray, NDArray]:
        """Fill `out` with proposals, uniform under the envelope.

        For those that fell in no strip, returns the position, the step and the share of its height.
        """
        others = self._fill_from_strips(out, rng)
        rng.shuffle(others)  # the steps come sorted, which is quicker than a search for each
        steps = self._order.repeat(rng.multinomial(len(others), self._left_over))
        across, up = rng.random((2, len(others)))
        out[others], tiled = self.place(steps, across), self._tiled[steps]
        return others, steps, tiled + (1 - tiled) * up

    def _fill_from_strips(self, out: NDArray, rng: Generator) -> NDArray:
        """Fill `out` from one random word each, and return the positions that fell in no strip.

        Of each word, the low 16 bits choose the slot, and the rest the point across it.
        """
        size = min(len(out), _BLOCK)
        kinds = (np.intp, self._owners.dtype, complex)
        buffers, others = [np.empty(size, dtype=kind) for kind in kinds], []
        for start in range(0, len(out), _BLOCK):
            x = out[start : start + _BLOCK]
            index, owner, shape = (buffer[: len(x)] for buffer in buffers)
            words = _random_words(rng, len(x))
            x[:] = words
            np.bitwise_and(words, _SLOTS - 1, out=index)
            # No index needs wrapping, but that mode is the quickest.
            index[:] = self._owners.take(index, out=owner, mode="wrap")
            others.append((owner == len(self.widths)).nonzero()[0] + start)
            self._shapes.take(index, out=shape, mode="wrap")
            x *= shape.imag
            x += shape.real
        return np.concatenate(others)

    def place(self, steps: NDArray, u: NDArray) -> NDArray:
        """Return the point that has a share `u` of each step's area to one side."""
        x = np.minimum(self.edges[steps] + self.widths[steps] * u, self.edges[steps + 1])
        for step in np.unique(steps[self.at_pole[steps]]) if self.poles else ():
            pole, edge, power, _ = self.poles[step]
            here = steps == step
            distance = self.widths[step] * u[here] ** (1 / (1 - power))
            # Never the pole itself, where the target has no value.
            distance = np.maximum(distance, resolution(np.array(pole)))
            x[here] = pole + np.copysign(distance, edge - pole)
        return x

    def log_envelope(self, x: NDArray) -> NDArray:
        """Return the log-height at `x`: at an edge the higher, since a draw may round onto it."""
        heights = np.pad(self.log_heights, 1, constant_values=-np.inf)
        before, after = self.edges.searchsorted(x, "left"), self.edges.searchsorted(x, "right")
        logs = np.maximum(heights[before], heights[after])
        for step, (pole, _, power, _) in self.poles.items():
            here = (self.edges[step] <= x) & (x <= self.edges[step + 1])
            with np.errstate(divide="ignore"):
                nearness = np.log(np.abs(x[here] - pole) / self.widths[step])
            logs[here] = self.log_heights[step] + math.log(1 - power) - power * nearness
        return np.where(np.isnan(x), np.nan, logs)


def _random_words(rng: Generator, size: int) -> NDArray:
    """Return `size` words of 64 random bits. Some generators' raw words have only 32."""
    if type(rng.bit_generator) is np.random.PCG64:
        return rng.bit_generator.random_raw(size).view(np.int64)
    return rng.integers(2**64, size=size, dtype=np.uint64).view(np.int64)


def _choose_edges(table: DensityTable, masses: NDArray, log_unit: float) -> NDArray:
    """Mark the points that are edges: gaps join in pairs, then fours, while little is wasted."""
    x, y = table.x, table.logs - log_unit
    top, bottom = np.maximum(y[:-1], y[1:]), np.minimum(y[:-1], y[1:])
    cuts = np.ones(len(x), dtype=bool)
    cuts[1:-1] = np.diff(top == -math.inf)
    # In a tail, waste is measured against the mass that lies beyond.
    beyond = np.minimum(np.cumsum(masses), np.cumsum(masses[::-1])[::-1])
    allowed = beyond.clip(1e-30, _WASTE)
    span = 1
    while len(top) > 1:
        if len(top) % 2:
            top, bottom = np.append(top, top[-1]), np.append(bottom, bottom[-1])
        top, bottom = np.maximum(top[::2], top[1::2]), np.minimum(bottom[::2], bottom[1::2])
        starts = np.arange(0, len(masses), 2 * span)
        widths = np.log(x.take(starts + 2 * span, mode="clip") - x[starts])
        with np.errstate(over="ignore", invalid="ignore"):
            waste = np.exp(top + widths) - np.exp(bottom + widths)
        middles = np.minimum(starts + span, len(masses))
        cuts[middles[~(waste <= allowed.take(middles, mode="clip"))]] = True
        span *= 2
    return cuts


def _heights_and_floors(y: NDArray, ends: NDArray, widening: float) -> tuple[NDArray, NDArray]:
    """Bound each step by its greatest and least value, moved apart for what was not seen."""
    starts = ends[:-1]
    top = np.maximum(np.maximum.reduceat(y, starts), y[ends[1:]])
    bottom = np.minimum(np.minimum.reduceat(y, starts), y[ends[1:]])
    rises = np.logical_or.reduceat(y[1:] > y[:-1] + 1e-9, starts)
    falls = np.logical_or.reduceat(y[1:] < y[:-1] - 1e-9, starts)
    # Where the density turns, in a step or beside it, its extremes may lie between the points.
    wavy = np.ones(len(starts), dtype=bool)
    for moves in (rises, falls):
        padded = np.pad(moves, 1)
        wavy &= padded[:-2] | moves | padded[2:]
    least = np.exp(bottom - np.where(top > -math.inf, top, 0.0))
    room = widening * (_MARGIN + (1 - least) * np.where(wavy, 1.0, 0.02))
    return top + np.log1p(room), np.maximum(least - room, 0) / (1 + room)
