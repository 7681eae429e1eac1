"""What passes on Run All passes in `grade`, and what plainly needs no full run gets none."""

import sys
from dataclasses import replace

import pytest
from nbformat.v4 import new_code_cell, new_notebook

from autograder.instructor.audit import bank
from autograder.instructor.repair import repair
from autograder.instructor.sandbox import attempt
from autograder.instructor.store.course import Course, template_dir
from tests.repair.notebooks import Notebook, code
from tests.runner import generated
from tests.runner.generated import ENDINGS, IDIOMS, RATE, graded, hand_in


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("a new Python for each notebook would be too slow")
    lab, grader = generated.make_lab(tmp_path_factory.mktemp("run_all") / "course")
    yield lab, grader
    grader.close()


@pytest.mark.parametrize(
    ("idiom", "ending"), [(idiom, "none") for idiom in IDIOMS] + [("plain", e) for e in ENDINGS][1:]
)
def test_each_idiom_earns_its_marks(room, idiom, ending, tmp_path):
    outcome = graded(*room, hand_in(room[0], tmp_path / "s", [idiom], ending))
    assert outcome.verdicts[RATE].passed
    assert not outcome.flags


@pytest.mark.parametrize("seed", range(2))
def test_against_a_real_kernel(room, seed, tmp_path):
    recipe, ours, kernels = generated.compare(*room, tmp_path / "s", seed)
    assert ours == kernels == (recipe[-1] == 1), recipe


def test_a_wrong_answer_is_told_why_and_not_that_a_name_is_missing(room, tmp_path):
    outcome = graded(*room, hand_in(room[0], tmp_path / "s", ["exec"], start=2))
    assert outcome.verdicts[RATE].status == "failed"


def test_files_are_found_from_where_the_notebook_lay(room, tmp_path):
    lab, grader = room
    notebook = Notebook(lab)
    notebook[RATE]["source"] = (
        "import sys, near\nsys.path.append('..')\nfrom far import one\n"
        f"def {RATE}(alpha):\n    return near.one * one / alpha"
    )
    notebook.save(tmp_path)
    notebook.save(tmp_path / "attachments" / "notebooks", "mine.ipynb")
    for name in ("far.py", "notebooks/near-1.py"):
        (tmp_path / "attachments" / name).write_text("one = 1")
    assert graded(lab, grader, tmp_path).verdicts[RATE].passed
    assert "notebooks;" not in " ".join(repair(tmp_path, lab).repairs)


def test_an_import_of_an_earlier_set_up_cell_is_kept(room, tmp_path):
    lab, grader = room
    notebook = Notebook(lab)
    notebook["setup"]["source"] = "from math import fabs"
    notebook[RATE]["source"] = f"def {RATE}(alpha):\n    return fabs(1 / alpha)"
    lab.remember_wording(new_notebook(cells=[new_code_cell(notebook["setup"]["source"])]))
    notebook.save(tmp_path)
    assert graded(replace(lab), grader, tmp_path).verdicts[RATE].passed


HINTS = [
    f'hint("{RATE}", {RATE})',
    f'print(rslab.hint(exercise_id="{RATE}", function={RATE}).lines)',
]


@pytest.mark.parametrize("lab", Course(template_dir()).labs(), ids=lambda lab: lab.name)
def test_plain_answers_leave_no_doubt(lab, tmp_path):
    """Otherwise each wrong one would cost a run of the lab's illustrations."""
    notebook = Notebook(lab)
    for name in lab.exercises:
        notebook[name]["source"] = bank.answers(name)[0].source
    notebook.save(tmp_path)
    before = repair(tmp_path, lab)
    notebook.insert(code("\n".join(["%matplotlib inline", "!pip install x", *HINTS])), "setup")
    notebook[name]["source"] += f"\n{HINTS[0]}"
    notebook.save(tmp_path)
    after = repair(tmp_path, lab)
    assert before.doubtful == after.doubtful == []
    assert [text for _, text in before.program] == [text for _, text in after.program]
    assert not any("hint(" in text for block in after.script for text in block.statements)


def test_a_wrong_answer_alone_is_not_run_again(room, tmp_path, monkeypatch):
    monkeypatch.setattr(attempt, "RunAll", None)
    outcome = graded(*room, hand_in(room[0], tmp_path / "s", ["plain"], start=2))
    assert outcome.verdicts[RATE].status == "failed"
