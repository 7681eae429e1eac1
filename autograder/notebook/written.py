"""Finding the answers to the questions that a person marks."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from autograder.notebook.elsewhere import AnswerFinder
from autograder.notebook.outline import Outline, Role, squeezed
from autograder.notebook.pieces import Piece

_NUMBER = re.compile(r"question\s+(\d+)\.(\w+)", re.I)
_PLACEHOLDER = re.compile("YOUR (?:ANSWER|CODE) HERE")
_PICTURE = re.compile(r"!\[|<img\b|<svg\b", re.I)
_FIRST_PART = re.compile(r"(?:^|[.!?] )[\s*#_-]*\(?a\)", re.M)
_SEVERAL = re.compile(
    r"\b(?:both|other|next|second|first|previous|last|two|all) (?:\w+ )?(?:question|answer)"
    r"|\b(?i:question|answer to) [A-Z]\b|^\W*[A-D][.):]",
    re.M,
)


@dataclass
class WrittenQuestion:
    """What a marker has to look at, beyond the question's own cell."""

    title: str
    blank: bool
    elsewhere: list[Piece] = field(default_factory=list)


def place_written(
    pieces: list[Piece],
    places: list[int | None],
    outline: Outline,
    sieve: AnswerFinder,
    notes: list[str],
) -> tuple[list[Piece], dict[int, WrittenQuestion]]:
    """The pieces again, with each written answer gathered into one that fills its cell."""
    slots = outline.places(Role.WRITTEN)
    pieces = [
        p
        for p in pieces
        if p.attachments
        or p.outputs
        or p.slot is not None
        or p.origin is Role.ANSWER
        or not _is_blank(p.source, slots, outline)
    ]
    matched = {place for place in places if place is not None}
    beside = {p: _question_of(p, matched, outline) for p in pieces}

    for slot in slots:
        nearby = [p for p in pieces if beside.get(p) == slot and not p.optional]
        words = [p for p in nearby if p.kind != "code"]
        parts = (
            [p for p in words if p.origin is not Role.PROSE]
            or words
            or [p for p in nearby if _is_words(p) and sieve.could_answer(p, beside=True)]
        )
        if parts:
            if len(parts) > 1 or parts[0].place != slot:
                notes.append(f"The answer to {_title(slot, outline)} was {_whereabouts(parts)}.")
            pieces = [p for p in pieces if p not in parts] + [_joined(parts, slot)]

    answers = {
        p.slot: p
        for p in pieces
        if p.slot in outline.by_hand
        and p.origin is not Role.GIVEN
        and (p.kind != "code" or not _is_blank(p.source, [p.slot], outline))
    }
    others = [p for p in pieces if p not in answers.values()]
    loose = [p for p in others if sieve.could_answer(p, beside=beside[p] is not None)]
    questions = {}
    for slot in outline.by_hand:
        questions[slot] = question = WrittenQuestion(_title(slot, outline), slot not in answers)
        if question.blank and outline.roles[slot] is not Role.WRITTEN:
            found = [p for p in others if p in loose or sieve.could_answer(p, in_code=True)]
        else:
            found = [p for p in loose if question.blank or beside[p] in (None, slot)]
        question.elsewhere = sorted(found, key=lambda piece: beside[piece] != slot)
        if question.blank:
            question.elsewhere += [p for p in answers.values() if _answers_more(p, slot, outline)]
    return pieces, questions


def _is_blank(source: str, places: Iterable[int], outline: Outline) -> bool:
    """Whether this is an answer cell as it was handed out, in this release or another."""
    return any(squeezed(source) == squeezed(outline.cells[place].source) for place in places) or (
        bool(_PLACEHOLDER.search(source)) and outline.is_known_cell(source)
    )


def _question_of(piece: Piece, matched: set[int], outline: Outline) -> int | None:
    """The question that a piece stands beside, or names."""
    if piece.slot is not None or piece.origin is Role.ANSWER:
        return None
    if piece.origin is Role.WRITTEN:
        return piece.place
    if piece.kind == "code" and piece.place is not None:
        return None
    for slot in outline.by_hand:
        if _names(piece.source.strip()[:40], slot, outline):
            return slot
    # Below the question or its answer cell, or where those two would be if both are gone.
    if piece.anchor in outline.by_hand:
        return piece.anchor
    for slot in outline.by_hand:
        if piece.anchor == slot - 1:
            return slot
        if piece.anchor < slot and not matched & set(range(piece.anchor + 1, slot + 1)):
            return slot
    return None


def _names(text: str, slot: int, outline: Outline) -> bool:
    """Whether the text names the question, as in "Answer to 5.A:"."""
    number = _NUMBER.search(outline.cells[slot - 1].source)
    if number is None:
        return False
    return bool(re.search(rf"(?<![\d.]){number[1]}[.(]?{number[2]}\b", text, re.I))


def _answers_more(answer: Piece, slot: int, outline: Outline) -> bool:
    """Whether the answer to one question may hold the answer to another as well."""
    text = answer.source
    return bool(
        answer.attachments
        or _PICTURE.search(text)
        or _names(text, slot, outline)
        or _SEVERAL.search(text)
        or len(_FIRST_PART.findall(text)) > 1
    )


def _is_words(piece: Piece) -> bool:
    """Whether a code cell holds only comments, a string, or sentences."""
    return not piece.outputs and all(
        not s.defines and (s.error_line is not None or not (s.binds or s.uses)) for s in piece.run
    )


def _joined(parts: list[Piece], slot: int) -> Piece:
    texts, pictures = [], dict[str, object]()
    for number, part in enumerate(parts):
        text = re.sub(r"(?m)^#+ ?", "", part.source) if part.kind == "code" else part.source
        for name, data in part.attachments.items():
            # Editors call every pasted picture image.png.
            unique = name if pictures.get(name, data) == data else f"{number}-{name}"
            text = text.replace(f"attachment:{name}", f"attachment:{unique}")
            pictures[unique] = data
        texts.append(text)
    source = "\n\n".join(dict.fromkeys(texts))
    outputs = tuple(output for part in parts for output in part.outputs)
    return Piece("markdown", source, slot, slot=slot, attachments=pictures, outputs=outputs)


def _whereabouts(parts: list[Piece]) -> str:
    if len(parts) > 1:
        return f"spread over {len(parts)} cells, which were joined"
    if parts[0].origin is Role.PROSE:
        return "typed into the question; it was moved to the answer cell"
    return "found in an unlabelled cell; it was moved to the answer cell"


def _title(slot: int, outline: Outline) -> str:
    number = _NUMBER.search(outline.cells[slot - 1].source)
    return f"written question {number[1]}.{number[2]}" if number else outline.cells[slot].grade_id
