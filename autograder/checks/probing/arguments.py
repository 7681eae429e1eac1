"""A case's parameters as one call receives them: fresh copies, targets and proposals watched."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from autograder.checks.densities import FAMILIES, GivenTarget, Proposal
from autograder.checks.exercise import Case, Exercise, Hunt, Random
from autograder.checks.probing.generator import RecordingGenerator
from autograder.checks.probing.other_generators import OtherGenerators
from autograder.checks.record import Array, Call
from rslab.sampling._arguments import count
from rslab.sealed import Suspect

POINTS_KEPT = 200


class Arguments:
    """The `values` to pass in one call, and what their targets and proposals were asked."""

    def __init__(
        self,
        exercise: Exercise,
        case: Case,
        n: int,
        rng: np.random.Generator,
        others: OtherGenerators,
    ) -> None:
        self.others = others
        self.proposals = self.evaluations = 0
        self.target_saw: list[float] = []
        self.proposal_saw: list[float] = []
        self.values = [self._copied_or_watched(value) for value in case.values()]
        if isinstance(exercise, Random):
            self.values += [n, rng]
        elif isinstance(exercise, Hunt):
            self.values[0] = _sealed(case["sampler"], exercise.budget, rng)
            self.values.append(rng)

    def add_to(self, call: Call) -> None:
        """Write into `call` what the targets and proposals were asked."""
        call.proposals, call.evaluations = self.proposals, self.evaluations
        call.target_saw = Array.of(np.array(self.target_saw))
        call.proposal_saw = Array.of(np.array(self.proposal_saw))

    def _copied_or_watched(self, value: Any) -> Any:
        if isinstance(value, GivenTarget):
            return self._watched(value.function)
        if isinstance(value, Proposal):
            return _WatchedProposal(value, self)
        return copy.deepcopy(value) if isinstance(value, np.ndarray | list) else value

    def _watched(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def target(x: Any, *others: Any) -> Any:
            if not isinstance(x, float):
                x, *others = (np.asarray(part, float)[()] for part in (x, *others))  # type: ignore[assignment]
            self.evaluations += getattr(x, "size", 1)
            _keep(self.target_saw, x)
            return function(x, *others)

        return target


def _sealed(sampler: Suspect, budget: int, own_rng: np.random.Generator) -> Callable[..., Any]:
    """Wrap a sampler so that it shows nothing but its draws, and makes at most `budget` of them."""
    # Mixed into each call, so that trials are independent even if an answer fixes its seed.
    secret, left = int(own_rng.bit_generator.random_raw()), budget

    def draw(n: int, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        nonlocal left, sampler
        if (left := left - count("n", n)) < 0:
            raise ValueError(f"the sampler was asked for more than {budget:,} draws in all")
        # Bad luck in every call would be far rarer than the judge allows for.
        this, sampler = sampler, sampler.with_usual_luck()
        return this(n, np.random.default_rng([secret, int(rng.random() * 2**53)]))

    draw.__qualname__ = "sampler"  # as Python's errors name it
    return draw


def _keep(points: list[float], x: Any) -> None:
    if len(points) < POINTS_KEPT:
        points += [x] if isinstance(x, float) else np.ravel(x)[:POINTS_KEPT].astype(float).tolist()


class _WatchedProposal:
    """A proposal that records its use, with the methods of a frozen SciPy distribution."""

    def __init__(self, law: Proposal, seen: Arguments) -> None:
        self._law, self._seen = law, seen
        self._own_rng: RecordingGenerator | None = None
        self.cdf, self.ppf = law.cdf, law.ppf

    def pdf(self, x: Any) -> Any:
        _keep(self._seen.proposal_saw, x)
        return self._law.pdf(x)

    def logpdf(self, x: Any) -> Any:
        return np.log(self.pdf(x))

    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        rng = random_state
        if rng is None:
            rng = self._own_rng = self._own_rng or self._seen.others.generator(
                "rvs() without random_state"
            )
        elif isinstance(rng, int | np.integer):
            rng = np.random.default_rng(rng)
        law, recorded = self._law, isinstance(rng, RecordingGenerator)
        if recorded:
            rng._exempt = True  # whatever the proposal draws is allowed
        try:
            standard = FAMILIES[law.family].draw(rng, size)
        finally:
            if recorded:
                rng._exempt = False
        x = law.loc + law.scale * standard
        self._seen.proposals += getattr(x, "size", 1)
        return np.float64(x) if size is None else x

    def __repr__(self) -> str:
        return repr(self._law)
