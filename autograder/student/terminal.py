"""What the two command lines share: safe printing, and errors in one line."""

import argparse
import codecs
import io
import sys
import unicodedata
from collections.abc import Callable
from typing import NoReturn

from rslab.errors import UserError

_SIGNS = {
    "≈": "~", "≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "–": "-", "—": "-", "×": "x", "·": "*",
    "±": "+/-", "√": "sqrt", "∞": "inf", "→": "->", "…": "...", "²": "^2", "³": "^3", "‘": "'",
    "’": "'", "“": '"', "”": '"', "✓": "+", "✔": "+", "✗": "x", "✘": "x", "•": "-", "λ": "lambda",
}  # fmt: skip


class Parser(argparse.ArgumentParser):
    """A parser whose complaints fit on one line."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See `{self.prog} --help`.\n")


def run_command(program: str, command: Callable[[], int]) -> int:
    """Run a command and return its exit code, with no traceback for a mistake in its use."""
    codecs.register_error("rslab-spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="rslab-spell")
    try:
        return command()
    except UserError as error:
        print(f"{program}: {error}", file=sys.stderr)
    except BrokenPipeError:
        pass  # The reader, such as `head`, has seen enough.
    except OSError as error:
        where = "" if error.filename is None else f"cannot use {error.filename}: "
        print(f"{program}: {where}{error.strerror or error}.", file=sys.stderr)
    except KeyboardInterrupt:
        print(f"{program}: interrupted.", file=sys.stderr)
        return 130
    return 2


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Spell out in ASCII the characters that the console's encoding lacks."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and " LETTER " in name:
        letter = name.partition(" LETTER ")[2].split()[0]
        return letter.lower() if "SMALL" in name else letter.title()
    if unicodedata.combining(character):
        return ""
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return plain or character.encode("ascii", "backslashreplace").decode()
