"""What the names and expressions of a listing seem to be, which tells the edits worth trying."""

import ast
from collections import Counter
from typing import Any

from autograder.hints.listing import Listing, name_of, names_in

_FUNCTIONS = (ast.FunctionDef, ast.Lambda)
_QUANTITIES = (ast.Name, ast.Constant, ast.BinOp, ast.UnaryOp, ast.Call, ast.Subscript)
_QUANTITIES += (ast.Attribute, ast.IfExp, ast.ListComp)  # type: ignore[assignment]
_LAW_METHODS = ("pdf", "logpdf", "rvs", "ppf", "cdf")
_LAWS = ("proposal", "prior")
_DENSITIES = ("target", "likelihood", "pdf")
_NOT_NUMBERS = ("range", "zip", "enumerate", "append", "extend", "empty", "default_rng")


class Scope:
    """`collections` start as empty lists or arrays. `draws` has the code that drew a variable."""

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
        """Whether a node may well stand for numbers."""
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
        """What the author binds in the functions around a node, and outside any."""
        functions = tuple(n for n in self._listing.around(node) if isinstance(n, _FUNCTIONS))
        if functions not in self._variables:
            top = [each for each in self._listing.tree.body if isinstance(each, ast.Assign)]
            found = {name for each in (*functions, *top) for name in names_in(each, ast.Store)}
            found |= {argument.arg for each in functions for argument in each.args.args}
            self._variables[functions] = sorted(name for name in found if name[0] != "_")
        return self._variables[functions]

    def variables(self, node: Any) -> list[str]:
        return [name for name in self.names(node) if name not in self._others]

    def stand_ins(self, node: Any) -> list[str]:
        """The variables to try in a node's place. NumPy hangs on a list that holds itself."""
        listed = getattr(node, "id", "") in self.collections or not self.in_loop(node)
        return [name for name in self.variables(node) if listed or name not in self.collections]

    def densities(self, node: Any) -> list[str]:
        names = self.names(node)
        laws = [f"{name}.pdf" for name in names if name in self._laws]
        return laws + [name for name in names if name in _DENSITIES]

    def absent_factors(self, node: Any) -> list[str]:
        """Each density that the answer is given and never calls, at each point that it draws."""
        absent = [name for name in self.densities(node) if f"{name}(" not in self._listing.text]
        return [f"{name}({point})" for name in absent for point in self.draws]

    def neglect(self, name: str) -> float:
        """A variable that nothing uses was probably meant to be."""
        return 0.0 if self._uses[name] else 0.9

    def wear(self, name: str) -> float:
        """A missing factor is more often a parameter than a working variable."""
        return 0.0 if name in self.parameters - {"n"} else 0.5

    def doubt(self, node: Any) -> float:
        """Added to an edit's cost where a slip is less likely: in sizes, and in first values."""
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
