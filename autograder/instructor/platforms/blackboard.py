"""Blackboard: a receipt beside each attempt, and usernames."""

import re
from collections.abc import Collection
from dataclasses import replace

from autograder.instructor.platforms.archive import DownloadedFile, Parts
from autograder.instructor.platforms.base import (
    Claim,
    Fields,
    Owner,
    Platform,
    UploadColumns,
    copied,
    shared_length,
)
from autograder.instructor.platforms.sheets.people import ClassSheet, bare, read_people, roles
from autograder.instructor.platforms.sheets.table import Table
from rslab.errors import UserError

_COLUMN = re.compile(r"(?!(weighted )?total \[|.*\[Total Pts: up to).*\| ?\d+", re.IGNORECASE)
_FORM = re.compile(
    r"|(Name|Assignment|Date Submitted|Current (Grade|Mark)|Original filename|Filename):.*"
    r"|(Submission Field|Comments|Files):|There (is|are) no student [a-z ]+ for this assignment\."
)
_DISPLAY = re.compile(r".*\[(?P<label>[^\]:]*):[^\]\d]*[\d.,]+ *(?P<kind>[^\]]*)\]")
_NOT_POINTS = re.compile(r"%|p(er|or|our|ro)[cz]ent|lett?(er|r)|buchstabe|text", re.IGNORECASE)


class Blackboard(Platform):
    name = "blackboard"
    pattern = re.compile(
        r"(?P<key>.+?)_attempt_(?P<time>\d{4}(?:-\d\d){5})(?:_(?P<file>.+)|(?P<receipt>\.txt))"
    )
    marks_upload = "in the Grade Centre, under Work Offline, Upload"

    def claim(self, entry: DownloadedFile, fields: Fields, below: Parts) -> Claim:
        claim = super().claim(entry, fields, below)
        # As .txt, the note of an attempt would be tried as a misnamed notebook.
        return replace(claim, file=("receipt.log",), receipt=True) if fields["receipt"] else claim

    def settle(self, claims: list[Claim], usernames: Collection[str]) -> list[Claim]:
        """Split the assignment's title from the username: "_" joins them, and both may hold it."""
        heads = {claim.owner.key for claim in claims}
        named: dict[str, tuple[str, str]] = {}
        for claim in claims:
            if claim.receipt and claim.entry.file:
                text = claim.entry.file.read_bytes()[:1000].decode("utf-8-sig", "replace")
                match = re.match(r"[^:\n]+: *(.*?) *\(([^()\n]+)\)\s*$", text, re.MULTILINE)
                if match and claim.owner.key.endswith("_" + match[2]):
                    named[claim.owner.key] = match[2], match[1]

        titles = {head.removesuffix(username) for head, (username, _) in named.items()}
        shared = min(heads, default="")[: shared_length(heads)]
        # Without a receipt, the title is the shortest that leaves a known username, or else all
        # that the names have in common.
        cuts = [match.end() for match in re.finditer("_", shared)] or [0]
        fitting = (cut for cut in cuts if any(head[cut:].casefold() in usernames for head in heads))
        titles = titles or {shared[: next(fitting, cuts[-1])]}

        def owner(head: str) -> Owner:
            title = max((title for title in titles if head.startswith(title)), key=len, default="")
            username, name = named.get(head, (head.removeprefix(title), ""))
            return Owner(self.name, username, name, is_login=True)

        # A receipt changes with each attempt, and is work only if the student typed into the form.
        with_files = {(claim.owner.key, claim.stamp) for claim in claims if not claim.receipt}
        return [
            replace(claim, owner=owner(claim.owner.key))
            for claim in claims
            if not (
                claim.receipt and (claim.owner.key, claim.stamp) in with_files and _is_bare(claim)
            )
        ]

    def wrote(self, table: Table) -> bool:
        texts = table.header.texts
        return "username" in map(bare, texts) and any(re.search(r"\| ?\d+$", t) for t in texts)

    def sheet(self, table: Table) -> ClassSheet:
        people = read_people(table, by_login=True)
        return ClassSheet(table, self.name, [one for one in people if one.ids or one.participant])

    def mark_columns(self, sheet: ClassSheet) -> list[int]:
        return [i for i, text in enumerate(sheet.table.header.texts) if _COLUMN.fullmatch(text)]

    def check_column(self, sheet: ClassSheet, column: int) -> str:
        heading = sheet.table.header[column]
        display = _DISPLAY.match(heading)
        if not display or display["kind"].casefold() in ("", "score", "points"):
            return ""
        if display["label"].casefold().startswith("total p") or _NOT_POINTS.search(display["kind"]):
            raise UserError(
                f"{sheet.table.where(sheet.table.header)}: {heading!r} shows {display['kind']}, "
                "not points, so Blackboard could misread a mark. Set the column's Primary Display "
                "to Score, and download the sheet again."
            )
        return f"Check that {display['kind']!r} in {heading!r} means a score in points."

    def upload_columns(self, sheet: ClassSheet, column: int) -> UploadColumns:
        found = roles(sheet.table)
        return copied(sheet, [*sorted(found["last"] + found["first"] + found["login"]), column])


def _is_bare(receipt: Claim) -> bool:
    file = receipt.entry.file
    lines = file.read_bytes().decode("utf-8-sig", "replace").splitlines() if file else ["?"]
    return all(_FORM.fullmatch(line.strip()) for line in lines)


PLATFORM = Blackboard()
