"""The zip and the grading worksheet that Moodle would give for the synthetic class."""

import csv
import json
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from autograder.instructor.commands.demo import damage
from autograder.instructor.commands.demo.students import CLASS, Synthetic
from autograder.instructor.store.course import Lab
from autograder.instructor.store.marks import full_marks
from autograder.notebook.reading import grade_id

DUE = datetime(2025, 3, 7, 17, 0)


def notebook_of(student: Synthetic, lab: Lab) -> damage.Notebook:
    """The released lab with this student's answers typed in."""
    typed = {exercise: student.code(exercise) for exercise in lab.exercises}
    typed |= {name: written.text for name in lab.written if (written := student.writing(name))}
    notebook = json.loads(lab.released_file.read_bytes())
    for cell in notebook["cells"]:
        question = grade_id(cell)
        cell["source"] = typed.get(question) or cell["source"]
    return notebook


def write_download(lab: Lab, path: Path, days_early: int | None = None) -> None:
    """Each student's latest attempt, as it stood so many days before the due date, or at last."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, student, days in _class(lab, days_early):
            if days is not None:
                is_last = days == student.days_early[-1]
                notebook = notebook_of(student, lab)
                contents = student.save(notebook) if is_last else lab.released_file.read_bytes()
                folder = f"{_name(student)}_{number}_assignsubmission_file"
                archive.writestr(f"{folder}/{student.file.format(lab=lab.name)}", contents)
        if days_early is None:
            stray = notebook_of(Synthetic("nobody", written="weak"), lab)
            archive.writestr("Untitled.ipynb", damage.intact(stray))


def write_sheet(lab: Lab, path: Path, days_early: int | None = None) -> None:
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(
            [
                *("Identifier", "Full name", "Email address", "Status", "Grade", "Maximum Grade"),
                *("Grade can be changed", "Last modified (submission)", "Last modified (grade)"),
                "Feedback comments",
            ]
        )
        for number, student, days in _class(lab, days_early):
            status, time = "No submission", "-"
            if days is not None:
                when = DUE - timedelta(days=days, minutes=25)
                status, time = "Submitted for grading", f"{when:%A, %d %B %Y, %H:%M}"
            who = f"Participant {number}", _name(student), f"{student.username}@example.org"
            writer.writerow([*who, status, "", f"{full_marks(lab):.2f}", "Yes", time, "-", ""])


def _class(lab: Lab, days_early: int | None) -> Iterator[tuple[int, Synthetic, int | None]]:
    """Each student's participant number, which is new in every lab, and latest attempt by then."""
    for number, student in enumerate(CLASS, 1000 * int(lab.name[3:5])):
        made = (days for days in student.days_early if days_early is None or days >= days_early)
        yield number, student, min(made, default=None)


def _name(student: Synthetic) -> str:
    return student.username.title().replace("_", " ")
