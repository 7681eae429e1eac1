"""Build small classes of synthetic submissions, and read back their marks."""

import copy
import json
import subprocess
import sys
import textwrap
import time

import nbformat
import psutil

from autograder.instructor.audit import bank

LAB = "lab05_envelopes"


def right(exercise):
    return bank.answers(exercise)[0].source


def wrong(exercise):
    return next(
        answer.source
        for answer in bank.answers(exercise)
        if answer.kind == "wrong" and answer.style in ("batch", "formula")
    )


def function(exercise, body):
    return f"def {exercise}(*args):\n" + textwrap.indent(textwrap.dedent(body).strip(), "    ")


def submit(course, student, answers=None, *, first=(), last=(), written=None, when=None):
    """Hand in right answers, except for `answers`, with extra cells before and after them."""
    lab = course.lab(LAB)
    notebook = copy.deepcopy(lab.released)
    sources = {name: right(name) for name in lab.exercises} | (answers or {})
    if written:
        sources |= dict.fromkeys(lab.written, written)
    ids = [cell.metadata.get("nbgrader", {}).get("grade_id") for cell in notebook.cells]
    for cell, grade_id in zip(notebook.cells, ids, strict=True):
        cell.source = sources.get(grade_id) or cell.source
    start = ids.index("setup") + 1
    notebook.cells[start:start] = map(nbformat.v4.new_code_cell, first)
    notebook.cells += map(nbformat.v4.new_code_cell, last)
    folder = course.root / "submitted" / student / LAB
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{LAB}.ipynb").write_text(json.dumps(notebook), encoding="utf-8")
    if when:
        (folder / "timestamp.txt").write_text(when, encoding="utf-8")
    return folder


def configure(course, *lines):
    """Add to nbgrader_config.py, and return the course as the next command would find it."""
    with open(course.root / "nbgrader_config.py", "a", encoding="utf-8") as config:
        config.write("\n" + "\n".join(lines) + "\n")
    return type(course)(course.root)


def gradebook(course):
    """All that grading puts in the gradebook, read through nbgrader's own interface."""
    with course.gradebook() as book:
        return {
            submission.student.id: {
                "timestamp": submission.timestamp,
                "penalty": notebook.late_submission_penalty,
                "auto": {grade.name: grade.auto_score for grade in notebook.grades},
                "to_mark": {grade.name for grade in notebook.grades if grade.needs_manual_grade},
                "comments": {comment.name: comment.comment for comment in notebook.comments},
            }
            for submission in book.assignment_submissions(LAB)
            for notebook in submission.notebooks
        }


def start_grading(course, *options, **popen):
    # A background job inherits an ignored SIGINT; one started from a terminal does not.
    program = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "from autograder.instructor.cli import main; sys.exit(main())"
    )
    return subprocess.Popen(
        [sys.executable, "-c", program, "grade", LAB, *options],
        cwd=course.root,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        **popen,
    )


def finished(course):
    return sorted(path.stem for path in (course.private / "results" / LAB).glob("*.json"))


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
