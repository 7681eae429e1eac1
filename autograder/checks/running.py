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
    """Check an answer on the visible cases. A bad answer gives a verdict, never an exception.

    >>> from autograder.checks import assess
    >>> verdict = assess("sample_exponential", lambda rate, n, rng: rng.exponential(1 / rate, n))
    >>> verdict.passed, verdict.score, verdict.mistake
    (False, 0.0, 'ready_made')
    """
    exercise = find(exercise_id)
    return judge(exercise, probe(exercise, function, seed=seed), seed=seed)


def check(exercise_id: str, function: Callable[..., Any], *, points: float | None = None) -> float:
    """Show how an answer does, and return its points as the plain number that nbgrader reads.

    `points` is what the test cell is worth, if that differs from the exercise's own.
    """
    out_of = find(exercise_id).points if points is None else points
    verdict = assess(exercise_id, function)
    if verdict.picture:
        with quiet():  # Matplotlib's first import reports on stderr that it is finding fonts
            import matplotlib.figure  # noqa: F401
    show(with_offer_of_hint(verdict), out_of)
    return verdict.points(out_of)
