"""Read whose each file is in a plain folder: one subfolder, notebook or zip a student."""

import re
from collections.abc import Collection
from datetime import datetime
from pathlib import Path

from autograder.instructor.platforms.archive import CHECKPOINTS, DownloadedFile, Parts
from autograder.instructor.platforms.base import Claim, Owner
from autograder.instructor.store.times import TIMESTAMP_FILE, parse_timestamp

_LAB = re.compile(r"(?<![^\W_])lab[ _-]?\d+(?![^\W_])", re.IGNORECASE)
_FULL_LAB_NAME = re.compile(r"lab\d\d_[a-z_]+")
_COPY = re.compile(r"^copy of | ?\(\d+\)$|[ -]+copy ?\d*$|-checkpoint$", re.IGNORECASE)
_NOBODY = re.compile(
    r"((untitled|notebook|submission|submitted|download|assignment|solution|answer|lab|work|final"
    r"|homework|archive|new|old|v)s?"
    # A separator can match in only one way, or a long name would take exponential time.
    r"([ _-]?(\d{1,2}|20\d\d)[ _-]?|[ _-]{0,2}))*",
    re.IGNORECASE,
)


def read_folder(
    entries: list[DownloadedFile], lab: str, known: Collection[str], title: str
) -> tuple[list[Claim], list[tuple[DownloadedFile, str]]]:
    """Claims for the entries that name a student, and the rest with reasons.

    `known` holds the ids and names of known students, and `title` is the download's own name.
    """
    wrapping = _wrapping(entries, lab, title)
    paths = [
        (entry, entry.parts[len(wrapping) :] if entry.parts[: len(wrapping)] == wrapping else ())
        for entry in entries
    ]
    with_folders = {_owner_name(parts, lab) for _, parts in paths if _in_own_folder(parts)} - {""}
    with_notebooks = {_owner_name(parts, lab) for _, parts in paths if _is_notebook(parts)} - {""}
    # Among folders, a loose notebook is more likely to be a stray than a student's name.
    students = with_folders or with_notebooks

    claims, unplaced = [], []
    for entry, parts in paths:
        name = _owner_name(parts, lab)
        in_folder = len(parts) > 2 and not parts[0].casefold().endswith(".zip")
        if not name or (name not in students and name.casefold() not in known):
            unplaced.append((entry, "its name does not say whose it is"))
        elif in_folder and parts[1] != lab and _FULL_LAB_NAME.fullmatch(parts[1]):
            unplaced.append((entry, f"it is filed under {parts[1]}, not {lab}"))
        else:
            # Only nbgrader's own layout is trusted for a time: a student could write the file.
            stamped = in_folder and parts[1:] == (lab, TIMESTAMP_FILE)
            time, note = _time(entry.file) if stamped and entry.file else (None, "")
            file = parts[2:] if in_folder and parts[1] == lab else parts[1:] or parts
            claims.append(
                Claim(entry, Owner("folder", name, name, is_login=True), file, time=time, note=note)
            )
    return claims, unplaced


def _time(path: Path) -> tuple[datetime | None, str]:
    try:
        return parse_timestamp(path), ""
    except ValueError as error:
        return None, f"No late penalty applies, as {TIMESTAMP_FILE} was not read: {error}."


def _in_own_folder(parts: Parts) -> bool:
    return len(parts) > 1 or "".join(parts).casefold().endswith(".zip")


def _is_notebook(parts: Parts) -> bool:
    return "".join(parts).casefold().endswith(".ipynb")


def _owner_name(parts: Parts, lab: str) -> str:
    """What is left of the top folder's or the file's name without the lab's name."""
    if not parts or parts[0] == CHECKPOINTS:
        return ""
    name = parts[0]
    if len(parts) == 1 or name.casefold().endswith(".zip"):
        name = _COPY.sub("", re.sub(r"(\.ipynb)?\.\w+$", "", name))
    rest = re.sub(re.escape(lab), "", name, flags=re.IGNORECASE)
    if _FULL_LAB_NAME.fullmatch(rest):
        return ""
    rest = _LAB.sub("", rest).strip(" _-.")
    only_a_copy_number = rest != name and re.fullmatch(r"\d\d?", rest)
    return "" if only_a_copy_number or _NOBODY.fullmatch(rest) else rest


def _wrapping(entries: list[DownloadedFile], lab: str, title: str) -> Parts:
    """The outer folders that hold the whole class, as opposed to one student."""
    notebooks = [entry.parts for entry in entries if _is_notebook(entry.parts)]
    wrapping: Parts = ()
    while notebooks and all(len(path) > 1 and path[0] == notebooks[0][0] for path in notebooks):
        top = notebooks[0][0]
        students = {_owner_name(path[1:], lab) for path in notebooks} - {""}
        in_subfolders = all(len(path) > 2 for path in notebooks)
        names_a_student = _owner_name(notebooks[0], lab) and not (students and top == title)
        others_beside = any(
            _in_own_folder(entry.parts[len(wrapping) :]) and entry.parts[len(wrapping)] != top
            for entry in entries
        )
        if names_a_student and (len(students) < 2 or (others_beside and not in_subfolders)):
            break
        wrapping += (top,)
        notebooks = [path[1:] for path in notebooks]
    return wrapping
