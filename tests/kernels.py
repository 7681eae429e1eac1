"""Kernels that listen on socket files, so that no test can lose a race for a port.

Jupyter picks free ports and lets go of them a second before the kernel binds them. In that time
any connection on the machine may be given one.
"""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path


@cache
def _folder():
    """Not pytest's own temporary folder: a socket's path must be short."""
    folder = tempfile.mkdtemp(prefix="rslab-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _settings():
    if os.name != "posix":
        return {}
    return {"transport": "ipc", "ip": str(Path(tempfile.mkdtemp(dir=_folder()), "kernel"))}


def options_for_no_port():
    """For the command line of nbgrader or JupyterLab."""
    return [f"--KernelManager.{name}={value}" for name, value in _settings().items()]


def use_no_ports():
    """For every kernel that this process starts from now on."""
    from jupyter_client import KernelManager

    original = KernelManager.__init__
    KernelManager.__init__ = lambda self, **options: original(self, **_settings() | options)
