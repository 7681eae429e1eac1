"""Draws pictures with Matplotlib, for those who want to change or save them."""

import io
from collections.abc import Sequence

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from rslab.testing.picture import EXPECTED_COLOUR, SEEN_COLOUR, Picture


class _ShownOnce(Figure):
    """A figure that a notebook shows once, though it is both open and a cell's last value."""

    def _ipython_display_(self) -> None:
        from IPython.display import Image, display

        png = io.BytesIO()
        self.savefig(png, format="png")
        plt.close(self)
        display(Image(png.getvalue()))


def plot_pictures(pictures: Sequence[Picture]) -> Figure:
    """Draw pictures of bars, lines and bands side by side, on a new figure."""
    figure = plt.figure(
        figsize=(4.8 * len(pictures), 3.6), layout="constrained", FigureClass=_ShownOnce
    )
    for ax, picture in zip(
        figure.subplots(1, len(pictures), squeeze=False)[0], pictures, strict=True
    ):
        for series in picture.series:
            x, y = zip(*series.vertices(), strict=True)
            colour = EXPECTED_COLOUR if series.expected else SEEN_COLOUR
            if series.kind == "band" or (series.kind == "bars" and not series.expected):
                ax.fill(x, y, color=colour, alpha=0.4, linewidth=0, label=series.label)
            else:
                ax.plot(x, y, color=colour, label=series.label)
        ax.set(title=picture.title, xlabel=picture.xlabel, ylabel=picture.ylabel)
        ax.legend(frameon=False)
    return figure
