"""Catches approximate methods by how the draws follow from the random numbers.

Their laws can be too near the right one for any test of the draws alone.
"""

import numpy as np

from autograder.checks.densities import FAMILIES
from autograder.checks.exercise import Plan
from autograder.checks.judging.draws import Sample
from autograder.checks.judging.evidence import Evidence
from autograder.checks.judging.wording import percent
from autograder.checks.laws import Continuous, Joint
from autograder.checks.verdict import Finding


def approximation_finding(plan: Plan, sample: Sample, evidence: Evidence) -> Finding | None:
    return _sum_of_uniforms(plan, sample) or _inexact_inversion(plan, sample, evidence)


def _sum_of_uniforms(plan: Plan, sample: Sample) -> Finding | None:
    """Draws that are linear in a fixed number of uniforms are bounded.

    However the uniforms are laid out, their total is then linear in the total of the draws.
    """
    law, calls = sample.law, [result for result in sample.shorts if not result.fault]
    width = int(np.prod(law.shape))
    if law.discrete or len(calls) < width + 4 or len({r.call.numbers for r in calls}) > 1:
        return None
    n = calls[0].step.n
    terms, spare = divmod(calls[0].call.numbers, n * width)
    totals = np.array([result.call.uniform_total for result in calls])
    sums = np.array([result.x.reshape(n, width).sum(axis=0) for result in calls])
    if terms < 2 or spare or not np.isfinite([*totals, *sums.flat]).all() or not np.ptp(totals):
        return None
    totals, sums = totals - totals.mean(), sums - sums.mean(axis=0)
    slopes = np.linalg.lstsq(sums, totals)[0]
    if np.abs(sums @ slopes - totals).max() > 1e-8 * np.ptp(totals):
        return None
    if isinstance(law, Continuous):
        # Some laws, such as a triangle, are sums of uniforms. They end where the sum does.
        reach = 2 * np.sqrt(terms) * sample.x.std()
        below, above = law.cdf(sample.x.mean() + np.array([-reach, reach]))
        if below == 0 and above == 1:
            return None
    elif isinstance(law, Joint) and law.inside:
        return None
    text = (
        f"The draws are sums of {terms} uniforms, shifted and scaled. Such a sum is bounded and "
        "the target is not, so they only approximate its law. Use an exact method."
    )
    expected = f"exact draws from `{plan.call_text(sample.case)}`"
    return Finding("law", text, "approximate", expected, "an approximation")


def _inexact_inversion(plan: Plan, sample: Sample, evidence: Evidence) -> Finding | None:
    """If draws keep the order of the numbers that made them, they must keep their ranks too.

    Where an exact method moves a number's rank by `gap`, a share `gap` of all numbers must change
    places with it, and each of the other draws would have had to miss that share.
    """
    streams, x = sample.long.call.streams, sample.long.x
    if not isinstance(sample.law, Continuous) or len(streams) != 1 or streams[0].family == "other":
        return None
    source = streams[0].standard.values
    if source.shape != x.shape:
        return None
    order = np.argsort(source)
    ranks, u = FAMILIES[streams[0].family].cdf(source[order]), sample.u[order, 0]
    if u[0] > u[-1]:
        u = 1 - u
    gap = float(np.abs(u - ranks).max()) if np.all(np.diff(u) > -1e-12) else 0.0
    evidence.add("inversion", len(x) * (1 - gap) ** (len(x) - 1), sample.case)
    if not evidence.rejects("inversion"):
        return None
    text = (
        "The draws are very close to the right law, but not exact. Each is made from one random "
        f"number, by a formula that misplaces up to {percent(gap)} of the probability."
    )
    expected = f"exact draws from `{plan.call_text(sample.case)}`"
    return Finding("law", text, "approximate", expected, "an approximation")
