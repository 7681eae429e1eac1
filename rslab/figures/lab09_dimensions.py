"""Lab 9: rejection in several dimensions, what it costs, and the contest's target.

The bound between two normals is an exercise, so here it is found by a search along the radius.
"""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import special, stats

from rslab import targets
from rslab.figures._panels import HATCHED, mark_decisions, plot_envelope
from rslab.figures.registry import lecture_figure
from rslab.figures.style import legend_below, new_figure
from rslab.plots import COLOURS


def _banana(x: NDArray, y: NDArray) -> NDArray:
    return np.exp(-(x**2) / 2 - 2 * (y - x**2 / 2) ** 2)


def _ball_share(d: NDArray | int) -> NDArray:
    return np.pi ** (d / 2) / special.gamma(d / 2 + 1) / 2.0**d


def _normal_acceptance(sigma: float, d: NDArray | int) -> NDArray:
    """Both laws have uniform directions, so their ratio is that of the laws of their radii."""
    radius, d = np.geomspace(1e-6, 100, 200), np.asarray(d)[..., np.newaxis]
    log_ratio = stats.chi.logpdf(radius, d) - stats.chi.logpdf(radius, d, scale=sigma)
    return np.exp(-log_ratio.max(axis=-1))


@lecture_figure(
    caption="A joint density, and uniform proposals accepted in proportion to its height."
)
def joint_in_box(*, proposals: int = 3000, seed: int = 0) -> Figure:
    figure, (hill, plane) = new_figure(2, size=(11.5, 5.4), sharex=True, sharey=True)
    x, y = np.meshgrid(np.linspace(-2.5, 2.5, 120), np.linspace(-1.5, 4.5, 120))
    levels = [0, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 1]
    bands = hill.contourf(x, y, _banana(x, y), levels=levels, cmap="Blues")
    figure.colorbar(bands, ax=hill, location="left", label=r"$\tilde p(x, y)$")
    hill.set(xlabel="$x$", ylabel="$y$", title="The target")

    rng = np.random.default_rng(seed)
    x, y = rng.uniform(-2.5, 2.5, proposals), rng.uniform(-1.5, 4.5, proposals)
    kept = rng.random(proposals) <= _banana(x, y)
    dots, crosses = mark_decisions(plane, x, y, kept, size=3)
    dots.set(markersize=6, zorder=3)
    crosses.set_alpha(0.5)
    plane.set(xlabel="$x$", title=f"{kept.sum()} of {proposals:,} accepted")
    legend_below(figure)
    return figure


@lecture_figure(
    caption="As the dimension grows, a uniform point of the cube is almost never in the ball.",
    knobs={"dimensions": "The dimension in each panel."},
)
def ball_in_cube(*, dimensions: tuple[int, ...] = (2, 5, 10), seed: int = 0) -> Figure:
    rng, edges = np.random.default_rng(seed), np.linspace(0, 2.75, 56)
    figure, panels = new_figure(len(dimensions), size=(11.5, 4.4), sharey=True, squeeze=False)
    for ax, d in zip(panels.flat, dimensions, strict=True):
        distance = np.linalg.norm(rng.uniform(-1, 1, (50_000, d)), axis=1)
        heights = np.histogram(distance, edges, density=True)[0]
        inside = edges[:-1] + np.diff(edges) / 2 < 1
        ax.stairs(
            heights * inside, edges, fill=True, color=COLOURS["accepted"], label="in the ball"
        )
        outside = {"color": COLOURS["rejected"], "hatch": "xx", "lw": 1.2}
        ax.stairs(heights * ~inside, edges, label="outside it", **outside)
        ax.axvline(1, color=COLOURS["target"], lw=1.5)
        ax.set(xlabel="distance from the centre", ylabel="density")
        ax.set_title(f"$d$ = {d}: {100 * _ball_share(d):.2g}% inside")
        ax.label_outer()
    legend_below(figure)
    return figure


@lecture_figure(
    caption="Acceptance falls exponentially with dimension for a normal under a wider normal, "
    "and faster still for the ball in the cube."
)
def acceptance_against_dimension() -> Figure:
    figure, ax = new_figure(size=(9.5, 5.4))
    d = np.arange(1, 101)
    for sigma, dashes, colour in (
        (1.05, "-", "accent"),
        (1.2, "--", "accepted"),
        (1.5, "-.", "rejected"),
    ):
        label = rf"normal, $\sigma$ = {sigma}"
        ax.plot(d, _normal_acceptance(sigma, d), dashes, color=COLOURS[colour], label=label)
    ax.plot(d, _ball_share(d), ":", color=COLOURS["target"], label="ball in cube")
    ax.set(xlabel="dimension $d$", ylabel=r"acceptance $\rho$", xlim=(0, 100))
    ax.set(yscale="log", ylim=(1e-12, 2))
    ax.grid(axis="y", alpha=0.4)
    legend_below(figure)
    return figure


@lecture_figure(
    caption="Target and proposal each keep to a thin shell, and the shells part as d grows.",
    knobs={"sigma": "The proposal's standard deviation; the target's is 1."},
)
def normal_shells(*, d: int = 10, sigma: float = 1.2) -> Figure:
    radius = np.linspace(0, sigma * (np.sqrt(d) + 4), 2001)
    p, q = stats.chi.pdf(radius, d), stats.chi.pdf(radius, d, scale=sigma)
    shared = np.minimum(p, q)
    figure, ax = new_figure()
    ax.plot(radius, p, color=COLOURS["target"], label="target")
    ax.plot(radius, q, "--", color=COLOURS["envelope"], label="proposal")
    ax.fill_between(radius, shared, color=COLOURS["samples"], lw=0, label="overlap")
    overlap, rate = np.trapezoid(shared, radius), _normal_acceptance(sigma, d)
    ax.set(xlabel="distance from the origin", ylabel="density", xlim=radius[[0, -1]])
    ax.set_ylim(bottom=0)
    ax.set_title(rf"$d$ = {d}, $\sigma$ = {sigma:g}: overlap {overlap:.1%}, acceptance {rate:.2g}")
    legend_below(figure)
    return figure


@lecture_figure(
    caption="A Metropolis chain reaches a 100-dimensional normal, but slowly and with memory.",
    knobs={"steps": "The length of the chain."},
)
def chain_against_exact(*, d: int = 100, steps: int = 4000, seed: int = 0) -> Figure:
    rng = np.random.default_rng(seed)
    moves = rng.normal(scale=2.4 / np.sqrt(d), size=(steps, d))
    x, chain = np.full(d, 3.0), np.empty((steps, d))
    for step, (move, threshold) in enumerate(zip(moves, rng.exponential(size=steps), strict=True)):
        candidate = x + move
        if (candidate @ candidate - x @ x) / 2 <= threshold:
            x = candidate
        chain[step] = x
    exact = rng.standard_normal((steps, d))

    figure, (far, first) = new_figure(2)
    dots = {"ms": 3, "color": COLOURS["samples"], "label": "exact draws"}
    line = {"lw": 2, "color": COLOURS["target"], "label": "Metropolis chain"}
    far.plot(np.linalg.norm(exact, axis=1), ".", **dots)
    far.plot(np.linalg.norm(chain, axis=1), **line)
    far.set(xlabel="step", ylabel="distance from the origin", title="Wrong at first")
    first.plot(exact[:, 0], ".", **dots)
    first.plot(chain[:, 0], **line)
    first.set(xlabel="step", ylabel="first coordinate", title="Dependent throughout")
    legend_below(figure)
    return figure


@lecture_figure(
    caption="One normal is a wasteful envelope for a target with two peaks.",
    knobs={"mean": "The mean of the normal proposal."},
)
def two_peaks_under_normal(*, mean: float = 0.0, sd: float = 2.5) -> Figure:
    target, normal = targets.two_peaks, stats.norm(mean, sd)
    x = np.linspace(-7, 7, 7001)
    M = 1.0001 * np.max(target(x) / normal.pdf(x))
    figure, ax = new_figure()
    plot_envelope(ax, target, normal, M, -7, 7)
    ax.fill_between(x[::10], target(x[::10]), M * normal.pdf(x[::10]), label="waste", **HATCHED)
    ax.set(ylabel="height", title=f"M = {M:.2f}, acceptance {target.Z / M:.3f}")
    legend_below(figure)
    return figure
