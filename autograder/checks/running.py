"""Both halves of a check, run in one process."""

from collections.abc import Callable
from typing import Any

from autograder.checks.catalogue import find
from autograder.checks.display import ipython_shell, show, with_offer_of_hint
from autograder.checks.judge import judge
from autograder.checks.probe import probe
from autograder.checks.verdict import Verdict

# A page prefers HTML to plain text, and nbgrader reads only the text. The style hides the prompt.
UNSEEN_HTML = (
    '<span class="rslab-points"></span>'
    "<style>.jp-OutputArea-child:has(.rslab-points) { display: none; }</style>"
)


class _Points(float):
    """Points that the cell which earned them does not show, since its verdict has said them."""

    cell: int
    __repr__ = float.__repr__  # or `%precision` would round the mark that nbgrader reads

    def _repr_html_(self) -> str | None:
        return UNSEEN_HTML if self.cell == ipython_shell().execution_count else None


def as_cell_result(points: float) -> float:
    """Return points as a test cell's last value, which nbgrader reads and a page does not show."""
    if not (shell := ipython_shell()):
        return float(points)
    result = _Points(points)
    result.cell = shell.execution_count
    return result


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
        The points earned, as the number that nbgrader reads from a test cell.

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
    show(with_offer_of_hint(verdict), out_of)
    return as_cell_result(verdict.points(out_of))
