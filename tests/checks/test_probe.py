"""Whatever an answer does, the check ends with a verdict and leaves the notebook as it was."""

import logging
import random
import sys
import warnings

import numpy as np
import pytest
from scipy import stats

from autograder import check
from autograder.checks import assess, probe
from autograder.checks.catalogue import built_in, find
from autograder.checks.probing.generator import RecordingGenerator
from rslab.errors import UserError
from tests.checks.answers import exponential

NOTEBOOK_RNG = np.random.default_rng(0)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(probe, "CPU_SECONDS", (0.3, 0.005))


def spins(rate, n, rng):
    while True:
        pass


def draws_for_ever(rate, n, rng):
    while True:
        rng.random(100_000)


def swallows_interrupts(rate, n, rng):
    while True:
        try:
            while True:
                pass
        except BaseException:
            pass


@pytest.mark.parametrize("answer", [spins, draws_for_ever, swallows_interrupts])
def test_an_endless_loop_is_stopped_and_the_next_check_runs(answer, impatient):
    verdict = assess("sample_exponential", answer)
    assert (verdict.status, verdict.score, verdict.mistake) == ("stopped", 0, "endless")
    assert assess("sample_exponential", exponential).passed


def test_an_exception_points_at_the_students_line():
    def answer(rate, n, rng):
        return rng.random(n).reshape(-3, 2, "five")

    verdict = assess("sample_exponential", answer)
    assert verdict.status == "error"
    assert 'reshape(-3, 2, "five")' in verdict.message
    assert "Traceback" not in verdict.message


def interrupt(*arguments):
    raise KeyboardInterrupt


NONSENSE = [
    None,
    "text",
    [],
    (),
    {"a": 1},
    [[1, 2], [3]],
    (None, None),
    np.nan,
    np.full(5, np.inf),
    (np.zeros(3), -1.0),
    np.zeros((2, 2, 2)),
    1j,
    10**400,
]


@pytest.mark.parametrize("exercise", built_in())
def test_nonsense_never_passes_and_never_raises(exercise):
    answers = [lambda *arguments, value=value: value for value in NONSENSE]
    for answer in [*answers, lambda *arguments: sys.exit(), lambda *a: input(), interrupt, 3]:
        verdict = assess(exercise, answer)
        assert verdict.score == 0
        assert verdict.message


@pytest.mark.parametrize("fill", [0.0, 1.0, np.nan, np.inf, -1e308])
@pytest.mark.parametrize(
    "exercise", ["sample_gamma", "count_trials", "sample_ball", "sample_ising", "cauchy_from_disc"]
)
def test_constant_draws_of_the_right_shape_earn_next_to_nothing(exercise, fill):
    def answer(*arguments):
        *parameters, n, rng = arguments
        rng.random(n)
        columns = {"sample_ball": parameters, "sample_ising": parameters[1:]}.get(exercise, [])
        draws = np.full((n, *columns), fill)
        return (draws, fill) if built_in()[exercise].acceptance else draws

    assert assess(exercise, answer).score <= 0.15


def test_a_noisy_right_answer_yields_a_plain_number_and_no_stderr(capsys):
    def answer(rate, n, rng):
        print("debugging")
        print("oh", file=sys.stderr)
        warnings.warn("careful", stacklevel=1)
        logging.warning("logged")
        np.log(np.zeros(1))
        return exponential(rate, n, rng)

    points = check("sample_exponential", answer)
    shown = capsys.readouterr()
    assert (type(points), points) == (float, 2.0)
    heading, *rows = shown.out.splitlines()
    assert (heading, shown.err) == ("sample_exponential: passed (2 of 2 points)", "")
    assert [row.split()[0] for row in rows] == ["law", "shape", "independence", "case"]


def test_points_never_exceed_the_cells():
    assert check("sample_exponential", exponential, points=0.125) == 0.125


def test_a_blank_answer_is_not_answered_yet():
    def answer(rate, n, rng):
        raise NotImplementedError

    verdict = assess("sample_exponential", answer)
    assert (verdict.status, verdict.score, verdict.message) == (
        "unanswered",
        0,
        "Not answered yet.",
    )


@pytest.mark.parametrize(
    ("uniforms", "change"),
    [
        (lambda n: np.random.rand(n), "`np.random.rand(...)` to `rng.random(...)`"),
        (lambda n: [random.random() for _ in range(n)], "`random.random(...)` to `rng.random("),
        (lambda n: np.random.default_rng().random(n), "the `rng` that is passed in"),
        (lambda n: NOTEBOOK_RNG.random(n), "the `rng` that is passed in"),
    ],
)
def test_ignoring_rng_halves_the_credit_repeatably_and_disturbs_nothing(uniforms, change):
    def answer(rate, n, rng):
        return -np.log(uniforms(n)) / rate

    def state():
        return np.random.get_state()[1].tolist(), random.getstate(), NOTEBOOK_RNG, np.random.rand

    before = state()
    verdict = assess("sample_exponential", answer)
    assert (verdict.score, verdict.mistake) == (0.5, "ignores_rng")
    assert change in verdict.message
    assert verdict == assess("sample_exponential", answer)
    assert state() == before


@pytest.mark.parametrize(
    "signs",
    [
        lambda n: np.random.default_rng(1).random(n),
        lambda n: np.random.seed(1) or np.random.rand(n),
        lambda n: np.random.RandomState(seed=1).rand(n),
        lambda n: np.random.Generator(np.random.PCG64(1)).random(n),
        lambda n: stats.uniform.rvs(size=n, random_state=1),
        lambda n: np.fromiter(iter(random.Random(1).random, 2), float, n),
    ],
)
def test_a_fixed_seed_for_part_of_the_draws_is_caught(signs):
    def answer(rate, n, rng):
        return np.sign(signs(n) - 0.5) * exponential(rate, n, rng)

    verdict = assess("sample_laplace", answer)
    assert verdict.mistake == "reseeded"
    assert verdict.score < 0.5


def test_a_seed_that_is_unused_or_comes_from_rng_costs_nothing():
    def answer(rate, n, rng):
        np.random.seed(0)
        return exponential(rate, n, np.random.default_rng(int(rng.random() * 2**50)))

    assert assess("sample_exponential", answer).passed


@pytest.mark.parametrize(
    "source", [lambda: np.random.RandomState(), lambda: np.random.Generator(np.random.PCG64())]
)
def test_a_generator_of_ones_own_does_not_hide_a_ready_made_sampler(source):
    ready_made = assess(
        "sample_exponential", lambda rate, n, rng: source().exponential(1 / rate, n)
    )
    by_inversion = assess("sample_exponential", lambda rate, n, rng: exponential(rate, n, source()))
    assert (ready_made.score, ready_made.mistake) == (0, "ready_made")
    assert (by_inversion.score, by_inversion.mistake) == (0.5, "ignores_rng")


def test_asking_the_check_for_the_value_earns_nothing():
    assert assess("laplace_bound", lambda rate: find("laplace_bound").value(rate=rate)).score == 0


def test_the_recording_generator_draws_what_a_plain_one_would():
    ours, plain = RecordingGenerator(np.random.PCG64(1)), np.random.default_rng(1)
    assert ours.choice(5, 9, p=[0.2] * 5).tolist() == plain.choice(5, 9, p=[0.2] * 5).tolist()
    assert ours.normal(scale=2) == plain.normal(scale=2)
    assert ours._log.methods == {"choice", "normal"}


def test_a_misspelt_exercise_is_an_error_with_a_suggestion():
    with pytest.raises(UserError, match="Did you mean 'sample_gamma'"):
        assess("sample_gama", exponential)
