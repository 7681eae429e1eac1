"""What becomes of each mutant of one right answer. This runs in a `Worker`'s process."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from autograder.checks.catalogue import find
from autograder.checks.exercise import Case, plan_for, short
from autograder.hints import screen
from autograder.hints.listing import Listing
from autograder.hints.screen import Stage
from autograder.hints.source import Program
from autograder.hints.tester import EditTester
from autograder.hints.worker import Busy

Fate = Literal["caught", "hidden only", "same", "recorded", "gap", "crash"]

# Small samples stand in for the check only where they leave no doubt about its verdict.
LEVEL = 1e-9
CHECK_SECONDS = 60.0
_HIDDEN_PLANS = 3


class Trial(NamedTuple):
    """A mutant's fate, the check's message if it ran, and an input that tells a survivor apart."""

    fate: Fate
    message: str = ""
    note: str = ""


class TrialBatch(NamedTuple):
    """Mutants by number, each with whether it is on record as equivalent."""

    exercise: str
    folder: Path
    program: Program
    mutants: Mapping[int, tuple[Listing, bool]]
    seed: int
    thorough: bool


def try_mutants(batch: TrialBatch) -> Iterator[Busy | tuple[int, Trial]]:
    yield Busy(None, CHECK_SECONDS)
    tester = EditTester(find(batch.exercise, batch.folder), batch.program, LEVEL)
    original = tester.time_original()
    if original.failed and not tester.check(tester.listing, 0, False, CHECK_SECONDS).passed:
        return  # the audit of right answers reports it, and its mutants would show nothing
    comparison = _Comparison(tester, batch.seed)
    known: dict[Any, Trial] = {}
    for number, (listing, recorded) in batch.mutants.items():
        yield Busy(number, 5.0)
        look = tester.look(listing)
        rejected = look.failed and not original.failed
        if rejected and not (batch.thorough and look.ran):
            yield number, Trial("caught")
            continue
        yield Busy(number, 3 * CHECK_SECONDS)
        note = ""
        if not look.failed and look == original and not (note := comparison.difference(listing)):
            yield number, Trial("same")
            continue
        if recorded and not batch.thorough:
            yield number, Trial("recorded", note=note)
            continue
        key = (look.checksums, note, recorded, number if original.failed else 0)
        if key not in known:
            known[key] = _checked(tester, listing, batch.seed, recorded)._replace(note=note)
        yield number, known[key]


def _checked(tester: EditTester, listing: Listing, seed: int, recorded: bool) -> Trial:
    try:
        verdict = tester.check(listing, seed, False, CHECK_SECONDS, explain=True)
        if not verdict.passed:
            return Trial("caught", verdict.message)
        if recorded:
            return Trial("recorded")
        verdict = tester.check(listing, seed + 1, True, CHECK_SECONDS, explain=True)
    except Exception as error:
        return Trial("crash", f"The judge raised {error!r}.")
    return Trial("gap") if verdict.passed else Trial("hidden only", verdict.message)


class _Comparison:
    """Compares a mutant with the answer on inputs that the visible check does not try.

    Equal results on the check's own cases prove little: a case that is missing looks just so.
    """

    def __init__(self, tester: EditTester, seed: int) -> None:
        self._tester, self._seed = tester, seed
        self._expected: list[tuple[Stage, Case, int]] | None = None

    def difference(self, listing: Listing) -> str:
        if self._expected is None:
            self._expected = list(self._results())
        function = self._tester.build(listing)
        for stage, case, checksum in self._expected:
            parts = self._tester.result(function, stage, case)
            if parts is None or screen.checksum(parts) != checksum:
                return ", ".join(f"{name}={_shown(value)}" for name, value in case.items())
        return ""

    def _results(self) -> Iterator[tuple[Stage, Case, int]]:
        tester = self._tester
        function = tester.build(tester.listing)
        stage = tester.stages[min(1, len(tester.stages) - 1)]
        seeds = range(self._seed + 1, self._seed + 1 + _HIDDEN_PLANS)
        cases = [
            case
            for seed in seeds
            for case in plan_for(tester.exercise, seed, True).with_corners().cases
        ]
        for case in tester.plan.cases[: tester.plan.ordinary]:
            cases += [case | {name: other} for name in case for other in _variations(case[name])]
        for case in cases:
            parts = tester.result(function, stage, case)
            if parts is not None and all(np.isfinite(part).all() for part in parts):
                yield stage, case, screen.checksum(parts)


def _variations(value: Any) -> list[Any]:
    if isinstance(value, int):
        return [1, 2, value + 1, np.int64(value)]
    if isinstance(value, float):
        return [1.0, 2, -value, value / 3, value * 3, value + 1.5]
    if isinstance(value, np.ndarray):
        return [value.tolist(), 3 * value]
    if isinstance(value, list | tuple) and all(isinstance(each, int | float) for each in value):
        return [np.array(value), [3 * each for each in value]]
    return []


def _shown(value: Any) -> str:
    kind = type(value).__name__
    return f"{kind}({short(value)})" if kind in ("ndarray", "int64") else short(value)
