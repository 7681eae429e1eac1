"""What there is to audit: each exercise, with its reference solution and its answers."""

import difflib
import runpy
import tomllib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TypeVar

import msgspec

from autograder.checks import catalogue
from autograder.checks.exercise import Exercise, Plan, Random
from autograder.checks.mistakes import MISTAKES
from autograder.environment import labs_in
from autograder.instructor.audit import bank
from autograder.instructor.audit.bank import Answer, Sheet
from autograder.instructor.audit.distortions import Function, spoilers
from autograder.instructor.hidden import reference_functions
from autograder.instructor.store.course import NOTEBOOKS, SOLUTIONS, Course, Lab, template_dir
from autograder.notebook.outline import Outline, Role
from autograder.notebook.reading import read_cells
from autograder.notebook.statements import statements
from rslab.errors import UserError

ANSWERS = "answers"
REFERENCE = "reference"

T = TypeVar("T")

_references = cache(reference_functions)


@dataclass(frozen=True)
class Subject:
    """An exercise to audit. An answer with no source stands for the reference, whole or spoilt."""

    exercise: Exercise
    lab: Lab
    answers: dict[str, Answer]

    @property
    def reference(self) -> Function:
        return _references(self.lab)[self.exercise.id]

    @property
    def reference_source(self) -> list[str]:
        """The statements of the lab's answer cells."""
        outline = Outline(self.lab.name, read_cells(self.lab.source_file)[0])
        cells = (outline.cells[place] for place in outline.places(Role.ANSWER))
        return [statement.code for cell in cells for statement in statements(cell.source)]

    def function(self, name: str, plan: Plan) -> Function:
        """An answer's function, fresh for one check."""
        if self.answers[name].source:
            return self.answers[name].function()
        if name == REFERENCE:
            return self.reference
        return spoilers(self.exercise)[name].spoil(self.reference, plan)


@cache
def subjects(root: Path | None) -> dict[str, Subject]:
    """The built-in exercises, then those that the course at `root` declares."""
    own_labs = Course(root).labs() if root else []
    packaged = [
        Lab(name, folder, template_dir() / NOTEBOOKS / name)
        for name, folder in labs_in(template_dir() / SOLUTIONS).items()
    ]
    # A course's copy of a lab has the last word: its reference solutions decide the marks.
    lab_of = {name: lab for lab in packaged + own_labs for name in _tested_in(lab)}
    found = {
        name: Subject(exercise, lab_of[name], _by_name(bank.answers(name)))
        for name, exercise in catalogue.built_in().items()
    }
    for lab in own_labs:
        for name, exercise in catalogue.declared_in(lab.folder).items():
            if name not in _tested_in(lab):
                raise UserError(
                    f"{lab.folder / catalogue.DECLARATIONS} declares {name}, but {lab.source_file} "
                    f"has no test cell {name}_test: add one, or drop the declaration."
                )
            found[name] = Subject(exercise, lab, _by_name(_automatic_answers(exercise)))
    for path in sorted((root / ANSWERS).glob("*.py")) if root else []:
        _add_answers(path, found)
    return found


def chosen(available: dict[str, Subject], names: list[str]) -> list[Subject]:
    """The subjects with these names, or all of them for no name."""
    for name in names:
        if name not in available:
            close = difflib.get_close_matches(name, available, 1)
            advice = f"did you mean {close[0]}?" if close else "give its function's name."
            raise UserError(f"There is no exercise {name!r}: {advice}")
    return [subject for name, subject in available.items() if name in names or not names]


def read_toml(path: Path, kind: type[T]) -> T:
    """Read an instructor's TOML file as `kind`, or say why it does not load."""
    try:
        return msgspec.convert(tomllib.loads(path.read_text("utf-8-sig")), kind)
    except (ValueError, OSError, msgspec.ValidationError) as error:
        raise UserError(f"{path} does not load ({error}).") from None


def _tested_in(lab: Lab) -> list[str]:
    """List the exercises in a lab's source: an instructor audits one before releasing it."""
    return list(Outline(lab.name, read_cells(lab.source_file)[0]).tests)


def _by_name(answers: list[Answer]) -> dict[str, Answer]:
    return {answer.name: answer for answer in answers}


def _automatic_answers(exercise: Exercise) -> list[Answer]:
    style = "batch" if isinstance(exercise, Random) else "formula"
    return [Answer(exercise.id, REFERENCE, "", "right", style)] + [
        Answer(exercise.id, name, "", "wrong", style, spoiler.codes, MISTAKES[spoiler.codes[0]])
        for name, spoiler in spoilers(exercise).items()
    ]


def _add_answers(path: Path, found: dict[str, Subject]) -> None:
    try:
        sheets = [value for value in runpy.run_path(str(path)).values() if isinstance(value, Sheet)]
        answers = [answer for sheet in sheets for answer in sheet.answers.values()]
        for answer in answers:
            answer.function()
    except Exception as error:
        raise UserError(f"{path} does not load ({type(error).__name__}: {error}).") from error
    if not answers:
        raise UserError(f"{path} holds no answers: bind a Sheet to a name, and add some to it.")
    for answer in answers:
        if answer.exercise not in found:
            raise UserError(f"{path} answers {answer.exercise}, which is not an exercise.")
        subject = found[answer.exercise]
        declared = {mistake.code for mistake in subject.exercise.mistakes}
        if unknown := set(answer.mistakes) - declared - MISTAKES.keys():
            raise UserError(
                f"{path} labels {answer.name} with {min(unknown)!r}: use a key of "
                "autograder.checks.mistakes.MISTAKES, or a code that the exercise declares."
            )
        # The file's name keeps these apart from the built-in answers, and from other files'.
        name = f"{path.stem}.{answer.name}"
        subject.answers[name] = replace(answer, name=name)
