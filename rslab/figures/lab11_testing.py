"""Lab 11: what tests of a sampler can see, and what they cannot."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator
from scipy import stats

from rslab import targets
from rslab.figures.registry import lecture_figure
from rslab.figures.style import legend_below, new_figure
from rslab.plots import COLOURS
from rslab.testing.evidence import LEVEL
from rslab.testing.fit import ks

_BETA = targets.beta(2, 2)
_HEIGHT = "The height of the box. Below 1.5 it cuts off the top of Beta(2, 2)."


def _staircase(ax: Axes, x: np.ndarray, view: tuple[float, float], **style: str) -> None:
    corners, shares = [view[0], *np.sort(x), view[1]], np.arange(len(x) + 2).clip(0, len(x))
    ax.step(corners, shares / len(x), where="post", **style)  # type: ignore[arg-type]


def _mark_gap(ax: Axes, x: float, one: float, other: float) -> None:
    ax.plot([x, x], [one, other], color=COLOURS["rejected"], linewidth=4, label="largest gap")


def _gap_in_band(ax: Axes, u: np.ndarray) -> bool:
    """Plot the empirical CDF of `u` less the uniform one, in its band; return whether it stays."""
    distance, grid = ks(u), np.linspace(0, 1, 801)
    limit = distance.limit(LEVEL, 0, 1)
    ax.axhspan(
        -limit, limit, color=COLOURS["envelope"], alpha=0.25, lw=0, label="passes at $10^{-6}$"
    )
    ax.axhline(0, color=COLOURS["target"], linewidth=1)
    gap = np.sort(u).searchsorted(grid, "right") / len(u) - grid
    ax.plot(grid, gap, color=COLOURS["accepted"], linewidth=1.5, label="the draws")
    reach = 1.25 * max(limit, distance.value)
    ax.set(xlabel="$F(x)$", xlim=(0, 1), ylim=(-reach, reach))
    return distance.value <= limit


@lecture_figure(
    caption="The empirical CDF is a staircase. The KS distance is its largest gap from the CDF.",
    knobs={"few": "The number of draws on the left.", "many": "The number on the right."},
)
def empirical_cdf(*, few: int = 10, many: int = 200, seed: int = 0) -> Figure:
    figure, panels = new_figure(2, sharey=True)
    rng, grid = np.random.default_rng(seed), np.linspace(0, 1, 201)
    for ax, n in zip(panels, (few, many), strict=True):
        x = rng.beta(2, 2, n)
        test = stats.ks_1samp(x, _BETA.cdf)
        ax.plot(grid, _BETA.cdf(grid), color=COLOURS["target"], label="CDF $F$")
        _staircase(ax, x, (0, 1), color=COLOURS["accepted"], label="empirical CDF $F_n$")
        at = test.statistic_location
        _mark_gap(ax, at, _BETA.cdf(at), _BETA.cdf(at) + test.statistic_sign * test.statistic)
        ax.set(xlabel="$x$", title=f"{n:,} draws: $D_n$ = {test.statistic:.3f}")
    panels[0].set_ylabel("share at or below $x$")
    legend_below(figure)
    return figure


@lecture_figure(
    caption="The KS distance of right draws has one law, whatever the target, and a simple bound.",
    knobs={"runs": "The number of samples from each target."},
)
def distance_by_chance(*, draws: int = 100, runs: int = 5000, seed: int = 0) -> Figure:
    figure, (left, right) = new_figure(2)
    rng, middles = np.random.default_rng(seed), (np.arange(draws) + 0.5) / draws
    laws = {"Beta(2, 2)": stats.beta(2, 2), "normal": stats.norm(), "Cauchy": stats.cauchy()}
    d = np.linspace(0, 2.2 / draws**0.5, 45)
    looks = zip(("accepted", "envelope", "accent"), ("-", "--", "-."), strict=True)
    for (name, law), (colour, dashes) in zip(laws.items(), looks, strict=True):
        u = np.sort(law.cdf(law.rvs((runs, draws), random_state=rng)))
        distances = np.abs(u - middles).max(axis=1) + 0.5 / draws
        style = {"color": COLOURS[colour], "linestyle": dashes, "linewidth": 2}
        left.stairs(np.histogram(distances, d, density=True)[0], d, label=name, **style)
        shares = np.mean(distances[:, None] > d, axis=0)
        right.semilogy(d[shares > 0], shares[shares > 0], **style)
    bound = np.minimum(1, 2 * np.exp(-2 * draws * d**2))
    right.semilogy(d, bound, ":", color=COLOURS["target"], label="$2e^{-2nd^2}$")
    left.set(xlabel="$D_n$", ylabel="density", title=f"{runs:,} samples of {draws:,} right draws")
    right.set(xlabel="$d$", ylabel="share with $D_n > d$", title="The tail, and its bound")
    legend_below(figure)
    return figure


@lecture_figure(
    caption="Between two samples, the gap is read only after both have passed all that is tied.",
    knobs={"sizes": "The sizes of the two samples."},
)
def two_sample_gap(*, sizes: tuple[int, int] = (12, 30), seed: int = 0) -> Figure:
    figure, panels = new_figure(2, sharey=True)
    rng = np.random.default_rng(seed)
    pairs: dict[str, list[np.ndarray]] = {
        "Normal draws": [rng.normal(size=n) for n in sizes],
        "Throws of a die": [rng.integers(1, 7, n) for n in sizes],
    }
    for ax, (name, (a, b)) in zip(panels, pairs.items(), strict=True):
        view = min(*a, *b) - 0.7, max(*a, *b) + 0.7
        _staircase(ax, a, view, color=COLOURS["accepted"], label=f"{len(a)} draws")
        _staircase(ax, b, view, color=COLOURS["target"], linestyle="--", label=f"{len(b)} draws")
        test = stats.ks_2samp(a, b)
        start, pooled = test.statistic_location, np.array([*a, *b, view[1]])
        at = (start + pooled[pooled > start].min()) / 2
        _mark_gap(ax, at, (a <= at).mean(), (b <= at).mean())
        ax.set(xlabel="$x$", title=f"{name}: distance {test.statistic:.3f}")
    panels[0].set_ylabel("share at or below $x$")
    legend_below(figure)
    return figure


def _accepted_range(proposals: np.ndarray, M: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and the most acceptances that pass the exact two-sided test."""
    law = stats.binom(proposals, 1 / M)
    return law.ppf(LEVEL / 2), law.isf(LEVEL / 2)


@lecture_figure(
    caption="A box that is too low shows in the acceptance count long before it shows in the CDF.",
    knobs={"height": _HEIGHT},
)
def low_box_tested(*, height: float = 1.35, proposals: int = 3000, seed: int = 0) -> Figure:
    x, y = np.random.default_rng(seed).random((proposals, 2)).T
    kept = height * y <= _BETA(x)
    figure, (left, right) = new_figure(2)
    stays = _gap_in_band(left, _BETA.cdf(x[kept]))
    left.set(ylabel="$F_n(x) - F(x)$", title=f"KS on {kept.sum():,} draws: {_outcome(stays)}")

    so_far = np.unique(np.geomspace(min(300, proposals / 2), proposals, 200).round().astype(int))
    least, most = _accepted_range(so_far, height)
    accepted = kept.cumsum()[so_far - 1]
    right.fill_between(
        so_far, least / so_far, most / so_far, color=COLOURS["envelope"], alpha=0.25, lw=0
    )
    right.axhline(1 / height, color=COLOURS["target"], linewidth=1)
    right.semilogx(so_far, accepted / so_far, color=COLOURS["accepted"], linewidth=1.5)
    outcome = _outcome(least[-1] <= accepted[-1] <= most[-1])
    right.set_title(f"Rate {kept.mean():.4f}, 1/M = {1 / height:.4f}: {outcome}")
    right.set(xlabel="proposals so far", ylabel="share accepted", xlim=so_far[[0, -1]])
    right.set_ylim(1 / height - 0.1, 1 / height + 0.1)
    right.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    right.xaxis.set_major_formatter(EngFormatter(sep=""))
    right.minorticks_off()
    legend_below(figure)
    return figure


def _outcome(passed: bool) -> str:
    return "passes" if passed else "FAILS"


@lecture_figure(
    caption="The chance of catching a box that is too low, by each test, at level 1e-6.",
    knobs={"height": _HEIGHT, "runs": "The simulations behind each point of the KS curve."},
)
def power_of_two_tests(*, height: float = 1.35, runs: int = 400, seed: int = 0) -> Figure:
    rng, edges = np.random.default_rng(seed), np.linspace(0, 1, 401)
    cells = np.minimum(_BETA((edges[1:] + edges[:-1]) / 2), height)
    chance, draws = cells.mean() / height, np.geomspace(500, 300_000, 36).astype(int)
    by_distance = []
    for n in draws:
        # Counts in fine cells stand in for the draws, of which there would be a billion.
        shares = rng.multinomial(n, cells / cells.sum(), runs).cumsum(axis=1) / n
        distances = np.abs(shares - _BETA.cdf(edges[1:])).max(axis=1)
        by_distance.append(np.mean(2 * np.exp(-2 * n * distances**2) <= LEVEL))
    proposals = np.rint(draws / chance)
    (least, most), count = _accepted_range(proposals, height), stats.binom(proposals, chance)

    figure, ax = new_figure()
    by_count = count.cdf(least - 1) + count.sf(most)
    ax.semilogx(draws, by_count, color=COLOURS["accent"], label="acceptance count")
    ax.semilogx(draws, by_distance, "--", color=COLOURS["accepted"], label="KS distance")
    ax.set(xlabel="draws", ylabel="power", title=f"Beta(2, 2) in a box of height {height:g}")
    legend_below(figure)
    return figure


@lecture_figure(caption="Three faults that the KS distance passes, and a view that shows each.")
def blind_spots(*, draws: int = 10_000, seed: int = 0) -> Figure:
    right = np.random.default_rng(seed).random(draws)
    in_order, cut, copied = np.sort(right), 0.997 * right, right.copy()
    copied[: draws // 100] = copied[draws - draws // 100 :]
    figure, (tops, (order, tail, ties)) = new_figure(3, 2, size=(11.5, 7.2))
    names = ("Sorted", "Top 0.3% cut off", "1% are copies")
    for ax, name, u in zip(tops, names, (in_order, cut, copied), strict=True):
        ax.set_title(f"{name}: {_outcome(_gap_in_band(ax, u))}")
    tops[0].set_ylabel("$F_n(x) - F(x)$")
    for ax in tops[1:]:
        ax.sharey(tops[0])
        ax.tick_params(labelleft=False)

    order.plot(in_order, color=COLOURS["accepted"])
    order.set(xlabel="position $i$", ylabel="$F(x_i)$")
    tail.hist(cut, np.linspace(0.98, 1, 21).tolist(), color=COLOURS["samples"])
    tail.axhline(draws / 1000, color=COLOURS["target"], linestyle="--", label="expected")
    tail.set(xlabel="$F(x)$, the top 2%", ylabel="draws", xticks=[0.98, 0.99, 1])
    times = np.unique(copied, return_counts=True)[1]
    bars = ties.bar(
        ["once", "twice"], [np.sum(times == k) for k in (1, 2)], color=COLOURS["samples"]
    )
    ties.bar_label(bars, fmt="{:,.0f}")
    ties.set(xlabel="how often a value occurs", ylabel="values", ylim=(0, 1.15 * draws), yticks=[])
    legend_below(figure)
    return figure
