"""What can be found wrong with a lab by reading it."""

import ast
import re
from collections.abc import Iterator

import nbformat

from autograder.checks import catalogue
from autograder.instructor.commands.release.draft import Draft
from autograder.instructor.store import rubric
from autograder.notebook.outline import Outline, Role, squeezed
from autograder.notebook.reading import Cell, cell_from
from rslab.errors import UserError

_REGION = re.compile(r"^.*BEGIN SOLUTION.*\n((?s:.*?))^.*END SOLUTION", re.M)
# Markers that nbgrader passes over because they are mistyped, and the hidden check itself.
_LEFTOVER = re.compile(
    r"\b(?:begin|end)[ _]*(?:solution|hidden|mark[ _]*scheme)|\bhidden_check\b", re.I
)
_MODEL_ANSWER = re.compile(r"\b(?:rubric|model answer)\b", re.I)
# A shorter solution, such as `return 1 / rate`, may well appear by chance.
_TELLING_LENGTH = 25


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
