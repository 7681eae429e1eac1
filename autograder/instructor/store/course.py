"""A course folder.

Importing nbgrader takes seconds, so it happens only when something needs it.
"""

from __future__ import annotations

import hashlib
import hmac
import json
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from autograder.environment import labs_in
from autograder.instructor.store import migration
from autograder.instructor.store.lab import Lab
from autograder.layout import AUTOGRADER, INSTRUCTOR
from rslab.errors import UserError

if TYPE_CHECKING:
    from filelock import BaseFileLock
    from nbgrader.api import Gradebook
    from nbgrader.coursedir import CourseDirectory
    from traitlets.config import Config

CONFIG = "nbgrader_config.py"
SOLUTIONS = "solutions"
NOTEBOOKS = "notebooks"


def template_dir() -> Path:
    """Where the packaged ``solutions/`` and ``nbgrader_config.py`` are."""
    installed = INSTRUCTOR / "_template"
    return installed if installed.is_dir() else AUTOGRADER.parent


class Course:
    """An ordinary nbgrader course, with a private folder for its secret and results."""

    def __init__(self, root: Path) -> None:
        self.root = Path(root).resolve()
        self.private = self.root / ".rslab"
        migration.format_of(self.private)

    @classmethod
    def find(cls, start: Path | str | None = None) -> Course:
        """The course that holds ``start``, by default the working folder."""
        here = Path(start or Path.cwd()).resolve()
        if course := cls.around(here):
            return course
        raise UserError(
            f"{here} is not inside a course: change to your course's folder, "
            "or make one with `rslab-course init DIR`."
        )

    @classmethod
    def around(cls, here: Path) -> Course | None:
        """The course that holds this folder, if any does."""
        for folder in (here, *here.parents):
            if (folder / CONFIG).is_file() and (folder / SOLUTIONS).is_dir():
                return cls(folder)
        return None

    @cached_property
    def config(self) -> Config:
        """The course's ``nbgrader_config.py``, loaded."""
        from traitlets.config import PyFileConfigLoader

        try:
            config = PyFileConfigLoader(CONFIG, path=str(self.root)).load_config()
        except Exception as error:
            raise UserError(f"{self.root / CONFIG} does not run ({error!r}): mend it.") from None
        for key, folder in (("source_directory", SOLUTIONS), ("release_directory", NOTEBOOKS)):
            if config.CourseDirectory.get(key) != folder:
                raise UserError(f'Set c.CourseDirectory.{key} = "{folder}" in {CONFIG}.')
        config.CourseDirectory.root = str(self.root)
        return config

    @cached_property
    def coursedir(self) -> CourseDirectory:
        from nbgrader.coursedir import CourseDirectory

        return CourseDirectory(config=self.config)

    @cached_property
    def excluded(self) -> frozenset[str]:
        """The students whom the configuration leaves out."""
        return frozenset(self.coursedir.student_id_exclude.split(","))

    @property
    def gradebook_file(self) -> Path | None:
        """The gradebook's file, unless it is in a database other than SQLite."""
        url = self.coursedir.db_url
        name = url.removeprefix("sqlite:///").partition("?")[0]
        return self.root / name if url.startswith("sqlite:///") else None

    @contextmanager
    def gradebook(self) -> Iterator[Gradebook]:
        from nbgrader.api import Gradebook
        from sqlalchemy.exc import DatabaseError

        if not (self.root / "gradebook.db").exists():
            self.make_private()
            _create_tables(self.coursedir.db_url)
        course_id = self.coursedir.course_id or "default_course"
        try:
            with Gradebook(self.coursedir.db_url, course_id) as book:
                yield book
        except DatabaseError as error:
            raise UserError(
                f"The gradebook cannot be used ({error.orig}): put that right and run this again."
            ) from error

    def labs(self) -> list[Lab]:
        """Every lab in ``solutions/``, released or not."""
        return [
            Lab(name, folder, self.root / NOTEBOOKS / name)
            for name, folder in labs_in(self.root / SOLUTIONS).items()
        ]

    def lab(self, name: Lab | str) -> Lab:
        """The lab of this name, or the only one whose name starts so, such as ``lab05``."""
        if isinstance(name, Lab):
            return name
        labs = {lab.name: lab for lab in self.labs()}
        folder = self.root / SOLUTIONS / Path(name).name
        if folder.name not in labs and any(folder.glob("*.ipynb")):
            raise UserError(
                f"{folder} is not a lab: a lab is one notebook, named as its folder. Rename yours "
                f"{folder.name}.ipynb."
            )
        return labs[full_name(name, list(labs))]

    def seed(self, exercise_id: str) -> int:
        """The hidden check's seed: the same for every student, and not to be guessed."""
        digest = hmac.digest(self._secret, exercise_id.encode(), hashlib.sha256)
        return int.from_bytes(digest[:8]) >> 1

    @cached_property
    def _secret(self) -> bytes:
        path = self.private / "secret"
        # A fresh clone has no secret yet. Once there is a gradebook, a new one could change marks.
        if not path.exists() and not (self.root / "gradebook.db").exists():
            self.make_private()
        secret = path.read_bytes().strip() if path.exists() else b""
        if not secret:
            raise UserError(
                f"The course's secret, {path}, is missing or empty: restore it from a backup, or "
                f"delete it and run `rslab-course init {self.root}` for a new one."
            )
        return secret

    def make_private(self) -> None:
        """Create whichever of the private folder, format mark and secret is missing."""
        self.private.mkdir(mode=0o700, exist_ok=True)
        version = migration.format_of(self.private)
        contents = {"course.json": json.dumps({"format": version}), "secret": secrets.token_hex(32)}
        for name, text in contents.items():
            try:
                handle = os.open(self.private / name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
            except FileExistsError:
                continue
            with open(handle, "w", encoding="utf-8") as file:
                file.write(text + "\n")

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Be the course's only writer, waiting for another if need be. May be nested."""
        from filelock import Timeout

        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            print("Waiting for another rslab-course command in this course...", file=sys.stderr)
            self._lock.acquire()
        try:
            with self.reviewing():
                pass  # Nothing writes to a course of an older format.
            yield
        finally:
            self._lock.release()

    @contextmanager
    def reviewing(self) -> Iterator[None]:
        """Hold the brief lock for comparing marks' inputs. It does not wait for `lock`."""
        from filelock import FileLock

        self.private.mkdir(mode=0o700, exist_ok=True)
        with FileLock(self.private / "review-lock").acquire(poll_interval=0.005):
            migration.migrate(self.private)
            yield

    @cached_property
    def _lock(self) -> BaseFileLock:
        from filelock import FileLock

        self.private.mkdir(mode=0o700, exist_ok=True)
        # One lock for the folder, so that two `Course`s of it in one process do not deadlock.
        return FileLock(self.private / "lock", is_singleton=True)

    def submitted(self, lab: Lab | str) -> dict[str, Path]:
        """The folder that each student handed in for a lab, whatever it holds."""
        before, _, after = str(self.submitted_dir(lab, "\0")).partition("\0")
        home = Path(before)
        students = sorted(entry.name for entry in home.iterdir()) if home.is_dir() else []
        folders = {student: Path(before + student + after) for student in students}
        return {s: path for s, path in folders.items() if not s.startswith(".") and path.is_dir()}

    def submitted_dir(self, lab: Lab | str, student: str) -> Path:
        return self._folder(self.coursedir.submitted_directory, lab, student)

    def autograded_notebook(self, lab: Lab, student: str) -> Path:
        return self.autograded_dir(lab, student) / f"{lab.name}.ipynb"

    def autograded_dir(self, lab: Lab | str, student: str) -> Path:
        return self._folder(self.coursedir.autograded_directory, lab, student)

    def feedback_dir(self, lab: Lab | str, student: str) -> Path:
        return self._folder(self.coursedir.feedback_directory, lab, student)

    def feedback_page(self, lab: Lab, student: str) -> Path:
        return self.feedback_dir(lab, student) / f"{lab.name}.html"

    def _folder(self, step: str, lab: Lab | str, student: str) -> Path:
        name = lab if isinstance(lab, str) else lab.name
        return Path(self.coursedir.format_path(step, student, name))

    def __reduce__(self) -> tuple[Any, ...]:
        # Only the address travels to another process, never the secret or a held lock.
        return Course, (self.root,)


def _create_tables(url: str) -> None:
    """Start an empty gradebook here: nbgrader would spend seconds running ``alembic`` for it."""
    import sqlalchemy
    from alembic.migration import MigrationContext
    from alembic.script import ScriptDirectory
    from nbgrader.api import Base
    from nbgrader.dbutil import ALEMBIC_DIR

    engine = sqlalchemy.create_engine(url)
    with engine.begin() as connection:
        if not sqlalchemy.inspect(connection).get_table_names():
            Base.metadata.create_all(connection)
            MigrationContext.configure(connection).stamp(ScriptDirectory(ALEMBIC_DIR), "head")
    engine.dispose()


def full_name(given: str, names: list[str]) -> str:
    """The lab that a user means by a name, the start of one, or a path that the shell completed."""
    stem = Path(given).name.removesuffix(".ipynb")
    if stem in names:
        return stem
    matches = [name for name in names if stem and name.startswith(stem)]
    if len(matches) == 1:
        return matches[0]
    choice = f"choose from {', '.join(matches or names)}" if names else "this course has none"
    raise UserError(f"There is no lab called {given!r}: {choice}.")
