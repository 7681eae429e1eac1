"""The points at which to evaluate a density when nothing is known of its place or scale."""

import functools
import math
import types
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rslab.sampling._laws import is_discrete, support, uses_generic

#: How far out an infinite interval is followed.
FAR = 1e100
#: Mass beyond here is taken for a tail that never ends.
ENDLESS = FAR / 1e10
#: Points nearer than this are not told apart.
TINY = 1e-300

_EVEN_POINTS = 2**15 + 1
# Powers of ten: steps of 0.1 % over the scales in common use, and coarser beyond.
_SCALES = 10.0 ** np.concatenate(
    [
        np.arange(-300, -20, 1.0),
        np.arange(-20, -3, 0.01),
        np.arange(-3, 7, 0.0005),
        np.arange(7, 20, 0.01),
        np.linspace(20, math.log10(FAR), 801),
    ]
)

_MOST_CONSTANTS, _MOST_OBJECTS, _MOST_ITEMS = 100, 500, 32
_OFFSETS = np.concatenate([[0.0], *(way * 10.0 ** -np.arange(2, 15, 0.5) for way in (-1, 1))])
_LIBRARIES = ("builtins", "numpy", "scipy", "rslab", "autograder", "math")


def resolution(x: NDArray) -> NDArray:
    """Return the least distance that can be told apart at each `x`."""
    return np.maximum(np.spacing(np.abs(x)), TINY)


def runs(mask: NDArray) -> NDArray:
    """Return a row for each run of true values, holding its first and its last index."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2) - [0, 1]


def boundaries(mask: NDArray) -> tuple[NDArray, NDArray]:
    """Return the indices of the true and of the false value wherever two neighbours differ."""
    left = np.flatnonzero(mask[:-1] != mask[1:])
    return left + mask[left + 1], left + mask[left]


def bisect_boundary(
    holds: Callable[[NDArray], NDArray], inside: NDArray, outside: NDArray
) -> tuple[NDArray, NDArray]:
    """Bisect pairs of points until they are neighbours; `holds` stays true of those `inside`."""
    whole = inside.dtype.kind != "f"
    for _ in range(80):
        if (np.abs(outside - inside) <= (1 if whole else resolution(inside))).all():
            break
        middle = inside + ((outside - inside) // 2 if whole else (outside - inside) / 2)
        good = holds(middle)
        inside, outside = np.where(good, middle, inside), np.where(good, outside, middle)
    return inside, outside


def search_grid(low: float, high: float, extra_points: Iterable[NDArray] = ()) -> NDArray:
    """Return sorted points of [low, high]: even, and at every scale from zero and each end."""
    parts = [-_SCALES[::-1], _SCALES, np.array([low, 0.0, high]), *extra_points]
    ends = [(edge, way) for edge, way in ((low, 1), (high, -1)) if 0 < abs(edge) < math.inf]
    parts += [edge + way * _SCALES[::4] for edge, way in ends]
    if math.isfinite(high - low):
        parts.append(np.linspace(low, high, _EVEN_POINTS))
    x = np.concatenate(parts)
    x = np.sort(x[(low <= x) & (x <= high) & np.isfinite(x)], kind="stable")  # merges the runs
    return x[np.diff(x, prepend=-np.inf) > 0]


def grid_for(target: Any, low: float, high: float, *extra_points: NDArray) -> NDArray:
    """Return `search_grid`, with more points wherever this target is likely to have its mass."""
    likely = bulk_points(target), points_near_constants(target)
    return search_grid(low, high, [*extra_points, *likely])


def nearest_integers(grid: NDArray) -> NDArray:
    """Return the integers nearest to the points of a grid, within its ends."""
    x = np.unique(np.rint(grid[np.abs(grid) < 2.0**53]))
    return x[(grid[0] <= x) & (x <= grid[-1])].astype(np.int64)


def bulk_points(law: Any) -> NDArray:
    """Return the ends of a law's support and, if it has quantiles, points across its bulk."""
    edges = np.array(support(law))
    quantile = getattr(law, "ppf", None) or getattr(law, "icdf", None)
    parts = [edges, *map(bulk_points, getattr(law, "components", ()))]
    # SciPy finds a discrete quantile by summing the masses, which in a heavy tail never ends.
    summed = is_discrete(law) and uses_generic(law, "_ppf")
    if quantile is not None and not summed:
        # SciPy's root finder fails on a density that is not normalised.
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            first, last = quantile(np.array([0.01, 0.99]))
            parts.append(np.linspace(2 * first - last, 2 * last - first, _EVEN_POINTS // 2))
    return np.concatenate(parts)


def round_numbers(digits: int, powers: Iterable[int]) -> NDArray:
    """Return ± every number of so many `digits` at each power of ten: people put peaks there."""
    whole = np.arange(10 ** (digits - 1), 10**digits)
    x = np.concatenate([whole * 10.0 ** (power - digits + 1) for power in powers])
    return np.concatenate([-x, x])


def finer_grids(low: float, high: float) -> Iterator[NDArray]:
    """Yield a million more points, likeliest first, for a density that `search_grid` missed."""
    for power in range(2, 13):
        yield round_numbers(4, [power])
    for start in range(20, 300, 20):
        scales = 10.0 ** np.arange(start, start + 20, 0.005)
        yield np.concatenate([scales, -scales, 1 / scales, -1 / scales])
    for offset in np.arange(1, 17) * (math.sqrt(5) - 1) / 2 % 1:
        scales = 10.0 ** (np.arange(-10, 12, 0.001) + offset * 0.001)
        if math.isfinite(high - low):
            yield low + (high - low) * (np.arange(_EVEN_POINTS) + offset) / _EVEN_POINTS
        yield np.concatenate([scales, -scales])


def finest_grids() -> Iterator[NDArray]:
    """Yield eight million more, close enough to find a bell of width 1 anywhere up to 10**8."""
    for start in range(0, 10**8, 10**6):
        x = start + np.arange(0.0, 10**6, 25)
        yield np.concatenate([x, -x])


def points_near_constants(target: Any) -> NDArray:
    """Return points at and around each number in the target's code and variables.

    No grid finds a peak of width 1 at 1234567.8, but whoever typed the density typed that number
    too. These points only add to a search, so a useless one costs an evaluation and nothing else.
    """
    numbers: dict[float, None] = {}
    queue, seen = [target], set()
    for thing in islice(queue, _MOST_OBJECTS):  # the queue grows as it is read
        if isinstance(thing, int | float | np.integer | np.floating):
            size = abs(thing.item() if isinstance(thing, np.generic) else thing)
            if 1e-300 < size < 1e300 and size not in (0.5, 1, 2):
                numbers[float(size)] = None
        elif id(thing) not in seen:
            seen.add(id(thing))
            queue.extend(_parts(thing, top=thing is target))
    near = np.outer(list(numbers)[:_MOST_CONSTANTS], 1 + _OFFSETS).ravel()
    return np.concatenate([-near, near])


def _parts(thing: Any, *, top: bool) -> Iterable[Any]:
    """Return the objects that `thing` refers to, leaving out the insides of libraries."""
    if isinstance(thing, types.FunctionType):
        if _from_library(thing):
            return ()
        cells = []
        for cell in thing.__closure__ or ():
            with suppress(ValueError):  # a variable that is not yet set
                cells.append(cell.cell_contents)
        named = [thing.__globals__.get(name) for name in _global_names(thing.__code__)]
        defaults = [*(thing.__defaults__ or ()), *(thing.__kwdefaults__ or {}).values()]
        return [thing.__code__, *cells, *named, *defaults]
    if isinstance(thing, types.CodeType):
        return thing.co_consts
    if isinstance(thing, types.MethodType):
        return () if top and _from_library(thing) else (thing.__func__, thing.__self__)
    if isinstance(thing, functools.partial):
        return thing.func, thing.args, thing.keywords
    if isinstance(thing, np.vectorize):
        return (thing.pyfunc,)
    if isinstance(thing, np.ndarray):
        return thing.flat[:_MOST_ITEMS].tolist() if thing.dtype.kind in "iuf" else ()
    if isinstance(thing, list | tuple | dict):
        return islice(thing.values() if isinstance(thing, dict) else thing, _MOST_ITEMS)
    if isinstance(thing, type | types.ModuleType):
        return ()
    own = getattr(thing, "__dict__", {})
    if _from_library(type(thing)):  # a distribution's parameters
        return [own.get(name) for name in ("args", "kwds", "_parameters", "components")]
    return [own, *(vars(type(thing)).get(name) for name in ("__call__", "pdf", "_pdf", "pmf"))]


def _global_names(code: types.CodeType) -> list[str]:
    inner = (const for const in code.co_consts if isinstance(const, types.CodeType))
    return [*code.co_names, *(name for const in inner for name in _global_names(const))]


def _from_library(thing: Any) -> bool:
    return str(thing.__module__).partition(".")[0] in _LIBRARIES
