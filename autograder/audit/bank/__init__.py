"""Synthetic answers to every built-in exercise, one module per lab, and model-labelled.

The answers follow the exercises' statements, not the checks' code, so that they try the checks
fairly. Never relabel or drop one to improve a figure.
"""

import pkgutil
from functools import cache
from importlib import import_module

from autograder.audit.bank.sheet import Answer, Sheet

__all__ = ["Answer", "Sheet", "answers", "exercises"]


@cache
def _sheets() -> dict[str, Sheet]:
    labs = [found.name for found in pkgutil.iter_modules(__path__) if found.name.startswith("lab")]
    return {
        sheet.exercise: sheet
        for lab in sorted(labs)
        for sheet in vars(import_module(f"{__name__}.{lab}")).values()
        if isinstance(sheet, Sheet)
    }


def exercises() -> list[str]:
    """The exercises that have answers here, in the order of the course."""
    return list(_sheets())


def answers(exercise_id: str) -> list[Answer]:
    """Every answer to an exercise; none if the bank does not know it."""
    sheet = _sheets().get(exercise_id)
    return list(sheet.answers.values()) if sheet else []
