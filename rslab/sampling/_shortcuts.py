"""Direct routes to the usual proposals.

A frozen distribution checks and broadcasts its parameters at every call, which for these families
costs more than the arithmetic does.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray


class _Family(NamedTuple):
    """A law at loc 0 and scale 1."""

    draw: Callable[[Generator, int], NDArray]
    shape: Callable[[NDArray], NDArray]
    area: float


def _laplace(rng: Generator, size: int) -> NDArray:
    """The inversion that `rng.laplace` does, without its unpredictable branch at each draw."""
    u = rng.random(size)
    tail = np.minimum(u + u, 2.0 - u - u)
    np.log(tail.clip(2.0**-53, out=tail), out=tail)  # u can be exactly 0
    u -= 0.5
    return np.copysign(tail, u, out=tail)


_FAMILIES = {
    "cauchy_gen": _Family(
        lambda rng, n: rng.standard_cauchy(n), lambda z: 1 / (1 + z * z), math.pi
    ),
    "expon_gen": _Family(
        lambda rng, n: rng.standard_exponential(n), lambda z: np.exp(-np.abs(z)) * (z >= 0), 1.0
    ),
    "laplace_gen": _Family(_laplace, lambda z: np.exp(-np.abs(z)), 2.0),
    "norm_gen": _Family(
        lambda rng, n: rng.standard_normal(n),
        lambda z: np.exp(-0.5 * z * z),
        math.sqrt(2 * math.pi),
    ),
    "uniform_gen": _Family(lambda rng, n: rng.random(n), lambda z: (z >= 0) & (z <= 1), 1.0),
}


class Shortcut:
    """A frozen member of one of those families, for arrays only."""

    def __init__(self, family: _Family, loc: float = 0.0, scale: float = 1.0) -> None:
        self._family, self._loc, self._scale = family, float(loc), float(scale)
        self._standard = (loc, scale) == (0, 1)

    def draw(self, size: int, rng: Generator) -> NDArray:
        z = self._family.draw(rng, size)
        return z if self._standard else z * self._scale + self._loc

    def pdf(self, x: NDArray) -> NDArray:
        z = x if self._standard else (x - self._loc) / self._scale
        return self._family.shape(z) * (1 / (self._family.area * self._scale))


def shortcut(law: Any) -> Shortcut | None:
    """The shortcut for `law`, if it has one and is SciPy's own, unaltered."""
    kind = type(getattr(law, "dist", None))
    genuine = all(cls.__module__.startswith("scipy.stats.") for cls in (type(law), kind))
    if not genuine or kind.__name__ not in _FAMILIES or {"pdf", "rvs"} & vars(law).keys():
        return None
    return Shortcut(_FAMILIES[kind.__name__], *law.args, **law.kwds)
