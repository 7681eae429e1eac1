"""An instructor's and a lecturer's first use of a copy installed away from the checkout."""

import csv
import json
import os
import subprocess
import sys
import venv
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parents[2]
LAB = "lab04_rejection"

pytestmark = [
    pytest.mark.install,
    pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX paths"),
]


def run(*command, cwd, status=0):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def from_a_wheel(folder):
    run(sys.executable, "-m", "build", "--outdir", folder, cwd=ROOT)
    return next(folder.glob("*.whl")).as_uri()


def from_git(folder):
    return f"git+{ROOT.as_uri()}".replace("file:///", "file://localhost/")


def hand_in(course, folder):
    """The reference solution and the blank copy, as two students' work."""
    for student, source in (("solved", "solutions"), ("blank", "notebooks")):
        notebook = nbformat.read(course / source / LAB / f"{LAB}.ipynb", 4)
        notebook.cells = [cell for cell in notebook.cells if "HIDDEN TESTS" not in cell.source]
        (folder / student).mkdir(parents=True)
        nbformat.write(notebook, folder / student / "my lab (1).ipynb")


@pytest.mark.parametrize("source", [from_a_wheel, from_git])
def test_from_install_to_exported_marks(source, tmp_path):
    home = tmp_path / "première année"
    venv.create(home / "env", with_pip=True)
    python, rslab, course_command = (
        home / "env" / "bin" / name for name in ("python", "rslab", "rslab-course")
    )
    url = source(tmp_path)
    pip = (python, "-m", "pip", "install", "-q", "--no-compile", "-c", ROOT / "constraints.txt")

    run(*pip, f"rslab-course @ {url}", cwd=home)
    complaint = run(course_command, "init", "course", cwd=home, status=2)
    assert len(complaint.splitlines()) == 1
    marked_as_typed = home.glob("env/lib/*/site-packages/*/py.typed")
    assert {"rslab", "autograder"} <= {file.parent.name for file in marked_as_typed}
    assert "rslab-course[instructor] @ " in complaint

    run(*pip, f"rslab-course[instructor] @ {url}", cwd=home)
    run(course_command, "init", "course", cwd=home)
    course = home / "course"
    hand_in(course, home / "work")
    run(course_command, "collect", LAB, home / "work", cwd=course)
    for step in ("grade", "feedback", "report"):
        run(course_command, step, LAB, cwd=course)
    run(course_command, "export", LAB, "--out", "marks.csv", cwd=course)
    with (course / "marks.csv").open(encoding="utf-8-sig", newline="") as sheet:
        marks = {row["student"]: row for row in csv.DictReader(sheet)}
    assert (marks["solved"]["so_far"], marks["blank"]["so_far"]) == ("6", "0")
    assert (course / "feedback" / "solved" / LAB / f"{LAB}.html").is_file()
    assert (course / "reports" / f"{LAB}.html").is_file()
    run(course_command, "handout", "handout.zip", cwd=course)

    # Both sources give the same wheel, so drawing everything once is enough.
    figures = ("figures", *(() if source is from_a_wheel else ("beta_in_box",)), "--out")
    run(rslab, *figures, "installed", cwd=home)
    run(Path(sys.executable).with_name("rslab"), *figures, "checkout", cwd=home)
    installed, checkout = (
        {path.name: path.read_bytes() for path in (home / name).iterdir()}
        for name in ("installed", "checkout")
    )
    assert json.loads(installed["manifest.json"])
    assert [name for name in checkout if installed.get(name) != checkout[name]] == []
