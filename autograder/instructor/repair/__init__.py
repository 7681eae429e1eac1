"""From whatever a student handed in to a sound notebook and the program to run."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from autograder.instructor.repair.other_files import OtherFiles, as_handed_in
from autograder.instructor.repair.rebuilding import rebuild
from autograder.instructor.store.times import TIMESTAMP_FILE
from autograder.notebook.outline import Outline
from autograder.notebook.reading import Ungradable, quoted, read_cells
from autograder.notebook.running import Block
from autograder.notebook.work import Work, examine
from rslab.files import file_digest

__all__ = ["Repaired", "Ungradable", "repair"]


if TYPE_CHECKING:
    from nbformat import NotebookNode

    from autograder.instructor.store.lab import Lab

MAX_NOTEBOOKS = 20
MAX_FOLDER_DEPTH = 5


@dataclass(frozen=True)
class Repaired:
    """A submission, ready to run and to show."""

    notebook: NotebookNode  # The released lab with the student's cells merged in.
    program: list[tuple[int, str]]  # An index into the notebook's cells, and one statement.
    ready: dict[str, int]  # How many of those run before each exercise is probed.
    cell_of: dict[str, int]  # The cell that defines each exercise, or should.
    repairs: list[str]
    typed: dict[str, str]  # Each answer as the student wrote it, by its id.
    file: Path
    home: str  # Where the notebook lay among the files that came with it.
    script: list[Block]  # The whole notebook, as on Run All.
    doubtful: list[str]  # Exercises that may do better there.


def repair(folder: Path, lab: Lab) -> Repaired:
    """Read a student's folder, changing nothing in it. Raises ``Ungradable`` with the cause."""
    outline = lab.outline
    expected = folder / lab.released_file.name
    copies = _copies(_candidates(folder, expected))
    files = list(copies)
    readable: dict[Path, tuple[Work, list[str]]] = {}
    problems: dict[Path, str] = {}
    for file in files:
        try:
            readable[file] = _examine(file, outline)
        except Ungradable as problem:
            problems[file] = problem.cause
    if not readable:
        raise Ungradable(" ".join(problems.values()))

    # The first of equals wins, and the candidates are in order of preference.
    file = max(readable, key=lambda file: readable[file][0].answered)
    work, notes = readable[file]
    name = quoted(file.relative_to(folder).as_posix())
    if len(files) > 1:
        reason = "the one with most answers" if len(readable) > 1 else "the only one of this lab"
        notes.insert(0, f"There are {len(files)} notebooks; {name} was marked, as {reason}.")
        notes[1:1] = problems.values()
    elif file != expected:
        notes.insert(0, f"The file is named {name}, not {expected.name}; it was marked anyway.")
    # `collect` leaves a copy of the notebook in its place among the other files.
    placed = next((copy for copy in copies[file] if copy != expected), file)
    home = as_handed_in(placed, folder).rpartition("/")[0]
    others = {path: found for path, (found, _) in readable.items() if path != file}
    other_files = OtherFiles(folder, lab, work, home, copies[file], others)
    notebook = rebuild(work, lab, other_files, notes)
    return Repaired(
        notebook,
        work.program,
        work.ready,
        work.cell_of,
        notes + work.repairs,
        _typed(work, outline),
        file,
        home,
        work.script,
        work.doubtful,
    )


def _typed(work: Work, outline: Outline) -> dict[str, str]:
    """Return each part's answer as typed. For an ordinary test, that is the answer above it."""
    by_place = {piece.slot: piece.source for piece in work.cells}
    typed = {cell.grade_id: by_place[place] for place, cell in enumerate(outline.cells)}
    for name, place in outline.asserts.items():
        answer = outline.answer_above(place)
        typed[name] = "" if answer is None else by_place[answer]
    return typed | {exercise: work.cells[index].source for exercise, index in work.cell_of.items()}


def _copies(files: list[Path]) -> dict[Path, list[Path]]:
    """Group identical files, under the first of their names."""
    alike: dict[object, list[Path]] = {}
    for file in files:
        is_compared = len(files) > 1 and file.is_file() and not file.is_symlink()
        alike.setdefault(file_digest(file) if is_compared else file, []).append(file)
    return {same[0]: same for same in alike.values()}


def _examine(file: Path, outline: Outline) -> tuple[Work, list[str]]:
    if file.is_symlink() or not file.is_file():
        raise Ungradable(f"{quoted(file.name)} is a link or a device, not a file.")
    cells, notes = read_cells(file)
    try:
        return examine(cells, outline), notes
    except Ungradable as problem:
        raise Ungradable(f"{quoted(file.name)} {problem}") from None


def _candidates(folder: Path, expected: Path) -> list[Path]:
    """The notebooks in a folder: the properly named first, then "lab (2)" before "lab (1)"."""
    files = []
    for parent, folders, names in os.walk(folder):
        too_deep = len(Path(parent).relative_to(folder).parts) >= MAX_FOLDER_DEPTH
        folders[:] = [] if too_deep else [f for f in folders if not f.startswith((".", "__"))]
        files += [Path(parent, name) for name in names if not name.startswith(".")]
    files = [file for file in files if file != folder / TIMESTAMP_FILE]
    # Browsers save a notebook as .ipynb.txt or .json, and some people drop the extension.
    notebooks = [file for file in files if ".ipynb" in file.name.lower()] or [
        file for file in files if file.suffix.lower() in ("", ".json", ".txt")
    ]
    if not notebooks:
        held = ", ".join(quoted(file.name) for file in sorted(files)[:5])
        raise Ungradable(f"No notebook was handed in{f', only {held}' if held else ''}.")
    if len(notebooks) > MAX_NOTEBOOKS:
        raise Ungradable(f"More than {MAX_NOTEBOOKS} notebooks were handed in.")

    def preference(file: Path) -> tuple[bool, list[int], str]:
        return file == expected, [int(n) for n in re.findall("[0-9]+", file.name)], str(file)

    return sorted(notebooks, key=preference, reverse=True)
