"""Finds the gaps in the checks: small edits of right answers that still pass."""

import math
import random
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import msgspec
from tqdm import tqdm

from autograder.hints.listing import Listing
from autograder.hints.mutations import mutations
from autograder.hints.source import Program, Unreadable, program_of
from autograder.hints.worker import Busy, Failed, Lost, Worker
from autograder.instructor.audit.equivalents import Equivalent
from autograder.instructor.audit.subjects import REFERENCE, Subject
from autograder.instructor.audit.trials import Fate, Trial, TrialBatch, try_mutants
from autograder.instructor.audit.workers import in_workers
from rslab.errors import UserError

_SLICE_OF_AN_EXERCISE = 20
_QUICK_STYLES = ("formula", "batch", "loop")


class Mutant(msgspec.Struct, frozen=True):
    """One edit of a right answer: its fate, any `reason` on record, and an input that shows it."""

    exercise: str
    answer: str
    line: str
    becomes: str
    fate: Fate = "caught"
    reason: str = ""
    note: str = ""
    message: str = ""


class Mutation(msgspec.Struct, frozen=True):
    """All the mutants, the answers that could not be mutated, and the record's `unused` entries."""

    mutants: list[Mutant] = []
    skipped: list[str] = []
    unused: list[Equivalent] = []

    def with_fate(self, *fates: Fate) -> list[Mutant]:
        return [mutant for mutant in self.mutants if mutant.fate in fates]


class _Planned(NamedTuple):
    mutant: Mutant
    listing: Listing
    program: Program


def mutate(
    subjects: Sequence[Subject],
    record: Sequence[Equivalent],
    *,
    most: int | None,
    seed: int,
    processes: int,
    thorough: bool = False,
) -> Mutation:
    """Try every mutant, or `most` of them. If `thorough`, small samples never replace the check."""
    skipped: list[str] = []
    if most is None:
        planned = [each for subject in subjects for each in _planned(subject, skipped)]
    else:
        planned = _slice(subjects, most, random.Random(seed), skipped)
    entries = [_entry(record, each.mutant) for each in planned]
    folders = {subject.exercise.id: subject.lab.folder for subject in subjects}
    batches = []
    for program, group in groupby(range(len(planned)), lambda number: planned[number].program):
        mutants = {number: (planned[number].listing, bool(entries[number])) for number in group}
        exercise = planned[min(mutants)].mutant.exercise
        batches.append(TrialBatch(exercise, folders[exercise], program, mutants, seed, thorough))
    trials = _run(batches, processes)

    found = []
    for number, ((mutant, *_), entry) in enumerate(zip(planned, entries, strict=True)):
        if trial := trials.get(number):
            reason = entry.reason if entry and trial.fate == "recorded" else ""
            found.append(msgspec.structs.replace(mutant, reason=reason, **trial._asdict()))
        else:
            skipped.append(f"{mutant.exercise}/{mutant.answer}: it fails its own check")
    names = set(folders)
    unused = [
        entry
        for entry in record
        if most is None and entry not in entries and names.issuperset(entry.exercises)
    ]
    return Mutation(found, list(dict.fromkeys(skipped)), unused)


def _slice(
    subjects: Sequence[Subject], most: int, rng: random.Random, skipped: list[str]
) -> list[_Planned]:
    """Choose `most` mutants, from only a few exercises, since each takes time to set up."""
    each = max(_SLICE_OF_AN_EXERCISE, math.ceil(most / len(subjects)))
    chosen: list[_Planned] = []
    for subject in rng.sample(subjects, len(subjects)):
        if len(chosen) < most:
            planned = list(_planned(subject, skipped))
            count = min(each, len(planned), most - len(chosen))
            chosen += [planned[i] for i in sorted(rng.sample(range(len(planned)), count))]
    return chosen


def _entry(record: Sequence[Equivalent], mutant: Mutant) -> Equivalent | None:
    key = (mutant.exercise, mutant.line, mutant.becomes)
    return next((entry for entry in record if entry.covers(*key)), None)


def _planned(subject: Subject, skipped: list[str]) -> Iterator[_Planned]:
    """Yield each edit once, in the quickest of the answers that share its line."""
    exercise = subject.exercise.id
    seen: set[tuple[str, str]] = set()
    right = [each for each in subject.answers.values() if each.kind == "right" and each.source]
    # Such an answer repeats another with SciPy's densities, and a check of it takes ten seconds.
    right = [answer for answer in right if answer.style != "scipy_loop"]
    right.sort(key=lambda answer: (*_QUICK_STYLES, answer.style).index(answer.style))
    sources = [(REFERENCE, subject.reference, subject.reference_source)]
    sources += [(answer.name, answer.function(), [answer.source]) for answer in right]
    for name, function, texts in sources:
        try:
            program = program_of(function, texts)
        except Unreadable as why:
            skipped.append(f"{exercise}/{name}: {why}")
            continue
        listing, here = program.listing, {}
        for edit in mutations(listing):
            if (key := listing.describe(edit)) not in seen and key[0] != key[1]:
                here[key, edit.node.lineno] = edit
        seen.update(key for key, _ in here)
        for (key, _), edit in here.items():
            yield _Planned(Mutant(exercise, name, *key), listing.edited(edit), program)


def _run(batches: list[TrialBatch], processes: int) -> dict[int, Trial]:
    trials: dict[int, Trial] = {}

    def note(number: int, trial: Trial) -> None:
        trials[number] = trial
        bar.update()

    def run(worker: Worker, batch: TrialBatch) -> None:
        while left := {n: each for n, each in batch.mutants.items() if n not in trials}:
            try:
                for message in worker.run(try_mutants, batch._replace(mutants=left)):
                    if not isinstance(message, Busy):
                        note(*message)
                return
            except Lost as lost:
                if lost.token is None:
                    return  # the answer itself is to blame
                note(lost.token, Trial("caught"))
            except Failed as error:
                raise UserError(f"The mutants of {batch.exercise} fail: {error.cause}") from error

    total = sum(len(batch.mutants) for batch in batches)
    with tqdm(total=total, unit="mutant", disable=None, smoothing=0) as bar:
        in_workers(run, batches, processes)
    return trials
