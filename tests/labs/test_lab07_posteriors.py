"""The numbers that lab 7 quotes, and its reference solutions against exact laws."""

import re
from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats

from rslab import figures, targets
from rslab.sampling import NoBoundError, equal_tailed_interval, highest_density_region, least_bound
from tests.labs import source
from tests.labs.draws import assert_follows, assert_rate
from tests.labs.lesson_cells import LessonCells

LAB = "lab07_posteriors"
quotes = partial(source.quotes, LAB)
reference = partial(source.reference, LAB)
LAW, N = targets.laplace_sine, 20_000
EXACT_REGION = [(-2.46, -2.0235), (-1.2836, -0.1573), (0.1573, 1.2836), (2.0235, 2.46)]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def titles(figure):
    return " | ".join(ax.get_title() for ax in figure.axes)


@pytest.mark.parametrize(
    ("target", "proposal", "low", "high", "expected"),
    [
        (targets.wiggly, stats.norm(), -4, 4, 10.9403),
        (targets.beta(2, 2), stats.norm(0.5, 0.25), 0, 1, 1.2776),
        (targets.beta(3, 3), stats.beta(2, 2), 0, 1, 1.25),  # 0/0 at both ends
        (np.exp, stats.uniform(0, 2), 0, 2, 2 * np.exp(2)),  # highest at an end
    ],
)
def test_numerical_bound(target, proposal, low, high, expected):
    found = reference("numerical_bound")(target, proposal, low, high)
    assert found == pytest.approx(expected, abs=5e-5)


def test_the_local_search_is_fooled_and_the_global_ones_are_not():
    cell = LessonCells(LAB).run("optimisers")
    assert cell.local.success
    assert -cell.local.fun < 6
    assert (-cell.overall.fun, cell.library.M) == pytest.approx((10.9403, 10.9403), rel=1e-3)


def test_the_constant_and_variance_of_the_laplace_sine_target():
    def integral(function, arches):
        ends = np.pi / 2 * np.arange(arches + 1)
        return sum(integrate.quad(function, low, low + np.pi / 2)[0] for low in ends[:-1])

    assert 4 * integral(LAW, 1) == pytest.approx(8 / 17 * (1 + np.exp(-np.pi / 4)))
    Z = 2 * integral(LAW, 50)
    variance = 2 * integral(lambda x: x**2 * LAW(x), 50) / Z
    assert (Z, 4 / 17 / np.tanh(np.pi / 8)) == pytest.approx((0.62966, 0.62966), abs=5e-6)
    assert variance == pytest.approx(8.0922, abs=5e-5)
    assert quotes(f"= {Z:.5f}")
    assert quotes(f"variance {variance:.4f}")


def test_sample_laplace_sine(rng):
    samples, rate = reference("sample_laplace_sine")(N, rng)
    assert_follows(samples, LAW.cdf)
    assert_rate(rate, LAW.Z, N)


def test_which_proposals_have_a_bound():
    for light in (stats.norm(0, 3), stats.laplace()):
        with pytest.raises(NoBoundError):
            least_bound(LAW, light)
    assert least_bound(LAW, stats.laplace(scale=4)).M <= 2
    assert np.isfinite(least_bound(LAW, stats.cauchy()).M)


def test_a_wider_normal_fails_further_out():
    shown = [titles(figures.normal_tail_failure(sd=sd)) for sd in (3, 5, 7)]
    rates = [re.search(r"acceptance ([\d.]+)", text)[1] for text in shown]
    failures = [text.rpartition(" ")[2] for text in shown]
    assert quotes("fails at {}, {} and {}".format(*failures))
    assert quotes(f"from {rates[0]} to {rates[-1]}")


def test_sample_posterior(rng):
    likelihood, prior = partial(stats.binom.pmf, 7, 10), stats.beta(2, 2)
    samples, rate = reference("sample_posterior")(likelihood, prior, likelihood(0.7), N, rng)
    assert_follows(samples, stats.beta(9, 5).cdf)
    assert_rate(rate, stats.betabinom.pmf(7, 10, 2, 2) / likelihood(0.7), N)


def test_the_bug_counts_the_prior_twice():
    assert_follows(LessonCells(LAB).run("bug-code").draws, stats.beta(10, 6).cdf)
    assert quotes(f"Beta(10, 6), with mean {stats.beta.mean(10, 6):g}")


@pytest.mark.parametrize(
    ("m", "mean", "prose"), [(4, 1, "starts at"), (400, 1, "brings it to"), (4, 4, "brings it to")]
)
def test_acceptance_with_the_prior_as_proposal(m, mean, prose):
    derived = f"{np.exp(-m * mean**2 / (2 * (1 + m))) / np.sqrt(1 + m):#.2g}"
    assert titles(figures.prior_as_proposal(measurements=m, mean=mean)).endswith(derived)
    assert quotes(f"{prose} {derived}")


def test_the_equal_tailed_interval():
    low, high = equal_tailed_interval(LAW, 0.6)
    assert (low, high) == pytest.approx((-2.0064, 2.0064), abs=5e-5)
    assert quotes(f"\\pm {high:.4f}")
    assert quotes(f"against {high - low:.3f}")
    assert reference("quantile_interval")(np.arange(101)[::-1], 0.6) == pytest.approx((20, 80))


def test_the_highest_density_region():
    region = highest_density_region(LAW, 0.6)
    np.testing.assert_allclose(region.intervals, EXACT_REGION, atol=5e-5)
    assert region.length == pytest.approx(3.1257, abs=5e-5)
    assert all(quotes(f"\\pm({low:.4f}, {high:.4f})") for low, high in region.intervals[2:])
    assert quotes(f"total length is {region.length:.4f}")


def test_hpd_region():
    hpd_region, grid = reference("hpd_region"), np.linspace(-30, 30, 60_001)
    np.testing.assert_allclose(hpd_region(grid, 7 * LAW(grid), 0.6), EXACT_REGION, atol=1e-3)
    grid = np.linspace(0, 20, 20_001)
    np.testing.assert_allclose(hpd_region(grid, np.exp(-grid), 0.5), [(0, np.log(2))], atol=2e-3)


def test_the_regions_that_are_too_short_hold_57_per_cent_at_most():
    shown = re.search(r"length ([\d.]+)", figures.smoothed_regions().axes[1].get_title())[1]
    lengths = [highest_density_region(LAW, mass).length for mass in (0.565, 0.575)]
    assert lengths[0] < float(shown) < 2.905 < lengths[1]
    assert quotes(f"has length 2.905. Like the middle panel's {shown},")
    assert quotes("can hold is 57%")


@pytest.mark.parametrize("seed", range(2))
def test_smoothing_lengthens_the_region_and_a_coarse_grid_shortens_it(seed):
    figure = figures.smoothed_regions(seed=seed)
    found = re.findall(r"length ([\d.]+), holds (\d+)%", titles(figure))
    (few, _), (coarse, held), (fine, mended) = np.array(found, dtype=float)
    assert few > fine > 3.1257 > coarse
    assert 56 <= held <= 58
    assert 60 <= mended <= 62
    assert [len(ax.collections) for ax in figure.axes] == [3, 4, 4]
    step = np.diff(figure.axes[1].lines[1].get_xdata())[0]
    assert step == pytest.approx(0.1, abs=0.04)
    assert (fine - coarse) / 4 == pytest.approx(step, rel=0.35)
