"""All that checks and marks. Students receive everything here but `instructor`."""

import importlib.util

import lazy_loader

# The names are in __init__.pyi. They load on first use, so that --help does not wait for SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

if importlib.util.find_spec(f"{__name__}.instructor") is None:  # a student's copy
    __all__ = [name for name in __all__ if name not in ("Defuse", "hidden_check")]
