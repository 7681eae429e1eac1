"""Edited code can hang, crash, swell or write, and nothing outside its process suffers."""

import importlib
import sys
import time

import pytest

from autograder.hints.worker import Failed, Lost, Worker

TASKS = """
from autograder.hints.worker import Busy

def run(code, seconds=20):
    yield Busy(code, seconds)
    names = {}
    exec(code, names)
    yield names.get("result")
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    (tmp_path / "worker_tasks.py").write_text(TASKS, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    task = importlib.import_module("worker_tasks").run
    with Worker() as worker:
        yield lambda *arguments, **options: list(worker.run(task, *arguments, **options))[-1]
    del sys.modules["worker_tasks"]


@pytest.mark.parametrize("code", [("9 ** 9 ** 9", 0.2), ("import os; os._exit(0)", 20)])
def test_a_process_that_hangs_or_ends_is_replaced(run, code):
    with pytest.raises(Lost) as lost:
        run(*code)
    assert lost.value.token == code[0]
    assert run("print('noise'); result = 1") == 1


def test_the_deadline_holds_while_code_sleeps(run):
    with pytest.raises(TimeoutError):
        run("import time; time.sleep(600)", until=time.monotonic() + 0.5)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems set no limit")
def test_the_system_refuses_too_much_memory(run):
    with pytest.raises(Failed, match="MemoryError"):
        run("b'x' * (3 * 10**9)")


def test_a_process_that_swells_past_the_systems_notice_is_ended(run, monkeypatch):
    monkeypatch.setattr("autograder.hints.worker.MEMORY", 50_000_000)  # on this side alone
    with pytest.raises(Lost):
        run("import time; held = b'x' * 10**8; time.sleep(30)")


def test_files_can_be_read_but_stay_as_they_were(run, tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_text("mine", encoding="utf-8")
    before = sorted(tmp_path.iterdir())
    writes = f"""
import os, pathlib
open("notes.txt", "w").write("gone")
pathlib.Path({str(notes)!r}).write_text("gone")
os.makedirs("figures", exist_ok=True)
open("figures/new.png", "xb").write(b"new")
result = open("notes.txt").read()
"""
    assert run(writes) == "mine"
    with pytest.raises(Failed, match="may not change files"):
        run("import os; os.remove('notes.txt')")
    assert (sorted(tmp_path.iterdir()), notes.read_text(encoding="utf-8")) == (before, "mine")
