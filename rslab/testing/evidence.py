"""The p-values of many tests, held to one chance of rejecting right draws."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from rslab.testing.rows import Row, written_apart

LEVEL = 1e-6
POOLED = -1  # the case of a test on the draws of all cases


class Measure(NamedTuple):
    """A figure taken from `n` draws, with the function that gives any such figure's p-value."""

    value: float
    n: int
    p_value_of: Callable[[float], float]

    @property
    def p(self) -> float:
        return self.p_value_of(self.value)

    def limit(self, level: float, start: float, end: float) -> float:
        """Return the last figure that passes at `level`, going from `start`, which does, to `end`.

        It inverts the function that decides, so a limit that is shown cannot differ from it.
        """
        if self.p_value_of(end) > level:
            return end
        for _ in range(55):
            middle = (start + end) / 2
            start, end = (middle, end) if self.p_value_of(middle) > level else (start, middle)
        return start


class PValue(NamedTuple):
    """One test's p-value, with the case and the column that it tested."""

    p: float
    case: int
    column: int
    detail: Any


class Evidence:
    """The p-values of one examination, which rejects right draws with a chance of at most `level`.

    Each of the `families` of tests has an equal share of that, split equally among its tests.
    A *case* is one set of draws, where several are examined together.
    """

    def __init__(self, families: Sequence[str], level: float = LEVEL) -> None:
        self.level = level
        self._tests: dict[str, list[PValue]] = {family: [] for family in families}

    def add(self, family: str, p: Any, case: int = 0, column: int = 0, detail: Any = None) -> None:
        if family not in self._tests:
            raise KeyError(f"{family} has no share of the error budget")
        self._tests[family].append(PValue(float(p), case, column, detail))

    def add_measure(self, family: str, measure: Measure, case: int = 0, column: int = 0) -> None:
        """Add the test of a figure. The figure is kept as its `detail`, to be shown."""
        self.add(family, measure.p, case, column, measure)

    def tests(self, *families: str) -> list[PValue]:
        """Return the tests that were made in these families."""
        return [test for family in families for test in self._tests.get(family, ())]

    def level_of(self, family: str) -> float:
        """Return the p-value at or below which one test of this family fails."""
        return self.level / (len(self._tests) * len(self._tests[family]))

    def p_value(self, *families: str) -> float:
        """Return these families' least p-value, adjusted for every test that could be made."""
        adjusted = [
            len(self._tests) * len(tests) * min(test.p for test in tests)
            for family in families or self._tests
            if (tests := self.tests(family))
        ]
        return min([1.0, *adjusted])

    def rejects(self, *families: str) -> bool:
        """Return whether these families, or any if none is named, fail the draws."""
        return self.p_value(*families) <= self.level

    def worst(self, *families: str) -> PValue:
        """Return the test with the least p-value, preferring that of a single case."""
        return min(self.tests(*families), key=lambda test: (test.case == POOLED, test.p))

    def to_show(self, family: str, case: int = 0) -> PValue:
        """Return the worst of a family's measures if it fails, and else the worst in `case`."""
        level = self.level_of(family)
        measured = [test for test in self.tests(family) if isinstance(test.detail, Measure)]
        return min(measured, key=lambda test: (test.p > level and test.case != case, test.p))

    def failing_row(self, name: str, faults: Mapping[str, str]) -> Row | None:
        """Return a row on the family that fails most clearly, if any does.

        `faults` says, for each family to be looked at, what its failure means.
        """
        family = min(faults, key=self.p_value)
        if not self.rejects(family):
            return None
        p, level = min(test.p for test in self.tests(family)), self.level_of(family)
        seen, limit = written_apart("g", 1, p, level)
        seen = f"p = {seen}" if p > 1e-99 else "p < 1e-99"
        return Row(name, f"{faults[family]}: {seen}; fails below {limit}", False, p, low=level)
