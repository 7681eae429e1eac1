"""List the files of a download, opening zips within stated limits.

Contents are unpacked to numbered scratch files, so no name in an archive is ever used as a path.
"""

import os
import re
import stat
import struct
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import count
from pathlib import Path

from rslab.errors import UserError
from rslab.files import file_digest

MB = 10**6
MAX_FILE = 50 * MB
MAX_FILES = 50_000
MAX_TOTAL = 10_000 * MB
MAX_NESTING = 2
"""Zips within the download: a student's zip inside a zipped download is two."""
MAX_EXPANSION = 100
EXPANSION_FLOOR = 200 * MB

CHECKPOINTS = ".ipynb_checkpoints"
_CLUTTER = {"__macosx", ".ds_store", "thumbs.db", "desktop.ini", "__pycache__", ".git", ".venv"}
_UTF8_FLAG, _ENCRYPTED_FLAG, _UNICODE_PATH_FIELD = 0x800, 0x1, 0x7075
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, struct.error)

Parts = tuple[str, ...]


@dataclass(frozen=True)
class DownloadedFile:
    """One file of the download. A zip that was opened counts as a folder in `parts`."""

    parts: Parts
    file: Path | None = None
    modified: float = 0.0
    refusal: str = ""

    @property
    def name(self) -> str:
        return "/".join(self.parts)

    @cached_property
    def digest(self) -> str:
        return file_digest(self.file) if self.file else self.refusal


class Download:
    """`entries` to place, names refused for pointing `outside`, and a count of `clutter`."""

    def __init__(self, path: Path, scratch: Path, encoding: str | None = None) -> None:
        self.path = path
        self.entries: list[DownloadedFile] = []
        self.outside: list[str] = []
        self.clutter = 0
        self._scratch, self._encoding = scratch, encoding
        self._files = self._unpacked = self._packed = 0
        self._numbers = count()
        if path.is_dir():
            self._add_folder(path)
        elif not path.is_file():
            raise UserError(f"{path} does not exist: give the platform's zip, or a folder.")
        else:
            self._packed = path.stat().st_size
            if refusal := self._add_zip(path, (), depth=0):
                raise UserError(f"{path.name} was refused: {refusal}. Nothing was collected.")
        self._drop_spare_checkpoints()

    def _add_folder(self, root: Path) -> None:
        for path in self._walk(root):
            parts = tuple(map(_composed, path.relative_to(root).parts))
            self._count(1, 0)
            status = path.lstat()
            self._packed += status.st_size
            if not stat.S_ISREG(status.st_mode):
                self.entries.append(DownloadedFile(parts, refusal="it is a link or a special file"))
            elif not os.access(path, os.R_OK):
                self.entries.append(DownloadedFile(parts, refusal="it cannot be read"))
            elif refusal := _too_large(parts, status.st_size):
                self.entries.append(DownloadedFile(parts, refusal=refusal))
            else:
                self._add_file(DownloadedFile(parts, path, status.st_mtime), depth=0)

    def _walk(self, root: Path) -> Iterator[Path]:
        folders = [root]
        while folders:
            folder = folders.pop()
            try:
                paths = sorted(folder.iterdir())
            except OSError as error:
                raise UserError(f"Cannot read {folder}: {error.strerror}.") from None
            for path in paths:
                if _is_clutter((path.name,)):
                    self.clutter += 1
                elif path.is_dir() and not path.is_symlink():
                    folders.append(path)
                else:
                    yield path

    def _add_file(self, entry: DownloadedFile, depth: int) -> None:
        if entry.file is None or not _is_zip(entry.parts):
            self.entries.append(entry)
        elif depth >= MAX_NESTING:
            refusal = f"zips are nested more than {MAX_NESTING} deep"
            self.entries.append(DownloadedFile(entry.parts, entry.file, entry.modified, refusal))
        else:
            before = len(self.entries)
            refusal = self._add_zip(entry.file, entry.parts, depth + 1)
            if refusal or len(self.entries) == before:
                self.entries.append(
                    DownloadedFile(entry.parts, entry.file, entry.modified, refusal)
                )

    def _add_zip(self, path: Path, prefix: Parts, depth: int) -> str:
        """Add a zip's members, or return why it is refused."""
        try:
            archive = zipfile.ZipFile(path)
        except (*_DAMAGE, OSError):
            return "it is not a whole zip file (fetch it again, or unpack it and give the folder)"
        with archive:
            members = list(self._members(archive, prefix))
            size = sum(info.file_size for _, info, refusal in members if not refusal)
            if len(members) > MAX_FILES:
                return f"it holds more than {MAX_FILES:,} files"
            if size > _allowance(path.stat().st_size):
                return f"it unpacks to {size // MB:,} MB, {_allowance_in_words()}"
            self._count(len(members), size)
            for parts, info, refusal in members:
                entry = DownloadedFile(parts, refusal=refusal)
                self._add_file(entry if refusal else self._unpack(archive, info, parts), depth)
        return ""

    def _members(
        self, archive: zipfile.ZipFile, prefix: Parts
    ) -> Iterator[tuple[Parts, zipfile.ZipInfo, str]]:
        for info in archive.infolist():
            name = _composed(_member_name(info, self._encoding)).replace("\\", "/")
            parts = tuple(part for part in name.split("/") if part not in ("", "."))
            if ".." in parts or re.match("/|[A-Za-z]:/", name):
                self.outside.append("/".join((*prefix, name)))
            elif name.endswith("/") or not parts:
                continue
            elif _is_clutter(parts):
                self.clutter += 1
            else:
                yield prefix + parts, info, _refusal(parts, info)

    def _unpack(
        self, archive: zipfile.ZipFile, info: zipfile.ZipInfo, parts: Parts
    ) -> DownloadedFile:
        target = self._scratch / str(next(self._numbers))
        try:
            # zipfile stops at the declared size, which was checked, and then tests the checksum.
            with archive.open(info) as source, target.open("wb") as copy:
                while chunk := source.read(MB):
                    copy.write(chunk)
        except _DAMAGE:
            return DownloadedFile(parts, refusal="it is damaged in the zip")
        modified = 0.0
        with suppress(ValueError, OverflowError, OSError):
            modified = datetime(*info.date_time).timestamp()
        return DownloadedFile(parts, target, modified)

    def _count(self, files: int, size: int) -> None:
        """Hold the download as a whole to the limits, however its zips are nested."""
        self._files += files
        self._unpacked += size
        if self._files > MAX_FILES:
            excess = f"holds more than {MAX_FILES:,} files"
        elif self._unpacked > _allowance(self._packed):
            excess = f"unpacks to {self._unpacked // MB:,} MB or more, {_allowance_in_words()}"
        else:
            return
        raise UserError(f"{self.path.name} was refused: it {excess}. Nothing was collected.")

    def _drop_spare_checkpoints(self) -> None:
        """Drop Jupyter's checkpoints, except one that is all that its folder holds."""
        real = [entry.parts for entry in self.entries if CHECKPOINTS not in entry.parts]
        occupied = {parts[:length] for parts in real for length in range(len(parts))}
        kept = [
            entry
            for entry in self.entries
            if CHECKPOINTS not in entry.parts
            or entry.parts[: entry.parts.index(CHECKPOINTS)] not in occupied
        ]
        self.clutter += len(self.entries) - len(kept)
        self.entries = kept


def _allowance(packed: int) -> int:
    return min(MAX_TOTAL, max(EXPANSION_FLOOR, MAX_EXPANSION * packed))


def _allowance_in_words() -> str:
    return f"past the limit of {MAX_EXPANSION} times its size or {MAX_TOTAL // MB:,} MB"


def _refusal(parts: Parts, info: zipfile.ZipInfo) -> str:
    if stat.S_IFMT(info.external_attr >> 16) not in (0, stat.S_IFREG):
        return "it is a link or a special file"
    if info.flag_bits & _ENCRYPTED_FLAG:
        return "it needs a password"
    # zipfile does not bound the memory that the other methods take.
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return "it is compressed by a method other than deflate"
    return _too_large(parts, info.file_size)


def _too_large(parts: Parts, size: int) -> str:
    if size <= MAX_FILE or _is_zip(parts):
        return ""
    return f"it is {size / MB:,.1f} MB, past the limit of {MAX_FILE // MB} MB a file"


def _is_zip(parts: Parts) -> bool:
    return parts[-1].casefold().endswith(".zip")


def _is_clutter(parts: Parts) -> bool:
    return any(part.casefold() in _CLUTTER or part.startswith("._") for part in parts)


def _composed(name: str) -> str:
    """Compose accents, as platforms and sheets do: macOS writes them as separate characters."""
    return unicodedata.normalize("NFC", name.encode("utf-8", "replace").decode("utf-8"))


def _member_name(info: zipfile.ZipInfo, encoding: str | None) -> str:
    """Decode a name in a zip. Many tools do not say how, and zipfile then assumes cp437."""
    if info.flag_bits & _UTF8_FLAG:
        return info.filename
    extra = info.extra
    while len(extra) >= 4:
        field, length = struct.unpack("<HH", extra[:4])
        if field == _UNICODE_PATH_FIELD and length > 5:
            return extra[9 : 4 + length].decode("utf-8", "replace")
        extra = extra[4 + length :]
    raw = info.orig_filename.encode("cp437")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode(encoding or "cp437", "replace")
