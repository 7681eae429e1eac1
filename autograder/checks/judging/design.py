"""Judges a proposal and bound that a student designed."""

import numpy as np

from autograder.checks.densities import GivenTarget
from autograder.checks.exercise import Design, Plan
from autograder.checks.judging import credit, pictures, statistics
from autograder.checks.judging.wording import not_finite, percent, unfinished_verdict
from autograder.checks.record import Call, Record
from autograder.checks.verdict import Finding, Verdict
from rslab.testing.fit import distance_row, ks
from rslab.testing.rows import Row, written_apart

QUADRATURE = 2e-3  # allowed for in integrals of a density that is known only on a grid
SHORTFALL = 1e-4  # lets through a bound that was found on another fine grid


def judge_design(plan: Plan, record: Record) -> Verdict:
    """Return the verdict on a `(proposal, M)`: its form, proposal, cover and acceptance."""
    (call,) = record.calls
    if unfinished := unfinished_verdict(plan, plan.steps[0], call):
        return unfinished
    assert isinstance(plan.exercise, Design)
    if form := _form_finding(plan.exercise.grid, call):
        return Verdict(plan.exercise.id, 0.0, "failed", [form])
    (M,), q, draws, repeatable = (part.values.ravel() for part in call.parts)
    verdict = _judge_envelope(plan.exercise, plan.cases[0]["target"], M, q, draws)
    if not verdict.score or repeatable.all():
        return verdict
    text = (
        "The proposal's `rvs` gives different draws for the same `random_state`. That halves the "
        "credit. Take all its random numbers from `random_state`."
    )
    findings = [*verdict.findings, Finding("uses rng", text, "ignores_rng")]
    score = verdict.score * credit.IGNORES_RNG
    return Verdict(verdict.exercise, score, "failed", findings, rows=verdict.rows)


def _form_finding(x: np.ndarray, call: Call) -> Finding | None:
    parts = [part.values.ravel() for part in call.parts]
    if len(parts) == 4 and parts[2].size < 1000:
        text = "The proposal's `rvs` does not give as many draws as its `size` asks for."
        return Finding("form", text, "return_form", "thousands", f"{parts[2].size}")
    if len(parts) != 4 or parts[0].size != 1 or parts[1].size != x.size:
        expected = "`(proposal, M)` in that order, where the proposal has `.pdf` and `.rvs`"
        mistake = "no_return" if call.detail == "None" else "return_form"
        return Finding("form", "The result has the wrong form.", mistake, expected, call.detail)
    names, q = ("M", "The proposal's density", "A draw of the proposal"), parts[1]
    for name, values in zip(names, parts[:3], strict=True):
        if not np.isfinite(values).all():
            what, origin = not_finite(values)
            where = f" at x = {min(x[~np.isfinite(q)], key=abs):.4g}" if values is q else ""
            return Finding("form", f"{name} is {what}{where}. {origin}", "not_finite")
    return None


def _judge_envelope(
    exercise: Design, target: GivenTarget, M: float, q: np.ndarray, draws: np.ndarray
) -> Verdict:
    """Judge an envelope M q, where `q` is the proposal's density on the exercise's grid."""

    rows: list[Row] = []

    def failed(finding: Finding, score: float = 0.0) -> Verdict:
        return Verdict(exercise.id, score, "failed", [finding], rows=rows)

    x = exercise.grid
    p = target(x)
    shown = np.flatnonzero(p > 1e-9 * p.max())[::20]
    title, envelope = "The target and your envelope", M * q[shown]
    picture = pictures.curves(title, "density", x[shown], "target", p[shown], envelope=envelope)
    cdf = np.concatenate([[0], np.cumsum(np.diff(x) * (q[1:] + q[:-1]) / 2)])
    if abs(cdf[-1] - 1) > QUADRATURE or q.min() < 0:
        fault = "it is negative in places" if q.min() < 0 else "the area under it is not 1"
        text = f"The proposal's `pdf` is not a density: {fault}."
        area = f"area {cdf[-1]:.4g}"
        return failed(Finding("proposal", text, "proposal_inconsistent", "area 1", area, picture))
    evidence, distance = statistics.new_evidence(), ks(np.interp(draws, x, cdf), 2 * QUADRATURE)
    evidence.add_measure("ks", distance)
    rows.append(distance_row("proposal", distance, evidence.level_of("ks")))
    if evidence.rejects():
        text = "The proposal's `rvs` does not draw from its own `pdf`."
        return failed(Finding("proposal", text, "proposal_inconsistent"))
    uncovered = p > M * q * (1 + SHORTFALL) + 1e-290
    # Not how far M q clears the target, which would give away the least M.
    count = int(uncovered.sum())
    where = f"below the target at {count:,} of" if count else "covers the target at all"
    rows.append(Row("envelope", f"{where} {len(x):,} points", not count, float(count), high=0.0))
    if count:
        at = np.flatnonzero(uncovered)[np.argmax((p - M * q)[uncovered])]
        text = "The envelope does not cover the target, so the draws would have the wrong law."
        if (worst := 1 - np.min(M * q[uncovered] / p[uncovered])) < 0.02:
            text = f"The envelope only just fails to cover the target, by up to {percent(worst)}."
        elif p[uncovered].max() < 1e-3 * p.max():
            text += " It fails only in a tail, where a plot would not show it."
        expected, seen = f"M q(x) ≥ {p[at]:.6g} at x = {x[at]:.4g}", f"{M * q[at]:.6g}"
        return failed(Finding("envelope", text, "envelope_fails", expected, seen, picture))
    acceptance = float(exercise.area / M)
    enough = acceptance >= exercise.full_marks_at
    text = "Z/M = {}; full marks from {}".format(
        *written_apart("f", 4, acceptance, exercise.full_marks_at)
    )
    rows.append(Row("acceptance", text, enough, acceptance, low=exercise.full_marks_at))
    if enough:
        tips, p_value = (
            [f"Your envelope accepts {acceptance:.1%} of its proposals."],
            evidence.p_value(),
        )
        return Verdict(
            exercise.id, 1.0, "passed", [], tips, {}, p_value, rows=rows, pictures=[picture]
        )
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
