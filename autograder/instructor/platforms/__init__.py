"""Learning platforms. A module here with a `PLATFORM` is one, and no other code names any."""

import pkgutil
from collections.abc import Collection
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path

from autograder.instructor.platforms.archive import DownloadedFile, Parts
from autograder.instructor.platforms.base import Claim, Fields, Platform, shared_length
from autograder.instructor.platforms.sheets.people import ClassSheet, role_of
from autograder.instructor.platforms.sheets.table import Row, read_table


@cache
def known() -> dict[str, Platform]:
    modules = (import_module(f"{__name__}.{one.name}") for one in pkgutil.iter_modules(__path__))
    found = [module.PLATFORM for module in modules if hasattr(module, "PLATFORM")]
    return {one.name: one for one in sorted(found, key=lambda one: one.rank)}


def named(name: str) -> Platform:
    return known().get(name) or Platform()


def read_sheet(path: Path, encoding: str | None = None) -> ClassSheet:
    def heads(header: Row, rows: list[Row]) -> bool:
        return any(one.heads(header, rows) for one in known().values())

    table = read_table(path, lambda text: role_of(text) is not None, encoding, heads)
    return next((one for one in known().values() if one.wrote(table)), Platform()).sheet(table)


def recognise(entries: list[DownloadedFile]) -> str:
    """The platform whose naming most entries follow, or "folder" if none does."""
    top = shared_length([entry.parts[:-1] for entry in entries])
    counts = {}
    for name, platform in known().items():
        depths = [found[0] for entry in entries if (found := _match(platform, entry.parts))]
        # A student's own "run_1_2_plot.png", inside their folder, does not make a download.
        if 2 * len(depths) <= len(entries):
            depths = [depth for depth in depths if depth <= top]
        counts[name] = len(depths)
    best = max(counts, key=lambda name: counts[name])
    return best if counts[best] else "folder"


def read_names(
    platform: Platform, entries: list[DownloadedFile], usernames: Collection[str]
) -> tuple[list[Claim], list[tuple[DownloadedFile, str]]]:
    """Claims for the entries that are named in this platform's way, and the rest with reasons."""
    claims, unplaced = [], []
    for entry in entries:
        if found := _match(platform, entry.parts):
            depth, fields = found
            claim = platform.claim(entry, fields, entry.parts[depth + 1 :])
            claims.append(replace(claim, address=entry.parts[depth]))
        elif other := next((one for one in known().values() if _match(one, entry.parts)), None):
            advice = f"collect again with --platform {other.name}"
            unplaced.append((entry, f"it is named as on {other.title}; {advice}"))
        elif entry.parts[-1] == platform.own_file[0]:
            unplaced.append((entry, platform.own_file[1]))
        else:
            unplaced.append((entry, f"its name is not of {platform.title}'s form"))
    return platform.settle(claims, usernames), unplaced


def _match(platform: Platform, parts: Parts) -> tuple[int, Fields] | None:
    """The outermost part of the path that fits: what is above it is only wrapping."""
    for depth, part in enumerate(parts):
        is_file = depth == len(parts) - 1 or part.casefold().endswith(".zip")
        if fields := platform.fields(part, is_file):
            return depth, fields
    return None
