import shutil

import nbformat
import pytest

from autograder.instructor.commands.init import init_course
from autograder.instructor.commands.release.draft import draft, publish
from autograder.instructor.store.course import Course
from tests.grade.classroom import LAB


@pytest.fixture(scope="session")
def new_course(tmp_path_factory):
    """Make courses that share a secret, so that their marks can be compared."""
    template = init_course(tmp_path_factory.mktemp("template"), [LAB])
    # Pictures would be most of the cost of a run of the whole notebook, which tests/runner covers.
    source = template.lab(LAB).source
    source.cells = [c for c in source.cells if c.cell_type != "code" or "nbgrader" in c.metadata]
    nbformat.write(source, template.lab(LAB).source_file)
    publish(template, draft(template, template.lab(LAB)))

    def copy(original=template):
        root = tmp_path_factory.mktemp("course") / "a course"
        shutil.copytree(original.root, root)
        return Course(root)

    return copy


@pytest.fixture
def course(new_course):
    return new_course()
