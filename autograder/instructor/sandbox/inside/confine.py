"""Take away a Linux process's rights for good, with what the kernel offers to any user."""

import contextlib
import ctypes
import errno
import fcntl
import os
import resource
import signal
import socket
import termios
from collections.abc import Callable
from pathlib import Path
from typing import Any

from autograder.instructor.sandbox.inside import paths, protections
from autograder.instructor.sandbox.inside.protocol import Setup

_PR_SET_PDEATHSIG = 1
_PR_SET_CHILD_SUBREAPER = 36
_CAPABILITY_VERSION_3 = 0x20080522
_TRUNCATE_ABI, _SIGNAL_ABI = 3, 6
_SPARE_TASKS = 512
_libc = ctypes.CDLL(None, use_errno=True)


class Confinement:
    """The limits on a sandbox, worked out once in the fork server and applied in each child."""

    def __init__(self, setup: Setup) -> None:
        self._limits = setup.limits
        self._abi = _landlock_abi()
        self._filter = _seccomp_filter(signals=self._abi >= _SIGNAL_ABI)
        self._ruleset: Any = _ruleset(setup) if self._abi else None

    def not_enforced(self) -> list[str]:
        filtered = self._filter is not None
        holds = {
            protections.READING: self._abi > 0,
            protections.WRITING: self._abi > 0,
            protections.TRUNCATING: not 0 < self._abi < _TRUNCATE_ABI,
            protections.ATTRIBUTES: filtered,
            protections.NETWORK: filtered,
            protections.SIGNALS: filtered or self._abi >= _SIGNAL_ABI,
            protections.DETACHING: filtered,
        }
        return [protection for protection, held in holds.items() if not held]

    def apply(self, scratch: Path) -> None:
        self._limit_resources()
        _drop_capabilities()
        if self._abi:
            self._restrict_files(scratch)
        if self._filter is not None:
            self._filter.load()

    def _limit_resources(self) -> None:
        limits = self._limits
        mapped = int(Path("/proc/self/statm").read_bytes().split()[0]) * resource.getpagesize()
        tasks = int(Path("/proc/loadavg").read_bytes().split()[3].split(b"/")[1])
        ceilings = {
            resource.RLIMIT_AS: mapped + (limits.memory_mb << 20),
            resource.RLIMIT_FSIZE: (limits.disk_mb + 1) << 20,
            resource.RLIMIT_CORE: 0,
            resource.RLIMIT_NOFILE: 256,
            # The grader stops these much sooner. They hold if it is starved or gone.
            resource.RLIMIT_CPU: int(2 * limits.exercise_seconds + 20 * limits.statement_seconds)
            + 9,
        }
        if tasks:  # some container runtimes report none
            ceilings[resource.RLIMIT_NPROC] = tasks + limits.processes + _SPARE_TASKS
        for kind, ceiling in ceilings.items():
            hard = resource.getrlimit(kind)[1]
            value = ceiling if hard == resource.RLIM_INFINITY else min(ceiling, hard)
            resource.setrlimit(kind, (value, value))
        with contextlib.suppress(OSError):
            Path("/proc/self/oom_score_adj").write_bytes(b"1000")

    def _restrict_files(self, scratch: Path) -> None:
        from py_landlock import AccessFs

        use = AccessFs.READ_FILE | AccessFs.READ_DIR | AccessFs.WRITE_FILE | AccessFs.TRUNCATE
        make = AccessFs.MAKE_REG | AccessFs.MAKE_DIR | AccessFs.REFER
        remove = AccessFs.REMOVE_FILE | AccessFs.REMOVE_DIR
        self._ruleset.add_path_rule(scratch, access=use | make | remove).apply()


def die_with_parent() -> None:
    _libc.prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL), 0, 0, 0)


def adopt_orphans() -> None:
    _libc.prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _drop_capabilities() -> None:
    """Leave root as weak as anyone else. Landlock and seccomp each stop `exec` restoring it."""
    header = (ctypes.c_uint32 * 2)(_CAPABILITY_VERSION_3, 0)
    if _libc.capset(header, (ctypes.c_uint32 * 6)()) and os.geteuid() == 0:
        raise OSError(ctypes.get_errno(), "could not give up root's capabilities")


def _landlock_abi() -> int:
    try:
        import py_landlock
    except ImportError:
        return 0
    try:
        return int(py_landlock.get_abi_version())
    except (py_landlock.LandlockError, OSError):
        return 0


def _seccomp_filter(*, signals: bool) -> Any:
    try:
        rules = syscall_filter(signals=signals)
    except (ImportError, RuntimeError, OSError):  # pyseccomp or libseccomp is missing
        return None
    return rules if _works(rules.load) else None


def _works(irreversible: Callable[[], None]) -> bool:
    pid = os.fork()
    if pid == 0:
        try:
            irreversible()
            os._exit(0)
        finally:
            os._exit(1)
    return os.waitpid(pid, 0)[1] == 0


def _ruleset(setup: Setup) -> Any:
    from py_landlock import AccessFs, Landlock

    ruleset = Landlock(strict=False)
    run = AccessFs.READ_FILE | AccessFs.EXECUTE
    for path in paths.readable(setup.hidden, setup.limits.readable):
        ruleset.add_path_rule(path, access=run | AccessFs.READ_DIR if path.is_dir() else run)
    ruleset.add_path_rule(*paths.listable(), access=AccessFs.READ_DIR)
    ruleset.add_path_rule(os.devnull, access=AccessFs.READ_FILE | AccessFs.WRITE_FILE)
    return ruleset


_ALLOWED = """
    read readv pread64 preadv write writev pwrite64 pwritev lseek sendfile copy_file_range
    open openat creat close close_range dup dup2 dup3 pipe pipe2 fsync fdatasync fadvise64
    stat lstat fstat newfstatat statx statfs fstatfs access faccessat faccessat2
    readlink readlinkat getdents getdents64 getcwd chdir fchdir umask ftruncate
    mkdir mkdirat rmdir unlink unlinkat rename renameat renameat2
    brk mmap munmap mremap mprotect madvise msync mincore membarrier
    fork vfork execve exit exit_group wait4 waitid arch_prctl rseq
    futex set_robust_list set_tid_address sched_yield sched_getaffinity getcpu
    rt_sigaction rt_sigprocmask rt_sigreturn rt_sigsuspend rt_sigpending rt_sigtimedwait
    sigaltstack restart_syscall pause alarm setitimer getitimer nanosleep clock_nanosleep
    time gettimeofday clock_gettime clock_getres times getrusage getrlimit sysinfo uname getrandom
    getpid getppid gettid getpgrp getuid geteuid getgid getegid getresuid getresgid getgroups
    poll ppoll select pselect6 epoll_create1 epoll_ctl epoll_wait epoll_pwait eventfd2
    recvfrom getsockname shutdown
"""
# These get "not permitted", which reads better in a traceback than the default "not implemented".
_REFUSED = """
    socket connect bind setsid setpgid ptrace link linkat symlink symlinkat
    chmod fchmod fchmodat chown fchown lchown fchownat utime utimes utimensat
"""
_FCNTLS = ("F_DUPFD", "F_DUPFD_CLOEXEC", "F_GETFD", "F_SETFD", "F_GETFL", "F_SETFL")
_IOCTLS = ("TCGETS", "TIOCGWINSZ", "FIOCLEX", "FIONCLEX", "FIONBIO", "FIONREAD")
_NEW_NAMESPACE_OR_PARENT = 0x7E020000 | 0x8000


def syscall_filter(*, signals: bool) -> Any:
    """Return a seccomp filter to `load()`. Pass `signals` if Landlock keeps them inside.

    It closes what Landlock leaves open: sockets, file modes, escaping the process group. It lists
    what is allowed, so that system calls added to later kernels are closed from the start.
    """
    import pyseccomp as seccomp

    rules = seccomp.SyscallFilter(seccomp.ERRNO(errno.ENOSYS))

    def add(action: int, name: str, *conditions: Any) -> None:
        number = seccomp.resolve_syscall(seccomp.Arch.NATIVE, name)
        if number >= 0:  # not every architecture has every call
            rules.add_rule(action, number, *conditions)

    def allow_if(name: str, argument: int, value: int) -> None:
        add(seccomp.ALLOW, name, seccomp.Arg(argument, seccomp.EQ, value))

    for name in _ALLOWED.split():
        add(seccomp.ALLOW, name)
    for name in _REFUSED.split():
        add(seccomp.ERRNO(errno.EPERM), name)
    for name in ("kill", "tgkill"):
        add(seccomp.ALLOW if signals else seccomp.ERRNO(errno.EPERM), name)
    for name in _FCNTLS:
        allow_if("fcntl", 1, getattr(fcntl, name))
    for name in _IOCTLS:
        allow_if("ioctl", 1, getattr(termios, name))
    allow_if("prlimit64", 0, 0)  # its own limits only
    # asyncio wakes itself through a connected pair. A datagram pair could address other sockets.
    stream = seccomp.Arg(1, seccomp.MASKED_EQ, 0xF, socket.SOCK_STREAM)
    add(seccomp.ALLOW, "socketpair", seccomp.Arg(0, seccomp.EQ, socket.AF_UNIX), stream)
    allow_if("sendto", 4, 0)
    add(seccomp.ALLOW, "clone", seccomp.Arg(0, seccomp.MASKED_EQ, _NEW_NAMESPACE_OR_PARENT, 0))
    return rules
