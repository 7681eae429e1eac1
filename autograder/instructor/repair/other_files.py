"""The files that came with a notebook, and which of them could hold an answer."""

from __future__ import annotations

import base64
import html
import re
from collections.abc import Collection, Mapping
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING
from urllib.parse import unquote

from autograder.environment import files_in
from autograder.instructor.repair.markdown import COPIES, SAFE_SUFFIXES
from autograder.instructor.store.results import EXCHANGE_SECRET, RECEIPT, submitted_files
from autograder.notebook.pieces import Piece
from autograder.notebook.reading import Ungradable, read_cells
from autograder.notebook.statements import statements
from autograder.notebook.work import Work
from autograder.notebook.written import AnswerFinder
from rslab.files import file_digest

if TYPE_CHECKING:
    from autograder.instructor.store.lab import Lab

_ATTACHMENTS = "attachments/"  # where `collect` puts what came with the notebook
_MACHINE_MADE = (".pyc", ".whl", ".npy", ".npz", ".pkl", ".pickle")
_CLUTTER = (".", "__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini", EXCHANGE_SECRET)
_SETTINGS = ("environment.yml", "requirements.txt")
_DATA = (".csv", ".tsv", ".json", ".dat", ".txt")
_DRAWN = (".png", ".jpg", ".jpeg", ".gif", ".webp", ".bmp", ".svg")
_MOST_READ, _MOST_EMBEDDED = 200_000, 20 << 20  # bytes
_ADDRESS = re.compile(
    r"""\]\(<?([^()<>\n]{1,200}?)>?(?: "[^"]*")?\)|src\s*=\s*["']?([^"'>\n]{1,200})"""
)
# All that Blackboard writes on a receipt, which also has whatever the student typed into the form.
_RECEIPT = re.compile(
    r"\A(?:[^\n:]{1,40}:.*\n?)*"
    r"|^(?:[^\n:]{1,40}:\s*|\t.*|There (?:is|are) no student .*|No files .*)$",
    re.M,
)


def as_handed_in(path: Path, folder: Path) -> str:
    """A file's path among the others, as the student had them."""
    return path.relative_to(folder).as_posix().removeprefix(_ATTACHMENTS)


def copy_name(number: int, name: str) -> str:
    """Name the marker's copy of a file. Most become text: the formgrader would serve a web page."""
    suffix = PurePosixPath(name).suffix.lower()[1:]
    return f"{COPIES}/{number}.{suffix if re.fullmatch(SAFE_SUFFIXES, suffix) else 'txt'}"


class OtherFiles:
    """A submitted folder, less the `marked` notebook. `others` are further copies of the lab."""

    def __init__(
        self,
        folder: Path,
        lab: Lab,
        work: Work,
        home: str,
        marked: Collection[Path],
        others: Mapping[Path, Work],
    ) -> None:
        self.folder = folder
        self._lab, self._work, self._home, self._others = lab, work, home, others
        self._paths = [
            path
            for path in submitted_files(folder)
            if path not in marked
            and not any(part.startswith(_CLUTTER) for part in path.relative_to(folder).parts)
        ]

    def files_for(self, slot: int) -> list[str]:
        """Those that could hold the answer to a question, by their paths in the folder."""
        paths = [*self._loose, *(path for path in self._others if self._pieces_in(path, slot))]
        if self._work.questions[slot].elsewhere:
            paths += self._inputs  # A cell may do no more than print one.
        return sorted(path.relative_to(self.folder).as_posix() for path in paths)

    def pieces_for(self, slot: int) -> list[Piece]:
        """The cells of other notebooks that could be the answer."""
        return [piece for path in self._others for piece in self._pieces_in(path, slot)]

    def pictures_in(self, text: str) -> dict[str, dict[str, str]]:
        """The files that a text shows, as attachments under the addresses that it gives them."""
        found = {}
        matches = _ADDRESS.finditer(text) if self._paths else ()
        addresses = dict.fromkeys(unquote(html.unescape(m[1] or m[2])).strip() for m in matches)
        room = _MOST_EMBEDDED  # What does not fit is still among the files that a marker is shown.
        for address in addresses:
            name = address.replace("\\", "/").rpartition("/")[2].casefold()
            same = [path for path in self._paths if path.name.casefold() == name]
            exact = str(PurePosixPath(self._home, address))
            for path in sorted(same, key=lambda p: as_handed_in(p, self.folder) != exact)[:1]:
                if path.suffix.lower() in _DRAWN and path.stat().st_size <= room:
                    room -= path.stat().st_size
                    kind = "image/svg+xml" if path.suffix.lower() == ".svg" else "image/png"
                    found[address] = {kind: base64.b64encode(path.read_bytes()).decode()}
        return found

    def _pieces_in(self, path: Path, slot: int) -> list[Piece]:
        work = self._others[path]
        question = work.questions[slot]
        answer = [] if question.blank else [p for p in work.cells if p.slot == slot]
        here = {(piece.source, *piece.attachments) for piece in self._work.cells}
        return [p for p in answer + question.elsewhere if (p.source, *p.attachments) not in here]

    @cached_property
    def _theirs(self) -> list[Path]:
        paths = [path for path in self._paths if path not in self._others and path.stat().st_size]
        if not paths:
            return []
        seen = {file_digest(path) for path in [*files_in(self._lab.release_folder), *self._others]}
        return [path for path in paths if file_digest(path) not in seen]

    @cached_property
    def _inputs(self) -> list[Path]:
        code = "\n".join(piece.source for piece in self._work.cells if piece.kind == "code")
        return [p for p in self._theirs if p.suffix.lower() in _DATA and p.name in code]

    @cached_property
    def _loose(self) -> list[Path]:
        return [p for p in self._theirs if p not in self._inputs and self._could_answer(p)]

    def _could_answer(self, path: Path) -> bool:
        suffix = path.suffix.lower()
        if suffix in _MACHINE_MADE or path.name in _SETTINGS:
            return False
        if suffix == ".ipynb":
            return _holds_anything(path)
        if path.stat().st_size > _MOST_READ:
            return True
        text = path.read_text("utf-8-sig", "replace")
        if suffix == ".py":
            prints = any("print" in s.uses and not s.defines for s in statements(text))
            return prints or AnswerFinder(self._lab.outline, ()).has_remarks(text)
        if path.name == RECEIPT:
            text = _RECEIPT.sub("", text)
        elif suffix in (".html", ".htm"):  # A platform's text box, which may have been left empty.
            text = html.unescape(re.sub(r"<(?!img\b)[^<>]*>", "", text))
        return bool(text.strip())


def _holds_anything(notebook: Path) -> bool:
    try:
        read_cells(notebook)
    except Ungradable as problem:
        return "nothing in it" not in problem.cause
    return True
