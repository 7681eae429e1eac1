"""Numbers, paths and lists as people read them."""

from collections.abc import Iterable
from pathlib import Path

from rslab.words import counted as counted


def number(value: float, places: int = 2) -> str:
    return f"{value:.{places}f}".rstrip("0").rstrip(".")


def near(path: Path) -> Path:
    """The path from the working directory if it lies below it, which is shorter to read."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def encodable(text: str) -> str:
    """Replace lone surrogates, which Python's strings may hold but UTF-8 may not."""
    return text.encode("utf-8", "replace").decode("utf-8")


def printable(text: str) -> str:
    """Keep students' text from moving the cursor or starting a line of its own."""
    return "".join(char if char.isprintable() else "?" for char in text)


def say(line: str) -> None:
    print(printable(line))


def say_list(heading: str, lines: Iterable[str]) -> None:
    """Print an indented list under its heading, or nothing if it is empty."""
    if lines := list(lines):
        say(f"{heading} ({len(lines)}):")
        for line in lines:
            say(f"  {line}")
