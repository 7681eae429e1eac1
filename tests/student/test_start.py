"""`rslab start` never costs a student their work."""

import os

import pytest

from autograder.student import cli
from autograder.student.start import copy_labs
from tests.labs.source import LABS


@pytest.fixture
def labs(tmp_path):
    labs = {name: tmp_path / "package" / name for name in ("one", "two")}
    for name, folder in labs.items():
        folder.mkdir(parents=True)
        (folder / f"{name}.ipynb").write_text("first")
    return labs


def held(folder):
    return {path.name: path.read_text() for path in folder.rglob("*.ipynb")}


def test_an_update_refreshes_only_what_is_untouched(labs, tmp_path):
    work = tmp_path / "mes études"
    copy_labs(labs, work)
    (work / "one" / "one.ipynb").write_text("my work")
    assert copy_labs(labs, work) == []

    for name, folder in labs.items():
        (folder / f"{name}.ipynb").write_text("second")
    assert "one-updated.ipynb" in copy_labs(labs, work)[0]
    assert copy_labs(labs, work) == []
    assert held(work) == {
        "one.ipynb": "my work",
        "one-updated.ipynb": "second",
        "two.ipynb": "second",
    }

    (work / "one" / "one-updated.ipynb").write_text("more work")
    (labs["one"] / "one.ipynb").write_text("third")
    copy_labs(labs, work)
    assert set(held(work).values()) == {"my work", "more work", "second", "third"}


@pytest.mark.parametrize("ledger", ["", "[]", '{"format": 9, "files": {}}'])
def test_without_a_readable_ledger_everything_is_the_students(ledger, labs, tmp_path):
    copy_labs(labs, tmp_path / "work")
    (tmp_path / "work" / ".rslab-start.json").write_text(ledger)
    (tmp_path / "work" / "one" / "one.ipynb").write_text("my work")
    (labs["one"] / "one.ipynb").write_text("second")
    copy_labs(labs, tmp_path / "work")
    assert held(tmp_path / "work")["one.ipynb"] == "my work"


def test_starting_inside_the_work_folder_makes_no_second_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli.main(["start", "--no-launch"]) == 0
    monkeypatch.chdir("my-labs")
    assert cli.main(["start", "--no-launch"]) == 0
    assert len(list(tmp_path.rglob("*.ipynb"))) == len(LABS)


@pytest.mark.skipif(os.name != "posix", reason="elsewhere JupyterLab is a child process")
@pytest.mark.parametrize(("given", "folder"), [([], "my-labs"), (["here"], "here")])
def test_other_options_go_to_jupyterlab(given, folder, tmp_path, monkeypatch):
    def launch(program, command):
        raise SystemExit((os.getcwd(), command[-4:]))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr(os, "execv", launch)
    with pytest.raises(SystemExit) as launched:
        cli.main(["start", *given, "--port", "8890", "--no-browser"])
    expected = ["jupyterlab", "--port", "8890", "--no-browser"]
    assert launched.value.code == (str(tmp_path / folder), expected)
