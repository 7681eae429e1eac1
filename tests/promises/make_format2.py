"""Write format2.zip: a synthetic course that is graded and partly marked by rubric.

Run it with the Python of an installation of commit caa82a2, and never of a later one:

    PYTHONPATH=THAT_CHECKOUT:. python -P -m tests.promises.make_format2
"""

import csv
import json
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import urllib.request
from contextlib import chdir, contextmanager
from pathlib import Path

from tests.promises.make_format1 import LAB, PENALTY, hand_in, run, worked

STUDENTS = ("prompt", "extended", "late", "rewrote", "unmarked", "absent")
RANDU, TRUNCATION = "written_randu", "written_truncation"
ADDED_LINE = {"id": "added", "points": -0.5, "text": "Confuses $x_k$ with $u_k$."}
# Whose answer, to which question; the rubric's lines that are ticked; anything else entered.
MARKING = [
    ("prompt", RANDU, slice(0, -1), {"comment": "Clear, and $x_{k+2}$ is right."}),
    ("prompt", TRUNCATION, slice(0, 2), {}),
    ("extended", RANDU, slice(None), {"comment": "Très bien, but see the last line."}),
    ("extended", TRUNCATION, slice(None), {}),
    ("late", RANDU, slice(0, 1), {}),
    ("late", TRUNCATION, slice(0, 1), {}),
    ("rewrote", RANDU, slice(0, 2), {}),
    ("rewrote", TRUNCATION, slice(0, 2), {}),
    ("unmarked", RANDU, slice(0, 1), {"flagged": True}),
]


@contextmanager
def marking_page():
    """Run `rslab-course mark` in the working folder, and yield a way to ask as its page does."""
    program = Path(sys.executable).with_name("rslab-course")
    command = [program, "mark", LAB, "--no-browser", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        found = (re.search(r"(http://\S+)\?token=(\w+)", line) for line in server.stdout)
        address, token = next(filter(None, found)).groups()
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

        def ask(action, **fields):
            body = json.dumps({"marker": "one", "names": True, **fields}).encode()
            request = urllib.request.Request(f"{address}api/{action}", body)
            request.add_header("Authorization", f"token {token}")
            with direct.open(request) as reply:
                return json.load(reply)

        try:
            yield ask
        finally:
            server.terminate() if sys.platform == "win32" else server.send_signal(signal.SIGINT)
            server.communicate()


def open_answer(ask, student, question):
    [row] = (r for r in ask("listing", question=question)["rows"] if student in r["label"].lower())
    return ask("open", question=question, answer=row["id"], alone=True)


def mark_by_rubric(ask):
    shown = open_answer(ask, "prompt", RANDU)["question"]
    edit = {"question": RANDU, "version": shown["version"], "lines": [*shown["lines"], ADDED_LINE]}
    assert ask("revise", **edit, token=ask("revise", **edit)["token"])["done"]
    for student, question, ticked, entered in MARKING:
        view = open_answer(ask, student, question)
        ask(
            "save",
            question=question,
            version=view["question"]["version"],
            answer=view["answer"]["id"],
            members=view["state"]["members"],
            visit=student,
            change={"mark": {"lines": [x["id"] for x in view["question"]["lines"][ticked]]}}
            | entered,
        )


def as_shown(ask):
    """What the marking page shows of each rubric and each marked answer."""
    shown = {}
    for student, question, *_ in MARKING:
        view = open_answer(ask, student, question)
        shown[question] = [[x["id"], x["points"], x["text"]] for x in view["question"]["lines"]]
        state = {key: view["state"][key] for key in ("manual", "lines", "comment", "flagged")}
        shown[f"{question} of {student}"] = state | {"held": bool(view["state"]["held"])}
    return shown


def make(top):
    root = top / "course"
    run("init", "course", "--labs", LAB, cwd=top)
    (top / "half-done.ipynb").write_text(worked(root, {"lcg", "sample_discrete", RANDU}))
    with open(root / "nbgrader_config.py", "a") as config:
        config.write(PENALTY)
    with open(top / "sheet.csv", "w", newline="") as sheet:
        heading = ["Last Name", "First Name", "Username", "Lab 1 [Total Pts: 14 Score] |1000"]
        rows = [[student.title(), "Synthetic", student, ""] for student in STUDENTS]
        csv.writer(sheet, quoting=csv.QUOTE_ALL).writerows([heading, *rows])
    run("due", LAB, "2025-03-07 17:00", "--timezone", "Europe/London", cwd=root)

    def work(student, **others):
        words = {name: f"The reasons of {student} for {name}." for name in (RANDU, TRUNCATION)}
        return worked(root, **words | others)

    scale = "def sample_exponential(rate, n, rng):\n    return -np.log(rng.random(n)) * rate"
    attempts = {
        ("prompt", 5): work("prompt"),
        ("extended", 9): work("extended", sample_exponential=scale),
        ("late", 9): work("late"),
        ("rewrote", 4): work("rewrote"),
        ("unmarked", 6): work("unmarked"),
    }
    hand_in(root, attempts)
    run("due", LAB, "2025-03-10 17:00", "--student", "extended", cwd=root)
    with chdir(root), marking_page() as ask:
        mark_by_rubric(ask)
    hand_in(root, attempts | {("rewrote", 6): work("rewrote", written_randu="Second thoughts.")})
    with chdir(root), marking_page() as ask:
        (top / "marking.json").write_text(json.dumps(as_shown(ask), indent=1))
    for command in ("feedback", "report"):
        run(command, LAB, cwd=root)
    run("export", cwd=root)
    shutil.copyfile(root / "exports" / "marks.csv", top / "marks.csv")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        make(Path(scratch))
        shutil.make_archive(str(Path(__file__).with_name("format2")), "zip", scratch)
