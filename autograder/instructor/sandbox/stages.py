"""How a submission is run: the quick way first, and in full where that may matter."""

from collections.abc import Callable

from autograder.checks.verdict import Verdict
from autograder.instructor.sandbox.attempt import SandboxRun
from autograder.instructor.sandbox.jobs import GradingPlan, Job, Outcome
from autograder.instructor.sandbox.run_all import RunAll
from autograder.instructor.sandbox.supervisor import Supervisor
from autograder.notebook.running import better, may_do_better


def mark(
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
