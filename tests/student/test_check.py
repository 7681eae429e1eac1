"""`rslab check` and `rslab figures`, as a student meets them."""

import io
import sys

import nbformat
import pytest

from autograder.student import cli
from autograder.student.terminal import run_command
from tests.release import tiny
from tests.repair.notebooks import Notebook, code


def test_a_damaged_notebook_passes_with_warnings(tmp_path, capfd):
    notebook = Notebook()
    notebook.remove("sample_beta_test")
    notebook.insert(code("print('noise'); import os; os.system('echo noise')"), after="setup")
    notebook.take_answer("written_no_bound")
    notebook.lose_labels()
    path = notebook.save(tmp_path, "lab (1).ipynb", encoding="utf-16")
    before = path.read_bytes()

    assert cli.main(["check", str(path)]) == 0

    out, err = capfd.readouterr()
    for words in ("7 of 7 exercises", "1 of 2 blank", "UTF-16", "(1).ipynb", "sample_beta_test"):
        assert words in out
    for row in ("law           KS distance", "where 1/M = ", "the tolerance is"):
        assert row in out
    assert "noise" not in out + err
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


@pytest.mark.long
def test_a_crash_or_an_endless_loop_costs_one_exercise(tmp_path, capfd):
    notebook = Notebook()
    notebook["beta_bound"]["source"] = "def beta_bound(a, b):\n    import os\n    os._exit(3)"
    notebook["gamma_bound"]["source"] = "def gamma_bound(alpha, rate)\n    return 1"
    notebook["laplace_bound"]["source"] += "\nwhile True:\n    import time; time.sleep(1)"

    assert cli.main(["check", str(notebook.save(tmp_path)), "--timeout", "5"]) == 1

    out = " ".join(capfd.readouterr().out.split())
    assert "beta_bound: stopped (0 of 2 points) Your function made Python crash" in out
    assert "line 1 has a syntax error" in out
    assert "was stopped after 5 s" in out
    assert "5 of 7 exercises pass" in out


def test_a_lab_that_is_not_installed_describes_itself(tmp_path, capfd):
    notebook = tiny.notebook()
    notebook.cells += tiny.exercise("normal_bound", "sigma, d", "return sigma**d")
    nbformat.write(notebook, tmp_path / "ours.ipynb")
    assert cli.main(["check", str(tmp_path / "ours.ipynb")]) == 0
    assert "2 of 2 exercises pass" in capfd.readouterr().out


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "no file"), ("%PDF", "is a PDF"), ('{"cells": [{"source": "1"}]}', "right file")],
)
def test_a_file_that_cannot_be_graded(content, cause, tmp_path, capsys):
    if content:
        (tmp_path / "lab.ipynb").write_text(content)
    assert cli.main(["check", str(tmp_path / "lab.ipynb")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_signs_are_spelt_out_on_a_plain_console(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", console)
    run_command("rslab", lambda: print("α ≤ λ × 10², Γ, café, 中", flush=True))
    assert console.buffer.getvalue().strip() == rb"alpha <= lambda x 10^2, Gamma, cafe, \u4e2d"


def test_figures(tmp_path, capsys):
    assert cli.main(["figures"]) == 2
    assert cli.main(["figures", "--list"]) == 0
    assert "beta_in_box" in capsys.readouterr().out
    assert cli.main(["figures", "--out", str(tmp_path), "--format", "svg", "beta_in_box"]) == 0
    assert [path.name for path in tmp_path.rglob("beta*")] == ["beta_in_box.svg"]
