"""What nbgrader cannot hold of marking by hand: ticked lines, edited rubrics and flags.

They are in `.rslab/marking.db`. Ticks record the mark that they gave, so a mark that has been
changed by any other means shows as no longer theirs.
"""

import sqlite3
from collections.abc import Collection
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import msgspec

from autograder.instructor.store import rubric
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.rubric import Lines
from autograder.instructor.store.standing import Part
from rslab.errors import UserError

TABLES = (
    "rubric (lab, part, edition, PRIMARY KEY (lab, part))",
    "note (lab, student, part, ticks, flagged, PRIMARY KEY (lab, student, part))",
)


class Ticks(msgspec.Struct, frozen=True):
    lines: tuple[str, ...]  # ids, some of which may have left the rubric
    adjustment: float  # what a typed mark added to them
    earned: float  # what they were worth
    mark: float

    @classmethod
    def giving(
        cls, ids: Collection[str], lines: Lines, out_of: float, adjustment: float = 0.0
    ) -> "Ticks":
        earned = rubric.total(line for line in lines if line.id in ids)
        whole = abs(earned - out_of) <= 0.015
        mark = round((out_of if whole else min(max(earned, 0.0), out_of)) + adjustment, 4)
        return cls(tuple(sorted(ids)), adjustment, earned, min(max(mark, 0.0), out_of))

    def explain(self, mark: float | None, lines: Lines) -> bool:
        """Whether these ticks, under this rubric, are what gave the gradebook's mark."""
        earned = rubric.total(line for line in lines if line.id in self.lines)
        return (mark, earned) == (self.mark, self.earned)


class RubricEdition(msgspec.Struct, frozen=True):
    """The rubric that a question is being marked with, and the solutions' when it was made."""

    lines: Lines
    source: Lines


class Marking(NamedTuple):
    """All that is kept of one lab."""

    rubrics: dict[str, Lines]
    ticks: dict[tuple[str, str], Ticks]  # by student and part
    flagged: set[tuple[str, str]]

    def behind(self, student: str, part: Part) -> Ticks | None:
        """The ticks that a final mark came from, if it came from any."""
        ticks = self.ticks.get((student, part.id))
        if ticks and not part.held and ticks.explain(part.manual, self.rubrics.get(part.id, ())):
            return ticks if part.out_of else None
        return None


def path(course: Course) -> Path:
    return course.private / "marking.db"


def load(course: Course, lab: Lab) -> Marking:
    marking = Marking({name: one.lines for name, one in rubric.schemes(lab).items()}, {}, set())
    if not path(course).exists():
        return marking
    try:
        with closing(sqlite3.connect(path(course), timeout=30)) as db:
            db.execute("BEGIN")
            if not db.execute("SELECT name FROM sqlite_master").fetchall():
                return marking
            marking.rubrics.update({name: one.lines for name, one in editions(db, lab).items()})
            query = "SELECT student, part, ticks, flagged FROM note WHERE lab = ?"
            for student, part, ticks, flagged in db.execute(query, [lab.name]):
                if ticks:
                    marking.ticks[student, part] = msgspec.json.decode(ticks, type=Ticks)
                if flagged:
                    marking.flagged.add((student, part))
    except (sqlite3.DatabaseError, msgspec.DecodeError) as error:
        raise unusable(course, error) from None
    return marking


def editions(db: sqlite3.Connection, lab: Lab) -> dict[str, RubricEdition]:
    rows = db.execute("SELECT part, edition FROM rubric WHERE lab = ?", [lab.name])
    return {part: msgspec.json.decode(edition, type=RubricEdition) for part, edition in rows}


def unusable(course: Course, error: Exception) -> UserError:
    return UserError(
        f"{path(course)} cannot be used ({error}): restore it from a backup. Deleting it would "
        "lose the ticked lines and flags, but no mark or comment."
    )
