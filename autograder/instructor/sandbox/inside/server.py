"""The fork server: import everything once, then fork a confined child for each submission.

It is started afresh by `exec` and is only ever handed pipes, so no child can find the secret, a
reference solution or another student's work in the memory that it inherits.
"""

import contextlib
import gc
import os
import shutil
import signal
import socket
import traceback
from pathlib import Path
from typing import NoReturn

from autograder.instructor.sandbox.inside import confine
from autograder.instructor.sandbox.inside.protocol import (
    Exited,
    Ready,
    Setup,
    Started,
    receive,
    send,
)
from autograder.instructor.sandbox.inside.session import Session, take_standard_streams


def main() -> None:
    control = socket.socket(fileno=take_standard_streams()[0])
    setup = receive(control.fileno())
    assert isinstance(setup, Setup)
    try:
        session = Session(setup)
        session.warm_up()
        confinement = confine.Confinement(setup)
        confine.adopt_orphans()
        gc.collect()
        gc.freeze()  # a collection in a child would otherwise copy every page
        send(control.fileno(), Ready(confinement.not_enforced()))
        while pipes := socket.recv_fds(control, 1, 2)[1]:
            _serve(control, pipes, session, confinement)
    except ConnectionError:
        pass
    # The grader has gone, and may have had no chance to tidy up.
    shutil.rmtree(setup.home, ignore_errors=True)
    os._exit(0)


def _serve(
    control: socket.socket, pipes: list[int], session: Session, confinement: confine.Confinement
) -> None:
    pid = os.fork()
    if pid == 0:
        control.close()
        _child(pipes, session, confinement)
    try:
        with contextlib.suppress(OSError):  # whichever of the two runs first makes the group
            os.setpgid(pid, pid)
        for pipe in pipes:
            os.close(pipe)
        send(control.fileno(), Started(pid))
        control.recv(1)  # the word to stop, or the grader's death
    finally:
        code = _end_group(pid)
    send(control.fileno(), Exited(code))


def _child(pipes: list[int], session: Session, confinement: confine.Confinement) -> NoReturn:
    requests, replies = pipes
    try:
        try:
            os.setpgid(0, 0)
            confine.die_with_parent()
            for pipe in pipes:
                os.set_inheritable(pipe, False)
            confinement.apply(Path(session.scratch))
        except Exception:
            send(replies, Ready(failure=traceback.format_exc()))
        else:
            session.serve(requests, replies)
    finally:
        os._exit(1)


def _end_group(leader: int) -> int:
    """Kill a child and all that it started, wait until they are gone, and return its exit code."""
    with contextlib.suppress(ProcessLookupError):
        os.killpg(leader, signal.SIGKILL)
    status = os.waitpid(leader, 0)[1]
    with contextlib.suppress(ChildProcessError):
        while True:
            os.waitpid(-leader, 0)
    return os.waitstatus_to_exitcode(status)
