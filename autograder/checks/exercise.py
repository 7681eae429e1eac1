"""How an exercise is declared, and the plan of calls that follows from the declaration."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from autograder.checks.densities import AcceptRule, RatioRegion
from autograder.checks.laws import Law, as_law
from autograder.checks.verdict import Finding

Case = dict[str, Any]
Pick = Callable[..., Any]

ENOUGH = 200  # with fewer draws from a long call, only their form is judged
SHORT = 301  # draws in a call whose random numbers are all recorded
SHORT_CALLS = 7
SINGLE_CALLS = 8
TRIALS = {"right": 10, "unlucky": 20, "faulty": 10}  # of a test, on each sealed sampler


@dataclass(frozen=True)
class Mistake:
    """A known mistake, which a check names when the answer matches it in every case.

    Attributes:
        code: The kind of mistake, by which class reports count it. The built-in ones are the keys
            of `autograder.checks.mistakes.MISTAKES`.
        message: What the student reads.
        gives: Takes a case's parameters, and returns the law that the mistake leads to (the
            value, for a `Formula`), or None if that case says nothing.

    Example:
        >>> from autograder.checks import Mistake
        >>> doubled = Mistake("square_root", "The side is doubled.", lambda side: 2 * side)
        >>> doubled.gives(side=3)
        6
    """

    code: str
    message: str
    gives: Callable[..., Any]


@dataclass(frozen=True)
class Corner:
    """A case at the edge of what an exercise promises, the same in the visible and hidden checks.

    It gets one call. An answer that fails only in a corner keeps most of its credit.

    Attributes:
        about: Tells a student who fails only here what is special in the case.
        case: The parameters, in the order of the function's arguments.
        n: The draws to ask of a sampler, at least 200.
        tries: The proposals that one draw takes. It raises the limits on the call, where the
            exercise has no `acceptance`.

    Example:
        >>> from autograder.checks import Corner
        >>> Corner("Here sigma is a large integer.", {"sigma": 1000})
        Corner(about='Here sigma is a large integer.', case={'sigma': 1000}, n=400, tries=1)
    """

    about: str
    case: Case
    _: KW_ONLY
    n: int = 400
    tries: float = 1

    def __post_init__(self) -> None:
        if self.n < ENOUGH or self.tries < 1:
            raise ValueError(f"a corner needs an n of {ENOUGH} or more, and tries of 1 or more")


@dataclass(frozen=True, eq=False)
class Exercise:
    """What every kind of exercise declares. `Sampler` and `Formula` describe each field."""

    id: str
    _: KW_ONLY
    cases: Callable[[Pick], Sequence[Case]] = lambda pick: [{}]
    corners: Callable[[], Sequence[Corner]] = lambda: ()
    mistakes: Sequence[Mistake] = ()
    points: float = 2.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Random(Exercise):
    """An exercise called as `function(*parameters, n, rng)`. `Sampler` describes each field."""

    may_use: Sequence[str] = ()
    draws: int = 30_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Sampler(Random):
    """An exercise whose answer, `function(*parameters, n, rng)`, returns `n` independent draws.

    Bind it to a name in an exercises.py beside the notebook, and `check` finds it. `law`,
    `acceptance`, `envelope` and `ratio_region` are called with one case's parameters, by name.

    Attributes:
        id: The name by which `check` finds the exercise, and that of the student's function.
        cases: Takes `pick`, and lists the parameter sets, each a dict in the order of the
            function's arguments. `pick(shown, low, high)` is `shown` in the visible check, and a
            number between `low` and `high` in the hidden one.
        corners: Takes no arguments, and lists the `Corner` cases.
        mistakes: The `Mistake`s that a failed check may name.
        points: What the test cell is worth.
        may_use: The generator's methods that are allowed besides `random` and `uniform`.
        draws: The draws to test, shared among the cases.
        law: Returns the exact law: a SciPy distribution, or anything with a `cdf`.
        acceptance: Returns the chance that one proposal is kept. With it, the answer must return
            `(samples, rate)`.
        envelope: Returns an `AcceptRule`, against which each accept decision is replayed.
        ratio_region: Returns a `RatioRegion`, which does the same for the ratio of uniforms.
        numbers_per_draw: The fewest random numbers with which the intended method makes a draw.
        acceptance_name: What the evidence calls `acceptance`. By default it is "1/M" or "Z/M" where
            `envelope` or a parameter `M` tells which.
        bound_is_given: True if a failed check may show `acceptance` although the rate is right.
            It is taken to be so where `M` is a parameter.

    Example:
        >>> from scipy import stats
        >>> from autograder.checks import Sampler
        >>> rayleigh = Sampler(
        ...     "sample_rayleigh",
        ...     cases=lambda pick: [{"sigma": pick(2.0, 1.5, 4.0)}],
        ...     law=lambda sigma: stats.rayleigh(scale=sigma),
        ... )
        >>> rayleigh.cases(lambda shown, low, high: shown)
        [{'sigma': 2.0}]
    """

    law: Callable[..., Any]
    acceptance: Callable[..., float] | None = None
    envelope: Callable[..., AcceptRule] | None = None
    ratio_region: Callable[..., RatioRegion] | None = None
    numbers_per_draw: float = 0
    acceptance_name: str = ""
    bound_is_given: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class SqueezeSampler(Sampler):
    """A sampler that is also judged on its evaluations of the `GivenTarget`.

    `undecided` is the chance that a proposal needs one, and `budget` the most that a call may make.
    For an envelope that learns from a case's `points` on, `gaps(evaluated, bulk, **case)` gives
    the least mean numbers, for each draw, of evaluated proposals in `bulk` that pass and that fail.
    """

    undecided: Callable[..., float] | None = None
    budget: int | None = None
    gaps: Callable[..., tuple[float, float]] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimator(Random):
    """An exercise whose answer estimates `value(**case)` by a mean of `n` terms.

    Each term lies in [0, `ceiling(**case)`].
    """

    value: Callable[..., float]
    ceiling: Callable[..., float]
    value_name: str = "the exact value"


@dataclass(frozen=True, eq=False, kw_only=True)
class Formula(Exercise):
    """An exercise whose answer, `function(*parameters)`, returns a result that is not random.

    Bind it to a name in an exercises.py beside the notebook, and `check` finds it. `value` and
    `edge` are called with one case's parameters, by name.

    Attributes:
        id: The name by which `check` finds the exercise, and that of the student's function.
        cases: Takes `pick`, and lists the parameter sets, each a dict in the order of the
            function's arguments. `pick(shown, low, high)` is `shown` in the visible check, and a
            number between `low` and `high` in the hidden one.
        corners: Takes no arguments, and lists the `Corner` cases.
        mistakes: The `Mistake`s that a failed check may name.
        points: What the test cell is worth.
        value: Returns the right result: a number, an array, or a tuple of them.
        tolerance: The error allowed, relative to the size of the value.
        fault: Replaces the comparison with `value` by a test of a property.
            `fault(answer, **case)` returns a `Finding`, or None if the answer holds.
        unique: False if right answers differ, so that none is compared with the reference solution.
        edge: Returns whether a case is an edge case.
        edge_advice: What the student reads if only edge cases fail.
        ready_made: The names of library functions that would do the exercise, and so are
            forbidden, such as "rslab.least_bound".

    Example:
        >>> from autograder.checks import Formula
        >>> area = Formula(
        ...     "square_area",
        ...     cases=lambda pick: [{"side": pick(3.0, 2.5, 9.0)}],
        ...     value=lambda side: side**2,
        ... )
        >>> area.value(side=3.0)
        9.0
    """

    value: Callable[..., Any]
    tolerance: float = 1e-6
    fault: Callable[..., Finding | None] | None = None
    unique: bool = True
    edge: Callable[..., bool] = lambda **case: False
    edge_advice: str = "The ordinary cases are right, but an edge case is not."
    ready_made: Sequence[str] = ()


class Error(NamedTuple):
    """How far a result is out, how far it may be, and the `words` into which its size is put."""

    size: float
    allowed: float
    words: str = "relative error {}"

    @property
    def is_allowed(self) -> bool:
        return bool(self.size <= self.allowed)


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredFormula(Formula):
    """A formula that is right if `error(answer, **case)` is within what it allows.

    `fault` is asked only about an answer that is not, and says what is wrong with it.
    """

    error: Callable[..., Error]


@dataclass(frozen=True, eq=False, kw_only=True)
class Design(Exercise):
    """An exercise whose answer takes a target and returns `(proposal, M)`.

    Credit rises with the acceptance, up to `full_marks_at`.
    """

    area: float  # under the target
    reach: float  # beyond which the target is zero in floating point
    full_marks_at: float

    @property
    def grid(self) -> np.ndarray:
        """The points at which the proposal's density is recorded: dense under the target."""
        tail = np.geomspace(self.reach, 1e9, 4001)[1:]
        return np.concatenate([-tail[::-1], np.linspace(-self.reach, self.reach, 20_001), tail])


@dataclass(frozen=True, eq=False, kw_only=True)
class Hunt(Exercise):
    """An exercise whose answer, `function(*parameters, rng)`, says if a sealed sampler is faulty.

    It may accuse a right one with a chance of `false_alarms`, clear a faulty one with a chance of
    `misses`, and take `budget` draws in one call. `ready_made` is as for `Formula`.
    """

    false_alarms: float
    misses: float
    budget: int
    ready_made: Sequence[str] = ()


class Step(NamedTuple):
    """One call to make of an answer: its case, its `n`, and its role in the check.

    A "rerun" has the same `rng` as the step before it. So has a "rejected_start", but for a first
    batch that is made to be rejected. In a "constant" step, every proposal is the same.
    """

    case: int
    n: int
    role: Literal["first", "single", "short", "rerun", "rejected_start", "constant", "long"]

    @property
    def rigged(self) -> bool:
        """Whether the random numbers are rigged. Such a call is evidence on the rate alone."""
        return self.role in ("rejected_start", "constant")


@dataclass(frozen=True)
class Plan:
    """The cases and calls of one check. Probe and judge each derive it for themselves.

    The last of the `cases` are those of the `corners`, and so are the last of the steps.
    """

    exercise: Exercise
    cases: Sequence[Case]
    corners: Sequence[Corner] = ()

    @property
    def ordinary(self) -> int:
        """How many of the cases are not corners."""
        return len(self.cases) - len(self.corners)

    def with_corners(self, *corners: Corner) -> "Plan":
        """Return a plan of the ordinary cases and these corners alone."""
        cases = [*self.cases[: self.ordinary], *(corner.case for corner in corners)]
        return Plan(self.exercise, cases, corners)

    @property
    def rated(self) -> bool:
        """Whether the answer must return an acceptance rate beside its draws."""
        return getattr(self.exercise, "acceptance", None) is not None

    @cached_property
    def laws(self) -> list[Law]:
        assert isinstance(self.exercise, Sampler)
        return [as_law(self.exercise.law(**case)) for case in self.cases]

    @cached_property
    def values(self) -> list[Any]:
        assert isinstance(self.exercise, Formula | Estimator)
        return [self.exercise.value(**case) for case in self.cases]

    @cached_property
    def acceptances(self) -> list[float]:
        """The chance of keeping a proposal in each case; 1 where nothing says otherwise."""
        if acceptance := getattr(self.exercise, "acceptance", None):
            return [min(float(acceptance(**case)), 1.0) for case in self.cases]
        return [1.0] * self.ordinary + [1 / corner.tries for corner in self.corners]

    def acceptance_name(self, case: int) -> str:
        """Return what to call a case's chance of keeping a proposal, such as "1/M"."""
        assert isinstance(self.exercise, Sampler)
        M = self.envelopes[case].M if self.envelopes else self.cases[case].get("M")
        if self.exercise.acceptance_name or not isinstance(M, int | float):
            return self.exercise.acceptance_name or "the exact rate"
        return "1/M" if abs(self.acceptances[case] * M - 1) < 1e-5 else "Z/M"

    @property
    def bound_is_given(self) -> bool:
        """Whether the student is told the bound, so that the acceptance gives nothing away."""
        return getattr(self.exercise, "bound_is_given", False) or "M" in self.cases[0]

    @cached_property
    def envelopes(self) -> list[AcceptRule]:
        envelope = getattr(self.exercise, "envelope", None)
        return [envelope(**case) for case in self.cases] if envelope else []

    @cached_property
    def ratio_regions(self) -> list[RatioRegion]:
        region = getattr(self.exercise, "ratio_region", None)
        return [region(**case) for case in self.cases] if region else []

    @property
    def replayed(self) -> bool:
        """Whether the judge needs the random numbers themselves."""
        return any(getattr(self.exercise, name, None) for name in ("envelope", "ratio_region"))

    @cached_property
    def steps(self) -> list[Step]:
        """The calls to make, in order."""
        if isinstance(self.exercise, Hunt):
            trials = [TRIALS[case["sampler"].kind] for case in self.cases]
            turns = [case for k in range(max(trials)) for case, n in enumerate(trials) if k < n]
            return [Step(turns[0], 0, "first"), *(Step(case, 0, "single") for case in turns[1:])]
        if not isinstance(self.exercise, Random):
            return [Step(case, 0, "first") for case in range(len(self.cases))]
        indices = range(self.ordinary)
        # Cheap calls come first, so that an endless loop is met with a small budget.
        steps = [Step(0, 7, "first"), *(Step(case, 1, "single") for case in indices)]
        # One batch with a margin, and no loop, falls short most often where n is least.
        hardest = int(np.argmin(self.acceptances[: self.ordinary]))
        steps += [Step(hardest, 1, "single")] * SINGLE_CALLS
        steps += [Step(0, SHORT, "short")] * SHORT_CALLS + [Step(0, SHORT, "rerun")]
        if self.rated:
            steps += [Step(0, SHORT, "rejected_start")] * 2 + [Step(0, 23, "constant")]
        steps += [Step(case, SHORT, "short") for case in indices[1:]]
        # Cases share the proposals equally, which bounds the time that a loop takes.
        shares = np.divide(
            self.acceptances[: self.ordinary], sum(self.acceptances[: self.ordinary])
        )
        sizes = [max(2000, int(round(self.exercise.draws * share, -2))) for share in shares]
        sizes += [corner.n for corner in self.corners]
        return steps + [Step(case, n, "long") for case, n in enumerate(sizes)]

    def arguments_text(self, case: int) -> str:
        """Return a case's parameters as a student would write them."""
        return ", ".join(f"{name}={_argument(value)}" for name, value in self.cases[case].items())

    def call_text(self, case: int, n: int | None = None) -> str:
        """Return a call as a student would write it."""
        arguments = [self.arguments_text(case)] if self.cases[case] else []
        if isinstance(self.exercise, Random):
            arguments += ["n" if n is None else f"n={n}", "rng"]
        elif isinstance(self.exercise, Hunt):
            arguments.append("rng")
        return f"{self.exercise.id}({', '.join(arguments)})"


def _argument(value: Any) -> str:
    """Write an argument for a message, with a small array as `np.array(...)`.

    Lists and arrays behave differently, so a student who repeats the call must know which.
    """
    written = short(value)
    return f"np.array({written})" if isinstance(value, np.ndarray) and value.size <= 16 else written


def short(value: Any) -> str:
    """Write a parameter or a result briefly enough for a message."""
    if isinstance(value, np.ndarray | np.generic):
        if value.size > 16:
            return f"<{value.size:,} values>"
        value = value.tolist()
    if isinstance(value, list | tuple):
        inner = ", ".join(map(short, value))
        return f"[{inner}]" if isinstance(value, list) else f"({inner})"
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e16 else f"{value:.6g}"
    return repr(value)


def seed_for(exercise: Exercise, seed: int, *purpose: int) -> np.random.SeedSequence:
    """Derive from `seed` an independent one for each exercise and each `purpose`."""
    return np.random.SeedSequence(seed, spawn_key=(zlib.crc32(exercise.id.encode()), *purpose))


def plan_for(exercise: Exercise, seed: int, hidden: bool) -> Plan:
    """Return the plan of an exercise's visible check, or of its hidden check for `seed`."""
    return _plan(exercise, seed if hidden else None)


@lru_cache(maxsize=128)
def _plan(exercise: Exercise, hidden_seed: int | None) -> Plan:
    rng = np.random.default_rng(seed_for(exercise, hidden_seed or 0))

    def pick(shown: Any, low: Any, high: Any) -> Any:
        if hidden_seed is None:
            return shown
        if isinstance(low, int) and isinstance(high, int):
            return int(rng.integers(low, high, endpoint=True))
        return float(np.clip(float(f"{rng.uniform(low, high):.3g}"), low, high))

    return Plan(exercise, list(exercise.cases(pick))).with_corners(*exercise.corners())
