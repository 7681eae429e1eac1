"""What `release` refuses, and what it keeps."""

import re

import pytest
from nbformat.v4 import new_markdown_cell
from nbgrader.converters import GenerateAssignment

from autograder.instructor.commands import release
from autograder.instructor.commands.release.draft import Refusal
from tests.release import homework, tiny
from tests.release.tiny import NAME, SOLUTION, snapshot


def edited(cell_id, old, new):
    notebook = tiny.notebook()
    (cell,) = (cell for cell in notebook.cells if cell.id == cell_id)
    assert old in cell.source
    cell.source = cell.source.replace(old, new)
    return notebook


def worth(points):
    notebook = tiny.notebook()
    notebook.cells[3].metadata.nbgrader.points = points
    return notebook


def with_hint(hint):
    notebook = tiny.notebook()
    notebook.cells.append(new_markdown_cell(hint))
    return notebook


ANSWER, TEST = "best_gamma_rate", "best_gamma_rate_test"
UNSOUND = {
    "reference solution misses full marks": edited(ANSWER, SOLUTION, "return 0.5"),
    "blank copy earns marks": edited(ANSWER, "(alpha):\n", "(alpha):\n    return 1 / alpha\n"),
    "hold the solution of best_gamma_rate in cell 7": with_hint(f"`{SOLUTION}`"),
    'hold "hidden_check"': edited(TEST, "HIDDEN TESTS", "SECRET TESTS"),
    'hold "begin solution"': edited(ANSWER, "(alpha):\n", "(alpha):\n    # begin solution\n"),
    "rubric or model answer": edited("essay", "END SOLUTION", "END SOLUTION\nRubric: 1 each"),
    "no end solution": edited(ANSWER, "### END SOLUTION", ""),
    "worth 5 points but its check gives 2": worth(5),
    "its hidden_check gives 1": edited(TEST, "rate)\n### END", "rate, points=1)\n### END"),
    "must hold only": edited(TEST, "### BEGIN", "assert True\n### BEGIN"),
}


@pytest.mark.parametrize("reason", UNSOUND)
def test_a_refusal_changes_nothing(reason, course, capsys):
    lab = tiny.write(course, UNSOUND[reason])
    before = snapshot(course.root)
    assert release.run(course, [lab]) == 1
    assert reason in capsys.readouterr().err
    assert snapshot(course.root) == before


def test_a_solution_in_a_support_file_is_refused(course):
    lab = course.lab(NAME)
    (lab.folder / "notes.py").write_text(f"def f(alpha):\n    {SOLUTION}  # for me\n")
    with pytest.raises(Refusal, match=r"in notes\.py"):
        release.release(course, lab)


def mark(course):
    with course.gradebook() as book:
        book.add_student("ada")
        book.add_submission(NAME, "ada")
        book.find_grade(TEST, NAME, NAME, "ada").auto_score = 1.5
        book.find_grade("written_why", NAME, NAME, "ada").manual_score = 2.5
        book.find_comment("written_why", NAME, NAME, "ada").manual_comment = "Good."
        book.db.commit()


def test_an_edited_lab_is_released_again_with_its_marks(course):
    mark(course)
    notebook = edited("title", "Tiny", "Longer")
    notebook.cells += tiny.exercise("normal_bound", "sigma, d", "return sigma**d")
    notebook.cells[-1].metadata.nbgrader.points = 5
    notebook.cells[-1].source = notebook.cells[-1].source.replace("bound)", "bound, points=5)")
    lab = tiny.write(course, notebook)
    (lab.folder / "data.csv").write_text("1,2\n")
    (lab.release_folder / "stale.csv").write_text("3\n")
    assert release.check(course, [lab]) == 1

    assert release.run(course, [lab]) == 0

    assert release.check(course, [lab]) == 0
    assert {path.name for path in lab.release_folder.iterdir()} == {f"{NAME}.ipynb", "data.csv"}
    assert course.lab(NAME).exercises == {"best_gamma_rate": 2, "normal_bound": 5}
    with course.gradebook() as book:
        submission = book.find_submission(NAME, "ada")
        assert (submission.score, submission.max_score) == (4, 10)
        assert book.find_comment("written_why", NAME, NAME, "ada").comment == "Good."
        assert book.find_grade("normal_bound_test", NAME, NAME, "ada").needs_manual_grade


def test_a_cell_can_be_removed_only_while_it_has_no_marks(course):
    shorter = tiny.notebook()
    del shorter.cells[-2:]
    tiny.release_unverified(course, shorter)
    with course.gradebook() as book:
        assert book.find_assignment(NAME).max_score == 2

    tiny.release_unverified(course, tiny.notebook())
    mark(course)
    tiny.write(course, shorter)
    before = snapshot(course.root)
    with pytest.raises(Refusal, match="written_why is gone"):
        tiny.release_unverified(course, shorter)
    assert snapshot(course.root) == before


def test_release_writes_what_nbgrader_would(course):
    def state():
        with course.gradebook() as book:
            notebook = book.find_notebook(NAME, NAME)
            kinds = (notebook.grade_cells, notebook.solution_cells, notebook.source_cells)
            rows = [{row.name: row.to_dict() | {"id": 0} for row in kind} for kind in kinds]
            return rows, notebook.kernelspec, course.lab(NAME).released

    ours = state()
    course.coursedir.assignment_id = NAME
    GenerateAssignment(coursedir=course.coursedir, config=course.config, force=True).start()
    assert state() == ours


def test_an_instructors_own_lab_is_verified(course):
    source = homework.notebook()
    source.cells += [
        homework.asserts("unmet", 1, "", "assert mean == 4\nlimit = 9"),
        homework.asserts("free", 1, "assert len(heights) == 3", "limit = 9"),
        homework.asserts("leaning", 1, "assert mean < limit"),
        homework.asserts("too_much", 1, "float(mean)"),
    ]
    with pytest.raises(Refusal) as refusal:
        release.release(course, homework.write(course, source))
    assert [re.search(r"(.*)cell (\w+)", reason).groups() for reason in refusal.value.args] == [
        ("with the reference solutions, ", "unmet"),
        ("the reference solution misses full marks in ", "too_much"),
        ("without the hidden tests, ", "leaning"),
        ("the blank copy earns marks in ", "free"),
    ]
