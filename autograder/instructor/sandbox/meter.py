"""Measure, from outside, what a sandbox and everything it has started are using."""

import contextlib
import os
import stat
import sys
from pathlib import Path
from typing import NamedTuple

import psutil

from autograder.instructor.sandbox.inside.protocol import Limits

_BLOCK = 4096  # an empty file takes room too


class OverLimit(Exception):
    """Student code passed a limit. The text completes a sentence that begins "It"."""


class Usage(NamedTuple):
    cpu: float
    runnable: bool
    processes: int
    disk: int


class Meter:
    """Counts from the moment that the sandbox is ready, so start-up costs the student nothing."""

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
