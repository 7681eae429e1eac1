"""The one way to read a JSON record of a course, and to digest a value for one."""

import hashlib
import json
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from autograder.instructor.store import FORMAT
from rslab.errors import UserError

T = TypeVar("T")


def load(path: Path, kind: type[T], *, if_damaged: str | None) -> T | None:
    """Read a record as `kind`, or return None if there is none. A newer format is refused.

    `if_damaged` is the advice to stop with. None is for a record that the course can do without,
    which then counts as missing.
    """
    try:
        data = json.loads(path.read_bytes(), parse_constant=str)  # so that NaN is no number
        version = data.get("format") if isinstance(data, dict) else None
        if isinstance(version, int) and version > FORMAT:
            raise UserError(
                f"{path} was written by a newer rslab-course (format {version}; this one reads "
                f"up to {FORMAT}): install that version or a later one."
            )
        return msgspec.convert(data, kind, str_keys=True)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (ValueError, RecursionError, msgspec.ValidationError) as error:
        if if_damaged is None:
            return None
        raise UserError(f"{path} is damaged ({error}): {if_damaged}.") from None


def load_notebook(path: Path) -> dict[str, Any] | None:
    """Read the JSON of an autograded notebook, or return None if it has to be made again."""
    try:
        notebook = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return notebook if isinstance(notebook, dict) and "cells" in notebook else None


def digest(value: object, length: int = 32) -> str:
    """Return the start of the SHA-256 of a value's JSON. Courses store these: never change it."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:length]
