"""The command-line option shared by the commands that read sheets."""

import argparse
import codecs


def add_encoding(parser: argparse._ActionsContainer, what: str) -> None:
    parser.add_argument(
        "--encoding",
        type=_text_encoding,
        metavar="NAME",
        help=f"the code page of {what}, such as cp1250; Unicode is recognised without it",
    )


def _text_encoding(name: str) -> str:
    try:
        b"a".decode(name, "replace")
    except LookupError:
        raise argparse.ArgumentTypeError(f"{name!r} is not an encoding; try cp1252") from None
    return codecs.lookup(name).name
