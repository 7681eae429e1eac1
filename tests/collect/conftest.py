import pytest

from autograder.instructor.commands import collect as command
from tests.collect.courses import LAB, fresh_course, zipped


@pytest.fixture
def course(tmp_path):
    return fresh_course(tmp_path)


@pytest.fixture
def collect(course, tmp_path, capsys):
    """Collect a zip of these files, check the exit code, and return what was printed."""

    def run(files, lab=LAB, *, day=1, roster=None, code=0, **options):
        archive = tmp_path / "download.zip"
        archive.write_bytes(files if isinstance(files, bytes) else zipped(files, day))
        if roster:
            options["roster"] = tmp_path / "roster.csv"
            options["roster"].write_text(roster, encoding="utf-8")
        assert command.run(course, lab, archive, **options) == code
        return capsys.readouterr().out

    return run
