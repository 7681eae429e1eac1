"""Answers to lab 5."""

from autograder.instructor.audit.bank import common
from autograder.instructor.audit.bank.common import slips
from autograder.instructor.audit.bank.forms import rejection_sheet
from autograder.instructor.audit.bank.sheet import Sheet

peak = Sheet("beta_bound(a, b)")
peak.right(
    "formula",
    """
    if a == 1 and b == 1:
        return 1.0
    mode = (a - 1) / (a + b - 2)
    return mode ** (a - 1) * (1 - mode) ** (b - 1)
    """,
)
peak.right(
    "powers",
    "return (a - 1) ** (a - 1) * (b - 1) ** (b - 1) / (a + b - 2) ** (a + b - 2)",
    style="formula",
)
peak.right(
    "grid",
    """
    x = np.linspace(0, 1, 20001)
    return np.max(x ** (a - 1) * (1 - x) ** (b - 1))
    """,
    style="formula",
)
_AT_MODE = "mode ** (a - 1) * (1 - mode) ** (b - 1)"
peak.wrong("mode", "formula", "location_not_value", {_AT_MODE: "mode"})
peak.wrong("at_the_mean", "formula", "bound_too_small", {"(a - 1) / (a + b - 2)": "a / (a + b)"})
peak.wrong("flat_case", "formula", "edge_case exception", {"a == 1 and b == 1": "False"})
peak.wrong("normalised", "formula", "wrong_constant", {_AT_MODE: "stats.beta.pdf(mode, a, b)"})
peak.wrong(
    "exponents", "formula", "off_by_one bound_too_small", {_AT_MODE: "mode**a * (1 - mode)**b"}
)
peak.wrong("coarse_grid", "grid", "bound_too_small", {"20001": "11"})
peak.wrong(
    "log_of_zero",
    "formula",
    "edge_case not_finite",
    {_AT_MODE: "np.exp((a - 1) * np.log(mode) + (b - 1) * np.log(1 - mode))"},
)
peak.wrong_outright("loose", "bound_too_large parameter_ignored", "return 1.0", style="formula")
peak.right(
    "logs",
    """
    from scipy.special import xlogy
    return np.exp(xlogy(a - 1, a - 1) + xlogy(b - 1, b - 1) - xlogy(a + b - 2, a + b - 2))
    """,
    style="formula",
)
peak.wrong("at_a_half", "formula", "bound_too_small", {"(a - 1) / (a + b - 2)": "0.5"})
peak.wrong(
    "mode_mirrored",
    "formula",
    "parameters_swapped bound_too_small",
    {"(a - 1) / (a": "(b - 1) / (a"},
)
peak.wrong(
    "equal_taken_for_flat", "formula", "bound_too_large edge_case", {"a == 1 and b == 1": "a == b"}
)
peak.wrong("ends_left_out", "grid", "bound_too_small edge_case", {"(0, 1,": "(0.001, 0.999,"})

beta = rejection_sheet(
    "sample_beta(a, b, n, rng)",
    setup=f"mode = (a - 1) / (a + b - 2) if a + b > 2 else 0.5\nM = {_AT_MODE}",
    one="x = rng.random()",
    many="x = rng.random(size)",
    densities="p, q = x ** (a - 1) * (1 - x) ** (b - 1), 1.0",
    forms="top_up drawn_first",
)
beta.right(
    "block_and_grid",
    """
    M = kernel(np.linspace(0, 1, 20001), a, b).max()
    draws, proposed = np.array([]), 0
    while draws.size < n:
        x, u = rng.uniform(size=(3 * n, 2)).T
        draws = np.append(draws, x[M * u <= kernel(x, a, b)])
        proposed += 3 * n
    return draws[:n], draws.size / proposed
    """,
    style="batch",
    above="""
    def kernel(x, a, b):
        return x ** (a - 1) * (1 - x) ** (b - 1)
    """,
)
_NORMALISED = {
    _AT_MODE: "stats.beta.pdf(mode, a, b)",
    "x ** (a - 1) * (1 - x) ** (b - 1)": "stats.beta.pdf(x, a, b)",
}
beta.also_right("normalised", "batch", _NORMALISED)
beta.also_right("scipy_each_step", "loop", _NORMALISED, style="scipy_loop")
beta.also_right("size_one", "loop", {"rng.random()": "rng.uniform(0, 1, size=1)"})
beta.also_right("prints", "batch", common.PRINTS)
beta.ignores_rng("global_numpy", "batch", common.GLOBAL_NUMPY)
beta.ignores_rng("standard_library", "loop", common.STANDARD_LIBRARY)
common.subtle_slips(beta, keep_only="x < (a + 2.5 * np.sqrt(a * b / (a + b + 1))) / (a + b)")
slips(beta, "batch", "uniform_returned all_kept single_batch descending one_short")
slips(beta, "batch", "bound_10_percent_large rate_upside_down")
slips(beta, "loop", "rescaled global_seed")
beta.wrong("loose_bound", "batch", "bound_too_large bound_forgotten", {_AT_MODE: "1.0"})
beta.wrong("mirrored", "batch", "parameters_swapped", common.at_start("a, b = b, a"))
beta.wrong("exponents", "batch", "off_by_one", common.at_start("a, b = a + 1, b + 1"))
beta.wrong(
    "bound_at_the_mean",
    "batch",
    "bound_too_small",
    {"(a - 1) / (a + b - 2)": "a / (a + b)"},
)
beta.wrong(
    "gammas_added",
    "normalised",
    "bound_too_large bound_too_small wrong_constant",
    {
        **common.at_start("from math import gamma"),
        "stats.beta.pdf(mode, a, b)": f"{_AT_MODE} * gamma(a + b) / (gamma(a) + gamma(b))",
    },
)
beta.wrong(
    "one_uniform_for_both", "batch", "uniform_returned tail_cut", {"u = rng.random(size)": "u = x"}
)
beta.wrong_outright("numpy", "ready_made rate_made_up", "return rng.beta(a, b, n), 0.5625")
beta.wrong("flat_case", "batch", "exception edge_case", {" if a + b > 2 else 0.5": ""})
beta.wrong(
    "guarded_bound", "batch", "bound_too_large edge_case endless", {"(M * q)": "(M + 1e-22)"}
)

gamma_peak = Sheet("gamma_bound(alpha, rate)")
gamma_peak.right(
    "formula",
    """
    from math import gamma
    x = (alpha - 1) / (1 - rate)
    return x ** (alpha - 1) * np.exp(-(1 - rate) * x) / (rate * gamma(alpha))
    """,
)
gamma_peak.right(
    "optimiser",
    """
    from scipy.optimize import minimize_scalar
    def loss(x):
        return stats.expon.logpdf(x, scale=1 / rate) - stats.gamma.logpdf(x, alpha)
    return np.exp(-minimize_scalar(loss, bounds=(0, 2 * alpha / (1 - rate)), method="bounded").fun)
    """,
    style="formula",
)
gamma_peak.wrong("no_gamma", "formula", "wrong_constant term_missing", {" * gamma(alpha)": ""})
gamma_peak.wrong(
    "no_rate", "formula", "wrong_constant term_missing bound_too_small", {"(rate * g": "(g"}
)
gamma_peak.wrong("at_the_mode", "formula", "bound_too_small", {" / (1 - rate)": ""})
gamma_peak.wrong("argmax", "formula", "location_not_value", {"return x **": "return x  # **"})
gamma_peak.wrong("acceptance", "optimiser", "reciprocal bound_too_small", {"exp(-min": "exp(min"})
gamma_peak.wrong(
    "factorial",
    "formula",
    "off_by_one wrong_constant bound_too_small",
    {"gamma(alpha))": "gamma(alpha + 1))"},
)
gamma_peak.right(
    "logs",
    """
    from math import exp, lgamma, log
    return exp((alpha - 1) * (log((alpha - 1) / (1 - rate)) - 1) - lgamma(alpha)) / rate
    """,
    style="formula",
)
gamma_peak.wrong(
    "no_brackets", "formula", "wrong_constant", {"(rate * gamma(alpha))": "rate * gamma(alpha)"}
)
gamma_peak.wrong("left_in_logs", "optimiser", "term_missing", {"np.exp": ""})
gamma_peak.wrong(
    "short_search", "optimiser", "bound_too_small edge_case", {"2 * alpha / (1 - rate)": "100"}
)

best = Sheet("best_gamma_rate(alpha)")
best.right("formula", "return 1 / alpha")
best.right(
    "optimiser",
    """
    from scipy.optimize import minimize_scalar
    def log_bound(rate):
        return -(alpha - 1) * np.log(1 - rate) - np.log(rate)
    return minimize_scalar(log_bound, bounds=(0, 1), method="bounded", options={"xatol": 1e-10}).x
    """,
    style="formula",
)
best.wrong("scale", "formula", "rate_for_scale reciprocal", {"1 / alpha": "alpha"})
best.wrong("matches_the_mode", "formula", "off_by_one", {"1 / alpha": "1 / (alpha - 1)"})
best.wrong("always_a_half", "formula", "parameter_ignored", {"1 / alpha": "0.5"})
best.wrong("complement", "formula", "sign", {"1 / alpha": "1 - 1 / alpha"})
best.wrong("short_search", "optimiser", "edge_case", {"(0, 1)": "(0.05, 0.95)"})

gamma = rejection_sheet(
    "sample_gamma(alpha, n, rng)",
    setup="rate = 1 / alpha\nM = alpha**alpha * np.exp(1 - alpha)",
    one="x = rng.exponential(1 / rate)",
    many="x = rng.exponential(1 / rate, size)",
    densities="p, q = x ** (alpha - 1) * np.exp(-x), rate * np.exp(-rate * x)",
    forms="refill count_to_last",
)
gamma.right(
    "two_exponentials",
    """
    draws, proposed = [], 0
    while len(draws) < n:
        y, e = rng.standard_exponential((2, n + 20))
        draws += list(alpha * y[e >= (alpha - 1) * (y - 1 - np.log(y))])
        proposed += n + 20
    return np.array(draws[:n]), len(draws) / proposed
    """,
    style="batch",
)
gamma.right(
    "math_in_logs",
    """
    draws, proposed = [], 0
    while len(draws) < n:
        log_u = math.log(rng.uniform())
        x = -alpha * math.log(1 - rng.uniform())
        proposed += 1
        if log_u <= (alpha - 1) * (math.log(x / alpha) + 1 - x / alpha):
            draws.append(x)
    return draws, len(draws) / proposed
    """,
    style="loop",
    above="import math",
)
gamma.also_right(
    "inversion", "batch", {"rng.exponential(1 / rate, size)": "-np.log(rng.random(size)) / rate"}
)
gamma.also_right(
    "scipy_proposal",
    "batch",
    {"rng.exponential(1 / rate, size)": "stats.expon(scale=alpha).rvs(size, random_state=rng)"},
)
gamma.also_right("warns", "batch", common.WARNS)
gamma.ignores_rng("no_random_state", "scipy_proposal", {", random_state=rng": ""})
gamma.ignores_rng("global_numpy", "loop", common.GLOBAL_NUMPY)
common.subtle_slips(gamma, keep_only="x < alpha + 3 * np.sqrt(alpha)")
common.made_up_rate(gamma, "batch", "np.exp(-1) / stats.gamma.pdf(1, alpha) / M")
slips(gamma, "batch", "bound_forgotten bound_30_percent_small upside_down rescaled cached_block")
slips(gamma, "batch", "odd_n rate_first printed")
slips(gamma, "loop", "sorted rejection_rate")
gamma.wrong(
    "rate_as_scale",
    "batch",
    "rate_for_scale wrong_proposal",
    {"exponential(1 / rate": "exponential(rate"},
)
gamma.wrong(
    "rate_a_half",
    "batch",
    "wrong_proposal bound_too_large",
    {"rate = 1 / alpha": "rate = 0.5", "alpha**alpha": "2 * (2 * alpha - 2) ** (alpha - 1)"},
)
gamma.wrong(
    "light_tailed_proposal",
    "batch",
    "wrong_proposal bound_too_small tail_cut",
    {"rate = 1 / alpha": "rate = 1.0"},
)
gamma.wrong("shape_plus_one", "batch", "off_by_one", common.at_start("alpha = alpha + 1"))
gamma.wrong("misspelt", "batch", "exception", {"np.concatenate": "np.concatinate"})
gamma.wrong_outright(
    "scipy",
    "ready_made rate_made_up",
    """
    from math import gamma
    rate = gamma(alpha) / (alpha**alpha * np.exp(1 - alpha))
    return stats.gamma.rvs(alpha, size=n, random_state=rng), rate
    """,
)
gamma.wrong(
    "one_large_batch",
    "batch",
    "proposals_not_draws edge_case",
    {"while accepted < n": "if n", "2 * n + 10": "5 * n + 100"},
)
slips(gamma, "batch", "last_batch_rate")

laplace_peak = Sheet("laplace_bound(rate)")
laplace_peak.right("formula", "return np.sqrt(2 / np.pi) * np.exp(rate**2 / 2) / rate")
laplace_peak.right(
    "ratio",
    "return stats.norm.pdf(rate) / stats.laplace.pdf(rate, scale=1 / rate)",
    style="formula",
)
laplace_peak.wrong(
    "half_forgotten", "formula", "wrong_constant bound_too_small", {"2 / np.pi": "0.5 / np.pi"}
)
laplace_peak.wrong("sign", "formula", "sign bound_too_small", {"exp(rate": "exp(-rate"})
laplace_peak.wrong("at_zero", "ratio", "bound_too_small term_missing", {"pdf(rate": "pdf(0"})
laplace_peak.wrong(
    "scale", "formula", "rate_for_scale", {"rate**2 / 2) / rate": "0.5 / rate**2) * rate"}
)
laplace_peak.wrong(
    "acceptance", "ratio", "reciprocal bound_too_small", {"return": "return 1 /", ") / s": ") * s"}
)
laplace_peak.wrong("half_missing", "formula", "wrong_constant", {"rate**2 / 2": "rate**2"})
laplace_peak.wrong("at_one", "ratio", "bound_too_small", {"pdf(rate": "pdf(1"})
laplace_peak.wrong_outright(
    "short_grid",
    "bound_too_small edge_case",
    """
    x = np.linspace(-5, 5, 10_001)
    return max(stats.norm.pdf(x) / stats.laplace.pdf(x, 0, 1 / rate))
    """,
    style="formula",
)

normal = rejection_sheet(
    "normal_from_laplace(rate, n, rng)",
    setup="M = np.sqrt(2 / np.pi) * np.exp(rate**2 / 2) / rate",
    one="x = rng.laplace(0, 1 / rate)",
    many="x = rng.laplace(0, 1 / rate, size)",
    densities="p, q = np.exp(-x**2 / 2) / np.sqrt(2 * np.pi), rate / 2 * np.exp(-rate * abs(x))",
    forms="top_up drawn_first",
)
normal.right(
    "sign_afterwards",
    """
    sizes, proposed = np.empty(0), 0
    while len(sizes) < n:
        x = rng.exponential(1 / rate, 2 * n)
        sizes = np.r_[sizes, x[np.log(rng.random(2 * n)) < -((x - rate) ** 2) / 2]]
        proposed += 2 * n
    return sizes[:n] * rng.choice([-1, 1], n), len(sizes) / proposed
    """,
    style="batch",
)
normal.right(
    "scipy_each_step",
    """
    M = stats.norm.pdf(rate) / stats.laplace.pdf(rate, scale=1 / rate)
    draws, proposed = [], 0
    while len(draws) < n:
        x = stats.laplace.rvs(scale=1 / rate, random_state=rng)
        proposed += 1
        if rng.random() <= stats.norm.pdf(x) / (M * stats.laplace.pdf(x, scale=1 / rate)):
            draws.append(x)
    return np.array(draws), n / proposed
    """,
    style="scipy_loop",
)
_LAPLACE = "rng.laplace(0, 1 / rate, size)"
normal.also_right(
    "random_sign",
    "batch",
    {_LAPLACE: "rng.exponential(1 / rate, size) * (2 * rng.integers(2, size=size) - 1)"},
)
normal.also_right(
    "difference", "batch", {_LAPLACE: "np.log(rng.random(size) / rng.random(size)) / rate"}
)
normal.also_right("plots", "batch", common.PLOTS, style="plotting")
normal.ignores_rng("own_generator", "batch", common.OWN_GENERATOR)
common.subtle_slips(normal, keep_only="abs(x) < 3")
common.made_up_rate(normal, "loop", "1 / M")
slips(normal, "batch", "sorted block_repeated no_proposal_density bound_forgotten reseeded")
slips(normal, "loop", "comparison_flipped one_short")
normal.wrong(
    "rate_as_scale", "batch", "rate_for_scale wrong_proposal", {"(0, 1 / rate": "(0, rate"}
)
normal.wrong("no_sign", "batch", "branch_dropped wrong_proposal", {"laplace(0, ": "exponential("})
normal.wrong(
    "sign_zero_or_one", "sign_afterwards", "branch_dropped sign repeats", {"[-1, 1]": "[0, 1]"}
)
normal.wrong(
    "signs_alternate",
    "sign_afterwards",
    "dependent too_even",
    {"rng.choice([-1, 1], n)": "(-1) ** np.arange(n)"},
)
normal.wrong(
    "rate_ignored", "batch", "parameter_ignored wrong_proposal", common.at_start("rate = 1.0")
)
normal.wrong("lecture_count", "batch", "bound_too_large", {"(M * q)": "(5530 / 4774 * M * q)"})
normal.wrong(
    "repeats_when_rejected",
    "loop",
    "repeats dependent",
    {
        "accepted += 1": "accepted += 1\n        else:\n            samples += samples[-1:]",
        "while accepted": "while len(samples)",
    },
)
normal.wrong_outright(
    "numpy",
    "ready_made rate_made_up",
    "return rng.standard_normal(n), rate * np.sqrt(np.pi / 2) * np.exp(-(rate**2) / 2)",
)
normal.wrong("no_absolute_value", "batch", "sign branch_dropped", {"abs(x)": "x"})
normal.wrong(
    "one_large_batch",
    "batch",
    "proposals_not_draws edge_case",
    {"while accepted < n": "if n", "2 * n + 10": "10 * n + 100"},
)
