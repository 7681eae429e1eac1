"""Builds edited versions of an answer, and tries them. It is meant for a `Worker`'s process."""

import ast
import math
import pickle
import re
import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from autograder.checks.exercise import Case, Exercise, plan_for
from autograder.checks.judge import judge
from autograder.checks.probe import probe
from autograder.checks.verdict import Verdict
from autograder.hints import screen
from autograder.hints.listing import INDENT, Listing
from autograder.hints.screen import Stage
from autograder.hints.source import ENTRY, Program
from rslab.watchdog import Stopped

Function = Callable[..., Any]

_LOOP = re.compile(r"^( *)(for|while) .*:$", re.MULTILINE)
_POWER_OF_A_NAME = re.compile(r"\*\* (?!\d\b)")
_SLOWEST_STAGE = 0.15  # seconds
_MOST_BITS = 100_000


class Screening(NamedTuple):
    """How a function did on small samples.

    It got through `passed` stages, and gave results with these `checksums`. `failed` is the stage
    that rejected it, with the p-value `p`.
    """

    checksums: tuple[int, ...]
    passed: int
    failed: Stage | None = None
    p: float = 0.0
    ran: bool = True


class EditTester:
    """Runs edited copies of one answer, on small samples or through the whole check.

    Small samples reject an edit at a p-value below `level`. They come from the visible cases, or
    with a `seed` from others.
    """

    def __init__(self, exercise: Exercise, program: Program, level: float, seed: int = 0) -> None:
        self.exercise, self.level = exercise, level
        self.plan = plan_for(exercise, seed, seed > 0)
        self.stages = screen.stages(self.plan)
        self.check_seconds = 0.0  # a rough forecast, which `time_original` makes
        self._values, self._seed = program.values, seed
        self._turns, self._most_turns, self._deadline = 0, math.inf, math.inf
        self._p_values: dict[tuple[Stage, int], float] = {}
        self._costs: dict[Stage, tuple[float, int]] = {}
        np.seterr(all="ignore")
        self.listing = self._with_live_constants(program)

    def build(self, listing: Listing) -> Function:
        """Return a new copy of the function, whose loops can be stopped."""
        return self._run(listing)[ENTRY]

    def _run(self, listing: Listing) -> dict[str, Any]:
        code: Any = _LOOP.sub(rf"\g<0>\n\1{INDENT}_turn('\2')", listing.text)
        if _POWER_OF_A_NAME.search(code):
            code = _with_guarded_powers(code)
        names = {"__name__": "__main__", "_turn": self._turn, "_power": _power, "_np": np}
        names |= pickle.loads(self._values)
        self._allow(1.0)
        exec(compile(code, "<answer>", "exec", dont_inherit=True), names)
        return names

    def _with_live_constants(self, program: Program) -> Listing:
        """Return the listing, without its constants' assignments if those are out of date."""
        live = pickle.loads(self._values)
        try:
            fresh = self._run(program.listing)
            if all(np.array_equal(fresh[name], live[name]) for name in program.constants):
                return program.listing
        except (Exception, Stopped):
            pass
        lines = program.listing.lines
        return Listing(tuple(line for line in lines if line not in program.assignments))

    def _allow(self, seconds: float, turns: float = math.inf) -> None:
        self._turns, self._most_turns = 0, turns
        self._deadline = time.process_time() + seconds
        self._wall_deadline = time.perf_counter() + seconds

    def _turn(self, loop: str) -> None:
        """Count one turn of a loop in edited code, and raise `Stopped` if it is over a limit."""
        self._turns += loop == "while"
        # The wall clock is quicker to read, and never behind.
        late = time.perf_counter() > self._wall_deadline and time.process_time() > self._deadline
        if late or self._turns > self._most_turns:
            raise Stopped

    def _limits(self, stage: Stage) -> tuple[float, float]:
        """Return the CPU seconds and `while` turns allowed to an edit, from the answer's own."""
        proposals = stage.n / stage.chance
        seconds, turns = self._costs.get(stage, (0.05 + 3e-5 * proposals, proposals))
        singly = 4 * proposals if turns >= stage.n else 0
        # A single draw, or a formula, says too little about how many turns are usual.
        most = 30 + 15 / stage.chance + 6 * turns + singly if stage.n > 1 else math.inf
        return 0.05 + 10 * seconds + 1e-5 * proposals, most

    def result(self, function: Function, stage: Stage, case: Case | None = None) -> Any:
        """Return the numbers that a call gives, or None if it raises or has to be stopped."""
        self._allow(*self._limits(stage))
        case = self.plan.cases[stage.case] if case is None else case
        try:
            return screen.call(self.exercise, function, case, stage.n, self._seed)
        except BaseException:
            return None

    def time_original(self) -> Screening:
        """Screen the unedited answer, note what its calls cost, and drop the slow stages."""
        function = self.build(self.listing)
        seconds_each = math.inf  # for one proposal
        for stage in self.stages[:1] + self.stages:  # the first call may import
            proposals = stage.n / stage.chance
            if stage.n > screen.SOME and _SLOWEST_STAGE < seconds_each * proposals < math.inf:
                self.stages.remove(stage)
                continue
            self._allow(1.5, 1e3 * (proposals or 1000))
            started = time.process_time()
            try:
                case = self.plan.cases[stage.case]
                screen.call(self.exercise, function, case, stage.n, self._seed)
            except Stopped:
                break
            except BaseException:
                continue
            self._costs[stage] = (time.process_time() - started, self._turns)
            seconds_each = min(seconds_each, self._costs[stage][0] / max(proposals, 1))
        if len(self._costs) > 1:
            plan = self.plan
            self.check_seconds = seconds_each * sum(
                s.n / plan.acceptances[s.case] for s in plan.steps
            )
        return self.look(self.listing)

    def look(self, listing: Listing, stages: Iterable[Stage] | None = None) -> Screening:
        """Screen a listing on small samples, stage by stage, until one rejects it."""
        try:
            function = self.build(listing)
        except BaseException:
            return Screening((), 0, self.stages[0], ran=False)
        checksums: list[int] = []
        for passed, stage in enumerate(stages or self.stages):
            if (parts := self.result(function, stage)) is None:
                return Screening(tuple(checksums), passed, stage, ran=False)
            checksums.append(screen.checksum(parts))
            if (key := (stage, checksums[-1])) not in self._p_values:
                try:
                    self._p_values[key] = screen.plausibility(self.plan, stage, parts)
                except Exception:
                    self._p_values[key] = 0.0
            if not self._p_values[key] >= self.level:
                return Screening(tuple(checksums), passed, stage, self._p_values[key])
        return Screening(tuple(checksums), len(checksums))

    def check(
        self, listing: Listing, seed: int, hidden: bool, seconds: float, explain: bool = False
    ) -> Verdict:
        """Run the whole check on a listing, and return the verdict. A fault in the judge raises."""
        try:
            function = self.build(listing)
        except BaseException as error:
            return Verdict.error(self.exercise.id, f"Defining the function raised {error!r}.")
        self._allow(seconds)
        record = probe(self.exercise, function, seed=seed, hidden=hidden)
        return judge(self.exercise, record, seed=seed, hidden=hidden, explain=explain)


def _power(base: Any, exponent: Any) -> Any:
    """Return `base ** exponent`, but refuse a huge whole number, which cannot be interrupted."""
    if type(base) is type(exponent) is int and base.bit_length() * exponent > _MOST_BITS:
        raise OverflowError("the power is too large")
    return base**exponent


def _with_guarded_powers(code: str) -> ast.Module:
    tree = ast.parse(code)
    node: Any
    for node in list(ast.walk(tree)):
        if isinstance(getattr(node, "op", None), ast.Pow) and hasattr(node, "left"):
            name = ast.copy_location(ast.Name("_power", ast.Load()), node)
            node.__class__ = ast.Call
            node.func, node.args, node.keywords = name, [node.left, node.right], []
    return tree
