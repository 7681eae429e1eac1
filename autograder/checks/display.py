"""Shows a verdict in a notebook, or as plain text."""

import os
import re
import sys
from html import escape
from typing import Any

import msgspec

from autograder.checks.verdict import OBSERVATIONS, Verdict
from rslab.testing.picture import folded_html, image_html
from rslab.testing.rows import FAILED_COLOUR, PASSED_COLOUR, html_box, rows_html

VERDICT_MIME = "application/vnd.rslab.verdict+json"

# Only the border is coloured, so the text is legible in any theme.
_HEADINGS = {
    "passed": ("passed", PASSED_COLOUR),
    "failed": ("not right yet", FAILED_COLOUR),
    "unanswered": ("not answered yet", "#888888"),
    "error": ("raised an error", FAILED_COLOUR),
    "stopped": ("stopped", FAILED_COLOUR),
}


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


def _text(verdict: Verdict, out_of: float) -> str:
    message = msgspec.structs.replace(verdict, tips=[]).message.splitlines()
    if verdict.status in ("passed", "unanswered"):
        message = message[1:]  # the heading says it
    rows, tips = (f"  {row}" for row in verdict.rows), (f"Tip: {tip}" for tip in verdict.tips)
    return "\n".join([_heading(verdict, out_of), *message, *rows, *tips])


def marked_up(text: str) -> str:
    """Return text as HTML, with what stands in backticks as code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def html_block(content: str, style: str = "margin-top:.5em") -> str:
    return f'<div style="{style}">{content}</div>'


def _html(verdict: Verdict, out_of: float, picture: bool) -> str:
    blocks = []
    for finding in verdict.findings:
        blocks.append(html_block(marked_up(finding.text)))
        if finding.expected:
            for label, text in (("Expected", finding.expected), ("Seen", finding.seen)):
                blocks.append(html_block(f"<em>{label}:</em> {marked_up(text)}", "margin-left:1em"))
    blocks += [rows_html(verdict.rows)] if verdict.rows else []
    blocks += [html_block(f"<em>Tip:</em> {marked_up(tip)}") for tip in verdict.tips]
    blocks += [pictures_html(verdict)] if picture else []
    return html_box("verdict", _HEADINGS[verdict.status][1], _heading(verdict, out_of), blocks)


def pictures_html(verdict: Verdict) -> str:
    """Return a verdict's pictures as HTML: open for a fault, and folded away for a pass."""
    if verdict.pictures:
        return folded_html(verdict.pictures)
    return html_block(image_html(verdict.picture)) if verdict.picture else ""
