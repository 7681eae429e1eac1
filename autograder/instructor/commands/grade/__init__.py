"""`rslab-course grade`: run each submission contained, judge it outside, and tell nbgrader."""

import argparse
import atexit
import gc
import os
import sys
from pathlib import Path

from autograder.environment import WORKER_ENVIRONMENT
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.words import encodable, printable
from rslab.errors import UserError


def main(args: argparse.Namespace) -> int:
    os.environ.update(WORKER_ENVIRONMENT)  # before NumPy is imported
    atexit.register(gc.freeze)  # a last collection would take most of a second
    return run(Course.find(), **vars(args))


def run(
    course: Course,
    lab: Lab | str,
    *,
    jobs: int | None = None,
    force: bool = False,
    scheduler: str | None = None,
    student: str | None = None,
) -> int:
    """Grade a lab, print a summary, and return 1 if the grader itself was at fault, or else 0."""
    lab = course.lab(lab)
    _ = lab.released  # says so if it is not

    from autograder.instructor.commands.grade import engine
    from autograder.instructor.commands.grade.summary import GradingSummary, MovedMarks
    from autograder.instructor.sandbox.jobs import GraderFault

    summary = GradingSummary(lab.name)
    with course.lock():
        folders = _chosen(course, lab, student)
        try:
            engine.grade(course, lab, folders, summary, jobs=jobs, force=force, scheduler=scheduler)
        except GraderFault as fault:
            print(
                f"Grading stopped on a fault of the grader's own, which has cost no student a "
                f"mark. {printable(str(fault))}",
                file=sys.stderr,
            )
            return 1
        moved = MovedMarks(course, lab)
        summary.show(moved.lines())
        moved.forget()
    return 1 if summary.faults else 0


def _chosen(course: Course, lab: Lab, student: str | None) -> dict[str, Path]:
    folders = course.submitted(lab)
    if not folders:
        raise UserError(
            f"Nobody has submitted {lab.name}: run `rslab-course collect {lab.name} ARCHIVE` first."
        )
    if odd := [name for name in folders if name != encodable(name)]:
        raise UserError(f"The student id {odd[0]!a} is not valid text: rename its folder.")
    if student is None:
        return {name: folder for name, folder in folders.items() if name not in course.excluded}
    if student not in folders:
        raise UserError(f"{student!r} has not submitted {lab.name}: use an id from submitted/.")
    return {student: folders[student]}
