"""Running a notebook's answers in a new process, which is replaced if one kills or hangs it."""

import multiprocessing
import os
import re
import sys
import warnings
from collections.abc import Callable, Collection, Generator, Iterator, Mapping
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import msgspec

from autograder.checks.verdict import Verdict
from autograder.notebook.running import Asserts, Block, Effect, Manner, better, may_do_better
from autograder.notebook.statements import Statement
from autograder.notebook.work import Work
from rslab.errors import UserError

# Time for imports and judging on a slow machine, and for a probe to stop a loop by itself.
_START_SECONDS = 180
_PATIENCE = 2
HINTED = ("failed", "error", "stopped")


@dataclass(frozen=True)
class Setting:
    """Where the code runs, the seconds for one statement, and whether a failure gets a hint."""

    folder: Path
    timeout: float
    hints: bool = False


@dataclass(frozen=True)
class Trouble:
    """A statement outside the checks that failed."""

    cell: int
    what: str


@dataclass(frozen=True)
class _Statement:
    cell: int
    code: str
    manner: Manner = "quick"
    last: bool = False
    turn: int = 0  # The same for all the statements of one cell.
    test: Asserts | None = None  # The ordinary test that it is part of.

    @property
    def line(self) -> int:
        return self.code.count("\n") - Statement(self.code, 0).body.count("\n") + 1


_Step = _Statement | Asserts | str  # A statement to run, a test to score, or an exercise to check.


def run_afresh(
    work: Work, tests: Mapping[str, Asserts], setting: Setting
) -> Iterator[Verdict | Trouble]:
    """Each verdict, and each statement's failure, as they come. The stages are the grader's."""
    quick: list[_Step] = []
    done = 0
    for exercise in sorted(work.ready, key=work.ready.__getitem__):
        quick += [_Statement(*entry) for entry in work.program[done : work.ready[exercise]]]
        quick.append(exercise)
        done = work.ready[exercise]
    awake = [block for block in work.script if not block.idle]

    doubtful = list(work.ready) if any(setting.folder.glob("*.py")) else work.doubtful
    held: dict[str, Verdict] = {}
    for steps, can_improve in (quick, True), (_in_full(awake, tests, tests), awake != work.script):
        for result in _results(steps, setting):
            if isinstance(result, Trouble):
                doubtful = list(work.ready)
            elif can_improve and may_do_better(result, doubtful):
                held[result.exercise] = result
                continue
            yield result
    for result in _results(_in_full(work.script, tests, held), setting):
        if isinstance(result, Verdict):
            yield better(held[result.exercise], result)


def _in_full(
    script: list[Block], tests: Mapping[str, Asserts], parts: Collection[str]
) -> list[_Step]:
    steps: list[_Step] = []
    for turn, block in enumerate(script):
        test = tests.get(block.test)
        manner = "cell" if block.manner == "drawn" else block.manner
        for number, code in enumerate(block.statements, 1):
            last = number == len(block.statements)
            steps.append(_Statement(block.cell, code, manner, last, turn, test))
        if (block.test or block.check) in parts:
            steps.append(test or block.check)
    return steps


def _results(steps: list[_Step], setting: Setting) -> Iterator[Verdict | Trouble]:
    while due := [n for n, step in enumerate(steps) if not isinstance(step, _Statement)]:
        finished = yield from _attempt(steps[: due[-1] + 1], setting)
        steps = [step for n, step in enumerate(steps) if n not in finished]


def _attempt(steps: list[_Step], setting: Setting) -> Generator[Verdict | Trouble, None, set[int]]:
    """Yield results until the process ends. Returns the steps that are not to be run again."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    worker = context.Process(target=_work, args=(steps, setting, sender))
    worker.start()
    sender.close()
    finished: set[int] = set()
    current, allowed = None, float(_START_SECONDS)
    try:
        while receiver.poll(allowed):
            message = receiver.recv()
            if message is None:
                return finished
            if isinstance(message, UserError):
                raise message
            if isinstance(message, tuple):
                current, allowed = message
                continue
            if isinstance(message, Verdict) and current is not None:
                finished.add(current)
            yield message
        why = f"was stopped after {allowed:.0f} s; look for a loop that never ends"
    except (EOFError, OSError):
        why = "made Python crash or exit"
    finally:
        worker.kill()
        worker.join()
        receiver.close()
    if current is None:
        raise UserError("Python could not start the checks: try installing the handout again.")
    step = steps[current]
    if current in finished or isinstance(step, Asserts):
        return finished
    if isinstance(step, str):
        yield Verdict.stopped(step, f"Your function {why}.")
    elif step.test is None:
        yield Trouble(step.cell, f"line {step.line} {why}")
    else:
        if step.test in steps:
            yield Verdict.stopped(step.test.name, f"Line {step.line} of the test {why}.")
        rest = enumerate(steps[current:], current)
        return finished | {n for n, later in rest if step.test == getattr(later, "test", later)}
    return finished | {current}


def _work(steps: list[_Step], setting: Setting, parent: Connection) -> None:
    _go_quiet()
    folder, timeout = setting.folder, setting.timeout
    from autograder.checks import catalogue
    from autograder.notebook.shell import Shell

    try:
        exercises = {step: catalogue.find(step, folder) for step in steps if isinstance(step, str)}
    except UserError as error:
        parent.send(error)
        return
    check = _checker()
    os.chdir(folder)
    sys.path.append(str(folder))
    shell = Shell(output_kb=0)
    effects: list[Effect] = []  # of the cell that is running, or that has just run
    cause, turn = "", None
    for n, step in enumerate(steps):
        parent.send((n, timeout))
        if isinstance(step, str):

            def announce(seconds: float, n: int = n) -> None:
                parent.send((n, _PATIENCE * seconds + timeout))

            function = shell.namespace.get(step)
            verdict = check(exercises[step], function, announce)
            if setting.hints and verdict.status in HINTED and callable(function):
                verdict = _with_hint(verdict, function, folder, announce)
            parent.send(verdict)
        elif isinstance(step, Asserts):
            parent.send(step.verdict(effects if step.statements else [], cause))
        else:
            effects = effects if step.turn == turn and step.manner != "quick" else []
            turn = step.turn
            if not any(effect.halts for effect in effects):
                effects.append(_execute(shell, step, parent))
                cause = cause if step.test else effects[-1].error
    parent.send(None)


def _go_quiet() -> None:
    """Keep the student's prints, prompts and plot windows out of the report."""
    os.environ["MPLBACKEND"] = "agg"
    warnings.simplefilter("ignore")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):
        os.dup2(nowhere, descriptor)
    sys.stdout = sys.stderr = open(nowhere, "w", encoding="utf-8", errors="replace")  # noqa: SIM115


def _checker() -> Callable[..., Verdict]:
    """Loads what the checks need up front, so that no statement's time is spent on it."""
    import matplotlib.pyplot  # noqa: F401

    from autograder.checks.judge import judge
    from autograder.checks.probe import probe

    def check(exercise: Any, function: Any, announce: Callable[[float], None]) -> Verdict:
        if not callable(function):
            return Verdict.error(exercise.id, f"No function called {exercise.id} is defined.")
        return judge(exercise, probe(exercise, function, seed=0, announce=announce), seed=0)

    return check


def _with_hint(
    verdict: Verdict, function: Any, folder: Path, announce: Callable[[float], None]
) -> Verdict:
    from autograder.hints.asking import SECONDS, find_hint

    announce(SECONDS)
    hint = find_hint(verdict.exercise, function, folder)
    return msgspec.structs.replace(verdict, tips=[*verdict.tips, hint.message])


def _execute(shell: Any, step: _Statement, parent: Connection) -> Effect:
    """Run a statement, and report its failure unless a test will, or it is a blank answer."""
    effect: Effect = shell.run(step.cell, step.code, step.manner, step.last)
    if effect.out_of_memory:
        effect = Effect(error="MemoryError", halts=True)
    syntax = re.fullmatch(r"\w+Error: (.*) \(line (\d+)\)", effect.error)
    if syntax and not step.test:
        parent.send(Trouble(step.cell, f"line {syntax[2]} has a syntax error: {syntax[1]}"))
    elif effect.error and not step.test and not effect.error.startswith("NotImplementedError"):
        parent.send(Trouble(step.cell, f"line {step.line} raised {effect.error[:300]}"))
    return effect
