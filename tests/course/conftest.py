import os

import pytest

from tests.course.tiny import tiny_course


@pytest.fixture
def course(tmp_path):
    return tiny_course(tmp_path / "my coursé")


@pytest.fixture(autouse=True)
def _restore_environment(monkeypatch):
    """Loading a course's configuration edits these."""
    for name in ("PATH", "JUPYTER_PATH"):
        monkeypatch.setenv(name, os.environ.get(name, ""))
