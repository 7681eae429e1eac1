"""Where to look for a density's mass when nothing is known of its place or scale."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rslab.sampling._errors import DensityError
from rslab.sampling._functions import require_density
from rslab.sampling._laws import support

#: How far out an infinite interval is followed.
FAR = 1e100
#: A density whose logarithm never reaches this underflows before its tails show.
TOO_FAINT = math.log(1e-280)

_EVEN_POINTS = 2**15 + 1
# Powers of ten: steps of 0.1 % over the scales in common use, and coarser beyond.
_RUNGS = np.concatenate(
    [
        np.arange(-300, -20, 1.0),
        np.arange(-20, -3, 0.01),
        np.arange(-3, 7, 0.0005),
        np.arange(7, 20, 0.01),
        np.linspace(20, math.log10(FAR), 801),
    ]
)


def search_grid(low: float, high: float, landmarks: Iterable[NDArray] = ()) -> NDArray:
    """Sorted points of [low, high]: evenly spaced, and at every scale from zero and each edge."""
    ladder = 10.0**_RUNGS
    parts = [np.array([low, 0.0, high]), ladder, -ladder, *landmarks]
    parts += [edge + way * ladder[::4] for edge, way in ((low, 1), (high, -1)) if edge]
    if math.isfinite(high - low):
        parts.append(np.linspace(low, high, _EVEN_POINTS))
    x = np.unique(np.concatenate(parts))
    return x[(low <= x) & (x <= high) & np.isfinite(x)]


def landmarks_of(law: Any) -> NDArray:
    """Points spread over the bulk of a SciPy-like law, and its edges; few for a bare function."""
    edges = np.array(support(law))
    quantile = getattr(law, "ppf", None) or getattr(law, "icdf", None)
    parts = [edges, *map(landmarks_of, getattr(law, "components", ()))]
    if quantile is not None:
        first, last = quantile(np.array([0.01, 0.99]))
        parts.append(np.linspace(2 * first - last, 2 * last - first, _EVEN_POINTS // 2))
    return np.concatenate(parts)


def survey(values: NDArray, x: NDArray, *, log: bool) -> NDArray:
    """The target's logarithm on a search grid, having checked that it is a density.

    Formulas give NaN where they reach 0/0 at a point, or inf * 0 far out in a tail. So a run of
    NaN is let through if it has no width, or if the target has died away on both sides of it.
    """
    undefined = np.isnan(values)
    if not log and (values < 0).any():
        plainest = np.where(values < 0, np.abs(np.abs(x) - 1), np.inf).argmin()
        require_density(values[[plainest]], x[[plainest]], "the target")
    with np.errstate(divide="ignore"):
        logs = values if log else np.log(values)
    finite = np.isfinite(logs)
    if not finite.any():
        require_density(values, x, "the target", log=True)
    if not finite.any() or (not log and logs[finite].max() < TOO_FAINT):
        raise nothing_found(x[0], x[-1])
    alive = np.pad(logs > logs[finite].max() - 70, 1)
    runs = np.flatnonzero(np.diff(undefined, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in runs:
        wide = x[stop - 1] - x[start] > 1e-12 * max(abs(x[start]), 1e-3)
        if wide and (alive[start] or alive[stop + 1]):
            inner = start if alive[start] else stop - 1
            require_density(values[[inner]], x[[inner]], "the target", log=log)
    return logs


def nothing_found(low: float, high: float) -> DensityError:
    return DensityError(
        f"the target is zero, or nearly, at every point tried in [{low:g}, {high:g}]. If it is a "
        "narrow peak, pass a low and a high close around it; if it underflows, rescale it."
    )
