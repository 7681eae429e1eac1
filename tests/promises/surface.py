"""What is public, one fact to a line, so that a compatible change only ever adds lines.

`python -m tests.promises.surface` prints the lines that `surface.txt` lacks.
"""

import argparse
import inspect
from importlib import import_module
from pathlib import Path

import autograder.instructor.cli
import autograder.student.cli
from autograder.audit.bank import Sheet
from autograder.checks import catalogue
from autograder.instructor.audit import bank
from rslab import figures
from rslab.checks import mistakes

LIST = Path(__file__).with_name("surface.txt")
ROOT = Path(__file__).parents[2]
MODULES = ["rslab", "rslab.sampling", "rslab.checks", "rslab.targets", "rslab.plots", "autograder"]
MODULES += ["rslab.hull", "rslab.sealed", "rslab.testing", "autograder.checks"]


def listed():
    return set(LIST.read_text(encoding="utf-8").splitlines())


def found():
    return {*_names(), *_commands(), *_exercises(), *_figures()}


def _names():
    described = {}
    for module in map(import_module, MODULES):
        for name in public_names(module):
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if id(value) in described:
                yield f"{path} is {described[id(value)]}"
            else:
                described[id(value)] = path
                yield from _described(path, value)
    yield from _described("autograder.audit.bank.Sheet", Sheet)
    if bank.Sheet is Sheet:
        yield "autograder.instructor.audit.bank.Sheet is autograder.audit.bank.Sheet"
    yield from (f"mistake {code}" for code in mistakes.MISTAKES)


def public_names(module):
    if hasattr(module, "__all__"):
        return module.__all__
    return [
        name
        for name, value in vars(module).items()
        if name[0] != "_" and getattr(value, "__module__", None) == module.__name__
    ]


def _described(path, value):
    if inspect.isfunction(value):
        yield from _signature(path, value)
    elif inspect.isclass(value):
        yield from _members(path, value)
        if issubclass(value, Exception):
            yield from (f"{path} extends {base.__name__}" for base in value.__mro__[1:-3])
        else:
            yield from _signature(path, value)
    else:
        yield path


def _members(path, kind):
    yield path
    ours = [base for base in kind.__mro__ if base.__module__.startswith(("rslab", "autograder"))]
    for name in {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}:
        if name[0] != "_":
            yield from _described(f"{path}.{name}", inspect.getattr_static(kind, name, None))


def _signature(path, function):
    """What a call must give on one line, and each thing that it may give on its own."""
    needed = []
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        named = parameter.kind is parameter.KEYWORD_ONLY
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{path} takes {parameter.replace(annotation=parameter.empty)}"
        elif parameter.default is parameter.empty:
            needed.append(parameter.name + "=" * named)
        else:
            plain = isinstance(parameter.default, int | float | str | tuple | None)
            default = repr(parameter.default) if plain else "..."
            yield f"{path} takes {parameter.name}={default}" + f" at {place}" * (not named)
    yield f"{path}({', '.join(needed)})"


def _commands():
    for name, parser in _subcommands(autograder.student.cli._parser()).items():
        yield from _options(f"rslab {name}", parser)
    for name in _subcommands(autograder.instructor.cli._parser("")):
        parser = _subcommands(autograder.instructor.cli._parser(name))[name]
        yield from _options(f"rslab-course {name}", parser)


def _subcommands(parser):
    [action] = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return action.choices


def _options(command, parser):
    def takes(action):
        return {0: "", None: " X", "?": " [X]", "*": " [X...]", "+": " X..."}[action.nargs]

    yield f"$ {command}" + "".join(takes(a) for a in parser._actions if not a.option_strings)
    for action in parser._actions:
        for flag in set(action.option_strings) - {"-h", "--help"}:
            values = [f" {choice}" for choice in action.choices or ()] or [takes(action)]
            yield from (f"$ {command} {flag}{v}" + " (needed)" * action.required for v in values)


def _exercises():
    import nbformat

    for path in ROOT.glob("notebooks/*/*.ipynb"):
        for cell in nbformat.read(path, 4).cells:
            meta = cell.metadata.get("nbgrader", {})
            name = meta.get("grade_id")
            if meta.get("grade"):
                yield f"{path.stem}: {name} is worth {meta['points']:g}"
            if name in catalogue.built_in():
                [line] = (x for x in cell.source.splitlines() if x.startswith(f"def {name}("))
                yield f"{path.stem}: {line}"


def _figures():
    for name in dir(figures):
        yield from _signature(f"rslab.figures.{name}", getattr(figures, name))


if __name__ == "__main__":
    print(*sorted(found() - listed()), sep="\n")
