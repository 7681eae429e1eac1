"""Mutation finds the case that a check lacks."""

import tomllib

import msgspec
import nbformat
import pytest
from nbformat.v4 import new_notebook

from autograder.instructor.audit import equivalents
from autograder.instructor.audit.error_rates import Audit
from autograder.instructor.audit.mutants import mutate
from autograder.instructor.audit.subjects import subjects
from autograder.instructor.cli import main
from rslab.errors import UserError
from tests.audit.test_command import cell

# The cases never try a gain other than 1, and the judge breaks on one wrong value.
DECLARATION = """
from autograder.checks import Formula
from autograder.checks.verdict import Finding

def fault(answer, x, gain):
    if answer == gain * x - 3:
        raise ZeroDivisionError("oops")
    return Finding("value", "It is wrong.")

amplify = Formula(
    "amplify",
    cases=lambda pick: [{"x": pick(5.0, 4.0, 9.0), "gain": 1.0}],
    value=lambda x, gain: gain * x + 3,
    fault=fault,
)
"""
SOLUTION = """
def amplify(x, gain):
    y = abs(x) * gain
    return float(y + 3)
"""
RECORD = """
[[equivalent]]
exercises = ["amplify"]
line = "y = abs(x)*gain"
becomes = ["y = x * ..."]
reason = "x is positive."

[[equivalent]]
exercises = ["amplify"]
line = "y = 0"
reason = "This line is gone."
"""


def test_an_instructors_exercise_needs_no_bank(tmp_path, monkeypatch):
    lab = tmp_path / "solutions" / "lab10_own"
    lab.mkdir(parents=True)
    (tmp_path / "nbgrader_config.py").touch()
    (lab / "exercises.py").write_text(DECLARATION, "utf-8")
    cells = [
        cell(SOLUTION, "amplify", solution=True),
        cell('check("amplify", amplify)', "amplify_test", grade=True, locked=True, points=2),
    ]
    nbformat.write(new_notebook(cells=cells), lab / "lab10_own.ipynb")
    (tmp_path / "answers").mkdir()
    (tmp_path / "answers" / "equivalents.toml").write_text(RECORD, "utf-8")
    monkeypatch.chdir(tmp_path)

    assert main(["audit", "amplify", "--only-mutants", "--messages", "--out", "report"]) == 1

    audit = msgspec.json.decode((tmp_path / "report" / "audit.json").read_bytes(), type=Audit)
    fates = {mutant.becomes: mutant.fate for mutant in audit.mutation.mutants}
    assert fates["y = abs(x) / gain"] == "gap"
    assert fates["y = x * gain"] == "recorded"
    assert fates["return y + 3"] == "same"
    assert fates["return float(y + 4)"] == "caught"
    assert fates["return float(y - 3)"] == "crash"
    assert [entry.line for entry in audit.mutation.unused] == ["y = 0"]
    assert len(audit.missed_targets) == 2

    page = (tmp_path / "report" / "audit.md").read_text("utf-8")
    assert "# differs at x=5, gain=2" in page and "ZeroDivisionError" in page
    assert "It is wrong." in page.partition("## Messages")[2]
    (entry,) = tomllib.loads(page.split("````")[1].removeprefix("toml"))["equivalent"]
    assert entry["becomes"] == ["y = abs(x) / gain"]


def test_a_seeded_slice_of_the_course_has_no_gap():
    record = equivalents.read_equivalents(equivalents.BUILT_IN_EQUIVALENTS)
    mutation = mutate(list(subjects(None).values()), record, most=120, seed=0, processes=1)
    assert len(mutation.with_fate("caught")) > 60
    assert (mutation.with_fate("gap", "crash"), mutation.skipped) == ([], [])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (RECORD.replace("x is positive.", " "), "gives no reason"),
        (RECORD.replace("becomes", "become"), "unknown field `become`"),
        (RECORD.replace('["amplify"]', '"amplify"'), "Expected `array`"),
        ("[[equivalent", "does not load"),
    ],
)
def test_a_faulty_record_is_refused(tmp_path, text, complaint):
    (tmp_path / "record.toml").write_text(text, "utf-8")
    with pytest.raises(UserError, match=complaint):
        equivalents.read_equivalents(tmp_path / "record.toml")
