"""Extensions, which nbgrader keeps on each submission as a length of time."""

import warnings
from datetime import timedelta

from nbgrader import api
from sqlalchemy.exc import SAWarning

from autograder.instructor.store.collected import CollectedLab
from autograder.instructor.store.course import Lab
from autograder.instructor.store.gradebook import Submission


def extensions(gradebook: api.Gradebook, lab: str) -> list[api.SubmittedAssignment]:
    """The submissions that have one, in order of id."""
    query = gradebook.db.query(Submission).join(Submission.assignment)
    query = query.filter(api.Assignment.name == lab, Submission.extension.is_not(None))
    return query.order_by(Submission.student_id).all()


def set_extension(gradebook: api.Gradebook, lab: str, student: str, length: timedelta) -> None:
    """A length of zero removes it. If nothing is graded yet, an empty submission holds it."""
    try:
        submission = gradebook.find_submission(lab, student)
    except api.MissingEntry:
        if not length:
            return
        gradebook.update_or_create_student(student)
        with warnings.catch_warnings(action="ignore", category=SAWarning):  # nbgrader's own
            submission = gradebook.add_submission(lab, student)
    submission.extension = length or None
    gradebook.db.commit()


def share_extensions(gradebook: api.Gradebook, lab: Lab, ledger: CollectedLab) -> list[str]:
    """Give each group the longest extension that a member has, and say which were given."""
    lengths = {one.student_id: one.extension for one in extensions(gradebook, lab.name)}
    given = []
    for holder, record in ledger.students.items():
        member = max(filter(lengths.get, record.members), key=lengths.__getitem__, default=None)
        if member and lengths[member] > lengths.get(holder, timedelta(0)):
            set_extension(gradebook, lab.name, holder, lengths[member])
            given.append(f"{holder}: {record.group} has the extension that {member} was given.")
    return given
