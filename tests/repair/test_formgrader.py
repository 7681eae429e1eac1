"""A student's markup does not run on the page that nbgrader's formgrader makes."""

import pytest
from bs4 import BeautifulSoup
from nbconvert.exporters import HTMLExporter
from nbformat import from_dict
from nbgrader.server_extensions.formgrader.handlers import template_path
from traitlets.config import Config

from autograder.instructor.repair import repair
from autograder.instructor.repair.markdown import defuse
from autograder.instructor.store.course import Course, template_dir
from tests.repair.notebooks import Notebook, code, packaged, text

PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg=="  # noqa: E501
ACTIVE = [
    "<script>ran()</script>",
    "Text <img src=x onerror=ran()> more",
    "<svg/onload=ran()>",
    '<div><iframe srcdoc="<script>ran()</script>"></iframe></div>',
    "<div>\n\n<b onmouseover=ran()>x</b></div>",
    "[a](javascript:ran())",
    "[a](JaVa&#x53;cript:ran())",
    "[a](files/javascript:ran())",
    "[a][b]\n\n[b]: javascript:ran()",
    "<javascript:ran()>",
    '<div><a href="data:text/html,ran()">a</a></div>',
    "$ <script>ran()</script>",
    "$$\n\n<script>ran()</script>\n\n$$",
    "`$`<img src=x onerror=ran()>`$`",
    "```mermaid\n<script>ran()</script>\n```",
    '```"><script>ran()</script>\nx\n```',
    "# &lt;script&gt;ran()&lt;/script&gt;",
    "$\\href{javascript:ran()}{x}$",
    "\\(&#92;href{javascript:ran()}{x}\\)",
    "![a](attachment:ran.svg) ![b](attachment:ran.png) ![c](attachment:missing)",
    "![a](/ran)",
    "<style>body {display: none} /* ran() */</style>",
    "<script>ran()</script>\n" + "long " * 5000,
]
ATTACHMENTS = {
    "ran.svg": {"image/svg+xml": "<svg onload='ran()'/>"},
    "ran.png": {"image/png": 'x" onerror="ran()'},
}


def page(notebook, config=None):
    """The notebook's part of the formgrader's page."""
    config = Config(config or {})
    config.merge(
        Config(
            HTMLExporter={"template_name": "formgrade", "extra_template_basedirs": [template_path]}
        )
    )
    html, _ = HTMLExporter(config=config).from_notebook_node(notebook, {"index": 0, "total": 1})
    return BeautifulSoup(html, "html.parser").find(id="notebook-container")


def active_parts(html):
    found = [tag.name for tag in html.find_all(["script", "iframe", "svg", "style"])]
    for tag in html.find_all(True):
        found += [name for name in tag.attrs if name.startswith("on")]
        found += [url for url in (tag.get("href"), tag.get("src")) if url and not is_safe(url)]
    return found + ["\\href"] * html.get_text().count("\\href")


def is_safe(url):
    return url.startswith(("#", "https://", "data:image/png;base64,iVBOR"))


def hostile():
    notebook = Notebook()
    notebook["written_no_bound"]["source"] = ACTIVE[0]
    for source in ACTIVE:
        notebook.cells += [text(source) | {"attachments": ATTACHMENTS}, text(source, "raw")]
    shown = {"text/html": ACTIVE[0], "application/javascript": "ran()", "text/plain": "plain"}
    output = {"output_type": "display_data", "data": shown, "metadata": {}}
    notebook.cells.append(code(f"# {ACTIVE[0]}") | {"outputs": [output]})
    notebook.cells[-1]["metadata"] = {"tags": ['"><script>ran()</script>']}
    notebook.json["metadata"]["title"] = f"</title>{ACTIVE[0]}"
    for number, cell in enumerate(notebook.cells):
        cell["id"] = f"c{number}"
    return notebook


def test_the_page_would_run_an_unprotected_notebook():
    notebook = Notebook()
    notebook["written_no_bound"]["source"] = f"{ACTIVE[0]}\n\n{ACTIVE[1]} {ACTIVE[7]}"
    assert {"script", "onerror", "javascript:ran()"} <= set(
        active_parts(page(from_dict(notebook.json)))
    )


def test_nothing_runs_after_repair(tmp_path):
    hostile().save(tmp_path)
    repaired = repair(tmp_path, packaged())
    html = page(repaired.notebook)
    assert active_parts(html) == []
    assert ACTIVE[0] in html.select_one("#written_no_bound").find_parent(class_="panel").get_text()
    assert "shown as plain text" in " ".join(repaired.repairs)


def test_nothing_runs_after_plain_autograde():
    html = page(from_dict(hostile().json), Course(template_dir()).config)
    assert active_parts(html) == []
    assert html.select("details summary"), "the lab's own folded hints should survive"


@pytest.mark.parametrize(
    "source",
    [
        "We accept when $u<p(x)/(Mq(x))$, and $M>1$.",
        "$$\\begin{aligned} a &< b \\\\ c &> d \\end{aligned}$$",
        "Use `x<y` and **bold**<br>then [this](https://example.org/a?b=1&c=2).",
        "```python\nif a<b and c>d:\n    print('<script>')\n```",
        "The interval [0, 1] (closed) has length 1 & no more.",
        f"![my proof](data:image/png;base64,{PIXEL})",
    ],
)
def test_honest_answers_stay_as_typed(source):
    assert defuse(source, {}) == (source, {})


def test_a_photographed_proof_is_kept():
    source, pictures = "![proof](attachment:p.png)", {"p.png": {"image/png": PIXEL}}
    assert defuse(source, pictures) == (source, pictures)
    assert PIXEL in defuse(f"{source} {ACTIVE[0]}", pictures)[0]


def test_words_and_maths_beside_a_tag_stay_readable():
    source, _ = defuse("If a<b and c>d then $x_1<x_2$, **so** <font color=red>done", {})
    html = BeautifulSoup(source, "html.parser")
    assert html.get_text().strip() == "If a<b and c>d then $x_1<x_2$, so <font color=red>done"
    assert html.strong.string == "so"


@pytest.mark.parametrize("source", ACTIVE, ids=range(len(ACTIVE)))
def test_defusing_twice_changes_nothing(source):
    once = defuse(source, ATTACHMENTS)
    assert defuse(*once) == once
