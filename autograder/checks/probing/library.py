"""Notices which of SciPy's and rslab's ready-made functions an answer calls."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

import numpy as np

from autograder.checks.probing.generator import Log
from autograder.layout import CATALOGUE_MODULE, CHECKS_PACKAGE, SAMPLING_PACKAGE, TESTING_PACKAGE

MAX_EVENTS = 100_000  # profiling is slow, and the first few draws show the method
_KS_TESTS = ("kstest", "ks_1samp", "ks_2samp")


class LibraryWatch:
    """Collects in `used` the names of the library functions that run while it is `watching`."""

    def __init__(self, log: Log) -> None:
        self.used: set[str] = set()
        self.scipy_calls = 0
        self._log = log
        self._events = 0

    @contextmanager
    def watching(self) -> Iterator[None]:
        previous = sys.getprofile()
        sys.setprofile(self._event)
        try:
            yield
        finally:
            sys.setprofile(previous if callable(previous) else None)

    def _event(self, frame: FrameType, event: str, argument: Any) -> None:
        self._events += 1
        if self._events > MAX_EVENTS:
            sys.setprofile(None)
        name = frame.f_code.co_name
        if event not in ("call", "return"):
            return
        module = str(frame.f_globals.get("__name__"))
        if module.startswith(SAMPLING_PACKAGE):
            # Noted on the call, as the watch may end before it returns.
            if frame.f_code.co_qualname == "Envelope.__init__":
                self.used.add("rslab.sample")
            elif name[0] not in "_<":
                self.used.add(f"rslab.{name}")
        elif module.startswith(TESTING_PACKAGE) and name[0] != "<":
            self.used.add(TESTING_PACKAGE)
        elif module.startswith("scipy.stats.") and name in _KS_TESTS:
            if not any(used.removeprefix("scipy.") in _KS_TESTS for used in self.used):
                self.used.add(f"scipy.{name}")  # the first, which may call the others
        elif event == "call" or name[0] in "_<":
            return
        elif module == CATALOGUE_MODULE:
            self.used.add(CHECKS_PACKAGE)
        elif module == "scipy.stats._sampling" and name == "rvs":
            self.used.add("scipy.RatioUniforms.rvs")
        elif module == "scipy.stats._distn_infrastructure":
            self._scipy_method(name, frame.f_locals)

    def _scipy_method(self, method: str, variables: Any) -> None:
        law = variables.get("self")
        if "scale" not in variables and "loc" not in variables:
            return  # a frozen distribution, which only passes the call on
        self.scipy_calls += method in ("rvs", "pdf", "logpdf")
        if method not in ("rvs", "ppf", "isf"):
            return
        family = str(getattr(law, "name", "distribution"))[:40]
        self.used.add(f"scipy.{family}.{method}")
        if family == "norm" and np.all(variables["loc"] == 0) and np.all(variables["scale"] == 1):
            family = "standard_norm"
        # A quantile function samples only when it is fed a uniform; it may just set a plot's axis.
        levels = np.ravel(variables.get("q", ()))
        if method == "rvs" or (len(levels) and self._log.drew(levels[0])):
            self.used.add(f"draws.{family}")
