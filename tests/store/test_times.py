from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from autograder.instructor.store.times import parse_timestamp, read_time, save_course_zone


def in_utc(text, home="UTC"):
    zone = ZoneInfo(home)
    return f"{read_time(text).moment(zone, zone).astimezone(UTC):%m-%d %H:%M}"


@pytest.mark.parametrize(
    ("text", "home", "expected"),
    [
        ("2025-03-07 17:00 PST", "UTC", "03-08 01:00"),
        ("2025-03-07 17:00 PST", "Asia/Manila", "03-07 09:00"),
        ("2025-03-07 17:00:00 -0800", "UTC", "03-08 01:00"),
        ("2025-03-07 17:00-08", "UTC", "03-08 01:00"),
        ("2025-03-07 1:05 PM", "UTC", "03-07 13:05"),
        ("2025-03-07T17:00:00+05:30", "UTC", "03-07 11:30"),
        ("20250307T170000Z", "Asia/Tokyo", "03-07 17:00"),
        ("2025-03-07 17:00 UTC+8", "UTC", "03-07 09:00"),
        ("2025-03-07 17:00 america/new_york", "UTC", "03-07 22:00"),
        ("2025-07-07 17:00 BST", "Europe/London", "07-07 16:00"),
        ("2025-03-07 17:00 CST", "Asia/Shanghai", "03-07 09:00"),
        ("2025-03-07 17:00 CST", "America/Chicago", "03-07 23:00"),
        ("2025-11-02 01:30 EDT", "UTC", "11-02 05:30"),
        ("2025-11-02 01:30 EST", "UTC", "11-02 06:30"),
        ("Friday, March 7th, 2025 at 5pm", "Europe/Paris", "03-07 16:00"),
        ("5 p.m. on Fri 7 Mar 2025", "Europe/Paris", "03-07 16:00"),
        ("5pm Friday 7 March 2025", "Europe/Paris", "03-07 16:00"),
        ("5pm March 7, 2025", "Europe/Paris", "03-07 16:00"),
        ("17:00 CET, 7 March 2025", "UTC", "03-07 16:00"),
        ("Fri Mar  7 17:00:00 PST 2025", "UTC", "03-08 01:00"),
        ("07.03.2025 12:00 AM", "UTC", "03-07 00:00"),
        ("7 March 2025 noon", "UTC", "03-07 12:00"),
        ("2025-03-07 24:00", "UTC", "03-08 00:00"),
        ("3/14/2025 9:00", "UTC", "03-14 09:00"),
        ("14/3/2025 9:00", "UTC", "03-14 09:00"),
        ("3/3/2025 9:00", "UTC", "03-03 09:00"),
    ],
)
def test_a_time_is_read_as_it_is_meant(text, home, expected):
    assert in_utc(text, home) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("03/04/2025 17:00", "could be 4 March or 3 April"),
        ("03-04-25 17:00", "not a date"),
        ("March 7 17:00", "not a date"),
        ("tomorrow", "not a date"),
        ("2025-03-09 02:30", "does not exist"),
        ("2025-11-02 01:30", "comes twice.*-0400 for the first or -0500"),
        *((f"2025-03-07 17:00 {name}", "several zones") for name in ("CST", "IST", "BST", "XYZ")),
        ("2025-07-07 17:00 PST", "not on PST"),
        ("2025-07-07 17:00 EST", "not on EST"),
        ("2025-03-07 17:00 +2500", "not a zone"),
        ("2025-03-07 17:00 Mars/Olympus", "not a zone"),
        ("Thursday 7 March 2025 17:00", "is a Friday"),
        ("7 March 2025 midnight", "either end"),
        ("2025-02-30 17:00", "no real date"),
        ("4 marraskuuta 2025 17:00", "no real date"),
        *((f"2025-03-07 {clock}", "no clear time") for clock in ("5", "17:00 AM", "24:01", "9:60")),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        in_utc(text, "America/New_York")


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.datetimes(datetime(2020, 1, 1), datetime(2035, 1, 1)),
    st.sampled_from(["America/Los_Angeles", "Asia/Kathmandu", "Europe/Berlin", "Etc/GMT+3", "UTC"]),
    st.sampled_from(["%Y-%m-%d %H:%M:%S.%f %Z", "%a, %d %b %Y %I:%M:%S.%f %p %z"]),
)
def test_what_python_writes_is_read_back(moment, zone, form):
    moment = moment.replace(tzinfo=UTC)
    text = moment.astimezone(ZoneInfo(zone)).strftime(form)
    assert read_time(text).moment(UTC).astimezone(UTC) == moment


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_timestamp_file(tmp_path, encoding):
    path = tmp_path / "submitted" / "timestamp.txt"
    path.parent.mkdir()
    path.write_text("2025-07-04 1:05 PM BST\r\n", encoding)
    with pytest.raises(ValueError, match="BST names several zones"):
        parse_timestamp(path)
    save_course_zone(tmp_path, ZoneInfo("Europe/London"))
    assert parse_timestamp(path) == datetime(2025, 7, 4, 12, 5, tzinfo=UTC)
    path.write_text("2025-07-04 13:05", encoding)
    assert parse_timestamp(path) == datetime(2025, 7, 4, 13, 5, tzinfo=UTC)
