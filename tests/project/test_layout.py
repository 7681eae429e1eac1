"""A module that is named only in a string can move without an import failing."""

import importlib.util

import pytest

from autograder import layout

NAMES = [name for name in vars(layout) if name.endswith(("_MODULE", "_PACKAGE"))]


@pytest.mark.parametrize("name", NAMES)
def test_each_name_in_the_layout_is_a_real_module(name):
    spec = importlib.util.find_spec(getattr(layout, name))
    # A folder that holds only stale bytecode is found too, but has no origin.
    assert spec and spec.origin
    assert bool(spec.submodule_search_locations) == name.endswith("_PACKAGE")
