"""The judging of where and how often a target was evaluated."""

import numpy as np
import pytest

from autograder.checks import assess
from autograder.checks.judging import credit
from autograder.instructor.audit import bank
from rslab.testing import pvalues


def verdict(label):
    exercise, name = label.split("/")
    (answer,) = (each for each in bank.answers(exercise) if each.name == name)
    return assess(exercise, answer.function())


@pytest.mark.parametrize(
    "label",
    [
        "squeezed_rejection/in_logs",
        "squeezed_rejection/drawn_first",
        "adaptive_rejection/fixed_batches",
        "adaptive_rejection/shuffled",
        "adaptive_rejection/learns_from_rejections",
    ],
)
def test_no_way_of_batching_counts_as_waste(label):
    found = verdict(label)
    assert found.passed and found.aspects["evaluations"]


@pytest.mark.parametrize(
    ("label", "words"),
    [
        ("squeezed_rejection/either_on_arrays", "an evaluation for every proposal"),
        ("squeezed_rejection/lazy_without_squeeze", "more often than the squeeze leaves"),
        ("adaptive_rejection/one_batch", "at most 2,000 evaluations"),
    ],
)
def test_exact_draws_that_waste_evaluations_earn_half(label, words):
    found = verdict(label)
    assert (found.score, found.mistake) == (credit.WASTEFUL, "wasted_evaluations")
    assert found.aspects["law"] and words in found.message


@pytest.mark.parametrize(
    ("name", "mistake", "words"),
    [
        ("keeps_all", "never_rejects", "Too few of the proposals"),
        ("fresh_batch", None, "Too few of the proposals"),
        ("squeeze_alone", "squeeze_misused", "hardly ever come back"),
    ],
)
def test_a_wrong_second_test_is_seen_although_it_barely_moves_the_law(name, mistake, words):
    found = verdict(f"adaptive_rejection/{name}")
    assert found.mistake == mistake and words in found.message
    assert credit.WASTEFUL < found.score <= credit.NEARLY_RIGHT


def test_the_p_values_hold_for_an_answer_that_stops_at_its_worst_moment():
    trials, chance, level = np.arange(10, 201, 10), 0.2, 0.1
    counts = np.random.default_rng(0).binomial(10, chance, (200, len(trials))).cumsum(axis=1)
    many = [min(map(pvalues.too_many, row, trials, [chance] * len(row))) for row in counts]
    few = [min(map(pvalues.too_few, row, chance * trials)) for row in counts]
    assert np.mean(np.less(many, level)) <= level and np.mean(np.less(few, level)) <= level
