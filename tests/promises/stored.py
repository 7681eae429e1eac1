"""Open a course that a release stored, and read what must never change in it."""

import csv
import zipfile
from pathlib import Path

from nbgrader.api import Gradebook

import autograder.instructor.cli
from tests.promises.make_format1 import LAB


def unpack(name, folder):
    with zipfile.ZipFile(Path(__file__).with_name(name)) as archive:
        archive.extractall(folder)
    return folder


def run(line):
    assert autograder.instructor.cli.main(line.split()) == 0, line


def by_hand():
    """Everything that the instructor entered, read through stock nbgrader."""
    with Gradebook("sqlite:///gradebook.db", "rslab") as book:
        return {
            (notebook.student.id, row.name, field): getattr(row, field)
            for notebook in book.notebook_submissions(LAB, LAB)
            for row in [*notebook.grades, *notebook.comments]
            for field in ("manual_score", "extra_credit", "manual_comment")
            if getattr(row, field, None) is not None
        }


def students_files():
    files = [*Path("submitted").rglob("*"), *Path("collected", LAB, "superseded").rglob("*")]
    return {path: path.read_bytes() for path in files if path.is_file()}


def rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines()))
