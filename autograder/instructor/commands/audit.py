"""`rslab-course audit`: measure the checks' error rates on synthetic answers."""

import argparse
import tempfile
from concurrent.futures import Future, as_completed
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

import msgspec
from tqdm import tqdm

from autograder.instructor.audit import labelled, report
from autograder.instructor.audit.equivalents import (
    BUILT_IN_EQUIVALENTS,
    EQUIVALENTS_FILE,
    read_equivalents,
)
from autograder.instructor.audit.error_rates import Audit, summarise
from autograder.instructor.audit.mutants import Mutation, mutate
from autograder.instructor.audit.runs import (
    FULL,
    QUICK,
    AuditJob,
    CheckRun,
    Distortion,
    Effort,
    run_job,
    share_effort,
    smallest_distortion,
)
from autograder.instructor.audit.subjects import ANSWERS, chosen, subjects
from autograder.instructor.processes import ProcessPool, available_cores
from autograder.instructor.store.course import Course
from rslab.errors import UserError

RUNS_PER_NAMED_EXERCISE = 1000


def main(args: argparse.Namespace) -> int:
    course = Course.around(Path.cwd().resolve())
    root = course.root if course else None
    names = [subject.exercise.id for subject in chosen(subjects(root), args.exercises)]
    effort = _effort(args)
    if args.out:
        _make_folder(args.out)
    processes = args.jobs or available_cores()
    if args.answers:
        answers = labelled.read(args.answers)
        if args.exercises:
            answers = {name: each for name, each in answers.items() if each.exercise in names}
        if not answers:
            raise UserError(f"{args.answers} holds no answer to {' or '.join(names)}.")
        scored = labelled.score(root, answers, args.first_seed, processes)
        _publish(args.out, scored, labelled.summary(scored), labelled.page(scored))
        return int(any(each.misjudged for each in scored))
    result = audit(root, names, effort, processes)
    _publish(args.out, result, report.summary(result), report.page(result))
    return 1 if result.missed_targets else 0


def _publish(out: Path | None, result: object, summary: str, page: str) -> None:
    if out:
        (out / "audit.md").write_text(page, encoding="utf-8")
        (out / "audit.json").write_bytes(msgspec.json.format(msgspec.json.encode(result)))
        print(f"{summary}\n\nThe whole report: {out / 'audit.md'}")
    else:
        print(page, end="")


def audit(root: Path | None, names: list[str], effort: Effort, processes: int) -> Audit:
    """Audit the named exercises. Seeded answers get the same verdicts for any `processes`."""
    answers = [answer for name in names for answer in subjects(root)[name].answers.values()]
    jobs = list(share_effort(answers, effort))
    searched = names if effort.distortion_seeds else []
    if not jobs and not searched and effort.mutants == 0:
        raise UserError("There is nothing to run: give --runs or --seeds a larger number.")
    record = read_equivalents(BUILT_IN_EQUIVALENTS)
    record += read_equivalents(root / ANSWERS / EQUIVALENTS_FILE) if root else []
    runs, distortions = _run(root, jobs, searched, effort, processes)
    runs.sort(key=lambda run: names.index(run.exercise))
    mutation = Mutation()
    if effort.mutants != 0:
        mutation = mutate(
            [subjects(root)[name] for name in names],
            record,
            most=effort.mutants,
            seed=effort.first_seed,
            processes=processes,
            thorough=effort.messages,
        )
    return summarise(runs, distortions, effort, mutation)


def _run(
    root: Path | None,
    jobs: list[AuditJob],
    searched: list[str],
    effort: Effort,
    processes: int,
) -> tuple[list[CheckRun], dict[str, Distortion]]:
    if not jobs and not searched:
        return [], {}
    try:
        with ProcessPool(processes) as pool:
            searches = {
                name: pool.submit(smallest_distortion, root, name, effort) for name in searched
            }
            batches = [pool.submit(run_job, root, job) for job in jobs]
            sizes: dict[Future, int] = dict.fromkeys(searches.values(), effort.distortion_seeds)
            sizes.update(zip(batches, (len(job.runs) for job in jobs), strict=True))
            with tqdm(total=sum(sizes.values()), unit="check", disable=None, smoothing=0) as bar:
                for future in as_completed(sizes):
                    future.result()
                    bar.update(sizes[future])
    except BrokenProcessPool:
        raise UserError(
            "An answer ended the process that ran it: audit fewer exercises to find which."
        ) from None
    runs = [run for batch in batches for run in batch.result()]
    return runs, {name: search.result() for name, search in searches.items()}


def _effort(args: argparse.Namespace) -> Effort:
    effort = QUICK if args.quick else FULL
    if args.exercises:
        runs = min(RUNS_PER_NAMED_EXERCISE * len(set(args.exercises)), effort.runs)
        effort = msgspec.structs.replace(effort, runs=runs)
    if args.only_mutants:
        effort = msgspec.structs.replace(effort, runs=0, seeds=0, distortion_seeds=0)
    options = ("runs", "seeds", "distortion_seeds", "first_seed", "mutants", "messages")
    given = {name: getattr(args, name) for name in options if getattr(args, name) is not None}
    return msgspec.structs.replace(effort, **given)


def _make_folder(out: Path) -> None:
    """Make the report's folder before the audit, so that a bad path does not waste it."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise UserError(
            f"Cannot write in {out} ({error.strerror}): choose another --out."
        ) from None
