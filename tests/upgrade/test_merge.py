import copy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nbformat import from_dict

from autograder.instructor.commands.upgrade.merge import merge
from autograder.instructor.store.origin import fingerprint


def cells(text):
    """ "a b2" is the cell a as it began, and the cell b in a second wording."""
    plain = {"cell_type": "markdown", "metadata": {}}
    return [from_dict(plain | {"source": word, "id": word[0]}) for word in text.split()]


def merged(base, theirs, ours):
    theirs = cells(theirs) if isinstance(theirs, str) else theirs
    return merge({cell.id: fingerprint(cell) for cell in cells(base)}, theirs, cells(ours))


def words(result):
    return " ".join(cell["source"] for cell in result.cells)


@pytest.mark.parametrize(
    ("theirs", "ours", "result", "clashes"),
    [
        ("a b1 c", "a b c2", "a b1 c2", ""),
        ("a b1 c", "a b2 c", "a b1 c", "b"),
        ("a b2 c", "a b2 c", "a b2 c", ""),
        ("a c", "a b c n", "a c n", ""),
        ("a c", "a b2 c", "a c", "b"),
        ("a b1 c", "a c", "a b1 c", "b"),
        ("x a b y c", "a c2", "x a y c2", ""),
        ("a b x c", "b n c a", "b x n c a", ""),
        ("c a b", "a n b c", "c a n b", ""),
    ],
)
def test_each_side_keeps_its_changes_and_the_instructor_wins(theirs, ours, result, clashes):
    found = merged("a b c", theirs, ours)
    assert (words(found), "".join(clash.name for clash in found.clashes)) == (result, clashes)


def test_their_points_and_our_words_meet_in_one_cell_whatever_an_editor_did_to_it():
    theirs = cells("a b c")
    for number, cell in enumerate(theirs):
        cell.id, cell.source = str(number), cell.source + " \r\n"
        cell.metadata.update(editable=True, tags=[], slideshow={"slide_type": "slide"})
    theirs[1].metadata.nbgrader = {"points": 5}
    found = merged("a b c", theirs, "a b2 c")
    assert (found.cells[1].source, found.cells[1].metadata) == ("b2", theirs[1].metadata)
    assert (len(found.cells), found.clashes) == (3, [])


def test_a_lab_that_only_shares_our_name_is_left_alone():
    assert merged("a b", "a1 x y", "a2 b n") is None


def editions(letters, wording):
    chosen = st.lists(st.sampled_from(letters), unique=True).flatmap(
        lambda some: st.tuples(*(st.sampled_from([x, x + wording]) for x in some))
    )
    return chosen.map(lambda some: " ".join(["z", *some]))


@settings(max_examples=50, deadline=None)
@given(editions("abcxy", "1"), editions("abcmn", "2"))
def test_no_change_of_theirs_is_lost_and_merging_again_changes_nothing(theirs, ours):
    once = merged("z a b c", theirs, ours)
    result = words(once).split()
    assert set(theirs.split()) - set("zabc") <= set(result)
    assert not {word[0] for word in result} & (set("abc") - set(theirs))
    assert len({word[0] for word in result}) == len(result)
    assert set(words(merged("z a b c", copy.deepcopy(once.cells), ours)).split()) == set(result)
    assert words(merged("z a b c", "z a b c", ours)) == ours
