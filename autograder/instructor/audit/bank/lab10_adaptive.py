"""Answers to lab 10."""

from autograder.instructor.audit.bank import common
from autograder.instructor.audit.bank.common import BOUND_2_PERCENT, in_both_forms, slips
from autograder.instructor.audit.bank.sheet import Sheet

squeezed = Sheet("squeezed_rejection(target, squeeze, proposal, M, n, rng)")
squeezed.right(
    "batch",
    """
    kept, accepted, tried = [], 0, 0
    while accepted < n:
        size = 2 * n + 10
        x = proposal.rvs(size=size, random_state=rng)
        y = rng.random(size) * M * proposal.pdf(x)
        easy = y < squeeze(x)
        keep = easy.copy()
        keep[~easy] = y[~easy] < target(x[~easy])
        kept.append(x[keep])
        accepted += keep.sum()
        tried += size
    samples = np.concatenate(kept)[:n]
    return samples, accepted / tried
    """,
)
squeezed.right(
    "loop",
    """
    samples, accepted, tried = [], 0, 0
    while accepted < n:
        x = proposal.rvs(random_state=rng)
        y = rng.random() * M * proposal.pdf(x)
        tried += 1
        if y < squeeze(x) or y < target(x):
            samples.append(x)
            accepted += 1
    return samples, accepted / tried
    """,
)
squeezed.right(
    "drawn_first",
    """
    samples, tried = [], 0
    while True:
        xs = proposal.rvs(size=5 * n, random_state=rng)
        ys = rng.uniform(0, M * proposal.pdf(xs))
        for x, y, floor in zip(xs, ys, squeeze(xs)):
            tried += 1
            if y <= floor or y <= target(x):
                samples.append(x)
            if len(samples) == n:
                return np.array(samples), n / tried
    """,
    style="loop",
)
squeezed.right(
    "in_logs",
    """
    draws, proposed = [], 0
    while len(draws) < n:
        x = proposal.rvs(size=4096, random_state=rng)
        level = np.log(rng.random(len(x))) + np.log(M) + np.log(proposal.pdf(x))
        bound = np.log(np.maximum(squeeze(x), 0))
        ask = np.flatnonzero(level > bound)
        bound[ask] = np.log(target(x[ask]))
        draws.extend(x[level <= bound])
        proposed += len(x)
    return draws[:n], len(draws) / proposed
    """,
    style="batch",
)
squeezed.also_right("small_batches", "batch", {"2 * n + 10": "257"})
squeezed.also_right("top_up", "batch", {"2 * n + 10": "n - accepted"})
squeezed.also_right("size_one", "loop", {"rvs(": "rvs(size=1, "})
squeezed.ignores_rng("no_random_state", "batch", {", random_state=rng": ""})
squeezed.ignores_rng("global_uniform", "loop", common.GLOBAL_NUMPY)

_SECOND_TEST = "keep[~easy] = y[~easy] < target(x[~easy])"
for name, base, edits in [
    ("no_squeeze", "loop", {"y < squeeze(x) or ": ""}),
    ("target_first", "loop", {"squeeze(x) or y < target(x)": "target(x) or y < squeeze(x)"}),
    ("either_on_arrays", "batch", {_SECOND_TEST: "keep = easy | (y < target(x))"}),
    ("indexed_afterwards", "batch", {"target(x[~easy])": "target(x)[~easy]"}),
    ("lazy_without_squeeze", "drawn_first", {"y <= floor or ": ""}),
    ("twice_at_each", "loop", {"y < target(x)": "target(x) > 0 and y < target(x)"}),
    ("half_the_squeeze", "batch", {"squeeze(x)": "squeeze(x) / 2"}),
]:
    squeezed.wrong(name, base, "wasted_evaluations", edits)
_FRESH = "rng.random(size) * M * proposal.pdf(x)"
squeezed.wrong("fresh_batch", "batch", "second_uniform", {"y[~easy]": f"({_FRESH})[~easy]"})
squeezed.wrong(
    "fresh_loop", "loop", "second_uniform", {"or y <": f"or {_FRESH.replace('size', '')} <"}
)
squeezed.wrong("squeeze_alone", "batch", "squeeze_misused", {"keep[~easy] =": "unused ="})
squeezed.wrong("both_tests", "loop", "squeeze_misused", {" or ": " and "})
squeezed.wrong(
    "bare_uniform", "loop", "squeeze_misused", {"if y <": "if y / (M * proposal.pdf(x)) <"}
)
squeezed.wrong("second_test_flipped", "batch", "ratio_inverted", {"] < target": "] > target"})
squeezed.wrong(
    "easy_ones_first",
    "batch",
    "dependent squeeze_misused",
    {"kept.append(x[keep])": "kept += [x[easy], x[keep & ~easy]]"},
)
squeezed.wrong(
    "negative_squeeze_in_logs",
    "in_logs",
    "squeeze_misused tail_cut",
    {"np.maximum(squeeze(x), 0)": "squeeze(x)"},
)
squeezed.wrong(
    "rate_of_the_squeeze",
    "batch",
    "rate_miscounted",
    {"accepted / tried": "easy.mean()"},
)
in_both_forms(
    squeezed,
    "bound_2_percent_small",
    "bound_too_small",
    {"* M *": "* 0.98 * M *"},
    fault=BOUND_2_PERCENT,
)
in_both_forms(squeezed, "tail_cut", "tail_cut", {"* M *": "* np.where(abs(x) < 2.5, M, np.inf) *"})
squeezed.wrong("bound_forgotten", "batch", "bound_forgotten bound_too_small", {"* M *": "*"})
squeezed.wrong(
    "no_proposal_density", "batch", "proposal_density_missing", {" * proposal.pdf(x)": ""}
)
common.made_up_rate(squeezed, "batch", "1 / M")
slips(squeezed, "batch", "sorted n_proposals no_rate surplus_not_counted last_batch_rate")

steps = Sheet("sample_steps(edges, heights, n, rng)")
steps.right(
    "batch",
    """
    edges = np.asarray(edges)
    widths = np.diff(edges)
    areas = widths * heights
    u = rng.random(n)
    j = np.searchsorted(np.cumsum(areas) / areas.sum(), u)
    samples = edges[j] + widths[j] * rng.random(n)
    return samples
    """,
)
steps.right(
    "loop",
    """
    areas = [h * (b - a) for a, b, h in zip(edges, edges[1:], heights)]
    total, samples = sum(areas), []
    for _ in range(n):
        left, j = total * rng.random(), 0
        while left >= areas[j]:
            left -= areas[j]
            j += 1
        samples.append(rng.uniform(edges[j], edges[j + 1]))
    return samples
    """,
)
steps.right(
    "one_uniform_rescaled",
    """
    levels = np.append(0, np.cumsum(np.diff(edges) * heights))
    return np.interp(levels[-1] * rng.random(n), levels, edges)
    """,
    style="batch",
)
steps.right(
    "binomial_counts",
    """
    areas, parts = np.diff(edges) * heights, []
    for j in np.flatnonzero(areas):
        count = rng.binomial(n, areas[j] / areas[j:].sum())
        parts.append(rng.uniform(edges[j], edges[j + 1], count))
        n -= count
    return rng.permutation(np.concatenate(parts))
    """,
    style="batch",
)
steps.ignores_rng("global_numpy", "batch", common.GLOBAL_NUMPY)
steps.wrong("by_height", "batch", "widths_forgotten", {"widths * heights": "np.array(heights)"})
steps.wrong("by_height_loop", "loop", "widths_forgotten", {"h * (b - a)": "h"})
steps.wrong("over_width", "batch", "widths_forgotten", {"widths * heights": "heights / widths"})
steps.wrong("by_width", "batch", "parameter_ignored", {"widths * heights": "widths"})
steps.wrong("uniform_reused", "batch", "dependent", {"* rng.random(n)": "* u"})
steps.wrong("unit_width", "batch", "wrong_scale outside_support", {"widths[j] * ": ""})
steps.wrong("midpoints", "batch", "repeats rounded", {"* rng.random(n)": "/ 2"})
steps.wrong("one_position", "batch", "repeats dependent", {"* rng.random(n)": "* rng.random()"})
steps.wrong("leftwards", "batch", "sign outside_support", {"edges[j] + ": "edges[j] - "})
steps.wrong(
    "unnormalised",
    "batch",
    "weights_not_normalised outside_support tail_cut exception",
    {" / areas.sum()": ""},
)
steps.wrong("arrays_only", "batch", "exception", {"edges = np.asarray(edges)": "pass"})
steps.wrong(
    "guarded_total", "batch", "edge_case exception", {"areas.sum()": "(areas.sum() + 1e-12)"}
)
steps.wrong(
    "type_of_edges",
    "batch",
    "edge_case rounded repeats",
    common.returning("samples.astype(edges.dtype)"),
)
steps.wrong("unshuffled", "binomial_counts", "dependent sorted", {"rng.permutation": "np.array"})
slips(steps, "batch", "sorted one_short reseeded")
steps.wrong_outright(
    "scipy_histogram",
    "ready_made",
    "return stats.rv_histogram((heights, edges), density=True).rvs(size=n, random_state=rng)",
)

crossings = Sheet("tangent_crossings(points, values, slopes)")
crossings.right(
    "formula",
    """
    x, h, s = np.asarray(points), np.asarray(values), np.asarray(slopes)
    top = h[1:] - h[:-1] - x[1:] * s[1:] + x[:-1] * s[:-1]
    bottom = s[:-1] - s[1:]
    return np.where(bottom == 0, (x[:-1] + x[1:]) / 2, top / bottom)
    """,
)
crossings.right(
    "loop",
    """
    out = []
    for j in range(len(points) - 1):
        a, b = points[j], points[j + 1]
        if np.isclose(slopes[j], slopes[j + 1]):
            out.append((a + b) / 2)
        else:
            first, second = values[j] - slopes[j] * a, values[j + 1] - slopes[j + 1] * b
            out.append((second - first) / (slopes[j] - slopes[j + 1]))
    return out
    """,
)
crossings.also_right("small_tolerance", "formula", {"bottom == 0": "np.abs(bottom) < 1e-12"})
_SAFE = "np.where(bottom == 0, (x[:-1] + x[1:]) / 2, top / bottom)"
crossings.wrong("midpoints", "formula", "approximate", {"bottom == 0": "True"})
crossings.wrong("upside_down", "formula", "sign", {"s[:-1] - s[1:]": "s[1:] - s[:-1]"})
crossings.wrong("values_flipped", "formula", "sign", {"h[1:] - h[:-1]": "h[:-1] - h[1:]"})
crossings.wrong(
    "intercepts_added",
    "loop",
    "sign",
    {"] - slopes[j] * a": "] + slopes[j] * a", "- slopes[j + 1] * b": "+ slopes[j + 1] * b"},
)
crossings.wrong(
    "values_as_intercepts", "formula", "term_missing", {" - x[1:] * s[1:] + x[:-1] * s[:-1]": ""}
)
crossings.wrong("offsets", "formula", "term_missing", {"top / bottom": "top / bottom - x[:-1]"})
crossings.wrong("equal_slopes_ignored", "formula", "edge_case not_finite", {_SAFE: "top / bottom"})
crossings.wrong("any_equal_pair", "formula", "edge_case", {"bottom == 0": "np.any(bottom == 0)"})
crossings.wrong("left_point_if_equal", "loop", "edge_case", {"(a + b) / 2": "a"})
crossings.wrong("loose_tolerance", "formula", "edge_case", {"bottom == 0": "np.abs(bottom) < 1e-3"})
crossings.wrong(
    "type_of_points",
    "loop",
    "edge_case rounded",
    {"return out": "return np.array(out, np.asarray(points).dtype)"},
)
crossings.wrong("one_short", "loop", "one_short", {"len(points) - 1": "len(points) - 2"})
crossings.wrong(
    "with_the_ends", "loop", "return_form", {"return out": "return [-np.inf, *out, np.inf]"}
)
crossings.wrong("arrays_only", "formula", "exception", {"np.asarray": ""})

_HULL = "from rslab.hull import Hull"

adaptive = Sheet("adaptive_rejection(log_target, slope, points, n, rng)")
adaptive.right(
    "batch",
    """
    xs = np.array(points, dtype=float)
    hs = log_target(xs)
    samples = np.empty(0)
    while len(samples) < n:
        hull = Hull(xs, hs, slope(xs))
        size = min(4 + len(samples), 4000)
        x = hull.rvs(size=size, random_state=rng)
        t = hull.upper(x) + np.log(rng.random(size))
        keep = t <= hull.lower(x)
        ask = np.flatnonzero(~keep)
        h = log_target(x[ask])
        keep[ask] = t[ask] <= h
        xs, hs = np.append(xs, x[ask]), np.append(hs, h)
        samples = np.append(samples, x[keep])
    samples = samples[:n]
    return samples
    """,
    above=_HULL,
)
adaptive.right(
    "loop",
    """
    xs = list(points)
    hs = [log_target(x) for x in xs]
    hull = Hull(xs, hs, slope(xs))
    samples = []
    while len(samples) < n:
        x = hull.rvs(random_state=rng)
        log_u = np.log(rng.random())
        t = hull.upper(x) + log_u
        if t <= hull.lower(x):
            samples.append(x)
            continue
        h = log_target(x)
        xs.append(x)
        hs.append(h)
        hull = Hull(xs, hs, slope(xs))
        if t <= h:
            samples.append(x)
    return samples
    """,
    above=_HULL,
)
adaptive.right(
    "up_to_the_first_doubt",
    """
    known = {x: log_target(x) for x in points}
    samples = []
    while len(samples) < n:
        hull = Hull(list(known), list(known.values()), slope(list(known)))
        size = n
        x = hull.rvs(size, rng)
        t = hull.upper(x) - rng.exponential(size=size)
        doubts = np.flatnonzero(t > hull.lower(x))
        j = doubts[0] if len(doubts) else size
        samples.extend(x[:j])
        if j < size:
            known[x[j]] = log_target(x[j])
            if t[j] <= known[x[j]]:
                samples.append(x[j])
    return np.array(samples[:n])
    """,
    above=_HULL,
    style="loop",
)
_SIZE, _GROW = "min(4 + len(samples), 4000)", "xs, hs = np.append(xs, x[ask]), np.append(hs, h)"
adaptive.also_right("fixed_batches", "batch", {_SIZE: "1000"})
adaptive.also_right("small_batches", "batch", {_SIZE: "100"})
adaptive.also_right("shuffled", "batch", common.returning("rng.permutation(samples)"))
adaptive.also_right(
    "values_afresh_each_batch",
    "batch",
    {"Hull(xs, hs,": "Hull(xs, log_target(xs),", _SIZE: "4 + 2 * len(samples)"},
)
adaptive.also_right(
    "learns_from_rejections",
    "batch",
    {_GROW: "xs, hs = np.append(xs, x[~keep]), np.append(hs, h[~keep[ask]])"},
)
adaptive.also_right("evaluates_twice", "loop", {"hs.append(h)": "hs.append(log_target(x))"})
adaptive.also_right(
    "as_a_ratio", "loop", {"if t <= h:": "if np.exp(log_u) <= np.exp(h - t + log_u):"}
)
adaptive.ignores_rng("no_random_state", "batch", {", random_state=rng": ""})
adaptive.ignores_rng("global_uniform", "batch", common.GLOBAL_NUMPY)
for name, base, edits in [
    ("never_learns", "batch", {_GROW: "pass"}),
    ("one_batch", "batch", {_SIZE: "max(n, 1000)"}),
    ("no_squeeze", "batch", {"hull.lower(x)": "-np.inf"}),
    ("evaluates_the_batch", "batch", {"log_target(x[ask])": "log_target(x)[ask]"}),
    ("values_afresh", "loop", {"Hull(xs, hs,": "Hull(xs, log_target(xs),"}),
]:
    adaptive.wrong(name, base, "wasted_evaluations", edits)
adaptive.wrong(
    "new_hull_in_the_test",
    "loop",
    "never_rejects",
    {"if t <= h:": "if hull.upper(x) + log_u <= h:"},
)
adaptive.wrong("keeps_all", "batch", "never_rejects", {"t[ask] <= h": "True"})
adaptive.wrong(
    "test_without_the_hull",
    "batch",
    "term_missing squeeze_misused outside_support",
    {"hull.upper(x) + ": ""},
)
adaptive.wrong(
    "no_logarithm",
    "batch",
    "term_missing endless",
    {"np.log(rng.random(size))": "-rng.random(size)"},
)
adaptive.wrong(
    "fresh_batch",
    "batch",
    "second_uniform",
    {"t[ask] <= h": "hull.upper(x[ask]) + np.log(rng.random(len(ask))) <= h"},
)
adaptive.wrong(
    "fresh_loop",
    "loop",
    "second_uniform",
    {"if t <= h:": "if t - log_u + np.log(rng.random()) <= h:"},
)
adaptive.wrong("squeeze_alone", "batch", "squeeze_misused", {"keep[ask] = t[ask] <= h": "pass"})
adaptive.wrong(
    "second_test_flipped", "batch", "ratio_inverted outside_support", {"t[ask] <= h": "t[ask] > h"}
)
adaptive.wrong(
    "exponentials",
    "batch",
    "edge_case outside_support",
    {"t[ask] <= h": "np.exp(t[ask]) <= np.exp(h)"},
)
adaptive.wrong(
    "integer_points",
    "batch",
    "edge_case exception",
    {", dtype=float": "", "np.append(xs, x[ask])": "np.insert(xs, len(xs), x[ask])"},
)
adaptive.wrong("lists_only", "loop", "exception", {"list(points)": "points"})
adaptive.wrong(
    "values_not_in_step",
    "batch",
    "exception",
    {"np.append(xs, x[ask])": "np.sort(np.append(xs, x[ask]))"},
)
adaptive.wrong(
    "n_proposals", "loop", "proposals_not_draws", {"while len(samples) < n": "for _ in range(n)"}
)
slips(adaptive, "batch", "sorted untrimmed reseeded")
adaptive.wrong_outright(
    "library",
    "ready_made",
    """
    import rslab
    return rslab.sample(log_target, n, log=True, rng=rng)
    """,
)
