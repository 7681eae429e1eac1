"""An answer, and the sheet on which the answers to one exercise are written."""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import stats

from autograder.checks.mistakes import MISTAKES

Kind = Literal["right", "ignores_rng", "wrong"]
Edits = Mapping[str, str]

STYLES = ("batch", "formula", "loop", "plotting", "scipy_loop", "endless")


@dataclass(frozen=True)
class Answer:
    """What a student might type into an answer cell, and what it deserves."""

    exercise: str
    name: str
    source: str
    kind: Kind
    style: str
    mistakes: tuple[str, ...] = ()
    """Every code that would be a true diagnosis, the most exact first."""
    fault: str = ""
    """The kind of wrong answer, under which the audit counts it."""

    def function(self) -> Callable[..., Any]:
        """Run the cell, with `np` and `stats` imported, and return the function it defines."""
        namespace: dict[str, Any] = {"__name__": "__main__", "np": np, "stats": stats}
        exec(compile(self.source, f"<{self.exercise}: {self.name}>", "exec"), namespace)
        return namespace[self.exercise]


class Sheet:
    """The answers to one exercise, for the audit: right ones in full, the rest as edits to those.

    An edit maps old text to new, and applies wherever the old text stands.

    Args:
        signature: The exercise's function as it is declared, without ``def``.

    Example:
        >>> from autograder.instructor.audit.bank import Sheet
        >>> sheet = Sheet("sample_exponential(rate, n, rng)")
        >>> sheet.right("batch", "return -np.log(rng.random(n)) / rate")
        >>> sheet.wrong("times_rate", "batch", "rate_for_scale", {"/ rate": "* rate"})
        >>> [answer.kind for answer in sheet.answers.values()]
        ['right', 'wrong']
    """

    def __init__(self, signature: str) -> None:
        self.signature = signature
        self.exercise = signature.partition("(")[0]
        self.answers: dict[str, Answer] = {}

    def right(self, name: str, body: str, *, style: str = "", above: str = "") -> None:
        """Add a right answer from its function's body. The style defaults to the name."""
        source = f"def {self.signature}:\n{textwrap.indent(_tidy(body), '    ')}\n"
        if above:
            source = f"{_tidy(above)}\n\n\n{source}"
        self._add(Answer(self.exercise, name, source, "right", style or name))

    def also_right(self, name: str, base: str, edits: Edits, *, style: str = "") -> None:
        """Add a right answer that differs a little from `base`."""
        source, inherited = self._edit(name, base, edits)
        self._add(Answer(self.exercise, name, source, "right", style or inherited))

    def ignores_rng(self, name: str, base: str, edits: Edits) -> None:
        """Add a right algorithm that takes its randomness from somewhere else."""
        source, style = self._edit(name, base, edits)
        self._add(Answer(self.exercise, name, source, "ignores_rng", style, ("ignores_rng",)))

    def wrong(
        self, name: str, base: str, codes: str, edits: Edits, *, fault: str = "", style: str = ""
    ) -> None:
        """Add a wrong answer. `codes` are separated by spaces; the first is the default fault."""
        source, inherited = self._edit(name, base, edits)
        self._add_wrong(name, source, style or inherited, codes, fault)

    def wrong_outright(self, name: str, codes: str, body: str, *, style: str = "batch") -> None:
        """Add a wrong answer that resembles no right one."""
        source = f"def {self.signature}:\n{textwrap.indent(_tidy(body), '    ')}\n"
        self._add_wrong(name, source, style, codes, "")

    def _add_wrong(self, name: str, source: str, style: str, codes: str, fault: str) -> None:
        mistakes = tuple(codes.split())
        if not mistakes:
            raise ValueError(f"{self.exercise}/{name}: give the code of at least one mistake")
        fault = fault or MISTAKES.get(mistakes[0], mistakes[0])
        self._add(Answer(self.exercise, name, source, "wrong", style, mistakes, fault))

    def _edit(self, name: str, base: str, edits: Edits) -> tuple[str, str]:
        original = self.answers.get(base)
        if original is None or original.kind != "right":
            raise ValueError(f"{self.exercise}/{name}: there is no right answer named {base!r}")
        source = original.source
        for old, new in edits.items():
            if old not in source or old == new:
                raise ValueError(f"{self.exercise}/{name}: editing {old!r} changes nothing")
            source = source.replace(old, new)
        return source, original.style

    def _add(self, answer: Answer) -> None:
        label = f"{self.exercise}/{answer.name}"
        if answer.style not in STYLES:
            raise ValueError(f"{label}: the style must be one of {', '.join(STYLES)}")
        for other in self.answers.values():
            if answer.name == other.name or answer.source == other.source:
                raise ValueError(f"{label} repeats {other.name}")
        self.answers[answer.name] = answer


def _tidy(code: str) -> str:
    return textwrap.dedent(code).strip("\n").rstrip()
