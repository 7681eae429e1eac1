"""Recording a release in the gradebook.

nbgrader's ``SaveCells`` commits cell by cell, and refuses to add one once work has been handed in.
This writes the same rows in one transaction, and gives existing submissions their new ones.
"""

import json
from collections.abc import Iterable

from nbformat import NotebookNode
from nbgrader import api, utils

from autograder.instructor.commands.release.draft import Draft, Refusal
from autograder.instructor.store.course import Course
from autograder.instructor.store.marks import let_stand, standings

_KINDS = {
    api.GradeCell: utils.is_grade,
    api.SolutionCell: utils.is_solution,
    api.TaskCell: utils.is_task,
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
    """Make the gradebook describe this release, or change nothing if a mark would be lost."""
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
    return {cell.metadata.nbgrader.grade_id: cell for cell in cells}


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
