"""From whatever a student handed in to a sound notebook and the program to run."""

from autograder.instructor.repair.submission import Repaired, repair
from autograder.notebook.reading import Ungradable

__all__ = ["Repaired", "Ungradable", "repair"]
