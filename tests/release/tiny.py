"""A course with one small lab, cheap to run, for tests that edit and release."""

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from autograder.instructor.commands.init import init_course
from autograder.instructor.commands.release.draft import draft, record

NAME = "lab00_tiny"
SOLUTION = "return float(alpha) ** -1.0 + 0 * len('reference')"


def marks(grade_id, **flags):
    defaults = {"grade": False, "locked": False, "solution": False, "task": False}
    return {"nbgrader": {**defaults, "grade_id": grade_id, "schema_version": 3, **flags}}


def exercise(name, arguments, solution):
    answer = (
        f"def {name}({arguments}):\n    ### BEGIN SOLUTION\n    {solution}\n    ### END SOLUTION"
    )
    test = (
        f'check("{name}", {name})\n### BEGIN HIDDEN TESTS\nfrom autograder import hidden_check\n\n'
        f'hidden_check("{name}", {name})\n### END HIDDEN TESTS'
    )
    return [
        new_code_cell(answer, id=name, metadata=marks(name, solution=True)),
        new_code_cell(
            test,
            id=f"{name}_test",
            metadata=marks(f"{name}_test", grade=True, locked=True, points=2),
        ),
    ]


def notebook():
    essay = "### BEGIN SOLUTION\nThe mean of the proposal is the target's.\n### END SOLUTION"
    cells = [
        new_markdown_cell("# Lab 0: Tiny", id="title"),
        new_code_cell(
            "from autograder import check", id="setup", metadata=marks("setup", locked=True)
        ),
        *exercise("best_gamma_rate", "alpha", SOLUTION),
        new_markdown_cell("### Written question 0.A: why?", id="question"),
        new_markdown_cell(
            essay, id="essay", metadata=marks("written_why", grade=True, solution=True, points=3)
        ),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return new_notebook(cells=cells, metadata={"kernelspec": kernel})


def write(course, source):
    folder = course.root / "solutions" / NAME
    folder.mkdir(exist_ok=True)
    nbformat.write(source, folder / f"{NAME}.ipynb")
    return course.lab(NAME)


def release_unverified(course, source):
    candidate = draft(course, write(course, source))
    with course.gradebook() as book:
        record(book, candidate)
    candidate.write()


def tiny_course(folder):
    course = init_course(folder, labs=[])
    release_unverified(course, notebook())
    return course


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
