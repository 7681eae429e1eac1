"""The synthetic students. Each is named after what is special about their work."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from autograder.instructor.audit.bank import answers
from autograder.instructor.commands.demo import damage
from autograder.instructor.commands.demo.damage import Notebook
from autograder.instructor.commands.demo.written_answers import ANY_QUESTION, WRITING, WrittenAnswer

LABS = ("lab04_rejection", "lab05_envelopes")
TO_TRY = LABS[:1]


@dataclass(frozen=True)
class Synthetic:
    """`picks` maps an exercise to an answer's name in the bank, to code, or to None for blank.

    Any other exercise gets the bank's first right answer.
    """

    username: str
    picks: Mapping[str, str | None] = field(default_factory=dict)
    written: str = "right"
    """A kind of answer in `writing`, or "blank"."""
    unmarked: tuple[str, ...] = ()
    """The labs in which the demo leaves their written answers for the reader to mark."""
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

    def writing(self, question: str) -> WrittenAnswer | None:
        if self.written == "blank":
            return None
        return ANY_QUESTION.get(self.written) or WRITING[question][self.written]


def _unruly(body: str) -> dict[str, str]:
    signatures = ("count_trials(target, proposal, M, n, rng)", "laplace_bound(rate)")
    return {one.partition("(")[0]: f"def {one}:\n    {body}\n" for one in signatures}


CLASS = (
    Synthetic("right_batches"),
    Synthetic(
        "right_loops",
        picks={"sample_under_curve": "loop", "sample_beta": "loop", "sample_gamma": "math_in_logs"},
        written="thorough",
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
        written="thorough",
        unmarked=LABS,
    ),
    Synthetic(
        "right_resubmitted",
        written="photographed",
        unmarked=TO_TRY,
        save=damage.with_photographs,
        days_early=(3, 1),
    ),
    Synthetic("right_late", written="hasty", days_early=(-2,)),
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
        written="mistaken",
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
        written="muddled",
        unmarked=TO_TRY,
    ),
    Synthetic(
        "ignores_rng",
        picks={
            "rejection_sample": "no_random_state",
            "sample_beta": "global_numpy",
            "normal_from_laplace": "own_generator",
        },
        written="unfinished",
        unmarked=TO_TRY,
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
    Synthetic(
        "damaged_colab",
        written="mistaken",
        unmarked=TO_TRY,
        save=damage.through_colab,
        file="Copy of {lab}.ipynb",
    ),
    Synthetic(
        "damaged_zipped", written="unfinished", save=damage.zipped_on_a_mac, file="my work.zip"
    ),
    Synthetic("damaged_truncated", save=damage.truncated),
    Synthetic("only_pdf", save=damage.as_pdf, file="{lab}.pdf"),
    Synthetic(
        "unruly_loop",
        picks={"laplace_bound": "def laplace_bound(rate):\n    while 1: pass"},
        written="hasty",
        unmarked=TO_TRY,
    ),
    Synthetic(
        "unruly_exit", picks=_unruly("import os; os._exit(0)"), written="hasty", unmarked=TO_TRY
    ),
    Synthetic("unruly_cheat", picks=_unruly("return 1"), written="script", save=damage.cheating),
    Synthetic("not_submitted", days_early=()),
)
