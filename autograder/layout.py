"""Where the project's code lies, for whatever must know it by name or by path.

The probe, the sandbox, the handout and the version digest all read this, so a move is made here.
"""

from pathlib import Path

import rslab

LIBRARY = Path(rslab.__file__).resolve().parent
AUTOGRADER = Path(__file__).resolve().parent
INSTRUCTOR = AUTOGRADER / "instructor"

CHECKS_PACKAGE = f"{AUTOGRADER.name}.checks"
EXERCISES_PACKAGE = f"{AUTOGRADER.name}.exercises"
SAMPLING_PACKAGE = f"{LIBRARY.name}.sampling"
TESTING_PACKAGE = f"{LIBRARY.name}.testing"
OLD_CHECKS_PACKAGE = f"{LIBRARY.name}.checks"
CATALOGUE_MODULE = f"{CHECKS_PACKAGE}.catalogue"
PROBE_MODULE = f"{CHECKS_PACKAGE}.probe"
COMMAND_MODULE = f"{AUTOGRADER.name}.student.cli"

# Listed, so that anything else is private: an older version may have left compiled answers here.
_FOR_STUDENTS = ("checks", "exercises", "hints", "notebook", "student")
_OLD_COMMAND = "cli.py"


def is_ours(module: str) -> bool:
    """Return whether a module's name lies in either of the project's packages."""
    return module.partition(".")[0] in (LIBRARY.name, AUTOGRADER.name)


def private_paths() -> list[Path]:
    """List what lies in `autograder/` that students neither receive nor read in the sandbox."""
    public = (*_FOR_STUDENTS, "__pycache__")
    folders = [path for path in AUTOGRADER.iterdir() if path.is_dir() and path.name not in public]
    return [*folders, AUTOGRADER / _OLD_COMMAND]


def source_files() -> list[Path]:
    """List every Python file of both packages, in an order that is the same on every system."""
    files = [*AUTOGRADER.rglob("*.py"), *LIBRARY.rglob("*.py")]
    return sorted(files, key=Path.as_posix)
