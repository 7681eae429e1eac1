"""A lab's cells by id, so that a test fails when their text or code drifts from the mathematics."""

from types import SimpleNamespace

from tests.labs.source import notebook, reference


class LessonCells:
    def __init__(self, lab):
        self._lab = lab

    def __getitem__(self, cell_id):
        return {cell.id: cell.source for cell in notebook(self._lab).cells}[cell_id]

    def run(self, cell_id):
        """The names that a demonstration defines, run after the set-up cell alone."""
        names = {}
        exec(self["setup"], names)
        exec(self[cell_id], names)
        return SimpleNamespace(**names)

    def answer(self, exercise):
        return reference(self._lab, exercise)
