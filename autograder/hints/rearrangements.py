"""Edits that mend a slip in the order or the nesting of statements, or one that is missing."""

import ast
from collections.abc import Iterator
from typing import Any

from autograder.hints.listing import INDENT, Edit, Line, Listing, names_in
from autograder.hints.mutations import LOOPS, is_movable, siblings_of
from autograder.hints.scope import Scope

_BLOCKS = (ast.If, *LOOPS)


def rearrangements(listing: Listing, scope: Scope) -> Iterator[Edit]:
    for node in listing.nodes:
        if isinstance(node, ast.stmt):
            for make in (_indentation, _headers, _missing, _shared_draws):
                yield from make(listing, scope, node)


def _indentation(listing: Listing, scope: Scope, node: Any) -> Iterator[Edit]:
    if not (is_movable(node) or isinstance(node, ast.Break)):
        return
    siblings = siblings_of(listing, node)
    at = siblings.index(node)
    for outer in listing.around(node):
        if not isinstance(outer, _BLOCKS):
            break
        yield listing.move(node, outer, "after", 1.2 if node is siblings[-1] else 1.6)
        yield listing.move(node, outer, "before", 1.6)
    for place, other in enumerate(siblings):
        if isinstance(other, _BLOCKS) and other is not node:
            inner = [each for each in ast.walk(other) if isinstance(each, _BLOCKS)]
            for block in (each for each in inner if not each.orelse or place > at):
                yield listing.move(node, block, "into" if place > at else "onto", 1.7)
        if 0 < abs(place - at) <= 3:
            yield listing.move(node, other, "before" if place < at else "after", 1.9)


def _headers(listing: Listing, scope: Scope, node: Any) -> Iterator[Edit]:
    if isinstance(node, ast.If):
        test = listing.code(node.test)
        if node.orelse:
            yield listing.replace(node.test, f"not ({test})", "branches", 1.1)
        else:
            yield listing.replace(node, f"while {test}:", "loop", 1.6)
            yield listing.replace(node.test, "True", "extra statement", 2.0)
    elif isinstance(node, LOOPS):
        for name in scope.variables(node):
            count = f"len({name})" if name in scope.collections else name
            yield listing.replace(node, f"while {count} < n:", "loop", 1.4)
    elif isinstance(node, ast.Break | ast.Continue):
        other = "continue" if isinstance(node, ast.Break) else "break"
        yield listing.replace(node, other, "loop", 1.5)


def _inserted(listing: Listing, node: Any, code: str, kind: str, cost: float) -> Edit:
    """Put a line before a statement, or at the start of a block."""
    line = listing.lines[node.lineno - 1]
    block = isinstance(node, _BLOCKS)
    new = Line(line.indent + INDENT * block + code, line.origin)
    changes = {node.lineno - 1: [line, new] if block else [new, line]}
    return Edit(kind, cost, tuple(filter(None, [line.origin])), changes, node)


def _missing(listing: Listing, scope: Scope, node: Any) -> Iterator[Edit]:
    if isinstance(node, _BLOCKS):
        updated = {name for each in ast.walk(node) for name in names_in(each, ast.Store)}
        for name in (name for name in scope.variables(node) if name not in scope.parameters):
            if name in scope.draws and name not in updated:
                yield _inserted(listing, node, f"{name} = {scope.draws[name]}", "missing", 1.9)
            for step in ("1", *scope.variables(node)) if name not in updated else ():
                yield _inserted(listing, node, f"{name} += {step}", "missing", 2.2 + (step != "1"))
            if name in updated and isinstance(node, LOOPS):
                yield _inserted(listing, node, f"{name} = 0", "missing", 2.2)
    elif isinstance(node, ast.Expr):
        # A call such as np.append(x, y) that was meant to change x.
        for name in sorted(names_in(node) & {*scope.variables(node)}):
            yield listing.replace(node, f"{name} = {listing.code(node)}", "lost result", 1.4)
    elif isinstance(node, ast.FunctionDef) and not isinstance(last := node.body[-1], ast.Return):
        index = (last.end_lineno or 0) - 1
        indent = listing.lines[last.lineno - 1].indent
        origin = next(line.origin for line in listing.lines[index::-1] if line.origin)
        results = scope.variables(last)
        if isinstance(last, ast.Expr):
            results = [listing.code(last), listing.code(last).removeprefix("print"), *results]
        for result in results:
            lines = [listing.lines[index], Line(f"{indent}return {result}", origin)]
            yield Edit("return", 1.0, (origin,), {index: lines}, last)


def _shared_draws(listing: Listing, scope: Scope, node: Any) -> Iterator[Edit]:
    """A statement draws twice what it should draw once."""
    if not isinstance(node, ast.Assign | ast.Return | ast.Expr):
        return
    draws = [each for each in ast.walk(node) if scope.is_draw(each)]
    for code in dict.fromkeys(map(listing.code, draws)):
        twins = [draw for draw in draws if listing.code(draw) == code]
        if len(twins) > 1:
            edit = listing.replace_all(dict.fromkeys(twins, "_once"), "redrawn", 1.7)
            (line,) = edit.changes[node.lineno - 1]
            lines = [Line(f"{line.indent}_once = {code}", line.origin), line]
            yield Edit(edit.kind, edit.cost, edit.origins, {node.lineno - 1: lines}, node)
