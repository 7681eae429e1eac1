import numpy as np


def normal_from_laplace(rate, n, rng, *, stretch=1.0):
    """Right, unless `stretch` scales its bound."""
    kept, proposed = np.empty(0), 0
    while len(kept) < n:
        x = rng.laplace(0, 1 / rate, n + 10)
        u = rng.random(n + 10)
        kept = np.append(kept, x[stretch * u < np.exp(-((abs(x) - rate) ** 2) / 2)])
        proposed += n + 10
    return kept[:n], len(kept) / proposed


def exponential(rate, n, rng):
    return -np.log1p(-rng.random(n)) / rate
