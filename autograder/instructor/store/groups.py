"""From one standing for a group's work to one for each of its members."""

from dataclasses import replace

import msgspec

from autograder.instructor.store import collected
from autograder.instructor.store.collected import StudentRecord
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.marks import Standing, Status, full_name


def recipients(standings: list[Standing]) -> dict[str, list[str]]:
    """Who gets the mark of each submission. A member's own work counts before the group's."""
    submitted = [one for one in standings if one.status is not Status.NOT_SUBMITTED]
    own = {one.student for one in submitted}
    return {
        one.student: [name for name in one.record.members if name == one.student or name not in own]
        or [one.student]
        for one in submitted
    }


def group_notices(standings: list[Standing]) -> list[str]:
    """Where a group's mark does not reach all whom it might."""
    reached = recipients(standings)
    return [
        f"{member} is in {one.record.group}, but has work of their own, and gets its mark."
        for one in standings
        for member in one.record.members
        if member not in reached.get(one.student, [member])
    ]


def by_student(course: Course, lab: Lab, standings: list[Standing]) -> list[Standing]:
    """One for every student, in order of id. A group whose members are unknown stays as it is."""
    records = collected.load(course.root, lab.name).students
    reached = recipients(standings)
    with course.gradebook() as gradebook:
        people = {
            row.id: (full_name(row), row.email or "", row.lms_user_id or "")
            for row in gradebook.students
        }

    def share(standing: Standing, member: str) -> Standing:
        if member == standing.student:
            return standing
        name, email, platform_id = people.get(member, ("", "", ""))
        keys = records.get(member, StudentRecord()).keys
        record = msgspec.structs.replace(standing.record, keys=keys, group_keys={})
        return replace(
            standing, student=member, name=name, email=email, platform_id=platform_id, record=record
        )

    excluded = course.coursedir.student_id_exclude.split(",")
    rows = [one for one in standings if one.student not in reached]
    rows += [
        share(one, member)
        for one in standings
        for member in reached.get(one.student, [])
        if member not in excluded
    ]
    return sorted(rows, key=lambda one: one.student.casefold())
