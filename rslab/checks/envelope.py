"""The accept step of a rejection sampler, found by search so that no formula gives it away."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rslab.checks.handed import Proposal


def peak(function: Callable[[np.ndarray], Any], low: float, high: float) -> tuple[float, float]:
    """Where a function with no very narrow peak is largest, and its value there."""
    with np.errstate(all="ignore"):
        for points in (8001, 101, 101, 101):
            x = np.linspace(low, high, points)
            values = np.nan_to_num(function(x), nan=-np.inf)
            best = int(np.argmax(values))
            low, high = x[max(best - 1, 0)], x[min(best + 1, points - 1)]
    return float(x[best]), float(values[best])


@dataclass(frozen=True)
class Envelope:
    """A proposal x is kept with probability `target(x) / (M * proposal.pdf(x))`."""

    target: Callable[[Any], Any]
    proposal: Proposal
    M: float

    @classmethod
    def tight(
        cls, target: Callable[[Any], Any], proposal: Proposal, low: float, high: float
    ) -> "Envelope":
        """With the least M, for a ratio that is largest somewhere in [low, high]."""
        return cls(target, proposal, peak(lambda x: target(x) / proposal.pdf(x), low, high)[1])

    def chance(self, x: np.ndarray) -> np.ndarray:
        return np.nan_to_num(self.target(x) / (self.M * self.proposal.pdf(x)))


@dataclass(frozen=True)
class RatioRegion:
    """The region 0 < u <= sqrt(target(v / u)), with the least rectangle that holds it."""

    target: Callable[[Any], Any]
    u_max: float
    v_min: float
    v_max: float
