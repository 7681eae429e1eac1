"""Judges a sampler: its form, its law, independence and its rate."""

from dataclasses import dataclass, field, replace

import numpy as np

from autograder.checks.exercise import ENOUGH, Plan, SqueezeSampler
from autograder.checks.judging import (
    credit,
    draws,
    independence,
    pictures,
    rows,
    source,
    statistics,
)
from autograder.checks.judging.accept_step import AcceptSteps, replay_accept_steps
from autograder.checks.judging.draws import CallResult, Sample
from autograder.checks.judging.evaluations import decisions_finding, evaluation_rows, waste_finding
from autograder.checks.judging.law_diagnosis import law_finding
from autograder.checks.judging.rate import Rates, rate_finding
from autograder.checks.judging.statistics import FIT, impossible, misplaced, new_evidence
from autograder.checks.judging.wording import stopped_finding
from autograder.checks.record import Record
from autograder.checks.verdict import OBSERVATIONS, Finding, Status, Verdict
from rslab.testing.evidence import Evidence
from rslab.testing.independence import distinct
from rslab.testing.picture import Picture
from rslab.testing.rows import Row

# Faults that the draws show for certain, whatever else is wrong.
_SEEN_DIRECTLY = ("not_finite", "rescaled_by_max")
_IMPLY_DEPENDENCE = ("dependent", "rescaled_by_max")
_UNEXPLAINED = Finding("law", "The draws do not have the right law.")


def judge_sampler(
    plan: Plan, record: Record, reference: Record | None, rng: np.random.Generator, explain: bool
) -> Verdict:
    """Return the verdict on a sampler, by the steps that docs/marking.md describes."""
    name, results, evidence = plan.exercise.id, draws.read(plan, record), new_evidence()
    replayed = replay_accept_steps(plan, results, evidence)
    if record.calls[-1].outcome == "stopped":
        stopped = stopped_finding(plan, results[-1].step, results[-1].call)
        cause = replayed.bound or replayed.proposal
        return Verdict(name, 0.0, "stopped", [cause, stopped] if cause else [stopped])
    if ready_made := source.ready_made(plan, record):
        return Verdict(name, 0.0, "failed", [ready_made])

    review = _Review(plan, record, results, draws.samples(plan, results, rng), replayed, evidence)
    review.form = draws.form_finding(plan, results)
    review.rng_ignored = source.ignores_rng(plan, record)
    if len(review.samples) < len(plan.cases):
        return review.verdict_on_too_few_draws()

    review.judge_copies()
    review.judge_law_and_independence(explain)
    review.judge_exactness(reference)
    if not review.law and (skipped := source.method_skipped(plan, record)):
        return Verdict(name, 0.0, "failed", [skipped])
    review.judge_rate()
    review.waste = waste_finding(plan, results, evidence, exact=review.is_exact)
    return review.verdict(compared=reference is not None)


@dataclass
class _Review:
    """A sampler's draws, and the fault found so far in each aspect of them."""

    plan: Plan
    record: Record
    results: list[CallResult]
    samples: list[Sample]
    replayed: AcceptSteps
    evidence: Evidence
    uncopied: list[Sample] = field(init=False)  # the samples without any copied draws

    form: Finding | None = None
    law: Finding | None = None
    dependence: Finding | None = None
    rate: Finding | None = None
    waste: Finding | None = None
    rng_ignored: Finding | None = None

    @property
    def is_exact(self) -> bool:
        return not (self.law or self.dependence or self.replayed.bound)

    @property
    def reports_rate(self) -> bool:
        return all(sample.long.rate is not None for sample in self.samples)

    def judge_copies(self) -> None:
        """Find calls or draws that repeat, and set them aside so that the law can be tested."""
        samples = self.uncopied = self.samples
        statistics.test_repeats(samples, self.evidence)
        varied = len(np.unique(samples[0].long.x[:ENOUGH])) > 1
        if varied and (reseeded := source.reseeded(self.plan, self.record)):
            in_order = None if reseeded.mistake else independence.sorted_finding(samples)
            self.dependence = in_order or reseeded
            self.uncopied = [replace(sample, results=[sample.long]) for sample in samples]
        elif self.evidence.rejects("repeats"):
            worst = samples[self.evidence.worst("repeats").case]
            if independence.copied(worst):
                self.dependence = independence.repeats_finding(self.plan, worst)
                self.uncopied = [_without_repeats(sample) for sample in samples]

    def judge_law_and_independence(self, explain: bool) -> None:
        """Test the law and then, if it holds, independence. Add what the replay showed."""
        plan, samples, evidence = self.plan, self.uncopied, self.evidence
        statistics.test_fit(samples, evidence)
        if wrong := any(impossible(s).any() for s in samples) or evidence.rejects(*FIT, "pairs"):
            self.dependence = self.dependence or independence.marked_dependence(plan, samples)
        elif not self.dependence:
            self.dependence = independence.dependence_finding(plan, samples, evidence)
            # Ties that no dependence explains are a fault of the law.
            wrong = not self.dependence and evidence.rejects("repeats")
        if wrong:
            self.law = _UNEXPLAINED
            if explain:
                self.law = law_finding(plan, samples, evidence, self.replayed)

        self.dependence = self.dependence or self.replayed.dependence
        bound, seen_directly = self.replayed.bound, self.law and self.law.mistake in _SEEN_DIRECTLY
        if bound and bound.aspect == "law" and not seen_directly:
            self.law = bound

    def judge_exactness(self, reference: Record | None) -> None:
        """Look for faults of the law that are too slight for the tests of fit."""
        plan, samples, evidence = self.plan, self.samples, self.evidence
        if self.dependence:
            return
        self.law = self.law or source.approximation_finding(plan, samples[0], evidence)
        if not self.law or self.law.mistake == "outside_support":
            self.law = decisions_finding(plan, samples, evidence) or self.law
        if not self.law and reference:
            self.law = _against_reference(plan, samples, reference, evidence)

    def judge_rate(self) -> None:
        """Test the reported rate. Beside a right law, the replay may know why it is off."""
        if not self.plan.rated:
            return
        replayed = self.replayed
        if self.reports_rate:
            rates = Rates(self.plan, self.results, self.samples, replayed.replays)
            law_holds = not (self.law or self.dependence)
            self.rate = rate_finding(rates, self.evidence, law_holds=law_holds)
        if not self.law and (replayed.bound or (self.rate and replayed.proposal)):
            self.rate = replayed.bound or replayed.proposal

    def verdict(self, compared: bool) -> Verdict:
        """Return the verdict. `compared` says that there was a reference solution."""
        aspects, findings = self._aspects(), self._findings()
        status: Status = "failed" if findings else "passed"
        score, tips = self._score(aspects), source.tips(self.record)
        p_value = self.evidence.p_value()
        shown = self._rows(findings, compared)
        return Verdict(
            self.plan.exercise.id,
            score,
            status,
            findings,
            tips,
            aspects,
            p_value,
            rows=shown,
            pictures=[] if findings else self._pictures(shown[0]),
        )

    def _rows(self, findings: list[Finding], compared: bool) -> list[Row]:
        plan, evidence = self.plan, self.evidence
        case = rows.case_to_show(evidence)
        return [
            *rows.law_rows(self.uncopied, evidence, case),
            *rows.acceptance_rows(plan, evidence, case, findings),
            *evaluation_rows(plan, self.results, evidence, case),
            *([rows.reference_row(evidence, case)] if compared else []),
            *rows.case_rows(plan, case),
        ]

    def _pictures(self, law_row: Row) -> list[Picture]:
        test = self.evidence.to_show("ks")
        return pictures.of_right_draws(self.samples[test.case], test.column, law_row.high or 1.0)

    def verdict_on_too_few_draws(self) -> Verdict:
        """Return the verdict when some long call raised an error, or gave too little to test."""
        assert self.form is not None
        score = credit.WHOLLY_WRONG if self.samples else 0.0
        score *= credit.IGNORES_RNG if self.rng_ignored else 1
        status: Status = "error" if self.form.aspect == "runs" else "failed"
        return Verdict(self.plan.exercise.id, score, status, self._findings())

    def _aspects(self) -> dict[str, bool]:
        """Return whether each aspect is right, leaving out those that could not be judged."""
        aspects = {"form": not self.form, "law": not self.law}
        if self.dependence or not self.law:  # the tests of independence take the law for granted
            aspects["independence"] = not self.dependence
        if self.plan.rated:
            aspects["rate"] = self.reports_rate and not (self.rate or self.replayed.bound)
        if isinstance(self.plan.exercise, SqueezeSampler) and (self.waste or self.is_exact):
            aspects["evaluations"] = not self.waste
        if self.rng_ignored or (self.dependence and self.dependence.aspect == "uses rng"):
            aspects["uses rng"] = False
        return aspects

    def _findings(self) -> list[Finding]:
        """List the faults in the order in which a student should read them."""
        cause = self.law and self.law.mistake
        if cause in _IMPLY_DEPENDENCE:
            of_draws = [self.law]
        elif cause and cause not in OBSERVATIONS:
            of_draws = [self.law, self.dependence]
        else:  # dependence may be what spoils a law that has no explanation of its own
            of_draws = [self.dependence, self.law]
        return list(filter(None, [self.form, *of_draws, self.rate, self.waste, self.rng_ignored]))

    def _score(self, aspects: dict[str, bool]) -> float:
        score = credit.MINOR_FAULT if self.form else 1.0
        if self.law:
            floor = credit.RATE_ALONE if aspects.get("rate") else 0.0
            score *= max(credit.for_wrong_law(max(map(misplaced, self.uncopied))), floor)
        # A wrong law moves even a rightly counted rate, and a missing rate is a fault of form.
        if self.rate and (not self.law or self.rate.mistake):
            score *= credit.MINOR_FAULT
        if draws.falls_short(self.results, self.form):
            score = min(score, credit.WHOLLY_WRONG)
        score *= credit.DEPENDENT if self.dependence else 1
        score *= credit.WASTEFUL if self.waste else 1
        return score * (credit.IGNORES_RNG if "uses rng" in aspects else 1)


def _without_repeats(sample: Sample) -> Sample:
    return replace(sample, results=[replace(sample.long, x=distinct(sample.long.x))])


def _against_reference(
    plan: Plan, samples: list[Sample], reference: Record, evidence: Evidence
) -> Finding | None:
    models = draws.samples(plan, draws.read(plan, reference), samples[0].rng)
    if len(models) < len(samples):
        raise ValueError(f"the reference solution of {plan.exercise.id} gives no usable draws")
    statistics.test_same_law(samples, models, evidence)
    if not evidence.rejects("reference"):
        return None
    call = plan.call_text(evidence.worst("reference").case)
    return Finding("law", f"The draws from `{call}` differ from the reference solution's.")
