"""Judges a proposal and bound that a student designed."""

import numpy as np

from autograder.checks.exercise import Design, Plan
from autograder.checks.judging import credit, pictures, statistics
from autograder.checks.judging.statistics import Evidence
from autograder.checks.judging.wording import error_finding, not_finite, percent, stopped_finding
from autograder.checks.record import Record
from autograder.checks.verdict import Finding, Verdict

QUADRATURE = 2e-3  # allowed for in integrals of a density that is known only on a grid
SHORTFALL = 1e-4  # lets through a bound that was found on another fine grid


def judge_design(plan: Plan, record: Record) -> Verdict:
    verdict = _judge_envelope(plan, record)
    if not verdict.score or record.calls[0].parts[3].values.all():
        return verdict
    text = (
        "The proposal's `rvs` gives different draws for the same `random_state`. That halves the "
        "credit. Take all its random numbers from `random_state`."
    )
    findings = [*verdict.findings, Finding("uses rng", text, "ignores_rng")]
    return Verdict(verdict.exercise, verdict.score * credit.IGNORES_RNG, "failed", findings)


def _judge_envelope(plan: Plan, record: Record) -> Verdict:
    exercise, step, call = plan.exercise, plan.steps[0], record.calls[0]
    assert isinstance(exercise, Design)

    def failed(finding: Finding, score: float = 0.0) -> Verdict:
        return Verdict(exercise.id, score, "failed", [finding])

    if call.outcome == "stopped":
        return Verdict(exercise.id, 0.0, "stopped", [stopped_finding(plan, step, call)])
    if call.outcome == "raised":
        return Verdict(exercise.id, 0.0, "error", [error_finding(plan, step, call)])
    x, parts = exercise.grid, [part.values.ravel() for part in call.parts]
    if len(parts) == 4 and parts[2].size < 1000:
        text = "The proposal's `rvs` does not give as many draws as its `size` asks for."
        return failed(Finding("form", text, "return_form", "thousands", f"{parts[2].size}"))
    if len(parts) != 4 or parts[0].size != 1 or parts[1].size != x.size:
        expected = "`(proposal, M)` in that order, where the proposal has `.pdf` and `.rvs`"
        mistake = "no_return" if call.detail == "None" else "return_form"
        return failed(
            Finding("form", "The result has the wrong form.", mistake, expected, call.detail)
        )
    (M,), q, draws, _ = parts
    for name, values in (
        ("M", M),
        ("The proposal's density", q),
        ("A draw of the proposal", draws),
    ):
        if not np.isfinite(values).all():
            what, origin = not_finite(values)
            where = f" at x = {min(x[~np.isfinite(q)], key=abs):.4g}" if values is q else ""
            return failed(Finding("form", f"{name} is {what}{where}. {origin}", "not_finite"))

    p = plan.cases[0]["target"](x)
    shown = np.flatnonzero(p > 1e-9 * p.max())[::20]
    picture = pictures.curves(
        "The target and your envelope",
        "density",
        x[shown],
        "target",
        p[shown],
        envelope=M * q[shown],
    )
    cdf = np.concatenate([[0], np.cumsum(np.diff(x) * (q[1:] + q[:-1]) / 2)])
    if abs(cdf[-1] - 1) > QUADRATURE or q.min() < 0:
        fault = "it is negative in places" if q.min() < 0 else "the area under it is not 1"
        text = f"The proposal's `pdf` is not a density: {fault}."
        area = f"area {cdf[-1]:.4g}"
        return failed(Finding("proposal", text, "proposal_inconsistent", "area 1", area, picture))
    evidence = Evidence()
    evidence.add("ks", statistics.ks(np.interp(draws, x, cdf), slack=2 * QUADRATURE))
    if evidence.rejects():
        text = "The proposal's `rvs` does not draw from its own `pdf`."
        return failed(Finding("proposal", text, "proposal_inconsistent"))
    uncovered = p > M * q * (1 + SHORTFALL) + 1e-290
    if uncovered.any():
        at = np.flatnonzero(uncovered)[np.argmax((p - M * q)[uncovered])]
        text = "The envelope does not cover the target, so the draws would have the wrong law."
        if (worst := 1 - np.min(M * q[uncovered] / p[uncovered])) < 0.02:
            text = f"The envelope only just fails to cover the target, by up to {percent(worst)}."
        elif p[uncovered].max() < 1e-3 * p.max():
            text += " It fails only in a tail, where a plot would not show it."
        expected, seen = f"M q(x) ≥ {p[at]:.6g} at x = {x[at]:.4g}", f"{M * q[at]:.6g}"
        return failed(Finding("envelope", text, "envelope_fails", expected, seen, picture))
    acceptance = float(exercise.area / M)
    if acceptance >= exercise.full_marks_at:
        tips = [f"Your envelope accepts {acceptance:.1%} of its proposals."]
        return Verdict(exercise.id, 1.0, "passed", tips=tips, p_value=evidence.p_value())
    text = (
        "The envelope accepts too few proposals for full marks: it lies too far above the target."
    )
    loose = 1.02 * np.max(p[q > 0] / q[q > 0]) < M
    if loose:
        text += " Even for this proposal, a smaller M would do."
    expected = f"acceptance of {exercise.full_marks_at:.0%} or more, for full marks"
    code = "bound_too_large" if loose else None
    finding = Finding("acceptance", text, code, expected, f"{acceptance:.1%}", picture)
    return failed(finding, min(acceptance / exercise.full_marks_at, 0.99))
