"""Digests of each of our labs as the course took it, so that `upgrade` can tell who changed what.

The record lies beside the labs, not in the private folder, so that a clone of the course has it.
"""

from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import msgspec

from autograder.instructor.store import records
from autograder.instructor.store.course import SOLUTIONS, Course
from autograder.instructor.store.records import digest
from autograder.notebook.reading import CellJson, nbgrader_of, source_of
from rslab.files import write_atomically


class CellDigests(NamedTuple):
    """Digests of the two halves of a cell, which can be changed apart."""

    text: str
    settings: str


class Origin(msgspec.Struct, frozen=True):
    version: str
    cells: dict[str, CellDigests]  # by id, in order


def fingerprint(cell: CellJson) -> CellDigests:
    """Digest a cell, less what an editor changes unasked: outputs, line ends, its metadata."""
    lines = [line.rstrip() for line in source_of(cell).strip().splitlines()]
    marks = nbgrader_of(cell)
    settings = {key: marks.get(key) or 0 for key in ("grade", "solution", "locked", "task")}
    settings |= {"id": marks.get("grade_id"), "points": float(marks.get("points", 0))}
    settings["tags"] = cell["metadata"].get("tags", [])
    return CellDigests(digest([cell["cell_type"], lines], 12), digest(settings, 12))


def of(cells: list[CellJson]) -> Origin:
    return Origin(metadata.version("rslab-course"), {c["id"]: fingerprint(c) for c in cells})


def recorded(course: Course, lab: str) -> Origin | None:
    advice = "restore it from a backup, or delete it"
    return records.load(_path(course, lab), Origin, if_damaged=advice)


def of_format_1() -> dict[str, Origin]:
    """Return the origins for a course of format 1, which kept none but was made from these."""
    data = Path(__file__).with_name("format1_labs.json").read_bytes()
    return msgspec.json.decode(data, type=dict[str, Origin])


def save(course: Course, lab: str, origin: Origin) -> None:
    write_atomically(_path(course, lab), msgspec.json.encode(origin) + b"\n")


def _path(course: Course, lab: str) -> Path:
    return course.root / SOLUTIONS / ".origin" / f"{lab}.json"
