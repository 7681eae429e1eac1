"""What `grade` and `rslab check` agree on when they run a notebook in full."""

import builtins
import math
import re
from collections.abc import Collection, Sequence
from typing import Literal

from msgspec import Struct

from autograder.checks.verdict import Finding, Verdict
from autograder.notebook.statements import as_in_a_kernel

Manner = Literal["quick", "cell", "drawn", "given", "test"]
"""How a statement is run: for the checks alone; or as on Run All, in a student's cell, in one
whose figures are kept, in the lab's own code, or in a test."""

UNDECIDED = "undecided"  # The aspect of a finding whose test only a person can score.
_MISSING = re.compile(
    r"\b(?:Name|ModuleNotFound|Import|FileNotFound|Attribute)Error\b|does not define|No function"
)
_LOOKS_LIKE_LESS = re.compile(r"(?:np\.)?False_?|(?:np\.\w+|array)\(([-+.\de]+)\)")


class Block(Struct, frozen=True):
    """The statements of one cell, or the place where an exercise is checked."""

    cell: int
    statements: list[str] = []
    check: str = ""
    test: str = ""  # The ordinary test that these statements are.
    idle: bool = False  # An illustration on which no mark should depend.
    manner: Manner = "cell"


class Effect(Struct, frozen=True):
    """What came of running one statement."""

    output: str = ""
    error: str = ""
    halts: bool = False  # The error ends the cell.
    out_of_memory: bool = False
    value: str | None = None  # What Jupyter would show as the cell's result.
    complained: bool = False  # A test itself wrote to stderr.
    pictures: list[bytes] = []


class Asserts(Struct, frozen=True):
    """An ordinary nbgrader test cell, scored as nbgrader scores it."""

    name: str
    points: float
    statements: list[str]
    shown: list[str]  # Each statement as the student sees it, which is empty for a hidden one.

    @classmethod
    def of(cls, name: str, points: float, source: str, released: str) -> "Asserts":
        visible = {statement.key: statement.body for statement in as_in_a_kernel(released)}
        parts = as_in_a_kernel(source)
        return cls(name, points, [s.code for s in parts], [visible.get(s.key, "") for s in parts])

    def verdict(self, effects: Sequence[Effect], cause: str) -> Verdict:
        """`effects` go as far as the cell got. `cause` is an error in the answer above, if any."""
        for index, effect in enumerate(effects):
            if effect.halts or effect.complained:
                return self._failed(index, effect.error or "It wrote to stderr.", cause)
        try:
            earned = float((effects[-1].value if effects else None) or "nan")
        except ValueError:
            earned = math.nan
        if earned > self.points:
            text = (
                "The test gave more than the points it is worth, so your instructor will mark it."
            )
            return Verdict(self.name, 0.0, "error", [Finding(UNDECIDED, text)])
        if not 0 <= earned < self.points:
            return Verdict(self.name, 1.0, "passed")
        text = f"The test gave {earned:g} of its {self.points:g} points."
        findings = [Finding("result", text)]
        return Verdict(self.name, earned / self.points, "failed", findings, exact=True)

    def stopped(self, index: int, why: str) -> Verdict:
        return Verdict.stopped(self.name, f"{self._subject(index)} was stopped: it {why}.")

    def misread(self, value: str | None) -> bool:
        """Whether nbgrader's rules give full marks for a result that seems to mean less."""
        match = _LOOKS_LIKE_LESS.fullmatch(value or "")
        try:
            return bool(match) and float((match and match[1]) or 0) < self.points
        except ValueError:
            return False

    def _failed(self, index: int, error: str, cause: str) -> Verdict:
        kind = error.partition(":")[0]
        if (cause if kind == "NameError" else kind).startswith("NotImplementedError"):
            return Verdict.unanswered(self.name)
        text = f"{self._subject(index)} failed."
        if all(self.shown[: index + 1]):
            text += f" {error}"
        elif kind != "AssertionError" and isinstance(getattr(builtins, kind, None), type):
            text += f" It raised {kind}."  # A message could quote what is hidden.
        findings = [Finding("result", text)]
        if cause:
            findings.append(Finding("runs", f"A cell above it had failed with {cause}"))
        return Verdict(self.name, 0.0, "failed", findings)

    def _subject(self, index: int) -> str:
        first, more, _ = self.shown[index].partition("\n")
        return f"`{first[:200]}{' ...' if more else ''}`" if first else "A hidden test"


def is_undecided(verdict: Verdict) -> bool:
    return any(finding.aspect == UNDECIDED for finding in verdict.findings)


def may_do_better(verdict: Verdict, doubtful: Collection[str]) -> bool:
    """Whether a verdict could be owed to something that was skipped."""
    in_doubt = verdict.exercise in doubtful or bool(_MISSING.search(verdict.message))
    return in_doubt and not verdict.passed


def better(quick: Verdict, full: Verdict) -> Verdict:
    """The higher mark. Between equals, the one that says more than that a name is missing."""
    says_more = full.score == quick.score and bool(_MISSING.search(quick.message))
    return full if full.score > quick.score or (says_more and full.status == "failed") else quick
