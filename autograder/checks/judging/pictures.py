"""The data behind each picture that a check shows."""

from typing import Any

import numpy as np

from autograder.checks.judging.draws import Sample
from autograder.checks.laws import Continuous, Discrete, Joint, as_rows
from rslab.testing.picture import Picture, Series
from rslab.testing.pictures_of_draws import histogram, histogram_and_band, series


def against_law(sample: Sample, column: int = 0) -> Picture:
    """Picture the draws against the exact law, as a histogram or as points in its outline."""
    law = sample.law
    x = sample.x[np.isfinite(as_rows(sample.x)).all(axis=1)]
    if isinstance(law, Joint):
        if law.outline is not None and column < 2:
            return _scatter(x, law.outline)
        edges = np.linspace(0, 1, 41)
        return histogram(sample.u[:, column], edges, _uniform_cdf, _as_probability(law, column))
    if isinstance(law, Discrete):
        steps = law.first - 0.5 + np.arange(-1, np.searchsorted(np.cumsum(law.masses), 0.9995) + 3)
        return histogram(x, steps, law.cdf, "value", "probability")
    quartile, low, high, upper_quartile = law.quantile([0.25, 0.001, 0.999, 0.75])
    reach = 5 * (upper_quartile - quartile)
    if len(x):
        seen = np.quantile(x, [0.01, 0.99])
        low, high = min(low, seen[0]), max(high, seen[1])
    edges = np.linspace(max(low, quartile - reach), min(high, upper_quartile + reach), 61)
    return histogram(x, edges, law.cdf, "x")


def of_right_draws(sample: Sample, column: int, limit: float) -> list[Picture]:
    """Picture draws that passed against their law, and their CDF within the KS `limit` of it."""
    law = sample.law
    if not isinstance(law, Joint):
        return histogram_and_band(sample.x, law.cdf, limit)
    label = _as_probability(law, column)
    bars, band = histogram_and_band(sample.u[:, column], _uniform_cdf, limit, label)
    return [bars if law.outline is None else _scatter(sample.x[:400], law.outline), band]


def _uniform_cdf(u: np.ndarray) -> np.ndarray:
    return u.clip(0, 1)


def _as_probability(law: Joint, column: int) -> str:
    return f"{law.names[column]}, as a probability under the exact law"


def tail(sample: Sample, upper: bool) -> Picture:
    """Picture one tail of the draws, since a histogram of the whole law would hide its loss."""
    law = sample.law
    assert isinstance(law, Continuous)
    start, end = law.quantile([0.97, 0.9999] if upper else [0.0001, 0.03])
    picture = histogram(sample.x, np.linspace(start, end, 41), law.cdf, "x")
    return Picture(f"The {'upper' if upper else 'lower'} tail", "x", "density", picture.series)


def _scatter(x: np.ndarray, outline: np.ndarray) -> Picture:
    layers = [
        series("points", "your draws", x[:800, 0], x[:800, 1]),
        series("line", "outline of the exact law", outline[:, 0], outline[:, 1], expected=True),
    ]
    return Picture("Your draws", "first coordinate", "second coordinate", layers)


def sequence(x: np.ndarray) -> Picture:
    """Picture the draws against their positions in the output."""
    places = np.linspace(0, len(x) - 1, min(len(x), 600)).astype(int)
    values = as_rows(x)[places, 0]
    layers = [series("points", "your draws", places, values)]
    return Picture("Independent draws would show no pattern", "position", "value", layers)


def lagged(u: np.ndarray, lag: int) -> Picture:
    """Picture each draw against the one that comes `lag` places later."""
    layers = [series("points", "your draws", u[:-lag][:800], u[lag:][:800])]
    title = "Independent draws would fill the square evenly"
    return Picture(title, "CDF at draw i", f"CDF at draw i + {lag}", layers)


def _paired_points(first: int, labels: tuple[str, str], seen: Any, expected: Any) -> list[Series]:
    """Return seen and expected values side by side, at places counted from `first`."""
    x = first + np.arange(len(seen))
    return [series("points", labels[0], x, seen), series("points", labels[1], x, expected, True)]


def rates(seen: list[float], expected: list[float]) -> Picture:
    layers = _paired_points(1, ("your rate", "chance of accepting"), seen, expected)
    return Picture("Acceptance, call by call", "call", "accepted / proposed", layers)


def estimates(seen: list[float], expected: list[float]) -> Picture:
    layers = _paired_points(1, ("your estimate", "exact"), seen, expected)
    return Picture("Your estimates", "case", "value", layers)


def values(seen: np.ndarray, expected: np.ndarray) -> Picture:
    layers = _paired_points(0, ("yours", "expected"), seen[:40], expected[:40])
    return Picture("Your result, entry by entry", "entry", "value", layers)


def curves(title: str, ylabel: str, x: np.ndarray, label: str, y: Any, **yours: Any) -> Picture:
    """Picture a function that the exercise gives, with the student's lines against it."""
    layers = [series("line", label, x, y, expected=True)]
    for name, line in yours.items():
        layers.append(series("line", f"your {name}", x, np.broadcast_to(line, x.shape)))
    return Picture(title, "x", ylabel, layers)
