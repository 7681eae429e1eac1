"""Which answer runs on which seeds."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import msgspec
import numpy as np

from autograder.instructor.audit.bank import Answer

# Slow styles take fewer runs, and so do formulas, on which the seed has little effect.
_SHARE_OF_RUNS = {"batch": 1.0, "formula": 0.05, "loop": 0.04, "plotting": 0.01}
_SHARE_OF_SEEDS = {"batch": 1.0, "formula": 0.2, "loop": 0.2}
_SLOWEST_SHARE = 0.002
_RUNS_PER_JOB = 25


class Effort(msgspec.Struct, frozen=True):
    """How much to run. Unless `every_answer` is set, a fraction of a run may round to none."""

    runs: int
    seeds: float
    distortion_seeds: int
    first_seed: int = 0
    every_answer: bool = True
    mutants: int | None = None
    """None for all of them."""
    messages: bool = False


FULL = Effort(runs=20_000, seeds=20, distortion_seeds=100)
QUICK = Effort(runs=100, seeds=0.4, distortion_seeds=0, every_answer=False, mutants=100)


class AuditJob(msgspec.Struct, frozen=True):
    """Runs of one answer, each a seed and whether its cases are the hidden ones."""

    exercise: str
    answer: str
    runs: list[tuple[int, bool]]


def jobs(answers: Sequence[Answer], effort: Effort) -> Iterator[AuditJob]:
    """Share the effort among the answers. Visible and hidden cases take turns."""
    right = [answer for answer in answers if answer.kind == "right"]
    shares = np.array([_SHARE_OF_RUNS.get(answer.style, _SLOWEST_SHARE) for answer in right])
    seed = effort.first_seed
    tried: set[str] = set()
    # No two runs of right answers share a seed, or similar answers would repeat one trial.
    for answer, count in zip(
        right, _whole(effort.runs * shares / shares.sum(), effort), strict=True
    ):
        if effort.runs and answer.exercise not in tried:
            count = max(count, 1)  # even a small slice reaches every exercise
            tried.add(answer.exercise)
        yield from _split(answer, [(each, each % 2 == 1) for each in range(seed, seed + count)])
        seed += count

    # The others do share seeds, so that one run of the reference solution serves many.
    others = [answer for answer in answers if answer.kind != "right"]
    shares = np.array([_share_of_seeds(answer) for answer in others])
    for position, count in enumerate(_whole(effort.seeds * shares, effort)):
        seeds = range(effort.first_seed, effort.first_seed + count)
        yield from _split(others[position], [(each, (each + position) % 2 == 1) for each in seeds])


def _share_of_seeds(answer: Answer) -> float:
    return _SHARE_OF_SEEDS.get(answer.style, _SLOWEST_SHARE)


def _whole(amounts: np.ndarray, effort: Effort) -> list[int]:
    """Round each amount up, or else carry its fraction on to the next."""
    if effort.every_answer:
        return [math.ceil(amount) for amount in amounts]
    totals = [0, *np.rint(np.cumsum(amounts)).astype(int).tolist()]
    return [after - before for before, after in pairwise(totals)]


def _split(answer: Answer, runs: list[tuple[int, bool]]) -> Iterator[AuditJob]:
    for start in range(0, len(runs), _RUNS_PER_JOB):
        yield AuditJob(answer.exercise, answer.name, runs[start : start + _RUNS_PER_JOB])
