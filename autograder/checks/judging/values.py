"""Compares results that are a number, an array, or a tuple of them."""

from typing import Any

import numpy as np


def members(value: Any) -> list[np.ndarray]:
    return [np.asarray(part, float) for part in (value if isinstance(value, tuple) else [value])]


def flat(value: Any) -> np.ndarray:
    return np.concatenate([member.ravel() for member in members(value)])


def usable(answer: Any) -> bool:
    return answer is not None and bool(np.isfinite(flat(answer)).all())


def errors(part: np.ndarray, model: np.ndarray, whole: Any) -> np.ndarray:
    """Relative, entry by entry. An entry near zero goes by the size of the `whole` result."""
    size = np.abs(flat(whole)).max(initial=0)
    scale = np.where(np.abs(model) > 1e-3 * size, np.abs(model), size)
    with np.errstate(all="ignore"):
        return np.where(part == model, 0, np.nan_to_num(np.abs(part - model) / scale, nan=np.inf))


def error(part: np.ndarray, model: np.ndarray, whole: Any, size: float | None = None) -> float:
    """The largest error in one member of a result, relative to `size` if that is given."""
    if part.shape != model.shape:
        return np.inf
    each = np.abs(part - model) / size if size else errors(part, model, whole)
    return float(each.max(initial=0))


def close(answer: Any, truth: Any, tolerance: float) -> bool:
    if answer is None or truth is None:
        return False
    ours, theirs = members(answer), members(truth)
    return len(ours) == len(theirs) and all(
        error(part, model, truth) <= tolerance for part, model in zip(ours, theirs, strict=True)
    )
