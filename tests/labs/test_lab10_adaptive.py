"""The numbers that lab 10 quotes, and its reference solutions against exact laws."""

import re
from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats

from rslab import figures, targets
from rslab.figures.lab10_adaptive import START, learning, ziggurat
from tests.labs import source
from tests.labs.draws import assert_follows, assert_rate
from tests.labs.lesson_cells import LessonCells

LAB = "lab10_adaptive"
quotes = partial(source.quotes, LAB)
reference = partial(source.reference, LAB)
N = 20_000


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def counted(function, sizes):
    return lambda x: (sizes.append(np.size(x)), function(x))[1]


def test_the_squeeze_saves_what_proposition_1_says(rng):
    M, Z, sizes = 2 * np.sqrt(np.e), targets.bell.Z, []
    S = integrate.quad(lambda x: 1 - x**2 / 2, -np.sqrt(2), np.sqrt(2))[0]
    assert quotes(f"$M = {M:.4f}$, $S = {S:.4f}$ and $Z = {Z:.4f}$")
    assert quotes(f"{(M - S) / Z:.3f} evaluations for each draw, in place of {M / Z:.3f}")
    draws, rate = reference("squeezed_rejection")(
        counted(targets.bell, sizes), lambda x: 1 - x**2 / 2, stats.laplace(), M, N, rng
    )
    assert_follows(draws, stats.norm.cdf)
    assert_rate(rate, Z / M, N)
    assert sum(sizes) / N == pytest.approx((M - S) / Z, abs=0.03)


def test_sample_steps(rng):
    edges, heights = [-1, 0, 0.5, 2, 5], [2, 6, 0, 1]
    law = stats.rv_histogram((heights, edges), density=True)
    assert_follows(reference("sample_steps")(edges, heights, N, rng), law.cdf)


def test_twice_the_steps_cost_half():
    titles = [figures.step_envelope(steps=k).axes[0].get_title() for k in (32, 64)]
    coarse, fine = (float(title.split()[2]) for title in titles)
    assert coarse / fine == pytest.approx(2, abs=0.05)


def test_the_ziggurat_is_numpys(rng):
    widths, tops = ziggurat(256)
    assert widths[1] == pytest.approx(3.6541528853610088)  # Marsaglia and Tsang's start of the tail
    np.testing.assert_allclose(widths * np.diff(tops, prepend=0), widths[0] * tops[0])
    unseen = np.mean(np.append(widths[1:], 0) / widths)
    assert quotes(f"{unseen:.1%} of proposals are accepted")
    # A draw that is accepted unseen takes one word from the generator, and any other takes more.
    twin, single = np.random.PCG64(), 0
    for _ in range(N):
        twin.state = rng.bit_generator.state
        rng.standard_normal()
        single += twin.advance(1).state == rng.bit_generator.state
    assert_rate(single / N, unseen, N)


def test_tangent_crossings():
    at, crossings = np.array([-1.0, 0.0, 2.0]), reference("tangent_crossings")
    assert crossings(at, -np.exp(at), -np.exp(at)).round(3).tolist() == [-0.418, 1.313]
    assert crossings([-3, -1, 2], [-3, -1, -2], [1, 1, -1]).tolist() == [-2, 0]


def test_even_the_first_adaptive_draw_is_exact(rng):
    sampler = reference("adaptive_rejection")
    arguments = (lambda x: x - np.exp(x), lambda x: 1 - np.exp(x), [-3, 0.5])
    assert_follows([sampler(*arguments, 1, rng)[0] for _ in range(1000)], stats.gumbel_l.cdf)
    assert_follows(sampler(*arguments, N, rng), stats.gumbel_l.cdf)


def test_the_slider_shows_what_its_answer_says():
    titles = [figures.hull_learning(draws=n).axes[0].get_title() for n in (100, 10_000)]
    few, many = (int(title.split()[-2]) for title in titles)
    assert quotes(f"{few} for 100 draws, and {many} for 10,000")
    assert round(many / few) == 5
    assert quotes("about five times the evaluations")


def test_the_cube_root_is_offered_as_a_guess_and_fits_the_pictured_run():
    cells = LessonCells(LAB)
    for cell in ("growth", "summary"):
        assert re.search(r"suggests? that [^.]* like \$n\^\{1/3\}", cells[cell]), cell
    *_, run, guess = figures.evaluations_against_draws().axes[0].lines
    assert quotes(f"compares one run with {guess.get_label()}")
    late = run.get_xdata() >= 1000
    assert run.get_ydata()[late] == pytest.approx(guess.get_ydata()[late], rel=0.2)


@pytest.mark.parametrize("draws", [100, 10_000])
def test_the_figures_simulation_evaluates_as_often_as_the_algorithm(draws, rng):
    simulated = np.mean([len(learning(draws, seed)[0]) for seed in range(5)])
    sizes = []
    for _ in range(8):
        log_target = counted(lambda x: -(x**2) / 2, sizes)
        reference("adaptive_rejection")(log_target, np.negative, START, draws, rng)
    # Its batches learn late, and have a surplus.
    assert simulated < sum(sizes) / 8 < 1.8 * simulated


def test_the_hull_misses_a_peak_unless_it_is_shown_one(rng):
    def h(x):
        return np.logaddexp(-((x + 6) ** 2) / 2, -((x - 6) ** 2) / 2)

    sampler = partial(reference("adaptive_rejection"), h, lambda x: 6 * np.tanh(6 * x) - x)
    assert_follows(sampler([4.0, 7.0], 2000, rng), stats.norm(6).cdf)
    with pytest.raises(ValueError, match="no concave function"):
        sampler([-7.0, 4.0, 7.0], 2000, rng)


def test_the_suggested_start_is_refused_before_any_proposal(capsys):
    cells, start = LessonCells(LAB), "[-7.0, 4.0, 7.0]"
    assert quotes(f"Start from `{start}` and it refuses at once")
    names = {"adaptive_rejection": reference("adaptive_rejection")}
    exec(cells["setup"], names)
    exec(cells["missed-code"].replace("[4.0, 7.0]", start), names)
    assert capsys.readouterr().out.startswith("Refused: the values and slopes at -7 and 4 ")
    assert names["demo_rng"].random() == np.random.default_rng(105).random()
    h, slope = names["log_twins"], names["twins_slope"]
    assert h(4) + slope(4) * (-7 - 4) < h(-7)


def test_the_lab_leads_on_to_the_next():
    assert source.LABS[-1] != LAB
    assert not quotes("last lab")
    assert "Lab 11" in LessonCells(LAB)["summary"].partition("**Next:**")[2]
