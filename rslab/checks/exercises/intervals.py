"""Lab 7's two summaries of a posterior. Each is judged by its property, as conventions differ."""

from typing import Any

import numpy as np
from scipy import ndimage, optimize, stats

from rslab import targets
from rslab.checks.exercise import Case, Formula, Mistake, Pick, short
from rslab.checks.judging import pictures
from rslab.checks.verdict import Finding, Picture


def _samples(pick: Pick) -> list[Case]:
    rng = np.random.default_rng(pick(0, 1, 10**9))
    return [
        {"samples": rng.gamma(2, 3, 4001), "mass": pick(0.6, 0.55, 0.7)},
        {"samples": 5 - rng.lognormal(0, 1, 2000), "mass": pick(0.95, 0.85, 0.96)},
        {"samples": rng.standard_t(3, 501) + 10, "mass": pick(0.8, 0.72, 0.82)},
    ]


def _between(samples: np.ndarray, low: float, high: float) -> tuple[Any, ...]:
    return tuple(np.quantile(samples, [low, high]))


def _interval_fault(answer: Any, samples: np.ndarray, mass: float) -> Finding | None:
    low, high = answer
    n, tail = len(samples), (1 - mass) / 2
    below, above = np.count_nonzero(samples < low), np.count_nonzero(samples > high)
    # The usual conventions differ by less than two order statistics.
    if max(abs(below - n * tail), abs(above - n * tail)) <= 2.001:
        return None
    heights, edges = np.histogram(samples, 60, _between(samples, 0.002, 0.998), density=True)
    layers = [
        pictures.series("bars", "the samples", edges, heights, expected=True),
        pictures.series("points", "your two ends", [low, high], [0, 0]),
    ]
    mistake, text = None, "The two tails are not what they should be."
    if low > high:
        mistake, text = "return_form", "The lower end comes first."
    elif abs(below - above) <= 4:
        mistake, text = "wrong_mass", "The tails are equal, but the mass between them is wrong."
    seen = f"{below / n:.1%} below and {above / n:.1%} above"
    picture = Picture("Your interval", "value", "density", layers)
    return Finding(
        "value", text, mistake, f"{tail:.1%} of the samples in each tail,", seen, picture
    )


QUANTILE_INTERVAL = Formula(
    "quantile_interval",
    cases=_samples,
    value=lambda samples, mass: _between(samples, (1 - mass) / 2, (1 + mass) / 2),
    fault=_interval_fault,
    unique=False,
    tolerance=5e-3,
    ready_made=("rslab.equal_tailed_interval",),
    mistakes=[
        Mistake(
            "wrong_mass",
            "Each tail gets all of 1 − mass. They should share it.",
            lambda samples, mass: _between(samples, 1 - mass, mass),
        ),
        Mistake(
            "wrong_mass",
            "`np.percentile` counts from 0 to 100, and you passed fractions.",
            lambda samples, mass: _between(samples, (1 - mass) / 200, (1 + mass) / 200),
        ),
        Mistake(
            "wrong_family",
            "This is a normal approximation from the mean and sd. Use the samples' own quantiles.",
            lambda samples, mass: stats.norm.interval(mass, samples.mean(), samples.std()),
        ),
    ],
)


def _densities(pick: Pick) -> list[Case]:
    def case(low: float, high: float, density: Any, mass: float) -> Case:
        grid = np.linspace(low, high, 2001)
        return {"grid": grid, "density": density(grid), "mass": mass}

    # No mass is near one at which a new piece appears, so conventions agree on the pieces.
    return [
        case(-20, 20, targets.laplace_sine, pick(0.6, 0.6, 0.72)),
        case(0, 25, lambda x: 40 * targets.gamma(3)(x), pick(0.9, 0.7, 0.95)),
        case(-4, 4, targets.two_peaks, pick(0.75, 0.68, 0.8)),
        case(1, 9, lambda x: np.exp(-x), pick(0.8, 0.5, 0.9)),
        case(-3, 2, lambda x: targets.bell(x + 3) + targets.bell(2 * (x - 2)), pick(0.7, 0.5, 0.8)),
    ]


def _region(grid: np.ndarray, density: np.ndarray, mass: float) -> list[Any]:
    level = optimize.bisect(
        lambda level: density[density > level].sum() - mass * density.sum(), 0, density.max()
    )
    pieces = ndimage.find_objects(ndimage.label(density > level)[0])
    return [(grid[piece][0], grid[piece][-1]) for piece in pieces]


def _region_fault(
    answer: Any, grid: np.ndarray, density: np.ndarray, mass: float
) -> Finding | None:
    exact, step = np.array(_region(grid, density, mass)), grid[1] - grid[0]
    pieces = answer[np.argsort(answer[:, 0])]
    if pieces.shape == exact.shape and np.abs(pieces - exact).max() <= 3 * step:
        return None
    inside = ((grid >= pieces[:, :1]) & (grid <= pieces[:, 1:])).any(axis=0)
    cdf = np.cumsum(density) / density.sum()
    held, leeway = density[inside].sum() / density.sum(), 8 * density.max() / density.sum()
    tails = np.interp(pieces.ravel(), grid, cdf)

    def among(ends: np.ndarray, others: np.ndarray) -> bool:
        return bool(np.all(np.abs(ends.reshape(-1, 1) - others.ravel()).min(axis=1) <= 3 * step))

    mistake, text = None, "The density is lower somewhere inside your region than outside it."
    if len(pieces) and pieces.max() > grid[-1] + 3 * step and np.all(pieces % 1 == 0):
        mistake, text = "return_form", "These look like indices. Return values of the grid."
    elif 0 < len(pieces) < len(exact) and among(pieces, exact):
        mistake = "pieces_merged"
        text = "The region has several pieces, and yours merges some or leaves some out."
    elif len(pieces) == 1 and np.allclose(tails, [(1 - mass) / 2, (1 + mass) / 2], atol=leeway):
        mistake = "equal_tailed"
        text = "This is the equal-tailed interval. The region is where the density is highest."
    elif not inside.any() or density[inside].min() >= 0.9 * density[~inside].max(initial=0):
        if abs(held - mass) > leeway:
            mistake = "wrong_mass"
            text = (
                "The region holds the wrong mass. The density is not "
                "normalised: do you allow for it?"
            )
        else:
            text = "The ends of the pieces are more than three grid steps out."
    shown = np.flatnonzero(density > 1e-3 * density.max())[::3]
    picture = pictures.curves(
        "Your region",
        "density",
        grid[shown],
        "density",
        density[shown],
        region=(density * inside)[shown],
    )
    expected = f"{len(exact)} piece{'s' * (len(exact) > 1)} holding {mass:.0%},"
    seen = f"{len(pieces)} holding {held:.1%}: {short(pieces.round(3))}"
    return Finding("value", text, mistake, expected, seen, picture)


HPD_REGION = Formula(
    "hpd_region",
    cases=_densities,
    value=_region,
    fault=_region_fault,
    unique=False,
    ready_made=("rslab.highest_density_region",),
)
