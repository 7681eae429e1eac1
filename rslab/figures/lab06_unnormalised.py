"""Lab 6: densities known up to a constant.

Bounds that the lab asks for are found here by search, never by formula.
"""

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from scipy import stats

from rslab import plots, targets
from rslab.figures._panels import HATCHED, mark_decisions, plot_envelope
from rslab.figures.registry import lecture_figure
from rslab.figures.style import legend_below, new_figure
from rslab.plots import COLOURS
from rslab.sampling import discrete, rejection


@lecture_figure(
    caption="Counts, Boltzmann weights and prior times likelihood: none of them adds up to 1."
)
def unnormalised_sources() -> Figure:
    figure, (counts, magnet, bayes) = new_figure(3, size=(11.5, 4.2))
    counts.bar(["A", "B", "C"], [530, 403, 304], color=COLOURS["samples"])
    counts.set(xlabel="outcome", ylabel="times seen", title="Counts")

    ring = targets.ising(0.4, 4)
    magnet.bar(np.arange(1, 17), ring(ring.states()), color=COLOURS["samples"])
    magnet.set(xlabel="state of four spins", ylabel=r"$e^{-\beta H}$", title="Boltzmann weights")
    magnet.set_xticks([1, 6, 11, 16])

    theta = np.linspace(0, 1, 300)
    product = stats.beta.pdf(theta, 2, 2) * stats.binom.pmf(7, 10, theta)
    bayes.fill_between(theta, product, color=COLOURS["samples"])
    bayes.set(xlabel=r"chance of heads $\theta$", ylabel="prior × likelihood", title="Bayes' rule")
    bayes.set_ylim(bottom=0)
    return figure


@lecture_figure(
    caption="The wiggly target under M times a standard normal, and the draws that result."
)
def wiggly_envelope(*, M: float = 11.0, seed: int = 0) -> Figure:
    # The library's sampler refuses an M that is too small, and the slider must be able to show one.
    rng, wiggly, shown = np.random.default_rng(seed), targets.wiggly, 1500
    x = rng.standard_normal(100_000)
    height = rng.random(x.size) * M * targets.normal(x)
    kept = height <= wiggly(x)

    figure, (left, right) = new_figure(2)
    plot_envelope(left, wiggly, stats.norm(), M, -3.2, 3.2)
    mark_decisions(left, x[:shown], height[:shown], kept[:shown], size=3.2)
    grid = np.linspace(-6, 6, 6001)
    exposed = np.trapezoid(np.maximum(wiggly(grid) - M * targets.normal(grid), 0), grid) / wiggly.Z
    verdict = f"{exposed:.2%} of the area uncovered" if exposed else "the envelope holds"
    left.set(ylabel=r"height, on the scale of $\tilde p$", title=f"M = {M:g}: {verdict}")

    plots.histogram(x[kept], wiggly, bins=128, low=-3.2, high=3.2, ax=right)
    right.set(ylim=(0, 0.85), ylabel="density $p$", title=f"{kept.mean():.1%} accepted")
    for ax in (left, right):
        ax.lines[0].set_linewidth(1.6)
    legend_below(figure, ncols=6)
    return figure


@lecture_figure(
    caption="Three runs of M times the accepted share, closing in on the wiggly target's integral."
)
def normaliser_estimates(*, M: float = 11.0, seed: int = 0) -> Figure:
    rng, Z = np.random.default_rng(seed), targets.wiggly.Z
    n = np.unique(np.geomspace(10, 50_000, 400).astype(int))
    figure, ax = new_figure()
    error = np.sqrt(Z * (M - Z) / n)
    band = {"color": COLOURS["neutral"], "alpha": 0.25, "lw": 0}
    ax.fill_between(n, Z - 2 * error, Z + 2 * error, label="two standard errors", **band)
    for _ in range(3):
        run = rejection(targets.wiggly, stats.norm(), M, n[-1], keep_rejected=True, rng=rng)
        estimate = M * run.accepted.cumsum()[n - 1] / n
        ax.plot(n, estimate, color=COLOURS["accepted"], lw=1.5, label="one run")
    ax.axhline(Z, color=COLOURS["target"], ls="--", label=f"$Z$ = {Z:.4f}")
    ax.set(xscale="log", xlim=n[[0, -1]], xlabel="proposals $n$", ylabel="$M$ × share accepted")
    legend_below(figure)
    return figure


@lecture_figure(
    caption="A truncated normal: proposals inside the interval are all kept, the others all lost.",
    knobs={"a": "The target is cut off outside [-a, a]."},
)
def truncation_by_rejection(*, a: float = 1.0, seed: int = 0) -> Figure:
    target = targets.truncated_normal(a)
    figure, (left, right) = new_figure(2, sharey=True)
    x = np.linspace(-3.2, 3.2, 1601)
    left.fill_between(x, target(x), color=COLOURS["accepted"], lw=0, label="accepted")
    left.fill_between(x, target(x), targets.normal(x), label="rejected", **HATCHED)
    left.plot(x, target(x), color=COLOURS["target"], label="target")
    left.plot(x, targets.normal(x), "--", color=COLOURS["envelope"], label="proposal")
    left.set(xlim=x[[0, -1]], xlabel="$x$", ylabel="density")
    left.set_title(f"$M$ = 1, and the area kept is {target.Z:.4f}")

    draws = rejection(target, stats.norm(), 1, 20_000, rng=seed)
    plots.histogram(draws, target, bins=64, low=-3.2, high=3.2, ax=right)
    right.set(ylabel="", ylim=(0, 1.12 * target.pdf(0.0)), title="The same shape, with area 1")
    legend_below(figure, ncols=5)
    return figure


@lecture_figure(
    caption="A normal shape under a Cauchy shape, neither normalised, and the ratio of the two."
)
def normal_under_cauchy() -> Figure:
    x = np.linspace(-5, 5, 2001)
    bell, cauchy = targets.bell(x), 1 / (1 + x**2)
    M = np.max(bell / cauchy)
    figure, (left, right) = new_figure(2, sharey=True)
    left.plot(x, bell, color=COLOURS["target"], label=r"target $\tilde p$", zorder=3)
    left.plot(x, cauchy, ":", color=COLOURS["accepted"], label=r"proposal $\tilde q$")
    left.plot(x, M * cauchy, "--", color=COLOURS["envelope"], label=r"envelope $M\tilde q$")
    left.set(xlabel="$x$", ylabel="height", ylim=(0, 1.1 * M))
    left.set_title("Equal peaks are not enough")
    right.plot(x, bell / cauchy, color=COLOURS["accent"])
    right.axhline(M, ls="--", color=COLOURS["envelope"])
    right.text(x[-1], 0.98 * M, "least $M$", ha="right", va="top")
    right.set(xlabel="$x$", ylabel=r"$\tilde p\,/\,\tilde q$", title="The ratio")
    legend_below(figure)
    return figure


@lecture_figure(
    caption="Exact draws of an Ising ring, cut open and laid in rows, from hot to cold.",
    knobs={"betas": "The inverse temperature in each panel."},
)
def ising_states(*, betas: tuple[float, ...] = (0.0, 0.4, 1.2), seed: int = 0) -> Figure:
    rng, spins, rings = np.random.default_rng(seed), 14, 10
    shades = ListedColormap([COLOURS["envelope"], COLOURS["accepted"]])
    figure, panels = new_figure(len(betas), size=(11.5, 4.2), sharey=True, squeeze=False)
    for ax, beta in zip(panels.flat, betas, strict=True):
        ring = targets.ising(beta, spins)
        states = ring.states()
        drawn = states[discrete(ring(states), rings, rng=rng)]
        edges = np.arange(spins + 1) + 0.5, np.arange(rings + 1) + 0.5
        ax.pcolormesh(*edges, drawn, cmap=shades, vmin=-1, vmax=1)
        ax.hlines(edges[1], 0.5, spins + 0.5, color="white", lw=5)
        ax.set(xlabel="position $i$", xticks=[1, 7, spins], title=rf"$\beta$ = {beta:g}")
    first = panels[0, 0]
    first.set(ylabel="draw", yticks=[1, 5, rings])
    for shade, label in ((1, "spin +1"), (0, "spin −1")):
        first.fill_between([], [], color=shades(shade), label=label)
    legend_below(figure)
    return figure


@lecture_figure(
    caption="Acceptance for the Ising ring falls exponentially with the number of spins."
)
def ising_acceptance() -> Figure:
    figure, ax = new_figure()
    sizes = range(3, 15)
    for beta, marker, colour in (
        (0.1, "o", "accent"),
        (0.4, "s", "accepted"),
        (1, "^", "rejected"),
    ):
        rings = [targets.ising(beta, spins) for spins in sizes]
        weights = [ring(ring.states()) for ring in rings]
        rates = [weight.mean() / weight.max() for weight in weights]
        ax.plot(
            sizes, rates, marker=marker, ms=8, color=COLOURS[colour], label=rf"$\beta$ = {beta}"
        )
    ax.set(yscale="log", xlabel="spins $k$", ylabel=r"acceptance $\rho$")
    ax.set_ylim(top=1)
    legend_below(figure)
    return figure
