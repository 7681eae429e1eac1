"""One page on how the class did."""

import argparse
import os
from pathlib import Path
from urllib.parse import quote

from autograder.instructor.commands.report.summary import OUTCOMES, summarise
from autograder.instructor.pages.render import render
from autograder.instructor.pages.titles import lab_title, question_titles
from autograder.instructor.store import collected, ticks
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.marks import standings
from autograder.instructor.words import counted, near, number, say
from rslab.errors import UserError
from rslab.files import write_atomically


def main(args: argparse.Namespace) -> int:
    return run(Course.find(), args.lab)


def report_path(course: Course, lab: Lab) -> Path:
    return course.root / "reports" / f"{lab.name}.html"


def run(course: Course, lab: Lab | str) -> int:
    lab = course.lab(lab)
    everyone = standings(course, lab)
    summary = summarise(lab, everyone, ticks.load(course, lab))
    if not summary.handed_in:
        raise UserError(
            f"{lab.name} has no submissions: run `rslab-course collect {lab.name} ARCHIVE`."
        )
    path = report_path(course, lab)
    pages = {one.student: course.feedback_page(lab, one.student) for one in everyone}
    links = {
        student: quote(Path(os.path.relpath(page, path.parent)).as_posix())
        for student, page in pages.items()
        if page.exists()
    }
    unplaced = collected.load(course.root, lab.name).unplaced
    page = render(
        "report.html",
        lab=lab.name,
        title=lab_title(lab),
        titles=question_titles(lab),
        standings=everyone,
        summary=summary,
        outcomes=OUTCOMES,
        unplaced=unplaced,
        links=links,
    )
    write_atomically(path, page)

    facts = [f"{summary.handed_in} handed in"]
    if summary.spread:
        facts.append(f"median {number(summary.spread.median)} of {number(everyone[0].out_of)}")
    facts.append(f"{counted(sum(map(len, summary.to_mark.values())), 'answer')} to mark")
    facts.append(f"{len(summary.need_a_person) + len(unplaced)} for you to look at")
    say(f"{lab.name}: {', '.join(facts)}.")
    say(f"Wrote {near(path)}")
    return 0
