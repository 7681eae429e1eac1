"""What the pages call things. A lab's words come from the copy that students were given."""

import re

from autograder.checks.mistakes import MISTAKES
from autograder.instructor.store.course import Lab
from autograder.instructor.store.standing import Standing
from autograder.notebook.reading import CellJson, grade_id, nbgrader_of

_HEADING = re.compile(r"^#+ ", re.MULTILINE)
_TITLE = re.compile(r"^#+ +((?:Exercise|Written question|Question|Task|Problem)\b.*)", re.MULTILINE)


def lab_title(lab: Lab) -> str:
    headings = (re.match(r"\s*# +(.+)", cell.source) for cell in lab.released.cells[:1])
    return next((_plain(heading[1]) for heading in headings if heading), lab.name)


def question_titles(lab: Lab) -> dict[str, str]:
    """In the lab's order, the last "Exercise" or "Written question" heading above each part."""
    parts = {lab.cell_name(name): name for name in lab.points}
    titles, heading = {}, None
    for cell in lab.released.cells:
        marks = nbgrader_of(cell)
        if cell.cell_type == "markdown" and not marks.get("solution"):
            found = _TITLE.findall(cell.source)
            heading = _plain(found[-1]) if found else heading
        if name := parts.get(grade_id(cell)):
            titles[name], heading = heading or f"`{name}`", None
    return titles


def question_cells(lab: Lab, part: str) -> list[CellJson]:
    """The cells that ask a question: from its heading, or the part before, down to its answer."""
    cells = lab.released.cells
    ids = [grade_id(cell) for cell in cells]
    name = lab.comment_cell(part)
    place = ids.index(name if name in ids else lab.cell_name(part))
    if part in lab.tasks:
        return [cells[place]]
    found: list[CellJson] = []
    for cell in reversed(cells[:place]):
        if any(nbgrader_of(cell).get(k) for k in ("grade", "solution", "task")):
            break
        headings = list(_HEADING.finditer(cell.source)) if cell.cell_type == "markdown" else []
        found.insert(0, {**cell, "source": cell.source[headings[-1].start() if headings else 0 :]})
        if headings:
            break
    return found


def mistake_title(code: str) -> str:
    """An instructor's own exercise may name a mistake that has no title."""
    return MISTAKES.get(code) or code.replace("_", " ").capitalize()


def general_reasons(standing: Standing) -> list[str]:
    """Why a mark is not final, less what a page says beside the part concerned."""
    parts = tuple(f"{part.id}: " for part in standing.unmarked)
    return [reason for reason in standing.reasons if not reason.startswith(parts)]


def _plain(heading: str) -> str:
    return re.sub(r"[$\\*]", "", heading).strip()
