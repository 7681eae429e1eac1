"""The handout installs, and holds nothing of the instructor's."""

import io
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
import yaml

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
    assert not [name for name in files if re.search("autograder|solutions|secret", name)]
    everything = b"".join(files.values()).decode("utf-8", "replace")
    assert not re.search(r"BEGIN (SOLUTION|HIDDEN)|(from|import) autograder", everything)

    def letters(text):
        return re.sub(r"\\n|[^A-Za-z0-9]", "", text)

    everything = letters(everything)
    cells = [cell.source for lab in CHECKOUT.labs() for cell in lab.source.cells]
    solutions = [
        letters(s.split("SOLUTION")[1].removesuffix("END ")) for s in cells if "BEGIN SOL" in s
    ]
    assert len(solutions) > 50
    assert [s for s in solutions if len(s) > 25 and s in everything] == []


def test_the_wheel_installs_offline_and_starts_the_chosen_labs(tmp_path):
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
    (folder / "argparse.py").write_text("raise SystemExit('hid a module')")
    for command in ([str(site / "bin" / "rslab")], ["-m", "rslab"]):
        shutil.rmtree(folder / "my-labs", ignore_errors=True)
        start = [sys.executable, "-S", *command, "start", "--no-launch"]
        subprocess.run(start, cwd=folder, env=os.environ | {"PYTHONPATH": str(site)}, check=True)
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
