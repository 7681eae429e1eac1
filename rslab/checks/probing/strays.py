"""Randomness from elsewhere than `rng`: it is recorded too, and seeded so that marks repeat."""

import random
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from rslab.checks.probing.generator import METHODS, Log, RecordingGenerator
from rslab.checks.probing.guard import replaced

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


class Strays:
    """Stand-ins for `np.random`, `random`, and generators that the notebook or answer makes."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self._namespace = namespace
        self._generators = [
            name for name, value in namespace.items() if isinstance(value, np.random.Generator)
        ]
        self._default_rng = np.random.default_rng
        self._seeders: tuple[Any, ...] = (np.random.seed, random.seed)

    def begin(self, log: Log, seed: np.random.SeedSequence) -> None:
        """Point every stray source at this call's log."""
        self._log, self._seed = log, seed
        for seeder, value in zip(self._seeders, seed.generate_state(2), strict=True):
            seeder(int(value))
        for name in self._generators:
            self._namespace[name] = self.generator(f"the notebook's own generator `{name}`")

    def generator(self, name: str) -> RecordingGenerator:
        return RecordingGenerator(np.random.PCG64(self._seed.spawn(1)[0]), self._log, name)

    @contextmanager
    def installed(self) -> Iterator["Strays"]:
        stand_ins = {(np.random, "default_rng"): self._new_generator}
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
            yield self

    def _new_generator(self, seed: Any = None) -> Any:
        if isinstance(seed, np.random.Generator):
            return seed
        if seed is None:
            return self.generator("np.random.default_rng()")
        self._log.seeded = True
        bits = self._default_rng(seed).bit_generator
        return RecordingGenerator(bits, self._log, "np.random.default_rng(seed)")

    def _seeding(self, original: Callable[..., None]) -> Callable[..., Any]:
        def seed(*args: Any, **kwargs: Any) -> None:
            self._log.seeded = True
            original(*args, **kwargs)

        return seed

    def _recording(self, original: Callable[..., Any], method: str, name: str) -> Any:
        def draw(*args: Any, **kwargs: Any) -> Any:
            drawn = original(*args, **kwargs)
            self._log.strays.add(name)
            if name.startswith("random."):  # its parameters go by other names than NumPy's
                args, kwargs = (*args, *kwargs.values()), {}
                if method == "exponential" and args:
                    args = (1 / args[0],)
            counted = np.zeros(len(drawn)) if isinstance(drawn, list) else drawn
            self._log.note(method, counted, args, kwargs)
            return drawn

        return draw
