"""Running a repaired program as the grader does, and seeing what its answers compute."""

import contextlib

import numpy as np

from tests.repair.notebooks import grade_id

CALLS = {
    "beta_bound": lambda f, rng: f(2, 3),
    "sample_beta": lambda f, rng: f(2, 3, 5, rng),
    "gamma_bound": lambda f, rng: f(3, 0.4),
    "best_gamma_rate": lambda f, rng: f(3),
    "sample_gamma": lambda f, rng: f(3, 5, rng),
    "laplace_bound": lambda f, rng: f(0.5),
    "normal_from_laplace": lambda f, rng: f(0.5, 5, rng),
}


def at_each_check(repaired, look):
    """What `look(exercise, function)` returns where each exercise is due to be checked."""
    namespace, seen, done = {"__name__": "__main__"}, {}, 0
    for exercise, ready in sorted(repaired.ready.items(), key=lambda item: item[1]):
        for _, source in repaired.program[done:ready]:
            with contextlib.suppress(Exception):
                exec(source, namespace)
        done = ready
        seen[exercise] = look(exercise, namespace.get(exercise))
    return seen


def meaning(repaired):
    """Each answer's result on fixed arguments, or the name of the error that it raises."""

    def call(exercise, function):
        try:
            result = CALLS[exercise](function, np.random.default_rng(0))
        except Exception as error:
            return type(error).__name__
        return np.hstack(result if isinstance(result, tuple) else [result]).tolist()

    return at_each_check(repaired, call)


def written(repaired):
    cells = {grade_id(cell): cell for cell in repaired.notebook.cells}
    return {name: cell.source for name, cell in cells.items() if str(name).startswith("written")}
