"""Says how draws depart from their law. Nothing here guesses at a cause."""

import numpy as np
from msgspec.structs import replace

from autograder.checks.exercise import Plan, short
from autograder.checks.judging import pictures, statistics
from autograder.checks.judging.draws import Sample
from autograder.checks.judging.evidence import FIT, Evidence
from autograder.checks.judging.fit import evenly_spread, fits, misplaced
from autograder.checks.judging.independence import decimals
from autograder.checks.judging.wording import Diagnosis, not_finite, percent
from autograder.checks.laws import Continuous, Discrete, Joint
from autograder.checks.verdict import Finding

_LEVELS = np.array([0.001, 0.01, 0.05, 0.1, 0.25, 0.5])


def not_finite_finding(plan: Plan, samples: list[Sample]) -> Finding | None:
    for sample in samples:
        rows = sample.x.reshape(len(sample.x), -1)
        if not np.isfinite(rows).all():
            what, origin = not_finite(rows)
            count = (np.isnan if what == "NaN" else np.isinf)(rows).any(axis=1).sum()
            text = f"{'All the' if count == len(rows) else 'Some'} draws are {what}. {origin}"
            expected = f"finite draws from `{plan.call_text(sample.case)}`"
            seen = f"{count:,} of {len(rows):,} are {what}"
            return Finding("law", text, "not_finite", expected, seen)
    return None


def departure(plan: Plan, samples: list[Sample], evidence: Evidence) -> Finding:
    """The plainest thing that can be said, of the case in which it shows best."""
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
    """The stretch of the law in which the count is furthest from what it should be."""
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
    where = where or _stretch(sample, column, low[at], high[at])
    return f"about {n * shares[at]:,.0f} of {n:,} draws {where}", f"{counts[at]:,}"


def _stretch(sample: Sample, column: int, low: float, high: float) -> str:
    """Where the law has its probabilities from `low` to `high`."""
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


def plain_to_see(plan: Plan, samples: list[Sample]) -> Finding | None:
    """Patterns in the values themselves, which the right law does not have."""
    for sample in samples:
        rows, n = sample.x.reshape(len(sample.x), -1), len(sample.x)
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
                    plan, sample, _pile(sample, x, value, place), "no value twice", seen
                )
    return None


def _pile(sample: Sample, x: np.ndarray, value: float, place: str) -> Diagnosis:
    text = f"Many draws are exactly {value:.4g}{place}, and a continuous law repeats no value."
    rest = sample.x[x != value]
    at_an_end = value in (x.min(), x.max()) and value != 0
    if at_an_end and sample.x.ndim == 1 and _even_within_its_range(sample.u[:, 0]):
        return "tail_cut", f"{text} The others fit the law as far as there, so it is clipped."
    if len(rest) > 200 and fits(sample.law, rest, sample.rng):
        return None, f"{text} The other draws fit the law."
    return None, text


def cut_finding(plan: Plan, samples: list[Sample]) -> Finding | None:
    """The right law as far as it goes, with an end missing."""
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
    law, side = sample.law, "above" if upper else "below"
    if isinstance(law, Joint):
        where = _stretch(sample, column, *((1 - gap, 1) if upper else (0, gap)))
    else:
        end = sample.x.max() if upper else sample.x.min()
        # A law cut at 0 has its last draw a hair from 0, which would only puzzle.
        near_zero = gap > 0.1 and abs(end) < 0.002 * np.median(np.abs(sample.x))
        where = f"{side} {0 if near_zero else end:.4g}"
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


def _gaps(u: np.ndarray) -> list[tuple[bool, float]]:
    return [(False, u.min()), (True, 1 - u.max())]


def _even_within_its_range(u: np.ndarray) -> bool:
    low, high = u.min(), u.max()
    inner = u[(u > low) & (u < high)]
    return len(inner) >= len(u) / 3 and evenly_spread((inner - low) / (high - low))


def margin_cut_finding(plan: Plan, samples: list[Sample]) -> Finding | None:
    """A joint law that fits except at the far end of one of its margins."""
    for sample in samples:
        law = sample.law
        if not isinstance(law, Joint) or not law.margins or law.outside(sample.x).any():
            return None
        if not all(statistics.ks(column, slack=0.02) > 1e-3 for column in sample.u.T):
            return None
        for u in np.nan_to_num(law.margins(sample.x)).T:
            lacking = max(gap for _, gap in _gaps(u)) * len(u)
            if lacking >= 15 and _even_within_its_range(u):
                text = "The draws stop short of the outermost part of the law."
                expected = f"about {lacking:,.0f} of {len(u):,} draws further out than any of yours"
                return _finding(plan, sample, ("tail_cut", text), expected, "none")
    return None
