"""Moodle's worksheet, in other languages and with each of its optional columns."""

import csv
import io
from datetime import datetime
from itertools import product

import pytest

from autograder.instructor.commands.export.sheet import Choices, Filling
from autograder.instructor.platforms import named, read_sheet
from autograder.instructor.platforms.times import wall_clock
from rslab.errors import UserError
from tests.export.sheets import LAB, student
from tests.platforms.importers import moodle_marks

# The first heading, the word for a participant, yes, no, the decimal sign and 2025-03-04 13:05.
LANGUAGES = [
    ("Identifier", "Participant ", "Yes", "No", ".", "Tuesday, 4 March 2025, 1:05 PM"),
    ("Identifiant", "Participant", "Oui", "Non", ",", "mardi 4 mars 2025, 13:05"),
    ("Identificador", "Participante", "Sí", "No", ",", "martes, 4 de marzo de 2025, 13:05"),
    ("ID", "Teilnehmer/in", "Ja", "Nein", ",", "Dienstag, 4. März 2025, 13:05"),
    ("Tanımlayıcı", "Katılımcı", "Evet", "Hayır", ",", "Salı, 4 Mart 2025, 01:05 PM"),
    ("Идентификатор", "Участник", "Да", "Нет", ",", "вторник, 4 марта 2025, 13:05"),
    ("المُعرَّف", "المشارك", "نعم", "لا", ".", "الثلاثاء، 4 مارس 2025، 01:05 PM"),
    ("ID", "参加者", "Yes", "No", ".", "2025年 03月 4日(火曜日) 13:05"),
    ("标识符", "参与人", "是的", "否", ".", "2025年03月4日 星期二 13:05"),
]
OPTIONAL = "identity", "dates", "group", "marker", "workflow", "text", "comments"


def worksheet(language, optional=("identity", "comments"), maximum=None):
    """Participant 12 is locked. Headings but the first say nothing, as in an unknown language."""
    identifier, participant, yes, no, decimal, time = language
    columns = [
        ("", identifier, f"{participant}11", f"{participant}12"),
        ("", "α", "Zoë Müller", "Al Poe"),
        ("identity", "β", "20", "20"),
        ("identity", "γ", "zm@example.org", "ap@example.org"),
        ("", "δ", "Remis", "Remis"),
        ("dates", "ε", time, ""),
        ("group", "ζ", "7", "7"),
        ("marker", "η", "Di Lee", ""),
        ("", "the\xa0grade", "", f"20{decimal}00"),
        ("", "θ", *[maximum or f"20{decimal}00"] * 2),
        ("workflow", "ι", "En cours", "Publié"),
        ("", "κ", yes, no),
        ("", "λ", time, time),
        ("text", "μ", "Sent at 13:05", ""),
        ("", "its date", "-", time),
        ("comments", "comments", "-", "old"),
    ]
    text = io.StringIO()
    kept = (column[1:] for column in columns if column[0] in ("", *optional))
    csv.writer(text).writerows(zip(*kept, strict=True))
    return text.getvalue()


def both():
    return [student("11", 17.5, "moodle"), student("12", 3, "moodle")]


def changes(filling, language):
    words = language[0], "the\xa0grade", "its date", "comments", language[1]
    return moodle_marks(filling.upload, words, language[4])


@pytest.mark.parametrize("language", LANGUAGES, ids=lambda language: language[1])
def test_each_language_is_read_and_only_the_open_grade_changes(fill, language):
    filling = fill(worksheet(language), both(), overwrite=True)
    assert changes(filling, language) == {("11", "grade"): 17.5}
    assert list(filling.lists) == ["Locked on Moodle, left as it was"] and not filling.notices
    [zoe, _] = filling.sheet.people
    assert (zoe.name, zoe.email) == ("Zoë Müller", "zm@example.org")
    assert wall_clock(named("moodle").time(filling.sheet, zoe)) == datetime(2025, 3, 4, 13, 5)


def test_any_choice_of_optional_columns(fill):
    language = LANGUAGES[1]
    for chosen in product(*((name, "") for name in OPTIONAL)):
        filling = fill(worksheet(language, chosen), both(), overwrite=True)
        assert changes(filling, language) == {("11", "grade"): 17.5}, chosen
        assert named("moodle").time(filling.sheet, filling.sheet.people[0]) == language[5], chosen


def test_a_worksheet_saved_with_semicolons_goes_back_with_commas(fill):
    text = io.StringIO()
    csv.writer(text, delimiter=";").writerows(csv.reader(io.StringIO(worksheet(LANGUAGES[1]))))
    filling = fill(f"Notes de mars\n\n{text.getvalue()}", both(), "utf-16")
    assert changes(filling, LANGUAGES[1]) == {("11", "grade"): 17.5}


@pytest.mark.parametrize("optional", [(), OPTIONAL])
def test_a_lock_that_cannot_be_read_is_said(fill, optional):
    language = (*LANGUAGES[1][:2], "Yebo", "Cha", *LANGUAGES[1][4:])
    filling = fill(worksheet(language, optional), both(), overwrite=True)
    assert "locked could not be read for 2 marks (line 2, 3)" in filling.told


def test_a_time_that_was_not_read_is_said_if_the_lab_has_a_due_date(fill):
    sheet = fill(worksheet(LANGUAGES[1]), both()).sheet
    lists = Filling(sheet, LAB, both(), Choices(), has_due_date=True).lists
    [lines] = (lines for heading, lines in lists.items() if "No late penalty" in heading)
    assert lines == ["line 2: Zoë Müller (11), on mardi 4 mars 2025, 13:05"]


def test_a_group_named_after_its_members_is_not_taken_for_one(fill):
    sheet = worksheet(LANGUAGES[1], ("identity", "group")).replace(",7,", ",Zoë Müller-Al Poe,")
    pair = student("12", 9, "moodle", name="Zoë Müller-Al Poe")
    assert changes(fill(sheet, [pair]), LANGUAGES[1]) == {("11", "grade"): 9}


def test_a_scale_or_another_maximum_stops(fill):
    with pytest.raises(UserError, match="'Bien Mal', is not a number"):
        fill(worksheet(LANGUAGES[1], maximum="Bien\nMal"), both())
    with pytest.raises(UserError, match="line 3: the maximum is '20,00', but 'n/a'"):
        fill(worksheet(LANGUAGES[1]).replace('"20,00"', "n/a", 1), both())
    with pytest.raises(UserError, match="is out of 100"):
        fill(worksheet(LANGUAGES[1], maximum="100,00"), both())
    with pytest.raises(UserError, match="takes marks from 'the grade' only"):
        fill(worksheet(LANGUAGES[1]), both(), column="comments")


def test_a_class_list_of_like_shape_is_no_worksheet(tmp_path):
    path = tmp_path / "list.csv"
    path.write_text("username,name,mark,of,late,time,seen\nuser1,Al,,20,No,2025-03-04 13:05,-\n")
    assert read_sheet(path).platform == ""


@pytest.mark.parametrize(
    ("text", "month"),
    [
        ("tiistaina 4. marraskuuta 2025, 13.05", 11),
        ("wtorek, 4 listopada 2025, 13:05", 11),
        ("subota, 4. listopada 2025., 13:05", 10),
        ("Dienstag, 04.03.2025, 13:05", 3),
        ("mardi 04/03/2025 13:05", None),
        ("mardi 4 mars 2025", None),
    ],
)
def test_a_date_is_read_rightly_or_not_at_all(text, month):
    assert wall_clock(text) == (month and datetime(2025, month, 4, 13, 5))
