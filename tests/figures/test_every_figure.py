"""The rules that each lecture figure keeps, and proof that a breach would be noticed."""

import random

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
