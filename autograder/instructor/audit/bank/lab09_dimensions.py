"""Answers to lab 9."""

from autograder.instructor.audit.bank import common
from autograder.instructor.audit.bank.common import in_both_forms, slips
from autograder.instructor.audit.bank.forms import rejection_sheet
from autograder.instructor.audit.bank.sheet import Sheet

joint = rejection_sheet(
    "sample_joint(pdf, low, high, height, n, rng)",
    setup="M = height",
    one="x = rng.uniform(low[0], high[0]), rng.uniform(low[1], high[1])",
    many="x = rng.uniform(low, high, (size, 2))",
    densities="p, q = pdf(*np.transpose(x)), 1.0",
    forms="refill",
)
joint.right(
    "three_columns",
    """
    found, proposed = np.empty((0, 2)), 0
    while len(found) < n:
        x, y, z = (rng.uniform(a, b, 3 * n) for a, b in zip([*low, 0], [*high, height]))
        found = np.vstack([found, np.c_[x, y][z <= pdf(x, y)]])
        proposed += 3 * n
    return found[:n], len(found) / proposed
    """,
    style="batch",
)
joint.also_right("prints", "batch", common.PRINTS)
joint.ignores_rng("global_numpy", "batch", common.GLOBAL_NUMPY)
common.subtle_slips(joint, keep_only="p > 0.05 * M")
slips(joint, "batch", "transposed rows_sorted comparison_flipped")
joint.wrong(
    "height_forgotten",
    "batch",
    "bound_forgotten bound_too_small bound_too_large parameter_ignored",
    {"(M * q)": "q"},
)
joint.wrong(
    "arguments_swapped",
    "three_columns",
    "parameters_swapped different_points",
    {"pdf(x, y)": "pdf(y, x)"},
)
joint.wrong(
    "on_the_diagonal",
    "batch",
    "coordinates_dependent",
    {"rng.uniform(low, high, (size, 2))": "low + np.subtract(high, low) * rng.random((size, 1))"},
)
joint.wrong(
    "marginals_only",
    "batch",
    "coordinates_dependent dependent",
    common.at_end("samples[:, 1] = samples[::-1, 1].copy()"),
)
joint.wrong(
    "height_returned", "three_columns", "uniform_returned outside_support", {"c_[x, y]": "c_[x, z]"}
)
joint.wrong(
    "arrays_only",
    "batch",
    "exception edge_case",
    {"rng.uniform(low, high, (size, 2))": "low + (high - low) * rng.random((size, 2))"},
)
joint.wrong(
    "corners_as_ranges",
    "three_columns",
    "parameters_swapped outside_support",
    {
        "[*low, 0], [*high, height]": "[low[0], min(high), 0], [low[1], max(high), height]",
        "(a, b, 3": "(min(a, b), max(a, b), 3",
    },
)
joint.wrong("bound_from_the_batch", "batch", "bound_too_small edge_case", {"(M * q)": "p.max()"})

ball = rejection_sheet(
    "sample_ball(d, n, rng)",
    one="x = rng.uniform(-1, 1, d)",
    many="x = rng.uniform(-1, 1, (size, d))",
    test="(x**2).sum(axis=-1) <= 1",
    forms="top_up count_to_last",
)
ball.also_right("norm", "loop", {"(x**2).sum(axis=-1) <= 1": "np.linalg.norm(x) < 1"})
ball.ignores_rng("own_generator", "batch", common.OWN_GENERATOR)
in_both_forms(
    ball,
    "cube_2_percent_small",
    "bound_too_small rectangle_too_small tail_cut wrong_proposal",
    {"(-1, 1": "(-0.98, 0.98"},
    fault=common.BOUND_2_PERCENT,
)
in_both_forms(ball, "rim_cut", "tail_cut wrong_scale", {"<= 1": "<= 0.99"})
common.made_up_rate(ball, "batch", "(np.pi / 4) ** (d / 2) * stats.gamma.pdf(1, d / 2 + 1) * np.e")
ball.wrong("one_orthant", "batch", "branch_dropped wrong_proposal", {"(-1, 1": "(0, 1"})
ball.wrong(
    "first_two_coordinates", "batch", "outside_support term_missing", {"(x**2)": "(x[:, :2] ** 2)"}
)
ball.wrong(
    "on_the_sphere",
    "batch",
    "outside_support wrong_family",
    common.returning("samples / np.linalg.norm(samples, axis=1, keepdims=True)"),
)
ball.wrong(
    "never_inside",
    "batch",
    "endless",
    {"<= 1": "<= 0", "kept.append(x[keep])": "kept = [x[keep]]"},
    style="endless",
)
slips(ball, "batch", "all_kept", also="outside_support")
slips(ball, "batch", "transposed single_batch")
ball.wrong_outright(
    "from_normals",
    "ready_made rate_made_up wrong_proposal",
    """
    z = rng.standard_normal((n, d + 2))
    return z[:, :d] / np.linalg.norm(z, axis=1, keepdims=True), 1.0
    """,
)
ball.wrong(
    "squeezed",
    "batch",
    "return_form edge_case",
    common.returning("samples[:, 0] if d == 1 else samples"),
)
ball.wrong("diamond", "batch", "square_root", {"(x**2)": "abs(x)"})
ball.wrong(
    "one_large_batch",
    "batch",
    "proposals_not_draws edge_case",
    {"while accepted < n": "if n", "2 * n + 10": "20 * n + 100"},
)

bound = Sheet("normal_bound(sigma, d)")
bound.right("formula", "return sigma**d")
bound.right(
    "at_the_origin",
    "return (stats.norm.pdf(0) / stats.norm.pdf(0, 0, sigma)) ** d",
    style="formula",
)
bound.wrong(
    "variance", "formula", "variance_for_sd square_root bound_too_large", {"**d": " ** (2 * d)"}
)
bound.wrong(
    "root", "formula", "variance_for_sd square_root bound_too_small", {"**d": " ** (d / 2)"}
)
bound.wrong(
    "acceptance", "formula", "reciprocal ratio_inverted bound_too_small sign", {"**d": "**-d"}
)
bound.wrong("one_dimension", "formula", "parameter_ignored bound_too_small", {"**d": ""})
bound.also_right("logs", "formula", {"sigma**d": "np.exp(d * np.log(sigma))"})
bound.wrong("times_d", "formula", "wrong_constant", {"**d": " * d"})

design = Sheet("design_proposal(target)")
_BOUND = """
    x = np.linspace(-6, 6, 24001)
    M = 1.001 * np.max(target(x) / proposal.pdf(x))
    return proposal, M
"""
design.right(
    "formula",
    """
    from rslab.sampling import Mixture
    parts = [stats.norm(-1.85, 0.58), stats.norm(0.8, 1.0), stats.norm(2.03, 0.47)]
    proposal = Mixture([0.26, 0.21, 0.53], parts)"""
    + _BOUND,
)
design.right(
    "own_class",
    "\n    proposal = Normals([0.27, 0.2, 0.53], [-1.85, 0.7, 2.0], [0.6, 1.0, 0.5])" + _BOUND,
    style="formula",
    above="""
    class Normals:
        def __init__(self, weights, means, sds):
            self.weights, self.means, self.sds = map(np.array, (weights, means, sds))

        def pdf(self, x):
            return stats.norm.pdf(np.asarray(x)[..., None], self.means, self.sds) @ self.weights

        def rvs(self, size=None, random_state=None):
            rng = np.random.default_rng(random_state)
            k = rng.choice(len(self.weights), size, p=self.weights)
            return rng.normal(self.means[k], self.sds[k])
    """,
)
design.right(
    "steps_and_tails",
    """
    from rslab.sampling import Mixture
    edges = np.linspace(-3.5, 3.5, 71)
    heights = np.maximum(target(edges[:-1]), target(edges[1:]))
    steps = stats.rv_histogram((heights, edges), density=True)()
    proposal = Mixture([0.95, 0.05], [steps, stats.laplace(0, 2)])"""
    + _BOUND,
    style="formula",
)
design.wrong(
    "bound_2_percent_small",
    "formula",
    "envelope_fails bound_too_small",
    {"1.001": "0.98"},
    fault=common.BOUND_2_PERCENT,
)
design.wrong("bound_doubled", "formula", "bound_too_large", {"1.001": "2"})
design.wrong(
    "peak_of_target",
    "formula",
    "envelope_fails bound_too_small proposal_density_missing",
    {" / proposal.pdf(x)": ""},
)
design.wrong(
    "right_half_searched",
    "own_class",
    "envelope_fails bound_too_small local_maximum",
    {"(-6, 6": "(1, 6", "0.27, 0.2, 0.53": "0.2, 0.2, 0.6"},
)
design.wrong(
    "no_tails",
    "steps_and_tails",
    "envelope_fails tail_cut",
    {"Mixture([0.95, 0.05], [steps, stats.laplace(0, 2)])": "steps", "(-6, 6": "(-3.49, 3.49"},
)
design.wrong(
    "pdf_too_large",
    "own_class",
    "proposal_inconsistent weights_not_normalised",
    {"@ self.weights": "@ self.weights * 2"},
)
design.wrong("draws_ignore_weights", "own_class", "proposal_inconsistent", {", p=self.weights": ""})
design.wrong("bound_first", "formula", "return_form", {"proposal, M": "M, proposal"})
