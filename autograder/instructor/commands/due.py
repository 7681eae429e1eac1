"""`rslab-course due`: set a lab's due date, or one student's."""

import argparse
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

from nbgrader import api

from autograder.instructor.platforms.sheets.people import id_key, name_key
from autograder.instructor.store import collected
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.gradebook import extensions, set_extension
from autograder.instructor.store.marks import full_name, standings
from autograder.instructor.store.times import course_zone, read_time, save_course_zone, time_zone
from autograder.instructor.words import counted, number, say, say_list
from rslab.errors import UserError

_NO_DATE = "none"


def main(args: argparse.Namespace) -> int:
    when = " ".join(args.when) if args.when else None
    return run(Course.find(), args.lab, when, timezone=args.timezone, student=args.student)


def run(
    course: Course,
    lab: Lab | str,
    when: str | None = None,
    *,
    timezone: str | None = None,
    student: str | None = None,
) -> int:
    lab = course.lab(lab)
    stored, given = course_zone(course.root), _given_zone(timezone)
    # An extension may be given in the student's own zone, which is not the course's.
    home = (stored or given) if student else (given or stored)
    moment = None if when is None else _moment(when, given or stored)
    zone = home or (moment and moment.tzinfo) or UTC
    due = moment.astimezone(UTC).replace(tzinfo=None) if moment else None
    with course.lock():
        before = {one.student: one.penalty for one in standings(course, lab)}
        with course.gradebook() as gradebook:
            assignment = _assignment(gradebook, lab)
            ids = _sharing(course, gradebook, lab, student) if student else []
            if when is not None and ids:
                _extend(gradebook, assignment, ids, due, zone)
            elif when is not None:
                _move(gradebook, assignment, due)
            due = assignment.duedate
            extended = {
                one.student_id: one.duedate for one in extensions(gradebook, assignment.name) if due
            }
        if home and home != stored:
            save_course_zone(course.root, home)
            say(f"The course's time zone is {home}" + (f", and was {stored}." if stored else "."))
        after = standings(course, lab)  # which brings the gradebook's penalties up to date

    say(f"{lab.name} is due on {_both(due, zone)}." if due else f"{lab.name} has no due date.")
    if ids and ids[0] not in extended:
        say(f"{ids[0]} has no extension.")
    if len(ids) > 1:
        say(f"{ids[0]} holds the work of a group, whose members share one date.")
    say_list("Extensions", (f"{one}: {_both(date, zone)}" for one, date in extended.items()))
    if late := [one for one in after if one.seconds_late]:
        penalised = sum(bool(one.penalty) for one in late)
        say(f"Late: {counted(len(late), 'graded submission')}, {penalised} with a penalty.")
    moved = (one for one in after if one.penalty != before.get(one.student, 0))
    say_list(
        "Penalties that changed, so export and give feedback again",
        (
            f"{one.label}: from {number(before.get(one.student, 0))} to {number(one.penalty)}"
            for one in moved
        ),
    )
    _warn_of_collected_times(course, lab, home)
    return 0


def _given_zone(name: str | None) -> ZoneInfo | None:
    if name and name.upper() in ("EST", "MST"):
        raise UserError(
            f"{name} has no summer time, which is seldom what is meant: give --timezone a place, "
            "such as America/New_York or America/Phoenix."
        )
    return time_zone(name)


def _moment(when: str, zone: ZoneInfo | None) -> datetime | None:
    if when.strip().casefold() == _NO_DATE:
        return None
    try:
        written = read_time(when)
        if not written.has_clock:
            raise ValueError(f"{when!r} could be either end of the day: add a time, such as 23:59")
        if not written.zone and not zone:
            raise ValueError(
                "the course has no time zone yet: add one, as --timezone Europe/London"
            )
        return written.moment(zone or UTC, zone)
    except ValueError as error:
        raise UserError(f"Nothing was changed, as {error}.") from None


def _assignment(gradebook: api.Gradebook, lab: Lab) -> api.Assignment:
    try:
        return gradebook.find_assignment(lab.name)
    except api.MissingEntry:
        raise UserError(
            f"{lab.name} is not in the gradebook: run `rslab-course release {lab.name}`."
        ) from None


def _sharing(course: Course, gradebook: api.Gradebook, lab: Lab, given: str) -> list[str]:
    """The id under which this student's work is filed, then any others of their group."""
    known = {name: (name, "") for name in course.submitted(lab)}
    known |= {row.id: (row.email or "", full_name(row)) for row in gradebook.students}
    found = [given] if given in known else []
    found = found or [
        student
        for student, (email, name) in known.items()
        if id_key(given) in (id_key(student), id_key(email)) or name_key(given) == name_key(name)
    ]
    if len(found) > 1:
        raise UserError(f"{given!r} could be {' or '.join(found)}: give --student the id.")
    if not found:
        raise UserError(
            f"The course has no student {given!r}. `rslab-course export` lists the ids; to add one "
            "before any work is collected, run `nbgrader db student add ID --email ADDRESS`."
        )
    for holder, record in collected.load(course.root, lab.name).students.items():
        if record.members and found[0] in (holder, *record.members):
            return list(dict.fromkeys([holder, *record.members]))
    return found


def _move(gradebook: api.Gradebook, assignment: api.Assignment, due: datetime | None) -> None:
    """Move the due date. Extensions, which nbgrader keeps as lengths of time, keep their dates."""
    ended = []
    for submission in extensions(gradebook, assignment.name):
        if due and assignment.duedate and submission.duedate > due:
            submission.extension = submission.duedate - due
        elif due != assignment.duedate:
            submission.extension = None
            ended.append(submission.student_id)
    assignment.duedate = due
    gradebook.db.commit()
    say_list("Extensions that are of no more use, and were removed", ended)


def _extend(
    gradebook: api.Gradebook,
    assignment: api.Assignment,
    ids: list[str],
    until: datetime | None,
    zone: tzinfo,
) -> None:
    if assignment.duedate is None:
        raise UserError(f"{assignment.name} has no due date to extend: set one without --student.")
    length = until - assignment.duedate if until else timedelta(0)
    if until and length < timedelta(0):
        raise UserError(
            f"{_both(until, zone)} is before the due date, {_both(assignment.duedate, zone)}: "
            "an extension must be later."
        )
    extended = {one.student_id for one in extensions(gradebook, assignment.name)}
    for student in (ids[0], *extended.intersection(ids)):
        set_extension(gradebook, assignment.name, student, length)


def _both(moment: datetime, zone: tzinfo) -> str:
    """Write a time of the gradebook in the course's zone and in UTC, for a person to check."""
    local = moment.replace(tzinfo=UTC).astimezone(zone)
    clock = "%H:%M:%S" if moment.second else "%H:%M"
    place = f" ({zone})" if str(zone) != local.tzname() else ""
    here = f"{local:%A} {local.day} {local:%B %Y} at {local:{clock} %Z}{place}"
    return here if local.tzname() == "UTC" else f"{here}, which is {moment:%Y-%m-%d {clock}} UTC"


def _warn_of_collected_times(course: Course, lab: Lab, home: ZoneInfo | None) -> None:
    collection = collected.load(course.root, lab.name)
    times = [
        record.current.time
        for record in collection.students.values()
        if record.current and record.current.time and set(record.keys) != {"folder"}
    ]
    read_in = time_zone(collection.timezone)
    if home and any(
        t.astimezone(home).utcoffset() != t.astimezone(read_in).utcoffset() for t in times
    ):
        zone = read_in or "this computer's zone"
        say(
            f"The times of the work already collected were read in {zone}. If the platform's are "
            f"in {home}, collect the same download again with --timezone {home}."
        )
