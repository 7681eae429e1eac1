"""Finding the answers to the questions that a person marks."""

import ast
import contextlib
import io
import re
import tokenize
import warnings
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

from autograder.notebook.outline import Outline, Role, squeezed
from autograder.notebook.pieces import Piece
from autograder.notebook.statements import Statement, compiles, statements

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
    finder: "AnswerFinder",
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
            or [p for p in nearby if _is_words(p) and finder.could_answer(p, beside=True)]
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
    loose = [p for p in others if finder.could_answer(p, beside=beside[p] is not None)]
    questions = {}
    for slot in outline.by_hand:
        questions[slot] = question = WrittenQuestion(_title(slot, outline), slot not in answers)
        if question.blank and outline.roles[slot] is not Role.WRITTEN:
            found = [p for p in others if p in loose or finder.could_answer(p, in_code=True)]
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


# A remark this long is more than a note on the code: one that stands alone, and one beside code.
_WORDS_ALONE, _WORDS_BESIDE_CODE = 4, 12
_WORD = re.compile(r"[\u2e80-\ud7ff]{1,2}|[^\W\d_]{2,}")
_LABEL = re.compile(
    r"[\W_]*(?:(?:my |full |student |user|first |last )?names?|student(?: id| number| no)?|id"
    r"|authors?|collaborators?|group|team|section|date|e-?mail)[\W_]*[:=].{0,80}",
    re.I,
)
_NAME = re.compile(r"[\W_]*(?:[A-Z\xc0-\xde][\w'’-]+[ ,]+){1,3}(?:[A-Z\xc0-\xde][\w'’-]+)?[\W\d]*")
_AN_ANSWER = re.compile(r"^\W*\(?[a-d]\)|\b(?:written|question|proof)\b|\b\d+\.[A-Z]\b", re.M)
_REMARK = re.compile("[#%'\"]")
_TYPESET = re.compile(r"\s*%%(?:markdown|latex|html|svg)\b", re.I)
_HOUSEKEEPING = re.compile(
    r"(?:\w+ = )?[\w.]*\b(?:seed|default_rng|style\.use|filterwarnings|simplefilter|seterr"
    r"|set_printoptions|chdir|mount|hint|check)\([^()]*\)[^(]*\Z"
    r"|[\w.]*rcParams\b|sys\.path\b|%%|get_ipython\(\)|print\(check\(|(?:pip|conda) install "
)
_SHOWING = frozenset({"print", "display", "Image", "Markdown", "Latex", "Math", "HTML", "SVG"})


class AnswerFinder:
    """Tells which of a student's cells could be the answer to a question that a person marks.

    Everything of their own could be, unless it is plainly something else: their name, an exercise's
    code, a trial of that code, or housekeeping. A needless look costs a marker seconds. `needed`
    holds the names that the answers to exercises use.
    """

    def __init__(self, outline: Outline, needed: Collection[str]) -> None:
        self._outline, self._needed = outline, frozenset(needed)

    def could_answer(self, piece: Piece, *, beside: bool = False, in_code: bool = False) -> bool:
        """Whether it could. `beside` a question, anything counts; `in_code`, definitions do."""
        if piece.attachments or (piece.outputs and not piece.source.strip()):
            return True
        if not piece.own.strip():
            return False
        is_code = piece.kind == "code" or (
            compiles(piece.source) and any(s.defines for s in statements(piece.source))
        )
        if not is_code:
            return _says_something(piece.own, at_top=piece.anchor <= 0 and not beside)
        own = {line.strip() for line in piece.own.split("\n")}
        least = 1 if beside else _WORDS_ALONE
        if _REMARK.search(piece.source) and self.has_remarks(piece.source, own, least):
            return True
        typed = [
            s
            for s in statements(piece.source)
            if any(line and line in s.text for line in own) and not _is_housekeeping(s)
        ]
        if piece.origin is Role.ANSWER:
            return self._shows_something_else(piece, typed)
        if in_code and typed:
            return True
        typed = [s for s in typed if not self._is_needed(s)]
        if beside or any(s.error_line for s in typed):
            return bool(typed)
        return any(not s.defines for s in typed) and not self._is_trial(piece)

    def has_remarks(
        self, source: str, own: Collection[str] | None = None, least: int = _WORDS_ALONE
    ) -> bool:
        """Whether the comments or strings in some code say more than notes on it would."""
        if _TYPESET.match(source):
            return True
        for lines, alone in _remarks(source):
            text = "\n".join(
                line
                for line in lines
                if not (self._outline.is_known(line) or self._outline.is_in_solutions(line))
                and (own is None or any(line.strip() in typed for typed in own))
                and not _LABEL.fullmatch(line)
                and not _is_disabled_code(line)
            )
            words = len(_WORD.findall(text))
            if words >= (least if alone else _WORDS_BESIDE_CODE) or _AN_ANSWER.search(text):
                return True
        return False

    def _is_needed(self, statement: Statement) -> bool:
        provides = statement.binds | statement.touches
        return bool(provides & self._needed) and not statement.uses & _SHOWING

    def _shows_something_else(self, piece: Piece, typed: list[Statement]) -> bool:
        """Whether an exercise's own cell also holds words, or output unrelated to its code."""
        if self._outline.cells[piece.place or 0].grade_id not in self._outline.tests:
            return False
        defined = {name for s in piece.run for name in s.defines}
        return any(
            not s.defines and (s.error_line or (s.uses & _SHOWING and not s.uses & defined))
            for s in typed
        )

    def _is_trial(self, piece: Piece) -> bool:
        """Whether the cell tries out the exercise that it follows, with no question next."""
        cells, answer = self._outline.cells, self._outline.answer_above(piece.anchor + 1)
        if answer is None:
            return False
        texts = (place for place in range(answer, len(cells)) if cells[place].kind != "code")
        end = next(texts, len(cells))
        if end <= piece.anchor or end + 1 in self._outline.by_hand:
            return False
        used = {name for statement in piece.run for name in statement.uses}
        return any(statement.defines & used for statement in statements(cells[answer].source))


def _says_something(text: str, *, at_top: bool) -> bool:
    lines = [line for line in text.split("\n") if any(map(str.isalnum, line))]
    return any(
        not (_LABEL.fullmatch(line) or (at_top and len(line) < 60 and _NAME.fullmatch(line)))
        for line in lines
    )


def _is_housekeeping(statement: Statement) -> bool:
    return bool(
        statement.skipped
        or statement.is_import
        or _LABEL.fullmatch(statement.body)
        or _HOUSEKEEPING.match(statement.body)
    )


def _remarks(source: str) -> Iterator[tuple[list[str], bool]]:
    """The lines of each string and each run of comments, and whether it stands apart from code."""
    lines = [*source.split("\n"), ""]
    run: list[str] = []
    with contextlib.suppress(tokenize.TokenError, SyntaxError, ValueError, IndexError):
        for token in tokenize.generate_tokens(io.StringIO(source).readline):
            row, column = token.start
            is_whole_line = not token.line[:column].strip()
            if token.type == tokenize.COMMENT and is_whole_line:
                run.append(token.string)
                if not lines[row].lstrip().startswith("#"):
                    yield run, not lines[row].strip()
                    run = []
            elif token.type == tokenize.COMMENT:
                yield [token.string], False
            elif tokenize.tok_name[token.type] in ("STRING", "FSTRING_MIDDLE"):
                yield token.string.split("\n"), column == 0
        return
    yield [line for line in lines if line.lstrip().startswith("#")], False


def _is_disabled_code(line: str) -> bool:
    code = line.lstrip("# \t")
    if not line.startswith("#") or len(code) > 200 or not re.search(r"\w\(|=", code):
        return False
    try:
        with warnings.catch_warnings(action="ignore"):
            ast.parse(f"{code} pass" if code.endswith(":") else code)
    except (SyntaxError, ValueError):
        return False
    return True
