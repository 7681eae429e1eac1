"""Reads the draws out of a record, and judges their form: shape, number, and a rate beside them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from msgspec.structs import replace

from autograder.checks.exercise import ENOUGH, Plan, Step
from autograder.checks.judging.wording import NO_RETURN, Diagnosis, error_finding, numbers_in
from autograder.checks.laws import Law, uniforms
from autograder.checks.record import Call, Record
from autograder.checks.verdict import Finding

_NoteFault = Callable[..., None]  # keeps a call's first fault of form


@dataclass
class CallResult:
    """What one call gave, made usable where its form is wrong but its meaning is clear."""

    step: Step
    call: Call
    x: np.ndarray
    rate: float | None = None
    fault: Finding | None = None


@dataclass
class Sample:
    """All the draws of one case, the long call's first."""

    case: int
    law: Law
    results: list[CallResult]
    rng: np.random.Generator

    @property
    def long(self) -> CallResult:
        return self.results[0]

    @property
    def shorts(self) -> list[CallResult]:
        return self.results[1:]

    @cached_property
    def x(self) -> np.ndarray:
        return np.concatenate([result.x for result in self.results])

    @cached_property
    def u(self) -> np.ndarray:
        return uniforms(self.law, self.x, self.rng)

    @property
    def long_u(self) -> np.ndarray:
        return self.u[: len(self.long.x)]


def read(plan: Plan, record: Record) -> list[CallResult]:
    """Read the draws, the rate and any fault of form out of each call of a record."""
    return [_result(plan, step, call) for step, call in zip(plan.steps, record.calls, strict=False)]


def samples(plan: Plan, results: list[CallResult], rng: np.random.Generator) -> list[Sample]:
    """Gather each case's draws, leaving out a case whose long call gave too few."""
    longs = [r for r in results if r.step.role == "long" and len(r.x) >= ENOUGH - 1]
    shorts = [r for r in results if r.step.role == "short" and len(r.x)]
    return [
        Sample(case, plan.laws[case], [long, *(r for r in shorts if r.step.case == case)], rng)
        for long in longs
        for case in [long.step.case]
    ]


def _result(plan: Plan, step: Step, call: Call) -> CallResult:
    draw_shape = plan.laws[step.case].shape
    result = CallResult(step, call, np.empty((0, *draw_shape)))

    def fault(mistake: str, text: str, seen: str = call.detail) -> None:
        wanted = f"an array of shape {(step.n, *draw_shape)}" + ", and the rate" * plan.rated
        expected = f"{wanted} from `{plan.call_text(step.case, step.n)}`"
        result.fault = result.fault or Finding("form", text, mistake, expected, seen)

    if call.outcome == "raised":
        result.fault = error_finding(plan, step, call)
    elif call.parts:
        x, result.rate = _draws_and_rate(call, plan.rated, fault)
        _read_draws(result, x, draw_shape, fault)
    elif call.detail == "None":
        fault("no_return", NO_RETURN)
    else:
        fault("return_form", "The draws are not an array of real numbers.")
    return result


def _draws_and_rate(call: Call, rated: bool, fault: _NoteFault) -> tuple[np.ndarray, float | None]:
    parts = [part.values for part in call.parts]
    if rated and len(parts) == 2 and parts[0].size == 1 < parts[1].size:
        text = "The two results are in the wrong order: the samples come first, then the rate."
        fault("return_form", text)
        parts.reverse()
    if rated and len(parts) == 2 and parts[1].size == 1:
        return parts[0], parts[1].item()
    if rated:
        fault("return_form", "The result is not a pair of the samples and one number, the rate.")
    elif len(parts) > 1:
        fault("return_form", "Several things come back. Return the draws alone, as one array.")
    return parts[0], None


def _read_draws(
    result: CallResult, x: np.ndarray, draw_shape: tuple[int, ...], fault: _NoteFault
) -> None:
    """Set `result.x` to `x` with one draw to a row, if `x` can be read so."""
    detail, n = result.call.detail, result.step.n
    # A huge array is cut down in the record, but its description is whole.
    seen = detail if detail.startswith("an array") else f"shape {x.shape}"
    seen = seen if x.ndim else "a single number"
    if x.ndim and _without_ones(x.shape[1:]) == _without_ones(draw_shape):
        if x.ndim <= len(draw_shape):
            fault("return_form", "An axis of length 1 is missing from the draws.", seen)
        result.x = x.reshape(len(x), *draw_shape)
    elif x.shape == (*(draw_shape or (1,)), n):
        fault("transposed", "Each draw should be a row, and yours are columns.", seen)
        result.x = x.T.reshape(-1, *draw_shape)
    elif x.size:
        fault("return_form", "The draws have the wrong shape.", seen)
    if len(result.x) != n:
        fault("count", "", seen)


def _without_ones(shape: tuple[int, ...]) -> list[int]:
    return [length for length in shape if length != 1]


def form_finding(plan: Plan, results: list[CallResult]) -> Finding | None:
    """Describe the fault of form in the largest call that has one, if any does."""
    results = [result for result in results if not result.step.rigged]
    faulty = [result for result in results if result.fault]
    if not faulty:
        return None
    # The largest call shows a fault best: at n = 1 a wrong count looks like a wrong shape.
    worst = max(faulty, key=lambda result: result.step.n)
    fault = worst.fault
    assert fault is not None
    if fault.mistake == "count":
        mistake, text = _miscount(plan, [result for result in results if result.call.parts])
        fault = Finding("form", text, mistake, fault.expected, fault.seen)
    if worst.step.n <= 7 and any(result.step.role == "long" for result in results):
        return replace(fault, text=f"{fault.text} The calls with larger n do not show this.")
    return fault


def falls_short(results: list[CallResult], form: Finding | None) -> bool:
    """Return whether draws are missing from some call, other than by a slip in counting."""
    return not (form and form.mistake in ("one_short", "odd_n")) and any(
        r.fault and r.fault.mistake == "count" and len(r.x) < r.step.n and not r.step.rigged
        for r in results
    )


def _miscount(plan: Plan, results: list[CallResult]) -> Diagnosis:
    """Say how the number of draws departs from n."""
    # At n = 1 a slip in counting can look like a wrong shape, or vanish.
    larger = [result for result in results if result.step.n > 1] or results
    excess = np.array([len(result.x) - result.step.n for result in larger])
    odd = np.array([result.step.n % 2 == 1 for result in larger])
    if np.all(excess == excess[0]) and abs(excess[0]) == 1:
        return "one_short", f"There is always one draw too {'few' if excess[0] < 0 else 'many'}."
    if np.all(np.abs(excess) == odd):
        return "odd_n", "An odd n is rounded to an even number. Return exactly n draws."
    if (most := max(len(result.x) for result in results)) <= 1:
        return "return_form", f"{'At most one' if most else 'No'} draw comes back, whatever n is."
    if len({(r.step.case, len(r.x)) for r in results}) == len({r.step.case for r in results}):
        text = "The number of draws is the same whatever n is."
        for name in numbers_in(plan.cases):
            if all(len(r.x) == plan.cases[r.step.case][name] for r in results):
                text += f" It is always `{name}`."
        return "return_form", text
    if excess.max() <= 0:
        return _too_few_draws(plan, results)
    if excess.min() >= 0:
        return "return_form", "More than n draws come back. Return exactly n."
    return None, "The number of draws is sometimes above n, and sometimes below."


def _too_few_draws(plan: Plan, results: list[CallResult]) -> Diagnosis:
    text = "Fewer than n draws come back."
    # Calls that are alike show whether chance decides the draws, and not the proposals.
    kinds = len({r.step for r in results})
    rejects = len({(r.step, len(r.x)) for r in results}) > kinds or min(plan.acceptances) < 1
    # A corner has one call, so there a loop shows only in making more requests than elsewhere.
    loops = max(results, key=lambda r: r.call.requests).step.case >= plan.ordinary
    if loops or not rejects or len({(r.step, r.call.numbers) for r in results}) > kinds:
        return None, text
    return "proposals_not_draws", (
        f"{text} The number of proposals is fixed beforehand, however many are rejected. Keep "
        "proposing until n are accepted."
    )
