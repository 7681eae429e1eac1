"""`rslab-course handout`: pack the notebooks, a wheel without the instructor's part, and a guide.

The wheel is written here, from the installed packages, because a build tool would need the network
and a checkout. The format is a zip with three small files of metadata.
"""

import argparse
import base64
import csv
import hashlib
import io
import re
import zipfile
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from autograder.environment import EDITIONS, INSTALLED_LABS, files_in
from autograder.instructor.store.course import Course, Lab
from autograder.layout import AUTOGRADER, COMMAND_MODULE, LIBRARY, private_paths
from rslab.errors import UserError
from rslab.files import write_atomically, zipped

_DISTRIBUTION = "rslab-course"
_FOLDER = "rslab-handout"

_GUIDE = """\
# Labs on exact sampling

This handout has: {labs}.

## Install

You need Python {python} or later. Open a terminal in this folder. On macOS or Linux:

    python3 -m venv .venv
    source .venv/bin/activate
    python -m pip install ./{wheel}

On Windows, where nothing needs activating:

    py -m venv .venv
    .venv\\Scripts\\python -m pip install .\\{wheel}

There, type `.venv\\Scripts\\python -m rslab` wherever this guide has the command `rslab`.

With conda, instead:

    conda env create -f environment.yml
    conda activate rslab

Install from the file in this folder, never by name: the public package called rslab is unrelated.

## Work

    rslab start

This copies the labs to `my-labs` and opens JupyterLab. Each time you come back, run it again from
the same folder, after activating the environment if you did so above. It never overwrites your
work. The `notebooks` folder has clean copies, for looking at or starting afresh.

Fill in each cell that says `YOUR CODE HERE` or `YOUR ANSWER HERE`. The `check` cell below an
exercise says whether it is right, and if not, what is wrong.

## Hand in

Save the notebook, then try it as the grader will see it:

    rslab check my-labs/{first}/{first}.ipynb

Or run this in a new cell of the notebook:

    from autograder import check_notebook; check_notebook()

Hand in the `.ipynb` file.

## On Google Colab, with nothing installed

The labs are tested on Colab's library versions, but Colab itself has not been tried.

1. Upload a lab from the `notebooks` folder, with File, then Upload notebook.
2. Upload the `.whl` file in the Files pane, and run this in a new first cell. Colab forgets both
   when it disconnects, so do it again each time you come back.

       %pip install -q ./{wheel}

3. When you have finished, run `check_notebook()` as above, and download the notebook as `.ipynb`.

## When a new handout comes

Unzip it, install its `.whl` file into the same environment, and run `rslab start` where you ran it
before. New labs are added, and those that you have worked on stay as they are.
"""


def main(args: argparse.Namespace) -> int:
    return run(Course.find(), args.out, args.labs)


def run(course: Course, out: Path, names: Sequence[str] | None) -> int:
    if out.suffix.lower() != ".zip":
        raise UserError(f"The handout is a zip file: name it {out.name or 'handout'}.zip.")
    if out.exists() and not _is_handout(out):
        raise UserError(f"{out} exists and is not a handout: choose another name.")
    if names:
        labs = sorted({course.lab(name) for name in names}, key=lambda lab: lab.name)
    else:
        labs = [lab for lab in course.labs() if lab.is_released]
    if not labs:
        raise UserError("No lab is released yet: run `rslab-course release`.")
    content = build(labs)
    write_atomically(out, content)
    print(f"Wrote {out} with {', '.join(lab.name for lab in labs)}.")
    return 0


def _is_handout(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return path.is_file() and path.stat().st_size == 0
    with zipfile.ZipFile(path) as archive:
        return f"{_FOLDER}/environment.yml" in archive.namelist()


def build(labs: Sequence[Lab]) -> bytes:
    """The handout for these labs. The same labs and package give the same bytes."""
    notebooks: dict[str, bytes] = {}
    for lab in labs:
        _require_student_copy(lab)
        notebooks |= _contents(lab.release_folder, f"{lab.name}/")
    package = _students_code(labs)
    package |= {f"{_in_wheel(INSTALLED_LABS)}/{name}": data for name, data in notebooks.items()}

    about = metadata.metadata(_DISTRIBUTION)
    needs = [need for need in about.get_all("Requires-Dist", []) if "extra ==" not in need]
    wheel_name, wheel = _wheel(package, about, needs)
    guide = _GUIDE.format(
        labs=", ".join(lab.name for lab in labs),
        first=labs[0].name,
        python=about["Requires-Python"].removeprefix(">="),
        wheel=wheel_name,
    )
    files = {
        "README.md": guide.encode(),
        "environment.yml": _environment(about["Requires-Python"], needs, wheel_name).encode(),
        wheel_name: wheel,
        **{f"notebooks/{name}": content for name, content in notebooks.items()},
    }
    return zipped({f"{_FOLDER}/{name}": content for name, content in files.items()})


def _students_code(labs: Sequence[Lab]) -> dict[str, bytes]:
    """Return the files of both packages, less the private ones and the labs that are held back."""
    left_out = [*private_paths(), INSTALLED_LABS]
    return {
        _in_wheel(path): _only(labs, path) if path.parent == EDITIONS else path.read_bytes()
        for path in [*files_in(LIBRARY), *files_in(AUTOGRADER)]
        if path.suffix != ".ipynb" and not any(map(path.is_relative_to, left_out))
    }


def _in_wheel(path: Path) -> str:
    return path.relative_to(AUTOGRADER.parent).as_posix()


def _require_student_copy(lab: Lab) -> None:
    """Catch an instructor's notebook that was put in ``notebooks/`` by hand."""
    if any(re.search("BEGIN (SOLUTION|HIDDEN TESTS)", c.source) for c in lab.released.cells):
        raise UserError(
            f"{lab.released_file} holds solutions: run `rslab-course release {lab.name}`."
        )


def _contents(folder: Path, prefix: str) -> dict[str, bytes]:
    """A folder's files. Of notebooks, only the lab's own: a stray copy may hold answers."""
    return {
        prefix + path.relative_to(folder).as_posix(): path.read_bytes()
        for path in files_in(folder)
        if path.suffix != ".ipynb" or path.stem == folder.name
    }


def _only(labs: Sequence[Lab], edition: Path) -> bytes:
    """An earlier edition's notebooks, without the labs that this handout holds back."""
    wanted = {f"{lab.name}/{lab.name}.ipynb" for lab in labs}
    with zipfile.ZipFile(edition) as archive:
        return zipped({name: archive.read(name) for name in archive.namelist() if name in wanted})


def _wheel(
    package: dict[str, bytes], about: metadata.PackageMetadata, needs: list[str]
) -> tuple[str, bytes]:
    # pip skips a wheel whose version is installed already, so each new handout gets its own.
    fingerprint = hashlib.sha256(zipped(package)).hexdigest()[:8]
    version = f"{about['Version'].partition('+')[0]}+h{fingerprint}"
    stem = f"{_DISTRIBUTION.replace('-', '_')}-{version}"
    headers = [
        "Metadata-Version: 2.1",
        f"Name: {_DISTRIBUTION}",
        f"Version: {version}",
        "Summary: Labs on exact sampling, for students",
        f"Requires-Python: {about['Requires-Python']}",
        *(f"Requires-Dist: {need}" for need in needs),
    ]
    described = {
        "METADATA": "\n".join(headers),
        "WHEEL": f"Wheel-Version: 1.0\nGenerator: {_DISTRIBUTION}\nRoot-Is-Purelib: true\n"
        "Tag: py3-none-any",
        "entry_points.txt": f"[console_scripts]\nrslab = {COMMAND_MODULE}:main",
    }
    files = package | {f"{stem}.dist-info/{k}": f"{v}\n".encode() for k, v in described.items()}
    record = io.StringIO()
    rows = csv.writer(record, lineterminator="\n")
    for name, content in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        rows.writerow([name, f"sha256={digest}", len(content)])
    rows.writerow([f"{stem}.dist-info/RECORD", "", ""])
    files[f"{stem}.dist-info/RECORD"] = record.getvalue().encode()
    return f"{stem}-py3-none-any.whl", zipped(files)


def _environment(python: str, needs: list[str], wheel: str) -> str:
    packages = "".join(f"  - {need}\n" for need in [f"python{python}", *needs, "pip"])
    return (
        f"name: rslab\nchannels:\n  - conda-forge\ndependencies:\n{packages}"
        f"  - pip:\n      - ./{wheel}\n"
    )
