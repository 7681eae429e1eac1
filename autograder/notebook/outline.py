"""What each cell of a lab is for, and which of them each cell of a student's notebook is."""

import re
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from functools import cached_property, lru_cache

from autograder.notebook.reading import Cell

_MOST_REMEMBERED = 5_000  # characters
_HEAD = re.compile(r"^(?:def|class)\w+[(:]", re.M)


class Role(Enum):
    """What a cell of a lab is for."""

    PROSE = auto()
    GIVEN = auto()  # The set-up cell, and any other code that answers may rely on.
    ILLUSTRATION = auto()
    ANSWER = auto()
    TEST = auto()  # A call of `check`.
    ASSERTS = auto()  # An ordinary nbgrader test cell.
    WRITTEN = auto()


class Outline:
    """A lab's cells. A *place* is an index into them.

    `earlier` is the `wording` of other releases, and `source` is the instructor's notebook.
    """

    def __init__(
        self,
        name: str,
        cells: Sequence[Cell],
        *,
        earlier: frozenset[str] = frozenset(),
        source: Sequence[Cell] = (),
    ) -> None:
        self.name = name
        self.cells = list(cells)
        self.roles = [_role(cell) for cell in cells]
        self.tests = {
            self.cells[place].grade_id.removesuffix("_test"): place
            for place in self.places(Role.TEST)
        }
        self.asserts = {self.cells[place].grade_id: place for place in self.places(Role.ASSERTS)}
        self.answers = {self.cells[place].grade_id: place for place in self.places(Role.ANSWER)}
        self.by_hand = [place for place, cell in enumerate(cells) if _is_by_hand(cell)]
        self.hidden_tests = [cell.source for cell in source if _role(cell) is Role.ASSERTS]
        self._earlier, self._source = earlier, source
        self._by_grade_id = {cell.grade_id: n for n, cell in enumerate(cells) if cell.grade_id}
        self._by_id = {cell.id: n for n, cell in enumerate(cells) if cell.id}
        self._by_text: dict[str, list[int]] = {}
        for place, cell in enumerate(cells):
            # Every blank written answer reads the same, so its text says nothing of its place.
            if self.roles[place] is not Role.WRITTEN and cell.source.strip():
                self._by_text.setdefault(squeezed(cell.source), []).append(place)

    def worded_as(self, cells: Sequence[Cell]) -> "Outline":
        return Outline(self.name, cells, earlier=self._known, source=self._source)

    def is_known(self, line: str) -> bool:
        """Whether a line is the lesson's, in this release or another."""
        return _bare(line) in self._known

    def is_known_cell(self, source: str) -> bool:
        return not source.strip() or _whole(source) in self._known

    def is_in_solutions(self, line: str) -> bool:
        return _bare(line) in self._solutions

    @cached_property
    def _known(self) -> frozenset[str]:
        return self._earlier | wording(["", *(cell.source for cell in self.cells)])

    @cached_property
    def _solutions(self) -> frozenset[str]:
        return wording(cell.source for cell in self._source if cell.grade_id in self.tests)

    def is_locked(self, place: int) -> bool:
        """Whether this is code that grading restores."""
        role, marks = self.roles[place], self.cells[place].nbgrader
        return role in (Role.TEST, Role.ASSERTS) or (
            role is Role.GIVEN and bool(marks.get("locked"))
        )

    def answer_above(self, place: int) -> int | None:
        return max((answer for answer in self.answers.values() if answer < place), default=None)

    def places(self, role: Role) -> list[int]:
        return [place for place, its_role in enumerate(self.roles) if its_role is role]

    def role(self, place: int | None) -> Role | None:
        return None if place is None else self.roles[place]

    def is_unchanged(self, cell: Cell, place: int) -> bool:
        return squeezed(cell.source) == squeezed(self.cells[place].source)

    def is_kept_in(self, cell: Cell, place: int) -> bool:
        """Whether a cell still holds the lesson's text, whatever has been added to it."""
        lines = set(_lines(cell.source))
        return self.is_known_cell(cell.source) or lines.issuperset(_lines(self.cells[place].source))

    def match(self, cells: Sequence[Cell]) -> list[int | None]:
        """The place of each cell, or None for one that the student added. Copies share a place."""
        places: list[int | None] = []
        latest = -1
        for cell in cells:
            place = self._recognise(cell, latest, places)
            places.append(place)
            latest = latest if place is None else place
        unclaimed = {
            place: _lines(cell.source)
            for place, cell in enumerate(self.cells)
            if place not in places and self.roles[place] is not Role.WRITTEN
        }
        for position, cell in enumerate(cells):
            if places[position] is None and (place := self._resemble(cell, unclaimed)) is not None:
                places[position] = place
                del unclaimed[place]
        return places

    def _recognise(self, cell: Cell, latest: int, places: list[int | None]) -> int | None:
        labelled = self._by_grade_id.get(cell.grade_id)
        same_text = self._by_text.get(squeezed(cell.source), [])
        # Any text may be the answer to a question or an ordinary exercise, even another cell's.
        is_open = self.role(labelled) in (Role.WRITTEN, Role.ANSWER)
        if same_text and labelled not in same_text and (not is_open or cell.grade_id in self.tests):
            return next((place for place in same_text if place > latest), same_text[-1])
        if self.role(labelled) is Role.WRITTEN and labelled in places:
            # One answer's cell, pasted under another question, answers that one.
            asked = [place for place in self.places(Role.WRITTEN) if latest in (place - 1, place)]
            return asked[0] if asked else labelled
        if labelled is not None:
            return labelled
        # Editors that number their cells can give an id of the lab's to some other cell.
        place = self._by_id.get(cell.id)
        if place is None or cell.grade_id or cell.kind != self.cells[place].kind:
            return None
        return place

    def _resemble(self, cell: Cell, unclaimed: dict[int, list[str]]) -> int | None:
        """The place of an edited cell that has lost its labels."""
        text = squeezed(cell.source)
        best, best_score = None, 0.5
        for place, lines in unclaimed.items():
            is_prose = self.roles[place] is Role.PROSE
            if not lines or is_prose == (cell.kind == "code"):
                continue
            score = sum(len(line) for line in lines if line in text) / sum(map(len, lines))
            if self.roles[place] is Role.ANSWER:
                name = self.cells[place].grade_id
                heads = [f"def{name}("] if name in self.tests else _HEAD.findall("\n".join(lines))
                score = float(any(head in text for head in heads))
            elif is_prose and lines[0].startswith("#") and text.startswith(lines[0].split(":")[0]):
                score = max(score, 0.6)
            elif is_prose and not text.startswith(lines[0][:20]):
                continue  # An answer may well quote its question.
            if score > best_score:
                best, best_score = place, score
        return best


def squeezed(text: str) -> str:
    # The lesson's cells come up again for every student.
    return _squeezed(text) if len(text) < _MOST_REMEMBERED else "".join(text.split())


@lru_cache(maxsize=2048)
def _squeezed(text: str) -> str:
    return "".join(text.split())


def wording(sources: Iterable[str]) -> frozenset[str]:
    """The cells and lines of a lesson, in the form in which they are recognised."""
    return frozenset(
        text for source in sources for text in (_whole(source), *map(_bare, source.split("\n")))
    )


def _whole(source: str) -> str:
    """Return a whole cell's key, which no line has: an answer may be a line of its question."""
    return f" {squeezed(source)}"


def _bare(text: str) -> str:
    """Return a line's key, less the # that exporting a notebook as a script puts before text."""
    return squeezed(text).lstrip("#")


def _lines(text: str) -> list[str]:
    return [line for line in map(squeezed, text.split("\n")) if line]


def _role(cell: Cell) -> Role:
    if cell.kind != "code":
        return Role.WRITTEN if cell.nbgrader.get("solution") else Role.PROSE
    if cell.nbgrader.get("solution"):
        return Role.ANSWER
    if cell.nbgrader.get("grade"):
        return Role.TEST if checked_in(cell.grade_id, cell.source) else Role.ASSERTS
    return Role.ILLUSTRATION if "illustration" in cell.tags else Role.GIVEN


def checked_in(grade_id: str, source: str) -> str | None:
    """The exercise, if this test cell is one of rslab's checks and not an ordinary test."""
    name = grade_id.removesuffix("_test")
    call = rf"""\bcheck\(\s*(["']){re.escape(name)}\1\s*,\s*{re.escape(name)}\s*[,)]"""
    return name if name != grade_id and re.search(call, source, re.M) else None


def _is_by_hand(cell: Cell) -> bool:
    marks = cell.nbgrader
    return bool(marks.get("task") or (marks.get("grade") and marks.get("solution")))
