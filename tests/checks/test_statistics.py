"""Each p-value is valid (right data rarely gives a small one) and has power."""

import numpy as np
import pytest
from scipy import stats

from autograder.checks.judging import statistics
from autograder.checks.judging.statistics import TEST_FAMILIES, Evidence
from autograder.checks.laws import Discrete, as_law


def counts(u):
    return np.bincount(statistics.bins(u, 16), minlength=16)


def halves(u):
    return statistics.scores(u[::2]), statistics.scores(u[1::2])


GRID = (np.arange(400) + 0.5) / 400
TESTS = {
    "ks": (statistics.ks, GRID**2),
    "two samples": (lambda u: statistics.two_sample_ks(u[:200], u[200:]), GRID),
    "uneven": (lambda u: statistics.uneven(counts(u)), GRID**2),
    "too even": (lambda u: statistics.too_even(counts(u)), np.repeat(GRID, 10)),
    "centre": (lambda u: statistics.off_centre(statistics.scores(u)), GRID**2),
    "spread": (lambda u: statistics.off_spread(statistics.scores(u)), 0.25 + GRID / 2),
    "correlation": (lambda u: statistics.correlated(*halves(u)), GRID),
    "lags": (lambda u: statistics.strongest_lag(u > 0.5)[0], GRID),
    "binomial": (lambda u: statistics.binomial(np.sum(u < 0.02), 400, 0.02), GRID**2),
}


def assert_valid(p_values):
    for level in (0.2, 0.05, 0.01):
        small = int(np.sum(np.array(p_values) <= level))
        assert stats.binomtest(small, len(p_values), level, alternative="greater").pvalue > 1e-6


@pytest.mark.parametrize("name", TESTS)
def test_valid_on_uniforms_and_small_on_a_departure(name):
    test, departure = TESTS[name]
    assert_valid([test(u) for u in np.random.default_rng(0).random((1500, 400))])
    assert test(departure) < 1e-6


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
        p_values.append(statistics.rate_tails(accepted[proposed - 1] / proposed, 0.3, 50))
    for side in np.transpose(p_values):
        assert_valid(side)


def test_discrete_draws_become_exact_uniforms():
    rng = np.random.default_rng(0)
    law = as_law(stats.poisson(2.5))
    assert isinstance(law, Discrete)
    assert stats.kstest(law.uniforms(rng.poisson(2.5, 50_000), rng)[:, 0], "uniform").pvalue > 1e-6
    assert law.outside(np.array([-1, 0, 1.5, 3])).tolist() == [True, False, True, False]


def test_the_budget_is_split_among_families_and_then_among_their_tests():
    evidence = Evidence()
    for p in (0.5, 1e-9, 0.1):
        evidence.add("ks", p)
    assert evidence.p_value() == pytest.approx(1e-9 * 3 * len(TEST_FAMILIES))
    with pytest.raises(KeyError):
        evidence.add("unbudgeted", 0.5)
