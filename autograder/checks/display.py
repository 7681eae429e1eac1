"""Shows a verdict in a notebook, or as plain text."""

import base64
import io
import os
import re
import sys
from html import escape
from typing import Any

import msgspec

from autograder.checks.verdict import OBSERVATIONS, Picture, Verdict

VERDICT_MIME = "application/vnd.rslab.verdict+json"

# Only the border is coloured, so the text is legible in any theme.
_HEADINGS = {
    "passed": ("passed", "#009e73"),
    "failed": ("not right yet", "#d55e00"),
    "unanswered": ("not answered yet", "#888888"),
    "error": ("raised an error", "#d55e00"),
    "stopped": ("stopped", "#d55e00"),
}
_SEEN, _EXPECTED = "#0072b2", "#d55e00"


def with_offer_of_hint(verdict: Verdict) -> Verdict:
    """Add a tip that points to `hint`, if the verdict is a failure with no named cause."""
    # nbgrader keeps what a test cell shows for the feedback, where nothing can be run.
    if os.environ.get("NBGRADER_EXECUTION") == "autograde":
        return verdict
    codes = {finding.mistake for finding in verdict.findings} - {"ignores_rng"}
    if not codes or not codes <= {None, *OBSERVATIONS}:
        return verdict
    name = verdict.exercise
    offer = (
        f'To look for the line at fault, run `hint("{name}", {name})` in a new cell, after '
        "`from autograder import hint`. A hint never affects your mark."
    )
    return msgspec.structs.replace(verdict, tips=[*verdict.tips, offer])


def ipython_shell() -> Any:
    """Return the running IPython shell, or None. It never imports IPython."""
    ipython = sys.modules.get("IPython")
    return ipython and ipython.get_ipython()


def print_safely(text: str) -> None:
    """Print, with "?" for each character that the terminal cannot encode."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


def show(verdict: Verdict, out_of: float) -> None:
    """Display a verdict in a notebook, or print it anywhere else."""
    if ipython_shell():
        from IPython.display import display

        display(bundle(verdict, out_of), raw=True)
    else:
        print_safely(_text(verdict, out_of))


def bundle(verdict: Verdict, out_of: float, picture: bool = True) -> dict[str, Any]:
    """Return a verdict as a Jupyter output: plain text, HTML and JSON."""
    return {
        "text/plain": _text(verdict, out_of),
        "text/html": _html(verdict, out_of, picture),
        VERDICT_MIME: msgspec.json.decode(msgspec.json.encode(verdict)),
    }


def _heading(verdict: Verdict, out_of: float) -> str:
    state = _HEADINGS[verdict.status][0]
    return f"{verdict.exercise}: {state} ({verdict.points(out_of):g} of {out_of:g} points)"


def _aspects(verdict: Verdict) -> str:
    states = (f"{name}: {'ok' if ok else 'no'}" for name, ok in verdict.aspects.items())
    return " | ".join(states)


def _text(verdict: Verdict, out_of: float) -> str:
    message = verdict.message.splitlines()
    if verdict.status in ("passed", "unanswered"):
        message = message[1:]  # the heading says it
    return "\n".join(filter(None, [_heading(verdict, out_of), _aspects(verdict), *message]))


def marked_up(text: str) -> str:
    """Return text as HTML, with what stands in backticks as code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def html_block(content: str, style: str = "margin-top:.5em") -> str:
    return f'<div style="{style}">{content}</div>'


def html_box(kind: str, colour: str, heading: str, blocks: list[str]) -> str:
    """Return the bordered box in which a notebook shows a verdict or a hint."""
    # The classes keep MathJax from reading a student's dollar signs as maths.
    return (
        f'<div class="rslab-{kind} tex2jax_ignore mathjax_ignore" '
        f'style="border-left:5px solid {colour};padding:.4em .8em;max-width:52em">'
        f"<strong>{escape(heading)}</strong>{''.join(blocks)}</div>"
    )


def _html(verdict: Verdict, out_of: float, picture: bool) -> str:
    blocks = [html_block(escape(_aspects(verdict)), "opacity:.8")] if verdict.aspects else []
    for finding in verdict.findings:
        blocks.append(html_block(marked_up(finding.text)))
        if finding.expected:
            for label, text in (("Expected", finding.expected), ("Seen", finding.seen)):
                blocks.append(html_block(f"<em>{label}:</em> {marked_up(text)}", "margin-left:1em"))
    blocks += [html_block(f"<em>Tip:</em> {marked_up(tip)}") for tip in verdict.tips]
    if picture and verdict.picture:
        png = base64.b64encode(picture_png(verdict.picture)).decode()
        alt, source = escape(verdict.picture.title), f"data:image/png;base64,{png}"
        blocks.append(html_block(f'<img alt="{alt}" width="560" src="{source}">'))
    return html_box("verdict", _HEADINGS[verdict.status][1], _heading(verdict, out_of), blocks)


def picture_png(picture: Picture) -> bytes:
    """Draw a verdict's picture, and return it as a PNG file."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", {"text.parse_math": False}]):
        figure = Figure(figsize=(6.4, 3.4), dpi=110)
        axes = figure.add_axes((0.12, 0.15, 0.85, 0.66))
        for series in picture.series:
            x, y = series.x, series.y
            look: dict[str, Any] = {
                "color": _EXPECTED if series.expected else _SEEN,
                "label": series.label,
            }
            if series.kind == "bars":
                filled = not series.expected
                axes.stairs(y, x, fill=filled, alpha=0.5 if filled else 1, linewidth=2, **look)
            elif series.kind == "line":
                axes.plot(x, y, "-" if series.expected else "--", linewidth=2, **look)
            else:
                size = 2.5 if len(x) > 50 else 7
                axes.plot(x, y, "x" if series.expected else "o", markersize=size, **look)
        axes.set(xlabel=picture.xlabel, ylabel=picture.ylabel)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.99), ncols=3, frameon=False)
        figure.text(0.5, 0.97, picture.title, ha="center", va="top", fontweight="bold")
        png = io.BytesIO()
        figure.savefig(png, format="png", metadata={"Software": None})
    return png.getvalue()
