"""Lab 7."""

from typing import Any

import numpy as np
from scipy import stats

from rslab import targets
from rslab.checks.envelope import Envelope, peak
from rslab.checks.exercise import Case, Mistake, Pick, Sampler
from rslab.checks.exercises.common import LAPLACE_DRAWS, Curve, supremum
from rslab.checks.exercises.intervals import HPD_REGION, QUANTILE_INTERVAL
from rslab.checks.handed import Proposal, Target
from rslab.checks.laws import Continuous, tabulated


def _ratio(target: Target, proposal: Proposal, low: float, high: float) -> Curve:
    return lambda x: target(x) / proposal.pdf(x), low, high


def _inverted(target: Target, proposal: Proposal, low: float, high: float) -> float | None:
    """None where the target has zeros: the result there depends on the student's grid."""
    top = peak(lambda x: proposal.pdf(x) / target(x), low, high)[1]
    return top if top < 1e4 else None


def _bound_cases(pick: Pick) -> list[Case]:
    def spiked(place: float) -> Target:
        """A broad hump that draws a local search, and a narrow peak that is higher."""
        return Target(
            "hump and spike",
            lambda x: targets.bell(x - 0.3) + 1.2 * targets.bell((x - place) / 0.2),
        )

    cases = (
        (Target("wiggly", targets.wiggly), Proposal("normal", 0, pick(1.0, 1.0, 1.3)), 0.0, 2.6),
        (spiked(pick(4.2, 3.8, 4.6)), Proposal("normal", 0, 4), -5.0, 5.0),
        (spiked(pick(-3.4, -3.9, -3.2)), Proposal("cauchy", 0, 3), -4.5, 6.0),
        # The next peaks at an end of its interval; beyond the last, the ratio is higher still.
        (
            Target("Gamma(3, 1)", targets.gamma(3)),
            Proposal("exponential"),
            0.5,
            pick(6.0, 4.0, 8.0),
        ),
        (
            Target("Laplace-sine", targets.laplace_sine),
            Proposal("normal", 0, 2),
            -1.0,
            pick(6.2, 5.9, 6.3),
        ),
    )
    return [dict(zip(("target", "proposal", "low", "high"), case, strict=True)) for case in cases]


def _posterior_cases(pick: Pick) -> list[Case]:
    heads, count, reading = pick(3, 2, 3), pick(2, 1, 3), pick(1.5, 1.0, 2.0)
    likelihoods = (
        (
            Target(
                f"a reading of {reading:g}", lambda x: targets.normal((x - reading) / 1.5) / 1.5
            ),
            Proposal("normal", 0.5, 2),
        ),
        (
            Target(f"{heads} heads, 1 tail", lambda x: (heads + 1) * x**heads * (1 - x)),
            Proposal("uniform"),
        ),
        (
            Target(f"a Poisson count of {count}", targets.gamma(count + 1)),
            Proposal("exponential", 0, 2.5),
        ),
        # Here much of the posterior lies where the likelihood is tiny, and must not be cut.
        (
            Target("a reading with Cauchy noise", Proposal("cauchy", reading).pdf),
            Proposal("normal", 0, 13),
        ),
    )
    return [
        {"likelihood": f, "prior": prior, "max_likelihood": peak(f, *_range(prior))[1] * (1 + 1e-9)}
        for f, prior in likelihoods
    ]


def _range(prior: Proposal) -> tuple[float, float]:
    low, high = prior.ppf([1e-15, 1 - 1e-15])
    return low, high


def _posterior_envelope(likelihood: Target, prior: Proposal, max_likelihood: float) -> Envelope:
    return Envelope(lambda x: likelihood(x) * prior.pdf(x), prior, max_likelihood)


def _posterior(likelihood: Target, prior: Proposal, max_likelihood: float) -> Continuous:
    law = tabulated(lambda x: likelihood(x) * prior.pdf(x), *_range(prior))
    with np.errstate(divide="ignore"):
        return Continuous(law.cdf, *prior.ppf([0, 1]))


def _posterior_acceptance(likelihood: Target, prior: Proposal, max_likelihood: float) -> float:
    x = np.linspace(*_range(prior), 40_001)
    return np.trapezoid(likelihood(x) * prior.pdf(x), x) / max_likelihood


def _prior_to_the(power: int) -> Any:
    def law(likelihood: Target, prior: Proposal, max_likelihood: float) -> Continuous:
        def density(x: np.ndarray) -> np.ndarray:
            q = prior.pdf(x)
            return q * np.minimum(likelihood(x) * q**power / max_likelihood, 1)

        return tabulated(density, *_range(prior))

    return law


EXERCISES = [
    supremum(
        "numerical_bound",
        _ratio,
        cases=_bound_cases,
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
        ),
    ),
    Sampler(
        "sample_laplace_sine",
        law=lambda: targets.laplace_sine,
        acceptance=lambda: targets.laplace_sine.Z,
        envelope=lambda: Envelope(targets.laplace_sine, Proposal("laplace", 0, 2), 1),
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
        law=_posterior,
        acceptance=_posterior_acceptance,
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
