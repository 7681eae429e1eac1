"""The assertions on a law, on two samples and on an acceptance count."""

import numpy as np
import pytest
from scipy import stats

from rslab import testing
from tests.testing.validity import assert_rare


def fails(assertion, *arguments, **keywords):
    try:
        assertion(*arguments, **keywords)
    except AssertionError:
        return True
    return False


def test_the_message_is_the_report():
    x = np.random.default_rng(0).normal(0.2, size=5000)
    with pytest.raises(AssertionError) as caught:
        testing.assert_follows(x, stats.norm())
    assert str(caught.value) == str(testing.examine(x, stats.norm()))


def test_too_few_draws_cannot_slip_through_when_n_is_given():
    with pytest.raises(AssertionError, match="Expected 1,000 draws, but there are 1"):
        testing.assert_follows([0.3], stats.norm(), n=1000)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, n: rng.normal(size=n),
        lambda rng, n: rng.poisson(1, n),
        lambda rng, n: rng.dirichlet([1, 2, 3], n),
    ],
    ids=["continuous", "discrete", "points"],
)
@pytest.mark.parametrize(("n", "m"), [(1, 1), (200, 200), (30, 600)])
def test_samples_of_one_law_are_rejected_no_more_often_than_the_level(draw, n, m):
    rng = np.random.default_rng(0)
    pairs = ((draw(rng, n), draw(rng, m)) for _ in range(400))
    assert_rare([fails(testing.assert_same_law, *pair, level=0.05) for pair in pairs], 0.05)


def test_two_laws_are_told_apart():
    rng = np.random.default_rng(0)
    with pytest.raises(AssertionError, match=r"KS distance 0\.\d+ between 5,000 and 9,000 draws"):
        testing.assert_same_law(rng.poisson(3, 5000), rng.poisson(3.5, 9000))


def test_a_wrong_correlation_shows_though_each_coordinate_is_right():
    rng = np.random.default_rng(0)
    related = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 10_000)
    with pytest.raises(AssertionError, match="of columns 0 and 1"):
        testing.assert_same_law(related, rng.normal(size=(10_000, 2)))


def test_an_atom_is_the_same_in_either_precision():
    a, b = np.random.default_rng(0).choice([0.1, 0.7], (2, 5000))
    assert not fails(testing.assert_same_law, a.astype(np.float32), b)


@pytest.mark.parametrize(
    ("a", "b", "words"),
    [
        ([], [1.0], "samples"),
        ([1.0], [np.nan], "reference_samples"),
        (np.ones((3, 2)), np.ones((3, 4)), "2 coordinates, not 4"),
    ],
)
def test_bad_samples_are_refused(a, b, words):
    with pytest.raises(ValueError, match=words):
        testing.assert_same_law(a, b)


@pytest.mark.parametrize("chance", [0.0, 0.001, 0.3, 0.99, 1.0])
@pytest.mark.parametrize("proposed", [1, 20, 400])
def test_the_exact_chance_of_rejecting_a_right_count_is_within_the_level(chance, proposed):
    counts = range(proposed + 1)
    rejected = [
        k for k in counts if fails(testing.assert_acceptance, k, proposed, chance, level=0.01)
    ]
    assert stats.binom.pmf(rejected, proposed, chance).sum() <= 0.01
    assert rejected or proposed == 1


def test_a_count_fails_just_outside_the_limits_that_the_message_gives():
    with pytest.raises(AssertionError, match=r"1/M = 0.5000; fails outside 0.4731 to 0.5269"):
        testing.assert_acceptance(0, 10_000, 0.5)
    verdicts = [fails(testing.assert_acceptance, k, 10_000, 0.5) for k in (4730, 4731, 5269, 5270)]
    assert verdicts == [True, False, False, True]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((5, 4, 0.5), "5 cannot be accepted of 4"),
        ((0, 0, 0.5), "0 proposals"),
        ((3, 4, 1.3), "such as 1 / M"),
        ((3, 4, np.nan), "chance"),
        ((0.75, 4, 0.5), "accepted"),
        ((-1, 4, 0.5), "accepted"),
    ],
)
def test_bad_counts_are_refused(arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        testing.assert_acceptance(*arguments)
