"""Draw each distinct picture once: drawing is nearly all of the time that feedback takes."""

import base64
import hashlib
from collections.abc import Iterable
from pathlib import Path

import msgspec

from autograder.checks.display import picture_png
from autograder.checks.verdict import Picture
from autograder.instructor.processes import ProcessPool, available_cores
from rslab.files import write_atomically

PICTURES_PER_PROCESS = 40
"""Fewer are drawn before a new process has finished importing."""


class PictureCache:
    """A folder that holds these pictures and no others, named by what they show."""

    def __init__(self, folder: Path, pictures: Iterable[Picture]) -> None:
        self._folder = folder
        wanted = {self._path(picture): picture for picture in pictures}
        for stale in set(folder.glob("*.png")) - set(wanted):
            stale.unlink()
        missing = {path: picture for path, picture in wanted.items() if not path.exists()}
        processes = min(available_cores(), len(missing) // PICTURES_PER_PROCESS, 8)
        if processes > 1:
            with ProcessPool(processes) as pool:
                list(pool.map(_draw, missing, missing.values(), chunksize=8))
        else:
            for path, picture in missing.items():
                _draw(path, picture)

    def as_base64(self, picture: Picture) -> str:
        return base64.b64encode(self._path(picture).read_bytes()).decode()

    def _path(self, picture: Picture) -> Path:
        return self._folder / f"{hashlib.sha256(msgspec.json.encode(picture)).hexdigest()[:32]}.png"


def _draw(path: Path, picture: Picture) -> None:
    try:
        png = picture_png(picture)
    except (ValueError, OverflowError):
        png = b""  # Draws too wild to plot cost the picture, not the class's pages.
    write_atomically(path, png)
