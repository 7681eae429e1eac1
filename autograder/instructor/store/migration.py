"""Raising a course's format. Each step only adds files, and can be cut short and run again."""

import json
from collections.abc import Callable
from pathlib import Path

import msgspec

from autograder.instructor.store import FORMAT, records
from rslab.files import write_atomically


class _FormatMark(msgspec.Struct):
    format: int


def format_of(private: Path) -> int:
    """The format of a course's private folder. A newer one than ours is refused."""
    advice = "restore it from a backup, or delete it"
    if found := records.load(private / "course.json", _FormatMark, if_damaged=advice):
        return max(found.format, 1)
    return 1 if (private / "results").is_dir() else FORMAT


def migrate(private: Path) -> None:
    for version in range(format_of(private), FORMAT):
        _STEPS[version](private)
        mark = json.dumps({"format": version + 1}) + "\n"
        write_atomically(private / "course.json", mark.encode(), 0o600)


def _from_1(private: Path) -> None:
    """Format 1 knew that an answer had been rewritten, but not what it had been."""
    unknown = {"submission": "", "answer": "", "question": "", "points": 0}
    for result in (private / "results").glob("*/*.json"):
        target = private / "basis" / result.parent.name / result.name
        old = records.load(result, dict, if_damaged=None) or {}  # as format 1 treated damage
        if (rewritten := old.get("rewritten")) and not target.exists():
            given = {name: {"mark": None, "basis": unknown} for name in rewritten}
            write_atomically(target, json.dumps({"format": 2, "given": given}).encode())


_STEPS: dict[int, Callable[[Path], None]] = {1: _from_1}
