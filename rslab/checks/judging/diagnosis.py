"""Names what is wrong with draws that do not follow the law, or else says where they depart.

A name is given only when the draws fit, in every case, the law that the mistake leads to.
"""

from contextlib import suppress

import numpy as np

from rslab.checks.exercise import Plan, short
from rslab.checks.judging import pictures, statistics
from rslab.checks.judging.accept_step import Diagnosis, accept_diagnosis
from rslab.checks.judging.draws import Sample
from rslab.checks.judging.evidence import FIT, Evidence
from rslab.checks.judging.fit import evenly_spread, fits
from rslab.checks.laws import Continuous, Discrete, Joint, as_law
from rslab.checks.verdict import Finding

_UNIFORM = Continuous(lambda x: np.clip(x, 0, 1), 0, 1)


def law_finding(
    plan: Plan, samples: list[Sample], evidence: Evidence, known: Diagnosis | None
) -> Finding:
    """`known` is what a replay has found out already, if anything."""
    worst = evidence.worst(*FIT, "pairs")
    sample = samples[worst.case]
    for other in samples:
        if bad := np.count_nonzero(~np.isfinite(other.x)):
            text = "Some draws are NaN or infinite. Look for the log or root of a negative number."
            expected = f"finite draws from `{plan.call_text(other.case)}`"
            return Finding("law", text, "not_finite", expected, f"{bad:,} that are not")
    # If no one case shows the fault, a mistake's law could fit for being much like the right one.
    plain = not all(fits(s.law, s.x, s.rng) for s in samples)
    diagnosis = _rescaled_by_max(samples) or (_declared(plan, samples) if plain else None)
    if known and not diagnosis:
        # Rescaled output and a rescaled proposal look alike in a replay, but not in the rate.
        rate, chance = sample.long.rate or 0, plan.acceptances[sample.case]
        diagnosis = (abs(rate - chance) < 0.012 and _moved(plan, samples)) or known
    if plain and not diagnosis and plan.envelopes and all(s.x.ndim == 1 for s in samples):
        diagnosis = _uniform_returned(samples) or (
            None if sample.law.discrete else accept_diagnosis(plan, samples)
        )
    if not diagnosis and (cut := _cut(plan, samples) or _margin_cut(plan, sample)):
        return cut
    diagnosis = diagnosis or _uniform_returned(samples) or _moved(plan, samples)

    expected, seen = _departure(plan, sample, worst.column)
    if outlier := next((s for s in samples if s.law.outside(s.x).any()), None):
        sample, outside = outlier, outlier.x[outlier.law.outside(outlier.x)]
        expected = f"{sample.law.support}, from `{plan.call_text(sample.case)}`"
        seen = f"{len(outside):,} of {len(sample.x):,} draws are not, such as {short(outside[0])}"
        diagnosis = diagnosis or ("outside_support", "Some draws are impossible under the target.")
    elif evidence.rejects("pairs") and not evidence.rejects("ks", "moments", "bins"):
        worst = evidence.worst("pairs")
        sample = samples[worst.case]
        names = sample.law.names
        expected = f"{names[worst.column]} unrelated to {names[worst.detail or 0]}"
        seen = "they are related"
        diagnosis = diagnosis or (
            "coordinates_dependent",
            "Each coordinate looks right by itself, but they are wrongly tied together. Is a "
            "random number shared between them that should not be, or the reverse?",
        )
    mistake, text = diagnosis or (None, "The draws do not follow the target's law.")
    return Finding("law", text, mistake, expected, seen, pictures.against_law(sample, worst.column))


def _declared(plan: Plan, samples: list[Sample]) -> Diagnosis | None:
    for mistake in plan.exercise.mistakes:
        laws = (mistake.gives(**plan.cases[sample.case]) for sample in samples)
        pairs = zip(laws, samples, strict=True)
        # A mistake's law may not be defined on such draws. That costs a name, not the verdict.
        with suppress(ArithmeticError, LookupError, ValueError):
            if all(law is None or fits(as_law(law), s.x, s.rng) for law, s in pairs):
                return mistake.code, mistake.message
    return None


def _rescaled_by_max(samples: list[Sample]) -> Diagnosis | None:
    results = samples[0].results
    if samples[0].law.discrete or len(results) < 3:
        return None
    for size in (np.max, lambda x: np.abs(x).max()):
        peaks = [size(result.x) for result in results]
        once = all(np.count_nonzero(np.abs(result.x) == peaks[0]) <= 2 for result in results)
        if once and np.ptp(peaks) < 1e-12:
            return "rescaled_by_max", (
                f"The largest draw is exactly {peaks[0]:.4g} in every call: the output is divided "
                "by its maximum. Draws need no rescaling."
            )
    return None


def _uniform_returned(samples: list[Sample]) -> Diagnosis | None:
    if all(s.x.ndim == 1 and fits(_UNIFORM, s.x, s.rng) for s in samples):
        if samples[0].long.rate == 1:
            return "never_rejects", "Every proposal is kept. Is the accept test missing?"
        if samples[0].long.rate is None:
            return "uniform_returned", "These are uniforms on (0, 1), returned as they were drawn."
    # A test uniform that was accepted is at most its ratio: it lies in (0, 1), and thins out.
    if all(_thinning_uniform(sample) for sample in samples):
        return "uniform_returned", (
            "The draws all lie between 0 and 1 and thin out towards 1: you keep the test uniform "
            "u. Keep the proposal x."
        )
    return None


def _thinning_uniform(sample: Sample) -> bool:
    if sample.long.rate is None or sample.x.ndim > 1 or _UNIFORM.outside(sample.x).any():
        return False
    # Its density is P(ratio >= u) / rate: it never rises, and starts at no more than 1 / rate.
    counts = np.histogram(sample.x, 20, (0, 1))[0]
    start = len(sample.x) / 20 / max(sample.long.rate, 1e-9)
    noise = 5 * np.sqrt(2 * counts[:-1] + 1)
    falling = np.all(np.diff(counts) < noise) and counts[-1] < counts[0] - noise[0]
    return bool(falling and 0.5 * start < counts[0] < start + noise[0])


def _cut(plan: Plan, samples: list[Sample]) -> Finding | None:
    """The right law as far as it goes, with an end missing or piled up."""
    if any(s.law.outside(s.x).any() for s in samples):
        return None
    worst = (0.0, samples[0], 0, False)
    for sample in samples:
        for column, u in enumerate(sample.u.T):
            low, high = u.min(), u.max()
            inner = u[(u > low) & (u < high)]
            if len(inner) < len(u) / 3 or not evenly_spread((inner - low) / (high - low)):
                return _clipped_coordinates(samples)
            for missing, upper in ((low, False), (1 - high, True)):
                if missing * len(u) > worst[0] * len(worst[1].u):
                    worst = (missing, sample, column, upper)
    missing, sample, column, upper = worst
    if missing * len(sample.u) < 6:
        return None
    side = "above" if upper else "below"
    if isinstance(sample.law, Continuous):
        where = f"{side} {sample.x.max() if upper else sample.x.min():.4g}"
    else:
        where = f"in the {'top' if upper else 'bottom'} {missing:.2%} of {sample.law.names[column]}"
    expected = f"about {missing * len(sample.u):,.0f} of {len(sample.u):,} draws {where}"
    expected += f", from `{plan.call_text(sample.case)}`"
    picture = pictures.against_law(sample, column)
    cuts = (0.5,) if sample.law.discrete else sample.law.cuts
    if any(abs(missing - part) < 0.003 for c in cuts for part in (c, 1 - c)) and (missing > 0.1):
        text = "A whole side or component of the law is missing. Is a sign or a branch dropped?"
        return Finding("law", text, "branch_dropped", expected, "none", picture)
    if missing < 0.03 and isinstance(sample.law, Continuous):
        picture = pictures.tail(sample, upper)
    text = (
        "A tail is cut off: the draws follow the law up to a point, then stop. Nothing should "
        "clip them, and the proposal must reach wherever the target does."
    )
    return Finding("law", text, "tail_cut", expected, "none", picture)


def _margin_cut(plan: Plan, sample: Sample) -> Finding | None:
    """A joint law that looks right except at the far end of a coordinate."""
    law = sample.law
    if not isinstance(law, Joint) or not law.margins or law.outside(sample.x).any():
        return None
    u = law.margins(sample.x)
    if max(u.min(axis=0).max(), 1 - u.max(axis=0).min()) * len(u) < 15:
        return None
    if not all(statistics.ks(column, slack=0.02) > 1e-3 for column in sample.u.T):
        return None
    text = "The outermost part of the law is never reached. Nothing should clip the draws."
    expected = f"draws right out to the edge, from `{plan.call_text(sample.case)}`"
    return Finding("law", text, "tail_cut", expected, "none there", pictures.against_law(sample))


def _clipped_coordinates(samples: list[Sample]) -> Finding | None:
    """Clipping leaves many draws on one value, which no continuous law does."""
    for sample in samples:
        for x in sample.x.reshape(len(sample.x), -1).T if not sample.law.discrete else ():
            for end in (x.min(), x.max()):
                if 5 <= np.count_nonzero(x == end) < len(x) / 4 < len(np.unique(x)):
                    text = f"A tail is cut off: many draws are clipped to exactly {end:.4g}."
                    mistake = "tail_cut"
                    if end in (getattr(sample.law, "low", None), getattr(sample.law, "high", None)):
                        text = f"Draws beyond {end:.4g} are moved onto it. Reject them instead."
                        mistake = "never_rejects"
                    return Finding("law", text, mistake, picture=pictures.against_law(sample))
    return None


def _moved(plan: Plan, samples: list[Sample]) -> Diagnosis | None:
    """The right shape, stretched or shifted."""
    lines = []
    for sample in samples:
        law, levels = sample.law, np.linspace(0.05, 0.95, 19)
        if isinstance(law, Discrete):
            return _shifted_by_one(samples)
        if isinstance(law, Joint):
            return None
        exact, seen = law.quantile(levels), np.quantile(sample.x, levels)
        slope, shift = np.polyfit(exact, seen, 1)
        if abs(shift) < 8 * slope * exact.std() / np.sqrt(len(sample.x)):
            slope, shift = seen @ exact / (exact @ exact), 0.0
        unbounded = Continuous(law.cdf)
        if not (slope > 0 and fits(unbounded, (sample.x - shift) / slope, sample.rng)):
            return None
        lines.append((abs(np.log(slope)), abs(shift) / exact.std(), slope, shift, sample.case))
    stretch, _, slope, _, case = max(lines)
    if stretch > 0.03:
        return "wrong_scale", (
            f"The draws have the right shape but {slope:.3g} times the right spread, in "
            f"`{plan.call_text(case)}`."
        )
    _, offset, _, shift, case = max(lines, key=lambda line: line[1])
    if offset > 0.03:
        return "wrong_location", (
            f"The draws have the right shape but are shifted by {shift:.3g}, in "
            f"`{plan.call_text(case)}`."
        )
    return None


def _shifted_by_one(samples: list[Sample]) -> Diagnosis | None:
    for shift, word in ((1, "large"), (-1, "small")):
        if all(fits(s.law, s.x - shift, s.rng) for s in samples):
            return "off_by_one", f"Every value is too {word} by one. Where does your count start?"
    return None


def _departure(plan: Plan, sample: Sample, column: int) -> tuple[str, str]:
    """The stretch of the law in which the count is furthest from what it should be."""
    law, n = sample.law, len(sample.x)
    edges = np.array([0, 0.001, 0.01, 0.05, *np.arange(1, 10) / 10, 0.95, 0.99, 0.999, 1])
    if isinstance(law, Discrete):
        edges = np.concatenate([[0], np.cumsum(law.masses)])
    shares = np.diff(edges)
    counts = np.histogram(sample.u[:, column], edges)[0]
    at = int(np.argmax(np.abs(counts - n * shares) / np.sqrt(n * shares * (1 - shares) + 1)))
    if isinstance(law, Discrete):
        where = f"equal to {law.first + at}"
    elif isinstance(law, Joint):
        where = (
            f"with {law.names[column]} between its {edges[at]:.1%} and {edges[at + 1]:.1%} points"
        )
    else:
        low, high = law.quantile(edges[at : at + 2]).round(6) + 0.0
        where = f"between {low:.3g} and {high:.3g}"
        if at in (0, len(shares) - 1):
            where = f"below {high:.3g}" if at == 0 else f"above {low:.3g}"
    call = plan.call_text(sample.case)
    return f"about {n * shares[at]:,.0f} of {n:,} draws {where}, from `{call}`", f"{counts[at]:,}"
