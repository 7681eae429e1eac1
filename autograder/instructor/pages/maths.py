"""TeX as MathML, which browsers typeset with no script and nothing fetched.

latex2mathml reads the TeX. It passes markup through and writes some MathML that Chromium lacks,
so its tree is written out here, with known elements only and all text escaped.
"""

import html
import re
import unicodedata
from functools import lru_cache
from itertools import pairwise
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

MAX_TEX = 5_000

_CHILDREN = {"mfrac": 2, "mroot": 2, "msub": 2, "msup": 2, "munder": 2, "mover": 2}
_CHILDREN |= {"msubsup": 3, "munderover": 3}
TAGS = {"math", "mrow", "mi", "mn", "mo", "mtext", "mspace", "msqrt", "mstyle", "mpadded"}
TAGS |= {"mphantom", "menclose", "mtable", "mtr", "mtd", *_CHILDREN}
ATTRIBUTES = {"display", "displaystyle", "scriptlevel", "mathvariant", "stretchy", "fence", "form"}
ATTRIBUTES |= {"accent", "movablelimits", "largeop", "lspace", "rspace", "minsize", "maxsize"}
ATTRIBUTES |= {"linethickness", "width", "columnalign", "notation", "alttext"}

# A word, or a length too small to push anything out of sight.
_VALUE = re.compile(r"[a-z -]+|-?\d?(\.\d+)?(em|ex|pt|px)?")
# A macro can expand without end.
_MACRO = re.compile(r"\\(def|let|(re)?newcommand|newenvironment|DeclareMathOperator)(?![A-Za-z])")
_ENVIRONMENT = re.compile(r"\\(begin|end)\{(\w+)\*?\}")
_ENVIRONMENTS = {"equation": "", "displaymath": "", "math": "", "dcases": "cases"}
_ENVIRONMENTS |= dict.fromkeys(["align", "aligned", "eqnarray", "flalign", "split"], "align*")
_ENVIRONMENTS |= dict.fromkeys(["gather", "gathered", "multline"], "matrix")
_RELATIONS = set("=<>≤≥≠≈∼∝→⇒⟹⇔⟺∈")
_ALPHABETS = {"script": "SCRIPT", "double-struck": "DOUBLE-STRUCK", "fraktur": "FRAKTUR"}
_ALPHABETS |= {"bold": "BOLD", "bold-italic": "BOLD ITALIC", "sans-serif": "SANS-SERIF"}


@lru_cache(4096)
def mathml(tex: str, block: bool) -> str | None:
    """The formula as markup, or None if it cannot be read."""
    bare = re.sub(r"\\.", "", tex)  # The converter would guess where a brace was to close.
    if len(tex) > MAX_TEX or _MACRO.search(tex) or bare.count("{") != bare.count("}"):
        return None
    try:
        [row] = convert_to_element(_familiar(tex), display="block" if block else "inline")
        _mend(row, block)
        pieces = [_written(child) for child in row]
    except Exception:  # the converter has a dozen errors of its own, and trips on others
        return None
    typed = html.escape(tex)
    if block:
        return f'<math display="block" alttext="{typed}"><mrow>{"".join(pieces)}</mrow></math>'
    # Browsers do not break a formula, so a long one is given in pieces that end at a relation.
    runs: list[list[str]] = [[]]
    for child, piece in zip(row, pieces, strict=True):
        runs[-1].append(piece)
        if len(runs[-1]) > 8 and child.text in _RELATIONS:
            runs.append([])
    return "<wbr>".join(
        f'<math alttext="{"" if place else typed}"><mrow>{"".join(run)}</mrow></math>'
        for place, run in enumerate(filter(None, runs))
    )


def _familiar(tex: str) -> str:
    """The same formula, in the commands that the converter knows."""

    def environment(match: re.Match[str]) -> str:
        name = _ENVIRONMENTS.get(match[2], match[2])
        return f"\\{match[1]}{{{name}}}" if name else ""

    tex = _ENVIRONMENT.sub(environment, re.sub(r"\\label\{[^{}]*\}", "", tex))
    tex = re.sub(r"(?<!\\)%", r"\\%", tex)  # or "50% of them" would lose its end
    if "\\\\" in tex and "\\begin" not in tex and "\\substack" not in tex:
        tex = rf"\begin{{matrix}}{tex}\end{{matrix}}"
    return tex


def _mend(node: Element, block: bool) -> None:
    """Give the tree TeX's spacing and letters. Raises ValueError at what was not understood."""
    node.text = text = html.unescape(node.text or "")
    if node.tag == "mi" and text == "~":  # \sim
        node.text = text = "∼"
    unknown = node.tag == "mi" and (text in ("{", "}", "&") or re.match(r"\\.", text))
    if unknown or node.tag not in TAGS or _CHILDREN.get(node.tag, len(node)) != len(node):
        raise ValueError(text)
    for child in node:
        _mend(child, block)
    if alphabet := _ALPHABETS.get(node.get("mathvariant", "")):
        node.text = "".join(_letter(char, alphabet) for char in text)
    if node.tag == "mi" and (text in _RELATIONS or text in (":", ";")):
        node.tag = "mo"
    if node.tag == "mo" and text in _RELATIONS:
        node.set("form", "infix")
    if node.tag == "mo" and text in ("|", "/", "‖", "∞", "∂"):
        node.attrib.update(lspace="0", rspace="0")
    if node.tag == "mrow" and len(node) == 1 and node[0].text == ",":
        node[0].attrib.update(lspace="0", rspace="0")
    if node.tag == "mrow" and len(node) and node[0].text == "−":
        node[0].attrib.update(lspace="0", rspace="0")
    if node.tag == "mover" and node[1].tag == "mo":
        node.set("accent", "true")
    if block and node.tag in ("msub", "msubsup") and node[0].text in ("∑", "∏", "lim", "sup"):
        node.tag = "munder" if node.tag == "msub" else "munderover"
    if block and node.tag == "mtable":
        node.set("displaystyle", "true")
    if node.tag not in _CHILDREN:
        for before, after in pairwise(list(node)):
            _mend_pair(node, before, after)


def _mend_pair(row: Element, before: Element, after: Element) -> None:
    if after.text == "−" and before.tag == "mo" and before.text not in set(")]}|!∞"):
        after.attrib.update(lspace="0", rspace="0")
    if before.tag == "mpadded" and "".join(before.itertext()) == "⧸" and after.text:
        after.text = unicodedata.normalize("NFC", after.text + "\u0338")
        row.remove(before)
    elif "mo" not in (before.tag, after.tag) and any(
        one.tag == "mi" and len(one.text or "") > 1 for one in (before, after)
    ):  # around a name such as "sin"
        row.insert(list(row).index(after), Element("mspace", width="0.17em"))


def _letter(char: str, alphabet: str) -> str:
    """Unicode's own letter in that alphabet: Chromium does not read `mathvariant`."""
    name = re.sub(r"^(LATIN|GREEK) | LETTER", "", unicodedata.name(char, ""))
    older = alphabet.replace("FRAKTUR", "BLACK-LETTER")
    for candidate in (f"MATHEMATICAL {alphabet} {name}", f"{older} {name}"):
        try:
            return unicodedata.lookup(candidate)
        except KeyError:
            continue
    return char


def _written(node: Element) -> str:
    kept = ((k, v) for k, v in node.items() if k in ATTRIBUTES and _VALUE.fullmatch(v))
    attributes = "".join(f' {name}="{value}"' for name, value in kept)
    inside = html.escape(node.text or "") + "".join(map(_written, node))
    return f"<{node.tag}{attributes}>{inside}</{node.tag}>"
