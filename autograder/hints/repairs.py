"""Edits that mend the slips that people make, in expressions and in the order of statements."""

import ast
from collections.abc import Iterator
from itertools import combinations, groupby
from typing import Any

from autograder.hints.listing import INDENT, Edit, Listing, ListingLine, Scope, name_of, names_in
from autograder.hints.mutations import LOOPS, SIGNS, changed, is_movable, operator, siblings_of

# Edited code runs with `_np` bound to NumPy, whatever the author calls it.
_WRAPPERS = {
    "-{}": ("sign", 1.4),
    "1 / {}": ("reciprocal", 1.4),
    "_np.sqrt({})": ("power", 1.4),
    "{} ** 2": ("power", 1.5),
    "abs({})": ("missing step", 1.5),
    "{} + 1": ("off by one", 1.7),
    "{} - 1": ("off by one", 1.7),
    "2 * {}": ("factor", 1.8),
    "{} / 2": ("factor", 1.8),
    "1 - {}": ("missing step", 1.9),
    "_np.exp({})": ("missing step", 2.0),
    "_np.log({})": ("missing step", 2.0),
    "_np.asarray({}, float)": ("type", 2.1),
    "{}.T": ("shape", 2.1),
    "_np.cumsum({})": ("missing step", 2.2),
    "{0} / _np.sum({0})": ("missing step", 2.2),
    "_np.sum({})": ("missing step", 2.3),
    "{}[::-1]": ("order", 2.3),
    "{}[:n]": ("shape", 2.3),
    "_np.pi * {}": ("factor", 2.6),
    "{} / _np.pi": ("factor", 2.6),
    "2 * {} - 1": ("missing step", 2.6),
    "{} - 0.5": ("term", 2.7),
    "int({})": ("type", 2.7),
    "_np.max({})": ("missing step", 2.7),
    "_np.minimum({}, 0)": ("missing step", 2.7),
    "_np.maximum({}, 0)": ("missing step", 2.7),
    "{}[:, None]": ("shape", 2.8),
    "{}[1:]": ("off by one", 2.8),
    "{}[:-1]": ("off by one", 2.8),
    "_np.sort({})": ("missing step", 2.9),
    "_np.linalg.cholesky({})": ("missing step", 2.9),
    "_np.linalg.inv({})": ("missing step", 2.9),
    "_np.sum({}, axis=-1)": ("missing step", 2.9),
    "{} * (2 * _np.pi) ** 0.5": ("factor", 3.0),
    "{} / (2 * _np.pi) ** 0.5": ("factor", 3.0),
    "{} * 2 ** 0.5": ("factor", 3.1),
    "{} / 2 ** 0.5": ("factor", 3.1),
    "100 * {}": ("factor", 3.1),
    "_np.nan_to_num({})": ("missing step", 3.1),
}
_WITH_A_VARIABLE = {
    "{} * {}": ("factor", 2.3),
    "{} / {}": ("factor", 2.3),
    "{} + {}": ("term", 2.5),
    "{} - {}": ("term", 2.5),
    "{} ** {}": ("power", 3.0),
    "{} ** (1 / {})": ("power", 3.2),
    "{} % {}": ("missing step", 3.3),
    "{}[{}]": ("missing step", 3.0),
}
# Functions that are taken for one another.
_FAMILIES = [
    "sin cos tan arctan",
    "exp log log1p expm1 log2 log10 sqrt square abs",
    "max min argmax argmin mean sum nanmax nanargmax",
    "maximum minimum",
    "sum cumsum prod mean",
    "any all",
    "floor ceil round",
    "sort argsort",
    "std var",
    "zeros ones",
    "append extend",
    "hstack vstack column_stack concatenate",
    "tile repeat",
    "quantile percentile",
    "pdf logpdf cdf ppf pmf",
    "gamma gammaln lgamma factorial",
    "random standard_normal standard_exponential standard_cauchy",
    "uniform normal laplace integers",
    "norm expon laplace cauchy uniform",
    "cholesky inv",
    "dot outer multiply",
    "bisect_left bisect_right",
]
_LIKE: dict[str, list[str]] = {}
for _family in map(str.split, _FAMILIES):
    for _name in _family:
        _LIKE.setdefault(_name, []).extend(other for other in _family if other != _name)
_ALONG_AN_AXIS = "sum mean max min prod any all norm roll cumsum stack append concatenate sort diff"
_KEYWORDS = dict.fromkeys(_ALONG_AN_AXIS.split(), ("axis=0", "axis=1")) | {
    "diff": ("prepend=-1", "prepend=0"),
    "searchsorted": ("side='right'",),
    "sorted": ("reverse=True",),
    "rvs": ("random_state=rng",),
}
_RENAMED = {"rand": "random", "random_sample": "random", "randn": "standard_normal"}
_RENAMED |= {"randint": "integers", "gauss": "normal"}
_RANKS = {"+": 1, "-": 1, "*": 2, "/": 2, "//": 2, "%": 2, "@": 2, "**": 3}
_MOST_OPERANDS = 9


def repairs(listing: Listing, scope: Scope) -> Iterator[Edit]:
    """Yield the edits that change an expression, in one place or wherever it occurs."""
    arithmetic = (_operators, _brackets, _numbers, _variables, _additions, _removals)
    for node in listing.nodes:
        for make in (*arithmetic, _functions, _arguments):
            for code, kind, cost in make(node, scope):
                yield listing.replace(node, code, kind, cost + scope.place_penalty(node))
    yield from _global_draws(listing)
    yield from _in_several_places(listing, scope)


_Replacements = Iterator[tuple[str, str, float]]


def _operators(node: Any, scope: Scope) -> _Replacements:
    if isinstance(node, ast.BinOp | ast.AugAssign):
        sign = SIGNS.get(type(node.op))
        likely = {"*": ("**", "@"), "/": ("//",), "//": ("%",)}.get(sign or "", ())
        for other in (*likely, "+", "-", "*", "/") if sign in _RANKS else ():
            kind = "power" if other == "**" else "operator"
            yield changed(node, op=operator(other)), kind, 1.2 if other in likely else 1.9
    elif isinstance(node, ast.Assign) and isinstance(target := node.targets[0], ast.Name):
        if scope.in_loop(node):
            yield f"{target.id} += {ast.unparse(node.value)}", "update", 1.3
            yield f"{target.id} = _np.append({target.id}, {ast.unparse(node.value)})", "update", 2
    elif isinstance(node, ast.BoolOp):
        joint = " & " if isinstance(node.op, ast.And) else " | "
        yield joint.join(f"({ast.unparse(part)})" for part in node.values), "operator", 1.5
    elif isinstance(node, ast.Compare) and len(node.ops) == 2:
        low, middle, high = node.left, *node.comparators
        halves = ((low, node.ops[:1], [middle]), (middle, node.ops[1:], [high]))
        yield " & ".join(f"({ast.unparse(ast.Compare(*half))})" for half in halves), "operator", 1.5
    elif isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Eq | ast.NotEq):
        for comparison in (ast.Lt, ast.LtE, ast.Gt, ast.GtE):
            yield changed(node, ops=[comparison()]), "comparison", 1.6


def _brackets(node: Any, scope: Scope) -> _Replacements:
    if isinstance(node, ast.BinOp) and SIGNS.get(type(node.op)) in _RANKS:
        for opened in (None, node.left, node.right):
            tokens = _tokens(node, opened)
            if opened is not None:
                yield " ".join(tokens), "brackets", 1.4
            for start, end in combinations(range(0, min(len(tokens), 2 * _MOST_OPERANDS), 2), 2):
                inside = ["(", *tokens[start : end + 1], ")"]
                code = " ".join([*tokens[:start], *inside, *tokens[end + 1 :]])
                yield code, "brackets", 1.1 if opened is None else 2.0
        for side in ("left", "right"):  # f(a) + b for f(a + b)
            if isinstance(call := getattr(node, side), ast.Call):
                for inner, rebuilt in _operands(call, scope):
                    yield rebuilt(changed(node, **{side: inner})), "brackets", 1.6
            if isinstance(sign := getattr(node, side), ast.UnaryOp) and side == "left":
                yield f"-({changed(node, left=sign.operand)})", "brackets", 1.3
    elif isinstance(node, ast.Call):
        for inner, rebuilt in _operands(node, scope):
            for side in ("left", "right") if isinstance(inner, ast.BinOp) else ():
                part = ast.Name(rebuilt(ast.unparse(getattr(inner, side))))
                yield changed(inner, **{side: part}), "brackets", 1.6
            if isinstance(inner, ast.Call):  # f(g(a)) for g(f(a))
                for core, around in _operands(inner, scope):
                    yield around(rebuilt(ast.unparse(core))), "order", 2.0


def _tokens(node: Any, opened: Any = None) -> list[str]:
    """Return an expression's operands and operators in turn.

    A part in brackets stays one operand, unless it is `opened`.
    """
    sign = SIGNS[type(node.op)]
    sides = []
    for side, ahead in ((node.left, sign == "**"), (node.right, sign != "**")):
        rank = _RANKS.get(SIGNS.get(type(side.op), "")) if isinstance(side, ast.BinOp) else None
        if rank and (side is opened or rank >= _RANKS[sign] + ahead):
            sides.append(_tokens(side))
        else:
            sides.append([f"({ast.unparse(side)})"])
    return [*sides[0], sign, *sides[1]]


def _operands(call: ast.Call, scope: Scope) -> Iterator[tuple[Any, Any]]:
    """Yield what a call works on, with a function that writes the same call on other code."""
    function: Any = call.func
    if isinstance(function, ast.Attribute) and scope.is_quantity(function.value):

        def on(code: str) -> str:
            return changed(call, func=ast.Attribute(ast.Name(f"({code})"), function.attr))

        yield function.value, on
    elif call.args:
        yield call.args[0], lambda code: changed(call, args=[ast.Name(code), *call.args[1:]])


def _numbers(node: Any, scope: Scope) -> _Replacements:
    if isinstance(node, ast.Constant) and scope.is_quantity(node):
        value: Any = node.value
        for other in (0, 1, 2, -1, 0.5, -value, value * 10, value * 100, value * 10_000):
            yield repr(other), "constant", 1.9
        for other in (3, 4, 0.25, "_np.pi", "2 * _np.pi", "_np.e"):
            yield str(other), "constant", 2.4
        for other in range(value // 2, 2 * value) if type(value) is int and 2 < value < 20 else ():
            yield repr(other), "constant", 2.3
        if isinstance(value, float) and value not in (0, 0.5, 1, 2):
            for step in (1.001, 1.005, *(1.01**power for power in range(1, 30))):
                yield repr(value * step), "constant", 1.4 + step
                yield repr(value / step), "constant", 1.5 + step
    elif isinstance(node, ast.Slice):
        yield changed(node, lower=node.upper, upper=node.lower), "index", 1.5
        for end in ("lower", "upper", "step"):
            yield changed(node, **{end: None}), "index", 1.8


def _variables(node: Any, scope: Scope) -> _Replacements:
    if not scope.is_quantity(node):
        return
    simple = isinstance(node, ast.Name)
    cost = 1.5 if simple else 2.1 if isinstance(node, ast.Constant) else 2.4
    for name in scope.substitutes(node):
        yield name, "variable", cost - scope.unused_discount(name)
    for name in scope.variables(node):
        if simple and name in scope.collections:
            yield f"len({name})", "count", 1.6
        elif simple or isinstance(node, ast.Constant) or _is_count(node):
            yield f"len({name})", "count", 2.6
            yield f"_np.sum({name})", "count", 2.6
    if simple and (draw := scope.draws.get(node.id)):
        yield draw, "reuse", 1.6


def _is_count(node: Any) -> bool:
    return isinstance(node, ast.Call) and name_of(node) in ("len", "sum")


def _additions(node: Any, scope: Scope) -> _Replacements:
    if isinstance(node, ast.Compare | ast.Name) and scope.is_condition(node):
        yield f"_np.logical_not({ast.unparse(node)})", "comparison", 1.5
    if not scope.is_quantity(node):
        return
    code, fixed = f"({ast.unparse(node)})", isinstance(node, ast.Constant)
    for form, (kind, cost) in _WRAPPERS.items():
        if not fixed or kind in ("power", "reciprocal", "factor"):
            yield form.format(code), kind, cost + 0.5 * fixed
    # Arithmetic on a list repeats it, at a great cost in memory.
    for name in scope.variables(node) if ast.unparse(node) not in scope.collections else ():
        for form, (kind, cost) in _WITH_A_VARIABLE.items():
            if name not in scope.collections:
                yield (
                    form.format(code, name),
                    kind,
                    cost + scope.local_penalty(name) - scope.unused_discount(name),
                )
    for factor in scope.absent_factors(node):
        for sign in "*/+-":
            yield f"{code} {sign} {factor}", "factor" if sign in "*/" else "term", 2.4


def _removals(node: Any, scope: Scope) -> _Replacements:
    if isinstance(node, ast.BinOp):
        kind = {ast.Add: "term", ast.Sub: "term", ast.Pow: "power"}.get(type(node.op), "factor")
        inverse = isinstance(node.op, ast.Div) and ast.unparse(node.left) in ("1", "1.0")
        yield ast.unparse(node.left), kind, 1.45
        yield ast.unparse(node.right), "reciprocal" if inverse else kind, 1.35 if inverse else 1.5
    elif isinstance(node, ast.BoolOp):
        for part in node.values:
            yield ast.unparse(part), "comparison", 1.7
    elif isinstance(node, ast.IfExp):
        yield changed(node, body=node.orelse, orelse=node.body), "branches", 1.2
    elif isinstance(node, ast.Subscript | ast.Attribute) and scope.is_quantity(node.value):
        yield ast.unparse(node.value), "index" if isinstance(node, ast.Subscript) else "shape", 1.6


def _functions(node: Any, scope: Scope) -> _Replacements:
    if not isinstance(node, ast.Call):
        return
    function: Any = node.func
    name = name_of(node)
    for other in _LIKE.get(name, ()):
        if isinstance(function, ast.Attribute):
            yield changed(node, func=ast.Attribute(function.value, other)), "function", 1.4
        else:
            yield changed(node, func=ast.Name(other)), "function", 1.4
            yield changed(node, func=ast.Name(f"_np.{other}")), "function", 1.5
    if isinstance(function, ast.Name) or ast.unparse(function).startswith("math."):
        if name in _LIKE:  # one that takes no arrays
            for own in (name, f"{name}imum"):
                yield changed(node, func=ast.Name(f"_np.{own}")), "function", 1.5
    elif isinstance(owner := getattr(function, "value", None), ast.Attribute):
        for other in _LIKE.get(owner.attr, ()):
            other_function = ast.Attribute(ast.Attribute(owner.value, other), name)
            yield changed(node, func=other_function), "function", 1.9
    if scope.is_density(node):
        for density in scope.densities(node):
            yield changed(node, func=ast.Name(density)), "function", 1.5


def _arguments(node: Any, scope: Scope) -> _Replacements:
    if not isinstance(node, ast.Call):
        return
    name, args, keywords = name_of(node), node.args, node.keywords

    def adding(argument: str, *rest: list[Any]) -> str:
        before, after = rest or (args, keywords)
        keyword, _, value = argument.partition("=")
        return changed(node, args=before, keywords=[*after, ast.keyword(keyword, ast.Name(value))])

    for argument in _KEYWORDS.get(name, ()):
        yield adding(argument), "argument", 1.5
    if scope.is_draw(node) or name in ("pdf", "logpdf", "norm", "expon", "laplace"):
        for variable in scope.variables(node):
            for keyword in ("p", "size") if name == "choice" else ("size", "scale", "loc"):
                yield (
                    adding(f"{keyword}={variable}"),
                    "argument",
                    2.0 - scope.unused_discount(variable),
                )
            yield adding(f"scale=1 / {variable}"), "argument", 2.2 - scope.unused_discount(variable)
        yield changed(node, args=[ast.Constant(0), *args]), "argument", 1.6
        yield changed(node, args=[ast.Constant(-1), ast.Constant(1), *args]), "argument", 2.2
        for keyword in ("scale", "size", "p") if args else ():
            yield adding(f"{keyword}={ast.unparse(args[-1])}", args[:-1], keywords), "argument", 1.5
        if name == "random":
            bounds = [ast.Constant(-1), ast.Constant(1), *args]
            yield changed(node, func=ast.Name("rng.uniform"), args=bounds), "function", 2.0
    for given in keywords:
        rest = [other for other in keywords if other is not given]
        yield changed(node, keywords=rest), "argument", 1.7
        for other in ("loc", "scale", "size"):
            yield adding(f"{other}={ast.unparse(given.value)}", args, rest), "argument", 2.0
    for one, two in combinations(keywords, 2):
        values = {one.arg: two.value, two.arg: one.value}
        swapped = [ast.keyword(each.arg, values.get(each.arg, each.value)) for each in keywords]
        yield changed(node, keywords=swapped), "order", 1.4
    if len(args) > 1:
        yield changed(node, args=args[:-1]), "argument", 2.0


def _global_draws(listing: Listing) -> Iterator[Edit]:
    """Yield the one edit that takes every draw of `np.random` or `random` from `rng`."""
    codes = {
        node: f"rng.{_RENAMED.get(node.attr, node.attr)}"
        for node in listing.nodes
        if isinstance(node, ast.Attribute) and node.attr != "seed"
        if listing.code(node.value).endswith("random")
    }
    if codes:
        yield listing.replace_all(codes, "generator", 0.8)


def _in_several_places(listing: Listing, scope: Scope) -> Iterator[Edit]:
    """Yield edits for one misunderstanding that shows wherever a name or a call is used."""
    alike: dict[str, list[Any]] = {}
    for node in listing.nodes:
        if isinstance(node, ast.Name | ast.Call) and scope.is_quantity(node):
            alike.setdefault(listing.code(node), []).append(node)
    for code, nodes in alike.items():
        by_line = [list(group) for _, group in groupby(nodes, lambda node: node.lineno)]
        for group in (group for group in (nodes, *by_line) if len(group) > 1):
            for form, (kind, cost) in _WRAPPERS.items():
                if cost < 2.25:
                    codes = dict.fromkeys(group, form.format(code))
                    yield listing.replace_all(codes, kind, cost + 0.45)
            for name in scope.substitutes(group[0]):
                yield listing.replace_all(dict.fromkeys(group, name), "variable", 2.2)
    names = [code for code, nodes in alike.items() if isinstance(nodes[0], ast.Name)]
    for one, two in combinations(names, 2):
        codes = dict.fromkeys(alike[one], two) | dict.fromkeys(alike[two], one)
        shared = {n.lineno for n in alike[one]} & {n.lineno for n in alike[two]}
        for line in sorted(shared):
            yield listing.replace_all(
                {n: codes[n] for n in codes if n.lineno == line}, "order", 1.7
            )
        if {one, two} <= scope.parameters:
            yield listing.replace_all(codes, "order", 2.3)


_BLOCKS = (ast.If, *LOOPS)


def rearrangements(listing: Listing, scope: Scope) -> Iterator[Edit]:
    """Yield the edits that move or add a statement, or change the first line of a block."""
    for node in listing.nodes:
        if isinstance(node, ast.stmt):
            for make in (_indentation, _headers, _missing, _missing_return, _shared_draws):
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
    """Return an edit that puts a line before a statement, or at the start of a block."""
    line = listing.lines[node.lineno - 1]
    block = isinstance(node, _BLOCKS)
    new = ListingLine(line.indent + INDENT * block + code, line.origin)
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


def _missing_return(listing: Listing, scope: Scope, node: Any) -> Iterator[Edit]:
    if isinstance(node, ast.FunctionDef) and not isinstance(last := node.body[-1], ast.Return):
        index = (last.end_lineno or 0) - 1
        indent = listing.lines[last.lineno - 1].indent
        origin = next(line.origin for line in listing.lines[index::-1] if line.origin)
        results = scope.variables(last)
        if isinstance(last, ast.Expr):
            results = [listing.code(last), listing.code(last).removeprefix("print"), *results]
        for result in results:
            lines = [listing.lines[index], ListingLine(f"{indent}return {result}", origin)]
            yield Edit("return", 1.0, (origin,), {index: lines}, last)


def _shared_draws(listing: Listing, scope: Scope, node: Any) -> Iterator[Edit]:
    """Yield edits that draw once what a statement draws several times."""
    if not isinstance(node, ast.Assign | ast.Return | ast.Expr):
        return
    draws = [each for each in ast.walk(node) if scope.is_draw(each)]
    for code in dict.fromkeys(map(listing.code, draws)):
        equal_draws = [draw for draw in draws if listing.code(draw) == code]
        if len(equal_draws) > 1:
            edit = listing.replace_all(dict.fromkeys(equal_draws, "_once"), "redrawn", 1.7)
            (line,) = edit.changes[node.lineno - 1]
            lines = [ListingLine(f"{line.indent}_once = {code}", line.origin), line]
            yield Edit(edit.kind, edit.cost, edit.origins, {node.lineno - 1: lines}, node)
