"""The grader's side of one sandbox: ask it for something, and hold it to its limits meanwhile."""

import contextlib
import os
import queue
import shutil
import signal
import stat
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import psutil

from autograder.instructor.sandbox.inside import protections, protocol
from autograder.instructor.sandbox.inside.protocol import Limits, Message, ProtocolError, Setup
from autograder.instructor.sandbox.jobs import GraderFault
from autograder.instructor.sandbox.launch import Launcher, last_words

_BLOCK = 4096  # an empty file takes room too
_TICK = 0.05
_START_SECONDS = 600
# The probe's own, gentler stop comes first, and gives the better message.
_GRACE_SECONDS = 2.0


class OverLimit(Exception):
    """Student code passed a limit. The text completes a sentence that begins "It"."""


class Usage(NamedTuple):
    cpu: float
    runnable: bool
    processes: int
    disk: int


class Meter:
    """Measures a sandbox and all that it starts, from when it is ready: start-up is free."""

    def __init__(self, pid: int, scratch: Path, limits: Limits, *, grouped: bool) -> None:
        self._leader = psutil.Process(pid)
        self._scratch = scratch
        self._limits = limits
        self._grouped = grouped  # whether nothing can leave the process group
        self._given = sum(_size(path.lstat()) for path in scratch.rglob("*"))
        # On Windows, an environment's Python is two processes.
        own = [self._leader] if grouped else [self._leader, *self._leader.children()]
        self._own = len(own)
        # A fork maps its libraries in again as it runs, so its parent is the fairer baseline.
        start = [self._leader.parent()] if grouped else own
        self._memory = sum(p.memory_info().rss for p in start) + (limits.memory_mb << 20)

    def sample(self, *, probe_forked: bool = False) -> Usage:
        """Return the usage so far, or raise OverLimit for processes, memory or disk."""
        members = self._members(self._own + probe_forked + self._limits.processes)
        cpu, resident, runnable = 0.0, 0, False
        for process in members:
            with contextlib.suppress(psutil.Error), process.oneshot():
                cpu += sum(process.cpu_times()[:4])
                resident += process.memory_info().rss
                runnable |= process.status() in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
        if resident > self._memory and sum(map(_unshared_memory, members)) > self._memory:
            raise OverLimit(f"used more than {self._limits.memory_mb} MB of memory")
        # Other systems call a sleeping process "running".
        return Usage(cpu, runnable and sys.platform == "linux", len(members), self._disk(members))

    def _members(self, most: int) -> list[psutil.Process]:
        members = {self._leader.pid: self._leader}
        if not self._grouped:
            with contextlib.suppress(psutil.Error):
                members |= {child.pid: child for child in self._leader.children(recursive=True)}
        for pid in psutil.pids() if hasattr(os, "getpgid") else []:
            try:
                if pid not in members and os.getpgid(pid) == self._leader.pid:
                    members[pid] = psutil.Process(pid)
            except (OSError, psutil.Error):
                continue
            if len(members) > most:
                break
        if len(members) > most:
            raise OverLimit(f"started more than {self._limits.processes} processes")
        return list(members.values())

    def _disk(self, members: list[psutil.Process]) -> int:
        used = _deleted_but_open(members) - self._given
        folders = [str(self._scratch)]
        most = self._limits.disk_mb << 20
        while folders and used <= most:
            try:
                with os.scandir(folders.pop()) as entries:
                    for entry in entries:
                        with contextlib.suppress(FileNotFoundError):
                            used += _size(entry.stat(follow_symlinks=False))
                        if entry.is_dir(follow_symlinks=False):
                            folders.append(entry.path)
            except (FileNotFoundError, NotADirectoryError):
                continue
            except OSError as error:
                raise OverLimit("made a folder whose size could not be measured") from error
        if used > most:
            raise OverLimit(f"wrote more than {self._limits.disk_mb} MB to disk")
        return used


def _size(status: os.stat_result) -> int:
    return max(status.st_size, _BLOCK)


def _unshared_memory(process: psutil.Process) -> int:
    """Count pages shared between forks once. This is slow, so it only confirms a suspicion."""
    try:
        info = process.memory_full_info()
    except psutil.AccessDenied:
        return process.memory_info().rss
    except psutil.Error:
        return 0
    return getattr(info, "pss", info.rss)


def _deleted_but_open(members: list[psutil.Process]) -> int:
    sizes = {}
    for process in members if sys.platform == "linux" else []:
        with contextlib.suppress(OSError), os.scandir(f"/proc/{process.pid}/fd") as descriptors:
            for descriptor in descriptors:
                status = descriptor.stat()
                if stat.S_ISREG(status.st_mode) and status.st_nlink == 0:
                    sizes[status.st_ino] = status.st_size
    return sum(sizes.values())


_REPLIES: dict[type, type] = {
    protocol.Run: protocol.Ran,
    protocol.Enter: protocol.Ran,
    protocol.Inspect: protocol.Inspected,
    protocol.Probe: protocol.Probed,
}


class Crashed(OverLimit):
    """The process ended without answering."""

    def __init__(self, code: int) -> None:
        if code >= 0:
            super().__init__(f"ended Python itself (exit code {code})")
        else:
            name = signal.strsignal(-code) if -code in signal.valid_signals() else None
            super().__init__(f"crashed Python ({name or f'signal {-code}'})")


class Forged(OverLimit):
    """Student code wrote to the pipe that carries the records."""

    def __init__(self) -> None:
        super().__init__("interfered with the messages between the check and the grader")


class Supervisor:
    """A fresh sandbox in a fresh scratch folder. After OverLimit, it is only fit to be closed."""

    def __init__(self, launcher: Launcher, setup: Setup, files: Mapping[str, bytes]) -> None:
        self._launcher = launcher
        self.forks = launcher.forks
        self._limits = setup.limits
        self._scratch = Path(setup.home, "scratch")
        remove_folder(self._scratch)
        write_files(self._scratch, files)
        self._child = launcher.start()
        self._exit_code: int | None = None
        self._announced: float | None = None
        self._requests: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        # A sandbox may stall halfway through a message, so the pipes get a thread of their own.
        threading.Thread(target=self._converse, daemon=True).start()
        try:
            ready = self._replies.get(timeout=_START_SECONDS)
            if not isinstance(ready, protocol.Ready) or ready.failure:
                why = getattr(ready, "failure", "").strip().rpartition("\n")[2] or last_words(setup)
                raise GraderFault(f"A sandbox could not start. {why}".strip())
            grouped = protections.DETACHING not in launcher.not_enforced
            self._meter = Meter(self._child.pid, self._scratch, self._limits, grouped=grouped)
            self.usage = self._meter.sample()
        except BaseException:
            self.close()
            raise
        self.spent = 0.0  # seconds computing or asleep, over all requests

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def ask(self, request: Message, cpu_seconds: float) -> Any:
        """Return the reply to a request, or raise OverLimit.

        Time spent waiting for a core counts against no limit, so a busy machine changes no mark.
        """
        start = self.usage.cpu
        deadline, allowed, asleep = start + cpu_seconds, cpu_seconds, 0.0
        probe_forked = isinstance(request, protocol.Probe) and request.in_fork
        self._announced = None
        self._requests.put(request)
        while True:
            before, clock = self.usage.cpu, time.monotonic()
            try:
                reply = self._replies.get(timeout=_TICK)
                break
            except queue.Empty:
                self.usage = self._meter.sample(probe_forked=probe_forked)
            announced, self._announced = self._announced, None
            if announced is not None:
                deadline = min(start + cpu_seconds, self.usage.cpu + announced + _GRACE_SECONDS)
                allowed = cpu_seconds if deadline == start + cpu_seconds else announced
            if self.usage.cpu > deadline:
                raise OverLimit(f"was still running after {allowed:.3g} s of CPU time")
            if self.usage.cpu <= before and not self.usage.runnable:
                # A long tick means that the grader itself was held up, or the machine suspended.
                asleep += min(time.monotonic() - clock, 2 * _TICK)
            if asleep > self._limits.idle_seconds:
                raise OverLimit(f"slept or waited for more than {self._limits.idle_seconds:g} s")
        if isinstance(reply, OverLimit):
            raise reply
        if reply is None:
            raise Crashed(self._stop())
        self.usage = self._meter.sample()
        self.spent += self.usage.cpu - start + asleep
        return reply

    def close(self) -> None:
        self._requests.put(None)
        self._stop()

    def _stop(self) -> int:
        if self._exit_code is None:
            self._exit_code = 0  # so that a failure to stop is not met twice
            self._exit_code = self._launcher.stop(self._child)
        return self._exit_code

    def _converse(self) -> None:
        """Pass on each reply; then an OverLimit if it was no reply, or None if the pipe closed."""
        try:
            self._replies.put(self._receive())
            while request := self._requests.get():
                protocol.send(self._child.requests, request)
                self._replies.put(self._reply_to(request))
        except (EOFError, OSError):
            self._replies.put(None)
        except ProtocolError:
            self._replies.put(Forged())
        except Crashed as crash:
            self._replies.put(crash)
        finally:
            os.close(self._child.requests)
            os.close(self._child.replies)

    def _receive(self) -> Message:
        return protocol.receive(self._child.replies)

    def _reply_to(self, request: Message) -> Message:
        reply = self._receive()
        if isinstance(request, protocol.Probe):
            while isinstance(reply, protocol.Announce) and reply.seconds >= 0:
                self._announced = reply.seconds
                reply = self._receive()
            if isinstance(reply, protocol.Exited):
                raise Crashed(reply.code)
            if request.in_fork and not isinstance(self._receive(), protocol.Exited):
                raise ProtocolError("more than one record")
        if not isinstance(reply, _REPLIES[type(request)]):
            raise ProtocolError("a reply to some other request")
        return reply


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    folder.mkdir()
    for name, data in files.items():
        path = folder / name
        # A student's file may be in the way of the lab's folder, or have a name this system lacks.
        with contextlib.suppress(FileExistsError, NotADirectoryError, IsADirectoryError):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)


def remove_folder(folder: Path) -> None:
    """Remove a folder, however deep or unreadable student code has made it."""
    with contextlib.suppress(RecursionError):
        shutil.rmtree(folder, ignore_errors=True)
    if folder.exists() and os.name == "posix":
        for command in (["chmod", "-R", "u+rwx"], ["rm", "-rf"]):
            subprocess.run([*command, str(folder)], capture_output=True, check=False)
