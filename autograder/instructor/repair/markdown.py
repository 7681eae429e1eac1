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

from autograder.instructor.pages.pictures import PASTED, Pictures
from autograder.instructor.pages.sanitise import sanitise

# Rendering is quadratic on some input, so a longer cell is shown as plain text.
MAX_RENDERED = 20_000

COPIES = "handed-in"
"""The folder, beside an autograded notebook, with the files that a marker may need."""
SAFE_SUFFIXES = "png|jpe?g|gif|webp|heic|pdf|docx?|odt|rtf|pages|xlsx?|pptx?|zip|txt"

_COPY = re.compile(rf"{COPIES}/\d+\.(?:{SAFE_SUFFIXES})\Z")
_IMG = re.compile(r"""<img\b(?:"[^"]*"|'[^']*'|[^<>"'])*>""", re.I)
_SRC = re.compile(r"""\ssrc\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))""", re.I)
_LAYOUT = re.compile(r"</?(?:center|div|p|span|figure|figcaption|img)\b[^<>]*>", re.I)
_LINK = re.compile(rf"(?i:https?://|mailto:|#)|{_COPY.pattern}")
_PICTURE = re.compile(f"{PASTED.pattern}|{_COPY.pattern}")
_FORMATTING = "b|i|u|em|strong|sub|sup|br|hr|p|code|ul|ol|li|center|details|summary"
_ACTIVE_TAG = re.compile(rf"<(?!/?(?:{_FORMATTING}) ?/?>)", re.I)
# MathJax commands that make links, set attributes or load code.
_ACTIVE_TEX = re.compile(r"\\(href|require|style|class|cssId|unicode|mmlToken)(?![A-Za-z])")
_MARKUP = re.compile(r"<|&|\]\s*[(:]")


def defuse(source: str, attachments: Mapping[str, Any]) -> tuple[str, dict[str, dict[str, str]]]:
    """Markdown that shows the same words and maths but runs nothing, and the pictures it uses.

    A picture that the text holds but would not show is put after it.
    """
    if _is_defused(source):
        return source, {}
    if not attachments and not _MARKUP.search(source) and not _ACTIVE_TEX.search(source):
        return (source if len(source) <= MAX_RENDERED else _as_block(_plain(source))), {}
    pictures = Pictures(attachments)
    short = pictures.lift(source)
    try:
        inert = _render(short, pictures) if len(short) <= MAX_RENDERED else _plain(short)
    except Exception:  # Whatever trips the renderer here would trip it in the formgrader.
        inert = _plain(short)
    shown = set(re.findall(r'<img src="([^"]*)"', inert))
    inert += "".join(_img(url) for url in pictures.urls() if url not in shown)
    inert += "".join(f"<p>[{html.escape(name)} cannot be shown]</p>" for name in pictures.refused)
    try:
        is_small = len(short) <= MAX_RENDERED and pictures.room >= 0
        harmless = is_small and inert == _render_as_typed(source, pictures)
    except Exception:
        harmless = False
    if harmless and not _ACTIVE_TEX.search(html.unescape(inert)):
        return source, pictures.attached
    return _as_block(inert), {}


def _is_defused(source: str) -> bool:
    tags = source.count("<") - source.count("<br>")
    return source.startswith("<div>") and tags < MAX_RENDERED and _as_block(source[5:-6]) == source


def _plain(source: str) -> str:
    return html.escape(source, quote=False).replace("\n", "<br>")


def _img(url: str) -> str:
    return f'<img src="{url}">'


def _as_block(markup: str) -> str:
    """One line that starts with a div, which markdown hands on without looking inside."""
    markup = sanitise(markup, links=_LINK, pictures=_PICTURE)
    markup = _ACTIVE_TEX.sub(r"\\text{\1}", markup)
    return "<div>" + re.sub(r"[\n\r\f\v\x1c-\x1e\x85\u2028\u2029]", "&#10;", markup) + "</div>"


def _render(source: str, pictures: Pictures) -> str:
    from nbconvert.filters.markdown_mistune import MarkdownWithMath

    renderer = _inert_renderer()(escape=False, exclude_anchor_links=True)
    renderer.pictures = pictures
    return MarkdownWithMath(renderer=renderer).render(source)


def _render_as_typed(source: str, pictures: Pictures) -> str:
    from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

    renderer = IPythonRenderer(
        escape=False, attachments=pictures.attached, exclude_anchor_links=True
    )
    return MarkdownWithMath(renderer=renderer).render(source)


def _inert_html(markup: str, pictures: Pictures) -> str:
    """Pictures stay, without the tags that only size and place them. Other tags become text."""
    tags = _IMG.findall(markup)
    sources = (match and "".join(match.groups("")) for match in map(_SRC.search, tags))
    urls = [pictures.find(source or "") for source in sources]
    texts = _IMG.split(markup)
    if any(urls):
        texts = [_LAYOUT.sub("", text) for text in texts]
    shown = [_img(url) if url else html.escape(tag) for tag, url in zip(tags, urls, strict=True)]
    texts = [_ACTIVE_TAG.sub("&lt;", text) for text in texts]
    return "".join(text + tag for text, tag in zip(texts, [*shown, ""], strict=True))


@cache
def _inert_renderer() -> type:
    from nbconvert.filters.markdown_mistune import IPythonRenderer

    class Inert(IPythonRenderer):
        pictures: Pictures

        def inline_html(self, html: str) -> str:
            return super().inline_html(_inert_html(html, self.pictures))

        def block_html(self, html: str) -> str:
            return super().block_html(_inert_html(html, self.pictures))

        def block_mermaidjs(self, code: str) -> str:
            return super().block_code(code)

        def link(self, text: str, url: str, title: str | None = None) -> str:
            if _LINK.match(url):
                return super().link(text, url, title)
            return f"{text} ({html.escape(url[:200])})"

        def image(self, text: str, url: str, title: str | None = None) -> str:
            if shown := url if _COPY.match(url) else self.pictures.find(url):
                return super().image(text, shown, title)
            return f"[picture: {self.link(text or 'link', url)}]"

    return Inert
