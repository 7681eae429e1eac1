"""A line of evidence, and how such lines are written as text and as HTML."""

import math
from collections.abc import Sequence
from html import escape

from msgspec import Struct

PASSED_COLOUR, FAILED_COLOUR = "#009e73", "#d55e00"
_NAME_WIDTH = 13


class Row(Struct, frozen=True):
    """One line of evidence: what a test saw, and what would have failed it.

    Attributes:
        name: What was tested, such as "law", "independence" or "acceptance".
        text: The figures, in words.
        passed: False if this line fails the draws.
        value: The figure that was judged, such as the KS distance. None if there is no one figure.
        low: The limit below which `value` fails, or None.
        high: The limit above which `value` fails, or None.

    Example:
        >>> from rslab.testing import Row
        >>> print(Row("law", "KS distance 0.0061; fails above 0.0245", True, 0.0061, high=0.0245))
        law           KS distance 0.0061; fails above 0.0245
    """

    name: str
    text: str
    passed: bool = True
    value: float | None = None
    low: float | None = None
    high: float | None = None

    def __str__(self) -> str:
        return f"{self.name:{_NAME_WIDTH}} {self.text}" + ("" if self.passed else "  FAILS")


def written_apart(style: str, digits: int, value: float, *limits: float) -> list[str]:
    """Write a value and its limits, with more than `digits` if they would otherwise look equal.

    `style` is "f" to count decimals, or "g" to count significant figures.
    """
    others = [limit for limit in limits if limit != value]
    while digits < 17 and any(
        f"{value:.{digits}{style}}" == f"{x:.{digits}{style}}" for x in others
    ):
        digits += 1
    return [f"{figure:.{digits}{style}}" for figure in (value, *limits)]


def finite(value: float) -> float | None:
    """Return a plain float, or None in place of one that JSON cannot hold."""
    return float(value) if math.isfinite(value) else None


def rows_html(rows: Sequence[Row]) -> str:
    """Return rows as a small block of HTML, legible in any theme."""
    # Not a table, which notebooks would stripe and set flush right.
    lines = "".join(
        f'<div style="padding-left:8em;text-indent:-8em;{"opacity:.75" if row.passed else ""}">'
        f'<span style="display:inline-block;width:8em;text-indent:0">{escape(row.name)} </span>'
        f"{escape(row.text)}{'' if row.passed else ' <strong>←&nbsp;fails</strong>'}</div>"
        for row in rows
    )
    return f'<div class="rslab-rows" style="margin-top:.5em;font-size:.92em">{lines}</div>'


def html_box(kind: str, colour: str, heading: str, blocks: list[str]) -> str:
    """Return the bordered box in which a notebook shows a report, a verdict or a hint."""
    # The classes keep MathJax from reading a student's dollar signs as maths.
    return (
        f'<div class="rslab-{kind} tex2jax_ignore mathjax_ignore" '
        f'style="border-left:5px solid {colour};padding:.4em .8em;max-width:52em">'
        f"<strong>{escape(heading)}</strong>{''.join(blocks)}</div>"
    )
