"""The line that a hint points at."""

import math
from pathlib import Path

import pytest

from autograder.hints import asking
from autograder.hints.source import program_of
from autograder.hints.worker import Lost, Worker
from autograder.instructor.audit import labelled

SLIPS = {answer.note: answer for answer in labelled.read(Path(__file__).parent).values()}


@pytest.fixture(scope="module")
def ask():
    def ask(exercise, source, **names):
        exec(f"import math, numpy as np\n{source}", names)
        program = program_of(names[exercise], [source])
        return asking.hint_for(exercise, program, Path.cwd(), worker, math.inf)

    with Worker() as worker:
        yield ask


@pytest.mark.parametrize(
    ("note", "words"),
    [
        ("return inside the loop", "where line 6 stands"),
        ("the square of the sum", "the brackets in line 3"),
        ("the mode's denominator", "the numbers in line 4"),
        ("the result of np.append is lost", "line 7: where does its result go?"),
    ],
)
def test_the_line_and_the_kind_of_slip_are_shown_and_no_other_code(ask, note, words):
    answer = SLIPS[note]
    hint = ask(answer.exercise, answer.source)
    assert hint.lines == answer.lines
    assert words in hint.message
    prose = hint.message.replace(answer.lines[0], "")
    assert not set(prose) & set("=*/+[]")


def test_edits_that_hang_do_not_make_the_search_endless():
    class Hanging:
        cpu_seconds = 0

        def run(self, *task, until):
            self.cpu_seconds += 5
            assert self.cpu_seconds < 60
            raise Lost(token=self.cpu_seconds)

    assert "No line found" in asking.hint_for("lcg", None, None, Hanging(), math.inf).message


def test_two_slips_are_found_together(ask):
    source = """\
def laplace_bound(rate):
    height = np.exp(-rate**2 / 2)
    return math.sqrt(2 / math.pi) * heigth / rate
"""
    assert len(ask("laplace_bound", source).lines) == 2


def test_an_edit_that_suits_only_the_visible_cases_is_no_cure(ask, tmp_path, monkeypatch):
    declaration = """
from autograder.checks import Formula
double = Formula("double", cases=lambda pick: [{"x": pick(2.0, 3.0, 9.0)}], value=lambda x: 2 * x)
"""
    (tmp_path / "exercises.py").write_text(declaration, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(asking, "_SEARCH_SECONDS", 1.0)
    # At x = 2, changing 3 to 4 would do.
    assert ask("double", "def double(x):\n    return 3").lines == []


def test_it_says_when_there_is_nothing_to_show(ask, monkeypatch):
    monkeypatch.setattr(asking, "_SEARCH_SECONDS", 0.5)
    for body, words in {
        "return sigma**d": "passes its check already",
        "raise NotImplementedError": "Write it first",
        "return 'no idea'": "No line found",
    }.items():
        hint = ask("normal_bound", f"def normal_bound(sigma, d):\n    {body}")
        assert hint.lines == [] and words in hint.message


def test_a_constant_keeps_the_value_that_it_has_in_the_notebook(ask):
    source = "POWER = 5\ndef normal_bound(sigma, d):\n    return sigma ** (d * POWER)\nPOWER -= 4"
    assert "passes its check already" in ask("normal_bound", source).message
