"""The exercises of lab 6: targets that are known only up to a constant."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from autograder.checks.densities import AcceptRule, GivenTarget, Proposal
from autograder.checks.exercise import Case, Corner, Estimator, Mistake, Pick, Sampler
from autograder.checks.laws import Continuous, Discrete, Joint, quantile_grid
from autograder.exercises.common import SIGNS
from rslab import targets


def _scaled(name: str, height: float, proposal: Proposal, M: float) -> Case:
    shape = getattr(targets, name)
    target = GivenTarget(f"{height:g} × {name}", lambda x: height * shape(x), height * shape.Z)
    return {"target": target, "proposal": proposal, "M": height * M}


def _normalisers(pick: Pick) -> list[Case]:
    return [
        _scaled("wiggly", pick(1.0, 0.5, 2.0), Proposal("normal"), pick(11.0, 11.0, 13.0)),
        _scaled(
            "laplace_sine", pick(0.2, 0.1, 0.5), Proposal("laplace", 0, 2), pick(1.5, 1.2, 2.0)
        ),
        _scaled("bell", pick(3.0, 2.0, 5.0), Proposal("normal", 0, 1.02), 2.62),
    ]


def _mean_of(term: Callable[..., np.ndarray]) -> Callable[..., float]:
    """Give the mean over proposals of `term(p, q, M)`."""

    def mean(target: GivenTarget, proposal: Proposal, M: float) -> float:
        x = quantile_grid(proposal)
        return float(np.mean(term(target(x), proposal.pdf(x), M)))

    return mean


def _cauchy_envelope() -> AcceptRule:
    # Dividing by π matches the lab, whose proposal is the unnormalised 1 / (1 + x²).
    return AcceptRule.tight(lambda x: targets.bell(x) / np.pi, Proposal("cauchy"), 0, 10)


def _beyond(a: float) -> Continuous:
    cdf = targets.normal.cdf
    return Continuous(
        lambda x: (cdf(np.minimum(x, -a)) + cdf(np.maximum(x, a)) - cdf(a)) / (2 * cdf(-a))
    )


def _ring(spins: int, log_weight: Callable[[np.ndarray], np.ndarray]) -> Joint:
    """Return a law on rings of spins, where `log_weight` takes the products of neighbours.

    Those products are independent of the first spin.
    """
    states = targets.ising(0, spins).states()[2 ** (spins - 1) :]
    logs = log_weight(states * np.roll(states, -1, axis=1))
    order = np.argsort(logs, kind="stable")
    patterns, ranks = Discrete(np.exp(logs[order])), np.argsort(order)
    levels = np.cumsum(patterns.masses)[np.flatnonzero(np.diff(logs[order]) > 1e-12)]

    def transform(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        up = x[:, 0] > 0
        code = ((x[:, 1:] > 0) == up[:, None]) @ 2 ** np.arange(spins - 1)[::-1]
        return np.column_stack([patterns.uniforms(ranks[code], rng), (up + rng.random(len(x))) / 2])

    return Joint(
        spins,
        transform,
        ("the number of agreeing links", "the first spin"),
        lambda x: (np.abs(x) == 1).all(axis=1),
        "spins of −1 or 1",
        discrete=True,
        cuts=[*levels[::-1], 0.5],
    )


def _ising_acceptance(beta: float, spins: int) -> float:
    ring = targets.ising(beta, spins)
    weights = ring(ring.states())
    return weights.mean() / weights.max()


EXERCISES = [
    Sampler(
        "sample_wiggly",
        law=lambda: targets.wiggly,
        acceptance=lambda: targets.wiggly.Z / 11,
        bound_is_given=True,
        envelope=lambda: AcceptRule(targets.wiggly, Proposal("normal"), 11),
        may_use=("normal",),
    ),
    Estimator(
        "estimate_normaliser",
        value_name="Z",
        cases=_normalisers,
        corners=lambda: [
            Corner(
                "Here the target is tiny, and so is M.",
                _scaled("bell", 1e-15, Proposal("cauchy"), 4),
                n=2000,
            ),
            Corner(
                "Here the envelope fits exactly, so every proposal is accepted and the estimate "
                "has no error.",
                _scaled("normal", 2.0, Proposal("normal"), 1 + 1e-12),
            ),
        ],
        value=lambda target, proposal, M: target.area,
        ceiling=lambda target, proposal, M: M,
        draws=60_000,
        mistakes=[
            Mistake(
                "bound_forgotten",
                "This is the acceptance rate, which estimates Z / M.",
                lambda target, proposal, M: target.area / M,
            ),
            Mistake(
                "ratio_inverted",
                "The rate is divided by M. It estimates Z / M already.",
                lambda target, proposal, M: target.area / M**2,
            ),
            Mistake(
                "ratio_inverted",
                "M is divided by the rate. The rate estimates Z / M.",
                lambda target, proposal, M: M**2 / target.area,
            ),
            Mistake(
                "ratio_inverted",
                "This uses the share rejected, not the share accepted.",
                lambda target, proposal, M: M - target.area,
            ),
            Mistake(
                "reciprocal", "This estimates 1 / Z.", lambda target, proposal, M: 1 / target.area
            ),
            Mistake(
                "never_rejects",
                "The result is M itself, as if every proposal were accepted.",
                lambda target, proposal, M: M,
            ),
            Mistake(
                "proposal_density_missing",
                "This is the mean of the target at the proposals: q(x) is missing from the ratio.",
                _mean_of(lambda p, q, M: np.minimum(p, M)),
            ),
            Mistake(
                "bound_forgotten",
                "This fits an accept test with no M in it.",
                _mean_of(lambda p, q, M: M * np.minimum(p / q, 1)),
            ),
        ],
    ),
    Sampler(
        "sample_truncated_normal",
        cases=lambda pick: [
            {"a": pick(1.5, 1.1, 1.6)},
            {"a": pick(0.4, 0.3, 0.6)},
            {"a": pick(2.5, 2.0, 2.7)},
        ],
        corners=lambda: [
            Corner("Here a is small, so nearly every proposal is rejected.", {"a": 0.01}, n=200),
            Corner("Here a is a large integer, so nearly every proposal is kept.", {"a": 5}),
        ],
        law=lambda a: targets.truncated_normal(a),
        acceptance=lambda a: targets.truncated_normal(a).Z,
        acceptance_name="Z/M",
        bound_is_given=True,
        may_use=("normal",),
        mistakes=[
            Mistake(
                "never_rejects",
                "Every proposal is kept, wherever it falls.",
                lambda a: targets.normal,
            ),
            Mistake(
                "outside_support",
                "Only the upper limit is tested. Draws below −a must go too.",
                lambda a: Continuous(
                    lambda x: targets.normal.cdf(x) / targets.normal.cdf(a), high=a
                ),
            ),
            Mistake(
                "square_root",
                "The draws stop at ±√a: a square is compared with a itself.",
                lambda a: targets.truncated_normal(a**0.5),
            ),
            Mistake(
                "square_root",
                "The draws stop at ±a²: a draw itself is compared with a square.",
                lambda a: targets.truncated_normal(a**2),
            ),
            Mistake(
                "parameter_ignored",
                "The draws stop at ±1, whatever a is.",
                lambda a: targets.truncated_normal(1),
            ),
            Mistake("ratio_inverted", "You keep the draws outside [−a, a].", _beyond),
            Mistake(
                "wrong_proposal",
                "The draws are uniform on [−a, a]. Propose from the normal.",
                lambda a: stats.uniform(-a, 2 * a),
            ),
        ],
    ),
    Sampler(
        "normal_from_cauchy",
        law=lambda: targets.normal,
        acceptance=lambda: targets.bell.Z / np.pi / _cauchy_envelope().M,
        acceptance_name="Z/(M Z_q)",
        envelope=_cauchy_envelope,
        may_use=("standard_cauchy",),
    ),
    Sampler(
        "sample_ising",
        # The hot ring accepts nearly everything, so a slightly wrong bound moves its rate most.
        cases=lambda pick: [
            {"beta": pick(0.25, 0.2, 0.3), "spins": 4},
            {"beta": pick(0.01, 0.009, 0.011), "spins": 5},
            {"beta": pick(0.4, 0.3, 0.42), "spins": 6},
        ],
        corners=lambda: [
            Corner(
                "Here β is 0, so every state is as likely as any other.", {"beta": 0.0, "spins": 3}
            ),
            Corner("Here β is the integer 2, so the ring is cold.", {"beta": 2, "spins": 3}),
            Corner("Here the ring has 10 spins.", {"beta": 0.3, "spins": 10}),
        ],
        law=lambda beta, spins: _ring(spins, lambda bonds: beta * bonds.sum(axis=1)),
        acceptance=_ising_acceptance,
        acceptance_name="Z/(M Z_q)",
        may_use=SIGNS,
        draws=24_000,
        mistakes=[
            Mistake(
                "sign",
                "Neighbours prefer to disagree: the sign of the energy, or "
                "of the exponent, is wrong.",
                lambda beta, spins: _ring(spins, lambda bonds: -beta * bonds.sum(axis=1)),
            ),
            Mistake(
                "term_missing",
                "These states fit an open chain. On a ring the last spin touches the first.",
                lambda beta, spins: _ring(spins, lambda bonds: beta * bonds[:, :-1].sum(axis=1)),
            ),
            Mistake(
                "wrong_constant",
                "These states fit twice the β. Is each pair of neighbours counted twice?",
                lambda beta, spins: _ring(spins, lambda bonds: 2 * beta * bonds.sum(axis=1)),
            ),
            Mistake(
                "never_rejects",
                "All states are equally likely: the energy plays no part in what is kept.",
                lambda beta, spins: _ring(spins, lambda bonds: 0.0 * bonds.sum(axis=1)),
            ),
            Mistake(
                "bound_forgotten",
                "The weight is compared with a uniform, with no bound to divide it.",
                lambda beta, spins: _ring(
                    spins, lambda bonds: np.minimum(beta * bonds.sum(axis=1), 0)
                ),
            ),
            Mistake(
                "wrong_constant",
                "These states fit half the β. A broken link raises the energy by 2, not 1.",
                lambda beta, spins: _ring(spins, lambda bonds: beta * bonds.sum(axis=1) / 2),
            ),
            *(
                Mistake(
                    "bound_too_small",
                    f"These states fit a bound for k − {fewer} links, which is too small. A ring "
                    "has k.",
                    lambda beta, spins, fewer=fewer: _ring(
                        spins, lambda bonds: beta * np.minimum(bonds.sum(axis=1), spins - fewer)
                    ),
                )
                for fewer in (1, 2)
            ),
        ],
    ),
]
