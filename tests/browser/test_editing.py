"""An instructor edits a lab in JupyterLab and releases it again."""

import sys
import time

import pytest

from autograder.instructor.commands import release
from tests.browser.jupyter import serving
from tests.browser.notebook import Notebook
from tests.release import tiny

pytestmark = [pytest.mark.browser, pytest.mark.long]

EDITED = '''\
def best_gamma_rate(alpha):
    """Edited in the browser."""
    ### BEGIN SOLUTION
    return 1 / alpha
    ### END SOLUTION'''


def test_a_lab_saved_by_jupyterlab_is_released_again(page, tmp_path):
    course = tiny.tiny_course(tmp_path / "course")
    source = course.lab(tiny.NAME).source_file
    with serving([sys.executable, "-m", "jupyterlab"], course.root, tmp_path / "jupyter") as url:
        page.goto(url(f"lab/tree/solutions/{tiny.NAME}/{source.name}"))
        notebook = Notebook(page)
        notebook.run("def best_gamma_rate", EDITED)
        notebook.command("docmanager:save")
        deadline = time.monotonic() + 60
        while "Edited in" not in source.read_text("utf-8") and time.monotonic() < deadline:
            time.sleep(0.1)

    assert release.run(course, [course.lab(tiny.NAME)]) == 0
    released = course.lab(tiny.NAME).released_file.read_text("utf-8")
    assert "Edited in the browser" in released
    assert "1 / alpha" not in released
