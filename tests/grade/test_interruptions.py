"""However a run is shared out, cut short or doubled, it ends in the same gradebook."""

import contextlib
import multiprocessing
import os
import signal
import subprocess
import sys

import psutil
import pytest

from autograder.instructor.commands import grade
from autograder.instructor.commands.grade.saving import ResultWriter
from autograder.instructor.sandbox import jobs
from autograder.instructor.store import results
from rslab.errors import UserError
from tests.grade.classroom import (
    LAB,
    finished,
    gone,
    gradebook,
    start_grading,
    submit,
    wait_until,
    wrong,
)

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses POSIX signals and groups")
STUDENTS = [f"student{number}" for number in range(7)]


@pytest.fixture(scope="module")
def ungraded(new_course):
    course = new_course()
    for student, exercise in zip(STUDENTS, course.lab(LAB).exercises, strict=True):
        # The pause costs no CPU time, and leaves room to interrupt a run in its middle.
        submit(course, student, {exercise: wrong(exercise)}, first=["import time; time.sleep(0.6)"])
    return course


@pytest.fixture(scope="module")
def expected(ungraded, new_course):
    course = new_course(ungraded)
    assert grade.run(course, LAB, jobs=1) == 0
    return everything(course)


def everything(course):
    return gradebook(course), [results.load(course, LAB, student) for student in STUDENTS]


@pytest.mark.long
def test_ctrl_c_then_sigkill_then_two_graders_at_once(ungraded, new_course, expected, tmp_path):
    course = new_course(ungraded)
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    for stop in (signal.SIGINT, signal.SIGKILL):
        before = finished(course)
        grader = start_grading(course, "--jobs", "1", start_new_session=True, env=environment)
        wait_until(lambda before=before: finished(course) != before)
        family = psutil.Process(grader.pid).children(recursive=True)
        # A terminal interrupts the whole group; `kill -9` names one process.
        (os.killpg if stop == signal.SIGINT else os.kill)(grader.pid, stop)
        printed = grader.communicate()[0]
        assert grader.returncode != 0
        assert "Traceback" not in printed
        wait_until(lambda family=family: all(map(gone, family)))
        assert not list(tmp_path.iterdir())
    left = len(STUDENTS) - len(finished(course))
    assert left > 0

    graders = [start_grading(course, "--jobs", "2") for _ in range(2)]
    summaries = sorted(grader.communicate()[0].splitlines()[-1] for grader in graders)
    assert [grader.returncode for grader in graders] == [0, 0]
    assert [int(line.split()[1]) for line in summaries] == [0, left]
    assert everything(course) == expected


def test_a_run_cut_between_gradebook_and_files_and_a_killed_worker(
    ungraded, new_course, expected, monkeypatch
):
    course = new_course(ungraded)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("autograder.instructor.commands.grade.saving.write_notebook", interrupt)
        grade.run(course, LAB, student=STUDENTS[0])
    assert (list(gradebook(course)), finished(course)) == (STUDENTS[:1], [])

    def save_then_kill_a_worker(records, batch):
        if batch and not killed:
            killed.append(multiprocessing.active_children()[0])
            killed[0].kill()
        return save(records, batch)

    save, killed = ResultWriter.save, []
    monkeypatch.setattr(ResultWriter, "save", save_then_kill_a_worker)
    assert grade.run(course, LAB, jobs=1) == 0
    assert killed
    assert everything(course) == expected


def interrupt(*args):
    raise KeyboardInterrupt


# Stands in for another machine: given Landlock, a worker sees no course, only its own folder.
BLIND_WORKER = """
import contextlib, os, pathlib, sys, py_landlock
from distributed.cli.dask_worker import main

temporary = pathlib.Path(sys.argv.pop(1))
folders = [f for f in pathlib.Path("/").iterdir() if not temporary.is_relative_to(f)]
folders = [f for f in [*folders, sys.prefix, sys.base_prefix, *sys.path] if os.path.isdir(f)]
rules = py_landlock.Landlock(strict=False).allow_all_network().allow_all_scope()
with contextlib.suppress(py_landlock.LandlockError):
    rules.add_path_rule(".", *folders, access=~py_landlock.AccessFs(0)).apply()
main()
"""


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers, each a process of its own, on the loopback interface."""
    distributed = pytest.importorskip("distributed")
    with contextlib.ExitStack() as stack:
        scheduler = stack.enter_context(
            distributed.LocalCluster(
                n_workers=0,
                host="127.0.0.1",
                protocol="tcp://",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
            )
        )
        workers = []
        for number in range(2):
            folder = tmp_path / f"worker{number}"
            folder.mkdir()
            options = "--host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard"
            options += " --dashboard-address 127.0.0.1:0"
            program = [sys.executable, "-c", BLIND_WORKER, str(tmp_path.parent)]
            worker = subprocess.Popen(
                [*program, scheduler.scheduler_address, *options.split()],
                cwd=folder,
                env=os.environ | {"TMPDIR": str(folder)},
                stderr=subprocess.DEVNULL,
            )
            stack.callback(worker.wait)
            stack.callback(worker.kill)
            workers.append(worker)
        wait_until(lambda: len(scheduler.scheduler.workers) == 2)
        yield scheduler, workers


@pytest.mark.long
def test_dask_with_a_worker_killed(ungraded, new_course, expected, cluster, monkeypatch):
    scheduler, workers = cluster
    course = new_course(ungraded)
    with (
        monkeypatch.context() as patch,
        pytest.raises(UserError, match=r"numpy \S+ where the grader has 1\.0"),
    ):
        patch.setattr(
            "autograder.instructor.sandbox.pools.mismatch",
            lambda ours, theirs: jobs.mismatch(ours | {"numpy": "1.0"}, theirs),
        )
        grade.run(course, LAB, scheduler=scheduler.scheduler_address)

    def save_then_kill_a_worker(records, batch):
        if batch and workers[0].poll() is None:
            busy.extend(len(state.processing) for state in scheduler.scheduler.workers.values())
            workers[0].kill()
            workers[0].wait()
        return save(records, batch)

    save, busy = ResultWriter.save, []
    monkeypatch.setattr(ResultWriter, "save", save_then_kill_a_worker)
    assert grade.run(course, LAB, scheduler=scheduler.scheduler_address) == 0
    assert min(busy) > 0
    assert everything(course) == expected
