"""The pictures in a student's cell, however they were put there, as data that can only be drawn."""

import base64
import binascii
import html
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import unquote

from autograder.notebook.reading import MAX_BYTES, text_of

_SVG = "image/svg+xml"
# In an `img` element, an SVG can neither run a script nor fetch anything.
KINDS = [f"image/{kind}" for kind in ("png", "jpeg", "gif", "webp", "bmp", "avif", "svg+xml")]
PASTED = re.compile(rf"data:(?:{'|'.join(map(re.escape, KINDS))});base64,[A-Za-z0-9+/=]+")

_BASE64 = re.compile(r"[A-Za-z0-9+/=\s]+")
# Long data may be wrapped, in lines that are themselves long.
_DATA_URL = re.compile(
    r"data:([\w/+.-]*)(?:;[\w=-]+)*?;base64,\s*"
    r"((?:[A-Za-z0-9+/]{60,}\s*\n\s*(?=[A-Za-z0-9+/=]))*+[A-Za-z0-9+/=]+)",
    re.I,
)
_INLINE_SVG = re.compile(r"<svg\b(?:(?!<svg\b).)*?</svg>", re.I | re.S)
# An <img> runs nothing, but a marker may open the picture in a tab of its own.
_ACTIVE_SVG = re.compile(rb"<script|<foreignObject|javascript:|[\s/]on\w+\s*=", re.I)
_SIGNATURES = {
    b"\x89PNG": "png",
    b"\xff\xd8": "jpeg",
    b"GIF8": "gif",
    b"RIFF": "webp",
    b"BM": "bmp",
}


def is_base64(data: object) -> bool:
    return isinstance(data, str) and bool(_BASE64.fullmatch(data))


def picture_in(bundle: object) -> tuple[str, str] | None:
    """The type and base64 of an attachment or an output, if a browser can safely draw it."""
    for kind, value in bundle.items() if isinstance(bundle, dict) else ():
        text = text_of(value)
        if kind == _SVG and not is_base64(text):
            text = base64.b64encode(text.encode()).decode()
        if is_base64(text) and not kind.startswith("text/"):
            data = "".join(text.split())
            if found := _kind_of(kind.lower(), data):
                return found, data
    return None


def _kind_of(claimed: str, data: str) -> str | None:
    try:
        content = base64.b64decode((data if claimed == _SVG else data[:16]) + "==")
    except binascii.Error:
        return None
    if claimed == _SVG:
        return None if _ACTIVE_SVG.search(content) else _SVG
    for signature, kind in _SIGNATURES.items():
        if content.startswith(signature):
            return f"image/{kind}"
    return claimed if claimed in KINDS else None


class Pictures:
    """Those of one cell."""

    def __init__(self, attachments: Mapping[str, Any]) -> None:
        self.attached: dict[str, dict[str, str]] = {}
        self.refused: list[str] = []
        self.room = MAX_BYTES  # A short text can show one large picture many times.
        self._urls: dict[str, str] = {}
        for name, bundle in attachments.items():
            if picture := picture_in(bundle):
                self._urls[name] = _url(*picture)
                if name.isprintable():
                    self.attached[name] = dict([picture])
            else:
                self.refused.append(text_of(name)[:80])

    def lift(self, source: str) -> str:
        """The text with a short name in place of each picture that is spelt out in it."""

        def named(kind: str, data: str) -> str:
            picture = picture_in({kind: data})
            name = f"pasted-{len(self._urls)}"
            if picture:
                self._urls[name] = _url(*picture)
            return (picture and f"attachment:{name}") or ""

        def drawing(match: re.Match[str]) -> str:
            svg = match[0]
            if "xmlns=" not in svg:
                svg = f'<svg xmlns="http://www.w3.org/2000/svg"{svg[4:]}'
            name = named(_SVG, svg)
            return f'<img src="{name}">' if name else match[0]

        source = _INLINE_SVG.sub(drawing, source)
        return _DATA_URL.sub(lambda match: named(match[1], match[2]) or match[0], source)

    def find(self, address: str) -> str | None:
        """The data that an address in the text stands for."""
        name = html.unescape(address).strip().removeprefix("attachment:")
        url = self._urls.get(name) or self._urls.get(unquote(name))
        self.room -= len(url or "")
        return url if self.room >= 0 else None

    def urls(self) -> list[str]:
        return list(dict.fromkeys(self._urls.values()))


def _url(kind: str, data: str) -> str:
    return f"data:{kind};base64,{data}"
