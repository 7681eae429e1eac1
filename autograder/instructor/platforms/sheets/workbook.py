"""An Excel workbook, read as the CSV that it shows, and written back with values only."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from rslab.errors import UserError

MAX_UNPACKED = 50_000_000
_EXACT_DIGITS = 15


@dataclass(frozen=True)
class Tab:
    """One visible sheet of a workbook. Each line of `text` is the row of that number."""

    path: Path
    workbook: bytes
    title: str
    text: str

    def with_column(self, column: int, marks: dict[int, float]) -> bytes:
        """The workbook with marks in these rows, and each formula replaced by its value."""
        saved = io.BytesIO()
        with _opened(self.path, self.workbook, data_only=True) as book:
            for line, mark in marks.items():
                cell = book[self.title].cell(line, column + 1)
                cell.value, cell.number_format = mark, "General"
            book.save(saved)
        return saved.getvalue()


def read_tabs(path: Path, data: bytes) -> list[Tab]:
    """The visible sheets, with first the one that the workbook opens at."""
    with (
        _opened(path, data, read_only=True, data_only=True) as values,
        _opened(path, data, read_only=True) as formulas,
    ):
        visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
        visible.sort(key=lambda sheet: sheet is not values.active)
        return [Tab(path, data, one.title, _as_csv(one, formulas[one.title])) for one in visible]


@contextmanager
def _opened(path: Path, data: bytes, **options: bool) -> Iterator[Any]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(info.file_size for info in archive.infolist()) > MAX_UNPACKED:
                raise UserError(f"{path.name} is too large for a class list: save it as CSV.")
        with warnings.catch_warnings(action="ignore"):  # of features that openpyxl passes over
            yield openpyxl.load_workbook(io.BytesIO(data), keep_links=False, **options)
    except UserError:
        raise
    except Exception:  # A damaged workbook can fail in any of openpyxl's parsers.
        raise UserError(
            f"{path.name} is not a whole .xlsx workbook: export it again, or save it as CSV."
        ) from None


def _as_csv(values: Any, formulas: Any) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # Some programs state them wrongly.
    for row, typed in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        # A formula that was never worked out has no value, and must not pass for a blank.
        cells = (
            formula if cell.value is None and cell.data_type == "n" else cell
            for cell, formula in zip(row, typed, strict=True)
        )
        writer.writerow(re.sub("[\r\n]+", "\u2028", _shown(cell)) for cell in cells)
    return text.getvalue().rstrip(",\n")


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):
        has_clock = "h" in cell.number_format.casefold() or value.hour or value.minute
        return f"{value:%Y-%m-%d %H:%M:%S}" if has_clock else f"{value:%Y-%m-%d}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if "%" in cell.number_format:
        return f"{100 * value:g}%"
    if abs(value) >= 10**_EXACT_DIGITS:
        return f"{value:.5E}"  # Excel has dropped digits, so it is no longer an id.
    if value == int(value):
        padded = re.fullmatch("0+", cell.number_format)
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return f"{value:.{_EXACT_DIGITS}g}"
