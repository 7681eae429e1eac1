"""Judges a sampler: its form, its law, independence and its rate, each for part of the credit."""

import numpy as np
from msgspec.structs import replace

from rslab.checks.exercise import Plan, Sampler
from rslab.checks.judging import draws, independence, source, statistics
from rslab.checks.judging.accept_step import Diagnosis, replayed
from rslab.checks.judging.diagnosis import law_finding
from rslab.checks.judging.draws import ENOUGH, Result, Sample
from rslab.checks.judging.evidence import FIT, Evidence
from rslab.checks.judging.fit import test_fit
from rslab.checks.judging.outcome import stopped_finding
from rslab.checks.judging.rate import rate_finding
from rslab.checks.record import Record
from rslab.checks.verdict import Finding, Status, Verdict

WEIGHTS = {"form": 0.1, "law": 0.4, "independence": 0.25, "rate": 0.25}
MOST_IF_WRONG = 0.75


# Faults that the draws show for certain, whatever else is wrong.
_SEEN_DIRECTLY = ("not_finite", "rescaled_by_max")


def judge_sampler(
    plan: Plan, record: Record, reference: Record | None, rng: np.random.Generator
) -> Verdict:
    exercise = plan.exercise
    assert isinstance(exercise, Sampler)
    results, evidence = draws.read(plan, record), Evidence()
    replays, bound, proposal = replayed(plan, results, evidence)
    if record.calls[-1].outcome == "stopped":
        cause = bound or (Finding("law", proposal[1], proposal[0]) if proposal else None)
        stopped = stopped_finding(plan, results[-1].step, results[-1].call)
        return Verdict(exercise.id, 0.0, "stopped", [cause, stopped] if cause else [stopped])
    if ready_made := source.ready_made(plan, record):
        return Verdict(exercise.id, 0.0, "failed", [ready_made])
    form, samples = draws.form_finding(results), draws.samples(plan, results, rng)
    if not samples:
        assert form is not None
        return Verdict(exercise.id, 0.0, "error" if form.aspect == "runs" else "failed", [form])

    law, dependence = _law_and_independence(plan, record, samples, evidence, proposal)
    wasteful = bound if bound and bound.aspect == "rate" and exercise.acceptance else None
    if bound and bound.aspect == "law" and not (law and law.mistake in _SEEN_DIRECTLY):
        law = bound
    if not law and not dependence and reference:
        law = _against_reference(plan, samples, reference, evidence)
    if not law and (skipped := source.method_skipped(plan, record)):
        return Verdict(exercise.id, 0.0, "failed", [skipped])

    # Draws from the wrong law earn nothing for being independent.
    aspects = {"form": not form, "law": not law, "independence": not (law or dependence)}
    rate = None
    if exercise.acceptance:
        reported = all(sample.long.rate is not None for sample in samples)
        rate = rate_finding(plan, samples, replays, evidence) if reported else None
        if wasteful and not law:
            rate = wasteful
        elif rate and proposal and not law:
            rate = replace(rate, mistake=proposal[0], text=proposal[1])
        elif rate and law and rate.mistake != "rate_made_up":
            # A wrong law upsets the rate too, so a name for that would be a guess.
            rate = replace(rate, mistake=None, text="The acceptance rate is off as well.")
        aspects["rate"] = reported and not (rate or bound)

    score = _score(aspects)
    if law and not dependence:
        del aspects["independence"]  # it was not put to the test
    stray = source.ignores_rng(plan, record)
    if stray or (dependence and dependence.aspect == "uses rng"):
        score, aspects["uses rng"] = score / 2, False
    findings = [finding for finding in (form, dependence, law, rate, stray) if finding]
    status: Status = "failed" if findings else "passed"
    tips = source.tips(record)
    return Verdict(exercise.id, score, status, findings, tips, aspects, evidence.p_value())


def _score(aspects: dict[str, bool]) -> float:
    if all(aspects.values()):
        return 1.0
    earned = sum(WEIGHTS[name] for name, right in aspects.items() if right)
    return min(earned / sum(WEIGHTS[name] for name in aspects), MOST_IF_WRONG)


def _law_and_independence(
    plan: Plan,
    record: Record,
    samples: list[Sample],
    evidence: Evidence,
    proposal: Diagnosis | None,
) -> tuple[Finding | None, Finding | None]:
    dependence = None
    independence.test_repeats(samples, evidence)
    varied = len(np.unique(samples[0].long.x[:ENOUGH])) > 1
    if varied and (dependence := source.reseeded(plan, record)):
        if dependence.mistake is None:
            dependence = independence.sorted_finding(samples) or dependence
        samples = [Sample(s.case, s.law, [s.long], s.rng) for s in samples]
    elif evidence.rejects("repeats") and _repeated_throughout(
        samples[evidence.worst("repeats").case]
    ):
        dependence = independence.repeats_finding(plan, samples[evidence.worst("repeats").case])
        samples = [_without_repeats(sample) for sample in samples]

    test_fit(samples, evidence)
    outside = any(s.law.outside(s.x).any() or not np.isfinite(s.x).all() for s in samples)
    lawful = not (outside or evidence.rejects(*FIT, "pairs"))
    if not dependence:
        # The tests of order assume the law; where that fails, ranks stand in, to explain why.
        order = evidence if lawful else Evidence()
        for sample in samples:
            u = sample.u[: len(sample.long.x)]
            independence.test_order(u if lawful else _ranks(u, sample.rng), sample.case, order)
            if lawful:
                independence.test_regularity(sample, evidence)
        if independence.order_faulty(order):
            dependence = independence.sorted_finding(samples)
            dependence = dependence or independence.order_finding(plan, samples, order)
        elif not lawful:
            dependence = independence.sorted_finding(samples)
        elif evidence.rejects("too_even", "fixed_split"):
            dependence = independence.regularity_finding(plan, samples, evidence)
    if lawful and (dependence or not evidence.rejects("repeats")):
        return None, dependence
    law = law_finding(plan, samples, evidence, proposal)
    if law.mistake in _SEEN_DIRECTLY:
        return law, dependence
    dependence = dependence or independence.shared_choice_finding(samples[0])
    if dependence:
        # Dependent draws can miss the law in any way, so a name would be a guess.
        law = replace(law, mistake=None, text="As a result or besides, the law is off too.")
    return law, dependence


def _repeated_throughout(sample: Sample) -> bool:
    """Many values recur, which tells copied draws from a pile on one value or a coarse law."""
    keys = sample.x.reshape(len(sample.x), -1).sum(axis=1)
    counts = np.unique(keys[np.isfinite(keys)], return_counts=True)[1]
    return int(np.sum(counts > 1)) > 8 and len(counts) >= 40


def _without_repeats(sample: Sample) -> Sample:
    first = Result(sample.long.step, sample.long.call, independence.distinct(sample.long.x))
    return Sample(sample.case, sample.law, [first], sample.rng)


def _ranks(u: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    order = np.stack([np.lexsort((rng.random(len(u)), column)) for column in u.T], axis=1)
    return (np.argsort(order, axis=0) + 0.5) / len(u)


def _against_reference(
    plan: Plan, samples: list[Sample], reference: Record, evidence: Evidence
) -> Finding | None:
    models = draws.samples(plan, draws.read(plan, reference), samples[0].rng)
    if not models:
        raise ValueError(f"the reference solution of {plan.exercise.id} gives no usable draws")
    for sample, model in zip(samples, models, strict=True):
        ours, theirs = (x.reshape(len(x), -1).T for x in (sample.x, model.x))
        for column, other in zip(ours, theirs, strict=True):
            evidence.add("reference", statistics.two_sample_ks(column, other), sample.case)
    if not evidence.rejects("reference"):
        return None
    call = plan.call_text(evidence.worst("reference").case)
    return Finding("law", f"The draws from `{call}` differ from the reference solution's.")
