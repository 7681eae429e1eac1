"""P-values that are exact or conservative at every sample size. None rests on a limit theorem."""

from collections import defaultdict
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, special

from autograder.checks.judging.draws import Sample
from autograder.checks.laws import Joint, Law, as_rows, uniforms

FALSE_FAILURE = 1e-6

FIT = ("ks", "moments", "tails", "bins", "cuts")
ORDER = ("position", "lags", "neighbours")
REGULARITY = ("too_even", "fixed_split")
INDEPENDENCE = ("repeats", *ORDER, *REGULARITY)
RATE = ("rate", "constant_rate")
COST = ("evaluations", "decisions")
TEST_FAMILIES = (*FIT, "pairs", *INDEPENDENCE, *RATE, *COST, "replay", "inversion", "reference")
POOLED = -1  # the case of a test on the draws of all cases

_TAILS = np.array([1e-4, 1e-3, 1e-2, 5e-2])
_TILTS = np.array([0.05, 0.15, 0.5, 2.0])  # one suits a slight excess, and another a gross one


def ks(u: np.ndarray, slack: float = 0.0) -> float:
    """Return the Kolmogorov-Smirnov p-value against U(0, 1).

    It is the Dvoretzky-Kiefer-Wolfowitz-Massart bound.

    `slack` is how far the CDF that made `u` may be from the true one.
    """
    n = len(u)
    gap = max(np.abs(np.sort(u) - (np.arange(n) + 0.5) / n).max() + 0.5 / n - slack, 0)
    return float(min(1.0, 2 * np.exp(-2 * n * gap**2)))


def two_sample_ks(a: np.ndarray, b: np.ndarray) -> float:
    """Return the two-sample Kolmogorov-Smirnov p-value, with the samples cut to one size.

    For equal sizes, P(D >= d) <= e * exp(-n d^2) (Wei and Dudley, 2012).
    """
    n = min(len(a), len(b))
    pooled = np.concatenate([np.sort(a[:n]), np.sort(b[:n])])
    order = np.argsort(pooled, kind="stable")
    lead = np.cumsum(np.where(order < n, 1, -1))
    # Tied values count only once both samples have passed them, which is conservative.
    gap = np.abs(lead[:-1][np.diff(pooled[order]) > 0]).max(initial=0) / n
    return float(min(1.0, np.exp(1 - n * gap**2)))


def _at_most(k: Any, n: Any, p: Any) -> Any:
    k, n = np.asarray(k, float), np.asarray(n, np.int64)
    return np.where(k < 0, 0.0, np.where(k >= n, 1.0, special.bdtr(np.clip(k, 0, n), n, p)))


def binomial(k: Any, n: Any, p: Any) -> Any:
    """Return the exact two-sided p-value of `k` successes in `n`: twice the smaller tail."""
    return np.minimum(1, 2 * np.minimum(_at_most(k, n, p), _at_most(n - k, n, 1 - np.asarray(p))))


def binomial_within_one(n: int, p: float) -> float:
    """Return the chance that a count is one of the two whole numbers around its mean."""
    below = np.floor(n * p)
    return float(_at_most(below + 1, n, p) - _at_most(below - 1, n, p))


def fisher(p_values: Any) -> float:
    """Combine p-values by Fisher's method. Each must be valid given those before it."""
    p = np.ravel(p_values)
    return float(special.gammaincc(len(p), -np.log(np.maximum(p, 1e-300)).sum()))


def _halvings(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split 2^k equally likely bins in half repeatedly, and return the left and total counts.

    Each split is a fair binomial.
    """
    left, total = [], []
    while counts.shape[-1] > 1:
        left.append(counts[..., ::2].ravel())
        counts = counts[..., ::2] + counts[..., 1::2]
        total.append(counts.ravel())
    return np.concatenate(left), np.concatenate(total)


def uneven(counts: np.ndarray) -> float:
    """Return a p-value that is small if a row's counts are too unequal for equally likely bins."""
    left, total = _halvings(counts)
    return fisher(np.minimum(1, 2 * _at_most(np.minimum(left, total - left), total, 0.5)))


def too_even(counts: np.ndarray) -> float:
    """Return a p-value that is small if the counts are too equal to be random."""
    left, total = _halvings(counts)
    return fisher(1 - 2 * _at_most(np.minimum(left, total - left) - 1, total, 0.5))


def bins(u: np.ndarray, count: int) -> np.ndarray:
    """Return the index of each uniform's bin, among `count` equal ones."""
    return np.minimum((u * count).astype(np.intp), count - 1)


def table(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Count pairs of bin indices on an 8 by 8 grid."""
    return np.bincount(8 * rows + columns, minlength=64).reshape(8, 8)


def scores(u: np.ndarray) -> np.ndarray:
    """Turn uniforms into standard normals, whose sums have known laws."""
    return special.ndtri(np.clip(u, 1e-15, 1 - 1e-15))


def off_centre(z: np.ndarray) -> float:
    """Return the p-value of the mean of standard normals."""
    return float(2 * special.ndtr(-abs(z.sum()) / np.sqrt(len(z))))


def off_spread(z: np.ndarray) -> float:
    """Return the p-value of the sum of squares of standard normals."""
    squares = np.square(z).sum()
    return float(2 * min(special.chdtr(len(z), squares), special.chdtrc(len(z), squares)))


def correlated(z: np.ndarray, other: np.ndarray) -> float:
    """Return a p-value for correlation between independent normals `z` and `other`.

    Given `other`, the projection of `z` on it is exactly normal.
    """
    length = max(np.sqrt(np.square(other).sum()), 1e-300)
    return float(2 * special.ndtr(-abs((z * other).sum()) / length))


def strongest_lag(heads: np.ndarray) -> tuple[float, int]:
    """Return a p-value for agreement between fair coins at any lag, and the strongest lag.

    At one lag the products of signs are themselves independent fair signs: Hoeffding applies.
    """
    n = len(heads)
    size = fft.next_fast_len(2 * n, real=True)
    spectrum = fft.rfft(2 * heads.astype(np.float32) - 1, size)
    sums = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[1:n]
    evidence = np.rint(sums).astype(float) ** 2 / (2 * np.arange(n - 1, 0, -1))
    best = int(np.argmax(evidence))
    return float(min(1.0, 2 * n * np.exp(-evidence[best]))), best + 1


def divergence(seen: float, p: float) -> float:
    """Return the Kullback-Leibler divergence of two coins: the exponent of Chernoff's bound."""
    p = min(p, 1 - 1e-9)  # a bound found numerically may reject once in a long while
    return float(special.rel_entr(seen, p) + special.rel_entr(1 - seen, 1 - p))


def rate_tails(rate: float, p: float, n: int) -> tuple[float, float]:
    """Return p-values (too low, too high) for a rate with at least `n` acceptances.

    By Ville's inequality they hold however the sampler chose to stop: loop or batch.
    """
    bound = float(np.exp(-n * divergence(rate, p) / rate))
    return (bound, 1.0) if rate < p else (1.0, bound)


def too_many(count: int, trials: int, chance: float) -> float:
    """Return a p-value for `count` or more successes in `trials`, however the trials stopped."""
    surprise = _TILTS * count - trials * np.log1p(chance * np.expm1(_TILTS))
    return float(min(1.0, len(_TILTS) * np.exp(-max(surprise.max(), 0))))


def too_few(count: int, expected: float) -> float:
    """Return a p-value for `count` or fewer rare events, whose chances total `expected` or more."""
    return float(np.exp(min(count * np.log(10) - 0.9 * expected, 0)))


class PValue(NamedTuple):
    """One test's p-value, with the case and the column that it tested."""

    p: float
    case: int
    column: int
    detail: Any


class Evidence:
    """The p-values of one check, held to one budget for false failures.

    Each family of tests has an equal share of the budget, split equally among its tests.
    """

    def __init__(self) -> None:
        self._tests: dict[str, list[PValue]] = defaultdict(list)

    def add(self, family: str, p: Any, case: int = 0, column: int = 0, detail: Any = None) -> None:
        if family not in TEST_FAMILIES:
            raise KeyError(f"{family} has no share of the error budget")
        self._tests[family].append(PValue(float(p), case, column, detail))

    def p_value(self, *families: str) -> float:
        """Return these families' least p-value, adjusted for every test that a check can make."""
        adjusted = [
            len(TEST_FAMILIES) * len(tests) * min(test.p for test in tests)
            for family in families or TEST_FAMILIES
            if (tests := self._tests[family])
        ]
        return min([1.0, *adjusted])

    def rejects(self, *families: str) -> bool:
        """Return whether these families, or any if none is named, fail the answer."""
        return self.p_value(*families) <= FALSE_FAILURE

    def worst(self, *families: str) -> PValue:
        """Return the test with the least p-value, preferring that of a single case."""
        tests = (test for family in families for test in self._tests[family])
        return min(tests, key=lambda test: (test.case == POOLED, test.p))


def test_fit(samples: list[Sample], evidence: Evidence) -> None:
    """Test each case's draws against its law, and then all the draws together."""
    for sample in samples:
        _test(sample.law, sample.x, sample.u, sample.case, evidence)
    # A cut tail, or a fault that all cases share, shows far sooner in all the draws together.
    u = np.concatenate([sample.u.ravel() for sample in samples])
    _test_tails(u, POOLED, 0, evidence)
    if len(samples) > 1:
        z = scores(u)
        evidence.add("moments", off_centre(z), POOLED)
        evidence.add("moments", off_spread(z), POOLED)


def _test(law: Law, x: np.ndarray, u: np.ndarray, case: int, evidence: Evidence) -> None:
    z, cells = scores(u), bins(u, 64)
    for column in range(u.shape[1]):
        evidence.add("ks", ks(u[:, column]), case, column)
        evidence.add("moments", off_centre(z[:, column]), case, column)
        evidence.add("moments", off_spread(z[:, column]), case, column)
        counts = np.bincount(cells[:, column], minlength=64)
        evidence.add("bins", uneven(counts), case, column)
        evidence.add("bins", 64 * binomial(counts, len(u), 1 / 64).min(), case, column)
        _test_tails(u[:, column], case, column, evidence)
    if isinstance(law, Joint) and law.margins:
        for margin in np.nan_to_num(law.margins(x)).T:
            _test_tails(margin, case, 0, evidence)
    for cut in law.cuts:
        below = np.count_nonzero(u[:, 0] < cut)
        evidence.add("cuts", binomial(below, len(u), cut), case)
    for i, j in combinations(range(u.shape[1]), 2):
        counts = table(cells[:, i] // 8, cells[:, j] // 8)
        evidence.add("pairs", uneven(counts), case, j, i)
        evidence.add("pairs", correlated(z[:, j], z[:, i]), case, j, i)


def _test_tails(u: np.ndarray, case: int, column: int, evidence: Evidence) -> None:
    # Each tail, then both together. The first test asks if the draws stop too far from the end.
    for depth in (u, 1 - u, 1 - np.abs(2 * u - 1)):
        evidence.add("tails", (1 - depth.min()) ** len(u), case, column)
        counts = np.array([np.count_nonzero(depth < level) for level in _TAILS])
        p = len(_TAILS) * binomial(counts, len(u), _TAILS).min()
        evidence.add("tails", p, case, column)


def fits(law: Law, x: np.ndarray, rng: np.random.Generator) -> bool:
    """Return whether `x` fits a law well enough to say so in a diagnosis. No mark uses it."""
    if law.outside(x).any():
        return False
    if ks(uniforms(law, x[:1000], rng)[:, 0]) < 1e-6:
        return False
    evidence = Evidence()
    _test(law, x, uniforms(law, x, rng), 0, evidence)
    return evidence.p_value(*FIT, "pairs") > 1e-3


def misplaced(sample: Sample) -> float:
    """Return the share of the draws that must move to fit the law, beyond what chance moves.

    It is the total variation distance over 16 cells of equal probability, taken on the coordinate
    or pair of coordinates where it is largest.
    """
    cells, n = bins(sample.u, 16).T, len(sample.x)
    views = [*cells, *(one // 4 * 4 + other // 4 for one, other in combinations(cells, 2))]
    distance = max(np.abs(np.bincount(v, minlength=16) / n - 1 / 16).sum() / 2 for v in views)
    finite = np.isfinite(sample.x.reshape(n, -1)).all(axis=1)
    impossible = np.mean(sample.law.outside(sample.x) | ~finite)
    return float(max(distance - np.sqrt(15 / (2 * np.pi * n)), impossible))


def evenly_spread(u: np.ndarray) -> bool:
    counts = np.bincount(bins(np.clip(u, 0, 1), 64), minlength=64)
    return min(ks(u), uneven(counts)) > 1e-4


def test_repeats(samples: list[Sample], evidence: Evidence) -> None:
    """Test each case of a continuous law for tied draws."""
    for sample in samples:
        if not sample.law.discrete:
            evidence.add("repeats", _repeats_p_value(sample), sample.case)


def _repeats_p_value(sample: Sample) -> float:
    """Return a p-value for the number of tied draws, allowing for ties from floating point."""
    x, n = sample.x, len(sample.x)
    single = sample.long.call.single_precision or np.array_equal(x, x.astype(np.float32))
    ties = n - len(distinct(x))
    chance = min(n * (2.0**-20 if single else 2.0**-40), 1.0)
    return float(special.bdtrc(ties - 1, n, chance)) if ties else 1.0


def distinct(x: np.ndarray) -> np.ndarray:
    """Return the first occurrence of each draw, in order."""
    keys = x if x.ndim == 1 else x[:, 0] + np.pi * x[:, -1]
    ordered = np.sort(keys)
    if np.all(ordered[1:] != ordered[:-1]):
        return x
    return x[np.sort(np.unique(keys, return_index=True)[1])]


def test_order(u: np.ndarray, case: int, evidence: Evidence) -> None:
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


def test_regularity(sample: Sample, evidence: Evidence) -> None:
    """Test whether the draws are spread more evenly than chance allows."""
    u = sample.long_u
    for column in range(u.shape[1]):
        counts = np.bincount(bins(u[:, column], 64), minlength=64)
        evidence.add("too_even", too_even(counts), sample.case, column)
        z = scores(u[:, column])
        evidence.add("too_even", 1 - off_centre(z), sample.case, column)
    if sample.case == 0:
        # Components given their exact shares fit any one call well, but not call after call.
        cut, sizes = sample.law.cuts[0], [len(result.x) for result in sample.results]
        calls = np.split(sample.u[:, 0], np.cumsum(sizes)[:-1])
        exact = all(0 <= np.sum(v < cut) - np.floor(len(v) * cut) <= 1 for v in calls)
        chances = (binomial_within_one(size, cut) for size in sizes)
        evidence.add("fixed_split", np.prod(list(chances)) if exact else 1.0)


def test_same_law(samples: list[Sample], references: list[Sample], evidence: Evidence) -> None:
    """Test each coordinate of each case's draws against the reference solution's."""
    for sample, reference in zip(samples, references, strict=True):
        for ours, theirs in zip(as_rows(sample.x).T, as_rows(reference.x).T, strict=True):
            evidence.add("reference", two_sample_ks(ours, theirs), sample.case)


def test_rate(tails: np.ndarray, evidence: Evidence) -> None:
    """Test the rate's size in each case, then in all. `tails` has each case's `rate_tails`."""
    for case, sides in enumerate(tails):
        evidence.add("rate", 2 * sides.min(), case)
    for side in tails.T:
        evidence.add("rate", fisher(side), int(side.argmin()))


def test_constant_rate(samples: list[Sample], acceptances: list[float], evidence: Evidence) -> None:
    """Test for a rate that is the same in all the calls of each case.

    With n acceptances, no one rate has a chance above 1 / sqrt(pi n (1 - p)).
    """
    chance = 1.0
    if all(len({result.rate for result in sample.results}) == 1 for sample in samples):
        for sample in samples:
            for result in sample.results[:-1]:
                chance /= np.sqrt(max(np.pi * result.step.n * (1 - acceptances[sample.case]), 1))
    evidence.add("constant_rate", chance)
