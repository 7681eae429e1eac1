"""A course with labs 4 and 5, made once and copied for each test, and downloads to give it."""

import atexit
import io
import json
import shutil
import tempfile
import zipfile
from functools import cache
from pathlib import Path

from autograder.instructor.commands.init import init_course
from autograder.instructor.store.course import Course

LAB, NEXT_LAB = "lab04_rejection", "lab05_envelopes"


@cache
def _template():
    folder = tempfile.mkdtemp(prefix="rslab-test-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return init_course(Path(folder, "course"), [LAB, NEXT_LAB]).root


def fresh_course(tmp_path):
    return Course(shutil.copytree(_template(), tmp_path / "course"))


def work(label):
    """A stand-in for a notebook of LAB that can be told from others by its label."""
    return json.dumps({"cells": ["def count_trials(): ..."], "label": label}).encode()


def zipped(files, day=1):
    """A zip's bytes. `files` maps names or ZipInfos to contents; `day` dates the entries."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, contents in files.items():
            info = zipfile.ZipInfo(name, (2025, 3, day, 0, 0, 0)) if isinstance(name, str) else name
            archive.writestr(info, contents, info.compress_type or zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def on_file(course, lab=LAB):
    """The label of each student's collected notebook, or None if they have none."""
    notebooks = {name: path / f"{lab}.ipynb" for name, path in course.submitted(lab).items()}
    return {
        student: json.loads(path.read_bytes())["label"] if path.exists() else None
        for student, path in notebooks.items()
    }


def contents_under(folder):
    return [path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file()]
