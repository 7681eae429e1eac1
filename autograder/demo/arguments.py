"""The options of `rslab-course demo`."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("demo"),
        metavar="DIR",
        help="a new or empty folder, or an earlier demo to replace (default: ./demo)",
    )
    parser.add_argument("--no-figures", action="store_true", help="skip the lecture figures")
