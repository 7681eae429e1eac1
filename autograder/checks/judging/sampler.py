"""Judges a sampler: its form, its law, independence and its rate."""

from dataclasses import dataclass

import numpy as np

from autograder.checks.exercise import ENOUGH, Plan, Sampler, SqueezeSampler
from autograder.checks.judging import credit, draws, independence, source, statistics
from autograder.checks.judging.accept_step import replay_accept_steps
from autograder.checks.judging.draws import CallResult, Sample
from autograder.checks.judging.evaluations import decisions_finding, waste_finding
from autograder.checks.judging.law_diagnosis import law_finding
from autograder.checks.judging.rate import Rates, rate_finding
from autograder.checks.judging.source import approximation_finding
from autograder.checks.judging.statistics import FIT, Evidence, misplaced, test_fit
from autograder.checks.judging.wording import stopped_finding
from autograder.checks.record import Record
from autograder.checks.verdict import OBSERVATIONS, Finding, Status, Verdict

# Faults that the draws show for certain, whatever else is wrong.
_SEEN_DIRECTLY = ("not_finite", "rescaled_by_max")
_IMPLY_DEPENDENCE = ("dependent", "rescaled_by_max")
_UNEXPLAINED = Finding("law", "The draws do not have the right law.")


@dataclass
class _Draws:
    """What the tests of the draws found. `samples` are without any that were copied."""

    samples: list[Sample]
    law_holds: bool
    dependence: Finding | None


def judge_sampler(
    plan: Plan, record: Record, reference: Record | None, rng: np.random.Generator, explain: bool
) -> Verdict:
    exercise = plan.exercise
    assert isinstance(exercise, Sampler)
    results, evidence = draws.read(plan, record), Evidence()
    steps = replay_accept_steps(plan, results, evidence)
    if record.calls[-1].outcome == "stopped":
        stopped = stopped_finding(plan, results[-1].step, results[-1].call)
        causes = [cause for cause in (steps.bound or steps.proposal,) if cause]
        return Verdict(exercise.id, 0.0, "stopped", [*causes, stopped])
    if ready_made := source.ready_made(plan, record):
        return Verdict(exercise.id, 0.0, "failed", [ready_made])
    form, samples = draws.form_finding(plan, results), draws.samples(plan, results, rng)
    rng_ignored, short = source.ignores_rng(plan, record), draws.falls_short(results, form)
    if len(samples) < len(plan.cases):
        assert form is not None
        return _partly_usable(exercise.id, bool(samples), form, rng_ignored)

    tested = _test_draws(plan, record, samples, evidence)
    dependence, law = tested.dependence or steps.dependence, None
    if not tested.law_holds:
        law = law_finding(plan, tested.samples, evidence, steps) if explain else _UNEXPLAINED
    bound = steps.bound
    if bound and bound.aspect == "law" and not (law and law.mistake in _SEEN_DIRECTLY):
        law = bound
    if not law and not dependence:
        law = approximation_finding(plan, samples[0], evidence)
    if not dependence and (not law or law.mistake == "outside_support"):
        law = decisions_finding(plan, samples, evidence) or law
    if not law and not dependence and reference:
        law = _against_reference(plan, samples, reference, evidence)
    if not law and (skipped := source.method_skipped(plan, record)):
        return Verdict(exercise.id, 0.0, "failed", [skipped])

    aspects = {"form": not form, "law": not law}
    if dependence or not law:  # the tests of independence take the law for granted
        aspects["independence"] = not dependence
    rate = None
    if exercise.acceptance:
        reported = all(sample.long.rate is not None for sample in samples)
        if reported:
            rates = Rates(plan, results, samples, steps.replays)
            rate = rate_finding(rates, evidence, law_holds=not (law or dependence))
        if not law and (bound or (rate and steps.proposal)):
            rate = bound or steps.proposal
        aspects["rate"] = reported and not (rate or bound)
    waste = waste_finding(plan, results, evidence, exact=not (law or bound or dependence))
    if isinstance(exercise, SqueezeSampler) and (waste or not (law or bound or dependence)):
        aspects["evaluations"] = not waste
    if rng_ignored or (dependence and dependence.aspect == "uses rng"):
        aspects["uses rng"] = False

    # A law that has its own explanation leads. Otherwise dependence may be what spoils it.
    explained = law and law.mistake and law.mistake not in OBSERVATIONS
    found = (law, dependence) if explained else (dependence, law)
    if law and law.mistake in _IMPLY_DEPENDENCE:
        found = (law, None)
    findings = [finding for finding in (form, *found, rate, waste, rng_ignored) if finding]
    status: Status = "failed" if findings else "passed"
    score = _score(tested.samples, short, aspects, rate)
    return Verdict(
        exercise.id, score, status, findings, source.tips(record), aspects, evidence.p_value()
    )


def _score(
    samples: list[Sample], short: bool, aspects: dict[str, bool], rate: Finding | None
) -> float:
    faults = {name for name, holds in aspects.items() if not holds}
    score = credit.MINOR_FAULT if "form" in faults else 1.0
    if "law" in faults:
        floor = credit.RATE_ALONE if aspects.get("rate") else 0.0
        score *= max(credit.for_wrong_law(max(map(misplaced, samples))), floor)
    # A wrong law moves even a rightly counted rate, and a missing rate is a fault of form.
    if rate and ("law" not in faults or rate.mistake):
        score *= credit.MINOR_FAULT
    if short:
        score = min(score, credit.WHOLLY_WRONG)
    score *= credit.DEPENDENT if "independence" in faults else 1
    score *= credit.WASTEFUL if "evaluations" in faults else 1
    return score * (credit.IGNORES_RNG if "uses rng" in faults else 1)


def _partly_usable(name: str, usable: bool, form: Finding, rng_ignored: Finding | None) -> Verdict:
    """Some long call raised an error, or gave too little to test."""
    score = credit.WHOLLY_WRONG * usable * (credit.IGNORES_RNG if rng_ignored else 1)
    status: Status = "error" if form.aspect == "runs" else "failed"
    return Verdict(name, score, status, [form, rng_ignored] if rng_ignored else [form])


def _test_draws(plan: Plan, record: Record, samples: list[Sample], evidence: Evidence) -> _Draws:
    dependence = None
    statistics.test_repeats(samples, evidence)
    varied = len(np.unique(samples[0].long.x[:ENOUGH])) > 1
    if varied and (dependence := source.reseeded(plan, record)):
        if dependence.mistake is None:
            dependence = independence.sorted_finding(samples) or dependence
        samples = [Sample(s.case, s.law, [s.long], s.rng) for s in samples]
    elif evidence.rejects("repeats") and independence.copied(
        sample := samples[evidence.worst("repeats").case]
    ):
        dependence = independence.repeats_finding(plan, sample)
        samples = [_without_repeats(sample) for sample in samples]

    test_fit(samples, evidence)
    outside = any(s.law.outside(s.x).any() or not np.isfinite(s.x).all() for s in samples)
    if outside or evidence.rejects(*FIT, "pairs"):
        return _Draws(samples, False, dependence or independence.marked_dependence(plan, samples))
    if not dependence:
        for sample in samples:
            statistics.test_order(sample.u[: len(sample.long.x)], sample.case, evidence)
            statistics.test_regularity(sample, evidence)
        if statistics.order_faulty(evidence):
            dependence = independence.sorted_finding(samples)
            dependence = dependence or independence.order_finding(plan, samples, evidence)
        elif evidence.rejects("too_even", "fixed_split"):
            dependence = independence.regularity_finding(plan, samples, evidence)
    return _Draws(samples, bool(dependence) or not evidence.rejects("repeats"), dependence)


def _without_repeats(sample: Sample) -> Sample:
    long = sample.long
    first = CallResult(long.step, long.call, statistics.distinct(long.x), long.rate)
    return Sample(sample.case, sample.law, [first], sample.rng)


def _against_reference(
    plan: Plan, samples: list[Sample], reference: Record, evidence: Evidence
) -> Finding | None:
    models = draws.samples(plan, draws.read(plan, reference), samples[0].rng)
    if len(models) < len(samples):
        raise ValueError(f"the reference solution of {plan.exercise.id} gives no usable draws")
    for sample, model in zip(samples, models, strict=True):
        ours, theirs = (x.reshape(len(x), -1).T for x in (sample.x, model.x))
        for column, other in zip(ours, theirs, strict=True):
            evidence.add("reference", statistics.two_sample_ks(column, other), sample.case)
    if not evidence.rejects("reference"):
        return None
    call = plan.call_text(evidence.worst("reference").case)
    return Finding("law", f"The draws from `{call}` differ from the reference solution's.")
