"""What goes on one student's feedback page."""

from dataclasses import dataclass, replace
from pathlib import Path

from autograder.checks.verdict import Verdict
from autograder.instructor.repair import Ungradable, repair
from autograder.instructor.store.course import Lab
from autograder.instructor.store.marks import Part, Standing, Status
from autograder.instructor.store.rubric import RubricLine
from autograder.instructor.store.ticks import Marking
from autograder.instructor.words import number
from autograder.notebook.reading import CellJson, grade_id

MAX_CODE = 20_000

_GRADER_FAULT = "The grader failed while marking it. That is not a fault in your work."
_STATES = {
    "full": "Full marks",
    "part": "Partly right",
    "none": "Not right",
    "blank": "Not answered",
}
_DID_NOT_FINISH = {"error": "Raised an error", "stopped": "Stopped"}


@dataclass(frozen=True)
class QuestionFeedback:
    title: str
    written: bool
    tone: str
    state: str
    mark: str
    overruled: float | None
    verdict: Verdict | None
    answer: CellJson | None
    comment: str
    rubric: list[tuple[RubricLine, bool]]
    adjustment: float


@dataclass(frozen=True)
class Page:
    who: str
    file: str
    time: str
    total: float
    out_of: float
    to_come: float
    final: bool
    checked: bool
    extra_credit: float
    penalty: float
    seconds_late: float
    cause: str
    repairs: list[str]
    questions: list[QuestionFeedback]


def page_for(
    standing: Standing,
    lab: Lab,
    folder: Path,
    titles: dict[str, str],
    marking: Marking | None = None,
) -> Page:
    """Gather a student's page. Without `marking`, no line of a rubric is on it."""
    result, attempt = standing.result, standing.record.current
    answers = _answers(folder, lab) if standing.parts else {}
    parts = sorted(standing.parts, key=lambda part: list(titles).index(part.id))
    return Page(
        who=standing.label,
        file=attempt.file if attempt else "",
        time=f"{standing.time.day} {standing.time:%B %Y at %H:%M} UTC" if standing.time else "",
        total=standing.total,
        out_of=standing.out_of,
        to_come=sum(part.out_of for part in parts if part.mark is None),
        final=standing.status is Status.MARKED,
        checked=bool(parts and lab.exercises),
        extra_credit=standing.extra_credit,
        penalty=standing.penalty,
        seconds_late=standing.seconds_late,
        cause=_GRADER_FAULT if result and result.status == "grader_fault" else standing.cause,
        repairs=standing.repairs,
        questions=[
            _question(standing, part, titles[part.id], answers, marking)
            for part in _comments_once(parts, lab)
        ],
    )


def _comments_once(parts: list[Part], lab: Lab) -> list[Part]:
    """Keep a comment on only the first of the tests that share it through one answer."""
    first = {lab.comment_cell(part.id): part for part in reversed(parts)}
    return [part if part in first.values() else replace(part, comment="") for part in parts]


def _question(
    standing: Standing,
    part: Part,
    title: str,
    answers: dict[str, CellJson],
    marking: Marking | None,
) -> QuestionFeedback:
    verdict = standing.verdict(part)
    tone = standing.outcome(part)
    state = _STATES[tone] if part.mark is not None else "Not yet marked"
    if tone == "none" and verdict:
        state = _DID_NOT_FINISH.get(verdict.status, state)
    if part.held or not part.out_of:
        tone, state = "blank", "Mark to be confirmed" if part.held else "Not counted"
    ticks = marking.behind(standing.student, part) if marking else None
    lines = marking.rubrics.get(part.id, ()) if marking else ()
    overruled = part.out_of and not part.written and part.manual not in (None, part.automatic)
    return QuestionFeedback(
        title=title,
        written=part.written,
        tone=tone,
        state=state,
        mark=f"{'–' if part.mark is None else number(part.mark)} / {number(part.out_of)}",
        overruled=part.automatic if overruled else None,
        verdict=verdict,
        answer=answers.get(part.id),
        comment=part.comment,
        rubric=[(line, line.id in ticks.lines) for line in lines] if ticks else [],
        adjustment=ticks.adjustment if ticks else 0.0,
    )


def _answers(folder: Path, lab: Lab) -> dict[str, CellJson]:
    """The student's own work, from their own file, where it differs from what they were given."""
    try:
        repaired = repair(folder, lab)
    except Ungradable:
        return {}
    given = {cell.source.strip() for cell in lab.released.cells} | {""}
    cells = {grade_id(c): c for c in repaired.notebook.cells}
    answers = {}
    for name in lab.points.keys() - lab.tasks:
        text, cell = repaired.typed.get(name, "").strip(), cells.get(name, {})
        if name in lab.written and cell.get("cell_type") != "code":
            if text not in given or cell.get("attachments"):
                answers[name] = cell
        elif text not in given:
            cut = text if len(text) <= MAX_CODE else f"{text[:MAX_CODE]}\n[cut short]"
            answers[name] = {"cell_type": "code", "source": cut}
    return answers
