"""Figures, sliders and try-it blocks as a notebook shows them."""

import sys

import ipywidgets
import matplotlib.pyplot as plt
import nbformat
import pytest
from nbclient import NotebookClient

from rslab import slider, try_it
from rslab.errors import UserError
from rslab.figures.style import new_figure

WIDGET = "application/vnd.jupyter.widget-view+json"


def test_a_figure_shows_once_and_the_same_before_and_after_pyplot():
    figure = "figures.gamma_under_exponential()"
    sources = [
        f"from rslab import figures, slider\n{figure}",
        "import matplotlib.pyplot as plt\nplt.style.use('dark_background')\nplt.plot([1]);",
        figure,
        "slider(figures.gamma_under_exponential, rate=(0.05, 0.95, 0.05))",
        "slider(lambda top=1: plt.plot([0, top])[0].figure, top=(1, 3, 1))",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    NotebookClient(notebook, kernel_name="python3").execute()
    (before,), _, (after,), (widget, sliding), (own, _) = (cell.outputs for cell in notebook.cells)
    assert before.data["image/png"] == after.data["image/png"] == sliding.data["image/png"]
    assert WIDGET in widget.data
    assert WIDGET in own.data


def line(*, slope=0.5, points=2, marker="o"):
    if slope == 0:
        raise ValueError("too flat")
    figure, ax = new_figure(size=(2, 1.5))
    ax.plot([slope * x for x in range(points)], marker=marker)
    return figure


@pytest.fixture
def widgets(monkeypatch):
    """Call `slider`, and get the widgets that it shows, from the top down."""
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda bundle, **_: shown.append(bundle))

    def show(**ranges):
        slider(line, **ranges)
        model = shown[-2][WIDGET]["model_id"]
        return ipywidgets.widget_serialization["from_json"](f"IPY_MODEL_{model}", None).children

    return show


def test_sliders_start_at_the_defaults_and_redraw(widgets):
    *controls, _, picture = widgets(slope=(0, 1, 0.125), points=(2, 9, 1), marker=["x", "o"])
    assert [control.value for control in controls] == [0.5, 2, "o"]
    assert isinstance(controls[1].value, int)
    assert controls[0].readout_format == ".3f"
    pictures = {bytes(picture.value)}
    for control, value in zip(controls, [0.25, 5, "x"], strict=True):
        control.value = value
        pictures.add(bytes(picture.value))
    assert len(pictures) == 4


def test_a_value_that_cannot_be_drawn_replaces_the_picture_by_the_reason(widgets):
    control, problem, picture = widgets(slope=(0, 1, 0.5))
    control.value = 0
    assert "too flat" in problem.value
    assert (problem.layout.display, picture.layout.display) == (None, "none")
    control.value = 1
    assert (problem.layout.display, picture.layout.display) == ("none", None)


def test_without_ipywidgets_the_picture_is_still(monkeypatch, capsys):
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda bundle, **_: shown.append(bundle))
    slider(line, slope=(0, 1, 0.5))
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    slider(line, slope=(0, 1, 0.5))
    _, moving, still = shown
    assert still["image/png"] == moving["image/png"]
    assert WIDGET not in still
    assert "slope=0.5" in capsys.readouterr().out


@pytest.mark.parametrize(
    "ranges", [{"slop": (0, 1, 0.1)}, {"slope": (1, 2, 0.1)}, {"slope": (0, 1)}, {"slope": [1]}]
)
def test_a_bad_range_is_explained(ranges):
    with pytest.raises(UserError, match="slope"):
        slider(line, **ranges)


def test_try_it_reports_a_blank_answer_and_drops_its_half_drawn_figure(capsys):
    plt.switch_backend("agg")
    earlier = plt.figure()
    with try_it():
        plt.figure()
        raise NotImplementedError
    assert plt.get_fignums()[-1] == earlier.number
    plt.close(earlier)
    out, err = capsys.readouterr()
    assert "not answered yet" in out
    assert not err


def test_try_it_lets_a_real_mistake_through():
    with pytest.raises(ZeroDivisionError), try_it():
        _ = 1 / 0
