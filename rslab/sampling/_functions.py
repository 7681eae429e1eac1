"""Calling a user's function, whether it was written for arrays, floats or integers."""

import math
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rslab.sampling._errors import DensityError, point

_TOO_SLOW = ", as it takes too long to compute so far out"

_CHUNK = 4096  # a likelihood may make a row of its data for each point of a search

_NEAR = 5  # points below 2**this are never too far to try
_SLOW_IF_EMPTY, _SLOW = 5e-4, 4e-3  # CPU seconds a call


class Vectorised:
    """`function` as a map from m points, along the first axis, to m floats.

    It is given whole arrays if it takes them, and otherwise one point at a time. Where its
    arithmetic raises an error the value is NaN. Beyond `support` it is not called, and the value
    is `outside`. A search goes far from the bulk, so it asks to be `lenient`: a failed look-up
    is then NaN as well, and the function's warnings are dropped.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        name: str,
        *,
        lenient: bool = False,
        support: tuple[float, float] = (-math.inf, math.inf),
        outside: float = 0.0,
    ) -> None:
        if isinstance(function, np.vectorize) and function.signature is None:
            function = function.pyfunc  # else a first result of 0 would round all to integers
        self._function, self.name, self._lenient = function, name, lenient
        self._support, self._outside = support, outside
        undefined = (ArithmeticError, ValueError, RecursionError) + (LookupError,) * lenient
        self._pointwise = _Pointwise(function, name, undefined)
        self._array_error, self._works_in_place = "", False
        self._checked = self._arrays_are_wrong = self._has_values = False
        self.takes_arrays, self.evaluations = False, 0
        #: Whether NumPy overflowed during the last call.
        self.overflowed = False

    def __call__(self, x: NDArray) -> NDArray:
        self.overflowed = False
        with ExitStack() as stack:  # callers examine the values themselves
            stack.enter_context(np.errstate(all="ignore", over="call", call=self._note_overflow))
            if self._lenient:
                stack.enter_context(warnings.catch_warnings(action="ignore"))
            low, high = self._support
            if x.ndim > 1 or self._support == (-math.inf, math.inf):
                return self._evaluate(x)
            inside = (low <= x) & (x <= high)
            if inside.all():
                return self._evaluate(x)
            values = np.full(len(x), self._outside)
            values[inside] = self._evaluate(x[inside])
            return values

    def why_undefined(self, x: Any) -> str:
        """Return the cause of a NaN at `x`, if one is known, as the end of a sentence."""
        if np.ndim(x) == 0 and abs(x) >= self._pointwise.too_slow_from[-1 if x < 0 else 1]:
            return _TOO_SLOW
        self._pointwise.failure = None
        self(np.array([x]))
        failure = self._pointwise.failure
        return f", where it raises {failure!r}" if failure else ""

    def error_at(self, x: Any, value: float, *, log: bool) -> DensityError:
        """Return the error that reports `value`, which no density can take, and its cause."""
        return _bad_value_error(self.name, value, x, log=log, why=self.why_undefined(x))

    def _note_overflow(self, *_: Any) -> None:
        self.overflowed = True

    def _evaluate(self, x: NDArray) -> NDArray:
        if not len(x):
            return np.empty(0)
        self.evaluations += len(x)
        # NumPy's integers wrap round without a word, so arrays of them go in as floats.
        whole = x.ndim == 1 and x.dtype.kind in "iu"
        points = x.astype(float) if whole else x
        size = _CHUNK if self._lenient else len(x)
        parts = [self._on_array(points[i : i + size]) for i in range(0, len(x), size)]
        if len(parts) == 1 and parts[0] is not None and self._checked and not whole:
            return parts[0]
        values, done = np.full(len(x), np.nan), np.zeros(len(x), dtype=bool)
        for i, part in enumerate(parts):
            if part is not None:
                values[i * size : (i + 1) * size], done[i * size : (i + 1) * size] = part, True
        if done.any() and not self._checked:
            self._checked = True
            if not self._agrees_pointwise(x, values, whole):
                self._arrays_are_wrong, self.takes_arrays, done[:] = True, False, False
        if whole:  # what floats cannot hold, Python's integers may
            lost = ~(values < math.inf) | (self.overflowed & (values == self._outside))
            done &= ~lost
        if not done.all():
            alone = self._on_each_point(x[~done])
            values[~done] = alone if self._arrays_are_wrong else _first_known(alone, values[~done])
        self._require_some_value(x, values)
        return values

    def _on_array(self, x: NDArray) -> NDArray | None:
        """Return the values from one call on the whole of `x`, or None if that does not work."""
        if self._arrays_are_wrong:
            return None
        if x.ndim > 1 and len(x) == x.shape[1] and not self.takes_arrays:
            # x[0] could be meant as a point or as a coordinate; one more row tells which.
            values = self._on_array(np.concatenate([x, x[:1]]))
            return None if values is None else values[:-1]
        if len(x) == 1 and self._array_error and not self.takes_arrays:
            return None  # an array of one can pass for a number
        # Passing a read-only view is quicker than copying, and as safe.
        argument = x.copy() if self._works_in_place else x.view()
        argument.flags.writeable = self._works_in_place
        try:
            values = _unmasked(self._function(argument))
        except Exception as error:  # a real fault is raised again by the call on one point
            if not self._works_in_place:
                self._works_in_place = True
                return self._on_array(x)
            self._array_error = repr(error)
            return None
        if values.shape not in ((len(x),), (len(x), 1)):
            return None
        if values.dtype.kind in "iu" and x.dtype.kind == "f":
            # As from a wrapped `np.vectorize`, whose first result settles the type of them all.
            self._checked = False
        if values.dtype.kind not in "biuf":
            return np.array([*map(self._pointwise.real, values.ravel().tolist(), x)])
        self.takes_arrays = True
        return values.astype(float, copy=False).reshape(len(x))

    def _on_each_point(self, x: NDArray) -> NDArray:
        try:
            return self._pointwise(x)
        except Exception as error:
            if self._array_error and not isinstance(error, DensityError):
                error.add_note(f"That was on one point. On an array: {self._array_error}")
            raise

    def _require_some_value(self, x: NDArray, values: NDArray) -> None:
        """Raise the function's own error if it has failed at every point, since it has a bug."""
        self._has_values = self._has_values or not np.isnan(values).all()
        if not self._has_values and self._pointwise.failure and len(x) > 100:
            raise self._pointwise.failure

    def _agrees_pointwise(self, x: NDArray, values: NDArray, whole: bool) -> bool:
        """Return whether single points give `values` too, and not what was rounded to make them.

        Raises if they differ otherwise, as when the function sums or normalises over its array.
        """
        finite = np.flatnonzero(np.isfinite(values) & (np.abs(x) <= 4096 if whole else True))
        if not finite.size:
            return True
        known = values[finite]
        rounded, scale = (known == np.rint(known)).all(), np.abs(known).max()
        spots = finite[np.linspace(0, len(finite) - 1, 33 if rounded else 3).astype(int)]
        for i in (finite[known.argmax()], *spots):
            try:
                alone = _unmasked(self._function(x[i].item() if whole else x[i].copy()))
                alone = alone.astype(float).item()
            except Exception:  # written for arrays only
                return True
            if rounded and abs(values[i]) < 2**31 and 1e-9 < abs(alone - values[i]) < 1:
                return False
            if abs(alone - values[i]) > 1e-5 * max(abs(alone), scale):
                raise DensityError(
                    f"{self.name} gives {alone:.6g} at {point(x[i])} alone, but {values[i]:.6g} "
                    "there in an array: its value must not depend on the other points or on chance"
                )
        return True


def _first_known(first: NDArray, second: NDArray) -> NDArray:
    return np.where(np.isnan(first), second, first)


def require_density(values: NDArray, x: NDArray, name: str, *, log: bool = False) -> None:
    """Raise at the first value that is NaN or, unless they are logarithms, negative."""
    bad = np.flatnonzero(np.isnan(values) if log else ~(values >= 0))
    if bad.size:
        raise _bad_value_error(name, values[bad[0]], x[bad[0]], log=log)


def _bad_value_error(name: str, value: float, x: Any, *, log: bool, why: str = "") -> DensityError:
    if why == _TOO_SLOW:
        return DensityError(f"{name} takes too long to compute at {point(x)}: stop short of that")
    advice = (
        "A density is never negative; if this is a log-density, it needs log=True, and if the "
        "formula holds only on an interval, that must be said."
        if value < 0
        else f"Outside its support it should be {'-inf' if log else '0'}."
        + ("" if log else " If it overflows where there is mass, give its logarithm.")
    )
    return DensityError(f"{name} is {value:.6g} at {point(x)}{why}. {advice}")


class _Pointwise:
    """Calls `function` on each point in turn, with Python's integers, which cannot wrap round.

    A point at which it raises one of `undefined` gives NaN. So does one beyond `too_slow_from`: a
    factorial of 10**12 never returns and cannot be interrupted, so points are taken outwards from
    zero, a doubling at a time, until the calls are slow and steadily getting slower.
    """

    def __init__(
        self, function: Callable[..., Any], name: str, undefined: tuple[type[Exception], ...]
    ) -> None:
        self._function, self._name, self._undefined = function, name, undefined
        self._costs: dict[int, dict[int, float]] = {-1: {}, 1: {}}  # by side, then by doubling
        self.too_slow_from = {-1: math.inf, 1: math.inf}
        self.failure: Exception | None = None

    def __call__(self, x: NDArray) -> NDArray:
        if x.ndim > 1 or x.dtype.kind not in "iuf":
            return self._each(x)
        points, places = np.unique(x, return_inverse=True)
        doublings = np.maximum(np.frexp(points)[1], _NEAR) * np.where(points < 0, -1, 1)
        levels, starts = np.unique(doublings, return_index=True)
        groups = zip(levels.tolist(), starts, [*starts[1:], len(points)], strict=False)
        values = np.full(len(points), np.nan)
        for level, start, stop in sorted(groups, key=lambda group: abs(group[0])):
            side, level = (-1 if level < 0 else 1), abs(level)
            for skipped in range(max(self._costs[side], default=level) + 1, min(level, 64)):
                with suppress(Exception):
                    self._timed(np.array([side * 2 ** (skipped - 1)], x.dtype), side, skipped)
            values[start:stop] = self._timed(points[start:stop], side, level)
        return values[places]

    def _timed(self, x: NDArray, side: int, level: int) -> NDArray:
        """Return the values at the points of one doubling, and note if they came too slowly."""
        if 2.0 ** (level - 1) >= self.too_slow_from[side]:
            return np.full(len(x), np.nan)
        costs, start = self._costs[side], time.process_time()
        values = self._each(x)
        if level > max(costs, default=0):
            costs[level] = cost = (time.process_time() - start) / len(x)
            last, before = costs.get(level - 1, math.inf), costs.get(level - 2, math.inf)
            empty = not (np.isfinite(values) & (values != 0)).any()
            slow = _SLOW_IF_EMPTY if empty and len(x) > 100 else _SLOW
            if cost > slow and cost / 30 < last < cost / 1.4 and before < last / 1.4:
                self.too_slow_from[side] = 2.0**level
        return values

    def _each(self, x: NDArray) -> NDArray:
        whole = x.ndim == 1 and x.dtype.kind in "iu"
        call = self._on_integer if whole else self._function
        values = np.empty(len(x))
        for i, one in enumerate(x.tolist() if whole else x.copy()):
            try:
                result = call(one)
            except self._undefined as error:
                result, self.failure = math.nan, error
            except TypeError as error:
                if whole or "interpreted as an integer" not in str(error):
                    raise
                raise DensityError(
                    f"{self._name} takes only integers, and was given {point(one)}. A mass "
                    "function needs rejection with a discrete proposal, or discrete."
                ) from error
            values[i] = result if isinstance(result, float) else self.real(result, one)
        return values

    def _on_integer(self, k: int) -> Any:
        try:
            return self._function(k)
        except (TypeError, AttributeError):
            for kind in (object, np.int64):  # it may be written for arrays only
                with suppress(TypeError, AttributeError, IndexError):
                    return self._function(np.array([k], dtype=kind))
            raise

    def real(self, result: Any, x: Any) -> float:
        """Return the function's `result` at `x` as a float; raise if it is not one real number."""
        if not isinstance(result, int):
            array = _unmasked(result)
            if array.size != 1:
                raise DensityError(
                    f"{self._name} must give one number for each point, "
                    f"but gave shape {array.shape} at {point(x)}"
                )
            result = array.item()
        if isinstance(result, complex) and not result.imag:
            return result.real
        if not isinstance(result, str | bytes):
            try:
                return float(result)
            except OverflowError:
                return math.inf if result > 0 else -math.inf
            except TypeError:
                pass
        hint = ". Does every branch return a value?" if result is None else ""
        raise DensityError(
            f"{self._name} must give real numbers, but gave {result!r:.60} at {point(x)}{hint}"
        )


def _unmasked(result: Any) -> NDArray:
    """Return `result` as an array, with NaN for what a masked array hides."""
    masked = type(result).__module__.startswith("numpy.ma")
    return np.ma.filled(result.astype(float), np.nan) if masked else np.asarray(result)
