"""The released name of `autograder.checks.mistakes`."""

from autograder.checks.mistakes import MISTAKES as MISTAKES
