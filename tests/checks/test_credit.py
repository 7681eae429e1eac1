"""The order of partial credit that docs/marking.md sets out."""

from itertools import pairwise

import numpy as np
import pytest

from autograder.checks import assess


def from_cauchy(bound=2 / np.e**0.5, test=np.less, loop=True, finish=lambda x, rate: (x, rate)):
    def answer(n, rng):
        kept, proposed = np.empty(0), 0
        while len(kept) < n and (loop or not proposed):
            x = rng.standard_cauchy(n)
            kept = np.append(kept, x[test(bound * rng.random(n), np.exp(-x * x / 2) * (1 + x * x))])
            proposed += n
        return finish(kept[:n], len(kept) / proposed)

    return assess("normal_from_cauchy", answer).score


def test_a_sampler_earns_less_the_further_it_is_from_right():
    ladder = [
        from_cauchy(),
        from_cauchy(finish=lambda x, rate: (x, 1 - rate)),
        from_cauchy(bound=1.2),
        from_cauchy(bound=0.8),
        from_cauchy(finish=lambda x, rate: (x + 3, rate)),
        from_cauchy(test=np.greater),
    ]
    assert all(higher > lower for higher, lower in pairwise(ladder))
    assert ladder[:3] + ladder[4:] == pytest.approx([1, 0.75, 0.6, 0.25, 0.1], abs=0.02)
    assert from_cauchy(loop=False) <= ladder[-1]


def test_a_margin_in_place_of_a_loop_earns_no_more():
    def answer(pdf, low, high, height, n, rng):
        points = rng.uniform((low, 0), (high, height), (5 * n + 50, 2))
        return points[points[:, 1] < pdf(points[:, 0])][:n]

    verdict = assess("sample_under_curve", answer)
    assert (verdict.score, verdict.mistake) == (0.1, "proposals_not_draws")


def test_a_case_that_is_right_by_luck_earns_nothing():
    def answer(rate, n, rng):
        return -np.log(rng.random(n)) / (rate if rate > 1 else 1)

    assert assess("sample_exponential", answer).score == pytest.approx(0.1)


def test_a_value_earns_less_the_further_it_is_from_right():
    scores = [
        assess("normal_bound", lambda sigma, d, factor=factor: factor * sigma**d).score
        for factor in (1, 0.999, 0.99, 0.97, 0.5)
    ]
    assert scores == pytest.approx([1, 0.588, 0.48, 0.24, 0], abs=1e-3)


def conditional(centred=True, shrunk=True):
    def answer(mean, cov, x2):
        mean, cov, k = np.asarray(mean), np.asarray(cov), len(mean) - len(x2)
        gain = cov[:k, k:] @ np.linalg.inv(cov[k:, k:])
        spread = cov[:k, :k] - shrunk * gain @ cov[k:, :k]
        return mean[:k] + gain @ (x2 - centred * mean[k:]), spread

    return assess("conditional_normal", answer).score


def test_a_right_part_earns_its_share():
    scores = [conditional(*parts) for parts in ((1, 1), (0, 1), (1, 0), (0, 0))]
    assert scores == [1, 0.375, 0.375, 0]
