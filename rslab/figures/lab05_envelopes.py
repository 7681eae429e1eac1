"""Lab 5: choosing the bound and the proposal.

Every bound here is found numerically, since the formulas are the lab's exercises.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import optimize, stats

from rslab import targets
from rslab.figures._panels import HEADROOM, plot_envelope, scatter_proposals
from rslab.figures.registry import lecture_figure
from rslab.figures.style import legend_below, new_figure
from rslab.plots import COLOURS
from rslab.sampling import least_bound


def _exponential(rate: float) -> Any:
    return stats.expon(scale=1 / rate)


def _gamma_bounds(alpha: float, rates: Any) -> tuple[Any, Any]:
    """The least M at each rate below 1, and where the envelope touches, by a search on a grid."""
    x = np.geomspace(0.01, 5000, 20_000)
    rates = np.asarray(rates)[..., np.newaxis]
    log_ratio = stats.gamma.logpdf(x, alpha) - (np.log(rates) - rates * x)
    return np.exp(log_ratio.max(axis=-1)), x[log_ratio.argmax(axis=-1)]


def _mark_contact(ax: Axes, x: Any, y: Any) -> None:
    ax.plot(x, y, "o", ms=10, color=COLOURS["accent"], zorder=4, label="point of contact")


def _focus_on_target(ax: Axes) -> None:
    """Let a tall envelope leave the picture, so that the target keeps its size."""
    ax.set_ylim(0, 2.6 * np.max(ax.lines[0].get_ydata()))


def _gamma_panel(ax: Axes, alpha: float, rate: float) -> tuple[float, float]:
    gamma, high = targets.gamma(alpha), alpha + 6 * np.sqrt(alpha)
    M, contact = _gamma_bounds(alpha, rate)
    plot_envelope(
        ax, gamma, _exponential(rate), M * (1 + 1e-5), 0, high
    )  # the grid falls just short
    _mark_contact(ax, contact, gamma(contact))
    return M, contact


@lecture_figure(
    caption="Beta(2, 3) under a loose bound and under the least one, with as many proposals each.",
    knobs={"loose": "The bound M on the left."},
)
def loose_and_tight(*, loose: float = 12.0, proposals: int = 1200, seed: int = 0) -> Figure:
    beta, uniform = targets.beta(2, 3), stats.uniform()
    figure, panels = new_figure(2)
    for ax, M in zip(panels, (loose, least_bound(beta, uniform, 0, 1).M), strict=True):
        plot_envelope(ax, beta, uniform, M, -0.05, 1.05)
        kept = scatter_proposals(ax, beta, uniform, M, proposals, seed)
        ax.set(ylabel="height", title=f"M = {M:.4g}: {len(kept):,} of {proposals:,} accepted")
    legend_below(figure)
    return figure


@lecture_figure(
    caption="A Gamma density under three exponential proposals, each with its least bound."
)
def gamma_envelopes(*, alpha: float = 3.0, rates: tuple[float, ...] = (0.1, 0.3, 0.7)) -> Figure:
    figure, panels = new_figure(len(rates), sharey=True, squeeze=False)
    for ax, rate in zip(panels.flat, rates, strict=True):
        M, _ = _gamma_panel(ax, alpha, rate)
        ax.set_title(f"$\\lambda$ = {rate:g}: M = {M:.2f}")
        ax.label_outer()
    _focus_on_target(panels[0, 0])
    figure.suptitle(f"Gamma({alpha:g}, 1) under exponentials")
    legend_below(figure)
    return figure


@lecture_figure(
    caption="One exponential envelope over a Gamma density, and the share that it accepts."
)
def gamma_under_exponential(*, alpha: float = 2.0, rate: float = 0.15) -> Figure:
    figure, ax = new_figure()
    setting = f"$\\alpha$ = {alpha:g}, $\\lambda$ = {rate:g}"
    if round(rate, 9) < 1:
        M, contact = _gamma_panel(ax, alpha, rate)
        number = f"{M:.3f}" if M < 1000 else f"{M:,.0f}"
        ax.set_title(f"{setting}: M = {number}, accepts {1 / M:.3g}\ncontact at x = {contact:.1f}")
    else:
        x = np.linspace(0, alpha + 6 * np.sqrt(alpha), 500)
        ax.plot(x, targets.gamma(alpha)(x), color=COLOURS["target"], label="target")
        ax.set(xlabel="$x$", ylabel="density", xlim=x[[0, -1]])
        ax.set_title(f"{setting}\nno M is large enough")
    _focus_on_target(ax)
    legend_below(figure)
    return figure


@lecture_figure(
    caption="The least bound against the proposal's rate, for four Gamma shapes.",
    knobs={"shapes": "The Gamma target's shape for each curve."},
)
def gamma_bound_against_rate(*, shapes: tuple[float, ...] = (2, 3, 5, 10)) -> Figure:
    figure, ax = new_figure(size=(8.5, 5.4))
    rates = np.linspace(0.01, 0.97, 161)
    dashes = ("-", "--", "-.", ":")
    colours = [COLOURS[role] for role in ("accepted", "rejected", "accent", "target")]
    for index, alpha in enumerate(shapes):
        best = optimize.minimize_scalar(
            lambda rate, alpha: _gamma_bounds(alpha, rate)[0], bounds=(0.01, 0.97), args=(alpha,)
        )
        colour = colours[index % len(colours)]
        ax.plot(
            rates,
            _gamma_bounds(alpha, rates)[0],
            color=colour,
            linestyle=dashes[index % len(dashes)],
            label=f"$\\alpha$ = {alpha:g}: best M = {best.fun:.4f}",
        )
        ax.plot(best.x, best.fun, "o", ms=10, color=colour)
    ax.set(xlabel="rate of the proposal, $\\lambda$", ylabel="least bound $M(\\lambda)$")
    ax.set(xlim=(0, 1), ylim=(1, 7), xticks=np.linspace(0, 1, 11))
    ax.grid(alpha=0.3)
    legend_below(figure, ncols=2)
    return figure


@lecture_figure(
    caption="An envelope that looks ample, over a target whose tail is heavier than its own."
)
def gamma_without_bound(*, alpha: float = 3.0, rate: float = 1.0, M: float = 100.0) -> Figure:
    gamma, proposal = targets.gamma(alpha), _exponential(rate)
    figure, (left, right) = new_figure(2)
    plot_envelope(left, gamma, proposal, M, 0, 30)
    left.set(ylim=(0, 0.6), title=f"Gamma({alpha:g}, 1), $\\lambda$ = {rate:g}, M = {M:g}")
    x = np.linspace(0.5, 30, 500)
    ratio = gamma(x) / proposal.pdf(x)
    right.semilogy(x, ratio, color=COLOURS["accent"], label="ratio $p/q$")
    right.axhline(M, color=COLOURS["neutral"], linestyle=":", label="$M$")
    right.fill_between(x, M, ratio, where=ratio > M, color=COLOURS["rejected"], label="uncovered")
    right.set(xlabel="$x$", ylabel="$p(x)\\,/\\,q(x)$", xlim=(0, 30), title="On a log scale")
    legend_below(figure, ncols=5)
    return figure


@lecture_figure(
    caption="The standard normal under Laplace proposals of rate 1 and 0.5, at the least bound."
)
def normal_under_laplace(*, rates: tuple[float, ...] = (1.0, 0.5)) -> Figure:
    figure, panels = new_figure(len(rates), sharey=True, squeeze=False)
    for ax, rate in zip(panels.flat, rates, strict=True):
        laplace = stats.laplace(scale=1 / rate)
        bound = least_bound(targets.normal, laplace)
        plot_envelope(ax, targets.normal, laplace, bound.M, -5, 5)
        contacts = np.array([-bound.x, bound.x])
        _mark_contact(ax, contacts, targets.normal(contacts))
        ax.set_title(f"$\\lambda$ = {rate:g}: M = {bound.M:.4f}, accepts {1 / bound.M:.4f}")
        ax.label_outer()
    panels[0, 0].set_ylim(0, HEADROOM * max(ax.dataLim.y1 for ax in panels.flat))
    legend_below(figure)
    return figure
