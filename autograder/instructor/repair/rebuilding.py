"""The lab's notebook around a student's work, as a marker sees it.

Only text and pictures come from the student: ids and metadata are the lab's.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from autograder.instructor.pages.pictures import Pictures, picture_in
from autograder.instructor.repair.markdown import defuse
from autograder.instructor.repair.other_files import OtherFiles, copy_name
from autograder.notebook.outline import Role
from autograder.notebook.pieces import Piece
from autograder.notebook.reading import quoted, text_of
from autograder.notebook.work import Work

if TYPE_CHECKING:
    from nbformat import NotebookNode

    from autograder.instructor.store.lab import Lab

_DEFUSED = "HTML, a script or an outside picture in a text cell is shown as plain text."
# nbgrader gives an untouched answer 0 with nobody looking, so any doubt must change the cell.
_POINTER = "No answer was found here, but the student may have put it elsewhere. Please look at:"
_FILES = "**Handed in beside the notebook**"
_OTHERS = "**From another notebook that was handed in**"
_MOST_LISTED = 10
_MOST_OUTPUT = 20_000  # characters, in one cell
_AS_TEXT = ("text/markdown", "text/latex", "text/plain")


def rebuild(work: Work, lab: Lab, other_files: OtherFiles, notes: list[str]) -> NotebookNode:
    from nbformat import NotebookNode, from_dict

    files = {slot: other_files.files_for(slot) for slot in work.questions}
    seen = {slot: q.elsewhere + other_files.pieces_for(slot) for slot, q in work.questions.items()}
    evidence = dict.fromkeys(piece for pieces in seen.values() for piece in pieces)
    names = sorted({name for names in files.values() for name in names})
    borrowed = [piece for piece in evidence if piece not in work.cells]

    # Programs refer to cells by their index, so whatever is added goes at the end.
    builder = _Builder(lab, other_files, notes)
    for piece in work.cells:
        builder.add(piece, piece.slot, is_evidence=piece in evidence or piece.slot in seen)
    if borrowed:
        builder.add(Piece("markdown", _OTHERS, 0), None)
    for piece in borrowed:
        builder.add(piece, None, is_evidence=True)
    builder.add_drawings()
    if names:
        builder.add(Piece("markdown", _listing(names), 0), None)

    for slot, question in work.questions.items():
        cell = builder.cells_of[next(piece for piece in work.cells if piece.slot == slot)][0]
        if question.blank:
            cell.source = lab.released.cells[slot].source
        if not seen[slot] and not files[slot]:
            continue
        cells = [shown for piece in seen[slot] for shown in builder.cells_of[piece]]
        cell.metadata["rslab"] = from_dict(
            {
                "elsewhere": {"cells": [shown.id for shown in cells], "files": files[slot]},
                "blank": question.blank,
            }
        )
        if question.blank and lab.outline.cells[slot].nbgrader.get("solution"):
            _point(cell, seen[slot], files[slot], names)
            notes.append(
                f"No answer to {question.title} was found in its cell, but other cells or files "
                "may hold one; it is left for the marker."
            )
    metadata = copy.deepcopy(lab.released.metadata)
    if names:
        metadata["rslab"] = NotebookNode(files=names)
    minor = max(5, lab.released.nbformat_minor)  # Cells have ids from 4.5 on.
    parts = {"metadata": metadata, "cells": builder.cells, "nbformat_minor": minor}
    return NotebookNode({**lab.released, **parts})


class _Builder:
    def __init__(self, lab: Lab, other_files: OtherFiles, notes: list[str]) -> None:
        self._lab, self._other_files, self._notes = lab, other_files, notes
        self.cells: list[NotebookNode] = []
        self.cells_of: dict[Piece, list[NotebookNode]] = {}
        self._drawings: list[tuple[Piece, dict[str, str]]] = []

    def add(self, piece: Piece, slot: int | None, *, is_evidence: bool = False) -> None:
        from nbformat import from_dict

        if slot is None:
            cell = from_dict({"cell_type": piece.kind, "metadata": {}, "source": ""})
            if piece.kind == "code":
                cell.update(execution_count=None, outputs=[])
        else:
            cell = copy.deepcopy(self._lab.released.cells[slot])
        cell.setdefault("id", f"{'student' if slot is None else 'lab'}-{len(self.cells)}")
        self.cells.append(cell)
        self.cells_of[piece] = [cell]
        if self._lab.outline.role(slot) not in (None, Role.ANSWER, Role.WRITTEN):
            return
        if piece.kind == "code":
            cell.source = piece.source
            if is_evidence and (piece.own or slot is None):
                cell.outputs = from_dict(list(self._outputs(piece)))
        elif piece.source != cell.source or piece.attachments:
            self._write(cell, piece)

    def add_drawings(self) -> None:
        """Add a text cell for each SVG output, since the formgrader draws none in an output."""
        for piece, picture in self._drawings:
            title = f"Drawn by the cell that starts {_start(piece)}:"
            drawing = Piece("markdown", title, 0, attachments={"drawing": picture})
            self.add(drawing, None)
            self.cells_of[piece].append(self.cells[-1])

    def _write(self, cell: NotebookNode, piece: Piece) -> None:
        from nbformat import from_dict

        printed = (_text_in(output) for output in piece.outputs)
        source = "\n\n".join([piece.source, *filter(None, printed)])
        drawn = {f"output-{n}": dict([p]) for n, p in enumerate(_pictures_in(piece))}
        attached = {**self._other_files.pictures_in(source), **drawn, **piece.attachments}
        cell.source, pictures = defuse(source, attached)
        if pictures:
            cell.attachments = from_dict(pictures)
        shown_as_text = "&lt;" in cell.source or "[picture:" in cell.source
        if cell.source != source and shown_as_text and _DEFUSED not in self._notes:
            self._notes.append(_DEFUSED)

    def _outputs(self, piece: Piece) -> Iterator[dict[str, Any]]:
        """Yield the outputs that the student saved: the code may not run here, or not the same."""
        if text := "".join(map(_text_in, piece.outputs))[:_MOST_OUTPUT]:
            yield {"output_type": "stream", "name": "stdout", "text": text}
        for kind, data in _pictures_in(piece):
            if kind == "image/svg+xml":
                self._drawings.append((piece, {kind: data}))
            else:
                # Only these two are drawn, but a browser goes by the data and not by the name.
                label = kind if kind == "image/jpeg" else "image/png"
                yield {"output_type": "display_data", "metadata": {}, "data": {label: data}}


def _data_in(output: Mapping[str, Any]) -> Mapping[str, Any]:
    return output["data"] if isinstance(output.get("data"), dict) else {}


def _text_in(output: Mapping[str, Any]) -> str:
    data = _data_in(output)
    text = text_of(output.get("text")) or next(
        filter(None, (text_of(data.get(k)) for k in _AS_TEXT)), ""
    )
    if not text or text.startswith("<IPython.") or (text.startswith("<") and picture_in(data)):
        text = re.sub(r"<[^<>]*>", "", text_of(data.get("text/html")))
    return text if text.endswith("\n") or not text else f"{text}\n"


def _pictures_in(piece: Piece) -> Iterator[tuple[str, str]]:
    for data in map(_data_in, piece.outputs):
        if picture := picture_in({k: v for k, v in data.items() if k.startswith("image/")}):
            yield picture
            continue
        spelt_out = Pictures({})
        spelt_out.lift(text_of(data.get("text/html")) + text_of(data.get("text/markdown")))
        for url in spelt_out.urls():
            kind, _, content = url.removeprefix("data:").partition(";base64,")
            yield kind, content


def _point(cell: NotebookNode, pieces: list[Piece], files: list[str], names: list[str]) -> None:
    places = [f"the cell that starts {_start(piece)}" for piece in pieces]
    if cell.cell_type == "code":
        places += [f"the file {quoted(name)}, at the end of the notebook" for name in files]
    else:
        places += [_link(names.index(name), name) for name in files]
    if len(places) > _MOST_LISTED:
        places[_MOST_LISTED:] = [f"and {len(places) - _MOST_LISTED} more"]
    lines = [_POINTER, "", *(f"- {place}" for place in places)]
    if cell.cell_type == "code":
        cell.source = "\n".join([*(f"# {line}" for line in lines if line), cell.source])
    else:
        cell.source = defuse("\n".join(lines), {})[0]


def _listing(names: list[str]) -> str:
    lines = [_FILES]
    for number, name in enumerate(names):
        lines.append(_link(number, name))
        if name.lower().endswith((".png", ".jpg", ".jpeg", ".gif", ".webp")):
            lines.append(f"![]({copy_name(number, name)})")
    return "\n\n".join(lines)


def _link(number: int, name: str) -> str:
    return f"[the file {_literal(name.removeprefix('attachments/'))}]({copy_name(number, name)})"


def _start(piece: Piece) -> str:
    return _literal(piece.source.strip().partition("\n")[0] or "with a picture")


def _literal(text: str) -> str:
    return f"`{quoted(text)[1:-1].replace('`', chr(39))}`"
