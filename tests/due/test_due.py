"""What `due` stores is read back through stock nbgrader."""

from datetime import datetime

import pytest

from autograder.instructor.cli import main
from autograder.instructor.store.marks import Status, standings
from tests.collect.courses import LAB, NEXT_LAB, work


@pytest.fixture
def due(course, capsys, monkeypatch):
    monkeypatch.chdir(course.root)

    def due(*words, lab=LAB, code=0):
        assert main(["due", lab, *words]) == code
        return "".join(capsys.readouterr())

    return due


def stored(course, student=None, lab=LAB):
    with course.gradebook() as gradebook:
        if student:
            return gradebook.find_submission(lab, student).duedate
        return gradebook.find_assignment(lab).duedate


def enrol(course, **names):
    with course.gradebook() as gradebook:
        for student, name in names.items():
            gradebook.add_student(student, last_name=name, email=f"{student}@example.org")


def test_the_time_is_echoed_in_both_zones_and_the_zone_remembered(course, due):
    said = due("--timezone", "America/Los_Angeles", "2025-03-07", "5:00", "PM")
    assert "Friday 7 March 2025 at 17:00 PST (America/Los_Angeles)" in said
    assert "2025-03-08 01:00 UTC" in said and "2025-03-08 01:00 UTC" in due()
    assert stored(course) == datetime(2025, 3, 8, 1)
    due("2025-03-14 17:00", lab=NEXT_LAB)
    assert stored(course, lab=NEXT_LAB) == datetime(2025, 3, 15, 0)
    assert "has no due date" in due("none") and stored(course) is None


def test_a_refusal_changes_nothing(course, due):
    enrol(course, ann="Twin", bob="Twin")
    assert "--timezone" in due("2025-03-07 17:00", code=2)
    assert "no due date to extend" in due("2025-03-07 17:00 UTC", "--student", "ann", code=2)
    due("2025-03-07 17:00 -0800")
    for words, cause in (
        (["2025-03-07", "--timezone", "UTC"], "add a time"),
        (["03/04/2025 17:00", "--timezone", "UTC"], "4 March or 3 April"),
        (["2025-10-26 01:30", "--timezone", "Europe/London"], "comes twice"),
        (["2025-07-01 17:00", "--timezone", "EST"], "no summer time"),
        (["2025-03-01 17:00 UTC", "--student", "ann"], "before the due date"),
        (["2025-03-09 17:00 UTC", "--student", "nobody"], "no student 'nobody'"),
        (["2025-03-09 17:00 UTC", "--student", "twin"], "ann or bob"),
        (["2025-03-07 17:00"], "no time zone yet"),
    ):
        assert cause in due(*words, code=2)
    assert stored(course) == datetime(2025, 3, 8, 1)


def test_an_extension_may_come_before_the_work_and_keeps_its_date(course, due):
    enrol(course, ann="A")
    due("2025-03-07 17:00", "--timezone", "Europe/London")
    said = due("2025-03-11 02:00", "--student", "Ann@example.org", "--timezone", "Asia/Tokyo")
    assert "ann: Monday 10 March 2025 at 17:00 GMT (Europe/London)" in said
    assert [one.status for one in standings(course, course.lab(LAB))] == [Status.NOT_SUBMITTED]
    due("2025-03-08 17:00")
    assert stored(course, "ann") == datetime(2025, 3, 10, 17)
    assert "were removed" in due("2025-03-12 17:00")
    assert stored(course, "ann") == datetime(2025, 3, 12, 17)
    due("2025-03-13 17:00", "--student", "ann")
    assert "ann has no extension" in due("none", "--student", "ann")


def test_times_collected_in_another_zone_are_pointed_out(course, due, collect):
    files = {"Lab_ann_attempt_2025-03-07-16-00-00_lab.ipynb": work("ann")}
    collect(files, timezone="UTC")
    assert "collect the same download again" in due("2025-03-07 17:00", "--timezone", "Asia/Tokyo")
    assert "read in Asia/Tokyo" in collect(files, NEXT_LAB)
    assert "collect the same" not in due("2025-03-07 17:00", lab=NEXT_LAB)
