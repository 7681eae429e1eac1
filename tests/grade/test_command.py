"""`rslab-course grade` from end to end, read back through nbgrader."""

import contextlib
import io
import shutil
import sys
from datetime import datetime

import nbformat
import pytest
from nbgrader import nbgraderformat, utils

from autograder.instructor.commands import grade as command
from autograder.instructor.commands.grade import planning
from autograder.instructor.sandbox import worker
from autograder.instructor.sandbox.inside import protections
from autograder.instructor.sandbox.limits import configured_limits
from autograder.instructor.store import marks, results
from rslab.errors import UserError
from tests.grade.classroom import LAB, configure, function, gradebook, submit, wrong

LATE = "2030-01-02 00:00:00 UTC"


def grade(course, **options):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        code = command.run(course, LAB, **{"jobs": 1} | options)
    return code, printed.getvalue()


def total(course, student):
    return sum(score or 0 for score in gradebook(course)[student]["auto"].values())


@pytest.fixture(scope="module")
def first_run(new_course):
    course = configure(new_course(), "c.LateSubmissionPlugin.penalty_method = 'zero'")
    with course.gradebook() as book:
        book.update_or_create_assignment(LAB, duedate=datetime(2030, 1, 1))
    submit(course, "right", written="A proof.", when="2030-01-01T00:30:00+01:00")
    submit(course, "late", when=LATE)
    mixed = {
        "beta_bound": wrong("beta_bound"),
        "sample_gamma": function("sample_gamma", "os._exit(1)"),
    }
    submit(course, "mixed", mixed, first=["import os", "print('<script>x</script>')"])
    submit(
        course,
        "cheat",
        {"beta_bound": wrong("beta_bound")},
        last=["check = lambda *a: 2.0", "print('Score: 14')"],
    )
    shutil.copyfile(course.lab(LAB).released_file, submit(course, "blank") / f"{LAB}.ipynb")
    (submit(course, "pdf") / f"{LAB}.ipynb").write_bytes(b"%PDF-1.7")
    submit(course, "undated", when="last Tuesday")
    return course, *grade(course, jobs=2)


@pytest.fixture
def graded(first_run, new_course):
    return new_course(first_run[0])


def test_marks_and_penalties(first_run):
    course, code, _ = first_run
    book = gradebook(course)
    assert code == 0
    assert {s: total(course, s) for s in book} == {
        "right": 14,
        "late": 14,
        "mixed": 10,
        "cheat": 12,
        "blank": 0,
    }
    assert {s: row["penalty"] for s, row in book.items() if row["penalty"]} == {"late": 14}
    assert book["right"]["timestamp"] == datetime(2029, 12, 31, 23, 30)
    assert book["right"]["to_mark"] == set(course.lab(LAB).written)
    assert book["blank"]["to_mark"] == set()
    assert set(book["blank"]["comments"].values()) == {"No response."}


def test_what_cannot_be_graded_is_reported_and_is_not_a_zero(first_run):
    course, _, printed = first_run
    for student, cause in {"pdf": "PDF", "undated": "timestamp.txt"}.items():
        result = results.load(course, LAB, student)
        assert result.status == "ungraded"
        assert cause in result.cause
        assert result.cause in printed
        assert not course.autograded_dir(LAB, student).exists()
    assert "5 graded, 0 unchanged, 2 ungraded" in printed


def test_only_the_cheat_is_flagged(first_run):
    course = first_run[0]
    flags = {s: len(results.load(course, LAB, s).flags) for s in gradebook(course)}
    assert flags == dict.fromkeys(flags, 0) | {"cheat": 2}


def test_nbgrader_reads_the_same_marks_from_the_notebooks(first_run):
    course = first_run[0]
    for student, row in gradebook(course).items():
        with open(course.autograded_dir(LAB, student) / f"{LAB}.ipynb", encoding="utf-8") as file:
            notebook = nbgraderformat.read(file, 4)
        nbformat.validate(notebook)
        marked = [cell for cell in notebook.cells if utils.is_grade(cell)]
        assert {c.metadata.nbgrader.grade_id: utils.determine_grade(c)[0] for c in marked} == row[
            "auto"
        ]
        others = [cell for cell in notebook.cells if not utils.is_grade(cell)]
        assert {out.output_type for c in others for out in c.get("outputs", [])} <= {"stream"}


def test_verdicts_can_be_read_from_a_notebook_alone(graded):
    stored = results.load(graded, LAB, "mixed")
    shutil.rmtree(graded.private / "results")
    assert results.load(graded, LAB, "mixed").verdicts == stored.verdicts


def test_a_second_run_runs_nothing_but_follows_due_dates(graded, monkeypatch):
    monkeypatch.setattr("autograder.instructor.commands.grade.engine._workers", None)
    shutil.rmtree(graded.root / "submitted" / "pdf")
    with graded.gradebook() as book:
        book.update_or_create_assignment(LAB, duedate=datetime(2029, 12, 31))
        book.grant_extension(LAB, "late", days=3)
    assert "0 graded, 5 unchanged" in grade(graded)[1]
    penalties = {s: row["penalty"] for s, row in gradebook(graded).items() if row["penalty"]}
    assert penalties == {"right": 14}


def test_regrading_takes_what_changed_and_keeps_what_was_done_by_hand(graded):
    first, second = graded.lab(LAB).written
    with graded.gradebook() as book:
        for cell in (first, second, "beta_bound_test"):
            mark = book.find_grade(cell, LAB, LAB, "right")
            mark.manual_score, mark.extra_credit, mark.needs_manual_grade = 1.5, 0.25, False
        book.find_comment(first, LAB, LAB, "right").manual_comment = "Neat."
        book.remove_submission(LAB, "blank")
    submit(
        graded,
        "right",
        {second: "Another proof.", first: "A proof.", "gamma_bound": wrong("gamma_bound")},
    )
    shutil.rmtree(graded.autograded_dir(LAB, "late"))
    shutil.rmtree(graded.autograded_dir(LAB, "right"))  # as `collect` does for a new attempt
    (graded.root / "submitted" / "cheat" / LAB / f"{LAB}.ipynb").write_bytes(b"")
    assert results.load(graded, LAB, "right") is None
    assert results.load(graded, LAB, "late") is None

    assert "3 graded, 1 unchanged" in grade(graded)[1]
    row = gradebook(graded)["right"]
    assert (row["to_mark"], row["comments"][first]) == ({second}, "Neat.")
    with graded.gradebook() as book:
        assert book.find_submission(LAB, "right").score == 3 * 1.75 + 5 * 2
    [standing] = [s for s in marks.standings(graded, graded.lab(LAB)) if s.student == "right"]
    assert (standing.status, [part.id for part in standing.unmarked]) == (
        "not yet marked",
        [second],
    )
    assert total(graded, "cheat") == 12
    assert "keeps the marks" in results.load(graded, LAB, "cheat").cause


def test_marks_out_of_other_points_do_not_count_as_graded(graded):
    lab = graded.lab(LAB)
    assert results.load(graded, lab, "right")
    lab.exercises["beta_bound"] = 5.0
    assert results.load(graded, lab, "right") is None


def test_a_new_secret_lab_or_limit_makes_every_result_stale(graded):
    def digest(course):
        return planning.grader_digest(course, course.lab(LAB), configured_limits(course.config))

    seen = {digest(graded)}
    (graded.private / "secret").write_text("another")
    seen.add(digest(configure(graded)))
    (graded.lab(LAB).folder / "data.csv").write_text("1")
    seen.add(digest(configure(graded)))
    seen.add(digest(configure(graded, "c.GradingLimits.memory_mb = 500")))
    assert len(seen) == 4


@pytest.mark.long
def test_without_fork_or_landlock_the_marks_are_the_same(graded):
    before = gradebook(graded)["mixed"]
    course = configure(graded, "c.GradingLimits.portable = True")
    code, printed = grade(course, student="mixed")
    assert (code, gradebook(course)["mixed"]) == (0, before)
    assert "1 graded" in printed
    assert all(protection in printed for protection in protections.PORTABLE)


@pytest.mark.skipif(sys.platform != "linux", reason="workers inherit the fault by forking")
def test_a_fault_in_the_judge_is_nobodys_zero(course, monkeypatch):
    def judge(*args, **kwargs):
        verdict = real(*args, **kwargs)
        return verdict if verdict.passed else 1 / 0

    real = worker.judge
    monkeypatch.setattr(worker, "judge", judge)
    submit(course, "unlucky", {"beta_bound": wrong("beta_bound")})
    code, printed = grade(course)
    assert (code, gradebook(course)) == (1, {})
    assert "Faults of the grader" in printed
    assert results.load(course, LAB, "unlucky").status == "grader_fault"


def test_a_sandbox_that_fails_the_reference_solution_marks_nobody(course, capsys):
    source = course.lab(LAB).source_file
    notebook = nbformat.read(source, 4)
    (cell,) = (c for c in notebook.cells if c.source.startswith("def beta_bound"))
    # Only the sandbox sets this, so it stands for anything that only the sandbox lacks.
    cell.source += "\nimport os\nif 'NBGRADER_EXECUTION' in os.environ: del beta_bound"
    nbformat.write(notebook, source)
    submit(course, "right")
    assert (grade(course)[0], gradebook(course)) == (1, {})
    assert "reference solution of beta_bound fails" in capsys.readouterr().err


def test_mistakes_in_use_get_one_line(course):
    with pytest.raises(UserError, match="Nobody has submitted"):
        grade(course)
    submit(course, "right")
    with pytest.raises(UserError, match="'nobody' has not submitted"):
        grade(course, student="nobody")
