"""Scoring answers that someone else labelled."""

import pytest

from autograder.instructor.cli import main

ANSWER = """
[[answer]]
exercise = "normal_bound"
right = {}
lines = {}
source = '''
def normal_bound(sigma, d):
    power = {}
    return sigma**power
'''
"""


def test_each_answer_counts_where_its_label_puts_it(tmp_path, monkeypatch, capsys):
    answers = [
        ("true", [], "d"),
        ("true", [], "d + 0.5"),
        ("false", [], "1 * d"),
        ("false", ["power=d*sigma"], "d * sigma"),
    ]
    (tmp_path / "set.toml").write_text("".join(ANSWER.format(*a) for a in answers), "utf-8")
    monkeypatch.chdir(tmp_path)
    assert main(["audit", "--answers", ".", "--jobs", "1"]) == 1
    out = capsys.readouterr().out
    assert "| Right answers that fail either check | 1 of 2 " in out
    assert "| Wrong answers that get full marks | 1 of 2 " in out
    assert "| The others, with their line found by a hint | 1 of 1 " in out


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (None, "holds no answers"),
        (ANSWER.format('"yes"', [], "d"), "Expected `bool`"),
        (ANSWER.format("false", ["power = 2"], "d"), "blames 'power = 2'"),
        (ANSWER.format("true", [], "d").replace('"normal_bound', '"normal_bond'), "did you mean"),
    ],
)
def test_a_faulty_file_gets_one_line(tmp_path, monkeypatch, capsys, text, complaint):
    if text:
        (tmp_path / "set.toml").write_text(text, "utf-8")
    monkeypatch.chdir(tmp_path)
    assert main(["audit", "--answers", "."]) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert complaint in line
