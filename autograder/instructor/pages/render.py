"""Self-contained pages: values are escaped, and the browser is told to run and fetch nothing."""

import base64
import hashlib
import re
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from autograder.instructor.pages import prose
from autograder.instructor.words import counted, number
from autograder.notebook.reading import CellJson
from rslab.testing.picture import data_url
from rslab.words import duration

MAX_CODE = 50_000  # longer code is shown without colour
MAX_OUTPUT = 20_000

_COLOURS = re.compile(r"\x1b\[[\d;]*m")


def render(template: str, **values: Any) -> bytes:
    return fragment(template, **values).encode("utf-8", "replace")


def fragment(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


@cache
def style() -> str:
    return (files(__package__) / "templates" / "style.css").read_text(encoding="utf-8")


def _with_code(text: str) -> Markup:
    """Set what a check's message puts in backticks as code."""
    pieces = text.split("`")
    if len(pieces) % 2 == 0:
        return escape(text)
    code = Markup("<code>{}</code>")
    return Markup().join(code.format(piece) if i % 2 else piece for i, piece in enumerate(pieces))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    digest = base64.b64encode(hashlib.sha256(style().encode()).digest()).decode()
    environment.globals.update(style=Markup(style()), style_digest=digest)
    environment.filters.update(markdown=prose.markdown, remark=prose.remark)
    environment.filters.update(python=highlighted, outputs=outputs, data_url=data_url)
    environment.filters.update(number=number, counted=counted, duration=duration, code=_with_code)
    return environment


def highlighted(code: str) -> Markup:
    if len(code) > MAX_CODE:
        return escape(code)
    return Markup(highlight(code, PythonLexer(), HtmlFormatter(nowrap=True)).rstrip("\n"))


def outputs(cell: CellJson) -> Iterator[tuple[str, str]]:
    """Each output as "picture" and its address, or as "markdown" or "text" and its words."""
    for output in cell.get("outputs", ()):
        data = output.get("data", {})
        if pictures := prose.pictures({"": data}):
            yield "picture", pictures[""]
        elif written := data.get("text/markdown") or data.get("text/latex"):
            yield "markdown", "".join(written)
        elif output.get("output_type") == "error":
            yield "text", f"{output.get('ename')}: {output.get('evalue')}"[:MAX_OUTPUT]
        elif text := "".join(output.get("text") or data.get("text/plain", "")):
            cut = "\n[cut short]" if len(text) > MAX_OUTPUT else ""
            yield "text", _COLOURS.sub("", text[:MAX_OUTPUT]).rstrip() + cut
