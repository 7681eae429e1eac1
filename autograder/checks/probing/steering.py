"""Stand-ins for a generator, under which what a rate should be is known without chance."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator

from autograder.checks.densities import FAMILIES
from autograder.checks.probing.generator import PLACEMENTS, call_site
from autograder.checks.probing.guard import Stopped

# An answer that sizes its next batch by the acceptance so far may ask for more than memory holds.
LARGEST_REQUEST = 5_000_000


class BarrenStart:
    """Gives a first batch that is made to be rejected, and then what `plain` would have given.

    The first batch lasts until some line of the answer draws again. In it, every array repeats one
    extreme value, and a table has the other extreme in its first column. The result is nearly
    always a corner of the proposal, or a test that fails.
    """

    def __init__(self, plain: Generator, *, high: bool) -> None:
        self._plain, self._high = plain, high
        self._spare = Generator(PCG64(0))
        self._sites: set[tuple[int, ...]] | None = set()

    def draw(self, method: Any, *args: Any, **kwargs: Any) -> Any:
        _refuse_if_huge(*args, *kwargs.values())
        if self._sites is not None and (site := tuple(call_site())) not in self._sites:
            self._sites.add(site)
            return self._extreme(method(self._spare, *args, **kwargs))
        self._sites = None
        return method(self._plain, *args, **kwargs)

    def _extreme(self, drawn: Any) -> Any:
        if isinstance(drawn, np.ndarray) and drawn.size and drawn.dtype.kind in "iuf":
            most, other = (drawn.max(), drawn.min())[:: 1 if self._high else -1]
            drawn.fill(most)
            if drawn.ndim == 2 and min(drawn.shape) > 1:
                (drawn.T if len(drawn) > drawn.shape[1] else drawn)[0] = other
        return drawn


class Constant:
    """Each line of the answer draws one central value, again and again.

    All proposals are then the same, so if the answer returns at all, it has accepted every one.
    """

    def __init__(self) -> None:
        self._spare = Generator(PCG64(0))
        self._values: dict[tuple[int, ...], Any] = {}

    def draw(self, method: Any, *args: Any, **kwargs: Any) -> Any:
        _refuse_if_huge(*args, *kwargs.values())
        drawn = method(self._spare, *args, **kwargs)
        if method.__name__ in PLACEMENTS:
            family, placement = PLACEMENTS[method.__name__]
            loc, scale = placement(*args, **kwargs)
            value = loc + scale * _central(family)
        else:
            value = self._values.setdefault(tuple(call_site()), np.ravel(drawn)[0])
        if not isinstance(drawn, np.ndarray):
            return type(drawn)(value)
        drawn[...] = value
        return drawn


@cache
def _central(family: str) -> float:
    return float(FAMILIES[family].ppf(np.array(0.4)))


def _refuse_if_huge(*arguments: Any) -> None:
    for value in arguments:
        lengths = value if isinstance(value, tuple | list) else [value]
        if math.prod(int(k) for k in lengths if isinstance(k, int | np.integer)) > LARGEST_REQUEST:
            raise Stopped
