"""Which files student code may read: Python and its libraries, less the instructor's material."""

import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from pathlib import Path

from autograder.layout import AUTOGRADER, private_paths

_SYSTEM = [
    *("/bin", "/lib", "/lib64", "/usr/bin", "/usr/lib", "/usr/lib64", "/usr/local/lib"),
    *("/usr/share/fonts", "/usr/share/locale", "/usr/share/zoneinfo"),
    *("/etc/ld.so.cache", "/etc/localtime", "/sys/devices/system/cpu"),
    *("/dev/urandom", "/dev/random", "/dev/zero"),
]


def readable(hidden: Iterable[str], extra: Iterable[str]) -> list[Path]:
    """Return the files and folders to allow, none of which holds anything hidden."""
    roots = _existing([*_SYSTEM, *_python(), *_loaded_packages(), *extra])
    other_copies = _existing(_installed_copies(roots)) - {AUTOGRADER}
    secret = _existing([*hidden, *private_paths(), *other_copies])
    # A root inside a hidden folder stays: a course often has its environment in `.venv`.
    allowed = {path for root in roots for path in carve(root, secret)}
    return sorted(path for path in allowed if allowed.isdisjoint(path.parents))


def listable() -> list[Path]:
    """Return the folders that `import` must list, even where it may not read all that they hold."""
    return sorted(_existing([*_libraries(), AUTOGRADER]))


def carve(root: Path, secret: set[Path]) -> Iterator[Path]:
    """Cover `root` without covering a secret. Landlock can only allow, so this takes siblings."""
    if root in secret:
        return
    if not any(root in path.parents for path in secret):
        yield root
        return
    for child in root.iterdir():
        # A rule on a link would open its target, which is covered already if it should be.
        if not child.is_symlink():
            yield from carve(child, secret)


def _libraries() -> list[str]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    return [*folders, *site.getsitepackages(), site.getusersitepackages()]


def _python() -> Iterator[Path | str]:
    yield from _libraries()
    for prefix in {sys.prefix, sys.base_prefix}:
        # Not the whole prefix: conda keeps other environments there, and pip its checkouts.
        yield from (Path(prefix, name) for name in ("bin", "lib", "lib64", "pyvenv.cfg"))


def _loaded_packages() -> Iterator[Path]:
    """Find packages installed elsewhere, as `rslab` is in a checkout, without their neighbours."""
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if hasattr(module, "__dict__") else None
        if "." not in name and file and file.endswith("__init__.py"):
            yield Path(file).parent


def _installed_copies(roots: set[Path]) -> Iterator[Path]:
    """Yield where other versions may lie. They are hidden whole, as their layout is unknown."""
    for root in roots:
        yield root / AUTOGRADER.name
        if root.name in ("lib", "lib64"):
            yield from root.glob(f"python*/*-packages/{AUTOGRADER.name}")


def _existing(paths: Iterable[Path | str]) -> set[Path]:
    found = set()
    for path in paths:
        try:
            found.add(Path(path).resolve(strict=True))
        except OSError:
            continue
    return found
