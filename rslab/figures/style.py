"""The house style: large type, one palette, and no trace of the user's matplotlibrc."""

from __future__ import annotations

import base64
import io
from contextlib import AbstractContextManager
from typing import Any, Self

import matplotlib.style
import numpy as np
from cycler import cycler
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import Collection, QuadMesh
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rslab.plots import COLOURS

DENSE = 300  # more marks than this are stored as pixels in a PDF or an SVG
SCREEN_DPI = 120
SHOWN_DPI = 80  # fewer than are drawn, so that a figure stays sharp on a dense screen

_HOUSE_STYLE: dict[str, Any] = {
    "font.size": 15,
    "axes.titlesize": 15,
    "figure.titlesize": 16,
    "xtick.labelsize": 13,
    "ytick.labelsize": 13,
    "legend.fontsize": 14,
    "legend.frameon": False,
    "legend.columnspacing": 1.4,
    "legend.handlelength": 1.7,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 2.5,
    "axes.linewidth": 1.1,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=list(dict.fromkeys(COLOURS.values()))),
    "image.cmap": "cividis",
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.08,
    "savefig.dpi": 200,
    "svg.hashsalt": "rslab",  # otherwise the ids in an SVG are random
}


def house_style() -> AbstractContextManager[None]:
    return matplotlib.style.context(["default", _HOUSE_STYLE])


class LectureFigure(Figure):
    """A figure that keeps the house style wherever it is drawn, and shows itself in a notebook."""

    @classmethod
    def blank(cls, size: tuple[float, float]) -> Self:
        figure = cls(figsize=size, layout="constrained")
        FigureCanvasAgg(figure)
        return figure

    # matplotlib reads many settings only when it draws, long after the figure was made.
    def draw(self, renderer: RendererBase) -> None:
        with house_style():
            super().draw(renderer)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with house_style():
            super().savefig(*args, **kwargs)

    def freeze_layout(self) -> None:
        """Lay the panels out once and for all.

        The layout solver starts from its last answer, and its final digits depend on memory
        addresses. Either would change the bytes of a saved file.
        """
        self.draw_without_rendering()
        self.set_layout_engine("none")
        for ax in self.axes:
            left, bottom, width, height = ax.get_position(original=True).bounds
            ax.set_position((round(left, 6), round(bottom, 6), round(width, 6), round(height, 6)))

    def screen_image(self) -> tuple[str, bytes]:
        """Return the media type and the bytes that a notebook shows."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=SCREEN_DPI)
        return "image/png", image.getvalue()

    @property
    def shown_width(self) -> int:
        return round(self.get_figwidth() * SHOWN_DPI)

    # Not _repr_png_: once pyplot has been used, IPython's own formatter would overrule that.
    def _ipython_display_(self) -> None:
        from IPython.display import display

        media_type, image = self.screen_image()
        display(
            {media_type: base64.b64encode(image).decode("ascii"), "text/plain": self.get_label()},
            metadata={media_type: {"width": self.shown_width, "alt": self.get_label()}},
            raw=True,
        )


def new_figure(
    ncols: int = 1, nrows: int = 1, *, size: tuple[float, float] | None = None, **options: Any
) -> tuple[LectureFigure, Any]:
    """Make a figure of `ncols` by `nrows` panels, unknown to pyplot.

    Args:
        size: Width and height in inches; by default they suit the number of panels.
        **options: Passed to `Figure.subplots`.

    Returns:
        The figure and its axes, as `pyplot.subplots` gives them.
    """
    figure = LectureFigure.blank(size or (8.5 if ncols == 1 else 11.5, 1.4 + 3.4 * nrows))
    return figure, figure.subplots(nrows, ncols, **options)


def legend_below(figure: Figure, ncols: int | None = None) -> None:
    """Replace the panels' legends by one of `ncols` columns below, where it covers nothing."""
    handles: dict[str, Any] = {}
    for ax in figure.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            handles.setdefault(label, handle)
        if (own := ax.get_legend()) is not None:
            own.remove()
    legend = figure.legend(
        handles.values(), handles, loc="outside lower center", ncols=ncols or min(len(handles), 4)
    )
    # The dots of a dense scatter are too small and faint to serve as their own key.
    for key in legend.legend_handles:
        if isinstance(key, Line2D) and key.get_linestyle() == "None":
            key.set(markersize=9, alpha=1)
        elif key is not None and hasattr(key, "set_sizes"):
            key.set(sizes=[60], alpha=1)


def rasterise_dense_marks(figure: Figure) -> None:
    for artist in figure.findobj(lambda artist: _count_marks(artist) > DENSE):
        artist.set_rasterized(True)


def _count_marks(artist: object) -> int:
    if isinstance(artist, QuadMesh):
        return np.size(artist.get_coordinates()) // 2
    if isinstance(artist, Collection):
        return max(np.size(artist.get_offsets()) // 2, len(artist.get_paths()))
    if isinstance(artist, Line2D) and artist.get_marker() not in ("None", "none", "", " "):
        return np.size(artist.get_xdata())
    return 0
