import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from autograder.instructor.commands.collect.names import safe_file_name, safe_id
from rslab.errors import UserError
from tests.collect.courses import LAB, NEXT_LAB, on_file, work


def moodle(*people):
    return {
        f"{name}_{number}_assignsubmission_file/lab.ipynb": work(label)
        for name, number, label in people
    }


def worksheet(*rows):
    lines = [f"Participant {number},{name},{email},{when}" for number, name, email, when in rows]
    return "\n".join(["Identifier,Full name,Email address,Last modified (submission)", *lines])


@settings(derandomize=True, deadline=None, database=None)
@given(st.text(max_size=200) | st.sampled_from(["CON", "nul.txt", "..", "a*b", "[a]", "-rf", "a."]))
def test_any_text_gives_a_safe_id_and_file_name(text):
    device = re.compile(r"(?i)(con|nul)(\..*)?")
    student, file = safe_id(text), safe_file_name(text)
    assert re.fullmatch(r"[A-Za-z0-9]([\w.-]{0,54}[A-Za-z0-9])?", student, re.ASCII)
    assert re.fullmatch(r'[^<>:"/\\|?*\0-\x1f]*[^<>:"/\\|?*\0-\x1f. ]', file)
    assert len(file.encode()) < 160
    assert not device.fullmatch(student) and not device.fullmatch(file)


def test_ids_stay_readable_and_distinct():
    assert safe_id("Łucja O’Brien-Søndergård") == "lucja-obrien-sondergard"
    assert safe_id("00123") == "00123"
    assert len({safe_id(name) for name in ("王芳", "王伟", "Li 王", "Li 李", "Li")}) == 5


def test_names_that_differ_only_in_case_or_accent_are_two_students(course, collect):
    names = ["José", "jose", "Jose"]
    for lab, order in ((LAB, names), (NEXT_LAB, names[::-1])):
        collect({f"{name}/lab.ipynb": work(name) for name in order}, lab)
    assert len({student.casefold() for student in on_file(course)}) == 3
    assert on_file(course, NEXT_LAB) == on_file(course)


def test_canvas_id_survives_a_change_of_name_and_a_roster(course, collect):
    collect({"doejane_12_1_lab.ipynb": work("a")})
    roster = 'Student,ID,SIS User ID,SIS Login ID\n"Roe, Jane",12,,jroe\n"Poe, Al",13,12,apoe'
    collect({"roejane_12_2_lab.ipynb": work("b")}, NEXT_LAB, roster=roster)
    assert on_file(course, NEXT_LAB) == {"doejane-12": "b"}
    collect({"poeal_13_3_lab.ipynb": work("c")}, NEXT_LAB)
    assert on_file(course, NEXT_LAB) == {"doejane-12": "b", "apoe": "c"}


def test_a_student_number_is_not_taken_for_somebody_elses_canvas_id(course, collect):
    collect({"doejane_12_1_lab.ipynb": work("jane")})
    roster = 'Student,ID,SIS User ID,SIS Login ID\n"Poe, Al",13,12,apoe'
    collect({"poeal_13_3_lab.ipynb": work("al")}, NEXT_LAB, roster=roster)
    assert on_file(course, NEXT_LAB) == {"apoe": "al"}


def test_moodle_names_carry_over_though_participant_numbers_do_not(course, collect):
    printed = collect(moodle(("Ann A", 1, "ann"), ("Bob B", 2, "bob")))
    collect(moodle(("Ann A", 2, "ann"), ("Bob B", 1, "bob")), NEXT_LAB)
    assert on_file(course) == on_file(course, NEXT_LAB) == {"ann-a": "ann", "bob-b": "bob"}
    assert "Known by name alone: 2 students" in printed


def test_namesakes_are_told_apart_by_the_worksheet(course, collect):
    when = '"Tuesday, 4 March 2025, 1:05 PM"'
    collect(
        moodle(("Jo Doe", 1, "x"), ("Jo Doe", 2, "y")),
        roster=worksheet((1, "Jo Doe", "x@example.org", when), (2, "Jo Doe", "y@example.org", "-")),
        timezone="Europe/Berlin",
    )
    collect(
        moodle(("Jo Doe", 1, "y"), ("Jo Doe", 2, "x")),
        NEXT_LAB,
        roster=worksheet((1, "Jo Doe", "Y@example.org", "-"), (2, "Jo Doe", "x@example.org", "-")),
    )
    assert on_file(course) == on_file(course, NEXT_LAB) == {"x": "x", "y": "y"}
    assert (course.submitted(LAB)["x"] / "timestamp.txt").read_text().startswith("2025-03-04 12:05")


def test_without_a_worksheet_namesakes_are_never_merged(course, collect):
    printed = collect(moodle(("Jo Doe", 1, "x"), ("Jo Doe", 2, "y")))
    assert on_file(course) == {"jo-doe-1": "x", "jo-doe-2": "y"}
    assert printed.count("More than one student may be called Jo Doe") == 2

    printed = collect(moodle(("Jo Doe", 1, "either")), NEXT_LAB)
    assert not set(on_file(course, NEXT_LAB)) & set(on_file(course))
    assert "More than one student" in printed


def test_a_namesake_who_hands_in_later_does_not_replace_the_first(course, collect):
    collect(moodle(("Jo Doe", 1, "x")))
    collect(moodle(("Jo Doe", 2, "y")), day=2)
    assert on_file(course) == {"jo-doe": "x", "jo-doe-2": "y"}


def test_a_namesake_on_the_roster_who_handed_in_nothing_is_remembered(course, collect):
    roster = worksheet((1, "Jo Doe", "x@example.org", "-"), (2, "Jo Doe", "y@example.org", "-"))
    collect(moodle(("Jo Doe", 1, "x")), roster=roster)
    collect(moodle(("Jo Doe", 7, "either")), NEXT_LAB)
    assert on_file(course, NEXT_LAB) == {"jo-doe-7": "either"}


def test_a_worksheet_given_later_keeps_the_ids_and_adds_the_addresses(course, collect):
    files = moodle(("Jo Doe", 1, "x"), ("Jo Doe", 2, "y"))
    collect(files)
    rows = [(1, "Jo Doe", "x@example.org", "-"), (2, "Jo Doe", "y@example.org", "-")]
    assert "More than one" not in collect(files, roster=worksheet(*rows))
    rows = [(8, "Jo Doe", "y@example.org", "-"), (9, "Jo Doe", "x@example.org", "-")]
    collect(moodle(("Jo Doe", 8, "y"), ("Jo Doe", 9, "x")), NEXT_LAB, roster=worksheet(*rows))
    assert on_file(course) == on_file(course, NEXT_LAB) == {"jo-doe-1": "x", "jo-doe-2": "y"}


def test_a_student_split_for_want_of_a_worksheet_is_pointed_out_later(course, collect):
    rows = [(1, "Jo Doe", "x@example.org", "-"), (2, "Jo Doe", "y@example.org", "-")]
    collect(moodle(("Jo Doe", 1, "x")), roster=worksheet(*rows))
    collect(moodle(("Jo Doe", 7, "x")), NEXT_LAB)
    roster = worksheet((7, "Jo Doe", "x@example.org", "-"))
    assert "also has the id x" in collect(moodle(("Jo Doe", 7, "x")), NEXT_LAB, roster=roster)
    assert on_file(course, NEXT_LAB) == {"jo-doe-7": "x"}


def test_another_assignments_worksheet_cannot_swap_students(collect):
    with pytest.raises(UserError, match="line 2: participant 1 is 'Bob B' here, but 'Ann A'"):
        collect(moodle(("Ann A", 1, "ann")), roster=worksheet((1, "Bob B", "b@example.org", "-")))


def test_equal_addresses_at_two_domains_are_two_students(course, collect):
    collect(moodle(("Ann A", 1, "ann")), roster=worksheet((1, "Ann A", "a@example.org", "-")))
    roster = worksheet((5, "Al B", "a@example.net", "-"))
    collect(moodle(("Al B", 5, "al")), NEXT_LAB, roster=roster)
    assert set(on_file(course)).isdisjoint(on_file(course, NEXT_LAB))


def test_a_roster_that_contradicts_itself_stops_before_anything_is_filed(course, collect):
    roster = worksheet((1, "Ann A", "a@example.org", "-"), (1, "Bob B", "b@example.org", "-"))
    with pytest.raises(UserError, match="line 2 and line 3 give the id 1 to two people"):
        collect(moodle(("Ann A", 1, "ann")), roster=roster)
    assert on_file(course) == {}
