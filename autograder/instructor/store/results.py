"""What grading found in one submission, beyond the marks, which live in nbgrader's gradebook."""

import os
from pathlib import Path
from typing import Literal

import msgspec

from autograder.checks.verdict import Verdict
from autograder.instructor.store import FORMAT, records
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.times import TIMESTAMP_FILE
from autograder.notebook.reading import grade_id
from rslab.files import file_digest, write_atomically

# Among a submission's files, but written by nbgrader's exchange and by a platform.
EXCHANGE_SECRET, RECEIPT = "submission_secret.txt", "receipt.log"


class Result(msgspec.Struct, frozen=True, kw_only=True):
    """The outcome of grading one student's submission of one lab."""

    student: str
    lab: str
    status: Literal["graded", "ungraded", "grader_fault"]
    cause: str = ""  # why there are no marks
    verdicts: dict[str, Verdict] = {}
    repairs: list[str] = []
    flags: list[str] = []  # for the instructor only
    not_enforced: list[str] = []


class Stored(msgspec.Struct, frozen=True, kw_only=True):
    """A result, with the digests that tell whether it still holds."""

    format: int = FORMAT
    result: Result
    submission: str
    notebook: str
    grader: str
    points: dict[str, float] = {}  # what each automatic part was worth


def load(course: Course, lab: Lab | str, student: str) -> Result | None:
    """Return the result for this submission, or None if it has not been graded as it now stands.

    After plain `nbgrader autograde`, the verdicts are read from the autograded notebook.
    """
    lab = course.lab(lab)
    stored = read(course, lab, student)
    if stored and stored.notebook != file_digest(course.autograded_notebook(lab, student)):
        stored = None
    work = submission_digest(course.submitted_dir(lab, student))
    return current(course, lab, student, stored, work)


def current(
    course: Course, lab: Lab, student: str, stored: Stored | None, work: str
) -> Result | None:
    """As `load`, given the submission's digest and the stored result of the autograded notebook."""
    if stored is None:
        return _from_notebook(course.autograded_notebook(lab, student), lab, student)
    if stored.points and stored.points != lab.exercises | lab.tests:
        return None
    return stored.result if stored.submission == work else None


def read(course: Course, lab: Lab, student: str) -> Stored | None:
    """Read the stored result, whether or not it still holds. Grading restores a damaged one."""
    return records.load(_path(course, lab, student), Stored, if_damaged=None)


def save(course: Course, lab: Lab, stored: Stored) -> None:
    write_atomically(_path(course, lab, stored.result.student), msgspec.json.encode(stored))


def submitted_files(folder: Path) -> list[Path]:
    """List the ordinary files of a submission. Links are never followed."""
    paths = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return sorted(
        path
        for path in paths
        if path.is_file() and not path.is_symlink() and path != folder / TIMESTAMP_FILE
    )


def submission_digest(folder: Path) -> str:
    """Digest what was handed in, but not when: lateness does not need the code run again."""
    files = [(p.relative_to(folder).as_posix(), file_digest(p)) for p in submitted_files(folder)]
    return records.digest(files, 64)


def _path(course: Course, lab: Lab, student: str) -> Path:
    return course.private / "results" / lab.name / f"{student}.json"


def _from_notebook(path: Path, lab: Lab, student: str) -> Result | None:
    from autograder.checks.display import VERDICT_MIME

    if not (notebook := records.load_notebook(path)):
        return None
    outputs = {grade_id(cell): cell.get("outputs", []) for cell in notebook["cells"]}
    verdicts = {}
    for exercise in lab.exercises:
        verdict = Verdict.error(exercise, "The test cell did not run to its end.")
        # The hidden check is shown last, and it is the one that gives the mark.
        for output in outputs.get(f"{exercise}_test", []):
            try:
                if output["output_type"] == "error":
                    verdict = Verdict.error(exercise, f"{output['ename']}: {output['evalue']}")
                elif VERDICT_MIME in output.get("data", {}):
                    verdict = msgspec.convert(output["data"][VERDICT_MIME], Verdict)
            except msgspec.ValidationError:
                continue  # student code shares that kernel, and can display anything
        verdicts[exercise] = verdict
    return Result(
        student=student,
        lab=lab.name,
        status="graded",
        verdicts=verdicts,
        not_enforced=["Graded by `nbgrader autograde`, which does not contain student code."],
    )
