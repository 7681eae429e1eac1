"""An audit as a Markdown page."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from autograder.instructor.audit.equivalents import EQUIVALENTS_FILE, blank_entry
from autograder.instructor.audit.error_rates import (
    DETECTION,
    MISNAMED,
    NAMED,
    Audit,
    ErrorRates,
    Share,
)
from autograder.instructor.audit.mutants import Mutant, Mutation
from autograder.instructor.audit.runs import Distortion
from autograder.instructor.audit.subjects import ANSWERS

_METHOD = """\
All answers are synthetic, and those that come with the course are model-labelled. A run is one
check of one answer on one seed; visible and hidden cases take turns. A wrong answer is *caught* if
it loses marks, *named* if the diagnosis is among its labels, and *misnamed* if it is another. The
*usual check* is a KS test of the first coordinate at p < 0.01 on 10,000 draws, with acceptance
within 0.02, on the first visible case; it applies to samplers alone."""

_DISTORTIONS = """\
The smallest distortion is the least size tried that was caught on 99% of {seeds} seeds. *Scale*
shrinks every draw by that share, *mass* moves that share of the draws to the commonest value, and
*value* shrinks the numbers returned. Times are medians of CPU seconds for one check."""


def page(audit: Audit) -> str:
    """The whole report."""
    parts = ["# Audit of the checks", _METHOD, "## Totals", summary(audit)]
    if audit.exercises:
        parts += ["## Calibration", _calibration(audit)]
        parts += ["## By exercise", _DISTORTIONS.format(seeds=audit.effort.distortion_seeds)]
        parts += [_by_exercise(audit), "## By kind of wrong answer", _by_fault(audit)]
    if audit.disagreements:
        parts += ["## Answers that did not always get what they deserve", _disagreements(audit)]
    if audit.mutation.mutants:
        parts += _mutant_sections(audit.mutation, audit.effort.messages)
    return "\n\n".join(parts) + "\n"


def summary(audit: Audit) -> str:
    """The totals, and whether the targets were met."""
    total, samplers = audit.total, audit.samplers
    rows = [
        ("Right answers that lose marks", "none", "false_failures", samplers.usual_false_failures),
        ("Ignoring rng earns half", "all", "half_credit", None),
        ("Wrong answers caught", f"{DETECTION:.0%} of each kind", "caught", samplers.usual_caught),
        ("Mistake named", f"{NAMED:.0%} or more", "named", None),
        ("Mistake misnamed", f"under {MISNAMED:.0%}", "misnamed", None),
    ]
    rates = table(
        ["runs", "target", "all exercises", "samplers", "usual check"],
        (
            [title, target, *map(_both, (getattr(total, rate), getattr(samplers, rate), usual))]
            for title, target, rate, usual in rows
        ),
    )
    scope = (
        f"Exercises: {len(audit.exercises)}. Right answers: {total.right_answers}. "
        f"Wrong answers: {total.wrong_answers}. First seed: {audit.effort.first_seed}."
    )
    missed = "".join(f"\n- {line}" for line in audit.missed_targets)
    verdict = f"Targets missed:\n{missed}" if missed else "Every target was met."
    times = f"Median CPU seconds for a check of a right answer: {_seconds(total)}."
    parts = [scope, rates, times] if audit.exercises else []
    if audit.mutation.mutants:
        parts.append(_mutant_totals(audit.mutation))
    return "\n\n".join([*parts, verdict])


def _calibration(audit: Audit) -> str:
    return table(
        ["level", "runs of right samplers with a p-value at or under it"],
        ([f"{level:.1%}", _both(share)] for level, share in audit.calibration.items()),
    )


def _by_exercise(audit: Audit) -> str:
    heads = ["exercise", "false failures", "caught", "named", "misnamed", "worst answer caught"]
    heads += ["smallest distortion", "usual: false failures", "usual: caught", "seconds"]
    return table(
        heads,
        (
            [
                f"`{name}`",
                _count(rates.false_failures),
                *_detection(rates),
                _distortion(audit.distortions.get(name)),
                _count(rates.usual_false_failures),
                _percent(rates.usual_caught),
                _seconds(rates),
            ]
            for name, rates in audit.exercises.items()
        ),
    )


def _by_fault(audit: Audit) -> str:
    heads = ["kind", "answers", "runs", "caught", "named", "misnamed", "worst answer caught"]
    return table(
        [*heads, "usual: caught"],
        (
            [
                plain(fault),
                str(rates.wrong_answers),
                f"{rates.caught.of:,}",
                *_detection(rates),
                _percent(rates.usual_caught),
            ]
            for fault, rates in audit.faults.items()
        ),
    )


def _disagreements(audit: Audit) -> str:
    return table(
        ["answer", "problem", "runs", "labels", "first seen", "diagnosis", "message"],
        (
            [
                f"`{run.label}`",
                found.problem,
                _count(found.share),
                ", ".join(run.labels),
                f"seed {run.seed}, {'hidden' if run.hidden else 'visible'}",
                run.mistake or "none",
                plain(run.message),
            ]
            for found in audit.disagreements
            for run in [found.example]
        ),
    )


def _detection(rates: ErrorRates) -> list[str]:
    worst = _percent(rates.worst_caught)
    if rates.worst_caught.fraction < 1:
        worst += f" `{rates.worst_answer}`"
    return [_percent(rates.caught), _percent(rates.named), _percent(rates.misnamed), worst]


def _distortion(found: Distortion | None) -> str:
    if found is None:
        return "–"
    if found.size is None:
        return f"{found.kind}: none caught"
    return f"{found.kind} {100 * found.size:g}%{' or less' if found.least_tried else ''}"


def _seconds(rates: ErrorRates) -> str:
    times = sorted(rates.seconds_by_style.items(), key=lambda item: item[1])
    return ", ".join(f"{style} {seconds:.2g}" for style, seconds in times) or "–"


def _count(share: Share) -> str:
    return f"{share.count:,} of {share.of:,}" if share.of else "–"


def _percent(share: Share) -> str:
    if not share.of:
        return "–"
    # Rounding must not turn "nearly all" into all, or "a few" into none.
    percent = 100 * share.fraction
    if percent > 99.9:
        percent = math.floor(10 * percent) / 10
    return f"{percent:.1g}%" if 0 < percent < 0.1 else f"{round(percent, 1):g}%"


def _both(share: Share | None) -> str:
    return f"{_count(share)} ({_percent(share)})" if share and share.of else "–"


_FATES = {
    "caught": "caught",
    "hidden only": "caught by the hidden check alone",
    "same": "with the same results",
    "recorded": "recorded as equivalent",
    "gap": "gaps",
    "crash": "crashes of the judge",
}
_GAPS = f"""\
These edits of right answers pass the visible and the hidden check. If an edit makes the answer
wrong, add a case that shows it. If not, copy its entry to `{ANSWERS}/{EQUIVALENTS_FILE}`, \
with a reason."""
_PARTICULARS = re.compile(r"`[^`]*`|-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")


def _mutant_totals(mutation: Mutation) -> str:
    counts = Counter(mutant.fate for mutant in mutation.mutants)
    listed = "; ".join(f"{words}: {counts[fate]:,}" for fate, words in _FATES.items())  # type: ignore[index]
    return f"Mutants: {len(mutation.mutants):,} ({listed})."


def _mutant_sections(mutation: Mutation, messages: bool) -> list[str]:
    parts = []
    if gaps := mutation.with_fate("gap"):
        parts += ["## Gaps", _GAPS, f"````toml\n{_entries(gaps)}\n````"]
    if crashes := mutation.with_fate("crash"):
        parts += ["## Mutants on which the judge raised an error", _listed(crashes)]
    if hidden := mutation.with_fate("hidden only"):
        parts += ["## Mutants that only the hidden check catches", _listed(hidden)]
    if reasons := Counter(mutant.reason for mutant in mutation.with_fate("recorded")):
        rows = ([plain(reason), str(count)] for reason, count in reasons.most_common())
        parts += ["## Recorded as equivalent", table(["reason", "mutants"], rows)]
    if mutation.unused:
        rows = ([", ".join(entry.exercises), plain(entry.line)] for entry in mutation.unused)
        parts += ["## Entries that match no mutant", table(["exercises", "line"], rows)]
    if messages:
        parts += ["## Messages", _messages(mutation.mutants)]
    return parts


def _entries(gaps: list[Mutant]) -> str:
    by_line = defaultdict(list)
    for mutant in gaps:
        by_line[mutant.exercise, mutant.line].append(mutant)
    entries = []
    for (exercise, line), group in by_line.items():
        comments = [f"in {', '.join(dict.fromkeys(mutant.answer for mutant in group))}"]
        comments += dict.fromkeys(f"differs at {mutant.note}" for mutant in group if mutant.note)
        entry = blank_entry(exercise, line, dict.fromkeys(mutant.becomes for mutant in group))
        entries.append("".join(f"# {' '.join(each.split())}\n" for each in comments) + entry)
    return "\n\n".join(entries)


def _row(mutant: Mutant) -> list[str]:
    texts = (mutant.line, mutant.becomes, mutant.message)
    return [f"`{mutant.exercise}/{mutant.answer}`", *map(plain, texts)]


def _listed(mutants: Iterable[Mutant]) -> str:
    return table(["answer", "line", "becomes", "message"], map(_row, mutants))


def _messages(mutants: list[Mutant]) -> str:
    """One example of each wording: messages that differ only in numbers and code are one."""
    alike = defaultdict(list)
    for mutant in mutants:
        if mutant.message:
            alike[_PARTICULARS.sub("#", mutant.message)].append(mutant)
    rows = ([str(len(alike[wording])), *_row(alike[wording][0])] for wording in sorted(alike))
    return table(["mutants", "for example", "line", "becomes", "message"], rows)


def plain(text: str) -> str:
    return re.sub(r"([\\|<>*`\[\]$])", r"\\\1", " ".join(text.split()))


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
