"""The marking page's routes, and the reply to each request.

Jupyter Server's handlers check the token, the host, the origin and XSRF. None of Jupyter's own
routes is mounted, so the token gives no kernel, terminal or file browser.
"""

import asyncio
import logging
import re
import secrets
import sqlite3
import time
from importlib.resources import files
from typing import Any, Literal

import msgspec
from jupyter_server.auth import IdentityProvider
from jupyter_server.base.handlers import JupyterHandler
from tornado import web

from autograder.instructor.commands.mark.question import Question, StudentAnswer
from autograder.instructor.commands.mark.session import Change, Conflict, MarkingSession
from autograder.instructor.commands.mark.views import Json, Views
from autograder.instructor.pages.render import fragment, style
from autograder.instructor.pages.titles import lab_title
from autograder.instructor.store.rubric import Lines
from rslab.errors import UserError

SWEEP_EVERY = 8  # seconds
SWEEP_SLICE = 20  # students looked at between two chances for a key press to be served


class Request(msgspec.Struct, kw_only=True):
    marker: str  # one open page
    names: bool = False
    question: str = ""
    version: str = ""  # of the question, as it was shown
    answer: str = ""
    move: Literal["here", "start", "waiting", "next", "previous"] = "here"
    alone: bool = False
    visit: str = ""
    members: dict[str, str] = {}
    change: Change = msgspec.field(default_factory=Change)
    choice: str = ""
    lines: Lines = ()
    token: str | None = None
    reviewed: bool = False
    undoing: bool = False
    follow: bool = True


class Api:
    """One method for each action that the page can ask for."""

    ACTIONS = (
        "overview",
        "open",
        "save",
        "undo",
        "revise",
        "listing",
        "comments",
        "pulse",
        "leave",
    )

    def __init__(self, session: MarkingSession) -> None:
        self._session = session
        self._swept = time.monotonic()

    async def reply(self, action: str, request: Request) -> tuple[int, Json]:
        self._session.catch_up()
        if action == "pulse":
            await self._sweep()
        try:
            status, reply = 200, getattr(self, action)(request)
        except Conflict as conflict:
            question = self._session.cohort.question(conflict.question)
            answer = self._session.fresh(question, conflict.alias)
            status, reply = 409, {"error": str(conflict), **self._shown(request, question, answer)}
        return status, reply | {"progress": self._views(request).progress()}

    def overview(self, request: Request) -> Json:
        self._session.claims.release(request.marker)
        self._session.cohort.refresh(self._session.cohort.everyone(), settle=True)
        return {"html": self._views(request).overview()}

    def open(self, request: Request) -> Json:
        session, question = self._session, self._question(request)
        if request.move == "here":
            answer = session.fresh(question, request.answer)
        elif request.move in ("next", "previous"):
            step = 1 if request.move == "next" else -1
            answer = session.neighbour(question, request.answer, step)
            if answer is None:
                return {}
        elif question.written or question.waiting:
            answer = session.next_waiting(request.marker, question, request.answer)
            if answer is None and request.move == "start" and not question.waiting:
                answer = session.neighbour(question, "", 1)
        else:
            answer = session.neighbour(question, request.answer, 1)
        return self._shown(request, question, answer)

    def save(self, request: Request) -> Json:
        question = self._question(request)
        if request.answer not in request.members:
            raise UserError("There is no such answer: reload the page.")
        self._session.save(
            request.marker,
            request.visit,
            question,
            request.version,
            request.members,
            request.change,
        )
        members = [question.answers[alias] for alias in request.members]
        answer = question.answers[request.answer]
        return {"state": self._views(request).state(question, answer, members)}

    def undo(self, request: Request) -> Json:
        step = self._session.undo(request.marker)
        question = self._session.cohort.question(step.question)
        answer = self._session.fresh(question, next(iter(step.before), request.answer))
        return self._shown(request, question, answer) | {"earlier": msgspec.to_builtins(step.lines)}

    def revise(self, request: Request) -> Json:
        effect, done = self._session.revise(
            None if request.undoing else request.marker,
            self._question(request),
            request.version,
            request.lines,
            request.token,
            reviewed=request.reviewed,
            follow=request.follow,
        )
        return {"done": done, "moves": effect.moves, "held": effect.held, "token": effect.token}

    def listing(self, request: Request) -> Json:
        self._session.cohort.refresh(self._session.cohort.everyone())
        return {"rows": self._views(request).listing(self._question(request), request.choice)}

    def comments(self, request: Request) -> Json:
        return {"comments": self._views(request).comments(self._question(request))}

    def pulse(self, request: Request) -> Json:
        self._session.claims.renew(request.marker)
        return {}

    def leave(self, request: Request) -> Json:
        self._session.claims.release(request.marker)
        return {}

    async def _sweep(self) -> None:
        """Notice what other programs have done, a little at a time."""
        if time.monotonic() - self._swept < SWEEP_EVERY:
            return
        self._swept = time.monotonic()
        names = self._session.cohort.everyone()
        for start in range(0, len(names), SWEEP_SLICE):
            self._session.cohort.refresh(names[start : start + SWEEP_SLICE], settle=True)
            await asyncio.sleep(0.02)

    def _shown(self, request: Request, question: Question, answer: StudentAnswer | None) -> Json:
        views, claims = self._views(request), self._session.claims
        reply: Json = {"question": views.question(question), "answer": None}
        mine = answer is not None and claims.take(request.marker, question.id, answer.kind)
        if not mine:
            claims.release(request.marker)
        if answer:
            members = [answer] if request.alone else question.members(answer)
            reply["answer"] = views.answer(question, answer) | {"shared": not mine}
            reply["state"] = views.state(question, answer, members)
        return reply

    def _question(self, request: Request) -> Question:
        return self._session.cohort.question(request.question)

    def _views(self, request: Request) -> Views:
        return Views(self._session.cohort, request.names)


_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-DNS-Prefetch-Control": "off",
}
_NO_TOKEN = "Open the whole address that `rslab-course mark` printed, with its token."
_ALIAS = "([0-9a-f]+)"


def application(session: MarkingSession, *, remote: bool = False) -> web.Application:
    # Jupyter warns of each refused request, which the person refused has been told of already.
    for name in ("tornado.general", "tornado.application"):
        logging.getLogger(name).setLevel(logging.ERROR)
    routes: list[Any] = [
        (r"/", PageHandler),
        (rf"/api/({'|'.join(Api.ACTIONS)})", ActionHandler),
        (r"/assets/(\w+)\.(js|css)", AssetHandler),
        (rf"/notebook/{_ALIAS}", NotebookHandler),
        (rf"/file/{_ALIAS}/([0-9a-f]+)", FileHandler),
        (rf"/picture/{_ALIAS}/([^/]+)", PictureHandler),
    ]
    return web.Application(
        routes,
        default_handler_class=MissingHandler,
        session=session,
        api=Api(session),
        identity_provider=IdentityProvider(cookie_options={"samesite": "Lax"}),
        cookie_secret=secrets.token_bytes(32),
        xsrf_cookies=True,
        allow_remote_access=remote,
        allow_unauthenticated_access=False,
        headers=_HEADERS,
        log_function=lambda handler: None,
    )


class Handler(JupyterHandler):
    @property
    def session(self) -> MarkingSession:
        return self.settings["session"]

    async def prepare(self) -> None:  # type: ignore[override]
        await super().prepare()
        if not self.current_user:
            raise web.HTTPError(403)

    def get_login_url(self) -> str:
        raise web.HTTPError(403)

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        reasons = {403: _NO_TOKEN, 404: "There is nothing here.", 405: "There is nothing here."}
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(reasons.get(status_code, "The server failed: see its terminal."))

    def known(self, alias: str) -> str:
        if alias not in self.session.cohort.students:
            raise web.HTTPError(404)
        return alias


class MissingHandler(Handler):
    def get(self) -> None:
        raise web.HTTPError(404)


class PageHandler(Handler):
    def get(self) -> None:
        if self.get_argument("token", None):
            return self.redirect("./")  # The cookie is set: keep the token out of the history.
        title = lab_title(self.session.cohort.lab)
        self.finish(_bytes(fragment("mark/page.html", title=title, xsrf=self.xsrf_token.decode())))


class AssetHandler(Handler):
    def get(self, name: str, kind: str) -> None:
        file = files(__package__) / "static" / f"{name}.{kind}"
        if not file.is_file():
            raise web.HTTPError(404)
        self.set_header("Content-Type", f"text/{'javascript' if kind == 'js' else kind}")
        self.finish((style() if kind == "css" else "") + file.read_text("utf-8"))


class ActionHandler(Handler):
    async def post(self, action: str) -> None:
        try:
            request = msgspec.json.decode(self.request.body, type=Request)
            status, reply = await self.settings["api"].reply(action, request)
        except (UserError, msgspec.DecodeError) as error:
            status, reply = 400, {"error": str(error)}
        except (sqlite3.Error, OSError) as error:
            status, reply = 503, {"error": f"The course's files cannot be used ({error})."}
        self.set_status(status)
        self.finish(reply)


class NotebookHandler(Handler):
    def get(self, alias: str) -> None:
        cohort = self.session.cohort
        cohort.refresh([cohort.name(self.known(alias))])
        self.finish(_bytes(Views(cohort, bool(self.get_argument("names", ""))).notebook(alias)))


class FileHandler(Handler):
    def get(self, alias: str, key: str) -> None:
        """A plain picture is shown. Any other file is only offered for saving."""
        handed_in = self.session.cohort.work(self.known(alias)).files
        file = next((file for file in handed_in if file.key == key), None)
        if file is None:
            raise web.HTTPError(404)
        self.set_header("Content-Security-Policy", "default-src 'none'; sandbox")
        self.set_header("Content-Type", file.picture_type or "application/octet-stream")
        if not file.picture_type:
            ending = re.sub(r"[^A-Za-z0-9.]", "", file.path.suffix)[:12]
            name = f"student-{self.session.cohort.number(alias)}-{key[:4]}{ending}"
            self.set_header("Content-Disposition", f'attachment; filename="{name}"')
        self.finish(file.path.read_bytes())


class PictureHandler(Handler):
    def get(self, alias: str, part: str) -> None:
        """Serve an answer's picture as a PNG. It is a released route; the page embeds an SVG."""
        from rslab.testing.plotting import png

        question = self.session.cohort.questions.get(part)
        answer = question.answers.get(alias) if question else None
        if not (answer and answer.verdict and (picture := answer.verdict.picture)):
            raise web.HTTPError(404)
        self.set_header("Content-Type", "image/png")
        self.finish(png(picture))


def _bytes(page: str) -> bytes:
    return page.encode("utf-8", "replace")
