"""Answers to lab 6."""

from autograder.instructor.audit.bank import common
from autograder.instructor.audit.bank.common import in_both_forms, slips
from autograder.instructor.audit.bank.forms import rejection_sheet
from autograder.instructor.audit.bank.sheet import Sheet

wiggly = rejection_sheet(
    "sample_wiggly(n, rng)",
    setup="M = 11",
    one="x = rng.normal()",
    many="x = rng.normal(size=size)",
    densities=(
        "p = np.exp(-x**2 / 2) * (np.sin(6 * x)**2 + 3 * np.cos(x)**2 * np.sin(4 * x)**2 + 1)\n"
        "q = np.exp(-x**2 / 2) / np.sqrt(2 * np.pi)"
    ),
    forms="refill small_batches",
)
wiggly.right(
    "course_target",
    """
    from rslab import targets
    x = stats.norm.rvs(size=3 * n + 100, random_state=rng)
    x = x[rng.uniform(0, 11 * stats.norm.pdf(x)) <= targets.wiggly(x)]
    return x[:n], len(x) / (3 * n + 100)
    """,
    style="batch",
)
wiggly.also_right("as_list", "batch", common.AS_LIST)
wiggly.ignores_rng("global_numpy", "batch", common.GLOBAL_NUMPY)
common.subtle_slips(wiggly, keep_only="abs(x) < 3")
common.made_up_rate(wiggly, "batch", "0.5358")
slips(wiggly, "batch", "bound_forgotten", also="never_rejects")
slips(wiggly, "batch", "no_proposal_density single_batch")
wiggly.wrong("rate_one_over_m", "batch", "rate_made_up", {"accepted / tried": "1 / M"})
wiggly.wrong(
    "proposal_unnormalised",
    "batch",
    "bound_too_large wrong_constant",
    {" / np.sqrt(2 * np.pi)": ""},
)
wiggly.wrong("square_missing", "batch", "square_root", {"np.cos(x)**2": "np.abs(np.cos(x))"})
wiggly.wrong("one_missing", "batch", "term_missing", {" + 1)": ")"})
wiggly.wrong(
    "narrow_proposal",
    "batch",
    "wrong_proposal wrong_scale tail_cut",
    {"normal(size": "normal(0, 0.9, size"},
)

normaliser = Sheet("estimate_normaliser(target, proposal, M, n, rng)")
normaliser.right(
    "batch",
    """
    x = proposal.rvs(size=n, random_state=rng)
    u = rng.random(n)
    p, q = target(x), proposal.pdf(x)
    accepted = np.sum(u < p / (M * q))
    return M * accepted / n
    """,
)
normaliser.right(
    "loop",
    """
    accepted = 0
    for _ in range(n):
        u, x = rng.random(), proposal.rvs(random_state=rng)
        p, q = target(x), proposal.pdf(x)
        if u < p / (M * q):
            accepted += 1
    return M * accepted / n
    """,
)
normaliser.right(
    "mean_ratio",
    """
    x = proposal.rvs(size=n, random_state=rng)
    return float(np.mean(target(x) / proposal.pdf(x)))
    """,
    style="batch",
)
normaliser.ignores_rng("own_generator", "batch", common.OWN_GENERATOR)
in_both_forms(
    normaliser,
    "bound_2_percent_small",
    "bound_too_small wrong_constant wrong_scale",
    {"(M * q)": "(0.98 * M * q)"},
    fault=common.BOUND_2_PERCENT,
)
in_both_forms(
    normaliser, "tail_cut", "tail_cut", {"u < p / (M * q)": "(u < p / (M * q)) & (p > 0.01)"}
)
normaliser.wrong(
    "acceptance", "batch", "bound_forgotten wrong_constant", {"return M * ": "return "}
)
normaliser.wrong(
    "divided_by_m", "batch", "wrong_constant ratio_inverted", {"M * accepted": "accepted / M"}
)
normaliser.wrong(
    "reciprocal", "mean_ratio", "reciprocal ratio_inverted", {"return ": "return 1 / "}
)
normaliser.wrong(
    "mean_density", "mean_ratio", "proposal_density_missing", {" / proposal.pdf(x)": ""}
)
slips(normaliser, "batch", "comparison_flipped reseeded")
normaliser.wrong_outright(
    "quadrature",
    "ready_made rate_made_up too_even ignores_rng",
    "return np.sum(target(np.linspace(-40, 40, 8001))) * 0.01",
)
normaliser.wrong("guarded_ratio", "batch", "edge_case", {"(M * q)": "(M * q + 1e-12)"})
normaliser.wrong(
    "one_too_many", "batch", "edge_case off_by_one", {"accepted / n": "(accepted + 1) / n"}
)
normaliser.wrong(
    "one_too_few", "batch", "edge_case off_by_one", {"accepted / n": "(accepted - 1) / n"}
)
normaliser.wrong(
    "one_more_proposal", "batch", "edge_case off_by_one", {"accepted / n": "accepted / (n + 1)"}
)

truncated = rejection_sheet(
    "sample_truncated_normal(a, n, rng)",
    one="x = rng.standard_normal()",
    many="x = rng.standard_normal(size)",
    test="abs(x) <= a",
    forms="refill drawn_first count_to_last",
)
truncated.also_right("size_one", "loop", {"standard_normal()": "normal(0, 1, 1)"})
truncated.also_right(
    "scipy_each_step",
    "loop",
    {"rng.standard_normal()": "stats.norm.rvs(random_state=rng)"},
    style="scipy_loop",
)
truncated.ignores_rng("no_random_state", "batch", {"rng.standard_normal(": "stats.norm.rvs(size="})
# With M = 1 and a ratio of 0 or 1, a smaller M changes nothing: the interval shrinks instead.
in_both_forms(
    truncated,
    "interval_2_percent_small",
    "tail_cut bound_too_small",
    {"<= a": "<= 0.98 * a"},
    fault=common.BOUND_2_PERCENT,
)
in_both_forms(truncated, "tail_cut", "tail_cut", {"abs(x) <= a": "(-a <= x) & (x <= 0.95 * a)"})
common.made_up_rate(truncated, "batch", "2 * stats.norm.cdf(a) - 1")
truncated.wrong("one_sided", "batch", "outside_support", {"abs(x)": "x"})
truncated.wrong("outside_kept", "batch", "ratio_inverted outside_support", {"<= a": "> a"})
truncated.wrong(
    "clipped", "batch", "never_rejects repeats tail_cut", {"x[keep]": "np.clip(x, -a, a)"}
)
truncated.wrong("folded", "batch", "branch_dropped sign", {"x[keep]": "abs(x[keep])"})
slips(truncated, "batch", "untrimmed rescaled")
truncated.wrong_outright(
    "scipy",
    "ready_made rate_made_up",
    "return stats.truncnorm.rvs(-a, a, size=n, random_state=rng), 2 * stats.norm.cdf(a) - 1",
)
truncated.wrong(
    "one_large_batch",
    "batch",
    "proposals_not_draws edge_case",
    {"while accepted < n": "if n", "2 * n + 10": "50 * n + 1000"},
)
truncated.wrong("always_one", "batch", "parameter_ignored", {"<= a": "<= 1"})

cauchy = rejection_sheet(
    "normal_from_cauchy(n, rng)",
    setup="M = 2 / np.sqrt(np.e)",
    one="x = rng.standard_cauchy()",
    many="x = rng.standard_cauchy(size)",
    densities="p, q = np.exp(-x**2 / 2), 1 / (1 + x**2)",
    forms="top_up",
)
cauchy.also_right(
    "inversion", "batch", {"rng.standard_cauchy(size)": "np.tan(np.pi * (rng.random(size) - 0.5))"}
)
# The density underflows far out, so this one warns of log(0).
cauchy.also_right("logs", "batch", {"u < p / (M * q)": "np.log(u) <= np.log(p) - np.log(M * q)"})
cauchy.also_right(
    "numerical_bound",
    "batch",
    {"2 / np.sqrt(np.e)": "max(np.exp(-t * t / 2) * (1 + t * t) for t in np.arange(0, 3, 0.01))"},
)
cauchy.ignores_rng("own_generator", "loop", common.OWN_GENERATOR)
common.subtle_slips(cauchy, keep_only="abs(x) < 3")
common.made_up_rate(cauchy, "batch", "round(np.sqrt(np.e / (2 * np.pi)), 4)")
slips(cauchy, "batch", "bound_forgotten uniform_returned each_twice")
cauchy.wrong(
    "bound_for_normalised",
    "batch",
    "bound_too_large wrong_constant",
    {"2 / np.sqrt(np.e)": "np.sqrt(2 * np.pi / np.e)"},
)
cauchy.wrong(
    "half_cauchy",
    "inversion",
    "branch_dropped wrong_proposal",
    {"(rng.random(size) - 0.5)": "rng.random(size) / 2"},
)
cauchy.wrong(
    "half_missing", "batch", "wrong_scale variance_for_sd wrong_constant", {"-x**2 / 2": "-x**2"}
)
cauchy.wrong("q_at_the_uniform", "batch", "different_points", {"(1 + x**2)": "(1 + u**2)"})

ising = rejection_sheet(
    "sample_ising(beta, spins, n, rng)",
    setup="M = np.exp(beta * spins)",
    one="x = 2 * rng.integers(0, 2, spins) - 1",
    many="x = 2 * rng.integers(0, 2, (size, spins)) - 1",
    densities="bonds = (x * np.roll(x, 1, axis=-1)).sum(axis=-1)\np, q = np.exp(beta * bonds), 1.0",
    forms="count_to_last",
)
ising.right(
    "plain_python",
    """
    rings, proposed = [], 0
    while len(rings) < n:
        ring = [1 if u < 0.5 else -1 for u in rng.random(spins).tolist()]
        walls = sum(ring[i] != ring[i - 1] for i in range(spins))
        proposed += 1
        if np.log(rng.random()) < -2 * beta * walls:
            rings.append(ring)
    return rings, n / proposed
    """,
    style="loop",
)
_SPINS = "2 * rng.integers(0, 2, (size, spins)) - 1"
ising.also_right("choice", "batch", {_SPINS: "rng.choice([-1.0, 1.0], (size, spins))"})
ising.ignores_rng("global_numpy", "choice", common.GLOBAL_NUMPY)
common.subtle_slips(ising, keep_only="bonds > -spins / 2 + 1")
common.made_up_rate(ising, "batch", "(np.cosh(beta) ** spins + np.sinh(beta) ** spins) / M")
slips(ising, "batch", "bound_forgotten transposed block_repeated")
ising.wrong("energy_sign", "batch", "sign", {"beta * bonds": "-beta * bonds"})
ising.wrong(
    "open_chain",
    "batch",
    "term_missing off_by_one edge_case",
    {"x * np.roll(x, 1, axis=-1)": "x[:, 1:] * x[:, :-1]"},
)
ising.wrong("rolled_flat", "batch", "dependent edge_case term_missing", {"1, axis=-1)": "1)"})
ising.wrong("bonds_twice", "batch", "wrong_constant", common.at_start("beta = 2 * beta"))
ising.wrong("zeros_and_ones", "batch", "outside_support", common.returning("(samples + 1) // 2"))
ising.wrong(
    "first_spin_up", "batch", "branch_dropped", common.returning("samples * samples[:, :1]")
)
ising.wrong("half_the_energy", "batch", "wrong_constant", common.at_start("beta = beta / 2"))
ising.wrong("one_link_short", "batch", "bound_too_small", {"beta * spins": "beta * (spins - 1)"})
ising.wrong(
    "divides_by_beta", "batch", "exception edge_case", {"beta * bonds": "bonds / (1 / beta)"}
)
