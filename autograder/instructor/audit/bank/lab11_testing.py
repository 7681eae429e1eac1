"""Answers to lab 11: testing a sampler."""

from autograder.instructor.audit.bank.sheet import Sheet

distance = Sheet("ks_distance(samples, cdf)")
distance.right(
    "formula",
    """
    F = cdf(np.sort(samples))
    n = len(samples)
    above = np.max(np.arange(1, n + 1) / n - F)
    below = np.max(F - np.arange(n) / n)
    return max(above, below)
    """,
)
distance.right(
    "loop",
    """
    n, largest = len(samples), 0.0
    for i, x in enumerate(sorted(samples), start=1):
        largest = max(largest, abs(i / n - cdf(x)), abs(cdf(x) - (i - 1) / n))
    return largest
    """,
)
distance.right(
    "by_value",
    """
    values, counts = np.unique(samples, return_counts=True)
    tops = np.cumsum(counts) / len(samples)
    feet = np.append(0, tops[:-1])
    return np.abs(np.array([tops, feet]) - cdf(values)).max()
    """,
    style="formula",
)
_TOP, _FOOT = "abs(i / n - cdf(x))", "abs(cdf(x) - (i - 1) / n)"
distance.wrong("tops_only", "loop", "one_sided", {f", {_FOOT}": ""})
distance.wrong("feet_only", "loop", "one_sided", {f"{_TOP}, ": ""})
distance.wrong("above_only", "formula", "one_sided", {"max(above, below)": "above"})
distance.wrong("unsorted", "formula", "not_sorted", {"np.sort": "np.asarray"})
distance.wrong("counts_from_0", "loop", "off_by_one", {", start=1": ""})
distance.wrong(
    "scaled", "formula", "wrong_constant", {"max(above, below)": "n**0.5 * max(above, below)"}
)
distance.wrong(
    "middles", "loop", "approximate", {f"{_TOP}, {_FOOT}": "abs((i - 0.5) / n - cdf(x))"}
)
distance.wrong(
    "ties_dropped",
    "loop",
    "edge_case",
    {"len(samples)": "len(set(samples))", "sorted(samples)": "sorted(set(samples))"},
)
distance.wrong(
    "float_steps", "formula", "exception edge_case", {"np.arange(n) / n": "np.arange(0, 1, 1 / n)"}
)
distance.wrong("epsilon", "loop", "edge_case", {_FOOT: "abs(cdf(x - 1e-9) - (i - 1) / n)"})
distance.wrong("arrays_only", "formula", "exception edge_case", {"len(samples)": "samples.size"})
distance.wrong_outright(
    "scipys", "ready_made", "return stats.kstest(samples, cdf).statistic", style="formula"
)

two_samples = Sheet("two_sample_distance(a, b)")
two_samples.right(
    "formula",
    """
    x = np.concatenate([a, b])
    F = np.searchsorted(np.sort(a), x, side="right") / len(a)
    G = np.searchsorted(np.sort(b), x, side="right") / len(b)
    return np.abs(F - G).max()
    """,
)
two_samples.right(
    "loop",
    """
    steps = sorted([(x, 0) for x in a] + [(x, 1) for x in b])
    passed, largest = [0, 0], 0.0
    for k, (x, sample) in enumerate(steps):
        passed[sample] += 1
        if k + 1 == len(steps) or steps[k + 1][0] != x:
            largest = max(largest, abs(passed[0] / len(a) - passed[1] / len(b)))
    return largest
    """,
)
two_samples.also_right("feet_of_jumps", "formula", {', side="right"': ""})
two_samples.wrong("no_abs", "formula", "one_sided", {"np.abs": ""})
two_samples.wrong("values_of_a", "formula", "one_sided", {"np.concatenate([a, b])": "np.array(a)"})
two_samples.wrong(
    "inside_ties", "loop", "ties_split", {"k + 1 == len(steps) or steps[k + 1][0] != x": "True"}
)
two_samples.wrong("one_size", "formula", "wrong_constant", {"len(b)": "len(a)"})
two_samples.wrong("unsorted", "formula", "not_sorted", {"np.sort": ""})
two_samples.wrong_outright(
    "scipys", "ready_made", "return stats.ks_2samp(a, b).statistic", style="formula"
)

p_value = Sheet("acceptance_p_value(accepted, proposed, M)")
p_value.right(
    "formula",
    """
    count = stats.binom(proposed, 1 / M)
    lower, upper = count.cdf(accepted), count.sf(accepted - 1)
    return min(2 * min(lower, upper), 1)
    """,
)
p_value.right(
    "masses",
    """
    masses = stats.binom.pmf(np.arange(proposed + 1), proposed, 1 / M)
    return min(1, 2 * masses[: accepted + 1].sum(), 2 * masses[accepted:].sum())
    """,
    style="formula",
)
p_value.also_right(
    "rejections",
    "formula",
    {"count.sf(accepted - 1)": "stats.binom.cdf(proposed - accepted, proposed, 1 - 1 / M)"},
)
p_value.wrong("not_doubled", "formula", "one_sided", {"2 * ": ""})
p_value.wrong("lower_tail", "formula", "one_sided", {"min(lower, upper)": "lower"})
p_value.wrong("strict_upper", "formula", "off_by_one", {"accepted - 1": "accepted"})
p_value.wrong("above_one", "masses", "term_missing", {"min(1, ": "min("})
p_value.wrong("one_minus_cdf", "formula", "edge_case", {"count.sf": "1 - count.cdf"})
p_value.wrong("M_for_chance", "formula", "not_finite reciprocal", {"1 / M": "M"})
p_value.wrong_outright(
    "normal",
    "approximate",
    """
    z = (accepted - proposed / M) / np.sqrt(proposed * (M - 1)) * M
    return 2 * stats.norm.sf(abs(z))
    """,
    style="formula",
)
p_value.wrong_outright(
    "binomtest",
    "wrong_family",
    "return stats.binomtest(accepted, proposed, 1 / M).pvalue",
    style="formula",
)

hunt = Sheet("is_faulty(sampler, cdf, M, rng)")
hunt.right(
    "batch",
    """
    n = 20_000
    samples, rate = sampler(n, rng)
    u = cdf(samples)
    gap = np.abs(np.sort(u) - (np.arange(n) + 0.5) / n).max() + 0.5 / n
    law = 2 * np.exp(-2 * n * gap**2)
    proposed = round(n / rate)
    low, high = stats.binom.cdf(n, proposed, 1 / M), stats.binom.sf(n - 1, proposed, 1 / M)
    agree = np.sum((u[1:] > 0.5) == (u[:-1] > 0.5))
    order = stats.binom.sf(agree - 1, n - 1, 0.5)
    top, bottom = u.max() ** n, (1 - u.min()) ** n
    repeats = len(np.unique(samples)) < n
    return min(law, low, high, order, top, bottom) < 1e-6 or repeats
    """,
)
hunt.right(
    "standard_errors",
    """
    x, rate = sampler(30_000, rng)
    u, n = cdf(x), len(x)
    counts = np.histogram(u, 20, (0, 1))[0]
    if stats.chisquare(counts).pvalue < 1e-7:
        return True
    if abs(rate - 1 / M) > 5.5 * np.sqrt((1 - 1 / M) / M * rate / n):
        return True
    if abs(np.corrcoef(u[1:], u[:-1])[0, 1]) > 6 / np.sqrt(n):
        return True
    if u.min() > 0.001 or u.max() < 0.999:
        return True
    return bool(np.any(np.diff(np.sort(x)) == 0))
    """,
    style="batch",
)
hunt.also_right("own_seed", "batch", {"sampler(n, rng)": "sampler(n, np.random.default_rng(0))"})
hunt.also_right("just_within_budget", "batch", {"1e-6": "1e-4 / 7"})
_TESTS = "law, low, high, order, top, bottom"
for _left_out in _TESTS.split(", "):
    _others = ", ".join(name for name in _TESTS.split(", ") if name != _left_out)
    hunt.wrong(f"no_test_of_{_left_out}", "batch", "fault_missed", {_TESTS: _others})
hunt.wrong("no_test_of_repeats", "batch", "fault_missed", {" or repeats": ""})
hunt.wrong(
    "sorted_only",
    "batch",
    "fault_missed",
    {"stats.binom.sf(agree - 1, n - 1, 0.5)": "float(np.any(np.diff(u) < 0))"},
)
hunt.wrong("too_few_draws", "batch", "fault_missed", {"20_000": "1000"})
hunt.wrong("five_per_cent_each", "batch", "false_alarms", {"1e-6": "0.05"})
hunt.wrong("one_in_a_thousand_each", "batch", "false_alarms", {"1e-6": "0.001"})
hunt.wrong("law_at_one_per_cent", "batch", "false_alarms", {"min(law,": "min(law / 1e4,"})
hunt.wrong("three_errors", "standard_errors", "false_alarms", {"5.5 *": "3 *"})
hunt.wrong("sorts_first", "batch", "false_alarms", {"cdf(samples)": "np.sort(cdf(samples))"})
hunt.wrong(
    "reversed",
    "batch",
    "answer_reversed",
    {"return min": "return not (min", "or repeats": "or repeats)"},
)
hunt.wrong("returns_p", "batch", "return_form", {" < 1e-6 or repeats": ""})
hunt.wrong("over_budget", "batch", "exception", {"20_000": "1_000_000"})
hunt.wrong_outright(
    "library",
    "ready_made",
    """
    from rslab import testing

    return not testing.examine(sampler(20_000, rng)[0], stats.norm()).passed
    """,
)
