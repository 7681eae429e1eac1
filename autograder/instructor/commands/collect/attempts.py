"""Group one student's files into attempts, and find the notebook to mark in each."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from autograder.instructor.platforms.archive import CHECKPOINTS
from autograder.instructor.platforms.base import Claim
from autograder.instructor.platforms.times import in_utc, wall_clock
from autograder.instructor.store.collected import Attempt
from autograder.instructor.store.records import digest
from autograder.instructor.store.times import readings

_NOTEBOOK_NAME = re.compile(r"\.ipynb(\.(json|txt))?$", re.IGNORECASE)


@dataclass(frozen=True)
class HandIn:
    """One attempt in a download: the notebook to mark, and the files that came with it."""

    attempt: Attempt
    notebook: Claim | None
    others: list[Claim]


def hand_ins(
    claims: list[Claim],
    exercises: Collection[str],
    zone: ZoneInfo | None,
    roster_time: str,
) -> list[HandIn]:
    """One student's attempts in a download, the one to mark first."""
    found = [_hand_in(files, exercises, zone, roster_time) for files in _by_attempt(claims)]
    timed = all(one.attempt.time for one in found)
    ordered = timed or all(one.attempt.sequence for one in found)
    found.sort(key=lambda one: _recency(one, timed), reverse=True)
    best = next((one for one in found if one.notebook), found[0])
    if best is not found[0]:
        best.attempt.notes.append("A later attempt holds no notebook, so this one is marked.")
    if len(found) > 1 and not ordered:
        best.attempt.notes.append(
            f"Of {len(found)} attempts, the one with the newest files is marked: check that it "
            "is the latest."
        )
    return [best, *(one for one in found if one is not best)]


def pooled(members: list[list[HandIn]]) -> list[HandIn]:
    """The attempts of a group's members: first the latest work, as it was first handed in."""
    latest = [attempts[0] for attempts in members]
    latest = [one for one in latest if one.notebook] or latest
    timed = all(one.attempt.time for one in latest)
    latest.sort(key=lambda one: _recency(one, timed))
    versions = [one.notebook and one.notebook.entry.digest for one in latest]
    best = latest[versions.index(versions[-1])]
    if len(set(versions)) > 1:
        order = "latest" if timed or best.attempt.sequence else "one with the newest date"
        best.attempt.notes.append(
            f"Members handed in different notebooks, and the {order} is marked: check that it is "
            "the one that was meant."
        )
    return [best, *(one for attempts in members for one in attempts if one is not best)]


def address_of(claims: list[Claim]) -> str:
    """The platform's name for the latest notebook, or failing that for the latest file."""
    timed = all(claim.time for claim in claims)

    def merit(claim: Claim) -> tuple[object, bool, int]:
        return (
            timed and claim.time,
            claim.file[-1].casefold().endswith(".ipynb"),
            claim.sequence or 0,
        )

    return max(claims, key=merit).address


def _recency(one: HandIn, timed: bool) -> tuple[object, int, float]:
    return timed and one.attempt.time, one.attempt.sequence or 0, one.attempt.modified


def _by_attempt(claims: list[Claim]) -> list[list[Claim]]:
    """Split files into attempts: by their time, or else as lab.ipynb and then lab-1.ipynb."""

    def upload_name(claim: Claim) -> str:
        return re.sub(r"-\d+(?=\.\w+$)", "", claim.file[0])

    latest: dict[str, int] = defaultdict(int)
    for claim in claims:
        latest[upload_name(claim)] = max(latest[upload_name(claim)], claim.sequence or 0)
    attempts = defaultdict(list)
    for claim in claims:
        is_replaced = (claim.sequence or 0) < latest[upload_name(claim)]
        attempts[claim.stamp, claim.sequence if is_replaced else None].append(claim)
    return list(attempts.values())


def _hand_in(
    claims: list[Claim],
    exercises: Collection[str],
    zone: ZoneInfo | None,
    roster_time: str,
) -> HandIn:
    notebook, notes = _choose_notebook(claims, exercises)
    notes += [claim.note for claim in claims if claim.note]
    stamp = claims[0].stamp
    time = next((claim.time for claim in claims if claim.time), wall_clock(roster_time))
    late = any(claim.late for claim in claims)
    # A receipt changes once a mark is entered, and the attempt is still the same one.
    work = [claim for claim in claims if not claim.receipt]
    refusals = [
        f"{'/'.join(claim.file)} was refused: {claim.entry.refusal}."
        for claim in claims
        if claim.entry.refusal
    ]
    problem = ""
    if notebook is None:
        names = ", ".join("/".join(claim.file) for claim in work[:5]) or "a receipt"
        problem = " ".join(refusals[:5]) or f"No notebook was handed in, only {names}."
    else:
        notes += refusals
    if notebook and CHECKPOINTS in notebook.file:
        notes.append("Only Jupyter's checkpoint was handed in, which may lack the latest work.")
    time_unread = bool(stamp or roster_time) and time is None
    if time_unread:
        notes.append(
            f"The time {stamp or roster_time!r} is unreadable or could be two dates, so lateness "
            "is not known. Write it in timestamp.txt, as 2025-03-04 13:05:00 UTC."
        )
    if time and zone and not time.tzinfo and len(readings(time, zone)) != 1:
        notes.append(
            f"The clocks of {zone} change at about {time:%H:%M} on that day, so the time may be "
            "an hour out. If that matters, write the right one in timestamp.txt."
        )
    if late:
        platform = claims[0].owner.platform.title()
        notes.append(f"{platform} calls this late but gives no time to work out a penalty from.")

    contents = sorted((claim.sequence or 0, claim.entry.digest) for claim in work)
    attempt = Attempt(
        digest=digest([stamp, contents], 64),
        file=notebook.file[-1] if notebook else "",
        time=in_utc(time, zone) if time else None,
        sequence=max((claim.sequence for claim in claims if claim.sequence), default=None),
        modified=max(claim.entry.modified for claim in ([notebook] if notebook else claims)),
        late=late,
        time_unread=time_unread,
        problem=problem,
        notes=notes,
    )
    return HandIn(attempt, notebook, [claim for claim in claims if claim is not notebook])


def _choose_notebook(
    claims: list[Claim], exercises: Collection[str]
) -> tuple[Claim | None, list[str]]:
    notebooks = [claim for claim in claims if _is_notebook(claim)]
    if len(notebooks) < 2:
        return next(iter(notebooks), None), []

    def merit(claim: Claim) -> tuple[bool, int, float, int]:
        text = _text(claim)
        is_this_lab = any(re.search(rf"def {name}\b", text) for name in exercises)
        copy = re.search(r"[-(](\d+)\)?\.ipynb", claim.file[-1])
        return (
            is_this_lab,
            claim.sequence or 0,
            claim.entry.modified,
            int(copy[1]) if copy else 0,
        )

    merits = {claim: merit(claim) for claim in notebooks}
    best = max(notebooks, key=lambda claim: merits[claim])
    rivals = [claim for claim in notebooks if merits[claim][0] == merits[best][0]]
    if len({claim.entry.digest for claim in rivals}) == 1:
        return best, []
    names = ", ".join("/".join(claim.file) for claim in rivals)
    return best, [
        f"Several notebooks were handed in together ({names}). The one with most answers is "
        "marked, or else the newest: check that it is the one that was meant."
    ]


def _is_notebook(claim: Claim) -> bool:
    if claim.entry.file is None or claim.entry.refusal:
        return False
    if _NOTEBOOK_NAME.search(claim.file[-1]):
        return True
    with claim.entry.file.open("rb") as file:
        return bool(re.match(rb'\W{1,40}"cells"\s*:', file.read(100)))


def _text(claim: Claim) -> str:
    """Read a file well enough to find ASCII words in it, even if damaged or in UTF-16."""
    data = claim.entry.file.read_bytes() if claim.entry.file else b""
    return data.replace(b"\0", b"").decode("latin-1")
