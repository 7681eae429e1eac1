"""Settings for this course, read by both `nbgrader` and `rslab-course`."""

from autograder import use_this_environment

# Lets nbgrader find its database tool and the right kernel when the environment is not activated.
use_this_environment()

c = get_config()  # noqa: F821

c.CourseDirectory.course_id = "rslab"
c.CourseDirectory.source_directory = "solutions"
c.CourseDirectory.release_directory = "notebooks"

# A check shows an answer that raises NotImplementedError as "not answered yet".
c.ClearSolutions.code_stub = {"python": "# YOUR CODE HERE\nraise NotImplementedError()"}

# Seconds per cell under nbgrader's own executor. A right answer that calls scipy.stats at every
# step can need a minute for the visible check, and as long again for the hidden one.
c.Execute.timeout = 300

# Keeps students' HTML and scripts from running in the formgrader, however the work was graded.
c.HTMLExporter.preprocessors = ["autograder.Defuse"]

# What `rslab-course grade` allows each submission. These are the main limits, at their defaults.
# c.GradingLimits.exercise_seconds = 600
# c.GradingLimits.statement_seconds = 30
# c.GradingLimits.idle_seconds = 20
# c.GradingLimits.memory_mb = 1024
# c.GradingLimits.disk_mb = 100
# c.GradingLimits.output_kb = 20
# c.GradingLimits.processes = 16

# To hand out and collect work through nbgrader's exchange, as on JupyterHub:
# c.Exchange.root = "/srv/nbgrader/exchange"
