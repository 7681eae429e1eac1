"""What the `rslab` script of an earlier editable installation runs."""

from autograder.student.cli import main as main
