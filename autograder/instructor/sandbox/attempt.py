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
from autograder.instructor.sandbox.jobs import GraderFault, GradingPlan, Job, Outcome
from autograder.instructor.sandbox.supervisor import Crashed, Forged, OverLimit, Supervisor
from autograder.notebook.running import Asserts, Block, Effect, better, is_undecided, may_do_better

# After this many statements have been stopped, run only definitions; after more, ask a person.
_WARY, _HOPELESS = 3, 8
_STATEMENTS_IN_ALL = 10  # times the limit for one
_LEADING = re.compile(r"\A(?:\s|#.*\n)*+")
_DEFINITION = re.compile(r"def |class |import |from |@|[\w, ]+(:[^=\n]+)?=(?!=)")
_INSTANT = re.compile(r"def |import |from |\w+ *=[^(]*\Z")
_MOST_NAMES = 10
_MOST_PICTURE_BYTES = 10 << 20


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


class RunAll(SandboxRun):
    """Marks `parts`, which are exercises or ordinary tests, and stops there unless `to_the_end`."""

    def __init__(
        self,
        job: Job,
        script: list[Block],
        plan: GradingPlan,
        parts: list[str],
        sandbox: Callable[[], Supervisor],
        judge: Callable[[str, bytes], Verdict],
        *,
        to_the_end: bool = False,
    ) -> None:
        super().__init__(job, plan.limits, parts, sandbox, judge)
        self._script, self._tests, self._to_the_end = script, plan.tests, to_the_end
        self._reached_the_end = False
        # These are not in `_stopped`: one endless loop may well be called by every test.
        self._stopped_in_tests: set[int] = set()

    def _is_finished(self) -> bool:
        wants_more = self._to_the_end and not self._reached_the_end and not self._is_hopeless()
        return super()._is_finished() and not wants_more

    def _replay(self, sandbox: Supervisor) -> None:
        self._outcome.pictures = {}
        index, cause, fresh, tested = 0, "", True, False
        for block in self._script:
            if self._is_finished():
                return
            if block.test:
                test = self._tests[block.test]
                self._test(sandbox, index, block.cell, test, cause)
                index, tested = index + len(test.statements), True
            elif not block.check:
                error = self._cell(sandbox, index, block)
                cause = error if tested else error or cause
                index, tested = index + len(block.statements), False
            elif block.check in self._exercises and block.check not in self._outcome.verdicts:
                self._probe(sandbox, protocol.Probe(block.check, sandbox.forks), fresh=fresh)
                fresh = sandbox.forks
        self._reached_the_end = True
        if not self._is_finished():
            raise GraderFault("The notebook was run to its end without meeting every test.")

    def _cell(self, sandbox: Supervisor, start: int, block: Block) -> str:
        """Run a cell as far as its first error, and return that."""
        manner = "cell" if block.manner == "drawn" and not self._to_the_end else block.manner
        for number, source in enumerate(block.statements, 1):
            request = protocol.Run(block.cell, source, manner, number == len(block.statements))
            effect = self._run(sandbox, start + number, request)
            self._keep_pictures(block.cell, effect.pictures)
            if effect.halts:
                return effect.error[:400]
        return ""

    def _keep_pictures(self, cell: int, pictures: list[bytes]) -> None:
        kept = self._outcome.pictures
        for picture in pictures:
            held = sum(len(other) for others in kept.values() for other in others)
            if held + len(picture) <= _MOST_PICTURE_BYTES:
                kept.setdefault(cell, []).append(picture)

    def _test(self, sandbox: Supervisor, start: int, cell: int, test: Asserts, cause: str) -> None:
        """Run an ordinary test, even one that has its verdict, for what it leaves behind."""
        outcome = self._outcome
        is_due = test.name in self._exercises and test.name not in outcome.verdicts
        effects: list[Effect] = []
        for number, source in enumerate(test.statements, 1):
            if start + number in self._stopped_in_tests:
                break
            request = protocol.Run(cell, source, "test", number == len(test.statements))
            try:
                effects.append(self._effect(sandbox, start + number, request))
            except OverLimit as why:
                self._stopped_in_tests.add(start + number)
                if is_due:
                    outcome.verdicts[test.name] = test.stopped(number - 1, str(why))
                raise Restart from None
            if effects[-1].halts:
                break
        if is_due:
            outcome.verdicts[test.name] = test.verdict(effects, cause)
            self._tell_the_instructor(test, effects)

    def _tell_the_instructor(self, test: Asserts, effects: list[Effect]) -> None:
        if not effects:
            return
        source, value = test.statements[len(effects) - 1], effects[-1].value
        if effects[-1].halts:
            line = source.count("\n") + 1
            where = f"It failed in the statement that ends on line {line} of the instructor's cell."
            self._outcome.failures[test.name] = where
        elif is_undecided(self._outcome.verdicts[test.name]):
            self._flag(
                f"{test.name} gave {value}, above its {test.points:g} points: mark it by hand."
            )
        elif test.misread(value):
            self._flag(
                f"{test.name} ended in {value}, which nbgrader's rules count as full marks. "
                "If it should not, end the test in an assert, or in float(...)."
            )


def mark_in_stages(
    job: Job,
    plan: GradingPlan,
    sandbox: Callable[[], Supervisor],
    judge: Callable[[str, bytes], Verdict],
) -> Outcome:
    quick = SandboxRun(job, plan.limits, list(plan.seeds), sandbox, judge)
    outcome = quick.run()
    if outcome.status == "graded" and plan.ordinary:
        script = [block for block in job.script if not block.idle]
        run = RunAll(job, script, plan, list(plan.tests), sandbox, judge, to_the_end=True).run()
        if run.status != "graded":
            return run
        outcome.verdicts |= run.verdicts
        outcome.outputs |= run.outputs
        outcome.pictures, outcome.failures = run.pictures, run.failures
        _add_remarks(outcome, run.notes, run.flags)
    if outcome.status != "graded":
        return outcome

    # A module can do anything, and a failed statement may have lacked what a skipped one makes.
    has_modules = any(name.endswith(".py") for name in job.files)
    doubtful = list(plan.seeds) if has_modules or quick.stumbled else job.doubtful
    skipped_any = any(block.idle for block in job.script)
    again = [
        name
        for name, verdict in outcome.verdicts.items()
        if (name in plan.seeds or skipped_any) and may_do_better(verdict, doubtful)
    ]
    if again and job.script:
        _take_the_better(outcome, RunAll(job, job.script, plan, again, sandbox, judge).run())
    outcome.verdicts = {name: outcome.verdicts[name] for name in [*plan.seeds, *plan.tests]}
    return outcome


def _take_the_better(outcome: Outcome, full: Outcome) -> None:
    _add_remarks(outcome, [], full.flags)
    for name, verdict in full.verdicts.items():
        if verdict.score > outcome.verdicts[name].score:
            outcome.notes.append(f"{name} was marked with the whole notebook run, as on Run All.")
            outcome.failures.pop(name, None)
        outcome.verdicts[name] = better(outcome.verdicts[name], verdict)


def _add_remarks(outcome: Outcome, notes: list[str], flags: list[str]) -> None:
    outcome.notes = list(dict.fromkeys(outcome.notes + notes))
    outcome.flags = list(dict.fromkeys(outcome.flags + flags))
