"""Every public name has a docstring whose example runs, and a type that mypy can see."""

import inspect
import os
import re
from importlib import import_module

import pytest
from mypy import api as mypy

from autograder.instructor.audit.bank import Sheet
from tests.examples import assert_examples_hold
from tests.promises import surface

PATHS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in map(import_module, surface.MODULES)
    for name in surface.public_names(module)
}
DOCUMENTED = {
    value: path
    for path, value in reversed(PATHS.items())
    if inspect.isfunction(value) or inspect.isclass(value)
} | {Sheet: "Sheet"}
each_name = pytest.mark.parametrize("value", DOCUMENTED, ids=DOCUMENTED.values())


def gaps(value):
    """What a function's or a class's docstring lacks."""
    prose, _, example = (value.__doc__ or "").partition("Example:")
    lacks = [] if ">>> " in example else ["an example"]
    own_init = not inspect.isclass(value) or not issubclass(value, Exception)
    for name in inspect.signature(value).parameters if own_init else ():
        if not re.search(rf"\b{name}\b", prose):
            lacks.append(f"the argument {name}")
    if inspect.isfunction(value):
        returns = inspect.signature(value).return_annotation not in (None, "None")
        return lacks + ["the result"] * (returns and "Returns:" not in prose)
    return lacks + [
        f"a docstring for {name}"
        for name, member in vars(value).items()
        if name[0] != "_"
        and name not in getattr(value, "__dataclass_fields__", ())
        and (inspect.isroutine(member) or isinstance(member, property))
        and not member.__doc__
    ]


@each_name
def test_a_docstring_gives_the_arguments_the_result_and_an_example(value):
    assert gaps(value) == []


def test_a_thin_docstring_is_noticed():
    def halve(number, times) -> float:
        """Halve a number."""

    assert gaps(halve) == ["an example", "the argument times", "the result"]


@each_name
def test_the_example_gives_what_it_shows(value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", os.environ.copy())
    assert_examples_hold(inspect.getdoc(value), value.__name__)


@pytest.mark.long
def test_mypy_sees_a_type_for_every_public_name(tmp_path, monkeypatch):
    paths = [*PATHS, "rslab.figures.beta_in_box"]
    lines = [f"import {module}" for module in [*surface.MODULES, "rslab.figures"]]
    (tmp_path / "use.py").write_text("\n".join([*lines, *(f"reveal_type({p})" for p in paths)]))
    monkeypatch.chdir(surface.ROOT)
    report, _, status = mypy.run([str(tmp_path / "use.py"), "--cache-dir", str(tmp_path)])
    assert status == 0, report
    types = dict(zip(paths, re.findall(r'Revealed type is "(.*)"', report), strict=True))
    assert [path for path, seen in types.items() if seen in ("Any", "object")] == []
