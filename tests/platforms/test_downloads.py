import unicodedata
from datetime import datetime

import pytest

from autograder.instructor.commands import collect as command
from autograder.instructor.platforms.times import wall_clock
from autograder.instructor.store import collected
from rslab.errors import UserError
from tests.collect.courses import LAB, NEXT_LAB, contents_under, on_file, work, zipped


def time_of(course, student):
    return course.coursedir.get_existing_timestamp(course.submitted(LAB)[student])


def test_canvas(course, collect):
    printed = collect(
        {
            "doejane_1234_98765_lab.ipynb": work("first"),
            "doejane_1234_98770_lab-1.ipynb": work("second"),
            "doejane_1234_98771_figure.png": b"png",
            "doejane_LATE_77_5_lab.ipynb": work("namesake"),
            "de_vriesjan_9_6_my_1_2_lab.ipynb": work("underscores"),
            "anon_x7Kq2_7_lab.ipynb": work("anonymous"),
            "roerichard_8_text.html": b"<p>See my email</p>",
        }
    )
    assert on_file(course) == {
        "doejane-1234": "second",
        "doejane-77": "namesake",
        "de_vriesjan-9": "underscores",
        "anonymous-x7kq2": "anonymous",
        "roerichard-8": None,
    }
    assert "a Canvas download" in printed
    assert "doejane-77: Canvas calls this late but gives no time" in printed
    assert "roerichard-8: No notebook was handed in, only text.html" in printed
    assert time_of(course, "doejane-77") is None
    assert work("first") in contents_under(course.root / "collected")
    assert b"png" in contents_under(course.root / "submitted")


@pytest.mark.parametrize("joint", ["file/", "file_/", "file_"])
def test_moodle(course, collect, joint):
    collect({f"Jane Doe_5678_assignsubmission_{joint}lab (1).ipynb": work("jane")})
    assert on_file(course) == {"jane-doe": "jane"}
    assert collected.load(course.root, LAB).students["jane-doe"].current.file == "lab (1).ipynb"


def test_a_file_name_that_a_student_chose_does_not_change_whose_it_is(course, collect):
    theirs = "Ann A_1_assignsubmission_file_lab.ipynb"
    collect({theirs: work("ann"), f"Bob B_2_assignsubmission_file_{theirs}": work("bob")})
    assert on_file(course) == {"ann-a": "ann", "bob-b": "bob"}
    collect({f"cy/{theirs}": work("cy"), "di/lab.ipynb": work("di")}, NEXT_LAB)
    assert on_file(course, NEXT_LAB) == {"cy": "cy", "di": "di"}


def test_blackboard_keeps_the_latest_attempt_and_its_time(course, collect):
    printed = collect(
        {
            "Lab_1 b_j_doe_attempt_2025-07-04-13-05-59_lab.ipynb": work("latest"),
            "Lab_1 b_j_doe_attempt_2025-07-04-13-05-59.txt": "Name: Jane Doe (j_doe)\r\n",
            "Lab_1 b_j_doe_attempt_2025-07-03-23-00-00_lab.ipynb": work("earlier"),
            "Lab_1 b_j_roe_attempt_2025-07-01-09-00-00_lab.ipynb": work("no receipt"),
        },
        timezone="America/New_York",
    )
    assert on_file(course) == {"j_doe": "latest", "j_roe": "no receipt"}
    assert time_of(course, "j_doe") == datetime(2025, 7, 4, 17, 5, 59)
    assert "America/New_York" in printed
    assert work("earlier") in contents_under(course.root / "collected")
    with course.gradebook() as gradebook:
        assert gradebook.find_student("j_doe").last_name == "Doe"


def test_blackboard_without_receipts_keeps_underscores_in_usernames(course, collect):
    files = {
        f"Lab_1_{user}_attempt_2025-03-04-13-05-59_lab.ipynb": work(user) for user in ("a_b", "007")
    }
    collect(files)
    assert on_file(course) == {"a_b": "a_b", "007": "007"}


def test_brightspace(course, collect):
    collect(
        {
            "11-99 - Jane Doe - Mar 4, 2025 105 PM/lab.ipynb": work("afternoon"),
            "11-99 - Jane Doe - Mar 4, 2025 1155 AM/lab.ipynb": work("morning"),
            "12-99 - Jane Doe - Mar 4, 2025 1_05 AM - lab.ipynb": work("namesake"),
            "index.html": b"",
        },
        timezone="UTC",
    )
    assert on_file(course) == {"jane-doe-11": "afternoon", "jane-doe-12": "namesake"}
    assert time_of(course, "jane-doe-11") == datetime(2025, 3, 4, 13, 5)


@pytest.mark.parametrize(
    ("text", "hour"),
    [
        ("Mar 4, 2025 105 PM", 13),
        ("Mar 4, 2025 1:05 PM", 13),
        ("March 4, 2025 1205 AM", 0),
        ("Mar 4, 2025 12_05\u202fPM", 12),
        ("Tuesday, 4 March 2025, 1:05 PM", 13),
        ("Tuesday, March 4, 2025, 13:05", 13),
        ("2025-03-04-13-05-00", 13),
        ("04.03.2025 13:05", 13),
        ("2025/3/4 13:05", 13),
        ("03/04/2025 13:05", None),
        ("Feb 30, 2025 105 PM", None),
        ("-", None),
    ],
)
def test_times(text, hour):
    assert wall_clock(text) == (None if hour is None else datetime(2025, 3, 4, hour, 5))


def test_a_worksheet_time_that_could_be_two_dates_is_not_guessed(course, collect):
    roster = "Identifier,Last modified (submission)\nP 1,03/04/2025 13:05\nP 2,03/14/2025 13:05"
    files = {f"S {n}_{n}_assignsubmission_file/a.ipynb": work(n) for n in (1, 2)}
    assert "s-1: The time '03/04/2025 13:05'" in collect(files, roster=roster, timezone="UTC")
    assert (time_of(course, "s-1"), time_of(course, "s-2")) == (None, datetime(2025, 3, 14, 13, 5))


def test_unknown_time_zone(collect):
    with pytest.raises(UserError, match="not a time zone"):
        collect({"a_1_2_lab.ipynb": work("a")}, timezone="Mars/Olympus")


@pytest.mark.parametrize(
    "files",
    [
        ["ann/lab.ipynb", "bob/deep/er/lab.ipynb"],
        ["ann.ipynb", "bob (1).ipynb"],
        [f"ann_{LAB}.ipynb", "Lab 4 - bob.ipynb"],
        ["week 3/ann/lab.ipynb", "week 3/bob/lab.ipynb"],
        [f"submitted/ann/{LAB}/{LAB}.ipynb", f"submitted/bob/{LAB}/{LAB}.ipynb"],
    ],
)
def test_plain_layouts(course, collect, files):
    printed = collect({files[0]: work("ann"), files[1]: work("bob"), "notes.txt": "mine"})
    assert on_file(course) == {"ann": "ann", "bob": "bob"}
    assert "notes.txt: its name does not say whose it is" in printed


def test_a_folder_on_disk_with_one_student(course, tmp_path):
    folder = tmp_path / "late" / "ann" / LAB
    folder.mkdir(parents=True)
    (folder / "x.ipynb").write_bytes(work("ann"))
    (folder / "timestamp.txt").write_text("2025-03-04 10:00:00 UTC")
    assert command.run(course, LAB, tmp_path / "late") == 0
    assert on_file(course) == {"ann": "ann"}
    assert time_of(course, "ann") == datetime(2025, 3, 4, 10)
    assert (folder / "x.ipynb").read_bytes() == work("ann")


@pytest.mark.parametrize(
    "stray", [f"{LAB}.ipynb", f"{LAB} (1).ipynb", "Untitled3.ipynb", "mystery.ipynb"]
)
def test_nobody_is_made_up_for_a_stray_notebook(course, collect, stray):
    printed = collect({"ann/lab.ipynb": work("ann"), stray: work("stray")})
    assert on_file(course) == {"ann": "ann"}
    assert stray in printed
    assert work("stray") in contents_under(course.root / "collected" / LAB / "unplaced")

    collect({"bob/lab.ipynb": work("stray")})
    assert collected.load(course.root, LAB).unplaced == []


def test_clutter_and_zips_within_zips(course, collect):
    handout = {
        f"labs/{NEXT_LAB}.ipynb": b'{"cells": ["def beta_bound(): ..."]}',
        f"labs/{LAB}.ipynb": work("ann"),
        "labs/helpers.py": "M = 2",
        f"labs/.ipynb_checkpoints/{LAB}-checkpoint.ipynb": work("checkpoint"),
    }
    download = {
        "Ann A_1_assignsubmission_file/all.zip": zipped(handout),
        "Bob B_2_assignsubmission_file/.ipynb_checkpoints/a-checkpoint.ipynb": work("bob"),
        "__MACOSX/Cy C_3_assignsubmission_file/._lab.ipynb": b"\0\5",
        ".DS_Store": b"",
    }
    printed = collect({"wrapped/download.zip": zipped(download)})
    assert on_file(course) == {"ann-a": "ann", "bob-b": "bob"}
    assert (course.submitted(LAB)["ann-a"] / "attachments" / "helpers.py").read_text() == "M = 2"
    assert "bob-b: Only Jupyter's checkpoint" in printed
    assert "Not placed" not in printed


def test_two_versions_together_are_reported(course, collect):
    printed = collect({"ann/lab.ipynb": work("one"), "ann/lab (1).ipynb": work("two")})
    assert on_file(course) == {"ann": "two"}
    assert "handed in together (lab.ipynb, lab (1).ipynb)" in printed


def test_a_students_file_cannot_pass_for_the_time(course, collect):
    inner = {f"{LAB}/lab.ipynb": work("ann"), f"{LAB}/timestamp.txt": "2001-01-01 00:00:00 UTC"}
    collect({"ann.zip": zipped(inner)})
    assert time_of(course, "ann") is None


@pytest.mark.parametrize(
    ("raw", "encoding", "name"),
    [
        ("Zoë Müller".encode(), None, "Zoë Müller"),
        (unicodedata.normalize("NFD", "Zoë Müller").encode(), None, "Zoë Müller"),
        ("Zoë Müller".encode("cp437"), None, "Zoë Müller"),
        ("Иван Петров".encode("cp866"), "cp866", "Иван Петров"),
    ],
)
def test_names_in_zips_that_do_not_say_their_encoding(course, collect, raw, encoding, name):
    placeholder = b"?" * len(raw)
    data = zipped({placeholder.decode() + "_1_assignsubmission_file\\lab.ipynb": work("a")})
    collect(data.replace(placeholder, raw), encoding=encoding)
    with course.gradebook() as gradebook:
        [student] = gradebook.students
        assert f"{student.first_name} {student.last_name}" == name


def test_a_student_number_is_not_taken_for_a_version(course, collect):
    collect({"V00812345/lab.ipynb": work("ann"), "vs123/lab.ipynb": work("bob")})
    assert sorted(on_file(course).values()) == ["ann", "bob"]


def test_a_long_name_that_only_begins_like_a_version_is_a_student(course, collect):
    collect({f"{'v_' * 30}ann/lab.ipynb": work("ann"), "bob/lab.ipynb": work("bob")})
    assert sorted(on_file(course).values()) == ["ann", "bob"]


def test_a_timestamp_that_cannot_be_read_is_said(collect):
    files = {f"ann/{LAB}/a.ipynb": work("ann"), f"ann/{LAB}/timestamp.txt": "03/04/2025 13:05"}
    assert "could be 4 March or 3 April" in collect(files)


def test_a_receipt_is_filed_only_if_the_student_typed_in_it(course, collect):
    form = "Name: A ({})\nSubmission Field:\n{}\n\nFiles:\n\tOriginal filename: a.ipynb\n"
    typed = {"ann": "There is no student submission text data for this assignment.", "bob": "M = 2"}
    files = {}
    for user, text in typed.items():
        files[f"Lab_{user}_attempt_2025-03-04-13-05-59_a.ipynb"] = work(user)
        files[f"Lab_{user}_attempt_2025-03-04-13-05-59.txt"] = form.format(user, text)
    collect(files)
    folders = course.submitted(LAB)
    assert [user for user in folders if list(folders[user].rglob("receipt.log"))] == ["bob"]
