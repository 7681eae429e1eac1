"""Recognise a platform by its file names, and read whose each file is."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import takewhile

from autograder.collect.archive import Entry, Parts
from autograder.collect.times import wall_clock

# As .txt, Blackboard's note of an attempt would be tried as a misnamed notebook.
_RECEIPT = ("receipt.log",)

_PATTERNS = {
    "moodle": re.compile(r"(?P<name>.*?)_(?P<key>\d+)_assignsubmission_[a-z]+_?(?P<file>.*)"),
    "blackboard": re.compile(
        r"(?P<key>.+?)_attempt_(?P<time>\d{4}(?:-\d\d){5})(?:_(?P<file>.+)|(?P<receipt>\.txt))"
    ),
    "brightspace": re.compile(
        r"(?P<key>\d+-\d+) - (?P<name>.+?) - (?P<time>(?:(?! - ).)*?\d{4}.*?)(?: - (?P<file>.+))?"
    ),
    "canvas": re.compile(
        r"(?:(?:LATE_)?anon_(?:LATE_)?(?P<anonymous>[A-Za-z0-9]+)(?:_LATE)?"
        r"|(?P<name>.*?)_(?:LATE_|late_)?(?P<key>\d+))"
        r"_(?:(?P<sequence>\d+)_|(?=(?:text|link)\.html$))(?P<file>.+)"
    ),
}


@dataclass(frozen=True)
class Owner:
    """A student as the download knows them."""

    platform: str
    key: str
    name: str = ""
    lasting: bool = True
    """Whether `key` will be the same in the next lab."""


@dataclass(frozen=True)
class Claim:
    """One file, and whose attempt it belongs to."""

    entry: Entry
    owner: Owner
    file: Parts
    stamp: str = ""
    """The attempt's time as the platform wrote it."""
    time: datetime | None = None
    sequence: int | None = None
    late: bool = False
    receipt: bool = False


def recognise(entries: list[Entry]) -> str:
    """The platform whose naming most entries follow, or "folder" if none does."""
    top = _shared_length([entry.parts[:-1] for entry in entries])
    counts = {}
    for platform in _PATTERNS:
        depths = [found[0] for entry in entries if (found := _match(platform, entry))]
        # A student's own "run_1_2_plot.png", inside their folder, does not make a Canvas download.
        if 2 * len(depths) <= len(entries):
            depths = [depth for depth in depths if depth <= top]
        counts[platform] = len(depths)
    best = max(counts, key=lambda platform: counts[platform])
    return best if counts[best] else "folder"


def read_names(
    platform: str, entries: list[Entry], usernames: Collection[str]
) -> tuple[list[Claim], list[tuple[Entry, str]]]:
    """Claims for the entries that are named in this platform's way, and the rest with reasons."""
    claims, unplaced = [], []
    for entry in entries:
        if found := _match(platform, entry):
            claims.append(_claim(platform, entry, *found))
        elif other := next((other for other in _PATTERNS if _match(other, entry)), None):
            reason = f"it is named as on {other.title()}; collect again with --platform {other}"
            unplaced.append((entry, reason))
        elif platform == "brightspace" and entry.parts[-1] == "index.html":
            unplaced.append((entry, "it is Brightspace's own list, with any students' comments"))
        else:
            unplaced.append((entry, f"its name is not of {platform.title()}'s form"))
    if platform == "blackboard":
        claims = _split_off_title(claims, usernames)
    if platform == "brightspace":
        claims = _split_off_folder_id(claims)
    return claims, unplaced


def _shared_length(sequences: Collection[Sequence[str]]) -> int:
    """How many items all the sequences begin with."""
    columns = zip(*sequences, strict=False)
    return len(list(takewhile(lambda column: len(set(column)) == 1, columns)))


def _match(platform: str, entry: Entry) -> tuple[int, re.Match[str]] | None:
    """The outermost part of the path that fits: what is above it is only wrapping."""
    for depth, part in enumerate(entry.parts):
        is_file = depth == len(entry.parts) - 1 or part.casefold().endswith(".zip")
        if (is_file or platform != "canvas") and (match := _PATTERNS[platform].fullmatch(part)):
            return depth, match
    return None


def _claim(platform: str, entry: Entry, depth: int, match: re.Match[str]) -> Claim:
    fields = defaultdict(str, {key: value or "" for key, value in match.groupdict().items()})
    name = fields["name"].strip()
    if platform == "moodle" and name == "Participant":  # Anonymous marking.
        name = ""
    lasting = platform != "moodle" and not fields["anonymous"]
    owner = Owner(platform, fields["key"] or fields["anonymous"], name, lasting)
    file = _RECEIPT if fields["receipt"] else (fields["file"], *entry.parts[depth + 1 :])
    label = match.string[: match.start("file")] if platform == "canvas" else ""
    return Claim(
        entry,
        owner,
        file=tuple(filter(None, file)) or (entry.parts[-1],),
        stamp=fields["time"],
        time=wall_clock(fields["time"]),
        sequence=int(fields["sequence"]) if fields["sequence"] else None,
        late=bool(re.search(r"(^|_)LATE_|_late_\d", label)),
        receipt=bool(fields["receipt"]),
    )


def _split_off_title(claims: list[Claim], usernames: Collection[str]) -> list[Claim]:
    """Blackboard joins the assignment's title and the username by "_", which both may hold."""
    heads = {claim.owner.key for claim in claims}
    named: dict[str, tuple[str, str]] = {}
    for claim in claims:
        if claim.receipt and claim.entry.file:
            text = claim.entry.file.read_bytes()[:1000].decode("utf-8-sig", "replace")
            match = re.match(r"[^:\n]+: *(.*?) *\(([^()\n]+)\)\s*$", text, re.MULTILINE)
            if match and claim.owner.key.endswith("_" + match[2]):
                named[claim.owner.key] = match[2], match[1]

    titles = {head.removesuffix(username) for head, (username, _) in named.items()}
    shared = min(heads, default="")[: _shared_length(heads)]
    # Without a receipt, the title is the shortest that leaves a known username, or else all
    # that the names have in common.
    cuts = [match.end() for match in re.finditer("_", shared)] or [0]
    fitting = (cut for cut in cuts if any(head[cut:].casefold() in usernames for head in heads))
    titles = titles or {shared[: next(fitting, cuts[-1])]}

    def owner(head: str) -> Owner:
        title = max((title for title in titles if head.startswith(title)), key=len, default="")
        username, name = named.get(head, (head.removeprefix(title), ""))
        return Owner("blackboard", username, name)

    return [replace(claim, owner=owner(claim.owner.key)) for claim in claims]


def _split_off_folder_id(claims: list[Claim]) -> list[Claim]:
    """Brightspace's first number is the user's, unless it turns out to be shared."""
    names = defaultdict(set)
    for claim in claims:
        names[claim.owner.key.partition("-")[0]].add(claim.owner.name)
    if any(len(shared) > 1 for shared in names.values()):
        return [replace(claim, owner=replace(claim.owner, lasting=False)) for claim in claims]
    return [
        replace(claim, owner=replace(claim.owner, key=claim.owner.key.partition("-")[0]))
        for claim in claims
    ]
