"""What holds of every built-in declaration."""

import numpy as np
import pytest
from scipy import stats

from autograder.checks.catalogue import built_in, find
from autograder.checks.densities import Proposal
from autograder.checks.exercise import Corner, Plan, Sampler, plan_for
from autograder.checks.judge import judge
from autograder.checks.probe import probe


def kind(value):
    """What an answer could branch on, or stumble over, without looking at a number's size."""
    if isinstance(value, Proposal):
        return value.family
    if callable(value):
        return "function"
    array = np.asarray(value)
    return type(value), array.dtype.kind, array.shape, np.unique(np.sign(array)).tolist()


@pytest.mark.parametrize("name", built_in())
def test_the_visible_check_has_every_kind_of_case_that_a_hidden_one_has(name):
    def kinds(cases):
        return [{key: kind(value) for key, value in case.items()} for case in cases]

    def ends(side):
        return lambda shown, *limits: limits[side]

    exercise = find(name)
    visible, hidden = plan_for(exercise, 0, False), plan_for(exercise, 1, True)
    assert str(visible.corners) == str(hidden.corners)
    assert kinds(visible.cases) == kinds(hidden.cases)
    for side in (0, 1):
        assert kinds(exercise.cases(ends(side))) == kinds(visible.cases[: visible.ordinary])


@pytest.mark.parametrize("name", built_in())
def test_a_shown_parameter_lies_in_its_hidden_range(name):
    def pick(shown, low, high):
        assert low <= shown <= high
        return shown

    assert find(name).cases(pick)


@pytest.mark.parametrize("name", built_in())
def test_every_declared_mistake_can_be_worked_out_in_every_case(name):
    plan = plan_for(find(name), 0, False)
    for mistake in plan.exercise.mistakes:
        with np.errstate(all="ignore"):
            outcomes = [mistake.gives(**case) for case in plan.cases]
        assert any(outcome is not None for outcome in outcomes), mistake.message


def test_a_corner_takes_no_draws_from_the_ordinary_cases():
    exercise = find("sample_exponential")
    plan = plan_for(exercise, 0, False)
    alone = Plan(exercise, plan.cases[: plan.ordinary]).steps
    assert plan.steps[: len(alone)] == alone
    assert [step.n for step in plan.steps[len(alone) :]] == [corner.n for corner in plan.corners]


def test_only_an_answer_that_passes_the_ordinary_cases_hears_of_a_corner():
    exercise = Sampler(
        "sample_flat",
        cases=lambda pick: [{"width": 2.0}],
        corners=lambda: [
            Corner("It is wide.", {"width": 50.0}),
            Corner("It is thin.", {"width": 0.01}),
        ],
        law=lambda width: stats.uniform(0, width),
        draws=2000,
    )

    def verdict(used):
        record = probe(exercise, lambda width, n, rng: used(width) * rng.random(n), seed=0)
        return judge(exercise, record, seed=0)

    right, nearly, wrong = map(verdict, (float, lambda width: max(width, 0.1), np.sqrt))
    assert right.passed
    assert "It is thin." in nearly.message and "It is wide." not in nearly.message
    assert "It is" not in wrong.message
    assert wrong.score < nearly.score < 1
