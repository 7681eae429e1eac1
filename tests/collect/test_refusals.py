import stat
import zipfile

import pytest

from autograder.instructor.commands import collect as command
from autograder.instructor.platforms import archive
from rslab.errors import UserError
from tests.collect.courses import LAB, contents_under, on_file, work, zipped

GOOD = {"ann_1_1_lab.ipynb": work("ann")}


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(archive, "MAX_FILE", 100_000)
    monkeypatch.setattr(archive, "EXPANSION_FLOOR", 400_000)
    monkeypatch.setattr(archive, "MAX_FILES", 40)


@pytest.mark.parametrize("name", ["../{}", "a/../../{}", "..\\{}", "{tmp}/{}", "C:\\{}"])
def test_an_entry_that_points_outside_is_refused(course, collect, tmp_path, name):
    name = name.format("bob_2_2_lab.ipynb", tmp=tmp_path)
    printed = collect(GOOD | {name: work("outside")}, code=1)
    assert "refused, as it points outside the folder" in printed
    assert on_file(course) == {"ann-1": "ann"}
    assert work("outside") not in contents_under(tmp_path)


def test_a_link_in_a_zip_is_refused(course, collect):
    link = zipfile.ZipInfo("bob_2_2_lab.ipynb")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    printed = collect(GOOD | {link: "elsewhere"}, code=1)
    assert "bob-2: lab.ipynb was refused: it is a link" in printed
    assert on_file(course) == {"ann-1": "ann", "bob-2": None}


def test_links_in_a_folder_are_not_followed(course, tmp_path, capsys):
    (tmp_path / "private").mkdir()
    (tmp_path / "private" / "lab.ipynb").write_bytes(work("private"))
    (tmp_path / "in" / "bob").mkdir(parents=True)
    (tmp_path / "in" / "bob" / "lab.ipynb").symlink_to(tmp_path / "private" / "lab.ipynb")
    (tmp_path / "in" / "cy").symlink_to(tmp_path / "private")
    assert command.run(course, LAB, tmp_path / "in") == 1
    assert capsys.readouterr().out.count("it is a link") == 2
    assert work("private") not in contents_under(course.root)


@pytest.mark.parametrize(
    ("name", "contents", "reason"),
    [
        ("lab.ipynb", b" " * 100_001, "past the limit"),
        ("lab.zip", zipped({f"{i}.ipynb": b" " * 99_000 for i in range(5)}), "it unpacks to"),
        ("lab.zip", zipped({"a.zip": zipped({"b.zip": zipped({"c": ""})})}), "nested more than"),
        ("lab.zip", zipped({f"{i}": "" for i in range(41)}), "more than 40 files"),
        ("lab.zip", zipped({"lab.ipynb": work("cut")})[:-30], "not a whole zip"),
    ],
    ids=["large", "bomb", "deep", "many", "truncated"],
)
def test_one_students_excess_costs_nobody_else(
    course, collect, small_limits, name, contents, reason
):
    assert reason in collect(GOOD | {f"bob_2_2_{name}": contents}, code=1)
    assert on_file(course) == {"ann-1": "ann", "bob-2": None}


def test_small_bombs_are_added_up(course, collect, small_limits):
    small = zipped({"lab.ipynb": b" " * 99_000})
    with pytest.raises(UserError, match=r"unpacks to .* Nothing was collected"):
        collect({f"s_{i}_1_lab.zip": small for i in range(6)})
    assert on_file(course) == {}


def test_an_entry_that_understates_its_size_is_refused(course, collect):
    data = zipped(GOOD | {"bob_2_2_lab.ipynb": b" " * 0x12345})
    understated = data.replace((0x12345).to_bytes(4, "little"), (10).to_bytes(4, "little"))
    assert "damaged in the zip" in collect(understated, code=1)
    assert on_file(course)["bob-2"] is None


def test_what_is_not_a_download(course, collect, tmp_path):
    with pytest.raises(UserError, match="not a whole zip"):
        collect(b"%PDF-1.7")
    with pytest.raises(UserError, match="holds no files"):
        collect({})
    with pytest.raises(UserError, match="does not exist"):
        command.run(course, LAB, tmp_path / "missing.zip")
    with pytest.raises(UserError, match="the course's own files"):
        command.run(course, LAB, course.root)


def test_a_name_cannot_steer_the_terminal(collect):
    assert "\x1b" not in collect(GOOD | {"\x1b[2Jx.ipynb": b""})
