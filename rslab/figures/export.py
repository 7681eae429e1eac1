"""Write lecture figures to files whose bytes depend only on the installed versions."""

import difflib
import hashlib
import io
import json
import platform
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from matplotlib import ft2font

from rslab.errors import UserError
from rslab.figures import registry
from rslab.figures.animation import Animation
from rslab.files import write_atomically

__all__ = ["listing", "run"]

MANIFEST = "manifest.json"
MANIFEST_FORMAT = 1

# The formats, each with the metadata that leaves its date out.
_UNDATED: dict[str, dict[str, None]] = {
    "pdf": {"CreationDate": None},
    "png": {},
    "svg": {"Date": None},
}
FORMATS = tuple(_UNDATED)


def listing() -> str:
    """List the figures, as ``rslab figures --list`` does.

    Returns:
        A line for each lab, and under it a line with each figure's name and caption.

    Example:
        >>> from rslab.figures import export
        >>> export.listing().split()[:2]
        ['lab01_inversion', 'lcg_pairs']
    """
    entries = registry.all_figures().values()
    width = max(len(entry.name) for entry in entries)
    lines = []
    for lab in dict.fromkeys(entry.lab for entry in entries):
        lines.append(lab)
        lines += [f"  {e.name:<{width}}  {e.caption}" for e in entries if e.lab == lab]
    return "\n".join(lines)


def run(
    out: Path | str, formats: Sequence[str] | None = None, names: Sequence[str] | None = None
) -> list[Path]:
    """Draw figures into a folder, and record them in its manifest.

    Args:
        out: The folder, which is made if need be.
        formats: Some of "pdf", "png" and "svg"; by default all three.
        names: The figures to draw; by default all of them.

    Returns:
        The paths of the figures' files.

    Raises:
        UserError: If a name or a format is unknown, or the folder cannot be used.

    Example:
        >>> import tempfile
        >>> from rslab.figures import export
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     paths = export.run(folder, ["pdf"], ["lcg_pairs"])
        [1/1] lcg_pairs
        Wrote 1 file and manifest.json to ...
    """
    out = Path(out)
    formats = _choose_formats(formats)
    entries = _choose_figures(names)
    versions = _versions()
    written = []
    try:
        out.mkdir(parents=True, exist_ok=True)
        records = _unchanged_records(out)
        for number, entry in enumerate(entries, start=1):
            print(f"[{number}/{len(entries)}] {entry.name}", flush=True)
            for extension, content in render(entry, formats).items():
                path = out / f"{entry.name}.{extension}"
                write_atomically(path, content)
                written.append(path)
                records[path.name] = {
                    "figure": entry.name,
                    "lab": entry.lab,
                    "seed": entry.defaults.get("seed"),
                    "sha256": hashlib.sha256(content).hexdigest(),
                    "versions": versions,
                }
            # After each figure, so that an interrupted run leaves a true manifest.
            manifest = {"format": MANIFEST_FORMAT, "files": records}
            text = json.dumps(manifest, indent=2, sort_keys=True) + "\n"
            write_atomically(out / MANIFEST, text.encode("utf-8"))
    except OSError as error:
        raise UserError(
            f"Cannot write figures to {out}: {error.strerror} ({error.filename}). "
            "Close the file if it is open, or choose another folder with --out."
        ) from error
    print(f"Wrote {len(written)} file{'s' * (len(written) != 1)} and {MANIFEST} to {out}")
    return written


def render(entry: registry.RegisteredFigure, formats: Sequence[str]) -> dict[str, bytes]:
    """Return a figure's files, by extension. An animation always comes with its GIF."""
    figure = entry.draw()
    figure.freeze_layout()
    files = {}
    for extension in formats:
        content = io.BytesIO()
        figure.savefig(content, format=extension, metadata=_UNDATED[extension])
        files[extension] = content.getvalue()
    if isinstance(figure, Animation):
        files["gif"] = figure.gif()
    return files


def _choose_formats(formats: Sequence[str] | None) -> list[str]:
    chosen = list(dict.fromkeys(name.lower() for name in formats or FORMATS))
    for name in chosen:
        if name not in FORMATS:
            raise UserError(f"There is no format {name!r}; choose from {', '.join(FORMATS)}.")
    return chosen


def _choose_figures(names: Sequence[str] | None) -> list[registry.RegisteredFigure]:
    known = registry.all_figures()
    for name in names or ():
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            guess = f" Did you mean {close[0]}?" if close else ""
            raise UserError(
                f"No figure is named {name!r}.{guess} `rslab figures --list` names them all."
            )
    return [known[name] for name in dict.fromkeys(names or known)]


def _versions() -> dict[str, str]:
    packages = ("rslab-course", "matplotlib", "numpy", "pillow", "scipy")
    return {
        "python": platform.python_version(),
        "freetype": ft2font.__freetype_version__,
        **{package: metadata.version(package) for package in packages},
    }


def _unchanged_records(out: Path) -> dict[str, Any]:
    """Return an earlier manifest's records of the files that are still there and unchanged."""
    path = out / MANIFEST
    if not path.exists():
        return {}
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
        if manifest["format"] != MANIFEST_FORMAT:
            raise ValueError("another format")
        hashes = {name: record["sha256"] for name, record in manifest["files"].items()}
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise UserError(
            f"{path} is not a manifest that this version of rslab can update. "
            "Move it away, or choose another folder with --out."
        ) from error
    return {
        file.name: manifest["files"][file.name]
        for file in out.iterdir()
        if file.name in hashes
        and file.is_file()
        and hashlib.sha256(file.read_bytes()).hexdigest() == hashes[file.name]
    }
