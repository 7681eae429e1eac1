"""`rslab-course report`: write one page on how the class did."""

import argparse
import math
import os
import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from autograder.instructor.pages.render import render
from autograder.instructor.pages.titles import (
    general_reasons,
    lab_title,
    mistake_title,
    question_titles,
)
from autograder.instructor.store import collected, ticks
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.marks import Standing, Status, standings
from autograder.instructor.store.rubric import RubricLine
from autograder.instructor.store.ticks import Marking
from autograder.instructor.words import counted, near, number, say
from rslab.errors import UserError
from rslab.files import write_atomically

MAX_BARS = 26
COMMONEST = 10
OUTCOMES = {"full": "passed", "part": "partly right", "none": "no marks", "blank": "not answered"}


def main(args: argparse.Namespace) -> int:
    return run(Course.find(), args.lab)


def report_path(course: Course, lab: Lab) -> Path:
    return course.root / "reports" / f"{lab.name}.html"


def run(course: Course, lab: Lab | str) -> int:
    lab = course.lab(lab)
    everyone = standings(course, lab)
    summary = summarise(lab, everyone, ticks.load(course, lab))
    if not summary.handed_in:
        raise UserError(
            f"{lab.name} has no submissions: run `rslab-course collect {lab.name} ARCHIVE`."
        )
    path = report_path(course, lab)
    pages = {one.student: course.feedback_page(lab, one.student) for one in everyone}
    links = {
        student: quote(Path(os.path.relpath(page, path.parent)).as_posix())
        for student, page in pages.items()
        if page.exists()
    }
    unplaced = collected.load(course.root, lab.name).unplaced
    page = render(
        "report.html",
        lab=lab.name,
        title=lab_title(lab),
        titles=question_titles(lab),
        standings=everyone,
        summary=summary,
        outcomes=OUTCOMES,
        unplaced=unplaced,
        links=links,
    )
    write_atomically(path, page)

    facts = [f"{summary.handed_in} handed in"]
    if summary.spread:
        facts.append(f"median {number(summary.spread.median)} of {number(everyone[0].out_of)}")
    facts.append(f"{counted(sum(map(len, summary.to_mark.values())), 'answer')} to mark")
    facts.append(f"{len(summary.need_a_person) + len(unplaced)} for you to look at")
    say(f"{lab.name}: {', '.join(facts)}.")
    say(f"Wrote {near(path)}")
    return 0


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
    """Gather the report's figures. Work without marks is left out of averages, never a zero."""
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
