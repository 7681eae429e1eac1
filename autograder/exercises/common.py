"""What the declarations of several labs share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from autograder.checks.densities import GivenTarget, peak
from autograder.checks.exercise import Error, Formula, MeasuredFormula, Mistake
from autograder.checks.judging import pictures, wording
from autograder.checks.laws import Continuous
from autograder.checks.verdict import Finding
from rslab import targets
from rslab.testing.laws import ROUNDING

SIGNS = ("integers", "choice", "binomial")
LAPLACE_DRAWS = ("laplace", "exponential", *SIGNS)

RATE_FOR_SCALE = "NumPy takes a scale, which is 1 / rate, and you passed the rate."
INTEGERS = "Here the arguments are integers, not floats."
SHRINKAGES = (0.98, 0.95, 0.9, 0.8, 0.75, 0.5)

BETA = GivenTarget("Beta(2, 2)", targets.beta(2, 2))
NORMAL = GivenTarget("N(0, 1)", targets.normal)

_ANGLES = np.linspace(0, 2 * np.pi, 100)
UNIT_CIRCLE = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
NORMAL_CIRCLE = 2.448 * UNIT_CIRCLE  # holds 95% of a pair of standard normals

Curve = tuple[Callable[[np.ndarray], Any], float, float]


def supremum(
    exercise_id: str,
    curve: Callable[..., Curve],
    *,
    tolerance: float = 1e-4,
    margin: float = 5e-4,
    mistakes: tuple[Mistake, ...] = (),
    **declaration: Any,
) -> Formula:
    """Declare an exercise whose answer is the least upper bound of `curve(**case)`.

    It may be too small by `tolerance`, and too large by `margin`, both relatively.
    """

    peaks: dict[tuple[Any, ...], tuple[float, float]] = {}

    def peak_of(**case: Any) -> tuple[float, float]:
        """Return the curve's peak, cached for plain numbers because a class shares its cases."""
        if not all(isinstance(value, int | float) for value in case.values()):
            return peak(*curve(**case))
        if (key := tuple(case.items())) not in peaks:
            peaks[key] = peak(*curve(**case))
        return peaks[key]

    def error(answer: np.ndarray, **case: Any) -> Error:
        excess = float(answer / peak_of(**case)[1] - 1)
        if excess > 0:
            return Error(excess, margin + ROUNDING, "relative excess {}")
        return Error(abs(excess), tolerance, "relative shortfall {}")

    def fault(answer: np.ndarray, **case: Any) -> Finding:
        function, low, high = curve(**case)
        where, top = peak_of(**case)
        x = np.linspace(low, high, 40_001)
        y = np.nan_to_num(function(x))
        visible = np.flatnonzero(y > 1e-3 * top)
        shown = np.linspace(visible[0], visible[-1], 400).astype(int)
        title = "The least bound just touches the curve"
        picture = pictures.curves(title, "value", x[shown], "to be bounded", y[shown], bound=answer)
        seen = f"{answer:.6g}"
        size = "This is " + wording.compared(float(answer / top), "the curve's peak")
        if answer > top:
            text = f"{size}, so it is not the least bound."
            return Finding(
                "value", text, "bound_too_large", "a bound that is reached", seen, picture
            )
        mistake, text = "bound_too_small", f"{size}, so it is not a bound."
        local_peaks = y[1:-1][(y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:])]
        if np.any(np.abs(local_peaks / answer - 1) < 1e-4):
            mistake = "local_maximum"
            text = f"{size}: it is the height of a lower peak. Search the whole interval."
        expected = f"at least {top:.4g}, which is the value at x = {round(where, 6) + 0.0:.4g},"
        return Finding("value", text, mistake, expected, seen, picture)

    def place(**case: Any) -> float | None:
        function, low, high = curve(**case)
        flat = np.ptp(function(np.linspace(low, high, 1001))) == 0
        return None if flat else peak_of(**case)[0]

    location = Mistake(
        "location_not_value",
        "This is where the maximum lies. Return the value there.",
        place,
    )
    return MeasuredFormula(
        exercise_id,
        value=lambda **case: peak_of(**case)[1],
        error=error,
        fault=fault,
        tolerance=tolerance,
        mistakes=(location, *mistakes),
        **declaration,
    )


def of_a_uniform(function: Callable[[np.ndarray], np.ndarray]) -> Continuous:
    """Return the law of a bounded function of one uniform."""
    levels = np.linspace(0, 1, 20_001)
    values = np.sort(function(levels))
    return Continuous(lambda x: np.interp(x, values, levels), values[0], values[-1])


def outline(x: Any, y: Any) -> np.ndarray:
    """Return a closed curve through these points."""
    points = np.column_stack([x, y])
    return np.vstack([points, points[:1]])
