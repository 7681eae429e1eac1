"""A notebook that is open in JupyterLab."""

import re
import sys
from contextlib import contextmanager

import nbformat
import pytest

from tests.browser.jupyter import serving

expect = pytest.importorskip("playwright.sync_api").expect
SESSION = "window.jupyterapp?.shell.currentWidget?.sessionContext"


class Notebook:
    """The open notebook. Cells are reached by their text, then worked with the keyboard."""

    def __init__(self, page):
        self.page = page
        self.wait_for("idle")

    def wait_for(self, status):
        self.page.wait_for_function(f"{SESSION}?.session?.kernel?.status === '{status}'")

    def go_to(self, text):
        """JupyterLab draws only the cells in view, so it is asked to scroll."""
        self.page.evaluate(
            """async text => {
                const notebook = jupyterapp.shell.currentWidget.content;
                const index = notebook.widgets.findIndex(
                    cell => cell.model.sharedModel.getSource().includes(text));
                if (index < 0) throw new Error(`No cell holds ${text}`);
                notebook.activeCellIndex = index;
                await notebook.scrollToItem(index, "start");
                notebook.activate();
            }""",
            text,
        )
        return self.page.locator(".jp-Cell.jp-mod-active")

    def run(self, text, typed=None):
        cell = self.go_to(text)
        cell.locator(".cm-line").first.click()
        if typed:
            self.page.keyboard.press("ControlOrMeta+a")
            self.page.keyboard.insert_text(typed)
        before = cell.locator(".jp-InputPrompt").inner_text()
        self.page.keyboard.press("ControlOrMeta+Enter")
        expect(cell.locator(".jp-InputPrompt")).to_have_text(
            re.compile(rf"^(?!{re.escape(before)})\[\d+\]")
        )
        return cell

    def command(self, name, **arguments):
        self.page.evaluate("([n, a]) => jupyterapp.commands.execute(n, a)", [name, arguments])

    def save(self):
        self.page.evaluate("jupyterapp.shell.currentWidget.context.save()")

    def reload(self):
        self.page.reload()
        self.wait_for("idle")

    def restart(self):
        self.page.evaluate(f"{SESSION}.restartKernel()")

    def shut_down(self):
        self.page.evaluate(f"{SESSION}.shutdown()")


def write(path, *sources):
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    cells = list(map(nbformat.v4.new_code_cell, sources))
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)
    return path


@contextmanager
def jupyterlab(page, folder):
    """Serve a folder, and yield a function that opens one of its notebooks, alone on the page."""
    with serving([sys.executable, "-m", "jupyterlab"], folder, folder / ".jupyter") as url:

        def open_notebook(path):
            page.goto(url(f"doc/tree/{path.relative_to(folder).as_posix()}"))
            return Notebook(page)

        yield open_notebook
