import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats

from rslab import plots, targets
from rslab.sampling import Envelope, rejection


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def draws():
    return rejection(targets.wiggly, stats.norm(), 11, 2000, keep_rejected=True, rng=0)


@pytest.mark.parametrize(("M", "gaps"), [(11, 0), (9, 1)])
def test_envelope_marks_what_is_uncovered(ax, M, gaps):
    assert plots.envelope(targets.wiggly, stats.Normal(), M, -4, 4, ax=ax) is ax
    (x, p), (_, cover) = (line.get_data() for line in ax.lines)
    np.testing.assert_allclose([p, cover], [targets.wiggly(x), M * stats.norm.pdf(x)])
    assert len(ax.collections) == gaps


def test_accept_reject_splits_points_at_the_curve(ax, draws):
    assert plots.accept_reject(draws, ax=ax) is ax
    under, over = (np.asarray(points.get_offsets()) for points in ax.collections)
    assert (len(under), len(over)) == (2000, draws.proposed - 2000)
    assert (under[:, 1] < targets.wiggly(under[:, 0])).all()
    assert (over[:, 1] > targets.wiggly(over[:, 0])).all()


def test_histogram_stays_on_the_density_scale_when_tails_are_out_of_view(ax):
    x = stats.cauchy.rvs(size=20_000, random_state=0)
    assert plots.histogram(x, stats.cauchy(), ax=ax) is ax
    heights, edges, _ = ax.patches[0].get_data()
    assert edges[-1] < 30
    assert heights @ np.diff(edges) == pytest.approx(np.mean((edges[0] <= x) & (x <= edges[-1])))


def test_histogram_normalises_a_course_target(ax, draws):
    x, y = plots.histogram(draws, targets.wiggly, ax=ax).lines[0].get_data()
    np.testing.assert_allclose(y, targets.wiggly.pdf(x))


def test_histogram_of_integers_has_a_bar_for_each(ax):
    heights, edges, _ = plots.histogram([0, 0, 1, 3], stats.poisson(1), ax=ax).patches[0].get_data()
    assert heights.tolist() == [0.5, 0.25, 0, 0.25]
    assert edges[0] == -0.5


def test_qq_keeps_the_extremes(ax, draws):
    exact, seen = plots.qq(draws, targets.wiggly, ax=ax).lines[1].get_data()
    assert (seen[0], seen[-1]) == (draws.samples.min(), draws.samples.max())
    assert targets.wiggly.cdf(exact[0]) == pytest.approx(0.5 / 2000)


def test_running_acceptance_ends_at_the_rate(ax, draws):
    observed, expected = plots.running_acceptance(draws, 11, Z=targets.wiggly.Z, ax=ax).lines
    assert observed.get_xydata()[-1] == pytest.approx([draws.proposed, draws.rate])
    assert round(expected.get_ydata()[0], 4) == 0.5358


def test_without_axes_a_figure_is_made(draws):
    pyplot.switch_backend("agg")
    ax = plots.histogram(draws)
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)


@pytest.mark.parametrize(
    ("plot", "cause"),
    [
        (lambda ax: plots.histogram([], ax=ax), "is empty"),
        (lambda ax: plots.histogram([1, np.nan], ax=ax), "1 of 2"),
        (lambda ax: plots.qq(np.ones((3, 2)), stats.norm(), ax=ax), "flat array"),
        (lambda ax: plots.running_acceptance([0.3], 2, ax=ax), "true or false"),
        (lambda ax: plots.running_acceptance([True], 0.5, ax=ax), "is a probability"),
        (lambda ax: plots.envelope(np.exp, stats.norm(), 1, 0, np.inf, ax=ax), "finite"),
    ],
)
def test_bad_input(ax, plot, cause):
    with pytest.raises(ValueError, match=cause):
        plot(ax)


@pytest.mark.parametrize("log", [False, True])
def test_steps_enclose_the_curve(log):
    ax = plots.steps(Envelope(targets.bell, log=log), 1, 1.1)
    (above, edges, _), (below, _, _) = (patch.get_data() for patch in ax.patches)
    x, p = ax.lines[0].get_data()
    step = edges.searchsorted(x).clip(1) - 1
    assert ((below[step] < p) & (p < above[step])).all()
    np.testing.assert_allclose(p, stats.norm.pdf(x), rtol=0.01)
