"""The audit's arithmetic, on made-up runs: it must be able to report each kind of failure."""

from collections import Counter

import pytest
from msgspec.structs import replace

from autograder.instructor.audit import bank, report
from autograder.instructor.audit.error_rates import Share, summarise
from autograder.instructor.audit.runs import FULL, QUICK, CheckRun, share_effort

RIGHT = CheckRun(
    exercise="sample_unit",
    answer="plain",
    kind="right",
    style="batch",
    fault="",
    labels=(),
    seed=0,
    hidden=False,
    score=1.0,
    lost_marks=False,
    mistake=None,
    message="Passed.",
    p_value=0.5,
    seconds=0.01,
    usual_failed=False,
)
MISSED = replace(RIGHT, answer="in_order", kind="wrong", fault="Sorted", labels=("sorted",))
UNNAMED = replace(MISSED, score=0.0, lost_marks=True)
NAMED = replace(UNNAMED, mistake="sorted")
MISNAMED = replace(UNNAMED, mistake="sign", message="a | b\n<script>")
HALF = replace(
    NAMED,
    answer="global",
    kind="ignores_rng",
    labels=("ignores_rng",),
    mistake="ignores_rng",
    score=0.5,
)
GOOD = [RIGHT] * 100 + [NAMED] * 100 + [HALF]
EVERY_ANSWER = [answer for name in bank.exercises() for answer in bank.answers(name)]


def test_rates_count_the_runs():
    runs = [RIGHT, replace(RIGHT, usual_failed=True, p_value=0.05), NAMED, NAMED, MISNAMED]
    audit = summarise([*runs, replace(MISSED, answer="sly", usual_failed=None)], {}, QUICK)
    total = audit.total
    assert (total.false_failures, total.usual_false_failures) == (Share(0, 2), Share(1, 2))
    assert (total.caught, total.named, total.misnamed) == (Share(3, 4), Share(2, 4), Share(1, 4))
    assert (total.worst_answer, total.worst_caught) == ("sample_unit/sly", Share(0, 1))
    assert (audit.samplers.caught, total.usual_caught) == (Share(3, 3), Share(0, 3))
    assert audit.calibration == {0.1: Share(1, 2), 0.01: Share(0, 2), 0.001: Share(0, 2)}


def test_good_runs_meet_every_target():
    audit = summarise(GOOD, {}, QUICK)
    assert audit.missed_targets == []
    assert "Every target was met." in report.page(audit)


@pytest.mark.parametrize(
    ("extra", "complaint"),
    [
        ([replace(RIGHT, score=0.5, lost_marks=True)], "Right answers lost marks in 1 of 101"),
        ([replace(HALF, score=0.0)], "half credit in only 1 of 2"),
        ([MISSED] * 2, "“Sorted” was caught in only 100 of 102"),
        ([NAMED] * 900 + [replace(MISSED, answer="sly")] * 3, "sly kept full marks in 3 of 3"),
        ([UNNAMED] * 26, "named in only 100 of 126"),
        ([MISNAMED] * 3, "wrong in 3 of 103"),
        ([replace(RIGHT, p_value=0.0005)] * 3, "0.001 or less in 3 of 103"),
    ],
)
def test_each_target_can_be_missed(extra, complaint):
    audit = summarise(GOOD + extra, {}, QUICK)
    (line,) = audit.missed_targets
    assert complaint in line
    assert line in report.page(audit)


def test_a_message_stays_text_in_its_cell():
    assert r"| a \| b \<script\> |" in report.page(summarise([MISNAMED], {}, QUICK))


def test_rounding_never_hides_a_miss():
    page = report.summary(summarise([NAMED] * 9999 + [MISSED], {}, QUICK))
    assert "9,999 of 10,000 (99.9%)" in page


def test_the_full_plan_runs_every_answer_and_right_ones_on_seeds_of_their_own():
    answers = {(answer.exercise, answer.name): answer for answer in EVERY_ANSWER}
    jobs = list(share_effort(EVERY_ANSWER, replace(FULL, first_seed=500)))
    assert {(job.exercise, job.answer) for job in jobs} == set(answers)
    right = [
        (seed, hidden, answer.style)
        for job in jobs
        if (answer := answers[job.exercise, job.answer]).kind == "right"
        for seed, hidden in job.runs
    ]
    seeds, hidden, styles = zip(*right, strict=True)
    assert len(set(seeds)) == len(seeds) >= 20_000 and min(seeds) == 500
    assert sum(hidden) == len(hidden) // 2
    assert Counter(styles)["loop"] < 0.05 * len(styles)
