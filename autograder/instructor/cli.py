"""The ``rslab-course`` command. Each sub-command imports its machinery only when it runs."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec

from autograder.environment import requirement
from autograder.instructor.options import COMMANDS
from autograder.student.terminal import Parser, run_command
from rslab.errors import UserError

_INSTRUCTOR_EXTRA = (
    "nbgrader",
    "dateparser",
    "filelock",
    "latex2mathml",
    "nh3",
    "openpyxl",
    "tqdm",
)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    parser = _parser(words[0])
    args = parser.parse_args(words)

    def command() -> int:
        _require_instructor_extra()
        # jsonschema spends seconds on this optional parser of IRIs, which no notebook needs.
        sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
        return import_module(f"{__package__}.commands.{words[0]}").main(args)

    return run_command(parser.prog, command)


def _parser(chosen: str) -> Parser:
    parser = Parser(
        prog="rslab-course",
        description="Run a course on exact sampling. Start with `init`, then work in that folder.",
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (add_options, summary) in COMMANDS.items():
        sentence = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=sentence)
        if name == chosen:
            add_options(command)
    return parser


def _require_instructor_extra() -> None:
    missing = [name for name in _INSTRUCTOR_EXTRA if find_spec(name) is None]
    if missing:
        raise UserError(
            f"The instructor's tools are not installed ({missing[0]} is missing): run "
            f'`python -m pip install "{requirement("instructor")}"`.'
        )
