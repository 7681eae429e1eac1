"""Answers to lab 2."""

from autograder.instructor.audit.bank import common
from autograder.instructor.audit.bank.common import slips
from autograder.instructor.audit.bank.sheet import Sheet

normal = Sheet("sample_normal(mean, variance, n, rng)")
normal.right(
    "batch", "z = rng.standard_normal(n)\nsamples = mean + np.sqrt(variance) * z\nreturn samples"
)
normal.right("loop", "return [mean + variance**0.5 * rng.standard_normal() for _ in range(n)]")
normal.right(
    "polar",
    """
    u = rng.random((n, 2))
    return mean + np.sqrt(-2 * variance * np.log(u[:, 0])) * np.cos(2 * np.pi * u[:, 1])
    """,
    style="batch",
)
normal.also_right("prints", "batch", common.PRINTS)
normal.ignores_rng("global_numpy", "batch", {"rng.standard_normal": "np.random.randn"})
_Z = "rng.standard_normal(n)"
normal.wrong(
    "variance_as_sd", "batch", "variance_for_sd wrong_scale", {"np.sqrt(variance)": "variance"}
)
normal.wrong(
    "mean_missing", "batch", "mean_missing wrong_location parameter_ignored", {"mean + ": ""}
)
normal.wrong("mean_subtracted", "loop", "sign wrong_location", {"[mean": "[-mean"})
normal.wrong(
    "shifted_then_scaled",
    "batch",
    "wrong_location",
    {"mean + np.sqrt(variance) * z": "(mean + z) * np.sqrt(variance)"},
)
normal.wrong(
    "divided_by_sd",
    "batch",
    "wrong_scale reciprocal",
    {"np.sqrt(variance) * z": "z / np.sqrt(variance)"},
)
normal.wrong("uniforms", "batch", "uniform_for_normal wrong_family", {_Z: "rng.random(n)"})
normal.wrong("clipped", "batch", "tail_cut repeats", {_Z: f"np.clip({_Z}, -3, 3)"})
normal.wrong(
    "tail_cut",
    "batch",
    "tail_cut",
    {_Z: "rng.standard_normal(2 * n + 9)\n    z = z[abs(z) < 3][:n]"},
)
normal.wrong(
    "standardised", "batch", "too_even dependent", {_Z: f"stats.zscore({_Z}) if n > 1 else {_Z}"}
)
normal.wrong(
    "four_uniforms",
    "batch",
    "wrong_family uniform_for_normal tail_cut",
    {_Z: "(rng.random((4, n)).sum(axis=0) - 2) * np.sqrt(3)"},
)
normal.wrong(
    "moving_average",
    "batch",
    "dependent",
    {_Z: "np.convolve(rng.standard_normal(n + 1), [0.28, 0.96], 'valid')"},
)
normal.wrong_outright("numpy", "ready_made", "return rng.normal(mean, np.sqrt(variance), n)")
slips(normal, "batch", "each_twice reseeded")
normal.wrong(
    "twelve_uniforms",
    "batch",
    "approximate wrong_family",
    {_Z: "rng.random((n, 12)).sum(axis=1) - 6"},
)
normal.wrong(
    "root_without_brackets",
    "batch",
    "square_root wrong_scale",
    {"np.sqrt(variance)": "variance**1 / 2"},
)
normal.wrong(
    "guarded_variance", "batch", "wrong_scale edge_case", {"(variance)": "(variance + 1e-6)"}
)
normal.wrong(
    "stored_like_the_mean",
    "batch",
    "rounded repeats edge_case",
    common.returning("samples.astype(type(mean))"),
)

erlang = Sheet("sample_erlang(shape, rate, n, rng)")
erlang.right("batch", "samples = rng.exponential(1 / rate, (n, shape)).sum(axis=1)\nreturn samples")
erlang.right(
    "loop",
    """
    samples = np.zeros(n)
    for i in range(n):
        for _ in range(shape):
            samples[i] += rng.exponential(scale=1 / rate)
    return samples
    """,
)
erlang.right("product", "return -np.log(rng.random((shape, n)).prod(axis=0)) / rate", style="batch")
erlang.right(
    "scipy_each_step",
    "return [stats.expon.rvs(0, 1 / rate, shape, random_state=rng).sum() for _ in range(n)]",
    style="scipy_loop",
)
erlang.ignores_rng("own_generator", "batch", common.OWN_GENERATOR)
erlang.wrong("rate_as_scale", "batch", "rate_for_scale wrong_scale", {"1 / rate": "rate"})
erlang.wrong("mean_for_sum", "batch", "wrong_scale wrong_constant", {".sum": ".mean"})
erlang.wrong("one_term_short", "loop", "off_by_one", {"range(shape)": "range(1, shape)"})
erlang.wrong("one_term_more", "batch", "off_by_one", {"(n, shape)": "(n, shape + 1)"})
erlang.wrong(
    "one_term_scaled", "batch", "wrong_family", {"1 / rate, (n, shape)": "shape / rate, (n, 1)"}
)
erlang.wrong("wrong_axis", "batch", "return_form transposed", {"axis=1": "axis=0"})
erlang.wrong(
    "sliding_window",
    "batch",
    "dependent",
    {
        "rng.exp": "np.convolve(rng.exp",
        "(n, shape)).sum(axis=1)": "n + shape - 1), np.ones(shape), 'valid')",
    },
)
erlang.wrong_outright("numpy", "ready_made", "return rng.gamma(shape, 1 / rate, n)")
erlang.wrong("never_reset", "batch", "dependent sorted", common.returning("samples.cumsum()"))
erlang.wrong(
    "rate_twice", "batch", "rate_for_scale wrong_scale", common.returning("samples / rate")
)
erlang.wrong("sign_lost", "product", "sign outside_support", {"-np.log": "np.log"})

chi2 = Sheet("sample_chi2(df, n, rng)")
chi2.right(
    "batch", "z = rng.standard_normal((n, df))\nsamples = (z**2).sum(axis=1)\nreturn samples"
)
chi2.right("loop", "return [sum(rng.normal() ** 2 for _ in range(df)) for _ in range(n)]")
chi2.right(
    "norm",
    "return np.linalg.norm(stats.norm.rvs(size=(df, n), random_state=rng), axis=0) ** 2",
    style="batch",
)
chi2.ignores_rng("no_random_state", "norm", {", random_state=rng": ""})
chi2.wrong(
    "square_of_sum",
    "batch",
    "square_root wrong_family",
    {"(z**2).sum(axis=1)": "z.sum(axis=1) ** 2"},
)
chi2.wrong("not_squared", "norm", "square_root wrong_family", {" ** 2": ""})
chi2.wrong("one_degree_short", "batch", "off_by_one", {"(n, df)": "(n, df - 1)"})
chi2.wrong("mean_for_sum", "batch", "wrong_scale wrong_constant", {".sum": ".mean"})
chi2.wrong("uniforms", "batch", "uniform_for_normal", {"standard_normal": "random"})
chi2.wrong_outright("numpy", "ready_made", "return rng.chisquare(df, n)")
slips(chi2, "batch", "sorted cached_block")
chi2.wrong("doubled", "batch", "square_root", {"z**2": "z * 2"})
chi2.wrong("even_only", "batch", "odd_n off_by_one", {"(n, df)": "(n, max(df // 2 * 2, 1))"})

pairs = Sheet("box_muller(n, rng)")
pairs.right(
    "batch",
    """
    radius = np.sqrt(rng.exponential(2, n))
    angle = rng.uniform(0, 2 * np.pi, n)
    samples = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    return samples
    """,
)
pairs.right(
    "loop",
    """
    samples = []
    for _ in range(n):
        r, theta = math.sqrt(-2 * math.log(1 - rng.random())), math.tau * rng.random()
        samples.append([r * math.sin(theta), r * math.cos(theta)])
    return samples
    """,
    above="import math",
)
pairs.right(
    "complex_numbers",
    """
    u = rng.random((n, 2))
    z = np.sqrt(-2 * np.log(u[:, 0])) * np.exp(1j * np.pi * (2 * u[:, 1] - 1))
    return np.array([z.real, z.imag]).T
    """,
    style="batch",
)
pairs.ignores_rng("standard_library", "loop", common.STANDARD_LIBRARY)
pairs.wrong("half_turn", "batch", "angle branch_dropped", {"2 * np.pi": "np.pi"})
pairs.wrong("half_turn_loop", "loop", "angle branch_dropped", {"math.tau": "math.pi"})
pairs.wrong(
    "two_angles",
    "batch",
    "angle coordinates_dependent",
    {"sin(angle)": "sin(rng.uniform(0, 2 * np.pi, n))"},
)
pairs.wrong(
    "two_radii",
    "batch",
    "coordinates_dependent",
    {"radius * np.sin": "np.sqrt(rng.exponential(2, n)) * np.sin"},
)
pairs.wrong("cosine_twice", "batch", "coordinates_dependent angle", {"np.sin": "np.cos"})
pairs.wrong("rate_two", "batch", "rate_for_scale wrong_scale", {"exponential(2": "exponential(0.5"})
pairs.wrong("two_forgotten", "loop", "wrong_scale wrong_constant", {"-2 * ": "-"})
pairs.wrong("no_root", "batch", "square_root", {"np.sqrt": ""})
pairs.wrong("one_uniform", "complex_numbers", "coordinates_dependent angle", {"u[:, 1]": "u[:, 0]"})
pairs.wrong(
    "radius_cut",
    "complex_numbers",
    "tail_cut",
    {"np.log(u[:, 0])": "np.log(0.003 + 0.997 * u[:, 0])"},
)
pairs.wrong("flattened", "batch", "return_form", common.returning("samples.ravel()"))
pairs.wrong_outright("numpy", "ready_made", "return rng.standard_normal((n, 2))")
slips(pairs, "batch", "transposed odd_n rows_sorted")
