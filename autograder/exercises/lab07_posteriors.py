"""The exercises of lab 7: numerical bounds, posteriors and credible regions."""

from typing import Any

import numpy as np
from scipy import ndimage, optimize, stats

from autograder.checks.densities import AcceptRule, GivenTarget, Proposal, peak
from autograder.checks.exercise import (
    Case,
    Corner,
    Error,
    MeasuredFormula,
    Mistake,
    Pick,
    Sampler,
    short,
)
from autograder.checks.judging import pictures
from autograder.checks.laws import Continuous, tabulated
from autograder.checks.verdict import Finding
from autograder.exercises.common import LAPLACE_DRAWS, Curve, supremum
from rslab import targets
from rslab.testing.picture import Picture
from rslab.testing.pictures_of_draws import series


def _ratio(target: GivenTarget, proposal: Proposal, low: float, high: float) -> Curve:
    return lambda x: target(x) / proposal.pdf(x), low, high


def _inverted(target: GivenTarget, proposal: Proposal, low: float, high: float) -> float | None:
    """Return the maximum of proposal / target, or None where the target has zeros.

    There the result depends on the student's grid.
    """
    top = peak(lambda x: proposal.pdf(x) / target(x), low, high)[1]
    return top if top < 1e4 else None


def _spiked(place: float, width: float = 0.2, height: float = 1.2) -> GivenTarget:
    """Return a target with a broad hump that attracts a local search, and a higher spike."""
    return GivenTarget(
        "hump and spike",
        lambda x: targets.bell(x - 0.3) + height * targets.bell((x - place) / width),
    )


def _search(target: GivenTarget, proposal: Proposal, low: float, high: float) -> Case:
    return {"target": target, "proposal": proposal, "low": low, "high": high}


def _bound_cases(pick: Pick) -> list[Case]:
    gamma, sine = (
        GivenTarget("Gamma(3, 1)", targets.gamma(3)),
        GivenTarget("Laplace-sine", targets.laplace_sine),
    )
    return [
        _search(
            GivenTarget("wiggly", targets.wiggly),
            Proposal("normal", 0, pick(1.0, 1.0, 1.3)),
            0.0,
            2.6,
        ),
        _search(_spiked(pick(4.2, 3.8, 4.6)), Proposal("normal", 0, 4), -5.0, 5.0),
        _search(_spiked(pick(-3.4, -3.9, -3.2)), Proposal("cauchy", 0, 3), -4.5, 6.0),
        # The next peaks at an end of its interval; beyond the last, the ratio is higher still.
        _search(gamma, Proposal("exponential"), 0.5, pick(6.0, 4.0, 8.0)),
        _search(sine, Proposal("normal", 0, 2), -1.0, pick(6.2, 5.9, 6.3)),
    ]


def _bound_corners() -> list[Corner]:
    def cliff(end: float) -> GivenTarget:
        return GivenTarget("a cliff", lambda x: 1 + 50 * np.exp(-600 * np.abs(x - end)))

    narrow = "Here the highest peak is narrow, and a coarse grid steps over its top."
    steep = "Here the ratio is highest at the very end of the interval, and steep there."
    wide = Proposal("normal", 0, 4)
    far = GivenTarget("a faint bump", lambda x: 1e-12 * targets.bell(x - 103.7))
    # Any grid of 10,000 points comes within 0.1% of these peaks, and the usual coarser ones do not.
    return [
        *(
            Corner(narrow, _search(_spiked(at, 0.0125, 2), wide, -5.0, 5.0))
            for at in (4.7891, -4.7891)
        ),
        *(Corner(steep, _search(cliff(end), wide, 1.0, 2.0)) for end in (1.0, 2.0)),
        Corner(
            "Here the target is zero on part of the interval.",
            _search(GivenTarget("Beta(2, 5)", targets.beta(2, 5)), wide, -2.0, 3.0),
        ),
        Corner(
            "Here the ends are integers far from 0, and the ratio is tiny.",
            _search(far, Proposal("cauchy", 90, 5), 95, 120),
        ),
    ]


def _posterior_cases(pick: Pick) -> list[Case]:
    heads, count, reading = pick(3, 2, 3), pick(2, 1, 3), pick(1.5, 1.0, 2.0)
    likelihoods = (
        (
            GivenTarget(
                f"a reading of {reading:g}", lambda x: targets.normal((x - reading) / 1.5) / 1.5
            ),
            Proposal("normal", 0.5, 2),
        ),
        (
            GivenTarget(f"{heads} heads, 1 tail", lambda x: (heads + 1) * x**heads * (1 - x)),
            Proposal("uniform"),
        ),
        (
            GivenTarget(f"a Poisson count of {count}", targets.gamma(count + 1)),
            Proposal("exponential", 0, 2.5),
        ),
        # Here much of the posterior lies where the likelihood is tiny, and must not be cut.
        (
            GivenTarget("a reading with Cauchy noise", Proposal("cauchy", reading).pdf),
            Proposal("normal", 0, 13),
        ),
    )
    return [
        {"likelihood": f, "prior": prior, "max_likelihood": peak(f, *_range(prior))[1] * (1 + 1e-9)}
        for f, prior in likelihoods
    ]


def _posterior_corners() -> list[Corner]:
    def corner(about: str, height: float, reading: float, bound: float) -> Corner:
        likelihood = GivenTarget(
            f"a reading of {reading:g}", lambda x: height * targets.bell((x - reading) / 0.7)
        )
        case = {"likelihood": likelihood, "prior": Proposal("normal"), "max_likelihood": bound}
        return Corner(about, case, n=300)

    return [
        corner("Here the data are surprising, and the likelihood is far above 1.", 200, 3.5, 200),
        corner(
            "Here the likelihood is tiny, and never reaches `max_likelihood`.", 1e-40, -0.5, 2e-40
        ),
    ]


def _range(prior: Proposal) -> tuple[float, float]:
    low, high = prior.ppf([1e-15, 1 - 1e-15])
    return low, high


def _posterior_envelope(
    likelihood: GivenTarget, prior: Proposal, max_likelihood: float
) -> AcceptRule:
    return AcceptRule(lambda x: likelihood(x) * prior.pdf(x), prior, max_likelihood)


def _posterior(likelihood: GivenTarget, prior: Proposal, max_likelihood: float) -> Continuous:
    law = tabulated(lambda x: likelihood(x) * prior.pdf(x), *_range(prior))
    with np.errstate(divide="ignore"):
        return Continuous(law.cdf, *prior.ppf([0, 1]))


def _posterior_acceptance(likelihood: GivenTarget, prior: Proposal, max_likelihood: float) -> float:
    x = np.linspace(*_range(prior), 40_001)
    return np.trapezoid(likelihood(x) * prior.pdf(x), x) / max_likelihood


def _prior_to_the(power: int) -> Any:
    def law(likelihood: GivenTarget, prior: Proposal, max_likelihood: float) -> Continuous:
        def density(x: np.ndarray) -> np.ndarray:
            q = prior.pdf(x)
            return q * np.minimum(likelihood(x) * q**power / max_likelihood, 1)

        return tabulated(density, *_range(prior))

    return law


# The two summaries of a posterior are judged by their properties, as conventions differ.
def _samples(pick: Pick) -> list[Case]:
    rng = np.random.default_rng(pick(0, 0, 10**9))
    return [
        {"samples": rng.gamma(2, 3, 4001), "mass": pick(0.6, 0.55, 0.7)},
        {"samples": 5 - rng.lognormal(0, 1, 2000), "mass": pick(0.95, 0.85, 0.96)},
        {"samples": np.tanh(rng.standard_t(3, 501) / 9) + 10, "mass": pick(0.8, 0.72, 0.82)},
    ]


def _sample_corners() -> list[Corner]:
    rng = np.random.default_rng(0)
    return [
        Corner(
            "Here the mass is close to 1, and the samples are tiny.",
            {"samples": 1e-6 * rng.gamma(2, 1, 20_000), "mass": 0.995},
        ),
        Corner("Here there are few samples.", {"samples": rng.normal(size=15), "mass": 0.9}),
        Corner("Here the mass is small.", {"samples": rng.lognormal(0, 1, 1000), "mass": 0.1}),
        Corner(
            "Here the samples are integers, and many are equal.",
            {"samples": rng.geometric(0.1, 1000), "mass": 0.5},
        ),
    ]


def _between(samples: np.ndarray, low: float, high: float) -> tuple[Any, ...]:
    return tuple(np.quantile(samples, [low, high]))


def _shortest(samples: np.ndarray, mass: float) -> tuple[Any, ...]:
    ordered, held = np.sort(samples), int(mass * len(samples))
    start = np.argmin(ordered[held:] - ordered[: len(samples) - held])
    return ordered[start], ordered[start + held]


def _near_the_cuts(n: int, tail: float) -> np.ndarray:
    return np.clip(np.add.outer([int(n * tail), int(n * (1 - tail))], range(-2, 3)), 0, n - 1)


def _interval_error(answer: Any, samples: np.ndarray, mass: float) -> Error:
    low, high = answer
    beyond = np.count_nonzero(samples < low), np.count_nonzero(samples > high)
    tied = np.count_nonzero(samples == low), np.count_nonzero(samples == high)
    # The usual conventions differ by less than two order statistics. Ties may go either way.
    excess = np.array(beyond) - len(samples) * (1 - mass) / 2
    lack = 1 - excess - np.maximum(tied, 1)
    return Error(round(float(max(*excess, *lack, 0)), 2), 2, "error {} samples in a tail,")


def _interval_fault(answer: Any, samples: np.ndarray, mass: float) -> Finding:
    low, high = answer
    n, tail = len(samples), (1 - mass) / 2
    below, above = np.count_nonzero(samples < low), np.count_nonzero(samples > high)
    heights, edges = np.histogram(samples, 60, _between(samples, 0.002, 0.998), density=True)
    layers = [
        series("bars", "the samples", edges, heights, expected=True),
        series("points", "your two ends", [low, high], [0, 0]),
    ]
    mistake, text = None, "The two tails are not what they should be."
    if np.isin(answer, samples[_near_the_cuts(n, tail)]).all() and len(np.unique(samples)) == n:
        mistake = "wrong_mass"
        text = "These samples have the right positions, but in the array as it came. Sort it first."
    elif low > high:
        text = "The first end is above the second."
        if _interval_error((high, low), samples, mass).is_allowed:
            return Finding("form", f"{text} The lower one comes first.", "return_form")
    elif abs(below - above) <= 4:
        mistake, text = "wrong_mass", "The tails are equal, but the mass between them is wrong."
    seen = f"{below / n:.1%} below and {above / n:.1%} above"
    picture = Picture("Your interval", "value", "density", layers)
    return Finding(
        "value", text, mistake, f"{tail:.1%} of the samples in each tail,", seen, picture
    )


QUANTILE_INTERVAL = MeasuredFormula(
    "quantile_interval",
    cases=_samples,
    corners=_sample_corners,
    value=lambda samples, mass: _between(samples, (1 - mass) / 2, (1 + mass) / 2),
    error=_interval_error,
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
        Mistake(
            "wrong_mass",
            "The tails hold `mass` between them. That share belongs inside the interval.",
            lambda samples, mass: _between(samples, mass / 2, 1 - mass / 2),
        ),
        Mistake(
            "parameter_ignored",
            "This is the 95% interval, whatever `mass` is.",
            lambda samples, mass: _between(samples, 0.025, 0.975),
        ),
        Mistake(
            "wrong_mass",
            "The lower end is right, but the upper one is the quantile at `mass`. The lower tail "
            "counts too.",
            lambda samples, mass: _between(samples, (1 - mass) / 2, mass),
        ),
        Mistake(
            "wrong_family",
            "This is the shortest interval. The exercise asks for equal tails.",
            _shortest,
        ),
    ],
)


def _gridded(low: float, high: float, density: Any, mass: float, points: int = 2001) -> Case:
    grid = np.linspace(low, high, points)
    return {"grid": grid, "density": density(grid), "mass": mass}


def _density_corners() -> list[Corner]:
    def notched(x: np.ndarray) -> np.ndarray:
        return targets.bell(100 * x) * (1 - targets.bell(4000 * (x - 0.002)))

    def split(x: np.ndarray) -> np.ndarray:
        return targets.bell(x) * (np.abs(x - 0.4) > 1e-6)

    def horns(x: np.ndarray) -> np.ndarray:
        return (1 + x * x) * (np.abs(x) < 2)

    def arches(x: np.ndarray) -> np.ndarray:
        return np.maximum(np.sin(x / 100), 0) * x

    return [
        Corner(
            "Here two pieces nearly touch, on a short grid.",
            _gridded(-0.05, 0.05, notched, 0.8),
        ),
        Corner(
            "Here the pieces stop one step short of the grid's ends.", _gridded(-2, 2, horns, 0.5)
        ),
        Corner("Here a single point of the grid parts two pieces.", _gridded(-4, 4, split, 0.8)),
        Corner(
            "Here the grid is coarse, and the density is zero between its peaks.",
            _gridded(0, 1800, arches, 0.8, 451),
        ),
        Corner(
            "Here the density is tiny, and the mass is too small to reach the lower peak.",
            _gridded(-4, 4, lambda x: 1e-6 * targets.two_peaks(x), 0.2),
        ),
    ]


def _densities(pick: Pick) -> list[Case]:
    # No mass is near one at which a new piece appears, so conventions agree on the pieces.
    return [
        _gridded(-20, 20, targets.laplace_sine, pick(0.6, 0.6, 0.72)),
        _gridded(0, 25, lambda x: 40 * targets.gamma(3)(x), pick(0.9, 0.7, 0.95)),
        _gridded(-4, 4, targets.two_peaks, pick(0.75, 0.68, 0.8)),
        _gridded(1, 9, lambda x: np.exp(-x), pick(0.8, 0.5, 0.9)),
        _gridded(
            -3, 2, lambda x: targets.bell(x + 3) + targets.bell(2 * (x - 2)), pick(0.7, 0.5, 0.8)
        ),
    ]


def _region(grid: np.ndarray, density: np.ndarray, mass: float) -> list[Any]:
    relative = density / density.max()
    level = density.max() * optimize.bisect(
        lambda level: relative[relative > level].sum() - mass * relative.sum(), 0, 1
    )
    pieces = ndimage.find_objects(ndimage.label(density > level)[0])
    return [(grid[piece][0], grid[piece][-1]) for piece in pieces]


def _region_error(answer: Any, grid: np.ndarray, density: np.ndarray, mass: float) -> Error:
    exact = _region(grid, density, mass)
    gap = np.abs(answer - exact).max() if answer.shape == np.shape(exact) else np.inf
    return Error(round(float(gap / (grid[1] - grid[0])), 2), 3, "error {} grid steps at an end,")


def _region_fault(answer: Any, grid: np.ndarray, density: np.ndarray, mass: float) -> Finding:
    exact, step = np.array(_region(grid, density, mass)), grid[1] - grid[0]
    pieces = answer[np.argsort(answer[:, 0])]

    if _region_error(pieces, grid, density, mass).is_allowed:
        text = "The pieces are right, but they should run from left to right."
        return Finding(
            "form", text, "return_form", short(pieces.round(3)) + ",", short(answer.round(3))
        )
    inside = ((grid >= pieces[:, :1]) & (grid <= pieces[:, 1:])).any(axis=0)
    cdf = np.cumsum(density) / density.sum()
    held, leeway = density[inside].sum() / density.sum(), 8 * density.max() / density.sum()
    tails = np.interp(pieces.ravel(), grid, cdf)

    def among(ends: np.ndarray, others: np.ndarray) -> bool:
        return bool(np.all(np.abs(ends.reshape(-1, 1) - others.ravel()).min(axis=1) <= 3 * step))

    mistake, text = None, "The density is lower somewhere inside your region than outside it."
    if len(pieces) and pieces.max() > grid[-1] + 3 * step and np.all(pieces % 1 == 0):
        mistake, text = "return_form", "These look like indices. Return values of the grid."
    elif _region_error(pieces, grid, density, 1 - mass).is_allowed:
        mistake = "wrong_mass"
        text = "This region holds 1 − mass. Does your running total start from the lowest density?"
    elif 0 < len(pieces) < len(exact) and among(pieces, exact):
        mistake = "pieces_merged"
        text = "The region has several pieces, and yours merges some or leaves some out."
    elif len(pieces) == 1 and np.allclose(tails, [(1 - mass) / 2, (1 + mass) / 2], atol=leeway):
        mistake = "equal_tailed"
        text = "This is the equal-tailed interval. The region is where the density is highest."
    elif not inside.any():
        text = "The region holds no point of the grid."
    elif density[inside].max() <= 1.1 * density[~inside].min(initial=np.inf) < density.max():
        mistake, text = "ratio_inverted", "This is where the density is lowest, not highest."
    elif density[inside].min() >= 0.9 * density[~inside].max(initial=0):
        if abs(held - mass) > leeway:
            mistake = "wrong_mass"
            text = "The region is where the density is highest, but it holds the wrong mass."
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


HPD_REGION = MeasuredFormula(
    "hpd_region",
    cases=_densities,
    corners=_density_corners,
    value=_region,
    error=_region_error,
    fault=_region_fault,
    unique=False,
    ready_made=("rslab.highest_density_region",),
)

EXERCISES = [
    supremum(
        "numerical_bound",
        _ratio,
        cases=_bound_cases,
        corners=_bound_corners,
        margin=1e-3,
        tolerance=1e-3,
        ready_made=("rslab.least_bound",),
        mistakes=(
            Mistake(
                "proposal_density_missing",
                "This is the maximum of the target. The bound is on target / proposal.",
                lambda target, proposal, low, high: peak(target, low, high)[1],
            ),
            Mistake(
                "ratio_inverted", "The ratio is upside down: the target goes on top.", _inverted
            ),
            Mistake(
                "bound_too_small",
                "This is the ratio where the target peaks. Maximise the ratio itself.",
                lambda target, proposal, low, high: (
                    peak(target, low, high)[1] / proposal.pdf(peak(target, low, high)[0])
                ),
            ),
            Mistake(
                "term_missing",
                "This is the logarithm of the bound. Exponentiate it.",
                lambda **case: np.log(peak(*_ratio(**case))[1]),
            ),
            Mistake(
                "bound_too_small",
                "This is the target's maximum over the proposal's. They lie at different places: "
                "maximise the ratio.",
                lambda target, proposal, low, high: (
                    peak(target, low, high)[1] / peak(proposal.pdf, low, high)[1]
                ),
            ),
            Mistake(
                "ratio_inverted",
                "This is the maximum of target × proposal. Divide by the proposal.",
                lambda target, proposal, low, high: peak(
                    lambda x: target(x) * proposal.pdf(x), low, high
                )[1],
            ),
        ),
    ),
    Sampler(
        "sample_laplace_sine",
        law=lambda: targets.laplace_sine,
        acceptance=lambda: targets.laplace_sine.Z,
        bound_is_given=True,
        envelope=lambda: AcceptRule(targets.laplace_sine, Proposal("laplace", 0, 2), 1),
        may_use=LAPLACE_DRAWS,
        mistakes=[
            Mistake(
                "sign",
                "Every other arch is missing. The sine needs its absolute value.",
                lambda: tabulated(
                    lambda x: stats.laplace.pdf(x, scale=2) * np.maximum(np.sin(2 * x), 0), -50, 50
                ),
            ),
        ],
    ),
    Sampler(
        "sample_posterior",
        cases=_posterior_cases,
        corners=_posterior_corners,
        law=_posterior,
        acceptance=_posterior_acceptance,
        acceptance_name="Z/M",
        bound_is_given=True,
        envelope=_posterior_envelope,
        mistakes=[
            Mistake(
                "proposal_density_missing",
                "The prior is counted twice. It is the proposal, so it cancels from the ratio.",
                _prior_to_the(1),
            ),
            Mistake(
                "term_missing",
                "You divide by the prior but leave it out of the target. "
                "It cancels from the ratio.",
                _prior_to_the(-1),
            ),
        ],
    ),
    QUANTILE_INTERVAL,
    HPD_REGION,
]
