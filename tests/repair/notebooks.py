"""Synthetic submissions, as plain JSON that a test can damage."""

import json
import re
from functools import cache

from autograder.instructor.store.course import Course, template_dir

LAB = "lab05_envelopes"
ESSAYS = {
    "written_no_bound": "The ratio grows like $x^{\\alpha-1}$, so no $M<\\infty$ will do. Voilà.",
    "written_acceptance_count": "The count is 15 standard deviations too low.",
}


@cache
def packaged(name=LAB):
    return Course(template_dir()).lab(name)


def code(source):
    return {
        "cell_type": "code",
        "metadata": {},
        "source": source,
        "outputs": [],
        "execution_count": None,
    }


def text(source, kind="markdown"):
    return {"cell_type": kind, "metadata": {}, "source": source}


def grade_id(cell):
    return cell.get("metadata", {}).get("nbgrader", {}).get("grade_id")


class Notebook:
    """A student's copy of a lab, by default with the reference answers typed in."""

    def __init__(self, lab=None, solved=True):
        self.lab = lab or packaged()
        self.json = json.loads(json.dumps(self.lab.released))
        self.cells = self.json["cells"]
        for cell in self.lab.source.cells if solved else ():
            name = grade_id(cell)
            if name in self.lab.exercises:
                self[name]["source"] = re.sub(r".*### (BEGIN|END) SOLUTION\n?", "", cell.source)
            elif name in self.lab.written:
                self[name]["source"] = ESSAYS.get(name, f"My answer to {name}.")

    def position(self, name):
        return next(n for n, c in enumerate(self.cells) if name in (grade_id(c), c.get("id")))

    def __getitem__(self, name):
        return self.cells[self.position(name)]

    def insert(self, cell, after):
        self.cells.insert(self.position(after) + 1, cell)

    def remove(self, name):
        return self.cells.pop(self.position(name))

    def take_answer(self, name):
        """Blank an answer cell again, and return what it held."""
        source = self[name]["source"]
        self[name]["source"] = Notebook(self.lab, solved=False)[name]["source"]
        return source

    def lose_labels(self):
        self.json["metadata"] = {}
        for cell in self.cells:
            cell["metadata"] = {}
            cell.pop("id", None)

    def save(self, folder, name=None, encoding="utf-8", newline="\n"):
        path = folder / (name or f"{self.lab.name}.ipynb")
        path.parent.mkdir(parents=True, exist_ok=True)
        content = json.dumps(self.json, indent=1, ensure_ascii=False)
        path.write_text(content, encoding=encoding, newline=newline)
        return path
