"""Figures for lab 2: change of variables, related families, and the Box–Muller map."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import stats

from rslab import plots
from rslab.figures.lab01_inversion import multiplicative_stream
from rslab.figures.registry import lecture_figure
from rslab.figures.style import legend_below, new_figure
from rslab.plots import COLOURS

_LINES = (
    {"color": COLOURS["target"], "linestyle": "-"},
    {"color": COLOURS["accepted"], "linestyle": "--"},
    {"color": COLOURS["rejected"], "linestyle": "-."},
    {"color": COLOURS["accent"], "linestyle": ":"},
)


@lecture_figure(
    caption="Strips of equal probability keep their area when a map stretches or squeezes them."
)
def change_of_variables() -> Figure:
    sd, strips = 0.6, 6
    panels = (
        (stats.norm(scale=sd), (-2, 2), "$x$", "$X$ is normal"),
        (stats.lognorm(sd), (0, 4), "$y$", "$Y = e^X$"),
    )
    figure, axes = new_figure(2, sharey=True)
    for ax, (law, view, label, title) in zip(axes, panels, strict=True):
        edges = np.clip(law.ppf(np.linspace(0, 1, strips + 1)), *view)
        for k in range(strips):
            x = np.linspace(edges[k], edges[k + 1], 100)
            ax.fill_between(x, law.pdf(x), color=COLOURS["samples"], alpha=0.3 + 0.6 * (k % 2))
            ax.text(law.ppf((k + 0.55) / strips), 0.04, "ABCDEF"[k], ha="center")
        x = np.linspace(*view, 400)
        ax.plot(x, law.pdf(x), color=COLOURS["target"])
        ax.set(xlim=view, ylim=(0, 0.85), xlabel=label, title=title)
    axes[0].set_ylabel("density")
    return figure


def _densities(laws: dict[str, Any], low: float, high: float, top: float) -> Figure:
    x = np.linspace(low, high, 600)
    figure, ax = new_figure(size=(8.5, 4.4))
    for (label, law), line in zip(laws.items(), _LINES, strict=False):
        ax.plot(x, law.pdf(x), label=label, **line)
    ax.set(xlim=(low, high), ylim=(0, top), xlabel="$x$", ylabel="density")
    legend_below(figure)
    return figure


@lecture_figure(
    caption="A shift moves a density; a stretch widens it and lowers it by the same factor."
)
def location_and_scale() -> Figure:
    laws = {r"$\xi$": stats.norm(), r"$2\xi$": stats.norm(0, 2), r"$5 + 2\xi$": stats.norm(5, 2)}
    return _densities(laws, -6, 11, top=0.42)


@lecture_figure(caption="The sum of k exponentials of rate 1 has the Gamma law with shape k.")
def sums_of_exponentials() -> Figure:
    figure = _densities({f"$k = {k}$": stats.gamma(k) for k in (1, 2, 3, 6)}, 0, 12, top=1.02)
    figure.axes[0].set_title(r"The wait for call number $k$, at rate $\lambda = 1$")
    return figure


@lecture_figure(
    caption="Chi-squared densities: the squared length of k independent standard normals."
)
def sums_of_squares() -> Figure:
    figure = _densities({f"$k = {k}$": stats.chi2(k) for k in (1, 2, 4, 8)}, 0, 16, top=0.6)
    figure.axes[0].set_title("The squared distance from the origin in $k$ dimensions")
    return figure


def _polar(u1: NDArray, u2: NDArray) -> NDArray[np.complex128]:
    """Where the polar map sends a point of the unit square, as a complex number."""
    return stats.rayleigh.ppf(u1) * np.exp(2j * np.pi * u2)


def _scatter_in_plane(ax: Axes, points: NDArray, *, reach: float = 4, size: float = 5) -> None:
    ax.scatter(points.real, points.imag, s=size, color=COLOURS["accepted"], linewidths=0)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    ax.set(xlabel="$x_1$", ylabel="$x_2$")


@lecture_figure(
    caption="Box–Muller sends equal cells of the unit square to equally likely cells of the plane."
)
def box_muller_map(*, seed: int = 0) -> Figure:
    rings, sectors, marked = 5, 8, {(1, 0): "A", (3, 2): "B", (4, 5): "C"}
    u1, u2 = np.random.default_rng(seed).random((2, 1200))
    figure, (square, plane) = new_figure(2, size=(11.5, 5.6))
    square.scatter(u1, u2, s=5, color=COLOURS["accepted"], linewidths=0)
    square.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", title="Two uniforms")
    square.set(xlabel="$u_1$, which sets the radius", ylabel="$u_2$, which sets the angle")
    _scatter_in_plane(plane, _polar(u1, u2), reach=3.2)
    plane.set_title("Two normals")

    side = np.linspace(0, 1, 20)
    across = np.concatenate([side, np.ones_like(side), 1 - side, np.zeros_like(side)])
    up = np.roll(across, len(side))
    for ring, sector in product(range(rings), range(sectors)):
        # The outermost cells are unbounded: end them out of view.
        cell = np.minimum((ring + across) / rings, 1 - 1e-9), (sector + up) / sectors
        image, name = _polar(*cell), marked.get((ring, sector))
        look = {"facecolor": (COLOURS["envelope"], 0.6 if name else 0), "zorder": 0}
        square.fill(*cell, edgecolor=COLOURS["neutral"], **look)
        plane.fill(image.real, image.imag, edgecolor=COLOURS["neutral"], **look)
        if name:
            centre = np.array([(ring + 0.5) / rings, (sector + 0.5) / sectors])
            moved = _polar(*centre)
            for ax, where in ((square, centre), (plane, (moved.real, moved.imag))):
                ax.text(*where, name, ha="center", va="center_baseline", size=18, weight="bold")
    return figure


@lecture_figure(
    caption="Box–Muller with the angle drawn from only part of the circle.",
    knobs={"degrees": "The largest angle that is drawn."},
)
def box_muller_angle(*, degrees: float = 120, seed: int = 0) -> Figure:
    u1, u2 = np.random.default_rng(seed).random((2, 20_000))
    points = _polar(u1, u2 * degrees / 360)
    figure, (plane, first, second) = new_figure(3, size=(11.5, 4.4))
    _scatter_in_plane(plane, points[:2000])
    plane.set_title(f"Angles up to {degrees:g}°")
    for ax, values, label in ((first, points.real, "$x_1$"), (second, points.imag, "$x_2$")):
        plots.histogram(values, stats.norm(), bins=32, low=-4, high=4, ax=ax)
        ax.set(xlabel=label, ylim=(0, 1))
    first.set_title("First coordinate")
    second.set_title("Second coordinate")
    legend_below(figure)
    return figure


@lecture_figure(
    caption="Three faulty Box–Muller samplers, with the circle that should hold 95% of the points."
)
def box_muller_slips(*, seed: int = 0) -> Figure:
    u1, u2, u3 = np.random.default_rng(seed).random((3, 8000))
    right = _polar(u1, u2)
    clouds = {"A": right.real + 1j * _polar(u1, u3).imag, "B": right * abs(right), "C": right / 2}
    circle = _polar(np.array(0.95), np.linspace(0, 1, 200))
    figure, axes = new_figure(3, size=(11.5, 4.3))
    for ax, (name, points) in zip(axes, clouds.items(), strict=True):
        _scatter_in_plane(ax, points, reach=4.5, size=3)
        ax.plot(circle.real, circle.imag, "--", color=COLOURS["target"], linewidth=2)
        ax.set_title(name)
    return figure


@lecture_figure(
    caption="Fed by a congruential generator with a small multiplier, Box–Muller draws a spiral."
)
def box_muller_spiral(*, seed: int = 0) -> Figure:
    n = 4000
    sources = {
        "NumPy's uniforms": np.random.default_rng(seed).random(2 * n),
        "An LCG with $a = 14$, $m = 2^{31} - 1$": multiplicative_stream(14, 2**31 - 1, 2 * n),
    }
    figure, axes = new_figure(2, size=(11.5, 5.2))
    for ax, (title, u) in zip(axes, sources.items(), strict=True):
        _scatter_in_plane(ax, _polar(u[::2], u[1::2]), reach=3.5, size=4)
        ax.set_title(title)
    return figure
