"""Answers to lab 8."""

from autograder.instructor.audit.bank import common
from autograder.instructor.audit.bank.common import in_both_forms, slips
from autograder.instructor.audit.bank.forms import rejection_sheet
from autograder.instructor.audit.bank.sheet import Sheet

disc = rejection_sheet(
    "sample_half_disc(n, rng)",
    one="x = u, v = rng.uniform(0, 1), rng.uniform(-1, 1)",
    many="u, v = rng.uniform(0, 1, size), rng.uniform(-1, 1, size)\nx = np.column_stack([u, v])",
    test="u**2 + v**2 <= 1",
    forms="refill drawn_first",
)
disc.right(
    "block",
    """
    points = rng.uniform([0, -1], [1, 1], (2 * n + 100, 2))
    inside = np.hypot(*points.T) < 1
    return points[inside][:n], inside.mean()
    """,
    style="batch",
)
disc.ignores_rng("standard_library", "loop", common.STANDARD_LIBRARY)
in_both_forms(
    disc,
    "rectangle_2_percent_small",
    "rectangle_too_small bound_too_small tail_cut",
    {"uniform(0, 1": "uniform(0, 0.98"},
    fault=common.BOUND_2_PERCENT,
)
in_both_forms(disc, "rim_cut", "tail_cut wrong_scale", {"<= 1": "<= 0.99"})
common.made_up_rate(disc, "batch", "np.pi / 4")
disc.wrong(
    "quarter_disc",
    "batch",
    "branch_dropped rectangle_too_small wrong_proposal",
    {"(-1, 1": "(0, 1"},
)
disc.wrong("whole_disc", "batch", "outside_support wrong_proposal", {"(0, 1": "(-1, 1"})
disc.wrong(
    "from_the_square",
    "batch",
    "wrong_proposal bound_too_large",
    {"(0, 1": "(-1, 1", "u**2 + v**2 <= 1": "(u**2 + v**2 <= 1) & (u > 0)"},
)
disc.wrong("diamond", "batch", "square_root tail_cut", {"u**2 + v**2": "u + abs(v)"})
disc.wrong("v_first", "batch", "return_form outside_support", {"[u, v]": "[v, u]"})
slips(disc, "batch", "transposed single_batch")
disc.wrong_outright(
    "uniform_radius",
    "square_root rate_made_up",
    """
    radius, angle = rng.random(n), rng.uniform(0, np.pi, n)
    return np.c_[radius * np.sin(angle), radius * np.cos(angle)], np.pi / 4
    """,
)
disc.wrong(
    "last_batch_rate",
    "batch",
    "rate_miscounted",
    {"2 * n + 10": "n", "accepted / tried": "keep.mean()"},
)

cauchy = Sheet("cauchy_from_disc(n, rng)")
cauchy.right(
    "batch",
    """
    samples = np.empty(0)
    while len(samples) < n:
        u, v = rng.uniform(0, 1, n), rng.uniform(-1, 1, n)
        samples = np.append(samples, (v / u)[u**2 + v**2 <= 1])
    samples = samples[:n]
    return samples
    """,
)
cauchy.right(
    "loop",
    """
    samples = []
    while len(samples) < n:
        u, v = rng.uniform(0, 1), rng.uniform(-1, 1)
        if u**2 + v**2 <= 1:
            samples.append(v / u)
    return samples
    """,
)
cauchy.right(
    "helper",
    "u, v = disc_points(n, rng).T\nreturn u / v",
    style="batch",
    above="""
    def disc_points(count, rng):
        points = 2 * rng.random((2 * count + 100, 2)) - 1
        return points[(points**2).sum(axis=1) < 1][:count]
    """,
)
cauchy.ignores_rng("global_numpy", "batch", common.GLOBAL_NUMPY)
in_both_forms(
    cauchy,
    "rectangle_2_percent_small",
    "rectangle_too_small bound_too_small",
    {"uniform(0, 1": "uniform(0, 0.98"},
    fault=common.BOUND_2_PERCENT,
)
in_both_forms(
    cauchy, "tail_cut", "tail_cut rectangle_too_small", {"uniform(0, 1": "uniform(0.003, 1"}
)
cauchy.wrong("whole_rectangle", "batch", "never_rejects", {"[u**2 + v**2 <= 1]": ""})
cauchy.wrong("positive_half", "batch", "branch_dropped rectangle_too_small", {"(-1, 1": "(0, 1"})
cauchy.wrong("v_returned", "loop", "uniform_returned tail_cut", {"v / u": "v"})
cauchy.wrong_outright("numpy", "ready_made", "return rng.standard_cauchy(n)")
slips(cauchy, "batch", "sorted rescaled")

rectangle = Sheet("rou_rectangle(target, low, high)")
rectangle.right(
    "formula",
    """
    x = np.linspace(low, high, 100_001)
    u = np.sqrt(target(x))
    v = x * u
    return u.max(), min(v.min(), 0), max(v.max(), 0)
    """,
)
rectangle.right(
    "squares",
    """
    x = np.linspace(low, high, 40_000)
    f = target(x)
    left, right = (np.max(x**2 * f, where=side, initial=0) for side in (x < 0, x > 0))
    return [f.max() ** 0.5, -(left**0.5), right**0.5]
    """,
    style="formula",
)
rectangle.wrong("no_root", "formula", "square_root", {"np.sqrt": ""})
rectangle.wrong("root_in_u_only", "formula", "square_root", {"x * u": "x * target(x)"})
rectangle.wrong(
    "assumed_symmetric",
    "formula",
    "edge_case sign bound_too_large rectangle_too_small",
    {"min(v.min(), 0)": "-v.max()"},
)
rectangle.wrong(
    "v_min_positive", "squares", "sign rectangle_too_small", {"-(left**0.5)": "left**0.5"}
)
rectangle.wrong("ends_times_u_max", "formula", "bound_too_large", {"x * u": "x * u.max()"})
rectangle.wrong(
    "coarse_grid", "formula", "rectangle_too_small bound_too_small local_maximum", {"100_001": "20"}
)
rectangle.wrong(
    "max_before_min",
    "squares",
    "return_form parameters_swapped",
    {"-(left**0.5), right**0.5": "right**0.5, -(left**0.5)"},
)
rectangle.also_right("five_thousand_points", "formula", {"100_001": "5000"})
rectangle.wrong(
    "origin_left_out_below",
    "formula",
    "rectangle_too_small edge_case",
    {"min(v.min(), 0)": "v.min()"},
)
rectangle.wrong(
    "origin_left_out_above",
    "formula",
    "rectangle_too_small edge_case",
    {"max(v.max(), 0)": "v.max()"},
)
rectangle.wrong("grid_of_500", "formula", "rectangle_too_small", {"100_001": "500"})
rectangle.wrong(
    "safety_margin", "formula", "bound_too_large wrong_constant", {"u = np": "u = 1.003 * np"}
)

ratio = rejection_sheet(
    "ratio_of_uniforms(target, u_max, v_min, v_max, n, rng)",
    one="u, v = rng.uniform(0, u_max), rng.uniform(v_min, v_max)\nx = v / u",
    many="u, v = rng.uniform(0, u_max, size), rng.uniform(v_min, v_max, size)\nx = v / u",
    test="u <= np.sqrt(target(x))",
    forms="top_up count_to_last",
)
_TEST = "u <= np.sqrt(target(x))"
ratio.also_right("squared", "loop", {_TEST: "u * u < target(x)"})
ratio.also_right("logs", "batch", {_TEST: "2 * np.log(u) <= np.log(target(x))"})
ratio.ignores_rng("own_generator", "batch", common.OWN_GENERATOR)
in_both_forms(
    ratio,
    "rectangle_2_percent_low",
    "rectangle_too_small bound_too_small",
    {"(0, u_max": "(0, 0.98 * u_max"},
    fault=common.BOUND_2_PERCENT,
)
in_both_forms(ratio, "tail_cut", "tail_cut", {_TEST: f"({_TEST}) & (target(x) > 0.011 * u_max**2)"})
ratio.wrong(
    "rectangle_narrow",
    "batch",
    "rectangle_too_small bound_too_small",
    {"(v_min, v_max": "(0.9 * v_min, 0.9 * v_max"},
)
ratio.wrong(
    "v_from_zero",
    "batch",
    "branch_dropped rectangle_too_small parameter_ignored",
    {"(v_min, v_max": "(0, v_max"},
)
ratio.wrong(
    "assumed_symmetric",
    "batch",
    "parameter_ignored wrong_proposal bound_too_large rectangle_too_small",
    {"(v_min, v_max": "(-v_max, v_max"},
)
ratio.wrong(
    "unit_height",
    "batch",
    "parameter_ignored rectangle_too_small bound_too_large bound_too_small",
    {"(0, u_max": "(0, 1"},
)
ratio.wrong("no_root", "batch", "square_root", {"np.sqrt": ""})
ratio.wrong("u_over_v", "batch", "ratio_inverted reciprocal", {"v / u": "u / v"})
ratio.wrong("tested_at_v", "batch", "different_points", {"target(x)": "target(v)"})
ratio.wrong(
    "no_support_check",
    "batch",
    "outside_support different_points",
    {"target(x)": "target(abs(x))", "(v_min, v_max": "(min(v_min, -v_max), v_max"},
)
ratio.wrong("v_returned", "batch", "uniform_returned", {"x[keep]": "v[keep]"})
slips(ratio, "batch", "uniform_returned sorted")
slips(ratio, "loop", "n_proposals")
ratio.wrong_outright(
    "scipy",
    "ready_made rate_made_up",
    """
    from scipy.stats.sampling import RatioUniforms
    sampler = RatioUniforms(target, umax=u_max, vmin=v_min, vmax=v_max, random_state=rng)
    return sampler.rvs(n), 0.7306
    """,
)
ratio.wrong(
    "one_large_batch",
    "batch",
    "proposals_not_draws edge_case",
    {"while accepted < n": "if n", "2 * n + 10": "10 * n + 100"},
)
