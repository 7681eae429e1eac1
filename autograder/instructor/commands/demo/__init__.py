"""`rslab-course demo`: take a synthetic class from a platform's download to uploaded marks."""

import argparse
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from nbgrader.utils import rmtree

from autograder.instructor.commands import collect, due, export, feedback, grade, report
from autograder.instructor.commands.demo.download import DUE, write_download, write_sheet
from autograder.instructor.commands.demo.students import CLASS, LABS, TO_TRY
from autograder.instructor.commands.feedback.upload import zip_path
from autograder.instructor.commands.init import init_course
from autograder.instructor.commands.mark.session import Change, Mark, MarkingSession
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.words import counted, near
from rslab.errors import UserError

MARKER = ".rslab-demo"
FOLDERS = ("course", "downloads", "figures")


def main(args: argparse.Namespace) -> int:
    return run(args.out, figures=not args.no_figures)


def run(out: Path, *, figures: bool = True) -> int:
    out = out.resolve()
    _clear(out)
    print(f"$ rslab-course init {near(out / 'course')} --labs {' '.join(LABS)}")
    course = init_course(out / "course", LABS)
    for name in LABS:
        _take_through(course, course.lab(name), out / "downloads")
    _step("export", lambda: export.run(course))
    if figures:
        from rslab.figures import export as lecture_figures

        print(f"\n$ rslab figures --out {near(out / 'figures')} --format png")
        lecture_figures.run(out / "figures", ["png"])

    lab = course.lab(LABS[-1])
    places = {
        "Class report": report.report_path(course, lab),
        "A feedback page": course.feedback_page(lab, "wrong_scales"),
        "All marks": course.root / "exports" / "marks.csv",
        "Gradebook": course.root / "gradebook.db",
        **({"Lecture figures": out / "figures"} if figures else {}),
        "Marks to upload": course.root / "exports" / f"{lab.name}-sheet-upload.csv",
        "Feedback zip": zip_path(course, lab),
    }
    print("\nThe class is synthetic. Where to look:")
    for label, path in places.items():
        print(f"  {label:<17}{near(path)}")
    print(f"To try marking, run `rslab-course mark {TO_TRY[0]}` in {near(course.root)}")
    return 0


def _take_through(course: Course, lab: Lab, downloads: Path) -> None:
    folder = downloads / lab.name
    folder.mkdir(parents=True)
    archive, sheet = folder / "submissions.zip", folder / "sheet.csv"
    when = f"{DUE:%Y-%m-%d %H:%M}"
    _step(
        f'due {lab.name} "{when}" --timezone UTC',
        lambda: due.run(course, lab, when, timezone="UTC"),
    )
    # Moodle gives only the latest attempt, so it takes two downloads to show one being replaced.
    for days_early in (2, None):
        write_download(lab, archive, days_early)
        write_sheet(lab, sheet, days_early)
        _step(
            f"collect {lab.name} {archive.name} --roster {sheet.name}",
            lambda: collect.run(course, lab, archive, roster=sheet),
        )
    _step(f"grade {lab.name}", lambda: grade.run(course, lab))
    left = counted(mark_written_answers(course, lab), "answer")
    print(f"\n(The demo marks by the rubric, as in `rslab-course mark`, and leaves you {left}.)")
    _step(f"report {lab.name}", lambda: report.run(course, lab))
    _step(
        f"export {lab.name} --sheet {sheet.name}", lambda: export.run(course, lab=lab, sheet=sheet)
    )
    _step(
        f"feedback {lab.name} --rubric --zip",
        lambda: feedback.run(course, lab, rubric=True, as_zip=True),
    )


def _clear(out: Path) -> None:
    """Make room, removing only what an earlier demo made."""
    if out.exists() and not (out / MARKER).is_file() and (out.is_file() or any(out.iterdir())):
        raise UserError(f"{out} was not made by the demo: give --out a new or empty folder.")
    students = {path.name for path in (out / "course" / "submitted").glob("[!.]*")}
    if students - {student.username for student in CLASS}:
        raise UserError(f"{out} now holds other students' work: give --out another folder.")
    if any(Path.cwd().is_relative_to(out / name) for name in FOLDERS):
        raise UserError(
            f"You are inside the demo that would be replaced: run this in {out.parent}."
        )
    try:
        out.mkdir(parents=True, exist_ok=True)
        (out / MARKER).write_text("Made by `rslab-course demo`, and replaced by it.\n", "utf-8")
    except OSError as error:
        raise UserError(f"Cannot write in {out} ({error.strerror}): choose --out.") from None
    for name in FOLDERS:
        if (out / name).is_symlink():
            (out / name).unlink()
        elif (out / name).is_dir():
            rmtree(str(out / name))


def _step(arguments: str, command: Callable[[], int]) -> None:
    print(f"\n$ rslab-course {arguments}", flush=True)
    if command():
        raise UserError(f"The demo stopped, as `{arguments}` failed: see the message above.")


def mark_written_answers(course: Course, lab: Lab) -> int:
    """Tick the rubrics as the page would, and return how many answers are left for the reader."""
    students = {student.username: student for student in CLASS}
    with closing(MarkingSession(course, lab)) as session:
        for question in map(session.cohort.question, lab.written):
            for alias in sorted(question.waiting):
                student = students[session.cohort.name(alias)]
                written = student.writing(question.id)
                if written and lab.name not in student.unmarked:
                    numbered = enumerate(question.lines, 1)
                    lines = [line.id for place, line in numbered if str(place) in written.lines]
                    shown = {alias: question.version_of(question.answers[alias])}
                    change = Change(Mark(lines), comment=written.comment)
                    session.save("demo", alias, question, question.version, shown, change)
        return sum(len(question.waiting) for question in session.cohort.questions.values())
