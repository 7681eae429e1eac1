"""Tests of a reported acceptance rate: is it the right size, and was it really counted?"""

import numpy as np
from msgspec.structs import replace

from rslab.checks.exercise import Plan
from rslab.checks.judging import pictures, statistics
from rslab.checks.judging.draws import Result, Sample
from rslab.checks.judging.evidence import Evidence
from rslab.checks.judging.replay import Replay
from rslab.checks.verdict import Finding

_COUNT_IT = "Count the proposals that you examine and those that you accept, and divide."


def rate_finding(
    plan: Plan, samples: list[Sample], replays: list[Replay], evidence: Evidence
) -> Finding | None:
    results = [result for sample in samples for result in sample.results if result.rate is not None]
    chances = [plan.acceptances[result.step.case] for result in results]
    rates = np.array([result.rate for result in results])
    longs = [(s.long.rate, plan.acceptances[s.case], len(s.long.x)) for s in samples]

    def finding(mistake: str | None, text: str, case: int = 0) -> Finding:
        expected = f"about {plan.acceptances[case]:.4f} from `{plan.call_text(case)}`"
        picture = pictures.rates(rates.tolist(), chances)
        return Finding("rate", text, mistake, expected, f"{samples[case].long.rate:.6g}", picture)

    if not np.all((rates > 0) & (rates <= 1)):
        text = "A rate is accepted / proposed, so it lies between 0 and 1."
        if all(rate and _near(1 / rate, p, n) for rate, p, n in longs):
            text += " Yours is upside down."
        return finding("rate_miscounted", text)

    tails = np.array([statistics.rate_tails(rate or 1, p, n) for rate, p, n in longs])
    for case, sides in enumerate(tails):
        evidence.add("rate", 2 * sides.min(), case)
    for side in tails.T:
        evidence.add("rate", statistics.fisher(side), int(side.argmin()))
    evidence.add("constant_rate", _constant_p_value(plan, samples))

    if evidence.rejects("constant_rate") and not np.all(rates == 1):
        text = f"The rate is exactly the same in every call, so it was not observed. {_COUNT_IT}"
        seen = f"{samples[0].long.rate:.6g} every time"
        return replace(finding("rate_made_up", text), expected="a rate that varies", seen=seen)
    tolerance = _tolerance(rates)
    contradicted = _contradicted(replays, tolerance)
    if evidence.rejects("rate", "constant_rate"):
        case = evidence.worst("rate").case
        confirmed = contradicted is not None and not any(r.bound_is_wrong for r in replays)
        return finding(*_why_off(plan, samples, case, confirmed and bool(contradicted)), case)
    if not all(_is_a_count(result, tolerance) for result in results):
        text = f"The rate is not accepted / proposed for the numbers that were drawn. {_COUNT_IT}"
        return Finding("rate", text, "rate_made_up")
    if contradicted:
        text = f"The rate is close, but not the share that this call accepted. {_COUNT_IT}"
        return Finding("rate", text, "rate_miscounted")
    return None


def _near(rate: float, p: float, n: int) -> bool:
    return 0 < rate <= 1 and min(statistics.rate_tails(rate, p, n)) > 1e-5


def _constant_p_value(plan: Plan, samples: list[Sample]) -> float:
    """With n acceptances, no one rate has a chance above 1 / sqrt(pi n (1 - p))."""
    chance = 1.0
    for sample in samples:
        if len({result.rate for result in sample.results}) > 1:
            return 1.0
        rejection = 1 - plan.acceptances[sample.case]
        for result in sample.results[:-1]:
            chance /= np.sqrt(max(np.pi * result.step.n * rejection, 1))
    return chance


def _tolerance(rates: np.ndarray) -> float:
    """How far a reported rate may be from a true count: it may be rounded, or single precision."""
    for decimals in range(3, 9):
        if np.array_equal(rates, rates.round(decimals)):
            return 0.51 * 10.0**-decimals
    return 1e-7 if np.array_equal(rates, rates.astype(np.float32)) else 1e-11


def _is_a_count(result: Result, tolerance: float) -> bool:
    """Whether the rate is A / N, with A >= n acceptances and N within the numbers drawn."""
    call, rate = result.call, result.rate or 1.0
    if result.fault or call.strays or not call.numbers:
        return True
    most = call.proposals or call.numbers
    fewest = max(int(result.step.n / (rate + tolerance)), 1)
    if most - fewest > 100_000:
        return True
    proposed = np.arange(fewest, most + 1)
    accepted = np.rint(rate * proposed)
    return bool(
        np.any((np.abs(accepted / proposed - rate) <= tolerance) & (accepted >= len(result.x)))
    )


def _contradicted(replays: list[Replay], tolerance: float) -> bool | None:
    """Whether the replayed decisions rule out the reported rates; None if they cannot tell."""
    agree = []
    for replay in replays:
        for result, _, ratio, kept in replay.calls:
            # With more streams than one loop needs, proposals may have been examined elsewhere.
            if result.call.streams_complete and len(result.call.streams) <= 3 and not result.fault:
                proposed = np.arange(len(kept), len(ratio) + 1)
                fewest = np.cumsum(ratio <= replay.low)[proposed - 1]
                most = np.cumsum(ratio < replay.high)[proposed - 1]
                accepted = np.clip(np.rint((result.rate or 0) * proposed), fewest, most)
                agree.append(np.any(np.abs(accepted / proposed - result.rate) <= tolerance))
    return bool(np.mean(agree) < 0.5) if len(agree) >= 3 else None


def _why_off(
    plan: Plan, samples: list[Sample], case: int, miscounted: bool
) -> tuple[str | None, str]:
    long = samples[case].long
    rate, p = long.rate or 1.0, plan.acceptances[case]
    shorts = samples[0].shorts
    if all(_near(1 - (s.long.rate or 1), plan.acceptances[s.case], s.long.step.n) for s in samples):
        return "rate_miscounted", "This is the share rejected. The rate is the share accepted."
    if all(sample.long.rate == 1 for sample in samples):
        return "rate_miscounted", f"The rate leaves the rejected proposals out. {_COUNT_IT}"
    counted = [_accepted_in_all(result) for result in (long, *shorts)]
    batched = long.call.requests < long.step.n
    only_n = all(count == r.step.n for count, r in zip(counted, (long, *shorts), strict=True))
    if rate < p and batched and only_n:
        return "rate_miscounted", (
            "The rate divides n by all the proposals, though the last batch accepted more than "
            "you kept. Count every acceptance, or only the proposals up to the n-th."
        )
    if miscounted:
        return "rate_miscounted", f"The rate is not the share that was accepted. {_COUNT_IT}"
    if rate < p:
        causes = "the bound is larger than it should be, or the proposal is not the one asked for"
        if None not in counted:
            return "bound_too_large", f"Too many proposals are rejected: {causes}."
        return None, f"The rate is too low: it is miscounted, or {causes}."
    if None not in counted and rate < 1:
        return "bound_too_small", (
            "Too many proposals are accepted: the bound, or the region that you propose from, is "
            "smaller than it should be."
        )
    return None, "The rate is too high: it is miscounted, or the bound is too small."


def _accepted_in_all(result: Result) -> int | None:
    """How many were accepted, if the rate is a count over every proposal drawn."""
    numbers, rate = result.call.numbers, result.rate or 0
    for each in range(12, 0, -1):  # random numbers in one proposal
        accepted = rate * numbers / each
        whole = abs(accepted - round(accepted)) < 1e-7 and numbers % each == 0
        if whole and round(accepted) >= len(result.x):
            return round(accepted)
    return None
