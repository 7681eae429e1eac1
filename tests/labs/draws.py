"""Assertions on random output that a right answer fails about once in a million times."""

from scipy import stats

LEVEL = 1e-6


def assert_follows(samples, cdf):
    assert stats.kstest(samples, cdf).pvalue > LEVEL


def assert_rate(rate, expected, n):
    """`rate` was seen over enough proposals to give `n` draws."""
    assert abs(rate - expected) <= 5 * expected * ((1 - expected) / n) ** 0.5
