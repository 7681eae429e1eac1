"""The total mass of a law that a user wrote, for the methods that need it to be 1."""

import math
from typing import Any

import numpy as np

from rslab.sampling._density_table import DensityTable, check_integrable
from rslab.sampling._envelope import StepBounds
from rslab.sampling._errors import DensityError
from rslab.sampling._functions import Vectorised
from rslab.sampling._grid import bulk_points, points_near_constants
from rslab.sampling._laws import (
    is_discrete,
    is_scipys,
    support,
    support_or_line,
    target_function,
    uses_generic,
)

_MOST_TERMS = 1000


def integral(f: Vectorised, low: float, high: float, law: Any = None) -> float | None:
    """Return the integral of `f` to about four digits, or None if it cannot be integrated."""
    try:
        bulk, guesses = bulk_points(law), points_near_constants(law)
        table = DensityTable(f, low, high, log=False, bulk=bulk, guesses=guesses)
        steps = StepBounds(table, check_integrable(table), widening=1.0)
        return steps.acceptance * math.exp(steps.log_area)
    except (DensityError, OverflowError):
        return None


def total_mass(law: Any) -> float | None:
    """Return the integral of a continuous law's density on the line, if it can be found."""
    if is_scipys(law):
        return 1.0
    return integral(target_function(law, lenient=True), *support_or_line(law), law)


def require_normalised(law: Any, name: str, *, draws: bool = True) -> None:
    """Raise if a SciPy subclass relies on the integral of its density, and that is not 1.

    SciPy inverts it to find quantiles, and `draws` too, unless the subclass has a way of its own.
    """
    methods = ("_cdf", "cdf", "_ppf", "ppf") + ("_rvs", "rvs") * draws
    if is_scipys(law) or not uses_generic(law, *methods):
        return
    mass = _sum_of(law) if is_discrete(law) else total_mass(law)
    if mass is not None and abs(mass - 1) > 1e-3:
        raise DensityError(
            f"{name} is not normalised: its total mass is {mass:.4g}, and SciPy's draws and "
            "quantiles take it to be 1. Divide by that, or use it only as a target."
        )


def _sum_of(law: Any) -> float | None:
    """Return the sum of the masses near zero, or None if those further out could make it 1."""
    low, high = support(law)
    first = int(max(low, min(high, 0) - _MOST_TERMS))
    last = int(min(high, max(low, 0) + _MOST_TERMS))
    total = float(np.nansum(target_function(law, lenient=True)(np.arange(first, last + 1))))
    return total if total > 1 or (first, last) == (low, high) else None
