import pytest

from autograder.instructor.commands.export.sheet import Choices, Filling
from autograder.instructor.platforms import read_sheet
from tests.export.sheets import LAB


@pytest.fixture
def fill(tmp_path):
    def fill(text, standings, encoding="utf-8", **choices):
        path = tmp_path / "sheet.csv"
        path.write_bytes(text.encode(encoding))
        filling = Filling(read_sheet(path), LAB, standings, Choices(**choices))
        filling.text = filling.contents.decode(encoding)
        filling.told = "\n".join(
            [*filling.notices, *(f"{key} {lines}" for key, lines in filling.lists.items())]
        )
        return filling

    return fill
