"""Draws pictures with Matplotlib, for those who want to change or save them."""

import io
from collections.abc import Sequence

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rslab.testing.picture import EXPECTED_COLOUR, SEEN_COLOUR, Picture


class _ShownOnce(Figure):
    """A figure that a notebook shows once, though it is both open and a cell's last value."""

    def _ipython_display_(self) -> None:
        from IPython.display import Image, display

        plt.close(self)
        display(Image(_saved(self)))


def plot_pictures(pictures: Sequence[Picture]) -> Figure:
    """Draw pictures side by side, on a new pyplot figure."""
    size = 4.8 * len(pictures), 3.6
    figure = plt.figure(figsize=size, layout="constrained", FigureClass=_ShownOnce)
    for place, picture in enumerate(pictures, 1):
        _draw(picture, figure.add_subplot(1, len(pictures), place))
    return figure


def png(picture: Picture) -> bytes:
    """Return a picture as a PNG file."""
    figure = Figure(figsize=(6.4, 3.4), dpi=110, layout="constrained")
    _draw(picture, figure.add_subplot())
    return _saved(figure)


def _draw(picture: Picture, ax: Axes) -> None:
    for series in picture.series:
        x, y = ([vertex[axis] for vertex in series.vertices()] for axis in (0, 1))
        colour = EXPECTED_COLOUR if series.expected else SEEN_COLOUR
        if series.is_filled:
            ax.fill(x, y, color=colour, alpha=0.4, linewidth=0, label=series.label)
        else:
            ax.plot(x, y, "." if series.kind == "points" else "-", color=colour, label=series.label)
    ax.set(title=picture.title, xlabel=picture.xlabel, ylabel=picture.ylabel)
    ax.legend(frameon=False)


def _saved(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png")
    return file.getvalue()
