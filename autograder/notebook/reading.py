"""Reading a notebook's cells however the file was saved, or saying why that cannot be done."""

import codecs
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

MAX_BYTES = 50_000_000
MAX_NESTING = 100
MAX_CELLS = 1_000
MAX_CODE_LINES = 5_000
MAX_CODE_CHARACTERS = 500_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_STRAY_BYTES = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
_SIGNATURES = {
    b"%PDF": "a PDF",
    b"PK\x03\x04": "a zip archive or a Word document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"{\\rtf": "a rich-text document",
}

CellJson = dict[str, Any]
"""A cell in a notebook that we or nbgrader wrote. One of a student's is read into a `Cell`."""


class Ungradable(Exception):
    """A submission that no mark can fairly be given to. The message is the cause."""

    @property
    def cause(self) -> str:
        return str(self)


@dataclass(frozen=True)
class Cell:
    """All that is kept of a cell."""

    kind: str
    source: str
    id: str = ""
    tags: tuple[str, ...] = ()
    nbgrader: Mapping[str, Any] = field(default_factory=dict)
    attachments: Mapping[str, Any] = field(default_factory=dict)
    outputs: tuple[Mapping[str, Any], ...] = ()  # As saved, so any field may be of any type.

    @property
    def grade_id(self) -> str:
        return text_of(self.nbgrader.get("grade_id"))


def quoted(text: str) -> str:
    """Someone's own words, short and on one line, for use in a message."""
    shown = "".join(c if c.isprintable() else " " for c in text.strip()[:81])
    return f'"{shown if len(shown) <= 80 else shown[:77] + "..."}"'


def read_cells(path: Path) -> tuple[list[Cell], list[str]]:
    """The cells of a notebook file, and a note on each oddity of the file that was overlooked."""
    notes: list[str] = []
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
        document = _parse(_decode(data, notes))
        return _cells(document, notes), notes
    except Ungradable as problem:
        raise Ungradable(f"{quoted(path.name)} {problem}.") from None


def _decode(data: bytes, notes: list[str]) -> str:
    if len(data) > MAX_BYTES:
        raise Ungradable(f"is over {MAX_BYTES // 10**6} MB; clear its outputs and save it again")
    for signature, what in _SIGNATURES.items():
        if data.startswith(signature):
            raise Ungradable(f"is {what}, not a notebook")
    wide = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if wide is None and data[:2].count(0) == 1:
        wide = "UTF-16-BE" if data[0] == 0 else "UTF-16-LE"
    if wide:
        notes.append(f"The file is saved as {wide[:6]}, not UTF-8; it was converted.")
        return data.decode(wide, "replace")
    if data.startswith(codecs.BOM_UTF8):
        notes.append("The file starts with a byte-order mark; it was ignored.")
    try:
        return data.decode("utf-8").lstrip("\ufeff")
    except UnicodeDecodeError:
        notes.append(
            "Some of the file is not UTF-8; that was read as Windows-1252, so letters with "
            "accents, or of other alphabets, may be wrong."
        )
        return data.decode("utf-8-sig", "surrogateescape").translate(_STRAY_BYTES)


def _parse(text: str) -> Any:
    text = text.strip("\0\x1a \t\r\n")
    too_deep = Ungradable(f"is nested more than {MAX_NESTING} levels deep")
    if not text:
        raise Ungradable("is empty")
    try:
        document = json.loads(text, strict=False)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise Ungradable(_why_not_json(text, error)) from None
    level = [document]
    for _ in range(MAX_NESTING):
        inner = (v.values() if isinstance(v, dict) else v for v in level if _is_nest(v))
        level = [value for values in inner for value in values if _is_nest(value)]
        if not level:
            return document
    raise too_deep


def _is_nest(value: Any) -> bool:
    return isinstance(value, dict | list)


def _why_not_json(text: str, error: ValueError) -> str:
    if "\n<<<<<<< " in text:
        return "holds an unresolved merge conflict"
    if text.startswith("<"):
        return "is a web page, not a notebook"
    if not text.startswith("{"):
        return "is not a notebook; it may be a script or plain text"
    if not isinstance(error, json.JSONDecodeError):
        return "is damaged: it holds a number that cannot be read"
    if error.pos >= len(text) or error.msg.startswith("Unterminated") or not text.endswith("}"):
        return "is truncated: it stops part of the way through"
    return f"is damaged at line {error.lineno}"


def _cells(document: Any, notes: list[str]) -> list[Cell]:
    document = _mapping(document)
    entries = document.get("cells")
    if entries is None and isinstance(document.get("worksheets"), list):
        notes.append("The notebook is in the old format 3; it was converted.")
        entries = [
            e for sheet in document["worksheets"] for e in _list(_mapping(sheet).get("cells"))
        ]
    if not isinstance(entries, list):
        raise Ungradable("is JSON, but not a notebook")
    if len(entries) > MAX_CELLS:
        raise Ungradable(f"has more than {MAX_CELLS:,} cells")
    entries = [entry for entry in entries if isinstance(entry, dict)]
    cells = [cell_from(entry) for entry in entries]
    if not any(cell.source.strip() for cell in cells):
        raise Ungradable("is a notebook with nothing in it")
    code = "\n".join(cell.source for cell in cells if cell.kind == "code")
    if len(code) > MAX_CODE_CHARACTERS or code.count("\n") >= MAX_CODE_LINES:
        raise Ungradable(
            f"has more than {MAX_CODE_LINES:,} lines or {MAX_CODE_CHARACTERS:,} characters of code"
        )
    if any("\r" in text_of(entry.get("source")) for entry in entries):
        notes.append("The cells have Windows line endings; they were converted.")
    kernel = text_of(_mapping(_mapping(document.get("metadata")).get("kernelspec")).get("name"))
    if kernel not in ("", "python3"):
        notes.append(f"The notebook names the kernel {quoted(kernel)}; the course's was used.")
    return cells


def cell_from(entry: Mapping[str, Any]) -> Cell:
    """A cell from its JSON, in which any field may be missing or of the wrong type."""
    metadata = _mapping(entry.get("metadata"))
    kind = text_of(entry.get("cell_type")) or "code"
    source = text_of(entry.get("source", entry.get("input")))
    return Cell(
        kind=kind if kind in ("code", "raw") else "markdown",
        source=re.sub(r"\r\r?\n|\r", "\n", source),
        id=text_of(entry.get("id")),
        tags=tuple(text_of(tag) for tag in _list(metadata.get("tags"))),
        nbgrader=_mapping(metadata.get("nbgrader")),
        attachments=_mapping(entry.get("attachments")),
        outputs=tuple(filter(None, map(_mapping, _list(entry.get("outputs"))))),
    )


def nbgrader_of(cell: CellJson) -> dict[str, Any]:
    """Return a cell's nbgrader metadata: its id, its points, and what kind of cell it is."""
    return cell.get("metadata", {}).get("nbgrader", {})


def grade_id(cell: CellJson) -> str:
    return nbgrader_of(cell).get("grade_id", "")


def source_of(cell: CellJson) -> str:
    return "".join(cell.get("source", ""))


def text_of(value: Any) -> str:
    """A notebook's text, which is a string or a list of them."""
    lines = value if isinstance(value, list) else [value]
    text = "".join(line for line in lines if isinstance(line, str))
    # JSON can spell half a surrogate pair, which no file can hold.
    return text if text.isascii() else text.encode("utf-8", "replace").decode("utf-8")


def _mapping(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, dict) else {}


def _list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []
