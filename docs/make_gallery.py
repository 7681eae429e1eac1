"""Redraw docs/gallery/ and rewrite the gallery in docs/figures.md: `make gallery`."""

import io
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

from PIL import Image

from rslab.figures import registry
from rslab.figures.animation import Animation

DOCS = Path(__file__).parent
MARKER = "<!-- make_gallery.py writes all that follows. -->\n"
DPI = 64


def small_image(entry: registry.RegisteredFigure) -> tuple[str, bytes]:
    figure = entry.draw()
    if isinstance(figure, Animation):
        return f"{entry.name}.gif", figure.gif()
    full, small = io.BytesIO(), io.BytesIO()
    figure.freeze_layout()
    figure.savefig(full, format="png", dpi=2 * DPI)
    image = Image.open(full).convert("RGB").reduce(2)
    image.quantize(96, Image.Quantize.MAXCOVERAGE).save(small, format="png", optimize=True)
    return f"{entry.name}.png", small.getvalue()


def gallery_text(entries: Iterable[registry.RegisteredFigure], files: dict[str, str]) -> str:
    blocks = []
    for lab, figures in groupby(entries, key=lambda entry: entry.lab):
        blocks.append(f"### {lab}")
        for entry in figures:
            blocks.append(f"#### `{entry.name}`")
            blocks.append(f"{entry.caption}")
            blocks.append(f"![{entry.name}](gallery/{files[entry.name]})")
    return "\n" + "\n\n".join(blocks) + "\n"


def main() -> None:
    entries = registry.all_figures()
    images = {name: small_image(entry) for name, entry in entries.items()}
    folder = DOCS / "gallery"
    folder.mkdir(exist_ok=True)
    for old in [*folder.glob("*.png"), *folder.glob("*.gif")]:
        old.unlink()
    for file, content in images.values():
        (folder / file).write_bytes(content)
    page = DOCS / "figures.md"
    manual, _ = page.read_text(encoding="utf-8").split(MARKER)
    gallery = gallery_text(entries.values(), {name: file for name, (file, _) in images.items()})
    page.write_text(manual + MARKER + gallery, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
