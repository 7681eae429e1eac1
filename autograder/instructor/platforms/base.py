"""What a learning platform has to say about its download, its sheet and its uploads."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import takewhile
from pathlib import Path

from autograder.instructor.platforms.archive import DownloadedFile, Parts
from autograder.instructor.platforms.sheets.people import ClassSheet, Person, read_people
from autograder.instructor.platforms.sheets.table import Row, Table
from autograder.instructor.platforms.times import wall_clock
from autograder.instructor.store.collected import StudentRecord

Fields = defaultdict[str, str]
UploadColumns = list[tuple[str, int | str]]
"""Each heading of an upload file, with the sheet's column to copy or the text for every row."""
COLLECT_AGAIN = (
    "its name in the download was not noted; or collect that download again, which changes no mark"
)


@dataclass(frozen=True)
class Owner:
    """A student as the download knows them."""

    platform: str
    key: str
    name: str = ""
    lasting: bool = True
    """Whether `key` will be the same in the next lab."""
    is_login: bool = False


@dataclass(frozen=True)
class Claim:
    """One file, and whose attempt it belongs to."""

    entry: DownloadedFile
    owner: Owner
    file: Parts
    stamp: str = ""
    """The attempt's time as the platform wrote it."""
    time: datetime | None = None
    sequence: int | None = None
    late: bool = False
    receipt: bool = False
    address: str = ""
    """The file or folder of the download that the platform named."""
    note: str = ""


class NoAddress(Exception):
    """Why a platform's bulk upload cannot take somebody's feedback, as a clause."""


class Platform:
    """The defaults are those of a class list that no platform wrote."""

    name = ""
    pattern: re.Pattern[str]  # one part of a path in the download: key, name, time and file
    numbers_afresh = False  # a student's key holds for one assignment only
    keys_in_sheet = True  # its sheet has the key that its download gives a student
    group_under_member = False  # a group's files have the group's name, and one member's key
    skips_above_maximum = False
    wants_plain_csv = False  # its import takes UTF-8 with commas, however the sheet was saved
    marks_upload = ""  # where the upload file goes
    feedback_upload = ""  # where a zip of feedback goes; empty if there is no such place
    own_file = ("", "")  # a file of the platform's own in each download, and what it is
    rank = 1  # of two platforms that fit a download equally well, the lower is taken

    @property
    def title(self) -> str:
        return self.name.title()

    def fields(self, part: str, is_file: bool) -> Fields | None:
        match = self.pattern.fullmatch(part)
        return defaultdict(str, match.groupdict("")) if match else None

    def claim(self, entry: DownloadedFile, fields: Fields, below: Parts) -> Claim:
        owner = Owner(self.name, fields["key"], fields["name"].strip(), not self.numbers_afresh)
        file = tuple(filter(None, (fields["file"], *below))) or (entry.parts[-1],)
        return Claim(entry, owner, file, fields["time"], wall_clock(fields["time"]))

    def settle(self, claims: list[Claim], usernames: Collection[str]) -> list[Claim]:
        """Put right what only the whole download shows."""
        return claims

    def heads(self, header: Row, rows: list[Row]) -> bool:
        """Whether this is the header of its sheet, to go by the shape of the rows alone."""
        return False

    def wrote(self, table: Table) -> bool:
        return False

    def sheet(self, table: Table) -> ClassSheet:
        return ClassSheet(table, self.name, read_people(table))

    def mark_columns(self, sheet: ClassSheet) -> list[int]:
        """The columns that may take marks, as opposed to names and the platform's totals."""
        grade = sheet.column("Grade", "Mark", "Score")
        return [] if grade is None else [grade]

    def check_column(self, sheet: ClassSheet, column: int) -> str:
        """Stop if the column does not take points. Return any doubt that remains."""
        return ""

    def maximum(self, sheet: ClassSheet, column: int) -> tuple[Row, str]:
        """Where the sheet gives the column's maximum, and what it says; empty if it does not."""
        match = re.match(r".*\[[^\]:]*: ?([\d.,]+)", sheet.table.header[column])
        return sheet.table.header, match[1] if match else ""

    def time(self, sheet: ClassSheet, person: Person) -> str:
        """When the work was handed in, if the sheet says so."""
        return ""

    def is_locked(self, sheet: ClassSheet, person: Person) -> bool | None:
        """None if the sheet's answer cannot be read."""
        return False

    def upload_columns(self, sheet: ClassSheet, column: int) -> UploadColumns:
        """The least that the import needs. Any other column could undo a later change."""
        return copied(sheet, sorted({*sheet.identifying, column}))

    def feedback_name(self, record: StudentRecord, folder: Path, stem: str) -> str:
        """Where in the zip this feedback must be. Its ending says what kind of file to make."""
        raise NotImplementedError


def copied(sheet: ClassSheet, columns: Iterable[int]) -> UploadColumns:
    return [(sheet.table.header.raw(column), column) for column in columns]


def shared_length(sequences: Collection[Sequence[str]]) -> int:
    """How many items all the sequences begin with."""
    columns = zip(*sequences, strict=False)
    return len(list(takewhile(lambda column: len(set(column)) == 1, columns)))
