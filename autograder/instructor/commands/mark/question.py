"""One question across the class, indexed so that finding and counting answers reads no others."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import msgspec

from autograder.checks.verdict import Verdict
from autograder.instructor.pages.titles import mistake_title
from autograder.instructor.store.hand_marks import MarkRow
from autograder.instructor.store.records import digest
from autograder.instructor.store.rubric import Lines, Scheme
from autograder.instructor.store.standing import Part
from autograder.instructor.store.ticks import RubricEdition, Ticks

_STATUSES = {
    "passed": "Passed",
    "unanswered": "Not answered",
    "error": "Raised an error",
    "stopped": "Stopped",
    "failed": "Failed",
}


@dataclass(frozen=True)
class StudentAnswer:
    alias: str  # stands for the student
    part: Part
    entry: MarkRow
    work: str  # a digest
    opening: str  # its first words
    verdict: Verdict | None

    @cached_property
    def kind(self) -> str:
        """The key that identical answers share, or, for code, those with the same diagnosis."""
        return self.work if self.part.written else self.diagnosis

    @cached_property
    def group(self) -> tuple[str, MarkRow, str]:
        """The key of answers marked together: same kind and marks, so none is overwritten."""
        entry = self.entry
        if not self.part.written:  # One mistake can cost different amounts.
            entry = msgspec.structs.replace(entry, automatic=None)
        return self.kind, entry, self.part.held

    @property
    def waiting(self) -> bool:
        return self.part.mark is None or bool(self.part.held)

    @property
    def diagnosis(self) -> str:
        verdict = self.verdict
        if verdict is None:
            return "No verdict"
        if verdict.mistake and not verdict.passed:
            return mistake_title(verdict.mistake)
        aspects = dict.fromkeys(finding.aspect for finding in verdict.findings)
        named = f": {', '.join(aspects)}" if verdict.status == "failed" and aspects else ""
        return _STATUSES[verdict.status] + named


class Question:
    def __init__(
        self, name: str, title: str, out_of: float, written: bool, wording: str, scheme: Scheme
    ) -> None:
        self.id, self.title, self.out_of, self.written = name, title, out_of, written
        self.wording, self.scheme = wording, scheme
        self.edition: RubricEdition | None = None
        self.answers: dict[str, StudentAnswer] = {}
        self.groups: dict[tuple[str, MarkRow, str], set[str]] = {}
        self.kinds: dict[str, Counter[float]] = {}  # the final marks by hand of each kind
        self.waiting: set[str] = set()
        self.flagged: set[str] = set()
        self.uses: Counter[str] = Counter()  # of each line of the rubric
        self.comments: Counter[str] = Counter()

    @property
    def lines(self) -> Lines:
        return self.edition.lines if self.edition else self.scheme.lines

    @property
    def version(self) -> str:
        return digest([self.wording, self.out_of, msgspec.to_builtins(self.lines)])

    def version_of(self, answer: StudentAnswer) -> str:
        """Digest what a marker sees of an answer. A write that names an old one is refused."""
        return f"{answer.work}.{digest([msgspec.to_builtins(answer.entry), answer.part.held])}"

    def ticks(self, entry: MarkRow) -> Ticks | None:
        """The ticks behind a mark, unless it has been changed by other means."""
        ticks = entry.ticks
        return ticks if ticks and ticks.explain(entry.manual, self.lines) else None

    def differs(self, entry: MarkRow) -> bool:
        return entry.ticks is not None and self.ticks(entry) is None

    def revise(self, edition: RubricEdition | None) -> None:
        if edition != self.edition:
            self.edition = edition
            ticked = (self.ticks(answer.entry) for answer in self.answers.values())
            self.uses = Counter(line for ticks in ticked if ticks for line in ticks.lines)

    def put(self, answer: StudentAnswer) -> None:
        self.remove(answer.alias)
        self.answers[answer.alias] = answer
        self.groups.setdefault(answer.group, set()).add(answer.alias)
        if answer.waiting:
            self.waiting.add(answer.alias)
        if answer.entry.flagged:
            self.flagged.add(answer.alias)
        self._count(answer, 1)

    def remove(self, alias: str) -> None:
        if answer := self.answers.pop(alias, None):
            self.groups[answer.group].remove(alias)
            if not self.groups[answer.group]:
                del self.groups[answer.group]
            self.waiting.discard(alias)
            self.flagged.discard(alias)
            self._count(answer, -1)

    def members(self, answer: StudentAnswer) -> list[StudentAnswer]:
        return [self.answers[alias] for alias in sorted(self.groups[answer.group])]

    def leaders(self) -> list[StudentAnswer]:
        """The first of each group. Code that failed comes first, commonest diagnosis on top."""
        firsts = [self.answers[alias] for alias in sorted(map(min, self.groups.values()))]
        if self.written:
            return firsts
        passed = _STATUSES["passed"]
        return sorted(firsts, key=lambda one: (one.kind == passed, -len(self.groups[one.group])))

    def _count(self, answer: StudentAnswer, step: int) -> None:
        entry = answer.entry
        if ticks := self.ticks(entry):
            self.uses.update(dict.fromkeys(ticks.lines, step))
        if entry.comment:
            self.comments[entry.comment] += step
        if entry.manual is not None and not answer.waiting:
            self.kinds.setdefault(answer.kind, Counter())[entry.manual] += step
