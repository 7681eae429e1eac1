"""Finding an answer's source, and the edits that are made of it."""

import ast
import functools
import threading

import pytest

from autograder.hints.asking import LOOK_AT
from autograder.hints.listing import tidied
from autograder.hints.mutations import mutations
from autograder.hints.search import edits_of
from autograder.hints.source import Unreadable, program_of

ANSWER = '''\
SCALE = 2.0
unused = 1

class Shift:
    def of(self, x):
        return x + 1

half = lambda θ: θ / 2

def answer(a, n, rng):
    """Not code."""
    total = 0; out = []
    # Nor this.
    while len(out) < n:
        x = max(a, rng.random()) * (
            SCALE - half(a)
        )
        if x > 0 and a:
            out.append(Shift().of(x))
        total += 1
    print(total)
    return out[:n], divmod(n, total)
'''


def defined(source, name="answer", **names):
    exec(source, names)
    return names[name]


@pytest.fixture
def listing():
    return program_of(defined(ANSWER), [ANSWER]).listing


def test_helpers_and_constants_are_listed_with_the_lines_that_were_typed(listing):
    origins = {line.text.strip(): line.origin for line in listing.lines}
    assert origins["SCALE = 2.0"] == (1, ("SCALE = 2.0",), "")
    assert origins["return x + 1"] == (6, ("return x + 1",), "Shift")
    assert origins["half = lambda θ: θ / 2"].number == 8
    assert origins["out = []"].lines == ("total = 0; out = []",)
    wrapped = origins["x = max(a, rng.random()) * (SCALE - half(a))"]
    assert (wrapped.number, len(wrapped.lines)) == (15, 3)
    assert "unused" not in listing.text and "Not code" not in listing.text


def test_each_sort_of_mutation_is_made_and_prints_are_left_alone(listing):
    made = {listing.describe(edit) for edit in mutations(listing)}
    assert made >= {
        ("total += 1", "total -= 1"),
        ("total += 1", "total += 2"),
        ("total += 1", "pass"),
        ("total += 1", "moved after `while len(out) < n:`"),
        ("total = 0", "moved to the start of `while len(out) < n:`"),
        ("while len(out) < n:", "while len(out) <= n:"),
        ("half = lambda θ: θ / 2", "half = lambda θ: 2 / θ"),
        ("out.append(Shift().of(x))", "out.append(x)"),
        tuple(map(tidied, ("return out[:n], divmod(n,total)", "return out[:n], divmod(total,n)"))),
    }
    assert not any("print" in line for line, _ in made)


def test_every_edit_is_python_and_has_a_line_and_words_of_its_own(listing):
    edits = edits_of(listing)
    for edit in edits[::5]:
        ast.parse(listing.edited(edit).text)
    assert all(edit.origins for edit in edits)
    assert {edit.kind for edit in edits} <= LOOK_AT.keys()


@pytest.mark.parametrize(
    ("function", "texts"),
    [
        (defined(ANSWER), None),
        (defined(ANSWER), [ANSWER.replace("total += 1", "total += 3")]),
        (functools.partial(defined(ANSWER), 1), [ANSWER]),
        (max, None),
    ],
    ids=["no source", "edited since it ran", "partial", "built in"],
)
def test_source_that_is_missing_or_stale_is_not_guessed_at(function, texts):
    with pytest.raises(Unreadable, match="cannot be found"):
        program_of(function, texts)


def test_a_value_that_cannot_be_copied_is_named():
    source = "def answer():\n    return lock"
    with pytest.raises(Unreadable, match="`lock`"):
        program_of(defined(source, lock=threading.Lock()), [source])
