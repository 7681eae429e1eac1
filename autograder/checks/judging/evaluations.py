"""Judges where and how often a sampler evaluated its target.

An answer may stop when it likes, so each p-value comes from a supermartingale, by Ville's
inequality, and holds for a loop or any batching.
"""

import numpy as np
from msgspec.structs import replace

from autograder.checks.exercise import Plan, SqueezeSampler
from autograder.checks.judging.draws import CallResult, Sample
from autograder.checks.laws import Continuous
from autograder.checks.verdict import Finding
from rslab.testing.evidence import Evidence, Measure
from rslab.testing.pvalues import too_few, too_many
from rslab.testing.rows import Row

SPARE = 10  # evaluations that a call may spend on trying the target out

_STAGES = 12  # of a call, at the end of each of which the gaps are measured
_EARLY = 6  # until so many evaluated points are kept, even a wrong test may reject often
_NUMBERS = 3  # in a proposal from a `Hull`, with its height
_IN_ORDER = 15  # so many draws do not keep the order of their evaluation by chance


def waste_finding(
    plan: Plan, results: list[CallResult], evidence: Evidence, *, exact: bool
) -> Finding | None:
    """Describe needless evaluations of the target, or return None.

    Unless the accept step is `exact`, apparent waste may be only a symptom of that fault.
    """
    exercise = plan.exercise
    if not isinstance(exercise, SqueezeSampler):
        return None
    results = [result for result in results if not result.step.rigged]
    costliest = _costliest(results)
    if exercise.budget is not None and costliest.call.evaluations > exercise.budget:
        finding = _over_budget(plan, costliest, exercise.budget)
        return finding if exact else replace(finding, mistake=None)
    if exercise.undecided is None:
        return None
    longs = {result.step.case: result for result in results if result.step.role == "long"}
    chances = {case: exercise.undecided(**plan.cases[case]) for case in longs}
    for case, long in longs.items():
        proposals = long.call.proposals or long.call.numbers
        if proposals and (exact or long.call.evaluations >= proposals):
            measure = _measure(long.call.evaluations, proposals, chances[case])
            evidence.add_measure("evaluations", measure, case)
    if not evidence.rejects("evaluations"):
        return None
    case = evidence.worst("evaluations").case
    return _more_than_undecided(plan, longs[case], chances[case])


def _costliest(results: list[CallResult]) -> CallResult:
    return max(results, key=lambda result: 0 if result.step.rigged else result.call.evaluations)


def _measure(evaluations: int, proposals: int, chance: float) -> Measure:
    return Measure(evaluations, proposals, lambda count: too_many(count - SPARE, proposals, chance))


def evaluation_rows(
    plan: Plan, results: list[CallResult], evidence: Evidence, case: int
) -> list[Row]:
    """Return the rows on the evaluations that `waste_finding` judged."""
    rows = []
    if (budget := getattr(plan.exercise, "budget", None)) is not None:
        most = _costliest(results).call.evaluations
        text = f"{most:,} in the costliest call; fails above {budget:,}"
        rows.append(Row("evaluations", text, most <= budget, float(most), high=float(budget)))
    if evidence.tests("evaluations"):
        measure, level = (
            evidence.to_show("evaluations", case).detail,
            evidence.level_of("evaluations"),
        )
        limit = float(int(measure.limit(level, 0, 2 * measure.n + 1000)))
        text = f"{measure.value:,} for {measure.n:,} proposals; fails above {limit:,.0f}"
        rows.append(Row("evaluations", text, measure.p > level, float(measure.value), high=limit))
    return rows


def _wasted(plan: Plan, result: CallResult, text: str, allowed: str) -> Finding:
    expected = f"{allowed} in `{plan.call_text(result.step.case, result.step.n)}`"
    seen = f"{result.call.evaluations:,}"
    return Finding("evaluations", text, "wasted_evaluations", expected, seen)


def _over_budget(plan: Plan, result: CallResult, budget: int) -> Finding:
    saw, text = _evaluated(result), "The target is evaluated at more points than the budget allows."
    if 2 * len(np.unique(saw)) < len(saw):
        text += " The same points are evaluated again and again: keep each value once you have it."
    elif result.call.evaluations >= result.step.n:
        text += " There is an evaluation for every draw, so the squeeze is saving nothing."
    else:
        text += (
            " An evaluation is needed only where the squeeze does not decide, and that becomes "
            "rare only once the evaluated points have gone into the hull."
        )
    return _wasted(plan, result, text, f"at most {budget:,} evaluations")


def _more_than_undecided(plan: Plan, result: CallResult, chance: float) -> Finding:
    call = result.call
    text = "The target is evaluated more often than the squeeze leaves a proposal undecided."
    if call.proposals and call.evaluations >= call.proposals:
        text += (
            " There is an evaluation for every proposal. Call the target only on the points that "
            "the squeeze has not accepted."
        )
    elif 3 * len(np.unique(saw := _evaluated(result))) < 2 * len(saw):
        text += " Points are evaluated more than once."
    allowed = f"evaluations at about {chance:.0%} of the proposals"
    if call.proposals:
        allowed = (
            f"about {chance * call.proposals:,.0f} evaluations for {call.proposals:,} proposals"
        )
    return _wasted(plan, result, text, allowed)


def _evaluated(result: CallResult) -> np.ndarray:
    """Return the first points at which a call evaluated the target, in order."""
    return result.call.target_saw.values.ravel() if result.call.target_saw else np.empty(0)


def decisions_finding(plan: Plan, samples: list[Sample], evidence: Evidence) -> Finding | None:
    """Describe evaluated proposals that are too seldom accepted, or too seldom rejected.

    Under an envelope that learns they are so few that a wrong test of them barely moves the law.
    But no hull is closer to the target than that of all the points evaluated so far.
    """
    exercise = plan.exercise
    if not isinstance(exercise, SqueezeSampler) or exercise.gaps is None:
        return None
    longs = [(sample, _bulk(sample)) for sample in samples if sample.case < plan.ordinary]
    kept, least_kept = np.sum([_acceptances(plan, *long) for long in longs], axis=0)
    rejected, least_rejected = np.sum([_rejections(plan, *long) for long in longs], axis=0)
    # Which calls could be read is not fixed beforehand, so each subset of them is paid for.
    for count, least in ((kept, least_kept), (rejected, least_rejected)):
        evidence.add("decisions", min(1.0, 2 ** len(longs) * too_few(count, least)))
    if not evidence.rejects("decisions"):
        return None
    if too_few(kept, least_kept) < too_few(rejected, least_rejected):
        text = (
            "The proposals at which the target is evaluated hardly ever come back as draws, so "
            "the draws follow the squeeze. One that passes the second test is a draw too."
        )
        expected = (
            f"at least about {least_kept:.0f} evaluated points among the draws of the long calls"
        )
        return Finding("law", text, "squeeze_misused", expected, f"{kept:.0f}")
    text = (
        "Too few of the proposals at which the target is evaluated are rejected, so the draws are "
        "not exact. Both tests must use one height: from one uniform, and from the hull that made "
        "the proposal."
    )
    expected = f"at least about {least_rejected:.0f} rejections in the later part of the long calls"
    return Finding("law", text, _why_too_few_rejections(plan, samples), expected, f"{rejected:.0f}")


def _why_too_few_rejections(plan: Plan, samples: list[Sample]) -> str | None:
    """Return the code of the mistake that the counts of numbers and rejections show, if any."""
    counts = []
    for sample in samples[: plan.ordinary]:
        saw = _evaluated(sample.long)
        saw = saw[~np.isin(saw, plan.cases[sample.case]["points"])]
        missing = ~np.isin(saw, sample.long.x)
        spare = sample.long.call.numbers - _NUMBERS * (len(sample.long.x) + missing.sum())
        # Those missing at the very end may be a batch's surplus.
        counts.append((np.all(missing[1:] >= missing[:-1]), spare == len(saw)))
    never, fresh = np.all(counts, axis=0)
    return "never_rejects" if never else "second_uniform" if fresh else None


def _gaps(
    plan: Plan, sample: Sample, evaluated: np.ndarray, bulk: np.ndarray
) -> tuple[float, float]:
    assert isinstance(plan.exercise, SqueezeSampler) and plan.exercise.gaps
    return plan.exercise.gaps(evaluated, bulk, **plan.cases[sample.case])


def _bulk(sample: Sample) -> np.ndarray:
    """Return the ends of the middle 98% of the law.

    In the tails there is often no squeeze, and some wrong tests decide rightly there.
    """
    assert isinstance(sample.law, Continuous)
    return sample.law.quantile([0.01, 0.99])


def _acceptances(plan: Plan, sample: Sample, bulk: np.ndarray) -> tuple[int, float]:
    """Count the evaluated points among the draws, and give that count's least mean."""
    saw = _evaluated(sample.long)
    if len(saw) < sample.long.call.evaluations:
        return 0, 0.0
    points, x = np.unique(saw), np.sort(sample.long.x)
    room = 2e-7 * np.abs(points)  # the draws may be in single precision
    among = x.searchsorted(points + room, "right") > x.searchsorted(points - room)
    return int(among.sum()), len(x) * _gaps(plan, sample, saw, bulk)[0]


def _rejections(plan: Plan, sample: Sample, bulk: np.ndarray) -> tuple[int, float]:
    """Count the evaluated points that are not among the draws, and give that count's least mean.

    An evaluated point that is returned shows how many draws came before its evaluation.
    """
    saw, x = _evaluated(sample.long), sample.long.x
    saw = saw[np.sort(np.unique(saw, return_index=True)[1])]
    places = np.flatnonzero(np.isin(x, saw))
    turns = np.flatnonzero(np.isin(saw, x[places]))
    if len(turns) < _IN_ORDER or not np.array_equal(saw[turns], x[places]):
        return 0, 0.0
    stages = np.linspace(_EARLY, len(turns) - 1, _STAGES + 1).astype(int)
    gaps = [_gaps(plan, sample, saw[: turns[stage] + 1], bulk)[1] for stage in stages[1:]]
    later = saw[turns[_EARLY] : turns[-1]]
    rejected = ~np.isin(later, saw[turns]) & (bulk[0] <= later) & (later <= bulk[1])
    return int(rejected.sum()), float(np.diff(places[stages]) @ gaps)
