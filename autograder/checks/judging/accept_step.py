"""Replays a rejection sampler's decisions from the random numbers that it drew.

The draws that came back show which stream held the proposals. If another stream separates the
kept from the rejected exactly, it held the test uniforms, and the dividing line gives away the
bound that the answer used. A style that cannot be read this way is left to the statistical tests.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from autograder.checks.densities import FAMILIES, AcceptRule, RatioRegion
from autograder.checks.exercise import Plan
from autograder.checks.judging import pictures, statistics
from autograder.checks.judging.draws import CallResult, Sample
from autograder.checks.judging.statistics import FALSE_FAILURE, fits
from autograder.checks.judging.wording import Diagnosis, compared, single_cause
from autograder.checks.laws import Continuous, law_of_kept, quantile_grid
from autograder.checks.record import Call
from autograder.checks.verdict import Finding
from rslab.testing.evidence import Evidence
from rslab.testing.picture import Picture

LEEWAY = 0.006  # a bound this close counts as right: it may be rounded, or found by search
MOST_LAYOUTS = 1e7  # more than all the layouts and dividing lines that a replay can try

# Ways in which a uniform may be turned into a proposal's quantile.
_TO_QUANTILE: list[Callable[[np.ndarray], np.ndarray]] = [
    lambda w: w,
    lambda w: 1 - w,
    lambda w: (1 + w) / 2,  # a size, with its sign drawn apart
    lambda w: 1 - w / 2,
    lambda w: (w + 0.5) % 1,  # an angle on (0, pi)
]


_ColumnKey = tuple[int, int, int]  # a stream's index, and the stride and start of one role in it
# A call, its columns, each proposal's chance of acceptance, and which proposals were kept.
_Matched = tuple[CallResult, dict[_ColumnKey, np.ndarray], np.ndarray, np.ndarray]


class Decisions(NamedTuple):
    """The accept decisions of one call.

    `ratio` is each test uniform over its proposal's `chance` of acceptance, and runs on past the
    last draw. `kept` marks the proposals that came back, up to the last draw.
    """

    result: CallResult
    chance: np.ndarray
    ratio: np.ndarray
    kept: np.ndarray


@dataclass(frozen=True)
class Replay:
    """Decisions that fit "keep x when u <= c * chance(x)", for any c from `low` to `high`."""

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
        return float(min(1.0, MOST_LAYOUTS * np.exp(log_chance)))

    @property
    def bound_is_wrong(self) -> bool:
        return self.low > 1 + LEEWAY or self.high < 1 - LEEWAY


def _replay_envelope(
    envelope: AcceptRule, results: list[CallResult]
) -> tuple[Replay | None, float | None]:
    """Replay one case's short calls, if they can be read.

    The second result is the scale of the proposals drawn, over the one that was asked for.
    """
    results = [result for result in results if len(result.x) > 50 and result.x.ndim == 1]
    if not results:
        return None, None
    columns = [_uniform_columns(result.call) for result in results]
    found = None
    for source, to_quantile, scale in _proposal_streams(envelope, results[0].x, columns[0]):
        found = scale
        if abs(scale - 1) > 2e-3:
            continue
        matched = []
        for result, own in zip(results, columns, strict=True):
            proposals = scale * envelope.proposal.ppf(to_quantile(own.get(source, np.empty(0))))
            if (kept := _kept_among(result.x, proposals)) is not None:
                matched.append((result, own, envelope.chance(proposals), kept))
        for test in columns[0] if matched else ():
            if test != source and (replay := _replay_with(test, matched)):
                return replay, scale
    return None, found


def _replay_with(test: _ColumnKey, matched: list[_Matched]) -> Replay | None:
    """Try one column as the test uniforms: u or 1 - u, fresh for each batch or recycled."""
    for flip in _TO_QUANTILE[:2]:
        calls = [
            _decisions(result, chance, flip(own[test]), kept)
            for result, own, chance, kept in matched
            if len(own.get(test, ())) >= len(kept)
        ]
        if replay := _separated(calls):
            return replay
        calls = [
            _recycled(result, chance, flip(own[test]), kept)
            for result, own, chance, kept in matched
            if 50 < len(own.get(test, ())) < len(kept)
        ]
        if sum(len(call.kept) for call in calls) > 200 and (replay := _separated(calls)):
            return replace(replay, recycled=True)
    return None


def _uniform_columns(call: Call) -> dict[_ColumnKey, np.ndarray]:
    """Return each stream as uniforms: whole, and split into two or three interleaved roles."""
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
    envelope: AcceptRule, x: np.ndarray, columns: dict[_ColumnKey, np.ndarray]
) -> Iterator[tuple[_ColumnKey, Callable[[np.ndarray], np.ndarray], float]]:
    """Yield each column that may have made the proposals, with its map to quantiles and scale.

    Its first values, times that one scale, include several of the first draws.
    """
    log_draws = np.unique(np.log(np.abs(x[:16])))[:, None]
    for key, w in columns.items():
        heads = envelope.proposal.ppf([to_quantile(w[:96]) for to_quantile in _TO_QUANTILE])
        for to_quantile, head in zip(_TO_QUANTILE, heads, strict=True):
            gaps = np.sort((log_draws - np.log(np.abs(head))).ravel())
            agreeing = np.flatnonzero(gaps[3:] - gaps[:-3] < 1e-10)
            if len(agreeing):
                yield key, to_quantile, float(np.exp(gaps[agreeing[0] + 1]))


def _kept_among(x: np.ndarray, proposals: np.ndarray, tolerance: float = 1e-9) -> np.ndarray | None:
    """Mark the proposals that were kept, up to the last. Return None if a draw is not there."""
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


def _decisions(
    result: CallResult, chance: np.ndarray, u: np.ndarray, kept: np.ndarray
) -> Decisions:
    size = min(len(chance), len(u))
    ratio = np.nan_to_num(u[:size] / chance[:size], nan=np.inf, posinf=np.inf)
    return Decisions(result, chance[:size], ratio, kept)


def _recycled(result: CallResult, chance: np.ndarray, u: np.ndarray, kept: np.ndarray) -> Decisions:
    """Return the later batches' decisions, as if each reused the first batch's uniforms."""
    later = slice(len(u), None)
    return _decisions(result, chance[later], np.resize(u, len(chance))[later], kept[later])


def _separated(calls: list[Decisions]) -> Replay | None:
    """Return a `Replay` if one threshold on the ratio parts the kept from the rejected."""
    if not calls:
        return None
    ratio = np.concatenate([call.ratio[: len(call.kept)] for call in calls])
    kept = np.concatenate([call.kept for call in calls])
    low, high = ratio[kept].max(), ratio[~kept].min(initial=np.inf)
    return Replay(calls, float(low), float(high)) if low <= high and low < 1e6 else None


_TRIPLES = np.array(list(combinations(range(20), 3))).T


def _replay_ratio(region: RatioRegion, results: list[CallResult]) -> tuple[Replay | None, bool]:
    """Replay one case of ratio-of-uniforms calls, and say whether the rectangle is too small."""
    results = [result for result in results if len(result.x) > 50]
    columns = [_uniform_columns(result.call) for result in results]
    for first, second in permutations(columns[0] if results else (), 2):
        if first[1] != second[1] or not all({first, second} <= own.keys() for own in columns):
            continue
        for flipped in (0, 1):
            pairs = [(abs(flipped - own[first]), own[second]) for own in columns]
            if (line := _line(results[0].x, *pairs[0])) is None:
                continue
            calls = []
            for result, (a, b) in zip(results, pairs, strict=True):
                size = min(len(a), len(b))
                proposals = np.polyval(line, b[:size]) / a[:size]
                if (kept := _kept_among(result.x, proposals, 1e-7)) is not None:
                    chance = np.sqrt(region.target(proposals)) / region.u_max
                    calls.append(_decisions(result, chance, a, kept))
            if replay := _separated(calls):
                # The rectangle is at its largest when the dividing line is at its lowest.
                u_max = region.u_max / replay.low
                v_min, v_max = np.sort(np.polyval(line, [0, 1])) * u_max
                needed = (1 - LEEWAY) * np.array([region.u_max, -region.v_min, region.v_max])
                return replay, bool(np.any([u_max, -v_min, v_max] < needed - 1e-9))
    return None, False


def _line(x: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray | None:
    """Find the slope and intercept of the line that takes `b` to `x * a`, if there is one.

    It tries each three of the early proposals as the first three draws.
    """
    if min(len(a), len(b)) <= _TRIPLES.max():
        return None
    heights, places = x[:3, None] * a[_TRIPLES], b[_TRIPLES]
    slopes = np.diff(heights, axis=0) / np.diff(places, axis=0)
    best = np.argmin(np.nan_to_num(np.abs(slopes[0] / slopes[1] - 1), nan=np.inf))
    if not abs(slopes[0, best] / slopes[1, best] - 1) < 1e-9:
        return None
    return np.polyfit(places[:, best], heights[:, best], 1)


_TOO_SMALL = (
    "They fit an envelope M q(x) that is too low by a constant factor, so that it dips below the "
    "target and the draws there are too few."
)
_FORGOTTEN = "That is just what an accept test without the bound M gives."
_DIFFERENT_POINTS = (
    "The accept test looks at another point than the one that is kept. Draw one proposal, and "
    "evaluate both densities at it."
)
RECTANGLE_TOO_SMALL = (
    "The rectangle that you propose from is too small: it cuts off part of the region."
)
_RECTANGLE = Finding("law", RECTANGLE_TOO_SMALL, "rectangle_too_small")
_RECYCLED = Finding(
    "independence",
    "The accept test uses the same uniforms for batch after batch, so the draws are not "
    "independent. Every proposal needs a uniform of its own.",
    "dependent",
)
_CELLS = 4096


class AcceptSteps(NamedTuple):
    """The replays that cannot be coincidence, and what they say of the bound and the proposal."""

    replays: list[Replay]
    bound: Finding | None
    proposal: Finding | None
    dependence: Finding | None


def replay_accept_steps(plan: Plan, results: list[CallResult], evidence: Evidence) -> AcceptSteps:
    """Replay each case's accept decisions, and add their p-values to `evidence`."""
    replays: dict[int, Replay] = {}
    scales, faulty, dependence = [], [], None
    for case in range(len(plan.cases)) if plan.replayed else ():
        shorts = [r for r in results if r.step.role == "short" and r.step.case == case]
        if plan.envelopes:
            decisions, scale = _replay_envelope(plan.envelopes[case], shorts)
            scales.append(scale)
            wrong = decisions is not None and (decisions.bound_is_wrong or decisions.recycled)
        else:
            decisions, wrong = _replay_ratio(plan.ratio_regions[case], shorts)
        evidence.add("replay", decisions.coincidence if decisions and wrong else 1.0, case)
        if decisions and decisions.coincidence < FALSE_FAILURE**2:
            if decisions.recycled:
                dependence = _RECYCLED
            else:
                replays[case] = decisions
                faulty += [case] * wrong
    bound = None
    if faulty:
        bound = _bound_finding(plan, replays, faulty) if plan.envelopes else _RECTANGLE
    return AcceptSteps(list(replays.values()), bound, _proposal_finding(plan, scales), dependence)


def _bound_finding(plan: Plan, replays: dict[int, Replay], faulty: list[int]) -> Finding:
    """Describe the wrong bound that the replayed decisions show."""
    # A bound that is too small in any case spoils the law, which is the graver fault.
    case = min(faulty, key=lambda case: replays[case].low < 1)
    envelope, (low, high) = plan.envelopes[case], (replays[case].low, replays[case].high)
    factor = low if high > 2 * low else (low + high) / 2
    text = f"Your accept test behaves as if the bound were {compared(1 / factor, within=2e-3)}."
    if abs(envelope.M - 1) > 10 * LEEWAY and all(
        other.low * (1 - 1e-4) <= plan.envelopes[index].M <= other.high * (1 + 1e-4)
        for index, other in replays.items()
    ):
        mistake, text = "bound_forgotten", f"{text} {_FORGOTTEN}"
    elif factor > 1:
        mistake = "bound_too_small"
        text += " Too many proposals pass. The fault is in M, or in a constant factor of p or q."
    else:
        mistake = "bound_too_large"
        text += " Proposals are wasted. The fault is in M, or in a constant factor of p or q."
    return Finding(
        "law" if factor > 1 else "rate",
        text,
        mistake,
        f"x kept when u ≤ p(x) / (M q(x)), in `{plan.call_text(case)}`",
        f"x kept when u ≤ {factor:.3g} × p(x) / (M q(x))",
        _envelope_picture(envelope, factor),
    )


def _envelope_picture(envelope: AcceptRule, factor: float) -> Picture:
    low, high = envelope.proposal.ppf([0.01, 0.99])
    reach = 6 * envelope.proposal.scale
    x = np.linspace(
        max(low, envelope.proposal.loc - reach), min(high, reach + envelope.proposal.loc), 300
    )
    cover = envelope.M * envelope.proposal.pdf(x) / factor
    title = "The envelope that your decisions follow"
    return pictures.curves(title, "density", x, "target", envelope.target(x), envelope=cover)


def _proposal_finding(plan: Plan, scales: list[float | None]) -> Finding | None:
    """Describe proposals of the wrong scale, if any were drawn.

    `scales` has, for each case, the scale of the proposals drawn over the one asked for.
    """
    seen = {case: scale for case, scale in enumerate(scales) if scale}
    case = next((case for case, scale in seen.items() if abs(scale - 1) > 0.02), None)
    if case is None:
        return None
    asked = [envelope.proposal.scale for envelope in plan.envelopes]
    text = (
        f"In `{plan.call_text(case)}` the draws are picked from proposals whose scale is "
        f"{compared(seen[case], 'the one that the exercise asks for')}."
    )
    if all(abs(scale * asked[index] ** 2 - 1) < 1e-4 for index, scale in seen.items()):
        text += " Their scale is what their rate should be. NumPy takes a scale, which is 1 / rate."
        return Finding("rate", text, "rate_for_scale")
    return Finding("rate", text, "wrong_proposal")


def accept_diagnosis(plan: Plan, samples: list[Sample], steps: AcceptSteps) -> Diagnosis | None:
    """Name the slip in the accept step whose law the draws fit, if there is one."""
    if _returns_test_uniforms(plan, samples):
        return "uniform_returned", (
            "They fit the law of the test uniforms u that passed. What to keep is the proposal x."
        )
    if samples[0].law.discrete or len(steps.replays) >= plan.ordinary:
        return None
    call = samples[0].long.call
    if call.target_saw and call.proposal_saw:
        p_points, q_points = call.target_saw.values.ravel(), call.proposal_saw.values.ravel()
        if len(p_points) and len(q_points) and not np.isin(p_points, q_points).any():
            return "different_points", _DIFFERENT_POINTS
    # A third stream of numbers, beside proposals and tests, is a second draw of the proposal.
    redrawn = any(len(result.call.streams) > 2 for result in samples[0].shorts)
    mistakes = [_mistaken_tests(plan.envelopes[s.case], s.long.rate, redrawn) for s in samples]
    fitting = [
        in_each_case[0][0]
        for in_each_case in zip(*mistakes, strict=True)
        if all(
            _explains(plan.envelopes[sample.case], chance(), sample)
            for (_, chance), sample in zip(in_each_case, samples, strict=True)
        )
    ]
    # These two describe the draws, and several slips come to the same. The last is the vaguest.
    if fitting and fitting[0][1].startswith("They follow the proposal"):
        return fitting[0]
    return single_cause([mistake for mistake in fitting if mistake[1] != _TOO_SMALL] or fitting)


def _returns_test_uniforms(plan: Plan, samples: list[Sample]) -> bool:
    """Return whether the draws fit the law of the test uniforms that passed.

    The uniform of an accepted proposal has a density in proportion to P(chance >= u).
    """

    def law(envelope: AcceptRule) -> Continuous:
        chance = envelope.chance(quantile_grid(envelope.proposal, _CELLS))
        levels = np.linspace(0, 1, 257)
        cdf = np.minimum(chance, levels[:, None]).mean(axis=1)
        return Continuous(lambda u: np.interp(u, levels, cdf / cdf[-1]), 0, 1)

    return all(fits(law(plan.envelopes[s.case]), s.x, s.rng) for s in samples)


def _mistaken_tests(
    envelope: AcceptRule, rate: float | None, redrawn: bool
) -> Iterator[tuple[Diagnosis, Callable[[], np.ndarray]]]:
    """Yield each slip, with its chance of keeping a proposal at each of the quantiles."""
    x = quantile_grid(envelope.proposal, _CELLS)
    p, q, M = envelope.target(x), envelope.proposal.pdf(x), envelope.M
    right = p / (M * q)
    text = "They follow the proposal: every proposal is kept."
    yield ("never_rejects", text), lambda: np.ones_like(x)
    elsewhere = ("different_points", _DIFFERENT_POINTS)
    text = (
        "They follow the proposal, so whether a point is kept has nothing to do with the accept "
        "test at that point."
    )
    unfiltered = ("different_points" if redrawn else "never_rejects", text)
    yield unfiltered, lambda: np.full_like(x, right.mean())
    yield ("bound_forgotten", _FORGOTTEN), lambda: M * right
    text = "They fit the points that should be rejected: the comparison is the wrong way round."
    yield ("ratio_inverted", text), lambda: 1 - right
    inverted = ("ratio_inverted", "They fit a ratio that is upside down: p(x) belongs on top.")
    yield inverted, lambda: q / (M * p)
    yield inverted, lambda: q / p
    text = "They fit a ratio that leaves out the proposal's density q(x)."
    missing = ("proposal_density_missing", text)
    yield missing, lambda: p / M
    yield missing, lambda: p
    text = "They fit a ratio that multiplies by q(x) where it should divide, as `p / M * q` does."
    yield ("ratio_inverted", text), lambda: p * q / M
    text = "They fit a ratio that multiplies by M where it should divide."
    yield ("ratio_inverted", text), lambda: p * M / q
    yield elsewhere, lambda: np.minimum(p[:, None] / (M * q[32::64]), 1).mean(axis=1)
    yield elsewhere, lambda: np.minimum(p[32::64] / (M * q[:, None]), 1).mean(axis=1)
    factors = np.geomspace(1, 50, 60)
    accepted = np.minimum(factors[:, None] * right[::4], 1).mean(axis=1)
    if rate is not None and accepted[0] < rate < 1:
        yield ("bound_too_small", _TOO_SMALL), lambda: np.interp(rate, accepted, factors) * right
    else:
        yield ("bound_too_small", _TOO_SMALL), lambda: np.zeros_like(x)


def _explains(envelope: AcceptRule, chance: np.ndarray, sample: Sample) -> bool:
    """Return whether keeping proposals with `chance` would give this sample's draws and rate."""
    chance = np.clip(np.nan_to_num(chance), 0, 1)
    rate, acceptance = sample.long.rate, float(chance.mean())
    if acceptance < 1e-4:
        return False
    if rate is not None and not (
        0 < rate <= 1 and min(statistics.rate_tails(rate, acceptance, len(sample.long.x))) > 1e-7
    ):
        return False
    return fits(law_of_kept(envelope.proposal, chance), sample.x, sample.rng)
