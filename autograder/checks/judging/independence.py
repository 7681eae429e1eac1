"""Tests that draws are independent, and no more regular than chance allows."""

import numpy as np
from scipy import stats

from autograder.checks.exercise import Plan
from autograder.checks.judging import pictures
from autograder.checks.judging.draws import Sample
from autograder.checks.judging.statistics import REGULARITY, new_evidence, test_independence
from autograder.checks.laws import as_rows
from autograder.checks.verdict import Finding
from rslab.testing.evidence import Evidence
from rslab.testing.independence import ORDER, distinct, test_order_of_ranks


def decimals(x: np.ndarray) -> int | None:
    """Return the decimal places to which all the values are rounded, or None if they are not."""
    if np.abs(x).max() > 1e6:
        return None
    return next((k for k in range(7) if np.array_equal(x, x.round(k))), None)


def copied(sample: Sample) -> bool:
    """Return whether many values recur, which sets copies apart from rounding or a point mass."""
    keys = as_rows(sample.x).sum(axis=1)
    counts = np.unique(keys[np.isfinite(keys)], return_counts=True)[1]
    return int(np.sum(counts > 1)) > 8 and len(counts) >= 40 and decimals(sample.x) is None


def dependence_finding(plan: Plan, samples: list[Sample], evidence: Evidence) -> Finding | None:
    """Test the order and the regularity of draws that fit their law, and describe any fault."""
    for sample in samples:
        test_independence(sample, evidence)
    if evidence.rejects(*ORDER):
        return sorted_finding(samples) or _order_finding(plan, samples, evidence)
    return _regularity_finding(plan, samples, evidence) if evidence.rejects(*REGULARITY) else None


def marked_dependence(plan: Plan, samples: list[Sample]) -> Finding | None:
    """Describe dependence so strong that it may be what spoils the law, or return None.

    It explains a failure, and never causes one.
    """
    if finding := sorted_finding(samples):
        return finding
    evidence = new_evidence()
    for sample in samples:
        test_order_of_ranks(as_rows(sample.long.x)[:, 0], sample.rng, evidence, sample.case)
    if evidence.rejects(*ORDER):
        return _order_finding(plan, samples, evidence)
    return _shared_choice_finding(samples[0])


def sorted_finding(samples: list[Sample]) -> Finding | None:
    """Describe draws that come back sorted, or return None."""
    x = samples[0].long.x
    for column in as_rows(x).T:
        steps = np.diff(column)
        if np.ptp(column) > 0 and (np.all(steps >= 0) or np.all(steps <= 0)):
            way = "increasing" if column[-1] > column[0] else "decreasing"
            text = f"The draws come back in {way} order, so each one tells you about the next."
            return Finding("independence", text, "sorted", picture=pictures.sequence(column))
    return None


def repeats_finding(plan: Plan, sample: Sample) -> Finding:
    """Describe draws of a continuous law that repeat."""
    return Finding(
        "independence",
        "The same values come up again and again, which independent draws from a continuous law "
        "never do.",
        "repeats",
        f"{len(sample.x):,} different values from `{plan.call_text(sample.case)}`",
        f"{len(distinct(sample.x)):,}",
        pictures.sequence(sample.long.x),
    )


def _order_finding(plan: Plan, samples: list[Sample], evidence: Evidence) -> Finding:
    test = evidence.worst(*ORDER)
    sample = samples[test.case]
    x, u = sample.long.x, sample.long_u[:, test.column]
    expected = f"independent draws from `{plan.call_text(test.case)}`"
    lag = evidence.worst("lags").detail if evidence.rejects("lags") else 1
    lagged = samples[evidence.worst("lags").case].long.x
    periodic = lag > 1 and np.array_equal(lagged[lag:], lagged[:-lag])
    if periodic or np.array_equal(x[: len(x) - 1 : 2], x[1::2]):
        text = "A block of draws is repeated. Each of the n draws needs fresh random numbers."
        return Finding("independence", text, "repeats", picture=pictures.sequence(x))
    if evidence.rejects("position") and test.detail is None:
        text = (
            "The law of a draw depends on where it stands in the output, as when each component "
            "or sign fills a block of its own, or each batch is made differently."
        )
        seen, picture = "early and late draws differ", pictures.sequence(x)
    else:
        lag = test.detail or lag
        text = "The draws are not independent: one says something about a later one."
        seen, picture = f"draw i predicts draw i + {lag}", pictures.lagged(u, lag)
    return Finding("independence", text, "dependent", expected, seen, picture)


def _regularity_finding(plan: Plan, samples: list[Sample], evidence: Evidence) -> Finding:
    sample = samples[evidence.worst(*REGULARITY).case]
    return Finding(
        "independence",
        "The draws fit too well to be independent: shares or averages come out almost exactly, "
        "where chance would make them vary. A grid, fixed counts or standardising would do that.",
        "too_even",
        f"the usual scatter around the law from `{plan.call_text(sample.case)}`",
        "almost none",
        pictures.against_law(sample),
    )


def _shared_choice_finding(sample: Sample) -> Finding | None:
    """Describe calls with equal arguments that follow different laws, or return None."""
    if len(sample.shorts) < 3:
        return None
    # Calls of one size only: a law that depends on n is another fault.
    x = np.concatenate([as_rows(result.x)[:, 0] for result in sample.shorts])
    cells = np.searchsorted(np.quantile(x, [0.05, 0.25, 0.5, 0.75, 0.95]), x)
    calls = np.split(cells, np.cumsum([len(result.x) for result in sample.shorts])[:-1])
    counts = np.array([np.bincount(call, minlength=6) for call in calls])
    counts = counts[:, counts.any(axis=0)]
    if counts.shape[1] < 2 or stats.chi2_contingency(counts).pvalue > 1e-12:
        return None
    text = (
        "Calls with the same arguments follow different laws, so the draws of one call share "
        "something, such as a random number that is drawn once for all of them."
    )
    return Finding("independence", text, "dependent", picture=pictures.against_law(sample))
