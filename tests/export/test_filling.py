import csv
import io

import pytest

from autograder.instructor.commands.export import plain_csv
from autograder.instructor.store.marks import Status
from rslab.errors import UserError
from tests.export.sheets import BLACKBOARD, CANVAS, LAB, MOODLE, student, unlinked


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    ("platform", "sheet"), [("canvas", CANVAS), ("moodle", MOODLE), ("blackboard", BLACKBOARD)]
)
def test_only_the_marks_change(fill, platform, sheet, encoding):
    standings = [student("11", 17.5, platform), student("12", 0, platform)]
    filling = fill(sheet.format("", ""), standings, encoding)
    assert filling.contents == sheet.format("17.5", "0").encode(encoding)
    assert not filling.lists and not filling.unmatched


def test_the_sheets_decimal_sign_is_used(fill):
    semicolons = CANVAS.replace(",", ";").replace(".", ",")
    standings = [student("11", 17.5)]
    assert fill(semicolons.format("", ""), standings).text == semicolons.format("17,5", "")
    points = CANVAS.replace(",", ";")
    assert fill(points.format("", ""), standings).text == points.format("17.5", "")
    quoted = MOODLE.replace("20.00", '"20,00"')
    moodle = [student("11", 17.5, "moodle")]
    assert fill(quoted.format("", ""), moodle).text == quoted.format('"17,5"', "")
    assert fill("id;mark\n11;\n", standings, decimal="point").text == "id;mark\n11;17.5\n"
    assert "--decimal" in fill("id;mark\n11\n", standings).told


@pytest.mark.parametrize("status", [status for status in Status if status is not Status.MARKED])
def test_no_final_mark_is_a_blank_with_its_reason_never_a_zero(fill, status):
    filling = fill(CANVAS.format("", ""), [student("11", 5, status=status), student("12", 0)])
    assert filling.text == CANVAS.format("", "0")
    assert f"{status}, left as it was" in filling.told.lower()
    assert "line 4: Zoë Müller" in filling.told


def test_marks_so_far_on_request(fill):
    filling = fill(CANVAS.format("", ""), [student("11", 5, status=Status.TO_MARK)], partial=True)
    assert filling.text == CANVAS.format("5", "")
    assert "Marks so far" in filling.told


def test_existing_and_excused_marks(fill):
    standings = [student("11", 17.5), student("12", 3)]
    kept = fill(CANVAS.format("12.00", "EX"), standings)
    assert kept.text == CANVAS.format("12.00", "EX")
    assert "has 12.00, and earned 17.5" in kept.told and "Excused" in kept.told
    replaced = fill(CANVAS.format("12.00", "EX"), standings, overwrite=True)
    assert replaced.text == CANVAS.format("17.5", "EX")
    assert fill(CANVAS.format("17.50", "3"), standings).already_right == 2
    waiting = fill(BLACKBOARD.format("Needs Grading", ""), standings)
    assert waiting.text == BLACKBOARD.format("17.5", "3")


def test_moodle_locks_and_its_maximum_are_respected(fill):
    sheet = MOODLE.removesuffix("Yes,") + "No,"
    standings = [student("11", 20, "moodle", extra=2), student("12", 3, "moodle")]
    filling = fill(sheet.format("", ""), standings)
    assert filling.text == sheet.format("20", "")
    assert "earned 22" in filling.told and "Locked" in filling.told


def test_extra_credit_and_late_penalties(fill):
    standings = [student("11", 20, extra=2, penalty=0.5), student("12", 1, penalty=3)]
    assert fill(CANVAS.format("", ""), standings).text == CANVAS.format("21.5", "0")


@pytest.mark.parametrize("label", ["Points Possible", "Mögliche Punkte"])
def test_another_maximum_needs_a_decision(fill, label):
    sheet = CANVAS.replace("20.00", "100.00").replace("Points Possible", label)
    standings = [student("11", 17.5)]
    with pytest.raises(UserError, match=r"line 3: .* is out of 100, but .* 20\. Add --scale"):
        fill(sheet.format("", ""), standings)
    assert fill(sheet.format("", ""), standings, scale=True).text == sheet.format("87.5", "")
    assert fill(sheet.format("", ""), standings, scale=False).text == sheet.format("17.5", "")


def test_an_unclear_column_needs_a_decision(fill):
    sheet, standings = CANVAS.replace("Lab 4", "Lab 5 quiz"), [student("11", 7)]
    with pytest.raises(UserError, match=r"line 1: .* --column one of 'Lab 5 quiz \(45\)', 'Lab"):
        fill(sheet.format("", ""), standings)
    assert fill(sheet.format("", ""), standings, column="46").text == sheet.format("7", "")
    with pytest.raises(UserError, match="says who students are"):
        fill(sheet.format("", ""), standings, column="ID")


def test_ids_are_matched_despite_case_spaces_and_lost_zeros(fill):
    sheet = "Username,Mark\n JDoe ,{}\n123,{}\n0045,{}\n45,{}\n"
    marks = {"jdoe": 1, "00123": 2, "45": 4, "0045": 3}
    standings = [unlinked(name, mark) for name, mark in marks.items()]
    assert fill(sheet.format(*[""] * 4), standings).text == sheet.format(1, 2, 3, 4)


def test_a_name_matches_only_if_it_is_unique_and_uncontradicted(fill):
    filling = fill(CANVAS.format("", ""), [unlinked("x", 7, name="al poe")])
    assert filling.text == CANVAS.format("", "7")
    assert "Matched by name alone" in filling.told

    twins = CANVAS.replace("Müller, Zoë", "Poe, Al").format("", "")
    dropped_out = student("13", 7, name="Al Poe")
    for sheet, who in (
        (twins, unlinked("x", 7, name="Al Poe")),
        (CANVAS.format("", ""), dropped_out),
    ):
        filling = fill(sheet, [who])
        assert (filling.text, filling.unmatched) == (sheet, [who])
        assert "Not submitted" not in filling.told


def test_contradictory_sheets_stop(fill):
    with pytest.raises(UserError, match="line 4 and line 5 both have the id 11"):
        fill(CANVAS.replace(",12,", ",11,").format("", ""), [student("11", 7)])
    with pytest.raises(UserError, match="worksheet of the same Moodle assignment"):
        fill(MOODLE.format("", ""), [student("31", 7, "moodle", email="zm@example.org")])
    with pytest.raises(UserError, match="participant 12 is 'Al Poe' here, but 'Jo Roe'"):
        fill(MOODLE.format("", ""), [student("12", 7, "moodle", name="Jo Roe")])


def test_a_translated_moodle_worksheet(fill):
    sheet = "ID,Vollständiger Name,Status,Bewertung,Bestwertung\nTeilnehmer/in11,Zoë,,{},20\n"
    filling = fill(sheet.format(""), [student("11", 7, "moodle")], column="Bewertung")
    assert filling.text == sheet.format(7)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", "\t=1", " \r=1", "a;=1", '"=1', "＝1"])
def test_no_text_becomes_a_formula_in_the_plain_csv(text):
    standing = student("1", 5, name=text, email=text, comment=text, student=text)
    contents = plain_csv([(LAB, [standing])]).decode("utf-8-sig")
    for delimiter in ",;\t":
        cells = [
            cell for row in csv.reader(io.StringIO(contents), delimiter=delimiter) for cell in row
        ]
        assert not any(cell.strip().startswith(tuple("=+-@＝")) for cell in cells)
    assert text.strip()[-2:] in contents


def test_the_plain_csv_keeps_zero_apart_from_no_mark():
    standings = [student(str(number), 0, status=status) for number, status in enumerate(Status)]
    rows = csv.DictReader(io.StringIO(plain_csv([(LAB, standings)]).decode("utf-8-sig")))
    assert {row["status"]: row["mark"] for row in rows} == {
        "marked": "0",
        "not yet marked": "",
        "not yet graded": "",
        "ungraded": "",
        "not submitted": "",
    }
