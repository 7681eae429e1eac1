"""The exercises of lab 5: finding the least bound, and sampling with it."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from autograder.checks.densities import AcceptRule, Proposal, peak
from autograder.checks.exercise import Corner, Error, MeasuredFormula, Mistake, Sampler
from autograder.checks.laws import Continuous, tabulated
from autograder.checks.verdict import Finding
from autograder.exercises.common import LAPLACE_DRAWS, Curve, supremum
from rslab import targets
from rslab.testing.picture import Picture
from rslab.testing.pictures_of_draws import series


def _beta_kernel(a: float, b: float) -> Curve:
    return lambda x: np.exp(special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x)), 0.0, 1.0


def _beta_envelope(a: float, b: float) -> AcceptRule:
    return AcceptRule.tight(_beta_kernel(a, b)[0], Proposal("uniform"), 0, 1)


def _gamma_ratio(alpha: float, rate: float) -> Curve:
    def ratio(x: np.ndarray) -> np.ndarray:
        # In logarithms, because far out both densities underflow.
        log_target = special.xlogy(alpha - 1, x) - x - special.gammaln(alpha)
        return np.exp(log_target - np.log(rate) + rate * x)

    return ratio, 0.0, 2000.0


@lru_cache(maxsize=1024)
def _gamma_bound(alpha: float, rate: float) -> float:
    return peak(*_gamma_ratio(alpha, rate))[1]


@lru_cache(maxsize=256)
def _best_rate(alpha: float) -> float:
    search = optimize.minimize_scalar(
        lambda rate: np.log(_gamma_bound(alpha, rate)), bounds=(0.01, 0.99), options={"xatol": 1e-7}
    )
    return float(search.x)


def _rate_error(answer: np.ndarray, alpha: float) -> Error:
    M = _gamma_bound(alpha, float(answer)) if 0 < answer < 1 else np.inf
    return Error(
        abs(M / _gamma_bound(alpha, _best_rate(alpha)) - 1), 1e-4, "relative excess in M {}"
    )


def _rate_fault(answer: np.ndarray, alpha: float) -> Finding:
    rate, least = float(answer), _gamma_bound(alpha, _best_rate(alpha))
    if not 0 < rate < 1:
        text = "No bound exists unless the rate is strictly between 0 and 1."
        return Finding("value", text, None, "a rate in (0, 1)", f"{rate:.6g}")
    M = _gamma_bound(alpha, rate)
    rates = np.linspace(0.01, 0.97, 49)
    bounds = np.log10([_gamma_bound(alpha, other) for other in rates])
    near = bounds < max(np.log10(M), np.log10(least) + 0.5) + 0.2
    layers = [
        series("line", "least M", rates[near], bounds[near], expected=True),
        series("points", "your rate", rate, np.log10(M)),
    ]
    picture = Picture("The best rate is at the bottom", "rate", "log10 of M", layers)
    text = f"A {'lower' if rate > _best_rate(alpha) else 'higher'} rate would need a smaller M."
    seen = f"{rate:.6g}, which needs M = {M:.5g}"
    return Finding("value", text, None, f"a rate with M = {least:.5g}", seen, picture)


def _gamma_envelope(alpha: float) -> AcceptRule:
    proposal = Proposal("exponential", 0, 1 / _best_rate(alpha))
    return AcceptRule.tight(targets.gamma(alpha), proposal, 0, 200)


def _laplace_ratio(rate: float) -> Curve:
    proposal = Proposal("laplace", 0, 1 / rate)
    return lambda x: targets.normal(x) / proposal.pdf(x), 0.0, 12.0


def _laplace_bound(rate: float) -> float:
    return peak(*_laplace_ratio(rate))[1]


def _laplace_envelope(rate: float) -> AcceptRule:
    return AcceptRule(targets.normal, Proposal("laplace", 0, 1 / rate), _laplace_bound(rate))


def _thinned(chance: Callable[..., np.ndarray]) -> Callable[..., Continuous]:
    """Give the law of Laplace proposals kept with `chance(right_chance, x, rate)`."""

    def law(rate: float) -> Continuous:
        envelope = _laplace_envelope(rate)
        return tabulated(
            lambda x: envelope.proposal.pdf(x) * chance(envelope.chance(x), x, rate), -12, 12
        )

    return law


def _at(curve: Curve, x: float) -> Any:
    return curve[0](np.array(x, float))


def _growth(rate: float) -> float:
    """Return the factor by which the ratio rises from x = 0 to its peak."""
    return _laplace_bound(rate) / _at(_laplace_ratio(rate), 0)


EXERCISES = [
    supremum(
        "beta_bound",
        _beta_kernel,
        cases=lambda pick: [
            {"a": pick(2.0, 1.5, 2.5), "b": pick(3.0, 2.8, 4.0)},
            {"a": pick(4.5, 4.0, 7.0), "b": pick(1.5, 1.2, 2.0)},
            {"a": pick(12.0, 8.0, 20.0), "b": pick(30.0, 25.0, 40.0)},
            {"a": pick(2.0, 2.0, 4.0), "b": 2.0},
        ],
        corners=lambda: [
            Corner("Here a is 1, so the peak is at an end.", {"a": 1.0, "b": 3.5}),
            Corner("Here b is 1, so the peak is at an end.", {"a": 2.5, "b": 1.0}),
            Corner("Here a and b are both 1, so the curve is flat.", {"a": 1.0, "b": 1.0}),
            Corner("Here a and b are just above 1.", {"a": 1.02, "b": 1.3}),
            Corner("Here a and b are equal integers.", {"a": 4, "b": 4}),
        ],
        ready_made=("rslab.least_bound",),
        mistakes=(
            Mistake(
                "wrong_constant",
                "This bounds the normalised density. The exercise asks about the bare product.",
                lambda a, b: peak(*_beta_kernel(a, b))[1] / special.beta(a, b),
            ),
            Mistake(
                "off_by_one",
                "The exponents are a − 1 and b − 1, and you use a and b.",
                lambda a, b: peak(*_beta_kernel(a + 1, b + 1))[1],
            ),
            Mistake(
                "bound_too_small",
                "This is the value at the mean. The peak is at the mode.",
                lambda a, b: _at(_beta_kernel(a, b), a / (a + b)),
            ),
            Mistake(
                "bound_too_small",
                "This is the value at x = 1/2. The peak is there only if a = b.",
                lambda a, b: _at(_beta_kernel(a, b), 0.5),
            ),
            Mistake(
                "parameters_swapped",
                "This is the value at 1 minus the mode: a and b are swapped in one place.",
                lambda a, b: _at(_beta_kernel(b, a), peak(*_beta_kernel(a, b))[0]),
            ),
            Mistake(
                "off_by_one",
                "The mode is right, but the exponents are a − 1 and b − 1, and you use a and b.",
                lambda a, b: _at(_beta_kernel(a + 1, b + 1), peak(*_beta_kernel(a, b))[0]),
            ),
            *(
                Mistake(
                    "off_by_one",
                    f"This is the value at (a − 1) / ({total}), which is not the mode.",
                    lambda a, b, less=less: _at(_beta_kernel(a, b), (a - 1) / (a + b - less)),
                )
                for total, less in (("a + b", 0), ("a + b − 1", 1))
            ),
        ),
    ),
    Sampler(
        "sample_beta",
        cases=lambda pick: [
            {"a": pick(2.0, 1.8, 2.2), "b": pick(3.0, 2.6, 3.2)},
            {"a": pick(1.4, 1.3, 1.5), "b": pick(1.1, 1.05, 1.2)},
            {"a": 1.0, "b": pick(2.0, 1.5, 2.2)},
        ],
        corners=lambda: [
            Corner("Here a and b are both 1, so the target is flat.", {"a": 1.0, "b": 1.0}),
            Corner("Here b is 1, so the peak is at an end. Both are integers.", {"a": 4, "b": 1}),
            Corner("Here the peak is narrow, and the bound is tiny.", {"a": 25.0, "b": 60.0}),
        ],
        law=targets.beta,
        acceptance=lambda a, b: special.beta(a, b) / _beta_envelope(a, b).M,
        acceptance_name="1/M",  # the envelope is of the kernel, but Z comes only in lab 6
        envelope=_beta_envelope,
        mistakes=[
            Mistake("parameters_swapped", "a and b are swapped.", lambda a, b: targets.beta(b, a)),
            Mistake(
                "off_by_one",
                "These draws fit Beta(a + 1, b + 1): the exponents are a − 1 and b − 1.",
                lambda a, b: targets.beta(a + 1, b + 1),
            ),
        ],
    ),
    supremum(
        "gamma_bound",
        _gamma_ratio,
        cases=lambda pick: [
            {"alpha": pick(3.0, 2.5, 4.0), "rate": pick(0.25, 0.15, 0.4)},
            {"alpha": pick(1.5, 1.2, 1.8), "rate": pick(0.8, 0.6, 0.85)},
            {"alpha": pick(10.0, 7.0, 12.0), "rate": pick(0.1, 0.05, 0.2)},
            {"alpha": pick(4.5, 4.2, 6.0), "rate": pick(0.6, 0.55, 0.75)},
        ],
        corners=lambda: [
            Corner(
                "Here α is just above 1, so the ratio peaks near 0.", {"alpha": 1.02, "rate": 0.3}
            ),
            Corner(
                "Here the rate is near 1, so the ratio peaks far out. α is an integer.",
                {"alpha": 4, "rate": 0.99},
            ),
            Corner("Here α is large.", {"alpha": 45.5, "rate": 0.02}),
        ],
        ready_made=("rslab.least_bound",),
        mistakes=(
            Mistake(
                "wrong_constant",
                "The target's normalising constant Γ(α) is missing.",
                lambda alpha, rate: _gamma_bound(alpha, rate) * special.gamma(alpha),
            ),
            Mistake(
                "wrong_constant",
                "The proposal's density has a factor of its rate, and that is missing.",
                lambda alpha, rate: _gamma_bound(alpha, rate) * rate,
            ),
            Mistake(
                "off_by_one",
                "You divide by α!, which is Γ(α + 1).",
                lambda alpha, rate: _gamma_bound(alpha, rate) / alpha,
            ),
            Mistake(
                "bound_too_small",
                "This is the ratio where the target peaks. The ratio peaks further out.",
                lambda alpha, rate: _at(_gamma_ratio(alpha, rate), alpha - 1),
            ),
            Mistake(
                "wrong_constant",
                "You multiply by Γ(α), where you should divide. Mind the brackets: `x / a * b` "
                "is not `x / (a * b)`.",
                lambda alpha, rate: _gamma_bound(alpha, rate) * special.gamma(alpha) ** 2,
            ),
            Mistake(
                "wrong_constant",
                "You multiply by the rate, where you should divide. Mind the brackets: `x / a * "
                "b` is not `x / (a * b)`.",
                lambda alpha, rate: _gamma_bound(alpha, rate) * rate**2,
            ),
            Mistake(
                "wrong_constant",
                "Both constants are missing: Γ(α), and the factor of its rate in the proposal's "
                "density.",
                lambda alpha, rate: _gamma_bound(alpha, rate) * special.gamma(alpha) * rate,
            ),
            Mistake(
                "off_by_one",
                "You divide by Γ(α − 1). The constant is Γ(α).",
                lambda alpha, rate: _gamma_bound(alpha, rate) * (alpha - 1),
            ),
            Mistake(
                "wrong_constant",
                "You divide by log Γ(α). `gammaln` is a logarithm: subtract it before you "
                "exponentiate.",
                lambda alpha, rate: (
                    _gamma_bound(alpha, rate) * special.gamma(alpha) / special.gammaln(alpha)
                ),
            ),
            Mistake(
                "term_missing",
                "This is the logarithm of the bound. Exponentiate it.",
                lambda alpha, rate: np.log(_gamma_bound(alpha, rate)),
            ),
            Mistake(
                "bound_too_small",
                "This is the ratio at x = α, where it peaks for one rate only.",
                lambda alpha, rate: _at(_gamma_ratio(alpha, rate), alpha),
            ),
            Mistake(
                "off_by_one",
                "This is the ratio where it would peak for a shape of α + 1.",
                lambda alpha, rate: _at(
                    _gamma_ratio(alpha, rate), peak(*_gamma_ratio(alpha + 1, rate))[0]
                ),
            ),
            Mistake(
                "parameter_ignored",
                "This is the bound for the best rate. The `rate` passed in plays no part.",
                lambda alpha, rate: _gamma_bound(alpha, _best_rate(alpha)),
            ),
        ),
    ),
    MeasuredFormula(
        "best_gamma_rate",
        cases=lambda pick: [
            {"alpha": pick(3.0, 2.5, 4.0)},
            {"alpha": pick(1.5, 1.3, 1.8)},
            {"alpha": pick(10.0, 7.0, 12.0)},
        ],
        corners=lambda: [
            Corner("Here α is just above 1.", {"alpha": 1.05}),
            Corner("Here α is a large integer.", {"alpha": 40}),
        ],
        value=_best_rate,
        error=_rate_error,
        fault=_rate_fault,
        tolerance=2e-3,
        mistakes=[
            Mistake(
                "rate_for_scale",
                "This is the best scale. The exercise asks for the rate.",
                lambda alpha: 1 / _best_rate(alpha),
            ),
            Mistake(
                "off_by_one",
                "This would be best for a shape of α + 1.",
                lambda alpha: _best_rate(alpha + 1),
            ),
            Mistake(
                "off_by_one",
                "This would be best for a shape of α − 1.",
                lambda alpha: _best_rate(alpha - 1) if alpha > 2.1 else None,
            ),
            Mistake("sign", "This is 1 minus the best rate.", lambda alpha: 1 - _best_rate(alpha)),
            Mistake(
                "location_not_value",
                "This is the least M. Return the rate that gives it.",
                lambda alpha: _gamma_bound(alpha, _best_rate(alpha)),
            ),
        ],
    ),
    Sampler(
        "sample_gamma",
        cases=lambda pick: [
            {"alpha": pick(3.0, 2.5, 3.5)},
            {"alpha": pick(1.5, 1.3, 1.7)},
            {"alpha": pick(6.5, 5.0, 8.0)},
        ],
        corners=lambda: [
            Corner("Here α is just above 1.", {"alpha": 1.05}),
            Corner("Here α is an integer.", {"alpha": 2}),
            Corner("Here α is large, so most proposals are rejected.", {"alpha": 40.5}),
        ],
        law=targets.gamma,
        acceptance=lambda alpha: 1 / _gamma_envelope(alpha).M,
        envelope=_gamma_envelope,
        may_use=("exponential",),
        mistakes=[
            Mistake(
                "off_by_one",
                "These draws fit a Gamma of shape α + 1: the exponent of x is α − 1.",
                lambda alpha: targets.gamma(alpha + 1),
            ),
        ],
    ),
    supremum(
        "laplace_bound",
        _laplace_ratio,
        cases=lambda pick: [
            {"rate": pick(0.5, 0.3, 0.7)},
            {"rate": 1.0},
            {"rate": pick(1.5, 1.2, 1.8)},
            {"rate": pick(3.0, 2.2, 3.5)},
        ],
        corners=lambda: [
            Corner("Here the rate is small.", {"rate": 0.02}),
            Corner("Here the rate is a large integer, so the ratio peaks far out.", {"rate": 7}),
        ],
        ready_made=("rslab.least_bound",),
        mistakes=(
            Mistake(
                "rate_for_scale",
                "This is the bound for a Laplace law whose scale, not rate, is the argument.",
                lambda rate: _laplace_bound(1 / rate),
            ),
            Mistake(
                "wrong_constant",
                "The proposal's density has a factor of its rate, and that is missing.",
                lambda rate: _laplace_bound(rate) * rate,
            ),
            Mistake(
                "bound_too_small",
                "This is the ratio at x = 0, where the target peaks. The ratio peaks elsewhere.",
                lambda rate: _at(_laplace_ratio(rate), 0),
            ),
            Mistake(
                "sign",
                "The exponent has the wrong sign.",
                lambda rate: _laplace_bound(rate) / _growth(rate) ** 2,
            ),
            Mistake(
                "wrong_constant",
                "The exponent is twice what it should be.",
                lambda rate: _laplace_bound(rate) * _growth(rate),
            ),
            Mistake(
                "wrong_constant",
                "You multiply by the rate, where you should divide.",
                lambda rate: _laplace_bound(rate) * rate**2,
            ),
            Mistake(
                "bound_too_small",
                "This is the ratio at x = 1, where it peaks for one rate only.",
                lambda rate: _at(_laplace_ratio(rate), 1),
            ),
            Mistake(
                "bound_too_small",
                "This is the ratio at x = 1 / rate. It peaks elsewhere.",
                lambda rate: _at(_laplace_ratio(rate), 1 / rate),
            ),
        ),
    ),
    Sampler(
        "normal_from_laplace",
        cases=lambda pick: [
            {"rate": pick(0.5, 0.45, 0.75)},
            {"rate": 1.0},
            {"rate": pick(1.5, 1.3, 1.7)},
        ],
        corners=lambda: [
            Corner(
                "Here the rate is a large integer, so most proposals are rejected.", {"rate": 3}
            ),
            Corner("Here the rate is small, so the proposals are spread wide.", {"rate": 0.1}),
        ],
        law=lambda rate: stats.norm(),
        acceptance=lambda rate: 1 / _laplace_bound(rate),
        envelope=_laplace_envelope,
        may_use=LAPLACE_DRAWS,
        mistakes=[
            Mistake(
                "sign",
                "They fit a test in which x stands for |x|, so negative proposals are seldom kept.",
                _thinned(lambda right, x, rate: right * np.exp(rate * (x - np.abs(x)))),
            ),
            Mistake(
                "wrong_constant",
                "They fit a test whose exponent is twice what it should be.",
                _thinned(lambda right, x, rate: right**2),
            ),
        ],
    ),
]
