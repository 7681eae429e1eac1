"""The library's speed beside SciPy's and plain NumPy's, and its memory at a low acceptance rate.

    python benchmarks/library.py [--sizes 1e6 1e7] [--repeats 5]

Every contestant draws standard normals from the same density function, set-up included. They take
turns, and each is given its best time. The exit code is 1 if a target is missed.
"""

import argparse
import math
import os
import platform
import time
import tracemalloc
from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import stats
from scipy.stats.sampling import RatioUniforms, TransformedDensityRejection

from rslab.sampling import bounding_rectangle, least_bound, ratio_of_uniforms, rejection

Sampler = Callable[[int, np.random.Generator], NDArray]


def bell(x: NDArray) -> NDArray:
    return np.exp(-0.5 * x * x)


class BellWithSlope:
    """What UNU.RAN asks for: the density and its derivative, on scalars."""

    def pdf(self, x: float) -> float:
        return math.exp(-0.5 * x * x)

    def dpdf(self, x: float) -> float:
        return -x * self.pdf(x)


LAPLACE = stats.laplace()
M = least_bound(bell, LAPLACE).M
RATE = math.sqrt(2 * math.pi) / M
U_MAX, V_MIN, V_MAX = bounding_rectangle(bell)


def our_ratio(n: int, rng: np.random.Generator) -> NDArray:
    return ratio_of_uniforms(bell, n, u_max=U_MAX, v_min=V_MIN, v_max=V_MAX, rng=rng).samples


def scipy_ratio(n: int, rng: np.random.Generator) -> NDArray:
    return RatioUniforms(bell, umax=U_MAX, vmin=V_MIN, vmax=V_MAX, random_state=rng).rvs(n)


def our_rejection(n: int, rng: np.random.Generator) -> NDArray:
    return rejection(bell, LAPLACE, M, n, rng=rng).samples


def enough(n: int) -> int:
    """Proposals for n draws in one pass, with six standard deviations to spare."""
    return int((n + 6 * math.sqrt(n)) / RATE)


def pass_with_scipy(n: int, rng: np.random.Generator) -> NDArray:
    x = LAPLACE.rvs(enough(n), random_state=rng)
    return x[rng.random(len(x)) * M * LAPLACE.pdf(x) < bell(x)][:n]


def pass_in_numpy(n: int, rng: np.random.Generator) -> NDArray:
    x = rng.laplace(size=enough(n))
    return x[rng.random(len(x)) * (M / 2) * np.exp(-np.abs(x)) < bell(x)][:n]


def transformed_density(n: int, rng: np.random.Generator) -> NDArray:
    return TransformedDensityRejection(BellWithSlope(), random_state=rng).rvs(n)


SAMPLERS: dict[str, Sampler] = {
    "rslab ratio_of_uniforms": our_ratio,
    "SciPy RatioUniforms": scipy_ratio,
    "rslab rejection": our_rejection,
    "one pass, same SciPy proposal": pass_with_scipy,
    "one pass, NumPy alone": pass_in_numpy,
    "SciPy TransformedDensityRejection": transformed_density,
}
# Ours, theirs, and how many times as fast ours should be; None is for information.
COMPARISONS = [
    ("rslab ratio_of_uniforms", "SciPy RatioUniforms", 1.5),
    ("rslab rejection", "one pass, same SciPy proposal", 1.0),
    ("rslab rejection", "one pass, NumPy alone", 1.0),
    ("rslab ratio_of_uniforms", "SciPy TransformedDensityRejection", None),
    ("rslab rejection", "SciPy TransformedDensityRejection", None),
]


def best_times(n: int, repeats: int) -> dict[str, float]:
    best = dict.fromkeys(SAMPLERS, math.inf)
    for seed in range(repeats):
        for name, sampler in SAMPLERS.items():
            start = time.perf_counter()
            x = sampler(n, np.random.default_rng(seed))
            best[name] = min(best[name], time.perf_counter() - start)
            if x.shape != (n,) or abs(x.var() - 1) > 10 / math.sqrt(n):
                raise SystemExit(f"{name} did not return {n} standard normals")
    return best


def report_speed(n: int, repeats: int) -> bool:
    best, met = best_times(n, repeats), True
    print(f"\n{n:,} draws, best of {repeats}")
    for name, seconds in best.items():
        print(f"  {name:36}{1000 * seconds:9.1f} ms")
    for ours, theirs, target in COMPARISONS:
        speed = best[theirs] / best[ours]
        missed = target is not None and speed < target
        note = "" if target is None else f" (target {target}x: {'MISSED' if missed else 'met'})"
        print(f"  {ours} against {theirs}: {speed:.2f}x{note}")
        met &= not missed
    return met


def report_memory(n: int) -> bool:
    print(f"\nPeak memory of rejection, {n:,} draws")
    met = True
    for looseness in (1, 10, 100):
        tracemalloc.start()
        draws = rejection(bell, LAPLACE, M * looseness, n, rng=0)
        peak, output = tracemalloc.get_traced_memory()[1], draws.samples.nbytes
        tracemalloc.stop()
        print(
            f"  rate {draws.rate:.4f}: {peak / 1e6:.1f} MB, {peak / output:.2f} times the output; "
            f"the proposals alone would fill {8 * draws.proposed / 1e6:,.0f} MB"
        )
        met &= peak < output + 5e6
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", nargs="+", type=float, default=[1e6, 1e7])
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    print(
        f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}, "
        f"{platform.machine()}, {os.cpu_count()} cores"
    )
    met = [report_speed(int(n), args.repeats) for n in args.sizes]
    met.append(report_memory(int(min(args.sizes))))
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
