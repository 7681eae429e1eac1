"""A lab that is wholly an instructor's, in plain nbgrader style."""

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from autograder.instructor.commands.release.draft import draft, record
from tests.release.tiny import marks

NAME = "Problem set 1"
SECRET = "s3cret"
RIGHT = {
    "mean": "total = sum(heights)\nmean = total / len(heights)",
    "stack": (
        "class Stack:\n    def __init__(self):\n        self.items = []\n"
        "    def push(self, item):\n        self.items.append(item)\n"
        "    def pop(self):\n        return self.items.pop()"
    ),
    "scale": "def scale(x):\n    return (x - x.min()) / (x.max() - x.min())",
    "sketch": "print(sorted(heights))",
}


def answer(name, **flags):
    source = f"### BEGIN SOLUTION\n{RIGHT[name]}\n### END SOLUTION"
    return new_code_cell(source, metadata=marks(name, solution=True, **flags))


def asserts(name, points, visible, hidden=""):
    hidden = hidden and f"\n### BEGIN HIDDEN TESTS\n{hidden}\n### END HIDDEN TESTS"
    metadata = marks(name, grade=True, locked=True, points=points)
    return new_code_cell(visible + hidden, metadata=metadata)


def task():
    source = "Present it.\n=== BEGIN MARK SCHEME ===\nBe kind.\n=== END MARK SCHEME ==="
    return new_markdown_cell(source, metadata=marks("talk", task=True, locked=True, points=4))


def notebook():
    given = "import numpy as np\nheights = np.loadtxt('data/heights.csv')"
    cells = [
        new_markdown_cell("# Problem set 1"),
        new_code_cell(given, metadata=marks("data", locked=True)),
        answer("mean"),
        asserts("mean_test", 1, "assert mean > 0", f"assert mean == 3, '{SECRET}'"),
        answer("stack"),
        asserts("pushes", 1, "s = Stack()\ns.push(1)\ns.push(2)\nassert len(s.items) == 2"),
        asserts(
            "pops", 2, "", f"s.push('{SECRET}')\nassert s.pop() == '{SECRET}'\nassert s.pop() == 2"
        ),
        answer("scale"),
        asserts(
            "scales",
            2,
            "np.testing.assert_allclose(scale(np.array([0.0, 2.0])), [0, 1])",
            f"np.testing.assert_allclose(scale(heights), [0, 0.2, 1], err_msg='{SECRET}')",
        ),
        asserts(
            "in_part", 1, "sum(scale(np.array([a, 4.0]))[0] < 0.3 for a in (0, 1, 2)).item() / 3"
        ),
        answer("sketch", grade=True, points=2),
        task(),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return new_notebook(cells=cells, metadata={"kernelspec": kernel})


def write(course, source):
    folder = course.root / "solutions" / NAME
    (folder / "data").mkdir(parents=True, exist_ok=True)
    (folder / "data" / "heights.csv").write_text("1\n2\n6\n")
    nbformat.write(source, folder / f"{NAME}.ipynb")
    return course.lab(NAME)


def release_unverified(course, source):
    candidate = draft(course, write(course, source))
    with course.gradebook() as book:
        record(book, candidate)
    candidate.write()
    return course.lab(NAME)


def hand_in(course, student, answers, edit=None):
    lab = course.lab(NAME)
    work = nbformat.read(lab.released_file, 4)
    cells = {cell.metadata.get("nbgrader", {}).get("grade_id"): cell for cell in work.cells}
    for name, source in answers.items():
        cells[name].source = source
    if edit:
        edit(work.cells, cells)
    path = course.submitted_dir(lab, student) / f"{NAME}.ipynb"
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(work, path)
    return path
