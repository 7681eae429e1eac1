"""What the record proves about how a rate was counted. None of it is statistical."""

import numpy as np

from autograder.checks.exercise import Plan
from autograder.checks.judging.draws import Result
from autograder.checks.judging.replay import Replay

MOST_NUMBERS = 24  # in one proposal


def rounding(rates: np.ndarray) -> float:
    """How far a reported rate may be from a true count: it may be rounded, or single precision."""
    for decimals in range(3, 9):
        if np.array_equal(rates, rates.round(decimals)):
            return 0.51 * 10.0**-decimals
    return 1e-7 if np.array_equal(rates, rates.astype(np.float32)) else 1e-11


def fewest_numbers(plan: Plan, case: int) -> int:
    """The random numbers in one proposal, at least: one for each continuous coordinate.

    An answer may give a proposal up half drawn, so no mark depends on this.
    """
    law = plan.laws[case]
    return 2 if plan.ratio_regions else 1 if law.discrete else int(np.prod(law.shape))


def most_proposals(plan: Plan, result: Result) -> int:
    call = result.call
    return call.proposals or call.numbers // fewest_numbers(plan, result.step.case)


def is_a_count(result: Result, tolerance: float) -> bool:
    """Whether the rate is A / N, with A >= n acceptances and N within the proposals drawn."""
    call, rate = result.call, result.rate or 1.0
    if result.fault or call.strays or not call.numbers:
        return True
    most = call.proposals or call.numbers
    fewest = max(int(result.step.n / (rate + tolerance)), 1)
    if most - fewest > 100_000:
        return True
    proposed = np.arange(fewest, most + 1)
    accepted = np.maximum(np.rint(rate * proposed), len(result.x))
    return bool(np.any(np.abs(accepted / proposed - rate) <= tolerance))


def surplus(
    plan: Plan, results: list[Result], tolerance: float, extra: int = 0
) -> np.ndarray | None:
    """Each call's acceptances beyond n, if a case's rates count all proposals and `extra` more."""
    numbers = np.array([result.call.numbers for result in results])
    rates = np.array([result.rate or 0 for result in results])
    wanted = np.array([len(result.x) for result in results])
    fewest = fewest_numbers(plan, results[0].step.case) + bool(plan.envelopes)
    for each in range(MOST_NUMBERS, fewest - 1, -1):
        proposed = numbers // each + extra
        accepted = np.rint(rates * proposed)
        whole = np.abs(accepted - rates * proposed) <= tolerance * proposed
        if np.all(whole & (numbers % each == 0) & (accepted >= wanted)):
            return accepted - wanted
    return None


def one_proposal_too_many(plan: Plan, results: list[Result], tolerance: float) -> bool:
    """Whether every rate of one case divides by one more proposal than was drawn."""
    exact = tolerance < 1e-9 and len(results) >= 8
    return (
        exact
        and surplus(plan, results, tolerance) is None
        and surplus(plan, results, tolerance, extra=1) is not None
    )


def barren_rates(results: list[Result]) -> tuple[Result, list[float | None]]:
    """The twin, and the rates of the calls that repeat it after one wholly rejected batch.

    These return the same draws from more random numbers, so a rate over all proposals is lower.
    """
    twin = next(result for result in results if result.step.role == "twin")
    return twin, [
        result.rate
        for result in results
        if result.step.role == "barren"
        and np.array_equal(result.x, twin.x)
        and result.call.numbers > twin.call.numbers
        and not result.call.strays
    ]


def batch_counted_alone(results: list[Result], tolerance: float) -> str | None:
    """Whether the rate is that of the "first" or "last" batch, where one is not enough for n."""
    twin, barren = barren_rates(results)
    others = [result for result in results if not result.step.steered and result.rate]
    if twin.rate and 0 in barren:
        return "first"
    if twin.rate not in barren or twin.call.last_batch < 20:
        return None
    sizes = np.array([result.call.last_batch for result in others])
    accepted = sizes * np.array([result.rate for result in others])
    whole = np.all(np.abs(accepted - np.rint(accepted)) <= tolerance * sizes)
    # An answer that starts afresh until one batch holds all n draws does count all that it uses.
    too_few = np.any(np.rint(accepted) < [result.step.n for result in others])
    return "last" if whole and too_few else None


def counts_what_was_not_rejected(results: list[Result], tolerance: float) -> bool:
    """Whether the rate is other than 1 in a call whose proposals were all the same, and kept.

    Proposals made in pairs, as by Box and Muller, can be of two kinds. That gives about a half.
    """
    return any(
        result.step.role == "constant"
        and not (result.fault or result.call.strays)
        and np.all(result.x == result.x[0])
        and abs((result.rate or 0) - 1) > tolerance
        and abs((result.rate or 0) - 0.5) > 0.05
        for result in results
    )


def contradicted(replays: list[Replay], tolerance: float) -> bool | None:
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
