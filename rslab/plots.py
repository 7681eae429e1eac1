"""Pictures of a sampler at work, each drawn on `ax` or on a new figure.

`COLOURS` maps each role in a picture, such as "target" or "accepted", to its colour.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from rslab.sampling import Draws, Envelope
from rslab.sampling._arguments import finite_draws, interval
from rslab.sampling._inversion import quantile_function
from rslab.sampling._laws import (
    DrawableLaw,
    density_method,
    is_discrete,
    is_distribution,
    target_function,
)

__all__ = ["COLOURS", "accept_reject", "envelope", "histogram", "qq", "running_acceptance", "steps"]

#: Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = {
    "target": "#000000",
    "envelope": "#E69F00",
    "accepted": "#0072B2",
    "rejected": "#D55E00",
    "samples": "#56B4E9",
    "accent": "#009E73",
    "neutral": "#777777",
}

_CURVE_POINTS = 2001
_MOST_POINTS = 20_000


def envelope(
    target: Any,
    proposal: Any,
    M: float,
    low: float,
    high: float,
    *,
    log_scale: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Plot the target under M times the proposal's density, and fill in what is uncovered.

    Args:
        target, proposal, M: As for `rejection`, in one dimension.
        low, high: The ends of the view.
        log_scale: Make the vertical axis logarithmic, which shows a failure in the tails.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.

    Example:
        >>> from scipy import stats
        >>> from rslab import plots, targets
        >>> ax = plots.envelope(targets.wiggly, stats.norm(), 11, -4, 4)
    """
    x = _curve_points(low, high, integers=is_discrete(proposal))
    p, cover = target_function(target)(x), M * DrawableLaw(proposal).density()(x)
    ax = _axes(ax, "$x$", "density")
    ax.plot(x, p, color=COLOURS["target"], label="target", zorder=3)
    ax.plot(x, cover, color=COLOURS["envelope"], linestyle="--", label="envelope $Mq$", zorder=3)
    exposed = p > cover * (1 + 1e-9)
    if exposed.any():
        ax.fill_between(
            x, cover, p, where=exposed.tolist(), color=COLOURS["rejected"], label="uncovered"
        )
    return _finish_curves(ax, low, high, log_scale)


def steps(
    envelope: Envelope,
    low: float | None = None,
    high: float | None = None,
    *,
    log_scale: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Plot an `Envelope`'s target between its steps and squeeze, all over the steps' area.

    Args:
        envelope: The `Envelope`. Its steps are so fine that they show only in a close view.
        low, high: The ends of the view; by default, those of the bulk.
        log_scale: Make the vertical axis logarithmic.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.

    Example:
        >>> from rslab import Envelope, plots, targets
        >>> ax = plots.steps(Envelope(targets.bell), 1.0, 1.1)
    """
    low, high = _view(envelope.rvs(20_000, random_state=0), low, high)
    x, edges = _curve_points(low, high, integers=False), envelope.edges
    shown = (edges[1:] > low) & (edges[:-1] < high)
    if not shown.any():
        raise ValueError(f"the steps lie in [{edges[0]:g}, {edges[-1]:g}], outside the view")
    corners = np.append(edges[:-1][shown], edges[1:][shown][-1]).clip(low, high)

    def scaled(values: NDArray) -> NDArray:
        with np.errstate(over="ignore"):
            return np.exp(values - envelope.M) if envelope.log else values / envelope.M

    start, end = envelope.support()
    x = x[(start <= x) & (x <= end)][1:-1]  # a pole is most often at an end
    p = scaled(target_function(envelope.target, log=envelope.log)(x))
    # Towards a pole the steps rise for ever, and would flatten all the rest.
    ceiling = 1.5 * np.max(p[np.isfinite(p)], initial=0) or np.inf
    above, below = (scaled(y[shown]).clip(0, ceiling) for y in (envelope.heights, envelope.squeeze))
    ax = _axes(ax, "$x$", "density")
    ax.plot(x, p, color=COLOURS["target"], linewidth=1, label="target", zorder=3)
    ax.stairs(above, corners, baseline=None, color=COLOURS["envelope"], lw=2, label="envelope")
    below = np.where(below > 0, below, np.nan) if log_scale else below
    style: dict[str, Any] = {"baseline": None} if log_scale else {"fill": True, "alpha": 0.6}
    ax.stairs(below, corners, color=COLOURS["samples"], label="squeeze", **style)
    return _finish_curves(ax, low, high, log_scale)


def accept_reject(draws: Draws, *, ax: Axes | None = None) -> Axes:
    """Plot each proposal at its test height: a dot if accepted, a cross if not.

    Args:
        draws: From a sampler run with ``keep_rejected=True``. Only the first 20,000 proposals are
            shown, and those in two dimensions are shown in their plane.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.

    Example:
        >>> from scipy import stats
        >>> from rslab import plots, rejection, targets
        >>> draws = rejection(targets.wiggly, stats.norm(), 11, 500, keep_rejected=True, rng=1)
        >>> ax = plots.accept_reject(draws)
    """
    x, accepted = draws.proposals[:_MOST_POINTS], draws.accepted[:_MOST_POINTS]
    if x.shape[1:] == (2,):
        (x, y), labels = x.T, ("$x_1$", "$x_2$")
    elif x.ndim == 1:
        y, labels = draws.heights[:_MOST_POINTS], ("$x$", "height")
    else:
        raise ValueError(f"points of shape {x.shape[1:]} cannot be drawn in a plane")
    ax = _axes(ax, *labels)
    size = float(np.clip(20_000 / max(len(x), 1), 4, 24))
    for name, chosen, marker in (("accepted", accepted, "o"), ("rejected", ~accepted, "x")):
        ax.scatter(
            x[chosen],
            y[chosen],
            s=size,
            color=COLOURS[name],
            marker=marker,
            linewidths=0.8 * (marker == "x"),
            label=name,
            rasterized=True,
        )
    return _with_legend(ax, from_zero=draws.proposals.ndim == 1 and bool((y >= 0).all()))


def histogram(
    samples: ArrayLike | Draws,
    target: Any = None,
    *,
    bins: int = 60,
    low: float | None = None,
    high: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot a histogram on the density scale, with the target's density over it.

    Args:
        samples: The draws. Those out of view still count in the total, so that the bars stay
            comparable with the curve.
        target: A distribution or course target, drawn normalised, or a function, drawn as it is.
        bins: The number of bins. Integer draws get bins of whole width, so perhaps fewer.
        low, high: The ends of the view; by default it leaves out far outliers.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.

    Example:
        >>> from rslab import plots, sample, targets
        >>> ax = plots.histogram(sample(targets.wiggly, 10_000, rng=1), targets.wiggly)
    """
    x = finite_draws("samples", samples)
    low, high = _view(x, low, high)
    integers = bool((x == np.rint(x)).all())
    if integers:
        width = np.ceil((high - low + 1) / bins)
        edges = np.arange(np.ceil(low) - 0.5, high + width, width)
    else:
        edges = np.linspace(low, high, bins + 1)
    heights = np.histogram(x, edges)[0] / (len(x) * np.diff(edges))
    ax = _axes(ax, "$x$", "density")
    ax.stairs(heights, edges, fill=True, color=COLOURS["samples"], label="draws")
    if target is not None:
        masses = integers and (is_discrete(target) or not is_distribution(target))
        grid = _curve_points(low, high, integers=masses)
        density = target_function(density_method(target) if is_distribution(target) else target)
        ax.plot(
            grid, density(grid), "o" if masses else "-", color=COLOURS["target"], label="target"
        )
    ax.set_xlim(edges[0], edges[-1])
    return _with_legend(ax, from_zero=True)


def qq(samples: ArrayLike | Draws, law: Any, *, ax: Axes | None = None) -> Axes:
    """Plot sorted draws against the exact quantiles.

    Args:
        samples: The draws. Of many, the 100 at each end are all shown and the rest are thinned.
        law: An object with ``ppf``, ``icdf`` or ``cdf``.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.

    Example:
        >>> from rslab import plots, sample, targets
        >>> ax = plots.qq(sample(targets.wiggly, 1000, rng=1), targets.wiggly)
    """
    x, quantile = np.sort(finite_draws("samples", samples)), quantile_function(law)
    if quantile is None:
        raise TypeError(f"law must be a distribution with ppf, icdf or cdf, not {law!r}")
    ranks = np.arange(len(x))
    ranks = np.unique(np.concatenate([ranks[:100], ranks[:: 1 + len(x) // 1000], ranks[-100:]]))
    exact = quantile((ranks + 0.5) / len(x))
    ax = _axes(ax, "exact quantile", "sample quantile")
    ax.plot(exact[[0, -1]], exact[[0, -1]], color=COLOURS["target"], linewidth=1)
    ax.plot(exact, x[ranks], ".", color=COLOURS["accepted"], rasterized=True)
    return ax


def running_acceptance(
    accepted: ArrayLike | Draws, M: float, *, Z: float = 1.0, ax: Axes | None = None
) -> Axes:
    """Plot the share accepted so far against Z/M, with a band of two standard errors.

    Args:
        accepted: A true or false for each proposal, or draws from ``keep_rejected=True``.
        M: The bound that the sampler used.
        Z: The target's integral.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.

    Example:
        >>> from rslab import plots
        >>> ax = plots.running_acceptance([True, False, True, True], M=1.5)
    """
    outcomes = finite_draws(
        "accepted", accepted.accepted if isinstance(accepted, Draws) else accepted
    )
    if not np.isin(outcomes, (0, 1)).all():
        raise ValueError("accepted must hold a true or false for each proposal")
    if not 0 < Z <= M * (1 + 1e-9):
        raise ValueError(f"Z/M is a probability, but Z is {Z:g} and M is {M:g}")
    rate = min(Z / M, 1.0)
    seen = np.unique(np.geomspace(1, len(outcomes), _CURVE_POINTS).round().astype(int))
    band = 2 * np.sqrt(rate * (1 - rate) / seen)
    ax = _axes(ax, "proposals", "share accepted")
    lower, upper = np.clip([rate - band, rate + band], 0, 1)
    ax.fill_between(seen, lower, upper, color=COLOURS["neutral"], alpha=0.2, linewidth=0)
    ax.plot(seen, outcomes.cumsum()[seen - 1] / seen, color=COLOURS["accepted"], label="observed")
    ax.axhline(rate, color=COLOURS["target"], linestyle="--", label="$1/M$" if Z == 1 else "$Z/M$")
    ax.set_xscale("log")
    _with_legend(ax, from_zero=True)
    ax.set_yticks([tick for tick in ax.get_yticks() if tick <= min(1.001, ax.get_ylim()[1])])
    return ax


def _axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # only now, since importing it chooses a backend

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set_xlabel(ax.get_xlabel() or xlabel)
    ax.set_ylabel(ax.get_ylabel() or ylabel)
    return ax


def _finish_curves(ax: Axes, low: float, high: float, log_scale: bool) -> Axes:
    ax.set_xlim(low, high)
    if log_scale:
        ax.set_yscale("log", nonpositive="mask")
    return _with_legend(ax, from_zero=not log_scale)


def _with_legend(ax: Axes, *, from_zero: bool) -> Axes:
    """Put the legend in a strip left clear above everything on the axes."""
    entries = len(ax.get_legend_handles_labels()[1])
    columns = 2 if entries == 4 else min(entries, 3)
    strip = 0.06 + 0.12 * -(-entries // columns)
    if ax.get_yscale() == "log":
        bottom, top = ax.dataLim.minposy, ax.dataLim.y1
        ax.set_ylim(bottom, top * (top / bottom) ** min(strip / (1 - strip), 1))
    else:
        bottom = 0.0 if from_zero else ax.dataLim.y0 - 0.03 * ax.dataLim.height
        top = ax.dataLim.y1
        if top > bottom:
            ax.set_ylim(bottom, bottom + (top - bottom) / (1 - strip))
    ax.legend(loc="upper center", ncols=columns, frameon=False, columnspacing=1, handlelength=1.4)
    return ax


def _curve_points(low: float, high: float, *, integers: bool) -> NDArray:
    low, high = interval(low, high)
    if np.isinf(high - low):
        raise ValueError("a plot needs a finite low and high")
    x = np.linspace(low, high, _CURVE_POINTS)
    return np.unique(np.rint(x).astype(int)) if integers else x


def _view(x: NDArray, low: float | None, high: float | None) -> tuple[float, float]:
    """Return `low` and `high`. By default they span the draws, but for their far outliers."""
    first, last = np.quantile(x, [0.05, 0.95])
    if first == last:
        first, last = x.min() - 0.5, x.max() + 0.5
    else:
        first, last = max(x.min(), 2 * first - last), min(x.max(), 2 * last - first)
    return interval(first if low is None else low, last if high is None else high)
