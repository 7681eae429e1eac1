"""Lab 10: squeezes, steps, the ziggurat, and hulls that learn.

Students can read this file, so it simulates what adaptive rejection evaluates, not the sampler.
"""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import optimize, stats

from rslab import targets
from rslab.figures._panels import HATCHED, mark_decisions
from rslab.figures.registry import lecture_figure
from rslab.figures.style import legend_below, new_figure
from rslab.hull import Hull
from rslab.plots import COLOURS

START = (-1.0, 2.0)
_DENSITY, _LOGARITHM = r"$\tilde p(x)$", r"$h(x) = \log\tilde p(x)$"


def _plot_bounds(
    ax: Axes, x: NDArray, squeeze: NDArray, target: NDArray, envelope: NDArray
) -> None:
    ax.fill_between(x, squeeze, color=COLOURS["samples"], alpha=0.5, lw=0, label="squeeze")
    ax.fill_between(x, squeeze, envelope, color=COLOURS["envelope"], alpha=0.25, lw=0)
    ax.plot(x, envelope, color=COLOURS["envelope"], lw=2, label="envelope")
    ax.plot(x, target, color=COLOURS["target"], lw=1.5, label="target", zorder=3)
    ax.set(xlabel="$x$", ylabel=_DENSITY, xlim=(x[0], x[-1]), ylim=(0, 1.06 * envelope.max()))


def _mark_evaluated(ax: Axes, x: NDArray, y: NDArray) -> None:
    ax.plot(x, y, "o", ms=6, color=COLOURS["target"], zorder=4, label="evaluated")


def _hull_panels(
    h: Callable[[NDArray], NDArray], hull: Hull, points: NDArray, x: NDArray
) -> tuple[Figure, Axes, Axes]:
    """A hull on the log scale, beside its exponential."""
    figure, (logs, line) = new_figure(2)
    _plot_bounds(line, x, np.exp(hull.lower(x)), np.exp(h(x)), np.exp(hull.upper(x)))
    _mark_evaluated(line, points, np.exp(h(points)))
    logs.plot(x, h(x), color=COLOURS["target"], lw=1.5, zorder=3)
    logs.plot(x, hull.upper(x), color=COLOURS["envelope"], lw=2)
    logs.plot(points, h(points), color=COLOURS["samples"])
    _mark_evaluated(logs, points, h(points))
    logs.set(xlabel="$x$", ylabel=_LOGARITHM, xlim=(x[0], x[-1]))
    return figure, logs, line


def _parabola(x: NDArray) -> NDArray:
    return -(x**2) / 2


def _normal_hull(points: NDArray) -> Hull:
    return Hull(points, _parabola(points), -points)


def learning(draws: int, seed: int) -> tuple[NDArray, NDArray]:
    """The points that adaptive rejection evaluates for a normal, and the draws made before each.

    The wait for a proposal in the gap is geometric, so the others need not be simulated.
    """
    rng = np.random.default_rng(seed)
    x = np.linspace(-8, 8, 4001)
    points, times, made = list(START), [0] * len(START), 0
    while True:
        hull = _normal_hull(np.array(points))
        envelope = np.exp(hull.upper(x))
        gap = np.maximum(envelope - np.exp(hull.lower(x)), 0)
        made += int(rng.geometric(gap.sum() / envelope.sum())) - 1
        if made >= draws:
            return np.array(points), np.array(times)
        at = rng.choice(len(x), p=gap / gap.sum())
        points.append(x[at])
        times.append(made)
        made += int(rng.random() * gap[at] >= envelope[at] - targets.bell(x[at]))


def ziggurat(layers: int) -> tuple[NDArray, NDArray]:
    """Each layer's width and the height of its top, from the base up. The base holds the tail."""

    def stack(start: float) -> tuple[list[float], list[float]]:
        tops = [float(targets.bell(start))]
        area = start * tops[0] + targets.bell.Z * stats.norm.sf(start)
        widths = [area / tops[0]]
        while len(tops) < layers and tops[-1] < 1:
            widths.append(np.sqrt(-2 * np.log(tops[-1])))
            tops.append(tops[-1] + area / widths[-1])
        return widths, tops

    widths, tops = stack(optimize.brentq(lambda start: stack(start)[1][-1] - 1, 0.5, 5))
    return np.array(widths), np.array(tops)


@lecture_figure(caption="Only the proposals between the squeeze and the envelope need the target.")
def squeeze_regions(*, seed: int = 0) -> Figure:
    def envelope(x: NDArray) -> NDArray:
        return np.exp(0.5 - np.abs(x))

    def squeeze(x: NDArray) -> NDArray:
        return np.maximum(1 + _parabola(x), 0)

    figure, ax = new_figure(size=(9.5, 5.4))
    x = np.linspace(-4, 4, 801)
    _plot_bounds(ax, x, squeeze(x), targets.bell(x), envelope(x))
    rng = np.random.default_rng(seed)
    x = rng.laplace(size=400)
    y = rng.random(400) * envelope(x)
    unseen, under = y <= squeeze(x), y <= targets.bell(x)
    ax.plot(x[unseen], y[unseen], ".", ms=5, color=COLOURS["neutral"], label="accepted unseen")
    for marks in mark_decisions(ax, x[~unseen], y[~unseen], under[~unseen], size=5.5):
        marks.set_label(f"evaluated, {marks.get_label()}")
    ax.set_title(f"400 proposals: {under.sum()} draws for {np.sum(~unseen)} evaluations")
    legend_below(figure, ncols=3)
    return figure


@lecture_figure(
    caption="Between turning points, a step's two ends give an envelope and a squeeze.",
    knobs={"steps": "The number of steps."},
)
def step_envelope(*, steps: int = 16) -> Figure:
    target, x = targets.two_peaks, np.linspace(-4, 4, 8001)
    edges = np.linspace(-4, 4, steps + 1)
    for turn in np.roots([-2, 0, 8, 1]):  # the log-density's slope is this cubic, over 4
        edges[np.abs(edges - turn).argmin()] = turn
    ends = np.array([target(edges[:-1]), target(edges[1:])])
    step = edges[1:-1].searchsorted(x)
    figure, ax = new_figure()
    _plot_bounds(ax, x, ends.min(axis=0)[step], target(x), ends.max(axis=0)[step])
    cost = np.ptp(ends, axis=0) @ np.diff(edges) / target.Z
    ax.set_title(f"{steps} steps: {cost:.3f} evaluations for each draw")
    legend_below(figure)
    return figure


@lecture_figure(
    caption="The ziggurat covers half a normal with layers of equal area.",
    knobs={"layers": "The number of layers."},
)
def ziggurat_layers(*, layers: int = 8) -> Figure:
    widths, tops = ziggurat(layers)
    bottoms, cores = np.append(0, tops[:-1]), np.append(widths[1:], 0)
    figure, ax = new_figure()
    rows = {"height": tops - bottoms, "align": "edge", "edgecolor": COLOURS["neutral"]}
    ax.barh(bottoms, cores, color=COLOURS["samples"], alpha=0.6, label="accepted unseen", **rows)
    overhangs = np.append(0, (widths - cores)[1:])
    ax.barh(bottoms, overhangs, left=cores, color=COLOURS["envelope"], label="overhang", **rows)
    x = np.linspace(0, 4, 801)
    ax.fill_between(x, targets.bell(x), where=x >= cores[0], color=COLOURS["accent"], label="tail")
    ax.plot(x, targets.bell(x), color=COLOURS["target"], lw=1.8, label="target")
    title = f"{layers} layers: {np.mean(cores / widths):.1%} of proposals accepted unseen"
    ax.set(xlabel="$x$", ylabel=_DENSITY, xlim=(0, 4), ylim=(0, 1.05), title=title)
    legend_below(figure)
    return figure


@lecture_figure(
    caption="Tangents to a concave log-density give an envelope, and chords give a squeeze.",
    knobs={"points": "Where the tangents touch, on both sides of the peak at 0."},
)
def tangents_and_chords(*, points: tuple[float, ...] = (-1.8, 0.3, 1.6)) -> Figure:
    at = np.array(points)
    figure, logs, line = _hull_panels(_parabola, _normal_hull(at), at, np.linspace(-3, 3, 1201))
    logs.set_title("Tangents above, chords below")
    line.set_title("Their exponentials")
    legend_below(figure)
    return figure


@lecture_figure(caption="Adaptive rejection adds a point wherever it has to evaluate the target.")
def hull_learning(*, draws: int = 10, seed: int = 0) -> Figure:
    points, x = learning(draws, seed)[0], np.linspace(-5, 5, 2001)
    hull = _normal_hull(points)
    figure, ax = new_figure()
    _plot_bounds(ax, x, np.exp(hull.lower(x)), targets.bell(x), np.exp(hull.upper(x)))
    _mark_evaluated(ax, points, targets.bell(points))
    made = "1 draw" if draws == 1 else f"{draws:,} draws"
    ax.set_title(f"After {made}: {len(points)} evaluations")
    legend_below(figure)
    return figure


@lecture_figure(
    caption="A fixed squeeze saves a factor; an adaptive one changes the rate of growth."
)
def evaluations_against_draws(*, seed: int = 0) -> Figure:
    n = np.geomspace(1, 1e6, 200)
    times = learning(10**6, seed)[1]
    figure, ax = new_figure(size=(8.5, 5.4))
    ax.loglog(n, 1.315 * n, color=COLOURS["rejected"], label="plain rejection")
    ax.loglog(n, 0.563 * n, "-.", color=COLOURS["envelope"], label="with a fixed squeeze")
    ax.loglog(n, times.searchsorted(n), color=COLOURS["accepted"], label="adaptive, one run")
    ax.loglog(n, 3 * np.cbrt(n), ":", color=COLOURS["target"], label="$3n^{1/3}$")
    ax.set(xlabel="draws from a normal, $n$", ylabel="evaluations")
    legend_below(figure, ncols=2)
    return figure


@lecture_figure(
    caption="Without log-concavity a tangent is no bound, and a whole peak is never proposed."
)
def hull_misses_peak() -> Figure:
    def h(x: NDArray) -> NDArray:
        return np.logaddexp(_parabola(x + 6), _parabola(x - 6))

    points, x = np.array([4.0, 7.0]), np.linspace(-10, 10, 2001)
    figure, logs, line = _hull_panels(h, Hull(points, h(points), 6 - points), points, x)
    line.fill_between(x, np.exp(h(x)), where=x < 0, label="not covered", **HATCHED)
    logs.set(title="The tangent cuts through", xticks=[-6, 0, 6])
    line.set(title="Half the mass is missed", xticks=[-6, 0, 6])
    legend_below(figure, ncols=5)
    return figure
