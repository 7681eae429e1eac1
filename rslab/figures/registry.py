"""The list of lecture figures, filled by a decorator as the labs' modules are imported."""

from __future__ import annotations

import functools
import importlib
import inspect
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Knobs = ParamSpec("Knobs")
Drawn = TypeVar("Drawn", bound="Figure")

#: What a keyword means in any figure that does not say otherwise.
COMMON_KNOBS = {
    "M": "The bound: the envelope is M times the proposal's density.",
    "alpha": "The shape of the Gamma target.",
    "d": "The dimension.",
    "draws": "The number of draws.",
    "mass": "The probability that each region holds.",
    "proposals": "The number of proposals.",
    "rate": "The proposal's rate.",
    "rates": "The proposal's rate in each panel.",
    "sd": "The standard deviation of the normal proposal.",
    "seed": "The seed of all the figure's random numbers.",
}


@dataclass(frozen=True)
class RegisteredFigure:
    """One lecture figure. ``draw()`` gives the lecture's version; keywords turn its knobs."""

    name: str
    lab: str
    caption: str
    draw: Callable[..., Any]

    @property
    def defaults(self) -> dict[str, Any]:
        parameters = inspect.signature(self.draw).parameters
        return {name: parameter.default for name, parameter in parameters.items()}


_entries: dict[str, RegisteredFigure] = {}


def lecture_figure(
    name: str = "", *, caption: str, lab: str = "", knobs: Mapping[str, str] | None = None
) -> Callable[[Callable[Knobs, Drawn]], Callable[Knobs, Drawn]]:
    """Register a function that returns a figure from `new_figure`, and run it in the house style.

    Every parameter of the function needs a default, and all randomness must come from `seed`.

    Args:
        name: The figure's name; by default the function's.
        caption: Plain text, for the gallery, the docstring and screen readers.
        lab: By default the name of the function's module.
        knobs: What each parameter means, for the docstring, unless `COMMON_KNOBS` says so.

    Returns:
        A decorator.
    """

    def register(function: Callable[Knobs, Drawn]) -> Callable[Knobs, Drawn]:
        @functools.wraps(function)
        def draw(*args: Knobs.args, **kwargs: Knobs.kwargs) -> Drawn:
            from rslab.figures import style

            with style.house_style():
                figure = function(*args, **kwargs)
            style.rasterise_dense_marks(figure)
            figure.set_label(caption)
            return figure

        module = function.__module__
        entry = RegisteredFigure(
            name or function.__name__, lab or module.rpartition(".")[2], caption, draw
        )
        _add(entry)
        draw.__doc__ = _docstring(entry, {**COMMON_KNOBS, **(knobs or {})})
        return draw

    return register


def _add(entry: RegisteredFigure) -> None:
    name = entry.name
    if name in module_names():
        raise ValueError(f"a figure cannot share the name {name!r} with a module beside it")
    if name in _entries and _entries[name].draw.__module__ != entry.draw.__module__:
        raise ValueError(f"{_entries[name].draw.__module__} already has a figure {name!r}")
    _entries[name] = entry


def _docstring(entry: RegisteredFigure, meanings: Mapping[str, str]) -> str:
    """Return the caption, any docstring of the function's own, its knobs and an example."""
    args = "".join(f"\n    {knob}: {meanings.get(knob, '')}".rstrip() for knob in entry.defaults)
    sections = [
        entry.caption,
        inspect.getdoc(entry.draw),
        args and f"Args:{args}",
        "Returns:\n    A matplotlib figure, which a notebook shows by itself.",
        f"Example:\n    >>> from rslab import figures\n    >>> figure = figures.{entry.name}()",
    ]
    return "\n\n".join(filter(None, sections))


@functools.cache
def module_names() -> tuple[str, ...]:
    return tuple(module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))


def find(name: str) -> RegisteredFigure | None:
    """Return the figure of that name, if there is one, importing no more labs than it takes."""
    for module in module_names():
        if name in _entries:
            break
        importlib.import_module(f"{__package__}.{module}")
    return _entries.get(name)


def all_figures() -> dict[str, RegisteredFigure]:
    """Return every figure by name, in the order of the course."""
    for module in module_names():
        importlib.import_module(f"{__package__}.{module}")
    return {entry.name: entry for entry in sorted(_entries.values(), key=lambda entry: entry.lab)}
