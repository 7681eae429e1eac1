import json

import msgspec
import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from autograder.checks.exercise import plan_for
from autograder.instructor.audit import runs
from autograder.instructor.audit.error_rates import Audit
from autograder.instructor.audit.runs import fails_usual_check, smallest_distortion
from autograder.instructor.audit.subjects import subjects
from autograder.instructor.cli import main

DECLARATION = """
import numpy as np
from scipy import stats
from autograder.checks import Sampler

half_normal = Sampler(
    "sample_half_normal",
    cases=lambda pick: [{"sd": pick(2.0, 1.5, 3.0)}],
    law=lambda sd: stats.halfnorm(scale=sd),
    acceptance=lambda sd: 0.5,
    may_use=["normal"],
)
"""
SOLUTION = """
def sample_half_normal(sd, n, rng):
    x = rng.normal(0, sd, 3 * n + 100)
    return x[x > 0][:n], np.mean(x > 0)
"""
OWN_ANSWERS = """
from autograder.instructor.audit.bank import Sheet

sheet = Sheet("sample_half_normal(sd, n, rng)")
sheet.right("batch", "x = rng.normal(0, sd, 4 * n + 100); return -x[x < 0][:n], np.mean(x < 0)")
sheet.wrong("variance", "batch", "variance_for_sd wrong_scale", {"0, sd": "0, sd**2"})
"""


def cell(source, grade_id, **flags):
    marks = {"grade": False, "solution": False, "locked": False, "schema_version": 3} | flags
    return new_code_cell(source.strip(), metadata={"nbgrader": marks | {"grade_id": grade_id}})


@pytest.fixture
def course(tmp_path, monkeypatch):
    lab = tmp_path / "solutions" / "lab10_own"
    lab.mkdir(parents=True)
    (tmp_path / "answers").mkdir()
    (tmp_path / "nbgrader_config.py").touch()
    (lab / "exercises.py").write_text(DECLARATION, encoding="utf-8")
    test = 'check("sample_half_normal", sample_half_normal)'
    cells = [
        cell("import numpy as np\nfrom autograder import check", "setup", locked=True),
        cell(SOLUTION, "sample_half_normal", solution=True),
        cell(test, "sample_half_normal_test", grade=True, locked=True, points=2),
    ]
    nbformat.write(new_notebook(cells=cells), lab / "lab10_own.ipynb")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def read(out):
    return msgspec.json.decode((out / "audit.json").read_bytes(), type=Audit)


@pytest.mark.long
def test_the_quick_slice_meets_every_target_outside_a_course(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(runs, "QUICK", msgspec.structs.replace(runs.QUICK, runs=20, seeds=0.2))
    status = main(["audit", "--quick", "--mutants", "0", "--jobs", "1", "--out", "report"])
    audit = read(tmp_path / "report")
    assert (audit.missed_targets, status) == ([], 0)
    assert set(audit.exercises) == set(subjects(None))
    assert audit.total.wrong_answers >= 50 and audit.total.false_failures.of >= 41
    assert audit.total.usual_caught.fraction < audit.samplers.caught.fraction
    assert "`sample_gamma`" in (tmp_path / "report" / "audit.md").read_text(encoding="utf-8")


def test_an_instructors_exercise_and_answers_are_audited(course):
    (course / "answers" / "mine.py").write_text(OWN_ANSWERS, encoding="utf-8")
    options = ["--runs", "8", "--seeds", "2", "--distortion-seeds", "4", "--jobs", "1"]
    main(["audit", "sample_half_normal", *options, "--mutants", "0", "--out", "report"])
    audit = read(course / "report")
    rates = audit.exercises["sample_half_normal"]
    assert (rates.right_answers, rates.wrong_answers) == (2, 8)
    assert (rates.false_failures.count, rates.false_failures.of) == (0, 8)
    assert (rates.caught.count, rates.caught.of) == (16, 16)
    assert 0.005 <= audit.distortions["sample_half_normal"].size <= 0.1
    assert json.loads((course / "report" / "audit.json").read_bytes())["format"] == 1


def test_a_reference_that_its_own_declaration_fails_misses_a_target(course, capsys):
    declaration = course / "solutions" / "lab10_own" / "exercises.py"
    declaration.write_text(DECLARATION.replace("scale=sd", "scale=sd**2"), encoding="utf-8")
    assert main(["audit", "sample_half_normal", "--quick", "--runs", "2", "--jobs", "1"]) == 1
    out = capsys.readouterr().out
    assert "Right answers lost marks in 2 of 2 runs." in out
    assert "No mutants were tried of sample_half_normal/reference: it fails its own" in out


@pytest.mark.parametrize(
    ("answers", "words", "complaint"),
    [
        (OWN_ANSWERS, ["sample_gama"], "did you mean sample_gamma?"),
        (OWN_ANSWERS, ["--out", "nbgrader_config.py"], "choose another --out"),
        (
            OWN_ANSWERS,
            ["--quick", "--runs", "0", "--seeds", "0", "--mutants", "0"],
            "nothing to run",
        ),
        ("", [], "holds no answers"),
        ("import no_such_module", [], "does not load (ModuleNotFoundError"),
        (OWN_ANSWERS.replace("0, sd**2", "0, sd**"), [], "does not load (SyntaxError"),
        (OWN_ANSWERS.replace("sample_half", "sample_whole"), [], "which is not an exercise"),
        (OWN_ANSWERS.replace("wrong_scale", "wrong_scail"), [], "labels variance with"),
    ],
    ids=["name", "out", "no runs", "empty", "import", "syntax", "exercise", "label"],
)
def test_bad_input_gets_one_line_before_any_run(course, capsys, answers, words, complaint):
    (course / "answers" / "mine.py").write_text(answers, encoding="utf-8")
    assert main(["audit", *words]) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert complaint in line


@pytest.mark.parametrize(
    ("name", "kind", "least", "most"),
    [("laplace_bound", "value", 0.0001, 0.001), ("sample_discrete", "mass", 0.005, 0.1)],
)
def test_the_smallest_distortion_suits_the_exercise(name, kind, least, most):
    found = smallest_distortion(None, name, runs.Effort(runs=0, seeds=0, distortion_seeds=4))
    assert found.kind == kind and least <= found.size <= most


def test_the_usual_check_sees_a_wrong_law_but_not_the_order():
    subject = subjects(None)["normal_from_laplace"]
    visible = plan_for(subject.exercise, 0, False)

    def failures(name):
        return sum(
            fails_usual_check(subject.function(name, visible), visible, s) for s in range(20)
        )

    assert failures("batch") == failures("sorted_batch") <= 3
    assert failures("no_sign") == failures("bound_forgotten_batch") == 20
