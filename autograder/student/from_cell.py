"""``rslab check`` from a cell of the notebook itself, for students who have no terminal."""

import json
import os
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path
from typing import Any

from autograder.student import check
from autograder.student.terminal import run_command
from rslab.errors import UserError

_STATEMENT_SECONDS = 30
_COLAB_SECONDS = 60


def check_notebook(path: str | os.PathLike[str] | None = None) -> None:
    """Run this notebook afresh, in a new process, and print each exercise's result.

    On Colab that is the notebook as it stands, and elsewhere as it was last saved. Give `path`
    to check some other file. The call may stay in the notebook: in grading it does nothing.
    """
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    # The check and the grader both run the notebook's cells, this one among them.
    if getattr(shell, "kernel", None) is None or os.environ.get("NBGRADER_EXECUTION"):
        print("check_notebook() works in an open notebook. In a terminal, use `rslab check`.")
    elif path is None and "google.colab" in sys.modules:
        run_command("check_notebook", _check_on_colab)
    else:
        run_command("check_notebook", lambda: _check_saved(Path(path or _open_file(shell))))


def _check_saved(path: Path) -> int:
    if path.is_file():
        age = max(0, time.time() - path.stat().st_mtime)
        ago = f"{age:.0f} seconds" if age < 120 else f"{age / 60:.0f} minutes"
        print(f"Reading {path.name} as it was saved {ago} ago. Later changes are not checked.")
    return check.run(path, _STATEMENT_SECONDS)


def _open_file(shell: Any) -> Path:
    """The file that VS Code or Jupyter names, or else the only notebook in the working folder."""
    named = shell.user_ns.get("__vsc_ipynb_file__") or os.environ.get("JPY_SESSION_NAME", "")
    # Some servers give the name from their own folder, and a kernel starts in the notebook's.
    for path in (Path(named), Path(Path(named).name)):
        if path.suffix == ".ipynb" and path.is_file():
            return path
    nearby = list(Path().glob("*.ipynb"))
    if len(nearby) != 1:
        raise UserError('Say which file this notebook is, as in check_notebook("NAME.ipynb").')
    return nearby[0]


def _check_on_colab() -> int:
    """Colab keeps the notebook in the browser, and gives it up only through a private call."""
    try:
        messages = import_module("google.colab._message")
        notebook = messages.blocking_request("get_ipynb", timeout_sec=_COLAB_SECONDS)["ipynb"]
    except Exception:
        raise UserError(
            "Colab did not hand over the notebook. Download it as .ipynb from the File menu, "
            'upload that file in the Files pane, and run check_notebook("NAME.ipynb").'
        ) from None
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "notebook.ipynb")
        copy.write_text(json.dumps(notebook), encoding="utf-8")
        return check.run(copy, _STATEMENT_SECONDS, folder=Path.cwd())
