"""What `rslab-course grade` prints."""

import contextlib
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from tqdm import tqdm

from autograder.checks.verdict import Verdict
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.gradebook import AutomaticMarks
from autograder.instructor.store.mark_inputs import LabDigests, LastGraded
from autograder.instructor.store.results import Result
from autograder.instructor.words import number, printable

_MOST_REPAIRS = 30


class _Bar(tqdm):
    monitor_interval = 0  # no thread of its own: workers are forked while it is shown


class GradingSummary:
    """Counts the results of a run, and keeps only the lines to print about them."""

    def __init__(self, lab: str) -> None:
        self._lab = lab
        self._counts: Counter[str] = Counter()
        self._not_enforced: dict[str, None] = {}
        self._repairs: list[str] = []
        self._flags: list[str] = []
        self._ungraded: list[str] = []
        self.faults: list[str] = []

    def add(self, result: Result, *, unchanged: bool = False) -> None:
        self._counts["unchanged" if unchanged else result.status] += 1
        self._flags += [f"{result.student}: {flag}" for flag in result.flags]
        if unchanged:
            return
        self._not_enforced |= dict.fromkeys(result.not_enforced)
        self._repairs += [f"{result.student}: {repair}" for repair in result.repairs]
        if result.status != "graded":
            lines = self._ungraded if result.status == "ungraded" else self.faults
            lines.append(f"{result.student}: {result.cause}")

    @contextlib.contextmanager
    def progress(self, total: int) -> Iterator[Callable[[int], Any]]:
        shape = "{desc} {bar} {n}/{total}, {remaining} left"
        # In a log file, a line now and then is enough.
        pause = 0.1 if sys.stderr.isatty() else 10
        with _Bar(
            desc=f"Grading {self._lab}",
            total=total,
            bar_format=shape,
            mininterval=pause,
            miniters=1,
        ) as bar:
            yield bar.update

    def show(self, moved: list[str]) -> None:
        repairs = sorted(self._repairs, key=lambda line: line.partition(": ")[0])
        if (more := len(repairs) - _MOST_REPAIRS) > 0:
            repairs[_MOST_REPAIRS:] = [
                f"... and {more} more: see `rslab-course report {self._lab}`"
            ]
        sections = {
            "Not enforced where this ran": list(self._not_enforced),
            "Repaired": repairs,
            "Automatic marks that moved on unchanged work (marks by hand stay)": moved,
            "Flagged, for you to look at": sorted(self._flags),
            "Left ungraded, with no mark recorded": sorted(self._ungraded),
            "Faults of the grader, not of the students; grade again to retry": sorted(self.faults),
        }
        for heading, lines in sections.items():
            if lines:
                print(f"{heading}:", *(f"  {printable(line)}" for line in lines), sep="\n")
        counts = self._counts
        print(
            f"{self._lab}: {counts['graded']} graded, {counts['unchanged']} unchanged, "
            f"{counts['ungraded']} ungraded, {counts['grader_fault']} grader faults."
        )


class MovedMarks:
    """The automatic marks that moved although the work did not change.

    Each is written down before the gradebook is, so a run cut short leaves it for the next to tell.
    """

    def __init__(self, course: Course, lab: Lab) -> None:
        self._course, self._lab = course, lab
        self._path = course.private / "results" / lab.name / "moved.txt"

    def note(
        self,
        seen: LastGraded,
        before: dict[str, float | None],
        now: AutomaticMarks,
        verdicts: dict[str, Verdict],
    ) -> None:
        lines = []
        for name in self._lab.points:
            cell = self._lab.cell_name(name)
            old, new = before.get(cell), now.scores.get(cell)
            if old is None or old == new:
                continue
            if name in verdicts:
                edited = seen.tests != self._tests
                why = "The lab was edited." if edited else "The checks or their settings changed."
                why += " " + verdicts[name].message.partition("\n")[0]
            else:
                why = "Something that was handed in may be the answer."
            to = "a marker" if new is None else number(new)
            lines.append(printable(f"{now.student}: {name} from {number(old)} to {to}. {why}"))
        if lines:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="utf-8") as file:
                file.write("\n".join(lines) + "\n")

    def lines(self) -> list[str]:
        text = self._path.read_text("utf-8", "replace") if self._path.exists() else ""
        return sorted(dict.fromkeys(text.splitlines()), key=lambda line: line.partition(": ")[0])

    def forget(self) -> None:
        self._path.unlink(missing_ok=True)

    @cached_property
    def _tests(self) -> str:
        return LabDigests(self._course, self._lab).tests
