"""The handout on Google Colab's library versions. It is slow, so only `make test-colab` runs it."""

import io
import json
import os
import re
import subprocess
import zipfile
from itertools import pairwise
from pathlib import Path

import nbformat
import pytest

from autograder.checks.display import VERDICT_MIME
from autograder.instructor.commands import handout
from autograder.instructor.store.course import Course, template_dir

CHECKOUT = Course(template_dir())
LABS = {lab.name: lab for lab in CHECKOUT.labs()}
WIDGET = "application/vnd.jupyter.widget-view+json"
HIDDEN_TESTS = re.compile(r"### BEGIN HIDDEN TESTS.*### END HIDDEN TESTS", re.DOTALL)
FINAL_CHECK = "from autograder import check_notebook; check_notebook()"
# Stands in for the browser, which on Colab is the only holder of the notebook.
BROWSER = """\
import json, sys, types
sys.modules["google.colab"] = types.ModuleType("google.colab")
sys.modules["google.colab._message"] = types.SimpleNamespace(
    blocking_request=lambda kind, timeout_sec: {{"get_ipynb": {{"ipynb": json.loads({!r})}}}}[kind]
)"""


def run(*command, cwd=None, **settings):
    inherited = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "JUPYTER_PATH")}
    done = subprocess.run(
        command, cwd=cwd, env=inherited | settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Colab:
    """An environment with Colab's versions, into which the handout's wheel is then installed."""

    def __init__(self, folder):
        self.home = folder / "env"
        self.python = self.home / "bin" / "python"
        run(os.environ.get("COLAB_PYTHON", "python3.13"), "-m", "venv", self.home)
        self.before = self._install("-r", Path(__file__).with_name("versions.txt"))
        with zipfile.ZipFile(io.BytesIO(handout.build(CHECKOUT.labs()))) as archive:
            archive.extractall(folder)
        self.after = self._install(*folder.glob("*/*.whl"))

    def _install(self, *what):
        run(self.python, "-m", "pip", "install", "--quiet", "--no-compile", *what)
        return set(run(self.python, "-m", "pip", "list", "--format=freeze").split())

    def outputs(self, notebook, folder):
        """What a kernel shows for the notebook. An error or a warning fails the test."""
        nbformat.write(notebook, folder / "run.ipynb")
        execute = ("-m", "nbconvert", "--execute", "--to=notebook", "--stdout", "run.ipynb")
        path = f"{self.python.parent}{os.pathsep}{os.environ['PATH']}"
        kernels = str(self.home / "share" / "jupyter")
        text = run(self.python, *execute, cwd=folder, PATH=path, JUPYTER_PATH=kernels)
        shown = [out for cell in nbformat.reads(text, 4).cells for out in cell.get("outputs", [])]
        assert [out.text for out in shown if out.get("name") == "stderr"] == []
        assert [out.evalue for out in shown if "evalue" in out] == []  # `try_it` raises none
        return shown


@pytest.fixture(scope="module")
def colab(tmp_path_factory):
    return Colab(tmp_path_factory.mktemp("colab"))


def solved(lab):
    notebook = nbformat.read(lab.source_file, 4)
    for cell in notebook.cells:
        cell.source = HIDDEN_TESTS.sub("", cell.source)
    return notebook


def test_installing_the_wheel_changes_no_version(colab):
    assert "ipython==7.34.0" in colab.before
    assert colab.before <= colab.after


@pytest.mark.parametrize("status", ["unanswered", "passed"])
@pytest.mark.parametrize("name", LABS)
def test_a_lab_runs_blank_and_solved(colab, name, status, tmp_path):
    lab = LABS[name]
    notebook = solved(lab) if status == "passed" else lab.released
    shown = [out.data for out in colab.outputs(notebook, tmp_path) if "data" in out]
    statuses = [data[VERDICT_MIME]["status"] for data in shown if VERDICT_MIME in data]
    assert statuses == [status] * len(lab.exercises)
    sliders = sum(cell.source.count("slider(") for cell in notebook.cells)
    stills = ["image/png" in after for data, after in pairwise(shown) if WIDGET in data]
    assert stills == [True] * sliders != []


def test_a_slider_redraws_and_a_hint_is_given(colab, tmp_path):
    source = """\
import ipywidgets
from autograder import hint
from rslab import figures, slider
slider(figures.envelope_too_low, M=(0.6, 2.0, 0.02))
*_, panel = ipywidgets.Widget.widgets.values()
control, _, picture = panel.children
before = bytes(picture.value)
control.value = 1.5
assert bytes(picture.value) != before

def sample_exponential(rate, n, rng):
    import numpy as np
    return -np.log(1 - rng.random(n)) * rate

assert hint("sample_exponential", sample_exponential).lines"""
    colab.outputs(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), tmp_path)


def test_the_final_check_runs_from_a_cell(colab, tmp_path):
    work = solved(LABS["lab04_rejection"])
    work.cells.insert(0, nbformat.v4.new_code_cell("%pip install -q ./rslab_course-*.whl"))
    work.cells.append(nbformat.v4.new_code_cell(FINAL_CHECK))
    cells = map(nbformat.v4.new_code_cell, [BROWSER.format(json.dumps(work)), FINAL_CHECK])
    shown = colab.outputs(nbformat.v4.new_notebook(cells=list(cells)), tmp_path)
    said = "".join(out.text for out in shown)
    assert "3 of 3 exercises pass" in said
    assert "The file is named" not in said
