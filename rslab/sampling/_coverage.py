"""Noticing target mass where nothing is ever proposed, which no test of proposals can reveal."""

import math
import warnings
from typing import Any

import numpy as np

from rslab.sampling._errors import EnvelopeError
from rslab.sampling._laws import is_discrete, is_distribution, support, target_function


def require_coverage(
    target: Any, reach: tuple[float, float], *, log: bool, log_height: float, step: float = 0.0
) -> None:
    """Raise if a distribution has mass beyond `reach`; warn if a function is cut off there.

    A bare formula often means nothing outside the proposal's support, so it earns a warning only,
    and only if just outside it is not negligible beside the envelope's height. A `step` of 1 says
    that the points are integers.
    """
    where = f"proposals lie in [{reach[0]:g}, {reach[1]:g}]"
    for side, edge in zip((-1, 1), reach, strict=True):
        if math.isinf(edge):
            continue
        outside = edge + side * (step or max(4 * math.ulp(edge), 1e-300))
        if is_distribution(target) and hasattr(target, "cdf"):
            declared = support(target)[side > 0]
            below = float(target.cdf(edge if side > 0 and is_discrete(target) else outside))
            missed = below if side < 0 else 1 - below
            if side * (declared - edge) > 0 and missed > 1e-12:
                raise EnvelopeError(
                    f"{where}, but {missed:.3g} of the target's mass is beyond x = {edge:g}, "
                    "where p/q is infinite. Propose over the whole of the target's support.",
                    outside,
                )
        elif _log_value(target, outside, log) > log_height + math.log(1e-9):
            warnings.warn(
                f"{where}, but the target is still positive beyond x = {edge:g}, so the draws "
                "follow the target cut off there. If that is meant, make it zero outside.",
                RuntimeWarning,
                stacklevel=3,
            )
            return


def _log_value(target: Any, x: float, log: bool) -> float:
    try:
        value = target_function(target, log=log)(np.array([x]))[0]
    except Exception:  # it need not be defined there
        return -math.inf
    return value if log else math.log(value) if value > 0 else -math.inf
