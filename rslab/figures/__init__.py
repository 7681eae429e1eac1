"""Every figure of the course, by name: ``figures.beta_in_box()``.

The labs and ``rslab figures`` call the same functions. Each returns a matplotlib figure that a
notebook shows by itself. Nothing heavy is imported until a figure is asked for.
"""

from collections.abc import Callable
from typing import Any

from rslab.figures import registry


def __getattr__(name: str) -> Callable[..., Any]:
    # `from rslab.figures import style` asks here first, and must not load every topic.
    if not name.startswith("_") and name not in registry.module_names():
        entry = registry.find(name)
        if entry is not None:
            return entry.draw
    raise AttributeError(f"no figure is named {name!r}; `rslab figures --list` names them all")


def __dir__() -> list[str]:
    return list(registry.all_figures())
