"""Tests that draws fit a law. They take `u`, the draws put through the law's CDF, in columns."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from rslab.testing.evidence import POOLED, Evidence, Measure
from rslab.testing.pvalues import (
    binomial,
    bins,
    correlated,
    off_centre,
    off_spread,
    scores,
    table,
    uneven,
)
from rslab.testing.rows import Row, written_apart
from rslab.words import counted

_TAILS = np.array([1e-4, 1e-3, 1e-2, 5e-2])
_FAULTS = {
    "moments": "the centre or the spread is off",
    "tails": "a tail is too light or too heavy",
    "bins": "some range has the wrong share",
    "cuts": "a part of the law has the wrong weight",
    "pairs": "two coordinates are wrongly related",
}


def ks(u: np.ndarray, slack: float = 0.0) -> Measure:
    """Measure the Kolmogorov-Smirnov distance from U(0, 1).

    Its p-value is the Dvoretzky-Kiefer-Wolfowitz-Massart bound. `slack` is how far the CDF that
    made `u` may be from the true one.
    """
    n = len(u)
    distance = float(np.abs(np.sort(u) - (np.arange(n) + 0.5) / n).max() + 0.5 / n)
    return Measure(distance, n, lambda d: min(1.0, 2 * math.exp(-2 * n * max(d - slack, 0) ** 2)))


def test_fit(u: np.ndarray, evidence: Evidence, case: int = 0, cuts: Sequence[float] = ()) -> None:
    """Test that each column of `u` is uniform, and that the columns are independent.

    `cuts` are probabilities at which the law falls into natural parts, such as components.
    """
    z, cells = scores(u), bins(u, 64)
    for column in range(u.shape[1]):
        evidence.add_measure("ks", ks(u[:, column]), case, column)
        _test_moments(z[:, column], evidence, case, column)
        counts = np.bincount(cells[:, column], minlength=64)
        evidence.add("bins", uneven(counts), case, column)
        evidence.add("bins", 64 * binomial(counts, len(u), 1 / 64).min(), case, column)
        test_tails(u[:, column], evidence, case, column)
    for cut in cuts:
        evidence.add("cuts", binomial(np.count_nonzero(u[:, 0] < cut), len(u), cut), case)
    for i, j in combinations(range(u.shape[1]), 2):
        counts = table(cells[:, i] // 8, cells[:, j] // 8)
        evidence.add("pairs", uneven(counts), case, j, i)
        evidence.add("pairs", correlated(z[:, j], z[:, i]), case, j, i)


def test_pooled_fit(cases: Sequence[np.ndarray], evidence: Evidence) -> None:
    """Test the `u` of several cases together, in which a fault that they share shows sooner."""
    u = np.concatenate([own.ravel() for own in cases])
    test_tails(u, evidence, POOLED)
    if len(cases) > 1:
        _test_moments(scores(u), evidence, POOLED)


def _test_moments(z: np.ndarray, evidence: Evidence, case: int, column: int = 0) -> None:
    evidence.add("moments", off_centre(z), case, column)
    evidence.add("moments", off_spread(z), case, column)


def test_tails(u: np.ndarray, evidence: Evidence, case: int, column: int = 0) -> None:
    """Test each tail of one column, and both together: where it stops, and what it holds."""
    # One draw has no spread to lack, though it may lie exactly on the median.
    for depth in (u, 1 - u, 1 - np.abs(2 * u - 1))[: 2 if len(u) == 1 else 3]:
        evidence.add("tails", (1 - depth.min()) ** len(u), case, column)
        counts = np.array([np.count_nonzero(depth < level) for level in _TAILS])
        p = len(_TAILS) * binomial(counts, len(u), _TAILS).min()
        evidence.add("tails", p, case, column)


def distance_row(name: str, measure: Measure, level: float, draws: str = "") -> Row:
    """Return the row of a KS distance that was tested at `level`. `draws` says what it is on."""
    limit = measure.limit(level, 0.0, 1.0)
    seen, most = written_apart("f", 4, measure.value, limit)
    text = f"KS distance {seen} {draws or 'on ' + counted(measure.n, 'draw')}; "
    text += f"fails above {most}" if limit < 1 else "too few for any distance to fail"
    return Row(name, text, measure.p > level, measure.value, high=limit)


def fit_rows(evidence: Evidence, case: int = 0) -> tuple[Row, Row]:
    """Return the row of the KS distance, and one for all the other tests of fit."""
    law = distance_row("law", evidence.to_show("ks", case).detail, evidence.level_of("ks"))
    fine = f"no misfit in {len(evidence.tests(*_FAULTS))} tests of centre, spread, tails and bins"
    return law, evidence.failing_row("shape", _FAULTS) or Row("shape", fine)


def impossible_row(count: int, n: int, example: str) -> Row:
    """Return the row on draws that lie where the law has no mass."""
    text = f"the law has no mass at {count:,} of {counted(n, 'draw')}, such as {example}"
    return Row("support", text, False, float(count), high=0.0)
