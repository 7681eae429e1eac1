"""Markdown tables, in which text stays text."""

import re
from collections.abc import Iterable, Sequence


def plain(text: str) -> str:
    return re.sub(r"([\\|<>*`\[\]$])", r"\\\1", " ".join(text.split()))


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
