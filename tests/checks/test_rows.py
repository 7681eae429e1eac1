"""The evidence under a verdict: it is there, it is what decided, and it gives no answer away."""

import re
from functools import partial

import msgspec
import numpy as np
import pytest
from scipy import stats

from autograder.checks import assess, display
from autograder.checks.catalogue import built_in, find
from autograder.checks.exercise import Sampler, plan_for
from autograder.checks.judge import judge
from autograder.checks.probe import probe, probe_reference
from autograder.checks.verdict import Verdict
from autograder.instructor.audit import bank
from autograder.instructor.audit.subjects import subjects
from rslab.testing import picture
from tests.checks.answers import exponential, normal_from_laplace


def rows_of(verdict):
    return {row.name: row for row in verdict.rows}


def reference(name):
    return subjects(None)[name].reference


def hidden(name, answer, seed=7):
    exercise = find(name)
    model = probe_reference(exercise, reference(name), seed=seed)
    record = probe(exercise, answer, seed=seed, hidden=True)
    return judge(exercise, record, seed=seed, hidden=True, reference=model)


def assert_rows_agree(verdict):
    assert verdict.passed == all(row.passed for row in verdict.rows)
    for row in verdict.rows:
        if row.value is not None and (row.low, row.high) != (None, None):
            low, high = row.low or -np.inf, np.inf if row.high is None else row.high
            assert row.passed == (low <= row.value <= high), row


@pytest.mark.parametrize("name", built_in())
def test_every_pass_has_its_evidence_and_the_hidden_check_adds_the_reference(name):
    verdict = hidden(name, reference(name))
    assert verdict.passed
    assert_rows_agree(verdict)
    assert name == "design_proposal" or "reference" in rows_of(verdict)
    if isinstance(find(name), Sampler):
        assert {"law", "independence"} <= rows_of(verdict).keys()
        assert ("acceptance" in rows_of(verdict)) == bool(find(name).acceptance)
        assert verdict.pictures


@pytest.mark.long
@pytest.mark.parametrize("name", built_in())
def test_the_rows_of_wrong_answers_agree_with_their_verdicts(name):
    quick = [a for a in bank.answers(name) if a.kind == "wrong" and a.style in ("batch", "formula")]
    verdicts = [assess(name, answer.function()) for answer in quick]
    assert any(verdict.rows for verdict in verdicts)
    for verdict in verdicts:
        if verdict.rows:
            assert_rows_agree(verdict)


def test_the_figures_are_those_of_the_answers_own_calls():
    results = []

    def recorded(rate, n, rng):
        results.append((rate, *normal_from_laplace(rate, n, rng)))
        return results[-1][1:]

    rows = rows_of(assess("normal_from_laplace", recorded))
    first_case = [result for result in results if result[0] == results[0][0]]
    rate, _, reported = max(first_case, key=lambda result: len(result[1]))
    assert rows["acceptance"].value == reported
    M = np.sqrt(2 / np.pi) * np.exp(rate**2 / 2) / rate
    assert rows["acceptance"].text.startswith(f"{reported:.4f}, where 1/M = {1 / M:.4f}; fails")


def test_the_distance_is_that_of_the_draws_returned():
    returned = {}

    def recorded(rate, n, rng):
        x = exponential(rate, n, rng)
        returned.setdefault(rate, {})[x[0]] = x  # a call that is repeated counts once
        return x

    law = rows_of(assess("sample_exponential", recorded))["law"]
    rate, calls = next(iter(returned.items()))
    x = np.concatenate(
        [x for x in calls.values() if len(x) > 7]
    )  # the first calls test only the form
    assert f"on {len(x):,} draws" in law.text
    assert law.value == pytest.approx(stats.kstest(x, stats.expon(scale=1 / rate).cdf).statistic)


def test_the_figures_are_from_the_case_that_fails():
    rates = [case["rate"] for case in plan_for(find("sample_exponential"), 0, False).cases]

    def sorted_in_one_case(rate, n, rng):
        x = exponential(rate, n, rng)
        return np.sort(x) if rate == rates[1] else x

    rows = rows_of(assess("sample_exponential", sorted_in_one_case))
    assert not rows["independence"].passed
    assert rows["case"].text.endswith(f"rate={rates[1]:g}")


def test_an_unnormalised_target_says_z_over_m():
    assert (
        "where Z/M = "
        in rows_of(assess("sample_wiggly", reference("sample_wiggly")))["acceptance"].text
    )


def test_a_failure_does_not_show_the_bound_that_is_to_be_derived():
    verdict = assess("normal_from_laplace", partial(normal_from_laplace, stretch=0.98))
    row, shown = rows_of(verdict)["acceptance"], str(display.bundle(verdict, 2))
    assert (row.low, row.high) == (None, None)
    for chance in plan_for(find("normal_from_laplace"), 0, False).acceptances:
        assert f"{chance:.4f}" not in shown


def test_a_formula_shows_its_largest_error_and_the_tolerance():
    right = reference("laplace_quantile")
    row = assess("laplace_quantile", lambda *given: right(*given) * (1 + 3e-7)).rows[0]
    assert (row.passed, row.value, row.high) == (True, pytest.approx(3e-7, rel=0.01), 1e-6)
    assert re.fullmatch(r"largest .*3e-07 over \d+ cases; the tolerance is 1e-06", row.text)
    assert not assess("laplace_quantile", lambda *given: right(*given) * 1.01).rows[0].passed


def test_a_formula_that_is_right_in_one_case_is_not_said_to_agree_with_the_reference():
    right, first = reference("laplace_bound"), plan_for(find("laplace_bound"), 7, True).cases[0]
    verdict = hidden(
        "laplace_bound", lambda rate: right(rate) * (1 if rate == first["rate"] else 2)
    )
    assert rows_of(verdict)["reference"].text == "not compared, since the value has already failed"


def test_text_and_html_have_the_same_rows_and_a_passs_pictures_are_folded():
    verdict = assess("normal_from_laplace", normal_from_laplace)
    shown = display.bundle(verdict, 2)
    for row in verdict.rows:
        assert row.text in shown["text/plain"]
        assert row.text in shown["text/html"]
    assert re.search(r"<details(?! open).*<img.*<img.*</details>", shown["text/html"], re.S)


def test_nothing_is_drawn_until_a_verdict_is_shown(monkeypatch):
    monkeypatch.delattr(picture, "svg")
    verdict = assess("sample_exponential", exponential)
    assert "KS distance" in display.bundle(verdict, 2, picture=False)["text/plain"]
    with pytest.raises(NameError):
        display.bundle(verdict, 2)


def test_a_verdict_stored_without_rows_is_still_shown():
    stored = b'{"exercise": "lcg", "score": 1, "status": "passed", "aspects": {"law": true}}'
    verdict = msgspec.json.decode(stored, type=Verdict)
    assert display.bundle(verdict, 2)["text/plain"] == "lcg: passed (2 of 2 points)"
