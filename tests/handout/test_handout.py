"""The handout installs, and holds nothing of the instructor's."""

import io
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import zipfile

import pytest
import yaml

from autograder.instructor.audit import bank
from autograder.instructor.commands import handout
from autograder.instructor.store.course import Course, template_dir
from rslab.errors import UserError
from tests.release.tiny import NAME

CHECKOUT = Course(template_dir())


def contents(data):
    """Every file in a zip, and in the archives inside it."""
    files = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            inner = archive.read(name)
            files |= contents(inner) if name.endswith((".whl", ".zip")) else {name: inner}
    return files


def test_nothing_of_the_instructors_is_handed_out():
    files = contents(handout.build(CHECKOUT.labs()))
    assert not [name for name in files if re.search("instructor|audit|solutions|secret", name)]
    everything = b"".join(files.values()).decode("utf-8", "replace")
    assert not re.search(
        r"BEGIN (SOLUTION|HIDDEN)|(from|import) autograder\.instructor", everything
    )

    def letters(text):
        return re.sub(r"\\n|[^A-Za-z0-9]", "", text)

    everything = letters(everything)
    cells = [cell.source for lab in CHECKOUT.labs() for cell in lab.source.cells]
    solutions = [
        letters(s.split("SOLUTION")[1].removesuffix("END ")) for s in cells if "BEGIN SOL" in s
    ]
    assert len(solutions) > 50
    assert [s for s in solutions if len(s) > 25 and s in everything] == []

    answers = [answer for name in bank.exercises() for answer in bank.answers(name)]
    bodies = {letters(answer.source.rpartition("):\n")[2]) for answer in answers}
    assert len(bodies) > 500
    assert [body for body in bodies if len(body) > 25 and body in everything] == []


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The handout's folder, and a way to run Python on its wheel with no sight of the checkout."""
    tmp_path = tmp_path_factory.mktemp("handout")
    handout.run(CHECKOUT, tmp_path / "out.zip", ["lab05", "lab04"])
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        archive.extractall(tmp_path / "mes études")
    folder = tmp_path / "mes études" / "rslab-handout"
    needs = yaml.safe_load((folder / "environment.yml").read_text())["dependencies"]
    (wheel,) = needs[-1]["pip"]
    assert any(need.startswith("scipy") for need in needs[:-1])
    assert wheel in (folder / "README.md").read_text()

    site = tmp_path / "site"
    install = ["install", "--no-index", "--no-deps", "--no-compile", "--target", str(site), wheel]
    subprocess.run([sys.executable, "-m", "pip", *install], cwd=folder, check=True)

    def python(*arguments, cwd=folder):
        # With -S no .pth file is read, so the libraries are there but an editable install is not.
        path = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
        command, environment = [sys.executable, "-S", *arguments], os.environ | {"PYTHONPATH": path}
        return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)

    return folder, site, python


ON_ITS_OWN = """
import importlib, pkgutil, sys
sys.modules["nbgrader"] = None
import autograder, rslab, rslab.checks
from autograder import *
from rslab import *
assert autograder.__file__.startswith(sys.argv[1]) and rslab.__file__.startswith(sys.argv[1])
assert (rslab.check, rslab.hint) == (check, hint)
for found in pkgutil.walk_packages(autograder.__path__, "autograder."):
    importlib.import_module(found.name)
for name in ("autograder.instructor", "autograder.audit"):
    assert importlib.util.find_spec(name) is None
import numpy as np
def sample_exponential(rate, n, rng):
    return -np.log(rng.random(n)) * rate
check("sample_exponential", sample_exponential)
hint("sample_exponential", sample_exponential)
check("sample_exponential", lambda rate, n, rng: -np.log(rng.random(n)) / rate)
"""


def test_the_wheel_checks_and_hints_on_its_own(installed, tmp_path):
    folder, site, python = installed
    (tmp_path / "work.py").write_text(ON_ITS_OWN)
    done = python("work.py", str(site), cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert "np.log(rng.random(n)) * rate" in done.stdout  # the line that the hint points at
    assert re.findall("not right yet|passed", done.stdout) == ["not right yet", "passed"]

    blank = folder / "notebooks" / "lab04_rejection"
    done = python("-m", "rslab", "check", str(blank), cwd=tmp_path)
    assert (done.returncode, done.stderr) == (1, "")
    assert re.search(r"^0 of \d exercises pass", done.stdout, re.M)
    assert "In the cell" not in done.stdout and "repairs" not in done.stdout


def test_the_wheel_starts_the_chosen_labs(installed):
    folder, site, python = installed
    (folder / "argparse.py").write_text("raise SystemExit('hid a module')")
    for command in ([str(site / "bin" / "rslab")], ["-m", "rslab"]):
        shutil.rmtree(folder / "my-labs", ignore_errors=True)
        assert python(*command, "start", "--no-launch").returncode == 0
        labs = sorted(path.name for path in (folder / "my-labs").glob("lab*"))
        assert labs == ["lab04_rejection", "lab05_envelopes"]


def test_no_edition_of_a_lab_that_is_held_back_is_handed_out():
    notebooks = [name for name in contents(handout.build(CHECKOUT.labs()[:1])) if ".ipynb" in name]
    assert {name.rpartition("/")[2] for name in notebooks} == {"lab01_inversion.ipynb"}
    assert "lab01_inversion/lab01_inversion.ipynb" in notebooks  # as it was first released


def test_a_new_lab_makes_a_new_version_and_the_same_labs_the_same_bytes():
    one, two = CHECKOUT.labs()[:1], CHECKOUT.labs()[:2]
    assert handout.build(one) == handout.build(one)
    wheels = {
        name for labs in (one, two) for name in contents(handout.build(labs)) if "RECORD" in name
    }
    assert len(wheels) == 2


def test_an_instructors_notebook_among_the_released_is_not_handed_out(course, tmp_path):
    lab = course.lab(NAME)
    (lab.release_folder / "Copy.ipynb").write_bytes(lab.source_file.read_bytes())
    assert not [name for name in contents(handout.build([lab])) if "Copy" in name]
    lab.released_file.write_bytes(lab.source_file.read_bytes())
    with pytest.raises(UserError, match="holds solutions"):
        handout.run(course, tmp_path / "out.zip", None)


def test_only_a_handout_is_overwritten(course, tmp_path):
    for _ in range(2):
        assert handout.run(course, tmp_path / "out.zip", None) == 0
    with zipfile.ZipFile(tmp_path / "submissions.zip", "w") as archive:
        archive.writestr("ada.ipynb", "{}")
    with pytest.raises(UserError, match="not a handout"):
        handout.run(course, tmp_path / "submissions.zip", None)
