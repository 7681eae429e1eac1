"""Each mishap leaves the answers meaning what they did, and is reported."""

import copy

import nbformat
import pytest
from nbgrader.nbgraderformat import MetadataValidator
from nbgrader.utils import determine_grade

from autograder.instructor.repair import repair
from autograder.instructor.store.course import Course, template_dir
from tests.repair.notebooks import ESSAYS, Notebook, code, grade_id, packaged, text
from tests.repair.running import at_each_check, meaning, written

RATE = "best_gamma_rate"
USES_HELPER = "def best_gamma_rate(alpha):\n    return reciprocal(alpha)"
HELPER = "def reciprocal(x):\n    return 1 / x"
WRONG = "def best_gamma_rate(alpha):\n    return 0.5"
MISHAPS = []


def mishap(told):
    def register(damage):
        MISHAPS.append(pytest.param(damage, told, id=damage.__name__))

    return register


@pytest.fixture(scope="module")
def intact(tmp_path_factory):
    folder = tmp_path_factory.mktemp("intact")
    Notebook().save(folder)
    repaired = repair(folder, packaged())
    assert repaired.repairs == []
    assert meaning(repaired)[RATE] == [1 / 3]
    assert not any(isinstance(result, str) for result in meaning(repaired).values())
    return meaning(repaired)


def repaired_from(notebook, folder):
    notebook.save(folder)
    return repair(folder, notebook.lab)


@mishap("the last one counts")
def answer_copied_and_corrected(nb):
    nb.insert(copy.deepcopy(nb[RATE]), after=RATE)
    nb[RATE]["source"] = WRONG


@mishap("the last one counts")
def answer_corrected_at_the_end(nb):
    nb.cells.append(code(nb[RATE]["source"]))
    nb[RATE]["source"] = WRONG


@mishap("best_gamma_rate_test was missing")
def checking_cell_deleted(nb):
    nb.remove(f"{RATE}_test")


@mishap("there 2 times")
def checking_cell_copied(nb):
    nb.cells.append(copy.deepcopy(nb[f"{RATE}_test"]))


@mishap("set-up cell was missing")
def set_up_deleted(nb):
    nb.remove("setup")


@mishap("set-up cell was edited")
def import_added_to_set_up(nb):
    nb["setup"]["source"] += "\nfrom operator import truediv"
    nb[RATE]["source"] = "def best_gamma_rate(alpha):\n    return truediv(1, alpha)"


@mishap("type changed")
def answer_made_markdown(nb):
    nb[RATE]["cell_type"] = "markdown"


@mishap("text cell")
def answer_and_helper_made_raw(nb):
    nb[RATE].update(cell_type="raw", source=USES_HELPER)
    nb.insert(text(HELPER, "raw"), after="setup")


@mishap("text cell")
def answer_in_a_fenced_block(nb):
    nb.insert(text(f"Here it is:\n\n```python\n{nb.take_answer(RATE)}\n```"), after=RATE)


@mishap("")
def old_attempt_disabled_as_raw(nb):
    nb.insert({**copy.deepcopy(nb[RATE]), "cell_type": "raw", "source": WRONG}, after=RATE)


@mishap("type changed")
def written_answer_made_code(nb):
    nb["written_no_bound"]["cell_type"] = "code"


@mishap('kernel "julia"')
def other_kernel(nb):
    nb.json["metadata"]["kernelspec"] = {"name": "julia", "language": "julia"}


@mishap("unfilled copy")
def stub_left_below_the_answer(nb):
    nb.cells.insert(nb.position(RATE), code(nb.take_answer(RATE)))


@mishap("unfilled copy")
def stub_left_in_the_same_cell(nb):
    nb[RATE]["source"] = "\n".join([nb.take_answer(RATE), nb[RATE]["source"]])


@mishap("")
def raise_left_at_the_top_level(nb):
    nb[RATE]["source"] = "raise NotImplementedError()\n" + nb[RATE]["source"]


@mishap("")
def helper_below_the_test(nb):
    nb[RATE]["source"] = USES_HELPER
    nb.cells.append(code(HELPER))


@mishap("parts were joined")
def function_cut_in_three(nb):
    nb[RATE]["source"] = "def best_gamma_rate(alpha):\n    top = 1"
    nb.insert(code("    return ratio"), after=RATE)
    nb.insert(code("    ratio = top / alpha"), after=RATE)


@mishap("in a test cell")
def answer_in_the_checking_cell(nb):
    nb[f"{RATE}_test"]["source"] = f"{nb.take_answer(RATE)}\n{nb[f'{RATE}_test']['source']}"


@mishap("in an illustration cell")
def answer_in_an_illustration(nb):
    nb[f"{RATE}-try"]["source"] = f"{nb.take_answer(RATE)}\n{nb[f'{RATE}-try']['source']}"


@mishap("in an illustration cell")
def helper_in_an_illustration(nb):
    nb[RATE]["source"] = USES_HELPER
    nb[f"{RATE}-try"]["source"] = HELPER


@mishap("")
def two_answers_in_one_cell(nb):
    nb["gamma_bound"]["source"] += "\n" + nb.remove(RATE)["source"]


@mishap("")
def later_cells_reuse_a_name(nb):
    nb[RATE]["source"] = "top = 1\ndef best_gamma_rate(alpha):\n    return top / alpha"
    nb["sample_gamma"]["source"] += "\ntop = 7\nbest_gamma_rate = 0.25"


@mishap("was missing")
def name_reused_and_no_checking_cell(nb):
    nb[RATE]["source"] = "top = 1\ndef best_gamma_rate(alpha):\n    return top / alpha"
    nb.cells.insert(nb.position("sample_gamma"), code("top = 7"))
    nb.remove(f"{RATE}_test")


@mishap("were not run")
def magics(nb):
    nb[RATE]["source"] = (
        "%matplotlib inline\n!pip install seaborn\n%time top = 1\nnp.exp?\n"
        "def best_gamma_rate(alpha):\n    return top / alpha"
    )
    nb["beta_bound"]["source"] = "%%time\n" + nb["beta_bound"]["source"]
    nb.insert(code("%%bash\necho it's me"), after="setup")


@mishap("google.colab")
def colab(nb):
    nb[RATE]["source"] = "from google.colab import drive\ndrive.mount('x')\n" + nb[RATE]["source"]


@mishap("input()")
def asks_for_input(nb):
    nb[RATE]["source"] = "name = input('Who? ')\n" + nb[RATE]["source"]


@mishap("syntax error")
def syntax_errors_around_a_function(nb):
    nb[RATE]["source"] = (
        "print(1 +\npip install x\n@np.vectorize\n"
        'def best_gamma_rate(alpha):\n    """One\nover."""\n'
        "    return 1 / alpha\nit's done"
    )


@mishap("another release")
def earlier_release(nb):
    nb["setup"]["metadata"]["nbgrader"]["checksum"] = "0" * 32
    nb["setup"]["source"] = "import numpy as np"
    nb[f"{RATE}_test"]["source"] = f'check("{RATE}", {RATE}, points=5)'
    nb["written_no_bound-question"]["source"] = "### Written question 5.A\n\nAn older wording."
    withdrawn = copy.deepcopy(nb[f"{RATE}_test"])
    withdrawn["metadata"]["nbgrader"]["grade_id"] = "withdrawn_test"
    nb.cells.append({**withdrawn, "id": "old", "source": 'check("withdrawn", withdrawn)'})


@mishap("line endings")
def windows_line_endings(nb):
    for cell in nb.cells:
        cell["source"] = cell["source"].replace("\n", "\r\n")


@mishap("")
def fields_of_the_wrong_type(nb):
    nb.cells += [7, {}, {"source": 3, "metadata": [], "cell_type": None, "id": {}}]
    nb[RATE]["metadata"] = {"nbgrader": {"grade_id": [1], "checksum": []}, "tags": "x"}


@mishap("unlabelled cell")
def essay_in_a_new_cell(nb):
    nb.insert(text(nb.take_answer("written_no_bound")), after="written_no_bound")


@mishap("unlabelled cell")
def essay_above_its_cell(nb):
    nb.insert(text(nb.take_answer("written_no_bound"), "raw"), after="written_no_bound-question")


@mishap("unlabelled cell")
def essay_as_a_comment(nb):
    nb.insert(code("# " + nb.take_answer("written_no_bound")), after="written_no_bound")


@mishap("typed into the question")
def essay_in_the_question(nb):
    nb["written_no_bound-question"]["source"] += "\n\n" + nb.take_answer("written_no_bound")


@mishap("typed into the question")
def essay_on_the_questions_last_line(nb):
    nb["written_no_bound-question"]["source"] += " " + nb.remove("written_no_bound")["source"]


@mishap("unlabelled cell")
def essay_in_place_of_question_and_cell(nb):
    position = nb.position("written_no_bound")
    nb.cells[position - 1 : position + 1] = [text(ESSAYS["written_no_bound"])]


@mishap("")
def essay_cell_pasted_under_the_next_question(nb):
    second = nb["written_acceptance_count"]
    second.update(id="pasted", metadata=nb["written_no_bound"]["metadata"])


@pytest.mark.parametrize("labels", ["kept", "lost"])
@pytest.mark.parametrize(("damage", "told"), MISHAPS)
def test_mishap(damage, told, labels, intact, tmp_path):
    notebook = Notebook()
    damage(notebook)
    if labels == "lost":
        notebook.cells[:] = [cell for cell in notebook.cells if isinstance(cell, dict)]
        notebook.lose_labels()
    before = notebook.save(tmp_path).read_bytes()

    repaired = repair(tmp_path, notebook.lab)

    assert meaning(repaired) == intact
    assert written(repaired) == ESSAYS
    assert (told if labels == "kept" else "lost their labels") in " ".join(repaired.repairs)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]
    nbformat.validate(repaired.notebook)
    MetadataValidator().validate_nb(repaired.notebook)
    labelled = [name for name in map(grade_id, repaired.notebook.cells) if name]
    assert labelled == [name for name in map(grade_id, notebook.lab.released.cells) if name]
    run = "\n".join(source for _, source in repaired.program)
    assert not any(word in run for word in ("check(", "figures.", "colab", "input(", "seaborn"))


@pytest.mark.parametrize("lab", Course(template_dir()).labs(), ids=lambda lab: lab.name)
def test_every_lab_survives_the_loss_of_its_labels(lab, tmp_path):
    notebook = Notebook(lab)
    labelled = repaired_from(notebook, tmp_path)
    notebook.lose_labels()
    bare = repaired_from(notebook, tmp_path)
    assert labelled.repairs == []
    assert (bare.notebook, bare.program, bare.ready) == (
        labelled.notebook,
        labelled.program,
        labelled.ready,
    )


def test_a_wrong_last_definition_counts(tmp_path):
    notebook = Notebook()
    notebook.cells.append(code(WRONG))
    repaired = repaired_from(notebook, tmp_path)
    assert meaning(repaired)[RATE] == [0.5]
    assert repaired.notebook.cells[repaired.cell_of[RATE]].source == WRONG


def test_a_broken_answer_costs_only_itself(intact, tmp_path):
    notebook = Notebook()
    notebook[RATE]["source"] = "x = 1\n\ndef best_gamma_rate(alpha)\n    return 1 / alpha"
    repaired = repaired_from(notebook, tmp_path)
    assert meaning(repaired) == intact | {RATE: "TypeError"}
    assert "Line 3 of the cell best_gamma_rate has a syntax error" in " ".join(repaired.repairs)


def test_an_answer_may_lean_on_an_illustration(tmp_path):
    notebook = Notebook()
    notebook[RATE]["source"] = f"def {RATE}(alpha):\n    return density_from_the_notes(0.5, 1, 1)"
    assert meaning(repaired_from(notebook, tmp_path))[RATE] == [0.5]


def test_an_experiment_in_an_illustration_is_not_run(tmp_path):
    notebook = Notebook()
    notebook["sample_beta-try"]["source"] = "draws = sample_beta(2, 3, 10**9, None)"
    repaired = repaired_from(notebook, tmp_path)
    assert not any("10**9" in source for _, source in repaired.program)
    assert repaired.repairs == []


def test_errors_keep_their_line_numbers(tmp_path):
    notebook = Notebook()
    notebook[RATE]["source"] = f"\n%matplotlib inline\nx = 1\n\n\n{WRONG}"
    functions = at_each_check(repaired_from(notebook, tmp_path), lambda _, function: function)
    assert functions[RATE].__code__.co_firstlineno == 6


def marks_for_essays(repaired):
    return [determine_grade(c)[0] for c in repaired.notebook.cells if grade_id(c) in ESSAYS]


@pytest.mark.parametrize("labels", ["kept", "lost"])
@pytest.mark.parametrize("blank", ["YOUR ANSWER HERE", " YOUR ANSWER HERE\r\n", ""])
def test_a_blank_essay_needs_no_marker(blank, labels, tmp_path):
    notebook = Notebook()
    notebook["written_no_bound"]["source"] = blank
    if labels == "lost":
        notebook.lose_labels()
    assert marks_for_essays(repaired_from(notebook, tmp_path)) == [0, None]


def test_an_essay_that_names_its_question_is_found_anywhere(tmp_path):
    notebook = Notebook()
    essay = "**5.A** " + notebook.take_answer("written_no_bound")
    notebook.cells.append(text(essay))
    assert written(repaired_from(notebook, tmp_path))["written_no_bound"] == essay


def test_a_stray_essay_is_not_a_silent_zero(tmp_path):
    notebook = Notebook(solved=False)
    notebook.cells.append(text("The ratio has no bound because " + "it grows and " * 10))
    repaired = repaired_from(notebook, tmp_path)
    assert marks_for_essays(repaired) == [None, None]
    assert repaired.notebook.cells[-1].source == notebook.cells[-1]["source"]


def test_hidden_tests_and_outputs_are_left_out(tmp_path):
    notebook = Notebook()
    notebook[f"{RATE}_test"]["source"] += f'\nhidden_check("{RATE}", {RATE})'
    notebook[RATE]["outputs"] = [{"output_type": "stream", "name": "stdout", "text": "old output"}]
    saved = nbformat.writes(repaired_from(notebook, tmp_path).notebook)
    assert "hidden_check" not in saved
    assert "old output" not in saved
