"""Says how draws depart from the law, and then why, if one cause alone fits.

A cause is named only when the draws fit, in every case, the law that it leads to.
"""

import dataclasses
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from msgspec.structs import replace
from scipy import optimize

from autograder.checks.exercise import Case, Mistake, Plan, Sampler
from autograder.checks.judging import departure
from autograder.checks.judging.accept_step import (
    AcceptSteps,
    accept_diagnosis,
    returns_test_uniforms,
)
from autograder.checks.judging.draws import Sample, uniforms
from autograder.checks.judging.evidence import Evidence
from autograder.checks.judging.fit import fits, misplaced
from autograder.checks.judging.mix_ups import mixed_up
from autograder.checks.judging.wording import Diagnosis, compared, known_slip
from autograder.checks.laws import Continuous, Joint, Law, as_law
from autograder.checks.verdict import Finding

_UNIFORM = Continuous(lambda x: np.clip(x, 0, 1), 0, 1)

# What may have been done to right draws, with the map that undoes it.
_UNDONE: list[tuple[str, str, Callable[[np.ndarray], np.ndarray]]] = [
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
    if finding := departure.not_finite_finding(plan, samples):
        return finding
    plain = departure.plain_to_see(plan, samples)
    # If no one case shows the fault, a mistake's law could fit for being much like the right one.
    misfits = [sample for sample in samples if not fits(sample.law, sample.x, sample.rng)]
    cause = _rescaled_by_max(samples) or _running_total(samples)
    seen = plain if plain and not cause else departure.departure(plan, samples, evidence)
    if misfits and not cause:
        cause = _declared(plan, samples, misfits)
    # A corner alone is at fault here, and its few draws would fit many a guess.
    if not cause and (plain or plan.corners):
        return seen
    if steps.proposal and not cause:
        # Rescaled output and a rescaled proposal look alike in a replay, but not in the rate.
        rate_is_right = abs((samples[0].long.rate or 0) - plan.acceptances[0]) < 0.012
        cause = _moved(plan, samples) if rate_is_right else None
        cause = cause or (steps.proposal.mistake, steps.proposal.text)
    if misfits and not cause and plan.envelopes and all(s.x.ndim == 1 for s in samples):
        if returns_test_uniforms(plan, samples):
            cause = (
                "uniform_returned",
                (
                    "They fit the law of the test uniforms u that passed. What to keep "
                    "is the proposal x."
                ),
            )
        elif not (samples[0].law.discrete or len(steps.replays) >= plan.ordinary):
            cause = accept_diagnosis(plan, samples)
    cut = None
    if not cause:
        cut = departure.cut_finding(plan, samples) or departure.margin_cut_finding(plan, samples)
    # A large cut may be better put otherwise: that of an exponential is a shift.
    if cut and (cut.mistake != "tail_cut" or max(map(misplaced, samples)) < 0.1):
        return cut
    if misfits and not cause:
        cause = (
            _uniform(samples)
            or _mixed_up(plan, samples, misfits[0])
            or _transformed(samples)
            or _moved(plan, samples)
            or _magnified(samples)
        )
    if cause:
        return replace(seen, mistake=cause[0], text=f"{seen.text} {cause[1]}")
    return cut or seen


def _declared(plan: Plan, samples: list[Sample], misfits: list[Sample]) -> Diagnosis | None:
    def explains(mistake: Mistake) -> bool:
        # A mistake's law may not be defined on such draws. That costs a name, not the verdict.
        with suppress(ArithmeticError, LookupError, TypeError, ValueError):
            shown = False
            for sample in sorted(samples, key=lambda sample: sample.case != misfits[0].case):
                if (law := mistake.gives(**plan.cases[sample.case])) is not None:
                    if not fits(_without_margins(as_law(law)), sample.x, sample.rng):
                        return False
                    shown |= any(sample is misfit for misfit in misfits)
            return shown
        return False

    return known_slip(filter(explains, plan.exercise.mistakes))


def _without_margins(law: Law) -> Law:
    """They are made for the right law, and need not be uniform under a distorted one."""
    return dataclasses.replace(law, margins=None) if isinstance(law, Joint) else law


def _mixed_up(plan: Plan, samples: list[Sample], misfit: Sample) -> Diagnosis | None:
    exercise = plan.exercise
    assert isinstance(exercise, Sampler)

    def explains(case: int, arguments: Case) -> bool:
        law, sample = as_law(exercise.law(**arguments)), samples[case]
        return law.shape == sample.law.shape and fits(law, sample.x, sample.rng)

    return mixed_up(plan.cases, explains, misfit.case)


def _transformed(samples: list[Sample]) -> Diagnosis | None:
    for code, done, undo in _UNDONE:
        if all(np.isfinite(x := undo(s.x)).all() and fits(s.law, x, s.rng) for s in samples):
            return code, f"In every case they are distributed as right draws {done}."
    return None


def _running_total(samples: list[Sample]) -> Diagnosis | None:
    def adds_up(sample: Sample) -> bool:
        steps = np.diff(sample.long.x, axis=0)
        # Steps between independent draws may fit too, but a rise is then followed by a fall.
        rises = steps.reshape(len(steps), -1)[:, 0] > np.median(steps.reshape(len(steps), -1)[:, 0])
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


def _magnified(samples: list[Sample]) -> Diagnosis | None:
    """Right points, all multiplied by one factor."""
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
    """The right shape, stretched or shifted."""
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
    """A stretch and a shift that turn the law into that of the draws, and the law's own spread.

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
