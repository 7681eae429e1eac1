import os
import sys

import pytest

from tests.kernels import use_no_ports

# Set before NumPy loads: tests run side by side, one to a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# jsonschema spends seconds on this optional parser, which no notebook needs.
sys.modules.setdefault("rfc3987_syntax", None)
use_no_ports()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep tests that share a module's fixture on one worker, so that it is built once."""
    for item in items:
        definitions = item._fixtureinfo.name2fixturedefs.values()
        if any(fixtures[-1].scope == "module" for fixtures in definitions):
            item.add_marker(pytest.mark.xdist_group(item.nodeid.partition("::")[0]))


@pytest.fixture(autouse=True)
def _restore_environment(monkeypatch):
    """Loading a course's configuration edits these."""
    for name in ("PATH", "JUPYTER_PATH"):
        monkeypatch.setenv(name, os.environ.get(name, ""))
