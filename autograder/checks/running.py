"""Both halves of a check, run in one process."""

from collections.abc import Callable
from typing import Any

from autograder.checks.catalogue import find
from autograder.checks.display import show, with_offer_of_hint
from autograder.checks.judge import judge
from autograder.checks.probe import probe
from autograder.checks.probing.guard import quiet
from autograder.checks.verdict import Verdict


def assess(exercise_id: str, function: Callable[..., Any], *, seed: int = 0) -> Verdict:
    """Check an answer on the visible cases, and return the verdict without showing it.

    Args:
        exercise_id: A built-in exercise, or one declared in the current folder's exercises.py.
        function: The answer.
        seed: Decides the random numbers that the answer is given.

    Returns:
        The `Verdict`. A bad answer gives a verdict too, never an exception.

    Raises:
        UserError: There is no such exercise.

    Example:
        >>> from autograder.checks import assess
        >>> verdict = assess("sample_exponential", lambda rate, n, rng: rng.exponential(1, n))
        >>> verdict.passed, verdict.score, verdict.mistake
        (False, 0.0, 'ready_made')
    """
    exercise = find(exercise_id)
    return judge(exercise, probe(exercise, function, seed=seed), seed=seed)


def check(exercise_id: str, function: Callable[..., Any], *, points: float | None = None) -> float:
    """Check an answer on the visible cases, show the result, and return its points.

    Args:
        exercise_id: A built-in exercise, or one declared in the current folder's exercises.py.
        function: The answer.
        points: What the test cell is worth, if that differs from the exercise's own.

    Returns:
        The points earned, as the plain number that nbgrader reads from a test cell.

    Raises:
        UserError: There is no such exercise.

    Example:
        >>> from autograder import check
        >>> def sample_exponential(rate, n, rng):
        ...     raise NotImplementedError
        >>> check("sample_exponential", sample_exponential)
        sample_exponential: not answered yet (0 of 2 points)
        0.0
    """
    out_of = find(exercise_id).points if points is None else points
    verdict = assess(exercise_id, function)
    if verdict.picture:
        with quiet():  # Matplotlib's first import reports on stderr that it is finding fonts
            import matplotlib.figure  # noqa: F401
    show(with_offer_of_hint(verdict), out_of)
    return verdict.points(out_of)
