"""The numbers that lab 9 quotes, and its reference solutions against exact laws."""

import re
from functools import partial
from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats

from rslab import figures, targets
from rslab.sampling import least_bound
from tests.labs import source
from tests.labs.draws import assert_follows, assert_rate
from tests.labs.lesson_cells import LessonCells

LAB = "lab09_dimensions"
quotes = partial(source.quotes, LAB)
reference = partial(source.reference, LAB)
N = 20_000


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def ball_share(d):
    """By the recursion between volumes, so as not to repeat the lab's formula."""
    return 1 if d < 2 else ball_share(d - 2) * np.pi / (2 * d)


def best_mixture_acceptance(means):
    """Shrink the total weight of normal bumps that must cover the contest's target."""
    x, k = np.linspace(-4.5, 4.5, 451), len(means)

    def log_margin(knobs):
        weight, mean, sd = knobs.reshape(3, k, 1)
        bumps = weight / sd * targets.normal((x - mean) / sd)
        return np.log(bumps.sum(axis=0) / targets.two_peaks(x))

    best = optimize.minimize(
        lambda knobs: knobs[:k].sum(),
        np.concatenate([np.full(k, 3), means, np.ones(k)]),
        bounds=[(0.01, 20)] * k + [(-3, 3)] * k + [(0.3, 3)] * k,
        constraints={"type": "ineq", "fun": log_margin},
    )
    assert best.success
    return targets.two_peaks.Z / best.fun


def test_sample_joint(rng):
    points, rate = reference("sample_joint")(lambda x, y: x * (y - 1), (0, 1), (2, 4), 6, N, rng)
    assert_follows(points[:, 0], stats.beta(2, 1, scale=2).cdf)
    assert_follows(points[:, 1], stats.beta(2, 1, loc=1, scale=3).cdf)
    assert_rate(rate, 1 / 4, N)


def test_the_bug_leaves_x_uniform():
    assert_follows(np.array(LessonCells(LAB).run("bug-code").pairs)[:, 0], stats.uniform.cdf)


@pytest.mark.parametrize("d", [1, 2, 5])
def test_sample_ball(d, rng):
    points, rate = reference("sample_ball")(d, N, rng)
    assert points.shape == (N, d)
    assert_follows(np.linalg.norm(points, axis=1) ** d, stats.uniform.cdf)
    assert_rate(rate, ball_share(d), N)


def test_the_share_of_the_cube_that_the_ball_fills():
    assert quotes(" | ".join(f"{ball_share(d):.3g}" for d in (2, 3, 5, 10)))
    assert quotes(f"{ball_share(20) * 1e8:.2f} \\times 10^{{-8}}")
    assert round(1 / ball_share(30) / 1e7 / (30 * 86_400)) == 2
    assert quotes("about two months")


@pytest.mark.parametrize(("sigma", "d"), [(1, 4), (1.2, 1), (1.2, 100), (3, 7)])
def test_normal_bound_is_the_product_of_the_bounds_of_the_coordinates(sigma, d):
    one = least_bound(stats.norm(), stats.norm(0, sigma), -10, 10).M
    assert reference("normal_bound")(sigma, d) == pytest.approx(one**d)


def test_the_shells_slider_shows_what_its_answer_says():
    def shown(d):
        title = figures.normal_shells(d=d).axes[0].get_title()
        return map(float, re.search(r"overlap (.+)%, acceptance (.+)", title).groups())

    overlap, rate = zip(*map(shown, (20, 50, 200, 500)), strict=True)
    assert rate == pytest.approx(1.2 ** -np.array([20, 50, 200, 500]), rel=0.05, abs=0)
    assert rate[0] > 1e-3 > rate[1]
    assert quotes(f"share about {overlap[1]:.0f}%")
    assert overlap[2] > 1 > overlap[3]


def test_the_powers_in_the_prose():
    assert quotes(f"{1.2**100 / 1e6:.0f} million proposals")
    assert quotes(f"right to {2 ** (1 / 100) - 1:.1%}")
    assert quotes(f"{0.9**100 * 1e5:.1f} \\times 10^{{-5}}")


def test_what_each_further_normal_is_worth():
    assert quotes(f"$Z = {targets.two_peaks.Z:.4f}$")
    one, two = best_mixture_acceptance([0]), best_mixture_acceptance([-2, 2])
    assert quotes(f"better than {one:.3f}")
    assert quotes(f"only about {two:.2f}")
    assert best_mixture_acceptance([-2, -0.5, 1.5, 2.2]) > 0.95
    assert quotes("0.95 can be done")


def test_the_best_setting_of_the_sliders_is_next_to_the_tuned_normal():
    cells = LessonCells(LAB)
    assert "mean=(-1.0, 2.0, 0.1), sd=(1.0, 3.0, 0.1)" in cells["contest-slider"]
    tuning = cells.run("tuning")
    settings = product(np.arange(-10, 21) / 10, np.arange(10, 31) / 10)
    mean, sd = min(settings, key=lambda at: tuning.worst_log_ratio([at[0], np.log(at[1])]))
    shown = figures.two_peaks_under_normal(mean=mean, sd=sd).axes[0].get_title().split()[-1]
    assert quotes(f"reach {shown}, with a mean of {mean} and a standard deviation of {sd}.")
    assert (tuning.tuned.x[0], np.exp(tuning.tuned.x[1])) == pytest.approx((mean, sd), abs=0.05)


def test_the_reference_design_is_valid_and_clears_full_marks_with_room():
    proposal, M = reference("design_proposal")(targets.two_peaks)
    assert least_bound(targets.two_peaks, proposal).M <= M
    assert targets.two_peaks.Z / M > 0.85
