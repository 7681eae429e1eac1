"""The released name of `autograder.instructor.audit.bank`."""

from autograder.instructor.audit.bank import *  # noqa: F403
