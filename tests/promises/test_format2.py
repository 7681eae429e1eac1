"""What users stored with format 2 opens whole. `make_format2.py` wrote the fixture."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from nbgrader.api import Gradebook

from tests.kernels import options_for_no_port
from tests.promises.make_format2 import ADDED_LINE, LAB, RANDU, as_shown, marking_page
from tests.promises.stored import by_hand, rows, run, students_files, unpack


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(unpack("format2.zip", tmp_path) / "course")
    return tmp_path


def test_every_command_keeps_every_mark_tick_rubric_and_extension(stored):
    marks, entered, files = rows(stored / "marks.csv"), by_hand(), students_files()
    final = {row["student"]: row["mark"] for row in marks if row["status"] == "marked"}
    assert final == {"extended": "11.7", "late": "0", "prompt": "12.5"}
    for line in (
        "export",
        f"report {LAB}",
        f"feedback {LAB}",
        f"collect {LAB} ../download.zip --roster ../sheet.csv",
        f"init . --labs {LAB}",
        "release --check",
        "handout ../handout.zip",
        f"grade {LAB} --jobs 1",
        "upgrade --yes",
        f"grade {LAB} --jobs 1",
        f"due {LAB}",
        f"export {LAB} --sheet ../sheet.csv",
        f"feedback {LAB} --rubric",
    ):
        run(line)
        run("export")
        now = rows("exports/marks.csv")
        assert [{key: row[key] for key in marks[0]} for row in now] == marks, line
        assert (by_hand(), students_files()) == (entered, files), line

    with marking_page() as ask:
        shown = as_shown(ask)
    assert shown == json.loads((stored / "marking.json").read_bytes())
    assert list(ADDED_LINE.values()) in shown[RANDU]
    page = Path("feedback", "extended", LAB, f"{LAB}.html").read_text(encoding="utf-8")
    assert "Très bien" in page and "Confuses" in page


@pytest.mark.long
def test_stock_nbgrader_gives_the_same_marks_with_the_old_notebook_and_configuration(stored):
    def automatic_marks():
        with Gradebook("sqlite:///gradebook.db", "rslab") as book:
            grades = book.find_submission_notebook(LAB, LAB, "extended").grades
            return {grade.name: grade.auto_score for grade in grades}

    before = automatic_marks()
    command = [sys.executable, "-m", "nbgrader", "autograde", LAB, "--student=extended", "--force"]
    subprocess.run([*command, *options_for_no_port()], check=True)
    assert automatic_marks() == before
    assert "from rslab import check" in Path("notebooks", LAB, f"{LAB}.ipynb").read_text("utf-8")
