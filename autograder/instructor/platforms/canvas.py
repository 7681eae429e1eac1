"""Canvas: a flat download with user and attachment ids, and no times."""

import re
from dataclasses import replace
from pathlib import Path

from autograder.instructor.platforms.archive import DownloadedFile, Parts
from autograder.instructor.platforms.base import (
    COLLECT_AGAIN,
    Claim,
    Fields,
    NoAddress,
    Owner,
    Platform,
    UploadColumns,
)
from autograder.instructor.platforms.sheets.people import (
    ClassSheet,
    bare,
    name_key,
    read_people,
    roles,
)
from autograder.instructor.platforms.sheets.table import Row, Table
from autograder.instructor.store.collected import StudentRecord


class Canvas(Platform):
    name = "canvas"
    pattern = re.compile(
        r"(?P<label>(?:(?:LATE_)?anon_(?:LATE_)?(?P<anonymous>[A-Za-z0-9]+)(?:_LATE)?"
        r"|(?P<name>.*?)_(?:LATE_|late_)?(?P<key>\d+))"
        r"_(?:(?P<sequence>\d+)_|(?=(?:text|link)\.html$)))(?P<file>.+)"
    )
    group_under_member = wants_plain_csv = True
    marks_upload = "in Grades, under Import"
    feedback_upload = "on the assignment's page, under Re-Upload Submissions, once only"
    rank = 2

    def fields(self, part: str, is_file: bool) -> Fields | None:
        return super().fields(part, is_file) if is_file else None

    def claim(self, entry: DownloadedFile, fields: Fields, below: Parts) -> Claim:
        claim = super().claim(entry, fields, below)
        anonymous = Owner(self.name, fields["anonymous"], lasting=False)
        return replace(
            claim,
            owner=anonymous if anonymous.key else claim.owner,
            sequence=int(fields["sequence"]) if fields["sequence"] else None,
            late=bool(re.search(r"(^|_)LATE_|_late_\d", fields["label"])),
        )

    def wrote(self, table: Table) -> bool:
        present = set(map(bare, table.header.texts))
        by_section = "section" in present and present & {"student", "lastname"}
        return "id" in present and bool(by_section or present & {"sisuserid", "sisloginid"})

    def sheet(self, table: Table) -> ClassSheet:
        people = [one for one in read_people(table) if one.ids]
        test_student = "student test", "test student"
        return ClassSheet(
            table, self.name, [p for p in people if name_key(p.name) not in test_student]
        )

    def mark_columns(self, sheet: ClassSheet) -> list[int]:
        texts = sheet.table.header.texts
        return [i for i, text in enumerate(texts) if re.fullmatch(r".*[(（]\d+[)）]", text)]

    def maximum(self, sheet: ClassSheet, column: int) -> tuple[Row, str]:
        # The label "Points Possible" is translated, so the row is known by its numbers.
        students = {one.row for one in read_people(sheet.table) if one.ids}
        for row in reversed(sheet.table.rows[: sheet.table.rows.index(sheet.people[0].row)]):
            if row not in students and any(text[:1].isdigit() for text in row.texts):
                return row, row[column]
        return super().maximum(sheet, column)

    def upload_columns(self, sheet: ClassSheet, column: int) -> UploadColumns:
        """List the columns to upload. Canvas knows a header only by these, in this order."""
        found = roles(sheet.table)
        name = next(iter(found["name"] or found["last"]), "")
        columns: UploadColumns = [("Student", name)]
        for heading in ("ID", "SIS User ID", "SIS Login ID", "Section"):
            source = sheet.column(heading)
            columns.append((heading, "" if source is None else source))
        return [*columns, (sheet.table.header.raw(column), column)]

    def feedback_name(self, record: StudentRecord, folder: Path, stem: str) -> str:
        """Name the feedback as the student's own file, under which Canvas shows it."""
        fields = self.fields(record.addresses.get(self.name, ""), is_file=True)
        fields = fields or self._sole_upload(record, folder)
        if not fields["sequence"]:
            raise NoAddress("Canvas takes feedback only in place of a file that was uploaded")
        ending = re.search(r"\.(ipynb|html?|zip)$", fields["file"].casefold())
        if not ending:
            raise NoAddress(f"Canvas would show it as {fields['file']}, which would not open")
        who = f"anon_{fields['anonymous']}" if fields["anonymous"] else f"feedback_{fields['key']}"
        # A last word that begins with "link" would be passed over.
        return f"{who}_{fields['sequence']}_{stem.replace('_', '-')}{ending[0]}"

    def _sole_upload(self, record: StudentRecord, folder: Path) -> Fields:
        """Name a lone notebook from format 1's record, which has only the last attachment id."""
        attempt, key = record.current, record.keys.get(self.name, "")
        alone = all(path.suffix == ".ipynb" and path.is_file() for path in folder.iterdir())
        if not (attempt and attempt.sequence and alone and key.isdecimal()):
            raise NoAddress(COLLECT_AGAIN)
        return Fields(str, key=key, sequence=str(attempt.sequence), file=attempt.file)


PLATFORM = Canvas()
