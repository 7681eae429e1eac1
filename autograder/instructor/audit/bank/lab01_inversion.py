"""Answers to lab 1."""

from autograder.instructor.audit.bank import common
from autograder.instructor.audit.bank.common import slips
from autograder.instructor.audit.bank.sheet import Sheet

lcg = Sheet("lcg(seed, a, c, m, n)")
lcg.right(
    "formula",
    """
    states, state = [], seed
    for _ in range(n):
        state = (a * state + c) % m
        states.append(state)
    return states
    """,
)
lcg.right(
    "accumulate",
    """
    from itertools import accumulate
    return np.array(list(accumulate(range(n), lambda x, _: (a * x + c) % m, initial=seed))[1:])
    """,
    style="formula",
)
lcg.wrong("seed_included", "accumulate", "off_by_one", {"[1:]": "[:-1]"})
lcg.wrong("seed_and_n_more", "accumulate", "one_short off_by_one", {"[1:]": ""})
lcg.wrong(
    "uniforms",
    "formula",
    "wrong_scale wrong_constant return_form",
    {"append(state)": "append(state / m)"},
)
lcg.wrong("no_increment", "formula", "term_missing parameter_ignored", {" + c)": ")"})
lcg.wrong("no_brackets", "formula", "outside_support", {"(a * state + c) % m": "a * state % m + c"})
lcg.wrong("state_not_kept", "formula", "repeats", {"a * state": "a * seed"})
lcg.wrong("a_for_c", "formula", "parameters_swapped", {"a * state + c": "c * state + a"})
lcg.also_right(
    "stored_in_an_array",
    "formula",
    {"[], seed": "np.zeros(n, np.int64), seed", "for _": "for i", ".append(state)": "[i] = state"},
)
lcg.wrong("never_reduced", "formula", "term_missing", {"(a * state + c) % m": "a * state + c % m"})
lcg.wrong("added_first", "formula", "parameters_swapped", {"(a * state + c)": "a * (state + c)"})
lcg.wrong("overflows", "formula", "edge_case", {"[], seed": "[], np.int64(seed)"})
lcg.wrong("floats", "formula", "edge_case", {"[], seed": "[], float(seed)"})
lcg.wrong("zero_seed_replaced", "formula", "edge_case", {"[], seed": "[], seed or 1"})

discrete = Sheet("sample_discrete(weights, n, rng)")
discrete.right(
    "batch",
    """
    cdf = np.cumsum(weights) / np.sum(weights)
    samples = np.searchsorted(cdf, rng.random(n), side="right")
    return samples
    """,
)
discrete.right(
    "loop",
    """
    samples, total = [], sum(weights)
    for _ in range(n):
        u, index = rng.uniform(0, total), 0
        while u >= weights[index]:
            u -= weights[index]
            index += 1
        samples.append(index)
    return samples
    """,
)
discrete.right(
    "comparison_table",
    """
    edges = np.cumsum(weights)
    return (edges[-1] * rng.random((n, 1)) > edges).sum(axis=1).astype(float)
    """,
    style="batch",
)
discrete.ignores_rng("standard_library", "loop", common.STANDARD_LIBRARY)
discrete.wrong(
    "one_based",
    "batch",
    "off_by_one outside_support wrong_location",
    common.returning("samples + 1"),
)
discrete.wrong("not_normalised", "batch", "weights_not_normalised", {" / np.sum(weights)": ""})
discrete.wrong("reversed", "batch", "weights_swapped", {"cumsum(weights)": "cumsum(weights[::-1])"})
discrete.wrong(
    "zeros_dropped",
    "batch",
    "off_by_one outside_support edge_case",
    common.at_start("weights = [w for w in weights if w > 0]"),
)
discrete.wrong(
    "weights_sorted",
    "batch",
    "weights_swapped outside_support",
    common.at_start("weights = np.sort(weights)"),
)
discrete.wrong("divided_by_largest", "batch", "weights_not_normalised", {"np.sum": "np.max"})
discrete.wrong(
    "quotas",
    "batch",
    "too_even sorted dependent",
    {"rng.random(n)": "(np.arange(n) + rng.random()) / n"},
)
discrete.wrong(
    "shuffled_quotas",
    "batch",
    "too_even dependent",
    {"rng.random(n)": "(np.argsort(rng.random(n)) + rng.random(n)) / n"},
)
discrete.wrong(
    "fresh_uniform_each_step",
    "loop",
    "different_points",
    {"while u >=": "while index < len(weights) - 1 and rng.uniform(0, total) >="},
)
discrete.wrong_outright(
    "choice", "ready_made", "return rng.choice(len(weights), n, p=np.divide(weights, sum(weights)))"
)
slips(discrete, "batch", "sorted block_repeated reseeded")
discrete.right(
    "first_step_reached",
    "return np.argmax(rng.random((n, 1)) < np.cumsum(weights / weights.sum()), axis=1)",
    style="batch",
)
discrete.wrong("not_accumulated", "batch", "term_missing dependent", {"np.cumsum": ""})
discrete.wrong("each_weight_alone", "first_step_reached", "term_missing", {"np.cumsum": ""})
discrete.wrong("steps_above", "comparison_table", "ratio_inverted", {"> edges": "< edges"})
discrete.wrong(
    "divided_in_place", "batch", "exception edge_case", common.at_start("weights /= weights.sum()")
)
discrete.wrong(
    "guarded_division",
    "batch",
    "edge_case outside_support",
    {"np.sum(weights)": "(np.sum(weights) + 1e-8)"},
)
discrete.wrong(
    "bytes", "batch", "edge_case outside_support", common.returning("samples.astype(np.int8)")
)

exponential = Sheet("sample_exponential(rate, n, rng)")
exponential.right("batch", "samples = -np.log(1 - rng.random(n)) / rate\nreturn samples")
exponential.right(
    "loop",
    """
    samples = []
    while len(samples) < n:
        samples.append(-np.log(rng.uniform(0, 1)) / rate)
    return samples
    """,
)
exponential.right(
    "helper",
    "return np.array([quantile(u, rate) for u in rng.uniform(size=n)])",
    style="loop",
    above="""
    from math import log1p

    def quantile(u, rate):
        return -log1p(-u) / rate
    """,
)
exponential.also_right("column", "batch", {"random(n)": "random((n, 1))"})
exponential.also_right("plots", "batch", common.PLOTS, style="plotting")
exponential.ignores_rng("global_numpy", "batch", {"rng.random": "np.random.rand"})
exponential.wrong("rate_as_scale", "batch", "rate_for_scale wrong_scale", {"/ rate": "* rate"})
exponential.wrong("rate_ignored", "loop", "parameter_ignored wrong_scale", {" / rate": ""})
exponential.wrong("sign_lost", "batch", "sign outside_support", {"-np.log": "np.log"})
exponential.wrong("base_ten", "batch", "wrong_scale wrong_constant", {"np.log": "np.log10"})
exponential.wrong(
    "rate_inside_the_log",
    "batch",
    "wrong_location wrong_scale outside_support",
    {"(1 - rng.random(n)) / rate": "((1 - rng.random(n)) / rate)"},
)
exponential.wrong("tail_cut", "batch", "tail_cut", {"random(n)": "uniform(0, 0.9973, n)"})
exponential.wrong("rounded", "batch", "rounded repeats", common.returning("samples.round(2)"))
exponential.wrong(
    "one_uniform", "batch", "repeats dependent", {"rng.random(n)": "np.full(n, rng.random())"}
)
exponential.wrong(
    "antithetic",
    "batch",
    "dependent too_even",
    {**common.at_start("u = rng.random(n)"), "1 - rng.random(n)": "np.c_[u, 1 - u].ravel()[:n]"},
)
exponential.wrong(
    "cdf_for_quantile",
    "batch",
    "wrong_family tail_cut",
    {"-np.log(1 - rng.random(n)) / rate": "1 - np.exp(-rate * rng.random(n))"},
)
exponential.wrong_outright("numpy", "ready_made", "return rng.exponential(1 / rate, n)")
exponential.wrong_outright(
    "library",
    "ready_made",
    """
    from rslab.sampling import inversion
    return inversion(stats.expon(scale=1 / rate).ppf, n, rng=rng)
    """,
)
slips(exponential, "batch", "sorted rescaled one_short global_seed printed")
exponential.wrong(
    "density_inverted",
    "batch",
    "wrong_location outside_support",
    {"(1 - rng.random(n))": "(rng.random(n) / rate)"},
)
exponential.wrong(
    "capped", "batch", "tail_cut edge_case", common.returning("np.minimum(samples, 1000)")
)
exponential.wrong("six_decimals", "batch", "rounded repeats", common.returning("samples.round(6)"))

quantile = Sheet("laplace_quantile(u, rate)")
quantile.right("formula", "return -np.sign(u - 0.5) * np.log(1 - 2 * np.abs(u - 0.5)) / rate")
quantile.right(
    "two_branches",
    "return np.where(u < 0.5, np.log(2 * u), -np.log(2 * (1 - u))) / rate",
    style="formula",
)
quantile.right(
    "one_at_a_time",
    """
    if np.ndim(u) > 0:
        return [laplace_quantile(each, rate) for each in u]
    return np.log(2 * u) / rate if u <= 0.5 else -np.log(2 - 2 * u) / rate
    """,
    style="formula",
)
quantile.wrong("rate_as_scale", "formula", "rate_for_scale wrong_scale", {"/ rate": "* rate"})
quantile.wrong("mirrored", "formula", "sign", {"-np.sign": "np.sign"})
quantile.wrong("one_branch", "two_branches", "branch_dropped", {"u < 0.5": "u < 1"})
quantile.wrong("twos_missing", "two_branches", "wrong_constant term_missing", {"2 * ": ""})
quantile.wrong("upper_sign", "two_branches", "sign branch_dropped", {"-np.log": "np.log"})
quantile.wrong("scalars_only", "one_at_a_time", "exception", {"np.ndim(u) > 0": "False"})
quantile.right(
    "nearer_tail",
    """
    tail = np.clip(np.minimum(u, 1 - u), 1e-300, None)
    return np.copysign((np.log(tail) + np.log(2)) / rate, u - 0.5)
    """,
    style="formula",
)
quantile.wrong("branches_swapped", "two_branches", "ratio_inverted", {"u < 0.5": "u > 0.5"})
quantile.wrong("rate_on_one_side", "one_at_a_time", "parameter_ignored", {"u) / rate if": "u) if"})
quantile.wrong("flattened", "formula", "return_form", {"return ": "u = np.ravel(u)\n    return "})
quantile.wrong("clipped", "nearer_tail", "edge_case tail_cut", {"1e-300": "1e-6"})
quantile.wrong(
    "median_forgotten",
    "one_at_a_time",
    "not_finite no_return return_form edge_case",
    {"<= 0.5 else": "< 0.5 else None if u == 0.5 else"},
)
