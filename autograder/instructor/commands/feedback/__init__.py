"""`rslab-course feedback`: write one offline page for each student."""

import argparse
import secrets
from pathlib import Path

from autograder.instructor.commands.feedback.page import page_for
from autograder.instructor.commands.feedback.upload import write_zips
from autograder.instructor.pages.render import render
from autograder.instructor.pages.titles import lab_title, question_titles
from autograder.instructor.store import collected, ticks
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.marks import Status, group_notices, recipients, standings
from autograder.instructor.store.results import EXCHANGE_SECRET
from autograder.instructor.store.times import TIMESTAMP_FILE
from autograder.instructor.words import counted, near, say, say_list
from rslab.errors import UserError
from rslab.files import write_atomically


def main(args: argparse.Namespace) -> int:
    return run(Course.find(), args.lab, as_zip=args.zip, partial=args.partial, rubric=args.rubric)


def run(
    course: Course,
    lab: Lab | str,
    *,
    as_zip: bool = False,
    partial: bool = False,
    rubric: bool = False,
) -> int:
    """Write the pages. The exit code is 1 if a zip is asked for, and cannot take a final one."""
    lab = course.lab(lab)
    if partial and not as_zip:
        raise UserError("--partial is for the zip: add --zip.")
    with course.lock():
        folders = course.submitted(lab)
        everyone = [
            one
            for one in standings(course, lab)
            if one.student in folders and one.status is not Status.NOT_SUBMITTED
        ]
        waiting = [one for one in everyone if one.status is Status.TO_GRADE]
        ready = [one for one in everyone if one.status is not Status.TO_GRADE]
        if not ready:
            step = f"grade {lab.name}" if waiting else f"collect {lab.name} ARCHIVE"
            raise UserError(f"Nothing is graded for {lab.name}: run `rslab-course {step}`.")

        title, titles = lab_title(lab), question_titles(lab)
        marking = ticks.load(course, lab) if rubric else None
        reached, changed = recipients(everyone), 0
        served: set[str] = set()
        for standing in ready:
            page = page_for(standing, lab, folders[standing.student], titles, marking)
            contents = render("feedback.html", title=title, page=page)
            for student in {standing.student, *reached[standing.student]}:
                path = course.feedback_page(lab, student)
                changed += _write_if_changed(path, contents)
                _prepare_for_exchange(folders[standing.student], path.parent)
                served.add(student)
        # A page about other work, or about a group that was left, must not be handed out.
        collected_ids = collected.load(course.root, lab.name).students
        for student in {*collected_ids, *(one.student for one in waiting)} - served:
            course.feedback_page(lab, student).unlink(missing_ok=True)

    where = near(course.feedback_page(lab, "STUDENT"))
    say(f"{lab.name}: {counted(len(served), 'page')} ({changed} new or changed), at {where}")
    if unfinished := sum(one.status is Status.TO_MARK for one in ready):
        say(f"Written marks are to come on {counted(unfinished, 'page')}: run this again then.")
    say_list("Told why the work is ungraded", (one.label for one in ready if not one.parts))
    say_list("No page until `rslab-course grade` is run", (one.label for one in waiting))
    for notice in group_notices(everyone):
        say(notice)
    return write_zips(course, lab, everyone, partial) if as_zip else 0


def _write_if_changed(path: Path, contents: bytes) -> bool:
    if path.is_file() and path.read_bytes() == contents:
        return False
    write_atomically(path, contents)
    return True


def _prepare_for_exchange(submitted: Path, feedback: Path) -> None:
    """Put beside a page the two files without which `nbgrader release_feedback` stops.

    Work that did not come through the exchange has no secret, and gets one that nobody holds.
    """
    for name, stand_in in ((TIMESTAMP_FILE, ""), (EXCHANGE_SECRET, secrets.token_hex(32))):
        if (submitted / name).is_file() and not (submitted / name).is_symlink():
            _write_if_changed(feedback / name, (submitted / name).read_bytes())
        elif not (feedback / name).exists():
            write_atomically(feedback / name, stand_in.encode())
