"""The upload file, as models of the platforms' importers read it."""

import pytest

from autograder.instructor.store.marks import Status
from rslab.errors import UserError
from tests.export.sheets import BLACKBOARD, CANVAS, student
from tests.platforms import importers

BRIGHTSPACE = (
    "OrgDefinedId,Username,Last Name,First Name,Lab 4 Points Grade <Numeric MaxPoints:12>,"
    "Lab 5 Points Grade <Numeric MaxPoints:100 Weight:10 Category:Labs>,Lab 5 Scheme Symbol,"
    "End-of-Line Indicator\r\n"
    "#0071,#s11,Müller,Zoë,3,{},,#\r\n"
    "#11,#s12,Poe,Al,,{},,#\r\n"
)


def one_marked(platform):
    return [student("11", 17.5, platform), student("12", 3, platform, status=Status.TO_MARK)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "sheet",
    [
        CANVAS,
        CANVAS.replace(",", ";").replace(".", ","),
        CANVAS.replace("Student,ID", "LastName,ID").replace("Section", "Notes"),
        "Saved in week 5\r\n" + CANVAS.replace(",11,", ',"=""11""",'),
    ],
)
def test_canvas_changes_one_cell(fill, sheet, encoding):
    upload = fill(sheet.format("", ""), one_marked("canvas"), encoding).upload
    assert importers.canvas_marks(upload) == {("11", "Lab 5 (46)"): "17.5"}


def test_the_filled_copy_would_clear_other_marks(fill):
    changes = importers.canvas_marks(fill(CANVAS.format("", ""), one_marked("canvas")).contents)
    assert changes["12", "Lab 4 (45)"] == changes["12", "Lab 5 (46)"] == ""


@pytest.mark.parametrize("there", ["EX", "9", "3"])
def test_a_mark_that_is_left_as_it_was_is_not_sent_back(fill, there):
    upload = fill(CANVAS.format("", there), [student("11", 0), student("12", 3)]).upload
    assert importers.canvas_marks(upload) == {("11", "Lab 5 (46)"): "0"}


def test_a_name_in_the_upload_stays_text(fill):
    sheet = CANVAS.replace("Müller, Zoë", "=1+1").format("", "")
    assert b"\n'=1+1,11,0012," in fill(sheet, one_marked("canvas")).upload


def test_blackboard_changes_one_cell(fill):
    upload = fill(BLACKBOARD.format("", ""), one_marked("blackboard"), "utf-16").upload
    assert importers.blackboard_marks(upload) == {("11", "123456"): "17.5"}


@pytest.mark.parametrize(
    "display",
    [
        *(
            f"Total Pts: 20 {kind}"
            for kind in ("Percentage", "Letter", "Complete/Incomplete", "UK")
        ),
        "Total de puntos: 20 Porcentaje",
    ],
)
def test_a_blackboard_column_that_is_not_in_points_stops(fill, display):
    sheet = BLACKBOARD.replace("Total Pts: 20 Score", display).format("", "")
    with pytest.raises(UserError, match=f"shows {display.split()[-1]}, not points"):
        fill(sheet, one_marked("blackboard"), scale=True)


def test_a_blackboard_display_in_another_language_is_pointed_out(fill):
    sheet = BLACKBOARD.replace("Total Pts: 20 Score", "Gesamtpunkte: 20 Punktzahl").format("", "")
    assert "Check that 'Punktzahl'" in fill(sheet, one_marked("blackboard")).told


def test_brightspace_has_a_maximum_and_its_own_numbers_match_nobody(fill):
    sheet, standings = BRIGHTSPACE.format("", ""), one_marked("brightspace")
    with pytest.raises(UserError, match="is out of 100, but lab05_envelopes is out of 20"):
        fill(sheet, standings)
    filling = fill(sheet, standings, scale=True)
    assert filling.text == BRIGHTSPACE.format("87.5", "")
    assert importers.brightspace_marks(filling.upload) == {("0071", "Lab 5"): "87.5"}
    with pytest.raises(UserError, match="does not take points"):
        fill(sheet, standings, column="Lab 5 Scheme Symbol")
    stranger = student("11", 5, "brightspace", student="jo-roe-11", name="Jo Roe")
    assert fill(sheet, [stranger], scale=True).unmatched == [stranger]


def test_why_a_mark_is_held_back_is_told(fill):
    held = student("11", 5, status=Status.TO_MARK, reasons=["q1: The answer has changed."])
    assert (
        "Zoë Müller (11): q1: The answer has changed." in fill(CANVAS.format("", ""), [held]).told
    )
