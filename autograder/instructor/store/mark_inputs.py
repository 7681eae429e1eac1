"""The inputs of each mark: the student's work, the question and its points.

nbgrader keeps no history, and the formgrader tells us of nothing. So we keep digests of each
student's inputs as last seen. When they change under a mark given by hand, we note what that mark
was given for, and raise nbgrader's `needs_manual_grade`, which saving the mark again lowers.
"""

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import msgspec

from autograder.environment import files_in
from autograder.instructor.store import FORMAT, records
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.records import digest
from autograder.instructor.store.results import EXCHANGE_SECRET, RECEIPT, submitted_files
from autograder.notebook.reading import CellJson, grade_id, nbgrader_of, source_of
from rslab.files import file_digest, write_atomically

ByHand = tuple[float | None, float]  # a mark and its extra credit

_HEADING = re.compile(r"^#+ ", re.M)
_NOT_WRITING = (".ipynb", ".py", ".pyc", EXCHANGE_SECRET, RECEIPT)


class MarkInputs(msgspec.Struct, frozen=True):
    """Digests of one part of one submission."""

    submission: str
    answer: str
    question: str
    points: float

    def change_from(self, old: "MarkInputs") -> str:
        """What has changed, as the start of a sentence; empty if nothing has."""
        # The same files are the same work, even if a later version reads them differently.
        if old.submission != self.submission and old.answer != self.answer:
            return "The answer has changed"
        if old.points != self.points:
            return f"Its points have gone from {old.points:g} to {self.points:g}"
        return "The question has changed" if old.question != self.question else ""


class EarlierMark(msgspec.Struct, frozen=True):
    """A mark by hand, and the inputs that it was given for, which have since changed."""

    mark: ByHand | None  # None stands for whatever the mark is
    inputs: MarkInputs = msgspec.field(name="basis")


class LastGraded(msgspec.Struct, frozen=True, kw_only=True):
    """One student's lab, as it was last graded."""

    format: int = FORMAT
    notebook: str = ""
    submission: str = ""
    tests: str = ""
    parts: dict[str, MarkInputs] = {}
    given: dict[str, EarlierMark] = {}

    def reworded(self) -> list[str]:
        """The parts whose mark by hand was given for other words or other points."""
        return [
            name
            for name, given in self.given.items()
            if (now := self.parts.get(name))
            and given.inputs.question  # which a migrated mark lacks
            and (given.inputs.question, given.inputs.points) != (now.question, now.points)
        ]


def load(course: Course, lab: Lab, student: str) -> LastGraded:
    advice = f"restore it from a backup, or delete it and look over {student}'s marks in {lab.name}"
    return records.load(_path(course, lab, student), LastGraded, if_damaged=advice) or LastGraded()


def save(course: Course, lab: Lab, student: str, seen: LastGraded) -> None:
    write_atomically(_path(course, lab, student), msgspec.json.encode(seen))


def _path(course: Course, lab: Lab, student: str) -> Path:
    return course.private / "basis" / lab.name / f"{student}.json"


def outdated_marks(
    old: LastGraded, parts: dict[str, MarkInputs], by_hand: dict[str, ByHand], raised: set[str]
) -> dict[str, EarlierMark]:
    """Return the marks by hand that were given for other inputs, and not saved again since."""
    given = {}
    for name, mark in by_hand.items():
        earlier = old.given.get(name)
        waiting = earlier and name in raised and earlier.mark in (None, mark)
        inputs = earlier.inputs if earlier and waiting else old.parts.get(name)
        if inputs and parts[name].change_from(inputs):
            given[name] = EarlierMark(mark, inputs)
    return given


class LabDigests:
    """Digests of a lab's questions and tests as they are now, and of answers to them."""

    def __init__(self, course: Course, lab: Lab) -> None:
        self._lab = lab
        cells = (lab.released if lab.is_released else lab.source).cells
        self._ours = {_text(cell) for cell in cells}
        self._cells = {name: lab.cell_name(name) for name in lab.points}
        places = {grade_id(cell): place for place, cell in enumerate(cells)}
        same = _same(course, lab)

        def first_wording(items: Iterable[Any]) -> str:
            now = digest(list(items))
            return same.get(now, now)

        self.questions = {
            name: first_wording(_question(cells, places[cell]))
            for name, cell in self._cells.items()
        }
        marking = [c for c in lab.source.cells if c.cell_type == "code" and _is_automatic(c)]
        files = [file for file in files_in(lab.folder) if file.suffix != ".ipynb"]
        points = sorted((lab.exercises | lab.tests).items())
        self.tests = first_wording([points, *map(_text, marking), *map(file_digest, files)])
        """All in the course that an automatic mark depends on."""

    def inputs(self, submission: str, answers: dict[str, str]) -> dict[str, MarkInputs]:
        return {
            name: MarkInputs(
                submission, answers.get(name, submission), self.questions[name], points
            )
            for name, points in self._lab.points.items()
        }

    def answers(self, notebook: Path, folder: Path) -> dict[str, str]:
        """A digest of each answer in an autograded notebook. A task's may be anywhere."""
        if not (document := records.load_notebook(notebook)):
            return {}
        cells = document["cells"]
        places = {grade_id(cell): place for place, cell in enumerate(cells)}
        files = {
            path.relative_to(folder).as_posix(): file_digest(path)
            for path in submitted_files(folder)
        }
        found = {}
        for name, cell in self._cells.items():
            if cell in places and name not in self._lab.tasks:
                work = self._writing if name in self._lab.written else self._code
                found[name] = digest(list(work(cells, places[cell], files)))
        return found

    def _writing(self, cells: list[CellJson], place: int, files: dict[str, str]) -> Iterator[Any]:
        """Yield a written answer, the student's cells around it, and the files that it may use."""
        elsewhere = cells[place]["metadata"].get("rslab", {}).get("elsewhere", {})
        near = [cells[place], *(c for c in cells if c.get("id") in elsewhere.get("cells", ()))]
        for side in (reversed(cells[:place]), cells[place + 1 :]):
            for cell in side:
                if not self._is_added(cell):
                    break
                near.append(cell)
        for cell in near:
            shown = [output["data"] for output in cell.get("outputs", ()) if "data" in output]
            yield _text(cell), cell.get("attachments") or None, shown
        named = elsewhere.get("files", ())
        yield sorted(files[n] for n in files if n in named or not n.endswith(_NOT_WRITING))

    def _code(self, cells: list[CellJson], place: int, files: dict[str, str]) -> Iterator[Any]:
        """The nearest answer above a test, the student's own code, and what the test said."""
        above = (cell for cell in reversed(cells[:place]) if nbgrader_of(cell).get("solution"))
        yield _text(next(above, cells[place]))
        yield [_text(c) for c in cells if c["cell_type"] == "code" and self._is_added(c)]
        yield sorted(files[name] for name in files if name.endswith(".py"))
        yield [out.get("data", {}).get("text/plain") for out in cells[place].get("outputs", ())]

    def _is_added(self, cell: CellJson) -> bool:
        return not grade_id(cell) and _text(cell) not in self._ours


def count_as_same(course: Course, lab: Lab, old: LabDigests, new: LabDigests) -> None:
    """Record that a rewording changed no question, so that marks given on `old` stay final."""
    pairs = {new.questions[name]: q for name, q in old.questions.items() if name in new.questions}
    same = _same(course, lab) | pairs | {new.tests: old.tests}
    write_atomically(_same_path(course, lab), json.dumps(same).encode())


def _same(course: Course, lab: Lab) -> dict[str, str]:
    # Without it, marks are only held back.
    return records.load(_same_path(course, lab), dict[str, str], if_damaged=None) or {}


def _same_path(course: Course, lab: Lab) -> Path:
    return course.private / "basis" / f"{lab.name}.json"


def _question(cells: list[CellJson], place: int) -> Iterator[str]:
    """The text above a part, back to its heading or to the part before."""
    if nbgrader_of(cells[place]).get("task") or nbgrader_of(cells[place]).get("solution"):
        yield _text(cells[place])
    if nbgrader_of(cells[place]).get("task"):
        return
    for cell in reversed(cells[:place]):
        if nbgrader_of(cell).get("grade") or nbgrader_of(cell).get("task"):
            return
        yield _text(cell)
        if cell["cell_type"] == "markdown" and _HEADING.search(cell["source"]):
            return


def _is_automatic(cell: CellJson) -> bool:
    """Whether this is a test, or a solution that a test marks."""
    return bool(nbgrader_of(cell).get("grade")) != bool(nbgrader_of(cell).get("solution"))


def _text(cell: CellJson) -> str:
    """A cell's source, blind to the spacing that means nothing."""
    source = source_of(cell)
    if cell["cell_type"] == "code":
        return "\n".join(line.rstrip() for line in source.splitlines() if line.strip())
    return " ".join(source.split())
