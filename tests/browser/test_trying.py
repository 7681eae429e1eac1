"""A try-it cell with a wrong answer, and the check below it."""

import re

import nbformat
import psutil
import pytest

from tests.browser.notebook import SESSION, expect, jupyterlab, write
from tests.labs.lesson_cells import LessonCells
from tests.repair.notebooks import packaged

pytestmark = [pytest.mark.browser, pytest.mark.long]

lab = LessonCells("lab01_inversion")
TRY, CHECK = lab["exponential-try"], 'check("sample_exponential", sample_exponential)'
DEFINITION = "def sample_exponential(rate, n, rng):\n    "
PRINTS = DEFINITION + "print(-np.log(rng.random(3)) / rate)"
MISSPELT = DEFINITION + "return -np.log(rng.randon(n)) / rate"
SPINS = DEFINITION + "while True: pass"
ANNOUNCES = DEFINITION + "print('started', flush=True)\n    while True: pass"
HOARDS = DEFINITION + "draws = []\n    while True: draws.append(rng.random(100))"
RIGHT = DEFINITION + "return -np.log(rng.random(n)) / rate"
FINAL_CHECK = """\
import os, time
from unittest import mock
from autograder import check_notebook
clock = mock.Mock(wraps=time, time=lambda: os.path.getmtime("lab01_inversion.ipynb") + 1)
with mock.patch("autograder.student.check.time", clock):
    check_notebook()"""
IMPATIENT = "from rslab import _trying; _trying.CPU_SECONDS = 2"


@pytest.fixture
def open_notebook(page, tmp_path):
    with jupyterlab(page, tmp_path) as open_notebook:
        yield open_notebook


def output(notebook, source):
    return notebook.go_to(source).locator(".jp-OutputArea")


def test_run_all_reaches_the_check(open_notebook, page, tmp_path):
    notebook = open_notebook(write(tmp_path / "lab.ipynb", lab["setup"], PRINTS, TRY, CHECK))
    notebook.command("notebook:run-all-cells")
    expect(output(notebook, CHECK)).to_contain_text("gives back None")
    expect(output(notebook, TRY)).to_contain_text("Does it `return` its result")
    expect(output(notebook, TRY)).not_to_contain_text("Traceback")
    page.screenshot(path=tmp_path / "prints.png")

    notebook.run(DEFINITION, MISSPELT)
    notebook.command("notebook:run-all-cells")
    expect(output(notebook, CHECK)).to_contain_text("raised an error")
    expect(output(notebook, TRY)).to_contain_text(re.compile(r"-> 2 +return -np.log\(rng.randon"))
    expect(output(notebook, TRY)).not_to_contain_text("contextlib")
    page.screenshot(path=tmp_path / "misspelt.png")


def test_an_endless_loop_is_stopped_or_interrupted(open_notebook, page, tmp_path):
    cells = lab["setup"], "import os; os.getpid()", HOARDS, TRY, CHECK, IMPATIENT
    notebook = open_notebook(write(tmp_path / "lab.ipynb", *cells))
    notebook.run(lab["setup"])
    kernel = psutil.Process(int(notebook.run("getpid").locator(".jp-RenderedText").inner_text()))
    notebook.run(DEFINITION)
    before = kernel.memory_info().rss
    expect(notebook.run(TRY)).to_contain_text(
        "stopped after taking 1,024 MB of memory (line 3, in sample_exponential: `while True"
    )
    assert kernel.memory_info().rss - before < 100e6

    notebook.run(DEFINITION, ANNOUNCES)
    notebook.go_to(TRY)
    page.evaluate("void jupyterapp.commands.execute('notebook:run-cell')")
    expect(output(notebook, TRY)).to_contain_text("started")
    page.evaluate(f"{SESSION}.session.kernel.interrupt()")
    expect(output(notebook, TRY)).to_contain_text("KeyboardInterrupt")

    notebook.run(DEFINITION, SPINS)
    notebook.run(IMPATIENT)
    notebook.command("notebook:run-all-cells")
    for source in (TRY, CHECK):
        expect(output(notebook, source)).to_contain_text("s (line 2, in sample_exponential: ")
        expect(output(notebook, source)).to_contain_text("Either a loop never ends")
    expect(output(notebook, TRY)).to_contain_text("The check below allows for slow but right")
    page.screenshot(path=tmp_path / "stopped.png")

    notebook.run(DEFINITION, RIGHT)
    expect(notebook.run(TRY).locator("img")).to_be_visible()


def test_the_points_are_saved_but_not_shown(open_notebook, page, tmp_path):
    def assert_only_the_verdict_shows(notebook):
        expect(output(notebook, CHECK)).to_contain_text("passed (2 of 2 points)")
        expect(output(notebook, CHECK).locator(".rslab-points")).to_be_attached()
        assert "2.0" not in output(notebook, CHECK).inner_text().split()

    path = write(tmp_path / "lab.ipynb", lab["setup"], RIGHT, CHECK, "_  # asked for")
    notebook = open_notebook(path)
    notebook.command("notebook:run-all-cells")
    assert_only_the_verdict_shows(notebook)
    expect(output(notebook, "asked for")).to_contain_text("2.0")
    page.screenshot(path=tmp_path / "points.png")
    notebook.save()
    notebook.shut_down()
    assert_only_the_verdict_shows(open_notebook(path))

    saved = nbformat.read(path, 4)
    assert saved.cells[2].outputs[-1].data["text/plain"] == "2.0"
    saved.cells[0].source += "  # from a friend"
    nbformat.write(saved, tmp_path / "untrusted.ipynb")
    assert_only_the_verdict_shows(open_notebook(tmp_path / "untrusted.ipynb"))
    page.screenshot(path=tmp_path / "untrusted.png")


def test_the_final_check_advises_what_a_cell_can_do(open_notebook, tmp_path):
    work = nbformat.read(packaged("lab01_inversion").released_file, 4)
    cells = {cell.id: cell for cell in work.cells}
    cells["sample_exponential"].source = MISSPELT
    cells["sample_discrete"].source = "def sample_discrete(weights, n, rng):\n    return missing"
    work.cells.append(nbformat.v4.new_code_cell(FINAL_CHECK))
    nbformat.write(work, tmp_path / "lab01_inversion.ipynb")
    cell = open_notebook(tmp_path / "lab01_inversion.ipynb").run("from unittest import mock")
    expect(cell).to_contain_text('hint("sample_discrete", sample_discrete)')
    expect(cell).not_to_contain_text("--hint")
    expect(cell).to_contain_text("saved 1 second ago")
    listed = re.findall(r"(?m)^(\w+): .* points\)", cell.inner_text())
    assert listed == ["lcg", "sample_discrete", "sample_exponential", "laplace_quantile"]
