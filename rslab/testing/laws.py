"""Reads the law that a user gives, and turns draws into numbers that are uniform if it holds."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rslab.sampling._arguments import interval
from rslab.sampling._density_table import DensityTable, check_integrable, tabulate
from rslab.sampling._errors import DensityError
from rslab.sampling._functions import Vectorised
from rslab.sampling._laws import (
    is_discrete,
    is_distribution,
    is_scipys,
    refuse_class,
    support,
    uses_generic,
)

Function = Callable[[np.ndarray], np.ndarray]

ROUNDING = 1e-6  # how far outside a support arithmetic may put a right draw, relatively
_CDF_ERROR = 1e-6  # by which a CDF that is found numerically may fall, or leave [0, 1]
_NO_MASS = 1e-15  # a tail that a CDF in doubles cannot tell from none
_MOST_VALUES = 200_000  # with more different draws than this, only those that recur can be atoms
_MOST_TERMS = 2**20  # that are added up for a discrete law with no formula for its CDF


class Uniforms(NamedTuple):
    """Draws put through their law's CDF.

    `ties` of them repeat an earlier one, and `mass` is the greatest chance that the law gives to
    any value that recurs. `impossible` holds the draws that lie where it has no mass.
    """

    u: np.ndarray
    ties: int
    mass: float
    impossible: np.ndarray


@dataclass(frozen=True)
class Law:
    """A law on [low, high]. `pmf` gives its atoms, and `in_gap` finds where it has no mass."""

    cdf: Function
    low: float
    high: float
    pmf: Function | None = None
    in_gap: Function | None = None

    def uniforms(self, x: np.ndarray, precision: type, rng: np.random.Generator) -> Uniforms:
        """Map each draw to a random point of the CDF's rise across it.

        For a continuous law that is just cdf(x). But it is also exact at an atom, and where a
        draw of the float type `precision` stands for all the values that round to it.
        """
        values, places, counts = np.unique(x, return_inverse=True, return_counts=True)
        outside, whole = beyond(values, self.low, self.high), np.all(values == np.rint(values))
        if self.pmf and (whole or precision is np.float64):
            above, masses = self.cdf(values), self.pmf(values)
        else:
            wide = (counts > 1) | (len(values) <= _MOST_VALUES)
            left, right = _rounding_intervals(values, precision)
            if whole:  # a CDF with steps there may shift its argument, and lose a smaller gap
                left = np.minimum(left, values - 1e-7)
            above, masses = self.cdf(np.where(wide, right, values)), np.zeros(len(values))
            masses[wide] = above[wide] - self.cdf(left[wide])
        if self.pmf:
            outside |= masses == 0
        else:
            outside |= self._far_out(values, above, x)
        if self.in_gap:
            room = ROUNDING * np.abs(values)
            outside |= self.in_gap(values - room) & self.in_gap(values + room)
        u = (above[places] - masses[places] * rng.random(len(x))).clip(0, 1)
        mass = float(masses[counts > 1].max(initial=0))
        return Uniforms(u, len(x) - len(values), mass, x[outside[places]])

    def _far_out(self, values: np.ndarray, cdfs: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Return whether the law has run out of mass halfway from x's median to each value.

        One stray value, such as a -999 for "missing", is too few for any count to notice.
        """
        far = np.abs(cdfs - 0.5) >= 0.5 - _NO_MASS
        if far.any():
            median = np.median(x)
            halfway = self.cdf(values[far] / 2 + median / 2)
            tail = np.where(values[far] < median, halfway, 1 - halfway)
            far[far] = (tail <= _NO_MASS) & (
                np.abs(values[far] - median) > 2 * ROUNDING * abs(median)
            )
        return far


def beyond(x: np.ndarray, low: float, high: float) -> np.ndarray:
    """Return whether each draw lies outside [low, high], by more than rounding explains."""
    return (x < low - ROUNDING * abs(low)) | (x > high + ROUNDING * abs(high))


def _rounding_intervals(values: np.ndarray, precision: type) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of the interval of real numbers for which each value stands."""
    own: np.ndarray = values.astype(precision)
    before, after = (np.nextafter(own, precision(end)).astype(float) for end in (-np.inf, np.inf))
    if precision is np.float64:  # no double lies halfway; and all that underflows becomes 0
        return before, np.where(values == 0, after, values)
    return (before + values) / 2, (values + after) / 2


def read_law(law: Any, x: np.ndarray, low: float, high: float, log: bool) -> Law:
    """Make a `Law` of a distribution, anything with a `cdf`, or a density, cut to [low, high].

    The draws `x` show where to look: they help to check a CDF and to tabulate a density.
    """
    low, high = interval(low, high)
    refuse_class(law, "the law")
    method = getattr(law, "__name__", "")
    if method in ("cdf", "pmf") and hasattr(getattr(law, "__self__", None), "cdf"):
        law = law.__self__
    cdf = law if method == "cdf" and not hasattr(law, "cdf") else getattr(law, "cdf", None)
    if cdf is None:
        return _of_density(law, x, low, high, log)
    if not callable(cdf):
        raise TypeError(f"the law's cdf must be a function, not {cdf!r:.40}")
    if getattr(law, "numargs", 0):
        raise TypeError(f"the law needs its parameters, as in stats.{law.name}({law.shapes})")
    if getattr(law, "dim", 1) not in (1, None):
        raise ValueError("the law must be on the line: test one coordinate at a time")

    first, last = support(law)
    pmf = law.pmf if is_discrete(law) else None
    if pmf and uses_generic(law, "_cdf") and first > -math.inf:
        cdf, pmf = _added_up(pmf, first, min(last, max(x.max(), low)))
    checked = _checked(cdf)
    start = _at_end(checked, low, pmf) if low > first else 0.0
    end = _at_end(checked, high, None) if high < last else 1.0
    if end - start < 1e-6 and not pmf and is_distribution(law):
        return _of_density(law, x, low, high, log)  # the CDF has too few digits so far out
    if end - start < 1e-9:
        raise ValueError(f"the law has next to no mass between {low:g} and {high:g}")
    if not is_scipys(law):
        _require_whole_range(
            cdf, x, first if low <= first else None, last if high >= last else None
        )
    low, high = max(low, first), min(high, last)

    def cut_cdf(points: np.ndarray) -> np.ndarray:
        inside = (checked(points.clip(low, high)) - start) / (end - start)
        return np.where(points < low, 0.0, inside)

    return Law(cut_cdf, low, high, pmf and (lambda points: pmf(points) / (end - start)))


def _at_end(cdf: Function, point: float, pmf: Function | None) -> float:
    """Return the CDF at a point, less the atom there if `pmf` is given."""
    at = np.array([point])
    return float((cdf(at) - (pmf(at) if pmf else 0))[0])


def _of_density(density: Any, x: np.ndarray, low: float, high: float, log: bool) -> Law:
    if not (callable(density) or is_distribution(density)) or is_discrete(density):
        raise TypeError(
            "the law must be a distribution, an object with a cdf, or a density function, not "
            f"one of type {type(density).__name__}. To compare two samples, use assert_same_law"
        )
    try:
        return _of_table(tabulate(density, low, high, log, near=x[:1000]))
    except DensityError as error:
        error.add_note(
            "A plain function is read as a density. Give a CDF as the `cdf` of an object, such as "
            "types.SimpleNamespace(cdf=function)."
        )
        raise


def _of_table(table: DensityTable) -> Law:
    """Integrate a tabulated density by trapezia, and beside a pole by the power that fits it."""
    poles = check_integrable(table)
    upper, lower, log_unit = table.gap_masses()
    masses = (upper + lower) / 2
    for fit in poles:
        masses[slice(*table.x.searchsorted(fit.interval))] = 0.0
    totals = np.append(0, np.cumsum(masses))
    at_poles = [math.exp(fit.log_mass - log_unit) for fit in poles]

    def cdf(x: np.ndarray) -> np.ndarray:
        area = np.interp(x, table.x, totals)
        for (pole, edge, power, _), mass in zip(poles, at_poles, strict=True):
            inner = (x.clip(min(pole, edge), max(pole, edge)) - pole) / (edge - pole)
            area += mass * (inner ** (1 - power) if edge > pole else 1 - inner ** (1 - power))
        return area / (totals[-1] + sum(at_poles))

    empty = np.pad(table.logs == -math.inf, 1, mode="edge")
    empty = empty[:-1] & empty[1:]
    return Law(cdf, *table.interval, in_gap=lambda x: empty[table.x.searchsorted(x)])


def _added_up(pmf: Function, first: float, last: float) -> tuple[Function, Function]:
    """Return a discrete law's CDF and masses, with all that lies very far out as one atom.

    SciPy would add up the masses afresh for each draw, which a heavy tail makes endless.
    """
    points = first + np.arange(int(np.clip(last - first + 1, 1, _MOST_TERMS)))
    totals = np.append(0, np.cumsum(pmf(points)))
    rest = max(1 - totals[-1], 1e-300)
    return (
        lambda x: np.where(x >= points[-1] + 1, 1.0, totals[points.searchsorted(x, "right")]),
        lambda x: np.where((x > points[-1]) & ((masses := pmf(x)) > 0), rest, masses),
    )


def _is_probability(values: np.ndarray) -> np.ndarray:
    return np.abs(values - 0.5) <= 0.5 + _CDF_ERROR


def _checked(cdf: Callable[..., Any]) -> Function:
    """Wrap a CDF so that it takes an array of sorted points, and raises if it is no CDF on them."""
    function = Vectorised(cdf, "the CDF")

    def checked(x: np.ndarray) -> np.ndarray:
        values = function(x)
        if (bad := np.flatnonzero(~_is_probability(values))).size:
            raise ValueError(
                f"the law's cdf is not a CDF: it gives {values[bad[0]]:.6g} at {x[bad[0]]:.6g}. "
                "If its formula holds only on an interval, pass low and high"
            )
        if (falls := np.maximum.accumulate(values) - values > _CDF_ERROR).any():
            after = int(falls.argmax())
            before = int(values[:after].argmax())
            raise ValueError(
                f"the law's cdf is not a CDF: it falls from {values[before]:.6g} at "
                f"{x[before]:.6g} to {values[after]:.6g} at {x[after]:.6g}"
            )
        return values

    return checked


def _require_whole_range(
    cdf: Callable[..., Any], x: np.ndarray, first: float | None, last: float | None
) -> None:
    """Raise if a CDF levels off short of 0 or 1, on its way from the draws to the ends given.

    One that runs wild out there passes: its formula may be meant only for the support.
    """
    function = Vectorised(cdf, "the CDF", lenient=True)
    steps = (np.ptp(x) or 1.0) * np.append(0, np.logspace(-3, 15, 37))
    for end, goal, points in ((first, 0, x.min() - steps), (last, 1, x.max() + steps)):
        if end is None:
            continue
        values = function(np.maximum(points, end) if goal == 0 else np.minimum(points, end))
        level = _is_probability(values).all() and abs(values[-1] - values[-2]) < 1e-9
        if level and np.abs(values - goal).min() > 1e-3:
            raise ValueError(
                f"the law's cdf is not a CDF: it levels off at {values[-1]:.6g}, "
                f"where it should reach {goal}"
            )
