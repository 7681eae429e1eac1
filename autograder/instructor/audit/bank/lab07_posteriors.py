"""Answers to lab 7."""

from autograder.instructor.audit.bank import common
from autograder.instructor.audit.bank.common import slips
from autograder.instructor.audit.bank.forms import rejection_sheet
from autograder.instructor.audit.bank.sheet import Sheet

bound = Sheet("numerical_bound(target, proposal, low, high)")
bound.right(
    "formula",
    """
    x = np.linspace(low, high, 100_001)
    ratio = target(x) / proposal.pdf(x)
    return ratio.max()
    """,
)
bound.right(
    "grid_then_optimiser",
    """
    from scipy.optimize import minimize_scalar
    def loss(x):
        return -target(x) / proposal.pdf(x)
    grid = np.linspace(low, high, 5001)
    best = np.argmin(loss(grid))
    around = grid[max(best - 1, 0)], grid[min(best + 1, 5000)]
    return -min(minimize_scalar(loss, bounds=around, method="bounded").fun, loss(grid[best]))
    """,
    style="formula",
)
bound.wrong("argmax", "formula", "location_not_value", {"ratio.max()": "x[ratio.argmax()]"})
bound.wrong("peak_of_target", "formula", "proposal_density_missing", {" / proposal.pdf(x)": ""})
bound.wrong(
    "ratio_at_the_mode",
    "formula",
    "bound_too_small local_maximum",
    {"ratio.max()": "ratio[target(x).argmax()]"},
)
bound.wrong("upside_down", "formula", "ratio_inverted", {"ratio.max()": "(1 / ratio).max()"})
bound.wrong("coarse_grid", "formula", "bound_too_small local_maximum", {"100_001": "50"})
bound.wrong(
    "safety_margin", "formula", "bound_too_large wrong_constant", {"return ": "return 1.05 * "}
)
bound.wrong("sign_kept", "grid_then_optimiser", "sign", {"return -min": "return min"})
bound.wrong_outright(
    "local_optimiser",
    "local_maximum bound_too_small",
    """
    from scipy.optimize import minimize_scalar
    return -minimize_scalar(lambda x: -target(x) / proposal.pdf(x), bounds=(low, high)).fun
    """,
    style="formula",
)
bound.wrong_outright(
    "climbs_from_the_middle",
    "local_maximum bound_too_small",
    """
    from scipy.optimize import minimize
    start = (low + high) / 2 + 0.01
    return -minimize(lambda x: -target(x[0]) / proposal.pdf(x[0]), start, bounds=[(low, high)]).fun
    """,
    style="formula",
)
bound.also_right("ten_thousand_points", "formula", {"100_001": "10_000"})
bound.right(
    "zooming",
    """
    for _ in range(4):
        x = np.linspace(low, high, 1000)
        ratio = target(x) / proposal.pdf(x)
        best = ratio.argmax()
        low, high = x[max(best - 1, 0)], x[min(best + 1, 999)]
    return ratio[best]
    """,
    style="formula",
)
for points in (500, 1000, 2001, 5000):
    bound.wrong(f"grid_of_{points}", "formula", "bound_too_small", {"100_001": str(points)})
bound.wrong("last_point_left_out", "formula", "bound_too_small", {"100_001": "100_000, False"})
bound.wrong("first_point_left_out", "formula", "bound_too_small", {"100_001)": "100_001)[1:]"})
bound.wrong(
    "grid_value_dropped",
    "grid_then_optimiser",
    "bound_too_small",
    {"-min(": "-(", ", loss(grid[best])": ""},
)
bound.wrong(
    "small_margin", "formula", "bound_too_large wrong_constant", {"return ": "return 1.002 * "}
)
bound.wrong("at_least_one", "formula", "bound_too_large edge_case", {"max()": "max(initial=1)"})

sine = rejection_sheet(
    "sample_laplace_sine(n, rng)",
    setup="M = 1",
    one="x = rng.laplace(0, 2)",
    many="x = rng.laplace(0, 2, size)",
    densities="p, q = np.exp(-abs(x) / 2) * abs(np.sin(2 * x)) / 4, np.exp(-abs(x) / 2) / 4",
    forms="small_batches drawn_first",
)
sine.right(
    "block_of_uniforms",
    """
    draws, proposed = np.empty(0), 0
    while len(draws) < n:
        u = rng.random((2 * n, 3))
        x = np.where(u[:, 0] < 0.5, 2, -2) * np.log(1 - u[:, 1])
        draws = np.concatenate([draws, x[u[:, 2] <= np.abs(np.sin(2 * x))]])
        proposed += len(u)
    return draws[:n], len(draws) / proposed
    """,
    style="batch",
)
sine.also_right("warns", "loop", common.WARNS)
sine.ignores_rng("global_numpy", "batch", common.GLOBAL_NUMPY)
common.subtle_slips(sine, keep_only="abs(x) < 3 * np.sqrt(8.0922)")
common.made_up_rate(sine, "batch", "4 / 17 / np.tanh(np.pi / 8)")
slips(sine, "batch", "all_kept bound_10_percent_large rate_in_percent")
sine.wrong("scale_a_half", "batch", "rate_for_scale wrong_proposal", {"(0, 2,": "(0, 0.5,"})
sine.wrong(
    "no_absolute_value", "batch", "sign branch_dropped", {"abs(np.sin(2 * x))": "np.sin(2 * x)"}
)
sine.wrong(
    "positive_half", "batch", "branch_dropped wrong_proposal", {"laplace(0, ": "exponential("}
)
sine.wrong(
    "normal_proposal",
    "batch",
    "wrong_proposal tail_cut envelope_fails ready_made",
    {
        "laplace(0, 2": "normal(0, 3",
        ", np.exp(-abs(x) / 2) / 4": ", stats.norm.pdf(x, 0, 3)",
        "M = 1": "M = 1.4",
    },
)

posterior = rejection_sheet(
    "sample_posterior(likelihood, prior, max_likelihood, n, rng)",
    one="x = prior.rvs(random_state=rng)",
    many="x = prior.rvs(size=size, random_state=rng)",
    densities="p, q = likelihood(x), 1.0",
    setup="M = max_likelihood",
    forms="refill count_to_last",
)
posterior.also_right(
    "prior_cancels", "batch", {"likelihood(x), 1.0": "likelihood(x) * prior.pdf(x), prior.pdf(x)"}
)
posterior.also_right("logs", "loop", {"u < p / (M * q)": "np.log(1 - u) + np.log(M) <= np.log(p)"})
posterior.ignores_rng("no_random_state", "batch", {", random_state=rng": ""})
common.subtle_slips(posterior, keep_only="p > 0.011 * M")
slips(posterior, "batch", "upside_down all_kept sorted surplus_not_counted")
posterior.wrong(
    "bound_forgotten",
    "batch",
    "bound_forgotten bound_too_large bound_too_small parameter_ignored",
    {"(M * q)": "q"},
)
posterior.wrong("prior_twice", "prior_cancels", "proposal_density_missing", {"(M * q)": "M"})
posterior.wrong(
    "divided_by_prior",
    "batch",
    "term_missing",
    {"likelihood(x), 1.0": "likelihood(x), prior.pdf(x)"},
)
posterior.wrong("likelihood_returned", "batch", "different_points", {"x[keep]": "p[keep]"})
posterior.wrong(
    "bound_from_the_batch",
    "batch",
    "bound_too_small edge_case",
    {"(M * q)": "p.max()", "2 * n + 10": "2 * n + 1000"},
)
posterior.wrong(
    "bound_at_most_one",
    "batch",
    "bound_too_small bound_forgotten edge_case",
    {"M = max_likelihood": "M = min(max_likelihood, 1)"},
)

interval = Sheet("quantile_interval(samples, mass)")
interval.right(
    "formula", "tail = (1 - mass) / 2\nreturn tuple(np.quantile(samples, [tail, 1 - tail]))"
)
interval.right(
    "order_statistics",
    """
    ordered, k = sorted(samples), int(len(samples) * (1 - mass) / 2)
    return ordered[k], ordered[-k - 1]
    """,
    style="formula",
)
interval.right(
    "percentiles",
    'return np.percentile(samples, [50 - 50 * mass, 50 + 50 * mass], method="hazen")',
    style="formula",
)
interval.wrong("tails_not_halved", "formula", "wrong_mass", {"(1 - mass) / 2": "1 - mass"})
interval.wrong("mass_in_the_tails", "formula", "wrong_mass", {"(1 - mass) / 2": "mass / 2"})
interval.wrong("always_95", "formula", "parameter_ignored wrong_mass", {"(1 - mass) / 2": "0.025"})
interval.wrong("percent_for_fraction", "formula", "wrong_mass", {"np.quantile": "np.percentile"})
interval.wrong("not_sorted", "order_statistics", "wrong_mass", {"sorted(samples)": "samples"})
interval.wrong_outright(
    "normal_approximation",
    "wrong_family wrong_mass",
    "return stats.norm.interval(mass, np.mean(samples), np.std(samples))",
    style="formula",
)
interval.also_right("inverted_cdf", "formula", {"tail])": 'tail], method="inverted_cdf")'})
interval.also_right("weibull", "formula", {"tail])": 'tail], method="weibull")'})
interval.wrong(
    "ties_dropped",
    "order_statistics",
    "edge_case wrong_mass",
    {"ordered, k": "samples = set(samples)\n    ordered, k"},
)
interval.wrong(
    "whole_percents",
    "formula",
    "edge_case wrong_mass",
    {"(1 - mass) / 2": "(1 - round(mass, 2)) / 2"},
)
interval.wrong("upper_at_mass", "formula", "wrong_mass", {"1 - tail": "mass"})
interval.wrong(
    "four_decimals", "formula", "edge_case wrong_mass rounded", {"tail])": "tail]).round(4)"}
)

region = Sheet("hpd_region(grid, density, mass)")
region.right(
    "formula",
    """
    weights = density / np.sum(density)
    order = np.argsort(weights)[::-1]
    inside = np.zeros(len(grid), dtype=int)
    inside[order[: np.searchsorted(np.cumsum(weights[order]), mass) + 1]] = 1
    edges = np.flatnonzero(np.diff(inside, prepend=0, append=0))
    pieces = list(zip(grid[edges[::2]], grid[edges[1::2] - 1]))
    return pieces
    """,
)
region.right(
    "lower_the_level",
    """
    low, high = 0.0, density.max()
    for _ in range(60):
        level = (low + high) / 2
        if density[density >= level].sum() >= mass * density.sum():
            low = level
        else:
            high = level
    pieces, was_inside = [], False
    for x, inside in zip(grid, density >= low):
        if inside and not was_inside:
            pieces.append([x, x])
        if inside:
            pieces[-1][1] = x
        was_inside = inside
    return pieces
    """,
    style="formula",
)
region.wrong(
    "merged",
    "formula",
    "pieces_merged wrong_mass",
    {"return pieces": "return [(pieces[0][0], pieces[-1][1])]"},
)
region.wrong(
    "first_piece", "formula", "pieces_merged wrong_mass", {"return pieces": "return pieces[:1]"}
)
region.wrong(
    "not_normalised",
    "formula",
    "weights_not_normalised wrong_mass",
    {"/ np.sum(density)": "* (grid[1] - grid[0])"},
)
region.wrong("complement", "formula", "wrong_mass", {", mass) + 1": ", 1 - mass) + 1"})
region.wrong("lowest_first", "formula", "sign ratio_inverted", {"[::-1]": ""})
region.wrong("indices", "lower_the_level", "return_form", {"zip(grid, ": "enumerate("})
region.wrong(
    "level_is_a_share_of_the_peak",
    "lower_the_level",
    "wrong_mass",
    {">= low)": ">= (1 - mass) * density.max())"},
)
region.wrong_outright(
    "equal_tails",
    "equal_tailed pieces_merged",
    """
    cdf = np.cumsum(density) / np.sum(density)
    return [tuple(grid[np.searchsorted(cdf, [(1 - mass) / 2, (1 + mass) / 2])])]
    """,
    style="formula",
)
region.right(
    "split_at_gaps",
    """
    from scipy.optimize import brentq
    def excess(level):
        return np.trapezoid(density * (density > level), grid) / np.trapezoid(density, grid) - mass
    points = grid[density > brentq(excess, 0, density.max())]
    runs = np.split(points, np.flatnonzero(np.diff(points) > 1.5 * (grid[1] - grid[0])) + 1)
    return [(run[0], run[-1]) for run in runs]
    """,
    style="formula",
)
region.wrong(
    "fixed_gap", "split_at_gaps", "pieces_merged edge_case", {"1.5 * (grid[1] - grid[0])": "0.1"}
)
region.wrong("near_pieces_joined", "split_at_gaps", "pieces_merged", {"1.5 *": "20 *"})
region.wrong("right_to_left", "formula", "return_form", {"return pieces": "return pieces[::-1]"})
region.wrong(
    "ends_not_padded",
    "formula",
    "pieces_merged edge_case",
    {"inside, prepend=0, append=0": "np.r_[0, 0, inside[1:]]"},
)
region.wrong(
    "level_from_below",
    "lower_the_level",
    "wrong_mass",
    {"density >= level].sum() >=": "density < level].sum() <"},
)
