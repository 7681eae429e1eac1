"""The autograded notebook: what the formgrader shows, and what nbgrader reads the marks from."""

import base64
import contextlib
import json
from datetime import datetime
from pathlib import Path
from typing import Any

from nbformat import NotebookNode, from_dict
from nbgrader import utils

from autograder.checks.display import bundle
from autograder.instructor.repair.beside import copy_name
from autograder.instructor.sandbox.jobs import Outcome
from autograder.instructor.store.course import Lab
from autograder.instructor.store.gradebook import AutomaticMarks
from autograder.instructor.store.timestamps import TIMESTAMP_FILE
from autograder.notebook.running import is_undecided
from rslab.files import write_atomically

_PNG = b"\x89PNG"


def fill_in(notebook: NotebookNode, lab: Lab, outcome: Outcome) -> None:
    """Give the test cells their verdicts, and the other cells their output as text and pictures.

    No hidden test is put back, so that nbgrader's own feedback cannot show one either.
    """
    parts = {lab.cell_name(name): name for name in [*lab.exercises, *lab.tests]}
    count = 0
    for index, cell in enumerate(notebook.cells):
        if cell.cell_type != "code":
            continue
        count += 1
        if part := parts.get(_grade_id(cell)):
            outputs = _marked(part, lab, outcome, count)
            if is_undecided(outcome.verdicts[part]):
                cell.metadata["rslab"] = NotebookNode(undecided=True)
        else:
            outputs = _shown(cell, outcome.outputs.get(index), outcome.pictures.get(index, []))
        cell.outputs = from_dict(outputs)
        cell.execution_count = count


def _marked(part: str, lab: Lab, outcome: Outcome, count: int) -> list[dict[str, Any]]:
    verdict, out_of = outcome.verdicts[part], lab.points[part]
    where = [_stream(outcome.failures[part])] if part in outcome.failures else []
    points = {"text/plain": repr(verdict.points(out_of))}
    return [
        _output("display_data", data=bundle(verdict, out_of, picture=False)),
        *where,
        _output("execute_result", data=points, execution_count=count),
    ]


def _shown(cell: NotebookNode, text: str | None, pictures: list[bytes]) -> list[dict[str, Any]]:
    """What the cell gave just now, unless the output that the student saved is the evidence."""
    fresh = [_stream(text)] if text else []
    fresh += [
        _output("display_data", data={"image/png": base64.b64encode(picture).decode()})
        for picture in pictures
        if picture.startswith(_PNG)
    ]
    saved = cell.outputs
    if not utils.is_solution(cell):
        return saved or fresh
    drawn = [out for out in saved if any(k.startswith("image/") for k in out.get("data", ()))]
    return fresh + ([] if pictures else drawn)


def entry_for(student: str, timestamp: datetime | None, notebook: NotebookNode) -> AutomaticMarks:
    """Read the marks by nbgrader's own rules, so that the notebook and the gradebook agree."""
    graded = [cell for cell in notebook.cells if utils.is_grade(cell)]
    answers = [cell for cell in notebook.cells if utils.is_solution(cell)]
    return AutomaticMarks(
        student,
        timestamp,
        scores={_grade_id(cell): _score(cell) for cell in graded},
        comments={_grade_id(cell): "No response." for cell in answers if _untouched(cell)},
    )


def write(path: Path, notebook: NotebookNode, submitted: Path, mode: int) -> None:
    """Write the notebook, its timestamp, and the files that it links to for a marker."""
    for number, name in enumerate(notebook.metadata.get("rslab", {}).get("files", [])):
        with contextlib.suppress(OSError):  # an awkward file must not hold up the class
            data = (submitted / name).read_bytes()
            write_atomically(path.parent / copy_name(number, name), data, mode)
    if (timestamp := submitted / TIMESTAMP_FILE).is_file():
        write_atomically(path.parent / TIMESTAMP_FILE, timestamp.read_bytes(), mode)
    # Without indentation `json` uses its C encoder, and pictures make these files long.
    write_atomically(path, json.dumps(notebook, sort_keys=True).encode() + b"\n", mode)


def _score(cell: NotebookNode) -> float | None:
    undecided = cell.metadata.get("rslab", {}).get("undecided")
    return None if undecided else utils.determine_grade(cell)[0]


def _stream(text: str) -> dict[str, Any]:
    return {"output_type": "stream", "name": "stdout", "text": text}


def _output(kind: str, **fields: Any) -> dict[str, Any]:
    return {"output_type": kind, "metadata": {}, **fields}


def _grade_id(cell: Any) -> str:
    return cell["metadata"].get("nbgrader", {}).get("grade_id", "")


def _untouched(cell: NotebookNode) -> bool:
    return cell.metadata.nbgrader.get("checksum") == utils.compute_checksum(cell)
