"""Every figure of the course, by name: ``figures.beta_in_box()``.

The labs and ``rslab figures`` call the same functions. Each returns a matplotlib figure that a
notebook shows by itself. Nothing heavy is imported until a figure is asked for.
"""

# ruff: noqa: F403

from typing import TYPE_CHECKING

from rslab.figures import registry

if TYPE_CHECKING:  # so that editors and mypy see each figure's signature
    from rslab.figures.lab01_inversion import *
    from rslab.figures.lab02_transformations import *
    from rslab.figures.lab03_mixtures import *
    from rslab.figures.lab04_rejection import *
    from rslab.figures.lab05_envelopes import *
    from rslab.figures.lab06_unnormalised import *
    from rslab.figures.lab07_posteriors import *
    from rslab.figures.lab08_ratio_of_uniforms import *
    from rslab.figures.lab09_dimensions import *
    from rslab.figures.lab10_adaptive import *
    from rslab.figures.lab11_testing import *
else:

    def __getattr__(name: str) -> object:
        # `from rslab.figures import style` asks here first, and must not load every topic.
        if not name.startswith("_") and name not in registry.module_names():
            entry = registry.find(name)
            if entry is not None:
                return entry.draw
        raise AttributeError(f"no figure is named {name!r}; `rslab figures --list` names them all")


def __dir__() -> list[str]:
    return list(registry.all_figures())
