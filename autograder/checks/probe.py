"""The half of a check that runs beside the answer: it calls it, and records what happens."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator

from autograder.checks.exercise import Design, Exercise, Plan, Random, Step, plan_for, seed_for
from autograder.checks.probing import results
from autograder.checks.probing.arguments import Arguments
from autograder.checks.probing.generator import Log, RecordingGenerator
from autograder.checks.probing.guard import Stopped, Watchdog, quiet
from autograder.checks.probing.library import LibraryWatch
from autograder.checks.probing.steering import BarrenStart, Constant
from autograder.checks.probing.strays import Strays
from autograder.checks.record import Call, Record

# What one call may use: a fixed part, and a part for each proposal that a right answer needs.
# Random numbers run out first in most endless loops, and do so on any machine alike.
REQUESTS = (300_000, 150)
NUMBERS = (50_000_000, 2500)
CPU_SECONDS = (6.0, 0.005)
# A corner may take hundreds of proposals for a draw, and an answer that stalls there must end soon.
CORNER_SHARE = 0.2
CONSTANT_REQUESTS, CONSTANT_NUMBERS = 12, 1_000_000  # such a call ends at once or never

_ANSWER, _REFERENCE = 1, 2


def probe(
    exercise: Exercise,
    function: Callable[..., Any],
    *,
    seed: int,
    hidden: bool = False,
    announce: Callable[[float], None] | None = None,
) -> Record:
    """Call `function` as the plan says. `announce` hears each call's CPU allowance beforehand."""
    return _record(plan_for(exercise, seed, hidden), function, (seed, _ANSWER), announce)


def probe_reference(exercise: Exercise, function: Callable[..., Any], *, seed: int) -> Record:
    """The hidden cases with other random numbers, so that a comparison has independent samples."""
    return _record(plan_for(exercise, seed, True), function, (seed, _REFERENCE), None)


def _record(
    plan: Plan,
    function: Callable[..., Any],
    stream: tuple[int, int],
    announce: Callable[[float], None] | None,
) -> Record:
    calls: list[Call] = []
    steps = plan.steps
    strays = Strays(getattr(function, "__globals__", {}))
    with quiet(), strays.installed(), Watchdog() as watchdog:
        for index, step in enumerate(steps):
            requests, numbers, seconds = _allowance(plan, step)
            if announce:
                announce(seconds)
            summed = step.role != "long" and not step.steered
            taped = summed and (step.role == "first" or (step.role == "short" and plan.replayed))
            log = Log(max_requests=requests, max_numbers=numbers, taped=taped, summed=summed)
            strays.begin(log, seed_for(plan.exercise, *stream, index, 1), twin=step.role == "twin")
            if step.role not in ("twin", "barren"):
                rng_seed = seed_for(plan.exercise, *stream, index, 0)
            rng = RecordingGenerator(PCG64(_unspent(rng_seed)), log)
            if step.role == "barren":
                rng._steer = BarrenStart(rng._plain, high=index % 2 == 0).draw
            elif step.role == "constant":
                rng._steer = Constant().draw
            call = _call(plan, step, function, rng, strays, watchdog, seconds)
            if step.steered and call.outcome != "returned":
                call = Call()  # no answer need cope with numbers that chance would never give
            elif step.role == "long" and step.case == 0 and call.numbers == step.n:
                call.streams = log.redrawn(Generator(PCG64(rng_seed)))
            calls.append(call)
            if calls[-1].outcome in ("unanswered", "stopped"):
                break
    return Record(plan.exercise.id, calls)


def _allowance(plan: Plan, step: Step) -> tuple[float, float, float]:
    """The requests of a generator, random numbers and CPU seconds that a call may use."""
    n = results.DESIGN_DRAWS if isinstance(plan.exercise, Design) else step.n
    proposals = n / plan.acceptances[step.case]
    if step.case >= plan.ordinary:
        proposals = max(n, CORNER_SHARE * proposals)
    requests, numbers, seconds = (
        fixed + each * proposals for fixed, each in (REQUESTS, NUMBERS, CPU_SECONDS)
    )
    if step.role == "constant":
        return CONSTANT_REQUESTS * n, CONSTANT_NUMBERS, seconds
    return requests, numbers, seconds


def _unspent(seed: np.random.SeedSequence) -> np.random.SeedSequence:
    """A sequence remembers what it has spawned, and a twin must spawn the same again."""
    return np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key)


def _call(
    plan: Plan,
    step: Step,
    function: Callable[..., Any],
    rng: RecordingGenerator,
    strays: Strays,
    watchdog: Watchdog,
    seconds: float,
) -> Call:
    call, log = Call(), rng._log
    arguments = Arguments(plan.cases[step.case], strays)
    tail = (step.n, rng) if isinstance(plan.exercise, Random) else ()
    library = LibraryWatch(log)

    def run() -> None:
        with library.watching() if step.role == "first" else nullcontext():
            result = function(*arguments.values, *tail)
        call.detail = results.describe(result)
        call.parts = results.parts_of(result, plan.exercise, rng)

    try:
        watchdog.run(run, seconds)
    except Stopped as error:
        call.outcome, call.line = "stopped", results.student_line(error, function)
        call.detail = f"after drawing {log.numbers:,} random numbers"
        if not log.exhausted:
            call.detail = f"at its limit of {seconds:.0f} s"
    except NotImplementedError:
        call.outcome = "unanswered"
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt) and results.came_from_keyboard(error):
            raise
        call.outcome, call.detail = "raised", results.error_text(error)
        call.line = results.student_line(error, function)

    call.requests, call.numbers = log.requests, int(log.numbers)
    call.last_batch, call.uniform_total = max(np.shape(log.last), default=1), log.uniform_total
    call.methods = sorted(log.methods)
    call.strays = [results.clipped(name) for name in sorted(log.strays)[:20]]
    call.seeded, call.single_precision = log.seeded, bool(log.single_precision)
    call.library, call.scipy_calls = sorted(library.used)[:100], library.scipy_calls
    if step.role == "short" and plan.replayed:
        call.streams, call.streams_complete = log.streams()
    arguments.add_to(call)
    return call
