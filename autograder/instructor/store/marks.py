"""A class's marks. Whatever shows or sends a mark asks `standings` for it."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from msgspec import structs
from nbgrader import api
from sqlalchemy import or_, select

from autograder.instructor.store import collected, mark_inputs
from autograder.instructor.store.collected import StudentRecord
from autograder.instructor.store.course import SOLUTIONS, Course, Lab
from autograder.instructor.store.finality import FinalityCheck
from autograder.instructor.store.gradebook import MOST_NAMED, Grade, Notebook, Submission, read_rows
from autograder.instructor.store.standing import Part, Standing, Status

__all__ = ["Part", "Standing", "Status", "standings"]


def full_marks(lab: Lab) -> float:
    return sum(lab.points.values())


def full_name(student: api.Student) -> str:
    return " ".join(filter(None, (student.first_name, student.last_name)))


def marked_by_hand(gradebook: api.Gradebook, lab: Lab) -> set[str]:
    """The students with a mark or a comment of the instructor's in this lab."""
    return {
        student
        for student, held in read_rows(gradebook, lab).items()
        if held.comments
        or any((g.manual_score, g.extra_credit) != (None, None) for g in held.grades.values())
    }


def standings(
    course: Course,
    lab: Lab,
    students: Collection[str] | None = None,
    *,
    just_graded: Collection[str] = (),
) -> list[Standing]:
    """Return each student's marks in a lab and whether they are final, in order of id.

    That is every student of the course, or each of `students`. A group's work has one standing, in
    place of its members'.
    """
    with course.reviewing(), course.gradebook() as book:
        found = _people(course, lab, book, students)
        held = read_rows(book, lab, students)
        book.db.commit()
        records = collected.load(course.root, lab.name).students
        finality = FinalityCheck(course, lab, book, just_graded)
        for standing in found:
            theirs = held.get(standing.student)
            standing.record = records.get(standing.student, StudentRecord())
            standing.flagged = bool(theirs and theirs.flagged)
            finality.settle(standing, theirs)
            standing.repairs = _repairs(standing, lab) if standing.parts else []
    absent = {one.student for one in found if one.status is Status.NOT_SUBMITTED}
    if absent and students is None:
        absent &= collected.covered(course.root, lab.name)
        return [one for one in found if one.student not in absent]
    return found


def reworded(course: Course, lab: Lab) -> Counter[str]:
    """How many marks by hand, on each part, were given for other words or other points."""
    return Counter(
        name
        for student in course.submitted(lab)
        for name in mark_inputs.load(course, lab, student).reworded()
    )


def let_stand(course: Course, lab: Lab) -> None:
    """Take the marks by hand as given for the questions as they now are, but not for new work."""
    with course.reviewing():
        for student in course.submitted(lab):
            seen = mark_inputs.load(course, lab, student)
            given = dict(seen.given)
            for name in seen.reworded():
                now, old = seen.parts[name], given[name]
                if now.points:  # A dropped question keeps its record, in case it comes back.
                    moved = structs.replace(old.inputs, question=now.question, points=now.points)
                    given[name] = structs.replace(old, inputs=moved)
            if given != seen.given:
                mark_inputs.save(course, lab, student, structs.replace(seen, given=given))
    standings(course, lab)


def orphans(course: Course) -> list[str]:
    """A sentence on each assignment that has marks or work, but is not a lab of the course."""
    query = select(api.Assignment.name, Submission.student_id).join(Submission.assignment)
    query = query.join(Submission.notebooks).join(Notebook.grades)
    query = query.where(or_(Grade.auto_score.is_not(None), Grade.manual_score.is_not(None)))
    with course.gradebook() as book:
        marked = {(lab, student) for lab, student in book.db.execute(query.distinct())}
        names = sorted(book.db.scalars(select(api.Assignment.name)))
    labs = {lab.name for lab in course.labs()}
    counts = {
        name: len({s for lab, s in marked if lab == name} | course.submitted(name).keys())
        for name in names
        if name not in labs
    }
    return [
        f"{name} has marks or work of {count} student{'s' * (count != 1)}, but there is no "
        f"{SOLUTIONS}/{name}/{name}.ipynb, so no export holds them. They are safe: if you renamed "
        "or removed that lab, put it back under that name."
        for name, count in counts.items()
        if count
    ]


def _people(
    course: Course, lab: Lab, book: api.Gradebook, students: Collection[str] | None
) -> list[Standing]:
    names = course.submitted(lab) if students is None else students
    found = {name: Standing(name, full_marks(lab)) for name in names}
    person = api.Student
    query = select(person.id, person.first_name, person.last_name, person.email, person.lms_user_id)
    if students is not None and len(students) <= MOST_NAMED:
        query = query.where(person.id.in_(list(students)))
    for row in book.db.execute(query):
        if students is None or row.id in found:
            details = full_name(row), row.email or "", row.lms_user_id or ""
            found[row.id] = Standing(row.id, full_marks(lab), *details)
    excluded = course.excluded if students is None else ()
    return [found[name] for name in sorted(found, key=str.casefold) if name not in excluded]


def _repairs(standing: Standing, lab: Lab) -> list[str]:
    """The grader's repairs, and the one that `collect` made. A platform may add "-1" by itself."""
    repairs = standing.result.repairs if standing.result else []
    name = standing.record.current.file if standing.record.current else ""
    if not name or re.fullmatch(rf"{re.escape(lab.name)}(-\d+)?\.ipynb", name):
        return repairs
    return [f'The file was named "{name}"; it was marked as {lab.name}.ipynb.', *repairs]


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
    """Return a sentence on each member who gets a mark of their own, not their group's."""
    reached = recipients(standings)
    return [
        f"{member} is in {one.record.group}, but has work of their own, and gets its mark."
        for one in standings
        for member in one.record.members
        if member not in reached.get(one.student, [member])
    ]


def by_student(course: Course, lab: Lab, standings: list[Standing]) -> list[Standing]:
    """Give each member of a group its standing. One whose members are unknown stays as it is."""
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
        record = structs.replace(standing.record, keys=keys, group_keys={})
        return replace(
            standing, student=member, name=name, email=email, platform_id=platform_id, record=record
        )

    rows = [one for one in standings if one.student not in reached]
    rows += [
        share(one, member)
        for one in standings
        for member in reached.get(one.student, [])
        if member not in course.excluded
    ]
    return sorted(rows, key=lambda one: one.student.casefold())
