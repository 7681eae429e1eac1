import itertools

import pytest

from tests.collect.courses import LAB, contents_under, on_file, work

NAMES = {
    "canvas": "doejane_1_10{}_lab.ipynb",
    "blackboard": "Lab_jdoe_attempt_2025-03-0{}-10-00-00_lab.ipynb",
    "moodle": "Jane Doe_5_assignsubmission_file/lab.ipynb",
    "folder": "jane/lab.ipynb",
}


@pytest.mark.parametrize("platform", NAMES)
@pytest.mark.parametrize("order", [(1, 2, 3, 1), (3, 1, 2, 3), (2, 3, 2, 1)])
def test_the_newest_is_marked_and_each_is_kept_once(course, collect, platform, order):
    for version in order:
        # Where names give the order, the zip's own dates must not.
        day = 9 - version if "{}" in NAMES[platform] else version
        collect({NAMES[platform].format(version): work(version)}, day=day)
    assert list(on_file(course).values()) == [3]
    kept = contents_under(course.root / "submitted") + contents_under(course.root / "collected")
    assert [kept.count(work(version)) for version in (1, 2, 3)] == [1, 1, 1]


def test_an_attempt_seen_before_does_not_come_back_with_a_fresh_date(course, collect):
    for day, version in zip(itertools.count(1), ("old", "new", "old")):
        printed = collect({NAMES["moodle"]: work(version)}, day=day)
    assert on_file(course) == {"jane-doe": "new"}
    assert "--replace" in printed

    collect({NAMES["moodle"]: work("old")}, replace=True)
    assert on_file(course) == {"jane-doe": "old"}
    assert work("new") in contents_under(course.root / "collected")


def test_the_same_download_changes_nothing_even_after_an_edit(course, collect):
    files = {NAMES["blackboard"].format(1): work("a")}
    collect(files, timezone="Asia/Tokyo")
    folder = course.submitted(LAB)["jdoe"]
    (folder / f"{LAB}.ipynb").write_bytes(work("edited"))
    before = contents_under(folder)
    assert "1 unchanged" in collect(files)
    assert contents_under(folder) == before

    collect(files, timezone="UTC")
    assert (folder / "timestamp.txt").read_text().startswith("2025-03-01 10:00")


def test_a_later_hand_in_without_a_notebook_does_not_displace_one(course, collect):
    notebook = {NAMES["blackboard"].format(1): work("a")}
    essay = {"Lab_jdoe_attempt_2025-03-02-10-00-00_essay.pdf": b"%PDF"}
    collect(notebook)
    assert "kept aside" in collect(essay)
    assert "A later attempt holds no notebook" in collect(notebook | essay)
    assert on_file(course) == {"jdoe": "a"}
    assert contents_under(course.root / "collected").count(b"%PDF") == 1


@pytest.mark.parametrize(("day", "marked"), [(1, "exchange"), (3, "platform")])
def test_work_from_nbgraders_exchange_is_ordered_by_its_time(course, collect, day, marked):
    folder = course.root / "submitted" / "jdoe" / LAB
    folder.mkdir(parents=True)
    (folder / f"{LAB}.ipynb").write_bytes(work("exchange"))
    (folder / "timestamp.txt").write_text("2025-03-02 10:00:00.000000 UTC")
    collect({NAMES["blackboard"].format(day): work("platform")})
    assert on_file(course) == {"jdoe": marked}
    assert {work("exchange"), work("platform")} <= set(contents_under(course.root))


@pytest.mark.filterwarnings("ignore:Object of type")  # nbgrader's own, from add_submission
def test_marks_by_hand_are_kept_and_pointed_out_when_the_attempt_changes(course, collect):
    collect({NAMES["blackboard"].format(1): work(1)})
    course.autograded_dir(LAB, "jdoe").mkdir(parents=True)
    with course.gradebook() as gradebook:
        gradebook.add_submission(LAB, "jdoe").notebooks[0].grades[0].manual_score = 1
        gradebook.db.commit()
    assert "still stand" in collect({NAMES["blackboard"].format(2): work(2)})
    assert not course.autograded_dir(LAB, "jdoe").exists()
    with course.gradebook() as gradebook:
        assert gradebook.find_submission(LAB, "jdoe").score == 1
