"""Read the wall-clock times that platforms write in any language, and turn them into UTC."""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache, lru_cache
from typing import Any
from zoneinfo import ZoneInfo

from autograder.instructor.store.times import read_time

_DATE_IN_FIGURES = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?\d{4}")


@lru_cache(maxsize=1024)
def wall_clock(text: str) -> datetime | None:
    """A time that is unmistakable. 03/04/2025 is two dates, so it gives None."""
    if not re.search(r"\d{4}", text) or len(text) > 100:
        return None
    try:
        written = read_time(text)
        if written.has_clock:
            return written.moment(UTC) if written.zone else written.wall
    except ValueError:
        pass
    has_words = re.search(r"[^\W\d_apmAPM]", text)
    return _in_another_language(unicodedata.normalize("NFKC", text)) if has_words else None


def in_utc(moment: datetime, zone: ZoneInfo | None) -> datetime:
    """Convert to UTC. The hour that repeats when clocks go back is read as the earlier one."""
    return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC)


def _in_another_language(text: str) -> datetime | None:
    """Read a time with dateparser, and refuse a guess that does not account for the figures."""
    try:
        found = _parser().get_date_data(text).date_obj
    except (ValueError, OverflowError):
        return None
    if found is None or found.tzinfo or not 1970 <= found.year < 2200:
        return None
    if in_figures := _DATE_IN_FIGURES.search(text):
        day = None
        with suppress(ValueError):
            day = read_time(in_figures[0]).wall.date()
        if day != found.date():
            return None
    figures = [int(digits) for digits in re.findall(r"\d+", text)]
    hour = found.hour if found.hour in figures else found.hour % 12 or 12
    for needed in (found.year, found.day, hour, found.minute):
        if needed not in figures:
            return None
        figures.remove(needed)
    return found if set(figures) <= {found.month, found.second} else None


@cache
def _parser() -> Any:
    from dateparser.date import DateDataParser  # Slow to load, and English does without it.

    return DateDataParser(settings={"PARSERS": ["absolute-time"], "STRICT_PARSING": True})
