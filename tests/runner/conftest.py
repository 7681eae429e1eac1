import sys

import pytest

from autograder.instructor.sandbox.worker import Grader
from tests.grade.classroom import submit
from tests.grade.conftest import course, new_course  # noqa: F401
from tests.runner.trial import small_plan


@pytest.fixture(scope="session")
def guarded_course(new_course):  # noqa: F811
    guarded = new_course()
    submit(guarded, "another")
    return guarded


@pytest.fixture(scope="session")
def grader(guarded_course):
    """One warm worker with tight limits, shared because starting it is the dear part."""
    if sys.platform != "linux":
        pytest.skip("the fork server needs Linux")
    limits = {"exercise_seconds": 0.6, "statement_seconds": 0.4, "idle_seconds": 0.6}
    limits |= {"memory_mb": 200, "disk_mb": 2, "output_kb": 2, "processes": 3}
    grader = Grader(small_plan(guarded_course, **limits))
    yield grader
    grader.close()
