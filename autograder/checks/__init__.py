"""Checks of random code, with known error rates.

`check` is for a notebook's test cells, and `assess` for programs. The other names declare
exercises of one's own.
"""

import lazy_loader

# The names are in __init__.pyi. Reading a stored verdict should not cost an import of SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
