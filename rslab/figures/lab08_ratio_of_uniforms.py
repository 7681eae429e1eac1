"""Lab 8: the ratio-of-uniforms region, its rectangle, and how either can go wrong."""

from collections.abc import Callable
from functools import partial
from itertools import cycle, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from numpy.typing import NDArray
from scipy import stats

from rslab import plots, targets
from rslab.figures._panels import HATCHED, HEADROOM, mark_decisions
from rslab.figures.registry import lecture_figure
from rslab.figures.style import legend_below, new_figure
from rslab.plots import COLOURS
from rslab.sampling import Rectangle, bounding_rectangle, ratio_of_uniforms

SLOPES = np.tan(np.linspace(-1.5707, 1.5707, 8001))  # even in angle, so that outlines are smooth

Density = Callable[[NDArray], NDArray]


def _bell_at(mean: float, sd: float, x: NDArray) -> NDArray:
    return targets.bell((x - mean) / sd)


def _student(df: float, x: NDArray) -> NDArray:
    return (1 + x**2 / df) ** (-(df + 1) / 2)


def _region_boundary(target: Density, slopes: NDArray = SLOPES) -> tuple[NDArray, NDArray]:
    """The boundary of the part of the region that has these slopes, from the origin and back."""
    u = np.sqrt(target(slopes))
    return np.pad(u, 1), np.pad(slopes * u, 1)


def _fill(ax: Axes, u: NDArray, v: NDArray, /, **look: Any) -> None:
    # Axes.fill would go through the vertices one at a time to widen the limits, which is slow.
    ax.add_artist(Polygon(np.column_stack([u, v]), **look))


def _plot_region(ax: Axes, target: Density, *, filled: bool = True) -> None:
    u, v = _region_boundary(target)
    if filled:
        _fill(ax, u, v, color=COLOURS["samples"], lw=0, label="region $C$")
    ax.plot(u, v, color=COLOURS["target"], lw=1.8, zorder=3)
    ax.set(xlabel="$u$", ylabel="$v$")


def _plot_rectangle(ax: Axes, box: Rectangle) -> None:
    u = [0, box.u_max, box.u_max, 0, 0]
    v = [box.v_min, box.v_min, box.v_max, box.v_max, box.v_min]
    ax.plot(u, v, "--", color=COLOURS["envelope"], zorder=4, label="rectangle")


def _plot_region_in_rectangle(ax: Axes, target: Density) -> Rectangle:
    """Plot the region, and return the rectangle that it fills: quicker than a search."""
    _plot_region(ax, target)
    box = Rectangle(ax.dataLim.x1, ax.dataLim.y0, ax.dataLim.y1)
    _plot_rectangle(ax, box)
    return box


def _acceptance(Z: float, box: Rectangle) -> float:
    return Z / 2 / (box.u_max * (box.v_max - box.v_min))


def _sampler_at_work(target: Density, law: Any, reach: float, seed: int) -> tuple[Figure, Axes]:
    """Points in the rectangle, beside a histogram of the accepted slopes."""
    box, shown = bounding_rectangle(target), 900
    run = ratio_of_uniforms(target, 30_000, **box._asdict(), keep_rejected=True, rng=seed)
    u, kept = run.heights[:shown], run.accepted[:shown]
    v = u * run.proposals[:shown]
    figure, (plane, line) = new_figure(2, size=(11.5, 5.4), width_ratios=(2, 3))
    _plot_region(plane, target, filled=False)
    _plot_rectangle(plane, box)
    mark_decisions(plane, u, v, kept, size=4)
    plane.set_title(f"{run.rate:.0%} accepted")
    plots.histogram(run, law, low=-reach, high=reach, ax=line)
    line.set(xlabel="slope $x = v/u$", ylim=(0, HEADROOM * line.dataLim.y1))
    line.set_title("Accepted slopes")
    legend_below(figure, ncols=5)
    return figure, plane


@lecture_figure(caption="The slopes of uniform points in a half disc follow the Cauchy law.")
def half_disc_slopes(*, seed: int = 0) -> Figure:
    figure, plane = _sampler_at_work(partial(_student, 1), stats.cauchy(), 6, seed)
    for slope in (-1, 0.5):
        plane.plot([0, 1.08], [0, 1.08 * slope], color=COLOURS["target"], lw=1.8)
        plane.text(1.1, 1.08 * slope, f"$x = {slope}$", va="center")
    plane.set(xlim=(-0.08, 1.75), xticks=[0, 0.5, 1], aspect="equal")
    return figure


@lecture_figure(
    caption="Each strip under a density becomes a wedge, of half the area, in its region."
)
def strips_and_wedges() -> Figure:
    figure, (line, plane) = new_figure(2, size=(11.5, 5), width_ratios=(3, 2))
    shades = [COLOURS[name] for name in ("accepted", "envelope", "samples")]
    for (low, high), shade, hatch in zip(
        pairwise(range(-3, 4)), cycle(shades), ["", "", "", "//", "//", "//"], strict=False
    ):
        x = np.linspace(low, high, 200)
        look = {"facecolor": shade, "edgecolor": COLOURS["target"], "hatch": hatch, "lw": 1}
        line.fill_between(x, targets.bell(x), **look)
        _fill(plane, *_region_boundary(targets.bell, x), **look)
    x = np.linspace(-4, 4, 801)
    line.plot(x, targets.bell(x), color=COLOURS["target"])
    line.set(xlabel="$x$", ylabel=r"$\tilde p(x)$", ylim=(0, 1.05), title="Strips of width 1")
    _plot_region(plane, targets.bell, filled=False)
    for slope, offset in {
        -2: (-22, -14),
        -1: (30, -9),
        0: (28, 0),
        1: (26, 9),
        2: (-18, 12),
    }.items():
        u = np.sqrt(targets.bell(slope))
        place = {"textcoords": "offset points", "ha": "center", "va": "center"}
        plane.annotate(f"$x = {slope}$", (u, slope * u), offset, **place)
    plane.set(xlim=(-0.05, 1.25), ylim=(-1.08, 1.08), title="Wedges of slope $x = v/u$")
    return figure


@lecture_figure(
    caption="Four targets, each above its ratio-of-uniforms region and least rectangle."
)
def ratio_regions() -> Figure:
    examples = {
        "Normal": targets.bell,
        "Exponential": targets.gamma(1),
        "Two peaks": targets.two_peaks,
        "Wiggly": targets.wiggly,
    }
    figure, panels = new_figure(4, 2, size=(11.5, 7), height_ratios=(1, 2))
    x = np.linspace(-4, 4, 1601)
    for (line, plane), (name, target) in zip(panels.T, examples.items(), strict=True):
        line.plot(x, target(x), color=COLOURS["target"], lw=1.8)
        line.set(xlabel="$x$", ylabel=r"$\tilde p(x)$", title=name)
        box = _plot_region_in_rectangle(plane, target)
        plane.set_title(rf"$\rho$ = {_acceptance(target.Z, box):.2f}")
    figure.align_ylabels()
    legend_below(figure)
    return figure


@lecture_figure(caption="The ratio-of-uniforms sampler on a target with two peaks.")
def ratio_sampler(*, seed: int = 0) -> Figure:
    return _sampler_at_work(targets.two_peaks, targets.two_peaks, 4, seed)[0]


@lecture_figure(
    caption="A rectangle that cuts the region shaves the shoulders off a normal.",
    knobs={"v_max": "Half the height of the rectangle."},
)
def ratio_small_rectangle(*, v_max: float = 0.6, seed: int = 0) -> Figure:
    # SciPy's sampler, because it does not notice the cut, whereas the library's would refuse.
    from scipy.stats.sampling import RatioUniforms

    rng = np.random.default_rng(seed)
    sampler = RatioUniforms(targets.bell, umax=1, vmin=-v_max, vmax=v_max, random_state=rng)
    figure, (plane, line) = new_figure(2, width_ratios=(2, 3))
    u, v = _region_boundary(targets.bell)
    _fill(plane, u, v, label="never proposed", **HATCHED)
    _fill(plane, u, np.clip(v, -v_max, v_max), color=COLOURS["samples"], lw=0)
    _plot_region(plane, targets.bell, filled=False)
    _plot_rectangle(plane, Rectangle(1, -v_max, v_max))
    plots.histogram(sampler.rvs(100_000), targets.bell, bins=70, low=-3.5, high=3.5, ax=line)
    line.set(xlabel="slope $x = v/u$", ylim=(0, HEADROOM * line.dataLim.y1))
    legend_below(figure)
    return figure


@lecture_figure(
    caption="Regions of Student's t: with tails heavier than the Cauchy's, no rectangle fits.",
    knobs={"dfs": "The degrees of freedom in each panel."},
)
def ratio_heavy_tails(*, dfs: tuple[float, ...] = (3, 1, 0.5)) -> Figure:
    figure, panels = new_figure(len(dfs), sharey=True, squeeze=False)
    for ax, df in zip(panels.flat, dfs, strict=True):
        draw = _plot_region_in_rectangle if df >= 1 else _plot_region
        draw(ax, partial(_student, df))
        ax.set(ylim=(-3, 3), title=rf"$\nu$ = {df:g}" + ("" if df >= 1 else ": no rectangle"))
        ax.label_outer()
    legend_below(figure)
    return figure


@lecture_figure(
    caption="Moving a normal away from zero shears its region, and wastes most of the rectangle.",
    knobs={"mean": "The mean on the right.", "sd": "The standard deviation on the right."},
)
def ratio_shifted_normal(*, mean: float = 3.0, sd: float = 1.0) -> Figure:
    figure, panels = new_figure(2)
    for ax, (centre, scale) in zip(panels, ((0, 1), (mean, sd)), strict=True):
        target = partial(_bell_at, centre, scale)
        box = _plot_region_in_rectangle(ax, target)
        rate = _acceptance(scale * targets.bell.Z, box)
        ax.set_title(rf"mean {centre:g}, sd {scale:g}: $\rho$ = {rate:.3f}")
    legend_below(figure)
    return figure
