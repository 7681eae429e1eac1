"""An instructor marks a written answer in nbgrader's own formgrader."""

import csv
import sys

import pytest

from autograder.instructor.commands import export, feedback, grade
from autograder.instructor.commands.demo.students import Synthetic
from tests.browser.jupyter import serving
from tests.collect.courses import LAB, fresh_course
from tests.pages.submissions import hand_in

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.browser

SCRIPTS = [
    "<script>window.ran = 1</script>",
    '<img src="data:," onerror="window.ran = 1">',
    "</pre></div></textarea><details open ontoggle='window.ran = 1'>",
]
SCRIPT = "\n\n".join(SCRIPTS)
COMMENT = "Good, but <b>why</b> is M ≥ 1?"


@pytest.mark.long
def test_a_mark_by_hand_survives_a_regrade_and_no_script_runs(page, tmp_path):
    for script in SCRIPTS:  # Each does run where nothing stops it.
        page.set_content(f"<script>window.ran = 0</script>{script}")
        page.wait_for_function("window.ran")

    course = fresh_course(tmp_path)
    typed = {
        "written_acceptance": f"It is the average.\n\n{SCRIPT}",
        "count_trials": f"print({SCRIPT!r})\n\ndef count_trials(*_): raise OSError({SCRIPT!r})",
    }
    hand_in(course, LAB, Synthetic("ann", written="blank"), typed)
    assert grade.run(course, LAB, jobs=1) == 0
    with course.gradebook() as gradebook:
        submission = gradebook.find_submission_notebook(LAB, LAB, "ann").id

    def saved(kind):
        return page.expect_response(lambda r: r.request.method == "PUT" and f"/{kind}/" in r.url)

    jupyter = [sys.executable, "-m", "jupyterlab"]
    with serving(jupyter, course.root, tmp_path / "jupyter") as url:
        page.goto(url("api/me"))  # The formgrader's own login cookie would hold for one page only.
        page.goto(url(f"formgrader/submissions/{submission}/"), wait_until="networkidle")
        expect(page.get_by_text("It is the average.").first).to_be_visible()
        with saved("grade"):
            page.fill("#written_acceptance", "2.5")
            page.keyboard.press("Tab")
        with saved("comment"):
            page.fill("#written_acceptance-comment", COMMENT)
            page.keyboard.press("Tab")
        assert page.evaluate("window.ran") is None
        page.screenshot(path=tmp_path / "formgrader.png")

    assert grade.run(course, LAB, jobs=1, force=True) == 0
    export.run(course, lab=LAB, out=tmp_path / "marks.csv")
    [row] = csv.DictReader((tmp_path / "marks.csv").read_text("utf-8-sig").splitlines())
    assert (row["so_far"], row["written_acceptance"]) == ("6.5", "2.5")
    assert "written_acceptance" not in row["held_back"]

    feedback.run(course, LAB)
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    address = course.feedback_page(course.lab(LAB), "ann").as_uri()
    page.goto(address, wait_until="networkidle")
    expect(page.get_by_text(COMMENT)).to_be_visible()
    expect(page.locator(".prose")).to_contain_text(SCRIPT)
    assert page.evaluate("window.ran") is None
    assert requests == [address]
    assert page.locator("body").evaluate("body => getComputedStyle(body).margin") == "0px"
