import io
import zipfile
from datetime import datetime

import openpyxl
import pytest

from autograder.instructor.platforms import read_sheet
from rslab.errors import UserError


def saved(tmp_path, rows, edit=lambda book: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    edit(book)
    book.save(tmp_path / "list.xlsx")
    return tmp_path / "list.xlsx"


def test_cells_are_read_as_they_are_shown(tmp_path):
    def pad(book):
        book.active["A5"].number_format = "00000"

    rows = [
        ["Class list"],
        [],
        ["id", "name", "when"],
        ["007", "Zoë\nMüller", datetime(2025, 3, 4, 13, 5)],
    ]
    rows += [[45, "Al, Jr", 17.5], [], [123456789012.0, None, "=1+1"]]
    table = read_sheet(saved(tmp_path, rows, pad)).table
    assert {row.line: row.texts for row in table.rows} == {
        4: ["007", "Zoë Müller", "2025-03-04 13:05:00"],
        5: ["00045", "Al, Jr", "17.5"],
        7: ["123456789012", "", "=1+1"],
    }
    with pytest.raises(UserError, match="line 2: a spreadsheet has rounded the id"):
        read_sheet(saved(tmp_path, [["id"], [12345678901234567]]))


def test_the_sheet_that_lists_students_is_found_and_others_are_named(tmp_path):
    def more(book):
        for title in ("Hidden", "Monday", "Friday"):
            book.create_sheet(title).append(["username"])
            book[title].append([title])
        book["Hidden"].sheet_state = "hidden"

    sheet = read_sheet(saved(tmp_path, [["Read me"]], more))
    assert [one.login for one in sheet.people] == ["Monday"]
    assert "'Monday' of list.xlsx was read, not 'Friday'" in sheet.notices[0]


def test_the_copy_has_numbers_for_marks_text_for_ids_and_no_formula(tmp_path):
    def as_typed(book):
        book.active["B2"].data_type = "s"

    path = saved(
        tmp_path, [["id", "name", "mark", "twice"], ["007", "=1+1", None, "=2*C2"]], as_typed
    )
    copy = io.BytesIO(read_sheet(path).table.tab.with_column(2, {2: 17.5}))
    assert [cell.value for cell in openpyxl.load_workbook(copy).active[2]][:3] == [
        "007",
        "=1+1",
        17.5,
    ]
    assert b"<f>" not in zipfile.ZipFile(copy).read("xl/worksheets/sheet1.xml")
