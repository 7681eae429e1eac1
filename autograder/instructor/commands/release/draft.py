"""A lab's student copy, made in memory by nbgrader's own preprocessors."""

import contextlib
import copy
import logging
from dataclasses import dataclass
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbgrader.converters import GenerateAssignment
from nbgrader.nbgraderformat import MetadataValidator
from nbgrader.preprocessors import SaveCells
from nbgrader.utils import find_all_files
from traitlets.utils.importstring import import_item

from autograder.environment import files_in
from autograder.instructor.store.course import Course, Lab
from rslab.errors import UserError
from rslab.files import write_atomically

# The preprocessors log whole cells on their way to raising an error, which is reported anyway.
SILENT = logging.Logger(__name__, logging.CRITICAL)


class Refusal(UserError):
    """A reason not to release a lab."""


@dataclass(frozen=True)
class Draft:
    """What releasing a lab would write."""

    lab: Lab
    master: NotebookNode  # No solutions, but hidden tests: what the gradebook records.
    student: NotebookNode
    files: dict[Path, bytes]  # The whole release folder, by relative path.

    def changes(self) -> list[Path]:
        """The files in which the present release differs from this one."""
        folder = self.lab.release_folder
        present = {path.relative_to(folder): path.read_bytes() for path in files_in(folder)}
        return sorted(
            name
            for name in present.keys() | self.files.keys()
            if _unix(present.get(name)) != _unix(self.files.get(name))
        )

    def write(self) -> None:
        """Bring the release folder up to date, replacing each file in one step."""
        self.lab.remember_wording(self.student)
        for name in self.changes():
            path = self.lab.release_folder / name
            if name not in self.files:
                path.unlink()
                continue
            write_atomically(path, self.files[name])


def _unix(content: bytes | None) -> bytes | None:
    """Git on Windows may change line endings, which is not drift."""
    return content and content.replace(b"\r\n", b"\n")


def draft(course: Course, lab: Lab) -> Draft:
    """Do what ``nbgrader generate_assignment`` does, without writing anything."""
    converter = GenerateAssignment(coursedir=course.coursedir, config=course.config)
    notebook = master = copy.deepcopy(lab.source)
    resources = {
        "metadata": {"path": str(lab.folder)},
        "nbgrader": {"assignment": lab.name, "notebook": lab.name},
    }
    try:
        MetadataValidator().validate_nb(notebook)
        with contextlib.chdir(course.root):  # Headers and footers are named from there.
            for entry in converter.preprocessors:
                step = import_item(entry) if isinstance(entry, str) else entry
                if issubclass(step, SaveCells):
                    master = copy.deepcopy(notebook)
                else:
                    notebook, resources = step(parent=converter, log=SILENT)(notebook, resources)
    except (RuntimeError, ValueError, AttributeError, nbformat.ValidationError) as error:
        reason = " ".join(str(getattr(error, "message", error)).split())[:200]
        raise Refusal(f"nbgrader cannot make the student copy: {reason}") from None
    _drop_leftovers(notebook)
    files = {Path(lab.released_file.name): (nbformat.writes(notebook) + "\n").encode()}
    return Draft(lab, master, notebook, files | _support_files(course, lab))


def _drop_leftovers(notebook: NotebookNode) -> None:
    """Remove what can outlive a cleared solution: saved widget outputs and pasted pictures."""
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if cell.metadata.get("nbgrader", {}).get("solution") and "attachment:" not in cell.source:
            cell.pop("attachments", None)


def _support_files(course: Course, lab: Lab) -> dict[Path, bytes]:
    wanted = set(find_all_files(str(lab.folder), [*course.coursedir.ignore, "*.ipynb"]))
    return {
        path.relative_to(lab.folder): path.read_bytes()
        for path in files_in(lab.folder)
        if str(path) in wanted
    }
