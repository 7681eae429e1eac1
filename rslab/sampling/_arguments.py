"""Checks on the arguments that several functions share."""

import numbers
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Seed: TypeAlias = np.random.Generator | np.random.BitGenerator | np.random.SeedSequence | int | None


def count(name: str, value: Any) -> int:
    """Return `value` as an int, or raise unless it is whole and 0 or more. 1e6 will do."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not (float(value) >= 0 and float(value).is_integer()):
        raise ValueError(f"{name} must be a whole number, 0 or more, not {value!r}")
    return int(float(value))


def shape_of(size: Any) -> tuple[int, ...]:
    """Return the shape that SciPy's `size` asks for."""
    lengths = () if size is None else size if isinstance(size, tuple | list) else (size,)
    return tuple(count("size", length) for length in lengths)


def number(name: str, value: Any) -> float:
    """Return `value` as a float, or raise unless it is one real number. It may be infinite."""
    array = np.asarray(value)
    if not isinstance(value, numbers.Real) and (array.ndim or array.dtype.kind not in "iuf"):
        raise TypeError(f"{name} must be one number, not {value!r}")
    if np.isnan(float(value)):
        raise ValueError(f"{name} is NaN")
    return float(value)


def interval(low: Any, high: Any) -> tuple[float, float]:
    low, high = number("low", low), number("high", high)
    if low >= high:
        raise ValueError(f"low must be below high, but they are {low:g} and {high:g}")
    return low, high


def probabilities(weights: ArrayLike) -> NDArray:
    """Return the weights scaled to sum to one, or raise if they cannot be."""
    values = np.asarray(weights, dtype=float)
    if values.ndim != 1 or not values.size:
        raise ValueError(f"weights must be a flat list of numbers, not of shape {values.shape}")
    bad = np.flatnonzero(~(np.isfinite(values) & (values >= 0)))
    if bad.size:
        raise ValueError(f"weights must be finite and 0 or more: [{bad[0]}] is {values[bad[0]]}")
    if not values.any():
        raise ValueError("weights are all zero")
    values = values / values.max()  # so that the sum cannot overflow
    return values / values.sum()


def finite_draws(name: str, draws: Any, *, flat: bool = True) -> NDArray:
    """Return one or more draws as finite floats: in a flat array or, unless `flat`, a row each."""
    try:
        x = np.asarray(getattr(draws, "samples", draws))
        if x.dtype.kind not in "biufO":
            raise TypeError(f"they are of type {x.dtype}")
        if np.ma.is_masked(draws):
            raise ValueError("some are masked, so pass `compressed()`")
        x = x.astype(float)
    except (TypeError, ValueError) as error:
        pair = isinstance(draws, tuple) and len(draws) == 2
        why = "this is a pair, so pass the draws without their rate" if pair else error
        raise ValueError(f"{name} must be an array of real numbers: {why}") from None
    if not x.size:
        raise ValueError(f"{name} is empty")
    if x.ndim not in (1, 2) or (flat and x.size != len(x)):
        wanted = "a flat array" if flat else "an array of shape (n,) or (n, d)"
        seen = f"of shape {x.shape}" if x.ndim else f"{draws!r:.40}"
        raise ValueError(f"{name} must be {wanted}, not {seen}")
    if bad := np.count_nonzero(~np.isfinite(x)):
        raise ValueError(f"{name} must be finite, but {bad:,} of {x.size:,} are NaN or infinite")
    return x.ravel() if flat else x.reshape(len(x), -1)
