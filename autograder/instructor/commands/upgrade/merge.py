"""Merging our changes to a lab with the instructor's, cell by cell."""

import copy
from dataclasses import dataclass, field
from typing import NamedTuple

from autograder.instructor.store.origin import CellDigests, fingerprint
from autograder.notebook.reading import CellJson, grade_id


class Clash(NamedTuple):
    """A cell that both sides changed. None stands for one that was removed."""

    name: str
    theirs: CellJson | None
    ours: CellJson | None


@dataclass
class Merge:
    cells: list[CellJson] = field(default_factory=list)
    updated: list[str] = field(default_factory=list)
    added: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    kept: int = 0  # cells that only the instructor changed, added or removed
    clashes: list[Clash] = field(default_factory=list)


def merge(
    base: dict[str, CellDigests], theirs: list[CellJson], ours: list[CellJson]
) -> Merge | None:
    """Where both sides changed a cell, the instructor's stays. None if the lab is not ours."""
    new = {cell["id"]: cell for cell in ours}
    names = _identify(theirs, base, new)
    known = {name: cell for name, cell in zip(names, theirs, strict=True) if name}
    if not any(fingerprint(cell).text in _texts(name, base, new) for name, cell in known.items()):
        return None

    result = Merge(kept=names.count(None))
    chosen = {
        name: _choose(name, base.get(name), known.get(name), new.get(name), result)
        for name in base | new
    }
    # Each cell of the instructor's own stays under the cell that it follows.
    under: dict[str | None, list[CellJson]] = {}
    above = None
    for name, cell in zip(names, theirs, strict=True):
        if name:
            above = name
        else:
            under.setdefault(above, []).append(cell)
    result.cells = under.get(None, [])
    for name in _order(list(base), list(known), list(new)):
        result.cells += [*filter(None, [chosen[name]]), *under.get(name, [])]
    return result


def _identify(
    theirs: list[CellJson], base: dict[str, CellDigests], new: dict[str, CellJson]
) -> list[str | None]:
    """Our name for each of their cells. Editors and git filters can replace a cell's id."""
    by_mark = {grade_id(cell): name for name, cell in new.items() if grade_id(cell)}
    names: list[str | None] = [None] * len(theirs)
    free = dict.fromkeys(base | new)
    texts = {name: _texts(name, base, new) for name in free}
    for by_text in (False, True):
        for place, cell in enumerate(theirs):
            if by_text:
                text = fingerprint(cell).text
                guesses = [name for name in free if text in texts[name]]
            else:
                guesses = [by_mark.get(grade_id(cell), ""), cell.get("id", "")]
            name = next((guess for guess in guesses if guess in free), None)
            if name and not names[place]:
                names[place] = name
                del free[name]
    return names


def _texts(name: str, base: dict[str, CellDigests], new: dict[str, CellJson]) -> set[str]:
    versions = base.get(name), fingerprint(new[name]) if name in new else None
    return {one.text for one in versions if one}


def _choose(
    name: str,
    base: CellDigests | None,
    theirs: CellJson | None,
    ours: CellJson | None,
    result: Merge,
) -> CellJson | None:
    """The cell to keep, noting in `result` how it came about."""
    their, our = (fingerprint(cell) if cell else None for cell in (theirs, ours))
    if their == our or our == base:
        result.kept += their != our
        return theirs
    if their == base and not (theirs and ours):
        (result.added if ours else result.removed).append(name)
        return ours
    if theirs and ours and their and our and base:
        halves = list(zip(base, their, our, strict=True))
        if all(t in (b, o) or o == b for b, t, o in halves):
            result.updated.append(name)
            return _with(theirs, ours, *(t == b != o for b, t, o in halves))
    result.clashes.append(Clash(name, theirs, ours))
    return theirs


def _with(theirs: CellJson, ours: CellJson, text: bool, settings: bool) -> CellJson:
    """Their cell with our text, our settings or both. All else in it stays."""
    cell = copy.deepcopy(theirs)
    if text:
        for key in ("cell_type", "source", "outputs", "execution_count"):
            _take(key, cell, ours)
    if settings:
        for key in ("nbgrader", "tags"):
            _take(key, cell["metadata"], ours["metadata"])
    return cell


def _take(key: str, into: CellJson, source: CellJson) -> None:
    into.pop(key, None)
    if key in source:
        into[key] = copy.deepcopy(source[key])


def _order(base: list[str], theirs: list[str], ours: list[str]) -> list[str]:
    """Our order, unless the instructor has moved cells. The rest keep their neighbours."""
    shared = set(base) & set(theirs)
    moved = [name for name in base if name in shared] != [n for n in theirs if n in shared]
    order, *others = [list(theirs), ours, base] if moved else [list(ours), theirs, base]
    for other in others:
        for place, name in enumerate(other):
            if name not in order:
                order.insert(order.index(other[place - 1]) + 1 if place else 0, name)
    return order
