"""What can be found wrong with a lab by running it, through nbgrader's own executor."""

import copy
import tempfile
from collections.abc import Iterator
from pathlib import Path

from nbformat import NotebookNode
from nbgrader.preprocessors import Execute
from nbgrader.utils import determine_grade, is_solution

from autograder.checks.display import VERDICT_MIME
from autograder.environment import use_this_environment
from autograder.instructor.commands.release.draft import SILENT, Draft, Refusal
from autograder.instructor.store.course import Course
from autograder.notebook.outline import Outline, Role
from autograder.notebook.reading import cell_from
from autograder.notebook.statements import statements

_DRAWING = frozenset({"figures", "plots", "plt"})


def faults_on_running(course: Course, draft: Draft) -> Iterator[str]:
    """Each way in which the reference misses full marks, or the blank earns any or breaks."""
    outline = Outline("", [cell_from(cell) for cell in draft.master.cells])
    solved = _without_pure_illustrations(_solved(draft, draft.master))
    for name, cell in _code_cells(_execute(course, draft, solved)):
        if error := _error_in(cell):
            yield f"with the reference solutions, {name} fails: {error}"
        elif _is_test(cell) and (shortfall := _shortfall(cell)):
            yield f"the reference solution misses full marks in {name}: {shortfall}"

    if any(_has_hidden_part(draft, place) for place in outline.asserts.values()):
        visible = _without_pure_illustrations(_solved(draft, draft.student))
        for place in outline.tests.values():
            visible.cells[place].source = ""
        for name, cell in _code_cells(_execute(course, draft, visible)):
            if error := _error_in(cell):
                yield f"without the hidden tests, {name} fails for the reference solutions: {error}"

    # A blank ordinary answer raises an error, and so may whatever comes after it.
    ordinary = [place for name, place in outline.answers.items() if name not in outline.tests]
    blank = _execute(course, draft, draft.master)
    excused = blank.cells[min(ordinary, default=len(blank.cells)) :]
    for name, cell in _code_cells(blank):
        is_asserts = cell.metadata.get("nbgrader", {}).get("grade_id") in outline.asserts
        error = _error_in(cell)
        if error and not is_asserts and not any(cell is other for other in excused):
            yield f"in the blank copy, {name} shows a traceback: {error}"
        elif _is_test(cell) and _earns_marks(cell, is_asserts):
            yield f"the blank copy earns marks in {name}; check the answer's solution markers"


def _solved(draft: Draft, notebook: NotebookNode) -> NotebookNode:
    """With the reference answers. nbgrader may have added a header, or written out tests."""
    answers = {
        cell.metadata.nbgrader.grade_id: cell.source
        for cell in draft.lab.source.cells
        if is_solution(cell)
    }
    solved = copy.deepcopy(notebook)
    for cell in filter(is_solution, solved.cells):
        cell.source = answers.get(cell.metadata.nbgrader.grade_id, cell.source)
    return solved


def _has_hidden_part(draft: Draft, place: int) -> bool:
    return bool(draft.master.cells[place].source != draft.student.cells[place].source)


def _earns_marks(cell: NotebookNode, is_asserts: bool) -> bool:
    if not is_asserts:
        return any(verdict["score"] > 0 for verdict in _verdicts(cell))
    try:
        return bool(determine_grade(cell)[0])
    except ValueError:
        return True


def _without_pure_illustrations(notebook: NotebookNode) -> NotebookNode:
    """Leave out the pictures that neither use an answer nor bind a name: the blank draws them."""
    outline = Outline("", [cell_from(cell) for cell in notebook.cells])
    answers = (outline.cells[place].source for place in outline.places(Role.ANSWER))
    answered = {name for source in answers for s in statements(source) for name in s.binds}
    trimmed = copy.deepcopy(notebook)
    for place in outline.places(Role.ILLUSTRATION):
        parts = statements(outline.cells[place].source)
        if not any(
            s.binds or s.is_opaque or s.touches - _DRAWING or s.uses & answered for s in parts
        ):
            trimmed.cells[place].source = ""
    return trimmed


def _execute(course: Course, draft: Draft, notebook: NotebookNode) -> NotebookNode:
    use_this_environment()
    notebook = copy.deepcopy(notebook)
    for _, cell in _code_cells(notebook):
        cell.outputs = []
    # Inside the course, where the hidden check looks for it.
    with tempfile.TemporaryDirectory(dir=course.private, prefix="trial-") as scratch:
        folder = Path(scratch, draft.lab.name)
        for name, content in draft.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        executor = Execute(config=course.config, log=SILENT, kernel_name="python3")
        executor.extra_arguments = [
            "--HistoryManager.hist_file=:memory:",
            "--Application.log_level=ERROR",
        ]
        try:
            executor.preprocess(notebook, {"metadata": {"path": str(folder)}})
        except (RuntimeError, TimeoutError) as error:
            raise Refusal(f"the kernel did not survive running it: {error}") from None
    return notebook


def _code_cells(notebook: NotebookNode) -> Iterator[tuple[str, NotebookNode]]:
    for number, cell in enumerate(notebook.cells, 1):
        if cell.cell_type == "code":
            yield f"cell {cell.metadata.get('nbgrader', {}).get('grade_id', number)}", cell


def _is_test(cell: NotebookNode) -> bool:
    marks = cell.metadata.get("nbgrader", {})
    return bool(marks.get("grade") and not marks.get("solution"))


def _error_in(cell: NotebookNode) -> str:
    if "raises-exception" in cell.metadata.get("tags", ()) and not _is_test(cell):
        return ""
    errors = [f"{out.ename}: {out.evalue}" for out in cell.outputs if out.output_type == "error"]
    return _one_line(errors[0]) if errors else ""


def _verdicts(cell: NotebookNode) -> list[NotebookNode]:
    return [out.data[VERDICT_MIME] for out in cell.outputs if VERDICT_MIME in out.get("data", {})]


def _shortfall(cell: NotebookNode) -> str:
    """Why the visible or the hidden check, or nbgrader's reading of them, is short of full."""
    printed = " ".join(out.text for out in cell.outputs if out.output_type == "stream")
    for verdict in _verdicts(cell):
        if verdict["status"] != "passed":
            findings = [finding["text"] for finding in verdict["findings"]]
            return _one_line(findings[0] if findings else verdict["status"])
    try:
        score, worth = determine_grade(cell)
    except ValueError:  # This is also the hidden check's way of reporting a fault of its own.
        return _one_line(f"its last value is above its points, which nbgrader refuses. {printed}")
    if any(output.get("name") == "stderr" for output in cell.outputs):
        printed = f"nbgrader gives 0 for anything on stderr: {printed}"
    return "" if score == worth else _one_line(f"{score:g} of {worth:g}. {printed}")


def _one_line(text: str) -> str:
    return " ".join(text.split())[:300].rstrip(".")
