"""Writing marks by hand: the gradebook and the ticks change together, or not at all.

SQLite commits to two files as one, even if the process is killed. The connection stays open and
every look-up is by index, so a write costs the same in a class of any size.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import msgspec

from autograder.instructor.store import ticks
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.ticks import RubricEdition, Ticks
from rslab.errors import UserError

PATIENCE = 10  # seconds to wait for another writer

_NOTEBOOK = "SELECT n.id FROM notebook n JOIN assignment a ON a.id = n.assignment_id"
_ENTRY = """
    SELECT g.auto_score, g.manual_score, g.extra_credit, g.needs_manual_grade, c.manual_comment,
        n.ticks, n.flagged
    FROM grade g
    LEFT JOIN comment c ON c.cell_id = :comment AND c.notebook_id = :notebook
    LEFT JOIN note n ON n.lab = :lab AND n.student = :student AND n.part = :part
    WHERE g.cell_id = :grade AND g.notebook_id = :notebook
"""
_WRITES = (
    "UPDATE grade SET manual_score = :manual, needs_manual_grade = :awaited"
    " WHERE cell_id = :grade AND notebook_id = :notebook",
    "UPDATE comment SET manual_comment = :text"
    " WHERE cell_id = :comment AND notebook_id = :notebook",
    "REPLACE INTO note VALUES (:lab, :student, :part, :ticks, :flagged)",
)


class MarkRow(msgspec.Struct, frozen=True):
    """All that is recorded of one part of one student's work."""

    automatic: float | None
    manual: float | None
    extra_credit: float
    awaited: bool  # nbgrader's `needs_manual_grade`
    comment: str
    ticks: Ticks | None
    flagged: bool


class HandMarks:
    """An open connection through which one lab's marks, comments and ticks are written."""

    def __init__(self, course: Course, lab: Lab) -> None:
        self._lab = lab
        if course.gradebook_file is None:
            raise UserError("This page needs the gradebook in a SQLite file: use the formgrader.")
        self._file = course.gradebook_file
        if not self._file.is_file():
            raise UserError(f"There is no {self._file}: run `rslab-course grade {lab.name}`.")
        self._identity = self._file.stat().st_ino
        self._db = sqlite3.connect(self._file, timeout=PATIENCE, isolation_level=None)
        try:
            self._db.execute("ATTACH ? AS marking", [str(ticks.path(course))])
            self._db.execute("SELECT * FROM marking.sqlite_master")
        except sqlite3.DatabaseError as error:
            raise ticks.unusable(course, error) from None
        with self.writing():
            for table in ticks.TABLES:
                self._db.execute(f"CREATE TABLE IF NOT EXISTS marking.{table}")
        query = f"{_NOTEBOOK} WHERE a.name = ?1 AND n.name = ?1"
        [self._notebook] = self._db.execute(query, [lab.name]).fetchone() or [None]
        query = "SELECT name, type, id FROM base_cell WHERE notebook_id = ?"
        cells = self._db.execute(query, [self._notebook]).fetchall()
        marked = {name: cell for name, kind, cell in cells if kind != "SolutionCell"}
        commented = {name: cell for name, kind, cell in cells if kind != "GradeCell"}
        self._grades = {part: marked.get(lab.cell_name(part)) for part in lab.points}
        self._comments = {part: commented.get(lab.comment_cell(part)) for part in lab.points}

    def close(self) -> None:
        self._db.close()

    @property
    def replaced(self) -> bool:
        """Whether the gradebook is another file than the one that is open, as after a restore."""
        return self._file.stat().st_ino != self._identity

    def takes_comments(self, part: str) -> bool:
        return self._comments[part] is not None

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Hold one lock over many reads. Nothing slow belongs inside: writers wait."""
        self._db.execute("SAVEPOINT reading")
        try:
            yield
        finally:
            self._db.execute("RELEASE reading")

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Be the only writer. On leaving, everything is on disk, or nothing has changed."""
        self._db.execute("BEGIN IMMEDIATE")
        try:
            yield
            self._db.commit()
        except BaseException:
            self._db.rollback()
            raise

    def students(self) -> list[str]:
        query = """
            SELECT s.student_id FROM submitted_assignment s
            JOIN submitted_notebook n ON n.assignment_id = s.id WHERE n.notebook_id = ?
        """
        return [student for (student,) in self._db.execute(query, [self._notebook])]

    def terms(self, student: str) -> list[tuple[object, ...]]:
        """Return a student's time, extension, due date and flag, which bear on their standing."""
        query = """
            SELECT s.timestamp, s.extension, a.duedate, n.flagged FROM submitted_notebook n
            JOIN submitted_assignment s ON s.id = n.assignment_id
            JOIN assignment a ON a.id = s.assignment_id WHERE n.id = ?
        """
        return self._db.execute(query, [self._submission(student)]).fetchall()

    def entries(self, student: str, parts: Iterable[str]) -> dict[str, MarkRow]:
        """Those of the parts that the gradebook has a row for."""
        found, notebook = {}, self._submission(student)
        for part in parts:
            for row in self._db.execute(_ENTRY, self._keys(student, notebook, part)).fetchall():
                automatic, manual, extra, awaited, comment, ticked, flagged = row
                found[part] = MarkRow(
                    automatic,
                    manual,
                    extra or 0.0,
                    bool(awaited),
                    comment or "",
                    msgspec.json.decode(ticked, type=Ticks) if ticked else None,
                    bool(flagged),
                )
        return found

    def put(self, student: str, part: str, entry: MarkRow) -> None:
        """Record what a marker decides. The automatic mark and extra credit are not touched."""
        values = self._keys(student, self._submission(student), part) | {
            "manual": entry.manual,
            "awaited": entry.awaited,
            "text": entry.comment or None,
            "ticks": msgspec.json.encode(entry.ticks).decode() if entry.ticks else None,
            "flagged": entry.flagged,
        }
        for statement in _WRITES:
            self._db.execute(statement, values)
        if self.entries(student, [part]).get(part) != entry:
            raise UserError(
                f"The gradebook has no place for this: run `rslab-course grade {self._lab.name}`."
            )

    def editions(self) -> dict[str, RubricEdition]:
        return ticks.editions(self._db, self._lab)

    def put_edition(self, part: str, edition: RubricEdition) -> None:
        values = self._lab.name, part, msgspec.json.encode(edition).decode()
        self._db.execute("REPLACE INTO rubric VALUES (?, ?, ?)", values)

    def _submission(self, student: str) -> str | None:
        query = """
            SELECT n.id FROM submitted_assignment s
            JOIN submitted_notebook n ON n.assignment_id = s.id AND n.notebook_id = ?1
            WHERE s.student_id = ?2
                AND s.assignment_id = (SELECT assignment_id FROM notebook WHERE id = ?1)
        """
        rows = self._db.execute(query, [self._notebook, student]).fetchall()
        return rows[0][0] if rows else None

    def _keys(self, student: str, notebook: str | None, part: str) -> dict[str, object]:
        return {
            "lab": self._lab.name,
            "student": student,
            "part": part,
            "notebook": notebook,
            "grade": self._grades[part],
            "comment": self._comments[part],
        }
