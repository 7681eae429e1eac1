"""`rslab-course mark`: serve a page for marking by hand, one question at a time."""

import argparse
import asyncio
import contextlib
import html
import ipaddress
import socket
import threading
import webbrowser
from pathlib import Path

from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets

from autograder.instructor.commands.mark.server import application
from autograder.instructor.commands.mark.session import MarkingSession
from autograder.instructor.store.course import Course, Lab
from autograder.instructor.words import counted
from rslab.errors import UserError
from rslab.files import write_atomically

USUAL_PORT = 8765


def main(args: argparse.Namespace) -> int:
    return run(Course.find(), args.lab, ip=args.ip, port=args.port, browser=not args.no_browser)


def run(
    course: Course,
    lab: Lab | str,
    *,
    ip: str = "127.0.0.1",
    port: int | None = None,
    browser: bool = True,
) -> int:
    lab = course.lab(lab)
    _ = lab.released  # says so if it is not
    if not (handed_in := len(course.submitted(lab))):
        raise UserError(
            f"{lab.name} has no submissions: run `rslab-course collect {lab.name} ARCHIVE`."
        )
    sockets = _listen(ip, port)
    print(f"Reading {counted(handed_in, 'submission')}...", flush=True)
    with contextlib.closing(MarkingSession(course, lab)) as session:
        if not any(student.standing.result for student in session.cohort.students.values()):
            raise UserError(
                f"Nothing is graded for {lab.name}: run `rslab-course grade {lab.name}`."
            )
        with contextlib.suppress(KeyboardInterrupt):
            asyncio.run(_serve(session, sockets, browser))
        session.cohort.refresh(
            session.cohort.everyone(), settle=True
        )  # A late penalty may follow a mark.
        print(f"\n{_left(session)}")
    return 0


def _listen(ip: str, port: int | None) -> list[socket.socket]:
    if port is not None and not 0 <= port < 2**16:
        raise UserError(f"There is no port {port}: give one from 0 to 65535.")
    if not ip.strip():
        raise UserError("--ip needs an address, such as 127.0.0.1.")
    if port is None:
        with contextlib.suppress(OSError):
            return bind_sockets(USUAL_PORT, ip)
    try:
        return bind_sockets(port or 0, ip)
    except OSError as error:
        raise UserError(
            f"Cannot listen on {ip}, port {port or 0} ({error.strerror}): change --ip or --port."
        ) from None


async def _serve(session: MarkingSession, sockets: list[socket.socket], browser: bool) -> None:
    host, port = sockets[0].getsockname()[:2]
    listening = ipaddress.ip_address(host)
    app = application(session, remote=not listening.is_loopback)
    HTTPServer(app).add_sockets(sockets)
    if listening.is_unspecified:
        host = socket.gethostname()
    elif listening.version == 6:
        host = f"[{host}]"
    address = f"http://{host}:{port}/?token={app.settings['identity_provider'].token}"
    print(f"{_left(session)} Mark at\n\n    {address}\n")
    if not listening.is_loopback:
        print("Other machines can connect, and nothing is encrypted: prefer an SSH tunnel.")
    print("Whoever has that address can change marks. Ctrl-C stops the page.", flush=True)
    # The token reaches the browser in a private file: other users can read a command line.
    redirect = session.course.private / f"mark-{port}.html"
    try:
        if browser:
            _open(redirect, address)
        while True:
            await asyncio.sleep(0.5)  # on Windows, Ctrl-C is only seen on waking
    finally:
        redirect.unlink(missing_ok=True)


def _open(redirect: Path, address: str) -> None:
    page = f'<meta http-equiv="refresh" content="0;url={html.escape(address)}">'
    write_atomically(redirect, page.encode(), 0o600)
    threading.Thread(target=webbrowser.open, args=[redirect.as_uri()], daemon=True).start()


def _left(session: MarkingSession) -> str:
    waiting = sum(len(question.waiting) for question in session.cohort.questions.values())
    return f"{session.cohort.lab.name}: {counted(waiting, 'answer')} to mark."
