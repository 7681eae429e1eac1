"""What the `rslab-course` script of an earlier editable installation runs."""

from autograder.instructor.cli import main as main
