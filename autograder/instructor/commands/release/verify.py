"""Find what is wrong with a lab: by reading it, and by running it in nbgrader's executor."""

import ast
import copy
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbgrader.preprocessors import Execute
from nbgrader.utils import determine_grade, is_solution

from autograder.checks import catalogue
from autograder.checks.display import VERDICT_MIME
from autograder.environment import use_this_environment
from autograder.instructor.commands.release.draft import SILENT, Draft, Refusal
from autograder.instructor.store import rubric
from autograder.instructor.store.course import Course
from autograder.notebook.outline import Outline, Role, squeezed
from autograder.notebook.reading import Cell, cell_from, grade_id, nbgrader_of
from autograder.notebook.statements import statements
from rslab.errors import UserError

_REGION = re.compile(r"^.*BEGIN SOLUTION.*\n((?s:.*?))^.*END SOLUTION", re.M)
# Markers that nbgrader passes over because they are mistyped, and the hidden check itself.
_LEFTOVER = re.compile(
    r"\b(?:begin|end)[ _]*(?:solution|hidden|mark[ _]*scheme)|\bhidden_check\b", re.I
)
_MODEL_ANSWER = re.compile(r"\b(?:rubric|model answer)\b", re.I)
# A shorter solution, such as `return 1 / rate`, may well appear by chance.
_TELLING_LENGTH = 25
_DRAWING = frozenset({"figures", "plots", "plt"})


def faults_on_reading(draft: Draft) -> Iterator[str]:
    """Each reason why the student copy, or its points, cannot be trusted."""
    try:
        nbformat.validate(draft.student)
    except nbformat.ValidationError as error:
        yield f"it is not a valid notebook: {' '.join(error.message.split())[:200]}"
    source = Outline(draft.lab.name, [cell_from(cell) for cell in draft.lab.source.cells])
    if not (source.tests or source.asserts or source.by_hand):
        yield "it has no cell that carries marks"
    for name, place in source.asserts.items():
        if name in source.tests:
            yield f"the test cell {name} has the name of an exercise: give it another"
        if "hidden_check" in source.cells[place].source:
            yield f'the test cell {name} must be named <id>_test, and call check("<id>", <id>)'
    for exercise, place in source.tests.items():
        yield from _test_faults(exercise, source.cells[place], source, draft)
    yield from rubric.faults(draft.lab)
    yield from _leaks(source, draft)


def _test_faults(exercise: str, cell: Cell, source: Outline, draft: Draft) -> Iterator[str]:
    if cell.grade_id != f"{exercise}_test" or exercise not in source.answers:
        yield f"the test cell {cell.grade_id} must be named <id>_test, after an answer cell <id>"
        return
    try:
        default = catalogue.find(exercise, draft.lab.folder).points
    except UserError as error:
        yield str(error).rstrip(".")
        return
    # `grade` runs the check itself, not the cell, so anything more would be silently ignored.
    calls = _checks_in(cell.source, exercise)
    if calls is None or [name for name, _ in calls] != ["check", "hidden_check"]:
        yield (
            f'{cell.grade_id} must hold only check("{exercise}", {exercise}) and then, as its '
            "hidden test, the same call of hidden_check; put asserts in a test cell of their own"
        )
        return
    worth = cell.nbgrader["points"]
    for name, points in calls:
        if (given := default if points is None else points) != worth:
            yield (
                f"{cell.grade_id} is worth {worth:g} points but its {name} gives {given:g}; "
                f"pass points={worth:g} to it"
            )


def _checks_in(source: str, exercise: str) -> list[tuple[str, float | None]] | None:
    """The name and ``points`` of each check in a test cell, or None if it does anything else."""
    try:
        body = ast.parse(source).body
    except SyntaxError:
        return None
    calls: list[tuple[str, float | None]] = []
    for node in body:
        match node:
            case ast.ImportFrom(module="autograder" | "rslab"):
                continue
            case ast.Expr(
                ast.Call(ast.Name(name), [ast.Constant(checked), ast.Name(function)], keywords)
            ) if checked == function == exercise:
                match keywords:
                    case []:
                        calls.append((name, None))
                    case [ast.keyword("points", ast.Constant(int(points) | float(points)))]:
                        calls.append((name, points))
                    case _:
                        return None
            case _:
                return None
    return calls


def _leaks(source: Outline, draft: Draft) -> Iterator[str]:
    student = Outline(draft.lab.name, [cell_from(cell) for cell in draft.student.cells])
    texts = {
        f"cell {cell.grade_id or place + 1}": cell.source
        for place, cell in enumerate(student.cells)
    }
    for file, content in draft.files.items():
        if file.suffix != ".ipynb":
            texts[file.as_posix()] = content.decode("utf-8", "replace")

    for where, text in texts.items():
        if leftover := _LEFTOVER.search(text):
            yield f'the student copy would hold "{leftover[0]}" in {where}; check the markers'
    for place in student.places(Role.WRITTEN):
        if _MODEL_ANSWER.search(student.cells[place].source):
            name = student.cells[place].grade_id
            yield f"the rubric or model answer of {name} lies outside its solution markers"
    bare = {where: _bare(text) for where, text in texts.items()}
    for cell in source.cells:
        # An ordinary exercise may well ask for a line that the lesson or a visible test shows.
        is_ordinary = cell.kind == "code" and cell.grade_id not in source.tests
        if not cell.nbgrader.get("solution") or is_ordinary:
            continue
        for solution in map(_bare, _REGION.findall(cell.source) or [cell.source]):
            for where, text in bare.items():
                if len(solution) >= _TELLING_LENGTH and solution in text:
                    yield f"the student copy would hold the solution of {cell.grade_id} in {where}"


def _bare(text: str) -> str:
    """Without comments or spacing, which a pasted copy need not share."""
    return squeezed(re.sub(r"(?m)(?:^|\s)# .*", "", text))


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
        is_asserts = grade_id(cell) in outline.asserts
        error = _error_in(cell)
        if error and not is_asserts and not any(cell is other for other in excused):
            yield f"in the blank copy, {name} shows a traceback: {error}"
        elif _is_test(cell) and _earns_marks(cell, is_asserts):
            yield f"the blank copy earns marks in {name}; check the answer's solution markers"


def _solved(draft: Draft, notebook: NotebookNode) -> NotebookNode:
    """With the reference answers. nbgrader may have added a header, or written out tests."""
    answers = {grade_id(cell): cell.source for cell in draft.lab.source.cells if is_solution(cell)}
    solved = copy.deepcopy(notebook)
    for cell in filter(is_solution, solved.cells):
        cell.source = answers.get(grade_id(cell), cell.source)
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
            yield f"cell {grade_id(cell) or number}", cell


def _is_test(cell: NotebookNode) -> bool:
    marks = nbgrader_of(cell)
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
