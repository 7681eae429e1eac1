"""Feedback, the report and the export, on a small class that was really graded."""

import csv
import re
import shutil
from datetime import datetime

import msgspec
import pytest
from bs4 import BeautifulSoup
from nbgrader.exchange.default import ExchangeReleaseFeedback
from nbgrader.utils import notebook_hash

from autograder.instructor.commands import export, feedback, grade, report
from autograder.instructor.commands.demo import damage
from autograder.instructor.commands.demo.students import Synthetic
from autograder.instructor.store import results
from autograder.instructor.store.course import Course
from rslab.errors import UserError
from tests.collect.courses import LAB, fresh_course
from tests.pages.submissions import hand_in

MARKUP = "<i onclick=x>marked up</i>"
WRONG = {"rejection_sample": "sorted_batch", "count_trials": "rejections_only"}
PENALTY = """
from nbgrader.plugins import BasePlugin

class OnePoint(BasePlugin):
    def late_submission_penalty(self, student_id, score, total_seconds_late):
        return 1

c.AssignLatePenalties.plugin_class = OnePoint
"""


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    course = fresh_course(tmp_path_factory.mktemp("graded"))
    with (course.root / "nbgrader_config.py").open("a") as config:
        config.write(PENALTY)
    hand_in(course, LAB, Synthetic("late"), time="2025-03-04 15:00:00")
    hand_in(course, LAB, Synthetic("wrong", picks=WRONG, save=damage.cells_copied_and_deleted))
    hand_in(course, LAB, Synthetic("cheat", blank=True, written="blank", save=damage.cheating))
    hand_in(course, LAB, Synthetic("cut", save=damage.truncated))
    with course.gradebook() as gradebook:
        gradebook.update_or_create_assignment(LAB, duedate=datetime(2025, 3, 4, 12))
        gradebook.add_student("absent")
        gradebook.add_student("late", last_name=MARKUP)
    assert grade.run(course, LAB, jobs=1) == 0
    with course.gradebook() as gradebook:
        for name, mark in (("written_acceptance", 3), ("written_wrong_bound", 1.5)):
            gradebook.find_grade(name, LAB, LAB, "late").manual_score = mark
        gradebook.find_grade("count_trials_test", LAB, LAB, "late").manual_score = 1
        gradebook.find_grade("rejection_sample_test", LAB, LAB, "late").extra_credit = 0.25
        gradebook.find_comment("count_trials", LAB, LAB, "late").manual_comment = MARKUP
        gradebook.db.commit()
    feedback.run(course, LAB)
    report.run(course, LAB)
    return course


@pytest.fixture
def course(graded, tmp_path):
    return Course(shutil.copytree(graded.root, tmp_path / "copy"))


def soup(course, student=None):
    path = f"feedback/{student}/{LAB}/{LAB}.html" if student else f"reports/{LAB}.html"
    return BeautifulSoup((course.root / path).read_bytes(), "html.parser")


def words(element):
    return " ".join(element.get_text(" ").split())


def exported(course):
    export.run(course, lab=LAB)
    text = (course.root / "exports" / f"{LAB}.csv").read_text("utf-8-sig")
    return {
        row["student"]: (row["status"], row["mark"]) for row in csv.DictReader(text.splitlines())
    }


def test_the_page_and_the_export_add_up_as_nbgrader_does(graded):
    with graded.gradebook() as gradebook:
        submission = gradebook.find_submission(LAB, "late")
        assert submission.score - submission.late_submission_penalty == 8.75
    text = words(soup(graded, "late").main)
    for line in ("Total 8.75 / 12", "Late penalty, for 3 hours −1", "Extra credit +0.25"):
        assert line in text
    assert "Your instructor set this mark. The automatic one was 2." in text
    assert exported(graded) == {
        "absent": ("not submitted", ""),
        "cheat": ("marked", "0"),
        "cut": ("ungraded", ""),
        "late": ("marked", "8.75"),
        "wrong": ("not yet marked", ""),
    }


def test_a_wrong_answer_has_its_diagnosis_picture_code_and_repairs(graded):
    page, result = soup(graded, "wrong"), results.load(graded, LAB, "wrong")
    text = page.main.get_text()
    assert result.repairs
    for line in [*result.repairs, *(result.verdicts[name].findings[0].text for name in WRONG)]:
        assert line.replace("`", "") in text
    assert page.img["src"].startswith("data:image/svg+xml;base64,")
    assert Synthetic("wrong", picks=WRONG).code("count_trials").strip() in text
    assert "with 6 still to be marked" in text


def test_ungraded_work_gets_its_cause_and_no_mark(graded):
    text = soup(graded, "cut").main.get_text()
    assert results.load(graded, LAB, "cut").cause.replace("`", "") in text
    assert "/ 12" not in text
    assert not graded.feedback_dir(LAB, "absent").exists()


@pytest.mark.parametrize("student", ["late", "wrong", "cheat", "cut", None])
def test_pages_stand_alone_and_text_stays_text(graded, student):
    page = soup(graded, student)
    assert not page.select("script, link, iframe, object, i, [onclick], [style]")
    assert all(tag["src"].startswith("data:") for tag in page.select("[src]"))
    assert "default-src 'none'" in page.select_one("meta[http-equiv]")["content"]
    assert (MARKUP in page.main.get_text()) == (student in ("late", None))


def test_nothing_private_reaches_a_student(graded):
    lab = graded.lab(LAB)
    given = "\n".join(cell.source for cell in lab.released.cells)
    lines = [line.strip() for cell in lab.source.cells for line in cell.source.splitlines()]
    private = [line for line in lines if len(line) > 15 and line not in given]
    flags = results.load(graded, LAB, "cheat").flags
    assert flags and any("Rubric" in line for line in private)
    assert any("hidden_check" in line for line in private)
    private += [*flags, (graded.private / "secret").read_text().strip(), str(graded.root)]
    private += [str(graded.seed(name)) for name in lab.exercises]
    # This student answered nothing, so any solution on the page could only be the course's.
    text = soup(graded, "cheat").get_text()
    assert [line for line in private if line.replace("`", "") in text] == []


def test_the_report(graded):
    page = soup(graded)
    sections = {section.h2.get_text(): words(section) for section in page.select("section:has(h2)")}
    assert "4 handed in, of 5" in words(page.select_one(".tiles"))
    assert "3 graded submissions: lowest 0" in sections["Spread of marks"]
    assert re.findall(r"\((\d) of 3\)", sections["Pass rates"]) == ["2", "1", "0"]
    assert re.search(r"sorted.* rejection_sample \(1\) 1", sections["What to teach again"].lower())
    assert sections["Written answers still to mark"].count("(1) wrong") == 2
    people = sections["Submissions that need a person"]
    assert "cut Ungraded:" in people
    assert results.load(graded, LAB, "cheat").flags[0].split("`")[0].strip() in people
    links = [link["href"] for link in page.select("a[href^='..']")]
    assert links and all((graded.root / "reports" / link).is_file() for link in links)


def test_a_second_run_writes_only_what_changed(course, capsys):
    with course.gradebook() as gradebook:
        gradebook.find_comment("count_trials", LAB, LAB, "wrong").manual_comment = "See me."
        gradebook.db.commit()
    feedback.run(course, LAB)
    assert "4 pages (1 new or changed)" in capsys.readouterr().out
    assert "See me." in soup(course, "wrong").get_text()


@pytest.mark.parametrize("student", ["late", "wrong"])
def test_the_feedback_has_the_rows_that_decided_each_mark(graded, student):
    page, verdicts = soup(graded, student), results.load(graded, LAB, student).verdicts.values()
    rows = [row for verdict in verdicts for row in verdict.rows]
    assert "reference" in {row.name for row in rows}
    shown = [words(cell) for cell in page.select(".evidence dd")]
    assert sorted(shown) == sorted(row.text + " ← fails" * (not row.passed) for row in rows)
    assert len(page.select("details.plots:not([open])")) == sum(v.passed for v in verdicts)


def test_marks_for_work_that_has_changed_are_not_given_out(course):
    hand_in(course, LAB, Synthetic("late"), typed={"count_trials": ""})
    assert exported(course)["late"] == ("not yet graded", "")
    feedback.run(course, LAB)
    assert not (course.feedback_dir(LAB, "late") / f"{LAB}.html").exists()


def test_a_fault_of_the_graders_is_not_the_students_zero_nor_their_reading(course):
    lab = course.lab(LAB)
    stored = results.read(course, lab, "late")
    fault = results.Result(student="late", lab=LAB, status="grader_fault", cause="In /private/x.py")
    results.save(course, lab, msgspec.structs.replace(stored, result=fault))
    feedback.run(course, LAB)
    report.run(course, LAB)
    assert exported(course)["late"] == ("ungraded", "")
    assert "not a fault in your work" in soup(course, "late").get_text()
    assert fault.cause not in soup(course, "late").get_text()
    assert fault.cause in soup(course).get_text()


def test_nbgrader_can_release_the_pages_through_its_exchange(course, tmp_path):
    (course.submitted(LAB)["cut"] / "submission_secret.txt").write_text("from the exchange")
    grade.run(course, LAB, jobs=1)
    feedback.run(course, LAB)
    (tmp_path / "exchange").mkdir()
    course.coursedir.assignment_id = LAB
    ExchangeReleaseFeedback(coursedir=course.coursedir, root=str(tmp_path / "exchange")).start()
    released = tmp_path / "exchange" / course.coursedir.course_id / "feedback"
    assert len(list(released.iterdir())) == 4
    page = released / f"{notebook_hash(secret='from the exchange', notebook_id=LAB)}.html"
    assert "has not been graded" in page.read_text("utf-8")


def test_no_file_of_the_instructors_is_overwritten(course, tmp_path):
    sheet = tmp_path / "sheet.csv"
    sheet.write_text("Username,Mark\nlate,\n")
    with pytest.raises(UserError, match="never changed in place"):
        export.run(course, sheet=sheet, out=sheet)
    with pytest.raises(UserError, match="not an export of marks"):
        export.run(course, out=sheet)
    assert export.run(course, sheet=sheet, out=tmp_path / "out.csv") == 1  # Three have no row.
    assert sheet.read_text() == "Username,Mark\nlate,\n"
    assert (tmp_path / "out.csv").read_text() == "Username,Mark\nlate,8.75\n"


def test_commands_run_too_early_say_what_comes_first(tmp_path):
    course = fresh_course(tmp_path)
    for command in (feedback, report, export):
        with pytest.raises(UserError, match="rslab-course collect"):
            command.run(course, lab=None if command is export else LAB)
    hand_in(course, LAB, Synthetic("ann"))
    with pytest.raises(UserError, match="rslab-course grade"):
        feedback.run(course, LAB)
    report.run(course, LAB)
    assert "It has not been graded" in soup(course).get_text()
