"""What `rslab-course grade` prints."""

import contextlib
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from tqdm import tqdm

from autograder.instructor.store.results import Result
from autograder.instructor.words import printable

_MOST_REPAIRS = 30


class _Bar(tqdm):
    monitor_interval = 0  # no thread of its own: workers are forked while it is shown


class GradingSummary:
    """Keeps only the lines to print, not the verdicts."""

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
