"""A notebook begun on one edition of a lab is read rightly against any other."""

from dataclasses import replace
from itertools import permutations

import pytest

from autograder.notebook.editions import editions
from autograder.notebook.outline import Outline, Role
from autograder.notebook.reading import Cell
from autograder.notebook.work import examine
from tests.labs.source import LABS

RELEASED = [lab for lab in LABS if len(list(editions(lab))) > 1]
ANSWER = "The ratio is unbounded, so there is no such number."


def unlabelled(cells):
    return [Cell(cell.kind, cell.source) for cell in cells]


def written(cells, outline):
    """What was found for each question that is not blank, by its place."""
    found = {piece.slot: piece.source for piece in examine(cells, outline).cells}
    places = outline.places(Role.WRITTEN)
    return {place: found[place] for place in places if found[place] != outline.cells[place].source}


def test_every_release_is_kept():
    assert [len(list(editions(lab))) for lab in LABS[:10]] == [4] * 9 + [3]


@pytest.mark.parametrize("lab", RELEASED)
def test_cell_ids_exercises_and_points_are_as_released(lab):
    def parts(cells):
        return [(c.id, c.kind, c.grade_id, c.nbgrader.get("points")) for c in cells]

    *earlier, present = map(parts, editions(lab))
    for edition in earlier:
        assert [part for part in present if part in edition] == edition


@pytest.mark.parametrize("saved", [list, unlabelled])
@pytest.mark.parametrize("lab", RELEASED)
def test_only_the_students_words_are_an_answer(lab, saved):
    for begun_on, graded_by in permutations(editions(lab), 2):
        outline = Outline(lab, graded_by)
        assert examine(saved(begun_on), outline).answered == 0

        # One answer in its cell, and the other typed under the last line of its question.
        first, second = Outline(lab, begun_on).places(Role.WRITTEN)
        cells, question = list(begun_on), begun_on[second - 1]
        cells[first] = replace(cells[first], source=ANSWER)
        cells[second - 1] = replace(question, source=f"{question.source}\n\n{ANSWER.upper()}")
        assert list(written(saved(cells), outline).values()) == [ANSWER, ANSWER.upper()]


@pytest.mark.parametrize("lab", RELEASED)
def test_an_older_set_up_cell_without_labels_is_neither_missing_nor_edited(lab):
    *earlier, present = editions(lab)

    def notes_on_set_up(cells):
        return [note for note in examine(cells, Outline(lab, present)).repairs if "set-up" in note]

    for edition in earlier:
        cells, place = unlabelled(edition), [cell.grade_id for cell in edition].index("setup")
        assert notes_on_set_up(cells) == []
        cells[place] = replace(cells[place], source=f"{cells[place].source}\nimport math")
        assert notes_on_set_up(cells)
