"""Each column of the history, recomputed from the iterates that the callback saw."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.linalg import eigvalsh, norm, svd
from pytest import approx
from solver_kit import SOLVERS, catalog, column, formulas, load, path, recorded

import nlp_framework as nlp

MOST_ITERATIONS = 60
MOST_PARAMETERS = 12


def runs(solver, names=("mgh", "meyer", "examples", "hs"), free=False):
    """From each problem's start, and from a seeded one near it."""
    for problem in (problem for name in names for problem in catalog(name) if problem.n <= MOST_PARAMETERS):
        if free and problem.constraint_kinds:
            continue
        for start in (problem.start, problem.start * np.random.default_rng(problem.n).uniform(0.5, 2, problem.n)):
            try:
                yield problem, *path(problem, solver, start=start, max_iterations=MOST_ITERATIONS)
            except (nlp.UnsupportedProblem, nlp.ProblemError):
                continue


def steps(solver):
    """Of the problems without constraints: the point before, the step, the model's Hessian there, and the row."""
    for problem, result, iterates in runs(solver, ("mgh", "meyer"), free=True):
        for (x, after), row in zip(pairwise(iterates), result.history[1:], strict=True):
            jacobian = None if solver.startswith(("trust", "newton")) else problem.jacobian(x)
            yield problem, x, after - x, problem.hessian(x) if jacobian is None else 2 * jacobian.T @ jacobian, row


def is_resolved(x, step):
    """Whether the difference of two iterates has the step's leading digits."""
    return np.all((abs(step) > 1e-8 * abs(x)) | (step == 0)) and step.any()


def violation(problem, x):
    values = np.append(x, problem.constraints(x))
    lower, upper = (
        np.append(problem.lower, problem.constraint_lower),
        np.append(problem.upper, problem.constraint_upper),
    )
    return max(0, *(lower - values), *(values - upper)), 1e-12 * (1 + abs(values).max() + abs(x).max())


@pytest.mark.parametrize("solver", [*SOLVERS, "l-bfgs"])
def test_the_columns_of_every_solver(solver):
    checked = 0
    for problem, result, iterates in runs(solver):
        assert np.array_equal(column(result, "change")[1:], -np.diff(column(result, "objective"))), problem
        assert not result.history or "change" not in result.history[0]
        for name in ("restarts", "evaluations", "gradients"):
            assert np.all(np.diff(column(result, name)) >= 0), (problem, name)
        for x, row in zip(iterates, result.history, strict=True):
            if row.get("method", "").startswith("smoothed"):
                continue
            checked += 1
            assert row["objective"] == approx(problem.objective(x), rel=1e-9, abs=1e-12), problem
            amount, error = violation(problem, x)
            assert row["violation"] == approx(amount, abs=error), problem
            if not problem.constraint_kinds and "max_gradient" in row:
                rounding = 1e-9 * result.history[0]["max_gradient"] + 1e-30
                if problem.least_squares:  # J'r cancels, and after a wild step its terms can be of any size
                    rounding = max(rounding, 1e-14 * abs(problem.jacobian(x)).max() * norm(problem.residuals(x)))
                assert row["max_gradient"] == approx(abs(problem.gradient(x)).max(), rel=1e-6, abs=rounding)
                assert (solver == "interior-point" or row["active"] == 0) and not row.get("released")
            assert row.get("rho", 0) * row.get("change", 0) * (-1 if problem.maximize else 1) >= 0, problem
    assert checked > 500


@pytest.mark.parametrize("solver", [*SOLVERS, "l-bfgs"])
def test_the_counts_are_the_calls_so_far(solver):
    inner, values, slopes, counts = load("mgh/wood"), [], [], []
    problem = nlp.Problem.from_functions(
        inner.start, residuals=recorded(inner.residuals, values), jacobian=recorded(inner.jacobian, slopes)
    )
    result = nlp.solve(problem, solver, callback=lambda _: counts.append((len(values), len(slopes))))
    assert [(row["evaluations"], row["gradients"]) for row in result.history] == counts


def test_change_and_method_where_auto_switches():
    switches = 0
    for _, result, _ in runs("auto", ("mgh", "hs")):
        for before, row in pairwise(result.history):
            switches += before["method"] != row["method"]
            assert row["change"] == before["objective"] - row["objective"]
    assert switches > 10
    seen = []
    result = nlp.solve("mgh/wood", callback=lambda iterate: seen.append(iterate.method))
    assert seen == [row["method"] for row in result.history]


@pytest.mark.parametrize("solver", ["levmar", "trust-region", "newton-ridge", "dogleg[hessian=gauss-newton]"])
def test_rho_is_the_actual_decrease_over_the_predicted(solver):
    checked = rises = 0
    for problem, x, step, hessian, row in steps(solver):
        gradient = problem.gradient(x)
        predicted = -gradient @ step - step @ hessian @ step / 2
        if row["change"] <= 0 and "rho" in row:
            rises += 1
            assert row["rho"] <= 0, problem
        terms = abs(gradient) @ abs(step) + abs(step) @ abs(hessian) @ abs(step)
        if is_resolved(x, step) and predicted > 1e-4 * terms and row["objective"] > 1e-12:
            checked += 1
            assert row["rho"] == approx(row["change"] / predicted, rel=1e-2), problem
    assert checked > 300 and rises


def test_an_extrapolated_step_has_no_ratio_and_no_radius():
    rows = nlp.solve("mgh/brown-dennis", "levmar[accelerate=true]").history[1:]
    rows += nlp.solve("mgh/kowalik-osborne", "levmar[accelerate=true]").history[1:]
    assert {("rho" in row, "radius" in row) for row in rows} == {(True, True), (False, False)}


def test_the_marks_of_a_hessian():
    found = set()
    for problem, _, _, hessian, row in steps("trust-region"):
        roots = np.sqrt(np.maximum(abs(np.diag(hessian)), 1e-30 * abs(hessian).max() + 1e-300))
        least = eigvalsh(hessian / roots / roots[:, None])[0]
        found.add((row["singular"], "indefinite" in row))
        assert not row["singular"] or abs(least) < 1e-10, problem
        assert least < 0 if "indefinite" in row else least > -1e-10, problem
        assert (row["lambda"] < 0) == ("indefinite" in row), problem
    assert {(False, False), (False, True)} <= found and (True, True) not in found


@pytest.mark.parametrize(
    ("objective", "singular", "indefinite"),
    [("x^2 + y^2", False, False), ("(x + y)^2", True, False), ("x + y", True, False), ("x^2 - y^2", False, True)],
)
def test_each_kind_of_hessian(objective, singular, indefinite):
    row = nlp.solve(formulas({"x": 1, "y": 2}, minimize=objective), "trust-region", max_iterations=1).history[1]
    assert (row["singular"], "indefinite" in row, row["lambda"] < 0) == (singular, indefinite, indefinite)


@pytest.mark.parametrize("solver", ["gauss-newton", "hartley", "levmar"])
def test_the_mark_of_a_jacobian(solver):
    for problem, x, _, _, row in steps(solver):
        jacobian = problem.jacobian(x)
        lengths = norm(jacobian, axis=0)
        least = svd(jacobian / np.where(lengths > 1e-150, lengths, np.inf), compute_uv=False)[-1]
        assert least < 1e-11 if row["singular"] else least > 0, problem
    # Differences raise the suspicion of lost rank at 1e-7, and confirm it at 1e-8.
    for angle, singular in ((6e-8, False), (0, True)):
        problem = nlp.Problem.from_functions([1, 2], residuals=lambda x, a=angle: [x[0] + x[1], a * x[1]])
        assert nlp.solve(problem, solver, max_iterations=1).history[1]["singular"] is singular


@pytest.mark.parametrize("solver", ["hartley", "mdls", "newton", "quasi-newton", "conjugate-gradient", "dogleg"])
def test_the_slope_times_the_step_size_is_the_slope_of_the_step(solver):
    checked = 0
    for problem, x, step, _, row in steps(solver):
        gradient = problem.gradient(x)
        if is_resolved(x, step) and row["objective"] > 1e-12:
            checked += 1
            error = 1e-4 * abs(gradient) @ abs(step)
            assert row["slope"] * row.get("step_size", 1) == approx(gradient @ step, abs=error), problem
    assert checked > 300


@pytest.mark.parametrize(
    ("solver", "name"), [("trust-region", "lambda"), ("newton-ridge", "ridge"), ("dls[W=I]", "lambda")]
)
def test_the_damping_is_that_of_the_step(solver, name):
    """(H + damping I) step = -g. The hard case adds a part along an eigenvector, so indefinite ones are left out."""
    checked = 0
    for problem, x, step, hessian, row in steps(solver):
        if is_resolved(x, step) and row["objective"] > 1e-12 and not (row.get("indefinite") or row.get("singular")):
            sizes = abs(problem.start[problem.start != 0])
            if len(sizes) and max(sizes.max(), 1) < 1e4 * min(sizes.min(), 1):  # else each has units of its own
                checked += row[name] > 0
                ridged = hessian + (2 if solver.startswith("dls") else 1) * row[name] * np.eye(problem.n)
                assert norm(ridged @ step + problem.gradient(x)) <= 1e-5 * norm(abs(ridged) @ abs(step)), problem
                assert norm(step) <= 1.1001 * row.get("radius", np.inf), problem
    assert checked > 100


def test_a_return_to_the_best_point_has_no_step_size():
    rows = [row for _, result, _ in runs("sqp-watchdog", ("hs",)) for row in result.history if row.get("watchdog")]
    assert rows and not any("step_size" in row for row in rows)
