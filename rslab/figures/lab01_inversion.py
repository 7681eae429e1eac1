"""Figures for lab 1: congruential generators, and inversion read off the CDF."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d import Axes3D
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from rslab import plots
from rslab.figures.registry import lecture_figure
from rslab.figures.style import legend_below, new_figure
from rslab.plots import COLOURS

RANDU_MULTIPLIER, RANDU_MODULUS = 65539, 2**31
# From this elevation and azimuth, in degrees, the line of sight lies in RANDU's planes.
CUBE_ELEVATION, EDGE_ON = 18, 58


def multiplicative_stream(a: int, m: int, n: int) -> NDArray[np.float64]:
    """The first n outputs of the congruential generator with seed 1 and no increment."""
    return np.array([pow(a, k, m) for k in range(1, n + 1)]) / m


@lecture_figure(
    caption="Successive outputs of two generators with the same period and the same histogram."
)
def lcg_pairs() -> Figure:
    m = 1021
    figure, axes = new_figure(2)
    for ax, a in zip(axes, (10, 329), strict=True):
        u = multiplicative_stream(a, m, m)
        ax.scatter(u[:-1], u[1:], s=9, color=COLOURS["accepted"], linewidths=0)
        ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", xlabel="$u_k$", ylabel="$u_{k+1}$")
        ax.set_title(f"$a = {a}$, $c = 0$, $m = {m}$")
    return figure


def _randu_triples(ax: Axes3D, angle: float) -> None:
    u = multiplicative_stream(RANDU_MULTIPLIER, RANDU_MODULUS, 5000)
    ax.plot(*sliding_window_view(u, 3).T, ".", markersize=2.5, color=COLOURS["accepted"])
    ax.set_proj_type("ortho")  # in perspective, only one plane at a time would be edge on
    ax.view_init(elev=CUBE_ELEVATION, azim=angle)
    ax.set_box_aspect((1, 1, 1), zoom=0.92)
    ax.set(xlabel="$u_k$", ylabel="$u_{k+1}$", zlabel="$u_{k+2}$")
    ax.set(xlim=(0, 1), ylim=(0, 1), zlim=(0, 1))
    ax.set(xticks=[0.25, 0.75], yticks=[0.25, 0.75], zticks=[0.25, 0.75])
    ax.grid(visible=False)
    ax.set_title(f"RANDU, seen from {angle:g}°")


@lecture_figure(
    caption="From most angles RANDU's triples fill the cube.",
    knobs={"angle": "The azimuth from which the cube is seen, in degrees."},
)
def randu_cube(*, angle: float = 20) -> Figure:
    figure, ax = new_figure(size=(7, 6), subplot_kw={"projection": "3d"})
    _randu_triples(ax, angle)
    return figure


@lecture_figure(caption="The same triples from RANDU, from two angles: they lie on 15 planes.")
def randu_planes() -> Figure:
    figure, axes = new_figure(2, size=(11.5, 5.8), subplot_kw={"projection": "3d"})
    for ax, angle in zip(axes, (20, EDGE_ON), strict=True):
        _randu_triples(ax, angle)
    return figure


@lecture_figure(
    caption="Draws from a continuous law become uniform when passed through their own CDF."
)
def probability_integral_transform(*, seed: int = 0) -> Figure:
    law = stats.gamma(3)
    draws = law.rvs(20_000, random_state=np.random.default_rng(seed))
    x = np.linspace(0, 10, 300)
    figure, (before, cdf, after) = new_figure(3, size=(11.5, 4.4))
    plots.histogram(draws, law, bins=30, low=0, high=10, ax=before)
    before.set_title("Draws of $X$")
    cdf.plot(x, law.cdf(x), color=COLOURS["target"])
    steps = np.arange(1, 8)
    _read_off(cdf, law.cdf(steps), steps, left=0)
    cdf.set(xlim=(0, 10), ylim=(0, 1.03), xlabel="$x$", ylabel="$F(x)$", title="Their CDF")
    plots.histogram(law.cdf(draws), np.ones_like, bins=20, low=0, high=1, ax=after)
    after.set(xlabel="$u$", title="Draws of $F(X)$")
    legend_below(figure)
    return figure


def _read_off(ax: Axes, u: ArrayLike, x: ArrayLike, *, left: float) -> None:
    """Join each height u on the vertical axis to its x on the horizontal one."""
    ax.hlines(u, left, x, color=COLOURS["accepted"], linewidth=1.2)
    ax.vlines(x, 0, u, color=COLOURS["accepted"], linewidth=1.2)


def _inversion_arrows(ax: Axes, u: float, x: float, *, left: float) -> None:
    """Arrows from height u across to the graph, and down to x."""
    arrow = {"arrowstyle": "-|>", "color": COLOURS["rejected"], "linewidth": 2, "shrinkA": 0}
    ax.annotate("", (x, u), (left, u), arrowprops=arrow)
    ax.annotate("", (x, 0), (x, u), arrowprops=arrow)
    ax.annotate(f"$u = {u:g}$", (left, u), (6, 6), textcoords="offset points")


def _mark_jumps(ax: Axes, x: ArrayLike, *, missed: ArrayLike, taken: ArrayLike) -> None:
    """Mark jumps with a filled dot at the value taken and a hollow one at the value missed."""
    ink = COLOURS["target"]
    ax.vlines(x, missed, taken, color=ink, linestyle=":", linewidth=1.5)
    ax.plot(x, missed, "o", color=ink, markerfacecolor="white", markersize=8, clip_on=False)
    ax.plot(x, taken, "o", color=ink, markersize=8)


@lecture_figure(caption="A CDF with a jump and a flat piece, and its generalised inverse.")
def generalised_inverse() -> Figure:
    ink = COLOURS["target"]
    figure, (cdf, inverse) = new_figure(2)
    cdf.plot([0, 1], [0, 0.2], [1, 2, 3, 4, 4.5], [0.5, 0.7, 0.7, 1, 1], color=ink)
    _mark_jumps(cdf, 1, missed=0.2, taken=0.5)
    _inversion_arrows(cdf, 0.35, 1, left=0)
    _inversion_arrows(cdf, 0.7, 2, left=0)
    cdf.set(xlim=(0, 4.5), ylim=(0, 1.05), xlabel="$x$", ylabel="$F(x)$", title="A CDF")
    inverse.plot([0, 0.2, 0.5, 0.7], [0, 1, 1, 2], [0.7, 1], [3, 4], color=ink)
    _mark_jumps(inverse, 0.7, missed=3, taken=2)
    inverse.set(xlim=(0, 1), ylim=(0, 4.2), xlabel="$u$", ylabel="$F^{-}(u)$")
    inverse.set_title("Its generalised inverse")
    return figure


@lecture_figure(
    caption="Inversion for counts 530, 403 and 304: a uniform height picks a step of the CDF.",
    knobs={"u": "The uniform number that is inverted."},
)
def inversion_discrete(*, u: float = 0.6) -> Figure:
    counts = np.array([530, 403, 304])
    k = np.arange(len(counts))
    law = stats.rv_discrete(values=(k, counts / counts.sum()))
    levels = law.cdf(np.arange(-1, len(counts)))
    figure, (mass, cdf) = new_figure(2, width_ratios=(2, 3))
    bars = mass.bar(k, law.pmf(k), width=0.6, color=COLOURS["samples"])
    mass.bar_label(bars, fmt="%.3f", padding=3)
    mass.set(xticks=k, ylim=(0, 0.5), xlabel="category $k$", ylabel="probability")
    cdf.hlines(levels, [-1, *k], [*k, 3], color=COLOURS["target"])
    _mark_jumps(cdf, k, missed=levels[:-1], taken=levels[1:])
    _inversion_arrows(cdf, u, law.ppf(u), left=-1)
    cdf.set_yticks(levels, [f"{level:.3g}" for level in levels])
    cdf.set(xticks=k, xlim=(-1, 3), ylim=(0, 1.05), xlabel="$x$", ylabel="$F(x)$")
    return figure


@lecture_figure(
    caption="Evenly spaced heights, read off the CDF, crowd together where the density is high."
)
def inversion_continuous() -> Figure:
    law, x = stats.logistic(), np.linspace(-6, 6, 400)
    u = np.arange(1, 20) / 20
    points = law.ppf(u)
    figure, (cdf, density) = new_figure(1, 2, size=(8.5, 6.2), sharex=True, height_ratios=(2, 1))
    _read_off(cdf, u, points, left=x[0])
    cdf.plot(x, law.cdf(x), color=COLOURS["target"])
    cdf.set(xlim=(x[0], x[-1]), ylim=(0, 1.03), ylabel="$u = F(x)$")
    density.vlines(points, 0, law.pdf(points), color=COLOURS["accepted"], linewidth=1.2)
    density.plot(x, law.pdf(x), color=COLOURS["target"])
    density.set(ylim=(0, 0.27), xlabel="$x = F^{-}(u)$", ylabel="$p(x)$")
    return figure


@lecture_figure(
    caption="A uniform with finitely many bits cuts off the tail of a normal drawn by inversion.",
    knobs={"bits": "The number of bits in each uniform number."},
)
def inversion_tail(*, bits: int = 10) -> Figure:
    x = np.linspace(0, 6.5, 2000)
    exact = stats.norm.sf(x)
    delivered = np.floor(exact * 2.0**bits) / 2.0**bits
    figure, ax = new_figure()
    ax.fill_between(x, delivered, color=COLOURS["samples"], label=f"inversion with {bits} bits")
    ax.plot(x, exact, color=COLOURS["target"], label="standard normal")
    ax.set(xlim=(0, 6.5), yscale="log", ylim=(1e-11, 1))
    ax.set(xlabel="$x$", ylabel="chance of exceeding $x$")
    ax.set_title(f"The largest possible draw is {stats.norm.isf(2.0**-bits):.2f}")
    legend_below(figure)
    return figure
