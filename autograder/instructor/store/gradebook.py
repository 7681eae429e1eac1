"""Reading a lab's rows of nbgrader's gradebook, and writing its automatic marks and extensions.

nbgrader's own methods commit once per cell, and loading one of its submissions sums every grade in
the course. So this selects plain columns of the same tables, a batch to a transaction.
"""

import warnings
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from nbgrader import api
from sqlalchemy import Row, insert, select, update
from sqlalchemy.exc import SAWarning

from autograder.instructor.store.collected import CollectedLab
from autograder.instructor.store.course import Course, Lab
from rslab.errors import UserError

Submission, Notebook, Grade = api.SubmittedAssignment, api.SubmittedNotebook, api.Grade
MOST_NAMED = 500  # SQLite limits the parameters of a query


class AutomaticMarks(NamedTuple):
    """What nbgrader would read from one autograded notebook."""

    student: str
    timestamp: datetime | None
    scores: dict[str, float | None]  # None awaits a person
    comments: dict[str, str | None]


class LabBook:
    """One lab's part of the gradebook."""

    def __init__(self, book: api.Gradebook, course: Course, lab: Lab) -> None:
        self._db = book.db
        advice = f"run `rslab-course release {lab.name}`"
        try:
            notebook = book.find_notebook(lab.name, lab.name)
        except api.MissingEntry:
            raise UserError(f"{lab.name} is not in the gradebook: {advice}.") from None
        self._notebook, self._assignment = notebook.id, notebook.assignment_id
        tasks = notebook.task_cells
        self._grade_cells = {cell.name: cell.id for cell in [*notebook.grade_cells, *tasks]}
        self._comment_cells = {cell.name: cell.id for cell in [*notebook.solution_cells, *tasks]}
        points = {cell.name: cell.max_score for cell in [*notebook.grade_cells, *tasks]}
        if points != {lab.cell_name(name): worth for name, worth in lab.points.items()}:
            raise UserError(f"The gradebook and the released {lab.name} disagree: {advice}.")
        self._db.commit()

    def students(self) -> set[str]:
        return set(self._db.scalars(select(api.Student.id)))

    def auto_scores(self) -> dict[str, dict[str, float | None]]:
        """Return each student's automatic score for each graded cell."""
        names = {cell: name for name, cell in self._grade_cells.items()}
        scores: dict[str, dict[str, float | None]] = defaultdict(dict)
        for student, cell, score in self._grades(
            Submission.student_id, Grade.cell_id, Grade.auto_score
        ):
            scores[student][names[cell]] = score
        self._db.commit()
        return dict(scores)

    def record(self, entries: list[AutomaticMarks]) -> None:
        """Save a batch: all of it or none."""
        for entry in entries:
            self._row(api.Student, id=entry.student)
            submission = self._row(
                Submission, assignment_id=self._assignment, student_id=entry.student
            )
            notebook = self._row(Notebook, assignment_id=submission, notebook_id=self._notebook)
            self._record_grades(notebook, entry)
            self._record_comments(notebook, entry)
            if entry.timestamp:
                change = {"id": submission, "timestamp": entry.timestamp}
                self._db.execute(update(Submission), [change])
        self._db.commit()

    def _record_grades(self, notebook: str, entry: AutomaticMarks) -> None:
        columns = Grade.id, Grade.auto_score, Grade.manual_score
        held = self._held(Grade, notebook, self._grade_cells, *columns)
        new, changed = [], []
        for name, cell in self._grade_cells.items():
            score, row = entry.scores.get(name), held.get(cell)
            values = {"auto_score": score, "needs_manual_grade": score is None}
            if row is None:
                new.append({"cell_id": cell, "notebook_id": notebook, **values})
            elif score != row.auto_score:
                # Whether a mark by hand needs another look is for `finality` to say.
                mine = values if row.manual_score is None else {"auto_score": score}
                changed.append({"id": row.id, **mine})
        self._write(Grade, new, changed)

    def _record_comments(self, notebook: str, entry: AutomaticMarks) -> None:
        table = api.Comment
        held = self._held(table, notebook, self._comment_cells, table.id, table.auto_comment)
        new, changed = [], []
        for name, cell in self._comment_cells.items():
            comment, row = entry.comments.get(name), held.get(cell)
            if row is None:
                new.append({"cell_id": cell, "notebook_id": notebook, "auto_comment": comment})
            elif comment != row.auto_comment:
                changed.append({"id": row.id, "auto_comment": comment})
        self._write(table, new, changed)

    def _held(
        self, table: Any, notebook: str, cells: dict[str, str], *columns: Any
    ) -> dict[str, Any]:
        # Naming the cells lets the database use the table's only index.
        wanted = table.cell_id.in_(list(cells.values())), table.notebook_id == notebook
        rows = self._db.execute(select(table.cell_id, *columns).where(*wanted))
        return {row.cell_id: row for row in rows}

    def _write(self, table: Any, new: list[dict[str, Any]], changed: list[dict[str, Any]]) -> None:
        if new:
            self._db.execute(insert(table.__table__), new)
        if changed:
            self._db.execute(update(table), changed)

    def _row(self, table: Any, **values: str) -> str:
        """Return the id of the row with these values, adding it if need be."""
        found = self._db.scalar(select(table.id).filter_by(**values))
        if found is None:
            found = self._db.execute(insert(table.__table__), values).inserted_primary_key[0]
        return found

    def _grades(self, *columns: Any) -> Any:
        query = (
            select(*columns)
            .select_from(Submission)
            .join(Notebook, Notebook.assignment_id == Submission.id)
            .join(Grade, Grade.notebook_id == Notebook.id)
            .where(Submission.assignment_id == self._assignment)
            .where(Notebook.notebook_id == self._notebook)
            .where(Grade.cell_id.in_(list(self._grade_cells.values())))
        )
        return self._db.execute(query).all()


@dataclass
class Rows:
    """What the gradebook holds of one student's lab. Times are in UTC, with no zone."""

    submission: str
    notebook: str
    time: datetime | None
    due: datetime | None  # with any extension
    extended: bool
    penalty: float | None
    flagged: bool
    grades: dict[str, Row[Any]] = field(default_factory=dict)  # by the cell's name
    comments: dict[str, str] = field(default_factory=dict)

    @property
    def has_marks(self) -> bool:
        return any((g.auto_score, g.manual_score) != (None, None) for g in self.grades.values())


def read_rows(
    book: api.Gradebook, lab: Lab, students: Collection[str] | None = None
) -> dict[str, Rows]:
    """The rows of everyone who has been graded, or of those among `students`."""
    query = (
        select(Submission.student_id)
        .join(api.Assignment, Submission.assignment_id == api.Assignment.id)
        .join(Notebook, Notebook.assignment_id == Submission.id)
        .join(api.Notebook, Notebook.notebook_id == api.Notebook.id)
        .where(api.Assignment.name == lab.name, api.Notebook.name == lab.name)
    )
    if students is not None and len(students) <= MOST_NAMED:
        query = query.where(Submission.student_id.in_(list(students)))
    head = (Submission.id, Notebook.id, Submission.timestamp, api.Assignment.duedate)
    tail = (Submission.extension, Notebook.late_submission_penalty, Notebook.flagged)
    found = {}
    for student, *ids, time, due, more, penalty, flagged in book.db.execute(
        query.add_columns(*head, *tail)
    ):
        due = due + more if due and more else due
        found[student] = Rows(ids[0], ids[1], time, due, bool(more), penalty, bool(flagged))

    cells = select(api.BaseCell.id, api.BaseCell.name).join(api.BaseCell.notebook)
    cells = cells.where(api.Notebook.name == lab.name)
    names = {cell.id: cell.name for cell in book.db.execute(cells)}

    def by_cell(table: Any, *columns: Any) -> dict[str, dict[str, Row[Any]]]:
        # Naming the cells lets the database use the table's only index.
        wanted = query.join(table, table.notebook_id == Notebook.id)
        wanted = wanted.where(table.cell_id.in_(list(names))).add_columns(table.cell_id, *columns)
        rows: dict[str, dict[str, Row[Any]]] = defaultdict(dict)
        for row in book.db.execute(wanted):
            rows[row.student_id][names[row.cell_id]] = row
        return rows

    marks = Grade.auto_score, Grade.manual_score, Grade.extra_credit, Grade.needs_manual_grade
    grades = by_cell(Grade, Grade.id, *marks)
    comments = by_cell(api.Comment, api.Comment.manual_comment)
    for student, rows in found.items():
        rows.grades = grades[student]
        written = comments[student].items()
        rows.comments = {name: row.manual_comment for name, row in written if row.manual_comment}
    return found


def extensions(gradebook: api.Gradebook, lab: str) -> list[api.SubmittedAssignment]:
    """List the submissions that have an extension, which nbgrader keeps as a length of time."""
    query = gradebook.db.query(Submission).join(Submission.assignment)
    query = query.filter(api.Assignment.name == lab, Submission.extension.is_not(None))
    return query.order_by(Submission.student_id).all()


def set_extension(gradebook: api.Gradebook, lab: str, student: str, length: timedelta) -> None:
    """Give an extension, or remove it with zero. Before grading, an empty submission holds it."""
    try:
        submission = gradebook.find_submission(lab, student)
    except api.MissingEntry:
        if not length:
            return
        gradebook.update_or_create_student(student)
        with warnings.catch_warnings(action="ignore", category=SAWarning):  # nbgrader's own
            submission = gradebook.add_submission(lab, student)
    submission.extension = length or None
    gradebook.db.commit()


def share_extensions(gradebook: api.Gradebook, lab: Lab, collection: CollectedLab) -> list[str]:
    """Give each group the longest extension that a member has, and say which were given."""
    lengths = {one.student_id: one.extension for one in extensions(gradebook, lab.name)}
    given = []
    for holder, record in collection.students.items():
        member = max(filter(lengths.get, record.members), key=lengths.__getitem__, default=None)
        if member and lengths[member] > lengths.get(holder, timedelta(0)):
            set_extension(gradebook, lab.name, holder, lengths[member])
            given.append(f"{holder}: {record.group} has the extension that {member} was given.")
    return given
