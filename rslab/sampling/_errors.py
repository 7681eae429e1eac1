"""The errors that the library raises rather than return draws from the wrong law."""

import math
from typing import Any

import numpy as np


class EnvelopeError(ValueError):
    """The target rises above its envelope, or leaves its rectangle.

    Attributes
    ----------
    x : float or ndarray
        The worst point seen.
    ratio : float
        By what factor the bound is exceeded there; p(x) / (M q(x)) in rejection sampling.
    """

    def __init__(self, message: str, x: Any = None, ratio: float = math.inf) -> None:
        super().__init__(message)
        self.x, self.ratio = x, ratio


class DensityError(ValueError):
    """A density is NaN, negative, too small for floating point, or not one number a point."""


class NoBoundError(ValueError):
    """The search found no finite bound."""


class LowAcceptanceError(RuntimeError):
    """So few proposals are accepted that the sampler would not finish."""


def point(x: Any) -> str:
    """Format a point for a message, as ``x = 1.5``."""
    if np.ndim(x) == 0:
        return f"x = {x + 0:.8g}"
    return "x = " + np.array2string(np.asarray(x), precision=6, threshold=12, separator=", ")
