"""`rslab-course mark`, in Chromium."""

import sqlite3
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from autograder.instructor.commands import grade
from autograder.instructor.store import ticks
from tests.mark.classroom import (
    FILE_NAME,
    LAB,
    MODEL,
    PAGE,
    RATE,
    SCRIPTS,
    graded_course,
    recorded,
    serving,
)

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("marking")]


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def onward(page, *keys):
    """Type with no pause, and wait for whatever comes next."""
    shown = page.locator("#answer").get_attribute("data-id") or ""
    press(page, *keys, "Enter")
    expect(page.locator("#answer")).not_to_have_attribute("data-id", shown)


def start(page, address):
    page.set_viewport_size({"width": 1366, "height": 700})
    page.goto(address)
    expect(page.get_by_text("Start marking")).to_be_visible()
    press(page, "n", "Enter")
    expect(page.locator("#label")).not_to_be_empty()


def visit(page, name):
    press(page, "l")
    page.locator("#rows button", has_text=name).click()
    expect(page.locator("#label")).to_have_text(name)


def test_an_evening_of_marking(page, tmp_path):
    """Its steps share a server and a browser, which are slow to start."""
    course, requests, errors = graded_course(tmp_path), [], []
    page.context.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    with serving(course) as (server, address):
        home = address.partition("?")[0]
        nothing_is_served_without_the_token(page, address, home)
        start(page, address)
        assert page.request.post(f"{home}api/overview", data={"marker": "m"}).status == 403  # XSRF
        a_whole_question_by_keyboard(page, course, home)
        marks_follow_an_edited_line(page, course)
        two_markers_at_once(page, course, address)
        the_server_is_killed_in_the_middle_of_a_write(page, course, server)

    with serving(course, urlsplit(address).port) as (_, address):
        page.request.get(address)  # as opening it in another tab would
        page.get_by_text("Try again").click()
        expect(page.locator("#status")).to_have_text("Saved")
    assert recorded(course)["dan"] == 2.5
    assert not errors
    assert all(url.startswith(home) and "nowhere" not in url for url in requests)


def test_code_is_shown_with_its_evidence_and_its_picture(page, tmp_path):
    course = graded_course(tmp_path)
    work = course.submitted_dir(course.lab(LAB), "cat") / f"{LAB}.ipynb"
    work.write_bytes(work.read_bytes().replace(b"return alpha", b"return 0.9"))
    assert grade.run(course, LAB, jobs=1) == 0
    with serving(course) as (_, address):
        start(page, address)
        page.locator("nav select").select_option(RATE)
        expect(page.locator("#answer .evidence")).to_be_visible()
        visit(page, "cat")
        expect(page.locator("#answer .evidence")).to_contain_text("the tolerance is 0.0001 ← fails")
        expect(page.locator("#answer .plot")).not_to_have_js_property("naturalWidth", 0)
        alias = page.locator("#answer").get_attribute("data-id")
        picture = page.request.get(f"{address.partition('?')[0]}picture/{alias}/{RATE}")
        assert picture.body().startswith(b"\x89PNG")


def nothing_is_served_without_the_token(page, address, home):
    refused = [
        page.request.get(home),
        page.request.get(f"{home}?token=wrong"),
        page.request.get(f"{home}assets/mark.js"),
        page.request.post(f"{home}api/overview", data={"marker": "m"}),
        page.request.get(address, headers={"Host": "marks.invalid"}),
    ]
    assert [response.status for response in refused] == [403] * 5


def a_whole_question_by_keyboard(page, course, home):
    expect(page.locator("#brief")).to_contain_text(MODEL)
    for _ in range(4):
        who = page.inner_text("#label")
        if who in ("ann", "bob"):
            expect(page.locator("#together")).to_contain_text("2 identical answers")
            onward(page, "a", "3")
        elif who == "eve":
            markup_and_files_are_inert(page, home)
            onward(page, "0", "f")
        else:
            expect(page.locator("#answer img")).not_to_have_js_property("naturalWidth", 0)
            if not recorded(course, field="manual_comment"):
                press(page, "c")
                page.keyboard.type("Is $a > 1$?")
            else:
                press(page, "r")
                expect(page.locator("#earlier math")).to_be_visible()
            press(page, "Enter")
            expect(page.locator("#preview math")).to_be_visible()
            onward(page, *("m1,5" if who == "cat" else "121"))
    expect(page.locator("#answer")).to_contain_text("Every answer to this question is marked")
    assert recorded(course) == {"ann": 2.5, "bob": 2.5, "cat": 1.5, "dan": 1, "eve": 0}
    assert recorded(course, field="manual_comment") == dict.fromkeys(["cat", "dan"], "Is $a > 1$?")


def markup_and_files_are_inert(page, home):
    for typed in ("p<Mq", r"$\frac{1}{2$", *SCRIPTS[:3], FILE_NAME):
        expect(page.locator("#answer")).to_contain_text(typed)
    with page.expect_popup() as opened:
        press(page, "w")
    expect(opened.value.locator(".cell:target")).to_contain_text(SCRIPTS[0])
    assert [one.evaluate("window.ran") for one in (page, opened.value)] == [None] * 2
    opened.value.close()

    file = home + page.locator("#answer figcaption a").get_attribute("href")[1:]
    sent, folder = page.request.get(file), file.rpartition("/")[0]
    assert (sent.body(), sent.headers["content-type"]) == (PAGE, "application/octet-stream")
    for outside in (f"{folder}/..%2f..%2fgradebook.db", f"{folder}/00", f"{home}files/{LAB}"):
        assert page.request.get(outside).status == 404


def marks_follow_an_edited_line(page, course):
    before = recorded(course)
    press(page, "ArrowLeft", "e")
    expect(page.locator("#edited input").first).to_be_focused()
    press(page, "ControlOrMeta+a", "1", "Enter")
    expect(page.locator("#effect")).to_have_text("2 marks will move: 2 down by 0.5.")
    assert recorded(course) == before
    press(page, "Enter")
    expect(page.locator("#notes")).to_contain_text("add up to 2.5, not 3")
    assert recorded(course) == before | {"ann": 2, "bob": 2}


def two_markers_at_once(page, course, address):
    """On a question that has no rubric."""
    press(page, "]")
    expect(page.locator("#rubric-head")).to_contain_text("No rubric")
    other = page.context.browser.new_page()
    start(other, address)
    who = page.inner_text("#label")
    assert other.inner_text("#label") != who

    visit(other, who)
    expect(other.locator("#notes")).to_contain_text("Another marker has this open")
    press(other, "7", "Enter")
    expect(other.locator("#alarm")).to_contain_text("from 0 to 2")
    onward(other, "Backspace", "2")
    other.close()
    press(page, "1", "Enter", "0")
    expect(page.locator("#alarm")).to_contain_text("Someone has changed this mark")
    expect(page.locator("#mark")).to_have_value("2")
    assert recorded(course, "sketch") == {who: 2}
    press(page, "y")
    expect(page.locator("#status")).to_have_text("Saved")
    assert recorded(course, "sketch") == {who: 1}
    press(page, "u")
    expect(page.locator("#status")).to_have_text("Undone")
    assert recorded(course, "sketch") == {who: 2}


def the_server_is_killed_in_the_middle_of_a_write(page, course, server):
    press(page, "[")
    expect(page.locator("#lines li")).to_have_count(3)
    visit(page, "dan")
    before = recorded(course), ticks.load(course, course.lab(LAB))
    # A reader of the ticks holds up the commit, once the changes to both files have been made.
    with closing(sqlite3.connect(ticks.path(course))) as reader:
        reader.executescript("BEGIN; SELECT * FROM note")
        press(page, "1")
        journals = course.root / "gradebook.db-journal", course.private / "marking.db-journal"
        while not all(path.exists() for path in journals):
            assert page.inner_text("#status") in ("", "Saving…")
        server.kill()
        expect(page.locator("#alarm")).to_contain_text("Not saved")
    press(page, "3", "Enter")
    expect(page.locator("#mark")).to_have_value("2.5")
    assert page.inner_text("#label") == "dan"
    assert (recorded(course), ticks.load(course, course.lab(LAB))) == before
