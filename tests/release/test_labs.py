"""The packaged labs: `init` releases them unverified, on the strength of these tests."""

import pytest

from autograder.checks import assess
from autograder.checks.catalogue import find
from autograder.checks.judge import judge
from autograder.checks.probe import probe, probe_reference
from autograder.instructor.commands import release
from autograder.instructor.commands.init import init_course
from autograder.instructor.hidden import reference_functions
from autograder.instructor.store.course import Course, template_dir

CHECKOUT = Course(template_dir())


def test_the_committed_notebooks_have_not_drifted():
    assert release.check(CHECKOUT, CHECKOUT.labs()) == 0
    assert {path.name for path in (CHECKOUT.root / "notebooks").glob("lab*")} == {
        lab.name for lab in CHECKOUT.labs()
    }


@pytest.mark.parametrize("name", [lab.name for lab in CHECKOUT.labs()])
def test_each_reference_solution_passes_the_visible_and_the_hidden_check(name):
    for exercise, function in reference_functions(CHECKOUT.lab(name)).items():
        declared = find(exercise)
        reference = probe_reference(declared, function, seed=1)
        record = probe(declared, function, seed=1, hidden=True)
        hidden = judge(declared, record, seed=1, hidden=True, reference=reference)
        for verdict in (assess(exercise, function), hidden):
            assert verdict.passed, verdict.message


@pytest.mark.long  # The promises' tests release one lab so, and tests/labs runs every lab's cells.
@pytest.mark.parametrize("name", [lab.name for lab in CHECKOUT.labs()])
def test_in_a_kernel_the_reference_earns_full_marks_and_the_blank_none(name, tmp_path):
    course = init_course(tmp_path, labs=[name])
    assert release.release(course, course.lab(name)).startswith("verified")
