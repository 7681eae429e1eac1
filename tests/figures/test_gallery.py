"""The docs show every figure, and none that has gone."""

import re
from pathlib import Path

from rslab.figures import registry

DOCS = Path(__file__).parents[2] / "docs"


def test_the_gallery_is_up_to_date():
    page = (DOCS / "figures.md").read_text(encoding="utf-8")
    shown = re.findall(r"#### `(\w+)`\n\n(.+)\n\n!\[\1\]\(gallery/(\1\.\w+)\)", page)
    expected = [(entry.name, entry.caption) for entry in registry.all_figures().values()]
    assert [(name, caption) for name, caption, _ in shown] == expected, "run `make gallery`"
    assert {file for *_, file in shown} == {path.name for path in DOCS.glob("gallery/[!.]*")}


def test_the_lecture_plan_puts_every_figure_under_its_lab():
    planned = {}
    for lecture in (DOCS / "lectures.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        lab = re.search(r"lab\d\d_\w+", lecture)[0]
        planned |= dict.fromkeys(re.findall(r"\(figures\.md#(\w+)\)", lecture), lab)
    assert planned == {name: entry.lab for name, entry in registry.all_figures().items()}
