"""The check that courses usually apply, to set beside ours."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from autograder.checks.densities import FAMILIES, Proposal
from autograder.checks.exercise import Plan, Sampler
from autograder.checks.probing.guard import Stopped, Watchdog, quiet

DRAWS = 10_000
LEVEL = 0.01
RATE_TOLERANCE = 0.02
CPU_SECONDS = 30.0  # where nbgrader cuts a cell off


class _Drawable(Proposal):
    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        standard = FAMILIES[self.family].draw(np.random.default_rng(random_state), size)
        return self.loc + self.scale * standard


def fails_usual_check(function: Callable[..., Any], plan: Plan, seed: int) -> bool:
    """Whether a sampler fails on the plan's first case. An error or a wrong shape fails too."""
    assert isinstance(plan.exercise, Sampler)
    arguments = [
        _Drawable(value.family, value.loc, value.scale) if isinstance(value, Proposal) else value
        for value in copy.deepcopy(plan.cases[0]).values()
    ]
    law, rng = plan.laws[0], np.random.default_rng(seed)
    try:
        with quiet(), Watchdog() as watchdog:
            result = watchdog.run(lambda: function(*arguments, DRAWS, rng), CPU_SECONDS)
            draws, rate = result if plan.exercise.acceptance else (result, 1.0)
            draws = np.asarray(draws, float)
            if len(draws) != DRAWS or not abs(rate - plan.acceptances[0]) <= RATE_TOLERANCE:
                return True
            uniforms = law.uniforms(draws.reshape(DRAWS, *law.shape), rng)[:, 0]
    except (Exception, Stopped):
        return True
    return not stats.kstest(uniforms, "uniform", method="asymp").pvalue >= LEVEL
