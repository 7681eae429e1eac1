"""The parts that several labs' figures share: envelopes, and accepted and rejected points."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from rslab import plots
from rslab.plots import COLOURS
from rslab.sampling import rejection

HEADROOM = 1.08  # the top of a panel, over its highest point
#: The style of an area that is rejected, wasted or missed.
HATCHED: dict[str, Any] = {
    "facecolor": "none",
    "edgecolor": COLOURS["rejected"],
    "hatch": "xx",
    "lw": 0,
}


def plot_envelope(ax: Axes, target: Any, proposal: Any, M: float, low: float, high: float) -> None:
    """Plot the target under its envelope, with no room kept for a legend."""
    plots.envelope(target, proposal, M, low, high, ax=ax)
    ax.set_ylim(0, HEADROOM * ax.dataLim.y1)


def mark_decisions(
    ax: Axes, x: NDArray, y: NDArray, kept: NDArray, *, size: float
) -> tuple[Line2D, Line2D]:
    """Mark the points that were kept with dots and the rest with crosses; return the two sets."""
    (dots,) = ax.plot([], [], "o", ms=size, mew=0, color=COLOURS["accepted"], label="accepted")
    (crosses,) = ax.plot([], [], "x", ms=size, color=COLOURS["rejected"], label="rejected")
    # Given afterwards, so that outlying points do not widen the view.
    dots.set_data(x[kept], y[kept])
    crosses.set_data(x[~kept], y[~kept])
    return dots, crosses


def scatter_proposals(
    ax: Axes, target: Any, proposal: Any, M: float, proposals: int, seed: int
) -> NDArray:
    """Mark a sampler's first proposals at their heights, and return those that it accepted."""
    run = rejection(target, proposal, M, proposals, keep_rejected=True, rng=seed)
    x, y, kept = run.proposals[:proposals], run.heights[:proposals], run.accepted[:proposals]
    mark_decisions(ax, x, y, kept, size=3.8)
    return x[kept]
