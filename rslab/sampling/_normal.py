"""What SciPy's multivariate normal lacks: conditioning."""

import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import linalg

from rslab.sampling._arguments import number

_ROUNDING = 1e-12  # a share of variance below this is taken as none


def conditional(normal: Any, given: Mapping[int, float]) -> Any:
    """The law of a multivariate normal's other coordinates, given the values of some.

    Parameters
    ----------
    normal : frozen scipy.stats.multivariate_normal
        Its covariance may be singular.
    given : mapping
        From a coordinate's index to its value. Negative indices count from the end.

    Returns
    -------
    frozen scipy.stats.multivariate_normal
        Of the remaining coordinates, in their order.

    Notes
    -----
    **Theorem.** Write X = mean + A Z, with Z standard normal. Fixing coordinates of X confines Z to
    an affine subspace. There it is still standard normal, about the point nearest the origin.

    **Cost.** O(d**3).

    **Failure.** A singular law rules some values out; conditioning on them raises ValueError.

    Examples
    --------
    >>> from scipy import stats
    >>> law = conditional(stats.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]]), {1: 2.0})
    >>> print(law.mean.round(6), law.cov.round(6))
    [1.6] [[0.36]]
    """
    from scipy import stats  # slow to import, and the caller has done so already

    if not isinstance(normal, type(stats.multivariate_normal())):
        raise TypeError(f"expected scipy.stats.multivariate_normal(mean, cov), not {normal!r}")
    mean, cov = normal.mean, normal.cov
    fixed = _indices(given, len(mean))
    free = [i for i in range(len(mean)) if i not in fixed]
    values = np.array([number("a given value", value) for value in given.values()])
    if not np.isfinite(values).all():
        raise ValueError(f"the given values must be finite, not {values}")

    # In standard units, what counts as singular does not depend on each coordinate's scale.
    sd = np.sqrt(np.where(np.diag(cov) > 0, np.diag(cov), 1.0))
    correlation = cov / np.outer(sd, sd)
    if not np.allclose(correlation, correlation.T):
        raise ValueError("the covariance matrix is not symmetric")
    variances, axes = linalg.eigh(correlation)
    factor = axes * np.sqrt(np.where(variances > _ROUNDING, variances, 0.0))
    offset = (values - mean[fixed]) / sd[fixed]
    inverse = np.linalg.pinv(factor[fixed], rcond=_ROUNDING**0.5 / 10)
    nearest = inverse @ offset
    if not np.allclose(factor[fixed] @ nearest, offset, rtol=1e-6, atol=1e-6):
        raise ValueError(f"this singular normal never takes the values {dict(given)}")
    spread = sd[free, None] * (factor[free] - factor[free] @ inverse @ factor[fixed])
    centre = mean[free] + sd[free] * (factor[free] @ nearest)
    return stats.multivariate_normal(centre, spread @ spread.T, allow_singular=True)


def _indices(given: Mapping[int, float], d: int) -> list[int]:
    if not isinstance(given, Mapping):
        raise TypeError(f"given must map indices to values, as {{1: 2.5}} does, not {given!r}")
    indices = [operator.index(i) % d for i in given if -d <= i < d]
    if len(set(indices)) != len(given) or not 0 < len(given) < d:
        raise ValueError(f"give some but not all of the {d} coordinates, once each: {list(given)}")
    return indices
