"""Each p-value is valid (right data rarely gives a small one) and has power."""

import numpy as np
import pytest
from scipy import stats

from rslab.testing import pvalues
from rslab.testing.acceptance import rate_tails
from rslab.testing.evidence import Evidence
from rslab.testing.fit import ks
from rslab.testing.rows import written_apart
from rslab.testing.two_samples import two_sample_ks
from tests.testing.validity import assert_valid


def counts(u):
    return np.bincount(pvalues.bins(u, 16), minlength=16)


def halves(u):
    return pvalues.scores(u[::2]), pvalues.scores(u[1::2])


GRID = (np.arange(400) + 0.5) / 400
TESTS = {
    "ks": (lambda u: ks(u).p, GRID**2),
    "two samples": (lambda u: two_sample_ks(u[:200], u[200:]).p, GRID),
    "two unequal samples": (lambda u: two_sample_ks(u[:50], u[50:]).p, GRID),
    "uneven": (lambda u: pvalues.uneven(counts(u)), GRID**2),
    "too even": (lambda u: pvalues.too_even(counts(u)), np.repeat(GRID, 10)),
    "centre": (lambda u: pvalues.off_centre(pvalues.scores(u)), GRID**2),
    "spread": (lambda u: pvalues.off_spread(pvalues.scores(u)), 0.25 + GRID / 2),
    "correlation": (lambda u: pvalues.correlated(*halves(u)), GRID),
    "lags": (lambda u: pvalues.strongest_lag(u > 0.5)[0], GRID),
    "binomial": (lambda u: pvalues.binomial(np.sum(u < 0.02), 400, 0.02), GRID**2),
}


@pytest.mark.parametrize("name", TESTS)
def test_valid_on_uniforms_and_small_on_a_departure(name):
    test, departure = TESTS[name]
    assert_valid([test(u) for u in np.random.default_rng(0).random((1500, 400))])
    assert test(departure) < 1e-6


@pytest.mark.parametrize("n", [1, 2, 17, 1000])
def test_the_ks_distance_is_scipys_and_its_p_value_is_no_smaller(n):
    for power in (1, 1.2, 3):
        u = np.random.default_rng(n).random(n) ** power
        ours, exact = ks(u), stats.kstest(u, "uniform", method="exact")
        assert ours.value == pytest.approx(exact.statistic)
        assert ours.p >= exact.pvalue


@pytest.mark.parametrize(("n", "m"), [(1, 1), (3, 40), (25, 25), (60, 59), (200, 200), (90, 700)])
def test_the_two_sample_distance_is_scipys_and_its_p_value_is_no_smaller(n, m):
    rng = np.random.default_rng(n)
    for shift in np.linspace(0, 3, 13):
        a, b = rng.normal(size=n), rng.normal(shift, size=m)
        ours, exact = two_sample_ks(a, b), stats.ks_2samp(a, b, method="exact")
        assert ours.value == pytest.approx(exact.statistic)
        assert ours.p >= exact.pvalue
        tied = two_sample_ks(a.round(), b.round()).value
        assert tied == pytest.approx(stats.ks_2samp(a.round(), b.round()).statistic)


def stop_at_n(accepted, n):
    return np.searchsorted(accepted, n) + 1


def stop_after_a_batch(accepted, n):
    return -(-stop_at_n(accepted, n) // 64) * 64


def stop_where_it_looks_worst(accepted, n):
    first = stop_at_n(accepted, n) - 1
    return first + 1 + np.argmax(accepted[first:] / np.arange(first + 1, len(accepted) + 1))


@pytest.mark.parametrize("stop", [stop_at_n, stop_after_a_batch, stop_where_it_looks_worst])
def test_the_rate_bound_holds_however_the_sampler_stops(stop):
    p_values = []
    for accepted in np.cumsum(np.random.default_rng(0).random((3000, 1024)) < 0.3, axis=1):
        proposed = stop(accepted, 50)
        rate = accepted[proposed - 1] / proposed
        p_values.append(rate_tails(rate, 0.3, 50 / rate))
    for side in np.transpose(p_values):
        assert_valid(side)


def test_the_budget_is_split_among_families_and_then_among_their_tests():
    evidence = Evidence(["ks", "unused"])
    for p in (0.5, 1e-9, 0.1):
        evidence.add("ks", p)
    assert evidence.p_value() == pytest.approx(1e-9 * 3 * 2)
    assert evidence.level_of("ks") == pytest.approx(1e-6 / 6)
    with pytest.raises(KeyError):
        evidence.add("unbudgeted", 0.5)


def test_the_limit_that_is_shown_is_where_the_p_value_reaches_the_level():
    assert ks(GRID).limit(1e-4, 0, 1) == pytest.approx(np.sqrt(np.log(2 / 1e-4) / (2 * 400)))


def test_a_figure_never_reads_the_same_as_the_limit_that_it_breaks():
    assert written_apart("f", 4, 0.024512, 0.024498) == ["0.02451", "0.02450"]
