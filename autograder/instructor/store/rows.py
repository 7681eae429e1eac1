"""Reading one lab's rows of the gradebook, in a few queries for the whole class."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from nbgrader import api
from sqlalchemy import Row, select

from autograder.instructor.store.course import Lab
from autograder.instructor.store.gradebook import Grade, Notebook, Submission

MOST_NAMED = 500  # SQLite limits the parameters of a query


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


def read(book: api.Gradebook, lab: Lab, students: Collection[str] | None = None) -> dict[str, Rows]:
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
