import csv
import shutil
import warnings

import pytest

from autograder.instructor.cli import main
from tests.collect.conftest import collect, course  # noqa: F401
from tests.collect.courses import LAB


@pytest.fixture
def run(course, capsys, monkeypatch):  # noqa: F811
    """Run a command in the course, check the exit code, and return what was printed."""
    monkeypatch.chdir(course.root)

    def run(*words, code=0):
        returned = main(list(map(str, words)))
        printed = "".join(capsys.readouterr())
        assert returned == code, printed
        return printed

    return run


@pytest.fixture
def give(course):  # noqa: F811
    """Leave what `nbgrader autograde` would, with the whole mark and a comment on one question."""

    def give(marks):
        lab = course.lab(LAB)
        with course.gradebook() as book, warnings.catch_warnings(action="ignore"):
            for student, mark in marks.items():
                course.autograded_dir(lab, student).mkdir(parents=True)
                shutil.copy(lab.released_file, course.autograded_notebook(lab, student))
                time = course.coursedir.get_existing_timestamp(course.submitted_dir(lab, student))
                submission = book.update_or_create_submission(LAB, student, timestamp=time)
                [notebook], written = submission.notebooks, next(iter(lab.written))
                for grade in notebook.grades:
                    grade.auto_score = mark if grade.name == written else 0
                comment = next(one for one in notebook.comments if one.name == written)
                comment.manual_comment = f"Remark for {student}.\n\nIs $x < 1$? <b>"
                book.db.commit()

    return give


@pytest.fixture
def exported(course, run):  # noqa: F811
    """The plain CSV's marks, or the status where there is none."""

    def exported(lab=LAB):
        run("export", lab)
        with (course.root / "exports" / f"{lab}.csv").open(encoding="utf-8-sig") as file:
            return {row["student"]: row["mark"] or row["status"] for row in csv.DictReader(file)}

    return exported
