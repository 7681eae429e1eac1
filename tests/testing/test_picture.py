"""A picture is well-formed SVG whatever its numbers, and its words stay text."""

from xml.etree import ElementTree

import numpy as np
import pytest

from rslab.testing.picture import Picture, Series, image_html, svg

MARKUP = '<script>"&</script>'


@pytest.mark.parametrize("kind", ["bars", "line", "points", "band"])
@pytest.mark.parametrize(
    "values",
    [
        [],
        [0.0],
        [5.0, 5.0],
        [np.nan, np.inf, 1.0],
        [-1e299, 1e299],
        [1e-320, 0.0],
        [1, 1 + 1e-15],
    ],
)
def test_any_numbers_are_drawn(kind, values):
    drawn = svg(Picture("title", "x", "y", [Series(kind, "label", values, values)]))
    assert len(ElementTree.fromstring(drawn)) > 6
    assert "nan" not in drawn
    assert "inf" not in drawn


def test_words_stay_text():
    picture = Picture(MARKUP, MARKUP, MARKUP, [Series("line", MARKUP, [0, 1], [0, 1])])
    assert list(ElementTree.fromstring(svg(picture)).itertext()).count(MARKUP) == 4
    assert "<script" not in image_html(picture)
