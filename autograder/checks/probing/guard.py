"""Keeps an answer quiet."""

import builtins
import io
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import Any, NoReturn

import numpy as np

from autograder.checks.display import ipython_shell


class _Sink(io.TextIOBase):
    def write(self, text: str) -> int:
        return len(text)


def _no_input(prompt: object = "") -> NoReturn:
    raise EOFError("nobody can answer input() during a check; use the function's arguments")


@contextmanager
def replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    """Set an attribute for the length of a `with` block."""
    original = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)


@contextmanager
def quiet() -> Iterator[None]:
    """Drop prints, warnings, log lines and plots: nbgrader scores any stderr as zero."""
    with ExitStack() as stack:
        sink: Any = _Sink()
        stack.enter_context(redirect_stdout(sink))
        stack.enter_context(redirect_stderr(sink))
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore")
        stack.enter_context(np.errstate(all="ignore"))
        stack.enter_context(replaced(builtins, "input", _no_input))
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        if shell := ipython_shell():
            stack.enter_context(replaced(shell.display_pub, "publish", lambda *a, **k: None))
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            stack.enter_context(replaced(pyplot, "show", lambda *a, **k: None))
        stack.callback(_close_figures_but, pyplot.get_fignums() if pyplot else [])
        yield


def _close_figures_but(kept: list[int]) -> None:
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        for number in set(pyplot.get_fignums()) - set(kept):
            pyplot.close(number)
