"""`hint`: runs the search for a faulty line, and words and shows what it finds."""

import os
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

from autograder.checks.catalogue import find
from autograder.checks.display import html_block, ipython_shell, marked_up, print_safely
from autograder.hints.listing import TypedStatement
from autograder.hints.search import Fault, Fix, search
from autograder.hints.source import Program, Unreadable, program_of
from autograder.hints.worker import Busy, Failed, Lost, Worker
from rslab.testing.rows import html_box

SECONDS = 19.0
_SEARCH_SECONDS = 14.0  # of CPU, which leaves time to confirm an edit that is found late
_PROGRESS_SECONDS = 0.5
_MOST_FIXES = 3

Progress = Callable[[int], None]


@dataclass
class Hint:
    """What a search for the line at fault found.

    `message` is the advice. `lines` holds the source lines that it points at, without their
    indentation.
    """

    lines: list[str]
    message: str = field(repr=False)
    _shown_in: int | None = field(default=None, repr=False, compare=False)

    def __str__(self) -> str:
        return self.message

    def _ipython_display_(self) -> None:
        # As a cell's last value, it would otherwise appear twice.
        if self._shown_in != ipython_shell().execution_count:
            print(self.message)


def hint(exercise_id: str, function: Callable[..., Any]) -> Hint:
    """Look for the line at fault in an answer that fails its check, and show it.

    It tries small edits on a copy of your code, for at most 20 seconds. It changes nothing of
    yours, and never affects a mark.

    Args:
        exercise_id: The exercise, as you name it to `check`.
        function: Your answer, defined in a notebook cell or a file.

    Returns:
        A `Hint`. Its `message` is the text shown, and its `lines` are the source lines that it
        points at. They are empty if no line was found.

    Raises:
        UserError: There is no such exercise.

    Example:
        >>> from autograder import hint
        >>> def sample_exponential(rate, n, rng):
        ...     raise NotImplementedError
        >>> hint("sample_exponential", sample_exponential).lines
        Hint for sample_exponential
        This answer still reaches `raise NotImplementedError`. ...
        []
    """
    if os.environ.get("RSLAB_NO_HINTS") or os.environ.get("NBGRADER_EXECUTION"):
        return Hint([], WITHOUT_A_LINE["off"])
    find(exercise_id)
    show = _in_notebook() if hasattr(ipython_shell(), "kernel") else _in_terminal
    title = f"Hint for {exercise_id}"

    def progress(tried: int) -> None:
        show(title, f"Trying small edits: {tried:,} so far. This takes at most 20 s.", False)

    progress(0)
    try:
        result = find_hint(exercise_id, function, progress=progress)
    except KeyboardInterrupt:
        show(title, "Interrupted.", True)
        raise
    show(title, result.message, True)
    result._shown_in = getattr(ipython_shell(), "execution_count", None)
    return result


def find_hint(
    exercise_id: str,
    function: Callable[..., Any],
    folder: Path | None = None,
    progress: Progress = lambda tried: None,
) -> Hint:
    """Return a hint without showing it. `folder` holds an instructor's own declarations."""
    until = time.monotonic() + SECONDS
    if not callable(function):
        return Hint([], f'Give the function itself, as in `hint("{exercise_id}", {exercise_id})`.')
    try:
        program = program_of(function)
    except Unreadable as why:
        return Hint([], str(why))
    with Worker() as worker:
        return hint_for(exercise_id, program, folder or Path.cwd(), worker, until, progress)


def hint_for(
    exercise_id: str,
    program: Program,
    folder: Path,
    worker: Worker,
    until: float,
    progress: Progress = lambda tried: None,
) -> Hint:
    """Search for a fix in `worker` until the monotonic time `until`, and return the hint.

    If an edit hangs or ends the worker, the search goes on without that edit, unless it has
    already used `SECONDS` of CPU.
    """
    tried: set[int] = set()
    fixes: list[Fix] = []
    reported, finished = time.monotonic(), False
    most_cpu = worker.cpu_seconds + SECONDS
    while not (finished or fixes) and worker.cpu_seconds < most_cpu:
        try:
            task = (exercise_id, folder, program, tried, _SEARCH_SECONDS)
            for message in worker.run(search, *task, until=until):
                if isinstance(message, Fix):
                    fixes.append(message)
                elif not isinstance(message, Busy):
                    return Hint([], WITHOUT_A_LINE[message])
                elif message.token is not None:
                    tried.add(message.token)
                if time.monotonic() > reported + _PROGRESS_SECONDS:
                    reported = time.monotonic()
                    progress(len(tried))
            finished = True
        except Lost as lost:
            if lost.token is None:
                return Hint([], WITHOUT_A_LINE["lost"])
        except TimeoutError:
            break
        except Failed as error:
            if not fixes:
                return Hint([], f"No edits could be tried on a copy of this answer: {error.cause}")
    if not fixes:
        return Hint([], _nothing_found(len(tried)))
    fixes = fixes[:_MOST_FIXES]
    origins = (origin for fix in fixes for fault in fix.faults for origin in fault.origins)
    lines = list(dict.fromkeys(line for origin in origins for line in origin.lines))
    return Hint(lines, _found(fixes, program.name))


def _in_terminal(title: str, text: str, last: bool) -> None:
    live = sys.stdout.isatty()
    if last:
        print_safely(f"\r{' ' * 79}\r" * live + f"{title}\n{text}")
    elif live:
        print(f"\r{text}", end="", flush=True)


def _in_notebook() -> Callable[[str, str, bool], None]:
    """Return a function that shows the progress, and then the hint, in one notebook output."""
    from IPython.display import DisplayHandle

    handle, started = DisplayHandle(), False

    def show(title: str, text: str, last: bool) -> None:
        nonlocal started
        bundle = {"text/plain": f"{title}\n{text}", "text/html": _html(title, text)}
        (handle.update if started else handle.display)(bundle, raw=True)
        started = True

    return show


def _html(title: str, text: str) -> str:
    blocks = [
        f'<pre style="margin:.3em 0 0 1.5em">{escape(line.strip())}</pre>'
        if line.startswith("    ")
        else html_block(marked_up(line))
        for line in text.split("\n")
    ]
    return html_box("hint", "#0072b2", title, blocks)


LOOK_AT = {
    "argument": "the arguments of the calls in {}: is one missing, or in the wrong place?",
    "boundary": "the comparison in {}: what should happen when both sides are equal?",
    "brackets": "the brackets in {}: what does Python work out first?",
    "branches": "the two branches in {}: which belongs to which case?",
    "comparison": "the condition in {}.",
    "constant": "the numbers in {}.",
    "count": "what is counted in {}.",
    "extra call": "the calls in {}: is each of them needed?",
    "extra statement": "{}: is it needed?",
    "factor": "the factors in {}: is one missing, or one too many?",
    "function": "the functions called in {}: is each the one that you mean?",
    "generator": "where the random numbers come from in {}.",
    "index": "the indexing in {}.",
    "loop": "{}: when should the loop end?",
    "lost result": "{}: where does its result go?",
    "missing": "the block that starts at {}: is a step missing from it?",
    "missing step": "{}: a value there needs one more step before it is used.",
    "off by one": "{}: something there may be off by one.",
    "operator": "the operators in {}.",
    "order": "the order of things in {}: is something the wrong way round?",
    "position": "where {} stands, and at its indentation: when should it run, and how often?",
    "power": "the powers and roots in {}.",
    "reciprocal": "{}: is a quantity there upside down?",
    "redrawn": "the random numbers in {}: which of them should be one and the same?",
    "return": "what happens after {}: what does the function return?",
    "reuse": "the random numbers in {}: is one used for two purposes?",
    "shape": "the shapes of the arrays in {}.",
    "sign": "the signs in {}.",
    "term": "the terms in {}: is one missing, or one too many?",
    "type": "the types of the values in {}: list or array, whole number or float?",
    "update": "the assignment in {}: should it replace the old value, or add to it?",
    "variable": "the values used in {}: is each the one that you mean?",
}
WITHOUT_A_LINE = {
    "passes": "This answer passes its check already, so there is nothing to look for.",
    "unanswered": "This answer still reaches `raise NotImplementedError`. Write it first, and "
    "delete that line.",
    "slow": "Small samples show no fault, and this answer is too slow for edits to be tried on "
    "large ones. Read the check's message. A call of `scipy.stats` inside a loop is often what "
    "takes the time.",
    "lost": "No edits could be tried: as it stands, this answer hangs or ends Python, or takes "
    "over a gigabyte of memory.",
    "off": "Hints are off while a notebook is checked or graded.",
}


def _nothing_found(tried: int) -> str:
    if not tried:
        return "No line found: the time ran out before any edit was tried. Is the computer busy?"
    return (
        f"No line found: {tried:,} small edits were tried, and none makes this answer pass. There "
        "may be several slips, or a step of the method may be missing. Read the check's message, "
        "and compare your steps with the exercise's."
    )


def _found(fixes: Sequence[Fix], entry: str) -> str:
    """Write the advice for these fixes. A line outside the function `entry` is said to be so."""
    first, *alternatives = fixes
    parts = [_advice("Look at", first.faults[0], entry)]
    parts += [_advice("Then look at", fault, entry) for fault in first.faults[1:]]
    parts += [_advice("Or else look at", fix.faults[0], entry) for fix in alternatives]
    change = "A small change in each place" if first.faults[1:] else "One small change there"
    trial = "pass the check" if first.whole else "look right on small samples"
    parts.append(
        f"{change} makes your answer {trial}, with other seeds and parameters too. The slip "
        "itself may lie in a line that leads to it."
    )
    return "\n".join(parts)


def _advice(start: str, fault: Fault, entry: str) -> str:
    origins = list({origin.number: origin for origin in fault.origins}.values())
    places = " and ".join(_place(origin, entry) for origin in origins)
    quoted = (f"    {line}" for origin in origins for line in origin.lines)
    return "\n".join([f"{start} {LOOK_AT[fault.kind].format(places)}", *quoted])


def _place(origin: TypedStatement, entry: str) -> str:
    if origin.function == entry:
        return f"line {origin.number}"
    where = f"in `{origin.function}`" if origin.function else "outside the function"
    return f"line {origin.number} ({where})"
