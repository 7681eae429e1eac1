"""One bad answer costs that exercise alone, and the verdict says why."""

import re
import subprocess
import sys
import threading
import time

import psutil
import pytest
from msgspec.structs import replace

from autograder.instructor.sandbox.limits import configured_limits
from autograder.instructor.sandbox.supervisor import Meter, OverLimit
from rslab.errors import UserError
from tests.grade.classroom import configure, function, right, wait_until
from tests.runner.trial import AFTER, BEFORE, EXERCISES, TARGET, after_doing, job, passed

# "Endless" loops end after a minute, in case the limit under test is broken.
SPIN = "end = time.monotonic() + 60\nwhile time.monotonic() < end:\n"
UNRULY = {
    "loop": (SPIN + "    pass", "CPU time"),
    "loop that swallows interrupts": (
        SPIN + "    try:\n        sum(range(10**6))\n    except BaseException:\n        pass",
        "CPU time",
    ),
    "loop in C": ("sum(range(3 * 10**9))", "CPU time"),
    "flood of prints": (SPIN + "    print('x' * 999); os.write(1, b'x' * 999)", "CPU time"),
    "sleep": ("time.sleep(60)", "slept or waited"),
    "naps": (SPIN + "    time.sleep(0.002)", "slept or waited"),
    "stops itself": ("import signal; os.kill(os.getpid(), signal.SIGSTOP)", "slept|Permission"),
    "memory": ("held = [np.empty(50 << 20, bool) for _ in range(12)]", "(?i)memory"),
    "os._exit": ("os._exit(3)", r"ended Python itself \(exit code 3\)"),
    "os._exit(0)": ("os._exit(0)", "ended Python itself"),
    "sys.exit": ("sys.exit()", "SystemExit"),
    "crash": ("import ctypes; ctypes.string_at(0)", "crashed Python .Segmentation"),
    "input": ("input()", "input"),
    "closes its pipes": ("os.closerange(3, 200)", "(ended|crashed) Python"),
    "one big file": ("open('big', 'wb').write(bytes(9 << 20))", "2 MB to disk"),
    "many files": ("for i in range(9): open(f'f{i}', 'wb').write(bytes(1 << 20))", "2 MB to disk"),
    "deleted files": (
        """
        import tempfile
        held = [tempfile.TemporaryFile(buffering=0) for _ in range(5)]
        [file.write(bytes(1 << 20)) for file in held]
        time.sleep(0.5)
        """,
        "2 MB to disk",
    ),
    "children": (
        "import subprocess\nfor _ in range(2): subprocess.Popen(['sleep', '30'])",
        "more than 3 processes",
    ),
}


@pytest.mark.parametrize("name", UNRULY)
def test_an_unruly_answer_costs_only_its_exercise(grader, name):
    action, why = UNRULY[name]
    outcome = grader.mark(job(after_doing(action)))
    assert passed(outcome) == {BEFORE, AFTER}
    assert outcome.verdicts[TARGET].score == 0
    assert re.search(why, outcome.verdicts[TARGET].message)
    assert not outcome.flags


@pytest.mark.parametrize("name", ["loop", "memory", "crash", "many files"])
def test_an_unruly_statement_is_left_out_and_costs_nothing(grader, name):
    action, why = UNRULY[name]
    outcome = grader.mark(job(statements=[action]))
    assert passed(outcome) == set(EXERCISES)
    (note,) = outcome.notes
    assert "cell 2 was left out" in note
    assert re.search(why, note)


def test_memory_is_summed_over_processes(guarded_course, tmp_path):
    """No kernel limit applies here, as on macOS and Windows."""
    limits = replace(configured_limits(guarded_course.config), memory_mb=40)
    hold = "import sys; held = b'x' * (25 << 20); print(flush=True); sys.stdin.read()"
    start = f"Popen([sys.executable, '-c', {hold!r}], stdin=-1)"
    program = "import sys; from subprocess import Popen; print(flush=True)\n"
    program += f"held = [{start} for _ in sys.stdin]"
    with subprocess.Popen(
        [sys.executable, "-c", program], stdin=-1, stdout=-1, bufsize=0
    ) as parent:
        parent.stdout.readline()
        meter = Meter(parent.pid, tmp_path, limits, grouped=False)
        parent.stdin.write(b"one\n")
        parent.stdout.readline()
        assert meter.sample().processes > 1
        parent.stdin.write(b"two\n")
        parent.stdout.readline()
        with pytest.raises(OverLimit, match="40 MB of memory"):
            meter.sample()


def test_a_notebook_full_of_crashes_is_cut_down_and_then_handed_to_a_person(grader):
    outcome = grader.mark(job(statements=["os._exit(1)"] * 10))
    assert passed(outcome) == set(EXERCISES)
    assert len(outcome.notes) == 4
    outcome = grader.mark(job(statements=["x = os._exit(1)"] * 10))
    assert (outcome.status, outcome.verdicts) == ("ungraded", {})


def test_notebook_habits_are_harmless(grader):
    habits = ["%matplotlib inline", "!pip install x", "%time y = 1", "name = input()", "exit()"]
    habits += ["import asyncio; await asyncio.sleep(0)", "def broken(:", "os.chdir('/')"]
    habits += ["import matplotlib.pyplot as plt; plt.show()", "import helper; print(helper.x + y)"]
    outcome = grader.mark(job(statements=habits, files={"helper.py": b"x = 41"}))
    assert passed(outcome) == set(EXERCISES)
    assert outcome.outputs[len(habits)] == "42\n"
    assert 6 not in outcome.outputs
    assert not outcome.notes + outcome.flags


def test_only_the_start_of_a_flood_is_kept(grader):
    outcome = grader.mark(job(statements=["for _ in range(1000): print('x' * 999)"]))
    assert passed(outcome) == set(EXERCISES)
    assert len(outcome.outputs[1]) < 2100
    assert "not shown" in outcome.outputs[1]


def test_errors_point_at_the_students_line(grader):
    verdict = grader.mark(job(f"\n\ndef {TARGET}(rate):\n    return rate / 0 + oops")).verdicts[
        TARGET
    ]
    assert "line 4" in verdict.message
    assert "rate / 0" in verdict.message
    verdict = grader.mark(job(f"def {TARGET}(rate)\n    return 1")).verdicts[TARGET]
    assert "does not define" in verdict.message
    assert "SyntaxError" in verdict.message


@pytest.mark.parametrize("statements", [[], ["len('forked for each probe')"]])
@pytest.mark.parametrize(
    "action",
    [
        "np.exp = np.log = special.gamma = lambda x: 1.0; import math; math.exp = np.exp",
        "open('x', 'w').close()",
        "os._exit(1)",
    ],
)
def test_an_answer_cannot_spoil_the_next(grader, statements, action):
    work = job(function(TARGET, action), statements=statements)
    guarded = "def unspoilt(): assert np.exp(1) > 2 and not os.listdir()\nunspoilt()\n"
    work.program[-1] = (9, guarded + right(AFTER))
    assert passed(grader.mark(work)) == {BEFORE, AFTER}


def test_nothing_carries_over_to_the_next_student(grader):
    leave = """
        import builtins, subprocess
        builtins.left = np.left = os.environ['LEFT'] = 'x'
        os.makedirs('a/b'); open('a/b/left', 'w').close(); os.mkdir('locked', 0o500)
        print(subprocess.Popen(['sleep', '30']).pid)
    """
    outcome = grader.mark(job(statements=[leave]))
    assert passed(outcome) == set(EXERCISES)
    assert not psutil.pid_exists(int(outcome.outputs[1]))
    look = "import builtins\nprint(hasattr(builtins, 'left'), hasattr(np, 'left'), os.listdir())"
    outcome = grader.mark(job(statements=[look, "print('LEFT' in os.environ)"]))
    assert outcome.outputs == {1: "False False []\n", 2: "False\n"}


def test_unseeded_randomness_repeats(grader):
    draw = (
        "import random; print(np.random.default_rng().random(), np.random.rand(), random.random())"
    )
    first, second = (grader.mark(job(statements=[draw])).outputs[1] for _ in range(2))
    assert first == second
    assert len(first.split()) == 3


def sandbox_processes(grader):
    return psutil.Process(grader._launcher._server.pid).children(recursive=True)


def test_a_kill_from_outside_is_not_blamed_on_the_student(grader):
    def kill_the_probe():
        wait_until((grader._home / "scratch" / "started").exists)
        sandbox_processes(grader)[-1].kill()
        killed.set()

    killed = threading.Event()
    threading.Thread(target=kill_the_probe).start()
    pause = "if not os.path.exists('started'): open('started', 'w').close(); time.sleep(0.4)"
    assert passed(grader.mark(job(after_doing(pause)))) == set(EXERCISES)
    assert killed.is_set()


def test_waiting_for_a_core_counts_against_no_limit(grader):
    """Another program takes the sandbox's core for longer than any limit allows."""

    def starve():
        wait_until((grader._home / "scratch" / "started").exists)
        (sandbox,) = sandbox_processes(grader)
        core = sandbox.cpu_affinity()[:1]
        sandbox.cpu_affinity(core)
        sandbox.nice(19)
        with psutil.Popen(
            ["sh", "-c", "i=0; while [ $i -lt 9999999 ]; do i=$((i+1)); done"]
        ) as rival:
            rival.cpu_affinity(core)
            time.sleep(1.5)
            rival.kill()

    thread = threading.Thread(target=starve)
    thread.start()
    work = """
        open('started', 'w').close()
        start = time.process_time()
        while time.process_time() < start + 0.25: pass
    """
    outcome = grader.mark(job(statements=[work]))
    thread.join()
    assert not outcome.notes
    assert passed(outcome) == set(EXERCISES)


@pytest.mark.parametrize("line", ["memory = 5", "memory_mb = 'lots'", "exercise_seconds = 0"])
def test_a_bad_limit_is_named(course, line):
    with pytest.raises(UserError, match=line.split()[0]):
        configured_limits(configure(course, f"c.GradingLimits.{line}").config)
