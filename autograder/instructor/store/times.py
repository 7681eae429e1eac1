"""Times: the course's zone, a time as a person writes it, and a submission's timestamp.txt.

nbgrader's own reader takes 17:00 PST for UTC, -0800 for 800 seconds and 1:05 PM for 01:05. Ours
refuses a time that could be two. Each ValueError is a clause on what is wrong and what to write.
"""

import codecs
import re
import unicodedata
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo, available_timezones

import msgspec

from autograder.instructor.store import FORMAT, records
from rslab.errors import UserError
from rslab.files import write_atomically

TIMESTAMP_FILE = "timestamp.txt"
_LONGEST = 200  # bytes of it that are read
_ZONE_FILE = Path(".rslab", "timezone.json")


class _StoredZone(msgspec.Struct):
    format: int
    timezone: str

    def __post_init__(self) -> None:
        if find_zone(self.timezone) is None:
            raise ValueError(f"{self.timezone!r} is not a time zone")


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
    advice = "delete it, and give `rslab-course due` a --timezone"
    stored = records.load(root / _ZONE_FILE, _StoredZone, if_damaged=advice)
    return find_zone(stored.timezone) if stored else None


def save_course_zone(root: Path, zone: ZoneInfo) -> None:
    write_atomically(root / _ZONE_FILE, msgspec.json.encode(_StoredZone(FORMAT, zone.key)))


@cache
def _names() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}


_EXAMPLE = "2025-03-07 17:00"
# Not from `calendar`, whose names follow the computer's language.
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# Places whose abbreviations have one meaning in common use, which CST, IST, BST and AST have not.
_ABBREVIATED = (
    "America/Los_Angeles", "America/Denver", "America/Phoenix", "America/New_York",
    "America/Anchorage", "Pacific/Honolulu", "Europe/Lisbon", "Europe/Paris", "Europe/Athens",
    "Europe/Moscow", "Africa/Lagos", "Africa/Maputo", "Africa/Nairobi", "Africa/Johannesburg",
    "Asia/Karachi", "Asia/Hong_Kong", "Asia/Seoul", "Asia/Tokyo", "Australia/Perth",
    "Australia/Adelaide", "Australia/Darwin", "Australia/Brisbane", "Australia/Sydney",
    "Pacific/Auckland",
)  # fmt: skip

_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_DATES = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<year>20\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})",
    r"(?P<either>\d\d?)[-/](?P<other>\d\d?)[-/](?P<year>\d{4})",
    rf"(?P<month>[a-z]+)\.? {_DAY} (?P<year>\d{{4}})",
    rf"{_DAY}[ -](?:of )?(?P<month>[a-z]+)\.?[ -](?P<year>\d{{4}})",
)
_WEEKDAY = r"(?:(?P<weekday>(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)\.? )?"
_CLOCK = (
    r"(?P<hour>\d\d?)(?:(?P<sign>[-:_.h]?)(?P<minute>\d\d)"
    r"(?:(?P=sign)(?P<second>\d\d)(?:\.(?P<fraction>\d+))?)?)?(?: ?(?P<half>[ap])\.?m\b\.?)?"
)
_ZONE = r"(?: ?\(?(?P<zone>(?:utc|gmt)? ?[+-]\d[\d:]*(?: utc)?|[a-z][\w/+-]*)\)?)?"
_FORMS = [
    *(rf"{_WEEKDAY}{day}(?:(?: at |[ t_-]){_CLOCK})?{_ZONE}" for day in _DATES),
    *(rf"{_CLOCK}{_ZONE}? (?:on )?{_WEEKDAY}{day}" for day in _DATES),
    rf"{_WEEKDAY}(?P<month>[a-z]+) {_DAY} {_CLOCK}{_ZONE} (?P<year>\d{{4}})",  # The shell's `date`.
]


@dataclass(frozen=True)
class WrittenTime:
    """A time as it was written."""

    wall: datetime
    has_clock: bool
    zone: str

    @property
    def abbreviation(self) -> str:
        is_one = self.zone.isalpha() and self.zone not in ("utc", "gmt", "z")
        return self.zone.upper() if is_one else ""

    def moment(self, default: tzinfo, home: ZoneInfo | None = None) -> datetime:
        """The time in its own zone, or else in `default`. An abbreviation is tried in `home`."""
        if self.abbreviation:
            return self._abbreviated(home)
        found = readings(self.wall, self._zone() or default)
        if not found:
            raise ValueError(
                f"{self.wall:%H:%M} does not exist on {self.wall:%Y-%m-%d}, when the clocks go "
                "forward: give another time"
            )
        if len(found) > 1:
            raise ValueError(
                f"{self.wall:%H:%M} comes twice on {self.wall:%Y-%m-%d}, when the clocks go back: "
                f"end it with {found[0]:%z} for the first or {found[1]:%z} for the second"
            )
        return found[0]

    def _zone(self) -> tzinfo | None:
        if self.zone in ("", "utc", "gmt", "z"):
            return UTC if self.zone else None
        offset = re.fullmatch(r"(?:utc|gmt)? ?([+-])(\d\d??)(?::?([0-5]\d))?(?: utc)?", self.zone)
        if offset and int(offset[2]) <= 14:
            shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return timezone(shift if offset[1] == "+" else -shift)
        if "/" in self.zone and (named := find_zone(self.zone)):
            return named
        raise ValueError(f"{self.zone!r} is not a zone: write one such as -0800 or Europe/London")

    def _abbreviated(self, home: ZoneInfo | None) -> datetime:
        for zones in ([home] if home else [], map(ZoneInfo, _ABBREVIATED)):
            in_other_season = None
            for zone in zones:
                for moment in readings(self.wall, zone):
                    if moment.tzname() == self.abbreviation:
                        return moment
                seasons = (datetime(self.wall.year, month, 15, tzinfo=zone) for month in (1, 7))
                if self.abbreviation in map(datetime.tzname, seasons):
                    in_other_season = zone
            if in_other_season:
                raise ValueError(
                    f"the clocks of {in_other_season} are not on {self.abbreviation} at that time: "
                    f"write {in_other_season} in its place, or an offset such as -0800"
                )
        raise ValueError(
            f"{self.abbreviation} names several zones, or none: write one such as "
            "America/Chicago, or an offset such as -0600"
        )


def read_time(text: str) -> WrittenTime:
    words = unicodedata.normalize("NFKC", text).casefold().replace("−", "-")
    words = " ".join(re.sub(r"(?<=:\d\d),(?=\d)", ".", words).replace(",", " ").split())
    words = re.sub(r"\b(12 )?noon\b", "12:00", words)
    if re.search(r"\bmidnight\b", words):
        raise ValueError("midnight could be either end of the day: write 23:59 or 00:00")
    match = next(filter(None, (re.fullmatch(form, words) for form in _FORMS)), None)
    if match is None:
        raise ValueError(f"{text!r} is not a date and a time: write them as {_EXAMPLE}")
    fields = match.groupdict("")
    day = _date(text, fields)
    wall = datetime(day.year, day.month, day.day) + _clock(text, fields)
    return WrittenTime(wall, bool(fields["hour"]), fields["zone"].strip())


def readings(wall: datetime, zone: tzinfo) -> list[datetime]:
    """The moments at which a zone's clocks show this: none or two when they are changed."""
    early, late = (wall.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    gap = late.astimezone(UTC) - early.astimezone(UTC)
    return [early] if not gap else [early, late] if gap > timedelta(0) else []


def _date(text: str, fields: dict[str, str]) -> date:
    if "either" in fields:
        month, day = sorted((int(fields["either"]), int(fields["other"])))
        if 0 < month < day <= 12:
            raise ValueError(
                f"{text!r} could be {day} {_MONTHS[month - 1].title()} or {month} "
                f"{_MONTHS[day - 1].title()}: write it as {_EXAMPLE}"
            )
    else:
        name, day = fields["month"], int(fields["day"])
        month = int(name) if name.isdecimal() else _position(name, _MONTHS)
    try:
        found = date(int(fields["year"]), month, day)
    except ValueError:
        found = date.min
    if not 1970 <= found.year < 2200:
        raise ValueError(f"{text!r} has no real date: write it as {_EXAMPLE}")
    if fields["weekday"] and _position(fields["weekday"], _DAYS) != found.isoweekday():
        weekday = _DAYS[found.weekday()].title()
        raise ValueError(f"{found} is a {weekday}, which {text!r} contradicts: mend one of them")
    return found


def _clock(text: str, fields: dict[str, str]) -> timedelta:
    hour, minute, second = (int(fields[name] or 0) for name in ("hour", "minute", "second"))
    half, fraction = fields["half"], float(f"0.{fields['fraction']}0")
    if half and 1 <= hour <= 12:
        hour = hour % 12 + 12 * (half == "p")
    since_midnight = timedelta(hours=hour, minutes=minute, seconds=second + fraction)
    if (
        (fields["hour"] and not fields["minute"] and not half)
        or (half and (hour >= 12) != (half == "p"))
        or max(minute, second) > 59
        or since_midnight > timedelta(days=1)
    ):
        raise ValueError(f"{text!r} has no clear time of day: write it as {_EXAMPLE}")
    return since_midnight


def _position(word: str, names: tuple[str, ...]) -> int:
    """Which name the word is or begins, counting from 1; 0 if none."""
    fitting = (i for i, name in enumerate(names, 1) if len(word) > 2 and name.startswith(word))
    return next(fitting, 0)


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
