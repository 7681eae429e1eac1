"""The hidden check as nbgrader's own executor runs it, and the reference solutions."""

import math
import shutil
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from autograder.checks import catalogue, display
from autograder.checks.judge import judge
from autograder.checks.probe import probe, probe_reference
from autograder.checks.probing.guard import quiet, replaced
from autograder.checks.running import as_cell_result
from autograder.instructor.store.course import Course, Lab
from autograder.notebook.outline import Outline, Role
from autograder.notebook.reading import read_cells
from autograder.notebook.statements import statements
from rslab.errors import UserError


def reference_functions(lab: Lab) -> dict[str, Callable[..., Any]]:
    """Each exercise's reference solution, from the notebook in ``solutions/``."""
    outline = Outline(lab.name, read_cells(lab.source_file)[0])
    namespace: dict[str, Any] = {"__name__": "reference"}
    functions: dict[str, Callable[..., Any]] = {}
    with _in_a_copy_of(lab.folder):
        for cell, role in zip(outline.cells, outline.roles, strict=True):
            if len(functions) == len(outline.tests):
                break
            if role is Role.ANSWER and cell.grade_id in outline.tests:
                # A copy, so that one answer's helpers do not rebind those of the answer before.
                namespace = dict(namespace)
                _run(cell.source, namespace, lab)
                if not callable(namespace.get(cell.grade_id)):
                    raise UserError(
                        f"The answer cell {cell.grade_id} in {lab.source_file} defines no "
                        "function of that name: mend it."
                    )
                functions[cell.grade_id] = namespace[cell.grade_id]
                namespace = dict(namespace)
            elif role in (Role.GIVEN, Role.ANSWER):
                # Other cells may need a kernel. If an answer needed them, it fails in its turn.
                with nullcontext() if cell.grade_id == "setup" else suppress(UserError):
                    _run(cell.source, namespace, lab)
    return functions


@contextmanager
def _in_a_copy_of(folder: Path) -> Iterator[None]:
    """Work in a copy of a lab's folder: cells may read its files, and must not write there."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, chdir(scratch):
        shutil.copytree(folder, scratch, dirs_exist_ok=True, copy_function=shutil.copyfile)
        with replaced(sys, "path", [*sys.path, scratch]):
            yield


def _run(source: str, namespace: dict[str, Any], lab: Lab) -> None:
    try:
        for statement in statements(source):
            if not statement.skipped:
                with nullcontext() if statement.is_import else quiet():
                    exec(compile(statement.code, f"<{lab.name}>", "exec"), namespace)
    except Exception as error:
        raise UserError(f"A cell of {lab.source_file} fails ({error!r}): mend it.") from error


def hidden_check(
    exercise_id: str, function: Callable[..., Any], *, points: float | None = None
) -> float:
    """Check an answer on the course's secret cases, show the result, and return the points.

    Args:
        exercise_id: The exercise's name.
        function: The student's answer.
        points: What the test cell is worth, if not what the exercise declares.

    Returns:
        The points earned, or infinity after a fault of the grader's own. nbgrader would turn an
        exception into a zero, but on infinity it abandons the submission with an error. The cause
        is printed, and kept in ``.rslab/faults.log``.

    Example:
        It belongs among a test cell's hidden tests. Outside a course there is no secret:

        >>> from autograder import hidden_check
        >>> hidden_check("sample_gamma", lambda *arguments: None)
        The hidden check of sample_gamma could not run, so there is no mark: ...
        inf
    """
    course = folder = None
    try:
        folder = _kernel_folder()
        course = Course.find(folder)
        lab, reference = _reference(course, folder, exercise_id)
        exercise = catalogue.find(exercise_id, lab.folder)
        seed = course.seed(exercise_id)
        expected = probe_reference(exercise, reference, seed=seed)
        record = probe(exercise, function, seed=seed, hidden=True)
        verdict = judge(exercise, record, seed=seed, hidden=True, reference=expected)
        out_of = exercise.points if points is None else points
        display.show(verdict, out_of)
        return as_cell_result(verdict.points(out_of))
    except Exception as error:
        print(f"The hidden check of {exercise_id} could not run, so there is no mark: {error}")
        if course is not None:
            with (
                suppress(OSError),
                open(course.private / "faults.log", "a", encoding="utf-8") as log,
            ):
                log.write(f"{exercise_id} in {folder}\n{traceback.format_exc()}\n")
        return math.inf


def _reference(course: Course, folder: Path, exercise_id: str) -> tuple[Lab, Callable[..., Any]]:
    # nbgrader starts the kernel in a folder named after the lab, so that lab is tried first.
    for lab in sorted(course.labs(), key=lambda lab: lab.name != folder.name):
        if exercise_id in Outline(lab.name, read_cells(lab.source_file)[0]).tests:
            return lab, reference_functions(lab)[exercise_id]
    raise UserError(f"No lab in {course.root} has an exercise called {exercise_id!r}.")


def _kernel_folder() -> Path:
    """Where the kernel started, even if the student's code has since changed folder."""
    from IPython import get_ipython

    return Path(getattr(get_ipython(), "starting_dir", None) or Path.cwd())
