"""The result of a check, as plain data."""

from typing import Literal

from msgspec import Struct

from rslab.testing.picture import Picture
from rslab.testing.rows import Row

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


class Finding(Struct, frozen=True):
    """One thing wrong with an answer.

    Attributes:
        aspect: What is wrong, such as "form", "law", "rate" or "value".
        text: What the student reads.
        mistake: A key of `MISTAKES`, if the mistake has a name.
        expected: What a right answer gives. Unless it is empty, it is shown beside `seen`.
        seen: What this answer gave.
        picture: A plot of the two.
    """

    aspect: str
    text: str
    mistake: str | None = None
    expected: str = ""
    seen: str = ""
    picture: Picture | None = None


class Verdict(Struct, frozen=True):
    """The result of checking one answer.

    Attributes:
        exercise: The exercise's id.
        score: The share of the credit earned, from 0 to 1.
        status: "passed", "failed", "unanswered", "error" or "stopped".
        findings: The faults, in the order in which a student should read them.
        tips: Advice that costs no marks.
        aspects: Whether each aspect of a sampler that was judged, such as "law", is right.
        p_value: The smallest p-value of the check, adjusted for all its tests. A right answer
            has `p_value <= x` with probability at most `x`.
        exact: True for an ordinary nbgrader test, whose partial credit is not rounded.
        rows: The evidence, as `rslab.testing.Row`s: the figures that decided the mark, and their
            limits. There are none if the answer gave nothing to test.
        pictures: Plots of a right answer, which are shown folded away.

    Example:
        >>> from autograder.checks import Verdict
        >>> verdict = Verdict("sample_gamma", 0.75, "failed")
        >>> verdict.passed, verdict.points(out_of=2)
        (False, 1.5)
    """

    exercise: str
    score: float
    status: Status
    findings: list[Finding] = []
    tips: list[str] = []
    aspects: dict[str, bool] = {}
    p_value: float = 1.0
    exact: bool = False
    rows: list[Row] = []
    pictures: list[Picture] = []

    @property
    def passed(self) -> bool:
        """Whether the answer is right in every respect."""
        return self.status == "passed"

    @property
    def mistake(self) -> str | None:
        """The code of the mistake that the message names first, or None."""
        return next((finding.mistake for finding in self.findings if finding.mistake), None)

    @property
    def picture(self) -> Picture | None:
        """The picture of the first finding that has one, else the first of `pictures`, or None."""
        return next(filter(None, [*(f.picture for f in self.findings), *self.pictures]), None)

    @property
    def message(self) -> str:
        """The text for the student: each finding, and then the tips."""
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
        """Return the mark, to two decimals, and never above `out_of` (nbgrader would abort)."""
        mark = round(self.score * out_of, 12 if self.exact else 2)
        return float(out_of) if self.passed else min(mark, float(out_of))

    @classmethod
    def unanswered(cls, exercise: str) -> "Verdict":
        """Return the verdict on an exercise that has not been answered."""
        return cls(exercise, 0.0, "unanswered")

    @classmethod
    def error(cls, exercise: str, why: str, mistake: str | None = None) -> "Verdict":
        """Return the verdict on an answer that could not run. The student reads `why`."""
        return cls(exercise, 0.0, "error", [Finding("runs", why, mistake)])

    @classmethod
    def stopped(cls, exercise: str, why: str, mistake: str | None = None) -> "Verdict":
        """Return the verdict on an answer that had to be stopped. The student reads `why`."""
        return cls(exercise, 0.0, "stopped", [Finding("runs", why, mistake)])
