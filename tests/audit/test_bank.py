from collections import Counter

import numpy as np
import pytest

from autograder.checks import catalogue
from autograder.checks.exercise import Random
from autograder.checks.mistakes import MISTAKES
from autograder.instructor.audit import bank
from autograder.instructor.audit.bank import Sheet
from autograder.instructor.audit.bank.common import BOUND_2_PERCENT

EVERY_ANSWER = [answer for name in bank.exercises() for answer in bank.answers(name)]
REJECTION_EXERCISES = [
    *(
        name
        for name, exercise in catalogue.built_in().items()
        if getattr(exercise, "acceptance", 0)
    ),
    *("sample_under_curve", "count_trials", "estimate_normaliser", "cauchy_from_disc"),
]


def test_the_bank_answers_exactly_the_built_in_exercises():
    assert set(bank.exercises()) == set(catalogue.built_in())
    assert bank.answers("no_such_exercise") == []


@pytest.mark.parametrize("name", bank.exercises())
def test_each_exercise_has_right_answers_in_several_styles_and_wrong_ones(name):
    answers = bank.answers(name)
    kinds = Counter(answer.kind for answer in answers)
    assert kinds["wrong"] >= 3
    assert answers[0].kind == "right"
    if isinstance(catalogue.find(name), Random):
        assert kinds["right"] >= 3 and kinds["ignores_rng"] >= 1
        assert {"loop", "batch"} <= {answer.style for answer in answers if answer.kind == "right"}
    else:
        assert kinds["right"] >= 2


@pytest.mark.parametrize("name", REJECTION_EXERCISES)
@pytest.mark.parametrize("fault", [BOUND_2_PERCENT, MISTAKES["tail_cut"]])
def test_the_subtle_faults_come_in_both_forms(name, fault):
    styles = {answer.style for answer in bank.answers(name) if answer.fault == fault}
    assert styles == {"loop", "batch"}


def test_every_answer_loads_and_has_known_labels():
    for answer in EVERY_ANSWER:
        assert answer.function().__name__ == answer.exercise
        assert set(answer.mistakes) <= set(MISTAKES), answer.name
        assert bool(answer.mistakes) == (answer.kind != "right")


@pytest.fixture
def sheet():
    sheet = Sheet("sample_unit(n, rng)")
    sheet.right("batch", "return rng.random(n)")
    return sheet


def test_an_edit_makes_a_new_answer_and_leaves_its_base(sheet):
    sheet.wrong("doubled", "batch", "wrong_scale", {"return ": "return 2 * "})
    right, wrong = (a.function()(5, np.random.default_rng(0)) for a in sheet.answers.values())
    assert np.array_equal(wrong, 2 * right)
    assert sheet.answers["doubled"].fault == MISTAKES["wrong_scale"]


@pytest.mark.parametrize(
    ("name", "base", "codes", "edits", "complaint"),
    [
        ("new", "batch", "sign", {"absent": "x"}, "changes nothing"),
        ("new", "batch", "sign", {"rng.": "rng."}, "changes nothing"),
        ("new", "batch", "sign", {}, "repeats batch"),
        ("batch", "batch", "sign", {"return ": "return -"}, "repeats batch"),
        ("new", "loop", "sign", {"return ": "return -"}, "no right answer named 'loop'"),
        ("new", "batch", "", {"return ": "return -"}, "at least one mistake"),
    ],
)
def test_a_faulty_entry_fails_loudly(sheet, name, base, codes, edits, complaint):
    with pytest.raises(ValueError, match=complaint):
        sheet.wrong(name, base, codes, edits)
