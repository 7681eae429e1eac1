"""Fill in a lab's column of a platform's sheet, and account for each row that is left as it was.

The file to upload has only the new marks, and what the platform needs to know whose they are. A
platform takes each cell as a change, so a whole sheet would undo all entered since its download.
"""

import csv
import io
import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta
from zoneinfo import ZoneInfo

from autograder.instructor import platforms
from autograder.instructor.commands.export.matching import pair_up
from autograder.instructor.platforms.sheets.people import (
    ClassSheet,
    Groups,
    Person,
    names_differ,
    plain_id,
)
from autograder.instructor.platforms.sheets.table import Row, as_text, parse_number, tidy
from autograder.instructor.platforms.times import in_utc, wall_clock
from autograder.instructor.store.course import Lab
from autograder.instructor.store.marks import Standing, Status
from autograder.instructor.words import counted, number
from rslab.errors import UserError

_LAB_NUMBER = re.compile(r"(?<![a-z])lab[a-z]*[ _#-]*0*(\d+)", re.IGNORECASE)
_EMPTY = {"", "-", "--", "needs grading", "needs marking", "in progress"}
_EXCUSED = {"ex", "excused", "exempt", "exempted"}
_NO_MARK = {
    Status.TO_MARK: "Not yet marked, left as it was: see `rslab-course mark`, or add --partial",
    Status.TO_GRADE: "Not yet graded, left as it was",
    Status.UNGRADED: "Ungraded, left as it was: see `rslab-course report`",
}


@dataclass(frozen=True)
class Column:
    """A lab's column in a sheet, with its maximum and its way of writing numbers."""

    index: int
    heading: str
    maximum: float | None
    maximum_row: Row
    decimal: str | None
    """The sheet's decimal sign, if any of its numbers shows one."""
    doubt: str


def names_another_lab(heading: str, lab: str) -> bool:
    theirs, ours = _LAB_NUMBER.search(heading), _LAB_NUMBER.search(lab)
    return bool(theirs and ours and theirs[1] != ours[1])


def find_column(sheet: ClassSheet, lab: str, wanted: str | None) -> Column:
    index = _named(sheet, wanted) if wanted else _for_lab(sheet, lab)
    if index in sheet.identifying:
        raise UserError(
            f"The column {sheet.table.header[index]!r} says who students are: give --column the "
            "one that takes the marks."
        )
    platform = platforms.named(sheet.platform)
    doubt = platform.check_column(sheet, index)
    row, stated = platform.maximum(sheet, index)
    maximum = parse_number(stated)
    if stated and not (maximum is not None and maximum >= 0):
        raise UserError(
            f"{sheet.table.where(row)}: the maximum, {stated!r}, is not a number. Set the "
            "assignment to be marked in points, and export the sheet again."
        )
    rows = [person.row for person in sheet.people]
    elsewhere = (
        text for row in rows for i, text in enumerate(row.texts) if i not in sheet.identifying
    )
    numbers = (stated, *(row[index] for row in rows), *elsewhere)
    signs = (match[1] for text in numbers if (match := re.fullmatch(r"\d+([.,])\d+", text)))
    return Column(index, sheet.table.header[index], maximum, row, next(signs, None), doubt)


def _named(sheet: ClassSheet, wanted: str) -> int:
    headings = [text.casefold() for text in sheet.table.header.texts]
    key = tidy(wanted).casefold()
    part = re.compile(rf"(?<!\w){re.escape(key)}(?!\w)")
    found = [i for i, heading in enumerate(headings) if heading == key]
    found = found or [i for i, heading in enumerate(headings) if part.search(heading)]
    columns = platforms.named(sheet.platform).mark_columns(sheet)
    found = [i for i in found if i in columns] or found
    if len(found) != 1:
        problem = "More than one column" if found else "No column"
        raise _ask(sheet, f"{problem} is called {wanted!r}", found or columns)
    return found[0]


def _for_lab(sheet: ClassSheet, lab: str) -> int:
    header = sheet.table.header
    candidates = platforms.named(sheet.platform).mark_columns(sheet)
    if len(candidates) == 1:
        return candidates[0]
    named = [i for i in candidates if lab.casefold() in header[i].casefold().replace(" ", "_")]
    numbered = [
        i
        for i in candidates
        if _LAB_NUMBER.search(header[i]) and not names_another_lab(header[i], lab)
    ]
    if len(named or numbered) != 1:
        raise _ask(sheet, f"It is not clear which column is {lab}'s", candidates)
    return (named or numbered)[0]


def _ask(sheet: ClassSheet, problem: str, candidates: list[int]) -> UserError:
    header = sheet.table.header
    others = [i for i in range(len(header.cells)) if i not in sheet.identifying and header[i]]
    choice = ", ".join(repr(header[i]) for i in candidates or others)
    fix = f"give --column one of {choice}" if choice else "export it with the assignment's column"
    return UserError(f"{sheet.table.where(header)}: {problem[0].lower()}{problem[1:]}; {fix}.")


@dataclass(frozen=True)
class Choices:
    """The instructor's options for filling in a sheet."""

    column: str | None = None
    scale: bool | None = None
    overwrite: bool = False
    partial: bool = False
    decimal: str | None = None


class Filling:
    """The marks for a sheet, with `notices` and the `lists` of rows to tell the instructor of."""

    def __init__(
        self,
        sheet: ClassSheet,
        lab: Lab,
        standings: list[Standing],
        choices: Choices,
        *,
        zone: ZoneInfo | None = None,
        has_due_date: bool = False,
    ) -> None:
        """`zone` is that in which the platform's times were read."""
        self.sheet, self.choices, self._zone, self._has_due_date = (
            sheet,
            choices,
            zone,
            has_due_date,
        )
        self._groups = Groups(sheet)
        self.platform = platforms.named(sheet.platform)
        self.column = find_column(sheet, lab.name, choices.column)
        self.notices: list[str] = [*sheet.notices, *filter(None, [self.column.doubt])]
        self.lists: dict[str, list[str]] = defaultdict(list)
        self.marks: dict[Row, float] = {}
        self.already_right = 0
        pairs = pair_up(sheet, standings)
        self._factor = self._scale(self.column, lab, standings[0].out_of)
        if not choices.column and names_another_lab(self.column.heading, lab.name):
            self.notices.append(f"Check that {self.column.heading!r} is the column for {lab.name}.")

        for pair in pairs:
            self._enter(pair.person, pair.standing)
            if pair.by_name:
                who = f"{pair.standing.student} is taken to be {pair.person.label}"
                self._tell("Matched by name alone", pair.person, who)
            elif self._may_be_group(pair.person, pair.standing):
                heading = "Named otherwise in the download; if a group, collect with --groups"
                self._tell(heading, pair.person, f"{pair.person.label} as {pair.standing.name}")
        paired = {pair.standing.student for pair in pairs}
        self.unmatched = [
            one
            for one in standings
            if one.status is not Status.NOT_SUBMITTED and one.student not in paired
        ]
        rows = {pair.person.row for pair in pairs}
        absent = "No work matched" if self.unmatched else "Not submitted"
        for person in sheet.people:
            if person.row not in rows:
                excused = person.row[self.column.index].casefold() in _EXCUSED
                self._tell(f"{'Excused' if excused else absent}, left as it was", person)
        self._tell_of_unread_locks()
        self._write()

    def _tell_of_unread_locks(self) -> None:
        marked = (person for person in self.sheet.people if person.row in self.marks)
        if unsure := [one for one in marked if self.platform.is_locked(self.sheet, one) is None]:
            lines = ", ".join(str(person.row.line) for person in unsure[:5])
            self.notices.append(
                f"Whether the row is locked could not be read for {counted(len(unsure), 'mark')} "
                f"(line {lines}{', ...' * (len(unsure) > 5)}). {self.platform.title} passes over a "
                "locked one: check those after the upload."
            )

    def _may_be_group(self, person: Person, standing: Standing) -> bool:
        unlisted = self.platform.group_under_member and not standing.record.group
        return unlisted and names_differ(standing.name, person.name)

    def _scale(self, column: Column, lab: Lab, out_of: float) -> float:
        maximum, name = column.maximum, self.sheet.table.path.name
        if self.choices.scale and not maximum:
            raise UserError(f"{name} gives no maximum to scale to: use --no-scale.")
        if maximum is None and self.sheet.platform:
            self.notices.append(f"{name} gives no maximum: marks are out of {number(out_of)}.")
        if maximum is None or abs(maximum - out_of) < 1e-9 or self.choices.scale is False:
            return 1.0
        if not self.choices.scale:
            row = self.sheet.table.where(column.maximum_row)
            raise UserError(
                f"{row}: {column.heading!r} is out of {number(maximum)}, but {lab.name} is out of "
                f"{number(out_of)}. Add --scale to convert marks, or --no-scale to keep them."
            )
        self.notices.append(f"Marks out of {number(out_of)} were scaled to {number(maximum)}.")
        return maximum / out_of

    def _enter(self, person: Person, standing: Standing) -> None:
        existing = person.row[self.column.index]
        time = self.platform.time(self.sheet, person)
        so_far = self.choices.partial and standing.status is Status.TO_MARK
        why = ": ".join(filter(None, (person.label, " ".join(standing.reasons))))
        if existing.casefold() in _EXCUSED:
            self._tell("Excused, left as it was", person)
        elif self.platform.is_locked(self.sheet, person):
            self._tell(f"Locked on {self.platform.title}, left as it was", person)
        elif standing.status is not Status.MARKED and not so_far:
            self._tell(_NO_MARK[standing.status], person, why)
        elif self._has_left_group(person, standing):
            heading = "In another group here, left as it was: collect again with this --roster"
            self._tell(heading, person, f"{person.label} was in {standing.record.group}")
        elif self._is_superseded(time, standing):
            heading = "Changed since it was collected, left as it was: download and collect again"
            self._tell(heading, person, f"{person.label}, on {time}")
        else:
            self._enter_mark(person, self._mark(person, standing), existing)
            if time and not standing.time and self._has_due_date:
                heading = "No late penalty, as this time was not read: see `collect --roster`"
                self._tell(heading, person, f"{person.label}, on {time}")
            if so_far and person.row in self.marks:
                self._tell("Marks so far, which are not final", person, why)

    def _has_left_group(self, person: Person, standing: Standing) -> bool:
        """Whether the assignment's own sheet no longer lists the student in their group."""
        members = self._groups.members.get(self._groups.called(standing.record.group), [person])
        return bool(person.participant) and person not in members

    def _is_superseded(self, time: str, standing: Standing) -> bool:
        """Whether the sheet shows later work than the platform gave for marking."""
        record = standing.record
        collected = record.current.time if record.current else None
        if not (time and collected) or "folder" in record.keys or not (shown := wall_clock(time)):
            return False
        return in_utc(shown, self._zone) - collected >= timedelta(minutes=1)

    def _mark(self, person: Person, standing: Standing) -> float:
        mark, maximum = round(standing.total * self._factor, 2), self.column.maximum
        if self.platform.skips_above_maximum and maximum is not None and mark > maximum:
            detail = f"{person.label} earned {number(mark)}"
            heading = f"Capped, as {self.platform.title} skips a mark above the maximum"
            self._tell(heading, person, detail)
            return maximum
        return mark

    def _enter_mark(self, person: Person, mark: float, existing: str) -> None:
        old = parse_number(existing)
        change = f"{person.label} has {existing}, and earned {number(mark)}"
        if existing.casefold() in _EMPTY:
            self.marks[person.row] = mark
        elif old is not None and abs(old - mark) < 0.005:
            self.already_right += 1
        elif self.choices.overwrite:
            self.marks[person.row] = mark
            self._tell("Replaced", person, change)
        else:
            self._tell(
                "Another mark is there, and stays unless you add --overwrite", person, change
            )

    def _tell(self, heading: str, person: Person, detail: str = "") -> None:
        self.lists[heading].append(f"line {person.row.line}: {detail or person.label}")

    def _write(self) -> None:
        """Make `contents`, which is the whole sheet as text, and `upload`."""
        table = self.sheet.table
        chosen = {"point": ".", "comma": ",", None: self.column.decimal}[self.choices.decimal]
        sign = chosen or ("," if table.delimiter == ";" else ".")
        values = {row: number(mark).replace(".", sign) for row, mark in self.marks.items()}
        if not chosen and any("," in value for value in values.values()):
            self.notices.append(
                "Marks have a decimal comma, as is usual with semicolons; --decimal changes that."
            )
        self.contents = table.with_column(self.column.index, values)
        if not self.choices.decimal and not keeps_dialect(self.sheet):
            sign = "."
        self.upload = upload_file(self.sheet, self.column.index, self.marks, sign)


def keeps_dialect(sheet: ClassSheet) -> bool:
    """Whether the upload file has the sheet's delimiter and decimal sign."""
    return sheet.table.delimiter == "," or not platforms.named(sheet.platform).wants_plain_csv


def upload_file(sheet: ClassSheet, column: int, marks: dict[Row, float], sign: str) -> bytes:
    table, platform = sheet.table, platforms.named(sheet.platform)
    columns = platform.upload_columns(sheet, column)

    def cell(row: Row, source: int | str) -> str:
        if isinstance(source, str):
            return source
        if source == column:
            return number(marks[row]).replace(".", sign)
        text = row.raw(source)
        if source in sheet.identifying and not text.startswith("#"):
            text = plain_id(text) if text[:1] in "='" or text[:1].isdigit() else text
        return text if text == "-" or as_text(text) == " ".join(text.split()) else as_text(text)

    text = io.StringIO()
    all_quoted = all(one.quoted for one in table.header.cells)
    writer = csv.writer(
        text,
        delimiter=table.delimiter if keeps_dialect(sheet) else ",",
        quoting=csv.QUOTE_ALL if all_quoted else csv.QUOTE_MINIMAL,
    )
    writer.writerow(heading for heading, _ in columns)
    for row in sorted(marks, key=lambda row: row.line):
        writer.writerow(cell(row, source) for _, source in columns)
    if platform.wants_plain_csv:
        return text.getvalue().encode("utf-8-sig", "replace")
    return table.byte_order_mark + text.getvalue().encode(table.encoding, "surrogateescape")
