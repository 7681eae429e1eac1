"""A message says what was seen, and names a cause only when the evidence singles one out."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from autograder import check
from autograder.checks import Formula, Mistake, Sampler, assess
from autograder.checks.judge import judge
from autograder.checks.probe import probe
from tests.checks.answers import exponential


def judged(exercise, answer):
    return judge(exercise, probe(exercise, answer, seed=0), seed=0)


def waits(*mistakes):
    """An exercise with no mistakes declared but these."""
    return Sampler(
        "waits",
        cases=lambda pick: [{"rate": 3.0}, {"rate": 0.4}],
        law=lambda rate: stats.expon(scale=1 / rate),
        draws=8000,
        mistakes=mistakes,
    )


def power(*mistakes):
    cases = [{"x": 1.5, "y": 3.0}, {"x": 2.5, "y": 0.7}, {"x": 0.3, "y": 1.9}, {"x": 4.0, "y": 1.0}]
    return Formula("power", cases=lambda pick: cases, value=lambda x, y: x**y, mistakes=mistakes)


@pytest.mark.parametrize(
    ("spoil", "mistake", "words"),
    [
        (lambda x, rate: x / rate, "square_root", "if `rate` were squared"),
        (lambda x, rate: -x, "sign", "signs reversed"),
        (lambda x, rate: 1.3 * x, "wrong_scale", "in every case their spread is 1."),
        (lambda x, rate: x + 0.7, "wrong_location", "too high by 0."),
        (lambda x, rate: np.cumsum(x), "dependent", "running totals"),
        (lambda x, rate: np.minimum(x, 4 / rate), "tail_cut", "clipped"),
        (lambda x, rate: x.round(2), "rounded", "a multiple of 0.01"),
        (lambda x, rate: np.where(x > 5, np.nan, x), "not_finite", "Some draws are NaN"),
        (lambda x, rate: np.where(x > 5, np.inf, x), "not_finite", "Some draws are infinite"),
        (lambda x, rate: x * np.sin(x) ** 2, None, "do not have the right law.\n"),
    ],
)
def test_any_sampler_gets_the_general_diagnoses(spoil, mistake, words):
    verdict = judged(waits(), lambda rate, n, rng: spoil(exponential(rate, n, rng), rate))
    assert verdict.mistake == mistake
    assert words in verdict.message


def test_steps_that_fit_by_coincidence_are_not_called_running_totals():
    def answer(rate, n, rng):  # the difference of two exponentials is a Laplace variable
        return rng.exponential(1 / rate, n)

    assert assess("sample_laplace", answer).mistake == "branch_dropped"


@pytest.mark.parametrize(
    ("answer", "mistake", "words"),
    [
        (lambda x, y: y**x, "parameters_swapped", "if `x` and `y` were swapped"),
        (lambda x, y: x**y * (2 * np.pi) ** 0.5, "wrong_constant", "that is, √(2π)"),
        (lambda x, y: x**y / y, "wrong_constant", "divided by `y`"),
        (lambda x, y: x**y + 0.25, "term_missing", "too large by 0.25"),
        (lambda x, y: x**y * (1 - 1e-4 * x), None, "0.015% below"),
        (lambda x, y: x**y if x < 4 else np.nan, "not_finite", "The result is NaN"),
        (lambda x, y: x**y if x < 4 else np.inf, "not_finite", "The result is infinite"),
    ],
)
def test_any_formula_gets_the_general_diagnoses(answer, mistake, words):
    verdict = judged(power(), answer)
    assert verdict.mistake == mistake
    assert words in verdict.message


def test_rival_mistakes_are_listed_and_neither_is_named():
    rivals = [
        Mistake(code, f"It is {code}.", lambda rate: stats.expon(scale=rate))
        for code in ("rate_for_scale", "reciprocal")
    ]
    alone, both = (
        judged(waits(*declared), lambda rate, n, rng: exponential(1 / rate, n, rng))
        for declared in (rivals[:1], rivals)
    )
    assert (alone.mistake, both.mistake) == ("rate_for_scale", None)
    assert alone.message.startswith("The draws do not have the right law.")
    assert "(1) It is rate_for_scale. (2) It is reciprocal." in both.message


def test_a_mistake_must_fit_the_right_cases_too_and_speak_of_a_wrong_one():
    exercise = power(
        Mistake("sign", "Unseen.", lambda x, y: x + y),
        Mistake("angle", "Unseen.", lambda x, y: x**y if x > 2 else None),
    )
    verdict = judged(exercise, lambda x, y: x**y if x > 2 else x + y)
    assert not verdict.passed
    assert "Unseen" not in verdict.message


class ScalarNormal:
    def pdf(self, x):
        return float(np.exp(-x * x / 8)) / (8 * np.pi) ** 0.5

    def rvs(self, size=None, random_state=None):
        return random_state.normal(0, 2, size)


def test_a_design_may_take_one_number_at_a_time_and_a_near_miss_is_not_called_valid():
    def design(share):
        x = np.linspace(-6, 6, 100_001)
        return lambda target: (ScalarNormal(), share * max(target(x) / stats.norm.pdf(x, 0, 2)))

    covering, short = (assess("design_proposal", design(share)) for share in (1, 0.9994))
    assert covering.score > 0
    assert short.score == 0
    careless = SimpleNamespace(
        pdf=stats.norm(0, 2).pdf, rvs=lambda size, random_state: np.random.normal(0, 2, size)
    )
    loose = assess("design_proposal", lambda target: (careless, 100))
    assert loose.findings[-1].mistake == "ignores_rng"
    assert "only just fails to cover the target, by up to 0.06%" in short.message


@pytest.mark.parametrize(
    ("spoil", "executor", "offered"),
    [
        (lambda x: x * np.sin(x) ** 2, "", True),
        (lambda x: x * np.sin(x) ** 2, "autograde", False),
        (np.sort, "", False),
        (np.array, "", False),
    ],
)
def test_a_hint_is_offered_to_a_student_when_no_cause_is_named(
    spoil, executor, offered, monkeypatch, capsys
):
    monkeypatch.setenv("NBGRADER_EXECUTION", executor)

    def answer(rate, n, rng):
        return spoil(exponential(rate, n, rng))

    check("sample_exponential", answer)
    assert ('hint("sample_exponential", sample_exponential)' in capsys.readouterr().out) == offered
    assert "hint" not in assess("sample_exponential", answer).message
