"""Every lab's displayed maths fits a narrow window."""

import nbformat
import pytest

from tests.browser.notebook import expect, jupyterlab
from tests.labs.source import LABS, notebook

pytestmark = [pytest.mark.browser, pytest.mark.long]

# Each formula that reaches past its cell, with the pixels by which it does.
TOO_WIDE = """cell => {
    cell.querySelectorAll("details").forEach(fold => fold.open = true);
    const text = cell.querySelector(".jp-RenderedMarkdown");
    const right = element => element.getBoundingClientRect().right;
    const edge = right(text) - parseFloat(getComputedStyle(text).paddingRight);
    return [...text.querySelectorAll("mjx-container[display] > mjx-math")]
        .map((formula, number) => [number, Math.floor(right(formula) - edge)])
        .filter(([number, excess]) => excess > 0);
}"""


@pytest.mark.parametrize("lab", LABS)
def test_displayed_maths_fits_600_pixels(lab, page, tmp_path):
    cells = [c for c in notebook(lab).cells if c.cell_type == "markdown" and "$$" in c.source]
    path = tmp_path / f"{lab}.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=notebook(lab).metadata), path)
    page.set_viewport_size({"width": 600, "height": 1000})
    too_wide = {}
    with jupyterlab(page, tmp_path) as open_notebook:
        opened = open_notebook(path)
        for cell in cells:
            shown = opened.go_to(cell.source)
            expect(shown.locator("mjx-container[display]")).to_have_count(
                cell.source.count("$$") // 2
            )
            expect(shown.locator("mjx-merror")).to_have_count(0)
            page.evaluate("document.fonts.ready")
            if formulas := shown.evaluate(TOO_WIDE):
                too_wide[cell.id] = formulas
            page.screenshot(path=tmp_path / f"{cell.id}.png")
    assert too_wide == {}
