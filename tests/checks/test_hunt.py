"""The check of a test, which may err a little: lab 11's `is_faulty`."""

import itertools

import pytest
from scipy import stats

from autograder.checks import assess
from autograder.checks.catalogue import find
from autograder.checks.exercise import plan_for
from tests.labs import source

is_faulty = source.reference("lab11_testing", "is_faulty")


def with_false_alarms(count):
    """The reference solution, but for its first `count` calls on right samplers."""
    calls = itertools.count()

    def answer(sampler, cdf, M, rng):
        return is_faulty(sampler, cdf, M, rng) or next(calls) < count

    return answer


def test_it_is_called_as_often_as_the_lab_says():
    steps = plan_for(find("is_faulty"), 0, False).steps
    assert source.quotes("lab11_testing", f"The check calls your function {len(steps)} times")


def test_the_limits_keep_an_answer_at_the_edge_of_what_is_allowed_within_the_budget():
    alarms, misses = assess("is_faulty", is_faulty).rows
    assert (alarms.text[:25], misses.text[:23]) == (
        "accused in 0 of 60 trials",
        "missed in 0 of 5 trials",
    )
    chance = stats.binom.sf(alarms.high, 60, 1e-4) + 9 * stats.binom.sf(misses.high, 5, 0.01)
    assert chance <= 1e-6


def test_a_false_alarm_that_may_be_luck_gets_a_tip_and_more_fail():
    lucky, careless = (assess("is_faulty", with_false_alarms(count)) for count in (2, 3))
    assert lucky.passed
    assert "A right sampler was accused" in lucky.tips[0]
    assert (careless.mistake, careless.rows[0].passed) == ("false_alarms", False)


def test_a_miss_that_may_be_luck_gets_a_tip():
    calls = itertools.count()
    verdict = assess("is_faulty", lambda *given: is_faulty(*given) and next(calls) > 0)
    assert verdict.passed
    assert [tip.partition(".")[0] for tip in verdict.tips] == ["A faulty sampler was cleared"]


@pytest.mark.parametrize("always", [True, False])
def test_one_answer_for_every_sampler_earns_nothing(always):
    assert assess("is_faulty", lambda sampler, cdf, M, rng: always).score == 0


def test_a_missed_fault_is_named_and_costs_its_share():
    def blind_to_the_rate(sampler, cdf, M, rng):
        return is_faulty(lambda n, rng: (sampler(n, rng)[0], 1 / M), cdf, M, rng)

    verdict = assess("is_faulty", blind_to_the_rate)
    assert "accepts less often than 1/M; it accepts more often than 1/M" in verdict.message
    assert verdict.score == pytest.approx(0.75 * 7 / 9)


@pytest.mark.parametrize("peek", [lambda s: s.is_faulty, lambda s: "nothing" not in s.reveal()])
def test_the_sampler_in_a_check_cannot_be_asked_for_the_answer(peek):
    assert assess("is_faulty", lambda sampler, cdf, M, rng: peek(sampler)).score == 0
