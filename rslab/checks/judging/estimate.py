"""Judges an estimate that is the mean of n bounded terms."""

import numpy as np

from rslab.checks.exercise import Estimator, Plan
from rslab.checks.judging import pictures, source, statistics
from rslab.checks.judging.evidence import Evidence
from rslab.checks.judging.outcome import error_finding, stopped_finding
from rslab.checks.record import Record
from rslab.checks.verdict import Finding, Picture, Verdict


def judge_estimate(plan: Plan, record: Record, reference: Record | None) -> Verdict:
    exercise = plan.exercise
    assert isinstance(exercise, Estimator)
    for step, call in zip(plan.steps, record.calls, strict=False):
        if call.outcome == "stopped":
            return Verdict(exercise.id, 0.0, "stopped", [stopped_finding(plan, step, call)])
        if call.outcome == "raised":
            return Verdict(exercise.id, 0.0, "error", [error_finding(plan, step, call)])
        if len(call.parts) != 1 or call.parts[0].values.size != 1:
            mistake = "no_return" if call.detail == "None" else "return_form"
            form = Finding("form", "Return one number.", mistake, "the estimate", call.detail)
            return Verdict(exercise.id, 0.0, "failed", [form])
    if method := source.ready_made(plan, record):
        return Verdict(exercise.id, 0.0, "failed", [method])

    evidence = Evidence()
    estimates = _long_estimates(plan, record)
    value = _value_finding(plan, estimates, evidence)
    if not value and reference:
        value = _against_reference(plan, estimates, _long_estimates(plan, reference), evidence)
    if not value and (method := source.method_skipped(plan, record)):
        return Verdict(exercise.id, 0.0, "failed", [method])
    count = None if value else _count_finding(plan, record)
    stray = source.reseeded(plan, record) or source.ignores_rng(plan, record)
    score = (0.0 if value else 0.5 if count else 1.0) / (2 if stray else 1)
    findings = [finding for finding in (value, count, stray) if finding]
    if not findings:
        return Verdict(exercise.id, 1.0, "passed", [], source.tips(record), {}, evidence.p_value())
    return Verdict(exercise.id, score, "failed", findings, p_value=evidence.p_value())


def _long_estimates(plan: Plan, record: Record) -> list[float]:
    return [call.parts[0].values.item() for call in record.calls[-len(plan.cases) :]]


def _p_value(plan: Plan, case: int, estimate: float, truth: float) -> float:
    """Hoeffding's bound, which covers a share of acceptances and a mean of ratios alike."""
    assert isinstance(plan.exercise, Estimator)
    ceiling, n = plan.exercise.ceiling(**plan.cases[case]), plan.steps[case - len(plan.cases)].n
    if not (0 <= estimate <= ceiling * (1 + 1e-9) and 0 < truth <= ceiling):
        return 0.0
    return 2 * np.exp(-n * statistics.divergence(min(estimate / ceiling, 1), truth / ceiling))


def _value_finding(plan: Plan, estimates: list[float], evidence: Evidence) -> Finding | None:
    for case, estimate in enumerate(estimates):
        evidence.add("rate", _p_value(plan, case, estimate, plan.values[case]), case)
    if not evidence.rejects("rate"):
        return None
    code, text = None, "The estimate is further from the truth than chance allows."
    factors = np.divide(estimates, plan.values)
    if np.ptp(factors) < 0.03 * factors.mean():
        code = "wrong_constant"
        text = f"Every estimate is about {factors[-1]:.3g} times what it should be."
    for mistake in plan.exercise.mistakes:
        slips = [mistake.gives(**case) for case in plan.cases]
        if np.allclose(estimates, slips, rtol=0.04):
            code, text = mistake.code, mistake.message
            break
    case, cases = evidence.worst("rate").case, np.arange(1, len(estimates) + 1)
    layers = [
        pictures.series("points", "your estimate", cases, estimates),
        pictures.series("points", "exact", cases, plan.values, expected=True),
    ]
    expected = f"about {plan.values[case]:.4g} from `{plan.call_text(case)}`"
    picture = Picture("Your estimates", "case", "value", layers)
    return Finding("value", text, code, expected, f"{estimates[case]:.4g}", picture)


def _against_reference(
    plan: Plan, estimates: list[float], models: list[float], evidence: Evidence
) -> Finding | None:
    assert isinstance(plan.exercise, Estimator)
    for case, (estimate, model) in enumerate(zip(estimates, models, strict=True)):
        gap = (estimate - model) / plan.exercise.ceiling(**plan.cases[case])
        n = plan.steps[case - len(plan.cases)].n
        evidence.add("reference", 2 * np.exp(-n * gap**2), case)
    if evidence.rejects("reference"):
        return Finding("value", "The estimate differs from the reference solution's.")
    return None


def _count_finding(plan: Plan, record: Record) -> Finding | None:
    """A right value that did not come from n proposals."""
    count = len(plan.cases)
    steps, calls = plan.steps[-count:], record.calls[-count:]
    assert isinstance(plan.exercise, Estimator)
    shares = [v / plan.exercise.ceiling(**c) for v, c in zip(plan.values, plan.cases, strict=True)]
    made = np.array([call.proposals / step.n for step, call in zip(steps, calls, strict=True)])
    if 1 <= made.min() <= 4 and not np.allclose(made * shares, 1, rtol=0.05):
        return None
    expected = f"{steps[-1].n:,} proposals in `{plan.call_text(count - 1, steps[-1].n)}`"
    text = "Here n is the number of proposals to make, however many are accepted."
    if made.min() == 0:
        text = "The estimate must come from n draws of the proposal that is passed in."
    mistake = "proposals_not_draws" if made.min() >= 1 else None
    return Finding("method", text, mistake, expected, f"{calls[-1].proposals:,}")
