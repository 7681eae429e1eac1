"""Take one submission through as many sandboxes as it needs, so that mishaps stay local.

When student code passes a limit or ends its process, the sandbox is thrown away. The next one
replays the notebook without the statement or exercise that did it.

No answer is probed where a bad one has run. A notebook that only defines things is quick to replay,
so it simply gets a new sandbox after each bad answer. Any other is forked for every probe.
"""

import contextlib
import re
from collections import Counter
from collections.abc import Callable
from typing import Any

from autograder.checks.record import RecordError
from autograder.checks.verdict import Verdict
from autograder.instructor.sandbox.inside import protocol
from autograder.instructor.sandbox.jobs import Job, Outcome
from autograder.instructor.sandbox.meter import OverLimit
from autograder.instructor.sandbox.supervisor import Crashed, Forged, Supervisor
from autograder.notebook.running import Effect

# After this many statements have been stopped, run only definitions; after more, ask a person.
_WARY, _HOPELESS = 3, 8
_STATEMENTS_IN_ALL = 10  # times the limit for one
_LEADING = re.compile(r"\A(?:\s|#.*\n)*+")
_DEFINITION = re.compile(r"def |class |import |from |@|[\w, ]+(:[^=\n]+)?=(?!=)")
_INSTANT = re.compile(r"def |import |from |\w+ *=[^(]*\Z")
_MOST_NAMES = 10


class Restart(Exception):
    """This sandbox is no longer as the notebook left it."""


class SandboxRun:
    """The progress of one submission."""

    def __init__(
        self,
        job: Job,
        limits: protocol.Limits,
        exercises: list[str],
        sandbox: Callable[[], Supervisor],
        judge: Callable[[str, bytes], Verdict],
    ) -> None:
        self._job, self._limits, self._exercises = job, limits, exercises
        self._sandbox, self._judge = sandbox, judge
        self._outcome = Outcome()
        self._stopped: set[int] = set()
        self._crashes: Counter[int | str] = Counter()
        self._errors: dict[int, str] = {}
        self._replaced: set[str] = set()
        self._statement_seconds = 0.0
        self.stumbled = False  # whether a statement failed, other than a blank answer

    def run(self) -> Outcome:
        outcome = self._outcome
        while not self._is_finished():
            if self._is_hopeless():
                cause = f"More than {_HOPELESS} of its statements hang or crash outside any check."
                return Outcome("ungraded", cause, notes=outcome.notes, flags=outcome.flags)
            with self._sandbox() as sandbox, contextlib.suppress(Restart):
                if self._job.folder:
                    sandbox.ask(protocol.Enter(self._job.folder), self._limits.statement_seconds)
                self._outcome.outputs, self._errors, self._statement_seconds = {}, {}, 0.0
                self._replay(sandbox)
        if self._replaced:
            names = ", ".join(sorted(name[:80] for name in self._replaced)[:_MOST_NAMES])
            outcome.flags.append(f"The notebook's code replaces {names}. That earned nothing.")
        return outcome

    def _is_finished(self) -> bool:
        return len(self._outcome.verdicts) == len(self._exercises)

    def _is_hopeless(self) -> bool:
        return len(self._stopped) > _HOPELESS

    def _replay(self, sandbox: Supervisor) -> None:
        instant = all(_INSTANT.match(_LEADING.sub("", code)) for _, code in self._job.program)
        in_fork = sandbox.forks and not instant
        position, fresh = 0, True
        for exercise in sorted(self._exercises, key=self._job.ready.__getitem__):
            if exercise in self._outcome.verdicts:
                continue
            for index in range(position, self._job.ready[exercise]):
                self._run(sandbox, index, protocol.Run(*self._job.program[index]))
            position = self._job.ready[exercise]
            self._probe(sandbox, protocol.Probe(exercise, in_fork), fresh=fresh)
            fresh = in_fork
        # No mark depends on the rest, but the instructor may want its output or its flags.
        for index in range(position, len(self._job.program)):
            self._run(sandbox, index, protocol.Run(*self._job.program[index]))
        with contextlib.suppress(OverLimit):
            inspected = sandbox.ask(protocol.Inspect(), self._limits.statement_seconds)
            self._replaced.update(inspected.replaced)

    def _run(self, sandbox: Supervisor, index: int, request: protocol.Run) -> Effect:
        cell, code = request.cell, _LEADING.sub("", request.source)
        wary = len(self._stopped) >= _WARY
        if index in self._stopped or (wary and not _DEFINITION.match(code)):
            return Effect()
        spent = sandbox.spent
        try:
            ran = self._effect(sandbox, index, request)
            self._statement_seconds += sandbox.spent - spent
            if self._statement_seconds > _STATEMENTS_IN_ALL * self._limits.statement_seconds:
                raise OverLimit("came when the notebook's cells had used up their time")
        except OverLimit as why:
            self._stopped.add(index)
            quoted = code.partition("\n")[0][:60]
            self._outcome.notes.append(f"`{quoted}` in cell {cell + 1} was left out: it {why}.")
            if len(self._stopped) == _WARY:
                self._outcome.notes.append("Only imports, definitions and assignments were run.")
            raise Restart from None
        if ran.error:
            self._errors.setdefault(cell, ran.error[:400])
            self.stumbled |= not ran.error.startswith("NotImplementedError")
        outputs = self._outcome.outputs
        # The sandbox trims output too, but is not trusted to.
        room = (self._limits.output_kb + 2 << 10) - sum(map(len, outputs.values()))
        shown = "".join(f"{line}\n" for line in (ran.value, ran.error) if line)
        if text := (ran.output + shown)[: max(room, 0)]:
            outputs[cell] = outputs.get(cell, "") + text
        return ran

    def _effect(self, sandbox: Supervisor, index: int, request: protocol.Run) -> Effect:
        effect: Effect = self._ask(sandbox, index, request).effect
        if effect.out_of_memory:  # what it has filled may still be held, to the answers' cost
            raise OverLimit(f"needed more than {self._limits.memory_mb} MB of memory")
        return effect

    def _probe(self, sandbox: Supervisor, request: protocol.Probe, *, fresh: bool) -> None:
        exercise, before = request.exercise, sandbox.usage
        try:
            probed = self._ask(sandbox, exercise, request)
        except OverLimit as why:
            if fresh:
                verdict = Verdict.stopped(exercise, f"Your function was stopped: it {why}.")
                self._outcome.verdicts[exercise] = verdict
            raise Restart from None
        verdict = self._verdict(exercise, probed)
        # Even a right answer can leave too little memory, or a thread running, for the next.
        if not fresh and verdict.status in ("error", "stopped") and probed.record is not None:
            raise Restart
        verdicts, after = self._outcome.verdicts, sandbox.usage
        verdicts[exercise] = verdict
        harmless = verdict.status in ("passed", "unanswered") or probed.record is None
        leftovers = after.processes > before.processes or after.disk > before.disk
        if not self._is_finished() and (leftovers or not (harmless or request.in_fork)):
            raise Restart

    def _ask(self, sandbox: Supervisor, step: int | str, request: protocol.Message) -> Any:
        limits = self._limits
        seconds = limits.statement_seconds if isinstance(step, int) else limits.exercise_seconds
        try:
            return sandbox.ask(request, seconds)
        except Crashed:
            # Something else on the machine may have killed it: only a crash that repeats counts.
            self._crashes[step] += 1
            if self._crashes[step] == 1:
                raise Restart from None
            raise
        except Forged:
            self._flag(
                "The notebook's code wrote to the grader's own channel. That earned nothing."
            )
            raise

    def _verdict(self, exercise: str, probed: protocol.Probed) -> Verdict:
        if probed.record is None:
            error = self._errors.get(self._job.cell_of.get(exercise, -1))
            why = f" Its cell failed with {error}" if error else ""
            return Verdict.error(exercise, f"The notebook does not define `{exercise}`.{why}")
        self._replaced.update(probed.replaced_before + probed.replaced_during)
        if any(not name.startswith("scipy") for name in probed.replaced_during):
            return Verdict.error(exercise, "Your function changes rslab while it is being checked.")
        if probed.too_large:
            return Verdict.error(exercise, "Your function returns far more numbers than asked for.")
        try:
            return self._judge(exercise, probed.record)
        except RecordError:
            self._flag(f"The record of `{exercise}` is not one that the check could have made.")
            return Verdict.error(exercise, "Your code interfered with the check.")

    def _flag(self, flag: str) -> None:
        if flag not in self._outcome.flags:
            self._outcome.flags.append(flag)
