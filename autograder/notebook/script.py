"""A notebook as Run All would run it: whole cells, in the student's order.

`program.py` picks out what the checks need, which is much quicker. This is what that must never do
worse than, and it is what ordinary nbgrader tests are run on.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from autograder.notebook.outline import Outline, Role
from autograder.notebook.pieces import added_statements
from autograder.notebook.reading import Cell
from autograder.notebook.statements import Skip, Statement, as_in_a_kernel

_OF_RSLAB = re.compile(r"(?:from|import) (?:rslab|autograder)\b")


@dataclass(eq=False)
class Turn:
    """One cell's turn to run. It stops at its first error, as in a kernel."""

    place: int | None
    cell: Cell | None = None  # The student's cell, if this is their code.
    run: list[Statement] = field(default_factory=list)
    check: str = ""  # The exercise that is checked here.
    test: str = ""  # The ordinary test that this is.
    idle: bool = False  # One of the lesson's illustrations, on which no mark can depend.


def script(cells: Sequence[Cell], places: Sequence[int | None], outline: Outline) -> list[Turn]:
    """Every cell's turn, with the lab's locked cells restored and put back."""
    in_code = {place for cell, place in zip(cells, places, strict=True) if cell.kind == "code"}
    turns = [
        turn
        for cell, place in zip(cells, places, strict=True)
        for turn in _turns_of(cell, place, outline, retyped=place not in in_code)
    ]
    for place in outline.places(Role.GIVEN):
        if place not in places:
            position = _next_cell(turns, place, 0)
            while position and turns[position - 1].place is None:
                position -= 1
            turns.insert(position, _released(place, outline))
    for place in sorted([*outline.tests.values(), *outline.asserts.values()]):
        _stand_once(turns, place, outline)
    _drop_inert(turns, outline)
    return [turn for turn in turns if turn.run or turn.check or turn.test]


def _turns_of(cell: Cell, place: int | None, outline: Outline, *, retyped: bool) -> list[Turn]:
    role = outline.role(place)
    if place is not None and outline.is_locked(place):
        added = added_statements(cell, place, outline)
        if role is Role.GIVEN:
            return [_released(place, outline), Turn(place, cell, added)]
        check = next((s.line for s in as_in_a_kernel(cell.source) if s.skipped is Skip.CHECK), None)
        below = [s for s in added if role is Role.TEST and check is not None and s.line > check]
        above = [s for s in added if s not in below]
        return [Turn(place, cell, above), _released(place, outline), Turn(place, cell, below)]
    if cell.kind != "code" and not (retyped and role in (Role.ANSWER, Role.GIVEN)):
        return [Turn(place)]
    turn = Turn(place, cell, list(as_in_a_kernel(cell.source)))
    if role is Role.ILLUSTRATION or "illustration" in cell.tags:
        lines = (line for s in turn.run if not s.is_inert for line in s.body.split("\n"))
        turn.idle = all(outline.is_known(line) for line in lines if line.lstrip()[:1] != "#")
    return [turn]


def _released(place: int, outline: Outline) -> Turn:
    cell = outline.cells[place]
    if outline.roles[place] is Role.TEST:
        return Turn(place, check=cell.grade_id.removesuffix("_test"))
    test = cell.grade_id if outline.roles[place] is Role.ASSERTS else ""
    return Turn(place, run=list(as_in_a_kernel(cell.source)), test=test)


def _next_cell(turns: list[Turn], place: int, start: int) -> int:
    later = (n for n in range(start, len(turns)) if (turns[n].place or 0) > place)
    return next(later, len(turns))


def _stand_once(turns: list[Turn], place: int, outline: Outline) -> None:
    """Leave a test in one place: where the student has it, if that is below its answer."""
    places = [turn.place for turn in turns]
    above = max((p for p in places if p is not None and p < place), default=None)
    answer = outline.answer_above(place)
    # An answer that has lost its labels is somewhere below the last cell that has not.
    starts = [places.index(p) for p in (answer, above) if p is not None and p in places] or [0]
    copies = [t for t in turns if t.place == place and (t.check or t.test)]
    kept = next((t for t in turns[starts[0] :] if t in copies), None)
    if kept is None:
        turns.insert(_next_cell(turns, place, max(starts)), _released(place, outline))
    turns[:] = [t for t in turns if t is kept or t not in copies]


def _drop_inert(turns: list[Turn], outline: Outline) -> None:
    """Leave out checks, hints and installs. A `check` that is not ours is a function like any."""
    theirs = {
        name for t in turns for s in t.run if not _OF_RSLAB.match(s.body) for name in s.binds
    } | (set() if outline.tests else {"check"})
    for turn in turns:
        if not turn.test:
            turn.run = [
                s
                for s in turn.run
                if s.skipped in (Skip.COLAB, Skip.INPUT)  # They fail, and are excused.
                or not s.is_inert
                or (s.skipped is Skip.CHECK and s.uses & theirs & {"check", "hint"})
            ]


def include_illustrations(turns: list[Turn], roots: Iterable[str]) -> set[str]:
    """Have an illustration run after all, if it could change what these names mean."""
    every = [s for turn in turns for s in turn.run]
    uses: dict[str, set[str]] = {}
    for statement in every:
        for name in statement.defines:
            uses.setdefault(name, set()).update(statement.uses)
    mutable = {name for s in every if s.makes_state for name in s.binds | s.touches} - {
        name for s in every if s.is_import for name in s.binds
    }
    # A statement can change what it binds, and any state that it or its callees can reach.
    changes = [
        (turn, s, s.binds | s.touches | (set() if s.defines else _reach(s.uses, uses) & mutable))
        for turn in turns
        for s in turn.run
    ]
    names = set(roots)
    while found := [entry for entry in changes if entry[2] & names]:
        changes = [entry for entry in changes if not entry[2] & names]
        for turn, statement, _ in found:
            names |= statement.uses
            if turn.idle:
                turn.idle = False
                names.update(name for s in turn.run for name in s.uses)
    if any(s.is_opaque for s in every):
        for turn in turns:
            turn.idle = False
    return names - {name for s in every if s.is_import for name in s.binds}


def _reach(names: Iterable[str], uses: dict[str, set[str]]) -> set[str]:
    reached, waiting = set(names), list(names)
    while waiting:
        new = uses.get(waiting.pop(), set()) - reached
        reached |= new
        waiting += new
    return reached


def in_doubt(turns: list[Turn], program: list[Statement], ready: dict[str, int]) -> list[str]:
    """The exercises before which the quick program is not plainly the same as Run All."""
    quick = [statement.body for statement in program]
    full: list[str] = []
    doubtful, opaque = [], False
    for turn in turns:
        if turn.check and (opaque or full != quick[: ready[turn.check]]):
            doubtful.append(turn.check)
        elif not turn.idle:
            run = [s for s in turn.run if s.skipped not in (Skip.COLAB, Skip.INPUT)]
            full += [statement.body for statement in run]
            opaque |= any(statement.is_opaque for statement in run)
    return doubtful
