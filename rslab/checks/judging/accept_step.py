"""Names what is wrong with the accept step of a rejection sampler."""

from collections.abc import Callable, Iterator

import numpy as np

from rslab.checks.envelope import Envelope
from rslab.checks.exercise import Plan
from rslab.checks.judging import pictures, statistics
from rslab.checks.judging.draws import Result, Sample
from rslab.checks.judging.evidence import FALSE_FAILURE, Evidence
from rslab.checks.judging.fit import fits
from rslab.checks.judging.ratio_replay import replay_ratio
from rslab.checks.judging.replay import LEEWAY, Replay, replay
from rslab.checks.laws import Continuous
from rslab.checks.verdict import Finding, Picture

Diagnosis = tuple[str, str]

_TOO_SMALL = (
    "The bound is too small, so the envelope dips below the target and the draws there are too few."
)
_FORGOTTEN = "The bound M is missing from the accept test."
_DIFFERENT_POINTS = (
    "The accept test looks at another point than the one that is kept. Draw one proposal, and "
    "evaluate both densities at it."
)
RECTANGLE_TOO_SMALL = (
    "The rectangle that you propose from is too small: it cuts off part of the region."
)
_RECTANGLE = Finding("law", RECTANGLE_TOO_SMALL, "rectangle_too_small")
_EDGES = np.linspace(0, 1, 4097)


def replayed(
    plan: Plan, results: list[Result], evidence: Evidence
) -> tuple[list[Replay], Finding | None, Diagnosis | None]:
    """The replays that cannot be coincidence, and what they say of the bound and the proposal."""
    replays, bounds, scales = [], [], []
    for case in range(len(plan.cases)) if plan.replayed else ():
        shorts = [r for r in results if r.step.role == "short" and r.step.case == case]
        if plan.envelopes:
            decisions, scale = replay(plan.envelopes[case], shorts)
            scales.append(scale)
            wrong = decisions is not None and decisions.bound_is_wrong
        else:
            decisions, wrong = replay_ratio(plan.ratio_regions[case], shorts)
        evidence.add("replay", decisions.coincidence if decisions and wrong else 1.0, case)
        if decisions and decisions.coincidence < FALSE_FAILURE**2:
            replays.append(decisions)
            if wrong:
                bounds.append(_bound_finding(plan, case, decisions) if scales else _RECTANGLE)
    # A bound that is too small in any case spoils the law, which is the graver fault.
    bounds.sort(key=lambda finding: finding.aspect != "law")
    return replays, next(iter(bounds), None), _proposal_diagnosis(plan, scales)


def _bound_finding(plan: Plan, case: int, replay: Replay) -> Finding:
    """From decisions that were replayed exactly."""
    envelope = plan.envelopes[case]
    factor = replay.low if replay.high > 2 * replay.low else (replay.low + replay.high) / 2
    if replay.low * (1 - 1e-4) <= envelope.M <= replay.high * (1 + 1e-4) and (
        abs(envelope.M - 1) > 10 * LEEWAY
    ):
        mistake, text = "bound_forgotten", _FORGOTTEN
    elif factor > 1:
        mistake, text = "bound_too_small", _TOO_SMALL
    else:
        mistake = "bound_too_large"
        text = "The bound is larger than the exercise asks, so proposals are wasted."
    return Finding(
        "law" if factor > 1 else "rate",
        text,
        mistake,
        f"x kept when u ≤ p(x) / (M q(x)), in `{plan.call_text(case)}`",
        f"decisions that follow a bound of {1 / factor:.3g} × M",
        _envelope_picture(envelope, factor),
    )


def _envelope_picture(envelope: Envelope, factor: float) -> Picture:
    low, high = envelope.proposal.ppf([0.01, 0.99])
    reach = 6 * envelope.proposal.scale
    x = np.linspace(
        max(low, envelope.proposal.loc - reach), min(high, reach + envelope.proposal.loc), 300
    )
    cover = envelope.M * envelope.proposal.pdf(x) / factor
    title = "The envelope that your decisions follow"
    return pictures.curves(title, "density", x, "target", envelope.target(x), envelope=cover)


def _proposal_diagnosis(plan: Plan, scales: list[float | None]) -> Diagnosis | None:
    """`scales` has, for each case, the scale of the proposals drawn over the one asked for."""
    seen = [(s, e.proposal.scale) for s, e in zip(scales, plan.envelopes, strict=True) if s]
    if not any(abs(scale - 1) > 0.02 for scale, _ in seen):
        return None
    scale, asked = next(pair for pair in seen if abs(pair[0] - 1) > 0.02)
    if all(abs(s * a * a - 1) < 1e-4 for s, a in seen):
        return "rate_for_scale", (
            f"The proposals have scale {scale * asked:.4g} where that should be their rate. "
            "NumPy takes a scale, which is 1 / rate."
        )
    return "wrong_proposal", (
        f"The draws are {scale:.3g} times the proposals that the exercise asks for: the "
        "proposal has the wrong scale, or the output is rescaled."
    )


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
    for in_each_case in zip(*slips, strict=True):
        diagnosis = in_each_case[0][0]
        if all(
            _explains(plan.envelopes[sample.case], chance(), sample)
            for (_, chance), sample in zip(in_each_case, samples, strict=True)
        ):
            return diagnosis
    return None


def _slips(
    envelope: Envelope, rate: float | None, redrawn: bool
) -> Iterator[tuple[Diagnosis, Callable[[], np.ndarray]]]:
    """Each slip, with the chance of keeping a proposal at each of the proposal's quantiles."""
    x = envelope.proposal.ppf((_EDGES[1:] + _EDGES[:-1]) / 2)
    p, q, M = envelope.target(x), envelope.proposal.pdf(x), envelope.M
    right = p / (M * q)
    text = "Every proposal is kept. Is the accept test missing, or its ratio upside down?"
    yield ("never_rejects", text), lambda: np.ones_like(x)
    elsewhere = ("different_points", _DIFFERENT_POINTS)
    text = (
        "The draws follow the proposal: the accept test has no say in which are kept. Keep "
        "exactly the proposals that pass, and test the very point that you keep."
    )
    unfiltered = ("different_points" if redrawn else "never_rejects", text)
    yield unfiltered, lambda: np.full_like(x, right.mean())
    yield ("bound_forgotten", _FORGOTTEN), lambda: M * right
    text = "The comparison is the wrong way round: you keep the points that should be rejected."
    yield ("ratio_inverted", text), lambda: 1 - right
    inverted = ("ratio_inverted", "The ratio is upside down: the target belongs on top.")
    yield inverted, lambda: q / (M * p)
    yield inverted, lambda: q / p
    missing = ("proposal_density_missing", "The ratio leaves out the proposal's density q(x).")
    yield missing, lambda: p / M
    yield missing, lambda: p
    text = "The ratio multiplies by q(x) where it should divide. Mind the brackets: p / (M * q)."
    yield ("ratio_inverted", text), lambda: p * q / M
    yield elsewhere, lambda: np.minimum(p[:, None] / (M * q[32::64]), 1).mean(axis=1)
    yield elsewhere, lambda: np.minimum(p[32::64] / (M * q[:, None]), 1).mean(axis=1)
    factors = np.geomspace(1, 50, 60)
    accepted = np.minimum(factors[:, None] * right[::4], 1).mean(axis=1)
    if rate is not None and accepted[0] < rate < 1:
        yield ("bound_too_small", _TOO_SMALL), lambda: np.interp(rate, accepted, factors) * right
    else:
        yield ("bound_too_small", _TOO_SMALL), lambda: np.zeros_like(x)


def _explains(envelope: Envelope, chance: np.ndarray, sample: Sample) -> bool:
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
