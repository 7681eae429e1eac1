"""The record of mutants that pass a check and deserve to, each with its reason."""

import json
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import msgspec

from autograder.hints.listing import tidied
from autograder.instructor.audit.subjects import read_toml
from rslab.errors import UserError

EQUIVALENTS_FILE = "equivalents.toml"
BUILT_IN_EQUIVALENTS = Path(__file__).with_name("bank") / EQUIVALENTS_FILE


class Equivalent(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """An edit that is on record as harmless. In each text, `...` stands for anything."""

    line: str
    reason: str
    becomes: tuple[str, ...] = ("...",)
    exercises: tuple[str, ...] = ("...",)

    def covers(self, exercise: str, line: str, becomes: str) -> bool:
        return (
            _fits(exercise, self.exercises)
            and _fits(line, [self.line])
            and _fits(becomes, self.becomes)
        )


class _EquivalentsFile(msgspec.Struct, forbid_unknown_fields=True):
    equivalent: list[Equivalent] = []


def read_equivalents(path: Path) -> list[Equivalent]:
    if not path.is_file():
        return []
    found = read_toml(path, _EquivalentsFile).equivalent
    for entry in found:
        if not entry.reason.strip():
            raise UserError(f"{path} gives no reason for `{entry.line}`: say why it is harmless.")
    return found


def blank_entry(exercise: str, line: str, becomes: Iterable[str]) -> str:
    """An entry that lacks only its reason."""
    edits = "".join(f"    {_quoted(each)},\n" for each in becomes)
    return (
        f"[[equivalent]]\nexercises = [{_quoted(exercise)}]\nline = {_quoted(line)}\n"
        f'becomes = [\n{edits}]\nreason = ""'
    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _fits(text: str, patterns: Iterable[str]) -> bool:
    return any(_compiled(pattern).fullmatch(text) for pattern in patterns)


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    forms = {pattern, tidied(pattern)}
    return re.compile("|".join(".*".join(map(re.escape, form.split("..."))) for form in forms))
