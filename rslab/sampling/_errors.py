"""The errors that the library raises rather than return draws from the wrong law."""

import math
from typing import Any

import numpy as np


class EnvelopeError(ValueError):
    """The target rises above its envelope, or leaves its rectangle; the `message` says where.

    Attributes:
        x: The worst point seen.
        ratio: The factor by which the bound is exceeded there: p(x) / (M q(x)) in `rejection`.

    Example:
        >>> from scipy import stats
        >>> from rslab import rejection
        >>> rejection(stats.uniform(), stats.uniform(), 0.5, 10)
        Traceback (most recent call last):
        rslab.sampling...EnvelopeError: the envelope fails at x = ..., where p/(Mq) = 2. ...
    """

    def __init__(self, message: str, x: Any = None, ratio: float = math.inf) -> None:
        super().__init__(message)
        self.x, self.ratio = x, ratio


class DensityError(ValueError):
    """A density is NaN, negative, too small for floating point, or not one number a point.

    Example:
        >>> from rslab import sample
        >>> sample(lambda x: 1 - x**2, 10)
        Traceback (most recent call last):
        rslab.sampling...DensityError: the target is -... A density is never negative; ...
    """


class NoBoundError(ValueError):
    """`least_bound` or `bounding_rectangle` found no finite bound.

    Example:
        >>> from rslab import bounding_rectangle
        >>> bounding_rectangle(lambda x: (1 + abs(x)) ** -1.5)
        Traceback (most recent call last):
        rslab.sampling...NoBoundError: x² f has no bound in sight: ...
    """


class LowAcceptanceError(RuntimeError):
    """So few proposals are accepted that the sampler would not finish.

    Example:
        >>> from scipy import stats
        >>> from rslab import rejection
        >>> rejection(stats.norm(), stats.norm(), 1e7, 100_000, rng=1)
        Traceback (most recent call last):
        rslab.sampling...LowAcceptanceError: ... would take more than 1,000,000,000. ...
    """


def point(x: Any) -> str:
    """Format a point for a message, as ``x = 1.5``."""
    if np.ndim(x) == 0:
        return f"x = {x + 0:.8g}"
    return "x = " + np.array2string(np.asarray(x), precision=6, threshold=12, separator=", ")
