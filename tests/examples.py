"""Run the `>>>` examples in a docstring or a page."""

import doctest

from matplotlib import pyplot


def assert_examples_hold(text, name):
    pyplot.switch_backend("agg")
    examples = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    try:
        failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    finally:
        pyplot.close("all")
    assert attempted
    assert not failed
