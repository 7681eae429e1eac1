"""Lab 7: numerical bounds, tails, posteriors and the regions that summarise them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import ndimage, optimize, stats

from rslab import plots, targets
from rslab.figures._panels import mark_decisions, plot_envelope
from rslab.figures.registry import lecture_figure
from rslab.figures.style import legend_below, new_figure
from rslab.plots import COLOURS
from rslab.sampling import equal_tailed_interval, highest_density_region, rejection

WINDOW = 8  # how far from zero the careless search for M looks
LAPLACE = stats.laplace(scale=2)

Pieces = Sequence[tuple[float, float]]


@lecture_figure(
    caption="A local optimiser stops on whichever peak of the ratio it starts from.",
    knobs={"starts": "The points from which the optimiser starts."},
)
def local_maxima(*, starts: tuple[float, ...] = (-1.95, -0.9, 0.15, 1.45)) -> Figure:
    def ratio(x: Any) -> Any:
        return targets.wiggly(x) / targets.normal(x)

    figure, ax = new_figure(size=(10, 4.8))
    x = np.linspace(-2.5, 2.5, 5001)
    ax.plot(x, ratio(x), color=COLOURS["target"], lw=1.8)
    least = ratio(x).max()
    ax.axhline(least, ls="--", color=COLOURS["envelope"], label=f"least $M$ = {least:.2f}")
    for start in starts:
        small_first_step = {"initial_simplex": [[start], [start + 0.01]]}
        (end,) = optimize.minimize(
            lambda point: -ratio(point[0]), [start], method="Nelder-Mead", options=small_first_step
        ).x
        climb = np.linspace(start, end)
        ax.plot(climb, ratio(climb), color=COLOURS["samples"], lw=5)
        ax.plot(start, ratio(start), "o", ms=10, color=COLOURS["accepted"], label="start")
        ax.plot(end, ratio(end), "^", ms=12, color=COLOURS["rejected"], label="reported maximum")
        ax.text(end, ratio(end) + 0.45, f"{ratio(end):.2f}", ha="center")
    ax.set(xlabel="$x$", ylabel=r"ratio $\tilde p\,/\,q$", xlim=x[[0, -1]], ylim=(0, 12.5))
    legend_below(figure)
    return figure


def _bound_in_window(proposal: Any) -> float:
    x = np.linspace(-WINDOW, WINDOW, 16_001)
    return 1.0001 * np.max(targets.laplace_sine(x) / proposal.pdf(x))


def _near_panel(ax: Axes, proposal: Any, M: float) -> None:
    plot_envelope(ax, targets.laplace_sine, proposal, M, -WINDOW, WINDOW)
    ax.set(ylabel="height", ylim=(0, 0.27))


def _tail_panel(ax: Axes, proposal: Any, M: float, reach: float) -> None:
    plots.envelope(targets.laplace_sine, proposal, M, 0, reach, log_scale=True, ax=ax)
    ax.lines[0].set_linewidth(1.3)
    ax.set(ylabel="height, log scale", ylim=(LAPLACE.pdf(reach) / 3000, 1))


@lecture_figure(
    caption="Both proposals seem to cover the Laplace–sine target; a log scale shows that the "
    "normal fails in the tails."
)
def laplace_sine_proposals(*, sd: float = 3.0) -> Figure:
    normal = stats.norm(0, sd)
    figure, panels = new_figure(2, 2, size=(11.5, 7.2), sharey="row")
    choices = (
        (f"Normal, sd {sd:g}", normal, _bound_in_window(normal)),
        ("Laplace, scale 2", LAPLACE, 1),
    )
    for (near, far), (name, proposal, M) in zip(panels.T, choices, strict=True):
        _near_panel(near, proposal, M)
        _tail_panel(far, proposal, M, reach=22)
        near.set_title(f"{name}: M = {M:.3g}")
    for ax in panels[:, 1]:
        ax.set_ylabel("")
    legend_below(figure)
    return figure


@lecture_figure(
    caption="A wider normal moves the failure of the envelope further out, but never removes it."
)
def normal_tail_failure(*, sd: float = 3.0) -> Figure:
    normal = stats.norm(0, sd)
    M = _bound_in_window(normal)
    x = np.linspace(WINDOW, WINDOW + 2 * sd**2, 20_001)
    failure = x[np.argmax(targets.laplace_sine(x) > M * normal.pdf(x))]
    figure, (near, far) = new_figure(2, width_ratios=(2, 3))
    _near_panel(near, normal, M)
    near.set_title(f"M = {M:.2f}, acceptance {targets.laplace_sine.Z / M:.2f}")
    _tail_panel(far, normal, M, reach=70)
    far.axvline(failure, color=COLOURS["accepted"], ls=":", label="first failure")
    far.set_title(f"The envelope first fails at $x$ = {failure:.1f}")
    legend_below(figure)
    return figure


@lecture_figure(
    caption="Draws from the prior, thinned by the likelihood, are draws from the posterior.",
    knobs={"measurements": "The number of observations.", "mean": "Their average."},
)
def prior_as_proposal(*, measurements: int = 4, mean: float = 1.0, seed: int = 0) -> Figure:
    def chance(theta: NDArray) -> NDArray:
        return np.exp(-measurements * (theta - mean) ** 2 / 2)

    rng, grid = np.random.default_rng(seed), np.linspace(-3.5, 5.5, 1801)
    theta, u = rng.standard_normal(1500), rng.random(1500)
    kept = u <= chance(theta)
    product = targets.normal(grid) * chance(grid)
    rate = np.trapezoid(product, grid)

    figure, (left, right) = new_figure(2, sharex=True)
    mark_decisions(left, theta, u, kept, size=3.8)
    left.plot(grid, chance(grid), "-.", color=COLOURS["target"], label=r"$L\,/\,L_{\max}$")
    left.set(xlabel=r"$\theta$, drawn from the prior", ylabel="uniform $u$", ylim=(0, 1.03))
    left.set_title(f"{kept.sum()} of {kept.size:,} accepted")
    right.plot(grid, targets.normal(grid), "--", color=COLOURS["envelope"], label="prior")
    right.plot(grid, product / rate, color=COLOURS["accepted"], label="posterior")
    right.set(xlabel=r"$\theta$", ylabel="density", xlim=grid[[0, -1]])
    right.set_ylim(bottom=0)
    right.set_title(rf"Acceptance probability $\rho$ = {rate:#.2g}")
    legend_below(figure, ncols=5)
    return figure


def _shade(ax: Axes, density: Callable[[NDArray], Any], pieces: Pieces) -> float:
    """Fill the pieces in under a density, beside the true one, and return their total length."""
    for low, high in pieces:
        x = np.linspace(low, high, 400)
        ax.fill_between(x, density(x), color=COLOURS["samples"], lw=0, label="reported set")
    x = np.linspace(-6, 6, 2401)
    ax.plot(x, targets.laplace_sine.pdf(x), color=COLOURS["target"], lw=1.8, label="true density")
    ax.set(xlim=(-6, 6), ylim=(0, 0.3), xlabel="$x$", ylabel="density")
    ax.label_outer()
    return sum(high - low for low, high in pieces)


@lecture_figure(
    caption="Two sets of equal probability: the equal-tailed interval, and the shorter "
    "highest-density region in several pieces."
)
def credible_regions(*, mass: float = 0.6) -> Figure:
    law = targets.laplace_sine
    figure, (left, right) = new_figure(2, sharey=True)
    length = _shade(left, law.pdf, [equal_tailed_interval(law, mass)])
    left.set_title(f"Equal tails, {mass:.0%}: length {length:.2f}")
    region = highest_density_region(law.pdf, mass, -50, 50)
    length = _shade(right, law.pdf, region.intervals)
    right.axhline(region.level, ls="--", color=COLOURS["rejected"], label="level $c$")
    right.set_title(f"Highest density, {mass:.0%}: length {length:.2f}")
    legend_below(figure)
    return figure


def _kernel_estimate(draws: NDArray, points: int) -> tuple[NDArray, NDArray]:
    """A grid and the smoothed density on it, with R's default bandwidth and range."""
    bandwidth = 0.9 * min(draws.std(), stats.iqr(draws) / 1.34) * draws.size**-0.2
    reach = draws.min() - 3 * bandwidth, draws.max() + 3 * bandwidth
    heights, edges = np.histogram(draws, bins=16_384, range=reach, density=True)
    step = edges[1] - edges[0]
    smooth = ndimage.gaussian_filter1d(heights, bandwidth / step, mode="constant")
    grid = np.linspace(*reach, points)
    return grid, np.interp(grid, edges[:-1] + step / 2, smooth)


def _region_on_grid(grid: NDArray, density: NDArray, mass: float) -> Pieces:
    """Each piece from its first grid point to its last, as tabulating software reports it."""
    borders = (grid[1:] + grid[:-1]) / 2

    def cells(x: NDArray) -> NDArray:
        return density[np.searchsorted(borders, x)]

    level = highest_density_region(cells, mass, grid[0], grid[-1]).level
    runs = ndimage.find_objects(ndimage.label(density >= level)[0])
    return [(grid[run][0], grid[run][-1]) for run in runs]


@lecture_figure(
    caption="Highest-density regions from kernel estimates: smoothing lengthens them, and a "
    "coarse grid shortens them."
)
def smoothed_regions(*, mass: float = 0.6, seed: int = 0) -> Figure:
    law = targets.laplace_sine
    draws = rejection(law, LAPLACE, 1, 630_000, rng=seed).samples
    figure, panels = new_figure(3, sharey=True)
    settings = (5000, 512), (draws.size, 512), (draws.size, 8192)
    for ax, (n, points) in zip(panels, settings, strict=True):
        grid, density = _kernel_estimate(draws[:n], points)
        pieces = _region_on_grid(grid, density, mass)
        length = _shade(ax, partial(np.interp, xp=grid, fp=density), pieces)
        ax.plot(grid, density, "--", color=COLOURS["rejected"], lw=2, label="kernel estimate")
        held = np.diff(law.cdf(np.array(pieces))).sum()
        ax.set_xlim(-3.3, 3.3)
        ax.set_title(f"{n:,} draws, {points:,} points\nlength {length:.2f}, holds {held:.0%}")
    legend_below(figure)
    return figure
