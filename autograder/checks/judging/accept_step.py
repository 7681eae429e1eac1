"""Names what is wrong with the accept step of a rejection sampler."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from autograder.checks.densities import AcceptRule
from autograder.checks.exercise import Plan
from autograder.checks.judging import pictures, statistics
from autograder.checks.judging.draws import Result, Sample
from autograder.checks.judging.evidence import FALSE_FAILURE, Evidence
from autograder.checks.judging.fit import fits
from autograder.checks.judging.ratio_replay import replay_ratio
from autograder.checks.judging.replay import LEEWAY, Replay, replay
from autograder.checks.judging.wording import Diagnosis, compared, unrivalled
from autograder.checks.laws import Continuous
from autograder.checks.verdict import Finding, Picture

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
_EDGES = np.linspace(0, 1, 4097)


class AcceptSteps(NamedTuple):
    """The replays that cannot be coincidence, and what they say of the bound and the proposal."""

    replays: list[Replay]
    bound: Finding | None
    proposal: Finding | None
    dependence: Finding | None


def replayed(plan: Plan, results: list[Result], evidence: Evidence) -> AcceptSteps:
    replays: dict[int, Replay] = {}
    scales, faulty, dependence = [], [], None
    for case in range(len(plan.cases)) if plan.replayed else ():
        shorts = [r for r in results if r.step.role == "short" and r.step.case == case]
        if plan.envelopes:
            decisions, scale = replay(plan.envelopes[case], shorts)
            scales.append(scale)
            wrong = decisions is not None and (decisions.bound_is_wrong or decisions.recycled)
        else:
            decisions, wrong = replay_ratio(plan.ratio_regions[case], shorts)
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
    """From decisions that were replayed exactly."""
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
    """`scales` has, for each case, the scale of the proposals drawn over the one asked for."""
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


def accept_diagnosis(plan: Plan, samples: list[Sample]) -> Diagnosis | None:
    """Tries the law that each slip in the accept step would lead to."""
    call = samples[0].long.call
    if call.target_saw and call.proposal_saw:
        p_points, q_points = call.target_saw.values.ravel(), call.proposal_saw.values.ravel()
        if len(p_points) and len(q_points) and not np.isin(p_points, q_points).any():
            return "different_points", _DIFFERENT_POINTS
    # A third stream of numbers, beside proposals and tests, is a second draw of the proposal.
    redrawn = any(len(result.call.streams) > 2 for result in samples[0].shorts)
    slips = [_slips(plan.envelopes[s.case], s.long.rate, redrawn) for s in samples]
    fitting = [
        in_each_case[0][0]
        for in_each_case in zip(*slips, strict=True)
        if all(
            _explains(plan.envelopes[sample.case], chance(), sample)
            for (_, chance), sample in zip(in_each_case, samples, strict=True)
        )
    ]
    # These two describe the draws, and several slips come to the same. The last is the vaguest.
    if fitting and fitting[0][1].startswith("They follow the proposal"):
        return fitting[0]
    return unrivalled([slip for slip in fitting if slip[1] != _TOO_SMALL] or fitting)


def returns_test_uniforms(plan: Plan, samples: list[Sample]) -> bool:
    """The uniform of an accepted proposal has a density in proportion to P(chance >= u)."""

    def law(envelope: AcceptRule) -> Continuous:
        chance = envelope.chance(envelope.proposal.ppf((_EDGES[1:] + _EDGES[:-1]) / 2))
        levels = _EDGES[::16]
        cdf = np.minimum(chance, levels[:, None]).mean(axis=1)
        return Continuous(lambda u: np.interp(u, levels, cdf / cdf[-1]), 0, 1)

    return all(fits(law(plan.envelopes[s.case]), s.x, s.rng) for s in samples)


def _slips(
    envelope: AcceptRule, rate: float | None, redrawn: bool
) -> Iterator[tuple[Diagnosis, Callable[[], np.ndarray]]]:
    """Each slip, with the chance of keeping a proposal at each of the proposal's quantiles."""
    x = envelope.proposal.ppf((_EDGES[1:] + _EDGES[:-1]) / 2)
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
    chance = np.clip(np.nan_to_num(chance), 0, 1)
    rate, acceptance = sample.long.rate, float(chance.mean())
    if acceptance < 1e-4:
        return False
    if rate is not None and not (
        0 < rate <= 1 and min(statistics.rate_tails(rate, acceptance, len(sample.long.x))) > 1e-7
    ):
        return False
    cdf = np.concatenate([[0], np.cumsum(chance)]) / chance.sum()
    law = Continuous(lambda x: np.interp(envelope.proposal.cdf(x), _EDGES, cdf))
    return fits(law, sample.x, sample.rng)
