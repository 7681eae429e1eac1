"""The options of each command. They stand apart so that --help imports nothing slow."""

import argparse
import codecs
from collections.abc import Callable
from pathlib import Path


def _init(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", type=Path, help="the course's folder")
    parser.add_argument("--labs", metavar="LAB", nargs="+", help="only these labs (default: all)")


def _release(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("labs", metavar="LAB", nargs="*", help="such as lab05 (default: all)")
    parser.add_argument(
        "--check", action="store_true", help="write nothing; fail if notebooks/ is out of date"
    )
    parser.add_argument(
        "--keep-marks",
        action="store_true",
        help="marks by hand stay final although a question's words or points have changed",
    )


def _handout(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("out", metavar="OUT.zip", type=Path, help="the file to write")
    parser.add_argument(
        "--labs", metavar="LAB", nargs="+", help="only these labs (default: all that are released)"
    )


def _due(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("lab", metavar="LAB", help="a lab that has been released")
    when = parser.add_argument(
        "when",
        metavar="WHEN",
        nargs="+",
        help='a date and a time, such as "2025-03-07 17:00", or "none" (default: show the dates)',
    )
    when.required = False  # With "*", argparse would refuse a WHEN that follows an option.
    parser.add_argument(
        "--timezone",
        metavar="ZONE",
        help="the zone of WHEN, such as Europe/London; it is remembered as the course's",
    )
    parser.add_argument(
        "--student",
        metavar="ID",
        help="give an extension until WHEN to this student, by id, email address or name",
    )


def _collect(parser: argparse.ArgumentParser) -> None:
    from autograder.instructor import platforms

    parser.add_argument("lab", metavar="LAB", help="the lab that was handed in")
    parser.add_argument(
        "archive",
        metavar="ARCHIVE",
        type=Path,
        help="a learning platform's zip, or a plain folder",
    )
    parser.add_argument(
        "--roster",
        type=Path,
        metavar="FILE",
        help="the platform's sheet for this lab, or a class list: it tells namesakes apart",
    )
    parser.add_argument(
        "--groups",
        type=Path,
        metavar="FILE",
        help="a class list with a column 'group': each group's work is marked once, for all in it",
    )
    parser.add_argument(
        "--platform",
        choices=[*sorted(platforms.known()), "folder"],
        help="read names this way (default: recognise them)",
    )
    parser.add_argument(
        "--timezone",
        metavar="ZONE",
        help="the zone of the platform's times, such as Europe/London (default: the one last "
        "given for this lab, else the course's, else this computer's)",
    )
    _add_encoding(parser, "the roster and of names in the zip")
    parser.add_argument(
        "--replace",
        action="store_true",
        help="mark these attempts even where a newer one is on file, which is then kept aside",
    )


def _grade(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("lab", metavar="LAB", help="the lab to grade, such as lab05")
    parser.add_argument(
        "--jobs",
        type=_at_least(1),
        metavar="N",
        help="grade this many at once (default: one per core); marks do not depend on it",
    )
    parser.add_argument(
        "--force",
        action="store_true",
        help="grade unchanged submissions too; marks and comments given by hand are kept",
    )
    parser.add_argument("--student", metavar="ID", help="grade only this student")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on a Dask cluster, such as tcp://HOST:8786"
    )


def _mark(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("lab", metavar="LAB", help="a lab that has been graded")
    parser.add_argument("--port", type=int, help="default: 8765, or any free port; 0 for any")
    parser.add_argument(
        "--ip", default="127.0.0.1", help="the address to listen on (default: this machine only)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")


def _feedback(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("lab", metavar="LAB", help="a lab that has been graded")
    parser.add_argument(
        "--rubric", action="store_true", help="show which lines of each rubric were earned"
    )
    parser.add_argument(
        "--zip",
        action="store_true",
        help="also pack the final pages for the platform's bulk upload, in exports/",
    )
    parser.add_argument(
        "--partial", action="store_true", help="with --zip, pack pages that are not final too"
    )


def _report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("lab", metavar="LAB", help="a lab that has been graded")


def _export(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "lab", metavar="LAB", nargs="?", help="one lab (default: every lab with submissions)"
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="where to write (default: in exports/)"
    )
    sheet = parser.add_argument_group("filling in a platform's sheet")
    sheet.add_argument(
        "--sheet",
        type=Path,
        metavar="FILE",
        help="the sheet that the platform exported; a filled-in copy is written",
    )
    sheet.add_argument(
        "--column", metavar="HEADING", help="the column to fill in, or a part of its heading"
    )
    sheet.add_argument(
        "--scale",
        action=argparse.BooleanOptionalAction,
        help="if the sheet has another maximum, convert marks to it, or write them as they are",
    )
    sheet.add_argument(
        "--overwrite",
        action="store_true",
        help="replace marks that the sheet already has; excused students are still left",
    )
    sheet.add_argument(
        "--partial",
        action="store_true",
        help="write the marks so far for students whose written answers are not yet marked",
    )
    sheet.add_argument(
        "--decimal", choices=("point", "comma"), help="the decimal sign (default: the sheet's own)"
    )
    _add_encoding(sheet, "the sheet")


def _upgrade(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--dry-run", action="store_true", help="show the plan, and change nothing")
    parser.add_argument("--yes", action="store_true", help="do not ask first, even at a terminal")


def _audit(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Inside a course it also audits your own exercises, and the answers in answers/*.py. "
        "The exit code is 1 if a target is missed, or if a mutant passes that is not recorded in "
        "answers/equivalents.toml."
    )
    parser.add_argument(
        "exercises", metavar="EXERCISE", nargs="*", help="such as sample_gamma (default: all)"
    )
    parser.add_argument(
        "--quick", action="store_true", help="a small slice of the answers, in about a minute"
    )
    parser.add_argument(
        "--runs",
        metavar="N",
        type=_at_least(0),
        help="runs of right answers, in all (default: 20,000, or 1,000 for each exercise named)",
    )
    parser.add_argument(
        "--seeds",
        metavar="N",
        type=_at_least(0),
        help="seeds for each wrong answer; slow styles take fewer (default: 20)",
    )
    parser.add_argument(
        "--distortion-seeds",
        metavar="N",
        type=_at_least(0),
        help="seeds for each size of distortion; 0 skips the search (default: 100)",
    )
    parser.add_argument(
        "--mutants",
        metavar="N",
        type=_at_least(0),
        help="try at most this many edits of right answers, chosen by --first-seed (default: all)",
    )
    parser.add_argument("--only-mutants", action="store_true", help="run nothing but the mutants")
    parser.add_argument(
        "--messages",
        action="store_true",
        help="give each mutant the whole check, which is slower, and list the distinct messages",
    )
    parser.add_argument(
        "--answers",
        metavar="DIR",
        type=Path,
        help="instead, score the checks and hints on the labelled answers in DIR/*.toml",
    )
    parser.add_argument(
        "--first-seed",
        metavar="N",
        type=_at_least(0),
        default=0,
        help="change it for fresh random numbers (default: 0)",
    )
    parser.add_argument(
        "--jobs", metavar="N", type=_at_least(1), help="processes (default: one for each core)"
    )
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        help="write audit.md and audit.json there (default: print the Markdown)",
    )


def _demo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("demo"),
        metavar="DIR",
        help="a new or empty folder, or an earlier demo to replace (default: ./demo)",
    )
    parser.add_argument("--no-figures", action="store_true", help="skip the lecture figures")


def _at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {least} or more")
        return int(text)

    return whole_number


def _add_encoding(parser: argparse._ActionsContainer, what: str) -> None:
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


# Each command, in the order of an instructor's week: its options, and what it does.
COMMANDS = {
    "init": (_init, "make an nbgrader course with the labs released; never overwrites"),
    "release": (_release, "verify labs in solutions/, and write their copies in notebooks/"),
    "handout": (_handout, "pack the notebooks, the software and a short guide for students"),
    "due": (_due, "set a lab's due date, or one student's extension"),
    "collect": (_collect, "file a learning platform's download under submitted/"),
    "grade": (_grade, "repair, run and mark a lab's submissions"),
    "mark": (_mark, "open a page to mark by hand, question by question"),
    "feedback": (_feedback, "write each student's feedback page"),
    "report": (_report, "write one page on how the class did"),
    "export": (_export, "write the marks as CSV, or into the platform's sheet"),
    "upgrade": (_upgrade, "bring the course's labs up to this version, keeping your changes"),
    "audit": (_audit, "measure the checks' error rates on synthetic answers"),
    "demo": (_demo, "grade a synthetic class, in a folder of its own"),
}
