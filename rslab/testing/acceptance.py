"""The test of an acceptance rate against the chance that one proposal is accepted."""

import math

from rslab.testing.evidence import Measure
from rslab.testing.pvalues import chernoff
from rslab.testing.rows import Row, finite, written_apart


def rate_tails(rate: float, chance: float, proposed: float) -> tuple[float, float]:
    """Return p-values (too low, too high) for the share accepted of so many proposals.

    For a sampler that goes on until it has n draws, `proposed` may be n / rate. By Ville's
    inequality they then hold however it chose to stop: in a loop, or at the end of a batch.
    """
    bound = chernoff(rate, chance, proposed)
    return (bound, 1.0) if rate < chance else (1.0, bound)


def interval_row(
    name: str, measure: Measure, level: float, exact: tuple[str, float], ends: tuple[float, float]
) -> Row:
    """Return the row of a figure that should be near an `exact` one, given by name and value.

    `ends` are the least and the most that the figure can be.
    """
    label, centre = exact
    low, high = (measure.limit(level, centre, end) for end in ends)
    decimals = max(0, 3 - math.floor(math.log10(centre))) if centre else 4
    seen, least, most, right = written_apart("f", decimals, measure.value, low, high, centre)
    text = f"{seen}, where {label} = {right}; fails outside {least} to {most}"
    return Row(name, text, measure.p > level, finite(measure.value), low, high)
