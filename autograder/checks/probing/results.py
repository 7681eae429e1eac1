"""Turns what an answer returned, or raised, into plain data."""

import dis
import linecache
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator

from autograder.checks.exercise import Design, Exercise, Sampler
from autograder.checks.record import MAX_TEXT, Array

MAX_NUMBERS = 1_000_000
DESIGN_DRAWS = 20_000


def parts_of(result: Any, exercise: Exercise, rng: np.random.Generator) -> list[Array]:
    """The result as one array, or one for each member of a tuple; none if it is not numbers."""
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
    while array.size > MAX_NUMBERS:
        axis = int(np.argmax(array.shape))
        array = array[(slice(None),) * axis + (slice(array.shape[axis] // 2),)]
    return array


def _design(result: Any, exercise: Design, rng: np.random.Generator) -> list[Any]:
    """M, the proposal's density on the exercise's grid, draws from it, and whether they repeat."""
    if not (isinstance(result, tuple | list) and len(result) == 2):
        return [None]
    proposal, M = result
    if not (hasattr(proposal, "pdf") and hasattr(proposal, "rvs")):
        return [None]
    draws = proposal.rvs(size=DESIGN_DRAWS, random_state=rng)
    twins = [proposal.rvs(size=50, random_state=Generator(PCG64(1))) for _ in range(2)]
    repeatable = np.array(np.array_equal(*twins))
    return [_numbers(M), _density(proposal.pdf, exercise.grid), _numbers(draws), repeatable]


def _density(pdf: Callable[[Any], Any], grid: np.ndarray) -> Any:
    """All at once if the density takes arrays, and else point by point."""
    with suppress(Exception):
        if (values := _numbers(pdf(grid.copy()))) is not None and values.size == grid.size:
            return values

    def at(x: float) -> Any:
        try:
            return pdf(x)
        except OverflowError:  # far out, where NumPy would divide by infinity and give 0
            return 0.0

    return _numbers([at(x) for x in grid.tolist()])


def describe(result: Any, nested: bool = False) -> str:
    if result is None:
        return "None"
    if isinstance(result, np.ndarray):
        entries = "" if result.dtype.kind in "biuf" else f" of {result.dtype}"
        return clipped(f"an array{entries} of shape {result.shape}")
    if isinstance(result, int | float | np.integer | np.floating):
        return "a single number"
    if isinstance(result, tuple) and 1 <= len(result) <= 4 and not nested:
        return clipped(f"a tuple: ({', '.join(describe(part, True) for part in result)})")
    if isinstance(result, tuple | list):
        return f"a {'list' if isinstance(result, list) else 'tuple'} of length {len(result):,}"
    return clipped(f"a value of type {type(result).__name__}")


def error_text(error: BaseException) -> str:
    try:
        return clipped(f"{type(error).__name__}: {error}".rstrip(": "))
    except Exception:
        return clipped(type(error).__name__)


def student_line(error: BaseException, function: Callable[..., Any]) -> str:
    """The last line of the student's own code that the error passed through."""
    namespace = getattr(function, "__globals__", None)
    found, traceback = "", error.__traceback__
    while traceback:
        frame, number = traceback.tb_frame, traceback.tb_lineno
        if frame.f_globals is namespace and number:
            source = linecache.getline(frame.f_code.co_filename, number).strip()
            found = f"line {number}, in {frame.f_code.co_name}" + (source and f": `{source}`")
        traceback = traceback.tb_next
    return clipped(found)


def came_from_keyboard(error: KeyboardInterrupt) -> bool:
    """False if a `raise` statement made it: only the user may interrupt a check."""
    traceback: Any = error.__traceback__
    while traceback.tb_next:
        traceback = traceback.tb_next
    return dis.opname[traceback.tb_frame.f_code.co_code[traceback.tb_lasti]] != "RAISE_VARARGS"


def clipped(text: str) -> str:
    text = text.encode("utf-8", "replace").decode()
    return text if len(text) <= MAX_TEXT else text[: MAX_TEXT - 3] + "..."
