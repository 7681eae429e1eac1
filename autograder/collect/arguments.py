"""The options of `rslab-course collect`."""

import argparse
from pathlib import Path

from autograder.sheets.options import add_encoding

PLATFORMS = ("canvas", "moodle", "blackboard", "brightspace", "folder")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("lab", metavar="LAB", help="the lab that was handed in")
    parser.add_argument(
        "archive",
        metavar="ARCHIVE",
        type=Path,
        help="a zip from Canvas, Moodle, Blackboard or Brightspace, or a plain folder",
    )
    parser.add_argument(
        "--roster",
        type=Path,
        metavar="FILE",
        help="the platform's grade sheet or a class list; with Moodle, this lab's grading "
        "worksheet, which tells namesakes apart and gives the times",
    )
    parser.add_argument(
        "--platform", choices=PLATFORMS, help="read names this way (default: recognise them)"
    )
    parser.add_argument(
        "--timezone",
        metavar="ZONE",
        help="the zone of the platform's times, such as Europe/London (default: the one last "
        "given for this lab, else this computer's)",
    )
    add_encoding(parser, "the roster and of names in the zip")
    parser.add_argument(
        "--replace",
        action="store_true",
        help="mark these attempts even where a newer one is on file, which is then kept aside",
    )
