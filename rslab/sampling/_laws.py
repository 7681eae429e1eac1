"""One interface to SciPy's frozen distributions, its newer objects, and look-alikes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from rslab.sampling._functions import Vectorised


def _is_a(law: Any, class_name: str) -> bool:
    """Test a law's class by name, since SciPy does not export those that tell its laws apart."""
    return any(cls.__name__ == class_name for cls in type(law).__mro__)


def is_discrete(law: Any) -> bool:
    # The newer objects all have both pdf and pmf.
    return _is_a(law, "DiscreteDistribution") or (hasattr(law, "pmf") and not hasattr(law, "pdf"))


def is_distribution(law: Any) -> bool:
    return hasattr(law, "pdf") or hasattr(law, "pmf")


def is_scipys(law: Any) -> bool:
    """Whether SciPy wrote the law's formulas, so that it is normalised and keeps to its support."""
    kind = type(getattr(law, "dist", law))
    return kind.__module__.startswith("scipy.") and kind.__name__ != "CustomDistribution"


def uses_generic(law: Any, *methods: str) -> bool:
    """Whether all these methods are SciPy's generic, numerical ones, and not the law's own."""
    kind = type(getattr(law, "dist", law))
    owners = {getattr(getattr(kind, name, None), "__qualname__", "") for name in methods}
    bases = ("rv_continuous.", "rv_discrete.", "rv_generic.")
    return all(owner.startswith(bases) for owner in owners)


def require_same_kind(target: Any, proposal: Any) -> None:
    """Raise if one law is discrete and the other continuous, since p/q then means nothing."""
    both_laws = hasattr(target, "cdf") and hasattr(proposal, "cdf")
    if both_laws and is_discrete(target) != is_discrete(proposal):
        raise ValueError("the target and the proposal must be both discrete or both continuous")


def require_continuous(law: Any, needed_by: str) -> None:
    if is_discrete(law):
        raise ValueError(f"{needed_by} needs a density, not a discrete distribution")


def support(law: Any) -> tuple[float, float]:
    """Return the interval that a law declares, else the whole line; raise if it is invalid."""
    declared = getattr(law, "support", (-math.inf, math.inf))
    low, high = declared() if callable(declared) else declared
    if np.ndim(low) or np.ndim(high):
        raise ValueError(
            "a distribution with an array of parameters is many laws, not one; "
            "for several dimensions use one such as scipy.stats.multivariate_normal"
        )
    if math.isnan(low) or math.isnan(high):
        raise ValueError("a distribution has invalid parameters: its support is NaN")
    return float(low), float(high)


def support_or_line(law: Any) -> tuple[float, float]:
    """Return the support of a law or of its `pdf` method; the whole line if it is no interval."""
    if getattr(law, "__name__", "") in ("pdf", "logpdf", "pmf", "logpmf"):
        law = getattr(law, "__self__", law)
    try:
        return support(law)
    except (TypeError, ValueError):
        return -math.inf, math.inf


def refuse_class(law: Any, name: str) -> None:
    if isinstance(law, type):
        raise TypeError(f"{name} is a class: call it, as in {law.__name__}(...)")


def log_of(function: Callable[..., Any]) -> Callable[..., Any]:
    def log_function(x: Any) -> Any:
        with np.errstate(divide="ignore", invalid="ignore"):
            values = function(x)
            return np.log(values if isinstance(values, np.ndarray) else np.asarray(values, float))

    return log_function


def density_method(law: Any, *, log: bool = False) -> Callable[..., Any]:
    """Return a distribution's density or mass function, or its logarithm."""
    kind = "pmf" if is_discrete(law) else "pdf"
    if log and not hasattr(law, "log" + kind):
        return log_of(getattr(law, kind))
    if not log and kind == "pmf" and not is_scipys(law) and uses_generic(law, "pmf", "logpmf"):
        return lambda k: np.exp(law.logpmf(k))  # SciPy's pmf would cut a mass above 1 down to 1
    method = getattr(law, "log" + kind if log else kind)
    if _is_a(law, "dirichlet_frozen"):  # alone in SciPy, it takes its points in columns
        return lambda x: method(np.transpose(x))
    return method


def target_function(target: Any, *, log: bool = False, lenient: bool = False) -> Vectorised:
    """Return the target's density, or with `log` its logarithm. A bare function is used as is."""
    refuse_class(target, "the target")
    if is_distribution(target) and callable(target) and not hasattr(target, "rvs"):
        function = log_of(target) if log else target  # one of ours, perhaps unnormalised
    elif is_distribution(target):
        function = density_method(target, log=log)
    elif callable(target):
        function = target
    else:
        raise TypeError(f"the target must be a function or a distribution, not {target!r}")
    return _density(function, target, "the target", log, lenient)


def _density(function: Any, law: Any, name: str, log: bool, lenient: bool) -> Vectorised:
    ends = (-math.inf, math.inf) if is_scipys(law) else support_or_line(law)
    return Vectorised(
        function, name, lenient=lenient, support=ends, outside=-math.inf if log else 0.0
    )


class DrawableLaw:
    """A proposal or a mixture's component: a law to draw from, with a density up to a constant."""

    def __init__(self, law: Any, name: str = "the proposal") -> None:
        refuse_class(law, name)
        if not is_distribution(law) or not (hasattr(law, "rvs") or hasattr(law, "sample")):
            raise TypeError(
                f"{name} needs .pdf or .pmf, and .rvs(size, random_state) or .sample(shape, rng), "
                f"as scipy.stats.norm(0, 1) has; {law!r} does not have them"
            )
        self.law, self._name = law, name
        self.support = support(law)
        self._fast = _fast_law(law)

    def draw(self, size: int, rng: np.random.Generator) -> NDArray:
        """Return `size` draws, along the first axis."""
        if self._fast:
            return self._fast.draw(size, rng)
        asked = max(size, 2)  # SciPy's multivariate laws drop an axis of length one
        if hasattr(self.law, "rvs"):
            x = np.asarray(self.law.rvs(size=asked, random_state=rng))
        else:
            x = np.asarray(self.law.sample(asked, rng=rng))
        if x.shape[:1] != (asked,):
            raise ValueError(
                f"{self._name} gave shape {x.shape} when asked for {asked} points; "
                "they must lie along the first axis"
            )
        return x[:size]

    def density(self, *, log: bool = False, lenient: bool = False) -> Vectorised:
        fast = None if log else self._fast
        function = fast.pdf if fast else density_method(self.law, log=log)
        return _density(function, self.law, f"{self._name}'s density", log, lenient)


class _StandardLaw(NamedTuple):
    """A law at loc 0 and scale 1."""

    draw: Callable[[Generator, int], NDArray]
    shape: Callable[[NDArray], NDArray]
    area: float


def _laplace(rng: Generator, size: int) -> NDArray:
    """Draw by inversion as `rng.laplace` does, without its unpredictable branch at each draw."""
    u = rng.random(size)
    tail = np.minimum(u + u, 2.0 - u - u)
    np.log(tail.clip(2.0**-53, out=tail), out=tail)  # u can be exactly 0
    u -= 0.5
    return np.copysign(tail, u, out=tail)


_STANDARD_LAWS = {
    "cauchy_gen": _StandardLaw(
        lambda rng, n: rng.standard_cauchy(n), lambda z: 1 / (1 + z * z), math.pi
    ),
    "expon_gen": _StandardLaw(
        lambda rng, n: rng.standard_exponential(n), lambda z: np.exp(-np.abs(z)) * (z >= 0), 1.0
    ),
    "laplace_gen": _StandardLaw(_laplace, lambda z: np.exp(-np.abs(z)), 2.0),
    "norm_gen": _StandardLaw(
        lambda rng, n: rng.standard_normal(n),
        lambda z: np.exp(-0.5 * z * z),
        math.sqrt(2 * math.pi),
    ),
    "uniform_gen": _StandardLaw(lambda rng, n: rng.random(n), lambda z: (z >= 0) & (z <= 1), 1.0),
}


class _FastLaw:
    """A standard law, shifted and scaled, that draws and gives densities without SciPy.

    A frozen distribution checks and broadcasts its parameters at every call, which for these laws
    costs more than the arithmetic does.
    """

    def __init__(self, law: _StandardLaw, loc: float = 0.0, scale: float = 1.0) -> None:
        self._law, self._loc, self._scale = law, float(loc), float(scale)
        self._standard = (loc, scale) == (0, 1)

    def draw(self, size: int, rng: Generator) -> NDArray:
        z = self._law.draw(rng, size)
        return z if self._standard else z * self._scale + self._loc

    def pdf(self, x: NDArray) -> NDArray:
        z = x if self._standard else (x - self._loc) / self._scale
        return self._law.shape(z) * (1 / (self._law.area * self._scale))


def _fast_law(law: Any) -> _FastLaw | None:
    """Return the fast form of `law`, if it has one and is SciPy's own, unaltered."""
    kind = type(getattr(law, "dist", None))
    genuine = all(cls.__module__.startswith("scipy.stats.") for cls in (type(law), kind))
    if not genuine or kind.__name__ not in _STANDARD_LAWS or {"pdf", "rvs"} & vars(law).keys():
        return None
    return _FastLaw(_STANDARD_LAWS[kind.__name__], *law.args, **law.kwds)
