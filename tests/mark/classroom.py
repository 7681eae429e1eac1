"""A small graded class with every kind of part, made once and copied for each test."""

import asyncio
import atexit
import base64
import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import msgspec
import nbformat
from nbgrader import api
from sqlalchemy import select

from autograder.instructor.commands import grade
from autograder.instructor.commands.demo.damage import photograph
from autograder.instructor.commands.init import init_course
from autograder.instructor.commands.mark.server import Api, Request
from autograder.instructor.store.course import Course
from autograder.instructor.store.marks import standings
from tests.release import homework, tiny

LAB, WHY, RATE = tiny.NAME, "written_why", "best_gamma_rate"
MODEL = "The mean of the proposal is the target's."
RUBRIC = "**Rubric (3 points)**\n\n- 1.5: finds $1/\\alpha$.\n- 1: says why.\n- 0.5: checks it."
SCRIPTS = [
    "<script>window.ran = 1</script>",
    '<img src="nowhere.png" onerror="window.ran = 1">',
    "</pre></div></article><details open ontoggle='window.ran = 1'>",
    r"$\text{<img src=nowhere.png onerror=window.ran=1>} \href{javascript:window.ran=1}{x}$",
]
FILE_NAME = "eve <img src=nowhere.png onerror=window.ran=1>.png"
PAGE = b"<script>window.ran = 1</script>"
WRITTEN = {
    "ann": r"The rate is $1/\alpha$.",
    "bob": "The  rate is\n$1/\\alpha$. ",
    "cat": "See the photograph.",
    "dan": "See the photograph.",
    "eve": "\n\n".join(["It is p<Mq, or $\\frac{1}{2$.", *SCRIPTS]),
    "fay": None,
}


def source(rubric=RUBRIC, points=3):
    notebook = tiny.notebook()
    essay = notebook.cells[-1]
    essay.source = f"### BEGIN SOLUTION\n{MODEL}\n\n{rubric}\n### END SOLUTION"
    essay.metadata.nbgrader.points = points
    notebook.cells[2:2] = [
        nbformat.v4.new_code_cell("heights = [1, 2, 6]"),
        homework.answer("mean"),
        homework.asserts("is_three", 1, "", f"assert mean == 3, '{homework.SECRET}'"),
    ]
    notebook.cells += [homework.answer("sketch", grade=True, points=2), homework.task()]
    for place, cell in enumerate(notebook.cells):
        cell.id = f"cell{place}"
    return notebook


def hand_in(course, student, written):
    lab = course.lab(LAB)
    notebook = nbformat.read(lab.released_file, 4)
    right = student not in ("cat", "dan")
    typed = {
        WHY: written,
        RATE: f"def {RATE}(alpha):\n    return {'1 / alpha' if right else 'alpha'}  # {student}",
        "mean": f"mean = {3 if right else 2}",
        "sketch": "print(len(heights) * 7)" if student == "ann" else None,
    }
    for cell in notebook.cells:
        name = cell.metadata.get("nbgrader", {}).get("grade_id")
        cell.source = typed.get(name) or cell.source
        if (student, name) == ("cat", WHY):
            picture = base64.b64encode(photograph("1/α")).decode()
            cell.attachments = {"page.jpg": {"image/jpeg": picture}}
    folder = course.submitted_dir(lab, student)
    folder.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, folder / f"{LAB}.ipynb")
    return folder


@cache
def _template():
    home = tempfile.mkdtemp(prefix="rslab-test-")
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    course = init_course(Path(home, "course"), labs=[])
    tiny.release_unverified(course, source())
    folders = {student: hand_in(course, student, text) for student, text in WRITTEN.items()}
    (folders["dan"] / "dan.jpg").write_bytes(photograph("α"))
    (folders["eve"] / (FILE_NAME if os.name == "posix" else "eve.png")).write_bytes(PAGE)
    assert grade.run(course, LAB, jobs=1) == 0
    return course.root


def graded_course(tmp_path):
    return Course(shutil.copytree(_template(), tmp_path / "course"))


def recorded(course, cell=WHY, field="manual_score"):
    """Each student's entry, through nbgrader's own tables."""
    table = api.Comment if "comment" in field else api.Grade
    query = select(api.SubmittedAssignment.student_id, getattr(table, field)).select_from(table)
    query = query.join(table.cell).join(table.notebook).join(api.SubmittedNotebook.assignment)
    with course.gradebook() as book:
        rows = book.db.execute(query.where(api.BaseCell.name == cell)).all()
    return {name: value for name, value in rows if value is not None}


def in_formgrader(course, student, mark):
    with course.gradebook() as book:
        row = book.find_grade(WHY, LAB, LAB, student)
        row.manual_score, row.needs_manual_grade = mark, False
        book.db.commit()


def held(course, student):
    [standing] = standings(course, course.lab(LAB), [student])
    return next(part.held for part in standing.parts if part.id == WHY)


class Marker:
    """Makes the requests that a page makes."""

    def __init__(self, session, name):
        self._session, self._api, self._name = session, Api(session), name
        self._visits = 0

    def ask(self, action, **request):
        body = msgspec.convert({"marker": self._name, **request}, Request)
        self.status, reply = asyncio.run(self._api.reply(action, body))
        return msgspec.json.decode(msgspec.json.encode(reply, enc_hook=str))

    def open(self, student=None, question=WHY, move="waiting", **request):
        if student:
            aliases = {
                self._session.cohort.name(alias): alias for alias in self._session.cohort.students
            }
            request["answer"], move = aliases[student], "here"
        self.view = self.ask("open", question=question, move=move, **request)
        self._visits += 1
        return self.view

    @property
    def students(self):
        return {self._session.cohort.name(alias) for alias in self.view["state"]["members"]}

    def save(self, ticks=None, typed=None, **change):
        question = self.view["question"]
        if ticks is not None or typed is not None:
            lines = None if ticks is None else [question["lines"][int(n) - 1]["id"] for n in ticks]
            change["mark"] = {"lines": lines, "typed": typed}
        reply = self.ask(
            "save",
            question=question["id"],
            version=question["version"],
            answer=self.view["answer"]["id"],
            members=self.view["state"]["members"],
            visit=str(self._visits),
            change=change,
        )
        self.view |= reply
        return reply

    def revise(self, lines, **request):
        question = self.view["question"]
        return self.ask("revise", question=WHY, version=question["version"], lines=lines, **request)


@contextmanager
def serving(course, port=0):
    """The real command, and the address that it prints."""
    program = "import sys; from autograder.instructor.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "mark", LAB, "--no-browser", "--port", str(port)]
    server = subprocess.Popen(command, cwd=course.root, stdout=subprocess.PIPE, text=True)
    try:
        found = next(filter(None, (re.search(r"http://\S+", line) for line in server.stdout)))
        yield server, found[0]
    finally:
        server.kill()
        server.communicate()
