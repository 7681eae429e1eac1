"""The course's late penalty, by nbgrader's plugin and rules."""

from functools import cached_property
from math import isnan
from typing import Any

from autograder.instructor.store.course import Course
from rslab.errors import UserError


class Penalties:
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
