"""The examples in the reference page give what they show."""

from pathlib import Path

from rslab import plots, sampling, targets
from tests.examples import assert_examples_hold

REFERENCE = Path(__file__).parents[2] / "docs" / "library.md"


def test_reference_page():
    # A closing fence would otherwise be read as part of the expected output.
    text = REFERENCE.read_text(encoding="utf-8").replace("```", "")
    assert_examples_hold(text, REFERENCE.name)


def test_reference_page_names_everything_public():
    text = REFERENCE.read_text(encoding="utf-8")
    names = [*sampling.__all__, *targets.__all__, *plots.__all__]
    assert [name for name in names if f"`{name}" not in text] == []
