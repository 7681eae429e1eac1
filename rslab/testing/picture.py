"""A small plot as plain data, and its drawing as SVG.

Matplotlib would take a tenth of a second for each. Every check has pictures, most of them never
unfolded, so they are written as text and the browser draws only those that are looked at.
"""

import base64
import math
from collections.abc import Callable, Sequence
from html import escape
from typing import Literal

from msgspec import Struct

SEEN_COLOUR, EXPECTED_COLOUR = "#0072b2", "#d55e00"
HALF_WIDTH = 340  # at which two pictures fit side by side in a notebook
_WIDTH, _HEIGHT = 480, 290
_LEFT, _RIGHT, _TOP, _BOTTOM = 72, 462, 54, 246  # of the axes

Kind = Literal["bars", "line", "points", "band"]


class Series(Struct, frozen=True):
    """One layer of a picture. Bars have one more `x`, their edges, than `y`. A band is closed."""

    kind: Kind
    label: str
    x: list[float]
    y: list[float]
    expected: bool = False

    @property
    def is_filled(self) -> bool:
        return self.kind == "band" or (self.kind == "bars" and not self.expected)

    def vertices(self) -> list[tuple[float, float]]:
        """Return the points to mark or to join. For bars they trace the outline."""
        if self.kind != "bars":
            return list(zip(self.x, self.y, strict=False))
        edges = [edge for edge in self.x for _ in range(2)]
        return list(zip(edges, [0, *(y for y in self.y for _ in range(2)), 0], strict=False))


class Picture(Struct, frozen=True):
    """The data of a plot of what was seen against what was expected. It is drawn when shown."""

    title: str
    xlabel: str
    ylabel: str
    series: list[Series]


def data_url(picture: Picture) -> str:
    """Return the picture as the `src` of an `img`, in which an SVG can run nothing."""
    drawn = svg(picture).encode(errors="replace")
    return f"data:image/svg+xml;base64,{base64.b64encode(drawn).decode()}"


def image_html(picture: Picture, width: int = 540) -> str:
    """Return an `img` element that holds the picture."""
    look = f'width="{width}" style="display:inline;max-width:100%;margin:.3em 0 0"'
    return f'<img alt="{escape(picture.title)}" {look} src="{data_url(picture)}">'


def folded_html(pictures: Sequence[Picture]) -> str:
    """Return pictures side by side, folded away under one line."""
    images = " ".join(image_html(picture, HALF_WIDTH) for picture in pictures)
    summary = (
        f'<summary style="cursor:pointer">Show the picture{"s" * (len(pictures) > 1)}</summary>'
    )
    return f'<details style="margin-top:.4em;font-size:.92em">{summary}{images}</details>'


def svg(picture: Picture) -> str:
    """Draw a picture on white, so that it is legible in any theme."""
    layers = [
        (series, [(x, y) for x, y in series.vertices() if abs(x) + abs(y) < 1e300])
        for series in picture.series
    ]
    across, x_ticks = _axis([x for _, points in layers for x, _ in points], _LEFT, _RIGHT)
    up, y_ticks = _axis([y for _, points in layers for _, y in points], _BOTTOM, _TOP)
    parts = [_layer(series, [(across(x), up(y)) for x, y in points]) for series, points in layers]

    axes = f"M{_LEFT},{_TOP}V{_BOTTOM}H{_RIGHT}"
    for at, label in x_ticks:
        axes += f"M{at:.1f},{_BOTTOM}v4"
        parts.append(_text(label, at, _BOTTOM + 17))
    for at, label in y_ticks:
        axes += f"M{_LEFT},{at:.1f}h-4"
        parts.append(_text(label, _LEFT - 7, at + 4, 'text-anchor="end"'))
    parts += [
        f'<path d="{axes}" fill="none" stroke="#000"/>',
        _text(picture.title, _WIDTH / 2, 19, 'font-weight="bold" font-size="14"'),
        _text(picture.xlabel, (_LEFT + _RIGHT) / 2, _HEIGHT - 8),
        _text(picture.ylabel, -(_TOP + _BOTTOM) / 2, 15, 'transform="rotate(-90)"'),
        *_legend(picture.series),
    ]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" '
        f'width="{_WIDTH}" height="{_HEIGHT}" font-family="Helvetica,Arial,sans-serif" '
        f'font-size="13" text-anchor="middle"><rect width="100%" height="100%" fill="#fff"/>'
        f"{''.join(parts)}</svg>"
    )


def _axis(
    values: list[float], start: float, end: float
) -> tuple[Callable[[float], float], list[tuple[float, str]]]:
    """Return the map of `values` onto pixels from `start` to `end`, and ticks at round numbers."""
    low, high = min(values, default=0), max(values, default=0)
    margin = 0.04 * (high - low) if high - low > max(1e-12 * abs(high), 1e-300) else abs(high) + 1
    low, high = low - margin, high + margin

    def pixel(value: float) -> float:
        return start + (end - start) * (value - low) / (high - low)

    power = 10.0 ** math.floor(math.log10((high - low) / 6.5))
    step = next(power * k for k in (1, 2, 5, 10) if power * k >= (high - low) / 6.5)
    digits = math.ceil(math.log10(max(-low, high) / power)) + 1
    ticks = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return pixel, [(pixel(tick), f"{tick:.{max(digits, 5)}g}".replace("-", "−")) for tick in ticks]


def _layer(series: Series, points: list[tuple[float, float]]) -> str:
    colour = EXPECTED_COLOUR if series.expected else SEEN_COLOUR
    places = [f"{x:.1f},{y:.1f}" for x, y in points]
    path, look = "M" + " ".join(places), f'fill="none" stroke="{colour}" stroke-width="2"'
    if series.kind == "points":
        mark = "m-4,-4l8,8m0,-8l-8,8" if series.expected else "h0"
        path = "".join(f"M{place}{mark}" for place in places)
        size = 1.5 if series.expected else 3 if len(series.x) > 50 else 8
        look = f'stroke="{colour}" stroke-width="{size}" stroke-linecap="round"'
    elif series.is_filled:
        look = f'fill="{colour}" fill-opacity=".4"'
    elif not series.expected:
        look += ' stroke-dasharray="6 3"'
    return f'<path d="{path}" {look}/>'


def _legend(layers: Sequence[Series]) -> list[str]:
    widths = [38 + 6.2 * len(series.label) for series in layers]
    parts, x = [], (_WIDTH - sum(widths)) / 2
    for series, width in zip(layers, widths, strict=True):
        box = [(x, 44.0), (x, 34.0), (x + 20, 34.0), (x + 20, 44.0)]
        key = {"points": [(x + 10, 39.0)], "line": [(x, 39.0), (x + 20, 39.0)]}.get(
            series.kind, box
        )
        parts += [_layer(series, key), _text(series.label, x + 25, 43, 'text-anchor="start"')]
        x += width
    return parts


def _text(words: str, x: float, y: float, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{escape(words)}</text>'
