"""Work that no person has seen is never a final zero, and a true blank needs no marker."""

import base64
import copy
import json
import zipfile

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbgrader.utils import determine_grade

from autograder.environment import EDITIONS
from autograder.instructor.audit import bank
from autograder.instructor.commands.grade import saving
from autograder.instructor.repair import repair
from autograder.instructor.repair.markdown import defuse
from autograder.instructor.store.course import Course, template_dir
from tests.release import tiny
from tests.repair.notebooks import LAB, Notebook, code, grade_id, packaged, text
from tests.repair.test_formgrader import PIXEL, active_parts, page

A, B = "written_no_bound", "written_acceptance_count"
RATE = "best_gamma_rate"
WORDS = "The count is fifteen deviations below its mean"
PHOTO = {"output_type": "display_data", "metadata": {}, "data": {"image/png": PIXEL}}
RECEIPT = (
    "Name: A Student (s1)\r\nAssignment: Lab 5\r\nCurrent Grade: Needs Grading\r\n\r\n"
    "Submission Field:\r\n{}\r\n\r\nComments:\r\nThere are no student comments for this "
    "assignment.\r\n\r\nFiles:\r\n\tOriginal filename: lab.ipynb\r\n"
)


def shows(data):
    return {"output_type": "display_data", "metadata": {}, "data": data}


def unanswered(lab=None):
    notebook = Notebook(lab)
    for name in notebook.lab.written:
        notebook.take_answer(name)
    return notebook


def earlier():
    """Lab 5 as it was first published, in other words."""
    notebook = unanswered()
    with zipfile.ZipFile(min(EDITIONS.glob("*.zip"))) as archive:
        old = json.loads(archive.read(f"{LAB}/{LAB}.ipynb"))["cells"]
    answers = {name: notebook[name]["source"] for name in notebook.lab.exercises}
    notebook.cells[:] = [
        c | {"source": answers.get(grade_id(c), "".join(c["source"]))} for c in old
    ]
    return notebook


def below(name, cell):
    return lambda nb: nb.insert(copy.deepcopy(cell), after=name)


def typed_in(name, more):
    return lambda nb: nb[name].update(source=nb[name]["source"] + more)


def changed(name, **fields):
    return lambda nb: nb[name].update(fields)


def mid_line(nb):
    question = nb[f"{B}-question"]
    head, _, rest = question["source"].rpartition(" the ")
    question["source"] = f"{head} Binomial. the {rest}"


def copies_a_line(kind):
    def edit(nb):
        line = nb[f"{B}-question"]["source"].split("\n")[0]
        nb[B].update(source=line) if kind == "in" else nb.insert(text(line), after=B)

    return edit


def graded(notebook, folder, files=None):
    notebook.save(folder)
    for name, content in (files or {}).items():
        path = folder / "attachments" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    repaired = repair(folder, notebook.lab).notebook
    nbformat.validate(repaired)
    return repaired


def cell_of(notebook, name):
    return next(cell for cell in notebook.cells if grade_id(cell) == name)


def score(notebook, name=B):
    return determine_grade(cell_of(notebook, name))[0]


def sent_to(notebook, name=B):
    """All that the marking page is told to show."""
    cell = cell_of(notebook, name)
    ids = cell.metadata.get("rslab", {}).get("elsewhere", {}).get("cells", [])
    return json.dumps([cell.source, [c for c in notebook.cells if c.id in ids]], ensure_ascii=False)


ANSWERS = {
    "a line of the question": (copies_a_line("in"), "question 5.B"),
    "a line of the question, below": (copies_a_line("below"), "question 5.B"),
    "a simulation": (below(B, code("n = np.random.default_rng(1).binomial(9, 0.5)")), "binomial"),
    "sums beside it": (below(B, code("mean = 10000 * 0.553")), "0.553"),
    "sums at the end": (below("summary", code("print(stats.binom(10000, 0.553).std())")), "binom"),
    "a function beside it": (below(B, code("def sd(n, p):\n    return n * p")), "def sd"),
    "a saved picture": (below(B, code("Image('p.png')") | {"outputs": [PHOTO]}), PIXEL),
    "a picture whose code is gone": (below("setup", code("") | {"outputs": [PHOTO]}), PIXEL),
    "typeset output": (
        below(B, code("show(1)") | {"outputs": [shows({"text/markdown": [WORDS]})]}),
        WORDS,
    ),
    "HTML output": (
        below(B, code("HTML(x)") | {"outputs": [shows({"text/html": f"<b>{WORDS}</b>"})]}),
        WORDS,
    ),
    "a drawing": (
        below(B, code("SVG(x)") | {"outputs": [shows({"image/svg+xml": "<svg/>"})]}),
        "image/svg+xml",
    ),
    "a markdown magic": (below("setup", code(f"%%markdown\n{WORDS}")), WORDS),
    "a string": (below("setup", code(f"answer = '{WORDS}'")), WORDS),
    "words in a code cell": (below("setup", code(WORDS)), WORDS),
    "a comment far away": (below("setup", code(f"import math\n\n# {WORDS}")), WORDS),
    "a raw cell": (below("setup", text(WORDS, "raw")), WORDS),
    "three words at the end": (below("summary", text("Not by chance.")), "Not by chance"),
    "Chinese": (below("setup", code("# 这个计数比平均值低十五个标准差")), "标准差"),
    "a comment under an exercise": (typed_in(RATE, f"\n\n# {WORDS}"), WORDS),
    "a comment in a function": (typed_in(RATE, "\n    # 5.B: no\n    pass"), "5.B: no"),
    "printed under an exercise": (typed_in(RATE, "\nprint(10000 * 0.553)"), "0.553"),
    "a comment in a test cell": (typed_in("normal_from_laplace_test", f"\n# {WORDS}"), WORDS),
    "a comment in the set-up": (typed_in("setup", f"\n# {WORDS}"), WORDS),
    "a comment in an illustration": (typed_in("normal_from_laplace-try", f"\n# {WORDS}"), WORDS),
    "sums in an illustration": (typed_in("tails-figure", "\nprint(10000 * 0.553)"), "0.553"),
    "the lesson's text": (typed_in("summary", f"\n\n{WORDS}"), WORDS),
    "over the lesson's text": (changed("summary", source=WORDS), WORDS),
    "a word within the question": (mid_line, "Binomial."),
    "a picture in the question": (
        changed(f"{B}-question", attachments={"p.png": {"image/png": PIXEL}}),
        PIXEL,
    ),
    "a picture and no text": (changed(B, attachments={"p.png": {"image/png": PIXEL}}), PIXEL),
    "the other answer names it": (changed(A, source=f"No bound. As for 5.B: {WORDS}"), WORDS),
    "the other answer starts again": (changed(A, source=f"(a) No. (b) No. (a) {WORDS}"), WORDS),
    "the other answer is a photo": (
        changed(A, source="![](attachment:p)", attachments={"p": {"image/png": PIXEL}}),
        PIXEL,
    ),
}


@pytest.mark.parametrize("start", [unanswered, earlier])
@pytest.mark.parametrize("name", ANSWERS)
def test_what_could_be_the_answer_goes_to_a_marker(name, start, tmp_path):
    edit, evidence = ANSWERS[name]
    notebook = start()
    edit(notebook)
    repaired = graded(notebook, tmp_path)
    assert score(repaired) is None
    assert evidence in sent_to(repaired) + json.dumps(cell_of(repaired, B).get("attachments"))


def ran_everything(nb):
    for cell in nb.cells:
        if cell["cell_type"] == "code":
            cell["outputs"] = [PHOTO, {"output_type": "stream", "name": "stdout", "text": WORDS}]


def uses_a_helper(nb):
    nb[RATE]["source"] = (
        f"def {RATE}(alpha):\n    # Setting the derivative to 0.\n    return f(alpha)"
    )
    nb.insert(code("TOP = np.ones(1)\ndef f(x):\n    return TOP[0] / x"), after=B)


def turns_a_knob(nb):
    nb["sample_beta-try"]["source"] = nb["sample_beta-try"]["source"].replace("5000", "20_000")


NOTHING = {
    "outputs of our cells": ran_everything,
    "a helper": uses_a_helper,
    "a knob turned": turns_a_knob,
    "a name": below("title", text("**Name:** A Student\n\nStudent ID: 1234")),
    "a bare name": below("title", text("Anne Student")),
    "an empty cell": below(B, code("")),
    "housekeeping": below(B, code("%pip install x\nimport math\nnp.random.seed(1)")),
    "Colab": below("title", code("from google.colab import drive\ndrive.mount('/drive')")),
    "a hint": below(B, code(f'hint("{RATE}", {RATE})') | {"outputs": [PHOTO]}),
    "the final check": below(B, code("from autograder import check_notebook\ncheck_notebook()")),
    "a trial": below(RATE, code(f"print({RATE}(3))") | {"outputs": [PHOTO]}),
    "code commented out": typed_in(RATE, "\n\n# print(alpha, rate, best_rate, the_other_rate)"),
    "the other answer": changed(A, source="(a) The ratio grows. (b) So it does at 0, as in (a)."),
    "no labels": Notebook.lose_labels,
}


@pytest.mark.parametrize("start", [unanswered, earlier])
@pytest.mark.parametrize("name", NOTHING)
def test_a_true_blank_is_a_final_zero(name, start, tmp_path):
    notebook = start()
    NOTHING[name](notebook)
    assert score(graded(notebook, tmp_path)) == 0


@pytest.mark.parametrize("lab", Course(template_dir()).labs(), ids=lambda lab: lab.name)
def test_no_answer_to_an_exercise_is_taken_for_words(lab, tmp_path):
    notebook = unanswered(lab)
    assert {score(graded(notebook, tmp_path), name) for name in lab.written} == {0}
    for name in lab.exercises:
        notebook[name]["source"] = bank.answers(name)[0].source
    assert {score(graded(notebook, tmp_path), name) for name in lab.written} == {0}


def test_a_course_remembers_its_own_earlier_wording(tmp_path):
    course, source = tiny.tiny_course(tmp_path / "course"), tiny.notebook()
    old = unanswered(course.lab(tiny.NAME))
    source.cells[4].source = "### Written question 0.A: explain the choice of rate"
    tiny.release_unverified(course, source)
    old.lab = course.lab(tiny.NAME)
    assert score(graded(old, tmp_path / "s"), "written_why") == 0
    old["question"]["source"] += " It matches the means."
    assert "matches the means" in sent_to(graded(old, tmp_path / "s"), "written_why")


@pytest.mark.parametrize(
    ("name", "content", "counts"),
    [
        ("proof.pdf", b"%PDF-1.4", True),
        ("photos/IMG_1.HEIC", b"\0\1", True),
        ("answers.txt", WORDS, True),
        ("answers.py", f"# {WORDS}", True),
        ("onlinetext.html", f"<p>{WORDS}</p>", True),
        ("receipt.log", RECEIPT.format(f"<p>{WORDS}</p>"), True),
        ("essay.ipynb", json.dumps({"cells": [text(WORDS)]}), True),
        ("broken.ipynb", '{"cells": [', True),
        ("receipt.log", RECEIPT.format("There is no student submission text data."), False),
        ("onlinetext.html", "<!DOCTYPE html><html><body></body></html>", False),
        ("tools.py", 'def flip(x):\n    """One over x."""\n    return 1 / x', False),
        ("empty.txt", "", False),
        ("blank.ipynb", json.dumps(packaged().released), False),
        (".ipynb_checkpoints/old.ipynb", json.dumps({"cells": [text(WORDS)]}), False),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_file_beside_the_notebook(name, content, counts, tmp_path):
    repaired = graded(unanswered(), tmp_path, {name: content})
    assert score(repaired) == (None if counts else 0)
    if counts:
        assert cell_of(repaired, B).metadata.rslab.elsewhere.files == [f"attachments/{name}"]


def test_an_answer_in_a_second_copy_of_the_lab(tmp_path):
    second = Notebook(solved=False)
    second[B]["source"] = WORDS
    repaired = graded(unanswered(), tmp_path, {"written.ipynb": json.dumps(second.json)})
    assert (score(repaired, A), score(repaired, B)) == (0, None)
    assert WORDS in sent_to(repaired)


def test_the_formgrader_shows_it_all_and_runs_none_of_it(tmp_path):
    notebook = unanswered()
    notebook.insert(code("Image('p.png')") | {"outputs": [PHOTO]}, after=B)
    files = {"proof.pdf": b"%PDF", "page <b>.html": "<script>ran()</script> so"}
    repaired = graded(notebook, tmp_path / "in", files)
    saving.write_notebook(tmp_path / "out" / "lab.ipynb", repaired, tmp_path / "in", 0o444)

    html = page(repaired, Course(template_dir()).config)
    panel = html.select_one(f"#{B}").find_parent(class_="panel")
    links = {a.code.get_text(): tmp_path / "out" / a["href"] for a in panel.select("a[href]")}
    assert {name: (path.suffix, path.read_bytes()[:4]) for name, path in links.items()} == {
        "proof.pdf": (".pdf", b"%PDF"),
        "page <b>.html": (".txt", b"<scr"),
    }
    assert "Image('p.png')" in panel.get_text()
    assert any(PIXEL in image["src"] for image in html.select("img"))
    assert [part for part in active_parts(html) if not part.startswith("handed-in/")] == []


WRAPPED = f"{PIXEL[:76]}\n{PIXEL[76:]}"


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ('<img src="attachment:p.png" width="400">', "p.png"),
        ("<center>\n<IMG alt='a > b' SRC=attachment:p.png style='zoom:50%'/></center>", "p.png"),
        ("![shot](attachment:Screen%20Shot.png)", "Screen Shot.png"),
        ("![shot](attachment:Screen Shot.png)", "Screen Shot.png"),
        ("![](attachment:épreuve.png)", "épreuve.png"),
        ("![a][p]\n\n[p]: attachment:p.png", "p.png"),
        ("![](attachment:renamed.png)", "p.png"),
        ("[the proof](attachment:p.png)", "p.png"),
        ("    ![](attachment:p.png)", "p.png"),
        ("![](attachment:p.png)" + " and so on" * 3000, "p.png"),
        (f'<img width=300 src="data:image/png;base64,{PIXEL}">', None),
        (f'<div><img src="data:image/png;base64,{WRAPPED}"></div>', None),
        (f"![](data:image/JPG;base64,{PIXEL})", None),
        (f"![](data:application/octet-stream;base64,{PIXEL})", None),
        ("![](photos/my%20proof.png)", None),
        ('<img src="C:\\Users\\me\\my proof.png">', None),
    ],
    ids=range(16),
)
def test_a_picture_survives_however_it_is_embedded(source, name, tmp_path):
    notebook = Notebook()
    notebook[B].update(source=source, attachments={name: {"image/png": [WRAPPED]}} if name else {})
    files = {"photos/my proof.png": base64.b64decode(PIXEL)} if "proof.png" in source else {}
    cell = cell_of(graded(notebook, tmp_path, files), B)
    # The formgrader defuses a cell again, and then renders it.
    source, pictures = defuse(cell.source, cell.get("attachments", {}))
    html = MarkdownWithMath(IPythonRenderer(escape=False, attachments=pictures)).render(source)
    images = BeautifulSoup(html, "html.parser").select("img")
    assert [image["src"] for image in images] == [f"data:image/png;base64,{PIXEL}"]


def test_two_pictures_of_one_name_both_survive(tmp_path):
    notebook, other = Notebook(), PIXEL.replace("mP8z8", "mNk+M")
    pasted = "![](attachment:image.png)"
    notebook[B].update(source=pasted, attachments={"image.png": {"image/png": PIXEL}})
    notebook.insert(text(pasted) | {"attachments": {"image.png": {"image/png": other}}}, after=B)
    shown = json.dumps(cell_of(graded(notebook, tmp_path), B))
    assert PIXEL in shown and other in shown
