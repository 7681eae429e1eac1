"""A slider's cell shows one picture, whatever has become of its kernel."""

import nbformat
import pytest
from nbconvert import HTMLExporter

from tests.browser.notebook import expect, jupyterlab, write

pytestmark = [pytest.mark.browser, pytest.mark.long]

SETUP = "from rslab import figures, slider"
PRIOR = "slider(figures.prior_as_proposal, measurements=[1, 4, 400], mean=(0.0, 4.0, 0.5))"
OTHER = """\
def tail(a_name_far_longer_than_any_in_the_labs=10):
    return figures.inversion_tail(bits=a_name_far_longer_than_any_in_the_labs)
slider(tail, a_name_far_longer_than_any_in_the_labs=(4, 32, 1))"""
ADVICE = "To get its slider, run the set-up cell"


def picture(cell):
    shown = cell.locator("img:visible")
    expect(shown).to_have_count(1)
    expect(shown).not_to_have_js_property("naturalWidth", 0)
    return shown


def assert_slides(cell, share):
    expect(cell.locator(".noUi-base").first).to_be_visible()
    expect(cell.get_by_text(ADVICE)).to_be_hidden()
    before = picture(cell).get_attribute("src")
    track = cell.locator(".noUi-base").last
    track.click(position={"x": share * track.bounding_box()["width"], "y": 2})
    expect(picture(cell)).not_to_have_attribute("src", before)


def assert_still(cell):
    expect(cell.get_by_text(ADVICE)).to_be_visible()
    picture(cell)
    expect(cell.locator(".noUi-base:visible")).to_have_count(0)
    assert "widget" not in cell.inner_text()


def test_a_picture_outlives_its_kernel(page, tmp_path):
    path = write(tmp_path / "lab.ipynb", SETUP, PRIOR, OTHER)
    with jupyterlab(page, tmp_path) as open_notebook:
        notebook = open_notebook(path)
        notebook.run(SETUP)
        for source in (OTHER, PRIOR):
            assert_slides(notebook.run(source), share=0.7)
        labels = page.locator(".widget-slider .widget-label")
        assert labels.evaluate_all("all => all.map(e => e.scrollWidth - e.clientWidth)") == [0] * 3
        page.screenshot(path=tmp_path / "live.png")
        notebook.save()

        notebook.reload()
        assert_slides(notebook.go_to(PRIOR), share=0.02)

        notebook.restart()
        assert_still(notebook.go_to(PRIOR))

        notebook.shut_down()
        notebook = open_notebook(path)
        expect(page.get_by_text("model not found").first).to_be_attached()
        assert_still(notebook.go_to(PRIOR))
        page.screenshot(path=tmp_path / "reopened.png")

        # `run` waits for a new execution count, and in a fresh kernel this cell's is 1 again.
        notebook.go_to(SETUP)
        notebook.command("notebook:run-cell")
        assert_slides(notebook.run(PRIOR), share=0.7)
        assert_still(notebook.go_to(OTHER))
        # ipywidgets notices a restart but not a shutdown, so the last picture stays in the widget.
        notebook.shut_down()
        picture(notebook.go_to(PRIOR))

        # Any change made outside JupyterLab loses its trust.
        saved = nbformat.read(path, 4)
        saved.cells[0].source += "  # from a friend"
        nbformat.write(saved, tmp_path / "untrusted.ipynb")
        cell = open_notebook(tmp_path / "untrusted.ipynb").go_to(PRIOR)
        assert_still(cell)
        expect(cell.locator(".jp-OutputArea style")).to_have_count(0)
        page.screenshot(path=tmp_path / "untrusted.png")

    page.goto("about:blank")
    page.set_content(HTMLExporter().from_notebook_node(saved)[0])
    assert_still(page.locator(".jp-CodeCell").nth(1))
