"""The released name of `autograder.instructor.audit`."""
