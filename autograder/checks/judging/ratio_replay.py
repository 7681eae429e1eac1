"""Recovers the rectangle that a ratio-of-uniforms sampler proposed from.

Each draw is x = v / u, with u and v linear in two recorded uniforms a and b. So x * a is linear
in b, and three draws give the line away.
"""

from itertools import combinations, permutations

import numpy as np

from autograder.checks.densities import RatioRegion
from autograder.checks.judging.draws import Result
from autograder.checks.judging.replay import (
    LEEWAY,
    Replay,
    decide,
    match,
    separated,
    uniform_columns,
)

_TRIPLES = np.array(list(combinations(range(20), 3))).T


def replay_ratio(region: RatioRegion, results: list[Result]) -> tuple[Replay | None, bool]:
    """The decisions of one case's short calls, and whether their rectangle is too small."""
    results = [result for result in results if len(result.x) > 50]
    columns = [uniform_columns(result.call) for result in results]
    for first, second in permutations(columns[0] if results else (), 2):
        if first[1] != second[1] or not all({first, second} <= own.keys() for own in columns):
            continue
        for flipped in (0, 1):
            pairs = [(abs(flipped - own[first]), own[second]) for own in columns]
            if (line := _line(results[0].x, *pairs[0])) is None:
                continue
            calls = []
            for result, (a, b) in zip(results, pairs, strict=True):
                size = min(len(a), len(b))
                proposals = np.polyval(line, b[:size]) / a[:size]
                if (kept := match(result.x, proposals, 1e-7)) is not None:
                    chance = np.sqrt(region.target(proposals)) / region.u_max
                    calls.append(decide(result, chance, a, kept))
            if replay := separated(calls):
                # The rectangle is at its largest when the dividing line is at its lowest.
                u_max = region.u_max / replay.low
                v_min, v_max = np.sort(np.polyval(line, [0, 1])) * u_max
                needed = (1 - LEEWAY) * np.array([region.u_max, -region.v_min, region.v_max])
                return replay, bool(np.any([u_max, -v_min, v_max] < needed - 1e-9))
    return None, False


def _line(x: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray | None:
    """Slope and intercept, from the three early proposals that could be the first three draws."""
    if min(len(a), len(b)) <= _TRIPLES.max():
        return None
    heights, places = x[:3, None] * a[_TRIPLES], b[_TRIPLES]
    slopes = np.diff(heights, axis=0) / np.diff(places, axis=0)
    best = np.argmin(np.nan_to_num(np.abs(slopes[0] / slopes[1] - 1), nan=np.inf))
    if not abs(slopes[0, best] / slopes[1, best] - 1) < 1e-9:
        return None
    return np.polyfit(places[:, best], heights[:, best], 1)
