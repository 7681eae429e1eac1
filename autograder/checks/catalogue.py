"""Finds an exercise by its id: the course's own, then an instructor's."""

import difflib
import runpy
from functools import cache, lru_cache
from pathlib import Path

from autograder.checks.exercise import Exercise
from autograder.environment import lab_modules
from autograder.layout import EXERCISES_PACKAGE
from rslab.errors import UserError

DECLARATIONS = "exercises.py"


@cache
def built_in() -> dict[str, Exercise]:
    """Return the course's own exercises, by id."""
    labs = lab_modules(EXERCISES_PACKAGE)
    return {exercise.id: exercise for lab in labs for exercise in lab.EXERCISES}


def declared_in(folder: Path) -> dict[str, Exercise]:
    """Return the exercises that `folder`'s exercises.py binds to a name, if it has such a file."""
    path = folder.resolve() / DECLARATIONS
    return _load(path, path.read_bytes()) if path.is_file() else {}


@lru_cache(maxsize=32)
def _load(path: Path, content: bytes) -> dict[str, Exercise]:
    """Run a file of declarations, and return its exercises by id.

    `content` is part of the cache's key, so that an edit is seen without a restart.
    """
    try:
        names = runpy.run_path(str(path))
    except Exception as error:
        raise UserError(f"{path} does not load ({type(error).__name__}: {error}).") from error
    found = {value.id: value for value in names.values() if isinstance(value, Exercise)}
    if taken := sorted(found.keys() & built_in().keys()):
        raise UserError(f"{path} declares {taken[0]}, a built-in exercise: give it another id.")
    return found


def find(exercise_id: str, folder: Path | None = None) -> Exercise:
    """Return the exercise with this id, built in or declared in `folder`, or raise `UserError`."""
    if exercise_id in built_in():
        return built_in()[exercise_id]
    declared = declared_in(folder or Path.cwd())
    if exercise_id in declared:
        return declared[exercise_id]
    close = difflib.get_close_matches(str(exercise_id), [*built_in(), *declared], 1, 0.8)
    advice = (
        f"Did you mean {close[0]!r}?"
        if close
        else f"An instructor's own exercise needs its {DECLARATIONS} beside the notebook."
    )
    raise UserError(f"There is no exercise {exercise_id!r}. {advice}")
