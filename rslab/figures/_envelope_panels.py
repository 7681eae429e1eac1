"""The panels that the figures of labs 4 and 5 are made of."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from rslab import plots
from rslab.plots import COLOURS
from rslab.sampling import rejection

HEADROOM = 1.08


def curves(ax: Axes, target: Any, proposal: Any, M: float, low: float, high: float) -> None:
    """The target under its envelope, with no room kept for a legend."""
    plots.envelope(target, proposal, M, low, high, ax=ax)
    ax.set_ylim(0, HEADROOM * ax.dataLim.y1)


def decision_marks(ax: Axes, size: float) -> tuple[Line2D, Line2D]:
    """Empty sets of dots and crosses, for accepted and for rejected proposals."""
    (dots,) = ax.plot([], [], "o", ms=size, mew=0, color=COLOURS["accepted"], label="accepted")
    (crosses,) = ax.plot([], [], "x", ms=size, color=COLOURS["rejected"], label="rejected")
    return dots, crosses


def scatter_proposals(
    ax: Axes, target: Any, proposal: Any, M: float, proposals: int, seed: int
) -> np.ndarray:
    """Mark a sampler's first proposals at their heights, and return those that it accepted."""
    run = rejection(target, proposal, M, proposals, keep_rejected=True, rng=seed)
    x, y, kept = run.proposals[:proposals], run.heights[:proposals], run.accepted[:proposals]
    dots, crosses = decision_marks(ax, size=3.8)
    dots.set_data(x[kept], y[kept])
    crosses.set_data(x[~kept], y[~kept])
    return x[kept]
