import csv
import zipfile

import pytest

from autograder.instructor.audit.bank import answers
from autograder.instructor.cli import main
from autograder.instructor.commands import demo as command
from autograder.instructor.commands.demo.students import CLASS, LABS
from autograder.instructor.store.course import Course
from autograder.instructor.store.rubric import schemes
from rslab.errors import UserError

WITHOUT_MARKS = {
    "damaged_truncated": "ungraded",
    "only_pdf": "ungraded",
    "not_submitted": "not submitted",
}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """A demo that replaces an earlier one, in a folder where somebody has left a note."""
    out = tmp_path_factory.mktemp("demo") / "a démo"
    (out / "course" / "submitted" / "right_loops" / "stale").mkdir(parents=True)
    (out / command.MARKER).touch()
    (out / "note.txt").write_text("mine")
    assert main(["demo", "--out", str(out), "--no-figures"]) == 0
    return Course(out / "course")


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def deserved(student, exercise):
    """The least and the most that this answer should earn, from its label in the bank."""
    kinds = {answer.source: answer.kind for answer in answers(exercise)}
    shares = {"right": (1, 1), "ignores_rng": (0.5, 0.5), "wrong": (0, 0.9), None: (0, 0)}
    return shares[kinds.get(student.code(exercise))]


@pytest.mark.parametrize("name", LABS)
def test_every_mark_is_what_the_submission_deserves(demo, name):
    lab = demo.lab(name)
    plain = {
        row["student"]: row
        for row in rows(demo.root / "exports" / "marks.csv")
        if row["lab"] == name
    }
    sheet, upload = (
        {
            row["Email address"].partition("@")[0]: row["Grade"]
            for row in rows(demo.root / "exports" / file)
        }
        for file in (f"{name}-sheet.csv", f"{name}-sheet-upload.csv")
    )
    assert upload == {who: mark for who, mark in sheet.items() if mark}
    with zipfile.ZipFile(demo.root / "exports" / f"{name}-feedback.zip") as archive:
        assert len(archive.namelist()) == len(upload)
    assert set(plain) == set(sheet) == {student.username for student in CLASS}
    for student in CLASS:
        who, status = student.username, WITHOUT_MARKS.get(student.username, "marked")
        status = "not yet marked" if name in student.unmarked else status
        assert plain[who]["status"] == status, who
        assert (demo.feedback_dir(lab, who) / f"{name}.html").exists() == bool(student.days_early)
        total = sum(
            line.points
            for question in lab.written
            for place, line in enumerate(schemes(lab)[question].lines, 1)
            if (written := student.writing(question)) and str(place) in written.lines
        )
        if status in ("marked", "not yet marked"):
            with demo.gradebook() as gradebook:
                for exercise, points in lab.exercises.items():
                    mark = gradebook.find_grade(f"{exercise}_test", name, name, who).score
                    least, most = deserved(student, exercise)
                    assert least * points <= mark <= most * points, (who, exercise)
                    total += mark
        expected = f"{round(total, 2):g}" if status == "marked" else ""
        assert plain[who]["mark"] == sheet[who] == expected, who
    assert [who for who, row in plain.items() if row["late"]] == ["right_late"]


def test_the_report_names_what_needs_a_person(demo):
    report = (demo.root / "reports" / f"{LABS[-1]}.html").read_text("utf-8")
    section = report.partition('id="person"')[2].partition("</section>")[0]
    for name in ("Untitled.ipynb", "only_pdf", "damaged_truncated", "unruly_cheat"):
        assert name in section
    assert "right_" not in section
    assert f"Copy of {LABS[-1]}.ipynb" in report


def test_only_the_earlier_demo_was_replaced(demo):
    assert not (demo.root / "submitted" / "right_loops" / "stale").exists()
    assert (demo.root.parent / "note.txt").read_text() == "mine"


@pytest.mark.parametrize("marked", [False, True])
def test_a_folder_with_real_work_is_refused(tmp_path, marked):
    work = tmp_path / "course" / "submitted" / "somebody"
    work.mkdir(parents=True)
    if marked:
        (tmp_path / command.MARKER).touch()
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(UserError, match="give --out"):
        command.run(tmp_path)
    assert sorted(tmp_path.rglob("*")) == before
