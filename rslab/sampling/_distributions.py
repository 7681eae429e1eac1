"""The distributions that SciPy lacks: a mixture of any laws, and a conditioned normal."""

import math
import operator
from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from rslab.sampling._arguments import Seed, number, probabilities, shape_of
from rslab.sampling._functions import Vectorised
from rslab.sampling._inversion import discrete
from rslab.sampling._laws import (
    DrawableLaw,
    density_method,
    is_discrete,
    is_scipys,
    support_or_line,
)
from rslab.sampling._normalisation import require_normalised, total_mass

_ROUNDING = 1e-12  # a share of variance below this is taken as none


class Mixture:
    """A weighted mixture of continuous laws, which behaves as a frozen SciPy distribution does.

    **Theorem.** Draw an index K with the given weights, then X from component K. The density of X
    is the weighted sum of the components' densities.

    **Cost.** A draw uses one component; a density uses them all.

    **Failure.** Masses and densities cannot be added, so discrete components are refused.

    Args:
        weights: One for each component. They need not sum to one.
        components: Distributions, normalised and all of one dimension. Unlike SciPy's `Mixture`,
            this takes frozen and multivariate distributions as well as the newer objects.

    Example:
        >>> from scipy import stats
        >>> from rslab import Mixture
        >>> law = Mixture([1, 4], [stats.norm(-3, 1), stats.Normal(mu=2, sigma=0.5)])
        >>> print(law.cdf(0).round(2), law.rvs(100_000, random_state=1).mean().round(1))
        0.2 1.0
    """

    def __init__(self, weights: ArrayLike, components: Iterable[Any]) -> None:
        self.weights, self.components = probabilities(weights), tuple(components)
        if len(self.weights) != len(self.components):
            raise ValueError(f"{len(self.weights)} weights for {len(self.components)} components")
        if any(map(is_discrete, self.components)):
            raise ValueError("the components of a Mixture must be continuous")
        self._parts = [
            (weight, DrawableLaw(law, f"component {k}"))
            for k, (weight, law) in enumerate(zip(self.weights, self.components, strict=True))
            if weight > 0
        ]
        for _, part in self._parts:
            require_normalised(part.law, "a component")
        shapes = {part.draw(2, np.random.default_rng(0)).shape[1:] for _, part in self._parts}
        if len(shapes) > 1:
            raise ValueError(f"the components' points differ in shape: {sorted(shapes)}")
        self._point_shape = shapes.pop()
        if not self._point_shape:
            self._require_equal_masses()

    def pdf(self, x: ArrayLike) -> Any:
        """The density."""
        return sum(weight * self._density(part, x, log=False) for weight, part in self._parts)

    def logpdf(self, x: ArrayLike) -> Any:
        """The log-density, which stays finite where the density underflows."""
        logs = (math.log(w) + self._density(part, x, log=True) for w, part in self._parts)
        return reduce(np.logaddexp, logs)

    def cdf(self, x: ArrayLike) -> Any:
        """The distribution function."""
        return np.minimum(sum(weight * self._cdf(part.law, x) for weight, part in self._parts), 1.0)

    def support(self) -> tuple[float, float]:
        """The least interval that holds every component."""
        lows, highs = zip(*(part.support for _, part in self._parts), strict=True)
        return min(lows), max(highs)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Any:
        """Independent draws: one if `size` is None, else an array of them."""
        shape, generator = shape_of(size), np.random.default_rng(random_state)
        labels = discrete([weight for weight, _ in self._parts], math.prod(shape), rng=generator)
        samples = np.empty((len(labels), *self._point_shape))
        for k, (_, part) in enumerate(self._parts):
            chosen = np.flatnonzero(labels == k)
            if chosen.size:
                samples[chosen] = part.draw(chosen.size, generator)
        return samples.reshape(shape + self._point_shape)[()]

    def _require_equal_masses(self) -> None:
        """Raise if the components' integrals differ, as `pdf` would then disagree with `rvs`."""
        masses = [mass for _, part in self._parts if (mass := total_mass(part.law))]
        if masses and max(masses) > 1.001 * min(masses):
            listed = ", ".join(f"{mass:.4g}" for mass in masses)
            raise ValueError(f"the components must be normalised, but integrate to {listed}")

    def _density(self, part: DrawableLaw, x: ArrayLike, *, log: bool) -> Any:
        if self._point_shape or is_scipys(part.law):
            return density_method(part.law, log=log)(x)
        return part.density(log=log)(np.ravel(x).astype(float)).reshape(np.shape(x))[()]

    def _cdf(self, law: Any, x: ArrayLike) -> Any:
        if self._point_shape or is_scipys(law):
            return law.cdf(x)
        points, ends = np.ravel(x).astype(float), support_or_line(law)
        values = Vectorised(law.cdf, "a component's CDF", support=ends)(points)
        return np.where(points > ends[1], 1.0, values).reshape(np.shape(x))[()]


def conditional(normal: Any, given: Mapping[int, float]) -> Any:
    """Return the law of a multivariate normal's other coordinates, given the values of some.

    **Theorem.** Write X = mean + A Z, with Z standard normal. Fixing coordinates of X confines Z to
    an affine subspace. There it is still standard normal, about the point nearest the origin.

    **Cost.** O(d**3).

    **Failure.** A singular law rules some values out; conditioning on them raises ValueError.

    Args:
        normal: A frozen `scipy.stats.multivariate_normal`. Its covariance may be singular.
        given: A mapping from a coordinate's index to its value. Negative indices count backwards.

    Returns:
        A frozen `scipy.stats.multivariate_normal` of the remaining coordinates, in their order.

    Example:
        >>> from scipy import stats
        >>> from rslab import conditional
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
