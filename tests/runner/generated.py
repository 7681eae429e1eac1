"""Notebooks whose right answer rests on odd things, graded and also run by a real kernel.

    python -m tests.runner.generated 200

In each, a number passes along a chain of idioms to the answer. A fifth start from a wrong number.
"""

import copy
import random
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell

from autograder.environment import use_this_environment
from autograder.instructor.commands.grade import planning
from autograder.instructor.commands.init import init_course
from autograder.instructor.repair import repair
from autograder.instructor.sandbox.limits import configured_limits
from autograder.instructor.sandbox.worker import Grader
from tests.kernels import use_no_ports
from tests.release import tiny

RATE = "best_gamma_rate"
CELL, ILLUSTRATION, FILE = "cell", "illustration", "file"
# Each gives NEW the value of OLD. A step is a cell, an addition to an illustration, or a file.
IDIOMS = {
    "plain": [(CELL, "NEW = OLD")],
    "list": [(CELL, "NEW_ = [0]"), (ILLUSTRATION, "NEW_.append(OLD)"), (CELL, "NEW = NEW_[-1]")],
    "item": [(CELL, "NEW_ = {0: 7}"), (ILLUSTRATION, "NEW_[0] = OLD"), (CELL, "NEW = NEW_[0]")],
    "rebound": [(CELL, "NEW = 7"), (ILLUSTRATION, "NEW = OLD")],
    "added to": [(CELL, "NEW = 0"), (ILLUSTRATION, "NEW += OLD")],
    "global": [
        (CELL, "NEW = 7\ndef set_NEW():\n    global NEW\n    NEW = OLD"),
        (ILLUSTRATION, "set_NEW()"),
    ],
    "attribute": [
        (CELL, "import math\nmath.NEW = 7"),
        (ILLUSTRATION, "math.NEW = OLD"),
        (CELL, "NEW = math.NEW"),
    ],
    "exec": [(ILLUSTRATION, "exec('NEW = OLD')")],
    "globals": [(ILLUSTRATION, "globals()['NEW'] = OLD")],
    "eval": [(ILLUSTRATION, "NEW_ = OLD"), (CELL, "NEW = eval('NEW_')")],
    "caught": [
        (ILLUSTRATION, "exec('NEW_ = OLD')"),
        (CELL, "try:\n    NEW = NEW_\nexcept NameError:\n    NEW = 7"),
    ],
    "star": [(ILLUSTRATION, "from math import *"), (CELL, "NEW = fabs(OLD)")],
    "writefile": [
        (CELL, "%%writefile m_NEW.py\ndef same(x):\n    return x"),
        (CELL, "from m_NEW import same\nNEW = same(OLD)"),
    ],
    "run": [(FILE, "s_NEW.py", "NEW = OLD"), (ILLUSTRATION, "%run -i s_NEW.py")],
    "package": [
        (FILE, "p_NEW/tools.py", "def same(x):\n    return x"),
        (CELL, "from p_NEW.tools import same\nNEW = same(OLD)"),
    ],
    "sys.path": [
        (FILE, "src/q_NEW.py", "one = 1"),
        (ILLUSTRATION, "import sys\nsys.path.append('src')"),
        (CELL, "import q_NEW\nNEW = q_NEW.one * OLD"),
    ],
    "saved": [
        (ILLUSTRATION, "with open('NEW.txt', 'w') as file:\n    file.write(str(OLD))"),
        (CELL, "NEW = float(open('NEW.txt').read())"),
    ],
    "cd": [
        (FILE, "d_NEW/one.txt", "1"),
        (CELL, "%cd d_NEW\nNEW = OLD * int(open('one.txt').read())\n%cd .."),
    ],
    "automagic": [
        (FILE, "d_NEW/one.txt", "1"),
        (CELL, "cd d_NEW"),
        (CELL, "NEW = OLD * int(open('one.txt').read())"),
        (CELL, "cd .."),
    ],
    "shell": [(CELL, "!echo {OLD} > NEW.txt"), (CELL, "NEW = float(open('NEW.txt').read())")],
    "shell output": [(CELL, "NEW_ = !echo $OLD\nNEW = float(NEW_[0])")],
    "bash": [
        (CELL, "%%bash\necho 1 > NEW.txt"),
        (CELL, "NEW = OLD * int(open('NEW.txt').read())"),
    ],
    "env": [(CELL, "%env NEW=1"), (CELL, "import os\nNEW = OLD * int(os.environ.get('NEW', 7))")],
    "capture": [(CELL, "%%capture NEW_\nprint(OLD)"), (CELL, "NEW = float(NEW_.stdout)")],
    "last result": [(CELL, "OLD + 0"), (CELL, "NEW = _")],
    "time": [(CELL, "%%time\nNEW = OLD")],
    "unedited": [
        (CELL, "trail.clear()"),
        (ILLUSTRATION, ""),
        (CELL, "NEW = OLD * len(trail)"),
    ],
    "a hint": [(CELL, "NEW = OLD\nhint = print\nhint('x', 1)")],
}
ENDINGS = {
    "none": "",
    "name reused": "NEW = 7",
    "broken on purpose": f"def {RATE}(alpha):\n    return 0.5",
}
ILLUSTRATIONS = 8


def make_lab(folder):
    source = tiny.notebook()
    source.cells[1].source += "\ntrail = []"
    source.cells[2:2] = [
        new_code_cell(f"trail.append({n})", id=f"figure-{n}", metadata={"tags": ["illustration"]})
        for n in range(ILLUSTRATIONS)
    ]
    course = init_course(folder, labs=[])
    tiny.release_unverified(course, source)
    lab = course.lab(tiny.NAME)
    return lab, Grader(planning.plan_for(course, lab, configured_limits(course.config)))


def hand_in(lab, folder, idioms, ending="none", start=1):
    notebook = copy.deepcopy(lab.released)
    top, figures, rest = notebook.cells[:2], notebook.cells[2:-4], notebook.cells[-4:]
    top.append(new_code_cell(f"v0 = {start}"))
    folder.mkdir(parents=True)
    for n, idiom in enumerate(idioms, 1):
        for kind, *texts in IDIOMS[idiom]:
            *name, source = (t.replace("NEW", f"v{n}").replace("OLD", f"v{n - 1}") for t in texts)
            if kind == FILE:
                (folder / name[0]).parent.mkdir(exist_ok=True)
                (folder / name[0]).write_text(source)
            elif kind == ILLUSTRATION:
                top.append(figures.pop(0))
                top[-1].source += f"\n{source}" if source else ""
            else:
                top.append(new_code_cell(source))
    last = f"v{len(idioms)}"
    rest[0].source = f"def {RATE}(alpha):\n    return {last} / alpha"
    notebook.cells = [*top, *figures, *rest, new_code_cell(ENDINGS[ending].replace("NEW", last))]
    nbformat.write(notebook, folder / f"{lab.name}.ipynb")
    return folder


def graded(lab, grader, folder):
    job = planning.job_for(repair(folder, lab), planning.attachments(folder)[0])
    return grader.mark(job)


def passes_on_run_all(lab, folder):
    use_this_environment()
    notebook = nbformat.read(folder / f"{lab.name}.ipynb", 4)
    for cell in notebook.cells:
        # The same verdict as the check's, without the seconds that its imports take.
        cell.source = cell.source.replace("from autograder import check", "")
        if cell.id == f"{RATE}_test":
            cell.source = f"assert {RATE}(4) == 0.25"
    quiet = ["--HistoryManager.hist_file=:memory:", "--Application.log_level=ERROR"]
    try:
        NotebookClient(notebook, extra_arguments=quiet).execute(cwd=str(folder))
    except CellExecutionError:
        return False
    return True


def compare(lab, grader, folder, seed):
    """One generated notebook: what it is, and whether it passes in `grade` and on Run All."""
    rng = random.Random(seed)
    idioms = rng.choices(list(IDIOMS), k=rng.randint(1, ILLUSTRATIONS))
    recipe = idioms, rng.choice(list(ENDINGS)), rng.choice([1, 1, 1, 1, 2])
    hand_in(lab, folder, *recipe)
    return recipe, graded(lab, grader, folder).verdicts[RATE].passed, passes_on_run_all(lab, folder)


def main(count):
    use_no_ports()
    with tempfile.TemporaryDirectory() as scratch:
        lab, grader = make_lab(Path(scratch, "course"))
        results = [compare(lab, grader, Path(scratch, str(seed)), seed) for seed in range(count)]
        grader.close()
    differing = [result for result in results if result[1] != result[2]]
    for recipe, ours, kernels in differing:
        print(f"grade: {ours}, Run All: {kernels}, for {recipe}")
    print(f"{sum(r[2] for r in results)} of {count} pass on Run All; {len(differing)} differ.")
    return bool(differing)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 200))
