"""Exact laws. Each maps its own draws to independent uniforms, so one set of tests serves all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from autograder.checks.densities import Proposal
from rslab.testing.laws import beyond


@dataclass(frozen=True)
class Continuous:
    """A law on the line, by its CDF.

    `cuts` are probabilities at which the law falls into natural parts, such as components.
    """

    cdf: Callable[[np.ndarray], np.ndarray]
    low: float = -np.inf
    high: float = np.inf
    cuts: Sequence[float] = (0.5,)
    shape = ()
    discrete = False
    names = ("x",)

    @property
    def support(self) -> str:
        return f"values in [{self.low:.4g}, {self.high:.4g}]"

    def outside(self, x: np.ndarray) -> np.ndarray:
        return beyond(x, self.low, self.high)

    def uniforms(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.cdf(x)[:, None]

    def quantile(self, u: Any) -> np.ndarray:
        """Return quantiles by bisection, far into the tails. They suit messages, but not tests."""
        u = np.asarray(u, float)
        below, above = np.full(u.shape, -40.0), np.full(u.shape, 40.0)
        for _ in range(36):
            middle = (below + above) / 2
            short = self.cdf(np.sinh(middle)) < u
            below, above = np.where(short, middle, below), np.where(short, above, middle)
        return np.sinh(above)


@dataclass(frozen=True)
class Discrete:
    """A law on `first`, `first + 1`, ..., by weights. Values past the weights are impossible."""

    weights: Any
    first: int = 0
    shape = ()
    discrete = True
    names = ("x",)

    @property
    def masses(self) -> np.ndarray:
        weights = np.asarray(self.weights, float)
        return weights / weights.sum()

    @property
    def cuts(self) -> list[float]:
        """The steps of the CDF, nearest the median first."""
        steps = np.unique(np.cumsum(self.masses))
        steps = steps[(steps > 1e-3) & (steps < 1 - 1e-3)]
        return steps[np.argsort(np.abs(steps - 0.5))][:24].tolist() or [0.5]

    @property
    def support(self) -> str:
        values = self.first + np.flatnonzero(self.masses)
        listed = ", ".join(map(str, values[:10]))
        return f"whole numbers among {listed}" + (", ..." if len(values) > 10 else "")

    def cdf(self, x: np.ndarray) -> np.ndarray:
        values = self.first + np.arange(len(self.weights))
        return np.append(0, np.cumsum(self.masses))[values.searchsorted(x, "right")]

    def _index(self, x: np.ndarray) -> np.ndarray:
        return np.clip(np.nan_to_num(x) - self.first, 0, len(self.weights) - 1).astype(int)

    def outside(self, x: np.ndarray) -> np.ndarray:
        index = self._index(x)
        return (index + self.first != x) | (self.masses[index] == 0)

    def uniforms(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        # A uniform point within each step of the CDF makes the transform exact.
        masses, index = self.masses, self._index(x)
        return (np.cumsum(masses)[index] - masses[index] * rng.random(len(x)))[:, None]


@dataclass(frozen=True)
class Joint:
    """A law in `d` dimensions.

    `transform(points, rng)` gives one column of independent uniforms for each of `names`
    (the CDF of one coordinate given those before it, say). `inside` tests the support, and
    `outline` is a closed curve that pictures draw over the first two coordinates. `margins` gives
    further uniforms (each coordinate's own CDF, say), in which a cut tail shows best.
    """

    d: int
    transform: Callable[[np.ndarray, np.random.Generator], np.ndarray]
    names: Sequence[str]
    inside: Callable[[np.ndarray], Any] | None = None
    support: str = "finite points"
    outline: np.ndarray | None = None
    discrete: bool = False
    cuts: Sequence[float] = (0.5,)
    margins: Callable[[np.ndarray], np.ndarray] | None = None

    @property
    def shape(self) -> tuple[int]:
        return (self.d,)

    def outside(self, x: np.ndarray) -> np.ndarray:
        return ~self.inside(x) if self.inside else np.zeros(len(x), bool)

    def uniforms(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.transform(x, rng)


Law = Continuous | Discrete | Joint


def as_law(law: Any) -> Law:
    """Make a `Law` of a SciPy distribution of either kind, an rslab target, or a `Law`."""
    if isinstance(law, Continuous | Discrete | Joint):
        return law
    if not hasattr(law, "cdf"):
        raise TypeError(f"a law needs a cdf, and {law!r} has none")
    support = getattr(law, "support", (-np.inf, np.inf))
    low, high = map(float, support() if callable(support) else support)
    inverse = getattr(law, "ppf", None) or getattr(law, "icdf", None)
    if hasattr(law, "pmf") and inverse and law.pmf(inverse(0.5)) > 0:
        # The mass left out is far below the error budget.
        first, last = int(max(low, inverse(1e-15) - 50)), int(min(high, inverse(1 - 1e-15) + 50))
        return Discrete(np.maximum(law.pmf(np.arange(first, last + 1)), 0), first)
    return Continuous(law.cdf, low, high)


def as_rows(x: np.ndarray) -> np.ndarray:
    """Return draws as a table with one row each, whatever their dimension."""
    return x.reshape(len(x), -1)


def uniforms(law: Law, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Turn draws into columns that are uniform if they follow `law`, and in [0, 1] regardless."""
    u = law.uniforms(np.nan_to_num(x, posinf=1e150, neginf=-1e150), rng)
    return np.clip(np.nan_to_num(u), 0, 1)


def tabulated(density: Callable[[np.ndarray], np.ndarray], low: float, high: float) -> Continuous:
    """Return the law of an unnormalised density, which must be negligible outside [low, high]."""
    x = np.linspace(low, high, 40_001)
    area = np.concatenate([[0], np.cumsum(density((x[1:] + x[:-1]) / 2))])
    area /= area[-1]
    return Continuous(lambda points: np.interp(points, x, area))


def quantile_grid(proposal: Proposal, cells: int = 4000) -> np.ndarray:
    """Return one point from each of `cells` equally likely parts of a proposal, for averaging."""
    edges = np.linspace(0, 1, cells + 1)
    return proposal.ppf((edges[1:] + edges[:-1]) / 2)


def law_of_kept(proposal: Proposal, chance: np.ndarray) -> Continuous:
    """Return the law of proposals that are kept with `chance`, given on a `quantile_grid`."""
    edges, kept = np.linspace(0, 1, len(chance) + 1), np.append(0, np.cumsum(chance))
    return Continuous(lambda x: np.interp(proposal.cdf(x), edges, kept / kept[-1]))
