"""Lab 1: its reference solutions, and every number that its prose quotes."""

from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from rslab import figures
from rslab.figures import lab01_inversion
from tests.labs.lesson_cells import LessonCells
from tests.labs.source import LABS

lab = LessonCells("lab01_inversion")


@pytest.fixture(scope="module")
def randu_triples():
    states = np.array(lab.answer("lcg")(1, 65539, 0, 2**31, 300_000))
    return states.reshape(-1, 3) / 2**31


def test_lcg_gives_the_published_state_of_the_minimal_standard_generator():
    assert lab.answer("lcg")(1, 16807, 0, 2**31 - 1, 10_000)[-1] == 1043618065


def test_lcg_is_exact_beyond_64_bits_even_for_numpy_arguments():
    a, m = 6364136223846793005, 2**61 - 1
    states = lab.answer("lcg")(*np.array([1, a, 0, m]), 50)
    assert states == [pow(a, k, m) for k in range(1, 51)]


def test_the_small_generators_have_one_full_period_and_one_short():
    lcg = lab.answer("lcg")
    assert rf"$38 \bmod 16 = {lcg(7, 5, 3, 16, 1)[0]}$" in lab["lcg-try-text"]
    assert [len(set(lcg(7, 5, c, 16, 20))) for c in (3, 0)] == [16, 4]


def test_both_pictured_generators_visit_every_state_and_one_lies_on_ten_lines():
    poor, good = (ax.collections[0].get_offsets() for ax in figures.lcg_pairs().axes)
    for pairs in (poor, good):
        assert sorted(np.rint(pairs[:, 0] * 1021)) == list(range(1, 1021))
    assert set(np.round(poor @ [10, -1], 9)) == set(range(10))


def test_randu_lies_on_fifteen_planes(randu_triples):
    planes = set(randu_triples @ [9, -6, 1])
    assert planes == set(range(-5, 10))
    assert f"There are {len(planes)}," in lab["randu-statement"]


def test_randu_looks_uniform_in_pairs(randu_triples):
    cells, _, _ = np.histogram2d(*randu_triples[:, :2].T, bins=20, range=[(0, 1), (0, 1)])
    assert stats.chisquare(cells.ravel()).pvalue > 1e-6


def test_the_quoted_angle_looks_along_the_planes():
    turn, tilt = np.radians(np.arange(91)), np.radians(lab01_inversion.CUBE_ELEVATION)
    along_the_normal = (9 * np.cos(turn) - 6 * np.sin(turn)) * np.cos(tilt) + np.sin(tilt)
    assert abs(along_the_normal).argmin() == lab01_inversion.EDGE_ON
    assert f"Near {lab01_inversion.EDGE_ON}°" in lab["randu-statement"]


def test_randu_never_enters_the_box_of_the_written_question(randu_triples):
    low, high = np.array([0, 0, 0.2]), np.array([0.02, 0.02, 0.8])
    assert not ((low < randu_triples) & (randu_triples < high)).all(axis=1).any()
    corners = np.array([low, high]) * [9, -6, 1]
    assert f"= {corners.min(axis=0).sum():.2f}$" in lab["written_randu"]
    assert f"= {corners.max(axis=0).sum():.2f}$" in lab["written_randu"]
    assert f"expect {1e6 * np.prod(high - low):.0f} in a million" in lab["written_randu"]


def given_uniforms(*values):
    return SimpleNamespace(random=lambda n: np.array(values))


def test_the_survey_has_the_quoted_steps():
    counts = [530, 403, 304]
    first, second, _ = np.cumsum(counts) / sum(counts)
    assert f"reach {first:.3f}, {second:.3f} and 1" in lab["discrete-statement"]
    draws = lab.answer("sample_discrete")(counts, 3, given_uniforms(0.428, 0.6, 0.755))
    assert list(draws) == [0, 1, 2]


def test_zero_weights_are_skipped_even_at_the_extreme_uniforms():
    extremes = given_uniforms(0.0, 0.5, 1 - 2.0**-53)
    assert list(lab.answer("sample_discrete")([0, 0.1, 0, 0.1, 0], 3, extremes)) == [1, 3, 3]


def test_the_exponential_is_its_quantile_function_at_each_uniform():
    u = [0.0, 0.3, 0.9, 1 - 2.0**-53]
    draws = lab.answer("sample_exponential")(2.5, 4, given_uniforms(*u))
    assert draws == pytest.approx(stats.expon(scale=0.4).ppf(u))


@pytest.mark.parametrize("u", [0.2, 0.5, 0.9, np.array([1e-300, 0.4, 0.5, 1 - 1e-12])])
def test_the_laplace_quantile_agrees_with_scipy(u):
    quantile = lab.answer("laplace_quantile")(u, 2.5)
    assert np.shape(quantile) == np.shape(u)
    assert quantile == pytest.approx(stats.laplace(scale=0.4).ppf(u))


def test_the_rounded_die_halves_its_end_faces():
    rolls = lab.run("die-bug-code").rolls
    shares = np.bincount(rolls.astype(int))[1:] / len(rolls)
    assert shares == pytest.approx([0.1, 0.2, 0.2, 0.2, 0.2, 0.1], abs=0.01)
    assert rolls.mean() == pytest.approx(3.5, abs=0.04)


def test_the_buses_wait_for_the_rate_and_not_its_reciprocal():
    assert lab.run("buses-bug-code").waits.mean() == pytest.approx(4, abs=0.25)


def test_the_count_of_the_labs_that_follow():
    words = {9: "nine", 10: "ten", 11: "eleven", 12: "twelve"}
    assert f"{words[len(LABS) - 1]} more labs" in lab["tail-question"]


def test_the_bits_that_the_tail_needs():
    bits = next(b for b in count(1) if stats.norm.isf(2.0**-b) > 5)
    assert f"It takes {bits}." in lab["tail-answer"]
    assert rf"{stats.norm.sf(5) * 1e7:.1f} \times 10^{{-7}}" in lab["tail-answer"]
    assert f"at {stats.norm.isf(2.0**-53):.1f} standard deviations" in lab["tail-answer"]


def test_numpy_has_the_generator_and_the_bits_that_the_lab_says():
    rng = np.random.default_rng(0)
    assert isinstance(rng.bit_generator, np.random.PCG64)
    assert set(rng.random(1000) * 2.0**53 % 2) == {0, 1}


def test_numerical_inversion_needs_no_normalising_constant():
    fitted = lab.run("numerical-inversion").fitted
    assert fitted.ppf(0.975) == pytest.approx(stats.norm.ppf(0.975), abs=1e-7)
