"""Each of our labs as the course last took it from us, which tells whose a later change is.

The record lies beside the labs, not in the private folder, so that a clone of the course has it.
"""

import hashlib
import json
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from autograder.instructor.store.course import SOLUTIONS, Course
from rslab.errors import UserError
from rslab.files import write_atomically

Cell = dict[str, Any]


class Print(NamedTuple):
    """Digests of the two halves of a cell, which can be changed apart."""

    text: str
    settings: str


class Origin(msgspec.Struct, frozen=True):
    version: str
    cells: dict[str, Print]  # by id, in order


def fingerprint(cell: Cell) -> Print:
    """Blind to what an editor changes by itself: outputs, line ends and its own metadata."""
    lines = [line.rstrip() for line in "".join(cell["source"]).strip().splitlines()]
    marks = cell["metadata"].get("nbgrader", {})
    settings = {key: marks.get(key) or 0 for key in ("grade", "solution", "locked", "task")}
    settings |= {"id": marks.get("grade_id"), "points": float(marks.get("points", 0))}
    settings["tags"] = cell["metadata"].get("tags", [])
    return Print(_digest([cell["cell_type"], lines]), _digest(settings))


def of(cells: list[Cell]) -> Origin:
    return Origin(metadata.version("rslab-course"), {c["id"]: fingerprint(c) for c in cells})


def recorded(course: Course, lab: str) -> Origin | None:
    path = _path(course, lab)
    try:
        return msgspec.json.decode(path.read_bytes(), type=Origin)
    except FileNotFoundError:
        return None
    except msgspec.DecodeError:
        raise UserError(f"{path} is damaged: restore it from a backup, or delete it.") from None


def of_format_1() -> dict[str, Origin]:
    """Format 1 kept no record, and all its courses were made from these labs."""
    data = Path(__file__).with_name("format1_labs.json").read_bytes()
    return msgspec.json.decode(data, type=dict[str, Origin])


def save(course: Course, lab: str, origin: Origin) -> None:
    write_atomically(_path(course, lab), msgspec.json.encode(origin) + b"\n")


def _path(course: Course, lab: str) -> Path:
    return course.root / SOLUTIONS / ".origin" / f"{lab}.json"


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]
