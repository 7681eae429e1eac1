"""`rslab check`, and `check_notebook` for students who have no terminal."""

import json
import os
import re
import sys
import tempfile
import textwrap
import time
from collections.abc import Iterable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from autograder.checks.display import bundle, ipython_shell
from autograder.checks.verdict import Verdict
from autograder.environment import packaged_labs
from autograder.notebook.editions import editions
from autograder.notebook.outline import Outline, wording
from autograder.notebook.reading import Cell, Ungradable, quoted, read_cells
from autograder.notebook.running import Asserts
from autograder.notebook.work import Work, examine
from autograder.student.fresh import HINTED, Setting, Trouble, run_afresh
from autograder.student.terminal import run_command
from rslab.errors import UserError
from rslab.words import duration

_STATEMENT_SECONDS = 30
_COLAB_SECONDS = 60
_UNFILLED = re.compile(r"YOUR ANSWER HERE\s*\Z|YOUR CODE HERE\s+raise NotImplementedError")


def run(
    path: Path,
    timeout: float,
    *,
    folder: Path | None = None,
    hints: bool = False,
    in_cell: bool = False,
) -> int:
    """Print a notebook's results and its damage. Returns 0 if every exercise passes.

    With `folder`, the file is a temporary copy: its name means nothing, and the code runs there.
    With `in_cell`, the advice is for someone in a notebook.
    """
    if path.is_dir():
        path = path / f"{path.resolve().name}.ipynb"
    if not path.is_file():
        raise UserError(f"There is no file {path}: give the path of your saved notebook.")
    try:
        cells, warnings = read_cells(path)
    except Ungradable as problem:
        raise UserError(f"{problem} It cannot be graded: save the notebook again.") from None
    outline, work = _identify(cells, path)
    if folder is None and path.name != f"{outline.name}.ipynb":
        warnings.insert(0, f"The file is named {quoted(path.name)}, not {outline.name}.ipynb.")

    print(f"Checking {outline.name}.\n", flush=True)
    passed = 0
    told: set[Trouble] = set()
    places = outline.tests | outline.asserts
    parts = {name: outline.cells[places[name]] for name in sorted(places, key=places.__getitem__)}
    tests = {
        name: Asserts.of(name, cell.nbgrader["points"], cell.source, cell.source)
        for name, cell in parts.items()
        if name in outline.asserts
    }
    folder, failed = folder or path.resolve().parent, ""
    for result in _in_order(run_afresh(work, tests, Setting(folder, timeout, hints)), parts):
        if not isinstance(result, Trouble):
            passed += result.passed
            if result.exercise in outline.tests and result.status in HINTED:
                failed = failed or result.exercise
            worth = parts[result.exercise].nbgrader["points"]
            _say(bundle(result, worth, picture=False)["text/plain"])
        elif result not in told:
            told.add(result)
            start = work.cells[result.cell].source.strip().partition("\n")[0]
            _say(f"In the cell that starts {quoted(start)}, {result.what}")

    if parts:
        print(f"\n{passed} of {len(parts)} exercises pass.")
    if failed and in_cell:
        print(
            f'To look for the line at fault, run `hint("{failed}", {failed})` in a new cell,\n'
            "after `from autograder import hint`."
        )
    elif failed and not hints:
        print("To look for the lines at fault, run this again with --hint.")
    if tests:
        print("Test cells were run as you see them. Your instructor's may have hidden parts too.")
    _say_by_hand(outline, work, cells)
    if warnings + work.repairs:
        print("\nWarning: the notebook needed repairs. The grader will make the same ones:")
        for repair in warnings + work.repairs:
            _say(f"- {repair}")
    return int(passed < len(parts))


def _in_order(
    results: Iterable[Verdict | Trouble], names: Iterable[str]
) -> Iterator[Verdict | Trouble]:
    """Yield the results, holding each verdict until those of the names before it have come."""
    waiting = list(names)
    held: dict[str, Verdict] = {}
    for result in results:
        if isinstance(result, Trouble):
            yield result
        else:
            held[result.exercise] = result
        while waiting and waiting[0] in held:
            yield held.pop(waiting.pop(0))
    yield from (held[name] for name in waiting if name in held)


def _say_by_hand(outline: Outline, work: Work, cells: list[Cell]) -> None:
    tasks = [place for place in outline.by_hand if outline.cells[place].nbgrader.get("task")]
    questions = [place for place in outline.by_hand if place not in tasks]
    if outline.cells[0] is cells[0]:  # It describes itself, so has no blank to compare with.
        blank = sum(
            bool(_UNFILLED.search(outline.cells[p].source or "YOUR ANSWER HERE")) for p in questions
        )
    else:
        blank = sum(work.questions[place].blank for place in questions)
    if questions:
        print(f"Written questions, which your instructor marks: {blank} of {len(questions)} blank.")
    if tasks:
        print(f"Tasks, which your instructor marks: {len(tasks)}.")


def _identify(cells: list[Cell], path: Path) -> tuple[Outline, Work]:
    """The lab that the notebook is, and the work in it."""
    first = {cell.grade_id: cell for cell in reversed(cells)}
    itself = Outline(path.stem, [c for c in cells if not c.grade_id or first[c.grade_id] is c])
    candidates = []
    for name, folder in packaged_labs().items():
        earlier = wording(cell.source for edition in editions(name) for cell in edition)
        outline = Outline(name, read_cells(folder / f"{name}.ipynb")[0], earlier=earlier)
        try:
            candidates.append((outline, examine(cells, outline)))
        except Ungradable:
            continue
    if candidates:
        outline, work = max(candidates, key=lambda pair: _likeness(cells, pair[0]))
        if _marked(itself) <= _marked(outline):
            return outline, work
    # A lab that was written or extended after this installation describes itself.
    tests = [itself.cells[place] for place in (itself.tests | itself.asserts).values()]
    if not _marked(itself) or not all(map(_is_labelled_test, tests)):
        raise UserError(
            f"{quoted(path.name)} has none of the labs' exercises, so it cannot be graded: "
            "check that it is the right file."
        )
    return itself, examine(cells, itself)


def _marked(outline: Outline) -> set[str]:
    places = [*outline.tests.values(), *outline.asserts.values(), *outline.by_hand]
    return {outline.cells[place].grade_id for place in places}


def _is_labelled_test(cell: Cell) -> bool:
    return bool(cell.grade_id) and isinstance(cell.nbgrader.get("points"), int | float)


def _likeness(cells: list[Cell], outline: Outline) -> int:
    recognised = {place for place in outline.match(cells) if place is not None}
    return len(recognised)


def _say(text: str) -> None:
    """Print a heading with the rest indented, and none of a student's control characters."""
    for number, line in enumerate(text.split("\n")):
        line = "".join(c if c.isprintable() else " " for c in line)
        indent = "    " if number else ""
        print(
            textwrap.fill(line, 99, initial_indent=indent, subsequent_indent=indent + "  "),
            flush=True,
        )


def check_notebook(path: str | os.PathLike[str] | None = None) -> None:
    """Run this notebook afresh, in a new process, and print each exercise's result.

    On Colab that is the notebook as it stands, and elsewhere as it was last saved. The call may
    stay in the notebook: in grading it does nothing.

    Args:
        path: A notebook to check in place of the open one.

    Example:
        It is meant for a cell of a lab. Anywhere else it says so:

        >>> from autograder import check_notebook
        >>> check_notebook()
        check_notebook() works in an open notebook. In a terminal, use `rslab check`.
    """
    shell = ipython_shell()
    # The check and the grader both run the notebook's cells, this one among them.
    if getattr(shell, "kernel", None) is None or os.environ.get("NBGRADER_EXECUTION"):
        print("check_notebook() works in an open notebook. In a terminal, use `rslab check`.")
    elif path is None and "google.colab" in sys.modules:
        run_command("check_notebook", _check_on_colab)
    else:
        run_command("check_notebook", lambda: _check_saved(Path(path or _open_file(shell))))


def _check_saved(path: Path) -> int:
    if path.is_file():
        ago = duration(time.time() - path.stat().st_mtime)
        print(f"Reading {path.name} as it was saved {ago} ago. Later changes are not checked.")
    return run(path, _STATEMENT_SECONDS, in_cell=True)


def _open_file(shell: Any) -> Path:
    """The file that VS Code or Jupyter names, or else the only notebook in the working folder."""
    named = shell.user_ns.get("__vsc_ipynb_file__") or os.environ.get("JPY_SESSION_NAME", "")
    # Some servers give the name from their own folder, and a kernel starts in the notebook's.
    for path in (Path(named), Path(Path(named).name)):
        if path.suffix == ".ipynb" and path.is_file():
            return path
    nearby = list(Path().glob("*.ipynb"))
    if len(nearby) != 1:
        raise UserError('Say which file this notebook is, as in check_notebook("NAME.ipynb").')
    return nearby[0]


def _check_on_colab() -> int:
    """Check the notebook that Colab keeps in the browser, and gives up only by a private call."""
    try:
        messages = import_module("google.colab._message")
        notebook = messages.blocking_request("get_ipynb", timeout_sec=_COLAB_SECONDS)["ipynb"]
    except Exception:
        raise UserError(
            "Colab did not hand over the notebook. Download it as .ipynb from the File menu, "
            'upload that file in the Files pane, and run check_notebook("NAME.ipynb").'
        ) from None
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "notebook.ipynb")
        copy.write_text(json.dumps(notebook), encoding="utf-8")
        return run(copy, _STATEMENT_SECONDS, folder=Path.cwd(), in_cell=True)
