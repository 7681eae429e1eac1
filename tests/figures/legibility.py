"""What would make a figure hard to read in a lecture hall."""

import numpy as np
from matplotlib.legend import Legend
from matplotlib.text import Text

from rslab.figures.style import house_style

SMALLEST_TYPE = 11


def faults(figure):
    """A list of complaints, empty for a good figure. The figure is changed in the process."""
    _draw_without_legends(figure)
    with house_style():  # measuring a figure picks its ticks again
        return [*_unlabelled(figure), *_bad_text(figure), *_covered_data(figure)]


def _unlabelled(figure):
    for number, ax in enumerate(figure.axes):
        if not (ax.axison or ax.name == "3d"):
            continue
        if ax.get_label() == "<colorbar>":
            if not (ax.get_xlabel() or ax.get_ylabel()):
                yield "a colour bar has no label"
            continue
        for letter, shared, overall in [
            ("x", ax.get_shared_x_axes(), figure.get_supxlabel()),
            ("y", ax.get_shared_y_axes(), figure.get_supylabel()),
        ]:
            labels = [getattr(other, f"get_{letter}label")() for other in shared.get_siblings(ax)]
            if not (overall or any(labels)):
                yield f"panel {number} has no {letter} label"
        if ax.name == "3d" and not ax.get_zlabel():
            yield f"panel {number} has no z label"


def _bad_text(figure):
    for text in figure.findobj(Text):
        if text.get_visible() and text.get_text() and text.get_fontsize() < SMALLEST_TYPE:
            yield f"{text.get_text()!r} is too small"
    titles = [ax.title for ax in figure.axes if ax.get_title()]
    boxes = [title.get_window_extent() for title in titles]
    for title, box in zip(titles, boxes, strict=True):
        if box.count_overlaps(boxes) > 1:
            yield f"{title.get_text()!r} runs into another title"
    page = figure.bbox_inches.padded(0.02)
    if not all(page.contains(*corner) for corner in figure.get_tightbbox().corners()):
        yield "something runs off the page"


def _draw_without_legends(figure):
    """The legends keep their room in the layout, but leave no ink; nor do grid lines."""
    for legend in figure.findobj(Legend):
        legend.draw = lambda renderer: None
    for ax in figure.axes:
        ax.grid(False)
    figure.canvas.draw()


def _covered_data(figure):
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1]
    for legend in figure.findobj(Legend):
        box = legend.get_window_extent()
        left, bottom, right, top = np.maximum(box.extents.round().astype(int), 0)
        if (pixels[bottom:top, left:right] < 250).any():
            yield "a legend covers something"
