"""The targets and proposals that a check gives an answer, and the rule by which it must accept.

They are quick on scalars. Bounds are found by search, so that no formula gives one away.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special


class Family(NamedTuple):
    """A location-scale family, given by the functions of its standard member."""

    scalar_pdf: Callable[[float], float]
    pdf: Callable[[np.ndarray], np.ndarray]
    cdf: Callable[[np.ndarray], np.ndarray]
    ppf: Callable[[np.ndarray], np.ndarray]
    draw: Callable[[Any, Any], Any]


_ROOT_2PI = math.sqrt(2 * math.pi)


def _laplace_ppf(u: np.ndarray) -> np.ndarray:
    # Through SciPy's law, because a formula here would be the answer to an exercise.
    from scipy import stats

    return stats.laplace.ppf(u)


FAMILIES = {
    "uniform": Family(
        lambda z: float(0 <= z <= 1),
        lambda z: ((z >= 0) & (z <= 1)).astype(float),
        lambda z: np.clip(z, 0, 1),
        lambda u: u,
        lambda rng, size: rng.random(size),
    ),
    "exponential": Family(
        lambda z: math.exp(-z) if z >= 0 else 0.0,
        lambda z: np.exp(-np.abs(z)) * (z >= 0),
        lambda z: -np.expm1(-np.maximum(z, 0)),
        lambda u: -np.log1p(-u),
        lambda rng, size: rng.standard_exponential(size),
    ),
    "normal": Family(
        lambda z: math.exp(-z * z / 2) / _ROOT_2PI,
        lambda z: np.exp(-z * z / 2) / _ROOT_2PI,
        special.ndtr,
        special.ndtri,
        lambda rng, size: rng.standard_normal(size),
    ),
    "laplace": Family(
        lambda z: math.exp(-abs(z)) / 2,
        lambda z: np.exp(-np.abs(z)) / 2,
        lambda z: 0.5 - np.sign(z) * np.expm1(-np.abs(z)) / 2,
        _laplace_ppf,
        lambda rng, size: rng.laplace(size=size),
    ),
    "cauchy": Family(
        lambda z: 1 / (math.pi * (1 + z * z)),
        lambda z: 1 / (np.pi * (1 + z * z)),
        lambda z: 0.5 + np.arctan(z) / np.pi,
        lambda u: np.tan(np.pi * (u - 0.5)),
        lambda rng, size: rng.standard_cauchy(size),
    ),
}


@dataclass(frozen=True)
class Proposal:
    """A proposal law to put in a case, or in an `AcceptRule`.

    An answer receives it with the `pdf`, `logpdf`, `cdf`, `ppf` and `rvs` of a frozen SciPy
    distribution, and the check records how it is used.

    Attributes:
        family: "uniform", "exponential", "normal", "laplace" or "cauchy".
        loc: The location, as in SciPy.
        scale: The scale, as in SciPy.

    Example:
        >>> from autograder.checks import Proposal
        >>> float(Proposal("uniform", loc=1, scale=4).cdf(2))
        0.25
    """

    family: str
    loc: float = 0.0
    scale: float = 1.0

    def __post_init__(self) -> None:
        if self.family not in FAMILIES:
            raise ValueError(f"no proposal family {self.family!r}: use {', '.join(FAMILIES)}")

    def pdf(self, x: Any) -> Any:
        """Return the density at `x`, a number or an array."""
        family = FAMILIES[self.family]
        if isinstance(x, float):
            return np.float64(family.scalar_pdf((x - self.loc) / self.scale) / self.scale)
        return family.pdf((np.asarray(x, float) - self.loc) / self.scale) / self.scale

    def cdf(self, x: Any) -> Any:
        """Return the probability of a value at or below `x`."""
        return FAMILIES[self.family].cdf((np.asarray(x, float) - self.loc) / self.scale)

    def ppf(self, u: Any) -> Any:
        """Return the quantile at probability `u`: the inverse of `cdf`."""
        return self.loc + self.scale * FAMILIES[self.family].ppf(np.asarray(u, float))

    def __repr__(self) -> str:
        return f"<{self.family}, loc {self.loc:.4g}, scale {self.scale:.4g}>"


@dataclass(frozen=True)
class GivenTarget:
    """A target to put in a case. An answer receives it as a function whose calls are recorded.

    Attributes:
        name: What messages call it.
        function: The density, which need not be normalised. It must take arrays.
        area: The area under `function`, for a declaration's own use.

    Example:
        >>> from autograder.checks import GivenTarget
        >>> ramp = GivenTarget("a ramp", lambda x: 2 * x)
        >>> ramp, ramp(0.25)
        (<a ramp>, 0.5)
    """

    name: str
    function: Callable[..., Any]
    area: float = 1.0

    def __call__(self, *point: Any) -> Any:
        return self.function(*point)

    def __repr__(self) -> str:
        return f"<{self.name}>"


def peak(function: Callable[[np.ndarray], Any], low: float, high: float) -> tuple[float, float]:
    """Return where a function is largest, and its value there. A very narrow peak is missed."""
    with np.errstate(all="ignore"):
        for points in (8001, 101, 101, 101):
            x = np.linspace(low, high, points)
            values = np.nan_to_num(function(x), nan=-np.inf)
            best = int(np.argmax(values))
            low, high = x[max(best - 1, 0)], x[min(best + 1, points - 1)]
    return float(x[best]), float(values[best])


@dataclass(frozen=True)
class AcceptRule:
    """The rule by which a rejection sampler must accept, against which its decisions are replayed.

    A proposal x is kept with probability `target(x) / (M * proposal.pdf(x))`.

    Attributes:
        target: The density, which need not be normalised. It must take arrays.
        proposal: The law of the proposals.
        M: The bound on `target / proposal.pdf` that the answer must use.

    Example:
        >>> from autograder.checks import AcceptRule, Proposal
        >>> rule = AcceptRule.tight(lambda x: 2 * x, Proposal("uniform"), 0, 1)
        >>> rule.M, float(rule.chance(0.25))
        (2.0, 0.25)
    """

    target: Callable[[Any], Any]
    proposal: Proposal
    M: float

    @classmethod
    def tight(
        cls, target: Callable[[Any], Any], proposal: Proposal, low: float, high: float
    ) -> "AcceptRule":
        """Return the rule with the least M, for a ratio that peaks somewhere in [low, high]."""
        return cls(target, proposal, peak(lambda x: target(x) / proposal.pdf(x), low, high)[1])

    def chance(self, x: np.ndarray) -> np.ndarray:
        """Return the probability that each proposal in `x` is kept."""
        return np.nan_to_num(self.target(x) / (self.M * self.proposal.pdf(x)))


@dataclass(frozen=True)
class RatioRegion:
    """The region 0 < u <= sqrt(target(v / u)), with the least rectangle that holds it."""

    target: Callable[[Any], Any]
    u_max: float
    v_min: float
    v_max: float


# The names under which these were released.
Envelope = AcceptRule
Target = GivenTarget
