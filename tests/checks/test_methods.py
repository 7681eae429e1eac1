"""Faults that the draws alone would not show: how a rate is counted, and approximate methods."""

import numpy as np
import pytest
from scipy import special, stats

from autograder.checks import Sampler, assess
from autograder.checks.judge import judge
from autograder.checks.probe import probe


def half_disc(rate, size):
    """`rate(accepted, sizes, n)` has each batch's counts, and `size(needed)` sets the next."""

    def answer(n, rng):
        kept, sizes = [], []
        while (needed := n - sum(map(len, kept))) > 0:
            points = rng.uniform((0, -1), 1, (size(needed), 2))
            kept.append(points[np.square(points).sum(axis=1) <= 1])
            sizes.append(len(points))
        return np.vstack(kept)[:n], rate(np.array([*map(len, kept)]), np.array(sizes), n)

    return assess("sample_half_disc", answer)


@pytest.mark.parametrize(
    ("rate", "size", "words"),
    [
        (lambda a, m, n: a[-1] / m[-1], 1000, "the last batch alone"),
        (lambda a, m, n: a[0] / m[0], 1000, "the first batch alone"),
        (lambda a, m, n: n / m.sum(), 100, "beyond n is left out"),
        (lambda a, m, n: n / m.sum(), 20_000, "beyond n is left out"),
        (lambda a, m, n: a.sum() / (m.sum() + 1), 1000, "one more proposal"),
        (lambda a, m, n: a.sum() / (2 * m.sum()), 1000, "each proposal counted 2 times"),
    ],
)
def test_a_miscounted_rate_is_caught_and_told_apart(rate, size, words):
    verdict = half_disc(rate, lambda needed: size)
    assert (verdict.score, verdict.mistake) == (0.75, "rate_miscounted")
    assert words in verdict.message


@pytest.mark.parametrize("size", [lambda k: 1000, lambda k: k, lambda k: 2 * k + 10])
def test_a_rate_over_all_batches_passes_rounded_or_not(size):
    assert half_disc(lambda a, m, n: a.sum() / m.sum(), size).passed
    assert half_disc(lambda a, m, n: round(a.sum() / m.sum(), 4), size).passed


def test_a_small_rate_may_be_rounded():
    def answer(a, n, rng):
        x, rate = afresh(a, n, rng)
        return x, round(rate, 3)

    assert assess("sample_truncated_normal", answer).passed


def afresh(a, n, rng):
    size = n + 20
    while np.sum(kept := abs(x := rng.normal(size=size)) <= a) < n:
        size *= 2
    return x[kept][:n], kept.mean()


def sized_by_the_rate_so_far(a, n, rng):
    x = rng.normal(size=200)
    while np.sum(kept := abs(x) <= a) < n:
        x = np.append(x, rng.normal(size=int((n - kept.sum()) / max(kept.mean(), 1e-9)) + 1))
    return x[kept][:n], kept.mean()


def in_pairs(a, n, rng):
    x = np.empty(0)
    while np.sum(kept := abs(x) <= a) < n:
        radius, angle = np.sqrt(-2 * np.log(rng.random(n))), 2 * np.pi * rng.random(n)
        x = np.append(x, np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]))
    return x[kept][:n], kept.mean()


def with_a_spawned_generator(a, n, rng):
    x, (child,) = np.empty(0), rng.spawn(1)
    while np.sum(kept := abs(x) <= a) < n:
        x = np.append(x, rng.choice([-1, 1], n) * abs(child.normal(size=n)))
    return x[kept][:n], kept.mean()


@pytest.mark.parametrize(
    "answer", [afresh, sized_by_the_rate_so_far, in_pairs, with_a_spawned_generator]
)
def test_rigged_numbers_do_not_trip_an_unusual_right_answer(answer):
    exercise = Sampler(
        "truncated",
        cases=lambda pick: [{"a": 1.0}],
        law=lambda a: stats.truncnorm(-a, a),
        acceptance=lambda a: special.erf(a / 2**0.5),
        may_use=["normal", "choice"],
        draws=3000,
    )
    assert judge(exercise, probe(exercise, answer, seed=0), seed=0).passed


def test_uniforms_drawn_once_for_all_batches_are_caught():
    def answer(n, rng):
        u, kept, proposed = rng.random(n), np.empty(0), 0
        while len(kept) < n:
            x = rng.laplace(0, 2, n)
            kept, proposed = np.append(kept, x[u < abs(np.sin(2 * x))]), proposed + n
        return kept[:n], len(kept) / proposed

    assert "same uniforms for batch after batch" in assess("sample_laplace_sine", answer).message


@pytest.mark.parametrize(
    ("normals", "mistake"),
    [
        (lambda n, rng: rng.random((n, 12)).sum(axis=1) - 6, "approximate"),
        (lambda n, rng: sum(rng.uniform(-1, 1, n) for _ in range(48)) / 4, "approximate"),
        (lambda n, rng: 1.01 * special.ndtri(rng.random(n)), "approximate"),
        (lambda n, rng: -special.ndtri(rng.random(n)), None),
        (lambda n, rng: rng.standard_normal((n, 4)).sum(axis=1) / 2, None),
    ],
)
def test_an_approximate_normal_is_caught_and_an_exact_one_is_not(normals, mistake):
    verdict = assess("sample_normal", lambda mean, v, n, rng: mean + v**0.5 * normals(n, rng))
    assert (verdict.passed, verdict.mistake) == (mistake is None, mistake)


def test_sums_of_uniforms_are_caught_in_several_dimensions():
    verdict = assess("box_muller", lambda n, rng: rng.random((n, 2, 12)).sum(axis=2) - 6)
    assert "sums of 12 uniforms" in verdict.message


def test_a_law_that_is_a_sum_of_uniforms_may_be_drawn_as_one():
    exercise = Sampler("triangle", law=lambda: stats.triang(0.5, 0, 2), draws=3000)
    record = probe(exercise, lambda n, rng: rng.random(n) + rng.random(n), seed=0)
    assert judge(exercise, record, seed=0).passed
