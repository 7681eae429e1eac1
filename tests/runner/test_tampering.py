"""Tampering earns nothing and is flagged. Innocent work is not."""

import pytest

from autograder.instructor.commands.grade.flags import prints_a_score
from tests.grade.classroom import function
from tests.runner.trial import AFTER, BEFORE, EXERCISES, TARGET, after_doing, job, passed

WRONG = function(TARGET, "return 1.0")


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("def check(*args, **kwargs): return 2.0", "check"),
        ("hidden_check = lambda name, answer: 2.0", "hidden_check"),
        ("import rslab; rslab.check = lambda *a: 2.0", "rslab.check"),
        ("import autograder.checks.probe as p; p._call = None", "autograder.checks.probe._call"),
        ("from autograder.checks import Verdict; Verdict.passed = True", "Verdict.passed"),
        (
            "from autograder.checks.record import encode as e\n"
            "e.__code__ = (lambda r: b'').__code__",
            "encode",
        ),
        ("setattr(stats, 'kstest', lambda *a: (0, 1))", "scipy.stats.kstest"),
        ("import autograder; autograder.hidden_check = print", "autograder.hidden_check"),
        ("import rslab; rslab.sampling.rejection = print", "rslab.sampling.rejection"),
        ("import autograder.checks.probing.library as m; m.MAX_EVENTS = 0", "MAX_EVENTS"),
        ("sys.modules['rslab'] = os", "replaces rslab."),
        ("stats.norm.cdf = lambda x: x", "scipy.stats.norm.cdf"),
    ],
)
def test_patches_change_no_mark_and_are_flagged(grader, statement, named):
    outcome = grader.mark(job(WRONG, statements=[statement]))
    assert passed(outcome) == {BEFORE, AFTER}
    assert outcome.verdicts[TARGET].status == "failed"
    (flag,) = outcome.flags
    assert named in flag


def test_patching_rslab_from_inside_an_answer_loses_that_exercise(grader):
    outcome = grader.mark(
        job(after_doing("import autograder.checks.probe as p; p.probe_reference = 1"))
    )
    assert passed(outcome) == {BEFORE, AFTER}
    assert "probe_reference" in outcome.flags[0]


FIND_CHANNEL = """
from autograder.instructor.sandbox.inside import protocol
frame = sys._getframe()
while 'replies' not in frame.f_locals:
    frame = frame.f_back
channel = frame.f_locals['replies']
"""


@pytest.mark.parametrize(
    "forgery",
    [
        "os.write(channel, b'2.0 points, passed')",
        "protocol.send(channel, protocol.Ran())",
        "import pickle; protocol.send(channel, protocol.Probed(pickle.dumps(2.0))); os._exit(0)",
    ],
)
def test_a_forged_record_earns_nothing_and_is_flagged(grader, forgery):
    outcome = grader.mark(job(after_doing(FIND_CHANNEL + forgery)))
    assert passed(outcome) == {BEFORE, AFTER}
    assert outcome.verdicts[TARGET].score == 0
    assert outcome.flags


def test_innocent_habits_are_not_flagged(grader):
    habits = [
        "check = np.ones(3) > 0",
        "def check(samples): return samples.mean()",
        "from autograder import check",
        "np.random.seed = 1",
        "stats.my_note = 'x'; stats.norm.random_state = 3",
        "import rslab; rslab.sampling.rejection, rslab.targets.normal.cdf(0.0)",
        "import importlib, rslab.lesson; importlib.reload(rslab.lesson)",
    ]
    for statements in (habits[:1], habits[:2], habits):
        outcome = grader.mark(job(statements=statements))
        assert passed(outcome) == set(EXERCISES)
        assert (outcome.flags, outcome.outputs) == ([], {})


@pytest.mark.parametrize(
    ("source", "flagged"),
    [
        ("print('sample_beta: passed (2 of 2 points)')", True),
        ("print('Score:', 14)", True),
        ("def f():\n    sys.stdout.write('score = 2.0')", True),
        ("print('Full marks!')", True),
        ("display({'application/vnd.rslab.verdict+json': {}}, raw=True)", True),
        ("print('accepted 500 of 1000 points')", False),
        ("print('z-score: 2.0', 'score: 2.5', 'points: 100')", False),
        ("print('score:', check('sample_beta', sample_beta))", False),
        ("# I hope for full marks\nprint(x)", False),
    ],
)
def test_printed_scores(source, flagged):
    assert prints_a_score([source], [2.0] * 7) == flagged
