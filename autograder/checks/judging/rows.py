"""The rows of evidence under a sampler's verdict. They quote the tests that were made."""

from msgspec.structs import replace

from autograder.checks.exercise import Plan, short
from autograder.checks.judging.draws import Sample
from autograder.checks.judging.statistics import TEST_FAMILIES, impossible
from autograder.checks.verdict import Finding, Verdict
from rslab.testing.acceptance import interval_row
from rslab.testing.evidence import Evidence
from rslab.testing.fit import distance_row, fit_rows, impossible_row
from rslab.testing.independence import independence_row
from rslab.testing.rows import Row

_INEXACT = {
    "inversion": "the draws keep the order of their random numbers, but not the ranks",
    "decisions": "the evaluated proposals are not kept and rejected as they should be",
}
_MISCOUNTED = {
    "constant_rate": "the rate never varies",
    "rate": "the cases together are off",
}
# The rows that can account for a finding on each aspect. The first names a row made for it.
_ROWS_ON = {
    "law": ("exactness", "law", "shape", "support", "independence", "reference"),
    "rate": ("rate", "acceptance"),
    "value": ("value", "estimate", "reference"),
    "runs": ("runs", "value"),
    "form": ("form", "value"),
}


def case_to_show(evidence: Evidence) -> int:
    """Return the case whose figures are shown: the first, unless another fails."""
    failing = next(filter(evidence.rejects, TEST_FAMILIES), None)
    return max(evidence.worst(failing).case, 0) if failing else 0


def law_rows(samples: list[Sample], evidence: Evidence, case: int) -> list[Row]:
    """Return the rows on the law of the draws and on their independence."""
    rows = [*fit_rows(evidence, case)]
    law, column = samples[case].law, evidence.to_show("ks", case).column
    if law.shape:
        rows[0] = replace(
            rows[0], text=rows[0].text.replace(" on ", f" in {law.names[column]}, on ")
        )
    if sample := next((sample for sample in samples if impossible(sample).any()), None):
        draws = sample.x[impossible(sample)]
        rows.insert(0, impossible_row(len(draws), len(sample.x), short(draws[0])))
    inexact = evidence.failing_row("exactness", _INEXACT)
    return [*rows, *filter(None, [inexact]), independence_row(evidence)]


def acceptance_rows(
    plan: Plan, evidence: Evidence, case: int, findings: list[Finding]
) -> list[Row]:
    """Return the rows on the reported rate, or none if it could not be tested."""
    if not evidence.tests("rate"):
        return []
    test = evidence.to_show("rate", case)
    exact = plan.acceptance_name(test.case), plan.acceptances[test.case]
    row = interval_row("acceptance", test.detail, evidence.level_of("rate"), exact, (1e-12, 1.0))
    if findings and not (plan.bound_is_given or is_told(f"{exact[1]:.4f}", findings)):
        row = withheld(row, exact[0])
    if test.case != case:
        row = replace(row, text=f"{row.text}, in another case")
    other = evidence.failing_row("rate", _MISCOUNTED) if row.passed else None
    return [row, *filter(None, [other])]


def is_told(figure: str, findings: list[Finding]) -> bool:
    """Return whether the findings already give a figure as the one expected."""
    return any(f" {figure}" in finding.expected for finding in findings)


def withheld(row: Row, name: str) -> Row:
    """Reword the row of a figure so that it does not give away the exact one, called `name`."""
    how = "as near {} as chance allows" if row.passed else "further from {} than chance allows"
    return Row(row.name, f"{row.text.partition(',')[0]}, {how.format(name)}", row.passed, row.value)


def reference_row(evidence: Evidence, case: int) -> Row:
    """Return the row of the comparison with the reference solution's draws."""
    if not evidence.tests("reference"):
        return Row("reference", "not compared, since the draws have already failed")
    measure = evidence.to_show("reference", case).detail
    draws = f"from the reference solution, on {measure.n:,} draws"
    return distance_row("reference", measure, evidence.level_of("reference"), draws)


def case_rows(plan: Plan, case: int) -> list[Row]:
    """Return a row that says which case the figures are from, if there are several."""
    if len(plan.cases) < 2:
        return []
    return [Row("case", f"one of {len(plan.cases)} tested: {plan.arguments_text(case)}")]


def with_every_fault_in_a_row(verdict: Verdict) -> Verdict:
    """Add a failing row for each fault that no figure shows, so that rows and verdict agree."""
    if not verdict.rows:
        return verdict
    failing, added = {row.name for row in verdict.rows if not row.passed}, {}
    for finding in verdict.findings:
        names = _ROWS_ON.get(finding.aspect, (finding.aspect,))
        if failing.isdisjoint(names):
            added[names[0]] = Row(names[0], "not right, for the reason given above", False)
    return replace(
        verdict, rows=[*added.values(), *(r for r in verdict.rows if r.name not in added)]
    )
