"""What users stored with format 1 opens whole. `make_format1.py` wrote the fixture."""

import json
from pathlib import Path

import pytest
from nbgrader.api import Gradebook

import autograder.student.cli
from tests.promises.make_format1 import BY_HAND, LAB
from tests.promises.stored import by_hand, rows, run, students_files, unpack


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(unpack("format1.zip", tmp_path) / "course")
    return tmp_path


def test_every_command_keeps_every_mark_and_comment(stored):
    marks, entered, files = rows(stored / "marks.csv"), by_hand(), students_files()
    assert len(entered) == 1 + sum(1 + bool(comment) for *_, comment in BY_HAND)
    assert [row["mark"] for row in marks if row["status"] == "marked"] == ["0", "15", "11.25"]
    for line in (
        "export",
        f"report {LAB}",
        f"feedback {LAB}",
        f"collect {LAB} ../download.zip --roster ../sheet.csv",
        f"init . --labs {LAB}",
        "release",
        "release --check",
        "handout ../handout.zip",
        f"grade {LAB} --force --jobs 1",
        f"feedback {LAB}",
        f"export {LAB} --sheet ../sheet.csv",
        "upgrade",
        f"due {LAB}",
        "audit sample_rayleigh --quick --jobs 1 --mutants 5",
    ):
        run(line)
        run("export")
        now = rows("exports/marks.csv")
        assert [{key: row[key] for key in marks[0]} for row in now] == marks, line
        assert (by_hand(), students_files()) == (entered, files), line

    filled = [list(row.values())[-1] for row in rows(f"exports/{LAB}-sheet.csv")]
    assert filled == ["15", "11.25", "0", "", ""]
    page = Path("feedback", "twice", LAB, f"{LAB}.html").read_text(encoding="utf-8")
    assert "Très bien." in page and "A rate, not a scale." in page


def test_a_mark_that_format_1_held_back_is_still_held_until_it_is_saved_again(stored):
    path = Path(".rslab", "results", LAB, "twice.json")
    assert "written_randu" in json.loads(path.read_bytes())["rewritten"]
    for raised, mark in [(True, ""), (False, "11.25")]:
        with Gradebook("sqlite:///gradebook.db", "rslab") as book:
            book.find_grade("written_randu", LAB, LAB, "twice").needs_manual_grade = raised
            book.db.commit()
        run("export")
        assert [r["mark"] for r in rows("exports/marks.csv") if r["student"] == "twice"] == [mark]
    assert json.loads(Path(".rslab", "course.json").read_bytes()) == {"format": 2}


def test_a_half_done_notebook_is_checked_and_graded(stored, capsys):
    notebook = stored / "half-done.ipynb"
    before = notebook.read_bytes()
    assert autograder.student.cli.main(["check", str(notebook)]) == 1
    said = capsys.readouterr().out
    assert "lcg: passed" in said and "sample_discrete: passed" in said
    assert notebook.read_bytes() == before

    run(f"init ../new --labs {LAB}")
    (stored / "work" / "half").mkdir(parents=True)
    (stored / "work" / "half" / notebook.name).write_bytes(before)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(stored / "new")
        for line in (f"collect {LAB} ../work", f"grade {LAB} --jobs 1", "export"):
            run(line)
        [row] = rows("exports/marks.csv")
    parts = "lcg", "sample_discrete", "laplace_quantile", "written_randu", "written_truncation"
    assert [row[name] for name in parts] == ["2", "2", "0", "", "0"]
