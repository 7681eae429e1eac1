"""Names that were released under `rslab`, and live in `autograder`."""

from autograder import check, check_notebook, hint

__all__ = ["check", "check_notebook", "hint"]
