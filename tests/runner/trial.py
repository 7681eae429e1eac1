"""A worker that marks three of the lab's exercises, for trying code in a real sandbox."""

import textwrap

from msgspec.structs import replace

from autograder.instructor.commands.grade.planning import plan_for
from autograder.instructor.sandbox.jobs import Job
from autograder.instructor.sandbox.limits import configured_limits
from tests.grade.classroom import LAB, right

EXERCISES = BEFORE, TARGET, AFTER = "beta_bound", "laplace_bound", "gamma_bound"


def small_plan(course, **limits):
    plan = plan_for(course, course.lab(LAB), replace(configured_limits(course.config), **limits))
    seeds = {name: plan.seeds[name] for name in EXERCISES}
    return replace(plan, seeds=seeds, references={n: plan.references[n] for n in EXERCISES})


def job(answer=None, *, statements=(), files=None):
    """Right answers on either side of `answer`, after some top-level statements."""
    sources = ["import numpy as np, os, sys, time; from scipy import special, stats"]
    sources += [textwrap.dedent(statement).strip() for statement in statements]
    ready, cell_of = {}, {}
    for name in EXERCISES:
        cell_of[name] = len(sources)
        sources.append(answer if answer and name == TARGET else right(name))
        ready[name] = len(sources)
    return Job(list(enumerate(sources)), ready, cell_of, files or {})


def after_doing(action):
    """A right answer that first does something else."""
    body = textwrap.indent(textwrap.dedent(action).strip(), "    ")
    return (
        f"{right(TARGET)}\nhonest = {TARGET}\n"
        f"def {TARGET}(*args):\n{body}\n    return honest(*args)"
    )


def passed(outcome):
    return {name for name, verdict in outcome.verdicts.items() if verdict.passed}
