"""`sample` and `Envelope`. Formulas as people type them are in test_intake.py."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from autograder.checks import assess
from benchmarks import sweep
from rslab import targets
from rslab.sampling import DensityError, Envelope, EnvelopeError, Mixture, rejection, sample
from tests.sampling.exactness import LEVEL, assert_law, assert_rate

pytestmark = pytest.mark.filterwarnings("error")

NORMAL = stats.norm()


def bell(x):
    return np.exp(-x * x / 2)


def opaque(law):
    return sweep.Opaque(law.pdf, 7.0)


def pair(first, second):
    return Mixture([1, 1], [first, second])


@pytest.mark.parametrize(
    "law",
    [
        NORMAL,
        targets.laplace_sine,
        stats.norm(0, 1e-30),
        stats.norm(0, 1e150),
        stats.norm(-1e9, 3),
        stats.norm(7654321.5, 1),
        stats.cauchy(3.21e11),
        stats.t(0.1),
        stats.gamma(0.02),
        stats.beta(0.5, 0.5),
        stats.dgamma(0.5, math.pi),
        stats.triang(0.3),
        pair(NORMAL, stats.norm(1000)),
        pair(NORMAL, stats.norm(3.3, 1e-3)),
        pair(stats.uniform(), stats.uniform(50, 0.5)),
    ],
)
def test_law_from_the_density_alone(law):
    assert sweep.p_value(sample(opaque(law), 200_000, rng=0), law.cdf) > LEVEL


SECOND = stats.norm(98765.4321, 1e-3)


@pytest.mark.parametrize(
    "target",
    [
        lambda x: bell(x) + 1000 * bell((x - 98765.4321) * 1000),
        lambda x, means=(0, 98765.4321): bell(x) + 1000 * bell((x - means[1]) * 1000),
        lambda x: NORMAL.pdf(x) + SECOND.pdf(x),
        pair(NORMAL, SECOND),
    ],
)
def test_a_narrow_far_peak_is_found_from_the_numbers_that_it_is_written_with(target):
    assert_law(sample(target, 5000, rng=0), pair(NORMAL, SECOND).cdf)


def test_a_comb_keeps_its_far_teeth_and_a_staircase_is_no_underflow():
    teeth = sample(lambda x: (x % 1 < 0.01) * np.exp(-x / 20), 20_000, low=0, rng=0)
    assert abs(teeth.mean() - 1 / math.expm1(1 / 20)) < 5 * 20 / math.sqrt(20_000)
    stairs = stats.rv_histogram(([1, 2, 3, 4], [10, 11, 12, 13, 14]), density=True)
    assert_law(sample(opaque(stairs), 5000, rng=0), stairs.cdf)


def test_a_log_density_that_would_underflow():
    x = sample(lambda p: 4e5 * np.log(p) + 6e5 * np.log1p(-p), 50_000, log=True, rng=0)
    assert_law(x, stats.beta(4e5 + 1, 6e5 + 1).cdf)


def test_the_target_is_never_evaluated_outside_the_interval():
    def guarded(x):
        assert np.all((x >= 8) & (x <= 9))
        return bell(x)

    assert_law(sample(guarded, 20_000, low=8, high=9, rng=0), stats.truncnorm(8, 9).cdf)


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937])
def test_draws_are_independent_distinct_and_repeatable(bits):
    envelope = Envelope(bell)
    x, again = (envelope.sample(1_100_000, rng=bits(0)) for _ in range(2))
    np.testing.assert_array_equal(x, again)
    assert len(np.unique(x)) >= len(x) - 1
    assert sweep.p_value(x, NORMAL.cdf) > LEVEL
    tails = np.flatnonzero(np.abs(x) > 3.6)  # all from outside the strips, which are made in order
    assert stats.spearmanr(tails, np.abs(x[tails])).pvalue > LEVEL
    assert_law(tails / len(x), stats.uniform.cdf)
    assert stats.pearsonr(x[1:], x[:-1]).pvalue > LEVEL


def test_draws_are_exact_under_steps_so_coarse_that_a_slip_would_show(monkeypatch):
    monkeypatch.setattr("rslab.sampling._envelope._WASTE", 0.05)
    envelope = Envelope(bell)
    assert envelope.acceptance < 0.9
    assert sweep.p_value(envelope.sample(500_000, rng=0), NORMAL.cdf) > LEVEL
    assert sweep.p_value(envelope.rvs(500_000, random_state=0), NORMAL.cdf) < LEVEL


def test_few_draws_evaluate_the_target_and_memory_is_little_more_than_the_output():
    envelope = Envelope(bell)
    before = envelope.evaluations
    tracemalloc.start()
    try:
        output, peak = envelope.sample(3e6, rng=0).nbytes, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0 < envelope.evaluations - before < 3e6 / 100
    assert peak < output + 4e6


@pytest.mark.parametrize("log", [False, True])
def test_an_envelope_is_a_proposal_with_the_acceptance_that_it_reports(log):
    envelope = Envelope(targets.wiggly, log=log)
    draws = rejection(targets.wiggly, envelope, envelope.M, 200_000, log=log, rng=0)
    assert_law(draws.samples, targets.wiggly.cdf)
    assert_rate(draws, envelope.acceptance)
    area = np.exp(envelope.M) if log else envelope.M
    assert envelope.acceptance == pytest.approx(targets.wiggly.Z / area, rel=1e-5)


def test_the_steps_enclose_the_target():
    envelope, x = Envelope(targets.wiggly), np.linspace(-9, 9, 200_001)
    step, p = envelope.edges.searchsorted(x) - 1, targets.wiggly(x)
    assert ((envelope.squeeze[step] <= p) & (p <= envelope.heights[step])).all()


@pytest.mark.parametrize("height", [0.0, 3.0])
def test_a_breach_of_either_bound_is_mended_and_all_draws_are_made_afresh(height):
    ledge = [1.0]
    envelope = Envelope(lambda x: np.where((x > 0.5) & (x < 0.52), ledge[0], 1.0), low=0, high=1)
    envelope.sample(1, rng=0)
    ledge[0] = height  # stands for a feature that the search has missed
    ledge_law = stats.rv_histogram(([1, height, 1], [0, 0.5, 0.52, 1]), density=True)
    with pytest.warns(RuntimeWarning, match="bounds failed at x = 0.5"):
        x = envelope.sample(200_000, rng=0)
    assert_law(x, ledge_law.cdf)


def test_a_target_that_keeps_breaking_its_bounds_is_given_up(monkeypatch):
    monkeypatch.setattr("rslab.sampling._envelope._MOST_REPAIRS", 0)
    level = [1.0]
    envelope = Envelope(lambda x: level[0] * bell(x))
    level[0] = 1.01
    for _ in range(2):
        with pytest.raises(EnvelopeError, match="changes between calls"):
            envelope.sample(50_000, rng=0)


@pytest.mark.parametrize(
    ("target", "ends", "cause"),
    [
        (lambda x: 1 + 0 * x, {}, "tail still holds mass"),
        (lambda x: 1 / (x * np.log(x)), {"low": 2}, "tail still holds mass"),
        (NORMAL.cdf, {}, "tail still holds mass"),
        (lambda x: 1 / x, {"low": 0, "high": 1}, "pole of order 1 at x = 0"),
        (lambda x: bell(x) / (x - 0.3) ** 2, {}, "pole of order 2 at x = 0.3"),
        (lambda x: x * x * np.exp(-x), {}, "pass low and high"),
        (lambda x: 1e15 - x * x / 2, {"log": True}, "too few digits"),
        (NORMAL.logpdf, {}, "log=True"),
        (stats.poisson(3).pmf, {}, "mass function"),
        (lambda k: 3**k / math.factorial(k), {"low": 0}, "takes only integers"),
        (lambda p: p**4000 * (1 - p) ** 6000, {"low": 0, "high": 1}, "give its logarithm"),
    ],
)
def test_what_is_no_density_is_refused(target, ends, cause):
    with pytest.raises(DensityError, match=cause):
        sample(target, 10, **ends)


def test_arguments():
    assert sample(bell, 0).shape == (0,)
    with pytest.raises(ValueError, match="n must be a whole number"):
        sample(bell, -1)
    with pytest.raises(ValueError, match="is outside"):
        sample(stats.expon(), 1, high=-1)
    with pytest.raises(ValueError, match="for masses use"):
        sample(stats.poisson(3), 1)
    with pytest.raises(ValueError, match="on the line"):
        sample(stats.multivariate_normal([0, 0]), 1)


BUILT = Envelope(stats.expon())


@pytest.mark.parametrize(
    "answer",
    [
        lambda rate, n, rng: sample(lambda x: np.exp(-rate * x), n, low=0, rng=rng),
        lambda rate, n, rng: Envelope(lambda x: math.exp(-rate * x), low=0).sample(n, rng=rng),
        lambda rate, n, rng: BUILT.sample(n, rng=rng) / rate,
        lambda rate, n, rng: BUILT.rvs(n, rng) / rate,
    ],
)
def test_it_earns_nothing_inside_an_answer(answer):
    verdict = assess("sample_exponential", answer)
    assert (verdict.score, verdict.mistake) == (0, "ready_made")
