"""Making a student's markdown safe for the formgrader, which passes raw HTML to the browser.

Guessing from the source what is maths, code or a tag invites disagreement with the renderer. So
the text is rendered twice, as the formgrader would and with everything active disabled. If the two
agree, it is left exactly as typed. If not, the second rendering takes its place.
"""

import html
import re
from collections.abc import Mapping
from functools import cache
from typing import Any

# Rendering is quadratic on some input, so a longer cell is shown as plain text.
MAX_RENDERED = 20_000

_PICTURES = ("image/png", "image/jpeg", "image/gif", "image/webp")
_BASE64 = re.compile(r"[A-Za-z0-9+/=\s]+")
_PASTED = re.compile(r"data:image/(?:png|jpeg|gif|webp);base64,[A-Za-z0-9+/=]+")
_WEB = re.compile(r"https?://|mailto:|#", re.I)
_FORMATTING = "b|i|u|em|strong|sub|sup|br|hr|p|code|ul|ol|li|details|summary"
_ACTIVE_TAG = re.compile(rf"<(?!/?(?:{_FORMATTING}) ?/?>)", re.I)
# MathJax commands that make links, set attributes or load code.
_ACTIVE_TEX = re.compile(r"\\(href|require|style|class|cssId|unicode|mmlToken)(?![A-Za-z])")
_MARKUP = re.compile(r"<|&|\]\s*[(:]")


def defuse(source: str, attachments: Mapping[str, Any]) -> tuple[str, dict[str, dict[str, str]]]:
    """Markdown that shows the same words and maths but runs nothing, and the pictures it uses."""
    if _is_defused(source):
        return source, {}
    pictures = _pictures(attachments)
    if len(_PASTED.sub("", source)) > MAX_RENDERED:
        return _as_plain_text(source), {}
    if not _MARKUP.search(source) and not _ACTIVE_TEX.search(source):
        return source, {}
    try:
        inert = _render(source, pictures, inert=True)
    except Exception:  # Whatever trips the renderer here would trip it in the formgrader.
        return _as_plain_text(source), {}
    try:
        harmless = inert == _render(source, pictures, inert=False)
    except Exception:
        harmless = False
    if harmless and not _ACTIVE_TEX.search(html.unescape(inert)):
        return source, pictures
    return _as_block(inert), {}


def is_base64(data: object) -> bool:
    return isinstance(data, str) and bool(_BASE64.fullmatch(data))


def _is_defused(source: str) -> bool:
    tags = source.count("<") - source.count("<br>")
    return source.startswith("<div>") and tags < MAX_RENDERED and _as_block(source[5:-6]) == source


def _as_plain_text(source: str) -> str:
    return _as_block(html.escape(source, quote=False).replace("\n", "<br>"))


def _as_block(markup: str) -> str:
    """One line that starts with a div, which markdown hands on without looking inside."""
    import nh3

    def allow(tag: str, attribute: str, value: str) -> str | None:
        pattern = {"href": _WEB, "src": _PASTED}.get(attribute)
        return value if pattern is None or pattern.match(value) else None

    markup = nh3.clean(
        markup,
        attributes={"a": {"href"}, "img": {"src", "alt"}},
        attribute_filter=allow,
        url_schemes={"http", "https", "mailto", "data"},
    )
    markup = _ACTIVE_TEX.sub(r"\\text{\1}", markup)
    return "<div>" + re.sub(r"[\n\r\f\v\x1c-\x1e\x85\u2028\u2029]", "&#10;", markup) + "</div>"


def _pictures(attachments: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    """The attachments that are plain pictures: an SVG can hold a script."""
    pictures = {}
    for name, bundle in attachments.items():
        for kind in _PICTURES if isinstance(bundle, dict) and name.isprintable() else ():
            data = bundle.get(kind)
            data = "".join(map(str, data)) if isinstance(data, list) else data
            if is_base64(data):
                pictures[name] = {kind: "".join(str(data).split())}
    return pictures


def _render(source: str, pictures: dict[str, dict[str, str]], *, inert: bool) -> str:
    from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

    kind = _inert_renderer() if inert else IPythonRenderer
    renderer = kind(escape=False, attachments=pictures, exclude_anchor_links=True)
    return MarkdownWithMath(renderer=renderer).render(source)


@cache
def _inert_renderer() -> type:
    from nbconvert.filters.markdown_mistune import IPythonRenderer

    class Inert(IPythonRenderer):
        def inline_html(self, html: str) -> str:
            return super().inline_html(_ACTIVE_TAG.sub("&lt;", html))

        def block_html(self, html: str) -> str:
            return super().block_html(_ACTIVE_TAG.sub("&lt;", html))

        def block_mermaidjs(self, code: str) -> str:
            return super().block_code(code)

        def link(self, text: str, url: str, title: str | None = None) -> str:
            if _WEB.match(url):
                return super().link(text, url, title)
            return f"{text} ({html.escape(url[:200])})"

        def image(self, text: str, url: str, title: str | None = None) -> str:
            attached = url.startswith("attachment:") and url.partition(":")[2] in self.attachments
            if attached or _PASTED.fullmatch(url):
                return super().image(text, url, title)
            return f"[picture: {text} {html.escape(url[:200])}]"

    return Inert
