"""`upgrade` on courses that releases wrote.

`formatN_init.zip` is the folder that `rslab-course init` of that release made, with nothing added.
"""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest

import autograder.instructor.cli
from autograder.instructor.commands import init, upgrade
from autograder.instructor.commands.release import verify
from autograder.instructor.store import origin
from autograder.instructor.store.course import Course, template_dir
from tests.promises.make_format1 import LAB
from tests.promises.stored import by_hand, rows, run, students_files, unpack
from tests.promises.test_format1 import stored  # noqa: F401
from tests.release.tiny import snapshot

SOURCE = Path("solutions", LAB, f"{LAB}.ipynb")


@pytest.fixture(autouse=True)
def _not_run(monkeypatch):
    """The promises' tests upgrade this course with its lab run for real."""
    monkeypatch.setattr(verify, "faults_on_running", lambda *_: [])


def sources(path):
    return {cell.id: cell.source for cell in nbformat.read(path, 4).cells}


def final_marks():
    run("export")
    return {row["student"]: row["mark"] for row in rows("exports/marks.csv")}


def test_a_dry_run_or_a_no_changes_nothing(stored, capsys, monkeypatch):  # noqa: F811
    before = snapshot(stored)
    run("upgrade --dry-run")
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("builtins.input", lambda _: "")
    run("upgrade")
    assert capsys.readouterr().out.count("keep 3 changes of yours; release it.") == 2
    assert snapshot(stored) == before


@pytest.mark.parametrize("killed_in", ["write_atomically", "release", "origin.save"])
def test_a_killed_upgrade_is_finished_by_the_next(stored, killed_in, monkeypatch, capsys):  # noqa: F811
    def kill(*_):
        raise SystemExit

    marks = {row["student"]: row["mark"] for row in rows(stored / "marks.csv")}
    old, entered, files = sources(SOURCE), by_hand(), students_files()
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(f"{upgrade.__name__}.{killed_in}", kill)
        run("upgrade")
    assert final_marks() == marks
    run("upgrade")

    ours = sources(template_dir() / SOURCE)
    assert ours != {name: text for name, text in old.items() if not name.startswith("own")}
    assert sources(SOURCE) == ours | {name: old[name] for name in old if name.startswith("own")}
    assert (final_marks(), by_hand(), students_files()) == (marks, entered, files)
    assert sources(sorted(Path(".rslab/backups").iterdir())[0] / SOURCE) == old
    run("release --check")
    run("upgrade")
    assert capsys.readouterr().out.endswith("The course is up to date.\n")


def test_a_cell_that_both_changed_is_listed_and_an_unreleased_edit_stays_so(stored, capsys):  # noqa: F811
    notebook, released = nbformat.read(SOURCE, 4), snapshot(Path("notebooks"))
    notebook.cells[0].source += "\n\nDue on Friday."
    nbformat.write(notebook, SOURCE)
    run("upgrade")
    assert "cell title" in capsys.readouterr().out
    assert sources(SOURCE)["title"] == notebook.cells[0].source
    assert snapshot(Path("notebooks")) == released
    [diff] = Path(".rslab/backups").glob("*/both-changed.diff")
    assert "-Due on Friday." in diff.read_text("utf-8")


def assert_as_a_new_course(capsys):
    for folder in ("solutions", "notebooks"):
        ours = sorted((template_dir() / folder).glob("*/*.ipynb"))
        theirs = sorted(Path(folder).glob("*/*.ipynb"))
        assert list(map(sources, theirs)) == list(map(sources, ours))
    with Course(Path.cwd()).gradebook() as book:
        recorded = [assignment.name for assignment in book.assignments if assignment.notebooks]
    assert sorted(recorded) == [path.stem for path in ours]
    run("release --check")
    run("upgrade")
    assert capsys.readouterr().out.endswith("The course is up to date.\n")


@pytest.mark.parametrize("release", ["format1_init.zip", "format2_init.zip"])
def test_what_init_made_in_each_release_is_upgraded(release, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(unpack(release, tmp_path))
    run("upgrade --yes")
    assert_as_a_new_course(capsys)


@pytest.mark.parametrize("killed_in", ["os.replace", "draft", "record"])
def test_a_new_lab_that_was_half_added_is_finished(killed_in, tmp_path, monkeypatch, capsys):
    def kill(*_):
        raise SystemExit

    monkeypatch.chdir(unpack("format1_init.zip", tmp_path))
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        if killed_in == "os.replace":  # for `init` alone: every safe write uses it
            patch.setattr(init, "os", SimpleNamespace(replace=kill))
        else:
            patch.setattr(init, killed_in, kill)
        run("upgrade --yes")
    run("upgrade --yes")
    assert_as_a_new_course(capsys)


def test_a_new_lab_joins_only_a_course_that_has_all_the_others(tmp_path, monkeypatch, capsys):
    first = origin.of_format_1()
    monkeypatch.setattr(origin, "of_format_1", lambda: {LAB: first[LAB]})
    monkeypatch.chdir(tmp_path)
    run(f"init . --labs {LAB}")
    run("upgrade --dry-run")
    assert "lab02_transformations: a new lab; add" in capsys.readouterr().out
    shutil.rmtree(Path("solutions", LAB))
    run("upgrade")
    assert "init . --labs lab02_transformations` adds it" in capsys.readouterr().out
    assert not list(Path("solutions").glob("lab*"))


@pytest.mark.parametrize(
    ("file", "content"),
    [(".rslab/course.json", {"format": 99}), (f"solutions/.origin/{LAB}.json", {"version": "99"})],
)
def test_a_newer_course_is_refused(stored, file, content, capsys):  # noqa: F811
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text(json.dumps(content | {"cells": {}}))
    before = snapshot(stored)
    assert autograder.instructor.cli.main(["upgrade"]) != 0
    assert "newer" in capsys.readouterr().err
    assert snapshot(stored) == before


def test_our_labs_are_notebooks_alone_since_upgrade_merges_nothing_else():
    files = (template_dir() / "solutions").glob("[!.]*/[!._]*")
    assert {file.suffix for file in files} == {".ipynb"}
