"""Time `rslab-course grade` beside `nbgrader autograde`, on synthetic classes for lab05_envelopes.

    python benchmarks/grading.py                      # everything; stock nbgrader takes most of it
    python benchmarks/grading.py vectorised --size 20
    python benchmarks/grading.py scale --sizes 100 1000

Times are those of whole commands, start-up included. Marks must be identical, or it stops.
"""

import argparse
import contextlib
import copy
import json
import os
import platform
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from autograder.environment import WORKER_ENVIRONMENT

# For both graders and the floor, and before NumPy is imported.
os.environ.update(WORKER_ENVIRONMENT)

import psutil

from autograder.checks.catalogue import find
from autograder.checks.judge import judge
from autograder.checks.probe import probe, probe_reference
from autograder.instructor.audit import bank
from autograder.instructor.commands.init import init_course
from autograder.instructor.hidden import reference_functions
from autograder.instructor.processes import available_cores
from autograder.instructor.store.course import Course
from autograder.instructor.store.gradebook import LabBook

LAB = "lab05_envelopes"
WRONG_SHARE = 0.2
OURS = [
    sys.executable,
    "-c",
    "import sys; from autograder.instructor.cli import main; sys.exit(main())",
]
STOCK = [sys.executable, "-m", "nbgrader", "autograde", LAB]

Answers = dict[str, list[bank.Answer]]


class Run(NamedTuple):
    seconds: float
    peak_mb: float  # of the command's own process
    last_line: str


def choose_answers(exercises: list[str], size: int, loops: bool) -> Answers:
    """Give each student a different selection from the bank. With `loops`, half of them loop."""
    rng = random.Random(0)

    def choose(exercise: str, style: str) -> bank.Answer:
        wrong = rng.random() < WRONG_SHARE
        fitting = [a for a in bank.answers(exercise) if a.style in (style, "formula")]
        return rng.choice([a for a in fitting if (a.kind != "right") == wrong] or fitting)

    selections: dict[tuple[bank.Answer, ...], None] = {}
    while len(selections) < size:
        style = "loop" if loops and len(selections) % 2 else "batch"
        selections[tuple(choose(exercise, style) for exercise in exercises)] = None
    return {f"student{number:04}": list(chosen) for number, chosen in enumerate(selections)}


def hand_in(course: Course, answers: Answers) -> None:
    lab = course.lab(LAB)
    for student, chosen in answers.items():
        sources = {answer.exercise: f"# {student}\n{answer.source}" for answer in chosen}
        sources |= dict.fromkeys(lab.written, f"The argument of {student}.")
        notebook = copy.deepcopy(lab.released)
        for cell in notebook.cells:
            cell.source = sources.get(
                cell.metadata.get("nbgrader", {}).get("grade_id"), cell.source
            )
        folder = course.root / "submitted" / student / LAB
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{LAB}.ipynb").write_text(json.dumps(notebook), encoding="utf-8")


@contextlib.contextmanager
def new_class(size: int, loops: bool = False) -> Iterator[tuple[Course, Answers]]:
    with tempfile.TemporaryDirectory() as home:
        course = init_course(Path(home, "class"), [LAB])
        (course.private / "secret").write_text("the same cases on every run", encoding="utf-8")
        answers = choose_answers(list(course.lab(LAB).exercises), size, loops)
        hand_in(course, answers)
        yield course, answers


def copy_of(course: Course, name: str) -> Course:
    return Course(shutil.copytree(course.root, course.root.with_name(name)))


def run(course: Course, command: list[str]) -> Run:
    with tempfile.TemporaryFile("w+", encoding="utf-8") as log:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, cwd=course.root, stdout=log, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        seconds = time.perf_counter() - start
        log.seek(0)
        printed = log.read()
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{printed[-3000:]}")
    return Run(seconds, peak / 2**20, printed.splitlines()[-1])


def grade(course: Course, jobs: int) -> Run:
    return run(course, [*OURS, "grade", LAB, "--jobs", str(jobs)])


def marks(course: Course) -> dict[str, Any]:
    with course.gradebook() as book:
        return LabBook(book, course, course.lab(LAB)).auto_scores()


def floor_seconds(course: Course, answers: Answers) -> float:
    """The CPU time of the answers and their hidden checks alone, in one warm process."""
    solutions = reference_functions(course.lab(LAB))
    seeds = {name: course.seed(name) for name in solutions}
    references = {n: probe_reference(find(n), solutions[n], seed=seeds[n]) for n in seeds}

    def check(name: str, function: Any) -> None:
        record = probe(find(name), function, seed=seeds[name], hidden=True)
        judge(find(name), record, seed=seeds[name], hidden=True, reference=references[name])

    for name, function in solutions.items():
        check(name, function)
    functions = [(a.exercise, a.function()) for chosen in answers.values() for a in chosen]
    start = time.process_time()
    for name, function in functions:
        check(name, function)
    return time.process_time() - start


def compare(size: int, cores: int, *, loops: bool, stock_size: int, rounds: int) -> None:
    print(f"\n{size} submissions, {'half with scalar loops' if loops else 'vectorised'}\n")
    with new_class(size, loops) as (course, answers):
        # A machine's speed drifts, so each round measures its own floor.
        floors: list[float] = []
        times: dict[int, list[float]] = {jobs: [] for jobs in (cores, 1)}
        found: dict[str, dict[str, Any]] = {}
        for number in range(1, rounds + 1):
            floors.append(floor_seconds(course, answers))
            for jobs, seconds in times.items():
                ours = copy_of(course, f"round{number}-jobs{jobs}")
                seconds.append(grade(ours, jobs).seconds)
                found[ours.root.name] = marks(ours)
            latest = ", ".join(f"--jobs {jobs} {t[-1]:.1f} s" for jobs, t in times.items())
            print(f"Round {number}: floor {floors[-1]:.1f} s of CPU, {latest}", flush=True)
        theirs = run_stock(course, list(answers)[:stock_size]) if stock_size else None

    print()
    header("command", "seconds", "per submission", "speed against stock", "× floor")
    each_stock = theirs[0] / stock_size if theirs else 0
    if theirs:
        row(
            f"`nbgrader autograde`, on {stock_size}",
            f"{theirs[0]:.0f}",
            f"{each_stock:.2f}",
            "1×",
            "",
        )
    for jobs, seconds in times.items():
        each = median(seconds) / size
        against_stock = f"{each_stock / each:.1f}×" if theirs else ""
        ratios = [taken * jobs / floor for taken, floor in zip(seconds, floors, strict=True)]
        to_floor = f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        row(
            f"`grade --jobs {jobs}`",
            f"{median(seconds):.1f}",
            f"{each:.2f}",
            against_stock,
            to_floor,
        )

    expected = found[f"round1-jobs{cores}"]
    for name, given in found.items():
        require_marks(name, given, expected, answers)
    if theirs:
        require_marks("nbgrader", theirs[1], expected, dict(list(answers.items())[:stock_size]))
    totals = {sum(score or 0 for score in cells.values()) for cells in expected.values()}
    print(f"\nMarks are identical, with {len(totals)} different totals among them.")


def run_stock(course: Course, students: list[str]) -> tuple[float, dict[str, Any]]:
    theirs = copy_of(course, "stock")
    for folder in (theirs.root / "submitted").iterdir():
        if folder.name not in students:
            shutil.rmtree(folder)
    return run(theirs, STOCK).seconds, marks(theirs)


def require_marks(
    grader: str, given: dict[str, Any], expected: dict[str, Any], answers: Answers
) -> None:
    differences = [
        f"{student}: {given.get(student)}, not {expected.get(student)}"
        for student in answers
        if student not in given or given[student] != expected.get(student)
    ]
    if differences:
        sys.exit("\n".join([f"The marks from {grader} differ.", *differences]))


def scale(sizes: list[int], cores: int) -> None:
    print(f"\nGrowing classes, vectorised, `grade --jobs {cores}`\n")
    header(
        "submissions", "seconds", "per submission", "parent's peak MB", "unchanged", "one changed"
    )
    for size in sizes:
        with new_class(size) as (course, answers):
            first, again = grade(course, cores), grade(course, cores)
            hand_in(course, {"student0000": answers["student0001"]})
            changed = grade(course, cores)
            for result, count in ((first, size), (again, 0), (changed, 1)):
                if f" {count} graded, {size - count} unchanged" not in result.last_line:
                    sys.exit(f"Expected {count} to be graded, but: {result.last_line}")
            times = f"{first.seconds:.1f}", f"{first.seconds / size:.3f}"
            later = f"{again.seconds:.1f}", f"{changed.seconds:.1f}"
            row(str(size), *times, f"{first.peak_mb:.0f}", *later)


def header(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parts = ["vectorised", "loops", "scale"]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"{', '.join(parts)} (default: all)"
    )
    parser.add_argument("--size", type=int, default=100, help="class size beside stock nbgrader")
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 300, 1000], help="for scale")
    parser.add_argument("--cores", type=int, default=min(2, available_cores()))
    parser.add_argument(
        "--stock-size", type=int, help="give stock nbgrader only this many of the class, or 0"
    )
    parser.add_argument("--rounds", type=int, default=3, help="repeats of the floor and of `grade`")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"no such part: {unknown.pop()}")
    print(f"{platform.platform()}, {available_cores()} cores, Python {platform.python_version()}")
    for part in args.parts or parts:
        if part == "scale":
            scale(args.sizes, args.cores)
        else:
            stock_size = args.size if args.stock_size is None else min(args.stock_size, args.size)
            compare(
                args.size,
                args.cores,
                loops=part == "loops",
                stock_size=stock_size,
                rounds=args.rounds,
            )


if __name__ == "__main__":
    main()
