"""Judges a proposal and bound that a student designed."""

import numpy as np

from rslab.checks.exercise import Design, Plan
from rslab.checks.judging import pictures, statistics
from rslab.checks.judging.evidence import Evidence
from rslab.checks.judging.outcome import error_finding, stopped_finding
from rslab.checks.record import Record
from rslab.checks.verdict import Finding, Verdict

QUADRATURE = 2e-3  # allowed for in integrals of a density that is known only on a grid


def judge_design(plan: Plan, record: Record) -> Verdict:
    exercise, step, call = plan.exercise, plan.steps[0], record.calls[0]
    assert isinstance(exercise, Design)

    def failed(finding: Finding, score: float = 0.0) -> Verdict:
        return Verdict(exercise.id, score, "failed", [finding])

    if call.outcome == "stopped":
        return Verdict(exercise.id, 0.0, "stopped", [stopped_finding(plan, step, call)])
    if call.outcome == "raised":
        return Verdict(exercise.id, 0.0, "error", [error_finding(plan, step, call)])
    x, parts = exercise.grid, [part.values.ravel() for part in call.parts]
    if len(parts) != 3 or parts[0].size != 1 or parts[1].size != x.size or parts[2].size < 1000:
        expected = "`(proposal, M)` in that order, with a `.pdf` and `.rvs` that take arrays"
        mistake = "no_return" if call.detail == "None" else "return_form"
        return failed(
            Finding("form", "The result has the wrong form.", mistake, expected, call.detail)
        )
    (M,), q, draws = parts
    if not (np.isfinite(M) and np.isfinite(q).all() and np.isfinite(draws).all()):
        return failed(Finding("form", "M, the density or a draw is not finite.", "not_finite"))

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
        text = "The proposal's `pdf` is not a density."
        area = f"area {cdf[-1]:.4g}"
        return failed(Finding("proposal", text, "proposal_inconsistent", "area 1", area, picture))
    evidence = Evidence()
    evidence.add("ks", statistics.ks(np.interp(draws, x, cdf), slack=2 * QUADRATURE))
    if evidence.rejects():
        text = "The proposal's `rvs` does not draw from its own `pdf`."
        return failed(Finding("proposal", text, "proposal_inconsistent"))
    # The slack lets through a bound that was found on a coarser grid than this one.
    uncovered = p > M * q * (1 + 1e-3) + 1e-290
    if uncovered.any():
        at = np.flatnonzero(uncovered)[np.argmax((p - M * q)[uncovered])]
        text = "The envelope does not cover the target, so the draws would have the wrong law."
        expected, seen = f"M q(x) ≥ {p[at]:.4g} at x = {x[at]:.4g}", f"{M * q[at]:.4g}"
        return failed(Finding("envelope", text, "envelope_fails", expected, seen, picture))
    acceptance = float(exercise.area / M)
    if acceptance >= exercise.full_marks_at:
        tips = [f"Your envelope accepts {acceptance:.1%} of its proposals."]
        return Verdict(exercise.id, 1.0, "passed", tips=tips, p_value=evidence.p_value())
    text = "The envelope is valid, but wasteful. Close the gap between it and the target."
    loose = 1.02 * np.max(p[q > 0] / q[q > 0]) < M
    if loose:
        text += " Even for this proposal, a smaller M would do."
    expected = f"acceptance of {exercise.full_marks_at:.0%} or more, for full marks"
    code = "bound_too_large" if loose else None
    finding = Finding("acceptance", text, code, expected, f"{acceptance:.1%}", picture)
    return failed(finding, min(acceptance / exercise.full_marks_at, 0.99))
