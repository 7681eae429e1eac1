"""The two helpers that the labs' illustration cells use."""

from __future__ import annotations

import base64
import inspect
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from rslab._trying import limited, show_error
from rslab.errors import UserError

if TYPE_CHECKING:
    from ipywidgets import ValueWidget, VBox
    from matplotlib.figure import Figure

__all__ = ["slider", "try_it"]

Range = tuple[float, float, float] | list[Any]
_WIDGET = "application/vnd.jupyter.widget-view+json"

# A saved notebook keeps a widget's name but not its picture, so a still one follows the widget.
# The page shows one of the two, by whether the widget is there and counts itself connected.
_STILL = """\
<style>
:root:has(.{name}:not(.jupyter-widgets-disconnected)) .{name}-still,
.{name}.jupyter-widgets-disconnected,
.jp-OutputArea-child:not(:has(.{name})):has(+ * .{name}-still) {{ display: none; }}
.{name} .widget-inline-hbox .widget-label {{ min-width: 8em; }}
</style>
<div class="{name}-still">
<img src="data:image/png;base64,{png}" width="{width}" alt="{text}">
<p><em>This picture is still. To get its slider, run the set-up cell and then this one.</em></p>
</div>"""


@contextmanager
def try_it() -> Iterator[None]:
    """Run a block that calls an exercise; if that is still blank, say so without a traceback.

    In a notebook it also stops the block after 20 s of processor time or 1 GB of memory, and shows
    an error without raising it, so that Run All reaches the check below. Where work is marked, it
    sets no time limit and errors are raised.

    Returns:
        A context manager, which catches `NotImplementedError` and closes half-drawn figures.

    Example:
        >>> from rslab import try_it
        >>> with try_it():
        ...     raise NotImplementedError
        This exercise is not answered yet. Fill in its cell, run it, then run this one.
    """
    ipython = sys.modules.get("IPython")
    shell: Any = ipython and ipython.get_ipython()
    in_kernel = hasattr(shell, "kernel")
    # A slow but right answer may need what its block defines, so nbgrader alone times the cell.
    # The limit on memory stays, since a kernel that runs out of it loses every mark.
    marking = bool(os.environ.get("NBGRADER_EXECUTION"))
    block = sys._getframe(2)  # past this generator and its context manager
    already_open = _open_figures()
    try:
        with limited(block, timed=not marking) if in_kernel else nullcontext():
            yield
    except Exception as error:
        for number in _open_figures() - already_open:
            sys.modules["matplotlib.pyplot"].close(number)
        if isinstance(error, NotImplementedError):
            print("This exercise is not answered yet. Fill in its cell, run it, then run this one.")
        elif in_kernel and not marking:
            show_error(error, block, shell)
        else:
            raise


def _open_figures() -> set[int]:
    pyplot = sys.modules.get("matplotlib.pyplot")
    return set(pyplot.get_fignums()) if pyplot else set()


def slider(figure_function: Callable[..., Figure], /, **ranges: Range) -> None:
    """Show a figure in a notebook, with a slider for each keyword.

    Each slider starts at the function's default. Where widgets cannot run, as in a notebook that
    has been reopened, that first picture is shown on its own.

    Args:
        figure_function: A function that takes those keywords and returns a matplotlib figure.
        **ranges: For each keyword, ``(low, high, step)`` or a list of values.

    Example:
        >>> from rslab import figures, slider
        >>> slider(figures.beta_in_box, height=(1.5, 3.0, 0.1))  # doctest: +SKIP
        >>> slider(figures.beta_in_box, height=(2.0, 3.0, 0.1))
        Traceback (most recent call last):
        rslab.errors.UserError: Give height a (low, high, step) or a list that includes 1.5.
    """
    from IPython.display import display

    starts = {
        name: _starting_value(figure_function, name, values) for name, values in ranges.items()
    }
    first_picture, width = _png_and_width(figure_function(**starts))
    png = base64.b64encode(first_picture).decode("ascii")
    text = f"A figure with a slider for {', '.join(ranges)}"
    still = {"image/png": png, "text/plain": text}
    try:
        controls = {name: _control(name, starts[name], ranges[name]) for name in ranges}
    except ImportError:
        call = ", ".join(f"{name}={start!r}" for name, start in starts.items())
        print(f"Sliders need ipywidgets. Call the figure yourself, with values other than {call}.")
    else:
        panel = _build_panel(figure_function, controls, first_picture, width)
        name = f"rslab-{panel.model_id}"
        panel.add_class(name)
        # Spelt out, because ipywidgets 7, which Colab has, offers no method that gives it.
        view = {"version_major": 2, "version_minor": 0, "model_id": panel.model_id}
        display({_WIDGET: view, "text/html": "<span></span>", "text/plain": ""}, raw=True)
        still["text/html"] = _STILL.format(name=name, png=png, width=width, text=text)
    display(still, metadata={"image/png": {"width": width}}, raw=True)


def _build_panel(
    draw: Callable[..., Figure], controls: dict[str, ValueWidget], first_picture: bytes, width: int
) -> VBox:
    import ipywidgets

    picture = ipywidgets.Image(value=first_picture, width=width, layout={"max_width": "100%"})
    problem = ipywidgets.Label(layout={"display": "none"})

    def redraw(_change: object) -> None:
        values = {name: control.value for name, control in controls.items()}
        try:
            picture.value, _ = _png_and_width(draw(**values))
        except Exception as error:  # raised in a callback, it would reach only the log console
            problem.value = f"No picture for these values: {error}"
            problem.layout.display, picture.layout.display = None, "none"
        else:
            problem.layout.display, picture.layout.display = "none", None

    for control in controls.values():
        control.observe(redraw, names="value")
    return ipywidgets.VBox([*controls.values(), problem, picture])


def _starting_value(draw: Callable[..., Figure], name: str, values: Range) -> Any:
    parameters = inspect.signature(draw).parameters
    if name not in parameters:
        raise UserError(f"This figure has no knob {name!r}; choose from {', '.join(parameters)}.")
    start = parameters[name].default
    if start is inspect.Parameter.empty and values:
        start = values[0]
    if isinstance(values, list):
        fits = start in values
    else:
        fits = len(values) == 3 and values[0] <= start <= values[1]
    if not fits:
        raise UserError(f"Give {name} a (low, high, step) or a list that includes {start!r}.")
    return start


def _control(name: str, start: Any, values: Range) -> ValueWidget:
    import ipywidgets

    look = {
        "description": name.replace("_", " "),
        "continuous_update": False,
        "style": {"description_width": "max-content"},
        "layout": {"width": "36em", "max_width": "95%"},
    }
    if isinstance(values, list):
        return ipywidgets.SelectionSlider(options=values, value=start, **look)
    low, high, step = values
    if all(isinstance(number, int) for number in (start, *values)):
        return ipywidgets.IntSlider(start, low, high, step, **look)
    decimals = max(-int(Decimal(str(number)).as_tuple().exponent) for number in (low, step, 0))
    return ipywidgets.FloatSlider(
        value=start, min=low, max=high, step=step, readout_format=f".{decimals}f", **look
    )


def _png_and_width(figure: Figure) -> tuple[bytes, int]:
    """Return a figure as a PNG, and the width in pixels at which to show it."""
    from rslab.figures.style import SCREEN_DPI, SHOWN_DPI

    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=SCREEN_DPI)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close(figure)  # or a student's own pyplot figure would be shown a second time
    return image.getvalue(), round(figure.get_figwidth() * SHOWN_DPI)
