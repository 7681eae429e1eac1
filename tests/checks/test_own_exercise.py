"""The worked example of docs/adding-an-exercise.md, followed as an instructor would."""

import json
import re
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell

from autograder.checks import assess
from autograder.instructor import cli
from autograder.instructor.commands.init import init_course
from autograder.instructor.store import results
from rslab.errors import UserError
from tests.release.tiny import marks

PAGE = Path(__file__).parents[2] / "docs" / "adding-an-exercise.md"
DECLARATION, ANSWER, TEST, BANK = re.findall(
    r"```python\n(.*?)\n```", PAGE.read_text(encoding="utf-8"), re.DOTALL
)
LAB, NAME = "lab01_inversion", "sample_rayleigh"


@pytest.mark.long
def test_an_instructors_exercise_is_released_graded_and_audited(tmp_path, monkeypatch):
    course = init_course(tmp_path / "course", labs=[LAB])
    monkeypatch.chdir(course.root)
    source = Path("solutions", LAB, f"{LAB}.ipynb")
    source.with_name("exercises.py").write_text(DECLARATION, encoding="utf-8")
    notebook = nbformat.read(source, 4)
    notebook.cells = [c for c in notebook.cells if "illustration" not in c.metadata.get("tags", ())]
    notebook.cells += [
        new_code_cell(ANSWER, metadata=marks(NAME, solution=True)),
        new_code_cell(TEST, metadata=marks(f"{NAME}_test", grade=True, locked=True, points=2)),
    ]
    nbformat.write(notebook, source)
    Path("answers").mkdir()
    Path("answers", "rayleigh.py").write_text(BANK, encoding="utf-8")

    assert cli.main(["release", "lab01"]) == 0
    for student, answer in (("right", ANSWER), ("wrong", ANSWER.replace("sigma *", "sigma**2 *"))):
        work = nbformat.read(Path("notebooks", LAB, f"{LAB}.ipynb"), 4)
        work.cells[-2].source = answer
        Path("submitted", student, LAB).mkdir(parents=True)
        nbformat.write(work, Path("submitted", student, LAB, f"{LAB}.ipynb"))
    assert cli.main(["grade", "lab01", "--jobs", "1"]) == 0
    right, wrong = (results.load(course, LAB, name).verdicts[NAME] for name in ("right", "wrong"))
    assert right.passed
    assert "sigma is squared once too often" in wrong.message

    sizes = ["--runs", "4", "--seeds", "1", "--distortion-seeds", "0", "--jobs", "1"]
    assert cli.main(["audit", NAME, *sizes, "--out", "audit"]) == 0
    report = json.loads(Path("audit", "audit.json").read_text(encoding="utf-8"))
    assert "rayleigh.sigma_squared" in json.dumps(report)

    monkeypatch.chdir(Path("notebooks", LAB))
    assert assess(NAME, lambda sigma, n, rng: rng.rayleigh(sigma, n)).mistake == "ready_made"


@pytest.mark.parametrize(
    ("declaration", "complaint"),
    [("1 / 0", "ZeroDivisionError"), (DECLARATION.replace(NAME, "lcg"), "built-in")],
)
def test_a_bad_declaration_names_its_file(declaration, complaint, tmp_path, monkeypatch):
    (tmp_path / "exercises.py").write_text(declaration, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(UserError, match=rf"exercises\.py.*{complaint}"):
        assess(NAME, print)
