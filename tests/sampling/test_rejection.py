import math
import pickle
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from rslab import targets
from rslab.sampling import DensityError, EnvelopeError, LowAcceptanceError, Mixture, rejection
from tests.sampling.exactness import LEVEL, assert_frequencies, assert_law, assert_rate

pytestmark = pytest.mark.filterwarnings("error")

NORMAL, UNIFORM = stats.norm(), stats.uniform()
ROOT_2PI = math.sqrt(2 * math.pi)
PLANE = stats.multivariate_normal([0, 0], 4)


@pytest.mark.parametrize(
    ("target", "proposal", "M"),
    [
        (targets.beta(2, 2), UNIFORM, 1.5),
        (targets.beta(2, 2), stats.norm(0.5, scale=0.25), 1.3),
        (targets.beta(2, 2), stats.uniform(loc=-1, scale=3), 4.5),
        (targets.gamma(3), stats.expon(scale=3), 1.83),
        (targets.normal, stats.cauchy(0.1, 1.2), 2),
        (targets.normal, stats.t(3), 1.3),
        (targets.wiggly, NORMAL, 11),
        (targets.laplace_sine, stats.laplace(scale=2), 1),
        (targets.truncated_normal(1), NORMAL, 1),
        (targets.wiggly, stats.Normal(), 11),
        (targets.truncated_normal(1), stats.truncate(stats.Normal(), -2, 2), 1),
        (targets.gamma(3), 2 * stats.make_distribution(stats.gamma)(a=2), 1.5),
        (targets.two_peaks, stats.Mixture([stats.Normal(mu=-2), stats.Normal(mu=2)]), 10),
        (targets.two_peaks, Mixture([1, 2], [stats.norm(-2), stats.norm(2)]), 8),
    ],
)
@pytest.mark.parametrize("log", [False, True])
def test_law_and_rate(target, proposal, M, log):
    draws = rejection(target, proposal, math.log(M) if log else M, 10_001, log=log, rng=0)
    assert draws.samples.shape == (10_001,)
    assert len(np.unique(draws.samples)) == 10_001
    assert_law(draws.samples, target.cdf)
    assert_rate(draws, target.Z / M)


def in_place(x):
    x *= x
    return np.exp(-x / 2)


@pytest.mark.parametrize(
    "bell",
    [
        lambda x: math.exp(-x * x / 2),
        lambda x: 0 if abs(x) > 9 else np.exp([-x * x / 2]),
        lambda x: np.exp(-np.sum(x**2) / 2),
        lambda x: np.exp(-(x[:, None] ** 2) / 2),
        lambda x: [math.exp(-one * one / 2) for one in x],
        in_place,
    ],
)
def test_every_style_of_target_gives_the_same_draws(bell):
    expected = rejection(targets.bell, stats.cauchy(), 4, 500, rng=0).samples
    np.testing.assert_array_equal(rejection(bell, stats.cauchy(), 4, 500, rng=0).samples, expected)


@pytest.mark.parametrize("family", ["cauchy", "expon", "laplace", "norm", "uniform"])
def test_the_quick_route_to_a_common_proposal_has_its_law(family):
    law = getattr(stats, family)(1.5, 3)
    draws = rejection(law.pdf, law, 1, 100_000, rng=0)
    assert draws.rate == 1
    assert stats.kstest(draws.samples, law.cdf).pvalue > 1e-6


def test_unnormalised_proposal():
    cauchy = SimpleNamespace(rvs=stats.cauchy.rvs, pdf=lambda x: 1 / (1 + x * x))
    draws = rejection(targets.bell, cauchy, 2 / math.sqrt(math.e), 50_000, rng=0)
    assert_law(draws.samples, NORMAL.cdf)
    assert_rate(draws, 0.6577)


def test_an_altered_frozen_proposal_is_respected():
    doubled = stats.norm()
    doubled.pdf = lambda x: 2 * NORMAL.pdf(x)
    assert_rate(rejection(targets.normal, doubled, 1, 2000, rng=0), 0.5)


def test_log_density_that_would_underflow_and_has_no_mass_below_zero():
    def log_target(x):
        return np.where(x > 0, -x * x / 2 - 1e9, -np.inf)

    draws = rejection(log_target, NORMAL, math.log(ROOT_2PI) - 1e9, 5000, log=True, rng=0)
    assert_law(draws.samples, stats.halfnorm.cdf)


@pytest.mark.parametrize(
    "target",
    [
        stats.multivariate_normal([0, 0]),
        lambda x: np.exp(-(x[0] ** 2 + x[1] ** 2) / 2) / (2 * math.pi),
        lambda x: np.exp(-(x**2).sum(axis=1) / 2) / (2 * math.pi),
    ],
)
@pytest.mark.parametrize("n", [0, 1, 2, 2000])
def test_two_dimensions(target, n):
    samples = rejection(target, PLANE, 4, n, rng=0).samples
    assert samples.shape == (n, 2)
    if n > 2:
        assert_law((samples**2).sum(axis=1), stats.chi2(2).cdf)


def test_dimension_equal_to_the_batch_size():
    cube = SimpleNamespace(
        rvs=lambda size, random_state: random_state.random((size, 256)),
        pdf=lambda x: np.ones(x.shape[0]) + 0 * x[:, 0],
    )
    assert_law(rejection(lambda x: x[0], cube, 1, 300, rng=0).samples[:, 0], lambda x: x * x)


def test_dirichlet_proposal():
    draws = rejection(lambda x: x[:, 0], stats.dirichlet([1, 1, 1]), 0.5, 3000, rng=0)
    assert_law(draws.samples[:, 0], stats.beta(2, 2).cdf)


def test_discrete_proposals():
    target = stats.binom(4, 0.4)
    new_style = [stats.Binomial(n=4, p=0.5)] if hasattr(stats, "Binomial") else []
    for proposal in [stats.randint(0, 5), stats.poisson(2), *new_style]:
        samples = rejection(target, proposal, 2.5, 5000, rng=0).samples
        assert samples.dtype.kind == "i" or proposal in new_style
        assert_frequencies(samples.astype(int), target.pmf(np.arange(5)))


def test_proposals_for_one_draw_are_geometric():
    rng, uniform = np.random.default_rng(0), SimpleNamespace(pdf=np.ones_like)
    uniform.rvs = lambda size, random_state: random_state.random(size)
    trials = [rejection(lambda x: x, uniform, 1, 1, rng=rng).proposed for _ in range(2000)]
    assert_frequencies(np.minimum(trials, 5) - 1, [1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 16])


def test_history_matches_the_draws_across_batches():
    draws = rejection(targets.wiggly, NORMAL, 11, 20_000, keep_rejected=True, rng=0)
    plain = rejection(targets.wiggly, NORMAL, 11, 20_000, rng=np.random.default_rng(0))
    np.testing.assert_array_equal(draws.proposals[draws.accepted], plain.samples)
    assert draws.proposed == len(draws.proposals) == 20_000 + len(draws.rejected)
    assert draws.accepted[-1]
    np.testing.assert_array_equal(draws.heights < targets.wiggly(draws.proposals), draws.accepted)
    assert not hasattr(plain, "rejected")


def test_no_draws():
    draws = rejection(targets.normal, NORMAL, 1, 0, keep_rejected=True)
    assert draws.samples.shape == draws.rejected.shape == (0,)
    assert draws.proposed == 0
    assert math.isnan(draws.rate)


def test_exactly_tight_bound_survives_rounding():
    assert rejection(targets.bell, NORMAL, ROOT_2PI, 1e5, rng=0).rate == 1


@pytest.mark.parametrize("log", [False, True])
def test_bound_slightly_too_small_names_the_point_and_ratio(log):
    with pytest.raises(EnvelopeError) as caught:
        rejection(stats.beta(2, 2), UNIFORM, math.log(1.499) if log else 1.499, 999, log=log, rng=0)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.ratio == pytest.approx(stats.beta(2, 2).pdf(error.x) / 1.499)
    assert f"x = {error.x:.8g}" in str(error)
    assert f"{error.ratio:.10g}" in str(error)


def with_pdf(pdf):
    return SimpleNamespace(rvs=NORMAL.rvs, pdf=pdf)


def spoilt(value):
    return lambda x: np.where(x > 1, value, NORMAL.pdf(x))


@pytest.mark.parametrize(
    ("target", "proposal", "error", "cause"),
    [
        (spoilt(np.nan), NORMAL, DensityError, "target is nan at x = "),
        (spoilt(-1e-30), NORMAL, DensityError, "target is -1e-30 at x = "),
        (spoilt(np.inf), NORMAL, EnvelopeError, "= inf"),
        (NORMAL.logpdf, NORMAL, DensityError, "log=True"),
        (NORMAL, with_pdf(spoilt(0)), EnvelopeError, "= inf"),
        (NORMAL, with_pdf(spoilt(np.nan)), DensityError, "proposal's density is nan"),
        (spoilt(-1), with_pdf(spoilt(-1)), DensityError, "negative"),
        (spoilt(0), with_pdf(spoilt(0)), DensityError, "underflows"),
        (spoilt(np.inf), with_pdf(spoilt(np.inf)), DensityError, "both infinite"),
        (lambda x: x * x / np.sum(x * x), NORMAL, DensityError, "other points"),
        (lambda x: None, NORMAL, DensityError, "real numbers"),
        (lambda x: x + 1j, NORMAL, DensityError, "real numbers"),
        (NORMAL.pdf, PLANE, DensityError, "one number for each point"),
        (lambda x: x[:, 5], PLANE, IndexError, "On an array: .*out of bounds"),
        (NORMAL, stats.uniform(-4, 8), EnvelopeError, "mass is beyond x = -4"),
        (stats.poisson(3), stats.geom(0.2), EnvelopeError, "mass is beyond x = 1"),
        (NORMAL, stats.dlaplace(1), ValueError, "both discrete"),
        (NORMAL, stats.norm([0, 1]), ValueError, "array of parameters"),
        (NORMAL, stats.norm(0, -1), ValueError, "invalid parameters"),
        (NORMAL, stats.Normal, TypeError, "is a class"),
        (NORMAL, NORMAL.pdf, TypeError, "needs .pdf"),
        (1.5, NORMAL, TypeError, "function or a distribution"),
    ],
)
def test_faults_are_named(target, proposal, error, cause):
    with pytest.raises(error, match=cause):
        rejection(target, proposal, 2, 1000, rng=0)


def test_nan_log_density():
    with pytest.raises(DensityError, match="should be -inf"):
        rejection(np.log, NORMAL, 50, 10, log=True, rng=0)


def test_a_function_cut_off_by_the_proposal_earns_a_warning():
    with pytest.warns(RuntimeWarning, match="cut off"):
        rejection(NORMAL.pdf, stats.expon(), 1, 10, rng=0)
    assert rejection(lambda x: x * (1 - x) ** 2, UNIFORM, 4 / 27, 10, rng=0).samples.size == 10


@pytest.mark.parametrize("M", [0, -1, math.inf, math.nan, "2", None, [1, 2]])
def test_bad_bound(M):
    with pytest.raises((TypeError, ValueError), match=r"^M "):
        rejection(NORMAL, NORMAL, M, 1)


@pytest.mark.parametrize("n", [-1, 2.5, math.inf, math.nan, "3", True, (2, 3)])
def test_bad_count(n):
    with pytest.raises((TypeError, ValueError), match="n must be a whole number"):
        rejection(NORMAL, NORMAL, 1, n)


def test_hopeless_rates_end_in_an_error(monkeypatch):
    with pytest.raises(LowAcceptanceError, match="more than 1,000,000,000"):
        rejection(targets.normal, NORMAL, 1e7, 100_000, rng=0)
    with pytest.raises(LowAcceptanceError, match="more than 50"):
        rejection(targets.normal, NORMAL, 2, 45, max_proposals=50, rng=0)
    monkeypatch.setattr("rslab.sampling._rejection._MOST_WITHOUT_A_DRAW", 10**5)
    with pytest.raises(LowAcceptanceError, match="may never come"):
        rejection(lambda x: x > 40, NORMAL, 1, 1, rng=0)


def test_a_budget_that_just_suffices_changes_nothing():
    needed = rejection(targets.normal, NORMAL, 50, 500, rng=0).proposed
    assert (
        rejection(targets.normal, NORMAL, 50, 500, max_proposals=needed, rng=0).proposed == needed
    )
    with pytest.raises(LowAcceptanceError):
        rejection(targets.normal, NORMAL, 50, 500, max_proposals=needed - 1, rng=0)


def test_a_merely_low_rate_finishes_without_hoarding_proposals():
    tracemalloc.start()
    try:
        draws = rejection(lambda x: np.abs(x - 0.5) < 5e-6, UNIFORM, 1, 100, rng=0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_rate(draws, 1e-5)
    assert peak < 8 * draws.proposed / 10


def test_draws_are_not_correlated():
    x = rejection(targets.normal, stats.laplace(), 1.32, 100_000, rng=0).samples
    assert stats.pearsonr(x[1:], x[:-1]).pvalue > LEVEL
