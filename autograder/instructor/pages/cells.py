"""A notebook's code and outputs, in forms that cannot run."""

import re
from collections.abc import Iterator
from typing import Any

from markupsafe import Markup, escape
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from autograder.instructor.pages import prose

MAX_CODE = 50_000  # longer code is shown without colour
MAX_OUTPUT = 20_000

_COLOURS = re.compile(r"\x1b\[[\d;]*m")


def highlighted(code: str) -> Markup:
    if len(code) > MAX_CODE:
        return escape(code)
    return Markup(highlight(code, PythonLexer(), HtmlFormatter(nowrap=True)).rstrip("\n"))


def outputs(cell: dict[str, Any]) -> Iterator[tuple[str, str]]:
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
