"""Start and end sandboxes: forks of a warm server on Linux, new processes elsewhere."""

import contextlib
import json
import os
import select
import signal
import socket
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from autograder.environment import WORKER_ENVIRONMENT
from autograder.instructor.sandbox import inside
from autograder.instructor.sandbox.inside import protections, protocol
from autograder.instructor.sandbox.inside.protocol import Setup, receive, send
from autograder.instructor.sandbox.jobs import GraderFault
from autograder.layout import AUTOGRADER

_START_SECONDS = 600
_INHERITED = (
    *("PATH", "HOME", "USERPROFILE", "SYSTEMROOT", "APPDATA", "LOCALAPPDATA", "PYTHONHOME"),
    *("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "MPLCONFIGDIR", "XDG_CACHE_HOME", "PYTHONUSERBASE"),
    "PYTHONDONTWRITEBYTECODE",
)
_SETTINGS = {
    **WORKER_ENVIRONMENT,
    "NBGRADER_EXECUTION": "autograde",
    "PYTHONBREAKPOINT": "0",
    "PYTHONHASHSEED": "0",
    "PYTHONUTF8": "1",
    # glibc: reuse freed arrays rather than fault in new pages, and reserve little for threads.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(64 << 20),
    "MALLOC_ARENA_MAX": "1",
}


class Child(NamedTuple):
    """A running sandbox, and the grader's ends of its two pipes."""

    pid: int
    requests: int
    replies: int


class ForkLauncher:
    """Has a fork server make each sandbox, one at a time."""

    forks = True

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._control, theirs = socket.socketpair()
        with theirs:
            self._server = _python("server", setup, stdin=theirs, stdout=subprocess.DEVNULL)
        try:
            send(self._control.fileno(), setup)
            self.not_enforced: list[str] = self._reply().not_enforced
        except BaseException:
            self.close()
            raise

    def start(self) -> Child:
        their_requests, requests = os.pipe()
        replies, their_replies = os.pipe()
        try:
            socket.send_fds(self._control, [b"+"], [their_requests, their_replies])
        finally:
            os.close(their_requests)
            os.close(their_replies)
        return Child(self._reply().pid, requests, replies)

    def stop(self, child: Child) -> int:
        """End the sandbox and all that it started, and return its exit code."""
        try:
            self._control.send(b"-")
            return self._reply().code
        except (OSError, GraderFault):
            _kill_group(child.pid)
            raise

    def close(self) -> None:
        self._control.close()
        self._server.kill()
        self._server.wait()

    def _reply(self) -> Any:
        with contextlib.suppress(EOFError, OSError):
            if select.select([self._control], [], [], _START_SECONDS)[0]:
                return receive(self._control.fileno())
        raise GraderFault(f"The fork server stopped. {last_words(self._setup)}".strip())


class SpawnLauncher:
    """Starts Python afresh for each sandbox, and confines nothing."""

    forks = False
    not_enforced = protections.PORTABLE

    def __init__(self, setup: Setup) -> None:
        self._setup = setup

    def start(self) -> Child:
        their_requests, requests = os.pipe()
        replies, their_replies = os.pipe()
        try:
            self._process = _python(
                "single", self._setup, stdin=their_requests, stdout=their_replies
            )
        finally:
            os.close(their_requests)
            os.close(their_replies)
        send(requests, self._setup)
        return Child(self._process.pid, requests, replies)

    def stop(self, child: Child) -> int:
        with contextlib.suppress(psutil.Error):
            for process in psutil.Process(child.pid).children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    process.kill()
        _kill_group(child.pid)
        self._process.kill()
        return self._process.wait()

    def close(self) -> None:
        """Do nothing: no process outlives a sandbox."""


Launcher = ForkLauncher | SpawnLauncher


def can_fork(limits: protocol.Limits) -> bool:
    # macOS has `fork`, but its system libraries do not survive one.
    return sys.platform == "linux" and hasattr(os, "fork") and not limits.portable


def last_words(setup: Setup) -> str:
    """Return the last line of errors from a sandbox that failed before it met student code."""
    log = Path(setup.home, "errors.log").read_text(encoding="utf-8", errors="replace")
    return log.strip().rpartition("\n")[2]


def _python(module: str, setup: Setup, **streams: Any) -> subprocess.Popen[bytes]:
    """Run a module of the sandbox, with our import path but none of our memory or variables."""
    environment = {name: os.environ[name] for name in _INHERITED if name in os.environ}
    environment |= _SETTINGS | {"IPYTHONDIR": str(Path(setup.home, "ipython"))}
    path = [*filter(os.path.isabs, sys.path), str(AUTOGRADER.parent)]
    program = (
        "import json, sys; sys.path[:] = json.loads(sys.argv.pop()); "
        f"from {inside.__name__}.{module} import main; main()"
    )
    with Path(setup.home, "errors.log").open("wb") as log:
        return subprocess.Popen(
            [sys.executable, "-c", program, json.dumps(path)],
            cwd=setup.home,
            env=environment,
            stderr=log,
            # Ctrl-C is for the grader: in a sandbox it would look like the student's crash.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            **streams,
        )


def _kill_group(leader: int) -> None:
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)
