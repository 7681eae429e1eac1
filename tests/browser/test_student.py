"""A student's first session: from the handout to a passed exercise in JupyterLab."""

import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from autograder.instructor.commands import handout
from tests.browser.jupyter import serving
from tests.browser.notebook import Notebook
from tests.collect.courses import LAB, fresh_course

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(sys.platform == "win32", reason="uses links and POSIX paths"),
]

ANSWER = """\
def count_trials(target, proposal, M, n, rng):
    x = proposal.rvs(size=int(3 * M * n) + 500, random_state=rng)
    accepted = rng.random(len(x)) * M * proposal.pdf(x) < target(x)
    return np.diff(np.flatnonzero(accepted)[:n], prepend=-1)"""
ONLY_REJECTIONS_COUNTED = f"{ANSWER} - 1"

# The least contrast between the text of an element's parts and the theme's background.
CONTRAST = """element => {
    const luminance = colour => colour.match(/[\\d.]+/g).slice(0, 3)
        .map(value => (value / 255) ** 2.2)
        .reduce((sum, value, i) => sum + value * [0.2126, 0.7152, 0.0722][i], 0.05);
    const background = node => {
        const colour = getComputedStyle(node).backgroundColor;
        return colour.endsWith(", 0)") ? background(node.parentElement) : colour;
    };
    return Math.min(...[...element.querySelectorAll(":not(img)")].map(node => {
        const pair = [getComputedStyle(node).color, background(node)].map(luminance);
        return Math.max(...pair) / Math.min(...pair);
    }));
}"""


def install(folder, download):
    """Install the handout's wheel in a new environment, and return its `rslab` command.

    Without `download`, the dependencies are borrowed from this environment, to stay offline.
    """
    home = folder / ".venv"
    venv.create(home, symlinks=True)
    [wheel] = folder.glob("*.whl")
    offline = [] if download else ["--no-deps", "--no-index"]
    pip = [sys.executable, "-m", "pip", "--python", home, "--disable-pip-version-check"]
    subprocess.run([*pip, "install", "--quiet", *offline, wheel], check=True)
    if not download:
        [packages] = home.glob("lib/python*/site-packages")
        (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"), "utf-8")
        for part in ("lab", "kernels", "labextensions/@jupyter-widgets"):
            link = home / "share" / "jupyter" / part
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(Path(sys.prefix, "share", "jupyter", part))
    return home / "bin" / "rslab"


@pytest.mark.parametrize(
    "download", [False, pytest.param(True, marks=pytest.mark.install)], ids=["borrowed", "fresh"]
)
@pytest.mark.long
def test_a_student_installs_the_handout_and_mends_an_answer(page, tmp_path, download):
    handout.run(fresh_course(tmp_path), tmp_path / "handout.zip", [LAB])
    with zipfile.ZipFile(tmp_path / "handout.zip") as archive:
        archive.extractall(tmp_path / "Mes études à Zürich")
    [folder] = (tmp_path / "Mes études à Zürich").iterdir()
    rslab = install(folder, download)

    with serving([rslab, "start"], folder, tmp_path / "jupyter") as url:
        page.goto(url(f"lab/tree/{LAB}/{LAB}.ipynb"))
        notebook = Notebook(page)
        expect(notebook.go_to("$$").locator("mjx-container").first).to_be_visible()
        expect(page.locator("mjx-merror")).to_have_count(0)
        page.screenshot(path=tmp_path / "maths.png")

        notebook.run("import numpy")
        expect(notebook.run("figures.").locator(".jp-RenderedImage img")).to_be_visible()

        cell = notebook.run("slider(")
        before = cell.locator("img:visible").get_attribute("src")
        cell.locator(".noUi-base").first.click(position={"x": 20, "y": 2})
        expect(cell.locator("img:visible")).not_to_have_attribute("src", before)
        page.screenshot(path=tmp_path / "slider.png")

        notebook.run("def count_trials", ONLY_REJECTIONS_COUNTED)
        verdict = notebook.run('check("count_trials"').locator(".rslab-verdict")
        expect(verdict).to_contain_text("not right yet")
        expect(verdict).to_contain_text("minus 1")
        expect(verdict.locator("img")).to_be_visible()
        for theme in ("Light", "Dark"):
            notebook.command("apputils:change-theme", theme=f"JupyterLab {theme}")
            page.wait_for_selector(
                f'body[data-jp-theme-name="JupyterLab {theme}"]', state="attached"
            )
            expect(page.locator("#jupyterlab-splash")).to_have_count(0)
            notebook.go_to('check("count_trials"')
            assert verdict.evaluate(CONTRAST) > 4.5
            page.screenshot(path=tmp_path / f"diagnosis-{theme}.png")

        notebook.run("def count_trials", ANSWER)
        verdict = notebook.run('check("count_trials"').locator(".rslab-verdict")
        expect(verdict).to_contain_text("passed (2 of 2 points)")
        expect(verdict.locator(".rslab-rows")).to_contain_text("KS distance")
        expect(verdict.locator("img").first).to_be_hidden()
        verdict.get_by_text("Show the pictures").click()
        expect(verdict.locator("img").last).to_be_visible()
        assert verdict.locator("img").last.evaluate("image => image.naturalWidth") > 0
        page.screenshot(path=tmp_path / "passed.png")
        notebook.command("docmanager:save")
        (folder / "my-labs" / LAB / "Untitled.ipynb").write_text("{}")
        final = notebook.run(
            "EnvelopeError", "from autograder import check_notebook; check_notebook()"
        )
        expect(final).to_contain_text("1 of 3 exercises pass")
        page.screenshot(path=tmp_path / "final-check.png")

    subprocess.run([rslab, "start", "--no-launch"], cwd=folder, check=True)
    assert "prepend=-1" in (folder / "my-labs" / LAB / f"{LAB}.ipynb").read_text("utf-8")
