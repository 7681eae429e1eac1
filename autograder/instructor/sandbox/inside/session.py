"""One submission's life inside a sandbox: run its cells, then probe its answers, as asked."""

import contextlib
import os
import random
import sys
import tempfile
import time
from pathlib import Path
from typing import NoReturn

import msgspec
import numpy as np

from autograder.checks.catalogue import find
from autograder.checks.probe import probe
from autograder.checks.record import encode
from autograder.instructor.sandbox.inside import protocol
from autograder.instructor.sandbox.inside.protocol import receive, send
from autograder.instructor.sandbox.inside.tampering import Guard
from autograder.notebook.shell import Shell
from rslab import watchdog

_FORK_ATTEMPTS = 100


def take_standard_streams() -> tuple[int, int]:
    """Move standard input and output to private descriptors, out of the way of `print`."""
    taken = os.dup(0), os.dup(1)
    _discard(0, 1)
    return taken


class Session:
    """Answers the grader's requests."""

    def __init__(self, setup: protocol.Setup) -> None:
        self.scratch = Path(setup.home, "scratch")
        self._setup = setup
        self._exercises = {name: find(name, Path(setup.home, "lab")) for name in setup.seeds}
        self._shell = Shell(setup.limits.output_kb)
        for statement in setup.imports:
            with contextlib.suppress(Exception):  # it will be met again, in its place
                exec(statement, {})
        # The grader times sleep itself, and can tell it from waiting for a core.
        watchdog.WALL_PER_CPU = sys.maxsize
        self._guard = Guard()
        self._pid = os.getpid()

    def warm_up(self) -> None:
        """Pay once, before forking, for the imports and caches that a first use sets off."""
        import matplotlib.pyplot  # noqa: F401

        self._shell.run(0, "%time pass")
        for name, seed in self._setup.seeds.items():
            encode(probe(self._exercises[name], _unanswered, seed=seed, hidden=True))
        self._guard = Guard()

    def serve(self, requests: int, replies: int) -> NoReturn:
        self._pid = os.getpid()
        self._move_in()
        _seed_globals()
        send(replies, protocol.Ready())
        while True:
            reply: protocol.Message
            match request := receive(requests):
                case protocol.Run():
                    reply = protocol.Ran(self._shell.run(*msgspec.structs.astuple(request)))
                case protocol.Enter():
                    os.chdir(request.folder)
                    sys.path[-1] = os.getcwd()
                    reply = protocol.Ran()
                case protocol.Inspect():
                    reply = protocol.Inspected(self._undo_tampering())
                case protocol.Probe(in_fork=True):
                    reply = protocol.Exited(self._probe_in_fork(request, replies))
                case protocol.Probe():
                    reply = self._probe(request, replies)
                case _:
                    raise protocol.ProtocolError(f"unexpected {request}")
            self._send(replies, reply)

    def _move_in(self) -> None:
        os.chdir(self.scratch)
        for name in ("HOME", "TMPDIR", "TEMP", "TMP"):
            os.environ[name] = str(self.scratch)
        tempfile.tempdir = str(self.scratch)
        # Last, so that a student's file can add a module but not stand in for one.
        sys.path.append(str(self.scratch))
        _discard(2)

    def _probe_in_fork(self, request: protocol.Probe, replies: int) -> int:
        pid = _fork()
        if pid == 0:
            try:
                self._pid = os.getpid()
                self._send(replies, self._probe(request, replies))
                os._exit(0)
            finally:
                os._exit(1)
        try:
            return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        except ChildProcessError:  # the notebook told Python to ignore its children
            return 0

    def _probe(self, request: protocol.Probe, replies: int) -> protocol.Probed:
        if request.exercise not in self._shell.namespace:
            return protocol.Probed()
        before = self._undo_tampering()
        _seed_globals()
        record = probe(
            self._exercises[request.exercise],
            self._shell.namespace[request.exercise],
            seed=self._setup.seeds[request.exercise],
            hidden=True,
            announce=lambda seconds: self._send(replies, protocol.Announce(float(seconds))),
        )
        during = self._guard.restore()
        data = encode(record)
        too_large = len(data) > protocol.MAX_RECORD
        return protocol.Probed(b"" if too_large else data, before, during, too_large)

    def _undo_tampering(self) -> list[str]:
        return self._guard.restore() + self._guard.stand_ins(self._shell.namespace)

    def _send(self, replies: int, message: protocol.Message) -> None:
        if os.getpid() != self._pid:  # a copy made by the student's own `os.fork()`
            os._exit(0)
        send(replies, message)


def _fork() -> int:
    """Fork, waiting out a neighbour that has used up this user's processes for a moment."""
    for _ in range(_FORK_ATTEMPTS):
        with contextlib.suppress(BlockingIOError):
            return os.fork()
        time.sleep(0.05)
    return os.fork()


def _seed_globals() -> None:
    """Make an answer that ignores its `rng` get the same mark on every run."""
    random.seed(0)
    np.random.seed(0)
    # This is where a bare `default_rng()` finds its entropy.
    np.random.bit_generator.randbits = random.Random(0).getrandbits  # type: ignore[attr-defined]


def _discard(*descriptors: int) -> None:
    null = os.open(os.devnull, os.O_RDWR)
    for descriptor in descriptors:
        os.dup2(null, descriptor)
    os.close(null)


def _unanswered(*args: object, **kwargs: object) -> NoReturn:
    raise NotImplementedError
