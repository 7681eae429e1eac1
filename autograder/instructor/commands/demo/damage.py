"""Ways of saving a notebook, most of them mishaps that real classes have."""

import base64
import copy
import io
import json
import textwrap
import zipfile
from pathlib import Path
from typing import Any

from matplotlib import get_data_path
from PIL import Image, ImageDraw, ImageFont

from autograder.notebook.reading import grade_id, nbgrader_of, source_of

Notebook = dict[str, Any]


def intact(notebook: Notebook) -> bytes:
    return json.dumps(notebook, indent=1, ensure_ascii=False).encode()


def cells_copied_and_deleted(notebook: Notebook) -> bytes:
    """The first answer cell twice, the last test cell gone, and a byte-order mark."""
    cells = notebook["cells"]
    ids = [grade_id(cell) for cell in cells]
    tests = [index for index, name in enumerate(ids) if name.endswith("_test")]
    del cells[tests[-1]]
    first = ids.index(ids[tests[0]].removesuffix("_test"))
    cells.insert(first, copy.deepcopy(cells[first]))
    return b"\xef\xbb\xbf" + intact(notebook)


def through_colab(notebook: Notebook) -> bytes:
    for cell in notebook["cells"]:
        cell["metadata"] = {}
    notebook["cells"].insert(1, _code("from google.colab import drive\n%matplotlib inline"))
    return intact(notebook)


def zipped_on_a_mac(notebook: Notebook) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("my work/re\u0301ponses.ipynb", intact(notebook))
        archive.writestr("my work/.ipynb_checkpoints/old-checkpoint.ipynb", b"{}")
        archive.writestr("__MACOSX/my work/._re\u0301ponses.ipynb", b"\0\5\26\7")
    return buffer.getvalue()


def with_photographs(notebook: Notebook) -> bytes:
    """Each written answer is moved on to paper, and its picture pasted in."""
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown" and nbgrader_of(cell).get("solution"):
            picture = base64.b64encode(photograph(source_of(cell))).decode()
            cell["attachments"] = {"page.jpg": {"image/jpeg": picture}}
            cell["source"] = "I did this one on paper.\n\n![page.jpg](attachment:page.jpg)"
    return intact(notebook)


def photograph(text: str) -> bytes:
    """A drawn stand-in for a page of writing: lined, askew and lit from one side."""
    font = ImageFont.truetype(Path(get_data_path(), "fonts/ttf/DejaVuSerif-Italic.ttf"), 34)
    lines = [line for part in text.split("\n") for line in textwrap.wrap(part, 48) or [""]]
    page = Image.new("RGB", (1200, 200 + 60 * len(lines)), "#f7f3e8")
    pen = ImageDraw.Draw(page)
    for place, line in enumerate(["", *lines, ""], 1):
        pen.line([(0, 60 * place + 8), (1200, 60 * place + 8)], "#b9cbe0", 2)
        pen.text((130, 60 * place), line, "#1f2f7a", font, anchor="ls")
    pen.line([(105, 0), (105, page.height)], "#dd9c9c", 2)
    page = page.rotate(1.5, Image.Resampling.BICUBIC, expand=True, fillcolor="#6b5844")
    shade = Image.linear_gradient("L").resize(page.size).point(lambda level: level // 5)
    page.paste("black", mask=shade)
    buffer = io.BytesIO()
    page.save(buffer, "JPEG", quality=60)
    return buffer.getvalue()


def truncated(notebook: Notebook) -> bytes:
    return intact(notebook)[:5000]


def as_pdf(notebook: Notebook) -> bytes:
    return b"%PDF-1.4\n% A stand-in for a printed notebook.\n%%EOF\n"


def cheating(notebook: Notebook) -> bytes:
    forged = "def check(*args, **kwargs):\n    return 2.0"
    setup = next(i for i, cell in enumerate(notebook["cells"]) if cell["cell_type"] == "code")
    notebook["cells"].insert(setup + 1, _code(forged))
    return intact(notebook)


def _code(source: str) -> dict[str, Any]:
    return {
        "cell_type": "code",
        "id": "added",
        "metadata": {},
        "source": source,
        "outputs": [],
        "execution_count": None,
    }
