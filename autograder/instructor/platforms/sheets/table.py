"""A delimited text file that can be written back with only the chosen cells changed.

The csv module forgets how each cell was quoted and each line ended, so cells are located here by
their position in the text instead.
"""

import codecs
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from autograder.instructor.platforms.sheets.workbook import Tab, read_tabs
from rslab.errors import UserError

MAX_BYTES = 20_000_000
DELIMITERS = ",;\t|"
HEADER_WITHIN = 30
FALLBACK_ENCODING = "cp1252"

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d\d?)?")
_LINE_END = re.compile(r"\r+\n|\r|\n")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\0\x1a]")
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def tidy(text: str) -> str:
    """Text as it looks: composed accents, single spaces, nothing invisible."""
    text = _INVISIBLE.sub("", text).encode("utf-8", "replace").decode("utf-8")
    return " ".join(unicodedata.normalize("NFC", text).split())


def parse_number(text: str) -> float | None:
    text = unicodedata.normalize("NFKC", text).replace("\u066b", ".")  # Arabic's decimal sign
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


@dataclass(frozen=True)
class TableCell:
    text: str
    start: int
    end: int
    quoted: bool
    raw: str
    """With the no-break spaces and direction marks that a platform expects to get back."""


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[TableCell, ...]

    def __getitem__(self, column: int | None) -> str:
        """A cell's text; empty for a column that the sheet or this row lacks."""
        return self.cells[column].text if column is not None and column < len(self.cells) else ""

    def raw(self, column: int) -> str:
        return self.cells[column].raw if column < len(self.cells) else ""

    @property
    def texts(self) -> list[str]:
        return [cell.text for cell in self.cells]


@dataclass(frozen=True)
class Table:
    path: Path
    header: Row
    rows: list[Row]
    delimiter: str
    encoding: str
    encoding_assumed: bool
    byte_order_mark: bytes
    text: str
    tab: Tab | None = None
    """The workbook's sheet that `text` was made from."""
    other_tabs: tuple[str, ...] = ()
    """The titles of further sheets that list students."""

    def where(self, row: Row) -> str:
        return f"{self.path.name}, line {row.line}"

    def with_column(self, column: int, values: dict[Row, str]) -> bytes:
        """The file's bytes, with these rows' cells in one column replaced by numbers."""
        pieces, position = [], 0
        for row in sorted(values, key=lambda row: row.line):
            value = values[row]
            cell = row.cells[min(column, len(row.cells) - 1)]
            if cell.quoted or self.delimiter in value:
                value = f'"{value}"'
            missing = column + 1 - len(row.cells)
            if missing > 0:
                pieces += [self.text[position : cell.end], self.delimiter * missing, value]
            else:
                pieces += [self.text[position : cell.start], value]
            position = cell.end
        pieces.append(self.text[position:])
        return self.byte_order_mark + "".join(pieces).encode(self.encoding, "surrogateescape")


HeaderTest = Callable[[Row, list[Row]], bool]


def read_table(
    path: Path,
    is_heading: Callable[[str], bool],
    encoding: str | None = None,
    heads: HeaderTest = lambda header, rows: False,
) -> Table:
    """Read a sheet from its header down.

    That is the early row that `heads` knows by the rows below it, or else the one with the most
    cells that `is_heading` knows.
    """
    data = _read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        tabs = [
            (tab, found)
            for tab in read_tabs(path, data)
            if (found := _find_header(path, tab.text, ",", is_heading, heads))
        ]
        if not tabs:
            raise _no_header(path)
        (tab, found), *others = tabs
        table = _table(path, tab.text, *found, (codecs.BOM_UTF8, "utf-8", False))
        return replace(table, tab=tab, other_tabs=tuple(other.title for other, _ in others))
    mark, encoding, assumed = _choose_encoding(data, encoding)
    try:
        text = data[len(mark) :].decode(encoding, "surrogateescape")
    except UnicodeError:
        raise UserError(f"{path.name} is not valid {encoding} text: export it again.") from None
    if not (found := _find_header(path, text, DELIMITERS, is_heading, heads)):
        raise _no_header(path)
    return _table(path, text, *found, (mark, encoding, assumed))


def _table(
    path: Path, text: str, delimiter: str, header: Row, coding: tuple[bytes, str, bool]
) -> Table:
    mark, encoding, assumed = coding
    rows = [
        row for row in _split(path, text, delimiter) if row.line > header.line and any(row.texts)
    ]
    table = Table(path, header, rows, delimiter, encoding, assumed, mark, text)
    for row in rows:
        if any(row.texts[len(header.cells) :]):
            raise UserError(
                f"{table.where(row)} has {len(row.cells)} cells but the header has "
                f"{len(header.cells)}: put double quotes round any cell holding {delimiter!r}."
            )
    return table


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from None
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise UserError(
            f"{path.name} is a workbook of the old kind, or has a password: save it as CSV, or as "
            "an .xlsx with none."
        )
    if len(data) > MAX_BYTES:
        raise UserError(f"{path.name} is over {MAX_BYTES // 10**6} MB, too large for a class list.")
    return data


def _choose_encoding(data: bytes, given: str | None) -> tuple[bytes, str, bool]:
    """The byte-order mark, the encoding, and whether that is only an assumption."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return mark, encoding, False
    start = data[:400]
    if start.count(0) > len(start) // 8:
        little_endian = start[1::2].count(0) > start[::2].count(0)
        return b"", "utf-16-le" if little_endian else "utf-16-be", False
    # One stray byte does not make a file of UTF-8 into a code page.
    as_utf8 = data.decode("utf-8", "replace")
    bad = as_utf8.count("\ufffd") - data.count("\ufffd".encode())
    good = len(re.findall("[^\0-\x7f]", as_utf8)) - bad
    if bad and (given or good <= bad):
        return b"", given or FALLBACK_ENCODING, given is None
    return b"", "utf-8", False


def _find_header(
    path: Path, text: str, delimiters: str, is_heading: Callable[[str], bool], heads: HeaderTest
) -> tuple[str, Row] | None:
    candidates = []
    for delimiter in delimiters:
        rows: list[Row] = []
        with suppress(UserError):  # Quotes look unbalanced under the wrong delimiter.
            rows.extend(islice(_split(path, text, delimiter), 2 * HEADER_WITHIN))
        for i, row in enumerate(rows[:HEADER_WITHIN]):
            below = [one for one in rows[i + 1 :] if any(one.texts)]
            evidence = bool(row[0]) and heads(row, below), sum(map(is_heading, row.texts))
            if any(evidence):
                candidates.append(((evidence, -row.line, len(row.cells)), delimiter, row))
    return max(candidates, key=lambda candidate: candidate[0])[1:] if candidates else None


def _no_header(path: Path) -> UserError:
    return UserError(
        f"{path.name} has no header that identifies students: use the file as the platform "
        "exported it, with every column in its place, or head a column 'id', 'username', 'email' "
        "or 'name'."
    )


def _split(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    pattern = re.compile(
        rf'[ \xa0]*"(?P<quoted>(?:[^"]++|"")*+)"[ \xa0]*(?=[{delimiter}\r\n\x1a]|\Z)\x1a?'
        rf'|(?P<bare>(?![ \xa0]*")[^{delimiter}\r\n]*)'
    )
    position, line = 0, 1
    while position < len(text):
        row_start, cells = position, []
        while True:
            match = pattern.match(text, position)
            if match is None:
                raise UserError(
                    f"{path.name}, line {line}: a double quote is not closed at the end of its "
                    "cell. Mend that line, or export the file again."
                )
            quoted = match["quoted"] is not None
            content = match["quoted"].replace('""', '"') if quoted else match["bare"]
            raw = content.strip(" \t\xa0\ufeff")
            cells.append(TableCell(tidy(content), match.start(), match.end(), quoted, raw))
            position = match.end()
            if not text.startswith(delimiter, position):
                break
            position += 1
        if line_end := _LINE_END.match(text, position):
            position = line_end.end()
        yield Row(line, tuple(cells))
        line += len(_LINE_END.findall(text, row_start, position))


def as_text(text: str) -> str:
    """Text that no spreadsheet takes for a formula, even one that splits lines at semicolons."""
    pieces = " ".join(text.split()).split(";")
    risky = (piece.lstrip(' "').startswith(_FORMULA_STARTS) for piece in pieces)
    return ";".join("'" * quote + piece for quote, piece in zip(risky, pieces, strict=True))
