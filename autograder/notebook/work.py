"""A student's work, found in their notebook whatever has happened to it.

Grading and ``rslab check`` both start here, so they see the same answers and the same damage.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from autograder.notebook.editions import as_handed_out, with_present_code
from autograder.notebook.outline import Outline, Role
from autograder.notebook.pieces import Piece, rejoin, sort_cells
from autograder.notebook.program import find_definition, find_stopping_points
from autograder.notebook.reading import Cell, Ungradable, quoted
from autograder.notebook.running import Block, Manner
from autograder.notebook.script import Turn, in_doubt, include_illustrations, script
from autograder.notebook.statements import Skip, statements
from autograder.notebook.written import AnswerFinder, WrittenQuestion, place_written

_FOUND_IN = {
    None: "in a new cell",
    Role.GIVEN: "in the set-up cell",
    Role.ILLUSTRATION: "in an illustration cell",
    Role.ANSWER: "in another exercise's cell",
    Role.TEST: "in a test cell",
    Role.ASSERTS: "in a test cell",
    Role.PROSE: "in a text cell, and was run as code",
}


@dataclass(frozen=True)
class Work:
    """The lab's cells with the student's merged in, and what to run."""

    cells: list[Piece]
    program: list[tuple[int, str]]  # An index into the cells, and one statement.
    ready: dict[str, int]  # How much of the program runs before each exercise is checked.
    cell_of: dict[str, int]  # Where each exercise is defined, or should be.
    repairs: list[str]
    answered: int  # How many exercises and questions were attempted.
    questions: dict[int, WrittenQuestion]  # All that a person marks, by place.
    script: list[Block]  # The whole notebook, as on Run All.
    doubtful: list[str]  # Exercises that may do better there than in the program.


def examine(cells: Sequence[Cell], outline: Outline) -> Work:
    """Find the work in a notebook, or raise ``Ungradable`` if it is not this lab."""
    outline = outline.worded_as(as_handed_out(outline, cells).cells)
    cells, was_cut = rejoin(cells)
    recognisable = with_present_code(outline, cells)
    places = outline.match(recognisable)
    labelled = any(cell.grade_id for cell in cells)
    notes = list(_damage(recognisable, places, outline, labelled))
    if was_cut:
        notes.append("A function was cut across cells; its parts were joined.")

    pieces = sort_cells(cells, places, outline)
    definitions = {name: find_definition(name, pieces, notes) for name in outline.tests}
    _require_this_lab(cells, places, definitions, outline)
    stopping_points = find_stopping_points(definitions, pieces, outline)
    run_order = {piece: position for position, piece in enumerate(pieces)}
    twins = [piece.twin for piece in pieces if not piece.optional]
    # An illustration that the student changed is shown to the marker, even if it is not run.
    shown = [p for p in pieces if not p.optional or _is_edited_illustration(p, outline)]
    pieces = [piece for piece in shown if not piece.optional and piece not in twins]
    steps = [(piece, s) for piece in pieces for s in piece.run if not s.skipped]

    _place_answers(definitions, pieces, outline)
    notes += _misplaced_code(definitions, pieces, outline, labelled)
    turns = script(cells, places, outline)
    needed = include_illustrations(turns, _marked_names(turns, outline))
    shown = [piece for piece in shown if piece not in twins]
    shown, questions = place_written(shown, places, outline, AnswerFinder(outline, needed), notes)
    if outline.tests:
        notes += _code_notes([piece for piece in shown if not piece.optional], outline)

    layout = _layout(shown, definitions, outline)
    index = {piece: n for n, piece in enumerate(layout)}
    by_slot = {piece.slot: n for n, piece in enumerate(layout)}
    steps = [(piece, s) for piece, s in steps if piece in index or piece.slot is not None]
    ready = {
        name: sum(run_order[piece] <= run_order[stopping_points[name]] for piece, _ in steps)
        if name in stopping_points
        else len(steps)
        for name in definitions
    }
    others = [p for p in shown if p.origin is Role.ANSWER and p not in definitions.values()]
    return Work(
        cells=layout,
        program=[
            (index[piece] if piece in index else by_slot[piece.slot], s.code) for piece, s in steps
        ],
        ready=ready,
        cell_of={
            name: index[piece] if piece else by_slot[outline.answers.get(name, outline.tests[name])]
            for name, piece in definitions.items()
        },
        repairs=list(dict.fromkeys(notes)),
        answered=sum(_is_attempt(name, piece) for name, piece in definitions.items())
        + sum(outline.role(piece.slot) is Role.WRITTEN for piece in shown)
        + sum(piece.slot is not None and bool(piece.own) for piece in others),
        questions=questions,
        script=list(_blocks(turns, layout, outline)),
        doubtful=in_doubt(turns, [statement for _, statement in steps], ready),
    )


def _is_edited_illustration(piece: Piece, outline: Outline) -> bool:
    is_illustration = piece.origin is Role.ILLUSTRATION and piece.slot is None
    return is_illustration and not outline.is_known_cell(piece.source)


def _marked_names(turns: list[Turn], outline: Outline) -> set[str]:
    """The names that checks, ordinary tests and code marked by hand look at."""
    marked = [s for turn in turns if turn.test or turn.place in outline.by_hand for s in turn.run]
    marked += [s for source in outline.hidden_tests for s in statements(source)]
    return {*outline.tests, *(name for statement in marked for name in statement.uses)}


def _blocks(turns: list[Turn], layout: list[Piece], outline: Outline) -> Iterator[Block]:
    by_slot = {piece.slot: n for n, piece in enumerate(layout)}
    by_cell = {id(p.cell): n for n, p in enumerate(layout) if p.cell and p.kind == "code"}
    index = 0
    for turn in turns:
        index = by_cell.get(id(turn.cell), index if turn.place is None else by_slot[turn.place])
        codes = [statement.code for statement in turn.run]
        yield Block(index, codes, turn.check, turn.test, turn.idle, _manner(turn, outline))


def _manner(turn: Turn, outline: Outline) -> Manner:
    if turn.test:
        return "test"
    if turn.place in outline.by_hand or (outline.by_hand and turn.place is None):
        return "drawn"
    is_given = turn.place is not None and outline.roles[turn.place] is Role.GIVEN
    return "given" if is_given else "cell"


def _is_attempt(exercise: str, piece: Piece | None) -> bool:
    return piece is not None and not any(s.is_stub and exercise in s.defines for s in piece.run)


def _require_this_lab(
    cells: Sequence[Cell],
    places: list[int | None],
    definitions: dict[str, Piece | None],
    outline: Outline,
) -> None:
    labels = {c.grade_id for c in cells} - outline.asserts.keys()
    tested = {label.removesuffix("_test") for label in labels if label.endswith("_test")}
    ours = {name for name, piece in definitions.items() if piece} | (tested & outline.tests.keys())
    if ours and len(ours) >= len(tested - ours):
        return
    # Labels such as q1 recur from lab to lab, so otherwise it is the lab's own text that tells.
    fixed = {p for p, role in enumerate(outline.roles) if role not in (Role.ANSWER, Role.WRITTEN)}
    found = [(c, p) for c, p in zip(cells, places, strict=True) if p in fixed]
    intact = {place for cell, place in found if outline.is_kept_in(cell, place)}
    changed = {place for _, place in found} - intact
    labels = {cell.grade_id for cell in cells} - {""}
    only_ours = labels and labels <= {cell.grade_id for cell in outline.cells}
    if 2 * len(intact) > len(fixed):
        return
    if only_ours and not outline.tests and (not outline.asserts or len(intact) >= len(changed)):
        return
    titles = [cell.source for cell in cells if cell.kind != "code" and cell.source.startswith("# ")]
    heading = f" Its title is {quoted(titles[0][2:].partition(chr(10))[0])}." if titles else ""
    raise Ungradable(f"is not {outline.name}: it does not have that lab's exercises.{heading}")


def _damage(
    cells: Sequence[Cell], places: list[int | None], outline: Outline, labelled: bool
) -> Iterator[str]:
    """What has happened to the lab's own cells."""
    found = [(c, p) for c, p in zip(cells, places, strict=True) if p is not None]
    checksums = [(c.nbgrader.get("checksum"), outline.cells[p].nbgrader) for c, p in found]
    earlier = any(old and old != new.get("checksum") for old, new in checksums)
    if earlier or any(c.grade_id for c, p in zip(cells, places, strict=True) if p is None):
        earlier = True
        yield "The notebook is from another release of the lab; the current tests were used."
    if not labelled:
        yield "The cells have lost their labels; answers were found by their names and places."
    for place, role in enumerate(outline.roles):
        name = outline.cells[place].grade_id
        if not name or role in (Role.PROSE, Role.ILLUSTRATION):
            continue
        what = "The set-up cell" if name == "setup" else f"The cell {name}"
        copies = [cell for cell, its_place in found if its_place == place]
        if any(cell.kind != outline.cells[place].kind for cell in copies):
            yield f"{what} had its type changed; it was changed back."
        if not outline.is_locked(place):
            continue
        if not copies:
            yield f"{what} was missing; it was put back."
        elif len(copies) > 1:
            yield f"{what} was there {len(copies)} times; one was kept."
        if not earlier and not all(outline.is_unchanged(cell, place) for cell in copies):
            yield f"{what} was edited; it was restored, and any code added to it was kept."


def _place_answers(
    definitions: dict[str, Piece | None], pieces: list[Piece], outline: Outline
) -> None:
    """Let each answer fill its own cell, wherever it was found."""
    at_home = {
        name: [p for p in pieces if p.place == place and p.kind == "code"]
        for name, place in outline.answers.items()
    }
    # Answers in their own cells choose first, since one cell may define several.
    for name in sorted(at_home, key=lambda name: definitions.get(name) not in at_home[name]):
        counted = definitions.get(name)
        free = [p for p in at_home[name] if p not in definitions.values()]
        for piece in [counted] if counted else free[-1:]:
            if piece.slot is None:
                piece.slot = outline.answers[name]


def _misplaced_code(
    definitions: dict[str, Piece | None], pieces: list[Piece], outline: Outline, labelled: bool
) -> Iterator[str]:
    """Code that counts, though it is not where it belongs."""
    for name, piece in definitions.items():
        if piece is None or piece.place == outline.answers.get(name):
            continue
        if _is_attempt(name, piece) and (labelled or piece.origin is not None):
            yield f"The answer to {name} was found {_FOUND_IN[piece.origin]}."
    for piece in pieces:
        borrowed = piece.kind == "code" and piece.origin in (Role.ILLUSTRATION, Role.PROSE)
        if borrowed and outline.tests and piece not in definitions.values():
            yield f"Code that an answer may need was found {_FOUND_IN[piece.origin]}."


def _code_notes(pieces: list[Piece], outline: Outline) -> Iterator[str]:
    for piece in pieces:
        name = "" if piece.slot is None else outline.cells[piece.slot].grade_id
        start = quoted(piece.source.strip().partition("\n")[0])
        where = f"the cell {name}" if name else f"the cell that starts {start}"
        errors = [s.error_line for s in piece.run if s.error_line]
        if errors and (name in outline.tests or name not in outline.answers):
            yield f"Line {errors[0]} of {where} has a syntax error; the rest of the cell was run."
        yield from (s.skipped.value for s in piece.run if s.skipped and s.skipped is not Skip.CHECK)


def _layout(
    pieces: list[Piece], definitions: dict[str, Piece | None], outline: Outline
) -> list[Piece]:
    """Every cell of the lab in its order, each followed by what the student added below it."""
    filled = {piece.slot: piece for piece in pieces}
    added: dict[int, list[Piece]] = {}
    for piece in pieces:
        if piece.slot is None:
            added.setdefault(piece.anchor, []).append(piece)
    layout = added.get(-1, [])
    for place, cell in enumerate(outline.cells):
        elsewhere = outline.roles[place] is Role.ANSWER and definitions.get(cell.grade_id)
        source = f"# {cell.grade_id} is defined in another cell." if elsewhere else cell.source
        layout.append(filled.get(place) or Piece(cell.kind, source, place, slot=place))
        layout += added.get(place, [])
    return layout
