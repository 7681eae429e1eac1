"""The requests that the page makes, and the reply to each."""

import asyncio
import time
from typing import Literal

import msgspec

from autograder.instructor.commands.mark.desk import Change, Conflict, MarkingSession
from autograder.instructor.commands.mark.question import Question, StudentAnswer
from autograder.instructor.commands.mark.views import Json, Views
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

    def __init__(self, desk: MarkingSession) -> None:
        self._desk = desk
        self._swept = time.monotonic()

    async def reply(self, action: str, request: Request) -> tuple[int, Json]:
        self._desk.catch_up()
        if action == "pulse":
            await self._sweep()
        try:
            status, reply = 200, getattr(self, action)(request)
        except Conflict as conflict:
            question = self._desk.roll.question(conflict.question)
            answer = self._desk.fresh(question, conflict.alias)
            status, reply = 409, {"error": str(conflict), **self._shown(request, question, answer)}
        return status, reply | {"progress": self._views(request).progress()}

    def overview(self, request: Request) -> Json:
        self._desk.claims.release(request.marker)
        self._desk.roll.refresh(self._desk.roll.everyone(), settle=True)
        return {"html": self._views(request).overview()}

    def open(self, request: Request) -> Json:
        desk, question = self._desk, self._question(request)
        if request.move == "here":
            answer = desk.fresh(question, request.answer)
        elif request.move in ("next", "previous"):
            step = 1 if request.move == "next" else -1
            answer = desk.beside(question, request.answer, step)
            if answer is None:
                return {}
        elif question.written or question.waiting:
            answer = desk.next_waiting(request.marker, question, request.answer)
            if answer is None and request.move == "start" and not question.waiting:
                answer = desk.beside(question, "", 1)
        else:
            answer = desk.beside(question, request.answer, 1)
        return self._shown(request, question, answer)

    def save(self, request: Request) -> Json:
        question = self._question(request)
        if request.answer not in request.members:
            raise UserError("There is no such answer: reload the page.")
        self._desk.save(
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
        step = self._desk.undo(request.marker)
        question = self._desk.roll.question(step.question)
        answer = self._desk.fresh(question, next(iter(step.before), request.answer))
        return self._shown(request, question, answer) | {"earlier": msgspec.to_builtins(step.lines)}

    def revise(self, request: Request) -> Json:
        effect, done = self._desk.revise(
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
        self._desk.roll.refresh(self._desk.roll.everyone())
        return {"rows": self._views(request).listing(self._question(request), request.choice)}

    def comments(self, request: Request) -> Json:
        return {"comments": self._views(request).comments(self._question(request))}

    def pulse(self, request: Request) -> Json:
        self._desk.claims.renew(request.marker)
        return {}

    def leave(self, request: Request) -> Json:
        self._desk.claims.release(request.marker)
        return {}

    async def _sweep(self) -> None:
        """Notice what other programs have done, a little at a time."""
        if time.monotonic() - self._swept < SWEEP_EVERY:
            return
        self._swept = time.monotonic()
        names = self._desk.roll.everyone()
        for start in range(0, len(names), SWEEP_SLICE):
            self._desk.roll.refresh(names[start : start + SWEEP_SLICE], settle=True)
            await asyncio.sleep(0.02)

    def _shown(self, request: Request, question: Question, answer: StudentAnswer | None) -> Json:
        views, claims = self._views(request), self._desk.claims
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
        return self._desk.roll.question(request.question)

    def _views(self, request: Request) -> Views:
        return Views(self._desk.roll, request.names)
