"""The file in which nbgrader keeps the time of a submission."""

import codecs
from datetime import UTC, datetime
from pathlib import Path

from autograder.instructor.store.times import read_time
from autograder.instructor.store.zone import course_zone

TIMESTAMP_FILE = "timestamp.txt"
_LONGEST = 200


def parse_timestamp(path: Path) -> datetime | None:
    """Return the time, or None if the file is missing or empty. A ValueError says what is wrong.

    A time that names no zone is in UTC, as it is for nbgrader.
    """
    try:
        data = path.read_bytes()[:_LONGEST] if path.is_file() else b""
    except OSError as error:
        raise ValueError(f"it cannot be read ({error.strerror})") from error
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "utf-8-sig", "replace").strip()
    if not text:
        return None
    written = read_time(text)
    home = None
    if written.abbreviation:
        home = next(filter(None, map(course_zone, path.resolve().parents)), None)
    return written.moment(UTC, home).astimezone(UTC)


def read_timestamp(path: Path) -> datetime | None:
    """Return the time, or None if the file does not hold one."""
    try:
        return parse_timestamp(path)
    except ValueError:
        return None


def write_timestamp(folder: Path, moment: datetime) -> None:
    (folder / TIMESTAMP_FILE).write_text(f"{moment:%Y-%m-%d %H:%M:%S.%f} UTC", encoding="utf-8")
