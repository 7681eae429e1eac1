"""Moodle: participant numbers that hold for one assignment, and a worksheet in any language.

Headings are translated and can be reworded, but the order of the columns is fixed: identifier,
[name, identity fields], status, [dates], [group], [marker], grade, maximum or scale, [workflow
state], can be changed, last modified (submission), [online text], last modified (grade),
[comments].
"""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from autograder.instructor.platforms.archive import DownloadedFile, Parts
from autograder.instructor.platforms.base import (
    Claim,
    Fields,
    NoAddress,
    Platform,
    UploadColumns,
    copied,
)
from autograder.instructor.platforms.sheets.people import (
    ClassSheet,
    Person,
    bare,
    read_people,
    role_of,
    roles,
)
from autograder.instructor.platforms.sheets.table import Row, Table, parse_number
from autograder.instructor.store.collected import StudentRecord
from rslab.errors import UserError

_NO_GROUP = "0"
_PARTICIPANT = re.compile(r"([^\W\d]\D{2,}|[^\0-\x7f]\D*)\d+")
_ENGLISH = {
    "grade": ("Grade",),
    "maximum": ("Maximum Grade", "Scale"),
    "lock": ("Grade can be changed",),
    "handed in": ("Last modified (submission)",),
    "marked": ("Last modified (grade)",),
}
# "jo" is in neither: it is yes in some languages, and no in Albanian.
_YES = (
    "yes ja já jā jah si sí sì sim oui da ano áno tak taip igen kyllä evet bəli bai po ie tá iva "
    "ya oo có ndiyo да так иә тийм ναι այո კი כן نعم بله بلی ہاں हाँ हां হ্যাঁ ஆம் ใช่ はい 是 是的 예 네"
)
_NO = (
    "no nein nee nej nei ne nē nie non não nu nem ei ez hayır xeyr yox na níl le tidak hindi không "
    "hapana нет не ні жоқ үгүй όχι ոչ არა לא لا نه خیر نہیں नहीं না இல்லை ไม่ ไม่ใช่ いいえ 否 不 不是 "
    "아니오 아니요"
)
_LOCKED = dict.fromkeys(_YES.casefold().split(), False) | dict.fromkeys(
    _NO.casefold().split(), True
)


class Moodle(Platform):
    name = "moodle"
    # Students who are in no group share a folder that has no number.
    pattern = re.compile(r"(?P<name>.*?)_(?:(?P<key>\d+)_)?assignsubmission_[a-z]+_?(?P<file>.*)")
    numbers_afresh = skips_above_maximum = wants_plain_csv = True
    marks_upload = "in the assignment, under Upload grading worksheet, before any feedback files"
    feedback_upload = "in the assignment, under Upload multiple feedback files in a zip"
    rank = 0

    def claim(self, entry: DownloadedFile, fields: Fields, below: Parts) -> Claim:
        if fields["name"].strip() == "Participant":  # Anonymous marking.
            fields["name"] = ""
        fields["key"] = fields["key"] or _NO_GROUP
        return super().claim(entry, fields, below)

    def heads(self, header: Row, rows: list[Row]) -> bool:
        return bool(_by_position(header, rows))

    def wrote(self, table: Table) -> bool:
        headings = [bare(text) for text in table.header.texts]
        # One that was cut down by hand still begins with "<the word for participant> 5678".
        cut_down = all(re.fullmatch(r"[^\W\d][^\d]{9,}\d+", row[0]) for row in table.rows)
        return (
            "identifier" in headings
            or (cut_down and headings[0].startswith("id"))
            or self.heads(table.header, table.rows)
        )

    def sheet(self, table: Table) -> ClassSheet:
        places, columns = _by_position(table.header, table.rows), roles(table)
        if not columns["participant"]:
            columns["participant"] = [0]
            columns["id"] = [i for i in columns["id"] if i]
        for role in ("name", "email"):
            if columns[role] or (role == "name" and columns["last"]):
                places.pop(role, None)
            elif role in places:
                columns[role] = [places[role]]
        people = [
            replace(one, participant="".join(re.findall(r"\d+$", one.participant)))
            for one in read_people(table, columns)
        ]
        sheet = ClassSheet(table, self.name, [one for one in people if one.ids or one.participant])
        for place, headings in _ENGLISH.items():
            if (column := sheet.column(*headings)) is not None:
                places[place] = column
        # Which of the columns before the grade names groups shows only against a download.
        grade, taken = places.get("grade", 0), {i for found in columns.values() for i in found}
        before = tuple(i for i in (grade - 2, grade - 1) if i > 1 and i not in taken)
        return replace(sheet, places=places, possible_group_columns=before)

    def mark_columns(self, sheet: ClassSheet) -> list[int]:
        return [sheet.places["grade"]] if "grade" in sheet.places else super().mark_columns(sheet)

    def check_column(self, sheet: ClassSheet, column: int) -> str:
        grade = sheet.places.get("grade", column)
        if column != grade:
            raise UserError(
                f"Moodle takes marks from {sheet.table.header[grade]!r} only: leave out --column."
            )
        if "marked" not in sheet.places:
            return "Moodle imports only a worksheet that has the column 'Last modified (grade)'."
        return ""

    def maximum(self, sheet: ClassSheet, column: int) -> tuple[Row, str]:
        index = sheet.places.get("maximum", None if "grade" in sheet.places else column + 1)
        rows = [person.row for person in sheet.people if person.row[index]]
        for row in rows:
            if parse_number(row[index]) != parse_number(rows[0][index]):
                raise UserError(
                    f"{sheet.table.where(row)}: the maximum is {row[index]!r}, but "
                    f"{rows[0][index]!r} on line {rows[0].line}. Download the worksheet again."
                )
        return (rows[0], rows[0][index]) if rows else super().maximum(sheet, column)

    def time(self, sheet: ClassSheet, person: Person) -> str:
        return person.row[sheet.places.get("handed in")].strip("-")

    def is_locked(self, sheet: ClassSheet, person: Person) -> bool | None:
        return _LOCKED.get(person.row[sheet.places.get("lock")].casefold())

    def upload_columns(self, sheet: ClassSheet, column: int) -> UploadColumns:
        """List the columns, less the comments, which Moodle would reset, blanks and all."""
        return copied(sheet, sorted({*sheet.identifying, *sheet.places.values(), column}))

    def feedback_name(self, record: StudentRecord, folder: Path, stem: str) -> str:
        key = record.group_keys.get(self.name) or record.keys[self.name]
        if key == _NO_GROUP:
            raise NoAddress("Moodle has no number for those who are in no group")
        return f"Feedback_{key}_assignsubmission_file_/{stem}.html"


def _by_position(header: Row, rows: list[Row]) -> dict[str, int]:
    """Where the columns are, to go by what the rows hold; empty if this is no worksheet."""
    if (
        not (rows and _PARTICIPANT.fullmatch(rows[0][0]))
        or _PARTICIPANT.fullmatch(header[0])
        or role_of(header[0]) not in (None, "id", "participant")
    ):
        return {}
    rows = [row for row in rows if _PARTICIPANT.fullmatch(row[0])]
    columns = [[row[i] for row in rows] for i in range(len(header.cells))]
    fits = [
        (evidence, maximum, lock)
        for maximum in range(3, len(columns))
        if _most(columns[maximum], lambda text: parse_number(text) is not None)
        or all(len(row.raw(maximum).splitlines()) > 1 for row in rows)  # a scale
        for lock in (maximum + 1, maximum + 2)
        if (evidence := _evidence_of_lock(columns, maximum, lock))
    ]
    if not fits:
        return {}
    _, maximum, lock = max(fits)
    grade = maximum - 1
    places = {"grade": grade, "maximum": maximum, "lock": lock, "handed in": lock + 1}
    # Online text may look like a time in one row, but not in all.
    later = [i for i in range(lock + 2, min(lock + 4, len(columns))) if _has_times(columns[i])]
    if later:
        places["marked"] = next((i for i in later if all(map(_is_time, columns[i]))), later[0])
    emails = [i for i in range(2, grade - 1) if any("@" in text for text in columns[i])]
    if emails:
        places["email"] = emails[-1]
    # An anonymous worksheet has no names, so its second column is the status, which repeats.
    distinct = {text.split(" - ")[0] for text in columns[1]}
    if emails or (grade > 2 and len(distinct) > 0.8 * len(rows)):
        places["name"] = 1
    return places


def _evidence_of_lock(columns: list[list[str]], maximum: int, lock: int) -> int:
    """2 if a column has a known yes or no, 1 if it only lies where the lock's would, or else 0."""
    times = [_has_times(column) for column in columns[lock + 1 : lock + 4]]
    between = columns[maximum + 1 : lock + 1]
    if not any(times) or not all(
        _most(one, lambda text: not re.search(r"\d", text)) for one in between
    ):
        return 0
    if any(text.casefold() in _LOCKED for text in columns[lock]):
        return 2
    return int(times[0] and any(times[1:]))


def _most(texts: list[str], holds: Callable[[str], bool]) -> bool:
    """Whether at least half the cells fit, so one that was typed over does not hide a column."""
    return 2 * sum(map(holds, texts)) >= len(texts)


def _has_times(texts: list[str]) -> bool:
    return any(map(_is_time, texts))


def _is_time(text: str) -> bool:
    return text == "-" or (len(text) < 100 and bool(re.search(r"\d\d.*\d\D\d\d", text)))


PLATFORM = Moodle()
