"""Safe pages for notebooks that plain ``nbgrader autograde`` produced, and nothing repaired."""

from typing import Any

from nbconvert.preprocessors import Preprocessor
from nbformat import NotebookNode, from_dict

from autograder.instructor.pages.pictures import is_base64
from autograder.instructor.repair.markdown import defuse

_PICTURES = ("image/png", "image/jpeg")


class Defuse(Preprocessor):
    """An nbconvert preprocessor that strips a notebook of all that a browser would run.

    A course's ``nbgrader_config.py`` puts it in front of the formgrader's and feedback's pages.

    Args:
        kw: The options of any preprocessor, such as ``config``.

    Example:
        >>> from nbformat.v4 import new_markdown_cell, new_notebook
        >>> from autograder import Defuse
        >>> notebook = new_notebook(cells=[new_markdown_cell("<script>steal()</script>")])
        >>> Defuse().preprocess(notebook, {})[0].cells[0].source
        '<div>&lt;script&gt;steal()&lt;/script&gt;...</div>'
    """

    def preprocess(self, nb: NotebookNode, resources: Any) -> tuple[NotebookNode, Any]:
        """Defuse a notebook in place, and return it with `resources`."""
        nb.metadata = from_dict({"language_info": {"name": "python"}})
        return super().preprocess(nb, resources)

    def preprocess_cell(
        self, cell: NotebookNode, resources: Any, index: int
    ) -> tuple[NotebookNode, Any]:
        """Defuse one cell in place, and return it with `resources`."""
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
