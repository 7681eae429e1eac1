import json
import zipfile
from pathlib import Path

import pytest

from autograder.instructor.store import rubric
from autograder.instructor.store.course import template_dir
from autograder.instructor.store.lab import Lab
from autograder.instructor.store.ticks import Ticks
from tests.mark.classroom import RUBRIC, source

PLAIN = "Because.\n\n**Rubric (3 points)**\n\n- 2: says\n  why.\n- 1: checks: $a - b$."


def lab_of(tmp_path, notebook):
    (tmp_path / "lab.ipynb").write_text(json.dumps(notebook))
    return Lab("lab", tmp_path, tmp_path / "unreleased")


def claims(scheme):
    return [(line.points, line.text) for line in scheme.lines]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("- ", "* ").replace("a * b", "a - b").replace("\n  why", "\nwhy"),
        PLAIN.replace("**Rubric (3 points)**", "#### Rubric:"),
        PLAIN.replace("- 2:", "- **2 points**:").replace("- 1:", "-  1,0 pt :"),
    ],
)
def test_a_rubric_is_read_however_it_is_typed(text):
    scheme = rubric.parse(f"### BEGIN SOLUTION\n{text}\n### END SOLUTION")
    assert (scheme.model, claims(scheme)) == (
        "Because.",
        [(2, "says why."), (1, "checks: $a - b$.")],
    )


def test_rubrics_in_code_and_in_tasks():
    code = "def f():\n    # Rubric\n    # - ½: runs\n    # - -1/4: is slow\n    return 1"
    scheme = rubric.parse(code, code=True)
    assert claims(scheme) == [(0.5, "runs"), (-0.25, "is slow")]
    assert scheme.model == "def f():\n    return 1"
    task = f"Give a talk.\n=== BEGIN MARK SCHEME ===\n{PLAIN}\n=== END MARK SCHEME ==="
    assert rubric.parse(task, task=True) == rubric.parse(PLAIN)


def test_what_is_not_a_line_stays_with_the_model_answer():
    assert rubric.parse(f"{PLAIN}\n\nBe kind.").model.split() == ["Because.", "Be", "kind."]
    prose = "Because.\n\n**Rubric**\n\nHalf for the idea, and half for the proof."
    assert rubric.parse(prose) == rubric.Scheme(prose)


def test_thirds_make_a_whole():
    lines = rubric.parse("Rubric\n" + "- 0.33: a third\n" * 3).lines
    assert Ticks.giving({line.id for line in lines}, lines, 1).mark == 1
    assert Ticks.giving({lines[0].id}, lines, 1).mark == 0.33


@pytest.mark.parametrize(
    ("text", "points", "fault"),
    [
        (RUBRIC, 3, None),
        (RUBRIC, 0, None),
        ("", 3, None),
        (RUBRIC, 4, "adds up to 3, but its cell is worth 4"),
        (RUBRIC.replace("- 1:", "- one:"), 3, "adds up to 2, "),
        (RUBRIC.replace("3 points", "4 points"), 3, "headed 4 points"),
    ],
)
def test_the_points_must_add_up(tmp_path, text, points, fault):
    found = list(rubric.faults(lab_of(tmp_path, source(text, points))))
    assert [fault in sentence for sentence in found] == ([True] if fault else [])


def test_our_rubrics_are_plain_and_have_a_digit_for_each_line():
    for folder in (template_dir() / "solutions").glob("lab*"):
        lab = Lab(folder.name, folder, folder / "unreleased")
        schemes = rubric.schemes(lab)
        assert not list(rubric.faults(lab))
        for name, points in lab.written.items():
            assert schemes[name].stated == points and len(schemes[name].lines) <= 9


def test_the_first_releases_rubrics_load_and_are_never_refused(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "promises" / "format1.zip") as archive:
        names = [n for n in archive.namelist() if "solutions/" in n and n.endswith(".ipynb")]
        notebook = json.loads(archive.read(names[0]))
    for cell in notebook["cells"]:
        cell["metadata"].get("nbgrader", {})["points"] = 5
    lab = lab_of(tmp_path, notebook)
    assert [rubric.total(rubric.schemes(lab)[name].lines) for name in lab.written] == [3, 3]
    assert not list(rubric.faults(lab))
