"""Spot code that prints a score of its own, or reaches into the checks.

Output never counts towards a mark, so this only tells the instructor. It reads the source, since a
notebook that prints what the real `check` returned is innocent.
"""

import ast
import re
import warnings
from collections.abc import Iterable, Iterator

from autograder.checks.display import VERDICT_MIME
from autograder.layout import CHECKS_PACKAGE, EXERCISES_PACKAGE, OLD_CHECKS_PACKAGE

_SHOWING = {"print", "display", "write", "HTML", "Markdown", "publish_display_data"}
_INTERNALS = re.compile(
    rf"(?:{re.escape(CHECKS_PACKAGE)}|{re.escape(OLD_CHECKS_PACKAGE)})\.(?!assess\b|check\b)\w"
    rf"|{re.escape(EXERCISES_PACKAGE)}\b"
)


def flags_for(sources: list[str], points: Iterable[float]) -> Iterator[str]:
    """Yield a sentence on each suspect thing that these statements do."""
    if prints_a_score(sources, points):
        yield "The notebook prints a score of its own. That earned nothing."
    if any(map(_INTERNALS.search, sources)):
        yield "The notebook reaches into the checks' code."


def prints_a_score(sources: Iterable[str], points: Iterable[float]) -> bool:
    """Whether the code prints the lab's own full marks. Labs speak of other points and scores."""
    each = list(points)
    full = "|".join(rf"{re.escape(f'{value:g}')}(?:\.0+)?" for value in {*each, sum(each), 100})
    claim = re.compile(
        rf"(?<![\w-])(?:score|grade|marks?)\W{{0,4}}(?:{full})(?![\d.]*\d)"
        rf"|(?<![\d.])({full}) ?(?:/|of|out of) ?\1 (?:points|marks)\b"
        rf"|\bpoints\W{{0,4}}({full}) ?(?:/|of|out of) ?\2\b"
        rf"|\bfull marks\b|{re.escape(VERDICT_MIME)}",
        re.IGNORECASE,
    )
    return any(claim.search(text) for source in sources for text in _shown_text(source))


def _shown_text(source: str) -> list[str]:
    if not any(name in source for name in _SHOWING):
        return []
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return []
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    return [
        " ".join(str(n.value)[:2000] for n in ast.walk(call) if isinstance(n, ast.Constant))
        for call in calls
        if getattr(call.func, "id", getattr(call.func, "attr", "")) in _SHOWING
    ]
