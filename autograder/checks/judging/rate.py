"""Tests of a reported acceptance rate: is it the right size, and was it really counted?"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from autograder.checks.exercise import Plan
from autograder.checks.judging import pictures, statistics
from autograder.checks.judging.accept_step import LEEWAY, Replay
from autograder.checks.judging.draws import CallResult, Sample
from autograder.checks.judging.wording import Diagnosis, compared, not_finite
from autograder.checks.verdict import Finding
from rslab.testing.evidence import Evidence, Measure
from rslab.testing.pvalues import fisher

_COUNT_IT = "Count all the proposals that you examine and all that you accept, and divide."
_SURPLUS = (
    "it is exactly n divided by all the proposals drawn, so what the last batch accepted beyond n "
    "is left out. Count every acceptance, or only the proposals up to the n-th."
)


@dataclass
class Rates:
    """The rates that an answer reported. `results` has every call, and `samples` those of use."""

    plan: Plan
    results: list[CallResult]
    samples: list[Sample]
    replays: list[Replay]

    @cached_property
    def reported(self) -> list[CallResult]:
        return [r for sample in self.samples for r in sample.results if r.rate is not None]

    @cached_property
    def values(self) -> np.ndarray:
        return np.array([result.rate for result in self.reported])

    @cached_property
    def tolerance(self) -> float:
        return _rounding(self.values)

    @cached_property
    def longs(self) -> np.ndarray:
        return np.array([sample.long.rate for sample in self.samples])

    def tails(self, rates: np.ndarray) -> np.ndarray:
        """Return, for each case, the chances of a rate so low and of one so high."""
        return np.array([self._tails(case, rate) for case, rate in enumerate(rates)])

    def _tails(self, case: int, rate: float) -> tuple[float, float]:
        chance, n = self.plan.acceptances[case], len(self.samples[case].long.x)
        rate += min(max(chance - rate, -self.tolerance), self.tolerance)
        # Where a right answer keeps everything, one with a small margin on its bound does not.
        too_low = statistics.rate_tails(rate, min(chance, 1 - LEEWAY), n)[0]
        return too_low, statistics.rate_tails(rate, chance, n)[1]

    def test_size(self, evidence: Evidence) -> None:
        """Test the size of the long calls' rates in each case, and then in all together."""
        for case, rate in enumerate(self.longs):
            evidence.add_measure("rate", self._measure(case, float(rate)), case)
        for side in self.tails(self.longs).T:
            evidence.add("rate", fisher(side), int(side.argmin()))

    def _measure(self, case: int, rate: float) -> Measure:
        n = len(self.samples[case].long.x)
        return Measure(rate, n, lambda other: 2 * min(self._tails(case, other)))

    def would_pass(self, rates: np.ndarray) -> bool:
        return bool(np.all((rates > 0) & (rates <= 1)) and self.tails(rates).min() > 1e-5)

    def finding(self, diagnosis: Diagnosis, case: int = 0) -> Finding:
        chances = [self.plan.acceptances[result.step.case] for result in self.reported]
        expected = f"about {self.plan.acceptances[case]:.4f} from `{self.plan.call_text(case)}`"
        picture = pictures.rates(self.values.tolist(), chances)
        seen = f"{self.longs[case]:.6g}"
        return Finding("rate", diagnosis[1], diagnosis[0], expected, seen, picture)


def rate_finding(rates: Rates, evidence: Evidence, *, law_holds: bool) -> Finding | None:
    """Test the reported rates, and describe any fault in them.

    Unless `law_holds`, a rate of the wrong size may well be rightly counted.
    """
    if impossible := _impossible(rates):
        return impossible
    rates.test_size(evidence)
    statistics.test_constant_rate(rates.samples, rates.plan.acceptances, evidence)

    if batch := _batch_counted_alone(rates.results, rates.tolerance):
        text = (
            f"The rate is that of the {batch} batch alone: the proposals of the other batches "
            f"leave no trace in it. {_COUNT_IT}"
        )
        return Finding("rate", text, "rate_miscounted")
    if not evidence.rejects("rate", "constant_rate"):
        return _not_a_count(rates) if law_holds else None
    case = evidence.worst("rate").case
    if _surplus_left_out(rates):
        return rates.finding(("rate_miscounted", f"The rate is too low: {_SURPLUS}"), case)
    if evidence.rejects("constant_rate") and not np.all(rates.values == 1):
        return _constant_finding(rates)
    if not law_holds:
        return rates.finding((None, "The acceptance rate is off as well."), case)
    return rates.finding(_why_off(rates, case), case)


def _impossible(rates: Rates) -> Finding | None:
    """Describe a rate outside (0, 1], or return None."""
    possible = (rates.values > 0) & (rates.values <= 1)
    if possible.all():
        return None
    if _argument_returned(rates):
        return _constant_finding(rates)
    result = rates.reported[int(possible.argmin())]
    text = f"The rate is {result.rate:.6g}, but accepted / proposed must be above 0 and at most 1."
    if not np.isfinite(result.rate or 0):
        text = "The rate is {}. {}".format(*not_finite(np.array(result.rate)))
    elif rates.would_pass(1 / rates.longs):
        text += " Yours is upside down."
    elif rates.would_pass(rates.longs / 100):
        text += " Yours is a percentage."
    elif all(r.rate == round(r.rate or 0) >= r.step.n for r in rates.reported):
        text += " Yours is always a whole number."
    call = rates.plan.call_text(result.step.case, result.step.n)
    expected = f"about {rates.plan.acceptances[result.step.case]:.4f} from `{call}`"
    return Finding("rate", text, "rate_miscounted", expected, f"{result.rate:.6g}")


def _argument_returned(rates: Rates) -> str | None:
    cases = rates.plan.cases
    for name in cases[0]:
        given = [cases[result.step.case].get(name) for result in rates.reported]
        if all(isinstance(value, int | float) for value in given) and given == list(rates.values):
            return name
    return None


def _constant_finding(rates: Rates) -> Finding:
    text = "The rate is exactly the same in call after call, and an observed rate would vary."
    if name := _argument_returned(rates):
        text = f"The second value returned is always the argument `{name}`, not the acceptance."
    expected = f"a rate that varies around {rates.plan.acceptances[0]:.4f}"
    expected += f", from `{rates.plan.call_text(0)}`"
    seen = f"{rates.longs[0]:.6g} every time"
    return Finding("rate", f"{text} {_COUNT_IT}", "rate_made_up", expected, seen)


def _surplus_left_out(rates: Rates) -> bool:
    """Return whether the rates leave out what the last batch accepted beyond n.

    The sign is large last batches that end on exactly n acceptances, call after call.
    """
    results = rates.samples[0].results
    beyond_n = _surplus(rates.plan, results, rates.tolerance)
    large = np.median([result.call.last_batch for result in results]) >= 10
    low = np.all(rates.tails(rates.longs)[:, 1] > 1e-5)
    return bool(beyond_n is not None and not beyond_n.any() and large and low)


def _not_a_count(rates: Rates) -> Finding | None:
    """Describe a rate of about the right size that is not accepted / proposed, or return None."""
    plan, tolerance = rates.plan, rates.tolerance
    counted = all(_is_a_count(result, tolerance) for result in rates.reported)
    ruled_out = _contradicted(rates.replays, tolerance)
    inflated = _not_one_without_rejections(rates.results, tolerance)
    if counted and not (ruled_out or inflated):
        return None
    mistake, text = "rate_miscounted", "The rate is about the right size, but "
    if _one_proposal_too_many(plan, rates.samples[0].results, tolerance):
        text += "it always divides by one more proposal than was drawn."
    elif _surplus_left_out(rates):
        text += _SURPLUS
    elif inflated and counted:
        text += f"it is not 1 in a trial where every proposal is accepted. {_COUNT_IT}"
    else:
        mistake = mistake if counted else "rate_made_up"
        text += f"it is not the share that the call accepted. {_COUNT_IT}"
    return Finding("rate", text, mistake)


def _why_off(rates: Rates, case: int) -> Diagnosis:
    """Say why the rate is of the wrong size although the draws have the right law."""
    plan, sample = rates.plan, rates.samples[case]
    ratio = rates.longs[case] / plan.acceptances[case]
    seen = f"The rate is {compared(ratio)}."
    if rates.would_pass(1 - rates.longs):
        return "rate_miscounted", f"{seen} It is the share rejected, not the share accepted."
    if np.all(rates.values == 1):
        return "rate_miscounted", f"The rate is always 1, as if nothing were rejected. {_COUNT_IT}"
    rerun, rigged_rates = _rates_after_rejected_batch(rates.results)
    if ratio > 1 and rerun.rate in rigged_rates and rerun.call.last_batch > 1:
        return "rate_miscounted", f"{seen} The proposals of earlier batches are not counted in it."
    drawn = _most_proposals(plan, sample.long)
    too_few = (
        not sample.long.call.other_sources and rates.longs[case] * drawn < len(sample.long.x) - 0.5
    )
    confirmed = not any(replay.bound_is_wrong for replay in rates.replays) and (
        _contradicted(rates.replays, rates.tolerance)
    )
    if too_few or confirmed:
        times = round(1 / ratio)
        if times > 1 and rates.would_pass(rates.longs * times):
            return "rate_miscounted", f"{seen} It is as if each proposal counted {times} times."
        return "rate_miscounted", f"{seen} It is not the share that was accepted. {_COUNT_IT}"
    # The one call of a corner can look like a count by chance.
    counted = not plan.corners and all(
        _surplus(plan, other.results, rates.tolerance) is not None for other in rates.samples
    )
    code, size = ("bound_too_large", "larger") if ratio < 1 else ("bound_too_small", "smaller")
    causes = f"the bound is {size} than asked, or the proposal is not the one asked for"
    if counted:
        what = "rejected" if ratio < 1 else "accepted"
        return code, f"{seen} Too many proposals are {what}: {causes}."
    return None, f"{seen} Either it is miscounted, or {causes}."


MOST_NUMBERS = 24  # in one proposal


def _rounding(rates: np.ndarray) -> float:
    """Return how far a rate may be from a true count, if rounded or in single precision."""
    for decimals in range(3, 9):
        if np.array_equal(rates, rates.round(decimals)):
            return 0.51 * 10.0**-decimals
    return 1e-7 if np.array_equal(rates, rates.astype(np.float32)) else 1e-11


def _fewest_numbers(plan: Plan, case: int) -> int:
    """Return the fewest random numbers in one proposal: one for each continuous coordinate.

    An answer may give a proposal up half drawn, so no mark depends on this.
    """
    law = plan.laws[case]
    return 2 if plan.ratio_regions else 1 if law.discrete else int(np.prod(law.shape))


def _most_proposals(plan: Plan, result: CallResult) -> int:
    call = result.call
    return call.proposals or call.numbers // _fewest_numbers(plan, result.step.case)


def _is_a_count(result: CallResult, tolerance: float) -> bool:
    """Return whether the rate is A / N, with A >= n and N within the proposals drawn."""
    call, rate = result.call, result.rate or 1.0
    if result.fault or call.other_sources or not call.numbers:
        return True
    most = call.proposals or call.numbers
    fewest = max(int(result.step.n / (rate + tolerance)), 1)
    if most - fewest > 100_000:
        return True
    proposed = np.arange(fewest, most + 1)
    accepted = np.maximum(np.rint(rate * proposed), len(result.x))
    return bool(np.any(np.abs(accepted / proposed - rate) <= tolerance))


def _surplus(
    plan: Plan, results: list[CallResult], tolerance: float, extra: int = 0
) -> np.ndarray | None:
    """Return each call's acceptances beyond n, as its rate implies them.

    The result is None unless the rates of the case all divide by the proposals drawn plus `extra`.
    """
    numbers = np.array([result.call.numbers for result in results])
    rates = np.array([result.rate or 0 for result in results])
    wanted = np.array([len(result.x) for result in results])
    fewest = _fewest_numbers(plan, results[0].step.case) + bool(plan.envelopes)
    for each in range(MOST_NUMBERS, fewest - 1, -1):
        proposed = numbers // each + extra
        accepted = np.rint(rates * proposed)
        whole = np.abs(accepted - rates * proposed) <= tolerance * proposed
        if np.all(whole & (numbers % each == 0) & (accepted >= wanted)):
            return accepted - wanted
    return None


def _one_proposal_too_many(plan: Plan, results: list[CallResult], tolerance: float) -> bool:
    """Return whether every rate of one case divides by one more proposal than was drawn."""
    exact = tolerance < 1e-9 and len(results) >= 8
    return (
        exact
        and _surplus(plan, results, tolerance) is None
        and _surplus(plan, results, tolerance, extra=1) is not None
    )


def _rates_after_rejected_batch(results: list[CallResult]) -> tuple[CallResult, list[float | None]]:
    """Return the rerun, and the rates of the calls that repeat it after a rejected batch.

    These return the same draws from more random numbers, so a rate over all proposals is lower.
    """
    rerun = next(result for result in results if result.step.role == "rerun")
    return rerun, [
        result.rate
        for result in results
        if result.step.role == "rejected_start"
        and np.array_equal(result.x, rerun.x)
        and result.call.numbers > rerun.call.numbers
        and not result.call.other_sources
    ]


def _batch_counted_alone(results: list[CallResult], tolerance: float) -> str | None:
    """Return "first" or "last" if the rate counts that batch alone, where n needs several."""
    rerun, rigged_rates = _rates_after_rejected_batch(results)
    others = [result for result in results if not result.step.rigged and result.rate]
    if rerun.rate and 0 in rigged_rates:
        return "first"
    if rerun.rate not in rigged_rates or rerun.call.last_batch < 20:
        return None
    sizes = np.array([result.call.last_batch for result in others])
    accepted = sizes * np.array([result.rate for result in others])
    whole = np.all(np.abs(accepted - np.rint(accepted)) <= tolerance * sizes)
    # An answer that starts afresh until one batch holds all n draws does count all that it uses.
    too_few = np.any(np.rint(accepted) < [result.step.n for result in others])
    return "last" if whole and too_few else None


def _not_one_without_rejections(results: list[CallResult], tolerance: float) -> bool:
    """Return whether the rate is not 1 in a call whose proposals were all the same, and kept.

    Proposals made in pairs, as by Box and Muller, can be of two kinds. That gives about a half.
    """
    return any(
        result.step.role == "constant"
        and not (result.fault or result.call.other_sources)
        and np.all(result.x == result.x[0])
        and abs((result.rate or 0) - 1) > tolerance
        and abs((result.rate or 0) - 0.5) > 0.05
        for result in results
    )


def _contradicted(replays: list[Replay], tolerance: float) -> bool | None:
    """Return whether the replayed decisions rule out the rates, or None if they cannot tell."""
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
