"""Notice, and undo, changes that student code makes to the checks and the libraries under them."""

import importlib
import inspect
import operator
import sys
from types import FunctionType, ModuleType
from typing import Any

from scipy import stats

import autograder
import rslab
from autograder.layout import is_ours

_LIBRARIES = ("scipy", "scipy.stats", "scipy.special", "scipy.optimize", "numpy.random")
_MISSING = object()


class _Watched:
    """The functions, classes and modules that one module, class or object holds."""

    def __init__(self, label: str, owner: Any) -> None:
        self.label, self.owner = label, owner
        held = vars(owner)
        self.size = len(held)
        self.known = set(held)
        self.spec = held.get("__spec__")
        # An object's methods are its class's, so only a new attribute can replace one.
        own = held.items() if isinstance(owner, ModuleType | type) else ()
        ours = is_ours(label)
        self.names = [name for name, value in own if _is_code(value) or (ours and name.isupper())]
        self.values = [held[name] for name in self.names]

    def restore(self) -> list[str]:
        held = vars(self.owner)
        if len(held) == self.size and all(
            map(operator.is_, map(held.get, self.names), self.values)
        ):
            return []
        reloaded = held.get("__spec__") is not self.spec
        replaced = []
        for name, value in zip(self.names, self.values, strict=True):
            if held.get(name, _MISSING) is not value:
                setattr(self.owner, name, value)
                replaced.append(name)
        for name in held.keys() - self.known:
            if callable(held[name]) and self._shadows(name):
                delattr(self.owner, name)
                replaced.append(name)
        return [] if reloaded else [f"{self.label}.{name}" for name in replaced]

    def _shadows(self, name: str) -> bool:
        """Whether a new attribute hides one that was inherited, or loaded on first use."""
        owner = self.owner
        if isinstance(owner, ModuleType):
            held = vars(owner)
            lazy = "__getattr__" in held and name in held.get("__all__", ())
            try:
                return lazy and held[name] is not held["__getattr__"](name)
            except (ImportError, OSError):  # the real one is out of the sandbox's reach
                return True
        parents = owner.__bases__ if isinstance(owner, type) else [type(owner)]
        return not name.startswith("__") and any(hasattr(parent, name) for parent in parents)


class Guard:
    """A snapshot of the checks and their libraries, taken before any student code has run."""

    def __init__(self) -> None:
        self._check = autograder.check
        for name in (rslab.sampling.__name__, rslab.targets.__name__, *_LIBRARIES):
            importlib.import_module(name)
        ours = [name for name in sys.modules if is_ours(name)]
        self._modules = {name: sys.modules[name] for name in [*ours, *_LIBRARIES]}
        owners: dict[int, tuple[str, Any]] = {}
        self._code = []
        for name, module in self._modules.items():
            owners[id(module)] = name, module
            for attribute, value in vars(module).items():
                label = f"{name}.{attribute}"
                if isinstance(value, stats.rv_continuous | stats.rv_discrete):
                    owners.setdefault(id(value), (label, value))
                elif name in ours and isinstance(value, type) and value.__module__ == name:
                    owners[id(value)] = label, value
                elif name in ours and isinstance(value, FunctionType) and value.__module__ == name:
                    self._code.append((label, value, value.__code__))
        for base in (stats.rv_continuous, stats.rv_discrete):
            owners[id(base)] = f"scipy.stats.{base.__name__}", base
        self._watched = [_Watched(label, owner) for label, owner in owners.values()]

    def restore(self) -> list[str]:
        """Put back whatever was replaced, and return the names worth telling the instructor."""
        replaced = [name for watched in self._watched for name in watched.restore()]
        for name, module in self._modules.items():
            if sys.modules.get(name, module) is not module:
                sys.modules[name] = module
                replaced.append(name)
        for label, function, code in self._code:
            if function.__code__ is not code:
                function.__code__ = code
                replaced.append(label)
        # `np.random.seed = 1` is a common slip, not an attack.
        return sorted(name for name in replaced if not name.startswith("numpy."))

    def stand_ins(self, namespace: dict[str, Any]) -> list[str]:
        """Name the checks that a notebook redefines. A variable called `check` is not one."""
        return [
            name
            for name in ("check", "hidden_check")
            if namespace.get(name) is not self._check and _takes_two(namespace.get(name))
        ]


def _is_code(value: object) -> bool:
    return callable(value) or isinstance(value, ModuleType | property | classmethod)


def _takes_two(function: Any) -> bool:
    try:
        inspect.signature(function).bind("exercise", "answer")
    except (TypeError, ValueError):
        return False
    return not is_ours(getattr(function, "__module__", "__main__"))
