"""The page's requests, on a class that was really graded, read back through nbgrader."""

import sqlite3
from contextlib import closing

import pytest
from bs4 import BeautifulSoup

from autograder.instructor.commands import feedback, grade, mark, report
from autograder.instructor.commands.mark import cohort, session
from autograder.instructor.commands.mark.session import MarkingSession
from autograder.instructor.store import hand_marks, ticks
from autograder.instructor.store.marks import Status, standings
from rslab.errors import UserError
from tests.mark.classroom import (
    LAB,
    MODEL,
    RATE,
    WHY,
    WRITTEN,
    Marker,
    graded_course,
    hand_in,
    held,
    in_formgrader,
    recorded,
    source,
)
from tests.release import homework, tiny

pytestmark = pytest.mark.xdist_group("marking")


@pytest.fixture
def course(tmp_path):
    return graded_course(tmp_path)


@pytest.fixture
def new_marker(course):
    """Each has a session of their own, as if they had each run the command."""
    sessions = []

    def start():
        sessions.append(MarkingSession(course, course.lab(LAB)))
        return Marker(sessions[-1], f"marker {len(sessions)}")

    yield start
    for each in sessions:
        each.close()


@pytest.fixture
def marker(new_marker):
    return new_marker()


def text_of(markup):
    return " ".join(BeautifulSoup(markup, "html.parser").get_text(" ").split())


def pages(course, **options):
    feedback.run(course, LAB, **options)
    return {s: course.feedback_page(course.lab(LAB), s).read_text("utf-8") for s in WRITTEN}


def test_only_answers_that_are_the_same_in_every_way_go_together(marker, course):
    groups = []
    while marker.open()["answer"]:
        groups.append(marker.students)
        marker.save("13", comment="Why?")
    assert sorted(map(sorted, groups)) == [["ann", "bob"], ["cat"], ["dan"], ["eve"]]
    assert recorded(course) == dict.fromkeys(["ann", "bob", "cat", "dan", "eve"], 2)
    assert recorded(course, field="manual_comment").keys() == recorded(course).keys()
    assert not any(recorded(course, field="needs_manual_grade").values())


def test_a_mark_given_to_one_of_a_group_is_not_overwritten_with_the_rest(marker, course):
    in_formgrader(course, "bob", 0.5)
    view = marker.open("ann")
    assert marker.students == {"ann"}
    assert view["state"]["notes"] == ["1 identical answer got 0.5."]
    marker.save("123")
    assert recorded(course) == {"ann": 3, "bob": 0.5}


def test_passing_over_a_group_passes_over_all_of_it(marker):
    seen = [marker.open() and marker.students]
    for _ in range(4):
        marker.open(answer=marker.view["answer"]["id"])
        seen.append(marker.students)
    assert len({min(group) for group in seen[:4]}) == 4
    assert seen[4] == seen[0]


def test_markers_are_given_different_answers_until_a_claim_lapses(new_marker, monkeypatch):
    first, second = new_marker(), new_marker()
    first.open()
    while second.open()["answer"]:
        assert not second.students & first.students
        second.save("1")
    assert second.view["progress"][2]["waiting"] == len(first.students)
    monkeypatch.setattr(session, "LEASE", -1)
    first.ask("pulse")
    second.open()
    assert second.students == first.students


def test_a_write_over_a_changed_mark_is_refused_for_the_whole_group(marker, course):
    marker.open("ann")
    in_formgrader(course, "bob", 1)
    reply = marker.save("123", comment="Good.")
    assert marker.status == 409 and "changed this mark" in reply["error"]
    assert reply["state"]["manual"] == 1
    assert (recorded(course), recorded(course, field="manual_comment")) == ({"bob": 1}, {})


def test_a_changed_answer_needs_another_look_and_nothing_else_passes_for_one(marker, course):
    marker.open("dan")
    marker.save("1")
    marker.open("cat")
    marker.save("12")
    hand_in(course, "cat", "Second thoughts.")
    assert "not graded as it stands" in marker.save("123")["error"]

    marker.open("dan")
    assert grade.run(course, LAB, jobs=1) == 0
    with course.lock():  # as when `grade` is running
        marker.save("13")
    assert recorded(course) == {"cat": 2.5, "dan": 2}

    view = marker.open("cat")
    assert "Second thoughts." in view["answer"]["html"]
    assert "The answer has changed" in view["state"]["held"]
    assert "The answer has changed" in marker.ask("overview")["html"]
    assert "Mark to be confirmed" in pages(course)["cat"]
    lines = [line | {"points": 1} for line in view["question"]["lines"]]
    preview = marker.revise(lines)
    assert (preview["moves"], preview["held"]) == ([], 1)
    marker.revise(lines, token=preview["token"])
    marker.open("cat")
    marker.save(comment="Hm.", flagged=True)
    assert held(course, "cat")

    marker.open("cat")
    marker.save(keep=True)
    assert not held(course, "cat")
    marker.ask("undo")
    assert held(course, "cat") and recorded(course)["cat"] == 2.5


def test_undo_goes_back_a_visit_at_a_time_but_never_over_anothers_mark(marker, course):
    for student, keys in (("eve", ["2"]), ("ann", ["1", "12"]), ("ann", ["3"])):
        marker.open(student)
        for ticked in keys:
            marker.save(ticked, comment=ticked)
    marker.ask("undo")
    assert recorded(course) == {"ann": 2.5, "bob": 2.5, "eve": 1}
    assert marker.ask("undo")["state"]["waiting"]
    assert (recorded(course), recorded(course, field="manual_comment")) == (
        {"eve": 1},
        {"eve": "2"},
    )
    assert recorded(course, field="needs_manual_grade")["ann"]
    in_formgrader(course, "eve", 3)
    marker.ask("undo")
    assert (marker.status, recorded(course)) == (409, {"eve": 3})
    with pytest.raises(UserError, match="nothing to undo"):
        marker.ask("undo")


def test_marks_follow_a_line_once_the_marker_has_seen_how(new_marker, course):
    marker, other = new_marker(), new_marker()
    for student, ticked, typed in (("ann", "12", None), ("cat", "1", 1.25), ("dan", "1", None)):
        marker.open(student)
        marker.save(ticked, typed)
    in_formgrader(course, "dan", 2)
    before = recorded(course)
    first, second, third = marker.view["question"]["lines"]
    lines = [first | {"points": 1, "text": "finds it."}, second, third | {"points": 1}]
    preview = marker.revise(lines)
    assert (preview["moves"], recorded(course)) == ([-0.5] * 3, before)

    other.open("eve")
    other.save("3")
    again = marker.revise(lines, token=preview["token"])
    assert not again["done"] and sorted(again["moves"]) == [-0.5, -0.5, -0.5, 0.5]
    assert marker.revise(lines, token=again["token"])["done"]
    assert recorded(course) == {"ann": 2, "bob": 2, "cat": 0.75, "dan": 2, "eve": 1}
    other.save("1")
    assert other.status == 409 and recorded(course)["eve"] == 1

    rows = marker.ask("listing", question=WHY, choice=f"with:{first['id']}", names=True)["rows"]
    assert sorted(row["size"] for row in rows) == [1, 2]
    [row] = marker.ask("listing", question=WHY, choice="differs", names=True)["rows"]
    assert row["label"] == "dan"
    assert "no longer count" in marker.open("dan")["state"]["notes"][0]

    marker.view = marker.ask("undo")
    earlier = marker.view["earlier"]
    marker.revise(earlier, token=marker.revise(earlier)["token"], undoing=True)
    assert recorded(course) == before | {"eve": 0.5}


def test_a_rubric_rewritten_in_the_solutions_moves_nothing_unasked(marker, course):
    marker.open("ann")
    marker.save("12")
    tiny.write(course, source("**Rubric (3 points)**\n\n- 2: says why.\n- 1: is brief."))
    view = marker.open("ann")
    assert (len(view["question"]["lines"]), view["state"]["notes"]) == (3, [])
    offered = view["question"]["offered"]
    assert marker.revise(offered, reviewed=True)["moves"] == [-0.5, -0.5]
    options = {"reviewed": True, "follow": False}
    marker.revise(offered, token=marker.revise(offered, **options)["token"], **options)
    view = marker.open("ann")
    assert (view["question"]["offered"], view["state"]["lines"]) == (None, None)
    assert recorded(course) == {"ann": 2.5, "bob": 2.5} and not held(course, "ann")


def test_code_is_grouped_by_diagnosis_and_overruled_as_a_group(marker, course):
    view = marker.open(question=RATE, move="start")
    assert marker.students == {"cat", "dan"}
    assert [group["size"] for group in view["state"]["groups"]] == [2, 4]
    assert "return alpha" in text_of(view["answer"]["html"])
    assert "value right in 0 of 3 cases ← fails" in text_of(view["answer"]["html"])
    marker.save(comment="That is the mean.")
    assert recorded(course, f"{RATE}_test") == {}
    marker.save(typed=0.5)
    assert recorded(course, f"{RATE}_test") == {"cat": 0.5, "dan": 0.5}
    assert recorded(course, RATE, "manual_comment").keys() == {"cat", "dan"}
    marker.open("cat", RATE, alone=True)
    marker.save(mark={})
    assert recorded(course, f"{RATE}_test") == {"dan": 0.5}


def test_every_kind_of_part_is_marked_and_counted(marker, course):
    marker.open("cat", "is_three")
    marker.save(comment="Add them up.")
    assert "21" in text_of(marker.open("ann", "sketch")["answer"]["html"])
    assert not marker.view["question"]["lines"]
    marker.save(typed=2)
    assert "Be kind." in marker.open("ann", "talk")["question"]["html"]
    assert marker.students == {"ann"}
    marker.save(typed=3.5, comment="Clear.")
    marker.open("ann")
    marker.save("123")
    [ann] = standings(course, course.lab(LAB), ["ann"])
    assert (ann.status, ann.total) == (Status.MARKED, 11.5)
    assert "1 of 6 submissions has a final mark" in marker.ask("overview")["html"]
    given = pages(course, rubric=True)
    assert "Total 11.5 / 12" in text_of(given["ann"]) and "Clear." in given["ann"]
    assert "Add them up." in given["cat"] and "A hidden test failed" in given["cat"]
    assert not any(word in "".join(given.values()) for word in (homework.SECRET, "Be kind", MODEL))


def test_feedback_and_the_report_show_only_ticks_that_explain_a_mark(marker, course):
    for student, ticked, typed in (("ann", "13", None), ("cat", "1", 1), ("dan", "123", None)):
        marker.open(student)
        marker.save(
            ticked, typed, comment=r"Is $\sqrt{x}$ <b>needed</b>?", flagged=student == "cat"
        )
    in_formgrader(course, "dan", 1)
    plain, shown = pages(course), pages(course, rubric=True)
    assert not any("says why" in page or MODEL in page for page in plain.values())
    assert "<msqrt>" in plain["ann"] and "<mi>α</mi>" in plain["ann"]
    assert "<b>needed</b>" in text_of(plain["ann"]) and "data:image/jpeg" in plain["cat"]
    assert "✗ says why. 0 / 1 ✓ checks it. 0.5 / 0.5" in text_of(shown["ann"])
    assert "adjustment -0.5" in text_of(shown["cat"])
    assert "says why" not in shown["dan"] + shown["eve"]

    report.run(course, LAB)
    text = text_of(report.report_path(course, course.lab(LAB)).read_text("utf-8"))
    assert "100% (3 of 3) says why. 0% (0 of 3) checks it. 67% (2 of 3)" in text
    assert "leave out 1 blank and 1 marked by number" in text
    assert f"dan {WHY} : Its mark is no longer what its ticked lines give." in text
    assert f"cat {WHY} : Flagged for a second look." in text


def test_names_are_sent_only_when_asked_for(marker):
    for names in (False, True):
        view = marker.open("dan", names=names)["answer"]
        assert ("dan.jpg" in view["html"]) == (view["label"] == "dan") == names
        assert "/file/" in view["html"]


def test_a_key_press_looks_at_no_other_student(marker, monkeypatch):
    marker.open("ann")
    looked_at, changed = set(), cohort.Cohort.changed
    monkeypatch.setattr(cohort, "standings", None)
    monkeypatch.setattr(cohort.Cohort, "changed", lambda r, n: looked_at.update(n) or changed(r, n))
    marker.save("1")
    marker.open()
    assert looked_at == {"ann", "bob", *marker.students}


@pytest.mark.parametrize("busy", ["gradebook.db", ".rslab/marking.db"])
def test_if_either_file_cannot_be_written_neither_is(new_marker, course, monkeypatch, busy):
    monkeypatch.setattr(hand_marks, "PATIENCE", 0.01)
    marker = new_marker()
    marker.open("cat")
    with closing(sqlite3.connect(course.root / busy)) as reader:
        reader.executescript("BEGIN; SELECT * FROM sqlite_master")
        with pytest.raises(sqlite3.OperationalError, match="locked"):
            marker.save("1")
    assert (recorded(course), ticks.load(course, course.lab(LAB)).ticks) == ({}, {})
    marker.save("1")
    assert recorded(course) == {"cat": 1.5}


def test_bad_input_is_refused_with_its_cause(marker, course):
    marker.open("cat")
    for typed in (3.01, -1, float("nan")):
        with pytest.raises(UserError, match="from 0 to 3"):
            marker.save("1", typed)
    with pytest.raises(UserError, match="not in the rubric"):
        marker.save(mark={"lines": ["other"]})
    with pytest.raises(UserError, match="Line 1 needs"):
        marker.revise([{"id": "new", "points": 1, "text": " "}])
    assert recorded(course) == {}
    with pytest.raises(UserError, match="no port 70000"):
        mark.run(course, LAB, port=70_000)
    ticks.path(course).write_text("This is not a database, though it is long enough to be one.")
    for command in (
        lambda: report.run(course, LAB),
        lambda: MarkingSession(course, course.lab(LAB)),
    ):
        with pytest.raises(UserError, match=r"marking\.db cannot be used"):
            command()
