"""Harmless edits, in any number and order, change neither what answers compute nor their marks."""

import copy
import tempfile
from functools import cache
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from autograder.checks import assess
from autograder.instructor.repair import repair
from tests.repair.notebooks import ESSAYS, Notebook, code, grade_id, packaged, text
from tests.repair.running import at_each_check, meaning, written

NOISE = [
    "%matplotlib inline",
    "!pip install seaborn",
    "from google.colab import drive",
    "import a_package_that_is_missing",
    "who = input()",
    "1 / 0",
    "print('unfinished'",
    "this is not Python",
    "top = 99",
    "",
]


def student():
    """Right answers, one of which uses a helper and a global, with a wrong one and a blank."""
    notebook = Notebook()
    notebook["best_gamma_rate"]["source"] = (
        "top = 1\ndef over(x):\n    return top / x\ndef best_gamma_rate(a):\n    return over(a)"
    )
    notebook["laplace_bound"]["source"] = "def laplace_bound(rate):\n    return 1.0"
    notebook.take_answer("sample_beta")
    return notebook


def pick(cells, n):
    return cells[n % len(cells)] if cells else code("")


def answers(nb):
    return [cell for cell in nb.cells if grade_id(cell) in nb.lab.exercises]


def where(nb, cell):
    return next((n for n, other in enumerate(nb.cells) if other is cell), 0)


def add_noise(nb, n, m):
    # `top` matters between its answer and that answer's test, so noise goes above answers.
    nb.cells.insert(where(nb, pick(answers(nb), n)) if m % 2 else 0, code(pick(NOISE, m // 2)))


def put_noise_in_an_answer(nb, n, m):
    cell = pick(answers(nb), n)
    cell["source"] = f"{pick(NOISE, m)}\n{cell['source']}"


def add_note(nb, n, m):
    nb.cells.insert(n % len(nb.cells), text("Note to self.", pick(["markdown", "raw"], m)))


def copy_cell(nb, n, m):
    cell = pick(nb.cells, n)
    nb.cells.insert(where(nb, cell), copy.deepcopy(cell))


def paste_answer_at_the_end(nb, n, m):
    nb.cells.append(copy.deepcopy(pick(answers(nb), n)))


def delete_a_cell_of_the_lab(nb, n, m):
    released = {cell.source for cell in nb.lab.released.cells if grade_id(cell) != "sample_beta"}
    cell = pick(
        [c for c in nb.cells if c["source"] in released and "Written" not in c["source"]], n
    )
    nb.cells[:] = [other for other in nb.cells if other is not cell]


def move_answer_to_a_new_cell(nb, n, m):
    cell = pick(answers(nb), n)
    if grade_id(cell):
        nb.cells.insert(where(nb, cell) + m % 2, code(cell["source"]))
        cell["source"] = Notebook(solved=False)[grade_id(cell)]["source"]


def unlabel_a_cell(nb, n, m):
    cell = pick(nb.cells, n)
    cell["metadata"] = {}
    if m % 2:
        cell.pop("id", None)


def unlabel_all(nb, n, m):
    nb.lose_labels()


def renumber(nb, n, m):
    for number, cell in enumerate(nb.cells):
        cell["id"] = f"cell-{number}"


def add_space_and_a_comment(nb, n, m):
    cell = pick([cell for cell in nb.cells if cell["cell_type"] == "code"], n)
    cell["source"] = f"\n{cell['source']}  \n# déjà vu\n"


def use_windows_line_endings(nb, n, m):
    cell = pick(nb.cells, n)
    cell["source"] = cell["source"].replace("\r", "").replace("\n", "\r\n")


EDITS = [
    add_noise,
    put_noise_in_an_answer,
    add_note,
    copy_cell,
    paste_answer_at_the_end,
    delete_a_cell_of_the_lab,
    move_answer_to_a_new_cell,
    unlabel_a_cell,
    unlabel_all,
    renumber,
    add_space_and_a_comment,
    use_windows_line_endings,
]
numbers = st.integers(0, 999)
edit = st.tuples(st.sampled_from(EDITS), numbers, numbers)
encodings = st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, database=None, deadline=None)


def after(edits, encoding="utf-8"):
    notebook = student()
    for change, n, m in edits:
        change(notebook, n, m)
    with tempfile.TemporaryDirectory() as folder:
        notebook.save(Path(folder), encoding=encoding)
        return repair(Path(folder), packaged())


def marks(repaired):
    return at_each_check(repaired, lambda exercise, function: assess(exercise, function).score)


@cache
def unedited(measure):
    return measure(after([]))


@seeded(70)
@given(st.lists(edit, min_size=1, max_size=12), encodings)
def test_harmless_edits_keep_the_meaning(edits, encoding):
    repaired = after(edits, encoding)
    assert meaning(repaired) == unedited(meaning)
    assert all(ESSAYS[name] in source for name, source in written(repaired).items())


@seeded(2)
@given(st.lists(edit, min_size=10, max_size=20))
def test_harmless_edits_keep_the_marks(edits):
    assert sorted(unedited(marks).values()) == [0, 0, 1, 1, 1, 1, 1]
    assert marks(after(edits)) == unedited(marks)


junk = st.recursive(
    st.none() | st.integers() | st.text(max_size=20),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner),
    max_leaves=5,
)
fields = st.sampled_from(["source", "cell_type", "id", "metadata", "attachments", "outputs"])


@seeded(40)
@given(st.lists(st.tuples(numbers, fields, junk), max_size=20))
def test_junk_in_any_field_never_breaks_the_grader(changes):
    notebook = student()
    for n, field, value in changes:
        pick(notebook.cells, n)[field] = value
    with tempfile.TemporaryDirectory() as folder:
        notebook.save(Path(folder))
        repaired = repair(Path(folder), packaged())
    assert repaired.ready.keys() == packaged().exercises.keys()
    assert all(repaired.notebook.cells[n].cell_type == "code" for n, _ in repaired.program)
