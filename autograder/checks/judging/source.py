"""Judges where an answer's randomness came from, and whether its method is exact."""

from collections.abc import Sequence

import numpy as np

from autograder.checks.densities import FAMILIES, GivenTarget
from autograder.checks.exercise import Plan, Random, Sampler
from autograder.checks.judging.draws import Sample
from autograder.checks.judging.wording import percent
from autograder.checks.laws import Continuous, Joint
from autograder.checks.record import Call, Record
from autograder.checks.verdict import Finding
from autograder.layout import CHECKS_PACKAGE
from rslab.testing.evidence import Evidence

# Reordering makes no new values, and the tests of independence judge what comes of it.
_ALWAYS = {"random", "uniform", "shuffle", "permutation", "permuted"}
_IMPLIES = {
    "normal": {"standard_normal"},
    "exponential": {"standard_exponential"},
    "gamma": {"standard_gamma", "chisquare"},
}
_SCIPY_METHOD = {
    "standard_norm": "standard_normal",
    "norm": "normal",
    "expon": "exponential",
    "cauchy": "standard_cauchy",
    "erlang": "gamma",
    "chi2": "chisquare",
    "bernoulli": "binomial",
    "binom": "binomial",
    "randint": "integers",
}
_SAMPLERS = {
    "rslab.sample",
    "rslab.rejection",
    "rslab.inversion",
    "rslab.discrete",
    "rslab.ratio_of_uniforms",
    "rslab.rvs",
    CHECKS_PACKAGE,
    "scipy.RatioUniforms.rvs",
}


def allowed_draws(exercise: Random) -> set[str]:
    """Return the names of the generator's methods that an answer may call."""
    return _ALWAYS.union(exercise.may_use, *(_IMPLIES.get(m, ()) for m in exercise.may_use))


def ready_made(plan: Plan, record: Record) -> Finding | None:
    """Describe the use of a library's sampler or of a forbidden draw, or return None."""
    exercise = plan.exercise
    assert isinstance(exercise, Random)
    allowed = allowed_draws(exercise)
    library = set(record.calls[0].library)
    families = [
        name.removeprefix("draws.") for name in sorted(library) if name.startswith("draws.")
    ]
    used = [
        *sorted(library & _SAMPLERS),
        *(
            f"scipy.stats.{family.removeprefix('standard_')}"
            for family in families
            if _SCIPY_METHOD.get(family, family) not in allowed
        ),
        *sorted({method for call in record.calls for method in call.methods} - allowed),
    ]
    may_use = ", ".join(f"`rng.{method}`" for method in ("random", "uniform", *exercise.may_use))
    if used:
        if used[0] == "standard_normal":  # which is also how `normal(0, 1)` is recorded
            used[0] = "normal` or `standard_normal"
        text = f"This draws with `{used[0]}`, which the exercise does not allow."
        return Finding("method", text, "ready_made", f"draws from {may_use}", f"`{used[0]}`")
    return None


def barred_function(barred: Sequence[str], record: Record) -> Finding | None:
    """Describe a call of a library function that does the exercise, or return None."""
    if used := {name for call in record.calls for name in call.library} & {*barred, CHECKS_PACKAGE}:
        name = min(used).replace("scipy.", "scipy.stats.")
        text = f"This calls `{name}`, which does the exercise for you. Write it yourself."
        return Finding("method", text, "ready_made")
    return None


def method_skipped(plan: Plan, record: Record) -> Finding | None:
    """Describe right draws that the intended method cannot have made, or return None."""
    exercise = plan.exercise
    if not isinstance(exercise, Random) or ignores_rng(plan, record):
        return None
    last = len(plan.steps) - len(plan.corners) - 1  # a corner may have a fair shortcut
    step, call = plan.steps[last], record.calls[last]
    needed = exercise.numbers_per_draw if isinstance(exercise, Sampler) else 0
    if call.numbers == 0:
        text = "No random number is drawn through `rng`'s own methods"
    elif call.numbers < needed * step.n:
        text = f"The draws take fewer than {needed:g} random numbers each"
    elif not call.evaluations and any(
        isinstance(v, GivenTarget) for v in plan.cases[step.case].values()
    ):
        text = "The function that is passed in is never called"
    else:
        return None
    text += ", so this is not the method that the exercise asks for."
    return Finding("method", text, "ready_made")


def _same(one: Call, other: Call) -> bool:
    return one.parts[:1] == other.parts[:1]


def _reruns(plan: Plan, record: Record) -> tuple[Call, Call]:
    index = next(index for index, step in enumerate(plan.steps) if step.role == "rerun")
    return record.calls[index - 1], record.calls[index]


def ignores_rng(plan: Plan, record: Record) -> Finding | None:
    """Describe an answer whose two calls with equal `rng` gave different draws, or return None."""
    one, rerun = _reruns(plan, record)
    if _same(one, rerun) or rerun.seeded or not (one.parts and rerun.parts):
        return None
    source = rerun.other_sources[0] if rerun.other_sources else ""
    name = source.rpartition(".")[2]
    if source.startswith(("np.random.default_rng", "the notebook")):
        change = (
            "Use the `rng` that is passed in, and no other generator: delete `rng = "
            "np.random.default_rng()`, or pass it on, as in `.rvs(..., random_state=rng)` or "
            "`.sample(..., rng=rng)`"
        )
    elif source in ("a new generator", "random.Random"):
        change = "Delete the generator that you make, and draw from `rng`, as in `rng.random()`"
    elif name == "expovariate":
        change = "Change `random.expovariate(rate)` to `rng.exponential(1 / rate)`"
    elif source.startswith(("np.random.", "random.")):
        change = f"Change `{source}(...)` to `rng.{_RENAMED.get(name, name)}(...)`"
    elif source or any(name.endswith(".rvs") for name in record.calls[0].library):
        change = "Change `.rvs(...)` to `.rvs(..., random_state=rng)`"
    else:
        change = "Draw from `rng`, as in `u = rng.random()`, and from nothing else"
    text = (
        "Some draws do not come from `rng`, so the same seed gives different results. "
        f"That halves the credit. {change}."
    )
    return Finding("uses rng", text, "ignores_rng")


_RENAMED = {
    "rand": "random",
    "random_sample": "random",
    "randn": "standard_normal",
    "randint": "integers",
    "randrange": "integers",
    "gauss": "normal",
    "normalvariate": "normal",
    "choices": "choice",
}


def reseeded(plan: Plan, record: Record) -> Finding | None:
    """Describe a result that depends on a fixed seed, or does not vary with `rng` at all."""
    one, rerun = _reruns(plan, record)
    if rerun.seeded and one.parts and not _same(one, rerun):
        text = (
            "A generator is seeded inside the function, so every call reuses the same random "
            "numbers. Remove the seed, and draw everything from the `rng` that is passed in."
        )
        return Finding("uses rng", text, "reseeded")
    shorts = [
        call
        for step, call in zip(plan.steps, record.calls, strict=True)
        if step.role == "short" and step.case == 0
    ]
    if shorts[0].parts and all(_same(call, shorts[0]) for call in shorts):
        text = "Every call gives the same result, whatever `rng` is."
        if rerun.seeded or rerun.other_sources:
            text += " Its random numbers come from a generator that starts alike each time."
        return Finding(
            "uses rng", text, "reseeded" if rerun.seeded or rerun.other_sources else None
        )
    return None


def tips(record: Record) -> list[str]:
    """Return advice that costs no marks."""
    if record.calls[0].scipy_calls < 7:
        return []
    return [
        "Calling `scipy.stats` at every step of a loop is right but slow: each call costs about "
        "as much as a thousand draws. Call it once on an array, or write the density with `math`."
    ]


def approximation_finding(plan: Plan, sample: Sample, evidence: Evidence) -> Finding | None:
    """Describe a method that comes close to the law but cannot be exact, or return None."""
    return _sum_of_uniforms(plan, sample) or _inexact_inversion(plan, sample, evidence)


def _sum_of_uniforms(plan: Plan, sample: Sample) -> Finding | None:
    """Describe draws that are sums of a fixed number of uniforms, where the law is unbounded.

    Such draws are bounded. They show because, however the uniforms are laid out, their total is
    linear in the total of the draws.
    """
    law, calls = sample.law, [result for result in sample.shorts if not result.fault]
    width = int(np.prod(law.shape))
    if law.discrete or len(calls) < width + 4 or len({r.call.numbers for r in calls}) > 1:
        return None
    n = calls[0].step.n
    terms, spare = divmod(calls[0].call.numbers, n * width)
    totals = np.array([result.call.uniform_total for result in calls])
    sums = np.array([result.x.reshape(n, width).sum(axis=0) for result in calls])
    if terms < 2 or spare or not np.isfinite([*totals, *sums.flat]).all() or not np.ptp(totals):
        return None
    totals, sums = totals - totals.mean(), sums - sums.mean(axis=0)
    slopes = np.linalg.lstsq(sums, totals)[0]
    if np.abs(sums @ slopes - totals).max() > 1e-8 * np.ptp(totals):
        return None
    if isinstance(law, Continuous):
        # Some laws, such as a triangle, are sums of uniforms. They end where the sum does.
        reach = 2 * np.sqrt(terms) * sample.x.std()
        below, above = law.cdf(sample.x.mean() + np.array([-reach, reach]))
        if below == 0 and above == 1:
            return None
    elif isinstance(law, Joint) and law.inside:
        return None
    text = (
        f"The draws are sums of {terms} uniforms, shifted and scaled. Such a sum is bounded and "
        "the target is not, so they only approximate its law. Use an exact method."
    )
    expected = f"exact draws from `{plan.call_text(sample.case)}`"
    return Finding("law", text, "approximate", expected, "an approximation")


def _inexact_inversion(plan: Plan, sample: Sample, evidence: Evidence) -> Finding | None:
    """Describe draws made from one random number each by an inexact formula, or return None.

    Draws that keep the order of the numbers that made them must keep their ranks too. Where an
    exact method moves a number's rank by `gap`, a share `gap` of all numbers must change places
    with it, and each of the other draws would have had to miss that share.
    """
    streams, x = sample.long.call.streams, sample.long.x
    if not isinstance(sample.law, Continuous) or len(streams) != 1 or streams[0].family == "other":
        return None
    source = streams[0].standard.values
    if source.shape != x.shape:
        return None
    order = np.argsort(source)
    ranks, u = FAMILIES[streams[0].family].cdf(source[order]), sample.u[order, 0]
    if u[0] > u[-1]:
        u = 1 - u
    gap = float(np.abs(u - ranks).max()) if np.all(np.diff(u) > -1e-12) else 0.0
    evidence.add("inversion", len(x) * (1 - gap) ** (len(x) - 1), sample.case)
    if not evidence.rejects("inversion"):
        return None
    text = (
        "The draws are very close to the right law, but not exact. Each is made from one random "
        f"number, by a formula that misplaces up to {percent(gap)} of the probability."
    )
    expected = f"exact draws from `{plan.call_text(sample.case)}`"
    return Finding("law", text, "approximate", expected, "an approximation")
