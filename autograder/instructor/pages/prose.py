"""People's writing as markup that runs and fetches nothing, with its maths typeset.

What is not allowed is shown as typed, never dropped: `p<Mq` must reach the marker. All that comes
out has then been through nh3, so safety does not rest on the parsing.
"""

import html
import re
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import quote, unquote

import mistune
from markupsafe import Markup

from autograder.instructor.pages import maths
from autograder.instructor.pages.pictures import KINDS, PASTED
from autograder.instructor.pages.sanitise import sanitise
from autograder.instructor.words import encodable

MAX_MARKDOWN = 20_000
"""Parsing is quadratic on some input, so beyond this only the maths is set."""
MAX_TYPESET = 100_000

_WEB = re.compile(r"https?://", re.I)
_TAGS = {"a", "b", "blockquote", "br", "center", "code", "del", "details", "div", "em", "hr", "i"}
_TAGS |= {"h1", "h2", "h3", "h4", "h5", "h6", "img", "li", "ol", "p", "pre", "span", "strong"}
_TAGS |= {"sub", "summary", "sup", "table", "tbody", "td", "th", "thead", "tr", "u", "ul", "wbr"}
_TAG = re.compile(r"<(/?)(\w+)((?:\s+[\w-]+\s*=\s*(?:\"[^\"]*\"|'[^']*'|[^\s\"'<>]+))*)\s*/?>|<")
_ATTRIBUTE = re.compile(r"([\w-]+)\s*=\s*(?:\"([^\"]*)\"|'([^']*)'|(\S+))")

_SOME = r"(?:\\.|[^\\]){1,5000}?"
_FORMULA = re.compile(
    r"(?P<code>^ {0,3}(?P<fence>```|~~~).*?(?:^ {0,3}(?P=fence)|\Z)|``[^\n]+?``|`[^`\n]+`"
    r"|<code>.{0,5000}?</code>)"
    rf"|\$\$(?P<display>{_SOME})\$\$"
    r"|\\{1,2}\[(?P<bracketed>.{1,5000}?)\\{1,2}\]"
    r"|(?P<environment>\\begin\{(?P<name>\w+\*?)\}.{1,5000}?\\end\{(?P=name)\})"
    r"|\\{1,2}\((?P<round>.{1,1000}?)\\{1,2}\)"
    r"|\$(?P<inline>(?:\\.|[^\\$\n]|\n(?![ \t]*\n)){1,2000})\$"
    r"|\\.",
    re.DOTALL | re.MULTILINE,
)
_BLOCKS = ("display", "bracketed", "environment")
_ENTITY = re.compile(r"&(?:lt|gt|amp|quot|nbsp|#10|#x27);")
_HELD = re.compile("\ue000(\\d+)\ue001")


def markdown(source: str, attachments: Mapping[str, Any] | None = None) -> Markup:
    """A notebook's text cell. A picture that is attached but not used is shown at the end."""
    attached = pictures(attachments or {})
    held: list[tuple[str, str]] = []  # as typed, and as markup

    def hold(typed: str, markup: str) -> str:
        held.append((typed, markup))
        return f"\ue000{len(held) - 1}\ue001"

    def picture(address: str) -> str | None:
        address = _HELD.sub(lambda match: held[int(match[1])][0], address)
        name = address.removeprefix("attachment:")
        name = name if name in attached else unquote(name)
        unused.pop(name, None)
        address = attached.get(name, address)
        return _image(address) if PASTED.fullmatch(address) else None

    source = re.sub("[\ue000\ue001]", "\ufffd", encodable(source))
    source = PASTED.sub(lambda m: f"attachment:{_attach(attached, m[0])}", source)
    unused = dict(attached)
    text = source
    if len(source) <= MAX_TYPESET:
        text = _FORMULA.sub(lambda m: hold(m[0], made) if (made := _formula(m)) else m[0], source)
    renderer = _Renderer(picture)
    if text.startswith("<div>") and text.endswith("</div>") and "\n" not in text:
        markup = renderer.block_html(text)  # as `grade` leaves an answer that it has defused
    elif len(text) > MAX_MARKDOWN:
        markup = _as_typed(text)
    else:
        try:
            markup = str(mistune.create_markdown(renderer=renderer, plugins=_PLUGINS)(text))
        except RecursionError:
            markup, unused = _as_typed(text), attached
    markup = _HELD.sub(lambda match: held[int(match[1])][1], markup)
    return _clean(markup + "".join(map(_image, unused.values())))


def remark(text: str) -> Markup:
    """A comment or a rubric's line: maths, `code` and *stress*, and otherwise as typed."""
    pieces, end, text = [], 0, encodable(text)
    for match in _FORMULA.finditer(text):
        if match["code"] and re.fullmatch("`[^`]+`", match[0]):
            made: str | None = f"<code>{html.escape(match[0][1:-1])}</code>"
        else:
            made = _formula(match)
        if made:
            pieces += [_stressed(text[end : match.start()]), made]
            end = match.end()
    return _clean("".join([*pieces, _stressed(text[end:])]))


def pictures(attachments: Mapping[str, Any]) -> dict[str, str]:
    """The address of each picture among some MIME bundles."""
    found = {}
    for name, bundle in attachments.items():
        for kind in KINDS if isinstance(bundle, dict) else ():
            data = bundle.get(kind)
            data = "".join(map(str, data)) if isinstance(data, list) else str(data or "")
            if PASTED.fullmatch(address := f"data:{kind};base64,{''.join(data.split())}"):
                found[name] = address
                break
    return found


def _attach(attached: dict[str, str], address: str) -> str:
    """A pasted picture becomes an attachment, which keeps megabytes from the parser."""
    name = next((n for n, known in attached.items() if known == address), f"pasted-{len(attached)}")
    attached[name] = address
    return quote(name)


def _formula(match: re.Match[str]) -> str | None:
    kind = next((kind for kind in (*_BLOCKS, "round", "inline") if match[kind]), None)
    if kind is None:
        return None

    def plain(tex: str) -> str:  # a defused answer is HTML already
        return _ENTITY.sub(lambda entity: html.unescape(entity[0]), tex.replace("<br>", "\n"))

    # Two stray dollar signs must not swallow the picture or the paragraphs between them.
    if re.search(r"attachment:|</(p|li|div|td)>", match[0]):
        return None
    made = maths.mathml(plain(match[kind]), kind in _BLOCKS)
    return made or f"<code>{html.escape(plain(match[0]))}</code>"


_PLUGINS = ["table", "strikethrough"]


class _Renderer(mistune.HTMLRenderer):
    def __init__(self, picture: Callable[[str], str | None]) -> None:
        super().__init__(escape=False)
        self._picture = picture
        self._open: Counter[str] = Counter()

    def text(self, text: str) -> str:
        return html.escape(re.sub(r"&#?\w+;", lambda m: html.unescape(m[0]), text), quote=False)

    def inline_html(self, html: str) -> str:
        return _TAG.sub(self._tag, html)

    def block_html(self, html: str) -> str:
        return f"<div>{self.inline_html(html)}</div>"

    def image(self, text: str, url: str, title: str | None = None) -> str:
        return self._picture(url) or f"[picture: {text} {html.escape(url[:200])}]"

    def link(self, text: str, url: str, title: str | None = None) -> str:
        if _WEB.match(url) and not _HELD.search(url):
            return f'<a href="{html.escape(url)}">{text}</a>'
        return f"[{text}]({html.escape(unquote(url))})"

    def _tag(self, match: re.Match[str]) -> str:
        """The tag if it only formats, and otherwise its text."""
        name = (match[2] or "").lower()
        given = {k.lower(): "".join(v) for k, *v in _ATTRIBUTE.findall(match[3] or "")}
        if name == "img" and (shown := self._picture(html.unescape(given.get("src", "")))):
            return shown
        if match[1] and self._open[name]:
            self._open[name] -= 1
            return f"</{name}>"
        linked = name == "a" and _WEB.match(given.get("href", "")) and not _HELD.search(match[0])
        if not match[1] and name in _TAGS and (linked or not (given or name in ("a", "img"))):
            self._open[name] += 1
            return f'<a href="{html.escape(given["href"])}">' if linked else f"<{name}>"
        return html.escape(match[0])


def _image(address: str) -> str:
    return f'<img alt="A picture" src="{address}">'


def _as_typed(text: str) -> str:
    return "<p>" + html.escape(text).replace("\n", "<br>") + "</p>"


def _stressed(text: str) -> str:
    stress = r"(?<![\w*)])(\*\*?)(?=\w)([^*\n]+)(?<=\S)\1(?![\w*(])"
    return re.sub(stress, r"<em>\2</em>", html.escape(text))


def _clean(markup: str) -> Markup:
    cleaned = sanitise(
        markup,
        links=_WEB,
        pictures=PASTED,
        attributes={"ol": {"start"}} | dict.fromkeys(maths.TAGS, maths.ATTRIBUTES),
        tags=_TAGS | maths.TAGS,
        set_tag_attribute_values={"a": {"target": "_blank"}, "details": {"open": ""}},
    )
    return Markup(cleaned)
