"""Group one student's files into attempts, and find the notebook to mark in each."""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from autograder.collect.archive import CHECKPOINTS
from autograder.collect.ledger import Attempt
from autograder.collect.platforms import Claim
from autograder.collect.times import in_utc, wall_clock

_NOTEBOOK_NAME = re.compile(r"\.ipynb(\.(json|txt))?$", re.IGNORECASE)


@dataclass(frozen=True)
class HandIn:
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
    by_stamp = defaultdict(list)
    for claim in claims:
        by_stamp[claim.stamp].append(claim)
    found = [_hand_in(files, exercises, zone, roster_time) for files in by_stamp.values()]
    timed = all(one.attempt.time for one in found)
    found.sort(
        key=lambda one: (one.attempt.time if timed else 0, one.attempt.modified), reverse=True
    )
    best = next((one for one in found if one.notebook), found[0])
    if best is not found[0]:
        best.attempt.notes.append("A later attempt holds no notebook, so this one is marked.")
    if len(found) > 1 and not timed:
        best.attempt.notes.append(
            f"Of {len(found)} attempts, the one with the newest files is marked: check that it "
            "is the latest."
        )
    return [best, *(one for one in found if one is not best)]


def _hand_in(
    claims: list[Claim],
    exercises: Collection[str],
    zone: ZoneInfo | None,
    roster_time: str,
) -> HandIn:
    notebook, notes = _choose_notebook(claims, exercises)
    stamp = claims[0].stamp
    time = next((claim.time for claim in claims if claim.time), wall_clock(roster_time))
    late = any(claim.late for claim in claims)
    notes += [
        f"{'/'.join(claim.file)} was refused: {claim.entry.refusal}."
        for claim in claims
        if claim.entry.refusal
    ]
    if notebook is None:
        names = ", ".join("/".join(claim.file) for claim in claims[:5])
        notes.append(f"No notebook was collected, only {names}.")
    elif CHECKPOINTS in notebook.file:
        notes.append("Only Jupyter's checkpoint was handed in, which may lack the latest work.")
    if (stamp or roster_time) and time is None:
        notes.append(
            f"The time {stamp or roster_time!r} is unreadable or could be two dates, so no late "
            "penalty applies. Write it in timestamp.txt, as 2025-03-04 13:05:00 UTC."
        )
    if late:
        notes.append("Canvas calls this late but gives no time, so no penalty is applied here.")

    # A Blackboard receipt changes once a mark is entered, and the attempt is still the same one.
    work = [claim for claim in claims if claim.file != ("receipt.txt",)]
    contents = sorted((claim.sequence or 0, claim.entry.digest) for claim in work)
    attempt = Attempt(
        digest=hashlib.sha256(json.dumps([stamp, contents]).encode()).hexdigest(),
        file=notebook.file[-1] if notebook else "",
        time=in_utc(time, zone) if time else None,
        sequence=max((claim.sequence for claim in claims if claim.sequence), default=None),
        modified=max(claim.entry.modified for claim in ([notebook] if notebook else claims)),
        late=late,
        notes=notes,
    )
    return HandIn(attempt, notebook, [claim for claim in claims if claim is not notebook])


def _choose_notebook(
    claims: list[Claim], exercises: Collection[str]
) -> tuple[Claim | None, list[str]]:
    notebooks = [claim for claim in claims if _is_notebook(claim)]
    if len(notebooks) < 2:
        return next(iter(notebooks), None), []

    def merit(claim: Claim) -> tuple[bool, int, int, float, int]:
        text = _text(claim)
        defined = sum(bool(re.search(rf"def {name}\b", text)) for name in exercises)
        answered = defined - text.count("raise NotImplementedError")
        copy = re.search(r"[-(](\d+)\)?\.ipynb", claim.file[-1])
        return (
            defined > 0,
            claim.sequence or 0,
            answered,
            claim.entry.modified,
            int(copy[1]) if copy else 0,
        )

    merits = {claim: merit(claim) for claim in notebooks}
    best = max(notebooks, key=lambda claim: merits[claim])
    rivals = [
        "/".join(claim.file)
        for claim in notebooks
        if merits[claim][:2] == merits[best][:2] and claim.entry.digest != best.entry.digest
    ]
    if not rivals:
        return best, []
    return best, [
        f"Several notebooks were handed in together. {'/'.join(best.file)} is marked, as the "
        f"most complete or else the newest; check it against {', '.join(rivals)} in attachments/."
    ]


def _is_notebook(claim: Claim) -> bool:
    if claim.entry.file is None or claim.entry.refusal:
        return False
    if _NOTEBOOK_NAME.search(claim.file[-1]):
        return True
    with claim.entry.file.open("rb") as file:
        return bool(re.match(rb'\W{1,40}"cells"\s*:', file.read(100)))


def _text(claim: Claim) -> str:
    """Enough to search for ASCII words in a notebook, even one that is damaged or in UTF-16."""
    data = claim.entry.file.read_bytes() if claim.entry.file else b""
    return data.replace(b"\0", b"").decode("latin-1")
