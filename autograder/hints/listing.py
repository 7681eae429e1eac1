"""Source code in a form that is easy to edit: one statement to a line, each with its origin."""

import ast
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

INDENT = "    "


class TypedStatement(NamedTuple):
    """A statement as its author typed it. `number` counts the lines of its cell."""

    number: int
    lines: tuple[str, ...]
    function: str


class ListingLine(NamedTuple):
    """One line of a listing, with the typed statement that it came from, if any."""

    text: str
    origin: TypedStatement | None = None

    @property
    def indent(self) -> str:
        return self.text[: len(self.text) - len(self.text.lstrip())]


@dataclass(frozen=True)
class Edit:
    """One small change to a listing.

    `changes` gives the lines that stand in place of each line, by its index.

    `kind` is the sort of slip that the edit makes or mends. The lower its `cost`, the more
    likely that slip. `moved` says where a statement goes, if that is the edit.
    """

    kind: str
    cost: float
    origins: tuple[TypedStatement, ...]
    changes: Mapping[int, Sequence[ListingLine]]
    node: Any
    moved: str = ""


@dataclass(frozen=True)
class Listing:
    """Source code with one statement to a line, in standard spacing."""

    lines: tuple[ListingLine, ...]

    @classmethod
    def of(cls, statement: ast.stmt, source: str) -> "Listing":
        """List a statement that was parsed from `source`, without comments and docstrings."""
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
            origins[new.lineno] = TypedStatement(old.lineno, code, getattr(statement, "name", ""))
        return cls(
            tuple(ListingLine(line, origins.get(n)) for n, line in enumerate(text.split("\n"), 1))
        )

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
        """Yield the nodes that enclose a node, from the inside out."""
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
        """Return a node's text; for a block, its first line."""
        line = self.lines[node.lineno - 1].text.encode()  # columns count bytes
        end = node.end_col_offset if node.lineno == node.end_lineno else None
        return line[node.col_offset : end].decode()

    def block(self, statement: ast.stmt) -> tuple[ListingLine, ...]:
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
            if isinstance(node, ast.expr) and not self._forbids_brackets(node):
                code = f"({code})"
            text = texts.get(index, self.lines[index].text.encode())
            end = node.col_offset + len(self.code(node).encode())
            texts[index] = text[: node.col_offset] + code.encode() + text[end:]
        changes = {i: [ListingLine(texts[i].decode(), self.lines[i].origin)] for i in sorted(texts)}
        origins = tuple(dict.fromkeys(line.origin for (line,) in changes.values() if line.origin))
        return Edit(kind, cost, origins, changes, next(iter(codes)))

    def _forbids_brackets(self, node: ast.expr) -> bool:
        """Return whether brackets around a node would be an error, as in `x[(1:)]`."""
        parent = self.parents[node]
        index = isinstance(parent, ast.Subscript) and node is parent.slice
        return index or isinstance(node, ast.Slice | ast.Starred)

    def move(self, statement: ast.stmt, anchor: ast.stmt, place: str, cost: float) -> Edit:
        """Move a statement "before" or "after" another, or "into" the start or "onto" the end."""
        block = self.block(statement)
        indent = self.lines[anchor.lineno - 1].indent + INDENT * (place in ("into", "onto"))
        moved = [
            ListingLine(indent + text[len(block[0].indent) :], origin) for text, origin in block
        ]
        changes: dict[int, list[ListingLine]] = {
            statement.lineno - 1 + n: [] for n in range(len(block))
        }
        changes[statement.lineno - 1] = [ListingLine(f"{block[0].indent}pass")]
        index = (anchor.lineno if place in ("before", "into") else anchor.end_lineno or 0) - 1
        there = changes.get(index, [self.lines[index]])
        changes[index] = moved + there if place == "before" else there + moved
        origins = tuple(filter(None, [block[0].origin]))
        where = f"{_PLACES[place]} `{self.code(anchor)}`"
        return Edit("position", cost, origins, changes, statement, where)

    def describe(self, edit: Edit) -> tuple[str, str]:
        """Return the line that an edit changes and what becomes of it, in standard spacing."""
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
    """Return one line of code as `ast.unparse` spaces it, or as it is if it is not code."""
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
    """Return whether a node is a statement that prints or plots."""
    if not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)):
        return False
    return ast.unparse(node.value.func).partition(".")[0] in ("print", "display", "plt", "plots")


def name_of(call: ast.Call) -> str:
    """Return the last name of what is called: "sqrt" for `np.sqrt(x)`."""
    return getattr(call.func, "attr", None) or getattr(call.func, "id", "")


def names_in(node: ast.AST, context: type = ast.Load) -> set[str]:
    """Return the names that a node reads, or with `ast.Store` those that it binds."""
    found = (inner for inner in ast.walk(node) if isinstance(inner, ast.Name))
    return {name.id for name in found if isinstance(name.ctx, context)}


_FUNCTIONS = (ast.FunctionDef, ast.Lambda)
_QUANTITIES = (ast.Name, ast.Constant, ast.BinOp, ast.UnaryOp, ast.Call, ast.Subscript)
_QUANTITIES += (ast.Attribute, ast.IfExp, ast.ListComp)  # type: ignore[assignment]
_LAW_METHODS = ("pdf", "logpdf", "rvs", "ppf", "cdf")
_LAWS = ("proposal", "prior")
_DENSITIES = ("target", "likelihood", "pdf")
_NOT_NUMBERS = ("range", "zip", "enumerate", "append", "extend", "empty", "default_rng")


class Scope:
    """What the names in a listing stand for, which decides the edits worth trying.

    `collections` are the variables that start as lists or arrays. `draws` has the code that drew
    each random variable.
    """

    def __init__(self, listing: Listing) -> None:
        self._listing = listing
        everything: list[Any] = list(ast.walk(listing.tree))
        loaded = (n for n in everything if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load))
        self._uses = Counter(name.id for name in loaded)
        self.parameters = {node.arg for node in everything if isinstance(node, ast.arg)}
        self._bound = self.parameters | names_in(listing.tree, ast.Store)
        calls = [node for node in everything if isinstance(node, ast.Call)]
        self._called = {call.func.id for call in calls if isinstance(call.func, ast.Name)}
        self._laws = {_owner(call) for call in calls if name_of(call) in _LAW_METHODS} | {*_LAWS}
        self._others = self._called | self._laws | {*_DENSITIES, "rng", "self", "_"}
        self.collections: set[str] = set()
        self.draws: dict[str, str] = {}
        for name, value in _assignments(everything):
            if isinstance(value, ast.List) or (
                isinstance(value, ast.Call) and name_of(value) in ("empty", "array", "zeros")
            ):
                self.collections.add(name)
            elif any(map(self.is_draw, ast.walk(value))):
                self.draws[name] = ast.unparse(value)
        self.collections -= self.parameters
        self._variables: dict[Any, list[str]] = {}

    def is_quantity(self, node: Any) -> bool:
        """Return whether a node is likely to stand for numbers."""
        parent = self._listing.parents[node]
        if not isinstance(node, _QUANTITIES) or isinstance(getattr(node, "ctx", 0), ast.Store):
            return False
        if node is getattr(parent, "func", None) or isinstance(parent, ast.Expr):
            return False
        if isinstance(node, ast.Name):
            receiver = getattr(parent, "attr", "") in ("append", "extend")
            return (
                node.id not in self._others
                and not receiver
                and (node.id in self._bound or not isinstance(parent, ast.Attribute))
            )
        if isinstance(node, ast.Constant):
            return type(node.value) in (int, float)
        if isinstance(node, ast.Call):
            return name_of(node) not in _NOT_NUMBERS or _owner(node) == "np"
        if isinstance(node, ast.Attribute):
            own = getattr(node.value, "id", "") == "self"
            return own or node.attr in ("pi", "e") or self.is_quantity(node.value)
        return True

    def is_condition(self, node: Any) -> bool:
        parent = self._listing.parents[node]
        return node is getattr(parent, "test", None) or node is getattr(parent, "slice", None)

    def is_draw(self, node: Any) -> bool:
        return isinstance(node, ast.Call) and (_owner(node) == "rng" or name_of(node) == "rvs")

    def is_density(self, call: ast.Call) -> bool:
        return name_of(call) in ("pdf", *_DENSITIES)

    def in_loop(self, node: Any) -> bool:
        return any(isinstance(outer, ast.For | ast.While) for outer in self._listing.around(node))

    def names(self, node: Any) -> list[str]:
        """Return the names bound in the functions around a node, and outside any function."""
        functions = tuple(n for n in self._listing.around(node) if isinstance(n, _FUNCTIONS))
        if functions not in self._variables:
            top = [each for each in self._listing.tree.body if isinstance(each, ast.Assign)]
            found = {name for each in (*functions, *top) for name in names_in(each, ast.Store)}
            found |= {argument.arg for each in functions for argument in each.args.args}
            self._variables[functions] = sorted(name for name in found if name[0] != "_")
        return self._variables[functions]

    def variables(self, node: Any) -> list[str]:
        return [name for name in self.names(node) if name not in self._others]

    def substitutes(self, node: Any) -> list[str]:
        """Return the variables to try in a node's place.

        In a loop, only a list may replace a list: NumPy hangs on one that holds itself.
        """
        listed = getattr(node, "id", "") in self.collections or not self.in_loop(node)
        return [name for name in self.variables(node) if listed or name not in self.collections]

    def densities(self, node: Any) -> list[str]:
        names = self.names(node)
        laws = [f"{name}.pdf" for name in names if name in self._laws]
        return laws + [name for name in names if name in _DENSITIES]

    def absent_factors(self, node: Any) -> list[str]:
        """Return code that calls each given but unused density, at each point that is drawn."""
        absent = [name for name in self.densities(node) if f"{name}(" not in self._listing.text]
        return [f"{name}({point})" for name in absent for point in self.draws]

    def unused_discount(self, name: str) -> float:
        """Return what to take off an edit's cost if it brings in a variable that nothing uses.

        Such a variable was probably meant to be used.
        """
        return 0.0 if self._uses[name] else 0.9

    def local_penalty(self, name: str) -> float:
        """Return what to add to an edit's cost if it brings in a variable that is no parameter.

        A missing factor is more often a parameter than a working variable.
        """
        return 0.0 if name in self.parameters - {"n"} else 0.5

    def place_penalty(self, node: Any) -> float:
        """Return what to add to an edit's cost where slips are rare: sizes and `while` tests."""
        for inner in (node, *self._listing.around(node)):
            parent = self._listing.parents.get(inner)
            if isinstance(inner, ast.keyword) and inner.arg == "size":
                return 0.6
            if isinstance(parent, ast.Call) and inner in parent.args:
                if name_of(parent) in ("random", "standard_normal", "empty", "zeros"):
                    return 0.6
            elif isinstance(inner, ast.While):
                return 0.3 * (node.lineno == inner.lineno)
        return 0.0


def _owner(call: ast.Call) -> str:
    return getattr(getattr(call.func, "value", None), "id", "")


def _assignments(nodes: list[Any]) -> list[tuple[str, Any]]:
    pairs: list[tuple[Any, Any]] = []
    for node in (node for node in nodes if isinstance(node, ast.Assign)):
        target, value = node.targets[0], node.value
        if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
            pairs += zip(target.elts, value.elts, strict=False)
        else:
            pairs.append((target, value))
    return [(target.id, value) for target, value in pairs if isinstance(target, ast.Name)]
