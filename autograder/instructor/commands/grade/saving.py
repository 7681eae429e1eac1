"""Everything that a run leaves behind, written in an order that can be cut short anywhere.

The gradebook comes first, then the notebook, then the result. Only a result that agrees with the
other two, and with the submission, spares that submission the next run.
"""

import base64
import contextlib
import json
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from nbformat import NotebookNode, from_dict
from nbgrader import utils

from autograder.checks.display import bundle
from autograder.checks.running import UNSEEN_HTML
from autograder.instructor.commands.grade.summary import MovedMarks
from autograder.instructor.repair.other_files import copy_name
from autograder.instructor.sandbox.jobs import Outcome, fault
from autograder.instructor.store import mark_inputs, results
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.gradebook import AutomaticMarks, LabBook
from autograder.instructor.store.marks import standings
from autograder.instructor.store.results import Result, Stored
from autograder.instructor.store.times import TIMESTAMP_FILE
from autograder.instructor.words import encodable
from autograder.notebook.reading import grade_id
from autograder.notebook.running import is_undecided
from rslab.files import file_digest, write_atomically

_PNG = b"\x89PNG"


@dataclass
class Submission:
    """One student's folder, and what has been read from it so far."""

    student: str
    folder: Path
    digest: str
    timestamp: datetime | None = None
    notebook: NotebookNode = field(default_factory=NotebookNode)
    repairs: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)


class ResultWriter:
    """Saves graded submissions, and tells which of them need no grading."""

    def __init__(self, course: Course, lab: Lab, lab_book: LabBook, grader: str) -> None:
        self._course, self._lab, self._lab_book, self._grader = course, lab, lab_book, grader
        self._scores = lab_book.auto_scores()
        self._mode = 0o664 if course.coursedir.groupshared else 0o444  # as nbgrader's
        self._moves = MovedMarks(course, lab)

    def current(self, submission: Submission) -> Result | None:
        """Return the stored result, if grading again could only repeat it."""
        student = submission.student
        stored = results.read(self._course, self._lab, student)
        if stored is None or stored.result.status != "graded":
            return None
        notebook = file_digest(self._course.autograded_notebook(self._lab, submission.student))
        now = submission.digest, notebook, self._grader
        if (stored.submission, stored.notebook, stored.grader) != now:
            return None
        scores, verdicts = self._scores.get(student, {}), stored.result.verdicts
        agree = all(
            name in verdicts
            and scores.get(self._lab.cell_name(name)) == verdicts[name].points(out_of)
            for name, out_of in (self._lab.exercises | self._lab.tests).items()
        )
        return stored.result if agree else None

    def save(self, batch: list[tuple[Submission, Outcome]]) -> list[Result]:
        outcomes, entries = [], []
        # What the marks by hand were given for must be on record before it is replaced.
        self.review([s.student for s, _ in batch if s.student in self._scores])
        for submission, outcome in batch:
            if outcome.status == "graded":
                try:
                    entries.append(self._entry(submission, outcome))
                except Exception as error:  # one odd notebook must not hold up the class
                    outcome = fault(error)
            outcomes.append((submission, outcome))
        self._lab_book.record(entries)
        for submission, outcome in outcomes:
            if outcome.status == "graded":
                path = self._course.autograded_notebook(self._lab, submission.student)
                write_notebook(path, submission.notebook, submission.folder, self._mode)
        saved = [self._save_result(submission, outcome) for submission, outcome in outcomes]
        graded = [entry.student for entry in entries]
        self.review([result.student for result in saved], just_graded=graded)
        return saved

    def review(self, students: list[str], *, just_graded: Collection[str] = ()) -> None:
        """Bring late penalties up to date, and send back marks by hand whose answer has changed."""
        if students:
            standings(self._course, self._lab, students, just_graded=set(just_graded))

    def _entry(self, submission: Submission, outcome: Outcome) -> AutomaticMarks:
        student, notebook = submission.student, submission.notebook
        fill_in(notebook, self._lab, outcome)
        entry = entry_for(student, submission.timestamp, notebook)
        before = self._scores.get(student)
        seen = mark_inputs.load(self._course, self._lab, student)
        if before and seen.submission == submission.digest:
            self._moves.note(seen, before, entry, outcome.verdicts)
        return entry

    def _save_result(self, submission: Submission, outcome: Outcome) -> Result:
        cause = outcome.cause
        earlier = self._scores.get(submission.student, {}).values()
        if outcome.status != "graded" and any(score is not None for score in earlier):
            cause += " The gradebook keeps the marks from an earlier grading."
        result = Result(
            student=submission.student,
            lab=self._lab.name,
            status=outcome.status,
            cause=encodable(cause),
            verdicts=outcome.verdicts,
            repairs=[*map(encodable, submission.repairs), *outcome.notes],
            flags=submission.flags + outcome.flags,
            not_enforced=outcome.not_enforced,
        )
        # A fault under --force is no reason to forget a good result.
        if outcome.status != "grader_fault" or self.current(submission) is None:
            results.save(self._course, self._lab, self._stored(submission, result))
        return result

    def _stored(self, submission: Submission, result: Result) -> Stored:
        return Stored(
            result=result,
            submission=submission.digest,
            notebook=file_digest(self._course.autograded_notebook(self._lab, submission.student)),
            grader=self._grader,
            points=self._lab.exercises | self._lab.tests,
        )


def fill_in(notebook: NotebookNode, lab: Lab, outcome: Outcome) -> None:
    """Give the test cells their verdicts, and the other cells their output as text and pictures.

    No hidden test is put back, so that nbgrader's own feedback cannot show one either.
    """
    parts = {lab.cell_name(name): name for name in [*lab.exercises, *lab.tests]}
    count = 0
    for index, cell in enumerate(notebook.cells):
        if cell.cell_type != "code":
            continue
        count += 1
        if part := parts.get(grade_id(cell)):
            outputs = _marked(part, lab, outcome, count)
            if is_undecided(outcome.verdicts[part]):
                cell.metadata["rslab"] = NotebookNode(undecided=True)
        else:
            outputs = _shown(cell, outcome.outputs.get(index), outcome.pictures.get(index, []))
        cell.outputs = from_dict(outputs)
        cell.execution_count = count


def _marked(part: str, lab: Lab, outcome: Outcome, count: int) -> list[dict[str, Any]]:
    verdict, out_of = outcome.verdicts[part], lab.points[part]
    where = [_stream(outcome.failures[part])] if part in outcome.failures else []
    points = {"text/plain": repr(verdict.points(out_of)), "text/html": UNSEEN_HTML}
    return [
        _output("display_data", data=bundle(verdict, out_of, picture=False)),
        *where,
        _output("execute_result", data=points, execution_count=count),
    ]


def _shown(cell: NotebookNode, text: str | None, pictures: list[bytes]) -> list[dict[str, Any]]:
    """What the cell gave just now, unless the output that the student saved is the evidence."""
    fresh = [_stream(text)] if text else []
    fresh += [
        _output("display_data", data={"image/png": base64.b64encode(picture).decode()})
        for picture in pictures
        if picture.startswith(_PNG)
    ]
    saved = cell.outputs
    if not utils.is_solution(cell):
        return saved or fresh
    drawn = [out for out in saved if any(k.startswith("image/") for k in out.get("data", ()))]
    return fresh + ([] if pictures else drawn)


def entry_for(student: str, timestamp: datetime | None, notebook: NotebookNode) -> AutomaticMarks:
    """Read the marks by nbgrader's own rules, so that the notebook and the gradebook agree."""
    graded = [cell for cell in notebook.cells if utils.is_grade(cell)]
    answers = [cell for cell in notebook.cells if utils.is_solution(cell)]
    return AutomaticMarks(
        student,
        timestamp,
        scores={grade_id(cell): _score(cell) for cell in graded},
        comments={grade_id(cell): "No response." for cell in answers if _untouched(cell)},
    )


def write_notebook(path: Path, notebook: NotebookNode, submitted: Path, mode: int) -> None:
    """Write the notebook, its timestamp, and the files that it links to for a marker."""
    for number, name in enumerate(notebook.metadata.get("rslab", {}).get("files", [])):
        with contextlib.suppress(OSError):  # an awkward file must not hold up the class
            data = (submitted / name).read_bytes()
            write_atomically(path.parent / copy_name(number, name), data, mode)
    if (timestamp := submitted / TIMESTAMP_FILE).is_file():
        write_atomically(path.parent / TIMESTAMP_FILE, timestamp.read_bytes(), mode)
    # Without indentation `json` uses its C encoder, and pictures make these files long.
    write_atomically(path, json.dumps(notebook, sort_keys=True).encode() + b"\n", mode)


def _score(cell: NotebookNode) -> float | None:
    undecided = cell.metadata.get("rslab", {}).get("undecided")
    return None if undecided else utils.determine_grade(cell)[0]


def _stream(text: str) -> dict[str, Any]:
    return {"output_type": "stream", "name": "stdout", "text": text}


def _output(kind: str, **fields: Any) -> dict[str, Any]:
    return {"output_type": kind, "metadata": {}, **fields}


def _untouched(cell: NotebookNode) -> bool:
    return cell.metadata.nbgrader.get("checksum") == utils.compute_checksum(cell)
