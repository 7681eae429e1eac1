"""Tests of anyone's draws, with a known chance of rejecting right ones.

The course's checks are made of the same tests.
"""

import lazy_loader

# The names are in __init__.pyi. Reading a stored `Row` should not cost an import of SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
