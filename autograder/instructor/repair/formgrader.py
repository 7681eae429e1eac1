"""Safe pages for notebooks that plain ``nbgrader autograde`` produced, and nothing repaired."""

from typing import Any

from nbconvert.preprocessors import Preprocessor
from nbformat import NotebookNode, from_dict

from autograder.instructor.repair.markdown import defuse
from autograder.instructor.repair.pictures import is_base64

_PICTURES = ("image/png", "image/jpeg")


class Defuse(Preprocessor):
    """Strips a notebook of all that a browser would run, on its way to becoming HTML."""

    def preprocess(self, nb: NotebookNode, resources: Any) -> tuple[NotebookNode, Any]:
        nb.metadata = from_dict({"language_info": {"name": "python"}})
        return super().preprocess(nb, resources)

    def preprocess_cell(
        self, cell: NotebookNode, resources: Any, index: int
    ) -> tuple[NotebookNode, Any]:
        cell.metadata = from_dict({k: v for k, v in cell.metadata.items() if k == "nbgrader"})
        if cell.cell_type == "code":
            for output in cell.outputs:
                if "data" in output:
                    output.data = from_dict(_inert(output.data))
                    output.metadata = NotebookNode()
        else:
            cell.cell_type = "markdown"
            cell.source, pictures = defuse(cell.source, cell.get("attachments", {}))
            cell.attachments = from_dict(pictures)
        return cell, resources


def _inert(data: NotebookNode) -> dict[str, str]:
    kept = {kind: data[kind] for kind in _PICTURES if is_base64(data.get(kind))}
    return {"text/plain": str(data.get("text/plain", "")), **kept}
