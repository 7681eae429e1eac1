"""`hint` as a student meets it: in a kernel, and from `rslab check`."""

import nbformat
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

import rslab
from autograder.hints import asking
from autograder.student import cli
from rslab.errors import UserError
from tests.release import tiny

CELLS = [
    "import random\nimport numpy as np\nfrom autograder import hint\ncalls = []",
    "%%time\ndef spread(variance):\n    return variance**1/2  # <b>",
    """
def sample_normal(mean, variance, n, rng):
    calls.append(n)
    np.save("draws.npy", np.random.random() + random.random())
    return mean + spread(variance) * rng.standard_normal(n)
""",
    """\
import autograder.hints.asking
autograder.hints.asking.SECONDS = 600  # on a busy machine
def state():
    return random.getstate(), repr(np.random.get_state()), list(calls), spread, sample_normal
before = state()""",
    'hint("sample_normal", sample_normal)',
    'assert state() == before\nassert _.lines == ["return variance**1/2  # <b>"]',
]


def test_a_kernel_shows_a_helpers_line_once_and_is_left_as_it_was(tmp_path):
    notebook = new_notebook(cells=list(map(new_code_cell, CELLS)))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    (output,) = notebook.cells[4].outputs
    assert "the brackets in line 3 (in `spread`)" in output.data["text/plain"]
    assert "# &lt;b&gt;" in output.data["text/html"]
    assert list(tmp_path.iterdir()) == []


def test_the_command_prints_a_hint_for_an_answer_that_fails(tmp_path, capfd):
    notebook = tiny.notebook()
    notebook.cells += tiny.exercise("normal_bound", "sigma, d", "return d**sigma")
    nbformat.write(notebook, tmp_path / "ours.ipynb")
    assert cli.main(["check", str(tmp_path / "ours.ipynb"), "--hint"]) == 1
    out = " ".join(capfd.readouterr().out.split())
    assert out.count("Look at the order of things in line") == 1
    assert "return d**sigma" in out


@pytest.mark.parametrize("variable", ["RSLAB_NO_HINTS", "NBGRADER_EXECUTION"])
def test_it_does_nothing_while_a_notebook_is_graded(variable, monkeypatch, capsys):
    monkeypatch.setenv(variable, "1")
    monkeypatch.setattr(asking, "Worker", None)
    assert rslab.hint("normal_bound", lambda sigma, d: d).lines == []
    assert capsys.readouterr() == ("", "")


def test_bad_arguments_are_explained(capsys):
    assert rslab.hint("normal_bound", eval("lambda sigma, d: d")).lines == []
    assert "source of this function cannot be found" in capsys.readouterr().out
    assert "Give the function itself" in str(rslab.hint("normal_bound", 4.0))
    with pytest.raises(UserError, match="Did you mean 'normal_bound'"):
        rslab.hint("normal_bond", max)
