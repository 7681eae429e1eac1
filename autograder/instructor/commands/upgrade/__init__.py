"""`rslab-course upgrade`: take our corrections, and our new labs, into a course.

Every write is of a whole file, and a lab's origin is recorded last, so a run that is cut short
anywhere is finished by the next.
"""

import argparse
import difflib
import re
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from nbformat import from_dict
from nbformat.v4 import writes

from autograder.environment import labs_in
from autograder.instructor.commands.init import init_course
from autograder.instructor.commands.release import release
from autograder.instructor.commands.release.draft import Refusal, draft, publish
from autograder.instructor.commands.upgrade.merge import Merge, merge
from autograder.instructor.store import FORMAT, mark_inputs, migration, origin
from autograder.instructor.store.course import (
    CONFIG,
    NOTEBOOKS,
    SOLUTIONS,
    Course,
    Lab,
    template_dir,
)
from autograder.instructor.store.marks import orphans, standings
from autograder.instructor.store.origin import Origin
from autograder.instructor.words import counted, near, say
from autograder.notebook.reading import CellJson, source_of
from rslab.errors import UserError
from rslab.files import write_atomically

_CLASHES = "both-changed.diff"


@dataclass
class LabUpgrade:
    """The upgrade of one lab."""

    lab: Lab
    merge: Merge
    origin: Origin  # to be recorded once it is done
    release: bool
    as_packaged: bool


@dataclass
class UpgradePlan:
    steps: list[LabUpgrade] = field(default_factory=list)
    new_labs: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def lines(self) -> Iterator[str]:
        for step in self.steps:
            yield from _describe(step)
        for name in self.new_labs:
            yield f"{name}: a new lab; add and release it."
        yield from self.remarks


def main(args: argparse.Namespace) -> int:
    return run(Course.find(), dry_run=args.dry_run, ask=sys.stdin.isatty() and not args.yes)


def run(course: Course, *, dry_run: bool = False, ask: bool = False) -> int:
    """Upgrade the course. The exit code is 1 if a lab needs mending before it can be released."""
    plan = plan_upgrade(course)
    version = migration.format_of(course.private)
    if version < FORMAT:
        say(f"The course's store: raise it from format {version} to {FORMAT}.")
    for line in plan.lines():
        say(line)
    if not (plan.steps or plan.new_labs or version < FORMAT):
        say("The course is up to date.")
        return 0
    if dry_run or (ask and input("Go on? [y/N] ").strip().lower() not in ("y", "yes")):
        say("Nothing has been changed.")
        return 0

    with course.lock():
        # The question, or the lock, may have left time for an edit.
        edited = (s for s in plan.steps if course.lab(s.lab.name).source != s.lab.source)
        if step := next(edited, None):
            raise UserError(f"{step.lab.source_file} has just been edited: run this again.")
        backup = _back_up(course, plan)
        say(f"The labs and the gradebook as they were: {near(backup)}")
        refused = [not _carry_out(course, step) for step in plan.steps]
        for name in plan.new_labs:
            unfinished(course, name).touch()
            init_course(course.root, [name])
            unfinished(course, name).unlink()
        for sentence in orphans(course):
            say(sentence)
    if (backup / _CLASHES).exists():
        say(f"Our version of each cell that we both changed: {near(backup / _CLASHES)}")
    say(
        "Upgraded, with every mark kept. Make a new handout: the upgraded labs need it. Grading a "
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
    """Keep final marks final through our rewording, which never changes what a question asks."""
    digests = []
    with tempfile.TemporaryDirectory() as scratch, suppress(Refusal):
        for side, content in (("old", lab.source_file.read_bytes()), ("new", source)):
            staged = Lab(lab.name, Path(scratch, side, SOLUTIONS), Path(scratch, side, NOTEBOOKS))
            shutil.copytree(lab.folder, staged.folder, copy_function=shutil.copyfile)
            staged.source_file.write_bytes(content)
            draft(course, staged).write()
            digests.append(mark_inputs.LabDigests(course, staged))
        mark_inputs.count_as_same(course, lab, *digests)


def _back_up(course: Course, plan: UpgradePlan) -> Path:
    home = course.private / "backups"
    partial = home / "partial"
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir(parents=True)
    for name in (SOLUTIONS, NOTEBOOKS):
        if (course.root / name).is_dir():
            shutil.copytree(course.root / name, partial / name, ignore_dangling_symlinks=True)
    shutil.copyfile(course.root / CONFIG, partial / CONFIG)
    if (book := course.gradebook_file) and book.is_file():
        # A plain copy could catch the formgrader in the middle of a write.
        with (
            closing(sqlite3.connect(book)) as old,
            closing(sqlite3.connect(partial / book.name)) as new,
        ):
            old.backup(new)
    if clashes := "".join(_diffs(step) for step in plan.steps):
        (partial / _CLASHES).write_text(clashes, encoding="utf-8")
    number = len(list(home.iterdir()))
    return partial.rename(home / f"{datetime.now():%Y-%m-%d-%H%M%S}-{number}")


def _diffs(step: LabUpgrade) -> str:
    lines: list[str] = []
    for name, *cells in step.merge.clashes:
        theirs, ours = (source_of(cell).splitlines() if cell else [] for cell in cells)
        where = f"{step.lab.name}, cell {name}"
        lines += difflib.unified_diff(theirs, ours, f"{where}: yours", "ours", lineterm="")
        lines.append("")
    return "".join(f"{line}\n" for line in lines)


def unfinished(course: Course, lab: str) -> Path:
    """A file that exists while a lab has been rewritten or added, and has yet to be released."""
    return course.private / f"upgrading-{lab}"


def plan_upgrade(course: Course) -> UpgradePlan:
    """Work out what an upgrade would do, writing nothing."""
    result = UpgradePlan()
    first, labs = origin.of_format_1(), {lab.name: lab for lab in course.labs()}
    whole = True  # whether the course has every lab so far
    for name, folder in labs_in(template_dir() / SOLUTIONS).items():
        recorded = origin.recorded(course, name)
        if name in labs:
            ours = Lab(name, folder, course.root / NOTEBOOKS / name).source.cells
            _add_step(result, course, labs[name], ours, recorded or first.get(name))
        elif unfinished(course, name).exists() or (whole and not recorded and name not in first):
            result.new_labs.append(name)
        else:
            whole = False
            if not recorded and name not in first:
                result.remarks.append(
                    f"{name} is new: `rslab-course init . --labs {name}` adds it."
                )
    return result


def _add_step(
    result: UpgradePlan, course: Course, lab: Lab, ours: list[CellJson], base: Origin | None
) -> None:
    new = origin.of(ours)
    if base and _release_number(base.version) > _release_number(new.version):
        raise UserError(
            f"{lab.name} comes from rslab-course {base.version}, which is newer than this one "
            f"({new.version}): install that version or a later one."
        )
    resumed = unfinished(course, lab.name).exists()
    if not base or (list(base.cells.items()) == list(new.cells.items()) and not resumed):
        return
    try:
        merged = merge(base.cells, lab.source.cells, ours)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise UserError(f"{lab.source_file} is damaged ({error!r}): restore it.") from None
    if merged is None:
        result.remarks.append(f"{lab.name} has no cell of ours left, so it stays as it is.")
        return
    as_packaged = list(map(origin.fingerprint, merged.cells)) == list(new.cells.values())
    as_packaged &= len(list(lab.folder.glob("[!._]*"))) == 1
    release = resumed or _released_as_it_stands(course, lab)
    result.steps.append(LabUpgrade(lab, merged, new, release, as_packaged))


def _released_as_it_stands(course: Course, lab: Lab) -> bool:
    try:
        return lab.is_released and not draft(course, lab).changes()
    except Refusal:
        return False


def _release_number(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]


def _describe(step: LabUpgrade) -> Iterator[str]:
    merged = step.merge
    changes = {"update": merged.updated, "add": merged.added, "remove": merged.removed}
    doing = [f"{verb} {counted(len(names), 'cell')}" for verb, names in changes.items() if names]
    if merged.kept:
        doing.append(f"keep {counted(merged.kept, 'change')} of yours")
    then = "release it" if step.release else "leave it unreleased, as your own edits are"
    yield f"{step.lab.name}: {', '.join(doing) or 'no cell to take'}; {then}."
    for name, theirs, ours in merged.clashes:
        what = "both of us changed it"
        if not (theirs and ours):
            what = "you changed it and we removed it" if theirs else "you removed it, we changed it"
        start = " ".join(source_of(theirs or ours or {}).split())[:40]
        yield f'  cell {name} ("{start}"): {what}. It stays as you have it.'
