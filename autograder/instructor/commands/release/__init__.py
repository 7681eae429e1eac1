"""`rslab-course release`: make the students' notebooks, and refuse a lab that is unsound."""

import argparse
import sys
from collections.abc import Iterator, Sequence

from autograder.instructor.commands.release.draft import Refusal, draft, publish
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.marks import Status, orphans, reworded, standings
from autograder.instructor.words import counted
from rslab.errors import UserError


def main(args: argparse.Namespace) -> int:
    course = Course.find()
    labs = [course.lab(name) for name in args.labs] or course.labs()
    return check(course, labs) if args.check else run(course, labs, keep_marks=args.keep_marks)


def run(course: Course, labs: Sequence[Lab], *, keep_marks: bool = False) -> int:
    """Release each lab that passes. One that does not keeps its earlier release."""
    if not labs:
        raise UserError("There is no lab to release: each is solutions/<lab>/<lab>.ipynb.")
    refused = False
    for lab in labs:
        try:
            print(f"{lab.name}: {release(course, lab, keep_marks=keep_marks)}", flush=True)
        except Refusal as refusal:
            refused = True
            for reason in refusal.args:
                print(f"{lab.name}: refused, because {reason}.", file=sys.stderr)
    for sentence in orphans(course):
        print(sentence, file=sys.stderr)
    return int(refused)


def release(course: Course, lab: Lab, *, keep_marks: bool = False) -> str:
    """Verify and release one lab, and say what changed. ``Refusal`` carries every reason."""
    from autograder.instructor.commands.release import verify

    with course.lock():
        course.seed(lab.name)  # A missing secret is the course's fault, not the lab's.
        candidate = draft(course, lab)
        faults = list(verify.faults_on_reading(candidate)) or list(
            verify.faults_on_running(course, candidate)
        )
        if faults:
            raise Refusal(*faults)
        changed = candidate.changes()
        publish(course, candidate, keep_marks=keep_marks)
        effects = list(_effects(course, course.lab(lab.name)))
    state = "verified and released."
    if not changed:
        state = "verified; the student copy was already up to date."
    return "\n  ".join([state, *effects])


def _effects(course: Course, lab: Lab) -> Iterator[str]:
    """What the lab, as it is now released, does to the marks that have been given."""
    rows = standings(course, lab)
    if waiting := sum(row.status is Status.TO_GRADE for row in rows):
        yield (
            f"Existing marks are kept: `rslab-course grade {lab.name}` updates "
            f"{counted(waiting, 'submission')}."
        )
    for name, count in reworded(course, lab).items():
        marks = f"{name}: {counted(count, 'mark')} by hand"
        if not lab.points[name]:
            yield f"{marks} kept, but the question is worth 0 points and counts for nothing."
        else:
            yield (
                f"{marks} held back, as the question's words or points have changed. Mark again, "
                f"or let them stand with `rslab-course release {lab.name} --keep-marks`."
            )


def check(course: Course, labs: Sequence[Lab]) -> int:
    """Report the labs whose release is not what their source would give. Runs none of them."""
    drifted = 0
    for lab in labs:
        try:
            changes = ", ".join(name.as_posix() for name in draft(course, lab).changes())
            state = changes and (f"out of date ({changes})" if lab.is_released else "not released")
        except Refusal as refusal:
            state = str(refusal)
        if state:
            drifted += 1
            print(f"{lab.name}: {state}; run `rslab-course release {lab.name}`.", file=sys.stderr)
    print(f"{len(labs) - drifted} of {len(labs)} labs are released as they stand in solutions/.")
    return int(drifted > 0)
