"""Where this installation keeps its programs, its kernel and its labs."""

import json
import os
import pkgutil
import sys
import sysconfig
from importlib import import_module
from pathlib import Path
from types import ModuleType

from autograder.layout import AUTOGRADER

EDITIONS = AUTOGRADER / "notebook" / "_editions"
INSTALLED_LABS = AUTOGRADER / "notebook" / "_labs"

# Workers fill the cores already, so threads would only compete. No plot may open a window.
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
WORKER_ENVIRONMENT = dict.fromkeys(_THREADS, "1") | {"MPLBACKEND": "agg"}


def use_this_environment() -> None:
    """Put this Python's programs and kernel first, for this process and those it starts.

    A course's ``nbgrader_config.py`` calls it. Without activation a virtual environment's scripts
    are not on the PATH, and a ``python3`` kernel in the user's home folder may have no rslab.

    Example:
        >>> import os, sysconfig
        >>> from autograder import use_this_environment
        >>> use_this_environment()
        >>> os.environ["PATH"].startswith(sysconfig.get_path("scripts"))
        True
    """
    _put_first("PATH", sysconfig.get_path("scripts"))
    _put_first("JUPYTER_PATH", os.path.join(sys.prefix, "share", "jupyter"))


def _put_first(variable: str, folder: str) -> None:
    others = [entry for entry in os.environ.get(variable, "").split(os.pathsep) if entry]
    os.environ[variable] = os.pathsep.join([folder, *(e for e in others if e != folder)])


def packaged_labs() -> dict[str, Path]:
    """The folder of each student notebook that came with this installation, by lab."""
    return labs_in(INSTALLED_LABS if INSTALLED_LABS.is_dir() else AUTOGRADER.parent / "notebooks")


def lab_modules(package: str) -> list[ModuleType]:
    """A package's modules that are named as labs, in the order of the course."""
    names = sorted(found.name for found in pkgutil.iter_modules(import_module(package).__path__))
    return [import_module(f"{package}.{name}") for name in names if name.startswith("lab")]


def labs_in(folder: Path) -> dict[str, Path]:
    """The sub-folders that hold a notebook of their own name, in order."""
    found = sorted(folder.iterdir()) if folder.is_dir() else []
    return {lab.name: lab for lab in found if (lab / f"{lab.name}.ipynb").is_file()}


def files_in(folder: Path) -> list[Path]:
    """The files under a folder, without hidden ones and what Python leaves behind."""
    return [
        path
        for path in sorted(folder.rglob("*"))
        if path.is_file()
        and not any(p.startswith(".") or p == "__pycache__" for p in path.relative_to(folder).parts)
    ]


def requirement(extra: str) -> str:
    """What to give pip to add an extra, from wherever this copy was installed."""
    from importlib import metadata

    try:
        origin = json.loads(
            metadata.distribution("rslab-course").read_text("direct_url.json") or ""
        )
    except (metadata.PackageNotFoundError, ValueError):
        return f"PATH/TO/THE/CHECKOUT[{extra}]"
    vcs = origin.get("vcs_info", {}).get("vcs")
    # Older pip refuses a repository's URL that names no host.
    url = origin["url"]
    if vcs:
        url = f"{vcs}+{url.replace('file:///', 'file://localhost/')}"
    return f"rslab-course[{extra}] @ {url}"
