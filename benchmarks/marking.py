"""Time a key press in `rslab-course mark` beside the formgrader's, in Chromium, on lab05_envelopes.

    python benchmarks/marking.py                      # 300 students in both, and 1,000 in ours
    python benchmarks/marking.py --sizes 30 60 --presses 10 --formgrader-presses 2

Each time is taken in the browser, from the key going down to the first frame with the next answer.
One synthetic submission is graded, and copied with a different proof for each student.
"""

import argparse
import contextlib
import io
import json
import os
import platform
import re
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median, quantiles

import nbformat
from msgspec.structs import replace
from playwright.sync_api import Browser, Page, sync_playwright

from autograder.instructor.commands import grade
from autograder.instructor.commands.demo.download import notebook_of
from autograder.instructor.commands.demo.students import Synthetic
from autograder.instructor.commands.grade import saving
from autograder.instructor.commands.init import init_course
from autograder.instructor.store import results
from autograder.instructor.store.course import Course
from autograder.instructor.store.gradebook import LabBook
from rslab.files import file_digest

LAB, QUESTION, MODEL = "lab05_envelopes", "written_no_bound", "student0000"
OURS = [
    sys.executable,
    "-c",
    "import sys; from autograder.instructor.cli import main; sys.exit(main())",
]
JUPYTER = [sys.executable, "-m", "jupyterlab", "--allow-root", "--ip=127.0.0.1"]
OFFLINE = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
# The formgrader's keys work only once MathJax has come from the internet. It is given one that
# does nothing, and is timed to its first frame, before it scrolls or loads marks: both flatter it.
NO_MATHJAX = "window.MathJax = { Hub: { Startup: { signal: { Interest() {} } } } };"
ROUNDS = 4

STOPWATCH = """
const now = () => performance.timeOrigin + performance.now();
const stop = () => requestAnimationFrame(() => setTimeout(() => {
  if (sessionStorage.pressed) window.taken = now() - sessionStorage.pressed;
  sessionStorage.clear();
}));
addEventListener("keydown", (event) => {
  if (event.key === window.timed) sessionStorage.pressed = performance.timeOrigin + event.timeStamp;
}, true);
addEventListener("DOMContentLoaded", () => {
  const answer = document.querySelector("article#answer");
  if (answer) new MutationObserver(stop).observe(answer, { childList: true });
  else stop();
});
"""


def graded_model(folder: Path) -> Course:
    course = init_course(folder, [LAB])
    lab = course.lab(LAB)
    notebook = notebook_of(Synthetic(MODEL, written="thorough"), lab)
    for cell in notebook["cells"]:
        if cell["metadata"].get("nbgrader", {}).get("grade_id") in lab.written:
            # Every formula is new to the server, so that nothing comes from a cache.
            cell["source"] = re.sub(r"\\(lambda|approx)\b", rf"\\\1_{{{MODEL}}}", cell["source"])
    path = course.submitted_dir(lab, MODEL) / f"{LAB}.ipynb"
    path.parent.mkdir(parents=True)
    path.write_text(json.dumps(notebook), encoding="utf-8")
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        grade.run(course, lab, jobs=1)
    return course


def class_of(size: int, model: Course) -> Course:
    course = Course(shutil.copytree(model.root, model.root.with_name(f"class{size}")))
    lab = course.lab(LAB)
    stored = results.read(course, lab, MODEL)
    notebook = nbformat.read(course.autograded_notebook(lab, MODEL), 4)
    entry = saving.entry_for(MODEL, None, notebook)
    students = [f"student{number:04}" for number in range(1, size)]
    for student in students:
        for folder in (course.submitted_dir, course.autograded_dir):
            text = (folder(lab, MODEL) / f"{LAB}.ipynb").read_text("utf-8")
            folder(lab, student).mkdir(parents=True)
            (folder(lab, student) / f"{LAB}.ipynb").write_text(
                text.replace(MODEL, student), "utf-8"
            )
        copy = replace(
            stored,
            result=replace(stored.result, student=student),
            submission=results.submission_digest(course.submitted_dir(lab, student)),
            notebook=file_digest(course.autograded_notebook(lab, student)),
        )
        results.save(course, lab, copy)
    with course.gradebook() as book:
        LabBook(book, course, lab).record([entry._replace(student=name) for name in students])
    return course


@contextlib.contextmanager
def serving(command: list[str], course: Course) -> Iterator[tuple[str, str]]:
    """A server on loopback, with its address and the query that logs in."""
    token, home = secrets.token_hex(16), course.root.with_name("jupyter")
    folders = {f"JUPYTER_{name}_DIR": str(home / name) for name in ("CONFIG", "DATA", "RUNTIME")}
    log = course.root / f"{token}.log"
    with log.open("wb") as output:
        server = subprocess.Popen(
            [*command, "--no-browser", "--port=0"],
            cwd=course.root,
            env=os.environ | folders | {"JUPYTER_TOKEN": token},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
    try:
        while not (found := re.search(r"http://127\.0\.0\.1:[1-9]\d*", log.read_text("utf-8"))):
            if server.poll() is not None:
                sys.exit(f"The server did not start:\n{log.read_text('utf-8')}")
            time.sleep(0.05)
        yield found[0], f"?token={token}"
    finally:
        server.kill()
        server.wait()


def new_page(browser: Browser) -> Page:
    page = browser.new_page(viewport={"width": 1366, "height": 700})
    page.set_default_timeout(60_000)
    page.add_init_script(STOPWATCH)
    return page


def timed(page: Page, start: str, *keys: str) -> float:
    """Milliseconds from the key `start`, among `keys`, to the next answer."""
    page.evaluate("key => { window.timed = key; window.taken = null }", start)
    for key in keys:
        page.keyboard.press(key)
    return page.wait_for_function("() => window.taken", polling=50).json_value()


def time_ours(page: Page, presses: int, times: dict[str, list[float]]) -> None:
    page.bring_to_front()
    for _ in range(presses):
        page.keyboard.press("a")
        page.locator("#status.saved").wait_for()
        times["Enter"].append(timed(page, "Enter", "Enter"))
        times["A and Enter at once"].append(timed(page, "a", "a", "Enter"))


def time_formgrader(browser: Browser, course: Course, presses: int) -> list[float]:
    with course.gradebook() as book:
        first = min(notebook.id for notebook in book.notebook_submissions(LAB, LAB))
    with serving(JUPYTER, course) as (address, login):
        page = new_page(browser)
        page.add_init_script(NO_MATHJAX)
        time.sleep(1)  # Jupyter prints its address before it listens
        page.goto(f"{address}/api/me{login}")
        if not page.goto(f"{address}/formgrader/submissions/{first}/{login}").ok:
            sys.exit(f"The formgrader did not open:\n{page.inner_text('body')}")
        times = []
        for _ in range(presses):
            page.wait_for_load_state("networkidle")
            page.evaluate("document.activeElement.blur()")  # so that it has nothing to save first
            before = page.url
            times.append(timed(page, ".", "Control+."))
            if page.url.partition("?")[0] == before.partition("?")[0]:
                sys.exit("The formgrader did not move to another submission.")
        page.close()
    return times


def require_marks(course: Course, expected: int) -> None:
    with course.gradebook() as book:
        cell = book.find_grade_cell(QUESTION, LAB, LAB)
        full = sum(mark.manual_score == cell.max_score for mark in cell.grades)
    if full != expected:
        sys.exit(f"{expected} answers were marked, but the gradebook has {full}.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--sizes", type=int, nargs="+", default=[300, 1000])
    parser.add_argument("--presses", type=int, default=60, help="of each kind, in each class")
    parser.add_argument("--formgrader-presses", type=int, default=10, help="in the first class")
    args = parser.parse_args()
    each = max(1, args.presses // ROUNDS)
    if min(args.sizes) <= max(2 * each * ROUNDS, args.formgrader_presses):
        parser.error("the classes are too small for so many presses")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    with contextlib.ExitStack() as stack:
        model = graded_model(Path(stack.enter_context(tempfile.TemporaryDirectory()), "model"))
        courses = {size: class_of(size, model) for size in args.sizes}
        playwright = stack.enter_context(sync_playwright())
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-gpu", *OFFLINE]
        )
        print(f"{platform.platform()}, {os.cpu_count()} cores, Chromium {browser.version}\n")
        theirs = time_formgrader(browser, courses[args.sizes[0]], args.formgrader_presses)

        pages, starts = {}, {}
        for size, course in courses.items():
            began = time.perf_counter()
            address, login = stack.enter_context(serving([*OURS, "mark", LAB], course))
            pages[size] = new_page(browser)
            pages[size].goto(f"{address}/{login}#{QUESTION}")
            pages[size].locator("#answer math").first.wait_for()
            starts[size] = time.perf_counter() - began
        ours = {size: {"Enter": [], "A and Enter at once": []} for size in courses}
        for _ in range(ROUNDS):  # A machine's speed drifts, so the classes take turns.
            for size, page in pages.items():
                time_ours(page, each, ours[size])
        for course in courses.values():
            require_marks(course, 2 * each * ROUNDS)

    rows = [("The formgrader", args.sizes[0], "Ctrl+.", theirs)]
    rows += [("`mark`", size, *pair) for size, kinds in ours.items() for pair in kinds.items()]
    print("| Page | Students | Keys | Median ms | 90th percentile | Against the formgrader |")
    print("|---|---|---|---|---|---|")
    for name, size, keys, times in rows:
        slow = quantiles(times, n=10, method="inclusive")[-1]
        figures = f"{median(times):.0f} | {slow:.0f} | {median(theirs) / median(times):.1f}×"
        print(f"| {name} | {size:,} | {keys} | {figures} |")
    first = ", ".join(f"{seconds:.1f} s with {size:,}" for size, seconds in starts.items())
    print(f"\nFrom the command to the first answer, on the first run after grading: {first}.")


if __name__ == "__main__":
    main()
