"""The one loader of a course's JSON records."""

import msgspec
import pytest

from autograder.instructor.store import FORMAT, records
from rslab.errors import UserError


class Mark(msgspec.Struct):
    points: float


@pytest.fixture
def path(tmp_path):
    return tmp_path / "record.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_record_is_read_however_an_editor_saved_it(path, encoding):
    assert records.load(path, Mark, if_damaged="mend it") is None
    path.write_text('{"points": 1.5}', encoding)
    assert records.load(path, Mark, if_damaged="mend it") == Mark(1.5)


@pytest.mark.parametrize(
    "data", [b"", b"[]", b"\xff{", b'{"points": NaN}', b'{"points": "1"}', b"[" * 100_000], ids=len
)
def test_damage_stops_with_advice_unless_the_record_can_be_spared(path, data):
    path.write_bytes(data)
    assert records.load(path, Mark, if_damaged=None) is None
    with pytest.raises(UserError, match=r"record\.json is damaged \(.+\): mend it\."):
        records.load(path, Mark, if_damaged="mend it")


def test_a_newer_format_is_refused_even_where_damage_is_passed_over(path):
    path.write_text(f'{{"format": {FORMAT + 1}, "points": "in another form"}}')
    with pytest.raises(UserError, match="newer rslab-course"):
        records.load(path, Mark, if_damaged=None)
