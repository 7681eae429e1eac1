"""The ``rslab`` command. Each sub-command imports its machinery only when it runs."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from autograder.student.terminal import Parser, run_command
from rslab.errors import UserError


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    parser = _parser()
    if words[0] == "start":
        words, jupyter = _split_start(words)
        args = parser.parse_args(words, argparse.Namespace(jupyter=jupyter))
    else:
        args = parser.parse_args(words)
    return run_command(parser.prog, lambda: args.handler(args))


def _split_start(words: list[str]) -> tuple[list[str], list[str]]:
    """Split our arguments from JupyterLab's, which begin at the first option that is not ours."""
    ours = ("--no-launch", "--help", "-h")
    for position, word in enumerate(words):
        if word.startswith("-") and word not in ours:
            rest = words[position:]
            return (
                words[:position] + [w for w in rest if w in ours],
                [w for w in rest if w not in (*ours, "--")],
            )
    return words, []


def _parser() -> Parser:
    parser = Parser(prog="rslab", description="Labs on exact sampling. Begin with `rslab start`.")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    start = commands.add_parser(
        "start",
        help="copy the labs to a folder and open JupyterLab",
        description="Copy the labs to a folder, never over your work, and open JupyterLab there.",
        epilog="Other options, given after DIR, go to JupyterLab: rslab start my-labs --port 8890",
    )
    start.add_argument(
        "directory", metavar="DIR", nargs="?", type=Path, help="where to work (default: my-labs)"
    )
    start.add_argument("--no-launch", action="store_true", help="copy the labs, and stop there")
    start.set_defaults(handler=_start)

    check = commands.add_parser(
        "check",
        help="run a notebook afresh and print each exercise's result",
        description="Run a saved notebook afresh, print each exercise's result, and warn of "
        "damage to the file. The notebook is not changed.",
        epilog="Exit status: 0 if every exercise passes, 1 if not, 2 if the file cannot be read.",
    )
    check.add_argument("notebook", metavar="NOTEBOOK", type=Path, help="the .ipynb file")
    check.add_argument(
        "--timeout",
        metavar="SECONDS",
        type=float,
        default=30,
        help="how long one statement outside the checks may run (default: 30)",
    )
    check.add_argument(
        "--hint",
        action="store_true",
        help="look for the line at fault in each answer that fails (up to 20 s for each)",
    )
    check.set_defaults(handler=_check)

    figures = commands.add_parser(
        "figures",
        help="draw the lecture figures",
        description="Draw the lecture figures. The same environment always gives the same bytes.",
    )
    figures.add_argument("names", metavar="NAME", nargs="*", help="only these (default: all)")
    figures.add_argument("--out", metavar="DIR", type=Path, help="the folder to write to")
    figures.add_argument(
        "--format",
        dest="formats",
        action="append",
        choices=("pdf", "png", "svg"),
        help="may be given more than once (default: all three)",
    )
    figures.add_argument("--list", action="store_true", help="name the figures, and draw none")
    figures.set_defaults(handler=_figures)
    return parser


def _start(args: argparse.Namespace) -> int:
    from autograder.student import start

    return start.run(args.directory, launch=not args.no_launch, jupyter=args.jupyter)


def _check(args: argparse.Namespace) -> int:
    if not 0 < args.timeout < 1e6:
        raise UserError("Give --timeout a positive number of seconds, below a million.")
    from autograder.student import check

    return check.run(args.notebook, args.timeout, hints=args.hint)


def _figures(args: argparse.Namespace) -> int:
    if not args.list and args.out is None:
        raise UserError("Say where the figures go with --out DIR, or name them with --list.")
    os.environ.pop("MPLBACKEND", None)  # None is needed, and a stale one stops Matplotlib loading.
    from rslab.figures import export

    if args.list:
        print(export.listing())
    else:
        export.run(args.out, args.formats, args.names)
    return 0
