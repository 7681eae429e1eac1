"""Everything that a run leaves behind, written in an order that can be cut short anywhere.

The gradebook comes first, then the notebook, then the result. Only a result that agrees with the
other two, and with the submission, spares that submission the next run.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from nbformat import NotebookNode

from autograder.instructor.commands.grade import autograded
from autograder.instructor.commands.grade.moves import Moves
from autograder.instructor.sandbox.inside.protocol import encodable
from autograder.instructor.sandbox.jobs import Outcome, fault
from autograder.instructor.store import basis, results
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.gradebook import AutomaticMarks, LabBook
from autograder.instructor.store.marks import standings
from autograder.instructor.store.results import Result, Stored
from rslab.files import file_digest


@dataclass
class Submission:
    """One student's folder, and what has been read from it so far."""

    student: str
    folder: Path
    digest: str
    timestamp: datetime | None = None
    notebook: NotebookNode = field(default_factory=NotebookNode)
    repairs: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)


class Records:
    def __init__(self, course: Course, lab: Lab, lab_book: LabBook, grader: str) -> None:
        self._course, self._lab, self._lab_book, self._grader = course, lab, lab_book, grader
        self._scores = lab_book.auto_scores()
        self._mode = 0o664 if course.coursedir.groupshared else 0o444  # as nbgrader's
        self._moves = Moves(course, lab)

    def current(self, submission: Submission) -> Result | None:
        """Return the stored result, if grading again could only repeat it."""
        student = submission.student
        stored = results.read(self._course, self._lab, student)
        if stored is None or stored.result.status != "graded":
            return None
        notebook = file_digest(self._course.autograded_notebook(self._lab, submission.student))
        now = submission.digest, notebook, self._grader
        if (stored.submission, stored.notebook, stored.grader) != now:
            return None
        scores, verdicts = self._scores.get(student, {}), stored.result.verdicts
        agree = all(
            name in verdicts
            and scores.get(self._lab.cell_name(name)) == verdicts[name].points(out_of)
            for name, out_of in (self._lab.exercises | self._lab.tests).items()
        )
        return stored.result if agree else None

    def save(self, batch: list[tuple[Submission, Outcome]]) -> list[Result]:
        outcomes, entries = [], []
        # What the marks by hand were given for must be on record before it is replaced.
        self.review([s.student for s, _ in batch if s.student in self._scores])
        for submission, outcome in batch:
            if outcome.status == "graded":
                try:
                    entries.append(self._entry(submission, outcome))
                except Exception as error:  # one odd notebook must not hold up the class
                    outcome = fault(error)
            outcomes.append((submission, outcome))
        self._lab_book.record(entries)
        for submission, outcome in outcomes:
            if outcome.status == "graded":
                path = self._course.autograded_notebook(self._lab, submission.student)
                autograded.write(path, submission.notebook, submission.folder, self._mode)
        saved = [self._save_result(submission, outcome) for submission, outcome in outcomes]
        graded = [entry.student for entry in entries]
        self.review([result.student for result in saved], just_graded=graded)
        return saved

    def review(self, students: list[str], *, just_graded: Collection[str] = ()) -> None:
        """Bring late penalties up to date, and send back marks by hand whose answer has changed."""
        if students:
            standings(self._course, self._lab, students, just_graded=set(just_graded))

    def _entry(self, submission: Submission, outcome: Outcome) -> AutomaticMarks:
        student, notebook = submission.student, submission.notebook
        autograded.fill_in(notebook, self._lab, outcome)
        entry = autograded.entry_for(student, submission.timestamp, notebook)
        before = self._scores.get(student)
        seen = basis.load(self._course, self._lab, student)
        if before and seen.submission == submission.digest:
            self._moves.note(seen, before, entry, outcome.verdicts)
        return entry

    def _save_result(self, submission: Submission, outcome: Outcome) -> Result:
        cause = outcome.cause
        earlier = self._scores.get(submission.student, {}).values()
        if outcome.status != "graded" and any(score is not None for score in earlier):
            cause += " The gradebook keeps the marks from an earlier grading."
        result = Result(
            student=submission.student,
            lab=self._lab.name,
            status=outcome.status,
            cause=encodable(cause),
            verdicts=outcome.verdicts,
            repairs=[*map(encodable, submission.repairs), *outcome.notes],
            flags=submission.flags + outcome.flags,
            not_enforced=outcome.not_enforced,
        )
        # A fault under --force is no reason to forget a good result.
        if outcome.status != "grader_fault" or self.current(submission) is None:
            results.save(self._course, self._lab, self._stored(submission, result))
        return result

    def _stored(self, submission: Submission, result: Result) -> Stored:
        return Stored(
            result=result,
            submission=submission.digest,
            notebook=file_digest(self._course.autograded_notebook(self._lab, submission.student)),
            grader=self._grader,
            points=self._lab.exercises | self._lab.tests,
        )
