"""The shapes that a right rejection sampler takes, whatever it samples."""

import textwrap

from autograder.instructor.audit.bank.sheet import Sheet

_BATCH = """\
kept, accepted, tried = [], 0, 0
while accepted < n:
    size = 2 * n + 10
{many}
    keep = {test}
    kept.append(x[keep])
    accepted += keep.sum()
    tried += size
samples = np.concatenate(kept)[:n]
return samples, accepted / tried
"""

_LOOP = """\
samples, accepted, tried = [], 0, 0
while accepted < n:
{one}
    tried += 1
    if {test}:
        samples.append(x)
        accepted += 1
samples = np.array(samples)
return samples, accepted / tried
"""

_REFILL = """\
samples, empty, tried = None, np.arange(n), 0
while len(empty):
    size = len(empty)
{many}
    keep = {test}
    if samples is None:
        samples = np.zeros_like(x)
    samples[empty[keep]] = x[keep]
    empty = empty[~keep]
    tried += size
return samples, n / tried
"""

_DRAWN_FIRST = """\
samples, tried = [], 0
while True:
    size = 3 * n
{many}
    for point, keep in zip(x, {test}):
        tried += 1
        if keep:
            samples.append(point)
        if len(samples) == n:
            return samples, n / tried
"""

_COUNT_TO_LAST = """\
xs, keeps = [], []
while sum(keep.sum() for keep in keeps) < n:
    size = 4096
{many}
    xs.append(x)
    keeps.append({test})
where = np.flatnonzero(np.concatenate(keeps))[:n]
return np.concatenate(xs)[where], n / (where[-1] + 1)
"""

_FORMS = {
    "batch": (_BATCH, "batch"),
    "loop": (_LOOP, "loop"),
    "top_up": (_BATCH.replace("2 * n + 10", "n - accepted"), "batch"),
    "small_batches": (_BATCH.replace("2 * n + 10", "257"), "batch"),
    "refill": (_REFILL, "batch"),
    "drawn_first": (_DRAWN_FIRST, "loop"),
    "count_to_last": (_COUNT_TO_LAST, "batch"),
}


def rejection_sheet(
    signature: str,
    *,
    one: str,
    many: str,
    setup: str = "",
    densities: str = "",
    test: str = "u < p / (M * q)",
    forms: str,
) -> Sheet:
    """A sheet with the right answers "batch" and "loop", and one for each of the other `forms`.

    `one` and `many` draw the proposal x, alone and `size` at a time. If `densities` sets p and q,
    the test uniform u is drawn too.
    """
    if densities:
        one = f"{one}\nu = rng.random()\n{densities}"
        many = f"{many}\nu = rng.random(size)\n{densities}"
    one, many = textwrap.indent(one, "    "), textwrap.indent(many, "    ")
    sheet = Sheet(signature)
    for name in ("batch", "loop", *forms.split()):
        template, style = _FORMS[name]
        body = template.format(one=one, many=many, test=test)
        sheet.right(name, f"{setup}\n{body}", style=style)
    return sheet
