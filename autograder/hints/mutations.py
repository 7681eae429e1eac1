"""The edits that make a slip as readily as they mend one. The audit uses these alone."""

import ast
import copy
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from autograder.hints.listing import Edit, Listing, name_of, shows_only

SIGNS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.MatMult: "@",
    ast.BitAnd: "&",
    ast.BitOr: "|",
    ast.BitXor: "^",
}
_OPPOSITES = {"+": "-", "-": "+", "*": "/", "/": "*", "//": "/", "%": "//", "**": "*", "@": "*"}
_OPPOSITES |= {"&": "|", "|": "&", "^": "**"}
# Each comparison's reverse, and the one that treats equality the other way.
_COMPARISONS: dict[type, tuple[type, ...]] = {
    ast.Lt: (ast.Gt, ast.LtE),
    ast.LtE: (ast.GtE, ast.Lt),
    ast.Gt: (ast.Lt, ast.GtE),
    ast.GtE: (ast.LtE, ast.Gt),
    ast.Eq: (ast.NotEq,),
    ast.NotEq: (ast.Eq,),
    ast.Is: (ast.IsNot,),
    ast.IsNot: (ast.Is,),
}
_SYMMETRIC = ("max", "min", "maximum", "minimum", "hypot", "logaddexp")
LOOPS = (ast.For, ast.While)


def mutations(listing: Listing) -> Iterator[Edit]:
    """Yield every edit that flips an operator, alters a constant, swaps, drops or moves code."""
    for node in listing.nodes:
        for make in (_operators, _constants, _swaps, _drops, _moves):
            yield from make(listing, node)


def changed(node: ast.AST, **fields: Any) -> str:
    """Return the code of a node with some of its fields replaced."""
    duplicate = copy.copy(node)
    vars(duplicate).update(fields)
    return ast.unparse(duplicate)


def operator(sign: str) -> ast.AST:
    return next(kind for kind in SIGNS if SIGNS[kind] == sign)()


def _operators(listing: Listing, node: Any) -> Iterator[Edit]:
    if isinstance(node, ast.BinOp | ast.AugAssign) and (sign := SIGNS.get(type(node.op))):
        kind, cost = ("sign", 1) if sign in "+-" else ("operator", 1.15)
        yield listing.replace(node, changed(node, op=operator(_OPPOSITES[sign])), kind, cost)
    if isinstance(node, ast.AugAssign):
        code = f"{listing.code(node.target)} = {listing.code(node.value)}"
        yield listing.replace(node, code, "update", 1)
    elif isinstance(node, ast.BoolOp):
        other = ast.Or() if isinstance(node.op, ast.And) else ast.And()
        yield listing.replace(node, changed(node, op=other), "operator", 1)
    elif isinstance(node, ast.UnaryOp):
        kind = "sign" if isinstance(node.op, ast.USub) else "comparison"
        yield listing.replace(node, listing.code(node.operand), kind, 1)
    elif isinstance(node, ast.Compare):
        for at, old in enumerate(node.ops):
            for new, kind in zip(
                _COMPARISONS.get(type(old), ()), ("comparison", "boundary"), strict=False
            ):
                ops = [*node.ops[:at], new(), *node.ops[at + 1 :]]
                yield listing.replace(node, changed(node, ops=ops), kind, 0.9)


def _constants(listing: Listing, node: Any) -> Iterator[Edit]:
    value = node.value if isinstance(node, ast.Constant) else None
    if isinstance(value, bool):
        others: list[Any] = [not value]
    elif isinstance(value, int):
        others = [value + 1, value - 1] if value < 100 else [value * 2, value // 10]
    elif isinstance(value, float):
        others = [value * 2, value / 2] if value else [1.0]
    else:
        return
    for other in others:
        yield listing.replace(node, repr(other), "constant", 1.5)


def _swaps(listing: Listing, node: Any) -> Iterator[Edit]:
    def swapped(items: list[Any]) -> Iterator[list[Any]]:
        for at, (one, other) in enumerate(pairwise(items)):
            if ast.dump(one) != ast.dump(other):
                yield [*items[:at], other, one, *items[at + 2 :]]

    if isinstance(node, ast.Call) and name_of(node) not in _SYMMETRIC:
        for args in swapped(node.args):
            yield listing.replace(node, changed(node, args=args), "order", 1.3)
    elif isinstance(node, ast.BinOp) and SIGNS.get(type(node.op)) in ("-", "/", "**", "@", "%"):
        code = changed(node, left=node.right, right=node.left)
        yield listing.replace(node, code, "order", 1.2)
    elif isinstance(node, ast.Tuple | ast.List) and isinstance(node.ctx, ast.Load):
        index = isinstance(listing.parents[node], ast.Subscript)
        for elts in swapped(node.elts):
            code = ", ".join(map(ast.unparse, elts)) if index else changed(node, elts=elts)
            yield listing.replace(node, code, "order", 1.4)


def _drops(listing: Listing, node: Any) -> Iterator[Edit]:
    if isinstance(node, ast.Call):
        if node.args:
            yield listing.replace(node, listing.code(node.args[0]), "extra call", 1.6)
        if name_of(node) in _SYMMETRIC and len(node.args) == 2:
            yield listing.replace(node, listing.code(node.args[1]), "extra call", 1.6)
        if isinstance(node.func, ast.Attribute):
            yield listing.replace(node, listing.code(node.func.value), "extra call", 1.8)
    elif isinstance(node, ast.Assign | ast.AugAssign | ast.Expr | ast.Break | ast.Continue):
        yield listing.replace(node, "pass", "extra statement", 1.7)
    elif isinstance(node, ast.If):
        yield listing.replace(node.test, "False", "extra statement", 2.6)


def _moves(listing: Listing, node: Any) -> Iterator[Edit]:
    """Yield edits that move a statement out of a loop, or one beside the loop into it."""
    if not isinstance(node, LOOPS):
        return
    for inner in filter(is_movable, node.body):
        yield listing.move(inner, node, "before", 1.8)
        yield listing.move(inner, node, "after", 1.5)
    siblings = siblings_of(listing, node)
    at = siblings.index(node)
    for earlier in filter(is_movable, siblings[:at]):
        yield listing.move(earlier, node, "into", 1.5)
    for later in filter(is_movable, siblings[at + 1 : at + 2]):
        yield listing.move(later, node, "onto", 1.8)


def is_movable(statement: ast.stmt) -> bool:
    simple = ast.Assign | ast.AugAssign | ast.Expr | ast.Return | ast.If
    return isinstance(statement, simple) and not shows_only(statement)


def siblings_of(listing: Listing, statement: ast.stmt) -> list[ast.stmt]:
    """Return the statements of the block in which a statement stands."""
    blocks = (value for _, value in ast.iter_fields(listing.parents[statement]))
    return next(block for block in blocks if isinstance(block, list) and statement in block)
