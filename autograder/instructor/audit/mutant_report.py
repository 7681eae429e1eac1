"""What became of the mutants, as Markdown."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

from autograder.instructor.audit.equivalents import FILE, blank_entry
from autograder.instructor.audit.mutants import Mutant, Mutation
from autograder.instructor.audit.subjects import ANSWERS
from autograder.instructor.audit.tables import plain, table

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
wrong, add a case that shows it. If not, copy its entry to `{ANSWERS}/{FILE}`, with a reason."""
_PARTICULARS = re.compile(r"`[^`]*`|-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")


def totals(mutation: Mutation) -> str:
    counts = Counter(mutant.fate for mutant in mutation.mutants)
    listed = "; ".join(f"{words}: {counts[fate]:,}" for fate, words in _FATES.items())  # type: ignore[index]
    return f"Mutants: {len(mutation.mutants):,} ({listed})."


def sections(mutation: Mutation, messages: bool) -> list[str]:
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
