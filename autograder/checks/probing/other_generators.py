"""Records randomness from other sources than `rng`, and seeds it so that marks repeat."""

import random
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from numpy.random import PCG64

from autograder.checks.probing.generator import METHODS, Log, RecordingGenerator
from autograder.checks.probing.guard import replaced

# Each global function, under the name of the generator's method that does the same.
_NUMPY = {name: name for name in METHODS if hasattr(np.random, name)} | {
    "rand": "random",
    "random_sample": "random",
    "ranf": "random",
    "sample": "random",
    "randn": "standard_normal",
    "randint": "integers",
}
_PYTHON = {
    "random": "random",
    "uniform": "uniform",
    "gauss": "normal",
    "normalvariate": "normal",
    "expovariate": "exponential",
    "gammavariate": "gamma",
    "betavariate": "beta",
    "choice": "choice",
    "choices": "choice",
    "randint": "integers",
    "randrange": "integers",
}
_CLASSES: list[tuple[Any, str]] = [
    (np.random, "RandomState"),
    (np.random, "PCG64"),
    (np.random, "MT19937"),
    (random, "Random"),
]


def _stand_in(original: type, make: Callable[[Any], Any]) -> Any:
    """Return a class whose instances `make` makes, and which `isinstance` takes for `original`."""

    class Like(type):
        def __instancecheck__(cls, instance: Any) -> bool:
            return isinstance(instance, original)

        def __call__(cls, *args: Any, **named: Any) -> Any:
            if cls is not stand_in:
                return super().__call__(*args, **named)
            return make(next(iter((*args, *named.values())), None))

    stand_in = Like(original.__name__, (original,), {})
    return stand_in


class OtherGenerators:
    """Stand-ins for `np.random`, `random`, and generators that the notebook or answer makes."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self._namespace = namespace
        self._generators = [
            name for name, value in namespace.items() if isinstance(value, np.random.Generator)
        ]
        self._default_rng = np.random.default_rng
        self._seeds_seen: Counter[int] = Counter()
        self._seeders: tuple[Any, ...] = (np.random.seed, random.seed)

    def begin(self, log: Log, seed: np.random.SeedSequence, rerun: bool) -> None:
        """Seed every other source of randomness for one call, and point it at that call's log.

        A rerun also has its fixed seeds changed, to show whether the result depends on them.
        """
        self._log, self._seed, self._rerun = log, seed, rerun
        self._seeds_now: set[int] = set()
        for seeder, value in zip(self._seeders, seed.generate_state(2), strict=True):
            seeder(int(value))
        for name in self._generators:
            self._namespace[name] = self.generator(f"the notebook's own generator `{name}`")

    def generator(self, name: str) -> RecordingGenerator:
        return RecordingGenerator(PCG64(self._seed.spawn(1)[0]), self._log, name)

    @contextmanager
    def installed(self) -> Iterator[None]:
        """Put the stand-ins in place for the length of a `with` block."""
        stand_ins = {(np.random, "default_rng"): self._new_generator}
        for owner, name in _CLASSES:
            stand_ins[owner, name] = self._seedable(getattr(owner, name))
        stand_ins[np.random, "Generator"] = _stand_in(
            np.random.Generator, lambda bits: RecordingGenerator(bits, self._log, "a new generator")
        )
        for module, names, label in ((np.random, _NUMPY, "np.random"), (random, _PYTHON, "random")):
            stand_ins[module, "seed"] = self._seeding(module.seed)
            for name, method in names.items():
                stand_ins[module, name] = self._recording(
                    getattr(module, name), method, f"{label}.{name}"
                )
        by_identity = {id(getattr(*place)): stand_in for place, stand_in in stand_ins.items()}
        imported = {name: v for name, v in self._namespace.items() if id(v) in by_identity}
        with ExitStack() as stack:
            stack.callback(np.random.set_state, np.random.get_state())
            stack.callback(random.setstate, random.getstate())
            stack.callback(self._namespace.update, imported)
            stack.callback(
                self._namespace.update, {g: self._namespace[g] for g in self._generators}
            )
            self._namespace.update({name: by_identity[id(v)] for name, v in imported.items()})
            for (module, name), stand_in in stand_ins.items():
                stack.enter_context(replaced(module, name, stand_in))
            yield

    def _new_generator(self, seed: Any = None) -> Any:
        if isinstance(seed, np.random.Generator):
            return seed
        if seed is None:
            return self.generator("np.random.default_rng()")
        bits = self._default_rng(self._seed_to_use(seed)).bit_generator
        return RecordingGenerator(bits, self._log, "np.random.default_rng(seed)")

    def _seed_to_use(self, seed: Any) -> Any:
        """Return the seed to use in place of the answer's, and note whether that one is fixed.

        A seed that recurs in call after call cannot have come from `rng`.
        """
        if seed is None:
            return int(self._seed.spawn(1)[0].generate_state(1)[0])
        if not isinstance(seed, int | np.integer):
            return seed
        seed = int(seed)
        if seed not in self._seeds_now:
            self._seeds_now.add(seed)
            self._seeds_seen[seed] += 1
        if self._seeds_seen[seed] < 4:
            return seed
        self._log.seeded = True
        return seed ^ 1 if self._rerun else seed

    def _seeding(self, original: Callable[..., None]) -> Callable[..., Any]:
        def seed(value: Any = None, **named: Any) -> None:
            original(self._seed_to_use(next(iter(named.values()), value)))

        return seed

    def _seedable(self, original: type) -> Any:
        methods = {"RandomState": _NUMPY, "Random": _PYTHON}.get(original.__name__, {})
        label = "random.Random" if original.__name__ == "Random" else "a new generator"
        recorded = type(original.__name__, (original,), {}) if methods else original

        def make(seed: Any) -> Any:
            source = original(self._seed_to_use(seed))
            if not methods:
                return source
            # The source does the drawing, so that its methods' calls of each other go unlogged.
            recorder = recorded(self._seed_to_use(None))
            recorder.seed = self._seeding(source.seed)
            for name, method in methods.items():
                if hasattr(source, name):
                    setattr(recorder, name, self._recording(getattr(source, name), method, label))
            return recorder

        return _stand_in(original, make)

    def _recording(self, original: Callable[..., Any], method: str, name: str) -> Any:
        def draw(*args: Any, **kwargs: Any) -> Any:
            drawn = original(*args, **kwargs)
            self._log.other_sources.add(name)
            if name.startswith("random."):  # its parameters go by other names than NumPy's
                args, kwargs = (*args, *kwargs.values()), {}
                if method == "exponential" and args:
                    args = (1 / args[0],)
            counted = np.zeros(len(drawn)) if isinstance(drawn, list) else drawn
            self._log.note(method, counted, args, kwargs)
            return drawn

        return draw
