"""The course's time zone."""

import json
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo, available_timezones

from autograder.instructor.store import FORMAT
from rslab.errors import UserError
from rslab.files import write_atomically

_FILE = Path(".rslab", "timezone.json")


def find_zone(name: str) -> ZoneInfo | None:
    """The zone of this name, in any case."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        spelt = _names().get(name.casefold().replace(" ", "_"))
        return ZoneInfo(spelt) if spelt else None


def time_zone(name: str | None) -> ZoneInfo | None:
    """The zone that an option names; None stands for this computer's."""
    if name is None:
        return None
    if zone := find_zone(name):
        return zone
    raise UserError(
        f"{name!r} is not a time zone: give --timezone a name such as Europe/London or UTC."
    )


def course_zone(root: Path) -> ZoneInfo | None:
    try:
        stored = json.loads((root / _FILE).read_bytes())
        if stored["format"] > FORMAT:
            raise UserError(
                f"{root / _FILE} was written by a newer rslab-course: upgrade this one."
            )
        return ZoneInfo(stored["timezone"])
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (ValueError, KeyError, TypeError):
        raise UserError(
            f"{root / _FILE} is damaged: delete it, and give `rslab-course due` a --timezone."
        ) from None


def save_course_zone(root: Path, zone: ZoneInfo) -> None:
    write_atomically(root / _FILE, json.dumps({"format": FORMAT, "timezone": zone.key}).encode())


@cache
def _names() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}
