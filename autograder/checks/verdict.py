"""The result of a check, as plain data."""

from typing import Literal

from msgspec import Struct

Status = Literal["passed", "failed", "unanswered", "error", "stopped"]

# These codes class what was seen. They do not say what in the code brought it about.
OBSERVATIONS = frozenset(
    {
        *("exception", "endless", "not_finite", "outside_support", "edge_case"),
        *("return_form", "dependent", "tail_cut", "branch_dropped"),
        *("coordinates_dependent", "wrong_scale", "wrong_location", "wrong_constant"),
        *("bound_too_small", "bound_too_large", "rectangle_too_small", "wrong_mass"),
    }
)


class Series(Struct, frozen=True):
    """One layer of a picture. Bars have one more `x` (their edges) than `y`."""

    kind: Literal["bars", "line", "points"]
    label: str
    x: list[float]
    y: list[float]
    expected: bool = False


class Picture(Struct, frozen=True):
    """The data of a plot of what was seen against what was expected. It is drawn when shown."""

    title: str
    xlabel: str
    ylabel: str
    series: list[Series]


class Finding(Struct, frozen=True):
    """One thing wrong with an answer. `mistake` is a key of `MISTAKES`, if it has a name."""

    aspect: str
    text: str
    mistake: str | None = None
    expected: str = ""
    seen: str = ""
    picture: Picture | None = None


class Verdict(Struct, frozen=True):
    """How an answer did.

    `score` runs from 0 to 1. `p_value` is the smallest p-value of the check, adjusted for all
    its tests; a right answer has `p_value <= x` with probability at most `x`.
    """

    exercise: str
    score: float
    status: Status
    findings: list[Finding] = []
    tips: list[str] = []
    aspects: dict[str, bool] = {}
    p_value: float = 1.0
    exact: bool = False  # an ordinary nbgrader test, whose partial credit is not rounded

    @property
    def passed(self) -> bool:
        return self.status == "passed"

    @property
    def mistake(self) -> str | None:
        """The code of the mistake that the message names first."""
        return next((finding.mistake for finding in self.findings if finding.mistake), None)

    @property
    def picture(self) -> Picture | None:
        return next((finding.picture for finding in self.findings if finding.picture), None)

    @property
    def message(self) -> str:
        lines = []
        if self.passed:
            lines.append("Passed.")
        elif self.status == "unanswered":
            lines.append("Not answered yet.")
        for finding in self.findings:
            lines.append(finding.text)
            if finding.expected:
                lines += [f"  Expected: {finding.expected}", f"  Seen: {finding.seen}"]
        return "\n".join(lines + [f"Tip: {tip}" for tip in self.tips])

    def points(self, out_of: float) -> float:
        """The mark, to two decimals, and never above `out_of` (nbgrader would abort)."""
        mark = round(self.score * out_of, 12 if self.exact else 2)
        return float(out_of) if self.passed else min(mark, float(out_of))

    @classmethod
    def unanswered(cls, exercise: str) -> "Verdict":
        return cls(exercise, 0.0, "unanswered")

    @classmethod
    def error(cls, exercise: str, why: str, mistake: str | None = None) -> "Verdict":
        return cls(exercise, 0.0, "error", [Finding("runs", why, mistake)])

    @classmethod
    def stopped(cls, exercise: str, why: str, mistake: str | None = None) -> "Verdict":
        return cls(exercise, 0.0, "stopped", [Finding("runs", why, mistake)])
