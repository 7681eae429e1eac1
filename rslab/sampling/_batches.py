"""The loop that every accept-reject method shares: propose in batches until there are n draws."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from rslab.sampling._arguments import count
from rslab.sampling._errors import LowAcceptanceError
from rslab.sampling._functions import Vectorised

#: How far, as a fraction, a target may exceed its bound: rounding does so at an exactly tight one.
SLACK = 1e-9

_BATCH = 2**15  # numbers in a batch: its arrays then stay in the processor's cache
_LEAST_BATCH = 256  # even one draw gives the bound a fair test
_BUDGET = 10**9
_DROUGHT = 5 * 10**7


@dataclass(frozen=True, eq=False)
class Draws:
    """What an accept-reject sampler returns.

    Attributes
    ----------
    samples : ndarray
        Exactly n independent draws, of shape ``(n,)`` or ``(n, d)``.
    proposed : int
        The number of proposals up to and including the last one accepted, as a loop would count.
    proposals, heights, accepted : ndarray
        Every proposal in order, the uniform height that it was tested at, and whether it passed.
        These and `rejected` need ``keep_rejected=True``.
    """

    samples: NDArray
    proposed: int
    _history: tuple[NDArray, ...] | None = field(default=None, repr=False)

    @property
    def rate(self) -> float:
        """Accepted over proposed; NaN if n is 0."""
        return len(self.samples) / self.proposed if self.proposed else math.nan

    @property
    def proposals(self) -> NDArray:
        return self._kept(0)

    @property
    def heights(self) -> NDArray:
        return self._kept(1)

    @property
    def accepted(self) -> NDArray:
        return self._kept(2)

    @property
    def rejected(self) -> NDArray:
        """The proposals that did not pass."""
        return self.proposals[~self.accepted]

    def _kept(self, column: int) -> NDArray:
        if self._history is None:
            raise AttributeError("rejected points were not kept: sample with keep_rejected=True")
        return self._history[column]


class Batch(NamedTuple):
    proposals: NDArray
    heights: NDArray
    accepted: NDArray


def collect(
    propose: Callable[[int], Batch],
    target: Vectorised,
    n: int,
    *,
    keep_rejected: bool,
    max_proposals: int | None,
) -> Draws:
    """Call `propose(size)` until it has accepted `n` points."""
    n = count("n", n)
    if max_proposals is not None:
        max_proposals = count("max_proposals", max_proposals)
    budget = max(_BUDGET, 100 * n) if max_proposals is None else max_proposals

    batch = propose(_LEAST_BATCH)
    samples = np.empty((n, *batch.proposals.shape[1:]), dtype=batch.proposals.dtype)
    width = batch.proposals[0].size
    largest = min(_BATCH, max(2 * _BATCH // width, _LEAST_BATCH))
    # Waiting for a first draw should take seconds, even if each proposal is dear.
    drought = _DROUGHT // (width if target.takes_arrays else 20 * width)
    history, filled, proposed = [], 0, 0
    while True:
        used = min(len(batch.accepted), budget - proposed)
        hits = batch.accepted[:used].nonzero()[0][: n - filled]
        if not np.can_cast(batch.proposals.dtype, samples.dtype):
            samples = samples.astype(np.result_type(samples, batch.proposals))
        # With mode="clip", take writes straight to the output.
        source = batch.proposals.astype(samples.dtype, copy=False)
        source.take(hits, axis=0, out=samples[filled : filled + len(hits)], mode="clip")
        filled += len(hits)
        if filled == n:
            used = int(hits[-1]) + 1 if n else 0
        proposed += used
        if keep_rejected:
            history.append([column[:used].copy() for column in batch])
        if filled == n:
            columns = tuple(np.concatenate(parts) for parts in zip(*history, strict=True))
            return Draws(samples, proposed, columns or None)
        if _beyond_budget(n, filled, proposed, budget):
            raise _hopeless(n, filled, proposed, f"would take more than {budget:,}")
        if max_proposals is None and not filled and proposed >= drought:
            raise _hopeless(n, filled, proposed, "may never come")
        expected = (n - filled) * proposed / max(filled, 1)
        batch = propose(int(min(largest, 1.1 * expected + _LEAST_BATCH)))


def _beyond_budget(n: int, filled: int, proposed: int, budget: int) -> bool:
    """Whether the budget would run out even at the best rate that the counts leave believable.

    This reads counts alone, which are independent of the accepted values, so it biases nothing.
    """
    if filled * budget >= n * proposed:
        return False
    best_rate = special.gammainccinv(filled + 1, 1e-9) / proposed
    return bool(special.gammainc(n - filled, best_rate * (budget - proposed)) < 1e-9)


def _hopeless(n: int, filled: int, proposed: int, outlook: str) -> LowAcceptanceError:
    return LowAcceptanceError(
        f"{filled:,} of {proposed:,} proposals were accepted, so n = {n:,} draws {outlook}. "
        "Check that the bound is not far too large and that the proposals land where the target "
        "has its mass. To wait longer, pass a larger max_proposals."
    )
