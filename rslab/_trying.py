"""What `try_it` does in a kernel: it limits a block, and shows its failure without ending a run."""

import ctypes
import gc
import math
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from traceback import clear_frames, walk_tb
from types import FrameType
from typing import Any

import psutil

from rslab.watchdog import Stopped, Watchdog, at_time_limit, last_line, stopped_text

CPU_SECONDS = 20.0
MEMORY_MB = 1024

_LIBRARIES = {"matplotlib", "numpy", "rslab", "scipy", *sys.stdlib_module_names}


class TryItError(Exception):
    """A failure that its message explains, so IPython shows no traceback."""

    def _render_traceback_(self) -> list[str]:
        # Jupyter would break long lines in the middle of a word.
        return [textwrap.fill(line, 90) for line in str(self).splitlines()]


@contextmanager
def limited(block: FrameType, *, timed: bool) -> Iterator[None]:
    """Raise `TryItError` if the frame `block` takes too much memory or, if `timed`, time."""
    process = psutil.Process()
    most = process.memory_info().rss + MEMORY_MB * 2**20

    def is_greedy() -> bool:
        return bool(process.memory_info().rss > most)

    try:
        with Watchdog(is_greedy) as watchdog:
            watchdog.arm(block, CPU_SECONDS if timed else math.inf)
            try:
                yield
            finally:
                watchdog.disarm()
    except Stopped as error:
        greedy, line = watchdog.was_greedy, last_line(error, block.f_globals)
        when = f"after taking {MEMORY_MB:,} MB of memory" if greedy else at_time_limit(CPU_SECONDS)
        _give_memory_back(error)
        raise TryItError(
            f"{stopped_text('This cell', when, line, greedy=greedy)} "
            "The check below allows for slow but right answers, and it is what decides."
        ) from None


def _give_memory_back(error: BaseException | None) -> None:
    while error:
        clear_frames(error.__traceback__)
        error = error.__context__
    gc.collect()
    with suppress(AttributeError, OSError, TypeError):  # only glibc has it, and needs it
        ctypes.CDLL(None).malloc_trim(0)


def show_error(error: Exception, block: FrameType, shell: Any) -> None:
    """Show an error as the cell's output. Unlike raising it, that lets Run All go on."""
    traceback = error.__traceback__
    while traceback and traceback.tb_frame is not block:
        traceback = traceback.tb_next
    frames = (frame for frame, _ in walk_tb(traceback))
    if not isinstance(error, TryItError | NameError) and not any(_is_own(f, block) for f in frames):
        error = TryItError(
            "This cell could not use your function. Does it `return` its result, and in the form "
            "that the exercise asks for? Printing it is not enough. The check below says what is "
            f"wrong.\n\nThis cell failed at {last_line(error, block.f_globals)}\n"
            f"{type(error).__name__}: {error}"
        )
    shell.showtraceback((type(error), error, traceback), tb_offset=0)


def _is_own(frame: FrameType, block: FrameType) -> bool:
    """Return whether a frame is a student's function: not the block, its parts or a library."""
    if frame.f_code.co_filename == block.f_code.co_filename:
        return frame is not block and frame.f_code.co_name.isidentifier()
    return frame.f_globals.get("__name__", "").partition(".")[0] not in _LIBRARIES
