"""The two helpers that the labs' illustration cells use."""

from __future__ import annotations

import base64
import inspect
import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from rslab.errors import UserError

if TYPE_CHECKING:
    from ipywidgets import ValueWidget, VBox
    from matplotlib.figure import Figure

__all__ = ["slider", "try_it"]

Range = tuple[float, float, float] | list[Any]


@contextmanager
def try_it() -> Iterator[None]:
    """Run a block that calls an exercise; if that is still blank, say so without a traceback."""
    already_open = _open_figures()
    try:
        yield
    except NotImplementedError:
        for number in _open_figures() - already_open:
            sys.modules["matplotlib.pyplot"].close(number)
        print("This exercise is not answered yet. Fill in its cell, run it, then run this one.")


def _open_figures() -> set[int]:
    pyplot = sys.modules.get("matplotlib.pyplot")
    return set(pyplot.get_fignums()) if pyplot else set()


def slider(figure_function: Callable[..., Figure], /, **ranges: Range) -> None:
    """Show a figure with a slider for each keyword: ``slider(draw, M=(1.0, 2.0, 0.05))``.

    A range is ``(low, high, step)`` or a list of values. Each slider starts at the function's
    default. Where widgets cannot run, that first picture is shown on its own.
    """
    from IPython.display import display

    panel = _build_panel(figure_function, ranges)
    picture = panel.children[-1]
    display(
        {
            **panel._repr_mimebundle_(),
            "image/png": base64.b64encode(picture.value).decode("ascii"),
            "text/plain": f"A figure with a slider for {', '.join(ranges)}",
        },
        metadata={"image/png": {"width": int(picture.width)}},
        raw=True,
    )


def _build_panel(draw: Callable[..., Figure], ranges: dict[str, Range]) -> VBox:
    import ipywidgets

    controls = {name: _control(draw, name, values) for name, values in ranges.items()}

    def render() -> tuple[bytes, int]:
        return _picture(draw(**{name: control.value for name, control in controls.items()}))

    first_picture, width = render()
    picture = ipywidgets.Image(value=first_picture, width=width, layout={"max_width": "100%"})
    problem = ipywidgets.Label(layout={"display": "none"})

    def redraw(_change: object) -> None:
        try:
            picture.value, _ = render()
        except Exception as error:  # raised in a callback, it would reach only the log console
            problem.value = f"No picture for these values: {error}"
            problem.layout.display, picture.layout.display = None, "none"
        else:
            problem.layout.display, picture.layout.display = "none", None

    for control in controls.values():
        control.observe(redraw, names="value")
    return ipywidgets.VBox([*controls.values(), problem, picture])


def _control(draw: Callable[..., Figure], name: str, values: Range) -> ValueWidget:
    import ipywidgets

    parameters = inspect.signature(draw).parameters
    if name not in parameters:
        raise UserError(f"This figure has no knob {name!r}; choose from {', '.join(parameters)}.")
    start = parameters[name].default
    if start is inspect.Parameter.empty and values:
        start = values[0]
    look = {
        "description": name.replace("_", " "),
        "continuous_update": False,
        "style": {"description_width": "7em"},
        "layout": {"width": "36em", "max_width": "95%"},
    }
    if isinstance(values, list) and start in values:
        return ipywidgets.SelectionSlider(options=values, value=start, **look)
    if isinstance(values, list) or len(values) != 3 or not values[0] <= start <= values[1]:
        raise UserError(f"Give {name} a (low, high, step) or a list that includes {start!r}.")
    low, high, step = values
    if all(isinstance(number, int) for number in (start, *values)):
        return ipywidgets.IntSlider(start, low, high, step, **look)
    decimals = max(-int(Decimal(str(number)).as_tuple().exponent) for number in (low, step, 0))
    return ipywidgets.FloatSlider(
        value=start, min=low, max=high, step=step, readout_format=f".{decimals}f", **look
    )


def _picture(figure: Figure) -> tuple[bytes, int]:
    """A figure as a PNG, and the width in pixels at which to show it."""
    from rslab.figures.style import SCREEN_DPI, SHOWN_DPI

    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=SCREEN_DPI)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close(figure)  # or a student's own pyplot figure would be shown a second time
    return image.getvalue(), round(figure.get_figwidth() * SHOWN_DPI)
