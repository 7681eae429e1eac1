"""The figures and lists of the class report."""

import math
import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from autograder.instructor.pages.titles import general_reasons, mistake_title
from autograder.instructor.store.course import Lab
from autograder.instructor.store.marks import Standing, Status
from autograder.instructor.store.rubric import RubricLine
from autograder.instructor.store.ticks import Marking

MAX_BARS = 26
COMMONEST = 10
OUTCOMES = {"full": "passed", "part": "partly right", "none": "no marks", "blank": "not answered"}


@dataclass(frozen=True)
class Spread:
    counts: list[int]
    width: int
    lowest: float
    median: float
    mean: float
    highest: float


@dataclass(frozen=True)
class Rate:
    exercise: str
    out_of: float
    students: int
    mean: float
    counts: dict[str, int]


@dataclass(frozen=True)
class QuestionSummary:
    """How a question that is marked by hand went, among the answers whose marks are final."""

    question: str
    out_of: float
    marked: int
    mean: float
    blank: int
    ticked: int  # marked with the rubric, and not changed since
    lines: list[tuple[RubricLine, int]]


@dataclass
class MistakeCount:
    title: str
    example: str
    students: set[str] = field(default_factory=set)
    exercises: Counter[str] = field(default_factory=Counter)


@dataclass(frozen=True)
class ClassSummary:
    handed_in: int
    spread: Spread | None
    rates: list[Rate]
    written: list[QuestionSummary]
    mistakes: list[MistakeCount]
    undiagnosed: int
    to_mark: dict[str, list[Standing]]
    need_a_person: list[tuple[Standing, list[str]]]
    repaired: list[tuple[Standing, list[str]]]
    not_enforced: list[str]


def summarise(lab: Lab, standings: list[Standing], marking: Marking) -> ClassSummary:
    """Work without marks is left out of every average, never counted as zero."""
    graded = [one for one in standings if one.parts]
    results = [one.result for one in graded if one.result]
    verdicts = [verdict for result in results for verdict in result.verdicts.values()]
    to_mark = defaultdict(list)
    for standing in graded:
        for part in standing.unmarked:
            to_mark[part.id].append(standing)
    counting = [part for part, points in lab.points.items() if points and graded]
    concerns = [(one, lines) for one in standings if (lines := _concerns(one, marking))]
    return ClassSummary(
        handed_in=sum(one.status is not Status.NOT_SUBMITTED for one in standings),
        spread=_spread(graded) if graded else None,
        rates=[_rate(part, graded) for part in counting if part not in lab.written],
        written=[_written(part, graded, marking) for part in counting if part in lab.written],
        mistakes=_mistakes(graded),
        undiagnosed=sum(
            bool(one.findings) and not one.passed and not one.mistake for one in verdicts
        ),
        to_mark=dict(to_mark),
        need_a_person=sorted(concerns, key=lambda concern: bool(concern[0].parts)),
        repaired=[(one, one.repairs) for one in graded if one.repairs],
        not_enforced=sorted({line for result in results for line in result.not_enforced}),
    )


def _spread(graded: list[Standing]) -> Spread:
    totals = [round(one.total, 2) for one in graded]
    top = math.floor(max(graded[0].out_of, *totals))
    width = math.ceil((top + 1) / MAX_BARS)
    bars = Counter(int(total // width) for total in totals)
    return Spread(
        counts=[bars[bar] for bar in range(top // width + 1)],
        width=width,
        lowest=min(totals),
        median=statistics.median(totals),
        mean=statistics.fmean(totals),
        highest=max(totals),
    )


def _rate(exercise: str, graded: list[Standing]) -> Rate:
    parts = [(one, part) for one in graded for part in one.parts if part.id == exercise]
    tally: Counter[str] = Counter(one.outcome(part) for one, part in parts)
    return Rate(
        exercise=exercise,
        out_of=parts[0][1].out_of,
        students=len(parts),
        mean=statistics.fmean(part.mark or 0.0 for _, part in parts),
        counts={outcome: tally[outcome] for outcome in OUTCOMES},
    )


def _written(question: str, graded: list[Standing], marking: Marking) -> QuestionSummary:
    parts = [(one, part) for one in graded for part in one.parts if part.id == question]
    final = [(one, part) for one, part in parts if part not in one.unmarked]
    ticked = [ticks for one, part in final if (ticks := marking.behind(one.student, part))]
    tally = Counter(line for ticks in ticked for line in ticks.lines)
    return QuestionSummary(
        question=question,
        out_of=parts[0][1].out_of,
        marked=len(final),
        mean=statistics.fmean(part.mark or 0.0 for _, part in final) if final else 0.0,
        blank=sum(part.manual is None for _, part in final),
        ticked=len(ticked),
        lines=[(line, tally[line.id]) for line in marking.rubrics.get(question, ())],
    )


def _mistakes(graded: list[Standing]) -> list[MistakeCount]:
    found: dict[str, MistakeCount] = {}
    for standing in graded:
        for exercise, verdict in (standing.result.verdicts if standing.result else {}).items():
            named = {one.mistake: one.text for one in reversed(verdict.findings) if one.mistake}
            for code, text in named.items():
                mistake = found.setdefault(code, MistakeCount(mistake_title(code), text))
                mistake.students.add(standing.student)
                mistake.exercises[exercise] += 1
    ranked = sorted(found.values(), key=lambda one: (-len(one.students), -one.exercises.total()))
    return ranked[:COMMONEST]


def _concerns(standing: Standing, marking: Marking) -> list[str]:
    result = standing.result
    if standing.status is Status.NOT_SUBMITTED:
        return []
    lines = general_reasons(standing)
    if standing.status is Status.UNGRADED:
        fault = result is not None and result.status == "grader_fault"
        lines = [f"{'The grader failed' if fault else 'Ungraded'}: {standing.cause}"]
    for part in standing.parts:
        key = standing.student, part.id
        if part.held:
            lines.append(f"`{part.id}`: {part.held}")
        elif part.out_of and key in marking.ticks and not marking.behind(standing.student, part):
            lines.append(f"`{part.id}`: Its mark is no longer what its ticked lines give.")
        if key in marking.flagged:
            lines.append(f"`{part.id}`: Flagged for a second look.")
    if standing.flagged:
        lines.append("Flagged in the formgrader.")
    return [*lines, *(result.flags if result else []), *standing.record.notes]
