"""Making and finding a course, and the instructor's command line."""

import json
import subprocess
import sys

import pytest
from alembic.script import ScriptDirectory
from nbgrader.dbutil import ALEMBIC_DIR
from sqlalchemy import text

from autograder.instructor import cli
from autograder.instructor.commands.init import init_course
from autograder.instructor.options import COMMANDS
from autograder.instructor.store.course import Course
from rslab.errors import UserError
from tests.labs.source import LABS
from tests.release.tiny import NAME, snapshot


def test_init_releases_every_lab_without_anything_on_the_path(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    course = init_course(tmp_path / "new")
    assert [lab.name for lab in course.labs()] == LABS
    with course.gradebook() as book:
        for lab in course.labs():
            worth = sum(lab.exercises.values()) + sum(lab.written.values())
            assert lab.is_released
            assert book.find_assignment(lab.name).max_score == worth
        version = book.db.execute(text("SELECT version_num FROM alembic_version")).scalar()
    assert version == ScriptDirectory(ALEMBIC_DIR).get_current_head()
    assert json.loads((course.private / "course.json").read_text()) == {"format": 2}


def test_init_again_adds_but_never_overwrites(tmp_path):
    course = init_course(tmp_path, labs=["lab04"])
    source = course.lab("lab04").source_file
    source.write_text(source.read_text("utf-8").replace("# Lab 4", "# My lab"), "utf-8")
    with open(tmp_path / "nbgrader_config.py", "a") as config:
        config.write("c.Execute.timeout = 7\n")
    before = snapshot(tmp_path)
    del before[tmp_path / "gradebook.db"]

    init_course(tmp_path, labs=["lab04", "lab05"])

    assert before.items() <= snapshot(tmp_path).items()
    assert course.lab("lab05").is_released


def test_init_keeps_out_of_another_nbgrader_course(tmp_path):
    (tmp_path / "nbgrader_config.py").write_text("")
    with pytest.raises(UserError, match="different nbgrader course"):
        init_course(tmp_path)
    assert len(list(tmp_path.iterdir())) == 1


def test_seeds_depend_on_course_and_exercise(course, tmp_path):
    other = init_course(tmp_path / "other", labs=[])
    assert course.seed("a") == Course.find(course.root / "solutions" / NAME).seed("a")
    assert len({course.seed("a"), course.seed("b"), other.seed("a")}) == 3


def test_a_lost_secret_is_not_silently_replaced(course):
    (course.private / "secret").unlink()
    with pytest.raises(UserError, match="restore it"):
        Course(course.root).seed("a")


def test_a_newer_course_is_refused(course):
    (course.private / "course.json").write_text('{"format": 3}')
    with pytest.raises(UserError, match="newer"):
        Course.find(course.root)


def test_submitted_lists_folders_whatever_they_hold(course):
    for folder in (f"a[1]*/{NAME}", f"zoë/{NAME}/attachments", "other/lab01", f".trash/{NAME}"):
        (course.root / "submitted" / folder).mkdir(parents=True)
    assert list(course.submitted(NAME)) == ["a[1]*", "zoë"]


def one_line_from(capsys, *words):
    assert cli.main(words) != 0
    (line,) = capsys.readouterr().err.splitlines()
    return line


@pytest.mark.parametrize("command", ["release", "handout out.zip", "grade lab05", "export"])
def test_wrong_folder(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert "rslab-course init" in one_line_from(capsys, *command.split())


def test_unknown_lab(course, monkeypatch, capsys):
    monkeypatch.chdir(course.root)
    assert f"choose from {NAME}" in one_line_from(capsys, "release", "lab99")


def test_broken_configuration(course, monkeypatch, capsys):
    monkeypatch.chdir(course.root)
    (course.root / "nbgrader_config.py").write_text("c.oops(")
    assert "nbgrader_config.py does not run" in one_line_from(capsys, "release", "--check")


def test_missing_extra_names_a_path_and_not_an_index(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "nbgrader", None)
    line = one_line_from(capsys, "init", "anywhere")
    assert "rslab-course[instructor] @ " in line


def test_help_imports_nothing_heavy():
    script = """
import contextlib, sys
import autograder.instructor.cli, autograder.student.cli
for cli, commands in [
    (autograder.instructor.cli, " ".join(autograder.instructor.cli.COMMANDS)),
    (autograder.student.cli, "start check figures"),
]:
    for command in commands.split():
        with contextlib.suppress(SystemExit):
            cli.main([command, "--help"])
assert not {"numpy", "nbformat", "nbgrader", "matplotlib", "IPython"} & sys.modules.keys()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("usage:") == len(COMMANDS) + 3


def test_a_corrupt_gradebook_is_reported_in_one_line(tmp_path):
    course = init_course(tmp_path, labs=[])
    (tmp_path / "gradebook.db").write_bytes(b"not a database" * 100)
    with pytest.raises(UserError, match="gradebook cannot be used"), course.gradebook():
        pass
