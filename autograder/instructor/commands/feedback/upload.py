"""The zip that a platform's bulk upload takes, with each page named so as to reach its student."""

import html
import json
import re
from collections import defaultdict
from pathlib import Path

from autograder.instructor import platforms
from autograder.instructor.platforms.base import NoAddress, Platform
from autograder.instructor.store import collected
from autograder.instructor.store.collected import StudentRecord
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.marks import Standing, Status, recipients
from autograder.instructor.words import counted, near, say, say_list
from rslab.files import write_atomically, zipped

_ATTRIBUTES = r'(?:[^>"]|"[^"]*")*'
_PIECE = re.compile(rf"<math\b(?P<math>{_ATTRIBUTES})>.*?</math>|<{_ATTRIBUTES}>|[^<]+", re.DOTALL)
_AS_TEXT = str.maketrans({"$": "<span>&#36;</span>", "`": "&#96;", "\n": "&#10;", "\r": ""})


def write_zips(course: Course, lab: Lab, everyone: list[Standing], partial: bool) -> int:
    """Pack the pages, and account for each that is left out. 1 if any must go by hand."""
    records = collected.load(course.root, lab.name).students
    reached = recipients(everyone)
    by_group = {name for record in records.values() for name in record.group_keys}
    pages: dict[Platform, dict[str, Path]] = defaultdict(dict)
    by_hand: dict[str, list[str]] = defaultdict(list)
    unfinished: list[str] = []
    left_out: list[str] = []
    for standing in everyone:
        if standing.status is not Status.MARKED:
            is_sent = partial and standing.status is not Status.TO_GRADE
            (unfinished if is_sent else left_out).append(f"{standing.label}: {standing.status}")
            if not is_sent:
                continue
        page = course.feedback_page(lab, standing.student)
        folder = course.submitted_dir(lab, standing.student)
        shared = standing.record.shared_address
        for student in [standing.student] if shared else reached[standing.student]:
            try:
                platform = _platform(records.get(student, StudentRecord()), by_group)
                name = platform.feedback_name(records[student], folder, f"{lab.name}-feedback")
                if pages[platform].setdefault(name, page) != page:
                    raise NoAddress("its name in the download is that of other work too")
            except NoAddress as reason:
                by_hand[str(reason)].append(f"{student}: {near(page)}")

    for path in _paths(course, lab):
        path.unlink(missing_ok=True)  # An earlier zip must not pass for this one.
    say_list(
        "Not final, so not in the zip" + ("" if partial else " unless you add --partial"), left_out
    )
    say_list("Not final, and sent as it stands", unfinished)
    for cause, lines in by_hand.items():
        say_list(f"To hand back yourself, as {cause}", lines)
    pages = {platform: files for platform, files in pages.items() if files}
    for platform, files in pages.items():
        path = zip_path(course, lab, platform.name if len(pages) > 1 else "")
        write_atomically(
            path, zipped({name: _as_named(name, page) for name, page in files.items()})
        )
        say(f"Upload {near(path)}")
        where = f"{platform.title}, {platform.feedback_upload}"
        say(f"  It has {counted(len(files), 'file')}, and goes to {where}.")
    if not pages:
        say("No zip was written.")
    return 1 if by_hand else 0


def zip_path(course: Course, lab: Lab, platform: str = "") -> Path:
    return course.root / "exports" / f"{lab.name}-feedback{platform and '-'}{platform}.zip"


def _paths(course: Course, lab: Lab) -> list[Path]:
    return [zip_path(course, lab, name) for name in ("", *platforms.known())]


def _platform(record: StudentRecord, by_group: set[str]) -> Platform:
    names = [name for name in (*record.group_keys, *record.keys) if name in platforms.known()]
    if not names:
        raise NoAddress("no platform's download had work under this name")
    platform = platforms.named(names[-1])
    if not platform.feedback_upload:
        raise NoAddress(f"{platform.title} has no bulk upload of feedback files")
    is_own_name = platform.name in (*record.group_keys, *record.addresses)
    if platform.numbers_afresh and platform.name in by_group and not is_own_name:
        raise NoAddress(f"{platform.title} would take this student's number for a group's")
    return platform


def _as_named(name: str, page: Path) -> bytes:
    """The page as the kind of file that its name says."""
    if name.endswith(".ipynb"):
        return _as_notebook(page.read_text(encoding="utf-8"))
    if name.endswith(".zip"):
        return zipped({page.name: page.read_bytes()})
    return page.read_bytes()


def _as_notebook(page: str) -> bytes:
    """Wrap a page in a notebook, as one line of HTML, in which Markdown changes nothing."""
    body = page.partition("<main>")[2].rpartition("</main>")[0]

    source = f"<div>{_PIECE.sub(_for_markdown, body)}</div>"
    notebook = {
        "cells": [{"cell_type": "markdown", "id": "feedback", "metadata": {}, "source": source}],
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    return json.dumps(notebook, indent=1).encode()


def _for_markdown(piece: re.Match[str]) -> str:
    """Turn MathML, which Jupyter removes, back into TeX, and keep other text from being TeX."""
    if piece["math"] is not None:
        stated = re.search(r'alttext="([^"]*)"', piece["math"])
        tex = " ".join(html.unescape(stated[1]).split()) if stated else ""
        sign = "$$" if 'display="block"' in piece["math"] else "$"
        return tex and sign + tex.replace("<", r"\lt ").replace(">", r"\gt ") + sign
    if piece[0].startswith("<"):
        return " ".join(piece[0].split())
    return piece[0].translate(_AS_TEXT)
