"""Source code in a form that is easy to edit: one statement to a line, each with its origin."""

import ast
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

INDENT = "    "


class Origin(NamedTuple):
    """A statement as its author typed it. `number` counts the lines of its cell."""

    number: int
    lines: tuple[str, ...]
    function: str


class Line(NamedTuple):
    text: str
    origin: Origin | None = None

    @property
    def indent(self) -> str:
        return self.text[: len(self.text) - len(self.text.lstrip())]


@dataclass(frozen=True)
class Edit:
    """`changes` gives the lines that stand in place of each line, by its index.

    `kind` is the sort of slip that the edit makes or mends. The lower its `cost`, the more
    likely that slip. `moved` says where a statement goes, if that is the edit.
    """

    kind: str
    cost: float
    origins: tuple[Origin, ...]
    changes: Mapping[int, Sequence[Line]]
    node: Any
    moved: str = ""


@dataclass(frozen=True)
class Listing:
    lines: tuple[Line, ...]

    @classmethod
    def of(cls, statement: ast.stmt, source: str) -> "Listing":
        """A statement that was parsed from `source`, without its comments and docstrings."""
        typed = source.split("\n")
        for node in _statements(statement):
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node):
                node.body = node.body[1:] or [ast.copy_location(ast.Pass(), node.body[0])]
        text = ast.unparse(statement)
        origins = {}
        for old, new in zip(_statements(statement), _statements(ast.parse(text)), strict=True):
            body = getattr(old, "body", None)
            last = max(body[0].lineno - 1, old.lineno) if body else old.end_lineno
            lines = [line.strip() for line in typed[old.lineno - 1 : last]]
            if body:
                lines = lines[:1] if lines[0].endswith(":") else lines
            code = tuple(line for line in lines if line and not line.startswith("#"))
            origins[new.lineno] = Origin(old.lineno, code, getattr(statement, "name", ""))
        return cls(tuple(Line(line, origins.get(n)) for n, line in enumerate(text.split("\n"), 1)))

    def __add__(self, other: "Listing") -> "Listing":
        return Listing(self.lines + other.lines)

    @cached_property
    def text(self) -> str:
        return "\n".join(line.text for line in self.lines)

    @cached_property
    def tree(self) -> ast.Module:
        return ast.parse(self.text)

    @cached_property
    def parents(self) -> dict[ast.AST, ast.AST]:
        return {child: node for node in ast.walk(self.tree) for child in ast.iter_child_nodes(node)}

    def around(self, node: ast.AST) -> Iterator[ast.AST]:
        """What holds a node, from the inside out."""
        while node in self.parents:
            node = self.parents[node]
            yield node

    @cached_property
    def nodes(self) -> list[Any]:
        """The statements and expressions that may be edited."""
        found: list[Any] = []

        def visit(node: ast.AST) -> None:
            if isinstance(node, ast.JoinedStr | ast.Raise | ast.arg) or shows_only(node):
                return
            simple = isinstance(node, ast.stmt | ast.expr) and node.lineno == node.end_lineno
            if (simple or isinstance(node, ast.stmt)) and self.lines[node.lineno - 1].origin:  # type: ignore[attr-defined]
                found.append(node)
            for child in ast.iter_child_nodes(node):
                if child is not getattr(node, "returns", None):
                    visit(child)

        visit(self.tree)
        return found

    def code(self, node: Any) -> str:
        """A node's text; for a block, its first line."""
        line = self.lines[node.lineno - 1].text.encode()  # columns count bytes
        end = node.end_col_offset if node.lineno == node.end_lineno else None
        return line[node.col_offset : end].decode()

    def block(self, statement: ast.stmt) -> tuple[Line, ...]:
        return self.lines[statement.lineno - 1 : statement.end_lineno]

    def edited(self, edit: Edit) -> "Listing":
        parts = (edit.changes.get(index, (line,)) for index, line in enumerate(self.lines))
        return Listing(tuple(line for part in parts for line in part))

    def replace(self, node: Any, code: str, kind: str, cost: float) -> Edit:
        return self.replace_all({node: code}, kind, cost)

    def replace_all(self, codes: Mapping[Any, str], kind: str, cost: float) -> Edit:
        """Put code in place of nodes that do not overlap. For a block, that is its first line."""
        texts: dict[int, bytes] = {}
        for node in sorted(codes, key=lambda node: -node.col_offset):
            index, code = node.lineno - 1, codes[node]
            if isinstance(node, ast.expr) and not self._stands_bare(node):
                code = f"({code})"
            text = texts.get(index, self.lines[index].text.encode())
            end = node.col_offset + len(self.code(node).encode())
            texts[index] = text[: node.col_offset] + code.encode() + text[end:]
        changes = {i: [Line(texts[i].decode(), self.lines[i].origin)] for i in sorted(texts)}
        origins = tuple(dict.fromkeys(line.origin for (line,) in changes.values() if line.origin))
        return Edit(kind, cost, origins, changes, next(iter(codes)))

    def _stands_bare(self, node: ast.expr) -> bool:
        """Whether brackets around a node would be an error, as in `x[(1:)]`."""
        parent = self.parents[node]
        index = isinstance(parent, ast.Subscript) and node is parent.slice
        return index or isinstance(node, ast.Slice | ast.Starred)

    def move(self, statement: ast.stmt, anchor: ast.stmt, place: str, cost: float) -> Edit:
        """Move a statement "before" or "after" another, or "into" the start or "onto" the end."""
        block = self.block(statement)
        indent = self.lines[anchor.lineno - 1].indent + INDENT * (place in ("into", "onto"))
        moved = [Line(indent + text[len(block[0].indent) :], origin) for text, origin in block]
        changes: dict[int, list[Line]] = {statement.lineno - 1 + n: [] for n in range(len(block))}
        changes[statement.lineno - 1] = [Line(f"{block[0].indent}pass")]
        index = (anchor.lineno if place in ("before", "into") else anchor.end_lineno or 0) - 1
        there = changes.get(index, [self.lines[index]])
        changes[index] = moved + there if place == "before" else there + moved
        origins = tuple(filter(None, [block[0].origin]))
        where = f"{_PLACES[place]} `{self.code(anchor)}`"
        return Edit("position", cost, origins, changes, statement, where)

    def describe(self, edit: Edit) -> tuple[str, str]:
        """The line that an edit changes, and what becomes of it, both in standard spacing."""
        index = edit.node.lineno - 1
        line = self.lines[index].text.strip()
        return line, edit.moved or tidied(edit.changes[index][0].text)


_PLACES = {
    "before": "moved before",
    "after": "moved after",
    "into": "moved to the start of",
    "onto": "moved to the end of",
}


def tidied(line: str) -> str:
    """One line of code as `ast.unparse` spaces it, or as it is if it is not code."""
    line = line.strip()
    start = "el" if line.startswith("elif ") else ""
    try:
        tree = ast.parse(line.removeprefix(start) + " pass" * line.endswith(":"))
    except (SyntaxError, ValueError):
        return line
    return start + ast.unparse(tree).partition("\n")[0]


def _statements(tree: ast.AST) -> Iterator[ast.stmt]:
    if isinstance(tree, ast.stmt):
        yield tree
    for child in ast.iter_child_nodes(tree):
        yield from _statements(child)


def shows_only(node: ast.AST) -> bool:
    """Whether a node is a statement that prints or plots."""
    if not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)):
        return False
    return ast.unparse(node.value.func).partition(".")[0] in ("print", "display", "plt", "plots")


def name_of(call: ast.Call) -> str:
    """The last name of what is called: "sqrt" for `np.sqrt(x)`."""
    return getattr(call.func, "attr", None) or getattr(call.func, "id", "")


def names_in(node: ast.AST, context: type = ast.Load) -> set[str]:
    found = (inner for inner in ast.walk(node) if isinstance(inner, ast.Name))
    return {name.id for name in found if isinstance(name.ctx, context)}
