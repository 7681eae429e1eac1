"""Answers to lab 3."""

from autograder.instructor.audit.bank import common
from autograder.instructor.audit.bank.common import slips
from autograder.instructor.audit.bank.sheet import Sheet

laplace = Sheet("sample_laplace(rate, n, rng)")
_SIGNS = "rng.choice([-1, 1], n)"
laplace.right("batch", f"samples = {_SIGNS} * rng.exponential(1 / rate, n)\nreturn samples")
laplace.right(
    "loop",
    """
    samples = []
    for _ in range(n):
        size = rng.exponential(1 / rate)
        samples.append(size if rng.random() < 0.5 else -size)
    return samples
    """,
)
laplace.right(
    "bernoulli",
    "return (1 - 2 * rng.binomial(1, 0.5, n)) * np.log(rng.uniform(size=n)) / rate",
    style="batch",
)
laplace.ignores_rng("global_numpy", "batch", common.GLOBAL_NUMPY)
laplace.wrong("rate_as_scale", "batch", "rate_for_scale wrong_scale", {"1 / rate": "rate"})
laplace.wrong("no_sign", "loop", "branch_dropped sign wrong_family", {"else -size": "else size"})
laplace.wrong("one_sign_for_all", "batch", "branch_dropped dependent", {"1], n)": "1])"})
laplace.wrong("zero_sign", "batch", "sign repeats", {_SIGNS: "rng.integers(-1, 2, n)"})
laplace.wrong(
    "upper_end_excluded", "batch", "sign branch_dropped repeats", {_SIGNS: "rng.integers(-1, 1, n)"}
)
laplace.wrong(
    "signs_in_blocks",
    "batch",
    "dependent too_even",
    {_SIGNS: "np.where(np.arange(n) < n / 2, -1, 1)"},
)
laplace.wrong("rate_halved", "batch", "wrong_scale wrong_constant", {"1 / rate": "2 / rate"})
laplace.wrong_outright("numpy", "ready_made", "return rng.laplace(0, 1 / rate, n)")
laplace.wrong(
    "sign_zero_or_one", "batch", "sign branch_dropped repeats", {_SIGNS: "rng.integers(2, size=n)"}
)
laplace.wrong("half_signs", "batch", "wrong_scale", {_SIGNS: "(rng.integers(2, size=n) - 0.5)"})

mixture = Sheet("sample_normal_mixture(weights, means, sds, n, rng)")
_PICK = "rng.choice(len(weights), n, p=np.divide(weights, np.sum(weights)))"
mixture.right(
    "batch",
    f"""
    which = {_PICK}
    samples = rng.normal(np.asarray(means)[which], np.asarray(sds)[which])
    return samples
    """,
)
mixture.right(
    "loop",
    """
    samples, edges = [], np.cumsum(weights) / sum(weights)
    for _ in range(n):
        k = int(np.searchsorted(edges, rng.random()))
        samples.append(means[k] + sds[k] * rng.standard_normal())
    return samples
    """,
)
mixture.right(
    "draw_all_then_pick",
    """
    every = rng.normal(means, sds, (n, len(means)))
    return every[np.arange(n), np.digitize(rng.uniform(0, sum(weights), n), np.cumsum(weights))]
    """,
    style="batch",
)
mixture.ignores_rng("own_generator", "batch", common.OWN_GENERATOR)
mixture.wrong(
    "weights_swapped", "batch", "weights_swapped", common.at_start("weights = weights[::-1]")
)
mixture.wrong(
    "bernoulli",
    "batch",
    "weights_swapped branch_dropped",
    {_PICK: "rng.binomial(1, weights[0] / sum(weights), n)"},
)
mixture.wrong(
    "equal_weights", "batch", "parameter_ignored", {_PICK: "rng.integers(len(weights), size=n)"}
)
mixture.wrong("components_in_blocks", "batch", "dependent sorted", {_PICK: f"np.sort({_PICK})"})
mixture.wrong(
    "fixed_blocks",
    "batch",
    "dependent sorted too_even",
    {_PICK: "np.searchsorted(np.cumsum(weights), (np.arange(n) + 0.5) / n * sum(weights))"},
)
mixture.wrong(
    "one_component_for_all", "batch", "branch_dropped dependent", {_PICK: f"np.full(n, {_PICK}[0])"}
)
mixture.wrong("variance_as_sd", "batch", "variance_for_sd", {"np.asarray(sds)": "np.square(sds)"})
mixture.wrong("root_of_sd", "loop", "variance_for_sd square_root", {"sds[k]": "sds[k] ** 0.5"})
mixture.wrong(
    "first_sd_for_all", "batch", "parameter_ignored", {"np.asarray(sds)[which]": "sds[0]"}
)
mixture.wrong_outright(
    "weighted_sum",
    "wrong_family",
    "return rng.normal(means, sds, (n, len(means))) @ np.asarray(weights)",
)
mixture.right(
    "group_by_group",
    """
    labels, samples = rng.choice(len(weights), n, p=weights), np.empty(n)
    for k, (mean, sd) in enumerate(zip(means, sds)):
        samples[labels == k] = rng.normal(mean, sd, np.sum(labels == k))
    return samples
    """,
    style="batch",
)
mixture.wrong("arrays_only", "batch", "exception edge_case", {"np.asarray": ""})
mixture.wrong(
    "stored_like_the_means",
    "group_by_group",
    "rounded repeats edge_case",
    {"np.empty(n)": "np.asarray(means)[np.zeros(n, int)]"},
)
mixture.wrong(
    "two_components", "batch", "branch_dropped", {_PICK: "1 * (rng.random(n) > weights[0])"}
)
mixture.wrong("two_labels", "batch", "coordinates_dependent", {"(sds)[which]": f"(sds)[{_PICK}]"})
mixture.wrong(
    "keyed_by_mean",
    "group_by_group",
    "edge_case",
    {"normal(mean, sd": "normal(mean, dict(zip(means, sds))[mean]"},
)

student = Sheet("sample_student_t(df, loc, scale, n, rng)")
student.right(
    "batch",
    """
    precision = rng.gamma(df / 2, 2 / df, n)
    samples = loc + scale * rng.standard_normal(n) / np.sqrt(precision)
    return samples
    """,
)
student.right(
    "loop", "return [rng.normal(loc, scale / rng.gamma(df / 2, 2 / df) ** 0.5) for _ in range(n)]"
)
student.right(
    "scipy",
    """
    variance = scale**2 * (df / 2) / stats.gamma.rvs(df / 2, size=n, random_state=rng)
    return stats.norm.rvs(loc, np.sqrt(variance), size=n, random_state=rng)
    """,
    style="batch",
)
student.ignores_rng("no_random_state", "scipy", {", random_state=rng": ""})
student.wrong("rate_as_scale", "batch", "rate_for_scale wrong_scale", {"2 / df": "df / 2"})
student.wrong(
    "precision_as_variance", "batch", "reciprocal wrong_family", {"/ np.sqrt": "* np.sqrt"}
)
student.wrong(
    "no_root", "batch", "variance_for_sd square_root", {"np.sqrt(precision)": "precision"}
)
student.wrong(
    "gamma_returned", "batch", "wrong_family", common.returning("loc + scale * precision")
)
student.wrong("one_precision", "batch", "dependent wrong_family", {"2 / df, n": "2 / df"})
student.wrong(
    "loc_missing", "batch", "mean_missing wrong_location parameter_ignored", {"loc + ": ""}
)
student.wrong("scale_as_variance", "scipy", "variance_for_sd wrong_scale", {"scale**2": "scale"})
student.wrong(
    "df_not_halved", "batch", "wrong_family wrong_constant", {"df / 2, 2 / df": "df, 1 / df"}
)
student.wrong(
    "tail_cut",
    "batch",
    "tail_cut",
    {"(precision)": "(np.maximum(precision, np.quantile(precision, 0.05)))"},
)
student.wrong_outright("numpy", "ready_made", "return loc + scale * rng.standard_t(df, n)")
student.wrong(
    "scale_without_brackets", "batch", "wrong_constant wrong_scale", {"2 / df": "1 / df / 2"}
)
student.wrong("unit_rate", "batch", "rate_for_scale wrong_scale", {"2 / df": "1"})
student.wrong("whole_df", "batch", "wrong_constant", common.at_start("df = max(int(df), 1)"))
student.wrong("df_at_least_one", "batch", "edge_case tail_cut", common.at_start("df = max(df, 1)"))
student.wrong(
    "floored_precision", "batch", "edge_case tail_cut", {"(precision)": "(precision + 1e-4)"}
)

mvn = Sheet("sample_mvn(mean, cov, n, rng)")
mvn.right(
    "batch",
    """
    factor = np.linalg.cholesky(cov)
    z = rng.standard_normal((n, len(mean)))
    samples = mean + z @ factor.T
    return samples
    """,
)
mvn.right(
    "loop",
    """
    factor = np.linalg.cholesky(cov)
    return [mean + factor @ rng.normal(size=len(mean)) for _ in range(n)]
    """,
)
mvn.right(
    "eigenvectors",
    """
    values, vectors = np.linalg.eigh(cov)
    return (vectors * np.sqrt(values) @ rng.normal(0, 1, (len(mean), n))).T + mean
    """,
    style="batch",
)
mvn.ignores_rng("global_numpy", "batch", common.GLOBAL_NUMPY)
_FACTOR = "np.linalg.cholesky(cov)"
mvn.wrong("factor_transposed", "batch", "wrong_factor", {"factor.T": "factor"})
mvn.wrong(
    "covariance_as_factor", "batch", "wrong_factor variance_for_sd", {_FACTOR: "np.asarray(cov)"}
)
mvn.wrong(
    "elementwise_root", "batch", "wrong_factor square_root", {_FACTOR: "np.sqrt(np.abs(cov))"}
)
mvn.wrong(
    "diagonal_only",
    "batch",
    "wrong_factor coordinates_dependent",
    {_FACTOR: "np.diag(np.sqrt(np.diag(cov)))"},
)
mvn.wrong("uniforms", "batch", "uniform_for_normal", {"standard_normal": "random"})
mvn.wrong(
    "standardised_uniforms",
    "batch",
    "uniform_for_normal wrong_family tail_cut",
    {"standard_normal(": "uniform(-(3**0.5), 3**0.5, "},
)
mvn.wrong("mean_missing", "batch", "mean_missing wrong_location parameter_ignored", {"mean + ": ""})
mvn.wrong("mean_added_first", "batch", "wrong_location", {"mean + z": "(mean + z)"})
mvn.wrong_outright("numpy", "ready_made", "return rng.multivariate_normal(mean, cov, n)")
mvn.wrong_outright(
    "scipy", "ready_made", "return stats.multivariate_normal(mean, cov).rvs(n, rng).reshape(n, -1)"
)
slips(mvn, "batch", "transposed block_repeated")
mvn.wrong(
    "signs_lost",
    "batch",
    "edge_case sign wrong_factor coordinates_dependent",
    {"cholesky(cov)": "cholesky(abs(cov))"},
)
mvn.wrong(
    "factor_stored_like_cov",
    "batch",
    "edge_case wrong_factor",
    {_FACTOR: f"{_FACTOR}.astype(cov.dtype)"},
)
mvn.wrong(
    "squeezed",
    "batch",
    "return_form edge_case",
    common.returning("samples[:, 0] if len(mean) == 1 else samples"),
)
mvn.wrong(
    "not_rotated",
    "eigenvectors",
    "wrong_factor",
    {"vectors * np.sqrt(values)": "np.diag(np.sqrt(values))"},
)

conditional = Sheet("conditional_normal(mean, cov, x2)")
conditional.right(
    "formula",
    """
    mean, cov, k = np.asarray(mean), np.asarray(cov), len(mean) - len(x2)
    gain = cov[:k, k:] @ np.linalg.inv(cov[k:, k:])
    return mean[:k] + gain @ (x2 - mean[k:]), cov[:k, :k] - gain @ cov[k:, :k]
    """,
)
conditional.right(
    "precision_form",
    """
    precision, k = np.linalg.inv(cov), len(mean) - len(x2)
    spread = np.linalg.inv(precision[:k, :k])
    centre = mean[:k] - spread @ precision[:k, k:] @ np.subtract(x2, mean[k:])
    return [centre.tolist(), spread.tolist()]
    """,
    style="formula",
)
conditional.wrong(
    "not_centred", "formula", "term_missing mean_missing wrong_location", {"(x2 - mean[k:])": "x2"}
)
conditional.wrong(
    "mean_missing", "formula", "mean_missing term_missing wrong_location", {"mean[:k] + ": ""}
)
conditional.wrong("marginal_covariance", "formula", "term_missing", {" - gain @ cov[k:, :k]": ""})
conditional.wrong("covariance_grows", "formula", "sign", {"] - gain": "] + gain"})
conditional.wrong("no_inverse", "formula", "reciprocal", {"np.linalg.inv": ""})
conditional.wrong(
    "precision_sign", "precision_form", "sign wrong_location", {"- spread": "+ spread"}
)
conditional.wrong(
    "precision_returned", "precision_form", "reciprocal", {"spread.tolist()": "precision[:k, :k]"}
)
conditional.wrong(
    "inverted_by_entry",
    "formula",
    "reciprocal",
    {"np.linalg.inv(cov[k:, k:])": "(1 / cov[k:, k:])"},
)
conditional.wrong(
    "block_inverted",
    "precision_form",
    "reciprocal term_missing",
    {"np.linalg.inv(precision[:k, :k])": "cov[:k, :k]"},
)
conditional.wrong("squeezed", "precision_form", "return_form", {".tolist()": ".squeeze()"})
conditional.wrong(
    "updated_in_place",
    "formula",
    "exception edge_case",
    {
        "return mean[:k] + gain @ (x2 - mean[k:]),": (
            "mean[:k] += gain @ (x2 - mean[k:])\n    return mean[:k],"
        )
    },
)
