"""The lesson's words in other editions of a lab, which must not be taken for a student's own.

``_editions`` holds the students' notebooks of each release, made by
``git archive -o autograder/notebook/_editions/VERSION.zip COMMIT:notebooks``.
"""

import json
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from autograder.environment import EDITIONS, packaged_labs
from autograder.notebook.outline import Outline, squeezed
from autograder.notebook.reading import Cell, cell_from, read_cells

_MAX_SEARCHED = 1_000_000  # Characters of a student's notebook; a lab has about 30,000.


def as_handed_out(outline: Outline, cells: Sequence[Cell]) -> Outline:
    """The lab, with each cell that plays no part in marking worded as this student was given it."""
    wordings = _wordings(outline.name)
    text = squeezed("".join(cell.source for cell in cells)[:_MAX_SEARCHED])

    def likeness(wording: str) -> int:
        lines = map(squeezed, wording.split("\n"))
        return sum(len(line) if line in text else -len(line) for line in lines)

    def reworded(cell: Cell) -> Cell:
        others = [other for other in wordings.get(cell.id, ()) if other != cell.source]
        if not others or not _is_lesson(cell):
            return cell
        return replace(cell, source=max(cell.source, *others, key=likeness))

    return Outline(outline.name, [reworded(cell) for cell in outline.cells])


def with_present_code(outline: Outline, cells: Sequence[Cell]) -> list[Cell]:
    """Return the cells, with each locked one that is as an edition had it worded as it is now.

    This is for recognising them, with or without their labels. What runs is the student's own.
    """
    wordings = _wordings(outline.name)
    present = {
        squeezed(old): cell.source
        for place, cell in enumerate(outline.cells)
        if outline.is_locked(place)
        for old in wordings.get(cell.id, ())
    }
    return [replace(cell, source=present.get(squeezed(cell.source), cell.source)) for cell in cells]


def editions(lab: str) -> Iterator[list[Cell]]:
    """The students' copy of a lab in each release, oldest first, and then in this installation."""
    for path in sorted(EDITIONS.glob("*.zip")):
        with zipfile.ZipFile(path) as archive:
            if (name := f"{lab}/{lab}.ipynb") in archive.namelist():
                yield [cell_from(entry) for entry in json.loads(archive.read(name))["cells"]]
    if folder := packaged_labs().get(lab):
        yield read_cells(folder / f"{lab}.ipynb")[0]


@cache
def _wordings(lab: str) -> dict[str, list[str]]:
    wordings: dict[str, list[str]] = {}
    for edition in editions(lab):
        for cell in edition:
            wordings.setdefault(cell.id, []).append(cell.source)
    return wordings


def _is_lesson(cell: Cell) -> bool:
    if cell.nbgrader.get("solution") or cell.nbgrader.get("grade"):
        return False
    return cell.kind != "code" or "illustration" in cell.tags
