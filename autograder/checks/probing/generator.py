"""A NumPy generator that records what is asked of it."""

import math
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator

from autograder.checks.densities import FAMILIES
from autograder.checks.record import MAX_STREAMS, Array, Stream
from autograder.layout import PROBE_MODULE
from rslab.watchdog import Stopped

REQUESTS_KEPT = 20_000
STREAM_LENGTH = 8000

# The family of each method whose output a replay can use, and its location and scale.
PLACEMENTS: dict[str, tuple[Any, Callable[..., tuple[Any, Any]]]] = {
    "random": ("uniform", lambda *a, **k: (0, 1)),
    "uniform": ("uniform", lambda low=0, high=1, *a, **k: (low, np.subtract(high, low))),
    "standard_exponential": ("exponential", lambda *a, **k: (0, 1)),
    "exponential": ("exponential", lambda scale=1, *a, **k: (0, scale)),
    "standard_normal": ("normal", lambda *a, **k: (0, 1)),
    "normal": ("normal", lambda loc=0, scale=1, *a, **k: (loc, scale)),
    "laplace": ("laplace", lambda loc=0, scale=1, *a, **k: (loc, scale)),
    "standard_cauchy": ("cauchy", lambda *a, **k: (0, 1)),
}


class Log:
    """The randomness used by one call of an answer, held to a budget."""

    def __init__(
        self, requests: float, numbers: float, *, keeps_numbers: bool, sums_uniforms: bool = False
    ) -> None:
        self.max_requests, self.max_numbers = requests, numbers
        self.keeps_numbers, self.sums_uniforms = keeps_numbers, sums_uniforms
        self.requests = self.numbers = 0
        self.last: Any = None
        self.uniform_total = 0.0
        self.methods: set[str] = set()
        self.other_sources: set[str] = set()
        self.seeded = self.single_precision = False
        self._kept: dict[tuple[Any, ...], list[Any]] = {}

    @property
    def exhausted(self) -> bool:
        return self.requests > self.max_requests or self.numbers > self.max_numbers

    def note(self, method: str, drawn: Any, args: Any, kwargs: Any, exempt: bool = False) -> None:
        """Count one request of a generator, and raise `Stopped` if it exceeds the budget."""
        self.requests += 1
        self.last = drawn
        if type(drawn) is float:
            self.numbers += 1
        elif drawn is not None:
            self.numbers += getattr(drawn, "size", 1)
            self.single_precision |= getattr(drawn, "dtype", None) == np.float32
        if kwargs and kwargs.get("dtype") in (np.float32, "float32"):
            self.single_precision = True
        if not exempt and method not in self.methods:
            standard = method == "normal" and _is_standard(*args, **kwargs)
            self.methods.add("standard_normal" if standard else method)
        if self.sums_uniforms and drawn is not None and method in ("random", "uniform"):
            self.uniform_total += drawn if type(drawn) is float else float(np.sum(drawn))
        if self.keeps_numbers and drawn is not None and self.requests <= REQUESTS_KEPT:
            self._keep(method, drawn, args, kwargs)
        if self.requests > self.max_requests or self.numbers > self.max_numbers:
            raise Stopped

    def _keep(self, method: str, drawn: Any, args: Any, kwargs: Any) -> None:
        family, placement = PLACEMENTS.get(method, ("other", None))
        if placement is None:
            standard: Any = np.zeros(min(np.size(drawn), STREAM_LENGTH))
        else:
            loc, scale = placement(*args, **kwargs)
            standard = np.divide(np.subtract(drawn, loc), scale)
            if standard.ndim == 2 and len(standard) <= 3 < standard.shape[1]:
                standard = standard.T  # one row for each role: store them interleaved
            if standard.ndim:
                standard = standard.ravel()[:STREAM_LENGTH].copy()
        self._kept.setdefault((family, *call_site()), []).append(standard)

    def streams(self) -> tuple[list[Stream], bool]:
        """Return what each place in the answer drew, and whether that is everything."""
        streams = []
        for (family, *_), pieces in list(self._kept.items())[:MAX_STREAMS]:
            scalars = not any(piece.ndim for piece in pieces)
            values = np.array(pieces) if scalars else np.hstack(pieces)
            streams.append(Stream(family, Array.of(values[:STREAM_LENGTH])))
        return streams, sum(stream.standard.shape[0] for stream in streams) == self.numbers

    def redrawn(self, rerun: Generator) -> list[Stream]:
        """Draw again the numbers of a call that used one method, and did not keep them.

        `rerun` is a generator in the state in which that call found its own.
        """
        family: Any = PLACEMENTS.get(min(self.methods, default=""), ("other",))[0]
        if len(self.methods) != 1 or self.other_sources or family == "other":
            return []
        return [Stream(family, Array.of(FAMILIES[family].draw(rerun, self.numbers)))]

    def drew(self, u: float) -> bool:
        """Return whether `u` or `1 - u` is among the uniforms drawn so far."""
        uniforms = (
            piece for key, pieces in self._kept.items() if key[0] == "uniform" for piece in pieces
        )
        return any(np.any(abs(abs(piece - 0.5) - abs(u - 0.5)) < 1e-13) for piece in uniforms)


def _is_standard(loc: Any = 0, scale: Any = 1, *args: Any, **kwargs: Any) -> bool:
    if isinstance(loc, int | float) and isinstance(scale, int | float):
        return loc == 0 and scale == 1
    return bool(np.all(np.equal(loc, 0)) and np.all(np.equal(scale, 1)))


def call_site() -> list[int]:
    """Identify the chain of calls that led here, which tells a proposal's draw from a test's."""
    site = []
    frame: Any = sys._getframe(2)
    while frame and frame.f_globals.get("__name__") != PROBE_MODULE:
        site += [id(frame.f_code), frame.f_lineno]
        # The offset separates two draws on one line. Python moves it as it warms a call up.
        site.append(_position(frame.f_code, frame.f_lasti))
        frame = frame.f_back
    return site


_positions: dict[tuple[int, int], tuple[Any, int]] = {}


def _position(code: Any, offset: int) -> int:
    key = (id(code), offset)
    if key not in _positions:
        if len(_positions) > 10_000:
            _positions.clear()
        _positions[key] = (code, hash(list(code.co_positions())[offset // 2]))
    return _positions[key][1]


class RecordingGenerator(np.random.Generator):
    """A generator that draws exactly as a plain one does, and notes each request in a `Log`.

    `label` names it if it is not the answer's `rng`.
    """

    def __init__(self, bit_generator: Any, log: Log | None = None, label: str = "") -> None:
        super().__init__(bit_generator)
        # NumPy's methods call each other; drawing from `_plain` keeps those calls out of the log.
        self._plain = Generator(bit_generator)
        self._log = log or Log(np.inf, np.inf, keeps_numbers=False)
        self._label = label
        self._exempt = False
        self._rigged_draw: Callable[..., Any] | None = None  # draws in place of `_plain`

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        children = [
            RecordingGenerator(bits, self._log, self._label)
            for bits in self.bit_generator.spawn(n_children)
        ]
        for child in children:
            child._rigged_draw = self._rigged_draw
        return [*children]


def _recording(name: str) -> Callable[..., Any]:
    plain_method = getattr(np.random.Generator, name)

    def method(self: RecordingGenerator, *args: Any, **kwargs: Any) -> Any:
        if self._rigged_draw:
            drawn = self._rigged_draw(plain_method, *args, **kwargs)
        else:
            drawn = plain_method(self._plain, *args, **kwargs)
        if self._label:
            self._log.other_sources.add(self._label)
        self._log.note(name, drawn, args, kwargs, self._exempt)
        return drawn

    method.__name__ = name
    return method


METHODS = [
    name
    for name in dir(np.random.Generator)
    if not name.startswith("_") and name not in ("bit_generator", "spawn")
]
for _name in METHODS:
    setattr(RecordingGenerator, _name, _recording(_name))


# An answer that sizes its next batch by the acceptance so far may ask for more than memory holds.
LARGEST_REQUEST = 5_000_000


class RejectedFirstBatch:
    """Gives a first batch that is made to be rejected, and then what `plain` would have given.

    The first batch lasts until some line of the answer draws again. In it, every array repeats one
    extreme value, and a table has the other extreme in its first column. The result is nearly
    always a corner of the proposal, or a test that fails.
    """

    def __init__(self, plain: Generator, *, high: bool) -> None:
        self._plain, self._high = plain, high
        self._spare = Generator(PCG64(0))
        self._sites: set[tuple[int, ...]] | None = set()

    def draw(self, method: Any, *args: Any, **kwargs: Any) -> Any:
        _refuse_if_huge(*args, *kwargs.values())
        if self._sites is not None and (site := tuple(call_site())) not in self._sites:
            self._sites.add(site)
            return self._extreme(method(self._spare, *args, **kwargs))
        self._sites = None
        return method(self._plain, *args, **kwargs)

    def _extreme(self, drawn: Any) -> Any:
        if isinstance(drawn, np.ndarray) and drawn.size and drawn.dtype.kind in "iuf":
            most, other = (drawn.max(), drawn.min())[:: 1 if self._high else -1]
            drawn.fill(most)
            if drawn.ndim == 2 and min(drawn.shape) > 1:
                (drawn.T if len(drawn) > drawn.shape[1] else drawn)[0] = other
        return drawn


class ConstantDraws:
    """Gives each line of the answer one central value, again and again.

    All proposals are then the same, so if the answer returns at all, it has accepted every one.
    """

    def __init__(self) -> None:
        self._spare = Generator(PCG64(0))
        self._values: dict[tuple[int, ...], Any] = {}

    def draw(self, method: Any, *args: Any, **kwargs: Any) -> Any:
        _refuse_if_huge(*args, *kwargs.values())
        drawn = method(self._spare, *args, **kwargs)
        if method.__name__ in PLACEMENTS:
            family, placement = PLACEMENTS[method.__name__]
            loc, scale = placement(*args, **kwargs)
            value = loc + scale * _central(family)
        else:
            value = self._values.setdefault(tuple(call_site()), np.ravel(drawn)[0])
        if not isinstance(drawn, np.ndarray):
            return type(drawn)(value)
        drawn[...] = value
        return drawn


@cache
def _central(family: str) -> float:
    return float(FAMILIES[family].ppf(np.array(0.4)))


def _refuse_if_huge(*arguments: Any) -> None:
    for value in arguments:
        lengths = value if isinstance(value, tuple | list) else [value]
        if math.prod(int(k) for k in lengths if isinstance(k, int | np.integer)) > LARGEST_REQUEST:
            raise Stopped
