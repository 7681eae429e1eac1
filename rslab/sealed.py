"""Sealed samplers, some of them faulty, for lab 11's hunt. Reading on spoils it.

Each stands in for a rejection sampler: it makes its draws by inversion, and its count of proposals
from that count's law. A fault then has an exact size, and spoils one thing and nothing else.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import special, stats

from rslab import targets
from rslab.sampling._arguments import count

__all__ = ["suspects"]

BAD_LUCK = 1 / 1000  # the share of a right sampler's runs from which an unlucky one draws


class _Target(NamedTuple):
    cdf: Callable[[Any], Any]
    quantile: Callable[[np.ndarray], np.ndarray]
    M: float


class Fault(NamedTuple):
    """What is wrong, in words and as a change to right uniforms or to the chance of accepting."""

    kind: str
    words: str
    spoil: Callable[[np.ndarray, np.random.Generator], np.ndarray] = lambda u, rng: u
    extra_chance: float = 0.0


def _with_echo(u: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    z = special.ndtri(u)
    return special.ndtr((z + np.append(rng.standard_normal(), z)[:-1] / 4) / np.hypot(1, 1 / 4))


def _with_copies(u: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    copies, originals = rng.choice(len(u), (2, len(u) // 100), replace=False)
    u[copies] = u[originals]
    return u


def _extreme(rng: np.random.Generator) -> float:
    """Return a uniform number, given that it is among the `BAD_LUCK` share nearest to 0 or 1."""
    return rng.uniform(-BAD_LUCK / 2, BAD_LUCK / 2) % 1


TARGETS = {
    "Beta(2, 2)": _Target(
        targets.beta(2, 2).cdf, lambda u: 0.5 + np.sin(np.arcsin(2 * u - 1) / 3), 1.5
    ),
    "N(0, 1)": _Target(special.ndtr, special.ndtri, 1.4),
    "logistic": _Target(special.expit, special.logit, 2.0),
}
FAULTS = {
    "shifted": Fault(
        "law", "its draws are too large on the whole", lambda u, rng: u + np.sin(np.pi * u) / 20
    ),
    "narrow": Fault(
        "law", "its draws crowd the middle", lambda u, rng: u + np.sin(2 * np.pi * u) / 20
    ),
    "rate_low": Fault("rate", "it accepts less often than 1/M", extra_chance=-0.025),
    "rate_high": Fault("rate", "it accepts more often than 1/M", extra_chance=0.025),
    "top_cut": Fault("tail", "its upper tail is cut off", lambda u, rng: 0.997 * u),
    "bottom_cut": Fault("tail", "its lower tail is cut off", lambda u, rng: 1 - 0.997 * u),
    "sorted": Fault("order", "its draws come back sorted", lambda u, rng: np.sort(u)),
    "echo": Fault("order", "each of its draws leans towards the one before", _with_echo),
    "copies": Fault("repeats", "1% of its draws are copies of others", _with_copies),
}


@dataclass(frozen=True, repr=False)
class Suspect:
    """A sampler that claims to draw from `cdf` with the bound `M`.

    A right one can be made unlucky: its count of proposals, or of draws below the median, then
    comes from the far ends of that count's law.
    """

    target: str
    _fault: Fault | None = None
    _unlucky_in: str = ""  # "law" or "rate"

    @property
    def cdf(self) -> Callable[[Any], Any]:
        return TARGETS[self.target].cdf

    @property
    def M(self) -> float:
        return TARGETS[self.target].M

    @property
    def is_faulty(self) -> bool:
        return self._fault is not None

    @property
    def kind(self) -> Literal["right", "unlucky", "faulty"]:
        return "faulty" if self._fault else "unlucky" if self._unlucky_in else "right"

    def with_usual_luck(self) -> "Suspect":
        return Suspect(self.target, self._fault)

    def __call__(self, n: int, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        """Return `n` draws, and n over the number of proposals that they took."""
        if not (n := count("n", n)):
            raise ValueError("n must be 1 or more")
        fault = self._fault or Fault("", "")
        chance = 1 / self.M + fault.extra_chance
        rejected, u = rng.negative_binomial(n, chance), rng.random(n)
        if self._unlucky_in == "rate":
            rejected = stats.nbinom.ppf(_extreme(rng), n, chance)
        elif self._unlucky_in == "law":
            u = (u + (rng.permutation(n) >= stats.binom.ppf(_extreme(rng), n, 0.5))) / 2
        return TARGETS[self.target].quantile(fault.spoil(u, rng)), n / (n + int(rejected))

    def reveal(self) -> str:
        """Say what is wrong with the sampler."""
        return self._fault.words if self._fault else "nothing is wrong with it"

    def __repr__(self) -> str:
        return "<a sealed sampler>"


def suspects(seed: int = 0) -> list[Suspect]:
    """Return eight sealed samplers, right and faulty ones mixed.

    Args:
        seed: Decides which are faulty, and how.

    Returns:
        Samplers to be called as ``sampler(n, rng)``, which gives ``(samples, rate)``. Each has the
        `cdf` and the `M` that it claims, and ``reveal()`` says what is wrong with it.

    Example:
        >>> import numpy as np
        >>> from rslab.sealed import suspects
        >>> sampler = suspects()[0]
        >>> samples, rate = sampler(1000, np.random.default_rng(1))
        >>> samples.shape, abs(rate - 1 / sampler.M) < 0.1
        ((1000,), True)
    """
    rng = np.random.default_rng(seed)
    shuffled = [FAULTS[name] for name in rng.permutation(list(FAULTS))]
    faults = [*{fault.kind: fault for fault in shuffled}.values(), None, None, None]
    return [Suspect(str(rng.choice(list(TARGETS))), faults[k]) for k in rng.permutation(8)]
