"""The released name of `autograder.checks`."""

# ruff: noqa: F403, F405
from autograder.checks import *

__all__ = ["Corner", "Envelope", "Formula", "Mistake", "Proposal", "Sampler", "Target", "Verdict"]
__all__ += ["assess", "check"]
