"""What one student handed in, and which of it bears on a question."""

import html
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec

from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.records import digest, load_notebook
from autograder.instructor.store.results import EXCHANGE_SECRET, RECEIPT, submitted_files
from autograder.instructor.store.times import TIMESTAMP_FILE
from autograder.notebook.reading import CellJson, grade_id, source_of
from rslab.files import file_digest

MAX_TEXT = 100_000
OPENING = 160
_SIGNATURES = {b"\x89PNG\r\n": "image/png", b"\xff\xd8\xff": "image/jpeg", b"GIF8": "image/gif"}
_TEXTS = (".md", ".html", ".txt", ".log", ".tex", ".py", ".r")


class GraderNotes(msgspec.Struct):
    """What `grade` notes in a cell's metadata, or in the notebook's."""

    elsewhere: dict[str, list[str]] = {}
    blank: bool | None = None
    files: list[str] = []

    @classmethod
    def of(cls, holder: dict[str, Any]) -> "GraderNotes":
        try:
            return msgspec.convert(holder.get("metadata", {}).get("rslab", {}), cls)
        except msgspec.ValidationError:
            return cls()  # Plain `nbgrader autograde` leaves a student's own metadata in place.


@dataclass(frozen=True)
class File:
    path: Path
    name: str  # within the submission

    @property
    def key(self) -> str:
        """What a request calls it. No path is ever taken from a request."""
        return digest(self.name)

    @property
    def is_notebook(self) -> bool:
        return ".ipynb" in self.path.name.lower()

    @property
    def is_scan(self) -> bool:
        return bool(self.picture_type) or self.path.suffix.lower() in (".pdf", ".heic")

    @cached_property
    def digest(self) -> str:
        return file_digest(self.path)

    @cached_property
    def picture_type(self) -> str | None:
        """The MIME type if this is a picture, by its first bytes, whatever it is called."""
        with self.path.open("rb") as file:
            start = file.read(12)
        if start.startswith(b"RIFF") and start.endswith(b"WEBP"):
            return "image/webp"
        return next((kind for sign, kind in _SIGNATURES.items() if start.startswith(sign)), None)

    @property
    def text(self) -> str | None:
        if self.path.suffix.lower() not in _TEXTS or self.path.stat().st_size > MAX_TEXT:
            return None
        data = self.path.read_bytes()
        wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
        return data.decode("utf-16" if wide else "utf-8-sig", "replace")


@dataclass(frozen=True)
class ShownWork:
    """What a marker is shown."""

    answer: list[CellJson]
    nearby: list[CellJson]  # the grader thinks that these may be the answer
    files: list[File]  # likewise
    added: list[CellJson]  # the student's other cells
    spare: list[File]  # the student's other files
    blank: bool
    anchor: int  # where the notebook opens


class SubmittedWork:
    """The autograded notebook, which is what the marks are for, and the files beside it."""

    def __init__(self, course: Course, lab: Lab, student: str) -> None:
        self._lab = lab
        self._notebook = course.autograded_notebook(lab, student)
        self._folder = course.submitted_dir(lab, student)

    def stamp(self) -> tuple[Any, ...]:
        """Return the files' sizes and times, to notice a change without reading them."""
        folder = self._folder
        return stamp([self._notebook, folder, folder / TIMESTAMP_FILE, *submitted_files(folder)])

    @cached_property
    def cells(self) -> list[CellJson]:
        notebook = load_notebook(self._notebook) or {}
        cells = notebook.get("cells", [])
        # `grade` ends a notebook with a list of its files, for the formgrader.
        return cells[:-1] if GraderNotes.of(notebook).files else cells

    @cached_property
    def files(self) -> list[File]:
        paths = (path for path in submitted_files(self._folder) if path.name != EXCHANGE_SECRET)
        return [File(path, path.relative_to(self._folder).as_posix()) for path in paths]

    def evidence(self, part: str) -> ShownWork:
        lab, places = self._lab, self._places
        own = places.get(lab.cell_name(part))
        cell = {} if own is None else self.cells[own]
        found = GraderNotes.of(cell)
        cells, names = (found.elsewhere.get(key, ()) for key in ("cells", "files"))
        added = [one for one in self._added if one.get("id") not in cells]
        others = [f for f in self.files if not f.is_notebook and f.path.name != RECEIPT]
        if part not in lab.written:
            ids = dict.fromkeys([lab.comment_cell(part), *([part] if part in lab.tests else [])])
            own_places = [places[name] for name in ids if name in places]
            answer = [self.cells[place] for place in own_places]
            code = [one for one in added if one["cell_type"] == "code"]
            modules = [file for file in others if file.path.suffix == ".py"]
            return ShownWork(answer, [], [], code, modules, False, min(own_places, default=0))
        # After plain `nbgrader autograde` nothing is named, but a scan is still worth showing.
        files = [f for f in self.files if f.name in names or (f in others and f.is_scan)]
        return ShownWork(
            answer=[cell] if cell and part not in lab.tasks else [],
            nearby=[one for one in self.cells if one.get("id") in cells],
            files=files,
            added=added,
            spare=[file for file in others if file not in files],
            blank=self._is_untouched(cell) if found.blank is None else found.blank,
            anchor=own or 0,
        )

    def digest(self, part: str) -> str:
        """Digest all that a marker is shown of an answer, so that identical ones can be grouped.

        "See the photograph" is another answer beside another photograph.
        """
        shown = self.evidence(part)
        cells = [
            list(map(_visible_content, one)) for one in (shown.answer, shown.nearby, shown.added)
        ]
        files = sorted(file.digest for file in (*shown.files, *shown.spare))
        # A task may be done in any cell, and work that cannot be read is like no other.
        alone = part in self._lab.tasks or not shown.answer
        return digest([cells, files, [str(self._folder), self._everything] if alone else None])

    def opening(self, part: str) -> str:
        shown = self.evidence(part)
        cells = shown.nearby if shown.blank else shown.answer
        text = " ".join(source_of(cell)[:1000] for cell in cells)
        if text.startswith("<div>"):  # as `grade` leaves an answer that it has defused
            text = html.unescape(re.sub(r"<[^>]*>?", " ", text))
        text = re.sub(r"!\[[^]]*\]\([^)]*\)?", "[picture]", text)
        return " ".join(re.sub(r"\*\*|\$", "", text).split())[:OPENING]

    @cached_property
    def _given(self) -> set[str]:
        return {source_of(cell).strip() for cell in self._lab.released.cells} | {""}

    @cached_property
    def _added(self) -> list[CellJson]:
        theirs = (cell for cell in self.cells if not grade_id(cell))
        return [cell for cell in theirs if not self._is_untouched(cell)]

    def _is_untouched(self, cell: CellJson) -> bool:
        return source_of(cell).strip() in self._given and not cell.get("attachments")

    @cached_property
    def _places(self) -> dict[str, int]:
        return {grade_id(cell): place for place, cell in enumerate(self.cells)}

    @property
    def _everything(self) -> list[str]:
        return [file.digest for file in self.files]


def stamp(paths: list[Path]) -> tuple[Any, ...]:
    found = []
    for path in paths:
        try:
            status = path.stat()
        except OSError:
            continue
        found.append((path.name, status.st_ino, status.st_size, status.st_mtime_ns))
    return tuple(found)


def _visible_content(cell: CellJson) -> list[Any]:
    text = source_of(cell)
    outputs = [output.get("data") or output.get("text") for output in cell.get("outputs", ())]
    words = text.strip() if cell["cell_type"] == "code" else text.split()
    return [words, cell.get("attachments") or None, outputs]
