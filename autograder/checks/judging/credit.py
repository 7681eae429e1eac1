"""The one scale of partial credit. docs/marking.md gives the reasons for its order."""

import numpy as np

MINOR_FAULT = 0.75  # kept for each fault that leaves the result itself right
NEARLY_RIGHT = 0.6  # the most that a wrong law or value earns
DEPENDENT = 0.5
IGNORES_RNG = 0.5
WASTEFUL = 0.5  # in an exercise whose point is to save evaluations
RATE_ALONE = 0.25  # a right rate beside wrong draws
WHOLLY_WRONG = 0.1

FAR_LAW = 0.15  # the share of misplaced draws at which a law is wholly wrong
FAR_VALUE = 0.05  # and the relative error at which a value is


def for_wrong_law(misplaced: float) -> float:
    """Return the credit for draws of a wrong law, from the share that is misplaced.

    `misplaced` is that of the worst case, as the others may be right by luck.
    """
    return WHOLLY_WRONG + (NEARLY_RIGHT - WHOLLY_WRONG) * max(1 - misplaced / FAR_LAW, 0)


def for_wrong_values(right: np.ndarray, errors: np.ndarray) -> float:
    """Return the credit for a result that is wrong in some cases or in some parts.

    `right` and the relative `errors` have a row for each case, and a column for each part.
    """
    nearness = np.clip(1 - np.nan_to_num(errors, nan=np.inf) / FAR_VALUE, 0, 1)
    earned = np.where(right, MINOR_FAULT, NEARLY_RIGHT * nearness)
    # A few cases can come out well by luck, as a mix-up of rate and scale does at 1.
    lucky = 2 * np.count_nonzero(earned, axis=0) < len(earned)
    return float(np.where(lucky, 0, earned).mean())
