"""`hint`, as a student calls it."""

import os
import re
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

from autograder.checks.catalogue import find
from autograder.hints import wording
from autograder.hints.search import Cure, search
from autograder.hints.source import Program, Unreadable, program_of
from autograder.hints.worker import Busy, Failed, Lost, Worker

SECONDS = 19.0
_SEARCH_SECONDS = 14.0  # of CPU, which leaves time to confirm an edit that is found late
_PROGRESS_SECONDS = 0.5
_MOST_CURES = 3

Progress = Callable[[int], None]


@dataclass
class Hint:
    """`lines` holds the source lines that the hint points at, without their indentation."""

    lines: list[str]
    message: str = field(repr=False)
    _shown_in: int | None = field(default=None, repr=False, compare=False)

    def __str__(self) -> str:
        return self.message

    def _ipython_display_(self) -> None:
        # As a cell's last value, it would otherwise appear twice.
        if self._shown_in != _shell().execution_count:
            print(self.message)


def hint(exercise_id: str, function: Callable[..., Any]) -> Hint:
    """Look for the line at fault in an answer that fails its check, and show it.

    It tries small edits on a copy of your code, for at most 20 seconds. It changes nothing of
    yours, and never affects a mark.
    """
    if os.environ.get("RSLAB_NO_HINTS") or os.environ.get("NBGRADER_EXECUTION"):
        return Hint([], wording.WITHOUT_A_LINE["off"])
    find(exercise_id)
    show = _in_notebook() if hasattr(_shell(), "kernel") else _in_terminal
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
    result._shown_in = getattr(_shell(), "execution_count", None)
    return result


def find_hint(
    exercise_id: str,
    function: Callable[..., Any],
    folder: Path | None = None,
    progress: Progress = lambda tried: None,
) -> Hint:
    """A hint, without showing it. `folder` holds the declaration of an instructor's exercise."""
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
    tried: set[int] = set()
    cures: list[Cure] = []
    reported, finished = time.monotonic(), False
    while not (finished or cures):
        try:
            task = (exercise_id, folder, program, tried, _SEARCH_SECONDS)
            for message in worker.run(search, *task, until=until):
                if isinstance(message, Cure):
                    cures.append(message)
                elif not isinstance(message, Busy):
                    return Hint([], wording.WITHOUT_A_LINE[message])
                elif message.token is not None:
                    tried.add(message.token)
                if time.monotonic() > reported + _PROGRESS_SECONDS:
                    reported = time.monotonic()
                    progress(len(tried))
            finished = True
        except Lost as lost:
            if lost.token is None:
                return Hint([], wording.WITHOUT_A_LINE["lost"])
        except TimeoutError:
            break
        except Failed as error:
            if not cures:
                return Hint([], f"No edits could be tried on a copy of this answer: {error.cause}")
    if not cures:
        return Hint([], wording.nothing_found(len(tried)))
    cures = cures[:_MOST_CURES]
    origins = (origin for cure in cures for slip in cure.slips for origin in slip.origins)
    lines = list(dict.fromkeys(line for origin in origins for line in origin.lines))
    return Hint(lines, wording.found(cures, program.name))


def _shell() -> Any:
    ipython = sys.modules.get("IPython")
    return ipython and ipython.get_ipython()


def _in_terminal(title: str, text: str, last: bool) -> None:
    live = sys.stdout.isatty()
    if last:
        text = "\r" * live + " " * 79 * live + "\r" * live + f"{title}\n{text}"
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        print(text.encode(encoding, "replace").decode(encoding))
    elif live:
        print(f"\r{text}", end="", flush=True)


def _in_notebook() -> Callable[[str, str, bool], None]:
    """Progress and then the hint take turns in one output."""
    from IPython.display import DisplayHandle

    handle, started = DisplayHandle(), False

    def show(title: str, text: str, last: bool) -> None:
        nonlocal started
        bundle = {"text/plain": f"{title}\n{text}", "text/html": _html(title, text)}
        (handle.update if started else handle.display)(bundle, raw=True)
        started = True

    return show


def _html(title: str, text: str) -> str:
    blocks = []
    for line in map(escape, text.split("\n")):
        if line.startswith("    "):
            blocks.append(f'<pre style="margin:.3em 0 0 1.5em">{line.strip()}</pre>')
        else:
            words = re.sub(r"`([^`]+)`", r"<code>\1</code>", line)
            blocks.append(f'<div style="margin-top:.5em">{words}</div>')
    return (
        '<div class="rslab-hint tex2jax_ignore mathjax_ignore" style="border-left:5px solid '
        f'#0072b2;padding:.4em .8em;max-width:52em"><strong>{escape(title)}</strong>'
        f"{''.join(blocks)}</div>"
    )
