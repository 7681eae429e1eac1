"""Self-contained pages: values are escaped, and the browser is told to run and fetch nothing."""

import base64
import hashlib
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from autograder.instructor.pages import cells, prose
from autograder.instructor.words import counted, duration, number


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
    environment.filters.update(python=cells.highlighted, outputs=cells.outputs)
    environment.filters.update(number=number, counted=counted, duration=duration, code=_with_code)
    return environment
