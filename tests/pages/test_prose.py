import json
import re

import pytest
from bs4 import BeautifulSoup
from hypothesis import given, settings
from hypothesis import strategies as st

from autograder.instructor.pages import maths, prose
from autograder.instructor.repair.markdown import defuse
from autograder.instructor.store.course import template_dir

PNG = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="  # noqa: E501
PIECES = [
    *(
        "$",
        "$$",
        "\n\n",
        "`",
        "{",
        "}",
        '"',
        "'",
        "<",
        ">",
        "[a](",
        ")",
        "![",
        "](",
        "\ue0000\ue001",
    ),
    *(r"\text{", r"\href{javascript:x}{y}", r"\style{color:red}{x}", r"\unicode{x3c}", "&lt;"),
    *("<script>", "<img src=x onerror=y>", "<a href=", "javascript:x", "http://a/", "<svg>"),
    *("<math>", "<mtext>", "<table>", "<style>", "<div>", "</div>", "<!--", " id=mark ", "x"),
]


def soup(markup):
    return BeautifulSoup(markup, "html.parser")


def test_every_formula_in_the_labs_is_typeset():
    formulas = 0
    for path in (template_dir() / "solutions").glob("lab*/*.ipynb"):
        for cell in json.loads(path.read_bytes())["cells"]:
            if cell["metadata"].get("nbgrader", {}).get("solution") and "outputs" not in cell:
                page = soup(prose.markdown("".join(cell["source"])))
                assert "$" not in page.get_text(), path.name
                formulas += len(page.select("math"))
    assert formulas > 200


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        (r"$a_1 * b_2 * c<d$", "a1*b2*c<d"),
        (r"\(50% \not\le \mathcal N\)", "50%≰𝒩"),
        ("$$\n\\begin{aligned} a &= b \\\\\n- c &= d \\end{aligned}\n$$", "a=b−c=d"),
        (r"\begin{equation} X \sim \mathbb E \label{x} \end{equation}", "X∼𝔼"),
    ],
)
def test_maths_is_typeset_whole_even_after_defusing(typed, shown):
    for text in (typed, defuse(f"{typed}\n\n<script>", {})[0]):
        page = soup(prose.markdown(text))
        if r"\(" not in typed or text == typed:  # Markdown has taken those backslashes.
            assert page.math.get_text().replace("∗", "*") == shown


@pytest.mark.parametrize(
    "typed",
    [
        r"$\frac{a}$",
        r"$\left( x$",
        r"$\nosuch{x}$",
        r"$a}b{$",
        r"$\frac{1}{2$",
        r"$\def\a{\a\a}\a$",
        "$" + "{" * 900 + "}" * 900 + "$",
        "a<b and c>d, p<Mq",
        "<!-- a remark -->",
        "<font color=white>hidden</font>",
        "It costs $5.",
        "x " * 60_000 + "end",
    ],
    ids=lambda typed: typed[:20],
)
def test_what_cannot_be_read_is_shown_as_typed(typed):
    for render in (prose.markdown, prose.remark):
        assert soup(render(typed)).get_text().strip() == typed


@pytest.mark.parametrize(
    "text",
    [
        "![](attachment:a%20b.png)",
        '<center><img src="attachment:a b.png" width="400"></center>',
        f"![](data:image/png;base64,{PNG})",
        "$5 ![](attachment:a%20b.png) $6",
        "It is attached.",
        "x" * 30_000 + "![](attachment:a%20b.png)",
    ],
    ids=lambda text: text[:20],
)
def test_a_picture_is_shown_once(text):
    page = soup(prose.markdown(text, {"a b.png": {"image/png": PNG}}))
    assert [image["src"] for image in page.select("img")] == [f"data:image/png;base64,{PNG}"]


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join))
def test_nothing_can_run_or_be_fetched(text):
    for tag in soup(prose.markdown(text) + prose.remark(text)).find_all():
        assert not re.match("script|style|svg|img|iframe|link|object|form", tag.name)
        if tag.name == "a":
            assert tag.get("href", "http:").startswith("http:")
        else:
            assert tag.attrs.keys() <= maths.ATTRIBUTES | {"open", "start"}
