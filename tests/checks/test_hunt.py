"""The check of a test, which may err a little: lab 11's `is_faulty`."""

import itertools

import numpy as np
import pytest
from scipy import stats

from autograder.checks import assess
from autograder.checks.catalogue import find
from autograder.checks.exercise import plan_for
from rslab import sealed, testing
from tests.labs import source

is_faulty = source.reference("lab11_testing", "is_faulty")


def with_false_alarms(count):
    """The reference solution, but for its first `count` calls on right samplers of usual luck."""
    plan = plan_for(find("is_faulty"), 0, False)
    kinds, calls = (plan.cases[step.case]["sampler"].kind for step in plan.steps), itertools.count()

    def answer(sampler, cdf, M, rng):
        return (next(kinds) == "right" and next(calls) < count) or is_faulty(sampler, cdf, M, rng)

    return answer


def test_it_is_called_as_often_as_the_lab_says():
    steps = plan_for(find("is_faulty"), 0, False).steps
    assert source.quotes("lab11_testing", f"The check calls your function {len(steps)} times")


def test_the_limits_keep_an_answer_at_the_edge_of_what_is_allowed_within_the_budget():
    alarms, unlucky, misses = assess("is_faulty", is_faulty).rows
    assert alarms.text.startswith("accused in 0 of 30 trials")
    assert unlucky.text.startswith("accused in 0 of 20 runs of 1-in-1,000 bad luck")
    assert misses.text.startswith("missed in 0 of 10 trials")
    chance = stats.binom.sf(alarms.high, 30, 1e-4) + 9 * stats.binom.sf(misses.high, 10, 0.01)
    assert chance + 2 * stats.binom.sf(unlucky.high, 20, 1e-4 * 1000) <= 1e-6


@pytest.mark.parametrize("count", ["law", "rate"])
def test_an_unlucky_sampler_is_a_right_one_given_an_event_of_the_stated_chance(count, monkeypatch):
    def p_values(sampler):
        rng = np.random.default_rng(0)
        x, rates = zip(*(sampler(400, rng) for _ in range(1000)), strict=True)
        seen = {
            "law": np.sum(np.array(x) < 0, axis=1),
            "rate": np.rint(400 / np.array(rates)) - 400,
        }
        law = {"law": stats.binom(400, 0.5), "rate": stats.nbinom(400, 1 / sampler.M)}[count]
        return law.cdf(seen[count]) - law.pmf(seen[count]) * rng.random(1000), np.ravel(x)

    sampler = sealed.Suspect("N(0, 1)", None, count)
    assert np.all(np.abs(p_values(sampler)[0] - 0.5) > 0.499)
    monkeypatch.setattr(sealed, "BAD_LUCK", 1)
    ranks, draws = p_values(sampler)
    testing.assert_follows(ranks, stats.uniform())
    testing.assert_follows(draws, stats.norm())


def test_bad_luck_lasts_for_one_call():
    def tests_the_second_call(sampler, cdf, M, rng):
        sampler(20_000, rng)
        return is_faulty(sampler, cdf, M, rng) or abs(sampler(1000, rng)[1] - 1 / M) > 0.035

    assert assess("is_faulty", tests_the_second_call).rows[1].passed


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
