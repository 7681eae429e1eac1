from functools import partial

import msgspec
import numpy as np
import pytest
from scipy import stats

from autograder.checks import assess, display
from autograder.checks.catalogue import built_in, find
from autograder.checks.exercise import Sampler, plan_for
from autograder.checks.judge import judge
from autograder.checks.judging import statistics
from autograder.checks.judging.draws import CallResult, Sample
from autograder.checks.laws import Discrete, as_law
from autograder.checks.mistakes import MISTAKES
from autograder.checks.probe import probe, probe_reference
from autograder.checks.record import Array, Record, RecordError, decode, encode
from autograder.checks.verdict import Verdict
from tests.checks.answers import exponential, normal_from_laplace

LAPLACE = "normal_from_laplace"


def altered(change):
    return lambda rate, n, rng: change(*normal_from_laplace(rate, n, rng))


@pytest.mark.parametrize(
    ("answer", "score", "mistake"),
    [
        (normal_from_laplace, 1, None),
        (partial(normal_from_laplace, stretch=1.001), 1, None),
        (altered(lambda x, rate: (x.astype(np.float32), round(rate, 4))), 1, None),
        (partial(normal_from_laplace, stretch=0.98), 0.6, "bound_too_small"),
        (partial(normal_from_laplace, stretch=1.02), 0.75, "bound_too_large"),
        (altered(lambda x, rate: (np.sort(x), rate)), 0.5, "sorted"),
        (altered(lambda x, rate: (x[1:], rate)), 0.75, "one_short"),
        (altered(lambda x, rate: (x, 1 - rate)), 0.75, "rate_miscounted"),
        (altered(lambda x, rate: (np.clip(x, -3, 3), rate)), 0.6, "tail_cut"),
        (lambda rate, n, rng: (rng.normal(size=n), 0.76), 0, "ready_made"),
    ],
)
def test_each_aspect_earns_its_share(answer, score, mistake):
    verdict = assess(LAPLACE, answer)
    assert (verdict.score, verdict.mistake) == (pytest.approx(score, abs=0.03), mistake)


def test_a_verdict_is_the_same_from_the_records_bytes_and_survives_json():
    exercise, answer = find(LAPLACE), partial(normal_from_laplace, stretch=0.9)
    verdict = judge(exercise, decode(encode(probe(exercise, answer, seed=3))), seed=3)
    assert verdict == assess(LAPLACE, answer, seed=3)
    assert msgspec.json.decode(msgspec.json.encode(verdict), type=Verdict) == verdict


@pytest.mark.parametrize("data", [b"", b"\x80\x04pickle", msgspec.msgpack.encode({"calls": []})])
def test_other_bytes_are_not_a_record(data):
    with pytest.raises(RecordError):
        decode(data)


def test_a_record_must_follow_the_plan():
    exercise = find("sample_exponential")
    calls = probe(exercise, exponential, seed=0).calls
    for record in (Record(exercise.id, calls[:-1]), Record("lcg", calls)):
        with pytest.raises(RecordError):
            judge(exercise, record, seed=0)
    with pytest.raises(ValueError, match="shape"):
        Array((3,), b"12345678")


def test_the_hidden_check_has_other_parameters_for_each_secret():
    plans = [
        plan_for(find("sample_exponential"), *key) for key in ((1, False), (1, True), (2, True))
    ]
    assert len({str(plan.cases) for plan in plans}) == 3


@pytest.mark.parametrize(
    ("name", "answer", "other"),
    [
        ("sample_exponential", exponential, lambda rate, n, rng: exponential(2 * rate, n, rng)),
        ("normal_bound", pow, lambda sigma, d: 1.1 * sigma**d),
    ],
)
def test_the_hidden_check_compares_with_the_reference(name, answer, other):
    exercise = find(name)
    record = probe(exercise, answer, seed=7, hidden=True)
    same, different = (
        judge(exercise, record, seed=7, hidden=True, reference=probe_reference(exercise, f, seed=7))
        for f in (answer, other)
    )
    assert same.passed
    assert "reference solution" in different.message


def test_a_failure_shows_what_was_expected_what_was_seen_and_a_picture():
    verdict = assess("sample_exponential", lambda rate, n, rng: exponential(1 / rate, n, rng))
    shown = display.bundle(verdict, 2)
    assert verdict.mistake == "rate_for_scale"
    assert "Expected: about" in shown["text/plain"]
    assert "Seen: " in shown["text/plain"]
    assert "data:image/svg+xml" in shown["text/html"]


def test_a_students_error_message_stays_text():
    def answer(rate, n, rng):
        raise ValueError("<script>alert(1)</script>")

    assert "<script" not in display.bundle(assess("sample_exponential", answer), 2)["text/html"]


def test_discrete_draws_become_exact_uniforms():
    rng = np.random.default_rng(0)
    law = as_law(stats.poisson(2.5))
    assert isinstance(law, Discrete)
    assert stats.kstest(law.uniforms(rng.poisson(2.5, 50_000), rng)[:, 0], "uniform").pvalue > 1e-6
    assert law.outside(np.array([-1, 0, 1.5, 3])).tolist() == [True, False, True, False]


def test_declared_mistakes_have_known_codes():
    codes = {mistake.code for exercise in built_in().values() for mistake in exercise.mistakes}
    assert codes <= MISTAKES.keys()


@pytest.mark.parametrize("name", [n for n, e in built_in().items() if isinstance(e, Sampler)])
def test_the_law_of_every_declared_mistake_can_be_tested(name):
    plan, rng = plan_for(find(name), 0, False), np.random.default_rng(0)
    x = 0.5 + 0.1 * rng.random((50, *plan.laws[0].shape))
    for mistake in plan.exercise.mistakes:
        if (law := mistake.gives(**plan.cases[0])) is not None:
            evidence = statistics.new_evidence()
            with np.errstate(all="ignore"):
                statistics.test_fit(
                    [Sample(0, as_law(law), [CallResult(None, None, x)], rng)], evidence
                )
            assert 0 <= evidence.p_value() <= 1
