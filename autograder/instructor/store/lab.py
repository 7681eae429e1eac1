"""A lab of a course, and the parts of it that carry marks."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from autograder.instructor.store import records
from autograder.notebook.editions import editions
from autograder.notebook.outline import Outline, checked_in, wording
from autograder.notebook.reading import cell_from, grade_id, nbgrader_of
from rslab.errors import UserError
from rslab.files import write_atomically

if TYPE_CHECKING:
    from nbformat import NotebookNode

_CHECK, _TEST, _WRITTEN, _TASK = "check", "test", "written", "task"


@dataclass(frozen=True)
class Lab:
    """One lab, as written and as released. Each notebook is read once, on first use."""

    name: str
    folder: Path
    release_folder: Path

    @property
    def source_file(self) -> Path:
        return self.folder / f"{self.name}.ipynb"

    @property
    def released_file(self) -> Path:
        return self.release_folder / f"{self.name}.ipynb"

    @property
    def is_released(self) -> bool:
        return self.released_file.is_file()

    @cached_property
    def source(self) -> NotebookNode:
        return _read(self.source_file)

    @cached_property
    def released(self) -> NotebookNode:
        if not self.is_released:
            raise UserError(f"{self.name} is not released: run `rslab-course release {self.name}`.")
        return _read(self.released_file)

    @cached_property
    def exercises(self) -> dict[str, float]:
        """The points of each exercise that one of our checks marks, in order."""
        return {
            grade_id(cell).removesuffix("_test"): _points(cell) for cell in self._scored(_CHECK)
        }

    @cached_property
    def tests(self) -> dict[str, float]:
        """The points of each ordinary nbgrader test cell, in order."""
        return {grade_id(cell): _points(cell) for cell in self._scored(_TEST)}

    @cached_property
    def written(self) -> dict[str, float]:
        """The points of each answer or task that is marked by hand, in order."""
        return {grade_id(cell): _points(cell) for cell in self._scored(_WRITTEN, _TASK)}

    @cached_property
    def tasks(self) -> set[str]:
        """Those of `written` that have no answer cell."""
        return {grade_id(cell) for cell in self._scored(_TASK)}

    @property
    def points(self) -> dict[str, float]:
        """The points of every part."""
        return self.exercises | self.tests | self.written

    @property
    def has_ordinary_code(self) -> bool:
        """Whether there is work in code that none of our checks marks."""
        return bool(self.tests or self.tasks or self.outline.answers.keys() - self.exercises.keys())

    @cached_property
    def outline(self) -> Outline:
        """The release, for finding a student's work in their copy of it or of an earlier one."""
        published = [cell.source for edition in editions(self.name) for cell in edition]
        source = []
        with suppress(UserError):  # It may be half edited, and only sharpens the reading.
            source = [cell_from(cell) for cell in self.source.cells]
        cells = [cell_from(cell) for cell in self.released.cells]
        earlier = wording([*published, *self.earlier_wording])
        return Outline(self.name, cells, earlier=earlier, source=source)

    @property
    def earlier_wording(self) -> list[str]:
        """The text of every cell that this course has released in the lab."""
        # Without it, the lesson's old words go to a marker, as if they were a student's.
        return records.load(self._wording_file, list[str], if_damaged=None) or []

    def remember_wording(self, coming: NotebookNode) -> None:
        """Record the wording of the present release and the coming one: either may be handed in."""
        cells = list(coming.cells)
        with suppress(OSError, UserError):
            cells += _read(self.released_file).cells
        known = set(self.earlier_wording)
        if new := {cell.source for cell in cells} - known:
            write_atomically(self._wording_file, json.dumps(sorted(known | new)).encode())

    @property
    def _wording_file(self) -> Path:
        return self.release_folder.parents[1] / ".rslab" / "wording" / f"{self.name}.json"

    def cell_name(self, part: str) -> str:
        """The cell that carries a part's mark in the notebook and the gradebook."""
        return f"{part}_test" if part in self.exercises else part

    def comment_cell(self, part: str) -> str:
        """The cell that carries a part's comment: for a test, the nearest answer above it."""
        if part not in self.tests:
            return part
        answer = part
        for cell in (self.released if self.is_released else self.source).cells:
            marks = nbgrader_of(cell)
            if marks.get("grade_id") == part:
                break
            if marks.get("solution") and not marks.get("grade"):
                answer = marks["grade_id"]
        return answer

    def _scored(self, *kinds: str) -> list[NotebookNode]:
        # The gradebook describes the release, which an edited source may have moved on from.
        notebook = self.released if self.is_released else self.source
        return [cell for cell in notebook.cells if _kind(cell) in kinds]


def _kind(cell: NotebookNode) -> str | None:
    marks = nbgrader_of(cell)
    if marks.get("task"):
        return _TASK
    if not marks.get("grade"):
        return None
    if marks.get("solution"):
        return _WRITTEN
    return _CHECK if checked_in(grade_id(cell), cell.source) else _TEST


def _points(cell: NotebookNode) -> float:
    return float(cell.metadata.nbgrader.points)


def _read(path: Path) -> NotebookNode:
    from nbformat.v4 import to_notebook

    try:
        return to_notebook(json.loads(path.read_bytes()))
    except (ValueError, AttributeError, TypeError) as error:
        raise UserError(f"{path} is not a readable notebook ({error}): restore it.") from None
