"""Where one student stands in a lab."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Literal

from autograder.checks.verdict import Verdict
from autograder.instructor.store.collected import StudentRecord
from autograder.instructor.store.results import Result


class Status(StrEnum):
    MARKED = "marked"
    TO_MARK = "not yet marked"
    """Graded, but something awaits the instructor."""
    TO_GRADE = "not yet graded"
    UNGRADED = "ungraded"
    """Handed in, but it could not be graded."""
    NOT_SUBMITTED = "not submitted"


@dataclass(frozen=True)
class Part:
    """An exercise, a test cell, a written question or a task."""

    id: str
    written: bool
    out_of: float
    automatic: float | None
    manual: float | None
    extra_credit: float
    comment: str
    held: str = ""
    """Why the mark by hand is not final."""

    @property
    def mark(self) -> float | None:
        if not self.out_of:
            return 0.0
        return self.automatic if self.manual is None else self.manual


@dataclass
class Standing:
    """One student's marks in a lab, whether they are final, and who the student is."""

    student: str
    out_of: float
    name: str = ""
    email: str = ""
    platform_id: str = ""
    status: Status = Status.NOT_SUBMITTED
    reasons: list[str] = field(default_factory=list)
    """Why the mark is not final, in words for the instructor."""
    parts: list[Part] = field(default_factory=list)
    """Empty unless the gradebook's marks are for the work now on file."""
    penalty: float = 0.0
    seconds_late: float = 0.0
    time: datetime | None = None
    flagged: bool = False
    result: Result | None = None
    repairs: list[str] = field(default_factory=list)
    record: StudentRecord = field(default_factory=StudentRecord)

    @property
    def label(self) -> str:
        name = self.record.group or self.name
        return f"{name} ({self.student})" if name not in ("", self.student) else self.student

    @property
    def extra_credit(self) -> float:
        return sum(part.extra_credit for part in self.parts if part.mark is not None)

    @property
    def earned(self) -> float:
        return sum(part.mark or 0.0 for part in self.parts) + self.extra_credit

    @property
    def total(self) -> float:
        """The marks given so far, by the same rule as `nbgrader export`."""
        return max(0.0, self.earned - self.penalty)

    @property
    def unmarked(self) -> list[Part]:
        return [part for part in self.parts if part.mark is None or part.held]

    @property
    def late(self) -> bool:
        return self.seconds_late > 0 or bool(self.record.current and self.record.current.late)

    @property
    def cause(self) -> str:
        if self.status is not Status.UNGRADED or self.result is None:
            return ""
        return (self.record.current and self.record.current.problem) or self.result.cause

    def verdict(self, part: Part) -> Verdict | None:
        return self.result.verdicts.get(part.id) if self.result else None

    def outcome(self, part: Part) -> Literal["full", "part", "none", "blank"]:
        """How a question went, by its mark; "blank" if it is unanswered or not yet marked."""
        if part.mark is None:
            return "blank"
        if part.mark > 0:
            return "full" if part.mark >= part.out_of else "part"
        verdict = self.verdict(part)
        unanswered = verdict.status == "unanswered" if verdict else part.manual is None
        return "blank" if unanswered else "none"
