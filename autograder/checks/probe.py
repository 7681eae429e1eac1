"""The half of a check that runs beside the answer: it calls it, and records what happens."""

import dis
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator

from autograder.checks.exercise import (
    Design,
    Exercise,
    Plan,
    Sampler,
    Step,
    plan_for,
    seed_for,
)
from autograder.checks.probing.arguments import Arguments
from autograder.checks.probing.generator import (
    ConstantDraws,
    Log,
    RecordingGenerator,
    RejectedFirstBatch,
)
from autograder.checks.probing.guard import quiet
from autograder.checks.probing.library import LibraryWatch
from autograder.checks.probing.other_generators import OtherGenerators
from autograder.checks.record import MAX_TEXT, Array, Call, Record
from rslab.watchdog import Stopped, Watchdog, at_time_limit, last_line

# What one call may use: a fixed part, and a part for each proposal that a right answer needs.
# Random numbers run out first in most endless loops, and do so on any machine alike.
REQUESTS = (300_000, 150)
NUMBERS = (50_000_000, 2500)
CPU_SECONDS = (6.0, 0.005)
# A corner may take hundreds of proposals for a draw, and an answer that stalls there must end soon.
CORNER_SHARE = 0.2
CONSTANT_REQUESTS, CONSTANT_NUMBERS = 12, 1_000_000  # such a call ends at once or never

MAX_NUMBERS = 1_000_000
DESIGN_DRAWS = 20_000
_ANSWER, _REFERENCE = 1, 2


def probe(
    exercise: Exercise,
    function: Callable[..., Any],
    *,
    seed: int,
    hidden: bool = False,
    announce: Callable[[float], None] | None = None,
) -> Record:
    """Call `function` on an exercise's cases, and return the record of what it did.

    `announce` is told each call's CPU allowance beforehand.
    """
    return _record(plan_for(exercise, seed, hidden), function, (seed, _ANSWER), announce)


def probe_reference(exercise: Exercise, function: Callable[..., Any], *, seed: int) -> Record:
    """Record the reference solution on the hidden cases.

    It gets other random numbers than an answer, so that a comparison has independent samples.
    """
    return _record(plan_for(exercise, seed, True), function, (seed, _REFERENCE), None)


def _record(
    plan: Plan,
    function: Callable[..., Any],
    stream: tuple[int, int],
    announce: Callable[[float], None] | None,
) -> Record:
    calls: list[Call] = []
    others = OtherGenerators(getattr(function, "__globals__", {}))
    with quiet(), others.installed(), Watchdog() as watchdog:
        for index, step in enumerate(plan.steps):
            requests, numbers, seconds = _allowance(plan, step)
            if announce:
                announce(seconds)
            log = _new_log(plan, step, requests, numbers)
            others.begin(log, seed_for(plan.exercise, *stream, index, 1), step.role == "rerun")
            if step.role not in ("rerun", "rejected_start"):
                rng_seed = seed_for(plan.exercise, *stream, index, 0)
            rng = RecordingGenerator(PCG64(_fresh_copy(rng_seed)), log)
            if step.role == "rejected_start":
                rng._rigged_draw = RejectedFirstBatch(rng._plain, high=index % 2 == 0).draw
            elif step.role == "constant":
                rng._rigged_draw = ConstantDraws().draw
            call = _call(plan, step, function, rng, others, watchdog, seconds)
            if step.rigged and call.outcome != "returned":
                call = Call()  # no answer need cope with numbers that chance would never give
            elif step.role == "long" and step.case == 0 and call.numbers == step.n:
                call.streams = log.redrawn(Generator(PCG64(rng_seed)))
            calls.append(call)
            if call.outcome in ("unanswered", "stopped"):
                break
    return Record(plan.exercise.id, calls)


def _new_log(plan: Plan, step: Step, requests: float, numbers: float) -> Log:
    keeps = step.role == "first" or (step.role == "short" and plan.replayed)
    sums = step.role != "long" and not step.rigged
    return Log(requests, numbers, keeps_numbers=keeps, sums_uniforms=sums)


def _allowance(plan: Plan, step: Step) -> tuple[float, float, float]:
    """Return the generator requests, random numbers and CPU seconds that a call may use."""
    n = DESIGN_DRAWS if isinstance(plan.exercise, Design) else step.n
    proposals = n / plan.acceptances[step.case]
    if step.case >= plan.ordinary:
        proposals = max(n, CORNER_SHARE * proposals)
    requests, numbers, seconds = (
        fixed + each * proposals for fixed, each in (REQUESTS, NUMBERS, CPU_SECONDS)
    )
    if step.role == "constant":
        return CONSTANT_REQUESTS * n, CONSTANT_NUMBERS, seconds
    return requests, numbers, seconds


def _fresh_copy(seed: np.random.SeedSequence) -> np.random.SeedSequence:
    """Copy a seed without its count of spawned children, so that a rerun spawns the same ones."""
    return np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key)


def _call(
    plan: Plan,
    step: Step,
    function: Callable[..., Any],
    rng: RecordingGenerator,
    others: OtherGenerators,
    watchdog: Watchdog,
    seconds: float,
) -> Call:
    call, log = Call(), rng._log
    arguments = Arguments(plan.exercise, plan.cases[step.case], step.n, rng, others)
    library = LibraryWatch(log)

    def run() -> None:
        with library.watching() if step.role == "first" else nullcontext():
            result = function(*arguments.values)
        call.detail = _describe(result)
        call.parts = _parts_of(result, plan.exercise, rng)

    try:
        watchdog.run(run, seconds)
    except Stopped as error:
        call.outcome, call.line = "stopped", _student_line(error, function)
        call.detail = f"after drawing {log.numbers:,} random numbers"
        if not log.exhausted:
            call.detail = at_time_limit(seconds)
    except NotImplementedError:
        call.outcome = "unanswered"
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt) and _came_from_keyboard(error):
            raise
        call.outcome, call.detail = "raised", _error_text(error)
        call.line = _student_line(error, function)

    call.requests, call.numbers = log.requests, int(log.numbers)
    call.last_batch, call.uniform_total = max(np.shape(log.last), default=1), log.uniform_total
    call.methods = sorted(log.methods)
    call.other_sources = [_clipped(name) for name in sorted(log.other_sources)[:20]]
    call.seeded, call.single_precision = log.seeded, bool(log.single_precision)
    call.library, call.scipy_calls = sorted(library.used)[:100], library.scipy_calls
    if step.role == "short" and plan.replayed:
        call.streams, call.streams_complete = log.streams()
    arguments.add_to(call)
    return call


def _parts_of(result: Any, exercise: Exercise, rng: np.random.Generator) -> list[Array]:
    """Return the result as one array, or one for each member of a tuple; none if not numbers."""
    if isinstance(exercise, Design):
        arrays = _design(result, exercise, rng)
    else:
        few = isinstance(result, tuple | list) and 2 <= len(result) <= 4
        rated = isinstance(exercise, Sampler) and exercise.acceptance is not None
        whole = None if few and rated else _numbers(result)
        arrays = [_numbers(part) for part in result] if few and whole is None else [whole]
        if rated and len(arrays) == 2 and arrays[1] is None:
            arrays.pop()  # the draws can be judged without their rate
    if any(array is None for array in arrays):
        return []
    return [Array.of(_bounded(array)) for array in arrays]


def _numbers(value: Any) -> Any:
    """Return a value as an array of real numbers, or None if it is not one."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biuf":
            return array if array.ndim <= 8 else None
        if array.dtype == object and not any(item is None for item in array.flat):
            # A whole number that no float holds is still a number, and a wrong one.
            floats = [max(-1e308, min(v, 1e308)) if type(v) is int else v for v in array.flat]
            return np.array(floats, object).astype(float).reshape(array.shape)
    except (TypeError, ValueError, OverflowError):
        # A list that mixes numbers with arrays of one number is still a list of numbers.
        if isinstance(value, list) and len(value) > 4:
            items = [_numbers(item) for item in value]
            if all(item is not None and item.size == 1 for item in items):
                return np.array([item.item() for item in items])
    return None


def _bounded(array: np.ndarray) -> np.ndarray:
    """Halve an array's longest axis until it is small enough to record."""
    while array.size > MAX_NUMBERS:
        axis = int(np.argmax(array.shape))
        array = array[(slice(None),) * axis + (slice(array.shape[axis] // 2),)]
    return array


def _design(result: Any, exercise: Design, rng: np.random.Generator) -> list[Any]:
    """Return M, the proposal's density on the grid, draws from it, and whether they repeat."""
    if not (isinstance(result, tuple | list) and len(result) == 2):
        return [None]
    proposal, M = result
    if not (hasattr(proposal, "pdf") and hasattr(proposal, "rvs")):
        return [None]
    draws = proposal.rvs(size=DESIGN_DRAWS, random_state=rng)
    reruns = [proposal.rvs(size=50, random_state=Generator(PCG64(1))) for _ in range(2)]
    repeatable = np.array(np.array_equal(*reruns))
    return [_numbers(M), _density(proposal.pdf, exercise.grid), _numbers(draws), repeatable]


def _density(pdf: Callable[[Any], Any], grid: np.ndarray) -> Any:
    """Evaluate a density on a grid: all at once if it takes arrays, and else point by point."""
    with suppress(Exception):
        if (values := _numbers(pdf(grid.copy()))) is not None and values.size == grid.size:
            return values

    def at(x: float) -> Any:
        try:
            return pdf(x)
        except OverflowError:  # far out, where NumPy would divide by infinity and give 0
            return 0.0

    return _numbers([at(x) for x in grid.tolist()])


def _describe(result: Any, nested: bool = False) -> str:
    if result is None:
        return "None"
    if isinstance(result, np.ndarray):
        entries = "" if result.dtype.kind in "biuf" else f" of {result.dtype}"
        return _clipped(f"an array{entries} of shape {result.shape}")
    if isinstance(result, int | float | np.integer | np.floating):
        return "a single number"
    if isinstance(result, tuple) and 1 <= len(result) <= 4 and not nested:
        return _clipped(f"a tuple: ({', '.join(_describe(part, True) for part in result)})")
    if isinstance(result, tuple | list):
        return f"a {'list' if isinstance(result, list) else 'tuple'} of length {len(result):,}"
    return _clipped(f"a value of type {type(result).__name__}")


def _error_text(error: BaseException) -> str:
    try:
        return _clipped(f"{type(error).__name__}: {error}".rstrip(": "))
    except Exception:
        return _clipped(type(error).__name__)


def _student_line(error: BaseException, function: Callable[..., Any]) -> str:
    """Describe the last line of the student's own code that the error passed through."""
    return _clipped(last_line(error, getattr(function, "__globals__", None)))


def _came_from_keyboard(error: KeyboardInterrupt) -> bool:
    """Return whether the user interrupted. An answer's own `raise` may not end a check."""
    traceback: Any = error.__traceback__
    while traceback.tb_next:
        traceback = traceback.tb_next
    return dis.opname[traceback.tb_frame.f_code.co_code[traceback.tb_lasti]] != "RAISE_VARARGS"


def _clipped(text: str) -> str:
    text = text.encode("utf-8", "replace").decode()
    return text if len(text) <= MAX_TEXT else text[: MAX_TEXT - 3] + "..."
