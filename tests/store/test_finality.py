"""A term's worth of commands in any order, against a model that remembers everything.

All is real but the running of code, for which the word "right" in an answer stands in.
For a longer search: FINALITY_EXAMPLES=300 pytest tests/store/test_finality.py
"""

import contextlib
import copy
import csv
import io
import json
import os
import shutil
import tempfile
from concurrent.futures import Future
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import msgspec
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from autograder.checks.verdict import Finding, Verdict
from autograder.instructor.commands import collect, due, export, grade, release
from autograder.instructor.commands.grade import engine
from autograder.instructor.commands.release import verify
from autograder.instructor.sandbox.jobs import Job, Outcome
from autograder.instructor.store import collected
from autograder.instructor.store.course import Course
from autograder.instructor.store.marks import orphans, standings
from tests.release import tiny
from tests.release.tiny import NAME

CODE, ESSAY = "best_gamma_rate", "written_why"
CELLS = {CODE: f"{CODE}_test", ESSAY: ESSAY}
START = datetime(2030, 3, 1, 12)
HALF_OFF = """
from nbgrader.plugins import LateSubmissionPlugin

class HalfOff(LateSubmissionPlugin):
    def late_submission_penalty(self, student_id, score, total_seconds_late):
        return score / 2

c.AssignLatePenalties.plugin_class = HalfOff
"""


def pretend_to_run(job, needed="right"):
    program = " ".join(source for _, source in msgspec.msgpack.decode(job, type=Job).program)
    wrong = Verdict(CODE, 0.0, "failed", [Finding("values", "It gives 0 where 1 is right.")])
    verdict = Verdict(CODE, 1.0, "passed") if needed in program else wrong
    future = Future()
    future.set_result(msgspec.msgpack.encode(Outcome(verdicts={CODE: verdict})))
    return future


@pytest.fixture
def pool(monkeypatch):
    pool = SimpleNamespace(size=1, submit=pretend_to_run)
    monkeypatch.setattr(engine, "_workers", lambda *_: contextlib.nullcontext(pool))
    monkeypatch.setattr(verify, "faults_on_running", lambda *_: [])
    return pool


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    course = tiny.tiny_course(tmp_path_factory.mktemp("template"))
    with open(course.root / "nbgrader_config.py", "a") as config:
        config.write(HALF_OFF)
    return course.root


@dataclass(frozen=True)
class Paper:
    wording: str = "why?"
    points: float = 3
    solution: int = 0


@dataclass
class Student:
    work: dict
    time: datetime
    graded: dict | None = None
    graded_on: int | None = None  # the solution at that time
    until: datetime | None = None
    by_hand: dict = field(default_factory=dict)  # each mark, with all that it was given for


class Term:
    """Does things to a real course, as an instructor would."""

    def __init__(self, template, folder):
        self.folder, self.uploads = Path(folder), 0
        self.root = shutil.copytree(template, self.folder / "course")
        self.blank = self.course.lab(NAME).released

    @property
    def course(self):
        return Course(self.root)

    def hand_in(self, student, work, time, files=None):
        notebook = copy.deepcopy(self.blank)
        cells = {cell.id: cell for cell in notebook.cells}
        cells[CODE].source = f"def {CODE}(alpha):\n    return {work[CODE]!r}"
        cells["essay"].source = work[ESSAY] or cells["essay"].source
        self.uploads += 1
        notebook.metadata["saved"] = self.uploads
        download = self.folder / f"download{self.uploads}"
        download.mkdir()
        stem = f"Lab_{student}_attempt_{time:%Y-%m-%d-%H-%M-%S}"
        (download / f"{stem}.txt").write_text(f"Name: A Student ({student})\nDate: {time}\n")
        for name, text in ({f"{NAME}.ipynb": json.dumps(notebook)} | (files or {})).items():
            (download / f"{stem}_{name}").write_text(text)
        assert collect.run(self.course, NAME, download, timezone="UTC") == 0

    def grade(self, **options):
        assert grade.run(self.course, NAME, **options) == 0

    def mark(self, student, part, mark, extra=None):
        """What the formgrader does."""
        with self.course.gradebook() as book:
            row = book.find_grade(CELLS[part], NAME, NAME, student)
            row.manual_score, row.extra_credit, row.needs_manual_grade = mark, extra, False
            book.db.commit()

    def edit(self, version):
        source = tiny.notebook()
        cells = {cell.id: cell for cell in source.cells}
        cells["question"].source = f"### Written question 0.A: {version.wording}"
        cells["essay"].metadata.nbgrader.points = version.points
        cells[CODE].source = cells[CODE].source.replace(
            "0 * len", f"0{'0' * version.solution} * len"
        )
        tiny.write(self.course, source)

    def release(self, **options):
        assert release.run(self.course, [self.course.lab(NAME)], **options) == 0

    def export(self):
        assert export.run(self.course, lab=NAME) == 0
        text = (self.root / "exports" / f"{NAME}.csv").read_text("utf-8-sig")
        return {row["student"]: row for row in csv.DictReader(io.StringIO(text))}


names = st.sampled_from(["ann", "bob"])
works = st.fixed_dictionaries(
    {CODE: st.sampled_from(["right", "wrong"]), ESSAY: st.sampled_from(["", "Thus.", "Hence."])}
)
days = st.sampled_from([-5, 1, 40]).map(lambda day: START + timedelta(days=day))


class Machine(RuleBasedStateMachine):
    def __init__(self, template):
        super().__init__()
        self.scratch = tempfile.TemporaryDirectory()
        self.term = Term(template, self.scratch.name)
        self.students, self.clock, self.due = {}, START, None
        self.source = self.released = Paper()

    def teardown(self):
        try:
            if self.students:
                self.export()
        finally:
            self.scratch.cleanup()

    @initialize(work=works, mark=st.sampled_from([0, 2]), date=days)
    def begin_with_marked_work(self, work, mark, date):
        self.set_due_date(date)
        self.collect("ann", work, then_grade=True)
        self.mark_by_hand("ann", ESSAY, mark, None)

    @rule(name=names, work=works, then_grade=st.booleans())
    def collect(self, name, work, then_grade):
        self.clock += timedelta(days=1)
        self.term.hand_in(name, work, self.clock)
        student = self.students.setdefault(name, Student(work, self.clock))
        student.work, student.time, student.graded_on = work, self.clock, None
        if then_grade:
            self.grade(force=False)

    @rule(force=st.booleans())
    def grade(self, force):
        self.term.grade(force=force)
        for student in self.students.values():
            student.graded, student.graded_on = student.work, self.source.solution

    @rule(
        name=names,
        part=st.sampled_from([ESSAY, ESSAY, CODE]),
        mark=st.sampled_from([0, 1.5, 2, 4]),
        extra=st.sampled_from([None, None, 1]),
    )
    def mark_by_hand(self, name, part, mark, extra):
        if (student := self.students.get(name)) and student.graded:
            self.term.mark(name, part, mark, extra)
            student.by_hand[part] = mark, extra or 0, self.inputs(student, part)

    @rule(date=days)
    def set_due_date(self, date):
        if not any(student.until for student in self.students.values()):
            self.due = date
            due.run(self.term.course, NAME, f"{date:%Y-%m-%d %H:%M}", timezone="UTC")

    @precondition(lambda self: self.due)
    @rule(name=names, more=st.sampled_from([1, 60]))
    def extend(self, name, more):
        if student := self.students.get(name):
            student.until = self.due + timedelta(days=more)
            due.run(self.term.course, NAME, f"{student.until:%Y-%m-%d %H:%M}", student=name)

    @rule(
        change=st.sampled_from(
            [("wording", "why?"), ("wording", "why not?"), ("solution", 0), ("solution", 1)]
            + [("points", points) for points in (0, 1, 3, 5)]
        ),
        then_release=st.booleans(),
    )
    def edit(self, change, then_release):
        self.source = Paper(**vars(self.source) | dict([change]))
        self.term.edit(self.source)
        if then_release:
            self.release(keep_marks=False)

    @rule(keep_marks=st.booleans())
    def release(self, keep_marks):
        self.term.release(keep_marks=keep_marks)
        self.released = self.source
        for student in self.students.values():
            if keep_marks and self.released.points and ESSAY in student.by_hand:
                mark, extra, (answer, *_) = student.by_hand[ESSAY]
                student.by_hand[ESSAY] = mark, extra, (answer, *self.inputs(student, ESSAY)[1:])

    @rule()
    def export(self):
        rows = self.term.export()
        with self.term.course.gradebook() as book:
            for name, student in self.students.items():
                expected, row = self.final_mark(student), rows[name]
                assert (float(row["mark"]) if row["mark"] else None) == expected, (name, row)
                assert (row["status"] == "marked") == (expected is not None)
                assert expected is not None or row["held_back"], "held back without a reason"
                for part, (mark, extra, _) in student.by_hand.items():
                    held = book.find_grade(CELLS[part], NAME, NAME, name)
                    assert (held.manual_score, held.extra_credit or 0) == (mark, extra)
                if expected is not None and self.released.points:
                    theirs = book.find_submission(NAME, name)
                    assert theirs.score - (theirs.late_submission_penalty or 0) == expected

    def inputs(self, student, part):
        if part == CODE:
            return student.graded[part], "", 2
        return student.graded[part], self.released.wording, self.released.points

    def final_mark(self, student):
        if student.graded_on != self.source.solution:
            return None
        automatic = {CODE: 2 * (student.work[CODE] == "right"), ESSAY: 0}
        total = 0
        for part in CELLS:
            now = self.inputs(student, part)
            if part not in student.by_hand:
                if part == ESSAY and student.work[ESSAY] and now[2]:
                    return None
                total += automatic[part]
                continue
            mark, extra, then = student.by_hand[part]
            if then[2] > now[2] == 0 and not extra:
                continue
            if then != now or mark > now[2]:
                return None
            total += mark + extra
        return total / 2 if student.time > (student.until or self.due) else total


def test_an_exported_mark_is_the_models_or_is_held_back_with_a_reason(template, pool):
    examples = int(os.environ.get("FINALITY_EXAMPLES", "6"))
    chosen = settings(
        max_examples=examples,
        stateful_step_count=12,
        deadline=None,
        database=None,
        phases=[Phase.generate],  # shrinking would take minutes
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(lambda: Machine(template), settings=chosen)


@pytest.fixture
def marked(template, tmp_path, pool):
    term = Term(template, tmp_path)
    term.hand_in("ann", {CODE: "right", ESSAY: "See the photo."}, START, {"proof.png": "one"})
    term.grade()
    term.mark("ann", ESSAY, 3)
    assert term.export()["ann"]["mark"] == "5"
    return term


def test_the_same_words_about_another_picture_are_another_answer(marked):
    work = {CODE: "wrong", ESSAY: "See  the photo.\n"}
    for day, (picture, mark) in enumerate([("one", "3"), ("two", "")], 1):
        marked.hand_in("ann", work, START + timedelta(days=day), {"proof.png": picture})
        marked.grade()
        assert marked.export()["ann"]["mark"] == mark


def test_a_dropped_question_counts_for_nothing_and_can_come_back(marked, capsys):
    for points, mark, said in [
        (0, "2", "counts for nothing"),
        (5, "", "--keep-marks"),
        (3, "5", ""),
    ]:
        marked.edit(Paper(points=points))
        marked.release()
        assert said in capsys.readouterr().out
        assert marked.export()["ann"]["mark"] == mark


def test_a_renamed_lab_or_missing_work_is_spoken_of(marked, capsys):
    shutil.move(marked.root / "submitted" / "ann", marked.folder)
    [ann] = standings(marked.course, marked.course.lab(NAME))
    assert (ann.status, "is gone" in ann.reasons[0]) == ("not yet graded", True)

    assert not orphans(marked.course)
    new = (marked.root / "solutions" / NAME).rename(marked.root / "solutions" / "other")
    (new / f"{NAME}.ipynb").rename(new / "other.ipynb")
    release.run(marked.course, marked.course.labs())
    assert f"{NAME} has marks or work of 1 student" in capsys.readouterr().err


def test_a_time_is_followed_without_grading_and_never_guessed(marked):
    due.run(marked.course, NAME, "2030-03-02 12:00", timezone="UTC")
    path = marked.course.submitted_dir(NAME, "ann") / "timestamp.txt"
    for text, mark in [("2030-03-02 05:00 -0800", "2.5"), ("soon", ""), ("2030-03-02 11:00", "5")]:
        path.write_text(text)
        assert marked.export()["ann"]["mark"] == mark


@pytest.mark.parametrize("doubt", ["late", "time_unread"])
def test_work_that_may_be_late_is_not_given_an_earlier_attempts_time(marked, doubt):
    due.run(marked.course, NAME, "2030-03-02 12:00", timezone="UTC")
    collection = collected.load(marked.root, NAME)
    setattr(collection.students["ann"].current, doubt, True)
    collected.save(marked.root, NAME, collection)
    assert marked.export()["ann"]["mark"] == "5"
    (marked.course.submitted_dir(NAME, "ann") / "timestamp.txt").unlink()
    assert "may owe a late penalty" in marked.export()["ann"]["held_back"]


def test_a_mark_that_a_stricter_check_moves_is_listed_once_even_after_a_kill(
    marked, pool, monkeypatch, capsys
):
    pool.submit = lambda job: pretend_to_run(job, needed="perfect")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(
            engine.GradingSummary, "show", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt)
        )
        marked.grade(force=True)
    marked.grade()
    line = f"ann: {CODE} from 2 to 0. The checks or their settings changed. It gives 0 where 1"
    assert line in capsys.readouterr().out
    assert marked.export()["ann"]["mark"] == "3"

    pool.submit = pretend_to_run
    marked.hand_in("ann", {CODE: "right again", ESSAY: ""}, START + timedelta(days=1))
    marked.grade()
    assert "moved" not in capsys.readouterr().out
