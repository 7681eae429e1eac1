"""What the page is sent. Markup comes from templates that escape; names only if asked for."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import msgspec

from autograder.instructor.commands.mark import revision
from autograder.instructor.commands.mark.cohort import Cohort
from autograder.instructor.commands.mark.question import Question, StudentAnswer
from autograder.instructor.pages import prose
from autograder.instructor.pages.render import fragment
from autograder.instructor.pages.titles import general_reasons, lab_title, question_cells
from autograder.instructor.store import rubric
from autograder.instructor.store.marks import Status
from autograder.instructor.words import counted, number
from autograder.notebook.reading import grade_id

Json = dict[str, Any]


class Views:
    def __init__(self, cohort: Cohort, names: bool) -> None:
        self._cohort, self._names = cohort, names

    def label(self, alias: str) -> str:
        cohort = self._cohort
        return (
            cohort.students[alias].standing.label
            if self._names
            else f"Student {cohort.number(alias)}"
        )

    def progress(self) -> list[Json]:
        return [
            {
                "id": question.id,
                "title": question.title.replace("`", ""),
                "written": question.written,
                "answers": len(question.answers),
                "waiting": len(question.waiting),
                "flagged": len(question.flagged),
                "uses": question.uses,
            }
            for question in self._cohort.questions.values()
        ]

    def question(self, question: Question) -> Json:
        offered = revision.changed_rubric(question)
        return {
            "id": question.id,
            "version": question.version,
            "written": question.written,
            "outOf": question.out_of,
            "takesComments": self._cohort.hand_marks.takes_comments(question.id),
            "html": _brief(self._cohort, question),
            "lines": [
                msgspec.to_builtins(line) | {"html": _remark(line.text)} for line in question.lines
            ],
            "total": rubric.total(question.lines),
            "offered": msgspec.to_builtins(offered),
        }

    def state(
        self, question: Question, answer: StudentAnswer, members: list[StudentAnswer]
    ) -> Json:
        """What is recorded of an answer, and so of each member that is marked with it."""
        entry, ticks = answer.entry, question.ticks(answer.entry)
        known = {line.id for line in question.lines}
        return {
            "members": {one.alias: question.version_of(one) for one in members},
            "groupSize": len(question.groups[answer.group]),
            "automatic": entry.automatic,
            "manual": entry.manual,
            "lines": [line for line in ticks.lines if line in known] if ticks else None,
            "typed": entry.manual if not ticks or ticks.adjustment else None,
            "comment": entry.comment,
            "commentHtml": prose.remark(entry.comment),
            "flagged": entry.flagged,
            "held": answer.part.held,
            "waiting": answer.waiting,
            "notes": self._notes(question, answer, members),
            "groups": None if question.written else self._diagnoses(question, answer),
        }

    def answer(self, question: Question, answer: StudentAnswer) -> Json:
        shown = self._cohort.work(answer.alias).evidence(question.id)
        html = fragment(
            "mark/answer.html",
            shown=shown,
            answer=answer,
            question=question,
            alias=answer.alias,
            names=self._names,
            task=question.id in self._cohort.lab.tasks,
        )
        notebook = f"notebook/{answer.alias}{'?names=1' if self._names else ''}#c{shown.anchor}"
        return {
            "id": answer.alias,
            "label": self.label(answer.alias),
            "html": html,
            "url": notebook,
        }

    def listing(self, question: Question, choice: str) -> list[Json]:
        """The groups of answers that fit a choice of the page's menu."""
        kind, _, line = choice.partition(":")

        def ticked(answer: StudentAnswer) -> tuple[str, ...] | None:
            ticks = question.ticks(answer.entry)
            return ticks.lines if ticks else None

        tests: dict[str, Callable[[StudentAnswer], bool]] = {
            "waiting": lambda answer: answer.waiting,
            "flagged": lambda answer: answer.entry.flagged,
            "differs": lambda answer: question.differs(answer.entry),
            "with": lambda answer: line in (ticked(answer) or ()),
            "without": lambda answer: (ids := ticked(answer)) is not None and line not in ids,
        }
        return [
            {
                "id": answer.alias,
                "label": self.label(answer.alias),
                "size": len(question.groups[answer.group]),
                "mark": None if answer.waiting else answer.part.mark,
                "lines": ticked(answer),
                "flagged": answer.entry.flagged,
                "words": answer.opening if question.written else answer.diagnosis,
            }
            for answer in filter(tests.get(kind, bool), question.leaders())
        ]

    def comments(self, question: Question) -> list[Json]:
        """Those given on this question, commonest first, and then those given on the others."""
        found: dict[str, int] = {}
        for one in (question, *self._cohort.questions.values()):
            for text, count in (+one.comments).most_common():
                found.setdefault(text, count if one is question else 0)
        return [{"text": text, "html": _remark(text), "uses": n} for text, n in found.items()]

    def overview(self) -> str:
        cohort = self._cohort
        students = [cohort.students[alias] for alias in cohort.order]
        students = [one for one in students if one.standing.status is not Status.NOT_SUBMITTED]
        concerns = [(one.alias, lines) for one in students if (lines := self._concerns(one.alias))]
        return fragment(
            "mark/overview.html",
            title=lab_title(cohort.lab),
            questions=cohort.questions.values(),
            differing={
                name: sum(question.differs(one.entry) for one in question.answers.values())
                for name, question in cohort.questions.items()
            },
            handed_in=len(students),
            final=sum(one.standing.status is Status.MARKED for one in students),
            concerns=concerns,
            label=self.label,
            names=self._names,
        )

    def notebook(self, alias: str) -> str:
        work = self._cohort.work(alias)
        standing = self._cohort.students[alias].standing
        return fragment(
            "mark/notebook.html",
            label=self.label(alias),
            # An earlier attempt's notebook is not this work.
            cells=work.cells if standing.parts else [],
            marked={name for part in self._cohort.questions for name in (part, f"{part}_test")},
            grade_id=grade_id,
            files=work.files,
            alias=alias,
            names=self._names,
        )

    def _concerns(self, alias: str) -> list[tuple[str | None, str]]:
        """Each reason why a student's mark is not final, but for an answer awaiting its turn."""
        cohort = self._cohort
        standing = cohort.students[alias].standing
        folder = str(cohort.course.submitted_dir(cohort.lab, standing.student))
        reasons = general_reasons(standing)
        if not self._names:
            reasons = [reason.replace(folder, "their folder") for reason in reasons]
        held = [(part.id, part.held) for part in standing.parts if part.held]
        return [*((None, reason) for reason in reasons), *held]

    def _notes(
        self, question: Question, answer: StudentAnswer, members: list[StudentAnswer]
    ) -> list[str]:
        entry, notes = answer.entry, []
        if entry.ticks and question.differs(entry):
            places = [
                str(n) for n, one in enumerate(question.lines, 1) if one.id in entry.ticks.lines
            ]
            cause = "The rubric" if entry.ticks.mark == entry.manual else "The mark"
            notes.append(
                f"{cause} has been changed since this answer was ticked (lines: "
                f"{', '.join(places) or 'none'}, giving {number(entry.ticks.mark)}). "
                "Those ticks no longer count."
            )
        others: dict[float, int] = question.kinds.get(answer.kind, {}) if question.written else {}
        for mark, count in others.items():
            if count and mark != entry.manual:
                notes.append(f"{counted(count, 'identical answer')} got {number(mark)}.")
        if entry.extra_credit:
            notes.append(f"It has {number(entry.extra_credit)} of extra credit too.")
        if any(self._cohort.students[one.alias].standing.flagged for one in members):
            notes.append("This notebook is flagged in the formgrader.")
        if not question.out_of:
            notes.append("This question has no points, so its marks do not count.")
        return notes

    def _diagnoses(self, question: Question, current: StudentAnswer) -> list[Json]:
        return [
            {
                "id": leader.alias,
                "diagnosis": leader.diagnosis.replace("`", ""),
                "size": len(question.groups[leader.group]),
                "marks": _range(question.members(leader)),
                "overruled": leader.entry.manual is not None,
                "commented": bool(leader.entry.comment),
                "current": leader.group == current.group,
            }
            for leader in question.leaders()
        ]


def _range(answers: list[StudentAnswer]) -> list[float]:
    marks = sorted({one.part.mark for one in answers if one.part.mark is not None})
    return marks[:1] + marks[1:][-1:]


_remark = lru_cache(2048)(prose.remark)


@lru_cache(64)
def _brief(cohort: Cohort, question: Question) -> str:
    """The question and its model answer."""
    lab = cohort.lab
    name = lab.comment_cell(question.id)
    key = next((cell for cell in lab.source.cells if grade_id(cell) == name), None)
    text = re.sub(r"\A\*\*Model answer\.?\*\*\s*", "", question.scheme.model)
    model = {**key, "source": text, "outputs": []} if key else None
    cells = question_cells(lab, question.id)
    return fragment("mark/brief.html", question=question, cells=cells, model=model)
