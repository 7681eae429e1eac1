"""Which of a student's code runs, and how much of it before each exercise is checked."""

from collections.abc import Callable

from autograder.notebook.outline import Outline, Role
from autograder.notebook.pieces import Piece
from autograder.notebook.statements import Statement


def find_definition(exercise: str, pieces: list[Piece], notes: list[str]) -> Piece | None:
    """The piece whose definition of an exercise counts. Stubs that would hide it are dropped."""

    def written(s: Statement) -> bool:
        return exercise in s.defines and not s.is_stub

    def works(s: Statement) -> bool:
        return written(s) and s.error_line is None

    def assigned(s: Statement) -> bool:
        return exercise in s.binds - s.uses and not s.is_stub

    def holding(test: Callable[[Statement], bool], candidates: list[Piece]) -> list[Piece]:
        return [piece for piece in candidates if any(map(test, piece.run))]

    code = [p for p in pieces if not p.optional or exercise in p.own_names]
    words = [p for p in pieces if p.origin is Role.PROSE and p.optional]
    answers = (
        holding(works, code)
        or holding(works, words)
        or holding(assigned, code)
        or holding(written, code)
    )
    stubs = holding(lambda s: s.is_stub and exercise in s.defines, code)
    if not answers and not stubs:
        notes.append(f"No function called {exercise} was found; it may have been renamed.")
        return None
    counted = (answers or stubs)[-1]
    counted.optional = False
    if len(answers) > 1:
        notes.append(f"{exercise} is defined in {len(answers)} cells; the last one counts.")
    if answers and stubs:
        notes.append(f"An unfilled copy of {exercise} was ignored in favour of the real answer.")
        for piece in stubs:
            piece.run = [s for s in piece.run if not (s.is_stub and exercise in s.defines)]
    return counted


def find_stopping_points(
    definitions: dict[str, Piece | None], pieces: list[Piece], outline: Outline
) -> dict[str, Piece]:
    """The last piece to run before each check. Optional pieces that answers need stop being so.

    A check stands where its test cell does, as on Run All: a later answer may reuse a name.
    """
    binders: dict[str, list[int]] = {}
    for position, piece in enumerate(pieces):
        for name in {name for statement in piece.run for name in statement.binds}:
            binders.setdefault(name, []).append(position)

    stopping_points = {}
    needed: set[int] = set()
    for exercise, counted in definitions.items():
        if counted is None:
            continue
        end = _test_position(exercise, pieces.index(counted), definitions, pieces, outline)
        names, seen = [exercise], {exercise}
        while names:
            name = names.pop()
            anywhere = binders.get(name, [])
            own = [n for n in anywhere if not pieces[n].optional or name in pieces[n].own_names]
            sources = (
                [n for n in own if n <= end]
                or [n for n in anywhere if n <= end and pieces[n].origin is not Role.PROSE][-1:]
                or own[:1]
                or anywhere[:1]
            )
            needed.update(sources)
            end = max([end, *sources])
            used = {u for n in sources for s in pieces[n].run if name in s.binds for u in s.uses}
            names += sorted(used - seen)
            seen |= used
        stopping_points[exercise] = pieces[end]
    for position in needed:
        pieces[position].optional = False
    return stopping_points


def _test_position(
    exercise: str,
    start: int,
    definitions: dict[str, Piece | None],
    pieces: list[Piece],
    outline: Outline,
) -> int:
    test = outline.tests[exercise]
    later = range(start + 1, len(pieces))
    for position in later:
        if pieces[position].slot == test:
            return position
    # With no test cell below the answer, stop where the next part of the lab begins.
    for position in later:
        piece = pieces[position]
        moved_on = piece.anchor > test and piece.anchor != pieces[start].anchor
        if moved_on or piece in definitions.values():
            return position - 1
    return len(pieces) - 1
