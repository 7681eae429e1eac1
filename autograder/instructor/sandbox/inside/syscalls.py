"""A seccomp filter for what Landlock leaves open: sockets, file modes, escaping the process group.

It lists what is allowed, so that system calls added to later kernels are closed from the start.
"""

import errno
import fcntl
import socket
import termios
from typing import Any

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


def build(*, signals: bool) -> Any:
    """Return a filter to `load()`. Pass `signals` if Landlock keeps them inside the sandbox."""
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
