"""The rules that each lecture figure keeps, and proof that a breach would be noticed."""

import ast
import inspect
import random
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest

from rslab import figures
from rslab.figures import registry, style
from tests.figures.legibility import faults
from tests.labs.source import SOLUTIONS


def shared_state():
    return random.getstate(), str(np.random.get_state()), plt.get_fignums(), repr(plt.rcParams)


@pytest.mark.parametrize("name", registry.all_figures())
@pytest.mark.filterwarnings("error")
def test_figure_is_legible_seeded_and_silent(name, monkeypatch, capsys):
    entry, seeds, default_rng = registry.find(name), [], np.random.default_rng
    monkeypatch.setattr(
        np.random, "default_rng", lambda seed=None: seeds.append(seed) or default_rng(seed)
    )
    before = shared_state()
    figure = getattr(figures, name)()
    assert isinstance(figure, style.LectureFigure)
    assert faults(figure) == []
    assert shared_state() == before
    assert None not in seeds
    assert seeds or "seed" not in entry.defaults
    assert capsys.readouterr() == ("", "")
    assert (SOLUTIONS / entry.lab).is_dir()


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda ax: ax.set_ylabel(""), "panel 0 has no y label"),
        (lambda ax: ax.legend(loc="center"), "a legend covers something"),
        (lambda ax: ax.text(0, 0, "tiny", size=8), "'tiny' is too small"),
        (lambda ax: ax.set_title("long " * 40), "something runs off the page"),
    ],
)
def test_a_spoilt_figure_is_caught(spoil, complaint):
    with style.house_style():
        figure, ax = style.new_figure()
        ax.plot([0, 1], label="line")
        ax.set(xlabel="x", ylabel="y")
        spoil(ax)
    assert faults(figure) == [complaint]


def test_an_unknown_figure_says_where_the_names_are():
    with pytest.raises(AttributeError, match="rslab figures --list"):
        _ = figures.beta_in_a_box


@pytest.mark.parametrize("name", ["beta_in_box", "style"])
def test_a_name_cannot_be_taken_twice(name):
    with pytest.raises(ValueError, match=name):
        registry.lecture_figure(name, lab="lab04_rejection", caption="")(lambda: None)


def test_type_checkers_are_shown_every_figure_under_its_own_name():
    nodes = ast.walk(ast.parse(inspect.getsource(figures)))
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    starred = {node.module for node in imports if node.names[0].name == "*"}
    entries = registry.all_figures().values()
    assert starred == {entry.draw.__module__ for entry in entries}, "see rslab/figures/__init__.py"
    assert [entry.name for entry in entries if entry.draw.__name__ != entry.name] == []


def test_every_knob_has_a_meaning_in_its_figures_docstring():
    for entry in registry.all_figures().values():
        explained = re.findall(r"^    (\w+): \S", entry.draw.__doc__, re.MULTILINE)
        assert explained == list(entry.defaults), f"give {entry.name} its knobs="


def test_a_figure_may_have_another_name_its_own_docstring_and_an_unexplained_knob(monkeypatch):
    registry.all_figures()  # so that no lab registers its figures in the copy
    monkeypatch.setattr(registry, "_entries", dict(registry._entries))

    @registry.lecture_figure("square", caption="A parabola.")
    def parabola(*, top=3, seed=0):
        """For the first lecture."""
        return style.new_figure()[0]

    assert figures.square(top=2).get_label() == "A parabola."
    for part in ("A parabola.", "For the first lecture.", "top:", registry.COMMON_KNOBS["seed"]):
        assert part in parabola.__doc__
