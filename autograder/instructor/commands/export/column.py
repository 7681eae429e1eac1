"""Find a lab's column in a platform's sheet, with its maximum and its way of writing numbers."""

import re
from dataclasses import dataclass

from autograder.instructor import platforms
from autograder.instructor.platforms.sheets.people import ClassSheet
from autograder.instructor.platforms.sheets.table import Row, parse_number, tidy
from rslab.errors import UserError

_LAB_NUMBER = re.compile(r"(?<![a-z])lab[a-z]*[ _#-]*0*(\d+)", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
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
