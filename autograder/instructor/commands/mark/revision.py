"""Changing a rubric while it is in use."""

import math
from dataclasses import dataclass

import msgspec
from msgspec.structs import replace

from autograder.instructor.commands.mark.cohort import Cohort
from autograder.instructor.commands.mark.question import Question
from autograder.instructor.store.hand_marks import MarkRow
from autograder.instructor.store.records import digest
from autograder.instructor.store.rubric import Lines
from autograder.instructor.store.ticks import RubricEdition, Ticks
from rslab.errors import UserError


@dataclass(frozen=True)
class RubricEffect:
    """What a new rubric would do to the marks."""

    entries: dict[str, MarkRow]  # by student, for all whose ticks it bears on
    moves: list[float]
    held: int  # await another look, which a change of mark would pass for
    token: str


def effect_of_rubric(
    cohort: Cohort, question: Question, lines: Lines, follow: bool
) -> RubricEffect:
    """Work out what a new rubric would do to the marks.

    Unless marks are to `follow`, those that would move stay, and lose their ticks. This reads the
    gradebook itself, so that work which awaits `grade` follows too.
    """
    _check_lines(lines)
    entries, moves, held = {}, [], 0
    for student in cohort.hand_marks.students():
        entry = cohort.hand_marks.entries(student, [question.id]).get(question.id)
        if not entry or not (old := question.ticks(entry)):
            continue
        new = Ticks.giving(old.lines, lines, question.out_of, old.adjustment)
        if new.earned == old.earned:
            continue
        if entry.awaited:
            held += 1
            continue
        if new.mark != old.mark and not follow:
            entries[student] = replace(entry, ticks=None)
            continue
        entries[student] = replace(entry, manual=new.mark, ticks=new)
        if new.mark != old.mark:
            moves.append(round(new.mark - old.mark, 4))
    return RubricEffect(entries, moves, held, digest(msgspec.to_builtins([lines, entries, held])))


def apply_rubric(
    cohort: Cohort, question: Question, lines: Lines, seen: RubricEffect, *, reviewed: bool
) -> None:
    """Save a rubric and its effect, within a write. `reviewed`: the solutions' one was seen."""
    edition = question.edition
    source = edition.source if edition and not reviewed else question.scheme.lines
    cohort.hand_marks.put_edition(question.id, RubricEdition(lines, source))
    for student, entry in seen.entries.items():
        cohort.hand_marks.put(student, question.id, entry)


def changed_rubric(question: Question) -> Lines | None:
    """The solutions' rubric, if it has changed since marking began.

    A reworded line keeps its ticks if the rubric has kept its length and the line its place.
    """
    new, old = question.scheme.lines, question.lines
    if not question.edition or question.edition.source == new:
        return None
    by_text = {line.text: line.id for line in old}
    known = {line.id for line in old}
    ids = [line.id if line.id in known else by_text.pop(line.text, "") for line in new]
    for place, line in enumerate(new):
        if not ids[place] or ids[place] in ids[:place]:
            free = len(new) == len(old) and old[place].id not in ids
            ids[place] = old[place].id if free else digest([line.id, question.version])
    return tuple(replace(line, id=name) for line, name in zip(new, ids, strict=True))


def _check_lines(lines: Lines) -> None:
    if len({line.id for line in lines}) < len(lines):
        raise UserError("Two lines have the same id: reload the page.")
    for place, line in enumerate(lines, 1):
        if not line.text.strip() or not math.isfinite(line.points):
            raise UserError(f"Line {place} needs both words and points.")
