"""Which of a student's cells could be the answer to a question that a person marks.

Everything of the student's own could be, unless it is plainly something else: their name, an
exercise's code, a trial of that code, or housekeeping. A needless look costs a marker seconds.
"""

import ast
import contextlib
import io
import re
import tokenize
import warnings
from collections.abc import Collection, Iterator

from autograder.notebook.outline import Outline, Role
from autograder.notebook.pieces import Piece
from autograder.notebook.statements import Statement, compiles, statements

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
    """`needed` holds the names that the answers to exercises rest on."""

    def __init__(self, outline: Outline, needed: Collection[str]) -> None:
        self._outline, self._needed = outline, frozenset(needed)

    def could_answer(self, piece: Piece, *, beside: bool = False, in_code: bool = False) -> bool:
        """`beside` a question, anything counts. If the answer is `in_code`, definitions do."""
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
        """In an exercise's own cell, all counts as its code but words and unrelated output."""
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
