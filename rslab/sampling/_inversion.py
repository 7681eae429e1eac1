"""Sampling by inversion, and the checks that a quantile function or a CDF really is one."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rslab.sampling._arguments import Seed, count, probabilities
from rslab.sampling._errors import point
from rslab.sampling._functions import Vectorised
from rslab.sampling._grid import bisect_boundary, boundaries, round_numbers, search_grid
from rslab.sampling._laws import (
    is_discrete,
    is_distribution,
    is_scipys,
    refuse_class,
    support_or_line,
    uses_generic,
)
from rslab.sampling._normalisation import integral, require_normalised

_BATCH = 2**16
_TOLERANCE = 1e-7  # how near a CDF must come to 0 and to 1
_NOISE = 1e-8  # how far it may fall by rounding
_LEVELS = (np.arange(64) + 0.5) / 64
_BEYOND = 1 + np.geomspace(0.01, 1e6, 33)
_MAGNITUDE = 2**63 - 1


def inversion(quantile: Any, n: int, *, rng: Seed = None) -> NDArray:
    """Draw from a law on the line by putting uniform numbers through its quantile function.

    **Theorem.** Let G(u) be the least x with F(x) >= u. Then G(U) has distribution function F,
    whether F is continuous or not.

    **Cost.** One quantile a draw, or about 50 values of a CDF. Given only a density, use `sample`.

    **Failure.** Uniform numbers come in steps of 2**-53, so tails rarer than that are never drawn.

    Args:
        quantile: The quantile function, or an object with ``ppf``, ``icdf`` or else ``cdf``.
        n: The number of draws.
        rng: A NumPy generator, or a seed for one.

    Returns:
        An array of `n` floats.

    Raises:
        ValueError: If a quantile is NaN or infinite, a CDF does not rise from 0 to 1, or the
            function is a density. One that may be meant, but is no quantile function, gets a
            `RuntimeWarning`.

    Example:
        >>> from rslab import inversion
        >>> x = inversion(lambda u: u**0.5, 100_000, rng=1)  # F(x) = x**2, with mean 2/3
        >>> print(x.mean().round(2))
        0.67
    """
    inverse, generator = quantile_function(quantile), np.random.default_rng(rng)
    if inverse is None:
        if is_distribution(quantile) or not callable(quantile):
            raise TypeError(
                "quantile must be a function or a distribution with ppf, icdf or cdf, not "
                f"{quantile!r}. Given only a density, use sample."
            )
        _require_quantiles(quantile)
        inverse = Vectorised(quantile, "the quantile function")
    samples = np.empty(count("n", n))
    for start in range(0, len(samples), _BATCH):
        part = samples[start : start + _BATCH]
        u = np.maximum(generator.random(len(part)), 2.0**-54)  # the quantile of 0 may be infinite
        part[:] = inverse(u)
        bad = np.flatnonzero(~np.isfinite(part))
        if bad.size:
            raise ValueError(f"the quantile function is {part[bad[0]]} at u = {u[bad[0]]:.8g}")
    return samples


def discrete(weights: ArrayLike, n: int, *, rng: Seed = None) -> NDArray:
    """Draw `n` indices, from 0, with probabilities proportional to `weights`.

    This is `numpy.random.Generator.choice`, which inverts the cumulative weights, at a cost of
    O(log k) a draw for k weights.

    Args:
        weights: Finite and not negative. They need not sum to one, and a zero is never drawn.
        n, rng: As for `inversion`.

    Returns:
        An array of `n` indices into `weights`.

    Example:
        >>> import numpy as np
        >>> from rslab import discrete
        >>> np.bincount(discrete([1, 0, 3], 100_000, rng=1)).round(-3).tolist()
        [25000, 0, 75000]
    """
    chances = probabilities(weights)
    return np.random.default_rng(rng).choice(len(chances), size=count("n", n), p=chances)


def quantile_function(law: Any) -> Callable[[NDArray], NDArray] | None:
    """Return the law's quantile function, else the generalised inverse of its CDF, else None."""
    refuse_class(law, "the distribution")
    for name in ("ppf", "icdf"):
        if hasattr(law, name):
            if is_scipys(law):
                return getattr(law, name)
            require_normalised(law, "the distribution", draws=False)
            if uses_generic(law, "_ppf", "ppf") and not uses_generic(law, "_cdf"):
                return _InverseCdf(law)  # SciPy would solve for it without a look at the CDF
            if not hasattr(law, "_ppf") and not hasattr(law, "dist"):
                _require_quantiles(getattr(law, name))
            return Vectorised(getattr(law, name), "the quantile function")
    return _InverseCdf(law) if hasattr(law, "cdf") else None


def _require_quantiles(function: Callable[..., Any]) -> None:
    """Raise if `function` is a density, and warn if it looks like anything else but quantiles.

    One that only falls, as -log(u) does, is the quantile function of 1 - u, and draws rightly.
    """
    g = Vectorised(function, "the quantile function", lenient=True)
    y = g(_LEVELS)
    with np.errstate(invalid="ignore"):
        moves = np.diff(y) / (1e-9 * np.abs(y).max() + 1e-300)
    rises, falls = (moves > 1).any(), (moves < -1).any()
    beyond = np.full(len(_BEYOND), np.nan)
    with suppress(Exception):  # nobody promised that it works past 1
        beyond = g(_BEYOND) if (y >= 0).all() else beyond
    known = beyond[~np.isnan(beyond)]
    positive = known.size > 8 and (known >= 0).all() and known.any()
    fades = positive and known[-1] < 1e-4 * max(known.max(), y.max())
    if fades and _is_density(g):
        raise ValueError(
            "this is a density, not a quantile function, which rises as u goes from 0 to 1. "
            "To draw from a density, use sample."
        )
    ends_at_one = positive and known[0] < known[-1] and abs(known[-1] - 1) < 1e-5
    if rises and falls:
        doubt = "both rises and falls between 0 and 1, and a quantile function never falls"
    elif falls and fades and _is_density(g, low=0.0):
        doubt = "falls, and looks like a density: to draw from that, use sample"
    elif ends_at_one and not falls and (np.diff(known) > -_NOISE).all():
        doubt = "looks like a CDF: to invert that, pass an object that has it as its cdf"
    else:
        return
    warnings.warn(
        f"the function {doubt}. The draws are its values at uniform numbers.",
        RuntimeWarning,
        stacklevel=3,
    )


def _is_density(g: Vectorised, low: float = -math.inf) -> bool:
    try:
        return integral(g, low, math.inf) is not None
    except Exception:
        return False


class _InverseCdf:
    """The map from u to the least float x with cdf(x) >= u.

    A formula may fail far out, or hold only on an interval. So a table of its values finds the
    stretch over which it rises from 0 to 1, and only that is searched.
    """

    def __init__(self, law: Any) -> None:
        self._cdf = Vectorised(law.cdf, "the CDF", lenient=True)
        low, high = support_or_line(law)
        x = search_grid(low, high)
        rungs = 10.0 ** np.arange(101, 301)
        x = np.concatenate([x[::16], x[-1:], round_numbers(2, range(-2, 4)), [0], rungs, -rungs])
        x, y = self._table(np.unique(x[(low <= x) & (x <= high)]))
        if x[0] == low:  # whatever it gives there is an atom
            if (
                y[0] > 1e-6
                and not is_discrete(law)
                and self._cdf(np.nextafter(x[:2], -np.inf))[0] > 1e-6
            ):
                _warn_about_cdf(
                    f"is already {y[0]:.6g} where its support begins, and draws pile up there"
                )
            x, y = np.insert(x, 0, np.nextafter(low, -np.inf)), np.insert(y, 0, min(y[0], 0.0))
        first, last = _rising_stretch(x, y)
        _require_to_stay_at_one(x, y, first, last, declared=x[-1] == high)
        self._x, self._y = x[first : last + 1], np.maximum.accumulate(y[first : last + 1])

    def __call__(self, u: NDArray) -> NDArray:
        """Bisect on the floats' bits, which ends exactly on a jump or a flat stretch's start."""
        u = np.clip(u, np.nextafter(self._y[0], 1), self._y[-1])
        cells = self._y.searchsorted(u)
        below, above = (
            _ordered_bits(self._x[cells - 1].view(np.int64)),
            self._x[cells].view(np.int64),
        )
        above = _ordered_bits(above)
        while (open_ := np.flatnonzero(above - below > 1)).size:
            middle = below[open_] + (above[open_] - below[open_]) // 2
            x = _ordered_bits(middle).view(float)
            y = self._cdf(x)
            for i in np.flatnonzero(np.isnan(y))[:1]:
                raise ValueError(f"the CDF is nan at {point(x[i])}{self._cdf.why_undefined(x[i])}")
            reached = y >= u[open_]
            above[open_[reached]], below[open_[~reached]] = middle[reached], middle[~reached]
        return _ordered_bits(above).view(float) + 0.0

    def _table(self, x: NDArray) -> tuple[NDArray, NDArray]:
        """Return (x, cdf(x)) where the CDF is finite, with the last points before it fails."""
        y = self._cdf(x)
        known = np.isfinite(y)
        if not known.any():
            raise ValueError(f"the CDF is {y[len(y) // 2]} at every point tried")
        inner, outer = (x[side[:64]] for side in boundaries(known))
        edges = bisect_boundary(lambda t: np.isfinite(self._cdf(t)), inner, outer)[0]
        x, chosen = np.unique(np.concatenate([x[known], edges]), return_index=True)
        return x, np.concatenate([y[known], self._cdf(edges)])[chosen]


def _ordered_bits(bits: NDArray) -> NDArray:
    """Map a float's bits to an integer that is ordered as the floats are, or back again."""
    return bits ^ ((bits >> 63) & _MAGNITUDE)


def _rising_stretch(x: NDArray, y: NDArray) -> tuple[int, int]:
    """Return the first and last index of the stretch over which `y` rises from 0 to 1."""
    breaks = np.flatnonzero(np.diff(y.clip(0, 1)) < -_NOISE) + 1
    starts, stops = np.append(0, breaks), np.append(breaks, len(y)) - 1
    seen = np.cumsum((y > 0.01) & (y < 0.99))
    whole = (y[starts] <= _TOLERANCE) & (y[stops] >= 1 - _TOLERANCE)
    if not whole.any():
        gains = (y[stops].clip(0, 1) - y[starts].clip(0, 1)).round(2)
        best = np.lexsort((seen[stops] - seen[starts], gains))[-1]
        start, stop = starts[best], stops[best]
        fault = f"rises only from {y[start]:.6g} to {y[stop]:.6g}"
        if y[stop] - y[start] < _TOLERANCE and breaks.size:
            fault = "falls, as a survival function does"
        elif stop + 1 < len(y):
            fault += f", and falls after {point(x[stop])}"
        raise ValueError(
            f"a CDF must rise from 0 to 1, but this {fault}. If it is not normalised, divide it "
            "by its limit; if it holds only on an interval, give the object a support."
        )
    # Overflow and rounding can feign a jump from 0 to 1, but not a gradual rise.
    best = np.where(whole, seen[stops] - seen[starts], -1)[::-1].argmax()
    start, stop = starts[::-1][best], stops[::-1][best]
    part = y[start : stop + 1].clip(0, 1)
    last = int(part.argmax())
    return start + last - int(part[: last + 1][::-1].argmin()), start + last


def _require_to_stay_at_one(
    x: NDArray, y: NDArray, first: int, last: int, *, declared: bool
) -> None:
    """Raise or warn if the CDF levels off above 1, or falls soon after it reaches 1.

    Past its rise a formula may still grow without end, as x**2 does, or fail.
    """
    if y[-1] > 1 + 1e-6 and (declared or abs(y[-1] - y[-2]) < _NOISE):
        fault = f"passes 1 near {point(x[last])} and ends at {y[-1]:.6g}"
        if declared:
            raise ValueError(f"the CDF {fault}. If it is not normalised, divide it by that.")
        _warn_about_cdf(f"{fault}, so the draws stop there")
    middle = x[first + (y[first : last + 1] >= 0.5).argmax()]
    soon = y[last : x.searchsorted(x[last] + 3 * (x[last] - middle))]
    if ((soon > 0.01) & (soon < 0.99)).any():
        if 0 <= y[last:].min() <= y[-1] < _TOLERANCE:
            raise ValueError("this is a density, not a CDF: it rises to 1 and then falls to 0")
        _warn_about_cdf(f"falls again after {point(x[last])}, so the draws stop there")


def _warn_about_cdf(fault: str) -> None:
    warnings.warn(
        f"the CDF {fault}. It should rise from 0 to 1 over the object's support.",
        RuntimeWarning,
        stacklevel=3,
    )
