"""A lab's student copy: made in memory by nbgrader's preprocessors, then recorded and written."""

import contextlib
import copy
import json
import logging
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbgrader import api, utils
from nbgrader.converters import GenerateAssignment
from nbgrader.nbgraderformat import MetadataValidator
from nbgrader.preprocessors import SaveCells
from nbgrader.utils import find_all_files
from traitlets.utils.importstring import import_item

from autograder.environment import files_in
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.marks import let_stand, standings
from autograder.notebook.reading import grade_id, nbgrader_of
from rslab.errors import UserError
from rslab.files import write_atomically

# The preprocessors log whole cells on their way to raising an error, which is reported anyway.
SILENT = logging.Logger(__name__, logging.CRITICAL)
_KINDS = {
    api.GradeCell: utils.is_grade,
    api.SolutionCell: utils.is_solution,
    api.TaskCell: utils.is_task,
}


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
    """Convert line endings: Git on Windows may change them, which is not drift."""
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
        if nbgrader_of(cell).get("solution") and "attachment:" not in cell.source:
            cell.pop("attachments", None)


def _support_files(course: Course, lab: Lab) -> dict[Path, bytes]:
    wanted = set(find_all_files(str(lab.folder), [*course.coursedir.ignore, "*.ipynb"]))
    return {
        path.relative_to(lab.folder): path.read_bytes()
        for path in files_in(lab.folder)
        if str(path) in wanted
    }


def publish(course: Course, draft: Draft, *, keep_marks: bool = False) -> None:
    """Record a release and write it. The caller holds the course's lock."""
    name = draft.lab.name
    standings(course, course.lab(name))  # notes what the marks rest on, before that changes
    with course.gradebook() as book:
        record(book, draft)
    draft.write()
    standings(course, course.lab(name))
    if keep_marks:
        let_stand(course, course.lab(name))


def record(book: api.Gradebook, draft: Draft) -> None:
    """Make the gradebook describe this release, or change nothing if a mark would be lost.

    nbgrader's ``SaveCells`` commits cell by cell, and refuses to add one once work is handed in.
    This writes the same rows in one transaction, and gives existing submissions their new ones.
    """
    try:
        notebook = _notebook_row(book, draft.lab.name)
        notebook.kernelspec = json.dumps(draft.master.metadata.get("kernelspec", {}))
        for kind, is_kind in _KINDS.items():
            _update_marked(book, notebook, kind, _by_id(filter(is_kind, draft.master.cells)))
        kept = (utils.is_locked, *_KINDS.values())
        _update_sources(
            book, notebook, _by_id(c for c in draft.master.cells if any(test(c) for test in kept))
        )
        book.db.commit()
    except BaseException:
        book.db.rollback()
        raise


def _by_id(cells: Iterable[NotebookNode]) -> dict[str, NotebookNode]:
    return {grade_id(cell): cell for cell in cells}


def _notebook_row(book: api.Gradebook, name: str) -> api.Notebook:
    try:
        assignment = book.find_assignment(name)
    except api.MissingEntry:
        assignment = api.Assignment(name, course_id=book.course_id)
        book.db.add(assignment)
    for notebook in assignment.notebooks:
        if notebook.name == name:
            return notebook
    notebook = api.Notebook(name=name, assignment=assignment)
    book.db.add(notebook)
    book.db.flush()
    return notebook


def _update_marked(
    book: api.Gradebook, notebook: api.Notebook, kind: type, cells: dict[str, NotebookNode]
) -> None:
    rows = {row.name: row for row in book.db.query(kind).filter_by(notebook=notebook)}
    for name in sorted(rows.keys() - cells.keys()):
        _remove(book, rows[name])
    for name, cell in cells.items():
        new = name not in rows
        row = kind(name=name, notebook=notebook) if new else rows[name]
        if kind is not api.SolutionCell:
            row.max_score = float(cell.metadata.nbgrader.points)
            row.cell_type = cell.cell_type
        book.db.add(row)
        for submission in notebook.submissions if new else ():
            if kind is not api.SolutionCell:
                book.db.add(api.Grade(cell=row, notebook=submission))
            if kind is not api.GradeCell:
                book.db.add(api.Comment(cell=row, notebook=submission))


def _remove(book: api.Gradebook, row: api.BaseCell) -> None:
    marked = any(g.auto_score or g.extra_credit or g.manual_score is not None for g in row.grades)
    if marked or any(comment.manual_comment for comment in row.comments):
        raise Refusal(
            f"the cell {row.name} is gone, but students have marks or comments on it; "
            "put it back (with 0 points, if it should no longer count)"
        )
    for entry in [*row.grades, *row.comments, row]:
        book.db.delete(entry)


def _update_sources(
    book: api.Gradebook, notebook: api.Notebook, cells: dict[str, NotebookNode]
) -> None:
    rows = {row.name: row for row in notebook.source_cells}
    for name in rows.keys() - cells.keys():
        book.db.delete(rows[name])
    for name, cell in cells.items():
        row = rows.get(name) or api.SourceCell(name=name, notebook=notebook)
        row.cell_type = cell.cell_type
        row.locked = utils.is_locked(cell)
        row.source = cell.source
        row.checksum = cell.metadata.nbgrader.get("checksum")
        book.db.add(row)
