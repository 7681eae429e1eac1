"""Tests that draws are independent. Those of `u` take it for granted that the law is right."""

import numpy as np
from scipy import special

from rslab.testing.evidence import Evidence
from rslab.testing.pvalues import (
    bins,
    correlated,
    off_centre,
    scores,
    strongest_lag,
    table,
    too_even,
    uneven,
)
from rslab.testing.rows import Row

ORDER = ("position", "lags", "neighbours")
_FAULTS = {
    "neighbours": "each draw predicts the next",
    "position": "early and late draws differ",
    "lags": "draws a fixed distance apart are related",
    "repeats": "values repeat",
    "too_even": "the draws are too evenly spread",
    "fixed_split": "the parts of the law get their exact shares",
}


def is_single_precision(x: np.ndarray) -> bool:
    """Return whether every value is a float32, whatever the type of the array."""
    with np.errstate(over="ignore"):
        return np.array_equal(x, x.astype(np.float32))


def distinct(x: np.ndarray) -> np.ndarray:
    """Return the first occurrence of each draw, in order."""
    keys = x if x.ndim == 1 else x[:, 0] + np.pi * x[:, -1]
    ordered = np.sort(keys)
    if np.all(ordered[1:] != ordered[:-1]):
        return x
    return x[np.sort(np.unique(keys, return_index=True)[1])]


def test_repeats(ties: int, n: int, mass: float, evidence: Evidence, case: int = 0) -> None:
    """Test how many of `n` draws repeat an earlier one, if no value has a chance above `mass`."""
    evidence.add("repeats", special.bdtrc(ties - 1, n, min(n * mass, 1.0)) if ties else 1.0, case)


def test_order(u: np.ndarray, evidence: Evidence, case: int = 0) -> None:
    """Test whether draws depend on their position or on earlier draws.

    `u` holds the uniforms of one call, in the order returned.
    """
    n, columns = u.shape
    cells = bins(u, 8)
    eighth = np.arange(n) * 8 // n
    for column in range(columns):
        counts = table(eighth, cells[:, column])
        evidence.add("position", uneven(counts), case, column)
    for column in {0, columns - 1}:
        v, cell, z = u[:, column], cells[:, column], scores(u[:, column])
        for start in (0, 1):
            one, following = slice(start, n - 1, 2), slice(start + 1, n, 2)
            counts = table(cell[one], cell[following])
            evidence.add("neighbours", uneven(counts), case, column, 1)
            evidence.add("neighbours", correlated(z[following], z[one]), case, column, 1)
        for heads in (v > 0.5, np.abs(v - 0.5) > 0.25):
            p, lag = strongest_lag(heads)
            evidence.add("lags", p, case, column, lag)


def test_order_of_ranks(
    x: np.ndarray, rng: np.random.Generator, evidence: Evidence, case: int = 0
) -> None:
    """Look, whatever the law, for dependence so strong that it may be what spoils the fit.

    Ranks are not independent uniforms, so this may explain a failure but must never cause one.
    """
    order = np.lexsort((rng.random(len(x)), x))  # ties get their ranks by chance
    ranks = (np.argsort(order) + 0.5) / len(x)
    if abs(np.corrcoef(ranks[1:], ranks[:-1])[0, 1]) > 0.2:
        test_order(ranks[:, None], evidence, case)


def test_regularity(u: np.ndarray, evidence: Evidence, case: int = 0) -> None:
    """Test whether the draws are spread more evenly than chance allows."""
    for column in range(u.shape[1]):
        counts = np.bincount(bins(u[:, column], 64), minlength=64)
        evidence.add("too_even", too_even(counts), case, column)
        evidence.add("too_even", 1 - off_centre(scores(u[:, column])), case, column)


def independence_row(evidence: Evidence, why_untested: str = "since the law is wrong") -> Row:
    """Return one row for all the tests of independence."""
    text = f"not tested, {why_untested}"
    if evidence.tests(*ORDER):
        text = f"no pattern in {len(evidence.tests(*_FAULTS))} tests"
    return evidence.failing_row("independence", _FAULTS) or Row("independence", text)
