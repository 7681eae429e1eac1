"""Reading the instructor's notebooks, for the tests of their content."""

import functools
from pathlib import Path

import nbformat

SOLUTIONS = Path(__file__).parents[2] / "solutions"
LABS = sorted(path.parent.name for path in SOLUTIONS.glob("*/*.ipynb"))


@functools.cache
def notebook(lab):
    return nbformat.read(SOLUTIONS / lab / f"{lab}.ipynb", as_version=nbformat.NO_CONVERT)


def grading(cell):
    return cell.metadata.get("nbgrader", {})


def is_answer(cell):
    return cell.cell_type == "code" and grading(cell).get("solution", False)


def is_illustration(cell):
    return "illustration" in cell.metadata.get("tags", [])


def graded_cell(lab, grade_id):
    (cell,) = (cell for cell in notebook(lab).cells if grading(cell).get("grade_id") == grade_id)
    return cell


def reference(lab, exercise):
    """The reference solution, given nothing but the set-up cell."""
    names = {}
    exec(graded_cell(lab, "setup").source, names)
    exec(graded_cell(lab, exercise).source, names)
    return names[exercise]


def quotes(lab, text):
    """Whether the lab's prose, model answers included, has this text, wherever its lines break."""
    prose = " ".join(cell.source for cell in notebook(lab).cells if cell.cell_type == "markdown")
    return text in " ".join(prose.split())
