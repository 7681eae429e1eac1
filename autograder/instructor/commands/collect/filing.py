"""Put attempts on disk: the latest under submitted/, every other under collected/."""

import os
import shutil
import tempfile
from pathlib import Path

from autograder.instructor.commands.collect.attempts import HandIn
from autograder.instructor.commands.collect.names import safe_file_name, unused
from autograder.instructor.platforms.archive import DownloadedFile, Parts
from autograder.instructor.platforms.base import Claim, shared_length
from autograder.instructor.store.collected import Attempt, StudentRecord, collected_dir
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.store.times import TIMESTAMP_FILE, read_timestamp, write_timestamp
from rslab.files import file_digest

NEW, UPDATED, UNCHANGED, OLDER = "new", "updated", "unchanged", "older than what is on file"
_LONGEST_PATH = 800  # bytes; macOS takes 1,024, and the file has a name as well
_KEPT_ASIDE = (
    "A different attempt was collected later and kept aside: its files are older, it was seen "
    "before, or it has no notebook. To mark that one, collect it again with --replace."
)


class AttemptFolders:
    """One student's attempts at one lab. Nothing here deletes or overwrites a student's file."""

    def __init__(self, course: Course, lab: Lab, student: str, record: StudentRecord) -> None:
        self.record = record
        self.folder = course.submitted_dir(lab, student)
        self.notebook = self.folder / f"{lab.name}.ipynb"
        self.derived = {
            "autograded": course.autograded_dir(lab, student),
            "feedback": course.feedback_dir(lab, student),
        }
        self.collected = collected_dir(course.root, lab.name)
        self.aside = self.collected / "superseded" / student

    def file(self, hand_ins: list[HandIn], replace: bool) -> str:
        """File a download's attempts, the one to mark first, and say what came of that one."""
        latest, *earlier = hand_ins
        outcome = self._file_latest(latest, replace)
        for hand_in in earlier:
            self._keep_aside(hand_in)
        self._bring_loose_files()
        return outcome

    def _bring_loose_files(self) -> None:
        """Copy in the files of attempts with no notebook: a photo sent later may be an answer."""
        for files in sorted(self.aside.glob("*/attachments")) if self.notebook.is_file() else ():
            attempt = files.parent
            target = self.folder / "attachments" / f"another attempt ({attempt.name})"
            if not (attempt.suffix or (attempt / self.notebook.name).exists() or target.exists()):
                with tempfile.TemporaryDirectory(dir=self.collected, prefix=".") as scratch:
                    target.parent.mkdir(exist_ok=True)
                    shutil.move(shutil.copytree(files, Path(scratch, "files")), target)

    def _file_latest(self, hand_in: HandIn, replace: bool) -> str:
        attempt, current = hand_in.attempt, self._current()
        if current is None:
            self._install(hand_in)
            return NEW
        if current.digest == attempt.digest or self._was_filed_by_other_means(hand_in):
            # The time may be new, from a roster, or mended, by --timezone.
            if attempt.time and attempt.time != (self.record.current or current).time:
                write_timestamp(self.folder, attempt.time)
            attempt.time = attempt.time or current.time
            self.record.current = attempt
            return UNCHANGED
        newer, certain = self._is_newer(attempt, current)
        if replace or newer:
            if not certain and not replace:
                attempt.notes.append(
                    "This replaced a different attempt. The platform gives no times, so the "
                    "order is that of the files' dates; the other is in collected/."
                )
            self._install(hand_in, current)
            return UPDATED
        if not certain and _KEPT_ASIDE not in current.notes:
            current.notes.append(_KEPT_ASIDE)
            self.record.current = current
        self._keep_aside(hand_in)
        return OLDER

    def _current(self) -> Attempt | None:
        """The attempt on file. nbgrader's exchange, or a person, may have put it there."""
        was_refused = self.record.current and self.record.current.problem
        if not self.folder.is_dir() or not (was_refused or any(self.folder.iterdir())):
            return None
        notebooks = list(self.folder.glob("*.ipynb"))
        return self.record.current or Attempt(
            digest="",
            file=notebooks[0].name if notebooks else "",
            time=read_timestamp(self.folder / TIMESTAMP_FILE),
            modified=max(path.stat().st_mtime for path in notebooks or [self.folder]),
        )

    def _was_filed_by_other_means(self, hand_in: HandIn) -> bool:
        return (
            self.record.current is None
            and hand_in.notebook is not None
            and not (self.folder / TIMESTAMP_FILE).exists()
            and self.notebook.is_file()
            and file_digest(self.notebook) == hand_in.notebook.entry.digest
        )

    def _is_newer(self, attempt: Attempt, current: Attempt) -> tuple[bool, bool]:
        """Whether the attempt should replace the current one, and whether that is certain."""
        on_file = read_timestamp(self.folder / TIMESTAMP_FILE)
        if attempt.sequence and current.sequence and attempt.sequence != current.sequence:
            newer, certain = attempt.sequence > current.sequence, True
        elif attempt.time and on_file and attempt.time != on_file:
            newer, certain = attempt.time > on_file, True
        elif attempt.digest in self.record.superseded:
            return False, attempt.modified <= current.modified
        else:
            newer, certain = attempt.modified >= current.modified or not current.file, False
        # Work that was once put aside, or that has no notebook, needs a person to bring it in.
        if newer and (
            attempt.digest in self.record.superseded or (current.file and not attempt.file)
        ):
            return False, False
        return newer, certain

    def _install(self, hand_in: HandIn, previous: Attempt | None = None) -> None:
        """Build the folder apart and move it in, so that an interruption leaves no half of one."""
        self.folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=self.collected, prefix=".") as scratch:
            fresh = Path(scratch, "attempt")
            self._write(hand_in, fresh)
            if previous:
                self._retire(previous)
            elif self.folder.is_dir():
                self.folder.rmdir()
            shutil.move(fresh, self.folder)
        self.record.current = hand_in.attempt

    def _retire(self, previous: Attempt) -> None:
        """Put an attempt aside with all that was made from it, so that none passes for current."""
        target = self._place_aside(previous)
        for name, folder in self.derived.items():
            if folder.is_dir():
                shutil.move(folder, f"{target}.{name}")
        shutil.move(self.folder, target)

    def _keep_aside(self, hand_in: HandIn) -> None:
        current = self.record.current
        known = [*self.record.superseded, current.digest if current else ""]
        if hand_in.attempt.digest not in known:
            self._write(hand_in, self._place_aside(hand_in.attempt))

    def _place_aside(self, attempt: Attempt) -> Path:
        self.aside.mkdir(parents=True, exist_ok=True)
        self.record.superseded.append(attempt.digest)
        label = f"{attempt.time:%Y-%m-%dT%H%M%SZ}" if attempt.time else "attempt"
        taken = {name.partition(".")[0].casefold() for name in os.listdir(self.aside)}
        return self.aside / unused(label, taken)

    def _write(self, hand_in: HandIn, folder: Path) -> None:
        folder.mkdir()
        if hand_in.notebook and hand_in.notebook.entry.file:
            shutil.copyfile(hand_in.notebook.entry.file, folder / self.notebook.name)
        if hand_in.attempt.time:
            write_timestamp(folder, hand_in.attempt.time)
        # Kept out of the notebook's folder, where one could pass for timestamp.txt or for NumPy.
        for claim, parts in _as_handed_in(hand_in):
            place = _subfolder(folder / "attachments", parts[:-1])
            keep(claim.entry, place, parts[-1])
            if hand_in.notebook and not claim.entry.file:
                _stand_in_for(claim.entry, place, parts[-1])


def _as_handed_in(hand_in: HandIn) -> list[tuple[Claim, Parts]]:
    """The other files, each with its path from the folder that held them all.

    A zip is unpacked where it lies. If the notebook lay in a sub-folder, a copy marks its place.
    """
    notebook = [hand_in.notebook] if hand_in.notebook else []
    paths = {
        claim: (*(p for p in claim.file[:-1] if not p.casefold().endswith(".zip")), claim.file[-1])
        for claim in [*notebook, *hand_in.others]
    }
    top = shared_length([parts[:-1] for claim, parts in paths.items() if not claim.receipt])
    placed = [(claim, parts if claim.receipt else parts[top:]) for claim, parts in paths.items()]
    return [(claim, parts) for claim, parts in placed if claim not in notebook or len(parts) > 1]


def _subfolder(folder: Path, names: Parts) -> Path:
    """Return a path with safe names, short enough for any system and clear of existing files."""
    for name in map(safe_file_name, names):
        if len(os.fsencode(folder / name)) > _LONGEST_PATH:
            break
        while (folder / name).is_file():
            name += "_"
        folder /= name
    return folder


def _stand_in_for(entry: DownloadedFile, folder: Path, name: str) -> None:
    """Leave the marker a note in place of a refused file, since that may hold an answer."""
    folder.mkdir(parents=True, exist_ok=True)
    taken = {name.casefold() for name in os.listdir(folder)}
    note = f"{name} was not collected: {entry.refusal}. Look for it in the platform's download.\n"
    path = folder / unused(f"{safe_file_name(name)} (refused)", taken, ".txt")
    path.write_text(note, encoding="utf-8")


def keep(entry: DownloadedFile, folder: Path, name: str) -> None:
    """Copy a file, if it was unpacked, under a safe name that is not yet used."""
    if entry.file:
        folder.mkdir(parents=True, exist_ok=True)
        path = Path(safe_file_name(name))
        taken = {name.casefold() for name in os.listdir(folder)}
        shutil.copyfile(entry.file, folder / unused(path.stem, taken, path.suffix))
