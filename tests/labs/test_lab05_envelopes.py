"""The numbers that lab 5 quotes, and its closed forms against a numerical search."""

from functools import partial

import numpy as np
import pytest
from scipy import optimize, special, stats

from rslab import figures
from tests.labs import source

quotes = partial(source.quotes, "lab05_envelopes")
reference = partial(source.reference, "lab05_envelopes")

UNIT = np.linspace(0, 1, 30_001)
BEST_GAMMA_BOUNDS = {2: 1.4715, 3: 1.8270, 5: 2.3848, 10: 3.4008}


@pytest.mark.parametrize(("a", "b"), [(2, 3), (6, 1.5), (1, 4), (4, 1), (1, 1)])
def test_beta_bound_is_the_supremum(a, b):
    highest = (UNIT ** (a - 1) * (1 - UNIT) ** (b - 1)).max()
    assert reference("beta_bound")(a, b) == pytest.approx(highest)


def test_loose_against_tight():
    assert 1 / special.beta(2, 3) == pytest.approx(12)
    tight = stats.beta.pdf(UNIT, 2, 3).max()
    assert tight == pytest.approx(16 / 9)
    assert quotes(f"{12 / tight:.2f} times as fast")
    assert quotes(f"9/16 = {1 / tight:.4f}")


def test_the_pictured_counts_scatter_round_the_quoted_averages():
    assert quotes("on average one keeps 1 proposal in 12 and the other 9 in 16")
    for ax, share in zip(figures.loose_and_tight().axes, (1 / 12, 9 / 16), strict=True):
        kept, proposed = map(int, ax.get_title().replace(",", "").split()[3:6:2])
        assert stats.binomtest(kept, proposed, share).pvalue > 1e-6


def test_a_sum_in_the_beta_constant():
    def error(a, b):
        return special.gamma(a) * special.gamma(b) / (special.gamma(a) + special.gamma(b))

    assert error(2, 3) == pytest.approx(2 / 3)
    assert quotes(f"accepts only {error(2, 3) * 9 / 16:.3f}")
    assert quotes(f"{error(4, 4):g} times too high")


def test_the_worked_example_of_tuning():
    def searched(sd):
        return (stats.beta.pdf(UNIT, 2, 2) / stats.norm.pdf(UNIT, 0.5, sd)).max()

    for sd in (0.2, 0.35):
        derived = 12 * np.sqrt(2 * np.pi) * sd**3 * np.exp(1 / (8 * sd**2) - 1)
        assert searched(sd) == pytest.approx(derived)
    assert searched(0.36) == pytest.approx(1.5 * np.sqrt(2 * np.pi) * 0.36)
    best = optimize.minimize_scalar(searched, bounds=(0.15, 0.6), options={"xatol": 1e-7})
    assert best.x**2 == pytest.approx(1 / 12, rel=1e-3)
    assert quotes(rf"$M = {best.fun:.4f}$, at $\sigma = {best.x:.4f}$")


@pytest.mark.parametrize(("alpha", "rate"), [(1.2, 0.9), (3.5, 0.4), (200, 0.005)])
def test_gamma_bound_is_the_supremum(alpha, rate):
    x = np.geomspace(0.01, 1000, 200_000)
    ratio = np.exp(stats.gamma.logpdf(x, alpha) - stats.expon.logpdf(x, scale=1 / rate))
    assert reference("gamma_bound")(alpha, rate) == pytest.approx(ratio.max())


@pytest.mark.parametrize(("alpha", "M"), BEST_GAMMA_BOUNDS.items())
def test_the_best_gamma_rate_and_its_bound(alpha, M):
    best = optimize.minimize_scalar(partial(reference("gamma_bound"), alpha), bounds=(0.01, 0.99))
    assert reference("best_gamma_rate")(alpha) == pytest.approx(best.x, abs=1e-4)
    assert round(best.fun, 4) == M
    assert quotes(f"{M:.4f}")


def test_the_figure_finds_the_same_gamma_bounds():
    labels = [text.get_text() for text in figures.gamma_bound_against_rate().legends[0].texts]
    assert [float(label.split()[-1]) for label in labels] == list(BEST_GAMMA_BOUNDS.values())


@pytest.mark.parametrize("alpha", [1.5, 6.0])
@pytest.mark.parametrize("rate", [0.05, 0.95, 0.05 + 19 * 0.05, 1.2])
def test_the_slider_covers_the_target_or_says_that_nothing_can(alpha, rate):
    (ax,) = figures.gamma_under_exponential(alpha=alpha, rate=rate).axes
    assert ("no M" in ax.get_title()) == (rate > 0.99)
    assert "uncovered" not in ax.get_legend_handles_labels()[1]


@pytest.mark.parametrize(("rate", "acceptance"), [(1, "0.7602"), (0.5, "0.5530")])
def test_the_normal_under_the_laplace(rate, acceptance):
    x = np.linspace(-5, 5, 10_001)
    M = (stats.norm.pdf(x) / stats.laplace.pdf(x, scale=1 / rate)).max()
    assert reference("laplace_bound")(rate) == pytest.approx(M)
    assert f"{1 / M:.4f}" == acceptance
    assert quotes(f"is {acceptance}")


def test_no_laplace_rate_beats_one():
    best = optimize.minimize_scalar(reference("laplace_bound"), bounds=(0.1, 5))
    assert best.x == pytest.approx(1, abs=1e-4)


def test_the_count_that_does_not_add_up():
    least = reference("laplace_bound")(0.5)
    count, used = stats.binom(10_000, 1 / least), 10_000 / 4774
    assert quotes(f"{count.mean():,.0f} ± {count.std():.0f}")
    assert quotes(f"about {(count.mean() - 4774) / count.std():.0f} standard deviations")
    assert quotes(f"= {used:.2f}$, against the least bound {least:.2f}")
    assert quotes(f"about {used / least - 1:.0%} more")
