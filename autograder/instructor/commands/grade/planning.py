"""Turn a lab into a plan, and a repaired submission into a job."""

import hashlib
import re
from pathlib import Path

import msgspec

from autograder.environment import files_in
from autograder.instructor.repair import Repaired, Ungradable, repair
from autograder.instructor.repair.other_files import as_handed_in
from autograder.instructor.sandbox.inside.protocol import Limits
from autograder.instructor.sandbox.jobs import GradingPlan, Job, versions
from autograder.instructor.store.course import Course, Lab, template_dir
from autograder.instructor.store.results import submitted_files
from autograder.instructor.words import encodable
from autograder.notebook.reading import grade_id
from autograder.notebook.running import Asserts
from rslab.errors import UserError
from rslab.files import file_digest

_COPY_NUMBER = re.compile(r"(?:-\d\d?| ?\(\d\d?\))(?=\.py$)")
_MOST_FILES = 200
_MOST_BYTES = 20 << 20


def grader_digest(course: Course, lab: Lab, limits: Limits) -> str:
    """Digest all that a mark depends on, other than the submission."""
    files = [file_digest(path) for path in [*files_in(lab.folder), lab.released_file]]
    seeds = [course.seed(name) for name in lab.exercises]
    marks_rest_on = [versions(), limits, files, seeds, _tests(course, lab), lab.earlier_wording]
    return hashlib.sha256(msgspec.json.encode(marks_rest_on)).hexdigest()


def plan_for(course: Course, lab: Lab, limits: Limits) -> GradingPlan:
    # These bring in SciPy, which a run with nothing to grade can do without.
    from autograder.checks.catalogue import DECLARATIONS, find
    from autograder.checks.probe import probe_reference
    from autograder.checks.record import encode
    from autograder.instructor.hidden import reference_functions

    seeds = {name: course.seed(name) for name in lab.exercises}
    solutions = reference_functions(lab)
    again = f"run `rslab-course release {lab.name}`"
    if missing := sorted(seeds.keys() - solutions.keys()):
        raise UserError(f"{lab.source_file} has no solution to {missing[0]}: mend it, or {again}.")
    try:
        model, blank = repair(lab.folder, lab), repair(lab.release_folder, lab)
    except Ungradable as error:
        raise UserError(f"{lab.name} no longer matches its release ({error}): {again}.") from None
    names = {path.relative_to(lab.folder).as_posix(): path for path in files_in(lab.folder)}
    statements = (source.strip() for _, source in blank.program)
    return GradingPlan(
        versions=versions(),
        limits=limits,
        seeds=seeds,
        references={
            name: encode(probe_reference(find(name, lab.folder), solutions[name], seed=seed))
            for name, seed in seeds.items()
        },
        model=job_for(model, {}),
        imports=[source for source in statements if source.startswith(("import ", "from "))],
        files={
            name: path.read_bytes()
            for name, path in names.items()
            if path.suffix != ".ipynb"
            and (name == DECLARATIONS or (lab.release_folder / name).is_file())
        },
        hidden=_hidden(course, lab),
        tests=_tests(course, lab),
        ordinary=lab.has_ordinary_code,
    )


def _tests(course: Course, lab: Lab) -> dict[str, Asserts]:
    """Return the ordinary tests, hidden parts and all. As nbgrader does, from the gradebook."""
    if not lab.tests:
        return {}
    from nbgrader.api import MissingEntry

    cells = {grade_id(cell): cell for cell in lab.released.cells}
    with course.gradebook() as book:
        try:
            whole = {n: book.find_source_cell(n, lab.name, lab.name).source for n in lab.tests}
        except MissingEntry:
            raise UserError(
                f"The gradebook lacks a test of {lab.name}: run `rslab-course release {lab.name}`."
            ) from None
    return {
        name: Asserts.of(name, points, whole[name], cells[name].source)
        for name, points in lab.tests.items()
    }


def job_for(repaired: Repaired, files: dict[str, bytes]) -> Job:
    program = [(cell, encodable(source)) for cell, source in repaired.program]
    ready, cell_of = dict(repaired.ready), dict(repaired.cell_of)
    home = encodable(repaired.home)
    return Job(program, ready, cell_of, files, home, repaired.script, repaired.doubtful)


def attachments(folder: Path) -> tuple[dict[str, bytes], list[str]]:
    """Return the files that came with a notebook, smallest first, and a note of any left out."""
    paths = [path for path in submitted_files(folder) if path != folder / f"{folder.name}.ipynb"]
    files: dict[str, bytes] = {}
    room = _MOST_BYTES
    for path in sorted(paths, key=lambda path: path.stat().st_size):
        room -= path.stat().st_size
        if room < 0 or len(files) == _MOST_FILES:
            limit = f"{_MOST_FILES} files or {_MOST_BYTES >> 20} MB"
            return files, [f"Files beside the notebook, beyond {limit}, were left out."]
        files[encodable(as_handed_in(path, folder))] = path.read_bytes()
    # Browsers and platforms number a file that they have seen before, but the code does not.
    renumbered = sorted(files, key=lambda name: (len(name), name))
    return {_COPY_NUMBER.sub("", name): files[name] for name in renumbered} | files, []


def _hidden(course: Course, lab: Lab) -> list[str]:
    """List the private places. Any may be a link, or be configured, to lie outside the course."""
    where = course.coursedir
    steps = where.submitted_directory, where.autograded_directory, where.feedback_directory
    places = [course.root, course.private, lab.folder, lab.folder.parent, template_dir()]
    places += [course.root / step for step in steps]
    if course.gradebook_file:
        places.append(course.gradebook_file)
    return [str(place.resolve()) for place in places]
