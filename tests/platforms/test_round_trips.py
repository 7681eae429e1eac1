"""From a download to the uploads, as models of the platforms' importers read them."""

import csv
import io
import json
import zipfile

import nbformat
import openpyxl
import pytest

from autograder.instructor.store import collected
from tests.collect.courses import LAB, NEXT_LAB, on_file, work, zipped
from tests.platforms import importers

ZIP = f"exports/{LAB}-feedback.zip"
UPLOAD = f"exports/{LAB}-roster-upload.csv"
WHEN = '"Tuesday, 4 March 2025, 1:05 PM"'
ENGLISH = "Identifier", "Grade", "Last modified (grade)", "Feedback comments", "Participant "
FRENCH = "Identifiant", "Note", "Modifiée", "Commentaires", "Participant "
CANVAS = (
    "Student,ID,SIS User ID,SIS Login ID,Section,Lab 4 (45)\n"
    '"A, Ann",1,2,ann,A,\n"B, Bob",2,3,bob,A,\n"C, Cy",3,1,cy,A,\n"D, Di",4,,di,A,\n'
)
# Red's number is that of Cy, who is in Blue, and Blue's is Ann's.
TEAMS = {"1": ("Ann A", "R_ed & Co"), "2": ("Bob B", "R_ed & Co"), "3": ("Cy C", "Team A")}
TEAM_FILES = {
    "R ed  Co_3_assignsubmission_file/lab.ipynb": work("red"),
    "Team A_1_assignsubmission_file/lab.ipynb": work("blue"),
}


def worksheet(people, words=ENGLISH):
    identifier, grade, modified, comments, participant = words
    head = f"{identifier},Nom,Courriel,Statut,Groupe,{grade},Sur,Ouvert,Remis,{modified},{comments}"
    if words is ENGLISH:
        head = head.replace("Nom,Courriel,Statut,Groupe", "Full name,Email address,Status,Group")
    return head + "".join(
        f"\n{participant}{number},{name},{name.split()[0].lower()}@example.org,Sent,{group},,20,Yes,"
        f"{WHEN},-,"
        for number, (name, group) in people.items()
    )


def remarks(received):
    """Whose feedback each user gets."""
    return {
        user: [
            contents.partition(b"Remark for ")[2].partition(b".")[0].decode()
            for _, contents in files
        ]
        for user, files in received.items()
    }


@pytest.fixture
def upload(course, run, tmp_path):
    def upload(sheet=None, code=0):
        if sheet:
            (tmp_path / "roster.csv").write_text(sheet, encoding="utf-8")
        said = run("export", LAB, "--sheet", tmp_path / "roster.csv", "--no-scale", code=code)
        assert f"Upload {UPLOAD}" in said.replace("\\", "/") and "Do not upload it" in said
        return (course.root / UPLOAD).read_bytes()

    return upload


def grades(data, words=ENGLISH):
    changes = importers.moodle_marks(data, words)
    assert {kind for _, kind in changes} == {"grade"}
    return {who: mark for (who, _), mark in changes.items()}


def test_canvas_feedback_opens_under_the_students_own_file_name(course, collect, give, run):
    files = {
        "aann_1_20_lab.ipynb": work("old"),
        "aann_1_21_link_2_30_lab-1.ipynb": work("ann"),
        "aann_1_22_plot.png": b"png",
        "bbob_LATE_2_30_all.zip": zipped({"lab.ipynb": work("bob")}),
        "ccy_3_40_lab.pdf": work("cy"),
        "ddi_4_50_lab.ipynb": work("di"),
        "anon_x7Kq2_60_lab.ipynb": work("unknown"),
    }
    collect(files, roster=CANVAS)
    give({"ann": 1, "bob": 2, "cy": 0, "di": None, "anonymous-x7kq2": 1})
    said = run("feedback", LAB, "--zip", code=1)
    assert "Canvas would show it as lab.pdf" in said
    assert "Not final, so not in the zip unless you add --partial (1):\n  Di D (di)" in said
    own = {("1", "21"): "ipynb", ("2", "30"): "zip", ("x7Kq2", "60"): "ipynb", ("4", "50"): "ipynb"}
    received = importers.canvas_feedback(course.root / ZIP, own)
    [(_, packed)] = received.pop("2")
    assert b"Remark for bob." in zipfile.ZipFile(io.BytesIO(packed)).read(f"{LAB}.html")
    assert remarks(received) == {"1": ["ann"], "x7Kq2": ["anonymous-x7kq2"]}
    nbformat.validate(notebook := json.loads(received["1"][0][1]))
    source = notebook["cells"][0]["source"]
    assert r"$x \lt  1$" in source and "&lt;b&gt;" in source and "\n" not in source

    assert "sent as it stands (1)" in run("feedback", LAB, "--zip", "--partial", code=1)
    assert remarks(importers.canvas_feedback(course.root / ZIP, own))["4"] == ["di"]


def test_a_record_of_format_1_is_used_as_far_as_it_goes(course, collect, give, run):
    files = {"aann_1_20_lab.ipynb": work("ann"), "bbob_2_30_lab.ipynb": work("bob")}
    files["bbob_2_31_plot.png"] = b"png"
    collect(files, roster=CANVAS)
    collection = collected.load(course.root, LAB)
    for record in collection.students.values():
        record.addresses.clear()
    collected.save(course.root, LAB, collection)
    give({"ann": 1, "bob": 2})
    own = {("1", "20"): "ipynb", ("2", "30"): "ipynb"}
    assert "collect that download again" in run("feedback", LAB, "--zip", code=1)
    assert remarks(importers.canvas_feedback(course.root / ZIP, own)) == {"1": ["ann"]}
    collect(files)
    run("feedback", LAB, "--zip")
    assert remarks(importers.canvas_feedback(course.root / ZIP, own)) == {
        "1": ["ann"],
        "2": ["bob"],
    }


def test_moodle_namesakes_get_their_own_feedback(course, collect, give, run):
    collect({f"Jo_2 Doe_{n}_assignsubmission_file/a.ipynb": work(n) for n in (1, 2)})
    give({"jo-2-doe-1": 1, "jo-2-doe-2": 2})
    run("feedback", LAB, "--zip")
    received = importers.moodle_feedback(course.root / ZIP, {"1": "x", "2": "y"})
    assert remarks(received) == {"x": ["jo-2-doe-1"], "y": ["jo-2-doe-2"]}


def test_brightspace_from_a_workbook(course, collect, give, run, tmp_path):
    book = openpyxl.Workbook()
    column = "Lab 4 Points Grade <Numeric MaxPoints:100>"
    book.active.append(["OrgDefinedId", "Username", "First Name", "Last Name", column])
    book.active.append(["012", "ann", "Ann", "Ash"])
    book.active.append([11, "bob", "Bob", "Birch"])
    book.save(tmp_path / "grades.xlsx")
    files = {
        "11-9 - Ann Ash - Mar 4, 2025 105 PM/lab.ipynb": work("ann"),
        "12-9 - Bob Birch - Mar 4, 2025 105 PM/lab.ipynb": work("bob"),
    }
    (tmp_path / "all.zip").write_bytes(zipped(files))
    run("collect", LAB, tmp_path / "all.zip", "--roster", tmp_path / "grades.xlsx")
    assert on_file(course) == {"ann": "ann", "bob": "bob"}
    give({"ann": 1.5, "bob": 2})
    run("export", LAB, "--sheet", tmp_path / "grades.xlsx", "--no-scale")
    sent = (course.root / "exports" / f"{LAB}-grades-upload.csv").read_bytes()
    assert importers.brightspace_marks(sent) == {("012", "Lab 4"): "1.5", ("11", "Lab 4"): "2"}
    copy = course.root / "exports" / f"{LAB}-grades.xlsx"
    assert [cell.value for cell in openpyxl.load_workbook(copy).active["E"]] == [column, 1.5, 2]
    run("feedback", LAB, "--zip")
    received = importers.brightspace_feedback(course.root / ZIP, files)
    assert remarks(received) == {"11": ["ann"], "12": ["bob"]}


def test_an_upload_with_nothing_in_it_is_removed(course, collect, give, run, upload, tmp_path):
    collect({"Lab_ann_attempt_2025-03-04-13-05-59_lab.ipynb": work("ann")})
    give({"ann": 1})
    upload("Username,Lab 4 |1\nann,\n")
    (tmp_path / "roster.csv").write_text("Username,Lab 4 |1\nann,1\n")
    assert "nothing to upload" in run("export", LAB, "--sheet", tmp_path / "roster.csv")
    (course.root / ZIP).touch()
    assert "Blackboard has no bulk upload" in run("feedback", LAB, "--zip", code=1)
    assert not (course.root / UPLOAD).exists() and not (course.root / ZIP).exists()


def test_moodle_teams(course, collect, give, run, upload, exported):
    said = collect(
        TEAM_FILES, roster=worksheet(TEAMS | {"4": ("Di D", "Idle")}, FRENCH), timezone="UTC"
    )
    assert "2 groups in a Moodle download" in said and "No time is known" not in said
    assert on_file(course) == {"group-r-ed-co": "red", "group-team-a": "blue"}
    give({"group-r-ed-co": 1, "group-team-a": 2})
    assert grades(upload(), FRENCH) == {"1": 1, "2": 1, "3": 2}
    assert exported() == {"ann": "1", "bob": "1", "cy": "2", "di": "not submitted"}
    assert set(exported(NEXT_LAB)) == {"ann", "bob", "cy", "di"}
    run("feedback", LAB, "--zip")
    received = importers.moodle_feedback(course.root / ZIP, {"3": ["ann", "bob"], "1": ["cy"]})
    red, blue = ["group-r-ed-co"], ["group-team-a"]
    assert remarks(received) == {"ann": red, "bob": red, "cy": blue}
    assert course.feedback_page(course.lab(LAB), "bob").read_bytes() == received["bob"][0][1]


def test_a_teams_number_is_never_taken_for_a_students(course, collect, give, run, upload, exported):
    collect(TEAM_FILES)
    give({"r-ed-co": 1, "team-a": 2})
    assert grades(upload(worksheet(TEAMS, FRENCH)), FRENCH) == {"1": 1, "2": 1, "3": 2}
    renamed = TEAMS | {"3": ("Cy C", "Renamed"), "1": ("Ann Team", "R_ed & Co")}
    assert grades(upload(worksheet(renamed), code=1)) == {"1": 1, "2": 1}

    assert "2 unchanged" in collect(TEAM_FILES, roster=worksheet(TEAMS).replace(WHEN, "-"))
    assert exported() == {"ann": "1", "bob": "1", "cy": "2"}
    said = collect({"Late lot_2_assignsubmission_file/a.ipynb": work("late")})
    assert "no members are known" in said and "bob" not in on_file(course)

    # Work of a member's own counts before the group's, and Moodle has no place for its feedback.
    assert "has work of their own" in collect({"cy/lab.ipynb": work("cy")})
    give({"cy": 0.5})
    assert grades(upload(worksheet(TEAMS), code=1)) == {"1": 1, "2": 1, "3": 0.5}
    assert "would take this student's number for a group's" in run("feedback", LAB, "--zip", code=1)


def test_a_member_who_changes_group_gets_the_new_groups_mark(collect, give, upload, exported):
    collect(TEAM_FILES, roster=worksheet(TEAMS))
    give({"group-r-ed-co": 1, "group-team-a": 2})
    moved = worksheet(TEAMS | {"2": ("Bob B", "Team A")})
    assert grades(upload(moved)) == {"1": 1, "3": 2}
    said = collect(TEAM_FILES, roster=moved)
    assert "bob: Was in R_ed & Co, and is in Team A" in said
    assert exported() == {"ann": "1", "bob": "2", "cy": "2"}


def test_older_moodle_gives_each_member_a_copy(course, collect, give, run, upload):
    files = {
        f"{group.replace('_', ' ')}-{name}_{number}_assignsubmission_file_/a.ipynb": work(group)
        for number, (name, group) in TEAMS.items()
    }
    assert "to look at" not in collect(files, roster=worksheet(TEAMS))
    assert "2 unchanged" in collect(dict(reversed(files.items())))
    assert on_file(course) == {"ann": "R_ed & Co", "cy": "Team A"}
    give({"ann": 1, "cy": 2})
    assert grades(upload()) == {"1": 1, "2": 1, "3": 2}
    run("feedback", LAB, "--zip")
    received = importers.moodle_feedback(course.root / ZIP, {"1": "a", "2": "b", "3": "c"})
    assert remarks(received) == {"a": ["ann"], "b": ["ann"], "c": ["cy"]}


def test_a_rosters_groups_do_not_merge_work_that_was_handed_in_alone(course, collect):
    collect(
        {f"{name}_{n}_assignsubmission_file/a.ipynb": work(n) for n, (name, _) in TEAMS.items()},
        roster=worksheet(TEAMS),
    )
    files = {"ann/lab.ipynb": work("1"), "bob/lab.ipynb": work("2"), "cy/lab.ipynb": work("3")}
    collect(files, NEXT_LAB, roster="username,group\nann,Monday\nbob,Monday\ncy,ann")
    assert on_file(course) == on_file(course, NEXT_LAB) == {"ann": "1", "bob": "2", "cy": "3"}


@pytest.fixture
def listing(tmp_path):
    path = tmp_path / "groups.csv"
    with path.open("w", newline="") as file:
        header = "name", "canvas_user_id", "user_id", "login_id", "group_name"
        rows = [
            ("A, Ann", 1, 2, "ann", "Red"),
            ("B, Bob", 2, 3, "bob", "Red"),
            ("", 3, 1, "cy", ""),
        ]
        csv.writer(file).writerows([header, *rows])
    return path


def test_a_canvas_group_is_filed_under_one_member(course, collect, give, run, upload, listing):
    files = {"red_2_20_lab.ipynb": work("red"), "ccy_3_30_lab.ipynb": work("cy")}
    assert "bob: The download calls this student red" in collect(files, roster=CANVAS)
    assert "1 group and 1 student" in collect(files, groups=listing)
    collect({"red_1_21_lab.ipynb": work("again")})
    assert on_file(course) == {"bob": "again", "cy": "cy"}
    give({"bob": 1, "cy": 2})
    marks = {who: mark for (who, _), mark in importers.canvas_marks(upload()).items()}
    assert marks == {"1": "1", "2": "1", "3": "2"}
    run("feedback", LAB, "--zip")
    own = {("1", "21"): "ipynb", ("3", "30"): "ipynb"}
    received = importers.canvas_feedback(course.root / ZIP, own, groups=[("1", "2")])
    assert remarks(received) == {"1": ["bob"], "2": ["bob"], "3": ["cy"]}


def test_listed_partners_share_the_latest_work_and_an_extension(course, collect, run, listing):
    name = "Lab_{}_attempt_2025-03-0{}-10-00-00_lab.ipynb".format
    collect({name("cy", 1): work("cy")}, roster="username\nann\nbob\ncy", timezone="UTC")
    run("due", LAB, "2025-03-01 17:00 UTC")
    run("due", LAB, "2025-03-05 17:00 UTC", "--student", "bob")
    said = collect({name("ann", 2): work("first"), name("bob", 3): work("second")}, groups=listing)
    assert on_file(course) == {"ann": "second", "cy": "cy"}
    assert "Members handed in different notebooks" in said and "the extension that bob" in said
    assert "ann: Thursday 6 March" in run("due", LAB, "2025-03-06 17:00 UTC", "--student", "bob")


def test_a_student_in_two_groups_stops_before_anything_is_filed(course, run, tmp_path):
    (tmp_path / "all.zip").write_bytes(zipped({"Red/lab.ipynb": work("red")}))
    for text, cause in (("id,team\nann,Red\nann,Blue", "in both"), ("id\nann", "names no groups")):
        (tmp_path / "groups.csv").write_text(text)
        words = "collect", LAB, tmp_path / "all.zip", "--groups", tmp_path / "groups.csv"
        assert cause in run(*words, code=2)
    assert on_file(course) == {}


def test_times_from_the_worksheet_to_the_penalty(course, collect, give, run, upload):
    with (course.root / "nbgrader_config.py").open("a") as file:
        file.write('\nc.LateSubmissionPlugin.penalty_method = "zero"\n')
    collect(TEAM_FILES, roster=worksheet(TEAMS), timezone="America/Los_Angeles")
    give({"group-r-ed-co": 1, "group-team-a": 2})
    assert "from 0 to 2" in run("due", LAB, "2025-03-04 1:04 PM PST")
    run("due", LAB, "2025-03-04 13:05 -0800", "--student", "cy")
    assert grades(upload()) == {"1": 0, "2": 0, "3": 2}
    changed_since = worksheet(TEAMS).replace("1:05 PM", "1:06 PM", 2)
    assert grades(upload(changed_since)) == {"3": 2}
