"""Figures for lab 3: mixtures, and the multivariate normal with its conditionals."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from rslab import plots
from rslab.figures.registry import lecture_figure
from rslab.figures.style import legend_below, new_figure
from rslab.plots import COLOURS


def _labelled_pairs(ax: Axes, rows: dict[str, NDArray], rng: np.random.Generator) -> None:
    """One row of points for each value of a discrete Y, spread vertically to be seen."""
    for row, (x, colour) in enumerate(zip(rows.values(), ("accepted", "rejected"), strict=True)):
        heights = row + rng.uniform(-0.25, 0.25, len(x))
        ax.scatter(x, heights, s=9, color=COLOURS[colour], linewidths=0)
    ax.set_yticks(range(len(rows)), list(rows))
    ax.set(ylim=(-0.6, len(rows) - 0.4), xlabel="$x$", title="Pairs $(Y, X)$")


@lecture_figure(
    caption="A coin chooses the side of an exponential; without the coin, the draws are Laplace."
)
def laplace_by_conditioning(*, seed: int = 0) -> Figure:
    rng = np.random.default_rng(seed)
    draws = rng.laplace(size=20_000)
    few = draws[:800]
    figure, (joint, marginal) = new_figure(2, sharex=True)
    _labelled_pairs(joint, {"tails": few[few < 0], "heads": few[few >= 0]}, rng)
    joint.set_ylabel("coin $Y$")
    plots.histogram(draws, stats.laplace(), bins=48, low=-6, high=6, ax=marginal)
    marginal.set(ylim=(0, 0.53), title="$X$ alone")
    legend_below(figure)
    return figure


@lecture_figure(
    caption="A mixture of two normals with weights 0.2 and 0.8: a label first, and then a value."
)
def normal_mixture(*, seed: int = 0) -> Figure:
    rng, weights = np.random.default_rng(seed), (0.2, 0.8)
    groups = (stats.Normal(mu=-2, sigma=0.5), stats.Normal(mu=2, sigma=1))
    law = stats.Mixture(groups, weights=weights)
    figure, (joint, marginal) = new_figure(2, sharex=True)
    sizes = rng.multinomial(800, weights)
    rows = {str(k): group.sample(sizes[k], rng=rng) for k, group in enumerate(groups)}
    _labelled_pairs(joint, rows, rng)
    joint.set_ylabel("label $Y$")
    plots.histogram(law.sample(20_000, rng=rng), law.pdf, bins=50, low=-4, high=6, ax=marginal)
    marginal.text(-2, 0.18, "$0.2\\,p_0$", ha="center")
    marginal.text(2, 0.34, "$0.8\\,p_1$", ha="center")
    marginal.set(ylim=(0, 0.39), title="$X$ alone")
    legend_below(figure)
    return figure


@lecture_figure(
    caption="Student's t as a mixture of normals: small precisions make the heavy tails.",
    knobs={"df": "The degrees of freedom."},
)
def student_t_mixture(*, df: float = 3, seed: int = 0) -> Figure:
    rng, x = np.random.default_rng(seed), np.linspace(-8, 8, 400)
    precision = stats.chi2(df).rvs(100_000, random_state=rng) / df
    draws = stats.norm(scale=precision**-0.5).rvs(random_state=rng)
    figure, (joint, marginal) = new_figure(2, sharex=True)
    joint.scatter(draws[:3000], precision[:3000], s=6, color=COLOURS["accepted"], linewidths=0)
    joint.set(ylim=(0, 4), xlabel="$x$", ylabel=r"precision $\tau$", title=r"Pairs $(\tau, X)$")
    plots.histogram(draws, bins=48, low=-8, high=8, ax=marginal)
    marginal.plot(x, stats.t(df).pdf(x), color=COLOURS["target"], label=rf"$t$, $\nu = {df:g}$")
    marginal.plot(x, stats.norm.pdf(x), "--", color=COLOURS["rejected"], label="standard normal")
    marginal.set(yscale="log", ylim=(1e-4, 1), title="$X$ alone, on a log scale")
    legend_below(figure)
    return figure


def _ellipses(ax: Axes, mean: ArrayLike, cov: ArrayLike) -> None:
    """The contours at one, two and three standard deviations from the mean."""
    turn = np.linspace(0, 2 * np.pi, 200)
    circle = np.column_stack([np.cos(turn), np.sin(turn)])
    outline = stats.Covariance.from_eigendecomposition(np.linalg.eigh(np.asarray(cov)))
    for radius in (1, 2, 3):
        ellipse = outline.colorize(radius * circle) + mean
        ax.plot(*ellipse.T, color=COLOURS["target"], linewidth=1.5)


@lecture_figure(
    caption="A linear map turns a round normal cloud into a correlated one, circles into ellipses."
)
def normal_linear_map(*, seed: int = 0) -> Figure:
    round_cloud = np.random.default_rng(seed).standard_normal((2, 1500))
    panels = (
        (np.zeros(2), np.eye(2), r"\xi", r"Independent normals $\xi$"),
        (np.array([1, -1]), np.array([[2, 0], [0.8, 0.6]]), "x", r"$X = \mu + A\xi$"),
    )
    figure, axes = new_figure(2, width_ratios=(9, 14))
    for ax, (mean, factor, symbol, title) in zip(axes, panels, strict=True):
        points = factor @ round_cloud + mean[:, None]
        ax.scatter(*points, s=6, color=COLOURS["samples"], linewidths=0)
        _ellipses(ax, mean, factor @ factor.T)
        ax.set(xlabel=f"${symbol}_1$", ylabel=f"${symbol}_2$", title=title)
        ax.set(ylim=(-4.5, 4.5), aspect="equal")
    axes[0].set_xlim(-4.5, 4.5)
    axes[1].set_xlim(-6, 8)
    return figure


@lecture_figure(
    caption="A cut through a normal's ellipses, rescaled to area 1, is the conditional density.",
    knobs={
        "x2": "The given value of the second coordinate.",
        "correlation": "That of the two coordinates.",
    },
)
def normal_conditional(*, x2: float = 1.5, correlation: float = 0.8) -> Figure:
    cov = [[1, correlation], [correlation, 1]]
    x = np.linspace(-8, 8, 1601)
    cut = stats.multivariate_normal(cov=cov).pdf(np.column_stack([x, np.full_like(x, x2)]))
    cut /= np.trapezoid(cut, x)
    centre = np.average(x, weights=cut)
    variance = np.average((x - centre) ** 2, weights=cut)
    colour, view = COLOURS["accepted"], (-3.5, 3.5)

    figure, (joint, density) = new_figure(2, size=(11.5, 5.2), width_ratios=(2, 3))
    _ellipses(joint, np.zeros(2), cov)
    if abs(correlation) > 1e-9:  # circles have no long axis
        slope = np.sign(correlation)
        joint.axline((0, 0), slope=slope, color=COLOURS["rejected"], ls=":", label="long axis")
    joint.axhline(x2, color=colour)
    joint.plot(centre, x2, "o", color=colour, markersize=10, label="conditional mean")
    joint.set(xlim=view, ylim=view, aspect="equal", xlabel="$x_1$", ylabel="$x_2$")
    joint.set_title(f"Correlation {correlation:z.2f}")
    density.plot(x, cut, color=colour, label=f"$X_1$ given $X_2 = {x2:zg}$")
    density.plot(x, stats.norm.pdf(x), "--", color=COLOURS["neutral"], label="$X_1$ alone")
    density.set(xlim=view, ylim=(0, max(1.35, 1.05 * cut.max())), xlabel="$x_1$", ylabel="density")
    density.set_title(f"Mean {centre:z.2f}, variance {variance:.2f}")
    legend_below(figure)
    return figure
