"""What a marker can do: be given an answer, mark it, undo, and change the rubric."""

import bisect
import sqlite3
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from autograder.instructor.commands.mark import revision
from autograder.instructor.commands.mark.cohort import Cohort
from autograder.instructor.commands.mark.question import Question, StudentAnswer
from autograder.instructor.store import mark_inputs
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.hand_marks import MarkRow
from autograder.instructor.store.rubric import Lines
from autograder.instructor.store.ticks import RubricEdition, Ticks
from autograder.instructor.words import number
from rslab.errors import UserError

MOST_UNDONE = 200
LEASE = 150  # seconds; a page renews its claim at least once a minute, even in the background


class Mark(msgspec.Struct):
    """Ticked lines, a typed number, both, or neither for no mark by hand."""

    lines: list[str] | None = None
    typed: float | None = None


class Change(msgspec.Struct):
    """Whatever is None is left as it is."""

    mark: Mark | None = None
    keep: bool = False  # let a mark that was held back stand
    comment: str | None = None
    flagged: bool | None = None


class Conflict(Exception):
    """A write over something that the marker has not seen."""

    def __init__(self, message: str, question: str, alias: str) -> None:
        super().__init__(message)
        self.question, self.alias = question, alias


class Earlier(NamedTuple):
    """A mark as it was before a write, for undoing that."""

    entry: MarkRow
    given: mark_inputs.EarlierMark | None  # why the mark was held back


@dataclass
class UndoStep:
    """What a marker did in one visit to an answer, or to the rubric."""

    question: str
    visit: str = ""
    before: dict[str, Earlier] = field(default_factory=dict)
    after: dict[str, str] = field(default_factory=dict)  # versions
    lines: Lines | None = None  # the rubric that was replaced


class MarkingSession:
    """One run of the marking page, which several markers may share."""

    def __init__(self, course: Course, lab: Lab) -> None:
        self.course = course
        self.cohort = Cohort(course, lab)
        self.claims = Claims(course, lab.name)
        self._steps: dict[str, deque[UndoStep]] = defaultdict(lambda: deque(maxlen=MOST_UNDONE))

    def close(self) -> None:
        self.cohort.hand_marks.close()
        self.claims.close()

    def catch_up(self) -> None:
        """Reload the lab if it was released again, and the rubrics. Call before each request."""
        if self.cohort.outdated:
            old, self.cohort = (
                self.cohort,
                Cohort(self.course, self.course.lab(self.cohort.lab.name)),
            )
            old.hand_marks.close()
        self.cohort.read_rubrics()

    def fresh(self, question: Question, alias: str) -> StudentAnswer | None:
        """An answer as it is on disk, with its group checked too."""
        cohort = self.cohort
        if alias not in cohort.students:
            return None
        cohort.refresh([cohort.name(alias)])
        if answer := question.answers.get(alias):
            cohort.refresh([cohort.name(one) for one in question.groups[answer.group] - {alias}])
        return answer

    def next_waiting(self, marker: str, question: Question, after: str) -> StudentAnswer | None:
        """The next answer that needs a marker and has none."""
        found = self._claim(marker, question, after)
        if found is None:  # Look at everyone before saying that there are no more.
            self.cohort.refresh(self.cohort.everyone())
            found = self._claim(marker, question, after)
        return found

    def neighbour(self, question: Question, alias: str, step: int) -> StudentAnswer | None:
        """The first answer of the next group, or of the previous one, marked or not."""
        here = question.answers.get(alias)
        if not question.written or here is None:
            leaders = question.leaders()
            groups = [leader.group for leader in leaders]
            place = groups.index(here.group) + step if here else 0
            return self.fresh(question, leaders[place].alias) if 0 <= place < len(groups) else None
        order = self.cohort.order
        start = bisect.bisect_left(order, min(question.groups[here.group]))
        for place in range(start + step, len(order) if step > 0 else -1, step):
            other = question.answers.get(order[place])
            if other and other.alias == min(question.groups[other.group]):
                return self.fresh(question, other.alias) or self.neighbour(question, alias, step)
        return None

    def save(
        self,
        marker: str,
        visit: str,
        question: Question,
        shown: str,
        versions: dict[str, str],
        change: Change,
    ) -> None:
        """Apply a change to the answers that the marker was shown: all of them, or none."""
        cohort = self.cohort
        with self._guarded(question, versions) as answers:
            if question.version != shown:
                message = "The question or its rubric has changed since it was shown."
                raise Conflict(message, question.id, answers[0].alias)
            entries = [self._changed(question, answer.entry, change) for answer in answers]
            earlier = [Earlier(answer.entry, self._given(answer)) for answer in answers]
            if question.edition is None and entries[0].ticks:  # what these ticks refer to
                cohort.hand_marks.put_edition(
                    question.id, RubricEdition(question.lines, question.lines)
                )
            for answer, entry in zip(answers, entries, strict=True):
                cohort.hand_marks.put(cohort.name(answer.alias), question.id, entry)
        steps = self._steps[marker]
        if not steps or (steps[-1].question, steps[-1].visit) != (question.id, visit):
            steps.append(UndoStep(question.id, visit))
        for answer, entry, before in zip(answers, entries, earlier, strict=True):
            cohort.saved(question, answer, entry, confirmed=change.keep or change.mark is not None)
            steps[-1].before.setdefault(answer.alias, before)
            steps[-1].after[answer.alias] = question.version_of(question.answers[answer.alias])
        cohort.read_rubrics()

    def undo(self, marker: str) -> UndoStep:
        """Take back a marker's last visit. A rubric is only handed back, for review."""
        steps, cohort = self._steps[marker], self.cohort
        if not steps:
            raise UserError("There is nothing to undo.")
        step = steps[-1]
        if step.lines is None:
            question = cohort.question(step.question)
            held = any(earlier.given for earlier in step.before.values())
            try:
                with self._guarded(question, step.after, self.course.reviewing if held else None):
                    for alias, earlier in step.before.items():
                        self._restore(cohort.name(alias), question.id, earlier)
            except Conflict:
                steps.pop()
                raise
            cohort.refresh([cohort.name(alias) for alias in step.before])
        return steps.pop()

    def revise(
        self,
        marker: str | None,
        question: Question,
        shown: str,
        lines: Lines,
        token: str | None,
        *,
        reviewed: bool = False,
        follow: bool = True,
    ) -> tuple[revision.RubricEffect, bool]:
        """Change the rubric if `token` is that of its present effect, and say whether it was."""
        cohort = self.cohort
        cohort.refresh(cohort.everyone())
        with cohort.hand_marks.writing():
            cohort.read_rubrics()
            if question.version != shown:
                raise UserError(
                    "Another marker has changed this rubric: close this and look again."
                )
            effect, old = revision.effect_of_rubric(cohort, question, lines, follow), question.lines
            if effect.token != token:
                return effect, False
            revision.apply_rubric(cohort, question, lines, effect, reviewed=reviewed)
        cohort.read_rubrics()
        for answer in list(question.answers.values()):
            if entry := effect.entries.get(cohort.name(answer.alias)):
                cohort.saved(question, answer, entry, confirmed=False)
        if marker and lines != old:
            self._steps[marker].append(UndoStep(question.id, lines=old))
        return effect, True

    def _claim(self, marker: str, question: Question, after: str) -> StudentAnswer | None:
        order, taken = self.cohort.order, set()
        start = bisect.bisect_right(order, after)
        for place in range(start, start + len(order)) if question.waiting else ():
            alias = order[place % len(order)]
            known = question.answers[alias] if alias in question.waiting else None
            if not known or known.kind in taken:
                continue
            if alias != min(question.groups[known.group]):
                continue  # A group has one place in the order, so it is passed over whole.
            answer = self.fresh(question, alias)
            if answer and answer.waiting:
                if self.claims.take(marker, question.id, answer.kind):
                    return answer
                taken.add(answer.kind)
        return None

    @contextmanager
    def _guarded(
        self, question: Question, versions: dict[str, str], lock: Callable | None = None
    ) -> Iterator[list[StudentAnswer]]:
        """Open a write in which these answers are known to be at these versions."""
        cohort = self.cohort
        if not versions or not versions.keys() <= cohort.students.keys():
            raise UserError("There is no such answer: reload the page.")
        names = [cohort.name(alias) for alias in versions]
        for _ in range(3):
            # Asking for standings may write to the gradebook, so it cannot be done inside.
            with (lock or nullcontext)(), cohort.hand_marks.writing():
                if not cohort.changed(names):
                    cohort.read_rubrics()
                    yield [self._as_shown(question, *shown) for shown in versions.items()]
                    return
            cohort.refresh(names)
        raise UserError("This work is being graded just now: try again in a moment.")

    def _as_shown(self, question: Question, alias: str, version: str) -> StudentAnswer:
        answer = question.answers.get(alias)
        if answer is None:
            message = "This work has changed since it was shown, and is not graded as it stands."
        elif question.version_of(answer) == version:
            return answer
        elif version.partition(".")[0] != answer.work:
            message = "The answer has changed since it was shown."
        else:
            message = "Someone has changed this mark or comment since it was shown."
        raise Conflict(message, question.id, alias)

    def _changed(self, question: Question, entry: MarkRow, change: Change) -> MarkRow:
        if change.comment is not None:
            if change.comment.strip() and not self.cohort.hand_marks.takes_comments(question.id):
                raise UserError(
                    "nbgrader has no place for a comment on a test with no answer cell."
                )
            entry = replace(entry, comment=change.comment.strip())
        if change.flagged is not None:
            entry = replace(entry, flagged=change.flagged)
        if change.mark is not None:
            manual, ticks = _marked(question, change.mark)
            entry = replace(entry, manual=manual, ticks=ticks)
        elif not change.keep:
            return entry
        if entry.manual is not None and not 0 <= entry.manual <= question.out_of:
            raise UserError(f"The mark must be from 0 to {number(question.out_of)}.")
        awaited = entry.manual is None and entry.automatic is None  # as the formgrader has it
        return replace(entry, awaited=awaited, ticks=question.ticks(entry))

    def _given(self, answer: StudentAnswer) -> mark_inputs.EarlierMark | None:
        if not answer.part.held:
            return None
        seen = mark_inputs.load(self.course, self.cohort.lab, self.cohort.name(answer.alias))
        return seen.given.get(answer.part.id)

    def _restore(self, student: str, part: str, earlier: Earlier) -> None:
        lab = self.cohort.lab
        if earlier.given:  # or the old mark would come back as final
            seen = mark_inputs.load(self.course, lab, student)
            given = seen.given | {part: earlier.given}
            mark_inputs.save(self.course, lab, student, replace(seen, given=given))
        self.cohort.hand_marks.put(student, part, earlier.entry)


def _marked(question: Question, mark: Mark) -> tuple[float | None, Ticks | None]:
    if mark.lines is None:
        return mark.typed, None
    if not set(mark.lines) <= {line.id for line in question.lines}:
        raise UserError("That line is not in the rubric: reload the page.")
    ticks = Ticks.giving(set(mark.lines), question.lines, question.out_of)
    if mark.typed is not None:
        ticks = replace(ticks, adjustment=round(mark.typed - ticks.mark, 4), mark=mark.typed)
    return ticks.mark, ticks


class Claims:
    """Which marker has which answer open, shared by every `mark` that is running on a course.

    Claims only spare markers from doing the same work. Marks are guarded when they are written.
    """

    def __init__(self, course: Course, lab: str) -> None:
        self._lab, self._path = lab, course.private / "claims.db"
        try:
            self._connect()
        except sqlite3.DatabaseError:  # Nothing here is worth a wait for the disk, or a repair.
            self._db.close()
            self._path.unlink()
            self._connect()

    def _connect(self) -> None:
        self._db = sqlite3.connect(self._path, timeout=10)
        self._db.execute("PRAGMA synchronous = OFF")
        self._db.execute("CREATE TABLE IF NOT EXISTS claim (marker PRIMARY KEY, answer, until)")

    def close(self) -> None:
        self._db.close()

    def take(self, marker: str, part: str, kind: str) -> bool:
        """Move a marker's claim to these answers, unless another marker has them."""
        statement = """
            REPLACE INTO claim SELECT :marker, :answer, :now + :lease WHERE NOT EXISTS
                (SELECT 1 FROM claim WHERE answer = :answer AND marker != :marker AND until > :now)
        """
        values = {"marker": marker, "answer": f"{self._lab}/{part}/{kind}", "now": time.time()}
        with self._db:
            return self._db.execute(statement, values | {"lease": LEASE}).rowcount > 0

    def renew(self, marker: str) -> None:
        with self._db:
            self._db.execute("DELETE FROM claim WHERE until < ?", [time.time()])
            statement = "UPDATE claim SET until = ? WHERE marker = ?"
            self._db.execute(statement, [time.time() + LEASE, marker])

    def release(self, marker: str) -> None:
        with self._db:
            self._db.execute("DELETE FROM claim WHERE marker = ?", [marker])
