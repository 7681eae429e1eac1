"""The model answer and the rubric of a question, as the instructor typed them in `solutions/`."""

import hashlib
import re
import textwrap
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import msgspec

from autograder.instructor.store.lab import Lab
from autograder.notebook.reading import grade_id, nbgrader_of

_REGION = re.compile(
    r"^.*BEGIN (SOLUTION|MARK SCHEME).*\n((?s:.*?))^.*END \1.*$", re.MULTILINE | re.IGNORECASE
)
_NUMBER = r"\d*[.,]?\d+"
_HEADING = re.compile(r"[\s#*_]*rubric\b[\s*_:.]*(?:\(.*\))?[\s*_:.]*", re.IGNORECASE)
_PLAIN_HEADING = re.compile(rf"\*\*Rubric \(({_NUMBER}) points?\)\*\*")
_BULLET = re.compile(r"\s*[-*+]\s+")
_LINE = re.compile(
    rf"\s*[-*+]\s+\**([-+−]?(?:\d+/[1-9]\d*|\d*[½¼¾]|{_NUMBER}))\s*(?:points?|pts?|marks?)?"
    r"\**\s*:\**\s*(.*)"
)
_FRACTIONS = {"½": ".5", "¼": ".25", "¾": ".75", ",": ".", "−": "-"}


class RubricLine(msgspec.Struct, frozen=True):
    """One claim of a rubric. Its id stays the same when a marker changes its words."""

    id: str
    points: float
    text: str


Lines = tuple[RubricLine, ...]


class Scheme(NamedTuple):
    model: str
    lines: Lines = ()
    stated: float | None = None
    """The points in the heading, if the rubric is in the plain form that `release` checks."""


def total(lines: Iterable[RubricLine]) -> float:
    return round(sum(line.points for line in lines), 6)


def schemes(lab: Lab) -> dict[str, Scheme]:
    """One for each cell of the solutions that holds an answer or a task, by its id."""
    return {
        marks["grade_id"]: parse(cell.source, code=cell.cell_type == "code", task=marks.get("task"))
        for cell in lab.source.cells
        if (marks := nbgrader_of(cell)).get("solution") or marks.get("task")
    }


def parse(source: str, *, code: bool = False, task: bool | None = False) -> Scheme:
    """Split a cell into its model answer and its rubric. In code, the rubric is in comments."""
    source = "\n".join(source.splitlines())
    if task:
        text = "\n".join(region for _, region in _REGION.findall(source))
    else:
        text = _REGION.sub(lambda region: region[2].removesuffix("\n"), source)
    rows = text.split("\n")
    bare = [re.sub(r"^\s*# ?", "", row) if code else row for row in rows]
    start = next((i for i, row in enumerate(bare) if _HEADING.fullmatch(row)), len(rows))
    claims: list[tuple[float, str]] = []
    rest = []  # Whatever is not a line, such as a note to markers, stays with the model answer.
    wraps = False
    for row, words in zip(rows[start + 1 :], bare[start + 1 :], strict=True):
        if line := _LINE.fullmatch(words):
            claims.append((_points(line[1]), line[2].strip()))
            wraps = True
        elif wraps and words.strip() and not _BULLET.match(words) and (row != words or not code):
            claims[-1] = claims[-1][0], f"{claims[-1][1]} {words.strip()}"
        else:
            rest.append(row)
            wraps = False
    if not claims:
        return Scheme(_tidy(rows))
    heading = _PLAIN_HEADING.fullmatch(bare[start].strip())
    # Rubrics with halves in brackets, or another heading, are read but never refused.
    plain = heading and not any("(½" in claim for _, claim in claims)
    stated = _points(heading[1]) if heading and plain else None
    return Scheme(_tidy(rows[:start] + rest), tuple(_with_ids(claims)), stated)


def faults(lab: Lab) -> Iterator[str]:
    """Each rubric in the plain form whose points are not those of its cell."""
    found = schemes(lab)
    for cell in lab.source.cells:
        marks = nbgrader_of(cell)
        scheme, worth = found.get(grade_id(cell)), marks.get("points")
        # A question that has been dropped, by giving it no points, keeps its rubric.
        if not scheme or scheme.stated is None or not worth:
            continue
        name, added = marks["grade_id"], total(scheme.lines)
        if abs(added - worth) > 0.015:  # three thirds, typed as 0.33, make a point
            yield (
                f"the rubric of {name} adds up to {added:g}, but its cell is worth {worth:g}; "
                'each line must read like "- 0.5: one claim"'
            )
        elif scheme.stated != worth:
            yield f"the rubric of {name} is headed {scheme.stated:g} points, not {worth:g}"


def _points(text: str) -> float:
    top, _, bottom = text.translate(str.maketrans(_FRACTIONS)).partition("/")
    return float(top) / float(bottom or 1)


def _with_ids(claims: list[tuple[float, str]]) -> Iterator[RubricLine]:
    """An id comes from the words, so that a line is known again after others have moved."""
    for place, (points, text) in enumerate(claims):
        repeats = sum(earlier == text for _, earlier in claims[:place])
        yield RubricLine(
            hashlib.sha256(f"{repeats}{text!a}".encode()).hexdigest()[:10], points, text
        )


def _tidy(rows: list[str]) -> str:
    return textwrap.dedent("\n".join(rows)).strip("\n").rstrip()
