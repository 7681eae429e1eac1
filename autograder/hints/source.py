"""Finds the source of a function and of its helpers, and packs up whatever else it uses."""

import ast
import dis
import inspect
import linecache
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

import cloudpickle
import numpy as np

from autograder.checks.display import ipython_shell
from autograder.hints.listing import Listing, ListingLine, names_in

ENTRY = "_answer"
_MAGIC = re.compile(r"^[%!]", re.MULTILINE)


class Unreadable(Exception):
    """The function cannot be rebuilt. The text says why, to its author."""


@dataclass(frozen=True)
class Program:
    """A function's source and all that it uses, ready to be copied to another process.

    Running `listing` among the pickled `values` binds `ENTRY` to a copy of the function.

    `constants` are those values that the listing assigns afresh, so that they can be edited.
    It does so in the lines `assignments`.
    """

    name: str
    listing: Listing
    values: bytes
    constants: tuple[str, ...]
    assignments: tuple[ListingLine, ...]


def program_of(function: Callable[..., Any], texts: Sequence[str] | None = None) -> Program:
    """Collect a function's source and all that it uses, or raise `Unreadable`.

    With `texts`, only code in those can be edited; without, the source is looked for.
    """
    collector = _SourceCollector(function, texts)
    if not collector.define(ENTRY, function):
        raise Unreadable(
            "The source of this function cannot be found, so there is nothing to edit. Define it "
            "with `def` in a notebook cell or a file, run that again, and ask once more."
        )
    for name, value in collector.values.items():
        try:
            cloudpickle.dumps(value)
        except Exception:
            raise Unreadable(
                f"Edits are tried on a copy of your function, and `{name}`, which it uses, cannot "
                "be copied. Make it inside the function, and ask once more."
            ) from None
    name, values = _unwrapped(function).__name__, cloudpickle.dumps(collector.values)
    return Program(
        name, collector.listing, values, (*collector.constants,), (*collector.assignments,)
    )


class _SourceCollector:
    def __init__(self, function: Any, texts: Sequence[str] | None) -> None:
        self.listing = Listing(())
        self.values: dict[str, Any] = {}
        self.constants: list[str] = []
        self.assignments: list[ListingLine] = []
        self._module = getattr(_unwrapped(function), "__globals__", {}).get("__name__")
        self._given = texts
        self._seen: set[str] = set()
        self._defined: dict[int, str] = {}

    def define(self, name: str, value: Any) -> bool:
        """List the definition of a function or class of the author's own, if it can be found."""
        if id(value) in self._defined:
            self._alias(name, self._defined[id(value)])
            return True
        members = vars(value).values() if isinstance(value, type) else [value]
        functions = (f for f in map(_unwrapped, members) if isinstance(f, FunctionType))
        own = (f for f in functions if f.__globals__.get("__name__") == self._module)
        if not (found := next(filter(None, map(self._find, own)), None)):
            return False
        function, node, text = found
        if isinstance(value, type):
            classes = (c for c in ast.walk(ast.parse(text)) if isinstance(c, ast.ClassDef))
            holding = [c for c in classes if c.lineno <= node.lineno <= (c.end_lineno or 0)]
            if not holding:
                return False
            node = holding[-1]
        elif value is not function and not getattr(node, "decorator_list", None):
            return False  # it was wrapped by other code than its definition
        if isinstance(node, ast.Lambda):
            node = ast.copy_location(ast.Assign([ast.Name(name, ast.Store())], node), node)
        scope = _visible_to(function)
        own_name = self._defined[id(value)] = getattr(node, "name", name)
        if scope.get(own_name, value) is value:
            self._seen.add(own_name)
        self._add(node, text, scope)
        self._alias(name, own_name)
        return True

    def _alias(self, name: str, original: str) -> None:
        if name != original:
            self.listing += Listing((ListingLine(f"{name} = {original}"),))

    def _add(self, statement: ast.stmt, text: str, scope: dict[str, Any]) -> None:
        """List a statement, after all that it uses."""
        listing = Listing.of(statement, text)
        for name in sorted(_globals_of(listing.text) & scope.keys() - {"__builtins__"}):
            if name in self._seen:
                continue
            self._seen.add(name)
            value = scope[name]
            if callable(value) and self.define(name, value):
                continue
            self.values[name] = value
            if name not in self.constants and _is_plain(value):
                self._assign(name, text, scope)
        self.listing += listing

    def _assign(self, name: str, text: str, scope: dict[str, Any]) -> None:
        """List a constant's assignment: the one in the cell that uses it, or else the latest."""
        for cell in (text, *(_cells() if self._given is None else self._given)):
            module = _parsed(cell) if name in cell else None
            for node in reversed(module.body if module else []):
                if isinstance(node, ast.Assign) and name in names_in(node, ast.Store):
                    bound = names_in(node, ast.Store) & scope.keys()
                    if bound & names_in(node) or not all(_is_plain(scope[n]) for n in bound):
                        return
                    self._seen |= bound
                    self.values |= {each: scope[each] for each in bound}
                    self.constants += sorted(bound)
                    self._add(node, cell, scope)
                    self.assignments.append(self.listing.lines[-1])
                    return

    def _find(self, function: FunctionType) -> tuple[FunctionType, Any, str] | None:
        code = function.__code__
        start = "lambda" if code.co_name == "<lambda>" else f"def {code.co_name}"
        texts: Iterable[str] = self._given if self._given is not None else _sources(function)
        for text in texts:
            if start in text and (node := _definition(code, text := text.replace("\r\n", "\n"))):
                return function, node, text
        return None


def _sources(function: FunctionType) -> Iterator[str]:
    """Yield the texts where a function may be defined: cells first, for true line numbers."""
    file = function.__code__.co_filename
    if function.__module__ == "__main__":
        yield from _cells()
    yield "".join(linecache.getlines(file, function.__globals__))
    with suppress(OSError, TypeError):
        yield "".join(inspect.findsource(function)[0])


def _visible_to(function: FunctionType) -> dict[str, Any]:
    """Return a function's globals, and the variables of its closure that have values."""
    scope = dict(function.__globals__)
    for free, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            scope[free] = cell.cell_contents
    return scope


def _unwrapped(value: Any) -> Any:
    if isinstance(value, np.vectorize):
        return value.pyfunc
    if isinstance(value, FunctionType | staticmethod | classmethod) or hasattr(value, "cache_info"):
        return inspect.unwrap(value)
    return value


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return 0 < len(value) <= 1000 and all(map(_is_plain, value))
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "biuf"
    return isinstance(value, int | float | np.number)


def _cells() -> Iterator[str]:
    """Yield the cells that have run, the latest first, with each magic as a comment."""
    if shell := ipython_shell():
        typed = shell.history_manager.input_hist_raw
        yield from (_MAGIC.sub("#", cell) for cell in typed[::-1])
    entries: list[Any] = list(linecache.cache.values())
    # What is cached without a file's time was never in a file.
    yield from ("".join(each[2]) for each in entries[::-1] if len(each) == 4 and each[1] is None)


def _parsed(text: str) -> ast.Module | None:
    try:
        return ast.parse(text)
    except (SyntaxError, ValueError, RecursionError):
        return None


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _globals_of(text: str) -> set[str]:
    codes = _codes(compile(text.replace("nonlocal ", "global "), "", "exec", dont_inherit=True))
    steps = (step for code in codes for step in dis.get_instructions(code))
    return {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}


def _definition(code: CodeType, text: str) -> Any:
    """Return the node of `text` that compiles to `code`, or None.

    Matching by name alone could find stale source, and point at the wrong line.
    """
    try:
        module = compile(text, "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
    except (SyntaxError, ValueError, RecursionError):
        return None
    matches = [
        c
        for c in _codes(module)
        if c.co_name == code.co_name and _instructions(c) == _instructions(code)
    ]
    if not matches:
        return None
    match = min(matches, key=lambda match: abs(match.co_firstlineno - code.co_firstlineno))
    found = [
        node
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and getattr(node, "name", "<lambda>") == code.co_name
        and [*getattr(node, "decorator_list", ()), node][0].lineno == match.co_firstlineno
    ]
    if len(found) > 1:  # lambdas on one line
        spans = {(start, end) for _, _, start, end in match.co_positions()}
        found = [n for n in found if (n.body.col_offset, n.body.end_col_offset) in spans]  # type: ignore[union-attr]
    return found[0] if found else None


@lru_cache(maxsize=64)
def _instructions(code: CodeType) -> list[Any]:
    """Return a function's bytecode, without what depends on the code compiled beside it."""
    instructions: list[Any] = [code.co_varnames]
    for step in dis.get_instructions(code):
        if step.opname in ("PUSH_NULL", "EXTENDED_ARG", "NOP"):
            continue
        argument = None if step.opcode in dis.hasjrel else step.argval
        argument = _instructions(argument) if isinstance(argument, CodeType) else repr(argument)
        instructions.append((step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), argument))
    return instructions
