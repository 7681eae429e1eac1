"""The routes. Jupyter Server's handlers check the token, the host, the origin and XSRF.

None of Jupyter's own routes is mounted, so the token gives no kernel, terminal or file browser.
"""

import asyncio
import logging
import re
import secrets
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files
from typing import Any

import msgspec
from jupyter_server.auth import IdentityProvider
from jupyter_server.base.handlers import JupyterHandler
from tornado import web

from autograder.checks.display import picture_png
from autograder.instructor.commands.mark.api import Api, Request
from autograder.instructor.commands.mark.desk import MarkingSession
from autograder.instructor.commands.mark.views import Views
from autograder.instructor.pages.render import fragment, style
from autograder.instructor.pages.titles import lab_title
from rslab.errors import UserError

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


def application(desk: MarkingSession, *, remote: bool = False) -> web.Application:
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
        desk=desk,
        api=Api(desk),
        painter=ThreadPoolExecutor(1),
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
    def desk(self) -> MarkingSession:
        return self.settings["desk"]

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
        if alias not in self.desk.roll.students:
            raise web.HTTPError(404)
        return alias


class MissingHandler(Handler):
    def get(self) -> None:
        raise web.HTTPError(404)


class PageHandler(Handler):
    def get(self) -> None:
        if self.get_argument("token", None):
            return self.redirect("./")  # The cookie is set: keep the token out of the history.
        title = lab_title(self.desk.roll.lab)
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
        roll = self.desk.roll
        roll.refresh([roll.name(self.known(alias))])
        self.finish(_bytes(Views(roll, bool(self.get_argument("names", ""))).notebook(alias)))


class FileHandler(Handler):
    def get(self, alias: str, key: str) -> None:
        """A plain picture is shown. Any other file is only offered for saving."""
        handed_in = self.desk.roll.work(self.known(alias)).files
        file = next((file for file in handed_in if file.key == key), None)
        if file is None:
            raise web.HTTPError(404)
        self.set_header("Content-Security-Policy", "default-src 'none'; sandbox")
        self.set_header("Content-Type", file.picture_type or "application/octet-stream")
        if not file.picture_type:
            ending = re.sub(r"[^A-Za-z0-9.]", "", file.path.suffix)[:12]
            name = f"student-{self.desk.roll.number(alias)}-{key[:4]}{ending}"
            self.set_header("Content-Disposition", f'attachment; filename="{name}"')
        self.finish(file.path.read_bytes())


class PictureHandler(Handler):
    async def get(self, alias: str, part: str) -> None:
        question = self.desk.roll.questions.get(part)
        answer = question.answers.get(alias) if question else None
        if not (answer and answer.verdict and (picture := answer.verdict.picture)):
            raise web.HTTPError(404)
        loop = asyncio.get_running_loop()
        try:
            png = await loop.run_in_executor(self.settings["painter"], picture_png, picture)
        except (ValueError, OverflowError):  # draws too wild to plot
            raise web.HTTPError(404) from None
        self.set_header("Content-Type", "image/png")
        self.finish(png)


def _bytes(page: str) -> bytes:
    return page.encode("utf-8", "replace")
