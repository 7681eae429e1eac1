"""The file to upload: the new marks, and what the platform needs to know whose they are.

A platform takes each cell of an upload as a change, so a whole sheet would undo everything that
was entered since it was downloaded.
"""

import csv
import io

from autograder.instructor import platforms
from autograder.instructor.platforms.sheets.people import ClassSheet, plain_id
from autograder.instructor.platforms.sheets.table import Row
from autograder.instructor.platforms.sheets.text import as_text
from autograder.instructor.words import number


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
