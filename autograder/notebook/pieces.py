"""Sorting a student's cells into their code and their words."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

from autograder.notebook.outline import Outline, Role, squeezed
from autograder.notebook.reading import Cell
from autograder.notebook.statements import Skip, Statement, compiles, statements

_FENCE = re.compile(r"^[ \t]*(?:```|~~~).*$", re.M)
_LOOKS_LIKE_CODE = re.compile(r"^[ \t]*(?:def \w+\(|import \w|from \S+ import |\w+ = )", re.M)
_WORD = re.compile(r"[^\W\d_]+")
_MAX_SEARCHED = 20_000  # Characters of text, in one cell, that are searched for code.


@dataclass(eq=False)
class Piece:
    """A cell of the repaired notebook, in the making."""

    kind: str
    source: str
    anchor: int  # The place of the nearest cell of the lab at or above it.
    place: int | None = None  # The cell of the lab that it came from.
    origin: Role | None = None  # That cell's role; PROSE for any code found among words.
    slot: int | None = None  # The cell of the lab that it fills.
    run: list[Statement] = field(default_factory=list)
    # Code that runs only if an answer needs it, and the names that the student defined in it.
    optional: bool = False
    own_names: frozenset[str] = frozenset()
    attachments: Mapping[str, Any] = field(default_factory=dict)
    outputs: tuple[Mapping[str, Any], ...] = ()  # Those that the student saved.
    own: str = ""  # The lines that the student typed, as opposed to the lesson's.
    cell: Cell | None = None  # The student's cell that it came from.
    twin: "Piece | None" = None  # The same cell as text, to be dropped if this code is used.


def sort_cells(
    cells: Sequence[Cell], places: Sequence[int | None], outline: Outline
) -> list[Piece]:
    """The student's share of each cell, in their order, with the lab's given code put back."""
    pieces: list[Piece] = []
    given = outline.places(Role.GIVEN)
    first_answer = min(outline.answers.values(), default=len(outline.cells))

    def give(up_to: int) -> None:
        while given and given[0] <= up_to:
            place = given.pop(0)
            pieces.append(_code(outline.cells[place].source, place, place, Role.GIVEN, slot=place))

    give(first_answer)
    anchor = -1
    in_code = {place for cell, place in zip(cells, places, strict=True) if cell.kind == "code"}
    for cell, place in zip(cells, places, strict=True):
        anchor = anchor if place is None else place
        give(anchor)
        role = outline.role(place)
        if role is Role.ANSWER and place not in in_code and not _is_checked(place, outline):
            # As nbgrader does. An exercise with a check is looked for among the words instead.
            if cell.attachments:
                pieces.append(Piece("markdown", "", anchor, attachments=cell.attachments))
            cell = replace(cell, kind="code", attachments={})
        is_left_over = cell.attachments or (cell.outputs and role in (None, Role.WRITTEN))
        if cell.source.strip() or is_left_over or role is Role.TEST:
            for piece in _pieces_of(cell, place, anchor, outline):
                if piece.slot is None:
                    piece.cell, piece.outputs = cell, cell.outputs
                pieces.append(piece)
    give(len(outline.cells))
    return pieces


def _is_checked(place: int | None, outline: Outline) -> bool:
    return place is not None and outline.cells[place].grade_id in outline.tests


def _pieces_of(cell: Cell, place: int | None, anchor: int, outline: Outline) -> Iterator[Piece]:
    role = outline.role(place)
    if place is None and cell.kind == "code" and "illustration" in cell.tags:
        role = Role.ILLUSTRATION
    released = Cell("", "") if place is None else outline.cells[place]
    unchanged = place is not None and outline.is_unchanged(cell, place)
    own = "" if unchanged else _own_lines(cell.source, place, outline)
    if place is None and {anchor, anchor + 1} & {*outline.by_hand}:
        own = own or ("" if outline.is_known_cell(cell.source) else cell.source)
    pictures = {k: v for k, v in cell.attachments.items() if k not in released.attachments}

    if place is not None and role in (Role.GIVEN, Role.TEST, Role.ASSERTS):
        added = [s for s in added_statements(cell, place, outline) if s.skipped is not Skip.CHECK]
        code = "\n".join(statement.text for statement in added)
        # What is not run is shown all the same, since it may be an answer in words.
        rest = [
            line
            for line in own.split("\n")
            if line.strip() not in code and ("#" in line or role is not Role.TEST)
        ]
        if rest or any(not statement.skipped for statement in added):
            piece = _code(code, anchor, place, role)
            piece.source, piece.own = "\n".join([code, *rest]).strip("\n"), own
            yield piece
        if role is Role.TEST:
            yield Piece("code", released.source, anchor, place, role, slot=place)
        elif role is Role.ASSERTS:
            piece = _code(released.source, anchor, place, role, slot=place)
            piece.optional = True
            yield piece
    elif role is Role.ILLUSTRATION:
        known = {statement.key for statement in statements(released.source)}
        piece = _code(released.source if unchanged else cell.source, anchor, place, role)
        piece.slot = place if unchanged else None
        piece.optional, piece.own = True, own
        piece.own_names = frozenset(n for s in piece.run if s.key not in known for n in s.defines)
        yield piece
    elif cell.kind == "code" and role is not Role.WRITTEN and (own or role is not Role.PROSE):
        piece = _code(cell.source, anchor, place, role)
        piece.own = own
        yield piece
    elif own or pictures or role in (Role.WRITTEN, Role.ANSWER):
        text = own if role is Role.PROSE else cell.source
        words = Piece("markdown", text, anchor, place, role, attachments=pictures, own=own)
        yield words
        if len(text) <= _MAX_SEARCHED and _LOOKS_LIKE_CODE.search(text):
            yield _code_among_words(words)


def _code(
    source: str, anchor: int, place: int | None, origin: Role | None, slot: int | None = None
) -> Piece:
    return Piece("code", source, anchor, place, origin, slot, run=list(statements(source)))


def _code_among_words(words: Piece) -> Piece:
    fenced = _FENCE.split(words.source)[1::2]
    source = "\n".join(fenced).strip("\n") if fenced else words.source
    piece = _code(source, words.anchor, words.place, Role.PROSE)
    piece.run = [statement for statement in piece.run if statement.error_line is None]
    piece.optional = True
    piece.twin = None if fenced or words.origin is Role.WRITTEN else words
    return piece


def added_statements(cell: Cell, place: int, outline: Outline) -> list[Statement]:
    """What the student added to the lab's code, and may keep when that is restored."""
    if outline.is_unchanged(cell, place):
        return []
    released = statements(outline.cells[place].source)
    known = {statement.key for statement in released}
    added = [statement for statement in statements(cell.source) if statement.key not in known]
    if not outline.asserts or not outline.is_locked(place):
        return added
    # An ordinary test is only as good as its data, so an edit may add to that but not replace it.
    given = {name for statement in released for name in statement.binds}
    return [
        statement
        for statement in added
        if (statement.is_import or not (statement.binds | statement.touches) & given)
        and (statement.defines or outline.roles[place] is not Role.ASSERTS)
    ]


def _own_lines(source: str, place: int | None, outline: Outline) -> str:
    """What the student typed into a cell: its lines that no release of the lab has had."""
    lines = source.split("\n")
    present = {line.strip() for line in lines}
    released = (
        "" if place is None or outline.roles[place] is Role.ANSWER else outline.cells[place].source
    )
    missing = [
        line for line in map(str.strip, released.split("\n")) if line not in present and line
    ]
    whole = squeezed(released)
    is_question = place is not None and (place + 1 in outline.by_hand or place in outline.by_hand)

    def own_part(line: str) -> str:
        bare = line.strip()
        if outline.is_known(bare) or (len(bare) > 30 and squeezed(bare) in whole):
            return ""
        if extended := next((old for old in missing if bare.startswith(old)), None):
            return bare.removeprefix(extended).lstrip()
        # A knob turned or a word corrected leaves the line the lesson's, except in a question.
        close = [] if is_question or len(lines) > 200 else get_close_matches(bare, missing, 1, 0.8)
        return (
            "" if close and len({*_WORD.findall(bare)} - {*_WORD.findall(close[0])}) < 2 else line
        )

    parts = [*map(own_part, lines), ""]
    # Blank lines and the likes of $$ belong with the student's lines beside them.
    return "\n".join(
        parts[n] or line
        for n, line in enumerate(lines)
        if parts[n] or (not any(map(str.isalnum, line)) and (parts[n - 1] or parts[n + 1]))
    ).strip("\n")


def rejoin(cells: Sequence[Cell]) -> tuple[list[Cell], bool]:
    """Put together a function that was cut across cells, and say whether any was."""
    joined: list[Cell] = []
    position = 0
    while position < len(cells):
        cell = cells[position]
        end = position + 1
        while cell.kind == "code" and end < len(cells) and _is_indented_code(cells[end]):
            end += 1
        # IPython runs an indented cell happily, so only a part that needs its function is joined.
        while end > position + 1 and compiles("if True:\n" + cells[end - 1].source):
            end -= 1
        whole = "\n".join(part.source for part in cells[position:end])
        if end > position + 1 and compiles(whole):
            joined.append(replace(cell, source=whole))
        else:
            joined += cells[position:end]
        position = end
    return joined, len(joined) < len(cells)


def _is_indented_code(cell: Cell) -> bool:
    return cell.kind == "code" and cell.source.lstrip("\n")[:1] in (" ", "\t")
