"""The course's target densities, each with its normalising constant and CDF.

Calling a target gives the density as the labs write it, which may be unnormalised. A call on one
number avoids NumPy, so targets are quick inside a loop.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

__all__ = [
    "IsingRing",
    "Target",
    "bell",
    "beta",
    "gamma",
    "ising",
    "laplace_sine",
    "normal",
    "truncated_normal",
    "two_peaks",
    "wiggly",
]

_ROOT_2PI = math.sqrt(2 * math.pi)
_FAR = 1e60  # Every density here is zero beyond this, and x**4 is still finite.


class _Support(tuple[float, float]):
    """A pair that can also be called, as the samplers of `scipy.stats.sampling` expect."""

    def __call__(self) -> tuple[float, float]:
        return self


class Target:
    """A density on the line. Call it for ``Z * pdf(x)``.

    Args:
        name: Its name in `rslab.targets`, for `repr`.
        Z: The integral of the density as called; also an attribute.
        support: The interval outside which it is zero; also an attribute.

    Example:
        >>> from rslab import targets
        >>> targets.wiggly(0.0), round(targets.wiggly.Z, 4), round(targets.wiggly.cdf(0.0), 4)
        (1.0, 5.8943, 0.5)
    """

    def __init__(self, name: str, Z: float, support: tuple[float, float]) -> None:
        self._name, self.Z, self.support = name, Z, _Support(support)

    def __repr__(self) -> str:
        return f"targets.{self._name}"

    def __call__(self, x: ArrayLike) -> Any:
        low, high = self.support
        if isinstance(x, float) and low < x < high and -_FAR < x < _FAR:
            return self._formula(x, math)
        points = np.asarray(x, dtype=float)
        inside = np.clip(points, max(low, -_FAR), min(high, _FAR))
        values = self._formula(inside, np)
        if low > -math.inf or high < math.inf:
            values = np.where((points < low) | (points > high), 0.0, values)
        return _float_or_array(values)

    def pdf(self, x: ArrayLike) -> Any:
        """The normalised density."""
        return self(x) / self.Z

    def cdf(self, x: ArrayLike) -> Any:
        """The distribution function, to within 1e-9."""
        low, high = self.support
        inside = np.clip(np.asarray(x, dtype=float), max(low, -_FAR), min(high, _FAR))
        return _float_or_array(np.clip(self._cdf(inside), 0.0, 1.0))

    def _formula(self, x: Any, xp: Any) -> Any:
        """The density on its support; `xp` is the module `math` or `numpy`."""
        raise NotImplementedError

    def _cdf(self, x: NDArray) -> NDArray:
        raise NotImplementedError


def _float_or_array(values: Any) -> Any:
    return values if np.ndim(values) else float(values)


def _positive(name: str, value: float) -> float:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value!r}")
    return float(value)


class _Beta(Target):
    def __init__(self, a: float, b: float) -> None:
        super().__init__(f"beta({a:g}, {b:g})", 1.0, (0.0, 1.0))
        self._a, self._b, self._log_constant = a, b, float(special.betaln(a, b))

    def _formula(self, x: Any, xp: Any) -> Any:
        a, b = self._a - 1, self._b - 1
        if xp is math:
            return math.exp(a * math.log(x) + b * math.log1p(-x) - self._log_constant)
        return np.exp(special.xlogy(a, x) + special.xlog1py(b, -x) - self._log_constant)

    def _cdf(self, x: NDArray) -> NDArray:
        return special.betainc(self._a, self._b, x)


class _Gamma(Target):
    def __init__(self, alpha: float) -> None:
        super().__init__(f"gamma({alpha:g})", 1.0, (0.0, math.inf))
        self._alpha, self._log_constant = alpha, math.lgamma(alpha)

    def _formula(self, x: Any, xp: Any) -> Any:
        power = self._alpha - 1
        log_power = power * math.log(x) if xp is math else special.xlogy(power, x)
        return xp.exp(log_power - x - self._log_constant)

    def _cdf(self, x: NDArray) -> NDArray:
        return special.gammainc(self._alpha, x)


class _Gaussian(Target):
    """`height` * exp(-x**2 / 2) on [-edge, edge]."""

    def __init__(self, name: str, height: float, edge: float = math.inf) -> None:
        self._height, self._mass = height, math.erf(edge / math.sqrt(2))
        super().__init__(name, height * _ROOT_2PI * self._mass, (-edge, edge))

    def _formula(self, x: Any, xp: Any) -> Any:
        return self._height * xp.exp(-0.5 * x * x)

    def _cdf(self, x: NDArray) -> NDArray:
        below = special.ndtr(self.support[0])
        return (special.ndtr(x) - below) / (special.ndtr(self.support[1]) - below)


class _LaplaceSine(Target):
    def __init__(self) -> None:
        super().__init__("laplace_sine", 4 / 17 / math.tanh(math.pi / 8), (-math.inf, math.inf))

    def _formula(self, x: Any, xp: Any) -> Any:
        return 0.25 * xp.exp(-0.5 * abs(x)) * abs(xp.sin(2 * x))

    def _cdf(self, x: NDArray) -> NDArray:
        # Each arch of |sin 2x| is the one before it, shrunk by the same factor.
        arches, r = np.divmod(np.abs(x), math.pi / 2)
        shrink = math.exp(-math.pi / 4)
        rest_of_arch = (2 * shrink + np.exp(-r / 2) * (np.sin(2 * r) / 2 + 2 * np.cos(2 * r))) / 17
        tail = shrink**arches * (rest_of_arch / self.Z + shrink / 2)
        return np.where(x < 0, tail, 1 - tail)


class _NumericalTarget(Target):
    """A smooth density with next to no mass beyond `reach`, whose CDF is found by quadrature."""

    def __init__(self, name: str, formula: Callable[[Any, Any], Any], reach: float) -> None:
        self._density, self._knots = formula, np.linspace(-reach, reach, 8001)
        nodes, weights = np.polynomial.legendre.leggauss(4)
        half = reach / (len(self._knots) - 1)
        cells = formula(self._knots[:-1, None] + half * (nodes + 1), np) * weights * half
        self._areas = np.append(0.0, np.cumsum(cells.sum(axis=1)))
        super().__init__(name, float(self._areas[-1]), (-math.inf, math.inf))

    def _formula(self, x: Any, xp: Any) -> Any:
        return self._density(x, xp)

    @cached_property
    def _spline(self) -> Callable[[NDArray], NDArray]:
        from scipy.interpolate import CubicHermiteSpline  # slow to import, and seldom needed

        return CubicHermiteSpline(self._knots, self._areas / self.Z, self.pdf(self._knots))

    def _cdf(self, x: NDArray) -> NDArray:
        return self._spline(np.clip(x, self._knots[0], self._knots[-1]))


def _wiggly(x: Any, xp: Any) -> Any:
    ripple = xp.sin(6 * x) ** 2 + 3 * (xp.cos(x) * xp.sin(4 * x)) ** 2 + 1
    return xp.exp(-0.5 * x * x) * ripple


def _two_peaks(x: Any, xp: Any) -> Any:
    return xp.exp(-((x * x - 4) ** 2) / 8 + x / 4)


def beta(a: float, b: float) -> Target:
    """Make the Beta density with positive shapes `a` and `b`.

    Returns:
        A normalised `Target` on [0, 1].

    Example:
        >>> from rslab import targets
        >>> round(targets.beta(2, 2)(0.5), 6)
        1.5
    """
    return _Beta(_positive("a", a), _positive("b", b))


def gamma(alpha: float) -> Target:
    """Make the Gamma density with positive shape `alpha` and rate 1.

    Returns:
        A normalised `Target` on [0, inf).

    Example:
        >>> from rslab import targets
        >>> round(targets.gamma(2).cdf(1.0), 4)
        0.2642
    """
    return _Gamma(_positive("alpha", alpha))


def truncated_normal(a: float) -> Target:
    """Make the standard normal density, set to zero where |x| exceeds `a`.

    Returns:
        A `Target` whose `Z` is the mass that is left.

    Example:
        >>> from rslab import targets
        >>> round(targets.truncated_normal(1).Z, 4)
        0.6827
    """
    a = _positive("a", a)
    return _Gaussian(f"truncated_normal({a:g})", 1 / _ROOT_2PI, a)


normal: Target = _Gaussian("normal", 1 / _ROOT_2PI)
normal.__doc__ = "The standard normal density, normalised."
bell: Target = _Gaussian("bell", 1.0)
bell.__doc__ = "The density exp(-x²/2), which is the standard normal without its constant."
wiggly: Target = _NumericalTarget("wiggly", _wiggly, reach=10.0)
wiggly.__doc__ = "Robert and Casella's density exp(-x²/2) (sin²6x + 3 cos²x sin²4x + 1)."
laplace_sine: Target = _LaplaceSine()
laplace_sine.__doc__ = "The density exp(-|x|/2) |sin 2x| / 4, whose tails no normal can cover."
two_peaks: Target = _NumericalTarget("two_peaks", _two_peaks, reach=6.0)
two_peaks.__doc__ = "The density exp(-(x² - 4)²/8 + x/4), with unequal peaks near -2 and 2."


@dataclass(frozen=True)
class IsingRing:
    """Spins of ±1 on a ring. Call it on shape ``(..., spins)`` for the weight exp(-beta H).

    Attributes:
        beta, spins: As for `ising`, which makes a ring and checks them.
        support: The two values of a spin.

    Example:
        >>> from rslab import targets
        >>> targets.ising(0.4, 3).energy([[1, 1, 1], [1, -1, 1]]).tolist()
        [-3.0, 1.0]
    """

    beta: float
    spins: int
    support: tuple[int, int] = field(default=(-1, 1), init=False, repr=False)

    @property
    def Z(self) -> float:
        """The sum of all the weights."""
        eigenvalues = 2 * math.cosh(self.beta), 2 * math.sinh(self.beta)
        return sum(value**self.spins for value in eigenvalues)

    def energy(self, state: ArrayLike) -> Any:
        """H: minus the sum of the products of neighbours."""
        s = np.asarray(state, dtype=float)
        if s.shape[-1:] != (self.spins,) or not (np.abs(s) == 1).all():
            raise ValueError(f"a state is {self.spins} values of -1 or 1, along the last axis")
        return _float_or_array(-(s * np.roll(s, 1, axis=-1)).sum(axis=-1))

    def __call__(self, state: ArrayLike) -> Any:
        return _float_or_array(np.exp(-self.beta * self.energy(state)))

    def pdf(self, state: ArrayLike) -> Any:
        """The probability of each state."""
        return self(state) / self.Z

    def states(self) -> NDArray:
        """All ``2**spins`` states, one to a row, counting in binary with the first spin highest."""
        if self.spins > 20:
            raise ValueError(f"2**{self.spins} states are too many to list; the limit is 20 spins")
        bits = np.arange(2**self.spins)[:, None] >> np.arange(self.spins)[::-1]
        return 2 * (bits & 1) - 1


def ising(beta: float, spins: int) -> IsingRing:
    """Make a ring of two or more `spins` at the inverse temperature `beta`.

    Returns:
        An `IsingRing`.

    Example:
        >>> from rslab import targets
        >>> ring = targets.ising(0.4, 4)
        >>> print(ring.pdf(ring.states()).sum().round(6))
        1.0
    """
    if operator.index(spins) < 2 or not math.isfinite(beta):
        raise ValueError(f"a ring needs a finite beta and 2 spins or more, not {beta!r}, {spins!r}")
    return IsingRing(float(beta), int(spins))
