"""Answers to lab 4."""

from autograder.instructor.audit.bank import common
from autograder.instructor.audit.bank.common import in_both_forms, slips
from autograder.instructor.audit.bank.forms import rejection_sheet
from autograder.instructor.audit.bank.sheet import Sheet

curve = Sheet("sample_under_curve(pdf, low, high, height, n, rng)")
curve.right(
    "batch",
    """
    samples = np.empty((0, 2))
    while len(samples) < n:
        x = rng.uniform(low, high, 2 * n)
        y = rng.uniform(0, height, 2 * n)
        samples = np.vstack([samples, np.column_stack([x, y])[y <= pdf(x)]])
    samples = samples[:n]
    return samples
    """,
)
curve.right(
    "loop",
    """
    samples = []
    while len(samples) < n:
        x = rng.uniform(low, high)
        y = rng.uniform(0, height)
        if y <= pdf(x):
            samples.append((x, y))
    return samples
    """,
)
curve.right(
    "block",
    """
    found = []
    while sum(map(len, found)) < n:
        box = rng.random((n + 50, 2)) * [high - low, height] + [low, 0]
        found.append(box[box[:, 1] < pdf(box[:, 0])])
    return np.concatenate(found)[:n]
    """,
    style="batch",
)
curve.also_right("plots", "batch", common.PLOTS, style="plotting")
curve.ignores_rng("standard_library", "loop", common.STANDARD_LIBRARY)
in_both_forms(
    curve,
    "box_2_percent_low",
    "bound_too_small rectangle_too_small",
    {"(0, height": "(0, 0.98 * height"},
    fault=common.BOUND_2_PERCENT,
)
in_both_forms(
    curve,
    "tail_cut",
    "tail_cut rectangle_too_small wrong_proposal",
    {"(low, high": "(low, high - 0.03 * (high - low)"},
)
curve.wrong(
    "unit_height",
    "batch",
    "bound_forgotten bound_too_small parameter_ignored rectangle_too_small",
    {"(0, height": "(0, 1"},
)
curve.wrong("above_curve", "batch", "ratio_inverted outside_support", {"y <= pdf": "y > pdf"})
curve.wrong("whole_box", "batch", "never_rejects outside_support", {"[y <= pdf(x)]": ""})
curve.wrong("on_the_curve", "batch", "coordinates_dependent", {"[x, y]": "[x, pdf(x)]"})
curve.wrong("x_only", "batch", "return_form", common.returning("samples[:, 0]"))
curve.wrong("y_first", "batch", "return_form outside_support", {"[x, y]": "[y, x]"})
curve.wrong(
    "n_proposals", "loop", "proposals_not_draws", {"while len(samples) < n": "for _ in range(n)"}
)
slips(curve, "batch", "rows_sorted transposed block_repeated")
curve.wrong(
    "one_large_batch",
    "batch",
    "proposals_not_draws edge_case",
    {"while len(samples) < n": "if n", "2 * n": "100 * n + 100"},
)
curve.wrong(
    "sized_for_area_one",
    "block",
    "proposals_not_draws edge_case",
    {
        "while sum(map(len, found)) < n": "if n",
        "n + 50": "int(2 * n * min(height * (high - low), 20)) + 50",
    },
)

general = rejection_sheet(
    "rejection_sample(target, proposal, M, n, rng)",
    one="x = proposal.rvs(random_state=rng)",
    many="x = proposal.rvs(size=size, random_state=rng)",
    densities="p, q = target(x), proposal.pdf(x)",
    forms="refill drawn_first count_to_last",
)
general.right(
    "height_under_envelope",
    """
    out, trials = np.zeros(n), 0
    for i in range(n):
        while True:
            trials += 1
            x = proposal.rvs(random_state=rng)
            if rng.uniform(0, M * proposal.pdf(x)) <= target(x):
                break
        out[i] = x
    return out, n / trials
    """,
    style="loop",
)
general.right(
    "uniform_first_in_logs",
    """
    draws, proposed = [], 0
    while len(draws) < n:
        log_u = np.log(1 - rng.random(n))
        y = proposal.rvs(n, random_state=rng)
        draws.extend(y[log_u <= np.log(target(y)) - np.log(M) - np.log(proposal.pdf(y))])
        proposed += n
    return draws[:n], len(draws) / proposed
    """,
    style="batch",
)
general.also_right("size_one", "loop", {"rvs(": "rvs(size=1, "})
general.also_right("heights", "batch", {"u < p / (M * q)": "u * M * q <= p"})
general.ignores_rng("no_random_state", "batch", {", random_state=rng": ""})
general.ignores_rng("global_uniform", "loop", common.GLOBAL_NUMPY)
common.subtle_slips(general, keep_only="p > 0.01")
common.made_up_rate(general, "batch", "1 / M")
slips(general, "loop", "bound_forgotten n_proposals uniform_returned")
slips(general, "batch", "upside_down comparison_flipped no_proposal_density bound_doubled")
slips(general, "batch", "sorted block_repeated one_uniform surplus_not_counted no_rate reseeded")
general.wrong(
    "q_at_another_point",
    "batch",
    "different_points",
    {"proposal.pdf(x)": "proposal.pdf(proposal.rvs(size=size, random_state=rng))"},
)
general.wrong(
    "keeps_a_fresh_draw",
    "loop",
    "different_points",
    {"append(x)": "append(proposal.rvs(random_state=rng))"},
)
general.wrong(
    "brackets_missing",
    "batch",
    "ratio_inverted proposal_density_missing",
    {"p / (M * q)": "p / M * q"},
)
general.wrong(
    "fixed_random_state", "batch", "reseeded repeats", {"random_state=rng": "random_state=1"}
)
general.wrong("never_counts", "loop", "endless", {"accepted += 1": "accepted + 1"}, style="endless")
general.wrong_outright(
    "library",
    "ready_made",
    """
    from rslab.sampling import rejection
    result = rejection(target, proposal, M, n, rng=rng)
    return result.samples, result.rate
    """,
)
general.wrong(
    "one_large_batch",
    "batch",
    "proposals_not_draws edge_case",
    {"while accepted < n": "if n", "2 * n + 10": "20 * n + 100"},
)
general.wrong(
    "gives_up",
    "loop",
    "proposals_not_draws edge_case",
    {"while accepted < n": "while accepted < n and tried < 100 * n"},
)
slips(general, "batch", "last_batch_rate")

trials = Sheet("count_trials(target, proposal, M, n, rng)")
trials.right(
    "batch",
    """
    hits = np.zeros(0, dtype=bool)
    while hits.sum() < n:
        x = proposal.rvs(size=2 * n, random_state=rng)
        u = rng.random(2 * n)
        p, q = target(x), proposal.pdf(x)
        hits = np.append(hits, u < p / (M * q))
    samples = np.diff(np.flatnonzero(hits)[:n], prepend=-1)
    return samples
    """,
)
trials.right(
    "loop",
    """
    samples, count = [], 0
    while len(samples) < n:
        x = proposal.rvs(random_state=rng)
        u = rng.random()
        p, q = target(x), proposal.pdf(x)
        count += 1
        if u < p / (M * q):
            samples.append(count)
            count = 0
    return samples
    """,
)
trials.right(
    "side_by_side",
    """
    counts, waiting = np.zeros(n), np.ones(n, dtype=bool)
    while waiting.any():
        counts[waiting] += 1
        x = proposal.rvs(size=waiting.sum(), random_state=rng)
        waiting[waiting] = rng.uniform(0, M * proposal.pdf(x)) > target(x)
    return counts
    """,
    style="batch",
)
trials.ignores_rng("own_generator", "batch", common.OWN_GENERATOR)
slips(trials, "loop", "bound_2_percent_small")
slips(trials, "batch", "bound_2_percent_small bound_forgotten comparison_flipped sorted")
in_both_forms(trials, "capped", "tail_cut", common.returning("np.minimum(samples, int(4 * M))"))
trials.wrong("rejections_only", "batch", "off_by_one wrong_location", {"=-1)": "=-1) - 1"})
trials.wrong("never_reset", "loop", "dependent sorted", {"            count = 0\n": ""})
trials.wrong("first_lost", "batch", "one_short", {", prepend=-1": ""})
trials.wrong("mean_only", "batch", "return_form", common.returning("samples.mean()"))
trials.wrong_outright("geometric", "ready_made", "return rng.geometric(1 / M, n)")
trials.right(
    "carried_over",
    """
    samples, last = [], -1
    while len(samples) < n:
        x = proposal.rvs(size=1000, random_state=rng)
        hits = np.r_[last, np.flatnonzero(rng.random(1000) * M * proposal.pdf(x) < target(x))]
        samples.extend(np.diff(hits))
        last = hits[-1] - 1000
    return samples[:n]
    """,
    style="batch",
)
for size in ("100", "1000", "n"):
    trials.wrong(
        f"gaps_lost_between_batches_of_{size}",
        "carried_over",
        "edge_case tail_cut",
        {"hits[-1] - 1000": "-1"} | ({} if size == "1000" else {"1000": size}),
    )
trials.wrong("first_one_short", "batch", "off_by_one outside_support", {"prepend=-1": "prepend=0"})
trials.wrong(
    "bytes",
    "batch",
    "edge_case tail_cut outside_support",
    common.returning("samples.astype(np.uint8)"),
)
trials.wrong(
    "first_one_too_many", "batch", "off_by_one outside_support", {"prepend=-1": "prepend=-2"}
)
trials.wrong(
    "uniforms_reused",
    "batch",
    "dependent repeats edge_case",
    {**common.at_start("u = rng.random(2 * n)"), "        u = rng.random(2 * n)\n": ""},
)
slips(trials, "batch", "no_proposal_density")
