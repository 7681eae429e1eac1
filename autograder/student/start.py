"""`rslab start`: copy the labs to a student's folder, and open JupyterLab."""

import hashlib
import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from autograder.environment import files_in, packaged_labs, use_this_environment
from rslab.errors import UserError
from rslab.files import write_atomically

DEFAULT_FOLDER = "my-labs"
# What each file held when it was handed out, which tells an untouched copy from a student's work.
_COPIED_FILE = ".rslab-start.json"
_FORMAT = 1


def run(folder: Path | None, *, launch: bool, jupyter: Sequence[str]) -> int:
    labs = packaged_labs()
    if not labs:
        raise UserError("This installation has no labs: install the .whl file from your handout.")
    if folder is None:
        folder = Path() if Path(_COPIED_FILE).is_file() else Path(DEFAULT_FOLDER)
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder} is a file: name a folder to work in.")
    for line in copy_labs(labs, folder):
        print(line)
    print(f"Your labs are in {folder.resolve()}.", flush=True)
    return _open_jupyterlab(folder, jupyter) if launch else 0


def copy_labs(labs: dict[str, Path], folder: Path) -> list[str]:
    """Add what is missing and refresh what is untouched. Says what was done."""
    folder.mkdir(parents=True, exist_ok=True)
    handed_out = _read_copied(folder / _COPIED_FILE)
    report: list[str] = []
    for lab, home in labs.items():
        for file in files_in(home):
            name = f"{lab}/{file.relative_to(home).as_posix()}"
            content = file.read_bytes()
            report += _deliver(content, folder, name, handed_out.get(name))
            handed_out[name] = _digest(content)
    copied = json.dumps({"format": _FORMAT, "files": handed_out}, indent=1)
    write_atomically(folder / _COPIED_FILE, copied.encode())
    return report


def _deliver(content: bytes, folder: Path, name: str, earlier: str | None) -> Iterator[str]:
    path = folder / name
    if not os.path.lexists(path):
        write_atomically(path, content)
        yield f"Added {name}."
    elif earlier in (None, _digest(content)) or not path.is_file():
        return
    elif _digest(path.read_bytes()) == earlier:
        write_atomically(path, content)
        yield f"Updated {name}, which you had not changed."
    else:
        beside = path.with_stem(f"{path.stem}-updated")
        while os.path.lexists(beside):
            beside = beside.with_stem(f"{beside.stem}-again")
        write_atomically(beside, content)
        yield f"Kept your {name}. The lab has changed: its new version is {beside.name}."


def _read_copied(path: Path) -> dict[str, str]:
    """Read the digests of the files that we copied. Without them, every file is the student's."""
    try:
        copied = json.loads(path.read_bytes())
        return dict(copied["files"]) if copied["format"] == _FORMAT else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _open_jupyterlab(folder: Path, arguments: Sequence[str]) -> int:
    use_this_environment()
    # -P keeps a student's own random.py or numpy.py from shadowing the real one in the server.
    command = [sys.executable, "-P", "-m", "jupyterlab", *arguments]
    if os.name == "posix":
        os.chdir(folder)
        os.execv(sys.executable, command)  # So Ctrl-C and any other signal go to JupyterLab alone.
    with subprocess.Popen(command, cwd=folder) as server:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        return server.wait()
