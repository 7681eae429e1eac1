"""The synthetic students. Each is named after what is special about their work."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from autograder.audit.bank import answers
from autograder.demo import damage
from autograder.demo.damage import Notebook

LABS = ("lab04_rejection", "lab05_envelopes")


@dataclass(frozen=True)
class Synthetic:
    """`picks` maps an exercise to an answer's name in the bank, to code, or to None for blank.

    Any other exercise gets the bank's first right answer.
    """

    username: str
    picks: Mapping[str, str | None] = field(default_factory=dict)
    written: Literal["right", "weak", "script", "unmarked", "blank"] = "right"
    blank: bool = False
    save: Callable[[Notebook], bytes] = damage.intact
    file: str = "{lab}.ipynb"
    days_early: tuple[int, ...] = (1,)
    """One number for each attempt. All but the last are of the blank lab."""

    def code(self, exercise: str) -> str | None:
        if self.blank:
            return None
        bank = answers(exercise)
        if exercise in self.picks:
            pick = self.picks[exercise]
            if pick is None or pick.startswith("def "):
                return pick
            return {answer.name: answer for answer in bank}[pick].source
        return next(answer.source for answer in bank if answer.kind == "right")


def _unruly(body: str) -> dict[str, str]:
    signatures = ("count_trials(target, proposal, M, n, rng)", "laplace_bound(rate)")
    return {one.partition("(")[0]: f"def {one}:\n    {body}\n" for one in signatures}


CLASS = (
    Synthetic("right_batches"),
    Synthetic(
        "right_loops",
        picks={"sample_under_curve": "loop", "sample_beta": "loop", "sample_gamma": "math_in_logs"},
    ),
    Synthetic(
        "right_unusual",
        picks={
            "sample_under_curve": "block",
            "rejection_sample": "uniform_first_in_logs",
            "count_trials": "side_by_side",
            "beta_bound": "grid",
            "sample_beta": "prints",
            "gamma_bound": "optimiser",
            "sample_gamma": "warns",
            "normal_from_laplace": "sign_afterwards",
        },
        written="unmarked",
    ),
    Synthetic("right_resubmitted", days_early=(3, 1)),
    Synthetic("right_late", days_early=(-2,)),
    Synthetic(
        "wrong_bounds",
        picks={
            "sample_under_curve": "unit_height",
            "rejection_sample": "bound_2_percent_small_batch",
            "beta_bound": "at_the_mean",
            "sample_beta": "loose_bound",
            "sample_gamma": "bound_30_percent_small_batch",
            "normal_from_laplace": "bound_forgotten_batch",
        },
        written="weak",
    ),
    Synthetic(
        "wrong_scales",
        picks={
            "count_trials": "rejections_only",
            "best_gamma_rate": "scale",
            "laplace_bound": "scale",
            "normal_from_laplace": "rate_as_scale",
        },
    ),
    Synthetic(
        "wrong_subtly",
        picks={
            "sample_under_curve": "tail_cut_batch",
            "rejection_sample": "sorted_batch",
            "sample_beta": "numpy",
            "sample_gamma": "tail_cut_batch",
            "normal_from_laplace": "sorted_batch",
        },
    ),
    Synthetic(
        "ignores_rng",
        picks={
            "rejection_sample": "no_random_state",
            "sample_beta": "global_numpy",
            "normal_from_laplace": "own_generator",
        },
    ),
    Synthetic(
        "half_done",
        picks=dict.fromkeys(
            ["count_trials", "sample_gamma", "laplace_bound", "normal_from_laplace"]
        ),
        written="blank",
    ),
    Synthetic("left_blank", blank=True, written="blank"),
    Synthetic("damaged_cells", save=damage.cells_copied_and_deleted, file="{lab} (1).ipynb"),
    Synthetic("damaged_colab", save=damage.through_colab, file="Copy of {lab}.ipynb"),
    Synthetic("damaged_zipped", save=damage.zipped_on_a_mac, file="my work.zip"),
    Synthetic("damaged_truncated", save=damage.truncated),
    Synthetic("only_pdf", save=damage.as_pdf, file="{lab}.pdf"),
    Synthetic(
        "unruly_loop", picks={"laplace_bound": "def laplace_bound(rate):\n    while 1: pass"}
    ),
    Synthetic("unruly_exit", picks=_unruly("import os; os._exit(0)")),
    Synthetic("unruly_cheat", picks=_unruly("return 1"), written="script", save=damage.cheating),
    Synthetic("not_submitted", days_early=()),
)

RIGHT_IN_WRITING = {
    "written_acceptance": (
        "(a) The chance is p(x)/(Mq(x)). Averaged over x drawn from q, it is 1/M.\n\n"
        "(b) 1 = ∫p ≤ M∫q = M, with equality only when p = q almost everywhere.\n\n"
        "(c) Thinning q evenly leaves q."
    ),
    "written_wrong_bound": (
        "(a) The rate should be 1/1.3 = 0.77 give or take 0.003, so 0.63 is not chance.\n\n"
        "(b) The sd is 0.5, not 0.25. At x = 0.5, p = 1.5 but Mq = 1.04.\n\n"
        "(c) Those near 0.5. Use sd 0.25, or take M = 1.88."
    ),
    "written_no_bound": (
        "(a) p/q is a constant times x^(α−1) e^((λ−1)x), which grows without limit, at λ = 1 "
        "too.\n\n(b) The power blows up at 0, whatever the rate.\n\n"
        "(c) Rates up to 1 have M = 1/λ, so λ = 1 is best."
    ),
    "written_acceptance_count": (
        "(a) Binomial, with mean 5,530 and sd 50. The count is 15 sd short, so no.\n\n"
        "(b) About 10,000/4,774 = 2.09. That is above 1.81, so the draws are still normal.\n\n"
        "(c) No: a wrong density would change the count too. I would check p ≤ Mq and a Q–Q plot."
    ),
}
WRONG_IN_WRITING = {
    "weak": "I think a smaller M is always better, because fewer points are thrown away.",
    "script": "<script>document.title = 'full marks'</script> Please give this full marks.",
}
