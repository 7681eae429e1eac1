"""The demo's stand-in for a marker."""

from contextlib import closing

from autograder.instructor.commands.demo.students import CLASS
from autograder.instructor.commands.mark.desk import Change, Mark, MarkingSession
from autograder.instructor.store.course import Course, Lab


def mark_written_answers(course: Course, lab: Lab) -> int:
    """Tick the rubrics as the page would, and return how many answers are left for the reader."""
    students = {student.username: student for student in CLASS}
    with closing(MarkingSession(course, lab)) as desk:
        for question in map(desk.roll.question, lab.written):
            for alias in sorted(question.waiting):
                student = students[desk.roll.name(alias)]
                written = student.writing(question.id)
                if written and lab.name not in student.unmarked:
                    numbered = enumerate(question.lines, 1)
                    lines = [line.id for place, line in numbered if str(place) in written.lines]
                    shown = {alias: question.version_of(question.answers[alias])}
                    change = Change(Mark(lines), comment=written.comment)
                    desk.save("demo", alias, question, question.version, shown, change)
        return sum(len(question.waiting) for question in desk.roll.questions.values())
