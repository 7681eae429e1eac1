"""Rejection sampling, the ratio-of-uniforms method, and the loop over batches that they share."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from rslab.sampling._arguments import Seed, count, number
from rslab.sampling._bounds import Rectangle
from rslab.sampling._density_checks import CheckedTarget, require_coverage
from rslab.sampling._errors import DensityError, EnvelopeError, LowAcceptanceError, point
from rslab.sampling._functions import Vectorised, require_density
from rslab.sampling._laws import DrawableLaw, is_discrete, require_continuous, require_same_kind
from rslab.sampling._normalisation import require_normalised

#: How far, as a fraction, a target may exceed its bound: rounding does so at an exactly tight one.
_SLACK = 1e-9

_BATCH = 2**15  # numbers in a batch: its arrays then stay in the processor's cache
_LEAST_BATCH = 256  # even one draw gives the bound a fair test
_BUDGET = 10**9
_MOST_WITHOUT_A_DRAW = 5 * 10**7


@dataclass(frozen=True, eq=False)
class Draws:
    """The result of `rejection` or `ratio_of_uniforms`: draws, and the proposals they took.

    Attributes:
        samples: Exactly n independent draws, of shape ``(n,)`` or ``(n, d)``.
        proposed: The number of proposals up to the last one accepted, as a loop would count.
        _history: Set by ``keep_rejected=True``, which `proposals`, `heights`, `accepted` and
            `rejected` need.

    Example:
        >>> from scipy import stats
        >>> from rslab import rejection
        >>> draws = rejection(stats.beta(2, 2), stats.uniform(), 1.5, 50, keep_rejected=True, rng=1)
        >>> len(draws.samples), draws.proposed - len(draws.rejected)
        (50, 50)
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
        """Every proposal, in order."""
        return self._kept(0)

    @property
    def heights(self) -> NDArray:
        """The uniform height at which each proposal was tested."""
        return self._kept(1)

    @property
    def accepted(self) -> NDArray:
        """Whether each proposal passed."""
        return self._kept(2)

    @property
    def rejected(self) -> NDArray:
        """The proposals that did not pass."""
        return self.proposals[~self.accepted]

    def _kept(self, column: int) -> NDArray:
        if self._history is None:
            raise AttributeError("rejected points were not kept: sample with keep_rejected=True")
        return self._history[column]


def rejection(
    target: Any,
    proposal: Any,
    M: float,
    n: int,
    *,
    log: bool = False,
    keep_rejected: bool = False,
    max_proposals: int | None = None,
    rng: Seed = None,
) -> Draws:
    """Draw from a density p by thinning draws from a density q, where p <= M q.

    **Theorem.** Let X have density q, and U be uniform on (0, 1). Given U M q(X) < p(X), the point
    (X, U M q(X)) is uniform under the graph of p, so X has density proportional to p.

    **Cost.** If p integrates to Z and q to 1, a draw takes M/Z proposals on average. Memory is the
    output and one small batch.

    **Failure.** The bound is tested only where proposals land. If it fails far out in a tail that
    q hardly visits, or in a gap in q's support, a run may not notice; `least_bound` looks there.

    Args:
        target: The density or mass function p, normalised or not: a function or a distribution.
            A function is given an array of shape ``(m,)`` or ``(m, d)``; one that takes only a
            single point works too, more slowly.
        proposal: A frozen SciPy distribution (continuous, discrete or multivariate), one of SciPy's
            newer objects, or anything with ``pdf(x)`` and ``rvs(size, random_state)``. Its ``pdf``
            need not be normalised.
        M: A bound on p/q. `least_bound` finds the best one on the line.
        n: The number of draws.
        log: If true, a `target` function returns log p, and `M` is log M.
        keep_rejected: Keep every proposal, for plots. Memory then grows with their number.
        max_proposals: Give up as soon as it is clear that more would be needed. By default it is
            10**9 or 100 n, whichever is larger, and a long run with no draw also ends the attempt.
        rng: A NumPy generator, or a seed for one.

    Returns:
        `Draws`, with `samples`, `proposed` and `rate`.

    Raises:
        EnvelopeError: If p > M q at any proposal, by more than one part in 10**9.
        DensityError: If a density is negative, underflows, or is NaN where the target has mass.
        LowAcceptanceError: If the acceptance rate is hopeless.

    Example:
        >>> from scipy import stats
        >>> from rslab import rejection
        >>> draws = rejection(stats.beta(2, 2), stats.uniform(), 1.5, 100_000, rng=1)
        >>> draws.samples.shape, round(draws.rate, 2)
        ((100000,), 0.67)
        >>> rejection(stats.beta(2, 2), stats.uniform(), 1.4, 100, rng=1)
        Traceback (most recent call last):
        rslab.sampling...EnvelopeError: the envelope fails at x = ..., where p/(Mq) = 1.07...
    """
    M = number("M", M)
    if not (-math.inf if log else 0) < M < math.inf:
        raise ValueError(f"M must be finite, and positive unless log=True; it is {M:g}")
    source, generator = DrawableLaw(proposal), np.random.default_rng(rng)
    p, q = CheckedTarget(target, source.support, log=log), source.density(log=log)

    require_same_kind(target, proposal)
    require_normalised(proposal, "the proposal")
    low, high = source.support
    spread = high - low if 0 < high - low < math.inf else 1.0
    log_height = (M if log else math.log(M)) - math.log(spread)
    step = float(is_discrete(proposal))
    require_coverage(target, source.support, log=log, log_height=log_height, step=step)

    def propose(size: int) -> _ProposalBatch:
        x = source.draw(size, generator)
        q_x = q(x)
        if x.ndim == 1 and not step and q_x.max() == math.inf:
            # A draw that rounds onto a pole is judged at the float beside it.
            x = np.where(np.isinf(q_x), np.nextafter(x, np.median(x)), x)
            q_x = q(x)
        # SciPy's newer discrete laws draw their integers as floats.
        whole = step and x.dtype.kind == "f" and (x == np.rint(x)).all()
        p_x = p(x.astype(np.int64) if whole else x)
        with np.errstate(all="ignore"):
            chance = (_chance_from_logs if log else _chance)(x, p_x, q_x, M)
            u = generator.random(size)
            accepted = u < chance
            if keep_rejected:
                u = np.log(u) + M + q_x if log else u * M * q_x
        return _ProposalBatch(x, u, accepted)

    return _collect_draws(
        propose, p.function, n, keep_rejected=keep_rejected, max_proposals=max_proposals
    )


def ratio_of_uniforms(
    target: Any,
    n: int,
    *,
    u_max: float,
    v_min: float,
    v_max: float,
    keep_rejected: bool = False,
    max_proposals: int | None = None,
    rng: Seed = None,
) -> Draws:
    """Draw from a density f on the line as the ratio of two uniform numbers.

    **Theorem.** If (U, V) is uniform on the region 0 < u <= sqrt(f(v/u)), then V/U has density
    proportional to f. The region's area is Z/2, where Z is the integral of f.

    **Cost.** A draw takes 2 u_max (v_max - v_min) / Z proposals on average. That is many if the
    mass is far from 0: sample ``f(x + mode)`` and add the mode back.

    **Failure.** No rectangle exists unless f and x**2 f are bounded. Each proposal tests the
    rectangle at its own x, so a narrow spike through it can escape a short run.

    Args:
        target: The density f, normalised or not, and zero outside its support.
        n: The number of draws.
        u_max, v_min, v_max: Bounds with sqrt(f(x)) <= u_max and v_min <= x sqrt(f(x)) <= v_max for
            all x. `bounding_rectangle` finds the tightest.
        keep_rejected, max_proposals, rng: As for `rejection`.

    Returns:
        `Draws`. The kept `heights` are u, so v is ``proposals * heights``.

    Raises:
        EnvelopeError: If the region leaves the rectangle along the ray of any proposal.
        DensityError, LowAcceptanceError: As for `rejection`.

    Example:
        >>> from rslab import ratio_of_uniforms, targets
        >>> run = ratio_of_uniforms(targets.bell, 100_000, u_max=1, v_min=-0.86, v_max=0.86, rng=1)
        >>> round(run.rate, 2)
        0.73
        >>> ratio_of_uniforms(targets.bell, 100, u_max=1, v_min=-0.86, v_max=0.8, rng=1)
        Traceback (most recent call last):
        rslab.sampling...EnvelopeError: the rectangle is too small: v_max is 0.8, but ...
    """
    box = Rectangle(number("u_max", u_max), number("v_min", v_min), number("v_max", v_max))
    u_max, v_min, v_max = box
    if not (0 < u_max < math.inf and 0 < v_max - v_min < math.inf and v_min <= 0 <= v_max):
        raise ValueError(
            "the region touches the origin, so the rectangle must be finite with u_max > 0, "
            f"v_min <= 0 <= v_max and v_min < v_max; it is {box}"
        )
    if u_max < 1e-145:
        raise ValueError(f"at u_max = {u_max:g} the target underflows: multiply it by a constant")
    require_continuous(target, "the ratio of uniforms")
    reach = (-math.inf if v_min else 0.0, math.inf if v_max else 0.0)
    f, generator = CheckedTarget(target, reach, log=False), np.random.default_rng(rng)
    require_coverage(target, reach, log=False, log_height=2 * math.log(u_max))
    u_limit, v_floor, v_limit = (side * (1 + _SLACK) for side in box)

    def propose(size: int) -> _ProposalBatch:
        u, x = generator.random((2, size))
        np.subtract(1.0, u, out=u)  # never zero
        u *= u_max
        x *= v_max - v_min
        x += v_min
        x /= u
        edge_u = np.sqrt(f(x))  # where the ray through (u, v) leaves the region
        with np.errstate(invalid="ignore"):
            edge_v = edge_u * x
        if not (edge_u.max() <= u_limit and v_floor <= edge_v.min() and edge_v.max() <= v_limit):
            raise _small_rectangle_error(x, edge_u, edge_v, box)
        return _ProposalBatch(x, u, u <= edge_u)

    return _collect_draws(
        propose, f.function, n, keep_rejected=keep_rejected, max_proposals=max_proposals
    )


class _ProposalBatch(NamedTuple):
    proposals: NDArray
    heights: NDArray
    accepted: NDArray


def _collect_draws(
    propose: Callable[[int], _ProposalBatch],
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
    longest_wait = _MOST_WITHOUT_A_DRAW // (width if target.takes_arrays else 20 * width)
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
            raise _low_acceptance_error(n, filled, proposed, f"would take more than {budget:,}")
        if max_proposals is None and not filled and proposed >= longest_wait:
            raise _low_acceptance_error(n, filled, proposed, "may never come")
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


def _low_acceptance_error(n: int, filled: int, proposed: int, outlook: str) -> LowAcceptanceError:
    return LowAcceptanceError(
        f"{filled:,} of {proposed:,} proposals were accepted, so n = {n:,} draws {outlook}. "
        "Check that the bound is not far too large and that the proposals land where the target "
        "has its mass. To wait longer, pass a larger max_proposals."
    )


def _chance(x: NDArray, p: NDArray, q: NDArray, M: float) -> NDArray:
    """Return p / (M q), the chance of accepting each point."""
    chance = p / q
    chance /= M
    least_q = sys.float_info.min / min(M, 1.0)  # below this, q or M q has lost digits
    if chance.max() <= 1 + _SLACK and q.min() >= least_q:
        return chance
    require_density(q, x, "the proposal's density")
    lost = (q < least_q) & (p < sys.float_info.min)
    return _checked_chance(x, chance, lost, _SLACK, "M q underflows to zero; use log=True")


def _chance_from_logs(x: NDArray, log_p: NDArray, log_q: NDArray, log_M: float) -> NDArray:
    chance = np.exp(log_p - log_q - log_M)
    slack = _SLACK + 16 * math.ulp(log_M)
    if chance.max() <= 1 + slack and log_q.min() > -math.inf:
        return chance
    require_density(log_q, x, "the proposal's density", log=True)
    lost = np.isneginf(log_q) & np.isneginf(log_p)
    return _checked_chance(x, chance, lost, slack, "its own log-density is -inf")


def _checked_chance(
    x: NDArray, chance: NDArray, lost: NDArray, slack: float, why_lost: str
) -> NDArray:
    """Return `chance` with zero for the odd 0/0, as at an edge; raise for anything worse."""
    if lost.mean() > 0.01:
        raise DensityError(
            f"the proposal draws points such as {point(x[lost][0])} where {why_lost}"
        )
    chance[lost] = 0.0
    worst = chance.argmax()  # NaN, if there is one
    ratio = float(chance[worst])
    if math.isnan(ratio):
        raise DensityError(f"p and q are both infinite at {point(x[worst])}, so p/q is NaN")
    if ratio > 1 + slack:
        raise EnvelopeError(
            f"the envelope fails at {point(x[worst])}, where p/(Mq) = {ratio:.10g}. "
            + (
                "M must grow by that factor at least; least_bound finds the least M."
                if ratio < math.inf
                else "No M will do, unless q has only underflowed: then use log=True."
            ),
            x[worst].copy(),
            ratio,
        )
    return chance


def _small_rectangle_error(
    x: NDArray, edge_u: NDArray, edge_v: NDArray, box: Rectangle
) -> EnvelopeError:
    """Return the error for the side of the rectangle that is overstepped most."""
    sides = zip(box._fields, box, (edge_u, edge_v, edge_v), strict=True)
    ratio, name, bound, edge = max(
        ((np.nanmax(edge / bound), name, bound, edge) for name, bound, edge in sides if bound),
        key=lambda side: side[0],
    )
    worst = np.nanargmax(edge / bound)
    return EnvelopeError(
        f"the rectangle is too small: {name} is {bound:.10g}, but the region reaches "
        f"{edge[worst]:.10g} at {point(x[worst])}, a ratio of {ratio:.10g}. "
        "bounding_rectangle finds the least rectangle.",
        x[worst],
        float(ratio),
    )
