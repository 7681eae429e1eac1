"""A code cell as its top-level statements, with the names that each binds and uses.

Run one by one, a statement that fails costs nothing to its neighbours. Nothing here runs code.
"""

import ast
import re
import symtable
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

from autograder.layout import AUTOGRADER, is_ours

_IPYTHON = re.compile(r"^[ \t]*(?:[%!?]|>>>|In \[)|=[ \t]*[%!]|\?[ \t]*$|\A\n*[ \t]", re.M)
_CELL_MAGIC = re.compile(r"\A((?:[ \t]*(?:#.*)?\n)*)[ \t]*%%(\w+).*")
_TIME = re.compile(r"(^[ \t]*|=[ \t]*)%time[ \t]+", re.M)
_BLOCK_START = re.compile(r"(?!(?:else|elif|except|finally)\b)[^\s#)\]}]")
_LEADING = re.compile(r"\A(?:\s|#.*\n)*+")
_DEF = re.compile(r"^[ \t]*def[ \t]+(\w+)", re.M)
# Cell magics whose body is ordinary Python, and magics that can give an answer something it needs.
_WRAPPERS = ("time", "capture", "prun")
_HELP = ("hint", "check_notebook")
_USEFUL_MAGICS = ("run", "pylab", "writefile", "file")
# Magics and commands that leave nothing behind for an answer, or that install packages.
_INERT = re.compile(
    r"(?:%%|get_ipython\(\)\.run_(?:line|cell)_magic\(')(?:matplotlib|config|load_ext|autoreload"
    r"|timeit|pinfo2?|whos?|ls|pwd|markdown|latex|html|HTML|svg|javascript|js)\b"
)
INSTALLER = re.compile(r"\b(?:pip3?|conda|mamba|uv|apt|apt-get|brew)\b.*\b(?:un)?install\b")
# With these, code can read or write names, modules or files that its text does not show.
_OPAQUE = re.compile(
    r"exec|eval|globals|locals|vars|setattr|open|__import__|__main__|get_ipython|builtins"
    r"|importlib|runpy|sys|os|Path|pathlib|In|Out|_+\d*"
)
_UNSEEN = re.compile(r"\bimport[ \t]*\*|^[ \t]*global[ \t]", re.M)
_ONLY_COMPUTES = re.compile(r"(?:np|numpy|scipy|stats|special)\.(?!random\.|set)")
# Bounds on the search for good code beside a syntax error.
_MAX_ERRORS = 20
_MAX_JOINED = 40
# IPython rereads every line for each magic. Past this many lines, a cell is taken block by block.
_MAX_PASSES = 2_000


class Skip(Enum):
    """Why a statement is not run when answers are marked."""

    MAGIC = "Shell commands and magics such as !pip and %matplotlib were not run."
    COLAB = "Imports from google.colab were not run."
    INPUT = "Code that waits for input() was not run."
    CHECK = ""  # The grader runs its own checks, so leaving these out is no repair.


@dataclass(frozen=True)
class Statement:
    text: str
    line: int  # How many lines of the cell come before it.
    binds: frozenset[str] = frozenset()
    defines: frozenset[str] = frozenset()  # Those bound by def, class, import, lambda or alias.
    uses: frozenset[str] = frozenset()
    skipped: Skip | None = None
    touches: frozenset[str] = frozenset()  # Those whose items, attributes or methods it acts on.
    is_import: bool = False
    makes_state: bool = False  # What it binds or touches can be changed in place.
    is_opaque: bool = False  # Its text does not tell all that it reads and writes.
    is_stub: bool = False
    error_line: int | None = None

    @property
    def code(self) -> str:
        """The text, placed so that errors give the line's number in its cell."""
        return "\n" * self.line + self.text

    @property
    def body(self) -> str:
        """The text, without the comments above it."""
        return _LEADING.sub("", self.text)

    @property
    def is_inert(self) -> bool:
        """Whether leaving it out can make no difference to an answer."""
        if self.skipped is Skip.MAGIC:
            return bool(_INERT.match(self.body) or INSTALLER.search(self.body))
        return self.skipped is not None

    @property
    def key(self) -> str:
        """Equal for statements that differ only in spacing and in whole-line comments."""
        lines = (line for line in self.text.split("\n") if not line.lstrip().startswith("#"))
        return "".join("".join(lines).split()).replace("'", '"')


@lru_cache(maxsize=256)
def statements(source: str) -> tuple[Statement, ...]:
    """Split a cell. A part that is not Python becomes a statement with an ``error_line``."""
    magic = _CELL_MAGIC.match(source) if "%%" in source else None
    if magic and magic[2] in _WRAPPERS:
        source = magic[1] + source[magic.end() :]
    elif magic and magic[2] not in _USEFUL_MAGICS:
        return (Statement(source, 0, skipped=Skip.MAGIC, is_opaque=True),)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return tuple(_split(source, 0))
        except SyntaxError:
            return tuple(_salvage(source.split("\n")))


def as_in_a_kernel(source: str) -> tuple[Statement, ...]:
    """Split a cell, unless a kernel would take it whole: as a magic, or to refuse it."""
    parts = statements(source)
    if any(part.error_line for part in parts):
        # One line may be a magic without its sign, such as `cd data`.
        is_magic = "\n" not in source.strip() and not INSTALLER.search(source)
        return (Statement(source, 0, is_opaque=is_magic, error_line=1),)
    if re.match(r"\s*%%capture\b.* \w+[ \t]*\n", source):
        return (Statement(source, 0, is_opaque=True),)
    return parts


def compiles(source: str) -> bool:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            compile(source, "<cell>", "exec", dont_inherit=True)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            return False
    return True


def _split(source: str, offset: int) -> list[Statement]:
    try:
        try:
            tree = ast.parse(source)
        except SyntaxError:
            if not 0 < len(_IPYTHON.findall(source)) * (source.count("\n") + 1) < _MAX_PASSES:
                raise
            source = _plain_python(source)
            tree = ast.parse(source)
        lines = source.split("\n")
        found = []
        start = 0
        for nodes in _by_line(tree.body):
            while not lines[start].strip():
                start += 1
            end = nodes[-1].end_lineno or len(lines)
            found.append(_describe("\n".join(lines[start:end]), offset + start, nodes))
            start = end
        return found
    except (ValueError, RuntimeError, MemoryError, IndexError) as error:
        raise SyntaxError(str(error)) from None  # Null bytes, or more nesting than Python takes.


def _plain_python(source: str) -> str:
    from IPython.core.inputtransformer2 import TransformerManager

    body = source.lstrip("\n")
    plain = TransformerManager().transform_cell(_TIME.sub(r"\1", body))
    return "\n" * (len(source) - len(body)) + plain


def _by_line(body: list[ast.stmt]) -> list[list[ast.stmt]]:
    """Statements that share a line, as in ``a = 1; b = 2``, stay together."""
    groups: list[list[ast.stmt]] = []
    for node in body:
        if groups and node.lineno == groups[-1][-1].end_lineno:
            groups[-1].append(node)
        else:
            groups.append([node])
    return groups


def _salvage(lines: list[str]) -> Iterator[Statement]:
    """Cut at each unindented line, and keep every block that is Python by itself."""
    cuts = [0, *(n for n, line in enumerate(lines) if n and _BLOCK_START.match(line)), len(lines)]
    block = errors = 0
    while block < len(cuts) - 1:
        start = cuts[block]
        error_line = None
        # A string, a bracket or a decorator can carry a statement over several blocks.
        for last in range(block + 1, min(block + _MAX_JOINED, len(cuts))):
            try:
                yield from _split("\n".join(lines[start : cuts[last]]), start)
            except SyntaxError as error:
                error_line = error_line or start + (error.lineno or 1)
                if re.search("triple|never closed|EOF", error.msg) or lines[start][:1] == "@":
                    continue
                last = 0
            break
        else:
            last = 0
        if last:
            block = last
            continue
        errors += 1
        block = block + 1 if errors < _MAX_ERRORS else len(cuts) - 1
        text = "\n".join(lines[start : cuts[block]]).rstrip()
        yield Statement(text, start, defines=frozenset(_DEF.findall(text)), error_line=error_line)


def _describe(text: str, line: int, nodes: list[ast.stmt]) -> Statement:
    table = symtable.symtable(text, "<cell>", "exec")
    symbols = table.get_symbols()
    defines = frozenset(name for node in nodes for name in _definitions(node))
    uses = frozenset(s.get_name() for s in symbols if s.is_referenced()) | _globals_inside(table)
    reasons = {_reason_to_skip(node) for node in nodes}
    skipped = reasons.pop() if len(reasons) == 1 else None
    if "input" in uses and not defines and re.search(r"\binput\s*\(", text):
        skipped = Skip.INPUT
    return Statement(
        text,
        line,
        binds=frozenset(s.get_name() for s in symbols if s.is_assigned() or s.is_imported()),
        defines=defines,
        uses=uses,
        skipped=skipped,
        touches=frozenset(name for node in nodes for name in _touched(node)),
        is_import=all(isinstance(node, ast.Import | ast.ImportFrom) for node in nodes),
        makes_state=not all(map(_is_fixed, nodes)),
        is_opaque=any(map(_OPAQUE.fullmatch, uses)) or bool(_UNSEEN.search(text)),
        is_stub=_is_stub(nodes[0]),
    )


def _globals_inside(table: symtable.SymbolTable) -> frozenset[str]:
    names: set[str] = set()
    for inner in table.get_children():
        names |= {s.get_name() for s in inner.get_symbols() if s.is_global()}
        names |= _globals_inside(inner)
    return frozenset(names)


def _definitions(node: ast.AST) -> Iterator[str]:
    match node:
        case ast.FunctionDef(name=name) | ast.AsyncFunctionDef(name=name) | ast.ClassDef(name=name):
            yield name
        case ast.Import(names=aliases) | ast.ImportFrom(names=aliases):
            yield from (alias.asname or alias.name.partition(".")[0] for alias in aliases)
        case ast.Assign(targets=[ast.Name(id=name)], value=ast.Lambda() | ast.Name()):
            yield name
        case ast.stmt() | ast.excepthandler():
            for child in ast.iter_child_nodes(node):
                yield from _definitions(child)


def _touched(node: ast.AST) -> Iterator[str]:
    """The names in ``a.b = 1``, ``a[0] += 1`` and ``a.b()``, outside any function."""
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda):
        return
    target: ast.AST | None = None
    match node:
        case (
            ast.Attribute(ctx=ast.Store() | ast.Del()) | ast.Subscript(ctx=ast.Store() | ast.Del())
        ):
            target = node
        case ast.Expr(value=ast.Call(func=ast.Attribute() as method)):
            target = None if _ONLY_COMPUTES.match(ast.unparse(method)) else method
    while isinstance(target, ast.Attribute | ast.Subscript | ast.Call):
        target = target.func if isinstance(target, ast.Call) else target.value
    if isinstance(target, ast.Name):
        yield target.id
    for child in ast.iter_child_nodes(node):
        yield from _touched(child)


def _is_fixed(node: ast.stmt) -> bool:
    """Whether this binds only an import, a plain function or a number."""
    match node:
        case ast.FunctionDef(decorator_list=[], args=arguments):
            defaults = [*arguments.defaults, *arguments.kw_defaults]
            return all(value is None or isinstance(value, ast.Constant) for value in defaults)
        case ast.Assign(targets=[ast.Name()], value=value):
            return isinstance(value, ast.Constant | ast.Lambda)
    return isinstance(node, ast.Import | ast.ImportFrom)


def _is_hint(node: ast.expr) -> bool:
    """Whether this asks for a hint or for the final check, or shows what it was given."""
    match node:
        case ast.Call(func=ast.Name(id=name)) if name in _HELP:
            return True
        case ast.Call(func=ast.Attribute(ast.Name(id=package), name)) if name in _HELP:
            return is_ours(package)
        case ast.Attribute(value=inner) | ast.Call(ast.Name(id="print" | "display"), [inner]):
            return _is_hint(inner)
    return False


def _reason_to_skip(node: ast.stmt) -> Skip | None:
    match node:
        case ast.ImportFrom(module="google", names=[ast.alias(name="colab")]):
            return Skip.COLAB
        case ast.ImportFrom(module=AUTOGRADER.name, names=names):
            # The instructor's names cannot be imported where students' code runs.
            return Skip.CHECK if any(n.name in ("hidden_check", "*") for n in names) else None
        case ast.ImportFrom(module=str(name)) | ast.Import(names=[ast.alias(name=name)]):
            return Skip.COLAB if name.startswith("google.colab") else None
        case ast.Expr(value=ast.Call(func=ast.Name(id="check" | "hidden_check"), args=arguments)):
            named = arguments and isinstance(arguments[0], ast.Constant)
            return Skip.CHECK if named else None
        case ast.Expr(value=value) if _is_hint(value):
            return Skip.CHECK
        case ast.Expr(
            value=ast.Call(
                func=ast.Attribute(value=ast.Call(func=ast.Name(id="get_ipython"))),
                args=[ast.Constant(value=name), *_],
            )
        ):
            return None if name in _USEFUL_MAGICS else Skip.MAGIC
    return None


def _is_stub(node: ast.stmt) -> bool:
    """Whether this is a function with no more to it than nbgrader's placeholder."""
    if not isinstance(node, ast.FunctionDef):
        return False
    for line in node.body:
        if isinstance(line, ast.Raise) and line.exc is not None:
            return ast.unparse(line.exc).startswith("NotImplementedError")
        is_text = isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant)
        if not (is_text or isinstance(line, ast.Pass)):
            return False
    return True
