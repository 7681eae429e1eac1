"""One error budget, shared by every test of a check."""

from collections import defaultdict
from typing import Any, NamedTuple

FALSE_FAILURE = 1e-6

FIT = ("ks", "moments", "tails", "bins", "cuts")
INDEPENDENCE = ("repeats", "neighbours", "lags", "position", "too_even", "fixed_split")
RATE = ("rate", "constant_rate")
COST = ("evaluations", "decisions")
FAMILIES = (*FIT, "pairs", *INDEPENDENCE, *RATE, *COST, "replay", "inversion", "reference")
POOLED = -1  # the case of a test on the draws of all cases


class Test(NamedTuple):
    p: float
    case: int
    column: int
    detail: Any


class Evidence:
    """Each family of tests has an equal share of the budget, split equally among its tests."""

    def __init__(self) -> None:
        self._tests: dict[str, list[Test]] = defaultdict(list)

    def add(self, family: str, p: Any, case: int = 0, column: int = 0, detail: Any = None) -> None:
        if family not in FAMILIES:
            raise KeyError(f"{family} has no share of the error budget")
        self._tests[family].append(Test(float(p), case, column, detail))

    def p_value(self, *families: str) -> float:
        """Adjusted for every test that the check could make, not only for these."""
        adjusted = [
            len(FAMILIES) * len(tests) * min(test.p for test in tests)
            for family in families or FAMILIES
            if (tests := self._tests[family])
        ]
        return min([1.0, *adjusted])

    def rejects(self, *families: str) -> bool:
        return self.p_value(*families) <= FALSE_FAILURE

    def worst(self, *families: str) -> Test:
        """The test of a single case that speaks most against the answer."""
        tests = (test for family in families for test in self._tests[family])
        return min(tests, key=lambda test: (test.case == POOLED, test.p))
