"""Find a lab's column in a platform's sheet, with its maximum and its way of writing numbers."""

import re
import unicodedata
from dataclasses import dataclass

from autograder.sheets.people import Sheet
from autograder.sheets.table import Row, tidy
from rslab.errors import UserError

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d\d?)?")
_ASSIGNMENT = {"canvas": r".*[(（]\d+[)）]", "blackboard": r".*\| ?\d+"}
_LAB_NUMBER = re.compile(r"(?<![a-z])lab[a-z]*[ _#-]*0*(\d+)", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    maximum: float | None
    maximum_row: Row
    decimal: str | None
    """The sheet's decimal sign, if any of its numbers shows one."""


def parse_number(text: str) -> float | None:
    text = unicodedata.normalize("NFKC", text)
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def names_another_lab(heading: str, lab: str) -> bool:
    theirs, ours = _LAB_NUMBER.search(heading), _LAB_NUMBER.search(lab)
    return bool(theirs and ours and theirs[1] != ours[1])


def find_column(sheet: Sheet, lab: str, wanted: str | None) -> Column:
    index = _named(sheet, wanted) if wanted else _for_lab(sheet, lab)
    if index in sheet.identifying:
        raise UserError(
            f"The column {sheet.table.header[index]!r} says who students are: give --column the "
            "one that takes the marks."
        )
    row, stated = _stated_maximum(sheet, index)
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
    return Column(index, sheet.table.header[index], maximum, row, next(signs, None))


def _named(sheet: Sheet, wanted: str) -> int:
    headings = [text.casefold() for text in sheet.table.header.texts]
    key = tidy(wanted).casefold()
    part = re.compile(rf"(?<!\w){re.escape(key)}(?!\w)")
    found = [i for i, heading in enumerate(headings) if heading == key]
    found = found or [i for i, heading in enumerate(headings) if part.search(heading)]
    found = [i for i in found if i in _assignments(sheet)] or found
    if len(found) != 1:
        problem = "More than one column" if found else "No column"
        raise _ask(sheet, f"{problem} is called {wanted!r}", found or _assignments(sheet))
    return found[0]


def _for_lab(sheet: Sheet, lab: str) -> int:
    header = sheet.table.header
    candidates = _assignments(sheet)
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


def _assignments(sheet: Sheet) -> list[int]:
    """The columns that may take marks, as opposed to names and the platform's totals."""
    if pattern := _ASSIGNMENT.get(sheet.platform or ""):
        texts = sheet.table.header.texts
        totals = re.compile(r"(weighted )?total \[|.*\[Total Pts: up to", re.IGNORECASE)
        return [
            i
            for i, text in enumerate(texts)
            if re.fullmatch(pattern, text) and not totals.match(text)
        ]
    grade = sheet.column("Grade", "Mark", "Score")
    return [] if grade is None else [grade]


def _ask(sheet: Sheet, problem: str, candidates: list[int]) -> UserError:
    header = sheet.table.header
    others = [i for i in range(len(header.cells)) if i not in sheet.identifying and header[i]]
    choice = ", ".join(repr(header[i]) for i in candidates or others)
    fix = f"give --column one of {choice}" if choice else "export it with the assignment's column"
    return UserError(f"{sheet.table.where(header)}: {problem[0].lower()}{problem[1:]}; {fix}.")


def _stated_maximum(sheet: Sheet, index: int) -> tuple[Row, str]:
    """Where the sheet gives the column's maximum, and what it says; empty if it does not."""
    header = sheet.table.header
    if sheet.points_possible:
        return sheet.points_possible, sheet.points_possible[index]
    if match := re.search(r"\[[^\]:]*: ?([\d.,]+)", header[index]):
        return header, match[1]
    if sheet.platform != "moodle":
        return header, ""
    # Whatever the language, Moodle puts the maximum, or the scale, straight after the grade.
    column = sheet.column("Maximum Grade", "Scale")
    column = index + 1 if column is None and sheet.column("Grade") is None else column
    rows = [person.row for person in sheet.people if person.row[column]]
    for row in rows:
        if parse_number(row[column]) != parse_number(rows[0][column]):
            raise UserError(
                f"{sheet.table.where(row)}: the maximum is {row[column]!r}, but "
                f"{rows[0][column]!r} on line {rows[0].line}. Download the worksheet again."
            )
    return (rows[0], rows[0][column]) if rows else (header, "")
