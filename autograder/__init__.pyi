from .checks.running import check as check
from .environment import use_this_environment as use_this_environment
from .hints.asking import hint as hint
from .instructor.hidden import hidden_check as hidden_check
from .instructor.repair.formgrader import Defuse as Defuse
from .student.check import check_notebook as check_notebook
