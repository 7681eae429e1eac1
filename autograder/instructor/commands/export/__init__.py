"""`rslab-course export`: write marks as a plain CSV, or into a platform's sheet."""

import argparse
import csv
import io
from collections import Counter
from pathlib import Path

from autograder.instructor.commands.export.sheet import Choices, Filling, keeps_dialect
from autograder.instructor.platforms import named, read_sheet
from autograder.instructor.platforms.sheets.people import ClassSheet, index_by
from autograder.instructor.platforms.sheets.table import as_text
from autograder.instructor.store import collected
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.marks import (
    Standing,
    Status,
    by_student,
    group_notices,
    orphans,
    standings,
)
from autograder.instructor.store.times import time_zone
from autograder.instructor.words import counted, near, number, say, say_list
from rslab.errors import UserError
from rslab.files import write_atomically

_NAMED = 5


def main(args: argparse.Namespace) -> int:
    choices = Choices(args.column, args.scale, args.overwrite, args.partial, args.decimal)
    files = {"sheet": args.sheet, "out": args.out, "encoding": args.encoding}
    return run(Course.find(), lab=args.lab, choices=choices, **files)


def run(
    course: Course,
    *,
    lab: Lab | str | None = None,
    sheet: Path | None = None,
    out: Path | None = None,
    choices: Choices | None = None,
    encoding: str | None = None,
) -> int:
    """Export marks. The exit code is 1 if somebody's work has no row in the sheet."""
    choices = choices or Choices()
    for sentence in orphans(course):
        say(sentence)
    if lab is None:
        labs = [one for one in course.labs() if course.submitted(one)]
    else:
        labs = [course.lab(lab)]
    if not labs:
        raise UserError("There are no submissions yet: run `rslab-course collect LAB ARCHIVE`.")
    if sheet is None:
        if choices != Choices():
            raise UserError("Those options are for filling in a sheet: add --sheet FILE.")
        name = labs[0].name if lab else "marks"
        return _plain(course, labs, out or course.root / "exports" / f"{name}.csv")
    if len(labs) > 1:
        names = ", ".join(one.name for one in labs)
        raise UserError(f"A sheet takes one lab at a time: name one of {names}.")
    out = out or course.root / "exports" / f"{labs[0].name}-{sheet.name}"
    return _fill(course, labs[0], sheet, out, choices, encoding)


def _plain(course: Course, labs: list[Lab], out: Path) -> int:
    tables = [(lab, _students(course, lab)) for lab in labs]
    contents = plain_csv(tables)
    # Catches `--out` typed for `--sheet`, which would destroy the platform's file.
    if out.is_file() and out.stat().st_size and out.read_bytes()[:30] != contents[:30]:
        raise UserError(f"{out} exists and is not an export of marks: choose another --out.")
    _write_file(out, contents)
    for lab, rows in tables:
        tally = Counter(row.status for row in rows)
        counts = ", ".join(f"{tally[status]} {status}" for status in Status if tally[status])
        say(f"{lab.name}: {counts or 'no students'}.")
        _say_why(rows)
    say(f"Wrote {near(out)}")
    return 0


def _fill(
    course: Course, lab: Lab, path: Path, out: Path, choices: Choices, encoding: str | None
) -> int:
    sheet = read_sheet(path, encoding)
    tab = sheet.table.tab
    upload = out.with_name(f"{out.stem}-upload{_upload_suffix(sheet)}")
    if any(one.exists() and one.samefile(path) for one in (out, upload)):
        raise UserError(f"{path} is never changed in place: give --out another name.")
    rows = _students(course, lab)
    if all(row.status is Status.NOT_SUBMITTED for row in rows):
        raise UserError(f"{lab.name} has no submissions: run `rslab-course collect` first.")
    zone = time_zone(collected.load(course.root, lab.name).timezone)
    with course.gradebook() as gradebook:
        due = any(one.duedate for one in gradebook.assignments if one.name == lab.name)
    filling = Filling(sheet, lab, rows, choices, zone=zone, has_due_date=due)
    if tab and out.suffix.casefold() != ".csv":
        marks = {row.line: mark for row, mark in filling.marks.items()}
        _write_file(out, tab.with_column(filling.column.index, marks))
    else:
        _write_file(out, filling.contents)
    if filling.marks:
        _write_file(upload, filling.upload)
    else:
        upload.unlink(missing_ok=True)  # An earlier one must not pass for this one.

    same = f", and {filling.already_right} already there" if filling.already_right else ""
    written = counted(len(filling.marks), "mark")
    say(f"{lab.name}: {written} put in {filling.column.heading!r}{same}.")
    for notice in filling.notices:
        say(notice)
    for heading, lines in filling.lists.items():
        say_list(heading, lines)
    say_list(
        "Handed in work, but no single row of the sheet is theirs",
        (
            f"{one.label}: {number(one.total) if one.status is Status.MARKED else one.status}"
            for one in filling.unmatched
        ),
    )
    if filling.unmatched:
        say(
            "Enter those marks by hand, or give each student their row's id or email address: "
            "`nbgrader db student import` reads a CSV with the columns id and lms_user_id. "
            "For a group's work, collect again with --groups."
        )
    say(f"Wrote {near(out)}")
    say("  That is a copy for your records. Do not upload it: it could undo later changes.")
    if filling.marks:
        platform = named(sheet.platform)
        where = f" to {platform.title}, {platform.marks_upload}" if platform.marks_upload else ""
        say(f"Upload {near(upload)}")
        say(f"  It has only the new marks, and goes{where or ' to the platform'}.")
    else:
        say("There are no new marks, so there is nothing to upload.")
    return 1 if filling.unmatched else 0


def _students(course: Course, lab: Lab) -> list[Standing]:
    rows = standings(course, lab)
    for notice in group_notices(rows):
        say(f"{lab.name}: {notice}")
    return by_student(course, lab, rows)


def _say_why(rows: list[Standing]) -> None:
    """One line for each reason that a mark is held back, with the first few whom it holds."""
    held = index_by(rows, lambda one: one.reasons)
    for reason, students in sorted(held.items()):
        names = ", ".join(one.student for one in students[:_NAMED])
        others = f" and {len(students) - _NAMED:,} more" if len(students) > _NAMED else ""
        say(f"  Held back for {names}{others}: {reason}")


def _upload_suffix(sheet: ClassSheet) -> str:
    """Return .csv, or for a file of tabs the ending under which the platform gave it."""
    has_tabs = sheet.table.delimiter == "\t" and keeps_dialect(sheet)
    return sheet.table.path.suffix if has_tabs else ".csv"


def _write_file(out: Path, contents: bytes) -> None:
    if out.is_dir():
        raise UserError(f"{out} is a folder: give --out the name of a file.")
    try:
        write_atomically(out, contents)
    except OSError as error:
        raise UserError(f"Cannot write {out} ({error.strerror}): close it, or use --out.") from None


def plain_csv(labs: list[tuple[Lab, list[Standing]]]) -> bytes:
    """Write a row for each student and lab. Only a final mark goes in the `mark` column."""
    headings = ["student", "name", "email", "lab", "status", "mark", "out_of", "so_far"]
    headings += ["extra_credit", "late_penalty", "late", "submitted_utc"]
    # With several labs, a column for each question would be nearly all blanks.
    questions = list(labs[0][0].points) if len(labs) == 1 else []
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*headings, *map(as_text, questions), "comments", "note", "held_back", "group"])
    for lab, students in labs:
        writer.writerows(_row(lab, standing, questions) for standing in students)
    # Excel needs the byte-order mark to read the file as UTF-8.
    return text.getvalue().encode("utf-8-sig", "replace")


def _row(lab: Lab, standing: Standing, questions: list[str]) -> list[str]:
    marks = {part.id: number(part.mark) for part in standing.parts if part.mark is not None}
    sums = (standing.total, standing.extra_credit, standing.penalty)
    comments = [f"{part.id}: {part.comment}" for part in standing.parts if part.comment]
    return [
        *map(as_text, (standing.student, standing.name, standing.email, lab.name)),
        standing.status,
        number(standing.total) if standing.status is Status.MARKED else "",
        number(standing.out_of),
        *(number(value) if standing.parts else "" for value in sums),
        "late" if standing.late else "",
        f"{standing.time:%Y-%m-%d %H:%M:%S}" if standing.time else "",
        *(marks.get(question, "") for question in questions),
        as_text(" / ".join(comments)),
        as_text(standing.cause),
        as_text(" / ".join(standing.reasons)),
        as_text(standing.record.group),
    ]
