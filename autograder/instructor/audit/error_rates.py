"""From single runs to error rates, and the targets that those must meet."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from statistics import median
from typing import TypeVar

import msgspec
from scipy import stats

from autograder.instructor.audit.mutants import Mutation
from autograder.instructor.audit.runs import CheckRun, Distortion, Effort

FORMAT = 1
DETECTION = 0.99
NAMED = 0.8
MISNAMED = 0.02
LEVELS = (0.1, 0.01, 0.001)
# A count of a few runs misses its target only if chance would explain it less often than this.
_CHANCE = 0.001

Key = TypeVar("Key", bound=Hashable)


class Share(msgspec.Struct, frozen=True):
    """So many out of so many."""

    count: int
    of: int

    @classmethod
    def among(cls, flags: Iterable[bool]) -> "Share":
        listed = list(flags)
        return cls(sum(listed), len(listed))

    @property
    def fraction(self) -> float:
        """The share, or NaN if nothing was counted, which neither meets nor misses a target."""
        return self.count / self.of if self.of else float("nan")


class ErrorRates(msgspec.Struct, frozen=True):
    """The error rates of a group of runs. The usual check applies to samplers alone."""

    right_answers: int
    wrong_answers: int
    false_failures: Share
    half_credit: Share
    caught: Share
    named: Share
    misnamed: Share
    worst_answer: str
    worst_caught: Share
    usual_false_failures: Share
    usual_caught: Share
    seconds_by_style: dict[str, float]


class Disagreement(msgspec.Struct, frozen=True):
    """An answer that did not always get what it deserves, and the first such run."""

    problem: str
    share: Share
    example: CheckRun


class Audit(msgspec.Struct, frozen=True):
    format: int
    effort: Effort
    total: ErrorRates
    samplers: ErrorRates
    exercises: dict[str, ErrorRates]
    faults: dict[str, ErrorRates]
    distortions: dict[str, Distortion]
    calibration: dict[float, Share]
    disagreements: list[Disagreement]
    missed_targets: list[str]
    mutation: Mutation = Mutation()


def summarise(
    runs: Sequence[CheckRun],
    distortions: Mapping[str, Distortion],
    effort: Effort,
    mutation: Mutation | None = None,
) -> Audit:
    total = _rates(runs)
    sampled = [run for run in runs if run.sampler]
    wrong = [run for run in runs if run.kind == "wrong"]
    faults = _grouped(sorted(wrong, key=lambda run: run.fault), lambda run: run.fault)
    p_values = [run.p_value for run in sampled if run.kind == "right"]
    audit = Audit(
        format=FORMAT,
        effort=effort,
        total=total,
        samplers=_rates(sampled),
        exercises={
            name: _rates(group) for name, group in _grouped(runs, lambda run: run.exercise).items()
        },
        faults={fault: _rates(group) for fault, group in faults.items()},
        distortions=dict(distortions),
        calibration={level: Share.among(p <= level for p in p_values) for level in LEVELS},
        disagreements=_disagreements(runs),
        missed_targets=[],
        mutation=mutation or Mutation(),
    )
    return msgspec.structs.replace(audit, missed_targets=list(_missed_targets(audit)))


def _grouped(runs: Iterable[CheckRun], key: Callable[[CheckRun], Key]) -> dict[Key, list[CheckRun]]:
    groups = defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return groups


def _rates(runs: Sequence[CheckRun]) -> ErrorRates:
    right = [run for run in runs if run.kind == "right"]
    wrong = [run for run in runs if run.kind == "wrong"]
    caught = {
        label: Share.among(run.lost_marks for run in group)
        for label, group in _grouped(wrong, lambda run: run.label).items()
    }
    worst = min(caught, key=lambda label: caught[label].fraction, default="")
    return ErrorRates(
        right_answers=len({run.label for run in right}),
        wrong_answers=len(caught),
        false_failures=Share.among(run.lost_marks for run in right),
        half_credit=Share.among(run.half_credit for run in runs if run.kind == "ignores_rng"),
        caught=Share.among(run.lost_marks for run in wrong),
        named=Share.among(run.named for run in wrong),
        misnamed=Share.among(run.misnamed for run in wrong),
        worst_answer=worst,
        worst_caught=caught.get(worst, Share(0, 0)),
        usual_false_failures=_usual_failures(right),
        usual_caught=_usual_failures(wrong),
        seconds_by_style={
            style: median(run.seconds for run in group)
            for style, group in _grouped(right, lambda run: run.style).items()
        },
    )


def _usual_failures(runs: Iterable[CheckRun]) -> Share:
    return Share.among(run.usual_failed for run in runs if run.usual_failed is not None)


_PROBLEMS: dict[str, Callable[[CheckRun], bool]] = {
    "lost marks": lambda run: run.kind == "right" and run.lost_marks,
    "not half credit": lambda run: run.kind == "ignores_rng" and not run.half_credit,
    "not caught": lambda run: run.kind == "wrong" and not run.lost_marks,
    "misnamed": lambda run: run.kind == "wrong" and run.misnamed,
    "not named": lambda run: run.kind == "wrong" and run.lost_marks and run.mistake is None,
}


def _disagreements(runs: Sequence[CheckRun]) -> list[Disagreement]:
    by_answer = _grouped(runs, lambda run: run.label).values()
    return [
        Disagreement(problem, Share(len(affected), len(group)), affected[0])
        for problem, applies in _PROBLEMS.items()
        for group in by_answer
        if (affected := [run for run in group if applies(run)])
    ]


def _missed_targets(audit: Audit) -> Iterable[str]:
    total = audit.total
    if total.false_failures.count:
        yield f"Right answers lost marks in {_counted(total.false_failures)} runs."
    if total.half_credit.fraction < 1:
        yield f"Answers that ignore rng got half credit in only {_counted(total.half_credit)} runs."
    for fault, rates in audit.faults.items():
        if rates.caught.fraction < DETECTION:
            yield f"“{fault}” was caught in only {_counted(rates.caught)} runs."
    for found in audit.disagreements:
        if found.problem == "not caught" and _too_often(found.share, 1 - DETECTION):
            yield f"{found.example.label} kept full marks in {_counted(found.share)} runs."
    if total.named.fraction < NAMED:
        yield f"The mistake was named in only {_counted(total.named)} runs."
    if total.misnamed.fraction >= MISNAMED:
        yield f"The diagnosis was wrong in {_counted(total.misnamed)} runs."
    for level, share in audit.calibration.items():
        if _too_often(share, level):
            yield f"Right answers had a p-value of {level} or less in {_counted(share)} runs."
    if gaps := audit.mutation.with_fate("gap"):
        yield f"Mutants that pass and are not recorded as equivalent: {len(gaps):,}."
    if crashes := audit.mutation.with_fate("crash"):
        yield f"Mutants on which the judge raised an error: {len(crashes):,}."
    for answer in audit.mutation.skipped:
        yield f"No mutants were tried of {answer.rstrip('.')}."


def _too_often(share: Share, nominal: float) -> bool:
    return bool(stats.binom.sf(share.count - 1, share.of, nominal) < _CHANCE)


def _counted(share: Share) -> str:
    return f"{share.count:,} of {share.of:,}"
