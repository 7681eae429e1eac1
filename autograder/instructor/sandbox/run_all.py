"""An attempt that runs a notebook as a kernel would, with ordinary tests at their places."""

from collections.abc import Callable

from autograder.checks.verdict import Verdict
from autograder.instructor.sandbox.attempt import Restart, SandboxRun
from autograder.instructor.sandbox.inside import protocol
from autograder.instructor.sandbox.jobs import GraderFault, GradingPlan, Job
from autograder.instructor.sandbox.meter import OverLimit
from autograder.instructor.sandbox.supervisor import Supervisor
from autograder.notebook.running import Asserts, Block, Effect, is_undecided

_MOST_PICTURE_BYTES = 10 << 20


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
        """A test that has its verdict is run again all the same, for what it leaves behind."""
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
