"""The one place that decides whether a mark is final, late penalty included."""

from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from functools import cached_property
from math import isnan
from typing import Any

from nbgrader import api
from sqlalchemy import update

from autograder.instructor.store import mark_inputs, results
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.gradebook import Grade, Notebook, Rows, Submission
from autograder.instructor.store.mark_inputs import LabDigests, LastGraded
from autograder.instructor.store.standing import Part, Standing, Status
from autograder.instructor.store.times import TIMESTAMP_FILE, parse_timestamp
from rslab.errors import UserError
from rslab.files import file_digest

_LONG_AFTER = 30 * 86_400.0  # seconds; past any period of grace


class FinalityCheck:
    """Decide whether each student's mark is final, and give the reasons if it is not.

    What needs no judgement, a time or a late penalty, is brought up to date in the gradebook.
    Anything else holds the mark back. No mark by hand is changed.
    """

    def __init__(
        self, course: Course, lab: Lab, book: api.Gradebook, just_graded: Collection[str]
    ) -> None:
        self._course, self._lab, self._db, self._just_graded = course, lab, book.db, just_graded
        self._digests = LabDigests(course, lab)
        self._penalties = Penalties(course)
        self._grade = f"run `rslab-course grade {lab.name}`"

    def settle(self, standing: Standing, rows: Rows | None) -> None:
        """Fill in a student's status, with the reasons for it, and their marks if they stand."""
        standing.status, standing.reasons = self._decide(standing, rows)
        if standing.status not in (Status.MARKED, Status.TO_MARK):
            standing.parts, standing.penalty, standing.seconds_late = [], 0.0, 0.0

    def _decide(self, standing: Standing, rows: Rows | None) -> tuple[Status, list[str]]:
        course, lab, student = self._course, self._lab, standing.student
        folder = course.submitted_dir(lab, student)
        seen = mark_inputs.load(course, lab, student)
        work = results.submission_digest(folder) if folder.is_dir() else ""
        if not work and seen.submission and rows:
            return Status.TO_GRADE, [f"The work that was marked is gone: put it back in {folder}."]
        if not work and not (rows and rows.has_marks):  # as after an early extension
            return Status.NOT_SUBMITTED, []

        notebook = file_digest(course.autograded_notebook(lab, student))
        stored = results.read(course, lab, student)
        ours = stored if stored and stored.notebook == notebook else None
        result = standing.result = results.current(course, lab, student, ours, work)
        failed = result is not None and result.status != "graded"
        if rows and rows.grades:
            if ours:
                graded = "" if failed else notebook, ours.submission
            elif notebook and notebook != seen.notebook:
                graded = notebook, work  # `nbgrader autograde` does not say what it graded.
            elif seen.parts:
                graded = seen.notebook, seen.submission
            else:
                graded = "", stored.submission if stored else work
            seen = self._record_inputs(student, rows, seen, *graded)
            standing.parts = [self._part(name, rows, seen) for name in lab.points]

        standing.time = recorded = rows.time.replace(tzinfo=UTC) if rows and rows.time else None
        try:
            standing.time = parse_timestamp(folder / TIMESTAMP_FILE) or recorded
        except ValueError as error:
            reason = f"Its {TIMESTAMP_FILE} does not hold a time ({error}): mend or delete it."
            return Status.UNGRADED if failed else Status.TO_GRADE, [reason]
        # Work that cannot be graded can still be marked, wholly by hand.
        by_hand = [part.manual is not None and not part.held for part in standing.parts]
        if result and failed and not (by_hand and all(by_hand)):
            return Status.UNGRADED, [result.cause]
        if not (rows and rows.grades):
            return Status.TO_GRADE, [f"It has not been graded: {self._grade}."]
        if work and not failed:
            if seen.tests != self._digests.tests:
                cause = "The lab's tests, solutions or points have changed since it was graded"
                return Status.TO_GRADE, [f"{cause}: {self._grade}."]
            # Without a result of our own, a new time may be the only sign of a new attempt.
            if not result or seen.submission != work or (not ours and standing.time != recorded):
                return Status.TO_GRADE, [f"It has not been graded as it stands: {self._grade}."]

        self._settle_lateness(standing, rows)
        reasons = [*_open_parts(standing), *self._untimed(standing, rows)]
        return (Status.TO_MARK if reasons else Status.MARKED), reasons

    def _record_inputs(
        self, student: str, rows: Rows, old: LastGraded, notebook: str, work: str
    ) -> LastGraded:
        """Save the marks' inputs, and flag each mark by hand that was given for other ones."""
        answers = {name: part.answer for name, part in old.parts.items()}
        if (old.notebook, old.submission) != (notebook, work):
            path = self._course.autograded_notebook(self._lab, student)
            folder = self._course.submitted_dir(self._lab, student)
            answers = self._digests.answers(path, folder) if notebook else {}
        parts = self._digests.inputs(work, answers)
        cells = {name: self._lab.cell_name(name) for name in parts}
        grades = {name: rows.grades[cell] for name, cell in cells.items() if cell in rows.grades}
        by_hand = {
            name: (row.manual_score, row.extra_credit or 0.0)
            for name, row in grades.items()
            if row.manual_score is not None or row.extra_credit
        }
        raised = {name for name, row in grades.items() if row.needs_manual_grade}
        given = mark_inputs.outdated_marks(old, parts, by_hand, raised)

        # The flags go first: if we are cut short, the same change is seen again.
        flags = []
        for name in grades.keys() & (given.keys() | old.given.keys()):
            row = grades[name]
            wanted = name in given or (row.manual_score is None and row.auto_score is None)
            if wanted != row.needs_manual_grade:
                flags.append({"id": row.id, "needs_manual_grade": wanted})
        if flags:
            self._db.execute(update(Grade), flags)
            self._db.commit()
        regraded = old.notebook != notebook or not old.tests or student in self._just_graded
        tests = self._digests.tests if regraded else old.tests
        seen = LastGraded(notebook=notebook, submission=work, tests=tests, parts=parts, given=given)
        if seen != old:
            mark_inputs.save(self._course, self._lab, student, seen)
        return seen

    def _part(self, name: str, rows: Rows, seen: LastGraded) -> Part:
        now, row = seen.parts[name], rows.grades.get(self._lab.cell_name(name))
        automatic, manual = (row.auto_score, row.manual_score) if row else (None, None)
        extra = (row.extra_credit if row else None) or 0.0
        given = seen.given.get(name)
        change = now.change_from(given.inputs) if given else ""
        dropped = given and given.inputs.points > now.points == 0 and not extra
        held = ""
        if change and not dropped:
            held = f"{change} since this mark was given: look at it again."
        elif manual is not None and not 0 <= manual <= now.points and not dropped:
            held = (
                f"The mark {manual:g} is not from 0 to {now.points:g}: change it, and give any "
                "difference as extra credit."
            )
        comment = rows.comments.get(self._lab.comment_cell(name), "")
        written = name in self._lab.written
        return Part(name, written, now.points, automatic, manual, extra, comment, held)

    def _settle_lateness(self, standing: Standing, rows: Rows) -> None:
        time = _naive(standing.time)
        if time and rows.due:
            standing.seconds_late = max(0.0, (time - rows.due).total_seconds())
        penalty = self._penalties.of(standing.student, standing.earned, standing.seconds_late)
        standing.penalty = penalty or 0.0
        if time != rows.time:
            self._db.execute(update(Submission), [{"id": rows.submission, "timestamp": time}])
        if penalty != rows.penalty:
            change = {"id": rows.notebook, "late_submission_penalty": penalty}
            self._db.execute(update(Notebook), [change])
        if (time, penalty) != (rows.time, rows.penalty):
            self._db.commit()  # at once, so that a marker never waits for the whole class

    def _untimed(self, standing: Standing, rows: Rows) -> Iterator[str]:
        """Yield a reason to wait if the work may owe a late penalty, but has no time."""
        attempt = standing.record.current
        path = self._course.submitted_dir(self._lab, standing.student) / TIMESTAMP_FILE
        in_doubt = attempt and (attempt.time_unread or (attempt.late and not rows.extended))
        if not (in_doubt and rows.due) or parse_timestamp(path):
            return
        if self._penalties.of(standing.student, standing.earned, _LONG_AFTER):
            yield (
                "It may owe a late penalty, but the platform gave no time that could be read: "
                f"write the time in {path}."
            )


def _open_parts(standing: Standing) -> Iterator[str]:
    for part in standing.unmarked:
        yield f"{part.id}: {part.held or 'It awaits a marker.'}"


def _naive(time: datetime | None) -> datetime | None:
    return time.astimezone(UTC).replace(tzinfo=None) if time else None


class Penalties:
    """The course's late penalty, by nbgrader's plugin and rules."""

    def __init__(self, course: Course) -> None:
        self._course = course

    def of(self, student: str, score: float, seconds_late: float) -> float | None:
        """What is taken off a score; None if the work is on time or the course has no rule."""
        if seconds_late <= 0:
            return None
        try:
            penalty = self._plugin.late_submission_penalty(student, score, seconds_late)
            if penalty is not None and isnan(penalty := float(penalty)):
                raise ValueError("it gave NaN")
        except Exception as error:
            raise UserError(
                f"The late-penalty plugin fails for {student} ({error!r}): mend it."
            ) from error
        return None if penalty is None else max(min(penalty, score), 0.0)

    @cached_property
    def _plugin(self) -> Any:
        from nbgrader.preprocessors import AssignLatePenalties

        step = AssignLatePenalties(config=self._course.config)
        step.init_plugin()
        return step.plugin_inst
