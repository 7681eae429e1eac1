"""Raising a course's format. Each step only adds files, and can be cut short and run again."""

import json
from collections.abc import Callable
from pathlib import Path

from autograder.instructor.store import FORMAT
from rslab.errors import UserError
from rslab.files import write_atomically


def format_of(private: Path) -> int:
    """The format of a course's private folder. A newer one than ours is refused."""
    path = private / "course.json"
    try:
        found = int(json.loads(path.read_bytes())["format"])
    except (FileNotFoundError, NotADirectoryError):
        return 1 if (private / "results").is_dir() else FORMAT
    except (ValueError, KeyError, TypeError):
        raise UserError(f"{path} is damaged: restore it from a backup, or delete it.") from None
    if found > FORMAT:
        raise UserError(
            f"{private.parent} was made by a newer rslab-course (format {found}; this one reads "
            f"up to {FORMAT}): install that version or a later one."
        )
    return max(found, 1)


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
        try:
            rewritten = json.loads(result.read_bytes())["rewritten"]
        except (ValueError, KeyError, TypeError):
            continue  # format 1 passed over a damaged result too
        if rewritten and not target.exists():
            given = {name: {"mark": None, "basis": unknown} for name in rewritten}
            write_atomically(target, json.dumps({"format": 2, "given": given}).encode())


_STEPS: dict[int, Callable[[Path], None]] = {1: _from_1}
