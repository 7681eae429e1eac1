"""A sandbox for one submission, where there is no fork server: a plain new Python process."""

import contextlib
import os
import shutil
import threading
import time

import psutil

from autograder.instructor.sandbox.inside.protocol import Setup, receive
from autograder.instructor.sandbox.inside.session import Session, take_standard_streams


def main() -> None:
    requests, replies = take_standard_streams()
    setup = receive(requests)
    assert isinstance(setup, Setup)
    worker = psutil.Process().parent()
    threading.Thread(target=_end_with, args=[worker, setup.home], daemon=True).start()
    try:
        Session(setup).serve(requests, replies)
    finally:
        os._exit(1)


def _end_with(grader: psutil.Process, home: str) -> None:
    with contextlib.suppress(psutil.Error):
        while grader.is_running() and grader.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            child.kill()
    shutil.rmtree(home, ignore_errors=True)
    os._exit(1)
