"""`rslab-course collect`: file a platform's download under submitted/, one folder a student."""

import argparse
import dataclasses
import tempfile
from collections import Counter, defaultdict
from datetime import datetime
from pathlib import Path

from autograder.instructor.commands.collect.attempts import address_of, hand_ins, pooled
from autograder.instructor.commands.collect.filing import OLDER, UPDATED, AttemptFolders, keep
from autograder.instructor.commands.collect.folder import read_folder
from autograder.instructor.commands.collect.groups import Grouping, Source
from autograder.instructor.commands.collect.identity import Identity, identify, known_names
from autograder.instructor.platforms import named, read_names, read_sheet, recognise
from autograder.instructor.platforms.archive import Download, DownloadedFile
from autograder.instructor.platforms.base import Claim, Owner
from autograder.instructor.platforms.sheets.people import ClassSheet
from autograder.instructor.store import collected
from autograder.instructor.store.collected import CollectedLab, Unplaced
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.gradebook import share_extensions
from autograder.instructor.store.marks import marked_by_hand, standings
from autograder.instructor.store.times import course_zone, time_zone
from autograder.instructor.words import counted, near, say, say_list
from rslab.errors import UserError

_OUTSIDE = "it points outside the folder"
_MARKS_CARRIED_OVER = (
    "The marks or comments that you entered for an earlier attempt still stand: check that they "
    "fit this one."
)


def main(args: argparse.Namespace) -> int:
    return run(Course.find(), **vars(args))


def run(
    course: Course,
    lab: Lab | str,
    archive: Path,
    *,
    roster: Path | None = None,
    groups: Path | None = None,
    platform: str | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
    replace: bool = False,
) -> int:
    """Collect a download. The exit code is 1 if a file was refused or nobody's work was found."""
    lab = course.lab(lab)
    time_zone(timezone)
    sheet = read_sheet(roster, encoding) if roster else None
    listing = read_sheet(groups, encoding) if groups else None
    _refuse_own_folders(course, archive)
    with tempfile.TemporaryDirectory(prefix="rslab-collect-") as scratch, course.lock():
        download = Download(archive, Path(scratch), encoding)
        if not download.entries and not download.outside:
            raise UserError(f"{archive} holds no files to collect: check that it is the download.")
        platform = platform or recognise(download.entries)
        collection = collected.load(course.root, lab.name)
        home = course_zone(course.root)
        collection.timezone = timezone or collection.timezone or (home.key if home else None)
        with course.gradebook() as gradebook:
            known = known_names(gradebook, sheet)
            if platform == "folder":
                claims, unmatched = read_folder(download.entries, lab.name, known, archive.stem)
            else:
                claims, unmatched = read_names(named(platform), download.entries, known)
            others = [collected.load(course.root, one.name) for one in course.labs() if one != lab]
            folders = course.submitted(lab)
            grouping = Grouping(
                _by_owner(claims, sheet), sheet, listing, collection, gradebook, folders
            )
            identities = identify(grouping.students, sheet, gradebook, collection, others, folders)
            work = grouping.settle(identities, others)
            extended = share_extensions(gradebook, lab, collection)
            marked = marked_by_hand(gradebook, lab)
        if marked:  # Notes what those marks rest on, before any work is replaced.
            standings(course, lab, marked)
        # Saved before any file moves, so that a run cut short gives the same ids next time.
        collected.save(course.root, lab.name, collection)
        outcomes: Counter[str] = Counter()
        try:
            for student, sources in work.items():
                record = collection.students[student]
                on_disk = AttemptFolders(course, lab, student, record)
                outcome = _file(on_disk, lab, sources, sheet, collection, replace)
                outcomes[outcome] += 1
                if outcome == UPDATED and student in marked and record.current:
                    record.current.notes.append(_MARKS_CARRIED_OVER)
            unplaced = _keep_unplaced(course, lab, collection, download, claims, unmatched)
        finally:
            collected.save(course.root, lab.name, collection)

    source = "a plain folder" if platform == "folder" else f"a {platform.title()} download"
    detail = ", ".join(f"{count:,} {outcome}" for outcome, count in outcomes.items())
    teams = sum(bool(collection.students[student].group) for student in work)
    counts = [counted(teams, "group")] if teams else []
    counts += [counted(len(work) - teams, "student")] if len(work) > teams or not teams else []
    found = f"{' and '.join(counts)} in {source}"
    say(f"{lab.name}: {found} ({detail or 'nothing collected'}).")
    for notice in (notice for one in (sheet, listing) if one for notice in one.notices):
        say(notice)
    _explain(platform, collection, list(work), list(identities.values()), download)
    say_list("Groups to look at", [*grouping.notices, *extended])
    folder = near(collected.collected_dir(course.root, lab.name) / "unplaced")
    say_list(f"Not placed; see {folder}", (f"{one.name}: {one.reason}" for one in unplaced))
    if unplaced:
        say("To place one, copy it to a new folder as FOLDER/STUDENT/, and collect FOLDER.")
    refused = download.outside or any(entry.refusal for entry in download.entries)
    return 1 if refused or not work else 0


def _file(
    on_disk: AttemptFolders,
    lab: Lab,
    sources: list[Source],
    sheet: ClassSheet | None,
    collection: CollectedLab,
    replace: bool,
) -> str:
    """File one student's or one group's work, and note the names by which feedback goes back."""
    zone, found = time_zone(collection.timezone), []
    for source in sources:
        time = named(sheet.platform).time(sheet, source.row) if sheet and source.row else ""
        found.append(hand_ins(source.claims, lab.exercises, zone, time))
    outcome = on_disk.file(pooled(found), replace)
    for source in sources:
        addresses, platform = collection.students[source.addressee].addresses, source.owner.platform
        if (address := address_of(source.claims)) and not (
            outcome == OLDER and platform in addresses
        ):
            addresses[platform] = address
    return outcome


def _refuse_own_folders(course: Course, archive: Path) -> None:
    submitted = course.root / course.coursedir.submitted_directory
    given = archive.resolve()
    if course.root.resolve().is_relative_to(given) or given.is_relative_to(submitted.resolve()):
        raise UserError(
            f"{archive} is or holds the course's own files: give the download. What is in "
            "submitted/ already needs no collecting."
        )


def _by_owner(claims: list[Claim], roster: ClassSheet | None) -> dict[Owner, list[Claim]]:
    """Group files by their owner's key: a name may be spelt two ways in one download."""
    rows = {person.participant: person for person in roster.people} if roster else {}
    owners: dict[str, Owner] = {}
    files = defaultdict(list)
    for claim in claims:
        owner = claim.owner
        if owner.key in rows and rows[owner.key].is_hidden_as(owner.name):
            owner = dataclasses.replace(owner, name="")
        files[owners.setdefault(owner.key, owner)].append(claim)
    return files


def _keep_unplaced(
    course: Course,
    lab: Lab,
    collection: CollectedLab,
    download: Download,
    claims: list[Claim],
    unmatched: list[tuple[DownloadedFile, str]],
) -> list[Unplaced]:
    """Copy and list what belongs to nobody, and strike off what has since found its owner."""
    placed = {claim.entry.digest for claim in claims}
    collection.unplaced = [one for one in collection.unplaced if one.digest not in placed]
    outside = [(DownloadedFile((name,), refusal=_OUTSIDE), "") for name in download.outside]
    unplaced = []
    for entry, reason in unmatched + outside:
        reason = f"refused, as {entry.refusal}" if entry.refusal else reason
        unplaced.append(Unplaced(entry.name, reason, entry.digest if entry.file else ""))
        if unplaced[-1] not in collection.unplaced:
            collection.unplaced.append(unplaced[-1])
            folder = collected.collected_dir(course.root, lab.name) / "unplaced"
            keep(entry, folder, "_".join(entry.parts))
    return unplaced


def _explain(
    platform: str,
    collection: CollectedLab,
    students: list[str],
    identities: list[Identity],
    download: Download,
) -> None:
    records = {student: collection.students[student] for student in students}
    untimed = sum(not (record.current and record.current.time) for record in records.values())
    if untimed < len(records) and platform != "folder":
        zone = (
            collection.timezone or f"this computer's zone, {datetime.now().astimezone().tzname()}"
        )
        say(f"Times were read in {zone} (--timezone changes that), and are stored in UTC.")
    if untimed:
        say(f"No time is known for {counted(untimed, 'student')}, so no late penalty can apply.")
    if by_name := sum(one.by_name_alone for one in identities):
        say(
            f"Known by name alone: {counted(by_name, 'student')}. Add --roster to be sure that "
            "a namesake is not taken for them in another lab."
        )
    if download.clutter:
        say(f"Passed over: {counted(download.clutter, 'checkpoint or system file')}.")
    notes = (
        f"{student}: {note}"
        for student, record in records.items()
        for note in (record.current.problem if record.current else "", *record.notes)
        if note
    )
    say_list("For you to look at", notes)
