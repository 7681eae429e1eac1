import csv
import io

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from autograder.instructor.platforms import read_sheet
from autograder.instructor.platforms.sheets.people import Groups, name_key
from autograder.instructor.platforms.sheets.table import read_table, tidy
from rslab.errors import UserError

ROSTER = 'Name,Username,Email\n"Müller, Zoë",007,z@example.org\nAl Poe,apoe,a@example.org\n'
PEOPLE = [("Zoë Müller", "007", "z@example.org"), ("Al Poe", "apoe", "a@example.org")]


@pytest.fixture
def read(tmp_path):
    def read(contents, encoding=None):
        path = tmp_path / "sheet.csv"
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return read_sheet(path, encoding)

    return read


@pytest.mark.parametrize(
    "saved",
    [
        *(ROSTER.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        ROSTER.replace("\n", "\r\n"),
        ROSTER.replace("\n", "\r"),
        ROSTER.replace("\n", "\r\r\n"),
        ROSTER.replace("\n", "\n\n,,\n"),
        ROSTER.replace("\n", ",,\n"),
        ROSTER.replace("ü", "u\u0308"),
        ROSTER.replace("007", '"=""007"""'),
        ROSTER.replace("Name,Username,Email", " NAME , user_name ,E-mail\xa0"),
        ROSTER.replace("apoe", "apoe\0"),
        b"Stray byte \xff\n" + ROSTER.encode(),
        "Class list, autumn\n\n" + ROSTER,
        "sep=;\nName;Username;Email\nMüller, Zoë;007;z@example.org\nAl Poe;apoe;a@example.org",
        "Email\tLast name\tFirst name\tLogin\nz@example.org\tMüller\tZoë\t007\n"
        "a@example.org\tPoe\tAl\tapoe",
    ],
)
def test_a_roster_reads_the_same_however_it_was_saved(read, saved):
    assert [(one.name, one.login, one.email) for one in read(saved).people] == PEOPLE


def test_a_code_page_is_declared_as_assumed_and_can_be_given(read):
    saved = "name,id\nŁucja Żak,1\n".encode("cp1250")
    assert "--encoding" in read(saved).notices[0]
    assert read(saved, "cp1250").people[0].name == "Łucja Żak"
    assert read(saved, "cp1250").notices == []


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        (ROSTER.replace('"', ""), "line 2 has 4 cells but the header has 3"),
        (ROSTER.replace('Zoë"', "Zoë"), "line 2: a double quote is not closed"),
        (ROSTER.replace("007", "1.23457E+11"), "line 2: a spreadsheet has rounded the id"),
        (ROSTER.splitlines()[0], "lists no students"),
        ("a,b\n1,2\n", "no header"),
        ("", "no header"),
        (b"PK\x03\x04", "not a whole .xlsx"),
        (b"\xd0\xcf\x11\xe0", "old kind, or has a password"),
        (ROSTER.encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_what_cannot_be_read_names_its_cause(read, saved, message):
    with pytest.raises(UserError, match=message):
        read(saved)


def test_a_group_typed_in_several_ways_is_one(read):
    groups = Groups(read("id,Team\n1,Red\n2,RED\n3,Red.\n4,1.1\n5,11\n6,"))
    assert {name: len(rows) for name, rows in groups.members.items()} == {
        "Red": 3,
        "1.1": 1,
        "11": 1,
    }
    assert [groups.called(name) for name in ("red", "11", "1-1")] == ["Red", "11", ""]


def test_names_match_in_either_order_but_accents_count():
    assert name_key(" DOE,  Jane") == name_key("jane doe")
    assert name_key("José Ruiz") != name_key("Jose Ruiz")


@settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(
    rows=st.lists(st.lists(st.text('a ,;\t"\r\né'), min_size=3, max_size=3), max_size=4),
    delimiter=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_reading_and_filling_agree_with_the_csv_module(
    tmp_path, rows, delimiter, quoting, encoding
):
    def written(middle):
        text = io.StringIO()
        lines = [["id", "id", "id"], *([f"1{a}", middle or b, c] for a, b, c in rows)]
        csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(lines)
        return text.getvalue().encode(encoding)

    path = tmp_path / "sheet.csv"
    path.write_bytes(written(None))
    table = read_table(path, lambda text: text == "id")
    assert [row.texts for row in table.rows] == [
        [tidy(f"1{a}"), tidy(b), tidy(c)] for a, b, c in rows
    ]
    path.write_bytes(written("old"))
    table = read_table(path, lambda text: text == "id")
    assert table.with_column(1, dict.fromkeys(table.rows, "7.5")) == written("7.5")
