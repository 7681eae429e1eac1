"""How often `rslab.testing` rejects right draws, and its power and speed beside SciPy's KS test.

    python benchmarks/testing.py [level] [power] [speed] [--runs 4000] [--seeds 20]

The exit code is 1 if right draws are rejected too often, or a million draws take over a second.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import stats

from autograder.checks.densities import Proposal
from autograder.checks.exercise import Plan, Sampler, plan_for
from autograder.instructor.audit.distortions import distorted, kind_of_distortion, spoilers
from autograder.instructor.audit.subjects import Subject, subjects
from rslab import testing

LEVELS = (0.1, 0.01, 0.001)
DRAWS = 10_000
SIZES = (0.01, 0.02, 0.03, 0.05, 0.1)
SPOILERS = ("sorted", "repeated", "tail_cut")

# Each kind of input, as a way to draw n and the arguments that give `examine` the law.
KINDS: dict[str, tuple[Callable[..., Any], Any, dict[str, Any]]] = {
    "continuous": (lambda rng, n: rng.normal(size=n), stats.norm(), {}),
    "float32": (lambda rng, n: rng.standard_normal(n, np.float32), stats.norm(), {}),
    "discrete": (lambda rng, n: rng.poisson(4, n), stats.poisson(4), {}),
    "density": (lambda rng, n: rng.beta(2, 2, n), lambda x: x * (1 - x), {"low": 0, "high": 1}),
}


def report_level(runs: int) -> bool:
    print(f"\nRuns of right draws that are rejected, of {runs:,}")
    print(f"  {'':22}", *(f"{f'level {level}':>12}" for level in LEVELS))
    rng, met = np.random.default_rng(0), True
    for kind, (draw, law, keywords) in KINDS.items():
        for n in (1, 30, DRAWS):
            p = np.array(
                [testing.examine(draw(rng, n), law, **keywords).p_value for _ in range(runs)]
            )
            counts = [int(np.sum(p <= level)) for level in LEVELS]
            met &= bool(np.all(stats.binom.sf(np.subtract(counts, 1), runs, LEVELS) > 1e-4))
            print(f"  {kind:12}{n:>10,}", *(f"{count / runs:12.2%}" for count in counts))
    return met


def samplers_on_the_line() -> Iterator[tuple[Subject, Plan]]:
    """Yield the course's samplers of one number that can be called without the probe."""
    for subject in subjects(None).values():
        if isinstance(subject.exercise, Sampler):
            plan = plan_for(subject.exercise, 0, False)
            given = plan.cases[0].values()
            if not plan.laws[0].shape and not any(isinstance(x, Proposal) for x in given):
                yield subject, plan


def spoilt_draws(subject: Subject, plan: Plan, seed: int) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the reference solution's draws, as they are and under each of the audit's faults."""
    rng = np.random.default_rng(seed)
    result = subject.reference(*plan.cases[0].values(), 2 * DRAWS, rng)
    pool = result[0] if plan.rated else result

    def right(n: int, rng: np.random.Generator) -> np.ndarray:
        return pool[:n]

    kind, automatic = kind_of_distortion(subject.exercise), spoilers(subject.exercise)
    answers = {"none": right}
    answers |= {f"{kind} {size:4.0%}": distorted(right, kind, size) for size in SIZES}
    answers |= {name: automatic[name].spoil(right, plan) for name in SPOILERS if name in automatic}
    for name, answer in answers.items():
        yield name, answer(DRAWS, rng)


def report_power(seeds: int) -> bool:
    p_values = defaultdict(list)
    rng = np.random.default_rng(seeds)  # not a seed of the draws, which it must not repeat
    for subject, plan in samplers_on_the_line():
        law = plan.laws[0]
        ends = {} if law.discrete else {"low": law.low, "high": law.high}
        for seed in range(seeds):
            for fault, x in spoilt_draws(subject, plan, seed):
                # SciPy's test is for continuous laws, so it is given a discrete law's uniforms.
                theirs = stats.kstest(law.uniforms(x, rng)[:, 0], "uniform", method="asymp")
                ours = testing.examine(x, SimpleNamespace(cdf=law.cdf), **ends)
                p_values[fault].append((ours.p_value, theirs.pvalue))
    print(f"\nRuns rejected, on {DRAWS:,} draws and {seeds} seeds for each sampler")
    levels = (1e-6, 0.01)
    heads = (f"{f'{who} {level:g}':>15}" for level in levels for who in ("examine", "kstest"))
    print(f"  {'fault':12}{'samplers':>9}", *heads)
    for fault, pairs in sorted(p_values.items()):
        shares = np.concatenate([np.mean(np.array(pairs) <= level, axis=0) for level in levels])
        print(f"  {fault:12}{len(pairs) // seeds:9}", *(f"{share:15.1%}" for share in shares))
    return True


def cpu_seconds(function: Callable[[], Any]) -> float:
    start = time.process_time()
    function()
    return time.process_time() - start


def report_speed() -> bool:
    print("\nCPU time for a million draws, best of 5, beside kstest on as many normal ones")
    rng, met = np.random.default_rng(0), True
    theirs = partial(stats.kstest, rng.normal(size=10**6), stats.norm.cdf, method="asymp")
    for kind, (draw, law, keywords) in KINDS.items():
        ours = partial(testing.examine, draw(rng, 10**6), law, **keywords)
        seconds, scipys = np.min(
            [(cpu_seconds(ours), cpu_seconds(theirs)) for _ in range(5)], axis=0
        )
        met &= bool(seconds < 1)
        print(f"  {kind:12}{seconds:6.2f} s{seconds / scipys:6.1f} times kstest's")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="level, power or speed; all by default")
    parser.add_argument("--runs", type=int, default=4000, help="for each kind of right draws")
    parser.add_argument("--seeds", type=int, default=20, help="for each sampler and fault")
    args = parser.parse_args()
    parts = {
        "level": partial(report_level, args.runs),
        "power": partial(report_power, args.seeds),
        "speed": report_speed,
    }
    if unknown := set(args.parts) - parts.keys():
        parser.error(f"there is no part called {min(unknown)}")
    met = [parts[name]() for name in args.parts or parts]
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
