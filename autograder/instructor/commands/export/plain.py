"""The plain CSV: a row for each student and lab."""

import csv
import io

from autograder.instructor.platforms.sheets.text import as_text
from autograder.instructor.store.course import Lab
from autograder.instructor.store.marks import Standing, Status
from autograder.instructor.words import number


def plain_csv(labs: list[tuple[Lab, list[Standing]]]) -> bytes:
    """Only a final mark goes in `mark`, so that a blank is never taken for a zero."""
    headings = ["student", "name", "email", "lab", "status", "mark", "out_of", "so_far"]
    headings += ["extra_credit", "late_penalty", "late", "submitted_utc"]
    # With several labs, a column for each question would be nearly all blanks.
    questions = list(labs[0][0].points) if len(labs) == 1 else []
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*headings, *map(as_text, questions), "comments", "note", "held_back", "group"])
    for lab, standings in labs:
        writer.writerows(_row(lab, standing, questions) for standing in standings)
    # Excel needs the byte-order mark to read the file as UTF-8.
    return text.getvalue().encode("utf-8-sig", "replace")


def _row(lab: Lab, standing: Standing, questions: list[str]) -> list[str]:
    marks = {part.id: number(part.mark) for part in standing.parts if part.mark is not None}
    sums = (standing.total, standing.extra_credit, standing.penalty)
    comments = [f"{part.id}: {part.comment}" for part in standing.parts if part.comment]
    return [
        *map(as_text, (standing.student, standing.name, standing.email, lab.name)),
        standing.status,
        number(standing.total) if standing.status is Status.MARKED else "",
        number(standing.out_of),
        *(number(value) if standing.parts else "" for value in sums),
        "late" if standing.late else "",
        f"{standing.time:%Y-%m-%d %H:%M:%S}" if standing.time else "",
        *(marks.get(question, "") for question in questions),
        as_text(" / ".join(comments)),
        as_text(standing.cause),
        as_text(" / ".join(standing.reasons)),
        as_text(standing.record.group),
    ]
