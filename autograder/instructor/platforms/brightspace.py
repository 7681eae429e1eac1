"""Brightspace: a folder for each attempt, named by a number that its sheet lacks."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from autograder.instructor.platforms.base import (
    COLLECT_AGAIN,
    Claim,
    NoAddress,
    Platform,
    UploadColumns,
    copied,
)
from autograder.instructor.platforms.sheets.people import ClassSheet, bare
from autograder.instructor.platforms.sheets.table import Row, Table
from autograder.instructor.store.collected import StudentRecord
from rslab.errors import UserError

_END = "End-of-Line Indicator"
_POINTS = re.compile(r".* Points Grade( <.*>)?", re.IGNORECASE)
_MAXIMUM = re.compile(r"<[^<]*?Max ?Points: ?([^ >]*)", re.IGNORECASE)
_NOT_POINTS = re.compile(
    r".*(Weighted Grade|Scheme Symbol|Text Grade|Grade Symbol|Numerator|Denominator)( <.*>)?"
    r"|.*<(Text|SelectBox|PassFail|Pass/Fail|Formula|Calculated)\b.*>",
    re.IGNORECASE,
)


class Brightspace(Platform):
    name = "brightspace"
    pattern = re.compile(
        r"(?P<key>\d+-\d+) - (?P<name>.+?) - (?P<time>(?:(?! - ).)*?\d{4}.*?)(?: - (?P<file>.+))?"
    )
    own_file = ("index.html", "it is Brightspace's own list, with any students' comments")
    keys_in_sheet = False
    marks_upload = "in Grades, under Enter Grades, Import"
    feedback_upload = "in the assignment's submissions, under Add Feedback Files"

    def settle(self, claims: list[Claim], usernames: Collection[str]) -> list[Claim]:
        """Take the first number for the user's, unless it turns out to be shared."""
        names = defaultdict(set)
        for claim in claims:
            names[claim.owner.key.partition("-")[0]].add(claim.owner.name)
        if any(len(shared) > 1 for shared in names.values()):
            return [replace(claim, owner=replace(claim.owner, lasting=False)) for claim in claims]
        return [
            replace(claim, owner=replace(claim.owner, key=claim.owner.key.partition("-")[0]))
            for claim in claims
        ]

    def wrote(self, table: Table) -> bool:
        texts = table.header.texts
        return bare(_END) in map(bare, texts) or any(map(_MAXIMUM.search, texts))

    def mark_columns(self, sheet: ClassSheet) -> list[int]:
        texts = sheet.table.header.texts
        found = [
            i
            for i, text in enumerate(texts)
            if (_POINTS.fullmatch(text) or _MAXIMUM.search(text))
            and not _NOT_POINTS.fullmatch(text)
        ]
        return found or super().mark_columns(sheet)

    def check_column(self, sheet: ClassSheet, column: int) -> str:
        header = sheet.table.header
        if _NOT_POINTS.fullmatch(header[column]) or column == sheet.column(_END):
            raise UserError(
                f"{sheet.table.where(header)}: {header[column]!r} does not take points. Export a "
                "numeric grade item, with Points grade ticked."
            )
        if sheet.column("OrgDefinedId", "Username") is None:
            return "Brightspace imports only by OrgDefinedId or Username: export one of them."
        return ""

    def maximum(self, sheet: ClassSheet, column: int) -> tuple[Row, str]:
        match = _MAXIMUM.search(sheet.table.header[column])
        return sheet.table.header, match[1] if match else ""

    def upload_columns(self, sheet: ClassSheet, column: int) -> UploadColumns:
        keys = [i for name in ("OrgDefinedId", "Username") if (i := sheet.column(name)) is not None]
        return [*copied(sheet, [*(keys or sorted(sheet.identifying)), column]), (_END, "#")]

    def feedback_name(self, record: StudentRecord, folder: Path, stem: str) -> str:
        address = record.addresses.get(self.name, "")
        if not (match := self.pattern.fullmatch(address)):
            raise NoAddress(COLLECT_AGAIN)
        if match["file"]:  # A download without folders.
            return f"{address[: match.start('file')]}{stem}.html"
        return f"{address}/{stem}.html"


PLATFORM = Brightspace()
