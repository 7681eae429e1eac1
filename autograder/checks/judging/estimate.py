"""Judges an estimate that is the mean of n bounded terms."""

import numpy as np

from autograder.checks.exercise import Estimator, Mistake, Plan, Step
from autograder.checks.judging import credit, pictures, rows, source, statistics
from autograder.checks.judging.wording import (
    NO_RETURN,
    compared,
    known_mistake,
    not_finite,
    numbers_in,
    unfinished_verdict,
)
from autograder.checks.record import Call, Record
from autograder.checks.verdict import Finding, Verdict
from rslab.testing.acceptance import interval_row
from rslab.testing.evidence import Evidence, Measure
from rslab.testing.pvalues import chernoff
from rslab.testing.rows import Row, written_apart


def judge_estimate(plan: Plan, record: Record, reference: Record | None) -> Verdict:
    """Return the verdict on an estimator: its form, value, method and use of `rng`."""
    exercise = plan.exercise
    assert isinstance(exercise, Estimator)
    forms = [_form_verdict(plan, *pair) for pair in zip(plan.steps, record.calls, strict=False)]
    if fatal := next(filter(None, forms[-len(plan.cases) :][::-1]), None):
        return fatal
    form = next((verdict.findings[0] for verdict in forms if verdict), None)
    if method := source.ready_made(plan, record):
        return Verdict(exercise.id, 0.0, "failed", [method])

    evidence = statistics.new_evidence()
    estimates = _long_estimates(plan, record)
    value = _value_finding(plan, estimates, evidence)
    if not value and reference:
        value = _against_reference(plan, estimates, _long_estimates(plan, reference), evidence)
    if not value and (method := source.method_skipped(plan, record)):
        return Verdict(exercise.id, 0.0, "failed", [method])
    count = None if value else _count_finding(plan, record)
    rng_ignored = source.reseeded(plan, record) or source.ignores_rng(plan, record)
    score = credit.MINOR_FAULT ** (bool(form) + bool(count)) * (
        credit.IGNORES_RNG if rng_ignored else 1
    )
    if value:
        errors = np.abs(np.divide(estimates, plan.values) - 1)[:, None]
        score *= credit.for_wrong_values(np.zeros(errors.shape, bool), errors)
    findings = [finding for finding in (form, value, count, rng_ignored) if finding]
    shown, p_value = _rows(plan, evidence, findings), evidence.p_value()
    if findings:
        return Verdict(exercise.id, score, "failed", findings, p_value=p_value, rows=shown)
    tips, plots = source.tips(record), [pictures.estimates(estimates, plan.values)]
    return Verdict(exercise.id, 1.0, "passed", [], tips, {}, p_value, rows=shown, pictures=plots)


def _rows(plan: Plan, evidence: Evidence, findings: list[Finding]) -> list[Row]:
    exercise, case = plan.exercise, rows.case_to_show(evidence)
    assert isinstance(exercise, Estimator)
    exact, ends = (exercise.value_name, plan.values[case]), (0.0, _ceiling_and_n(plan, case)[0])
    measure = evidence.to_show("rate", case).detail
    shown = [interval_row("estimate", measure, evidence.level_of("rate"), exact, ends)]
    if findings and not rows.is_told(f"{exact[1]:.4g}", findings):
        shown = [rows.withheld(shown[0], exact[0])]
    if evidence.tests("reference"):
        gap, level = evidence.to_show("reference", case).detail, evidence.level_of("reference")
        limit = gap.limit(level, *ends)
        seen, most = written_apart("g", 2, gap.value, limit)
        text = f"{seen} from the reference solution's estimate; fails above {most}"
        shown.append(Row("reference", text, gap.p > level, gap.value, high=limit))
    return [*shown, *rows.case_rows(plan, case)]


def _form_verdict(plan: Plan, step: Step, call: Call) -> Verdict | None:
    if unfinished := unfinished_verdict(plan, step, call):
        return unfinished
    if len(call.parts) == 1 and call.parts[0].values.size == 1:
        return None
    mistake, text = "return_form", "The result is not one number."
    if call.detail == "None":
        mistake, text = "no_return", NO_RETURN
    expected = f"one number from `{plan.call_text(step.case, step.n)}`"
    finding = Finding("form", text, mistake, expected, call.detail)
    return Verdict(plan.exercise.id, 0.0, "failed", [finding])


def _long_estimates(plan: Plan, record: Record) -> list[float]:
    return [call.parts[0].values.item() for call in record.calls[-len(plan.cases) :]]


def _ceiling_and_n(plan: Plan, case: int) -> tuple[float, int]:
    assert isinstance(plan.exercise, Estimator)
    return plan.exercise.ceiling(**plan.cases[case]), plan.steps[case - len(plan.cases)].n


def _against_truth(plan: Plan, case: int, estimate: float) -> Measure:
    """Measure an estimate against the exact value, by Hoeffding's bound.

    The bound covers a share of acceptances and a mean of ratios alike.
    """
    (ceiling, n), truth = _ceiling_and_n(plan, case), plan.values[case]

    def p_value(value: float) -> float:
        if truth > ceiling * (1 - 1e-11):  # every term is the ceiling: nothing is left to chance
            return float(abs(value / truth - 1) < 0.5 / n)
        if not (0 <= value <= ceiling * (1 + 1e-9) and 0 < truth <= ceiling):
            return 0.0
        chance = min(truth / ceiling, statistics.NEARLY_CERTAIN)
        return 2 * chernoff(min(value / ceiling, 1), chance, n)

    return Measure(estimate, n, p_value)


def _against_model(plan: Plan, case: int, gap: float) -> Measure:
    ceiling, n = _ceiling_and_n(plan, case)
    return Measure(gap, n, lambda size: float(2 * np.exp(-n * (size / ceiling) ** 2)))


def _value_finding(plan: Plan, estimates: list[float], evidence: Evidence) -> Finding | None:
    for case, estimate in enumerate(estimates):
        evidence.add_measure("rate", _against_truth(plan, case, estimate), case)
    if not evidence.rejects("rate"):
        return None
    case = evidence.worst("rate").case
    factors = np.divide(estimates, plan.values)
    code, text = None, f"The estimate is {compared(factors[case])}, further out than chance allows."
    cause = known_mistake(plan, lambda mistake: _matches(plan, estimates, mistake))
    if not np.isfinite(estimates[case]):
        code, text = "not_finite", "The estimate is {}. {}".format(*not_finite(factors[case]))
    elif cause:
        code, text = cause[0], f"{text} {cause[1]}"
    elif name := _factor_named(plan, factors):
        code, text = "wrong_constant", f"{text} In every case the factor is about `{name}`."
    elif (
        len(factors) > 1
        and factors.all()
        and np.ptp(factors) < min(0.03, abs(factors.mean() - 1) / 2)
    ):
        code, text = "wrong_constant", f"{text} The factor is about the same in every case."
    expected = f"about {plan.values[case]:.4g} from `{plan.call_text(case)}`"
    picture = pictures.estimates(estimates, plan.values)
    return Finding("value", text, code, expected, f"{estimates[case]:.4g}", picture)


def _factor_named(plan: Plan, factors: np.ndarray) -> str | None:
    """Name the argument that the estimates are multiplied or divided by, if there is one."""
    given = {name: [case[name] for case in plan.cases] for name in numbers_in(plan.cases)}
    given["n"] = [step.n for step in plan.steps[-len(plan.cases) :]]
    for name, values in given.items():
        for written, power in ((name, 1), (f"1 / {name}", -1)):
            if np.allclose(factors, np.float_power(values, power), rtol=0.04, atol=0):
                return written
    return None


def _matches(plan: Plan, estimates: list[float], mistake: Mistake) -> bool:
    mistaken = (mistake.gives(**case) for case in plan.cases)
    pairs = [pair for pair in zip(estimates, mistaken, strict=True) if pair[1] is not None]
    return bool(pairs) and all(abs(seen - value) <= 0.04 * abs(value) for seen, value in pairs)


def _against_reference(
    plan: Plan, estimates: list[float], models: list[float], evidence: Evidence
) -> Finding | None:
    for case, (estimate, model) in enumerate(zip(estimates, models, strict=True)):
        evidence.add_measure("reference", _against_model(plan, case, abs(estimate - model)), case)
    if evidence.rejects("reference"):
        return Finding("value", "The estimate differs from the reference solution's.")
    return None


def _count_finding(plan: Plan, record: Record) -> Finding | None:
    """Describe an estimate that did not come from exactly n proposals, or return None."""
    calls = list(zip(plan.steps, record.calls, strict=True))
    for step, call in calls:
        # Proposals that are drawn and never looked at do no harm.
        exact = call.proposals == step.n or call.proposals > step.n == call.evaluations
        if step.role == "long" and not exact:
            break
    else:
        return None
    text = "The estimate does not come from exactly n draws of the proposal that is passed in."
    mistake = None
    if abs(call.proposals - step.n) == 1:
        mistake = "off_by_one"
    elif len({c.proposals for s, c in calls if s.role == "short" and s.case == 0}) > 1:
        mistake = "proposals_not_draws"
        text += " Their number varies. Here n counts the proposals, however many are accepted."
    expected = f"{step.n:,} proposals in `{plan.call_text(step.case, step.n)}`"
    return Finding("method", text, mistake, expected, f"{call.proposals:,}")
