"""Lab 4: the rejection sampler at work on Beta(2, 2)."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from rslab import plots, targets
from rslab.figures._panels import HEADROOM, mark_decisions, plot_envelope, scatter_proposals
from rslab.figures.animation import Animation
from rslab.figures.registry import lecture_figure
from rslab.figures.style import legend_below, new_figure
from rslab.plots import COLOURS
from rslab.sampling import least_bound, rejection

BETA = targets.beta(2, 2)
NORMAL = stats.norm(0.5, 0.25)
VIEW = (-0.25, 1.25)


def _points_and_histogram(
    proposal: Any, M: float, view: tuple[float, float], proposals: int, seed: int
) -> Figure:
    figure, (left, right) = new_figure(2)
    plot_envelope(left, BETA, proposal, M, *view)
    kept = scatter_proposals(left, BETA, proposal, M, proposals, seed)
    left.set(ylabel="height", title=f"{len(kept):,} of {proposals:,} accepted; 1/M = {1 / M:.3f}")
    plots.histogram(kept, BETA, bins=15, low=0, high=1, ax=right)
    top = HEADROOM * max(left.dataLim.y1, right.dataLim.y1)
    left.set_ylim(0, top)
    right.set(xlim=view, ylim=(0, top), title="Where the accepted points lie")
    legend_below(figure, ncols=5)
    return figure


@lecture_figure(
    caption="Points scattered in a box. Those under the Beta(2, 2) curve are draws from it.",
    knobs={"height": "The height of the box."},
)
def beta_in_box(*, height: float = 1.5, proposals: int = 2000, seed: int = 0) -> Figure:
    return _points_and_histogram(stats.uniform(), height, (-0.05, 1.05), proposals, seed)


@lecture_figure(
    caption="Beta(2, 2) under a scaled normal density, which wastes less than the box does."
)
def beta_under_normal(*, M: float = 1.3, proposals: int = 2000, seed: int = 0) -> Figure:
    return _points_and_histogram(NORMAL, M, VIEW, proposals, seed)


@lecture_figure(
    caption="An animation of proposals being accepted and rejected, slowly and then faster."
)
def accept_and_reject(*, M: float = 1.3, seed: int = 0) -> Animation:
    one_by_one = list(range(1, 11))
    totals = one_by_one + np.geomspace(13, 1000, 20).round().astype(int).tolist()
    run = rejection(BETA, NORMAL, M, totals[-1], keep_rejected=True, rng=seed)

    figure = Animation.blank((8.5, 4.8))
    ax = figure.subplots()
    plot_envelope(ax, BETA, NORMAL, M, *VIEW)
    dots, crosses = mark_decisions(ax, run.proposals, run.heights, run.accepted, size=5)
    (stem,) = ax.plot([], [], color=COLOURS["neutral"], linewidth=1.2)
    ax.set_ylabel("height")
    ax.set_title("", y=1)  # a fixed place, since it is hidden while the background is drawn
    legend_below(figure)

    def update(frame: int) -> None:
        total = totals[frame]
        x, y, kept = run.proposals[:total], run.heights[:total], run.accepted[:total]
        for marks, chosen in ((dots, kept), (crosses, ~kept)):
            marks.set(data=(x[chosen], y[chosen]), markersize=max(5, 11 - np.log(total)))
            marks.set_markeredgewidth(0 if marks is dots else marks.get_markersize() / 5)
        top = M * NORMAL.pdf(x[-1])
        stem.set_data(([x[-1], x[-1]], [0, top]) if total in one_by_one else ([], []))
        ax.title.set_text(f"{kept.sum():,} accepted of {total:,} proposed")

    pauses = [700 if total in one_by_one else 200 for total in totals[:-1]]
    figure.animate([stem, dots, crosses, ax.title], update, [*pauses, 3000])
    return figure


@lecture_figure(
    caption="The chance of accepting a proposal depends on where it falls; 1/M is the average."
)
def acceptance_by_position(*, M: float = 1.3, draws: int = 5000, seed: int = 0) -> Figure:
    figure, (left, right) = new_figure(2)
    x = np.linspace(*VIEW, 601)
    left.plot(x, BETA(x) / (M * NORMAL.pdf(x)), color=COLOURS["accent"], label="$p(x)\\,/\\,Mq(x)$")
    left.axhline(1 / M, color=COLOURS["target"], linestyle="--", label="$1/M$")
    left.set(xlabel="$x$", ylabel="chance of acceptance", title="For one proposal")
    run = rejection(BETA, NORMAL, M, draws, keep_rejected=True, rng=seed)
    plots.running_acceptance(run, M, ax=right)
    right.set_title("Over a run, with two standard errors")
    for ax in (left, right):
        ax.set_ylim(-0.02, 1.05)
    legend_below(figure)
    return figure


@lecture_figure(
    caption="The number of proposals that one draw takes is geometric, with mean M.",
    knobs={"snug": "The bound M on the left.", "loose": "The bound M on the right."},
)
def trial_counts(
    *, snug: float = 1.3, loose: float = 4.0, draws: int = 5000, seed: int = 0
) -> Figure:
    figure, panels = new_figure(2, sharey=True)
    rng = np.random.default_rng(seed)
    counts = np.arange(1, 16)
    for ax, M in zip(panels, (snug, loose), strict=True):
        run = rejection(BETA, NORMAL, M, draws, keep_rejected=True, rng=rng)
        draw_served = run.accepted.cumsum() - run.accepted
        waits = np.bincount(draw_served)[:draws]
        shares = [np.mean(waits == count) for count in counts]
        ax.bar(counts, shares, color=COLOURS["samples"], label=f"{draws:,} draws")
        ax.plot(counts, stats.geom.pmf(counts, 1 / M), "ko", label="geometric law", clip_on=False)
        ax.set(xlabel="proposals for one draw, $T$", xticks=counts[::2])
        ax.set_title(f"M = {M:g}: mean {waits.mean():.2f}, longest {waits.max()}")
    panels[0].set_ylabel("probability")
    legend_below(figure)
    return figure


@lecture_figure(caption="When the envelope dips under the target, the draws follow the wrong law.")
def envelope_too_low(
    *, M: float = 0.9, sd: float = 0.25, draws: int = 50_000, seed: int = 0
) -> Figure:
    proposal = stats.norm(0.5, sd)

    # The library refuses a failing envelope. On this curve it makes the very decisions that a
    # sampler with no such check would make on the target.
    def covered(x: np.ndarray) -> np.ndarray:
        return np.minimum(BETA(x), M * proposal.pdf(x))

    run = rejection(covered, proposal, M, draws, rng=seed)
    holds = least_bound(BETA, proposal, 0, 1).M <= M
    figure, (left, right) = new_figure(2)
    plot_envelope(left, BETA, proposal, M, *VIEW)
    if not holds:  # a slight failure is thinner than the curves, so mark it on the axis too
        x = np.linspace(0, 1, 1001)
        gaps = BETA(x) > M * proposal.pdf(x)
        left.fill_between(x, 0, 0.07, where=gaps, color=COLOURS["rejected"], label="uncovered")
    left.set_title(f"M = {M:.2f}, sd = {sd:.2f}: envelope {'holds' if holds else 'FAILS'}")
    plots.histogram(run, BETA, bins=30, low=0, high=1, ax=right)
    right.set(xlim=VIEW, ylim=(0, HEADROOM * right.dataLim.y1))
    right.set_title(f"Accepted {run.rate:.3f}; 1/M = {1 / M:.3f}")
    legend_below(figure)
    return figure
