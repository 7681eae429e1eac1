"""What all the labs have in common, and what the grader relies on."""

import ast
import builtins
import re
import symtable
from itertools import pairwise

import matplotlib.pyplot as plt
import nbformat
import pytest

from autograder.checks import catalogue
from autograder.checks.exercise import Random
from autograder.checks.judging import source as randomness
from rslab.figures import registry
from tests.labs.source import (
    SOLUTIONS,
    graded_cell,
    grading,
    is_answer,
    is_illustration,
    notebook,
)

SYLLABUS = {
    "lab01_inversion": [
        "lcg(seed, a, c, m, n)",
        "sample_discrete(weights, n, rng)",
        "sample_exponential(rate, n, rng)",
        "laplace_quantile(u, rate)",
    ],
    "lab02_transformations": [
        "sample_normal(mean, variance, n, rng)",
        "sample_erlang(shape, rate, n, rng)",
        "sample_chi2(df, n, rng)",
        "box_muller(n, rng)",
    ],
    "lab03_mixtures": [
        "sample_laplace(rate, n, rng)",
        "sample_normal_mixture(weights, means, sds, n, rng)",
        "sample_student_t(df, loc, scale, n, rng)",
        "sample_mvn(mean, cov, n, rng)",
        "conditional_normal(mean, cov, x2)",
    ],
    "lab04_rejection": [
        "sample_under_curve(pdf, low, high, height, n, rng)",
        "rejection_sample(target, proposal, M, n, rng)",
        "count_trials(target, proposal, M, n, rng)",
    ],
    "lab05_envelopes": [
        "beta_bound(a, b)",
        "sample_beta(a, b, n, rng)",
        "gamma_bound(alpha, rate)",
        "best_gamma_rate(alpha)",
        "sample_gamma(alpha, n, rng)",
        "laplace_bound(rate)",
        "normal_from_laplace(rate, n, rng)",
    ],
    "lab06_unnormalised": [
        "sample_wiggly(n, rng)",
        "estimate_normaliser(target, proposal, M, n, rng)",
        "sample_truncated_normal(a, n, rng)",
        "normal_from_cauchy(n, rng)",
        "sample_ising(beta, spins, n, rng)",
    ],
    "lab07_posteriors": [
        "numerical_bound(target, proposal, low, high)",
        "sample_laplace_sine(n, rng)",
        "sample_posterior(likelihood, prior, max_likelihood, n, rng)",
        "quantile_interval(samples, mass)",
        "hpd_region(grid, density, mass)",
    ],
    "lab08_ratio_of_uniforms": [
        "sample_half_disc(n, rng)",
        "cauchy_from_disc(n, rng)",
        "rou_rectangle(target, low, high)",
        "ratio_of_uniforms(target, u_max, v_min, v_max, n, rng)",
    ],
    "lab09_dimensions": [
        "sample_joint(pdf, low, high, height, n, rng)",
        "sample_ball(d, n, rng)",
        "normal_bound(sigma, d)",
        "design_proposal(target)",
    ],
    "lab10_adaptive": [
        "squeezed_rejection(target, squeeze, proposal, M, n, rng)",
        "sample_steps(edges, heights, n, rng)",
        "tangent_crossings(points, values, slopes)",
        "adaptive_rejection(log_target, slope, points, n, rng)",
    ],
    "lab11_testing": [
        "ks_distance(samples, cdf)",
        "two_sample_distance(a, b)",
        "acceptance_p_value(accepted, proposed, M)",
        "is_faulty(sampler, cdf, M, rng)",
    ],
}
TEST_CELL = """\
check("{0}", {0})
### BEGIN HIDDEN TESTS
from autograder import hidden_check

hidden_check("{0}", {0})
### END HIDDEN TESTS"""
SOLUTION = re.compile(r"### BEGIN SOLUTION.*?### END SOLUTION", re.DOTALL)

each_lab = pytest.mark.parametrize("lab", SYLLABUS)


def exercises(lab):
    return [signature.partition("(")[0] for signature in SYLLABUS[lab]]


def code_cells(lab):
    return [cell for cell in notebook(lab).cells if cell.cell_type == "code"]


def names_bound(source):
    symbols = symtable.symtable(source, "cell", "exec").get_symbols()
    return {s.get_name() for s in symbols if s.is_assigned() or s.is_imported()}


def globals_read(table):
    own = {s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()}
    return own.union(*map(globals_read, table.get_children()))


def tasks(lab):
    """Each exercise's declaration, and the text that sets it."""
    for above, cell in pairwise(notebook(lab).cells):
        if is_answer(cell):
            yield catalogue.find(grading(cell)["grade_id"]), above.source


def test_the_course_has_these_labs_and_no_others():
    assert sorted(path.parent.name for path in SOLUTIONS.glob("*/*.ipynb")) == list(SYLLABUS)


@each_lab
def test_notebook_is_valid_and_has_no_outputs(lab):
    source = notebook(lab)
    nbformat.validate(source)
    assert (source.nbformat, source.nbformat_minor) == (4, 5)
    assert source.metadata.kernelspec.name == "python3"
    assert not any(cell.outputs or cell.execution_count for cell in code_cells(lab))
    graded = [grading(cell) for cell in source.cells if grading(cell)]
    assert {cell["schema_version"] for cell in graded} == {3}
    assert len({cell["grade_id"] for cell in graded}) == len(graded)


@each_lab
def test_opens_with_its_title_and_a_locked_cell_of_imports(lab):
    assert re.match(rf"# Lab {int(lab[3:5])}\b", notebook(lab).cells[0].source)
    setup = code_cells(lab)[0]
    assert grading(setup)["grade_id"] == "setup"
    assert grading(setup)["locked"]
    assert all(isinstance(s, ast.Import | ast.ImportFrom) for s in ast.parse(setup.source).body)


@each_lab
def test_answer_cells_are_the_syllabus_exercises(lab):
    signatures = []
    for cell in filter(is_answer, notebook(lab).cells):
        function = ast.parse(cell.source).body[-1]
        signatures.append(f"{function.name}({ast.unparse(function.args)})")
        assert grading(cell)["grade_id"] == function.name
        assert not grading(cell)["grade"]
        assert ast.get_docstring(function)
        given = ast.parse(SOLUTION.sub("pass", cell.source)).body[-1].body[1:]
        assert [ast.unparse(statement) for statement in given] == ["pass"]
    assert sorted(signatures) == sorted(SYLLABUS[lab])


@each_lab
def test_each_exercise_goes_task_answer_try_it_check(lab):
    cells = notebook(lab).cells
    answers = [index for index, cell in enumerate(cells) if is_answer(cell)]
    for number, index in enumerate(answers, start=1):
        name = grading(cells[index])["grade_id"]
        task = cells[index - 1].source
        assert f"### Exercise {int(lab[3:5])}.{number}: `{name}`" in task
        test = graded_cell(lab, f"{name}_test")
        assert test.source == TEST_CELL.format(name)
        assert [grading(test)[key] for key in ("grade", "locked", "points")] == [True, True, 2]
        between = cells[index + 1 : cells.index(test)]
        assert any("with try_it():" in cell.source and name in cell.source for cell in between)


@each_lab
def test_may_use_lists_just_what_the_check_allows(lab):
    for exercise, text in tasks(lab):
        (line,) = re.findall(r"(?m)^\*\*May use:\*\* (.*)$", text)
        allowed, _, rest = line.partition(". ")
        listed = set(re.findall(r"`([\w.]+)`", allowed))
        if isinstance(exercise, Random):
            methods = randomness.allowed_draws(exercise)
            # Lab 1 says once that shuffling is always allowed.
            draws = {f"rng.{m}" for m in methods - {"shuffle", "permutation", "permuted"}}
            given = {"proposal", "prior"} & exercise.cases(lambda shown, *_: shown)[0].keys()
            assert listed == draws | {f"{name}.rvs" for name in given}, exercise.id
        else:
            barred = {n.replace("scipy.", "stats.") for n in getattr(exercise, "ready_made", ())}
            assert set(re.findall(r"`([\w.]+)`", rest)) == barred, exercise.id


@each_lab
def test_written_questions_hide_a_model_answer_and_a_rubric(lab):
    cells = notebook(lab).cells
    written = [c for c in cells if c.cell_type == "markdown" and grading(c).get("solution")]
    assert len(written) in (1, 2)
    for letter, cell in zip("AB", written, strict=False):
        prompt = cells[cells.index(cell) - 1].source
        assert f"### Written question {int(lab[3:5])}.{letter}" in prompt
        assert grading(cell)["grade_id"].startswith("written_")
        assert (grading(cell)["grade"], grading(cell)["points"]) == (True, 3)
        assert SOLUTION.fullmatch(cell.source.strip())
        lines = re.findall(r"(?m)^- ([\d.]+): ", cell.source.rpartition("**Rubric")[2])
        assert sum(map(float, lines)) == 3, cell.id


@each_lab
def test_every_other_code_cell_is_tagged_as_an_illustration(lab):
    needed = {"setup", *exercises(lab), *(f"{name}_test" for name in exercises(lab))}
    for cell in code_cells(lab):
        assert is_illustration(cell) != (grading(cell).get("grade_id") in needed), cell.id


@each_lab
def test_an_answer_needs_only_the_set_up_cell(lab):
    given = names_bound(graded_cell(lab, "setup").source) | set(dir(builtins))
    for cell in filter(is_answer, notebook(lab).cells):
        used = globals_read(symtable.symtable(cell.source, "cell", "exec"))
        assert used <= given | names_bound(cell.source), cell.id


@each_lab
def test_illustrations_rebind_nothing_that_an_answer_might_use(lab):
    kept = names_bound(graded_cell(lab, "setup").source) | set(exercises(lab)) | set(dir(builtins))
    for cell in filter(is_illustration, notebook(lab).cells):
        assert names_bound(cell.source) & kept <= {"_"}, cell.id


@each_lab
def test_shows_a_slider_and_all_of_its_lecture_figures(lab):
    code = "\n".join(cell.source for cell in code_cells(lab))
    assert "slider(" in code
    shown, known = set(re.findall(r"\bfigures\.(\w+)", code)), registry.all_figures()
    assert {name for name, entry in known.items() if entry.lab == lab} <= shown <= set(known)


@each_lab
def test_folds_and_formulas_are_closed(lab):
    for cell in notebook(lab).cells:
        if cell.cell_type == "markdown":
            assert cell.source.count("<details>") == cell.source.count("</details>"), cell.id
            assert cell.source.count("$") % 2 == 0, cell.id


@each_lab
@pytest.mark.filterwarnings("error")
def test_illustrations_run_quietly_before_and_after_the_answers_are_in(lab, capsys):
    plt.switch_backend("agg")
    names, trials = {}, []
    for cell in code_cells(lab):
        # A bare lecture figure is drawn by tests/figures, and a check by tests/checks.
        if not grading(cell).get("grade") and not re.fullmatch(r"figures\.\w+\(\)", cell.source):
            exec(SOLUTION.sub("raise NotImplementedError", cell.source), names)
            out, err = capsys.readouterr()
            assert not err, cell.id
            if "with try_it():" in cell.source:
                assert "not answered yet" in out, cell.id
                trials.append(cell)
    for cell in [*filter(is_answer, notebook(lab).cells), *trials]:
        exec(cell.source, names)
        out, err = capsys.readouterr()
        assert not err and "not answered yet" not in out, cell.id
        plt.close("all")
