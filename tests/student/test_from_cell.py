"""Which notebook `check_notebook()` checks. tests/browser and tests/colab run it in a kernel."""

import json
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from autograder.student import check
from autograder.student.check import check_notebook


@pytest.fixture
def shell(tmp_path, monkeypatch):
    shell = SimpleNamespace(kernel=object(), user_ns={})
    monkeypatch.setattr("IPython.get_ipython", lambda: shell)
    monkeypatch.delenv("JPY_SESSION_NAME", raising=False)
    monkeypatch.chdir(tmp_path)
    Path("mine.ipynb").write_text("mine")
    return shell


@pytest.fixture
def checked(shell, monkeypatch):
    """What each checked file held."""
    held = []
    monkeypatch.setattr(check, "run", lambda path, *_, **__: held.append(path.read_text()))
    return held


def test_the_open_file_is_found_and_never_guessed(shell, checked, monkeypatch, capsys):
    check_notebook()
    assert "mine.ipynb as it was saved" in capsys.readouterr().out
    Path("other.ipynb").write_text("other")
    check_notebook()
    assert "Say which file" in capsys.readouterr().err
    monkeypatch.setenv("JPY_SESSION_NAME", "from/the/server/other.ipynb")
    check_notebook()
    check_notebook("mine.ipynb")
    shell.user_ns["__vsc_ipynb_file__"] = str(Path("mine.ipynb").resolve())
    check_notebook()
    assert checked == ["mine", "other", "mine", "mine"]


def test_it_does_nothing_in_grading(shell, checked, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("NBGRADER_EXECUTION", "autograde")
        check_notebook()
    del shell.kernel
    check_notebook("mine.ipynb")
    assert checked == []


def test_on_colab_the_browser_is_asked(checked, monkeypatch, capsys):
    replies = [{"ipynb": {"cells": []}}, None]  # None is Colab's reply when time runs out.
    messages = SimpleNamespace(blocking_request=lambda kind, timeout_sec: replies.pop(0))
    monkeypatch.setitem(sys.modules, "google.colab", SimpleNamespace())
    monkeypatch.setitem(sys.modules, "google.colab._message", messages)
    check_notebook()
    check_notebook()
    assert "Download it" in capsys.readouterr().err
    check_notebook("mine.ipynb")
    assert checked == [json.dumps({"cells": []}), "mine"]
