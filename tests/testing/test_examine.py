"""`examine` passes right draws as often as it says, fails wrong ones, and refuses bad input."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import special, stats

from rslab import sample, testing
from rslab.sampling import DensityError
from tests.testing.validity import assert_valid

NORMAL = stats.norm()
# Each has a way to draw, the law, and any keywords.
RIGHT = {
    "continuous": (lambda rng, n: rng.normal(size=n), NORMAL, {}),
    "float32": (lambda rng, n: rng.random(n, np.float32), stats.uniform(), {}),
    "coarse float32": (lambda rng, n: np.float32(rng.normal(1e6, 1, n)), stats.norm(1e6), {}),
    "list": (lambda rng, n: rng.exponential(size=n).tolist(), stats.expon(), {}),
    "discrete": (lambda rng, n: rng.poisson(0.7, n), stats.poisson(0.7), {}),
    "booleans": (lambda rng, n: rng.random(n) < 0.1, stats.bernoulli(0.1), {}),
    "bare cdf": (lambda rng, n: rng.logistic(size=n), SimpleNamespace(cdf=special.expit), {}),
    "an atom": (
        lambda rng, n: np.maximum(rng.normal(size=n), 0),
        SimpleNamespace(cdf=lambda x: special.ndtr(x) * (x >= 0)),
        {},
    ),
    "cut": (lambda rng, n: 2 + rng.exponential(size=n), stats.expon(), {"low": 2}),
    "new style": (lambda rng, n: rng.normal(3, 2, n), stats.Normal(mu=3, sigma=2), {}),
    "density": (lambda rng, n: rng.beta(2, 2, n), lambda x: x * (1 - x), {"low": 0, "high": 1}),
    "pole": (lambda rng, n: rng.gamma(0.3, size=n), lambda x: x**-0.7 * np.exp(-x), {"low": 0}),
    "log density": (
        lambda rng, n: rng.normal(50, 1, n),
        lambda x: 50 * x - x**2 / 2,
        {"log": True},
    ),
}


def failing(report):
    return [row.name for row in report.rows if not row.passed]


@pytest.mark.parametrize("n", [1, 2, 49, 50, 30_000])
@pytest.mark.parametrize("kind", RIGHT)
def test_right_draws_pass(kind, n):
    draw, law, keywords = RIGHT[kind]
    report = testing.examine(draw(np.random.default_rng(n), n), law, **keywords)
    assert (report.passed, failing(report)) == (True, [])


@pytest.mark.long
@pytest.mark.parametrize("n", [1, 10, 500])
@pytest.mark.parametrize("kind", RIGHT)
def test_right_draws_are_rejected_no_more_often_than_the_level(kind, n):
    (draw, law, keywords), rng = RIGHT[kind], np.random.default_rng(n)
    assert_valid([testing.examine(draw(rng, n), law, **keywords).p_value for _ in range(300)])


def chain(x):
    return (x + np.roll(x, 1) / 5) / np.hypot(1, 1 / 5)


@pytest.mark.parametrize(
    ("spoil", "row"),
    [
        (lambda x: x + 0.1, "law"),
        (lambda x: x * 0.95, "shape"),
        (lambda x: x[np.abs(x) < 3], "shape"),
        (lambda x: x.round(1), "independence"),
        (np.sort, "independence"),
        (chain, "independence"),
        (lambda x: np.append(x, x[:200]), "independence"),
        (lambda x: special.ndtri(stats.rankdata(x) / (len(x) + 1)), "independence"),
    ],
    ids=["shifted", "narrow", "cut", "rounded", "sorted", "chain", "copies", "grid"],
)
def test_a_fault_fails_in_the_row_that_looks_for_it(spoil, row):
    report = testing.examine(spoil(np.random.default_rng(0).normal(size=30_000)), NORMAL)
    assert not report
    assert row in failing(report)


@pytest.mark.parametrize(
    ("draws", "law", "keywords"),
    [
        ([0.5, -0.01], stats.expon(), {}),
        ([1, 2.5], stats.poisson(2), {}),
        ([1, 7], stats.randint(1, 7), {}),
        ([0.5, 1.5], NORMAL, {"high": 1}),
        ([1.5, 0.0, -1.5], lambda x: 1.0 * (np.abs(x) > 1), {"low": -2, "high": 2}),
        ([0.3, -999, -0.4], NORMAL, {}),
        ([0.3, 1e300, -0.4], SimpleNamespace(cdf=special.expit), {}),
    ],
)
def test_one_impossible_draw_is_enough(draws, law, keywords):
    report = testing.examine(draws, law, **keywords)
    assert (report.p_value, failing(report)[0]) == (0, "support")


@pytest.mark.parametrize("law", [stats.beta(5, 5), stats.expon(), stats.beta(0.05, 0.05)])
def test_the_end_of_the_support_which_a_coarse_uniform_gives_is_not_far_out(law):
    x = law.ppf(np.append(np.random.default_rng(0).random(1000), 0))
    assert testing.examine(x, SimpleNamespace(cdf=law.cdf))


@pytest.mark.filterwarnings("error")  # nbgrader gives nothing for a cell that warns
@pytest.mark.parametrize("n", [1, 1000])
@pytest.mark.parametrize(
    ("law", "formula"),
    [
        (stats.expon(), lambda x: 1 - np.exp(-x)),
        (stats.beta(2, 2), lambda x: 3 * x**2 - 2 * x**3),
        (stats.beta(0.5, 1), math.sqrt),
        (stats.pareto(2), lambda x: 1 - 1 / x**2),
    ],
)
def test_a_cdf_may_hold_only_on_its_support(law, formula, n):
    report = testing.examine(law.rvs(n, random_state=0), SimpleNamespace(cdf=formula))
    assert report.passed
    assert report._repr_html_().count("<img") == 2


def test_a_cdf_that_was_taken_for_a_density_is_pointed_out():
    x = np.sqrt(np.random.default_rng(0).random(5000))
    assert "read as a density" in str(testing.examine(x, lambda x: x**2, low=0, high=1))


def test_the_rows_agree_with_the_result_on_both_sides_of_the_limit():
    x = np.random.default_rng(0).normal(size=2000)
    reports = [testing.examine(x + shift, NORMAL, level=1e-3) for shift in np.linspace(0, 0.3, 60)]
    assert {report.passed for report in reports} == {True, False}
    for report in reports:
        law = report.rows[0]
        assert report.passed == (not failing(report))
        assert law.passed == (law.value <= law.high)


def test_the_distance_shown_is_scipys():
    x = np.random.default_rng(0).gamma(3, size=5000)
    law = testing.examine(x, stats.gamma(3)).rows[0]
    assert law.value == pytest.approx(stats.kstest(x, stats.gamma(3).cdf).statistic)
    assert law.text == f"KS distance {law.value:.4f} on 5,000 draws; fails above {law.high:.4f}"


@pytest.mark.parametrize(
    ("n", "words"), [(1, "almost any fault can go unseen"), (100, "a gap of 0.29 in the CDF")]
)
def test_a_pass_on_few_draws_says_how_little_it_could_see(n, words):
    assert words in str(testing.examine(np.random.default_rng(0).normal(size=n), NORMAL))


def test_the_librarys_draws_go_in_as_they_are_and_are_left_alone():
    draws = sample(NORMAL.pdf, 1000, rng=0)
    before = np.array(draws)
    assert testing.examine(draws, NORMAL)
    assert np.array_equal(draws, before)


def test_the_same_draws_give_the_same_report():
    x = np.random.default_rng(0).poisson(2, 500)
    assert testing.examine(x, stats.poisson(2)).rows == testing.examine(x, stats.poisson(2)).rows


def with_cdf(function):
    return SimpleNamespace(cdf=function)


@pytest.mark.parametrize(
    ("draws", "law", "error", "words"),
    [
        ([], NORMAL, ValueError, "empty"),
        ([0.1, np.nan], NORMAL, ValueError, "nan"),
        ([0.1, np.inf], NORMAL, ValueError, "inf"),
        (np.zeros((5, 2)), NORMAL, ValueError, "shape"),
        (["a", "b"], NORMAL, (TypeError, ValueError), "numbers"),
        (np.ma.masked_less([1, -1], 0), NORMAL, ValueError, "masked"),
        (None, NORMAL, (TypeError, ValueError), "samples"),
        ([-1, 0, 1], with_cdf(NORMAL.pdf), ValueError, "not a CDF"),
        ([-1, 0, 1], with_cdf(NORMAL.sf), ValueError, "not a CDF"),
        ([-1, 0, 1], with_cdf(lambda x: NORMAL.cdf(x) / 2), ValueError, "levels off at 0.5"),
        ([0.5, 2], with_cdf(lambda x: x), ValueError, "pass low and high"),
        ([0.5], with_cdf(0.3), TypeError, "must be a function"),
        ([0.5], lambda x: special.ndtr(x), DensityError, "read as a density"),
        ([0.5], stats.gamma, TypeError, "needs its parameters"),
        ([0.5], stats.multivariate_normal([0, 0]), ValueError, "one coordinate at a time"),
        ([0.5], [0.1, 0.2], TypeError, "use assert_same_law"),
    ],
)
def test_bad_input_is_refused_with_its_cause(draws, law, error, words):
    with pytest.raises(error, match=f"(?i){words}"):
        testing.examine(draws, law)


@pytest.mark.parametrize("level", [0, 1, -0.1, np.nan, 5])
def test_a_level_is_a_chance(level):
    with pytest.raises(ValueError, match="level"):
        testing.examine([0.5], NORMAL, level=level)


@pytest.mark.parametrize("kind", RIGHT)
@pytest.mark.parametrize("n", [1, 2000])
def test_every_report_can_be_shown_and_plotted(kind, n):
    draw, law, keywords = RIGHT[kind]
    report = testing.examine(draw(np.random.default_rng(0), n), law, **keywords)
    html = report._repr_html_()
    assert html.count("<img") == 2
    assert "<details" in html
    pyplot.switch_backend("agg")
    figure = report.plot()
    pyplot.close(figure)
    assert [len(ax.get_legend().texts) >= 2 for ax in figure.axes] == [True, True]


def test_a_failures_pictures_are_not_folded():
    html = testing.examine(np.linspace(0, 1, 500), NORMAL)._repr_html_()
    assert "<img" in html
    assert "<details" not in html
