"""`rslab-course upgrade`: take our corrections, and our new labs, into a course.

Every write is of a whole file, and a lab's origin is recorded last, so a run that is cut short
anywhere is finished by the next.
"""

import argparse
import difflib
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

from nbformat import from_dict
from nbformat.v4 import writes

from autograder.instructor.commands.init import init_course
from autograder.instructor.commands.release import release
from autograder.instructor.commands.release.draft import Refusal, draft
from autograder.instructor.commands.release.record import publish
from autograder.instructor.commands.upgrade.plan import LabUpgrade, UpgradePlan, plan, unfinished
from autograder.instructor.store import FORMAT, basis, migration, origin
from autograder.instructor.store.course import CONFIG, NOTEBOOKS, SOLUTIONS, Course, Lab
from autograder.instructor.store.marks import orphans, standings
from autograder.instructor.words import near, say
from rslab.errors import UserError
from rslab.files import write_atomically

_CLASHES = "both-changed.diff"


def main(args: argparse.Namespace) -> int:
    return run(Course.find(), dry_run=args.dry_run, ask=sys.stdin.isatty() and not args.yes)


def run(course: Course, *, dry_run: bool = False, ask: bool = False) -> int:
    """Upgrade the course. The exit code is 1 if a lab needs mending before it can be released."""
    shown = plan(course)
    version = migration.format_of(course.private)
    if version < FORMAT:
        say(f"The course's store: raise it from format {version} to {FORMAT}.")
    for line in shown.lines():
        say(line)
    if not (shown.steps or shown.new_labs or version < FORMAT):
        say("The course is up to date.")
        return 0
    if dry_run or (ask and input("Go on? [y/N] ").strip().lower() not in ("y", "yes")):
        say("Nothing has been changed.")
        return 0

    with course.lock():
        # The question, or the lock, may have left time for an edit.
        edited = (s for s in shown.steps if course.lab(s.lab.name).source != s.lab.source)
        if step := next(edited, None):
            raise UserError(f"{step.lab.source_file} has just been edited: run this again.")
        backup = _back_up(course, shown)
        say(f"The labs and the gradebook as they were: {near(backup)}")
        refused = [not _carry_out(course, step) for step in shown.steps]
        for name in shown.new_labs:
            unfinished(course, name).touch()
            init_course(course.root, [name])
            unfinished(course, name).unlink()
        for sentence in orphans(course):
            say(sentence)
    if (backup / _CLASHES).exists():
        say(f"Our version of each cell that we both changed: {near(backup / _CLASHES)}")
    say(
        "Upgraded, with every mark kept. Make a new handout for labs yet to be taught. Grading a "
        "lab again applies this version's checks, and lists each mark that moves."
    )
    return int(any(refused))


def _carry_out(course: Course, step: LabUpgrade) -> bool:
    """Upgrade one lab, and say whether it could be released if it was to be."""
    name = step.lab.name
    source = (writes(from_dict({**step.lab.source, "cells": step.merge.cells})) + "\n").encode()
    if course.submitted(name):
        standings(course, step.lab)  # notes what the marks rest on, before that changes
        _carry_marks_over(course, step.lab, source)
    if step.release:
        unfinished(course, name).touch()
    write_atomically(step.lab.source_file.resolve(), source)
    released = True
    try:
        if step.release and step.as_packaged:  # The project's tests have verified it.
            publish(course, draft(course, course.lab(name)))
        elif step.release:
            say(f"{name}: running it with your changes...")
            release(course, course.lab(name))
    except Refusal as refusal:
        released = False
        for reason in refusal.args:
            say(f"{name}: upgraded in {SOLUTIONS}/, but not released, because {reason}.")
        say(f"  Students' copy is as it was. Mend it, then run `rslab-course release {name}`.")
    origin.save(course, name, step.origin)
    unfinished(course, name).unlink(missing_ok=True)
    return released


def _carry_marks_over(course: Course, lab: Lab, source: bytes) -> None:
    """Our rewording never changes what a question asks, so marks that were final stay so."""
    papers = []
    with tempfile.TemporaryDirectory() as scratch, suppress(Refusal):
        for side, content in (("old", lab.source_file.read_bytes()), ("new", source)):
            staged = Lab(lab.name, Path(scratch, side, SOLUTIONS), Path(scratch, side, NOTEBOOKS))
            shutil.copytree(lab.folder, staged.folder, copy_function=shutil.copyfile)
            staged.source_file.write_bytes(content)
            draft(course, staged).write()
            papers.append(basis.Paper(course, staged))
        basis.count_as_same(course, lab, *papers)


def _back_up(course: Course, shown: UpgradePlan) -> Path:
    home = course.private / "backups"
    partial = home / "partial"
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir(parents=True)
    for name in (SOLUTIONS, NOTEBOOKS):
        if (course.root / name).is_dir():
            shutil.copytree(course.root / name, partial / name, ignore_dangling_symlinks=True)
    shutil.copyfile(course.root / CONFIG, partial / CONFIG)
    url = course.coursedir.db_url
    if url.startswith("sqlite:///") and (book := Path(url.removeprefix("sqlite:///"))).is_file():
        # A plain copy could catch the formgrader in the middle of a write.
        with (
            closing(sqlite3.connect(book)) as old,
            closing(sqlite3.connect(partial / book.name)) as new,
        ):
            old.backup(new)
    if clashes := "".join(_diffs(step) for step in shown.steps):
        (partial / _CLASHES).write_text(clashes, encoding="utf-8")
    number = len(list(home.iterdir()))
    return partial.rename(home / f"{datetime.now():%Y-%m-%d-%H%M%S}-{number}")


def _diffs(step: LabUpgrade) -> str:
    lines: list[str] = []
    for name, *cells in step.merge.clashes:
        theirs, ours = ("".join(cell["source"]).splitlines() if cell else [] for cell in cells)
        where = f"{step.lab.name}, cell {name}"
        lines += difflib.unified_diff(theirs, ours, f"{where}: yours", "ours", lineterm="")
        lines.append("")
    return "".join(f"{line}\n" for line in lines)
