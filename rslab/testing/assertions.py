"""The tests as a user calls them: `examine`, and assertions for pytest or an nbgrader cell."""

import inspect
import math
import zlib
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rslab.sampling import Draws
from rslab.sampling._arguments import count, finite_draws, number
from rslab.testing import fit, independence
from rslab.testing.acceptance import interval_row, rate_tails
from rslab.testing.evidence import LEVEL, Evidence, Measure
from rslab.testing.laws import Uniforms, read_law
from rslab.testing.picture import Picture
from rslab.testing.pictures_of_draws import Cdf, histogram_and_band
from rslab.testing.report import Report
from rslab.testing.rows import Row
from rslab.testing.two_samples import test_same_law
from rslab.words import counted

_FIT = ("ks", "moments", "tails", "bins")
_FAMILIES = (*_FIT, "repeats", *independence.ORDER, "too_even")
_NOT_FROM_THE_LAW = "Failed: these are not independent draws from the law"
_FEWEST_IN_ORDER = 50
_COARSE = 0.1  # a KS limit above this is too wide for a pass to mean much
# The chance of any one value, since a generator of doubles may have only 32 random bits.
_LEAST_MASS: dict[type, float] = {np.float64: 2.0**-30, np.float32: 2.0**-20, np.float16: 2.0**-8}


def examine(
    samples: ArrayLike | Draws,
    law: Any,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    log: bool = False,
    level: float = LEVEL,
) -> Report:
    """Test whether draws are independent and follow a law, and report what was seen.

    **Method.** The law's CDF turns right draws into independent uniforms. These are tested for
    their KS distance, centre, spread, tails and bins; and for repeats, order and too even a spread.
    Every p-value holds at the actual number of draws, and all the tests share `level`. The same
    draws always give the same report.

    **Failure.** A pass shows only that no fault was large enough to be seen. At the default level
    the KS distance fails above about 2.9 / sqrt(n). The draws of a Markov chain, and sorted or
    quasi-random ones, fail however right their law, since they are not independent.

    Args:
        samples: One or more draws on the line, in the order in which they were made.
        law: A SciPy distribution, continuous or discrete; anything with a `cdf`; or a function,
            which is read as `sample` reads it: as a density known up to a constant.
        low, high: The interval to which the law is cut.
        log: If true, a `law` that is a function returns log p.
        level: The most that the chance of rejecting right draws may be.

    Returns:
        A report that shows itself, with `passed`, `p_value`, `rows` and `plot()`. In an nbgrader
        test cell use `assert_follows`, since a report fails no cell.

    Raises:
        ValueError: If the draws are none, not finite or not flat, or the law's `cdf` is no CDF.
        DensityError: If a density is negative or cannot be integrated.

    Example:
        >>> import numpy as np
        >>> from rslab import testing
        >>> x = np.random.default_rng(1).normal(size=10_000)
        >>> testing.examine(x, lambda x: np.exp(-(x**2) / 2))
        Passed: no fault found in 10,000 draws (p = 1, level 1e-06).
          law           KS distance 0.0084 on 10,000 draws; fails above 0.0289
          shape         no misfit in 10 tests of centre, spread, tails and bins
          independence  no pattern in 10 tests
    """
    evidence, x = Evidence(_FAMILIES, _level(level)), finite_draws("samples", samples)
    precision = _precision(samples, x)
    # Seeded by the draws: a report is repeatable, yet shares no stream with the user's generator.
    rng = np.random.default_rng([zlib.crc32(x.tobytes()), len(x)])
    with np.errstate(all="ignore"):  # nbgrader gives nothing for a cell that warns
        exact = read_law(law, x, low, high, bool(log))
        uniforms = exact.uniforms(x, precision, rng)
    fit.test_fit(uniforms.u[:, None], evidence)
    rows = [*fit.fit_rows(evidence), _test_independence(x, uniforms, precision, rng, evidence)]

    p_value, limit, draws = evidence.p_value(), rows[0].high or 1.0, counted(len(x), "draw")
    if impossible := len(uniforms.impossible):
        p_value = 0.0
        rows.insert(0, fit.impossible_row(impossible, len(x), f"{uniforms.impossible[0]:.6g}"))
    if limit > _COARSE and p_value > level:
        unseen = "almost any fault" if limit > 0.9 else f"a gap of {limit:.2f} in the CDF"
        rows.append(Row("power", f"too few draws to say much: {unseen} can go unseen"))
    if not rows[0].passed and exact.in_gap and inspect.isfunction(law):
        rows.append(Row("note", "a function is read as a density; a CDF goes in as `law.cdf`"))
    headings = f"Passed: no fault found in {draws}", _NOT_FROM_THE_LAW
    return Report(headings, rows, p_value, level, lambda: _pictures(x, exact.cdf, limit))


def _pictures(x: np.ndarray, cdf: Cdf, limit: float) -> list[Picture]:
    try:
        return histogram_and_band(x, cdf, limit)
    except (ValueError, ArithmeticError):  # a CDF's formula may hold only on its support
        return histogram_and_band(x, lambda points: cdf(points.clip(x.min(), x.max())), limit)


def _precision(samples: Any, x: np.ndarray) -> type:
    """Return the float type to which the draws were rounded, though they may now be doubles."""
    if getattr(samples, "dtype", None) == np.float16:
        return np.float16
    return np.float32 if independence.is_single_precision(x) else np.float64


def _test_independence(
    x: np.ndarray, uniforms: Uniforms, precision: type, rng: np.random.Generator, evidence: Evidence
) -> Row:
    """Add the tests of independence to those of fit in `evidence`, and return their row."""
    # Values beside the one seen to recur may be likelier still.
    mass = max(4 * uniforms.mass, _LEAST_MASS[precision])
    independence.test_repeats(uniforms.ties, len(x), mass, evidence)
    if len(x) < _FEWEST_IN_ORDER:
        return independence.independence_row(evidence, f"on fewer than {_FEWEST_IN_ORDER} draws")
    if not (evidence.rejects(*_FIT) or len(uniforms.impossible)):
        independence.test_order(uniforms.u[:, None], evidence)
        independence.test_regularity(uniforms.u[:, None], evidence)
    elif not evidence.rejects("repeats"):
        of_ranks = Evidence(_FAMILIES, evidence.level)
        independence.test_order_of_ranks(x[:100_000], rng, of_ranks)
        if of_ranks.rejects():
            return independence.independence_row(of_ranks)
    return independence.independence_row(evidence)


def assert_follows(
    samples: ArrayLike | Draws,
    law: Any,
    *,
    n: int | None = None,
    low: float = -math.inf,
    high: float = math.inf,
    log: bool = False,
    level: float = LEVEL,
) -> None:
    """Assert that draws are independent and follow a law.

    Args:
        samples, law, low, high, log, level: As for `examine`.
        n: How many draws there must be. Give it when the sampler is someone else's, since a few
            draws pass for almost any law.

    Raises:
        AssertionError: If the draws are rejected. Its message is the report.

    Example:
        >>> import numpy as np
        >>> from scipy import stats
        >>> from rslab import testing
        >>> x = np.random.default_rng(1).poisson(4, size=10_000)
        >>> testing.assert_follows(x, stats.poisson(4))
        >>> testing.assert_follows(x, stats.poisson(4.2))
        Traceback (most recent call last):
        AssertionError: Failed: these are not independent draws from the law ...
    """
    __tracebackhide__ = True  # pytest then points at the caller's line
    if n is not None and count("n", n) != (given := len(finite_draws("samples", samples))):
        raise AssertionError(f"Expected {counted(int(n), 'draw')}, but there are {given:,}.")
    _require(examine(samples, law, low=low, high=high, log=log, level=level))


def assert_same_law(
    samples: ArrayLike | Draws, reference_samples: ArrayLike | Draws, *, level: float = LEVEL
) -> None:
    """Assert that two independent samples come from one law, by their KS distance.

    It serves when there is a sampler to trust but no CDF. Each sample is taken to be independent
    draws: their order is not tested. Points in several dimensions are compared in each coordinate,
    and in the sum and the difference of each pair, which shows a wrong correlation.

    Args:
        samples: The draws, continuous or discrete, of shape ``(n,)`` or ``(n, d)``.
        reference_samples: Any number of draws of the same kind, made from other random numbers.
        level: The most that the chance of rejecting samples of one law may be.

    Raises:
        AssertionError: If the samples differ by more than chance allows.
        ValueError: If either is empty or not finite, or their dimensions differ.

    Example:
        >>> import numpy as np
        >>> from rslab import testing
        >>> rng = np.random.default_rng(1)
        >>> testing.assert_same_law(-np.log(rng.random(5000)), rng.exponential(size=20_000))
    """
    __tracebackhide__ = True
    evidence = Evidence(["reference"], _level(level))
    a = finite_draws("samples", samples, flat=False)
    b = finite_draws("reference_samples", reference_samples, flat=False)
    if a.shape[1] != b.shape[1]:
        raise ValueError(f"the draws have {counted(a.shape[1], 'coordinate')}, not {b.shape[1]}")
    if independence.is_single_precision(a) or independence.is_single_precision(b):
        # An atom at 0.1 is at two different numbers in the two precisions.
        a, b = (np.clip(x, -3e38, 3e38).astype(np.float32).astype(float) for x in (a, b))
    names, views = _views(np.concatenate([a, b]))
    test_same_law(views[: len(a)], views[len(a) :], evidence)
    worst = evidence.worst("reference")
    between = f"between {len(a):,} and {counted(len(b), 'draw')}{names[worst.column]}"
    row = fit.distance_row("reference", worst.detail, evidence.level_of("reference"), between)
    headings = "Passed", "Failed: the two samples do not have the same law"
    _require(Report(headings, [row], evidence.p_value(), level))


def _views(points: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Name and return, in columns, each coordinate and the sum and difference of each pair."""
    if (d := points.shape[1]) == 1:
        return [""], points
    # Ranks among both samples put the coordinates on one scale, and favour neither sample.
    ranks = [np.sort(column).searchsorted(column) for column in points.T]
    views = {f", in column {i}": ranks[i] for i in range(d)}
    for i, j in combinations(range(d), 2):
        views[f", in the sum of columns {i} and {j}"] = ranks[i] + ranks[j]
        views[f", in the difference of columns {i} and {j}"] = ranks[i] - ranks[j]
    return list(views), np.column_stack(list(views.values()))


def assert_acceptance(accepted: int, proposed: int, chance: float, *, level: float = LEVEL) -> None:
    """Assert that the share of proposals accepted is as near `chance` as it should be.

    The test holds whether the proposals were fixed in number, or went on, singly or in batches,
    until enough were accepted.

    Args:
        accepted: How many proposals were accepted, any surplus included.
        proposed: How many were examined.
        chance: The chance of accepting one: 1 / M, or Z / M if the target's area is Z.
        level: The most that the chance of rejecting a right count may be.

    Raises:
        AssertionError: If the share is further from `chance` than luck explains.
        ValueError: If the counts are not counts, or `chance` is no probability.

    Example:
        >>> from rslab import testing
        >>> testing.assert_acceptance(6640, 10_000, 1 / 1.5)
        >>> testing.assert_acceptance(14_346, 20_000, 1 / 1.35)
        Traceback (most recent call last):
        AssertionError: Failed: 14,346 accepted of 20,000 is not the right share ...
          acceptance    0.7173, where 1/M = 0.7407; fails outside 0.7239 to 0.7573  FAILS
    """
    __tracebackhide__ = True
    accepted, proposed = count("accepted", accepted), count("proposed", proposed)
    chance, level = number("chance", chance), _level(level)
    if accepted > proposed or not proposed:
        raise ValueError(f"{accepted:,} cannot be accepted of {counted(proposed, 'proposal')}")
    if not 0 <= chance <= 1:
        raise ValueError(f"chance must be a probability, such as 1 / M, not {chance:g}")
    rate = Measure(
        accepted / proposed, proposed, lambda r: 2 * min(rate_tails(r, chance, proposed))
    )
    row = interval_row("acceptance", rate, level, ("1/M", chance), (0.0, 1.0))
    headings = "Passed", f"Failed: {accepted:,} accepted of {proposed:,} is not the right share"
    _require(Report(headings, [row], min(rate.p, 1.0), level))


def _level(level: float) -> float:
    if not 0 < number("level", level) < 1:
        raise ValueError(f"level must be above 0 and below 1, not {level!r}")
    return float(level)


def _require(report: Report) -> None:
    __tracebackhide__ = True
    if not report.passed:
        raise AssertionError(str(report))
