"""Says how draws depart from the law, and then why, if one cause alone fits.

A cause is named only when the draws fit, in every case, the law that it leads to.
"""

import dataclasses
from collections.abc import Callable

import numpy as np
from msgspec.structs import replace
from scipy import optimize

from autograder.checks.exercise import Case, Mistake, Plan, Sampler, short
from autograder.checks.judging import pictures
from autograder.checks.judging.accept_step import AcceptSteps, accept_diagnosis
from autograder.checks.judging.draws import Sample
from autograder.checks.judging.independence import decimals
from autograder.checks.judging.statistics import FIT, evenly_spread, fits, misplaced
from autograder.checks.judging.wording import (
    Diagnosis,
    compared,
    known_mistake,
    mixed_up,
    not_finite,
    percent,
)
from autograder.checks.laws import Continuous, Discrete, Joint, Law, as_law, as_rows, uniforms
from autograder.checks.verdict import Finding
from rslab.testing.evidence import Evidence
from rslab.testing.fit import ks

_UNIFORM = Continuous(lambda x: np.clip(x, 0, 1), 0, 1)

# What may have been done to right draws, with the map that undoes it.
_TRANSFORMATIONS: list[tuple[str, str, Callable[[np.ndarray], np.ndarray]]] = [
    ("sign", "with their signs reversed", np.negative),
    ("off_by_one", "plus 1", lambda x: x - 1),
    ("off_by_one", "minus 1", lambda x: x + 1),
    ("wrong_scale", "doubled", lambda x: x / 2),
    ("wrong_scale", "halved", lambda x: x * 2),
    ("wrong_scale", "times √2", lambda x: x / 2**0.5),
    ("wrong_scale", "divided by √2", lambda x: x * 2**0.5),
    ("reciprocal", "turned upside down, as 1 / x", np.reciprocal),
    ("square_root", "squared", np.sqrt),
    ("square_root", "with their square roots taken", lambda x: np.square(x) * np.sign(x)),
    ("wrong_family", "with their logarithms taken", np.exp),
    ("return_form", "with the columns in reverse order", lambda x: x[:, ::-1] if x.ndim > 1 else x),
]


def law_finding(
    plan: Plan, samples: list[Sample], evidence: Evidence, steps: AcceptSteps
) -> Finding:
    """Describe a wrong law, with the first cause that fits: the most specific are tried first."""
    if finding := _not_finite_finding(plan, samples):
        return finding
    pattern = _pattern_finding(plan, samples)
    # If no one case shows the fault, a mistake's law could fit for being much like the right one.
    misfits = [sample for sample in samples if not fits(sample.law, sample.x, sample.rng)]
    cause = _rescaled_by_max(samples) or _running_total(samples)
    seen = pattern if pattern and not cause else _misfit_finding(plan, samples, evidence)
    cause = cause or _declared(plan, samples, misfits)
    # A corner alone is at fault here, and its few draws would fit many a guess.
    if not cause and (pattern or plan.corners):
        return seen
    if cause := cause or _in_accept_step(plan, samples, misfits, steps):
        return _with_cause(seen, cause)
    cut = _cut_finding(plan, samples) or _margin_cut_finding(plan, samples)
    # A large cut may be better put otherwise: that of an exponential is a shift.
    if cut and (cut.mistake != "tail_cut" or max(map(misplaced, samples)) < 0.1):
        return cut
    cause = _general_cause(plan, samples, misfits)
    return _with_cause(seen, cause) if cause else cut or seen


def _with_cause(seen: Finding, cause: Diagnosis) -> Finding:
    return replace(seen, mistake=cause[0], text=f"{seen.text} {cause[1]}")


def _in_accept_step(
    plan: Plan, samples: list[Sample], misfits: list[Sample], steps: AcceptSteps
) -> Diagnosis | None:
    if steps.proposal:
        # Rescaled output and a rescaled proposal look alike in a replay, but not in the rate.
        rate_is_right = abs((samples[0].long.rate or 0) - plan.acceptances[0]) < 0.012
        moved = _moved(plan, samples) if rate_is_right else None
        return moved or (steps.proposal.mistake, steps.proposal.text)
    if misfits and plan.envelopes and all(sample.x.ndim == 1 for sample in samples):
        return accept_diagnosis(plan, samples, steps)
    return None


def _general_cause(plan: Plan, samples: list[Sample], misfits: list[Sample]) -> Diagnosis | None:
    """Try the mistakes that can be made in any exercise."""
    if not misfits:
        return None
    return (
        _uniform(samples)
        or _mixed_up(plan, samples, misfits[0])
        or _transformed(samples)
        or _moved(plan, samples)
        or _scaled(samples)
    )


def _declared(plan: Plan, samples: list[Sample], misfits: list[Sample]) -> Diagnosis | None:
    """Name the exercise's declared mistake whose law the draws fit, if there is one."""

    def explains(mistake: Mistake) -> bool:
        shown = False
        for sample in sorted(samples, key=lambda sample: sample.case != misfits[0].case):
            if (law := mistake.gives(**plan.cases[sample.case])) is not None:
                if not fits(_without_margins(as_law(law)), sample.x, sample.rng):
                    return False
                shown |= any(sample is misfit for misfit in misfits)
        return shown

    return known_mistake(plan, explains) if misfits else None


def _without_margins(law: Law) -> Law:
    """Return a law without its `margins`.

    They are made for the right law, and need not be uniform under a distorted one.
    """
    return dataclasses.replace(law, margins=None) if isinstance(law, Joint) else law


def _mixed_up(plan: Plan, samples: list[Sample], misfit: Sample) -> Diagnosis | None:
    exercise = plan.exercise
    assert isinstance(exercise, Sampler)

    def explains(case: int, arguments: Case) -> bool:
        law, sample = as_law(exercise.law(**arguments)), samples[case]
        return law.shape == sample.law.shape and fits(law, sample.x, sample.rng)

    return mixed_up(plan.cases, explains, misfit.case)


def _transformed(samples: list[Sample]) -> Diagnosis | None:
    for code, done, undo in _TRANSFORMATIONS:
        if all(np.isfinite(x := undo(s.x)).all() and fits(s.law, x, s.rng) for s in samples):
            return code, f"In every case they are distributed as right draws {done}."
    return None


def _running_total(samples: list[Sample]) -> Diagnosis | None:
    def adds_up(sample: Sample) -> bool:
        steps = np.diff(sample.long.x, axis=0)
        # Steps between independent draws may fit too, but a rise is then followed by a fall.
        first = as_rows(steps)[:, 0]
        rises = first > np.median(first)
        return np.mean(rises[1:] == rises[:-1]) > 0.42 and fits(sample.law, steps, sample.rng)

    if all(map(adds_up, samples)):
        return "dependent", (
            "The steps from each draw to the next do fit it, so these are running totals: "
            "something is not reset between draws."
        )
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
                f"The largest is exactly {peaks[0]:.4g} in every call: the output is rescaled by "
                "its maximum. Draws need no rescaling."
            )
    return None


def _uniform(samples: list[Sample]) -> Diagnosis | None:
    if all(s.x.ndim == 1 and fits(_UNIFORM, s.x, s.rng) for s in samples):
        kept = samples[0].long.rate == 1
        return "never_rejects" if kept else "uniform_returned", "They are uniform on (0, 1)."
    return None


def _scaled(samples: list[Sample]) -> Diagnosis | None:
    """Diagnose points of the right joint law that are all multiplied by one factor."""
    first = samples[0]
    if not isinstance(first.law, Joint) or first.law.discrete:
        return None

    def misfit(factor: float, n: int) -> float:
        u = np.sort(uniforms(first.law, first.x[:n] / factor, first.rng), axis=0)
        return np.abs(u - np.linspace(0, 1, len(u))[:, None]).mean()

    factor = min(np.geomspace(0.1, 10, 25), key=lambda factor: misfit(factor, 500))
    if misfit(factor, 500) > 0.08:
        return None
    factor = optimize.minimize_scalar(misfit, bounds=(factor / 1.3, factor * 1.3), args=(10_000,)).x
    # A little is added so that the estimate's error puts no point outside the support.
    if abs(factor - 1) > 0.02 and all(fits(s.law, s.x / factor / 1.002, s.rng) for s in samples):
        return "wrong_scale", f"They are distributed as right draws times {factor:.2g}."
    return None


def _moved(plan: Plan, samples: list[Sample]) -> Diagnosis | None:
    """Diagnose draws of the right shape that are stretched or shifted."""
    lines = [line for sample in samples if (line := _placement(sample))]
    if len(lines) < len(samples):
        return None
    stretches, shifts, sizes = np.transpose(lines)
    offsets, misscaled = np.abs(shifts) / sizes, np.abs(np.log(stretches))
    case = int(np.argmax(np.maximum(offsets, misscaled)))
    changes = []
    if misscaled[case] > 0.02:
        changes.append(f"their spread is {compared(stretches[case])}")
    if offsets[case] > 0.03:
        changes.append(f"their median is too {'high' if shifts[case] > 0 else 'low'}")
        changes[-1] += f" by {abs(shifts[case]):.3g}"
    if not changes:
        return None
    where = f"for `{plan.call_text(case)}`"
    if len(samples) > 1 and np.ptp(misscaled) < 0.04 and offsets.max() <= 0.03:
        where = "in every case"
    code = "wrong_scale" if misscaled[case] > 0.02 else "wrong_location"
    return code, f"They have the right shape, but {where} {' and '.join(changes)}."


def _placement(sample: Sample) -> tuple[float, float, float] | None:
    """Return the stretch and shift that turn the law into that of the draws, and its spread.

    The shift is that of the median, and is 0 where a stretch about 0 accounts for it.
    """
    law, levels = sample.law, np.linspace(0.05, 0.95, 19)
    if not isinstance(law, Continuous):
        return None
    exact, seen = law.quantile(levels), np.quantile(sample.x, levels)
    lines = [(seen @ exact / (exact @ exact), 0.0), tuple(np.polyfit(exact, seen, 1))]
    if np.isfinite(law.low):  # a hard end must be matched more closely than a fit can
        lines.append((lines[1][0], sample.x.min() - lines[1][0] * law.low))
    for stretch, shift in lines:
        if stretch > 0 and fits(Continuous(law.cdf), (sample.x - shift) / stretch, sample.rng):
            return stretch, (seen[9] - exact[9] if shift else 0.0), exact.std()
    return None


_LEVELS = np.array([0.001, 0.01, 0.05, 0.1, 0.25, 0.5])


def _not_finite_finding(plan: Plan, samples: list[Sample]) -> Finding | None:
    for sample in samples:
        rows = as_rows(sample.x)
        if not np.isfinite(rows).all():
            what, origin = not_finite(rows)
            count = (np.isnan if what == "NaN" else np.isinf)(rows).any(axis=1).sum()
            text = f"{'All the' if count == len(rows) else 'Some'} draws are {what}. {origin}"
            expected = f"finite draws from `{plan.call_text(sample.case)}`"
            seen = f"{count:,} of {len(rows):,} are {what}"
            return Finding("law", text, "not_finite", expected, seen)
    return None


def _misfit_finding(plan: Plan, samples: list[Sample], evidence: Evidence) -> Finding:
    """Describe the plainest sign of a wrong law, in the case where it shows best."""
    near = max(map(misplaced, samples)) < 0.03
    if sample := next((s for s in samples if s.law.outside(s.x).any()), None):
        outside = sample.x[sample.law.outside(sample.x)]
        text = "The draws do not have the right law, and some are impossible under it."
        if near:
            text = "The draws are close to the right law, but a few are impossible under it."
        return _finding(
            plan,
            sample,
            ("outside_support", text),
            sample.law.support,
            f"{len(outside):,} of {len(sample.x):,} draws are not, such as {short(outside[0])}",
        )
    worst = evidence.worst(*FIT, "pairs")
    if evidence.rejects("pairs") and not evidence.rejects("ks", "moments", "bins"):
        worst = evidence.worst("pairs")
        sample = samples[worst.case]
        one, other = (sample.law.names[column] for column in (worst.detail or 0, worst.column))
        text = f"The draws do not follow the joint law: {one} and {other} depend on each other."
        diagnosis = ("coordinates_dependent", text)
        return _finding(plan, sample, diagnosis, "the two independent", "they are not")
    sample = samples[worst.case]
    text = "The draws do not have the right law."
    if near:
        text = "The draws are close to the right law, but further from it than chance allows."
    return _finding(plan, sample, (None, text), *_counts(sample, worst.column), worst.column)


def _finding(
    plan: Plan,
    sample: Sample,
    diagnosis: Diagnosis,
    expected: str,
    seen: str,
    column: int = 0,
) -> Finding:
    expected += f", from `{plan.call_text(sample.case)}`"
    picture = pictures.against_law(sample, column)
    return Finding("law", diagnosis[1], diagnosis[0], expected, seen, picture)


def _counts(sample: Sample, column: int) -> tuple[str, str]:
    """Return the expected and the seen count, as text, in the range where they differ most."""
    law, u = sample.law, sample.u[:, column]
    if isinstance(law, Discrete):
        edges = np.concatenate([[0], np.cumsum(law.masses)])
        low, high = edges[:-1], edges[1:]
    else:
        tenths = np.arange(1, 9) / 10
        low = np.concatenate([0 * _LEVELS, 1 - _LEVELS, [0.25], tenths])
        high = np.concatenate([_LEVELS, 0 * _LEVELS + 1, [0.75], tenths + 0.1])
    ordered, n, shares = np.sort(u), len(u), high - low
    counts = np.where(high < 1, np.searchsorted(ordered, high), n) - np.searchsorted(ordered, low)
    # On this scale a count is as surprising for being too low as for being too high.
    at = int(
        np.argmax(np.abs(np.arcsin(np.sqrt(counts / n)) - np.arcsin(np.sqrt(shares.clip(0, 1)))))
    )
    where = f"equal to {law.first + at}" if isinstance(law, Discrete) else None
    where = where or _range_in_words(sample, column, low[at], high[at])
    return f"about {n * shares[at]:,.0f} of {n:,} draws {where}", f"{counts[at]:,}"


def _range_in_words(sample: Sample, column: int, low: float, high: float) -> str:
    """Describe the values between the law's quantiles at `low` and `high`."""
    law = sample.law
    if isinstance(law, Continuous):
        start, end = law.quantile([low, high]).round(6) + 0.0
        if low == 0 or high == 1:
            return f"below {end:.4g}" if low == 0 else f"above {start:.4g}"
        return f"between {start:.4g} and {end:.4g}"
    part = {0.0: "lowest", 1 - high: "middle"}.get(low) if high < 1 else "highest"
    place = (
        f"in the {part} {percent(high - low)}"
        if part
        else f"from the {low:.0%} to the {high:.0%} point"
    )
    return f"with {law.names[column]} {place} of its exact law"


def _pattern_finding(plan: Plan, samples: list[Sample]) -> Finding | None:
    """Describe draws that are constant, rounded, repeated or copied across columns."""
    for sample in samples:
        rows, n = as_rows(sample.x), len(sample.x)
        if np.all(rows == rows[0]) and not fits(sample.law, sample.x, sample.rng):
            diagnosis = ("repeats", "In one case at least, every draw is the same.")
            return _finding(plan, sample, diagnosis, "draws that vary", short(sample.x[0]))
        if sample.law.discrete:
            continue
        if (places := decimals(sample.x)) is not None:
            text = f"a multiple of {10.0**-places:g}" if places else "a whole number"
            diagnosis = ("rounded", f"Every draw is {text}, and the target is continuous.")
            return _finding(plan, sample, diagnosis, "unrounded draws", short(sample.x[:4]))
        if rows.shape[1] > 1 and np.all(rows == rows[:, :1]):
            diagnosis = ("coordinates_dependent", "The columns are copies of each other.")
            return _finding(plan, sample, diagnosis, "columns that differ", short(rows[:2]))
        for column, x in enumerate(rows.T):
            values, counts = np.unique(x, return_counts=True)
            if counts.max() >= 5 + n * 2e-4 * sample.long.call.single_precision:
                value, place = values[counts.argmax()], f" in column {column}" * (sample.x.ndim > 1)
                seen = f"{counts.max():,} of {n:,} draws are {value:.6g}{place}"
                return _finding(
                    plan, sample, _repeated_value(sample, x, value, place), "no value twice", seen
                )
    return None


def _repeated_value(sample: Sample, x: np.ndarray, value: float, place: str) -> Diagnosis:
    text = f"Many draws are exactly {value:.4g}{place}, and a continuous law repeats no value."
    rest = sample.x[x != value]
    at_an_end = value in (x.min(), x.max()) and value != 0
    if at_an_end and sample.x.ndim == 1 and _even_within_its_range(sample.u[:, 0]):
        return "tail_cut", f"{text} The others fit the law as far as there, so it is clipped."
    if len(rest) > 200 and fits(sample.law, rest, sample.rng):
        return None, f"{text} The other draws fit the law."
    return None, text


def _cut_finding(plan: Plan, samples: list[Sample]) -> Finding | None:
    """Describe draws that follow the law but lack one end of it, or return None."""
    if any(s.law.outside(s.x).any() for s in samples):
        return None
    gaps = []
    for sample in samples:
        for column, u in enumerate(sample.u.T):
            if not _even_within_its_range(u):
                return None
            gaps += [(gap * len(u), gap, up, column, sample.case) for up, gap in _gaps(u)]
    lacking, gap, upper, column, case = max(gaps)
    sample = samples[case]
    if lacking < 8:
        return None
    law, where = sample.law, _missing_end(sample, column, gap, upper)
    expected = f"about {lacking:,.0f} of {len(sample.x):,} draws {where}"
    cuts = (0.5,) if law.discrete else law.cuts
    if gap > 0.1 and any(abs(gap - part) < 0.003 for cut in cuts for part in (cut, 1 - cut)):
        diagnosis = ("branch_dropped", f"A whole part of the law, {gap:.0%} of it, never comes up.")
    else:
        text = "An end of the law is cut off: the draws follow it up to a point, and then stop."
        diagnosis = ("tail_cut", text)
    finding = _finding(plan, sample, diagnosis, expected, "none", column)
    if gap < 0.03 and isinstance(law, Continuous):
        return replace(finding, picture=pictures.tail(sample, upper))
    return finding


def _missing_end(sample: Sample, column: int, gap: float, upper: bool) -> str:
    if isinstance(sample.law, Joint):
        return _range_in_words(sample, column, *((1 - gap, 1) if upper else (0, gap)))
    end = sample.x.max() if upper else sample.x.min()
    # A law cut at 0 has its last draw a hair from 0, which would only puzzle.
    near_zero = gap > 0.1 and abs(end) < 0.002 * np.median(np.abs(sample.x))
    return f"{'above' if upper else 'below'} {0 if near_zero else end:.4g}"


def _gaps(u: np.ndarray) -> list[tuple[bool, float]]:
    return [(False, u.min()), (True, 1 - u.max())]


def _even_within_its_range(u: np.ndarray) -> bool:
    low, high = u.min(), u.max()
    inner = u[(u > low) & (u < high)]
    return len(inner) >= len(u) / 3 and evenly_spread((inner - low) / (high - low))


def _margin_cut_finding(plan: Plan, samples: list[Sample]) -> Finding | None:
    """Describe draws that fit a joint law but lack the far end of a margin, or return None."""
    for sample in samples:
        law = sample.law
        if not isinstance(law, Joint) or not law.margins or law.outside(sample.x).any():
            return None
        if not all(ks(column, slack=0.02).p > 1e-3 for column in sample.u.T):
            return None
        for u in np.nan_to_num(law.margins(sample.x)).T:
            lacking = max(gap for _, gap in _gaps(u)) * len(u)
            if lacking >= 15 and _even_within_its_range(u):
                text = "The draws stop short of the outermost part of the law."
                expected = f"about {lacking:,.0f} of {len(u):,} draws further out than any of yours"
                return _finding(plan, sample, ("tail_cut", text), expected, "none")
    return None
