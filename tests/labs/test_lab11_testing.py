"""The numbers that lab 11 quotes, its sealed samplers, and its reference solutions."""

from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats

from rslab import figures, sealed, targets, testing
from tests.labs import source
from tests.labs.lesson_cells import LessonCells

LAB = "lab11_testing"
quotes = partial(source.quotes, LAB)
reference = partial(source.reference, LAB)
lab = LessonCells(LAB)
BETA = targets.beta(2, 2)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def limit(n, alpha):
    return np.sqrt(np.log(2 / alpha) / (2 * n))


def test_the_distances_are_scipys(rng):
    a, b = rng.poisson(3, 70), rng.poisson(3.5, 200)
    exact = stats.kstest(a, stats.norm(3).cdf).statistic
    assert reference("ks_distance")(a, stats.norm(3).cdf) == pytest.approx(exact)
    assert reference("two_sample_distance")(a, b) == pytest.approx(stats.ks_2samp(a, b).statistic)
    assert reference("ks_distance")([0.9, 0.6], lambda x: x) == 0.6
    assert quotes("The largest gap is 0.6")


@pytest.mark.parametrize("alpha", [0.3, 0.05, 1e-6])
def test_the_count_gives_a_p_value_however_the_sampler_stops(alpha):
    p_value = np.vectorize(reference("acceptance_p_value"))
    counts, extra = np.arange(41), np.arange(200)
    assert stats.binom.pmf(counts, 40, 1 / 1.5)[p_value(counts, 40, 1.5) <= alpha].sum() <= alpha
    small = p_value(20, 20 + extra, 1.5) <= alpha
    assert 0 < stats.nbinom.pmf(extra, 20, 1 / 1.5)[small].sum() <= alpha


def test_the_limits_are_those_that_the_cell_prints(capsys):
    lab.run("limits")
    first, _, third, _ = (line.split()[-1] for line in capsys.readouterr().out.splitlines())
    assert quotes(f"the limit only doubles, from {first} to {third}")


@pytest.mark.parametrize(
    ("height", "rate_fails_at", "ks_fails_at"), [(1.35, 10_000, 100_000), (1.45, 300_000, None)]
)
def test_the_sliders_answer(height, rate_fails_at, ks_fails_at):
    runs = [1000, 3000, 10_000, 30_000, 100_000, 300_000]
    assert "runs = [1000, 3000, 10_000, 30_000, 100_000, 300_000]" in lab["slider"]
    panels = {n: figures.low_box_tested(height=height, proposals=n).axes for n in runs}
    first = [next((n for n in runs if "FAILS" in panels[n][k].get_title()), None) for k in (1, 0)]
    assert first == [rate_fails_at, ks_fails_at]
    assert quotes("rate first fails at 10,000 proposals, and the KS test at 100,000")
    assert quotes("holds out until 300,000, and the KS test passes all the way")


def test_the_low_box():
    x = np.linspace(0, 1, 20_001)
    area = integrate.cumulative_trapezoid(np.minimum(BETA(x), 1.35), x, initial=0)
    gap, chance = np.abs(area / area[-1] - BETA.cdf(x)).max(), area[-1] / 1.35
    assert quotes(f"only {gap:.4f} from Beta(2, 2)")
    assert quotes(f"at about {round(np.log(2e6) / (2 * gap**2), -3):,.0f} draws")
    assert quotes(f"accepts {chance:.4f} of its proposals where $1/M$ is {1 / 1.35:.4f}")
    proposals = np.arange(1000, 20_000, 20)
    enough = proposals[2 * stats.binom.cdf(chance * proposals, proposals, 1 / 1.35) <= 1e-6][0]
    assert enough == pytest.approx(8400, rel=0.03)
    assert enough * chance == pytest.approx(6000, rel=0.03)
    assert quotes("about 8,400 proposals, or 6,000 draws")
    draws, power = figures.power_of_two_tests().axes[0].lines[1].get_data()
    assert quotes(f"sooner, at about {round(np.interp(0.5, power, draws), -4):,.0f} draws")


def test_marking_a_class():
    x = np.linspace(0, 6, 6001)
    gap = np.abs(stats.irwinhall(12).cdf(x + 6) - stats.norm.cdf(x)).max()
    assert quotes(f"That law is {gap:.4f} from the normal")
    assert quotes(f"= {limit(10_000, 2e-6):.4f}$")
    assert 2 * np.exp(-20_000 * 0.024**2) == pytest.approx(2e-5, rel=0.02)
    assert quotes(f"({limit(1, 2e-6):.3f} + {limit(1, 0.01):.3f})")
    assert quotes(f"about {((limit(1, 2e-6) + limit(1, 0.01)) / 0.0023) ** 2 / 1e6:.1f} million")


def test_the_ks_test_passes_the_three_faults_and_the_librarys_demonstration():
    assert all(ax.get_title().endswith("passes") for ax in figures.blind_spots().axes[:3])
    draws = lab.run("library-demo").draws
    law, shape, _ = testing.examine(draws[np.abs(draws) < 3], stats.norm()).rows
    assert (law.passed, shape.passed) == (True, False)


def measured(sampler, rng, n=1_000_000):
    x, rate = sampler(n, rng)
    u = sampler.cdf(x)
    return {
        "law": stats.kstest(u, "uniform", method="asymp").statistic,
        "rate": abs(rate - 1 / sampler.M),
        "tail": max(u.min(), 1 - u.max()),
        "order": min(
            np.mean((u[1:] > 0.5) == (u[:-1] > 0.5)) - 0.5, np.corrcoef(u[1:], u[:-1])[0, 1] - 0.13
        ),
        "repeats": 1 - len(np.unique(x)) / n,
    }


@pytest.mark.parametrize("fault", sealed.FAULTS)
def test_each_fault_is_as_large_as_the_table_says(fault, rng):
    promised = {"law": 0.05, "rate": 0.025, "tail": 0.003, "order": 0.07, "repeats": 0.01}
    kind = sealed.FAULTS[fault].kind
    sizes = measured(sealed.Suspect("logistic", sealed.FAULTS[fault]), rng)
    assert sizes[kind] > 0.93 * promised[kind]
    assert all(sizes[other] < promised[other] / 3 for other in promised if other != kind)


@pytest.mark.parametrize("target", sealed.TARGETS)
def test_a_right_suspect_is_right(target, rng):
    sampler = sealed.Suspect(target)
    x, rate = sampler(200_000, rng)
    testing.assert_follows(x, sampler)
    testing.assert_acceptance(len(x), round(len(x) / rate), 1 / sampler.M)


def test_the_reference_solution_sorts_the_suspects(rng):
    is_faulty = reference("is_faulty")
    for seed in range(10):
        lineup = sealed.suspects(seed)
        assert {sampler.is_faulty for sampler in lineup} == {True, False}
        for sampler in lineup:
            assert is_faulty(sampler, sampler.cdf, sampler.M, rng) == sampler.is_faulty
