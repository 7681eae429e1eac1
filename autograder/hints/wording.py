"""What a hint says. It names a line and a kind of slip, and never the edit that mends it."""

from collections.abc import Sequence

from autograder.hints.listing import Origin
from autograder.hints.search import Cure, Slip

LOOK_AT = {
    "argument": "the arguments of the calls in {}: is one missing, or in the wrong place?",
    "boundary": "the comparison in {}: what should happen when both sides are equal?",
    "brackets": "the brackets in {}: what does Python work out first?",
    "branches": "the two branches in {}: which belongs to which case?",
    "comparison": "the condition in {}.",
    "constant": "the numbers in {}.",
    "count": "what is counted in {}.",
    "extra call": "the calls in {}: is each of them needed?",
    "extra statement": "{}: is it needed?",
    "factor": "the factors in {}: is one missing, or one too many?",
    "function": "the functions called in {}: is each the one that you mean?",
    "generator": "where the random numbers come from in {}.",
    "index": "the indexing in {}.",
    "loop": "{}: when should the loop end?",
    "lost result": "{}: where does its result go?",
    "missing": "the block that starts at {}: is a step missing from it?",
    "missing step": "{}: a value there needs one more step before it is used.",
    "off by one": "{}: something there may be off by one.",
    "operator": "the operators in {}.",
    "order": "the order of things in {}: is something the wrong way round?",
    "position": "where {} stands, and at its indentation: when should it run, and how often?",
    "power": "the powers and roots in {}.",
    "reciprocal": "{}: is a quantity there upside down?",
    "redrawn": "the random numbers in {}: which of them should be one and the same?",
    "return": "what happens after {}: what does the function return?",
    "reuse": "the random numbers in {}: is one used for two purposes?",
    "shape": "the shapes of the arrays in {}.",
    "sign": "the signs in {}.",
    "term": "the terms in {}: is one missing, or one too many?",
    "type": "the types of the values in {}: list or array, whole number or float?",
    "update": "the assignment in {}: should it replace the old value, or add to it?",
    "variable": "the values used in {}: is each the one that you mean?",
}
WITHOUT_A_LINE = {
    "passes": "This answer passes its check already, so there is nothing to look for.",
    "unanswered": "This answer still reaches `raise NotImplementedError`. Write it first, and "
    "delete that line.",
    "slow": "Small samples show no fault, and this answer is too slow for edits to be tried on "
    "large ones. Read the check's message. A call of `scipy.stats` inside a loop is often what "
    "takes the time.",
    "lost": "No edits could be tried: as it stands, this answer hangs or ends Python, or takes "
    "over a gigabyte of memory.",
    "off": "Hints are off while a notebook is checked or graded.",
}


def nothing_found(tried: int) -> str:
    if not tried:
        return "No line found: the time ran out before any edit was tried. Is the computer busy?"
    return (
        f"No line found: {tried:,} small edits were tried, and none makes this answer pass. There "
        "may be several slips, or a step of the method may be missing. Read the check's message, "
        "and compare your steps with the exercise's."
    )


def found(cures: Sequence[Cure], entry: str) -> str:
    """`entry` is the answer's own name: a line elsewhere is said to be so."""
    first, *rivals = cures
    parts = [_advice("Look at", first.slips[0], entry)]
    parts += [_advice("Then look at", slip, entry) for slip in first.slips[1:]]
    parts += [_advice("Or else look at", cure.slips[0], entry) for cure in rivals]
    change = "A small change in each place" if first.slips[1:] else "One small change there"
    trial = "pass the check" if first.whole else "look right on small samples"
    parts.append(
        f"{change} makes your answer {trial}, with other seeds and parameters too. The slip "
        "itself may lie in a line that leads to it."
    )
    return "\n".join(parts)


def _advice(start: str, slip: Slip, entry: str) -> str:
    origins = list({origin.number: origin for origin in slip.origins}.values())
    places = " and ".join(_place(origin, entry) for origin in origins)
    quoted = (f"    {line}" for origin in origins for line in origin.lines)
    return "\n".join([f"{start} {LOOK_AT[slip.kind].format(places)}", *quoted])


def _place(origin: Origin, entry: str) -> str:
    if origin.function == entry:
        return f"line {origin.number}"
    where = f"in `{origin.function}`" if origin.function else "outside the function"
    return f"line {origin.number} ({where})"
