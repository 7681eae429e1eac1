"""The numbers that lab 8 quotes, and its reference solutions against exact laws."""

from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats

from rslab import figures, targets
from rslab.sampling import NoBoundError, bounding_rectangle
from tests.labs import source
from tests.labs.draws import assert_follows, assert_rate
from tests.labs.lesson_cells import LessonCells

LAB = "lab08_ratio_of_uniforms"
quotes = partial(source.quotes, LAB)
reference = partial(source.reference, LAB)
N = 20_000


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def acceptance(Z, u_max, v_min, v_max):
    return Z / (2 * u_max * (v_max - v_min))


def test_sample_half_disc(rng):
    points, rate = reference("sample_half_disc")(N, rng)
    u, v = points.T
    assert_follows(u**2 + v**2, stats.uniform.cdf)
    assert_follows(np.arctan2(v, u), stats.uniform(-np.pi / 2, np.pi).cdf)
    assert_rate(rate, np.pi / 4, N)
    assert quotes(f"\\pi/4 = {np.pi / 4:.4f}")


def test_cauchy_from_disc(rng):
    samples = reference("cauchy_from_disc")(N + 1, rng)
    assert samples.shape == (N + 1,)
    assert_follows(samples, stats.cauchy.cdf)


def test_the_rectangle_of_the_normal():
    box = reference("rou_rectangle")(targets.bell, -10, 10)
    rho = acceptance(np.sqrt(2 * np.pi), *box)
    assert (*box, rho) == pytest.approx((1, -0.8578, 0.8578, 0.7306), abs=5e-5)
    assert quotes(f"\\sqrt{{2/e}} = {box[2]:.4f}")
    assert quotes(f"\\rho = {rho:.4f}")
    assert quotes(f"proposal, {1 / np.sqrt(2 * np.e / np.pi):.4f}")


@pytest.mark.parametrize(
    ("target", "low", "high", "expected"),
    [
        (lambda x: 4 + 0 * x, 1, 3, (2, 0, 6)),
        (lambda x: 4 + 0 * x, -3, -1, (2, -6, 0)),
        (lambda x: np.exp(-x), 0, 40, (1, 0, 2 / np.e)),
    ],
)
def test_a_rectangle_always_includes_the_origin(target, low, high, expected):
    assert reference("rou_rectangle")(target, low, high) == pytest.approx(expected)


@pytest.mark.parametrize("target", [targets.two_peaks, targets.wiggly], ids=repr)
def test_rectangle_and_sampler_on_several_peaks(target, rng):
    box = reference("rou_rectangle")(target, -8, 8)
    assert box == pytest.approx(bounding_rectangle(target))
    samples, rate = reference("ratio_of_uniforms")(target, *box, N, rng)
    assert_follows(samples, target.cdf)
    assert_rate(rate, acceptance(target.Z, *box), N)


def test_the_rectangles_worked_by_hand():
    def box(k):
        return bounding_rectangle(lambda x: (1 + x) ** -k, low=0)

    assert quotes(f"= {box(3.0).v_max:.4f}$")
    assert quotes(f"= {acceptance(1 / 2, *box(3.0)):.4f}$")
    assert acceptance(1, *box(2.0)) == pytest.approx(1 / 2)
    with pytest.raises(NoBoundError):
        box(1.5)


def test_without_a_support_check_two_thirds_of_the_draws_are_negative():
    draws = LessonCells(LAB).run("bug-code").draws
    assert np.mean(draws < 0) == pytest.approx(2 / 3, abs=0.011)
    assert quotes("two thirds of the output is negative")


def test_the_law_that_a_small_rectangle_gives(rng):
    x = np.linspace(-8, 8, 16_000)
    area = integrate.cumulative_trapezoid(np.minimum(targets.bell(x), 0.6**2 / x**2), x, initial=0)
    samples, _ = reference("ratio_of_uniforms")(targets.bell, 1, -0.6, 0.6, N, rng)
    assert_follows(samples, partial(np.interp, xp=x, fp=area / area[-1]))


def test_the_sliders_show_what_their_answer_says():
    def shown(mean, sd):
        title = figures.ratio_shifted_normal(mean=mean, sd=sd).axes[1].get_title()
        return float(title.rpartition(" ")[2])

    assert shown(0, 0.5) == shown(0, 4)
    assert quotes(f"stays at {shown(0, 4)}.")
    assert shown(4.5, 1) > 1 / 4 > shown(5, 1) == shown(10, 2)
    assert quotes(f"from a mean of 5, and is {shown(10, 1)} at 10")


def test_centring_in_scipy_gives_the_shifted_normal():
    assert_follows(LessonCells(LAB).run("shift-code").draws, stats.norm(1000).cdf)
