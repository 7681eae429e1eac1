"""The class as it stands, kept in memory and checked against the disk before it is relied on.

`standings` decides what is final, but is too slow for a key press. So it is asked again only about
a student whose files or gradebook rows differ from when it was last asked.
"""

import bisect
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from autograder.environment import files_in
from autograder.instructor.commands.mark.question import Question, StudentAnswer
from autograder.instructor.commands.mark.submitted import SubmittedWork, stamp
from autograder.instructor.pages.titles import question_titles
from autograder.instructor.store import rubric
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.hand_marks import HandMarks, MarkRow
from autograder.instructor.store.mark_inputs import LabDigests
from autograder.instructor.store.marks import Standing, standings
from rslab.errors import UserError

_TRIES = 4


class State(NamedTuple):
    """A student's files and gradebook rows, in a form that is quick to compare."""

    files: tuple[Any, ...]
    terms: list[tuple[object, ...]]
    entries: dict[str, MarkRow]


@dataclass
class Student:
    alias: str
    standing: Standing
    state: State | None  # when `standing` was asked for; None to have it asked again
    settled: bool  # False if `standing` may be out of date though `state` is not


class Cohort:
    """Every student's answers and marks in one lab, by question."""

    def __init__(self, course: Course, lab: Lab) -> None:
        self.course, self.lab = course, lab
        self._stamp = self._lab_stamp()
        self.hand_marks = HandMarks(course, lab)
        schemes, wording = rubric.schemes(lab), LabDigests(course, lab).questions
        self.questions = {
            name: Question(
                name,
                title,
                lab.points[name],
                name in lab.written,
                wording[name],
                _scheme(lab, name, schemes),
            )
            for name, title in question_titles(lab).items()
        }
        self.students: dict[str, Student] = {}  # by alias
        self.order: list[str] = []  # of aliases, which is a shuffle that names cannot be read from
        self._aliases: dict[str, str] = {}
        self.read_rubrics()
        self.refresh(self.everyone())

    @property
    def outdated(self) -> bool:
        """Whether the lab itself has been edited, or the gradebook replaced."""
        return self._stamp != self._lab_stamp() or self.hand_marks.replaced

    def everyone(self) -> list[str]:
        names = {*self.hand_marks.students(), *self.course.submitted(self.lab), *self._aliases}
        return sorted(names - self.course.excluded)

    def name(self, alias: str) -> str:
        return self.students[alias].standing.student

    def number(self, alias: str) -> int:
        return bisect.bisect_left(self.order, alias) + 1

    def work(self, alias: str) -> SubmittedWork:
        return SubmittedWork(self.course, self.lab, self.name(alias))

    def read_rubrics(self) -> None:
        editions = self.hand_marks.editions()
        for name, question in self.questions.items():
            question.revise(editions.get(name))

    def changed(self, names: Collection[str]) -> dict[str, State]:
        """The present state of those who are not as they were."""
        hand_marks = self.hand_marks
        files = {name: SubmittedWork(self.course, self.lab, name).stamp() for name in names}
        with hand_marks.reading():
            states = {
                name: State(
                    files[name], hand_marks.terms(name), hand_marks.entries(name, self.questions)
                )
                for name in names
            }
        known = {name: self.students.get(self._aliases.get(name, "")) for name in names}
        return {n: states[n] for n, one in known.items() if not one or one.state != states[n]}

    def refresh(self, names: Collection[str], *, settle: bool = False) -> None:
        """Bring these students up to date. With `settle`, their reasons and totals too."""
        for name in names if settle else ():
            if (one := self.students.get(self._aliases.get(name, ""))) and not one.settled:
                one.state = None
        for _ in range(_TRIES):
            if not (before := self.changed(names)):
                return
            for standing in standings(self.course, self.lab, before.keys()):
                self._enter(standing, before[standing.student])
            names = before.keys()  # Asking can itself send a mark back, and `grade` may be running.

    def saved(
        self, question: Question, answer: StudentAnswer, entry: MarkRow, *, confirmed: bool
    ) -> None:
        """Take note of a write of our own."""
        student = self.students[answer.alias]
        if student.state:
            student.state.entries[question.id] = entry
        student.settled = False
        held = "" if confirmed else answer.part.held
        part = replace(answer.part, manual=entry.manual, comment=entry.comment, held=held)
        question.put(replace(answer, part=part, entry=entry))

    def question(self, name: str) -> Question:
        if name not in self.questions:
            raise UserError(f"{self.lab.name} has no question {name!r}: reload the page.")
        return self.questions[name]

    def _enter(self, standing: Standing, state: State) -> None:
        name = standing.student
        if name not in self._aliases:
            self._aliases[name] = f"{self.course.seed(f'student {name}'):016x}"
            bisect.insort(self.order, self._aliases[name])
        alias = self._aliases[name]
        self.students[alias] = Student(alias, standing, state, settled=bool(standing.parts))
        work, parts = self.work(alias), {part.id: part for part in standing.parts}
        for question in self.questions.values():
            part, entry = parts.get(question.id), state.entries.get(question.id)
            if part and entry:
                seen = work.digest(part.id), work.opening(part.id), standing.verdict(part)
                question.put(StudentAnswer(alias, part, entry, *seen))
            else:
                question.remove(alias)

    def _lab_stamp(self) -> tuple[Any, ...]:
        return stamp([self.lab.released_file, *files_in(self.lab.folder)])


def _scheme(lab: Lab, part: str, schemes: dict[str, rubric.Scheme]) -> rubric.Scheme:
    scheme = schemes.get(lab.comment_cell(part), rubric.Scheme(""))
    return scheme if part in lab.written else rubric.Scheme(scheme.model)
