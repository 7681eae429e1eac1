"""Replays a rejection sampler's decisions from the random numbers that it drew.

The draws that came back show which stream held the proposals. If another stream separates the
kept from the rejected exactly, it held the test uniforms, and the dividing line gives away the
bound that the answer used. A style that cannot be read this way is left to the statistical tests.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from autograder.checks.densities import FAMILIES, AcceptRule
from autograder.checks.judging.draws import Result
from autograder.checks.record import Call

LEEWAY = 0.006  # a bound this close counts as right: it may be rounded, or found by search
READINGS = 1e7  # more than all the layouts and dividing lines that a replay can try

# Ways in which a uniform may be turned into a proposal's quantile.
_TURNS: list[Callable[[np.ndarray], np.ndarray]] = [
    lambda w: w,
    lambda w: 1 - w,
    lambda w: (1 + w) / 2,  # a size, with its sign drawn apart
    lambda w: 1 - w / 2,
    lambda w: (w + 0.5) % 1,  # an angle on (0, pi)
]


class Decisions(NamedTuple):
    """One call: each test uniform over its chance of acceptance, up to and past the last draw."""

    result: Result
    chance: np.ndarray
    ratio: np.ndarray
    kept: np.ndarray


@dataclass(frozen=True)
class Replay:
    """The answer keeps x when u <= c * chance(x), for some c from `low` to `high`."""

    calls: list[Decisions]
    low: float
    high: float
    recycled: bool = False  # the calls hold the later batches, tested with the first's uniforms

    @property
    def coincidence(self) -> float:
        """A bound on the chance that unrelated uniforms would separate the decisions so well."""
        log_chance = 0.0
        for _, chance, _, kept in self.calls:
            examined = chance[: len(kept)]
            log_chance += np.log(np.minimum(np.nan_to_num(self.high * examined[kept]), 1)).sum()
            log_chance += np.log1p(-np.minimum(self.low * examined[~kept], 1)).sum()
        return float(min(1.0, READINGS * np.exp(log_chance)))

    @property
    def bound_is_wrong(self) -> bool:
        return self.low > 1 + LEEWAY or self.high < 1 - LEEWAY


def replay(envelope: AcceptRule, results: list[Result]) -> tuple[Replay | None, float | None]:
    """The decisions of one case's short calls, and the proposals' scale over the one asked for."""
    results = [result for result in results if len(result.x) > 50 and result.x.ndim == 1]
    if not results:
        return None, None
    columns = [uniform_columns(result.call) for result in results]
    found = None
    for source, turn, scale in _proposal_streams(envelope, results[0].x, columns[0]):
        found = scale
        if abs(scale - 1) > 2e-3:
            continue
        matched = []
        for result, own in zip(results, columns, strict=True):
            proposals = scale * envelope.proposal.ppf(turn(own.get(source, np.empty(0))))
            if (kept := match(result.x, proposals)) is not None:
                matched.append((result, own, envelope.chance(proposals), kept))
        for test in columns[0] if matched else ():
            for flip in _TURNS[:2] if test != source else ():
                calls = [
                    decide(result, chance, flip(own[test]), kept)
                    for result, own, chance, kept in matched
                    if len(own.get(test, ())) >= len(kept)
                ]
                if reading := separated(calls):
                    return reading, scale
                calls = [
                    _recycled(result, chance, flip(own[test]), kept)
                    for result, own, chance, kept in matched
                    if 50 < len(own.get(test, ())) < len(kept)
                ]
                if sum(len(call.kept) for call in calls) > 200 and (reading := separated(calls)):
                    return replace(reading, recycled=True), scale
    return None, found


def uniform_columns(call: Call) -> dict[tuple[int, int, int], np.ndarray]:
    """Each stream as uniforms, whole and as two or three interleaved roles."""
    streams = {
        index: (stream.family, stream.standard.values.ravel())
        for index, stream in enumerate(call.streams)
        if stream.family != "other"
    }
    uniform = {index: FAMILIES[family].cdf(values) for index, (family, values) in streams.items()}
    columns = {
        (index, stride, start): w[start::stride]
        for stride in (1, 2, 3)
        for index, w in uniform.items()
        for start in range(stride)
    }
    # A Laplace variable is also the difference of two exponentials.
    for (i, (one, a)), (j, (other, b)) in permutations(streams.items(), 2):
        if one == other == "exponential" and len(a) == len(b):
            columns[i, 0, j] = FAMILIES["laplace"].cdf(a - b)
    return columns


def _proposal_streams(
    envelope: AcceptRule, x: np.ndarray, columns: dict[tuple[int, int, int], np.ndarray]
) -> Iterator[tuple[tuple[int, int, int], Callable[[np.ndarray], np.ndarray], float]]:
    """Streams whose first values, times one scale, include several of the first draws."""
    log_draws = np.unique(np.log(np.abs(x[:16])))[:, None]
    for key, w in columns.items():
        heads = envelope.proposal.ppf([turn(w[:96]) for turn in _TURNS])
        for turn, head in zip(_TURNS, heads, strict=True):
            gaps = np.sort((log_draws - np.log(np.abs(head))).ravel())
            agreeing = np.flatnonzero(gaps[3:] - gaps[:-3] < 1e-10)
            if len(agreeing):
                yield key, turn, float(np.exp(gaps[agreeing[0] + 1]))


def match(x: np.ndarray, proposals: np.ndarray, tolerance: float = 1e-9) -> np.ndarray | None:
    """Which proposals were kept, up to the last; None unless every draw is among them."""
    if len(proposals) < len(x):
        return None
    order = np.argsort(np.abs(proposals))
    sizes, wanted = np.abs(proposals)[order], np.abs(x)
    place = np.searchsorted((sizes[1:] + sizes[:-1]) / 2, wanted)  # the nearest
    if not np.all(np.abs(sizes[place] - wanted) <= tolerance * (wanted + 1e-4)):
        return None
    kept = np.zeros(order[place].max() + 1, bool)
    kept[order[place]] = True
    return kept


def decide(result: Result, chance: np.ndarray, u: np.ndarray, kept: np.ndarray) -> Decisions:
    size = min(len(chance), len(u))
    ratio = np.nan_to_num(u[:size] / chance[:size], nan=np.inf, posinf=np.inf)
    return Decisions(result, chance[:size], ratio, kept)


def _recycled(result: Result, chance: np.ndarray, u: np.ndarray, kept: np.ndarray) -> Decisions:
    later = slice(len(u), None)
    return decide(result, chance[later], np.resize(u, len(chance))[later], kept[later])


def separated(calls: list[Decisions]) -> Replay | None:
    if not calls:
        return None
    ratio = np.concatenate([call.ratio[: len(call.kept)] for call in calls])
    kept = np.concatenate([call.kept for call in calls])
    low, high = ratio[kept].max(), ratio[~kept].min(initial=np.inf)
    return Replay(calls, float(low), float(high)) if low <= high and low < 1e6 else None
