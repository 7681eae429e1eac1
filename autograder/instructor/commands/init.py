"""`rslab-course init`: make a course folder."""

import argparse
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from autograder.environment import files_in, labs_in
from autograder.instructor.commands.release.draft import draft, record
from autograder.instructor.store import origin
from autograder.instructor.store.course import (
    CONFIG,
    SOLUTIONS,
    Course,
    Lab,
    full_name,
    template_dir,
)
from rslab.errors import UserError

_GITIGNORE = """\
# The secret, and students' work and marks, do not belong in a repository.
/.rslab/
/gradebook.db*
/collected/
/submitted/
/autograded/
/feedback/
/reports/
/exports/
.ipynb_checkpoints/
__pycache__/
"""


def init_course(directory: Path | str, labs: Sequence[str] | None = None) -> Course:
    """Make a course with the packaged labs released, or add what an existing course lacks.

    No file that exists is changed. The packaged labs are not run: the test suite has done that.
    """
    root = Path(directory)
    packaged = labs_in(template_dir() / SOLUTIONS)
    chosen = list(packaged) if labs is None else [full_name(name, list(packaged)) for name in labs]
    if root.exists() and not root.is_dir():
        raise UserError(f"{root} is a file: name a folder for the course.")
    if (root / CONFIG).exists() and not (root / SOLUTIONS).is_dir():
        raise UserError(f"{root} holds a different nbgrader course: name a new folder.")

    (root / SOLUTIONS).mkdir(parents=True, exist_ok=True)
    course = Course(root)
    with course.lock():
        course.make_private()
        if not (root / CONFIG).exists():
            shutil.copyfile(template_dir() / CONFIG, root / CONFIG)
        if not (root / ".gitignore").exists():
            (root / ".gitignore").write_text(_GITIGNORE, encoding="utf-8")
        for name in chosen:
            _copy_lab(packaged[name], course)
        with course.gradebook() as book:
            recorded = {assignment.name for assignment in book.assignments if assignment.notebooks}
            for lab in course.labs():
                if lab.name in recorded and lab.is_released:
                    continue
                as_packaged = lab.name in chosen and _same_files(lab.folder, packaged[lab.name])
                if not (as_packaged or lab.is_released):
                    continue
                release = draft(course, lab)
                if not lab.release_folder.exists():
                    release.write()
                # Anything else is an edit that has yet to pass `release`.
                if not release.changes():
                    record(book, release)
    return course


def _copy_lab(packaged: Path, course: Course) -> None:
    destination = course.root / SOLUTIONS / packaged.name
    if destination.exists():
        return
    partial = course.private / "partial" / packaged.name
    shutil.rmtree(partial, ignore_errors=True)
    for file in files_in(packaged):
        copy = partial / file.relative_to(packaged)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
    cells = Lab(packaged.name, packaged, destination).source.cells
    origin.save(course, packaged.name, origin.of(cells))
    os.replace(partial, destination)
    partial.parent.rmdir()


def _same_files(one: Path, other: Path) -> bool:
    def contents(folder: Path) -> dict[Path, bytes]:
        return {file.relative_to(folder): file.read_bytes() for file in files_in(folder)}

    return contents(one) == contents(other)


def main(args: argparse.Namespace) -> int:
    existed = (args.directory / CONFIG).exists()
    course = init_course(args.directory, args.labs)
    released = [lab.name for lab in course.labs() if lab.is_released]
    if existed:
        print(f"{course.root} was a course already. Only what it lacked has been added.")
    else:
        print(f"Made a course in {course.root}.")
    print(f"Released in notebooks/: {', '.join(released) or 'nothing yet'}.")
    print("Keep .rslab/secret private, and back it up with gradebook.db.")
    print("Next, in that folder: `rslab-course handout handout.zip` packs the labs for students.")
    return 0
