"""The `GradingLimits` section of nbgrader_config.py."""

from traitlets import Bool, Float, Int, List, TraitError, Unicode
from traitlets.config import Config, Configurable

from autograder.instructor.sandbox.inside.protocol import Limits
from rslab.errors import UserError


class GradingLimits(Configurable):
    """What one submission may use. docs/grading.md says what happens at each limit."""

    exercise_seconds = Float(600, min=0.1, help="CPU time for one exercise.").tag(config=True)
    statement_seconds = Float(30, min=0.1, help="CPU time for one statement of a cell.").tag(
        config=True
    )
    idle_seconds = Float(20, min=0.1, help="Wall time that either may spend asleep.").tag(
        config=True
    )
    memory_mb = Int(1024, min=64, help="Memory, beyond Python and its libraries.").tag(config=True)
    disk_mb = Int(100, min=1, help="All the files that a submission writes.").tag(config=True)
    output_kb = Int(20, min=0, max=10_000, help="Printed output that is kept.").tag(config=True)
    processes = Int(16, min=0, help="Processes that student code may start.").tag(config=True)
    readable = List(Unicode(), help="More folders that student code may read.").tag(config=True)
    portable = Bool(False, help="Grade as on macOS and Windows, uncontained.").tag(config=True)


def configured_limits(config: Config) -> Limits:
    names = Limits.__struct_fields__
    if unknown := sorted(set(config.get("GradingLimits", {})) - set(names)):
        raise UserError(
            f"nbgrader_config.py: GradingLimits has no setting {unknown[0]!r}. "
            f"Use one of {', '.join(names)}."
        )
    try:
        section = GradingLimits(config=config)
    except TraitError as error:
        raise UserError(f"nbgrader_config.py: {error}") from error
    return Limits(*(getattr(section, name) for name in names))
