"""Scores the checks and the hints on answers that someone else wrote and labelled."""

import math
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import msgspec
from tqdm import tqdm

from autograder.checks.verdict import OBSERVATIONS, Verdict
from autograder.hints.asking import hint_for
from autograder.hints.source import Program, Unreadable, program_of
from autograder.hints.worker import Busy, Failed, Lost, Worker
from autograder.instructor.audit.report import plain, table
from autograder.instructor.audit.runs import timed_check
from autograder.instructor.audit.subjects import chosen, read_toml, subjects
from autograder.instructor.audit.workers import in_workers
from rslab.errors import UserError

_IMPORTS = """\
import math
import numpy as np
from scipy import integrate, optimize, special, stats
from rslab import Mixture, targets
"""
_CHECK_SECONDS = 300.0


class Labelled(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """An answer from a TOML file. `note` says what is wrong with it, and `lines` where."""

    exercise: str
    right: bool
    source: str
    note: str = ""
    lines: list[str] = []


class _AnswersFile(msgspec.Struct, forbid_unknown_fields=True):
    answer: list[Labelled]


class Scored(msgspec.Struct, frozen=True):
    """An answer's results: the first failing check's `message`, and a hint's CPU `seconds`."""

    name: str
    answer: Labelled
    visible: float
    hidden: float
    message: str
    named: str = ""
    hint: str = ""
    pointed: list[str] = []
    seconds: float | None = None

    @property
    def full_marks(self) -> bool:
        """Whether it passed the hidden check, which gives the mark."""
        return self.hidden == 1

    @property
    def misjudged(self) -> bool:
        return min(self.visible, self.hidden) < 1 if self.answer.right else self.full_marks

    @property
    def located(self) -> bool:
        """Whether the hint shows a line that the label blames, or any line if it blames none."""
        blamed = ["".join(line.split()) for line in self.answer.lines] or [""]
        return any(true in "".join(line.split()) for line in self.pointed for true in blamed)


def read(folder: Path) -> dict[str, Labelled]:
    """The answers in a folder's TOML files, each named by its file and its place there."""
    found = {}
    for path in sorted(folder.glob("*.toml")):
        for number, answer in enumerate(read_toml(path, _AnswersFile).answer, 1):
            source = "".join(answer.source.split())
            for line in answer.lines:
                if not line.strip() or "".join(line.split()) not in source:
                    raise UserError(f"Answer {number} of {path} blames {line!r}, which it lacks.")
            found[f"{path.stem} {number}"] = answer
    if not found:
        raise UserError(f"{folder} holds no answers: give a folder of .toml files.")
    return found


def score(
    root: Path | None, answers: dict[str, Labelled], seed: int, processes: int
) -> list[Scored]:
    chosen(subjects(root), [answer.exercise for answer in answers.values()])

    def one(worker: Worker, name: str) -> Scored:
        answer = answers[name]
        try:
            *_, (visible, hidden, program) = worker.run(_checks, root, answer, seed)
        except Lost:
            return Scored(name, answer, 0.0, 0.0, "It hung or ended the process that ran it.")
        except Failed as error:
            raise UserError(f"The answer “{name}” does not load ({error.cause}).") from None
        verdict = hidden if visible.passed else visible
        codes = [finding.mistake for finding in verdict.findings]
        named = next((code for code in codes if code and code not in OBSERVATIONS), "")
        scored = Scored(name, answer, visible.score, hidden.score, verdict.message, named)
        if not (answer.right or visible.passed or named) and program:
            started, folder = worker.cpu_seconds, subjects(root)[answer.exercise].lab.folder
            hint = hint_for(answer.exercise, program, folder, worker, math.inf)
            found = {"hint": hint.message, "pointed": hint.lines}
            scored = msgspec.structs.replace(scored, seconds=worker.cpu_seconds - started, **found)
        bar.update()
        return scored

    with tqdm(total=len(answers), unit="answer", disable=None, smoothing=0) as bar:
        return in_workers(one, list(answers), processes)


def _checks(
    root: Path | None, answer: Labelled, seed: int
) -> Iterator[Busy | tuple[Verdict, Verdict, Program | None]]:
    yield Busy(None, _CHECK_SECONDS)

    def function() -> Any:
        names: dict[str, Any] = {"__name__": "__main__"}
        exec(_IMPORTS, names)
        exec(compile(answer.source, "<answer>", "exec"), names)
        return names[answer.exercise]

    visible, _ = timed_check(root, answer.exercise, function(), seed, False)
    hidden, _ = timed_check(root, answer.exercise, function(), seed + 1, True)
    try:
        yield visible, hidden, program_of(function(), [answer.source])
    except Unreadable:
        yield visible, hidden, None


def summary(scored: list[Scored]) -> str:
    right = [each for each in scored if each.answer.right]
    wrong = [each for each in scored if not each.answer.right]
    caught = [each for each in wrong if not each.full_marks]
    hinted = [each for each in caught if each.seconds is not None]
    pointed = [each for each in hinted if each.pointed and each.answer.lines]
    rows = {
        "Right answers that fail either check": [each.misjudged for each in right],
        "Wrong answers that get full marks": [each.misjudged for each in wrong],
        "Wrong answers that pass the visible check": [each.visible == 1 for each in wrong],
        "Caught answers with a cause named": [bool(each.named) for each in caught],
        "The others, with their line found by a hint": [each.located for each in hinted],
        "Caught answers with a cause named or their line found": [
            bool(each.named or each.located) for each in caught
        ],
        "Hints that show only lines other than the label's": [not e.located for e in pointed],
    }
    counts = (
        [title, f"{sum(flags)} of {len(flags)} ({sum(flags) / len(flags):.1%})"]
        for title, flags in rows.items()
        if flags
    )
    text = table(["answers", "count"], counts)
    if seconds := [each.seconds or 0 for each in hinted]:
        text += (
            f"\n\nCPU seconds for a hint: median {median(seconds):.1f}, most {max(seconds):.1f}."
        )
    return text


def page(scored: list[Scored]) -> str:
    """Write the report. Each message stands beside its answer's note, for a person to compare."""

    def listed(group: list[Scored]) -> str:
        rows = (
            [
                plain(f"{each.name}: {each.answer.exercise}"),
                f"{each.visible:.2g}, {each.hidden:.2g}",
                *map(plain, (each.answer.note, each.named, each.message, each.hint)),
            ]
            for each in group
        )
        return table(["answer", "visible, hidden", "note", "named", "message", "hint"], rows)

    parts = ["# The checks on labelled answers", summary(scored)]
    if misjudged := [each for each in scored if each.misjudged]:
        parts += ["## Misjudged", listed(misjudged)]
    caught = [each for each in scored if not (each.answer.right or each.misjudged)]
    return "\n\n".join([*parts, "## Wrong answers that were caught", listed(caught)]) + "\n"
