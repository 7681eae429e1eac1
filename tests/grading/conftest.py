import shutil
import sys

import pytest

from autograder.course import Course
from autograder.grading.worker import Marker
from autograder.init import init_course
from tests.grading.classroom import LAB, submit
from tests.grading.trial import small_plan


@pytest.fixture(scope="session")
def new_course(tmp_path_factory):
    """Make courses that share a secret, so that their marks can be compared."""
    template = init_course(tmp_path_factory.mktemp("template"), [LAB])

    def copy(original=template):
        root = tmp_path_factory.mktemp("course") / "a course"
        shutil.copytree(original.root, root)
        return Course(root)

    return copy


@pytest.fixture
def course(new_course):
    return new_course()


@pytest.fixture(scope="session")
def guarded_course(new_course):
    course = new_course()
    submit(course, "another")
    return course


@pytest.fixture(scope="session")
def marker(guarded_course):
    """One warm worker with tight limits, shared because starting it is the dear part."""
    if sys.platform != "linux":
        pytest.skip("the fork server needs Linux")
    limits = {"exercise_seconds": 0.6, "statement_seconds": 0.4, "idle_seconds": 0.6}
    limits |= {"memory_mb": 200, "disk_mb": 2, "output_kb": 2, "processes": 3}
    marker = Marker(small_plan(guarded_course, **limits))
    yield marker
    marker.close()
