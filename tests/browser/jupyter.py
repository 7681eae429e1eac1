"""A Jupyter server on loopback that knows nothing of the user's own settings."""

import json
import os
import secrets
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import psutil

from tests.kernels import options_for_no_port

OPTIONS = [
    "--no-browser",
    "--allow-root",
    "--ip=127.0.0.1",
    "--port=0",
    "--LabApp.expose_app_in_browser=True",
    # JupyterLab would otherwise ask the internet for news, updates and extensions.
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]
FOLDERS = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")


@contextmanager
def serving(command, cwd, scratch):
    """Run a command that starts JupyterLab, and yield a function from a path to its URL."""
    token = secrets.token_hex(16)
    inherited = ("PYTHONPATH", "JUPYTER_PATH")
    environment = {name: value for name, value in os.environ.items() if name not in inherited}
    environment |= {name: str(scratch / name) for name in FOLDERS} | {"JUPYTER_TOKEN": token}
    for name in FOLDERS:
        (scratch / name).mkdir(parents=True, exist_ok=True)
    log = scratch / "server.log"
    with log.open("wb") as output:
        server = subprocess.Popen(
            [*map(str, command), *OPTIONS, *options_for_no_port()],
            cwd=cwd,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
    try:
        port = _port(server, scratch / "JUPYTER_RUNTIME_DIR", log)
        yield lambda path: f"http://127.0.0.1:{port}/{path}?token={token}"
    finally:
        _stop(server)


def _port(server, runtime, log):
    deadline = time.monotonic() + 120
    while server.poll() is None and time.monotonic() < deadline:
        for path in runtime.glob("jpserver-*.json"):
            # The file may be half written, and Jupyter writes it before it listens.
            with suppress(ValueError, ConnectionRefusedError):
                port = json.loads(path.read_bytes())["port"]
                socket.create_connection(("127.0.0.1", port)).close()
                return port
        time.sleep(0.1)
    raise AssertionError(f"Jupyter did not start:\n{log.read_text(errors='replace')}")


def _stop(server):
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(server.pid)
        for process in [*parent.children(recursive=True), parent]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
    server.wait()
