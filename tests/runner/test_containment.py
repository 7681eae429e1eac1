"""What student code cannot reach, tried only on files, sockets and processes made here."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from autograder import layout
from autograder.instructor.sandbox.inside import paths, protections
from autograder.instructor.sandbox.worker import Grader
from autograder.instructor.store.course import template_dir
from autograder.layout import INSTRUCTOR
from tests.grade.classroom import LAB
from tests.runner.trial import EXERCISES, job, passed, small_plan


def errors(grader, *statements, needs=()):
    """Run each statement in the sandbox, and return what it printed or raised."""
    outcome = grader.mark(job(statements=statements))
    if missing := set(needs) & set(outcome.not_enforced):
        pytest.skip(f"on this machine: {missing.pop()}")
    assert passed(outcome) == set(EXERCISES)
    return [outcome.outputs.get(cell + 1, "") for cell in range(len(statements))]


def assert_refused(grader, *statements, needs):
    for statement, error in zip(statements, errors(grader, *statements, needs=needs), strict=True):
        assert error.startswith("PermissionError"), statement


def test_the_instructors_files_cannot_be_read(grader, guarded_course):
    root = guarded_course.root
    private = [
        root / ".rslab" / "secret",
        root / "gradebook.db",
        root / "solutions" / LAB / f"{LAB}.ipynb",
        root / "submitted" / "another" / LAB / f"{LAB}.ipynb",
        *(INSTRUCTOR / "audit" / "bank").glob("*.*"),
        *(INSTRUCTOR / "audit" / "bank").glob("__pycache__/*.pyc"),
        INSTRUCTOR / "commands" / "demo" / "written_answers.py",
        INSTRUCTOR / "hidden.py",
        template_dir() / "solutions" / LAB / f"{LAB}.ipynb",
        Path(f"/proc/{os.getpid()}/environ"),
    ]
    assert all(path.read_bytes() for path in private)
    reads = [f"open({str(path)!r}, 'rb')" for path in private]
    listing = f"os.listdir({str(root / 'submitted')!r})"
    for statement in [*reads, listing]:  # one at a time, as this grader keeps little output
        assert_refused(grader, statement, needs=[protections.READING])


def test_the_bank_cannot_be_imported_by_its_name_or_its_old_one(grader):
    names = "autograder.instructor.audit.bank", "autograder.audit.bank", "autograder.cli"
    tries = [f"import {name}; print({name})" for name in names]
    *refusals, allowed = errors(
        grader, *tries, "import autograder.hints.asking; print('ok')", needs=[protections.READING]
    )
    assert all(error.startswith(("PermissionError", "ModuleNotFoundError")) for error in refusals)
    assert allowed == "ok\n"


def test_a_folder_that_an_older_version_left_in_the_package_is_private(tmp_path, monkeypatch):
    package = tmp_path / "autograder"
    stale, ours = package / "demo" / "__pycache__" / "writing.pyc", package / "checks" / "probe.py"
    for file in (stale, ours):
        file.parent.mkdir(parents=True)
        file.touch()
    for module in (layout, paths):
        monkeypatch.setattr(module, "AUTOGRADER", package)
    allowed = paths.readable([], [str(package)])
    assert [any(map(file.is_relative_to, allowed)) for file in (stale, ours)] == [False, True]


def test_a_program_that_student_code_starts_is_contained_too(grader, guarded_course):
    secret = str(guarded_course.private / "secret")
    cat = f"import subprocess; print(subprocess.run(['cat', {secret!r}], capture_output=True))"
    (output,) = errors(grader, cat, needs=[protections.READING])
    assert "stdout=b''" in output
    assert "Permission denied" in output


def test_nothing_outside_the_scratch_folder_can_be_changed(grader, tmp_path):
    file = tmp_path / "marks"
    file.write_text("kept")
    before = file.stat()
    name = repr(str(file))
    assert_refused(
        grader,
        f"open({name}, 'a')",
        f"open({name} + '2', 'w')",
        f"os.open({name}, os.O_RDONLY | os.O_TRUNC)",
        f"os.remove({name})",
        f"os.chmod({name}, 0)",
        f"os.utime({name}, (0, 0))",
        f"os.link({name}, 'mine')",
        f"os.symlink({name}, 'mine')",
        "open('../lab/exercises.py', 'w')",
        needs=[protections.WRITING, protections.TRUNCATING, protections.ATTRIBUTES],
    )
    assert file.stat() == before
    assert errors(grader, "open('mine', 'w').write('x'); print(open('mine').read())") == ["x\n"]


@pytest.mark.parametrize("family", ["AF_INET", "AF_UNIX"])
@pytest.mark.parametrize("kind", ["SOCK_STREAM", "SOCK_DGRAM"])
def test_no_socket_can_be_reached(grader, tmp_path_factory, family, kind):
    with socket.socket(getattr(socket, family), getattr(socket, kind)) as server:
        local = str(tmp_path_factory.mktemp("s") / "s")
        server.bind(("127.0.0.1", 0) if family == "AF_INET" else local)
        if kind == "SOCK_STREAM":
            server.listen()
        address = server.getsockname()
        tries = [
            f"import socket; socket.socket(socket.{family}, socket.{kind}).connect({address!r})"
        ]
        if family == "AF_UNIX":
            tries.append(f"socket.socketpair(type=socket.{kind})[0].sendto(b'x', {address!r})")
        assert all(
            "Error" in error for error in errors(grader, *tries, needs=[protections.NETWORK])
        )
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept() if kind == "SOCK_STREAM" else server.recv(1)


def test_other_processes_cannot_be_signalled_or_left_behind(grader):
    with subprocess.Popen(["sleep", "30"]) as bystander:
        try:
            assert_refused(
                grader,
                f"os.kill({bystander.pid}, 15)",
                f"os.kill({os.getpid()}, 0)",
                "os.kill(os.getppid(), 0)",
                "import subprocess; subprocess.Popen(['true'], start_new_session=True)",
                needs=[protections.SIGNALS, protections.DETACHING],
            )
            assert bystander.poll() is None
        finally:
            bystander.kill()


def test_a_sandbox_inherits_no_variables_and_no_answers(grader):
    look = """
        print([name for name in os.environ if name.startswith('PYTEST')])
        private = 'autograder.instructor.audit', 'nbgrader'
        print([name for name in sys.modules if name.startswith(private)])
        print([name for name in ('beta_bound', 'sample_beta') if name in globals()])
    """
    assert errors(grader, look) == ["[]\n[]\n[]\n"]


def test_an_installed_copy_and_a_course_are_cut_out_of_an_allowed_folder(tmp_path):
    packages = tmp_path / "lib" / "python3.11" / "site-packages"
    course = tmp_path / "lib" / "course"
    open_files = [packages / "numpy" / "core.py", course / ".venv" / "lib" / "os.py"]
    closed_files = [packages / "autograder" / "_template" / "lab.ipynb", course / "gradebook.db"]
    for file in open_files + closed_files:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    (packages / "shortcut").symlink_to(course)
    allowed = paths.readable([str(course)], [str(tmp_path / "lib"), str(course / ".venv")])

    def covered(file):
        return any(file.is_relative_to(path.resolve()) for path in allowed)

    assert all(map(covered, open_files))
    assert not any(map(covered, closed_files))


@pytest.mark.skipif(sys.platform != "linux", reason="the fork server needs Linux")
def test_a_kernel_without_landlock_still_grades_and_says_so(guarded_course, tmp_path, monkeypatch):
    (tmp_path / "py_landlock.py").write_text(
        "class LandlockError(Exception): pass\ndef get_abi_version(): raise LandlockError"
    )
    monkeypatch.syspath_prepend(tmp_path)
    grader = Grader(small_plan(guarded_course))
    try:
        outcome = grader.mark(job(statements=["os.kill(os.getppid(), 0)"]))
    finally:
        grader.close()
    assert passed(outcome) == set(EXERCISES)
    assert {protections.READING, protections.WRITING} <= set(outcome.not_enforced)
    refused = outcome.outputs.get(1, "").startswith("PermissionError")
    assert refused == (protections.SIGNALS not in outcome.not_enforced)
