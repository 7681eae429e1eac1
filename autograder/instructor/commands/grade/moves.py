"""Automatic marks that move although the work has not changed.

Each is written down before the gradebook is, so a run cut short leaves it for the next to tell.
"""

from functools import cached_property
from pathlib import Path

from autograder.checks.verdict import Verdict
from autograder.instructor.store.basis import Paper, Seen
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.gradebook import AutomaticMarks
from autograder.instructor.words import number, printable


class Moves:
    def __init__(self, course: Course, lab: Lab) -> None:
        self._course, self._lab, self._path = course, lab, _path(course, lab)

    def note(
        self,
        seen: Seen,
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

    @cached_property
    def _tests(self) -> str:
        return Paper(self._course, self._lab).tests


def pending(course: Course, lab: Lab) -> list[str]:
    path = _path(course, lab)
    lines = path.read_text("utf-8", "replace").splitlines() if path.exists() else []
    return sorted(dict.fromkeys(lines), key=lambda line: line.partition(": ")[0])


def clear(course: Course, lab: Lab) -> None:
    _path(course, lab).unlink(missing_ok=True)


def _path(course: Course, lab: Lab) -> Path:
    return course.private / "results" / lab.name / "moved.txt"
