"""What each mark rests on: the work, the question and its points.

nbgrader keeps no history, and the formgrader tells us of nothing. So we keep each student's
basis as last seen. When it moves under a mark given by hand, we note what that mark was given
for, and raise nbgrader's `needs_manual_grade`, which saving the mark again lowers.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import msgspec

from autograder.environment import files_in
from autograder.instructor.store import FORMAT
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.results import EXCHANGE_SECRET, RECEIPT, submitted_files
from rslab.errors import UserError
from rslab.files import file_digest, write_atomically

Cell = dict[str, Any]
ByHand = tuple[float | None, float]  # a mark and its extra credit

_HEADING = re.compile(r"^#+ ", re.M)
_NOT_WRITING = (".ipynb", ".py", ".pyc", EXCHANGE_SECRET, RECEIPT)


class Basis(msgspec.Struct, frozen=True):
    """Digests of one part of one submission."""

    submission: str
    answer: str
    question: str
    points: float

    def change_from(self, old: "Basis") -> str:
        """What has changed, as the start of a sentence; empty if nothing has."""
        # The same files are the same work, even if a later version reads them differently.
        if old.submission != self.submission and old.answer != self.answer:
            return "The answer has changed"
        if old.points != self.points:
            return f"Its points have gone from {old.points:g} to {self.points:g}"
        return "The question has changed" if old.question != self.question else ""


class Given(msgspec.Struct, frozen=True):
    """A mark by hand, and the basis that it had before that moved."""

    mark: ByHand | None  # None stands for whatever the mark is
    basis: Basis


class Seen(msgspec.Struct, frozen=True, kw_only=True):
    """One student's lab, as it was last graded."""

    format: int = FORMAT
    notebook: str = ""
    submission: str = ""
    tests: str = ""
    parts: dict[str, Basis] = {}
    given: dict[str, Given] = {}

    def reworded(self) -> list[str]:
        """The parts whose mark by hand was given for other words or other points."""
        return [
            name
            for name, given in self.given.items()
            if (now := self.parts.get(name))
            and given.basis.question  # which a migrated mark lacks
            and (given.basis.question, given.basis.points) != (now.question, now.points)
        ]


def load(course: Course, lab: Lab, student: str) -> Seen:
    path = _path(course, lab, student)
    try:
        return msgspec.json.decode(path.read_bytes(), type=Seen)
    except FileNotFoundError:
        return Seen()
    except msgspec.DecodeError:
        raise UserError(
            f"{path} is damaged: restore it from a backup, or delete it and look over "
            f"{student}'s marks in {lab.name}."
        ) from None


def save(course: Course, lab: Lab, student: str, seen: Seen) -> None:
    write_atomically(_path(course, lab, student), msgspec.json.encode(seen))


def _path(course: Course, lab: Lab, student: str) -> Path:
    return course.private / "basis" / lab.name / f"{student}.json"


def follow(
    old: Seen, parts: dict[str, Basis], by_hand: dict[str, ByHand], raised: set[str]
) -> dict[str, Given]:
    """The marks by hand that were given on an earlier basis, and have not been saved since."""
    given = {}
    for name, mark in by_hand.items():
        earlier = old.given.get(name)
        waiting = earlier and name in raised and earlier.mark in (None, mark)
        basis = earlier.basis if earlier and waiting else old.parts.get(name)
        if basis and parts[name].change_from(basis):
            given[name] = Given(mark, basis)
    return given


class Paper:
    """What a lab asks at present."""

    def __init__(self, course: Course, lab: Lab) -> None:
        self._lab = lab
        cells = (lab.released if lab.is_released else lab.source).cells
        self._ours = {_text(cell) for cell in cells}
        self._cells = {name: lab.cell_name(name) for name in lab.points}
        places = {_id(cell): place for place, cell in enumerate(cells)}
        same = _same(course, lab)

        def first_wording(items: Iterable[Any]) -> str:
            digest = _digest(items)
            return same.get(digest, digest)

        self.questions = {
            name: first_wording(_question(cells, places[cell]))
            for name, cell in self._cells.items()
        }
        marking = [c for c in lab.source.cells if c.cell_type == "code" and _is_automatic(c)]
        files = [file for file in files_in(lab.folder) if file.suffix != ".ipynb"]
        points = sorted((lab.exercises | lab.tests).items())
        self.tests = first_wording([points, *map(_text, marking), *map(file_digest, files)])
        """All in the course that an automatic mark depends on."""

    def bases(self, submission: str, answers: dict[str, str]) -> dict[str, Basis]:
        return {
            name: Basis(submission, answers.get(name, submission), self.questions[name], points)
            for name, points in self._lab.points.items()
        }

    def answers(self, notebook: Path, folder: Path) -> dict[str, str]:
        """A digest of each answer in an autograded notebook. A task's may be anywhere."""
        try:
            cells: list[Cell] = json.loads(notebook.read_bytes())["cells"]
        except (OSError, ValueError, KeyError):
            return {}
        places = {_id(cell): place for place, cell in enumerate(cells)}
        files = {
            path.relative_to(folder).as_posix(): file_digest(path)
            for path in submitted_files(folder)
        }
        found = {}
        for name, cell in self._cells.items():
            if cell in places and name not in self._lab.tasks:
                work = self._writing if name in self._lab.written else self._code
                found[name] = _digest(work(cells, places[cell], files))
        return found

    def _writing(self, cells: list[Cell], place: int, files: dict[str, str]) -> Iterator[Any]:
        """An answer, the student's cells around it, and whatever it may lean on."""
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

    def _code(self, cells: list[Cell], place: int, files: dict[str, str]) -> Iterator[Any]:
        """The nearest answer above a test, the student's own code, and what the test said."""
        above = (cell for cell in reversed(cells[:place]) if _marks(cell).get("solution"))
        yield _text(next(above, cells[place]))
        yield [_text(c) for c in cells if c["cell_type"] == "code" and self._is_added(c)]
        yield sorted(digest for name, digest in files.items() if name.endswith(".py"))
        yield [out.get("data", {}).get("text/plain") for out in cells[place].get("outputs", ())]

    def _is_added(self, cell: Cell) -> bool:
        return not _id(cell) and _text(cell) not in self._ours


def count_as_same(course: Course, lab: Lab, old: Paper, new: Paper) -> None:
    """Let the marks given on `old` hold on `new`."""
    pairs = {new.questions[name]: q for name, q in old.questions.items() if name in new.questions}
    same = _same(course, lab) | pairs | {new.tests: old.tests}
    write_atomically(_same_path(course, lab), json.dumps(same).encode())


def _same(course: Course, lab: Lab) -> dict[str, str]:
    try:
        return msgspec.json.decode(_same_path(course, lab).read_bytes(), type=dict[str, str])
    except (FileNotFoundError, msgspec.DecodeError):
        return {}  # without it, marks are only held back


def _same_path(course: Course, lab: Lab) -> Path:
    return course.private / "basis" / f"{lab.name}.json"


def _question(cells: list[Cell], place: int) -> Iterator[str]:
    """The text above a part, back to its heading or to the part before."""
    if _marks(cells[place]).get("task") or _marks(cells[place]).get("solution"):
        yield _text(cells[place])
    if _marks(cells[place]).get("task"):
        return
    for cell in reversed(cells[:place]):
        if _marks(cell).get("grade") or _marks(cell).get("task"):
            return
        yield _text(cell)
        if cell["cell_type"] == "markdown" and _HEADING.search(cell["source"]):
            return


def _is_automatic(cell: Cell) -> bool:
    """Whether this is a test, or a solution that a test marks."""
    return bool(_marks(cell).get("grade")) != bool(_marks(cell).get("solution"))


def _marks(cell: Cell) -> dict[str, Any]:
    return cell["metadata"].get("nbgrader", {})


def _id(cell: Cell) -> str:
    return _marks(cell).get("grade_id", "")


def _text(cell: Cell) -> str:
    """A cell's source, blind to the spacing that means nothing."""
    source = "".join(cell["source"])
    if cell["cell_type"] == "code":
        return "\n".join(line.rstrip() for line in source.splitlines() if line.strip())
    return " ".join(source.split())


def _digest(items: Iterable[Any]) -> str:
    return hashlib.sha256(json.dumps(list(items), sort_keys=True).encode()).hexdigest()[:32]
