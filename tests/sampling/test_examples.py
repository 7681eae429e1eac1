"""The examples in the reference page give what they show."""

import doctest
from pathlib import Path

from matplotlib import pyplot

from rslab import plots, sampling, targets

REFERENCE = Path(__file__).parents[2] / "docs" / "library.md"


def test_reference_page():
    pyplot.switch_backend("agg")
    # A closing fence would otherwise be read as part of the expected output.
    text = REFERENCE.read_text(encoding="utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, REFERENCE.name, None, 0)
    try:
        failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    finally:
        pyplot.close("all")
    assert attempted
    assert not failed


def test_reference_page_names_everything_public():
    text = REFERENCE.read_text(encoding="utf-8")
    names = [*sampling.__all__, *targets.__all__, *plots.__all__]
    assert [name for name in names if f"`{name}" not in text] == []
