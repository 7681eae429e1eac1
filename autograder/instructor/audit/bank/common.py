"""Edits that apply to many exercises: habits that do no harm, and slips that do.

They rely on shared wording. A sampler ends with `return samples`, and one that rejects is worded
as in `forms`.
"""

from autograder.instructor.audit.bank.sheet import Edits, Sheet

BOUND_2_PERCENT = "Bound 2% too small"


def at_start(*lines: str) -> Edits:
    """An edit that puts these lines first in a sampler's body."""
    return {"n, rng):\n": "n, rng):\n" + "".join(f"    {line}\n" for line in lines)}


def at_end(*lines: str) -> Edits:
    """An edit that puts these lines just before a sampler returns."""
    return {"    return samples": "".join(f"    {line}\n" for line in lines) + "    return samples"}


def returning(expression: str) -> Edits:
    """An edit that returns this in place of the draws."""
    return {"return samples": f"return {expression}"}


PRINTS = at_end("print('first draws:', samples[:3])")
WARNS = at_start("np.log(np.zeros(1))")
PLOTS = at_end("import matplotlib.pyplot as plt", "plt.hist(samples, bins=10)", "plt.show()")
AS_LIST = returning("samples.tolist()")

GLOBAL_NUMPY = {"rng.": "np.random."}
OWN_GENERATOR = at_start("rng = np.random.default_rng()")
STANDARD_LIBRARY = {**at_start("import random"), "rng.": "random."}

_SLIPS: dict[str, tuple[str, Edits]] = {
    "sorted": ("sorted dependent", returning("np.sort(samples)")),
    "descending": ("sorted dependent", returning("np.sort(samples)[::-1]")),
    "rows_sorted": ("sorted dependent", returning("samples[np.argsort(samples[:, 0])]")),
    "block_repeated": (
        "repeats dependent",
        returning("np.resize(samples[: n // 2 + 1], samples.shape)"),
    ),
    "cached_block": ("repeats dependent", returning("np.resize(samples[:1000], samples.shape)")),
    "each_twice": ("repeats dependent", returning("np.repeat(samples, 2, axis=0)[:n]")),
    "one_short": ("one_short", returning("samples[1:]")),
    "odd_n": ("odd_n one_short", returning("samples[: n // 2 * 2]")),
    "rescaled": ("rescaled_by_max wrong_scale", returning("samples / np.abs(samples).max()")),
    "transposed": ("transposed return_form", returning("samples.T")),
    "printed": ("no_return", {"return samples": "result = samples"}),
    "reseeded": ("reseeded ignores_rng", at_start("rng = np.random.default_rng(42)")),
    "global_seed": ("reseeded ignores_rng", {**at_start("np.random.seed(0)"), **GLOBAL_NUMPY}),
    "bound_2_percent_small": ("bound_too_small", {"(M * q)": "(0.98 * M * q)"}),
    "bound_30_percent_small": ("bound_too_small", {"(M * q)": "(0.7 * M * q)"}),
    "bound_10_percent_large": ("bound_too_large", {"(M * q)": "(1.1 * M * q)"}),
    "bound_doubled": ("bound_too_large", {"(M * q)": "(2 * M * q)"}),
    "bound_forgotten": ("bound_forgotten bound_too_small", {"(M * q)": "q"}),
    "upside_down": ("ratio_inverted never_rejects", {"p / (M * q)": "M * q / p"}),
    "comparison_flipped": ("ratio_inverted", {"u < p": "u > p"}),
    "no_proposal_density": ("proposal_density_missing", {"(M * q)": "M"}),
    "uniform_returned": ("uniform_returned", {"append(x": "append(u"}),
    "all_kept": ("never_rejects", {"x[keep]": "x"}),
    "one_uniform": ("dependent tail_cut", {"u = rng.random(size)": "u = rng.random()"}),
    "n_proposals": ("proposals_not_draws", {"while accepted < n": "while tried < n"}),
    "single_batch": (
        "proposals_not_draws",
        {"while accepted < n": "while tried < n", "2 * n + 10": "n"},
    ),
    "untrimmed": ("return_form", {"[:n]": ""}),
    "no_rate": ("return_form", {", accepted / tried": ""}),
    "rate_first": ("return_form", {"samples, accepted / tried": "accepted / tried, samples"}),
    "surplus_not_counted": ("rate_miscounted", {"accepted / tried": "n / tried"}),
    "last_batch_rate": ("rate_miscounted", {"accepted / tried": "keep.mean()"}),
    "rate_upside_down": ("rate_miscounted reciprocal", {"accepted / tried": "tried / accepted"}),
    "rejection_rate": ("rate_miscounted", {"accepted / tried": "1 - accepted / tried"}),
    "rate_in_percent": ("rate_miscounted", {"accepted / tried": "100 * accepted / tried"}),
}


def slips(sheet: Sheet, base: str, names: str, *, also: str = "") -> None:
    """Add the named slips, each as an edit to `base`. `also` holds codes true here alone."""
    for name in names.split():
        codes, edits = _SLIPS[name]
        fault = BOUND_2_PERCENT if name == "bound_2_percent_small" else ""
        sheet.wrong(f"{name}_{base}", base, f"{codes} {also}", edits, fault=fault)


def in_both_forms(sheet: Sheet, name: str, codes: str, edits: Edits, *, fault: str = "") -> None:
    """Add one wrong answer as a loop and as a batch."""
    for base in ("loop", "batch"):
        sheet.wrong(f"{name}_{base}", base, codes, edits, fault=fault)


def subtle_slips(sheet: Sheet, *, keep_only: str) -> None:
    """Add what the usual check misses: M 2% too small, and a tail cut by the condition given."""
    slips(sheet, "loop", "bound_2_percent_small")
    slips(sheet, "batch", "bound_2_percent_small")
    test = "u < p / (M * q)"
    in_both_forms(sheet, "tail_cut", "tail_cut", {test: f"({test}) & ({keep_only})"})


def made_up_rate(sheet: Sheet, base: str, rate: str) -> None:
    """Add an answer whose draws are right, and whose rate comes from theory."""
    sheet.wrong(f"rate_from_theory_{base}", base, "rate_made_up", {"accepted / tried": rate})
