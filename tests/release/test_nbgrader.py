"""nbgrader's own commands on a course, and the hidden check under its executor."""

import json
import math
import subprocess
import sys

import nbformat
import pytest
from nbgrader.auth import Authenticator
from nbgrader.exchange import default as exchange
from nbgrader.preprocessors import Execute
from nbgrader.utils import get_partial_grade, get_username
from nbgrader.validator import Validator

from autograder import hidden_check
from autograder.instructor.commands.init import init_course
from autograder.instructor.hidden import reference_functions
from autograder.instructor.repair import repair
from autograder.student import cli
from tests.kernels import options_for_no_port
from tests.release import tiny
from tests.release.tiny import NAME

STUB = "raise NotImplementedError()"


def answered(path, *bodies):
    notebook = nbformat.read(path, 4)
    for cell, body in zip([c for c in notebook.cells if STUB in c.source], bodies, strict=False):
        cell.source = cell.source.replace(STUB, body)
    return notebook


def test_stock_autograde_takes_a_real_lab_through_a_real_kernel(tmp_path):
    course = init_course(tmp_path, labs=["lab04"])
    lab = course.lab("lab04")
    notebook = nbformat.read(lab.released_file, 4)
    solutions = {cell.id: cell.source for cell in lab.source.cells}
    for cell in notebook.cells:
        name = cell.metadata.get("nbgrader", {}).get("grade_id")
        if name in ("sample_under_curve", "rejection_sample"):
            cell.source = solutions[cell.id]
    course.submitted_dir(lab, "ada").mkdir(parents=True)
    nbformat.write(notebook, course.submitted_dir(lab, "ada") / f"{lab.name}.ipynb")

    command = [sys.executable, "-m", "nbgrader", "autograde", lab.name, *options_for_no_port()]
    done = subprocess.run(command, cwd=course.root, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    with course.gradebook() as book:
        grades = book.find_submission_notebook(lab.name, lab.name, "ada").grades
        marks = {g.name.removesuffix("_test"): g.auto_score for g in grades if "_test" in g.name}
    assert marks == {"sample_under_curve": 2, "rejection_sample": 2, "count_trials": 0}
    cells = nbformat.read(course.autograded_notebook(lab, "ada"), 4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert [output.evalue for output in outputs if output.output_type == "error"] == []
    assert any("image/png" in output.get("data", {}) for output in outputs)


def test_a_slow_try_it_block_costs_no_marks(course):
    tiny.release_unverified(course, tiny.notebook())
    notebook = answered(course.lab(NAME).released_file, "return top / alpha")
    slow = """\
import time
from rslab import _trying, try_it
_trying.CPU_SECONDS = 0
with try_it():
    time.sleep(1)
    top = 1"""
    notebook.cells.insert(0, nbformat.v4.new_code_cell(slow))
    path = course.root / f"{NAME}.ipynb"
    nbformat.write(notebook, path)

    failed = Validator(config=course.config).validate(str(path))["failed"]
    assert [cell["source"] for cell in failed] == ["YOUR ANSWER HERE"]
    assert cli.main(["check", str(path)]) == 0


def test_the_tests_kernels_listen_on_no_port(course):
    asking = "import ipykernel; print(ipykernel.get_connection_info(unpack=True)['transport'])"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(asking)])
    Execute(config=course.config, kernel_name="python3").preprocess(notebook, {})
    assert notebook.cells[0].outputs[0].text == ("tcp\n" if sys.platform == "win32" else "ipc\n")


@pytest.mark.long
def test_validate_and_autograde_agree(course, tmp_path):
    source = tiny.notebook()
    source.cells += tiny.exercise("normal_bound", "sigma, d", "return sigma**d")
    source.cells += tiny.exercise(
        "sample_chi2", "df, n, rng", "return (rng.standard_normal((n, df)) ** 2).sum(axis=1)"
    )
    tiny.release_unverified(course, source)
    path = course.root / "submitted" / "ada" / NAME / f"{NAME}.ipynb"
    path.parent.mkdir(parents=True)
    right_with_a_warning = "import numpy; numpy.log(0); return 1 / alpha"
    ignores_rng = "import numpy; return (numpy.random.standard_normal((n, df)) ** 2).sum(axis=1)"
    released = course.lab(NAME).released_file
    nbformat.write(answered(released, right_with_a_warning, "return sigma", ignores_rng), path)

    # No activation, and a python3 kernel of the user's that belongs to some other Python.
    stray = tmp_path / "jupyter" / "kernels" / "python3"
    stray.mkdir(parents=True)
    spec = {"argv": ["no-such-python"], "display_name": "Other", "language": "python"}
    (stray / "kernel.json").write_text(json.dumps(spec))
    environment = {"PATH": "", "HOME": str(tmp_path), "JUPYTER_PATH": str(tmp_path / "jupyter")}
    command = [sys.executable, "-m", "nbgrader", "autograde", NAME, *options_for_no_port()]
    done = subprocess.run(command, cwd=course.root, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    with course.gradebook() as book:
        grades = book.find_submission_notebook(NAME, NAME, "ada").grades
        marks = {grade.name.removesuffix("_test"): grade.score for grade in grades}
    assert marks == {"best_gamma_rate": 2, "normal_bound": 0, "sample_chi2": 1, "written_why": 0}

    failed = Validator(config=course.config).validate(str(path))["failed"]
    assert [cell["source"] for cell in failed] == [
        "YOUR ANSWER HERE",
        'check("normal_bound", normal_bound)',
        'check("sample_chi2", sample_chi2)',
    ]


def test_the_exchange(course, tmp_path, monkeypatch):
    home = tmp_path / "student"
    for folder in (home, tmp_path / "exchange"):
        folder.mkdir()
    course.config.Exchange.root = str(tmp_path / "exchange")
    course.config.Exchange.cache = str(tmp_path / "cache")
    course.coursedir.assignment_id = NAME

    def run(step, where):
        monkeypatch.chdir(where)
        step(
            coursedir=course.coursedir, config=course.config, authenticator=Authenticator()
        ).start()

    run(exchange.ExchangeReleaseAssignment, course.root)
    run(exchange.ExchangeFetchAssignment, home)
    fetched = home / NAME / f"{NAME}.ipynb"
    nbformat.write(answered(fetched, "return 1 / alpha"), fetched)
    run(exchange.ExchangeSubmit, home)
    run(exchange.ExchangeCollect, course.root)

    repaired = repair(course.submitted(NAME)[get_username()], course.lab(NAME))
    assert repaired.repairs == []
    assert "return 1 / alpha" in repaired.program[-1][1]


def test_hidden_check_finds_the_course_from_below(course, monkeypatch, capsys):
    monkeypatch.chdir(course.lab(NAME).folder)
    scores = [
        hidden_check("best_gamma_rate", lambda alpha: 1 / alpha, points=5),
        hidden_check("best_gamma_rate", lambda alpha: 1 / 0),
    ]
    assert repr(scores) == "[5.0, 0.0]"
    assert capsys.readouterr().err == ""


def test_a_fault_of_the_graders_is_not_a_zero(course, monkeypatch, capsys):
    monkeypatch.chdir(course.root)
    (course.private / "secret").unlink()
    value = hidden_check("best_gamma_rate", lambda alpha: 1 / alpha)
    assert value == math.inf
    with pytest.raises(ValueError, match="greater than maximum"):
        get_partial_grade({"data": {"text/plain": repr(value)}}, 2)
    assert "secret" in capsys.readouterr().out
    assert "secret" in (course.private / "faults.log").read_text("utf-8")


def test_reference_solutions_keep_their_own_helpers(course):
    source = tiny.notebook()
    source.cells[2].source = "top = 1\ndef best_gamma_rate(alpha):\n    return top / alpha"
    source.cells += tiny.exercise("normal_bound", "sigma, d", "return sigma**d\ntop = 9")
    assert reference_functions(tiny.write(course, source))["best_gamma_rate"](4) == 0.25
