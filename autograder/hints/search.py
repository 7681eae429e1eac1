"""Tries edits of an answer, the likeliest first, until one passes. It runs in a `Worker`."""

import heapq
import time
import zlib
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

from autograder.checks.catalogue import find
from autograder.checks.exercise import Random
from autograder.hints.listing import Edit, Listing, Scope, TypedStatement
from autograder.hints.mutations import mutations
from autograder.hints.repairs import rearrangements, repairs
from autograder.hints.source import Program
from autograder.hints.tester import EditTester, Screening
from autograder.hints.worker import Busy

LEVEL = 1e-5  # small samples turn a right edit away about once in a thousand times
_OTHER_SEEDS = (1, 2)
_CERTAIN = 1e-12
# A check that is forecast to be quick runs on three seeds; one that is slow, not at all.
_QUICK_SECONDS, _SLOW_SECONDS, _CHECK_SECONDS = 0.4, 2.5, 7.0
_SHARE_FOR_SINGLES = 0.7
# An edit of another line is shown too if it is about as likely, and turns up soon.
_ALTERNATIVE_COST, _ALTERNATIVE_SECONDS = 0.45, 1.0
_MOST_PROMISING, _SECOND_COST, _PLAIN_COST = 5, 2.0, 1.45

_TrialOutcome = Literal["passes", "looks right", "fails"]
NoSearch = Literal["passes", "unanswered", "slow"]


class Fault(NamedTuple):
    """The kind of one slip, and the statements in which it lies."""

    kind: str
    origins: tuple[TypedStatement, ...]


class Fix(NamedTuple):
    """Slips that, mended together, make the answer pass.

    `whole` says whether it passed the whole check, or small samples only.
    """

    faults: tuple[Fault, ...]
    whole: bool


class _Candidate(NamedTuple):
    cost: float
    base: Listing
    edit: Edit
    earlier: tuple[Fault, ...] = ()

    @property
    def faults(self) -> tuple[Fault, ...]:
        return (*self.earlier, Fault(self.edit.kind, self.edit.origins))


def search(
    exercise_id: str, folder: Path, program: Program, tried: set[int], seconds: float
) -> Iterator[Busy | Fix | NoSearch]:
    """Yield each `Fix` that is found in `seconds` of CPU, or the reason for not searching.

    A `Busy` comes before each run of edited code. `tried` are the tokens of edits to leave out.
    """
    started = time.process_time()
    yield Busy(None, 2 * _CHECK_SECONDS)
    tester = EditTester(find(exercise_id, folder), program, LEVEL)
    original = tester.time_original()
    slow = tester.check_seconds > _SLOW_SECONDS
    brief_check = slow or (original.failed and original.p < _CERTAIN)
    verdict = tester.check(tester.listing, 0, False, 0.2 if brief_check else _CHECK_SECONDS)
    if verdict.passed:
        yield "passes"
    elif verdict.status == "unanswered":
        yield "unanswered"
    elif slow and not original.failed:
        yield "slow"
    else:
        yield from _Search(tester, program, original, tried).run(started, seconds)


def edits_of(listing: Listing) -> list[Edit]:
    """Return every edit of a listing, the likeliest first."""
    scope = Scope(listing)
    plain = (replace(e, cost=e.cost + scope.place_penalty(e.node)) for e in mutations(listing))
    edits = [*plain, *repairs(listing, scope), *rearrangements(listing, scope)]
    return sorted(edits, key=lambda edit: edit.cost)


class _Search:
    def __init__(
        self, tester: EditTester, program: Program, original: Screening, tried: set[int]
    ) -> None:
        self._tester, self._program, self._tried = tester, program, tried
        if failed := original.failed:
            # The call that shows the fault comes as early as is safe from endless loops.
            place = isinstance(tester.exercise, Random) and original.passed > 0
            tester.stages.remove(failed)
            tester.stages.insert(place, failed)
        self._original = tester.look(tester.listing)
        self._trials: dict[tuple[int, ...], _TrialOutcome] = {}
        self._promising: dict[tuple[int, ...], tuple[Screening, _Candidate]] = {}
        self._fixed: set[TypedStatement] = set()

    def run(self, started: float, seconds: float) -> Iterator[Busy | Fix]:
        listing = self._tester.listing
        singles = [_Candidate(edit.cost, listing, edit) for edit in edits_of(listing)]
        yield from self._try(singles, started + _SHARE_FOR_SINGLES * seconds)
        for first, most in self._first_steps(singles):
            if self._fixed or time.process_time() > started + seconds:
                return
            base = listing.edited(first.edit)
            with suppress(SyntaxError):
                edits = (edit for edit in edits_of(base) if edit.cost <= most)
                pairs = [_Candidate(e.cost, base, e, first.faults) for e in edits]
                yield from self._try(pairs, started + seconds)

    def _first_steps(self, singles: list[_Candidate]) -> Iterator[tuple[_Candidate, float]]:
        """Yield first edits for an answer with two slips, each with the most a second may cost.

        Those that passed more stages than the answer come first, and then the likeliest.
        """
        promising = sorted(
            self._promising.values(), key=lambda pair: pair[1].cost - pair[0].passed / 4
        )
        yield from ((candidate, _SECOND_COST) for _, candidate in promising[:_MOST_PROMISING])
        yield from ((each, _PLAIN_COST) for each in singles if each.cost <= _PLAIN_COST)

    def _try(self, candidates: list[_Candidate], until: float) -> Iterator[Busy | Fix]:
        """Try candidates, the cheapest first, and yield a `Fix` for each that passes."""
        queue = [(each.cost, order, False, each) for order, each in enumerate(candidates)]
        most = float("inf")
        while queue and queue[0][0] <= most and time.process_time() < until:
            cost, order, deferred, candidate = heapq.heappop(queue)
            if self._fixed.intersection(candidate.edit.origins):
                continue
            listing = candidate.base.edited(candidate.edit)
            token = zlib.crc32(listing.text.encode()) + deferred
            if token in self._tried:
                continue
            self._tried.add(token)
            yield Busy(token, 2.0)
            screening = self._tester.look(listing)
            if screening == self._original and not screening.failed and not deferred:
                # Small samples show no change. It may yet mend a fault as rare as a cut tail.
                heapq.heappush(queue, (cost + 0.5, order, True, candidate))
                continue
            # Edits with the same results on small samples share a trial.
            if not screening.failed and (deferred or screening.checksums not in self._trials):
                self._trials[screening.checksums] = yield from self._trial(listing, token)
            if not screening.failed and (trial := self._trials[screening.checksums]) != "fails":
                yield Fix(candidate.faults, trial == "passes")
                self._fixed.update(candidate.edit.origins)
                most = min(most, cost + _ALTERNATIVE_COST)
                until = min(until, time.process_time() + _ALTERNATIVE_SECONDS)
                if candidate.earlier:
                    return
            elif (screening.passed, screening.ran) > (self._original.passed, self._original.ran):
                self._promising.setdefault(screening.checksums, (screening, candidate))

    def _trial(self, listing: Listing, token: int) -> Generator[Busy, None, _TrialOutcome]:
        """Confirm an edit on other seeds and parameters, and by whole checks if time allows."""
        yield Busy(token, _CHECK_SECONDS)
        if (forecast := self._forecast(listing, _OTHER_SEEDS[0])) is None:
            return "fails"
        seeds = (0, *_OTHER_SEEDS) if forecast < _QUICK_SECONDS else (0,)
        for seed in seeds if forecast < _SLOW_SECONDS else ():
            yield Busy(token, _CHECK_SECONDS + 2)
            try:
                if not self._tester.check(listing, seed, seed > 0, _CHECK_SECONDS).passed:
                    return "fails"
            except Exception:  # a result so strange that the judge trips on it is no cure
                return "fails"
        if len(seeds) == 1 and self._forecast(listing, _OTHER_SEEDS[1]) is None:
            return "fails"
        return "passes" if forecast < _SLOW_SECONDS else "looks right"

    def _forecast(self, listing: Listing, seed: int) -> float | None:
        """Return the seconds that a check would take, or None if small samples reject the edit."""
        other = EditTester(self._tester.exercise, self._program, LEVEL, seed)
        other.listing = listing
        return None if other.time_original().failed else other.check_seconds
