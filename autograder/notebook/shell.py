"""An IPython shell with no screen, keyboard or package manager, for a notebook's statements."""

import __future__

import ast
import asyncio
import builtins
import contextlib
import getpass
import inspect
import io
import os
import re
import subprocess
import sys
import traceback
import warnings
from types import CodeType
from typing import Any, NoReturn

from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.text import SList
from traitlets.config import Config

from autograder.notebook.reading import text_of
from autograder.notebook.running import Effect, Manner
from autograder.notebook.statements import INSTALLER

# Repair drops these at the top level of a cell, but they also turn up inside an `if` or a function.
_IGNORED_MAGICS = "matplotlib pip conda mamba uv load_ext autoreload timeit debug pdb"
_OUT_OF_MEMORY = Effect(out_of_memory=True)  # made while there is room
_MOST_PICTURES, _PICTURE_PIXELS = 8, 1200
_MOST_SHOWN = 2000  # characters of a cell's result


class _Output(io.TextIOBase):
    """Keeps the first characters written to it, and swallows the rest."""

    encoding = "utf-8"

    def __init__(self, room: int) -> None:
        self._room = room
        self._kept: list[str] = []

    def write(self, text: str) -> int:
        if self._room >= 0:
            self._kept.append(text[: self._room])
            self._room -= len(text)
            if self._room < 0:
                self._kept.append("\n[Further output is not shown.]\n")
        return len(text)

    def take(self) -> str:
        text, self._kept = "".join(self._kept), []
        return text_of(text)


class _Stderr(io.TextIOBase):
    """Captures stderr. nbgrader fails a test on any; we excuse warnings and a student's own."""

    encoding = "utf-8"

    def __init__(self, output: _Output, students_files: set[str]) -> None:
        self._output, self._students_files = output, students_files
        self.complained = False

    def write(self, text: str) -> int:
        self.complained |= bool(text) and not any(
            frame.f_code.co_filename in self._students_files
            or frame.f_globals.get("__name__") in ("warnings", "_py_warnings")
            for frame, _ in traceback.walk_stack(sys._getframe())
        )
        return self._output.write(text)


class _OfflineShell(InteractiveShell):
    runs_commands = False

    def system(self, cmd: str) -> None:
        print(self.getoutput(cmd, split=False, depth=1), end="")

    def getoutput(self, cmd: str, split: bool = True, depth: int = 0) -> Any:
        """Run a command, except `!pip install` and its like."""
        text = ""
        if self.runs_commands and not INSTALLER.search(cmd):
            command = self.var_expand(cmd, depth=depth + 1)
            streams = {"stdin": subprocess.DEVNULL, "stderr": subprocess.STDOUT}
            done = subprocess.run(command, shell=True, stdout=subprocess.PIPE, **streams)  # type: ignore[call-overload]
            text = done.stdout.decode("utf-8", "replace")
        return SList(text.splitlines()) if split else text

    def enable_gui(self, gui: str | None = None) -> None:
        """Do nothing: there is no screen."""

    def init_virtualenv(self) -> None:
        """Do nothing: the grader's environment is the only one."""


class Shell:
    """A student's namespace, and the means to run statements in it."""

    def __init__(self, output_kb: int) -> None:
        config = Config()
        config.HistoryManager.enabled = False
        self._ipython = _OfflineShell.instance(config=config)
        self._ipython.db = {}  # `%cd` keeps its history here, and the real one is out of reach.
        for name in _IGNORED_MAGICS.split():
            self._ipython.register_magic_function(_ignore, "line_cell", name)
        self._output = _Output(output_kb << 10)
        self._futures = 0
        self._unavailable: set[str] = set()
        self._students_files: set[str] = set()
        self._pictures: list[bytes] = []
        self._draws, self._drawn = False, 0
        self.namespace: dict[str, Any] = self._ipython.user_ns
        builtins.input = getpass.getpass = _no_keyboard
        os.environ["RSLAB_NO_HINTS"] = "1"

    def run(self, cell: int, source: str, manner: Manner = "quick", last: bool = False) -> Effect:
        """Run one statement, which may be the `last` of its cell."""
        if manner != "quick":
            self._be_a_kernel()
        self._draws, self._pictures = manner == "drawn", []
        # IPython drops leading blank lines, which are there to keep the cell's line numbers.
        padding = "\n" * (len(source) - len(source.lstrip("\n")))
        error, halts, value, codes = "", False, None, list[CodeType]()
        stderr = _Stderr(self._output, self._students_files)
        try:
            python = padding + self._ipython.transform_cell(source)
            filename = self._ipython.compile.cache(python, cell, raw_code=source)
            if manner not in ("test", "given"):
                self._students_files.add(filename)
            with contextlib.redirect_stdout(self._output), contextlib.redirect_stderr(stderr):
                codes = self._compile(python, filename, shows=last)
                results = [self._evaluate(code) for code in codes]
                value = self._show(results[1]) if len(results) == 2 else None
        except MemoryError:
            return _OUT_OF_MEMORY
        except BaseException as raised:
            error = _describe(raised)
            halts = manner == "test" or not self._is_excused(raised, source, codes)
        if manner != "quick" and (last or halts):
            self._flush_figures()
        output = self._output.take()
        return Effect(output, error, halts, False, value, stderr.complained, self._pictures)

    def _compile(self, python: str, filename: str, *, shows: bool) -> list[CodeType]:
        """The statement; and apart from it, the expression at its end, if Jupyter would show it."""
        flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT | self._futures
        if not shows or re.search(r";\s*(?:#.*)?\s*\Z", python):
            return [compile(python, filename, "exec", flags, dont_inherit=True)]
        tree = ast.parse(python, filename)
        result = []
        if tree.body and isinstance(end := tree.body[-1], ast.Expr):
            tree.body.pop()
            result = [compile(ast.Expression(end.value), filename, "eval", flags, True)]
        return [compile(tree, filename, "exec", flags, dont_inherit=True), *result]

    def _evaluate(self, code: CodeType) -> Any:
        self._futures |= code.co_flags & __future__.annotations.compiler_flag
        value = eval(code, self.namespace)
        return asyncio.run(value) if code.co_flags & inspect.CO_COROUTINE else value

    def _show(self, value: object) -> str | None:
        if value is None:
            return None
        self.namespace["_"] = value
        if self._draws and hasattr(value, "savefig"):
            self._draw(value)
        display: Any = self._ipython.display_formatter
        return text_of(str(display.formatters["text/plain"](value))[:_MOST_SHOWN])

    def _is_excused(self, error: BaseException, source: str, codes: list[CodeType]) -> bool:
        """Whether the statement lacks a package or a keyboard that the student's kernel had."""
        is_import = re.search(r"^[ \t]*(?:import|from) ", source, re.M)
        excused = (
            (isinstance(error, ModuleNotFoundError) and is_import)
            or isinstance(error, _NoKeyboard)
            or (isinstance(error, NameError) and error.name in self._unavailable)
        )
        if excused:
            self._unavailable.update(name for code in codes for name in code.co_names)
        return bool(excused)

    def _be_a_kernel(self) -> None:
        if not self._ipython.runs_commands:
            import matplotlib.pyplot

            self._ipython.runs_commands = True
            matplotlib.pyplot.show = lambda *args, **kwargs: self._flush_figures()
            # Where a kernel has its working folder: after Python's own library, before the rest.
            packages = (n for n, folder in enumerate(sys.path) if folder.endswith("-packages"))
            sys.path.insert(next(packages, 0), "")

    def _flush_figures(self) -> None:
        """Show and close the open figures, as Jupyter's inline backend does."""
        import matplotlib.pyplot as pyplot

        with contextlib.suppress(Exception):
            for number in pyplot.get_fignums() if self._draws else ():
                self._draw(pyplot.figure(number))
        with contextlib.suppress(Exception):
            pyplot.close("all")

    def _draw(self, figure: Any) -> None:
        import matplotlib.pyplot as pyplot

        if self._drawn < _MOST_PICTURES:
            self._drawn += 1
            png = io.BytesIO()
            with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
                dpi = min(80, _PICTURE_PIXELS / max(figure.get_size_inches()))
                figure.savefig(png, format="png", dpi=dpi, bbox_inches="tight")
                self._pictures.append(png.getvalue())
                pyplot.close(figure)


class _NoKeyboard(EOFError):
    pass


def _ignore(line: str, cell: str | None = None) -> None:
    pass


def _no_keyboard(*args: object, **kwargs: object) -> NoReturn:
    raise _NoKeyboard("input() has nobody to ask while a notebook is graded")


def _describe(error: BaseException) -> str:
    where = f" (line {error.lineno})" if isinstance(error, SyntaxError) else ""
    if isinstance(error, _NoKeyboard):
        return f"EOFError: {error}"
    lines = traceback.format_exception_only(error)
    text = next((line for line in lines if not line.startswith(" ")), lines[-1])
    return text_of(text.strip()[:600]) + where
