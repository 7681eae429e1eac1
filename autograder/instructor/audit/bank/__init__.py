"""Synthetic answers to every built-in exercise, one module per lab, and model-labelled.

The answers follow the exercises' statements, not the checks' code, so that they try the checks
fairly. Never relabel or drop one to improve a figure.
"""

from functools import cache

from autograder.environment import lab_modules
from autograder.instructor.audit.bank.sheet import Answer, Sheet

__all__ = ["Answer", "Sheet", "answers", "exercises"]


@cache
def _sheets() -> dict[str, Sheet]:
    return {
        sheet.exercise: sheet
        for lab in lab_modules(__name__)
        for sheet in vars(lab).values()
        if isinstance(sheet, Sheet)
    }


def exercises() -> list[str]:
    """The exercises that have answers here, in the order of the course."""
    return list(_sheets())


def answers(exercise_id: str) -> list[Answer]:
    """Every answer to an exercise; none if the bank does not know it."""
    sheet = _sheets().get(exercise_id)
    return list(sheet.answers.values()) if sheet else []
