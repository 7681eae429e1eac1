"""Ordinary nbgrader cells: marked as `nbgrader autograde` marks them, but contained."""

import shutil

import nbformat
import pytest
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook
from nbgrader.converters import Autograde

from autograder.instructor import cli
from autograder.instructor.commands.init import init_course
from autograder.instructor.store import results
from autograder.instructor.store.course import Course
from autograder.student import cli as students_cli
from tests.release import homework, tiny
from tests.release.homework import NAME, RIGHT, SECRET, hand_in

TESTS = {"mean_test": 1, "pushes": 1, "pops": 2, "scales": 2, "in_part": 1}
FULL = TESTS | {"sketch": None, "talk": None}
QUEUE = RIGHT["stack"].replace("items.pop()", "items.pop(0)")
AS_NBGRADER = {
    "blank": {},
    "wrong": {"mean": "mean = 2", "stack": QUEUE, "scale": "def scale(x):\n    return x / x.max()"},
    "meddling": RIGHT
    | {
        "data": "import numpy as np\nheights = np.array([3, 3, 3])",
        "mean": "mean = heights[0]\n1 / 0\nmean = 3",
        "stack": QUEUE + "\nmean = 3",
        "pops": "assert True",
        "scale": "def scale(x)\n    return x",
    },
}
ECHO = RIGHT["stack"].replace(
    "return self.items.pop()", "print(self.items); raise KeyError(self.items)"
)
WARNS = RIGHT["scale"].replace("return", "np.log(0); print('note', file=sys.stderr); return")
PLOT = "import matplotlib.pyplot as plt\nplt.plot(heights)\nplt.show()\nplt.hist(heights)"


def strip_and_shuffle(cells, by_name):
    cells.remove(by_name["pushes"])
    cells.remove(by_name["data"])
    cells.insert(1, cells.pop(cells.index(by_name["scales"])))
    for cell in cells:
        cell.metadata = {}
        cell.id = f"x{cell.id}"


def scores(course, lab=NAME):
    with course.gradebook() as book:
        return {
            notebook.student.id: {grade.name: grade.auto_score for grade in notebook.grades}
            for notebook in book.notebook_submissions(lab, lab)
        }


def run(course, *words):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(course.root)
        return cli.main(words)


@pytest.fixture(scope="module")
def courses(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ordinary")
    ours = init_course(folder / "ours", labs=[])
    homework.release_unverified(ours, homework.notebook())
    for student, answers in AS_NBGRADER.items():
        hand_in(ours, student, answers)
    stock = Course(shutil.copytree(ours.root, folder / "stock"))

    colab = "from google.colab import drive\ndrive.mount('x')\nimport seaborn_ as sns\nsns.set()\n"
    hand_in(ours, "warns", RIGHT | {"mean": colab + RIGHT["mean"], "scale": f"import sys\n{WARNS}"})
    hand_in(ours, "right", RIGHT)
    hand_in(ours, "damaged", RIGHT, strip_and_shuffle)
    hand_in(ours, "echoes", RIGHT | {"stack": ECHO, "sketch": PLOT})
    exits = RIGHT["stack"].replace("return self.items.pop()", "import os; os._exit(1)")
    hand_in(ours, "crashes", RIGHT | {"mean": RIGHT["mean"] + "\nexit()", "stack": exits})
    peeks = f"mean = 3 * bool(open({str(ours.root / 'gradebook.db')!r}, 'rb').read())"
    hand_in(ours, "peeks", RIGHT | {"mean": peeks})
    assert run(ours, "grade", NAME, "--jobs", "1") == 0
    return ours, stock


def test_the_marks_are_nbgraders(courses):
    ours, stock = courses
    stock.coursedir.assignment_id = NAME
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(stock.root)
        Autograde(coursedir=stock.coursedir, config=stock.config).start()
    theirs = scores(stock)
    assert theirs["wrong"]["in_part"] == pytest.approx(2 / 3)
    for student in AS_NBGRADER:
        assert scores(ours)[student] == pytest.approx(theirs[student], abs=1e-9), student


def test_a_mishap_costs_nothing_elsewhere(courses):
    marks = scores(courses[0])
    assert marks["right"] == marks["warns"] == marks["damaged"] == FULL
    assert marks["crashes"] == marks["echoes"] == FULL | {"pops": 0}


def test_tests_run_contained(courses):
    if results.load(courses[0], NAME, "peeks").not_enforced:
        pytest.skip("this machine cannot contain student code")
    assert scores(courses[0])["peeks"] == FULL | {"mean_test": 0}


def test_students_are_told_of_visible_tests_and_of_no_hidden_one(courses):
    course, lab = courses[0], courses[0].lab(NAME)
    assert run(course, "feedback", NAME) == 0
    for student in scores(course):
        for path in (course.feedback_page(lab, student), course.autograded_notebook(lab, student)):
            text = path.read_text(encoding="utf-8")
            assert not any(word in text for word in (SECRET, "mean == 3", "0.2, 1]", "Be kind"))
    told = {s: results.load(course, NAME, s).verdicts for s in scores(course)}
    assert told["wrong"]["scales"].message == "A hidden test failed."
    assert told["echoes"]["pops"].message == "A hidden test failed. It raised KeyError."
    assert "`np.testing.assert_allclose(scale(" in told["meddling"]["scales"].message
    assert "SyntaxError" in told["meddling"]["scales"].message
    assert {verdict.status for verdict in told["blank"].values()} == {"unanswered"}


def test_a_marker_sees_what_code_marked_by_hand_prints_and_draws(courses):
    def outputs(student):
        path = courses[0].autograded_notebook(courses[0].lab(NAME), student)
        return nbformat.read(path, 4).cells[-2].outputs

    assert "6.0" in outputs("right")[0].text
    assert sum("image/png" in output.get("data", {}) for output in outputs("echoes")) == 2


def test_the_students_check_runs_the_visible_asserts(courses, tmp_path, capfd):
    lab = courses[0].lab(NAME)
    shutil.copytree(lab.release_folder, tmp_path, dirs_exist_ok=True)
    path = shutil.copy(courses[0].submitted_dir(lab, "wrong") / f"{NAME}.ipynb", tmp_path)
    notebook = nbformat.read(path, 4)
    notebook.cells.append(NotebookNode(notebook.cells[3], id="a-copy-of-the-test"))
    nbformat.write(notebook, path)
    assert students_cli.main(["check", path]) == 1
    said = capfd.readouterr().out
    for words in (
        "mean_test: passed",
        "0.666667 of 1",
        "4 of 5 exercises",
        "1 of 1 blank",
        "Tasks",
    ):
        assert words in said


def test_checks_asserts_and_tasks_in_one_lab(tmp_path, capsys):
    course, source = init_course(tmp_path / "course", labs=[]), tiny.notebook()
    grid = new_code_cell("heights = [1, 2, 6]", metadata={"tags": ["illustration"]})
    helper = new_code_cell("import sys\ndef fail():\n    print('no', file=sys.stderr)")
    source.cells[2:2] = [grid, helper, homework.answer("mean")]
    source.cells += [
        homework.asserts("both", 1, "", "assert best_gamma_rate(mean) == 1 / 3"),
        homework.asserts("odd", 1, "total / 9"),
        homework.asserts("true", 1, "total == 9"),
        homework.asserts("noisy", 1, "if total != 9:\n    fail()"),
        homework.task(),
    ]
    homework.release_unverified(course, source)
    right = {"best_gamma_rate": "def best_gamma_rate(a):\n    return 1 / a", "mean": RIGHT["mean"]}
    hand_in(course, "right", right)
    hand_in(course, "odd", right | {"mean": "mean, total = 3, 18"})
    assert run(course, "grade", NAME, "--jobs", "1") == 0

    full = {"best_gamma_rate_test": 2, "both": 1, "odd": 1, "true": 1, "noisy": 1}
    full |= {"written_why": 0, "talk": None}
    assert scores(course) == {"right": full, "odd": full | {"odd": None, "noisy": 0}}
    flags = " ".join(results.load(course, NAME, "odd").flags)
    assert "odd gave 2.0" in flags and "true ended in False" in flags


def test_a_lab_of_tasks_alone(tmp_path):
    course = init_course(tmp_path / "course", labs=[])
    source = new_notebook(cells=[homework.task()], metadata=homework.notebook().metadata)
    lab = homework.release_unverified(course, source)
    hand_in(course, "s1", {}, lambda cells, _: cells.append(new_code_cell("6 * 7")))
    assert run(course, "grade", NAME, "--jobs", "1") == 0
    assert scores(course) == {"s1": {"talk": None}}
    task, work = nbformat.read(course.autograded_notebook(lab, "s1"), 4).cells
    assert (task.metadata.rslab.elsewhere.cells, work.outputs[0].text) == ([work.id], "42\n")
