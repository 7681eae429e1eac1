"""``python -m rslab``: the ``rslab`` command, for an environment that is not activated."""

import os
import sys

if __name__ == "__main__":
    # -m searches the working folder first, where a student's random.py would hide the real one.
    if not sys.flags.safe_path and sys.path[0] != os.path.dirname(os.path.dirname(__file__)):
        del sys.path[0]

    from autograder.student.cli import main

    sys.exit(main())
