"""The page on testing: its examples, its nbgrader cell and its pytest file, as they stand."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from nbformat.v4 import new_code_cell
from nbgrader.converters import Autograde

from autograder.instructor.commands.init import init_course
from autograder.instructor.store.course import Course
from rslab.testing.report import Report
from tests.examples import assert_examples_hold
from tests.grade.test_ordinary import run, scores
from tests.release import homework, tiny

PAGE = (Path(__file__).parents[2] / "docs" / "testing.md").read_text(encoding="utf-8")
CELL, SUITE = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.parametrize("text", [PAGE, Report.__doc__, Report.plot.__doc__], ids=range(3))
def test_the_examples(text):
    assert_examples_hold(text, "testing")


def test_pytest_shows_the_report_at_the_callers_line(tmp_path):
    sampler = "\n\ndef sample_exponential(rate, n, rng):\n    return rng.exponential(rate, n)\n"
    (tmp_path / "test_mine.py").write_text(SUITE + sampler)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "2 failed, 1 passed" in done.stdout
    assert "KS distance" in done.stdout
    assert "assertions.py" not in done.stdout


@pytest.mark.long
def test_the_cell_gives_the_same_marks_under_stock_nbgrader_and_under_grade(tmp_path, monkeypatch):
    start = "import numpy as np\ndef sample_rayleigh(sigma, n, rng):\n    "
    bodies = {
        "right": "return [sigma * np.hypot(*rng.normal(size=2)) for _ in range(n)]",
        "wrong": "return sigma * np.sqrt(-np.log(rng.random(n)))",
        "short": "return rng.rayleigh(sigma, 3)",
    }
    source = homework.notebook()
    source.cells = [
        new_code_cell(
            f"{start}### BEGIN SOLUTION\n    {bodies['right']}\n    ### END SOLUTION",
            metadata=tiny.marks("answer", solution=True),
        ),
        new_code_cell(CELL, metadata=tiny.marks("law", grade=True, locked=True, points=2)),
    ]
    ours = init_course(tmp_path / "ours", labs=[])
    homework.release_unverified(ours, source)
    for student, body in bodies.items():
        homework.hand_in(ours, student, {"answer": start + body})
    stock = Course(shutil.copytree(ours.root, tmp_path / "stock"))
    stock.coursedir.assignment_id = homework.NAME

    assert run(ours, "grade", homework.NAME, "--jobs", "1") == 0
    monkeypatch.chdir(stock.root)
    Autograde(coursedir=stock.coursedir, config=stock.config).start()
    expected = {"right": {"law": 2}, "wrong": {"law": 0}, "short": {"law": 0}}
    assert scores(ours) == scores(stock) == expected
