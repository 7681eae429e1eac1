"""The data that passes between the grader and its workers, which may be on other machines."""

import hashlib
from functools import cache
from importlib import metadata
from typing import Literal

import msgspec

from autograder.checks.verdict import Verdict
from autograder.instructor.sandbox.inside.protocol import Limits
from autograder.layout import source_files
from autograder.notebook.running import Asserts, Block


class Job(msgspec.Struct, frozen=True):
    """One repaired submission. Workers are not told whose it is."""

    program: list[tuple[int, str]]  # each statement, with the index of its cell
    ready: dict[str, int]  # how many statements run before each exercise is probed
    cell_of: dict[str, int]
    files: dict[str, bytes] = {}
    folder: str = ""  # where among the files the notebook lay
    script: list[Block] = []  # the whole notebook, as on Run All
    doubtful: list[str] = []  # exercises that may do better there


class GradingPlan(msgspec.Struct, frozen=True):
    """What is the same for every submission of a lab."""

    versions: dict[str, str]
    limits: Limits
    seeds: dict[str, int]
    references: dict[str, bytes]  # the reference solutions' records
    model: Job  # the reference solutions as a submission, to try each worker's sandbox
    imports: list[str]
    files: dict[str, bytes]  # released beside the notebook
    hidden: list[str]
    tests: dict[str, Asserts] = {}  # the ordinary test cells, with their hidden parts
    ordinary: bool = False  # whether the lab has code that no check marks


class Outcome(msgspec.Struct):
    """What came of grading one job."""

    status: Literal["graded", "ungraded", "grader_fault"] = "graded"
    cause: str = ""
    fatal: bool = False  # no other submission would fare better
    verdicts: dict[str, Verdict] = {}
    outputs: dict[int, str] = {}  # what each cell printed
    pictures: dict[int, list[bytes]] = {}
    failures: dict[str, str] = {}  # where each ordinary test failed, for the instructor
    notes: list[str] = []  # for the student too
    flags: list[str] = []
    not_enforced: list[str] = []


class GraderFault(Exception):
    """The grader went wrong, not the student."""


def fault(error: BaseException) -> Outcome:
    cause = str(error) if isinstance(error, GraderFault) else f"{type(error).__name__}: {error}"
    return Outcome("grader_fault", cause)


@cache
def versions() -> dict[str, str]:
    """Identify all that could make two installations mark the same work differently."""
    code = hashlib.sha256()
    for path in source_files():
        code.update(path.read_bytes().replace(b"\r\n", b"\n"))
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy")}
    return {"rslab-course": code.hexdigest()[:12], **libraries}


def mismatch(ours: dict[str, str], theirs: dict[str, str]) -> str:
    """Say how a worker's installation differs from the grader's, if it does."""
    differences = [
        f"{name} {theirs.get(name)} where the grader has {version}"
        for name, version in ours.items()
        if theirs.get(name) != version
    ]
    return " and ".join(differences)
