"""Stop rules, limits, the callback and the history. Each rule's measure is recomputed from the iterates."""

import time

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from solver_kit import CONSTRAINED, GENERAL, LEAST_SQUARES, SOLVERS, column, formulas, load, path, recorded

import nlp_framework as nlp

PROBLEM = "examples/bard"


def measures(problem, iterates, rule, fsize=0, xsize=0, hessian=None):
    """SAS's formula at each iterate; infinite at the start where it needs a step."""
    found = []
    for k, x in enumerate(iterates):
        f, g, h = problem.objective(x), problem.gradient(x), (hessian or problem.hessian)(x)
        before = iterates[k - 1] if k else np.full(len(x), np.nan)
        f_before = problem.objective(before) if k else np.nan
        decrement = g @ np.linalg.solve(h, g) if np.linalg.eigvalsh(h)[0] > 0 else np.inf
        formula = {
            "absconv": f,
            "absfconv": abs(f - f_before),
            "absgconv": np.max(np.abs(g)),
            "absxconv": norm(x - before),
            "fconv": abs(f - f_before) / max(abs(f_before), fsize),
            "fconv2": decrement / 2,
            "gconv": decrement / max(abs(f), fsize),
            "gconv2": np.max(np.abs(g) / np.sqrt(np.abs(f * np.diag(h)))),
            "xconv": np.max(np.abs(x - before) / np.maximum(np.maximum(np.abs(x), np.abs(before)), xsize)),
        }
        found.append(formula[rule])
    return np.where(np.isnan(found), np.inf, found)


def assert_fires_on_time(problem, solver, rule, values, **options):
    """With tolerances a hair either side of an iterate's measure, and for one and two iterations running."""
    middle, checked = values[np.isfinite(values)][1:-3], 0
    for tolerance in np.outer(middle[:: len(middle) // 3 + 1], [0.999, 1.001]).flat:
        for count in (1, 2):
            due = [k for k in range(count - 1, len(values)) if np.all(values[k + 1 - count : k + 1] <= tolerance)]
            if due:
                result = nlp.solve(problem, solver, **{rule: (tolerance, 2) if count == 2 else tolerance}, **options)
                assert (result.stop, result.iterations) == (rule, due[0]), (tolerance, count)
                checked += 1
    assert checked >= 2


@pytest.mark.parametrize("solver", [*SOLVERS, "l-bfgs"])
def test_rules_on_values_steps_and_gradients(solver):
    problem = load(PROBLEM)
    iterates = path(problem, solver)[1]
    for rule in ("absconv", "absfconv", "absgconv", "absxconv", "fconv", "xconv"):
        assert_fires_on_time(problem, solver, rule, measures(problem, iterates, rule))


@pytest.mark.parametrize("rule", ["fconv2", "gconv", "gconv2"])
@pytest.mark.parametrize("solver", [*LEAST_SQUARES, "trust-region", "newton", "newton-ridge"])
def test_rules_on_the_hessian(solver, rule):
    problem = load(PROBLEM)
    hessian = (lambda x: 2 * problem.jacobian(x).T @ problem.jacobian(x)) if solver in LEAST_SQUARES else None
    assert_fires_on_time(problem, solver, rule, measures(problem, path(problem, solver)[1], rule, hessian=hessian))


@pytest.mark.parametrize("solver", [*GENERAL, *CONSTRAINED])
def test_count_is_of_iterations_not_of_retries(solver):
    """With a wrong gradient no step succeeds, however often the solver tries again."""
    problem = nlp.Problem.from_functions([1, 1], objective=lambda x: x @ x, gradient=lambda x: -x)
    result = nlp.solve(problem, solver, absgconv=(10, 2))
    assert result.stop != "absgconv" or result.iterations >= 1


@pytest.mark.parametrize(("rule", "floor"), [("fconv", "fsize"), ("gconv", "fsize"), ("xconv", "xsize")])
def test_floors_of_the_relative_rules(rule, floor):
    problem = load(PROBLEM)
    values = measures(problem, path(problem, "newton")[1], rule, **{floor: 50})
    assert_fires_on_time(problem, "newton", rule, values, **{floor: 50})


def test_gconv_of_conjugate_gradients_takes_its_curvature_from_the_last_step():
    problem = load(PROBLEM)
    iterates = path(problem, "conjugate-gradient")[1]
    f, g = np.array([problem.objective(x) for x in iterates]), np.array([problem.gradient(x) for x in iterates])
    values = norm(g[1:], axis=1) ** 2 * norm(np.diff(iterates, axis=0), axis=1) / norm(np.diff(g, axis=0), axis=1)
    assert_fires_on_time(problem, "conjugate-gradient", "gconv", np.append(np.inf, values / f[1:]))


@pytest.mark.parametrize("solver", [*GENERAL, *CONSTRAINED])
def test_absgconv_is_on_the_projected_gradient(solver):
    problem = formulas({"x": 3, "y": {"start": 1, "lower": 0}}, minimize="(x - 1)^4 + 5 * y")
    result = nlp.solve(problem, solver, absgconv=1e-2)
    assert result.stop == "absgconv" and result.x[1] == 0
    assert result.history[-1]["max_gradient"] == pytest.approx(abs(4 * (result.x[0] - 1) ** 3))


def test_absconv_is_a_floor_when_maximising():
    result = nlp.solve(formulas({"x": 3}, maximize="7 - x^4"), "newton", absconv=6)
    assert result.stop == "absconv" and result.history[-2]["objective"] < 6 <= result.objective


@pytest.mark.parametrize("solver", GENERAL)
def test_optimal_vertex_ends_the_run(solver):
    result = nlp.solve(formulas({"x": {"start": 1, "lower": 0}, "y": 2}, "y - x >= 0", minimize="x + y"), solver)
    assert (result.stop, result.status) == ("vertex", "converged")


@pytest.mark.parametrize("solver", [*SOLVERS, "l-bfgs"])
def test_loose_rule_is_no_success_and_waits_for_min_iterations(solver):
    result = nlp.solve(load(PROBLEM), solver, absgconv=1e9)
    assert (result.iterations, result.stop, result.success) == (0, "absgconv", False)
    assert nlp.solve(load(PROBLEM), solver, absgconv=1e9, min_iterations=3).iterations == 3


@pytest.mark.parametrize("solver", [*SOLVERS, "l-bfgs"])
def test_iteration_and_time_limits(solver):
    for limit in range(3):
        result = nlp.solve(load(PROBLEM), solver, max_iterations=limit)
        assert (result.iterations, len(result.history)) == (limit, limit + 1)
        assert (result.stop, result.status) == ("max_iterations", "limit")
    inner = load(PROBLEM)
    slow = nlp.Problem.from_functions(
        inner.start, residuals=lambda x: time.sleep(0.002) or inner.residuals(x), jacobian=inner.jacobian
    )
    result = nlp.solve(slow, solver, max_seconds=0.003)
    assert (result.stop, result.status) == ("max_seconds", "limit")


@pytest.mark.parametrize("differenced", [False, True])
@pytest.mark.parametrize("solver", [*SOLVERS, "l-bfgs"])
def test_evaluation_limit_is_never_overshot(solver, differenced):
    points = []
    problem = nlp.Problem.from_functions(
        [-1.2, 1],
        residuals=recorded(lambda x: np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]]), points),
        jacobian=None if differenced else lambda x: np.array([[-20 * x[0], 10], [-1, 0]]),
    )
    needed = nlp.solve(problem, solver).evaluations.function
    for limit in range(1, min(needed, 16)):
        points.clear()
        result = nlp.solve(problem, solver, max_evaluations=limit)
        assert len(points) - result.check_evaluations.function == result.evaluations.function <= limit
        assert result.stop == "max_evaluations"
        assert result.objective == pytest.approx(problem.objective(result.x))


@pytest.mark.parametrize("solver", [*SOLVERS, "l-bfgs"])
def test_history_and_callback_describe_the_iterates(solver):
    problem = load(PROBLEM)
    result, iterates = path(problem, solver)
    f = column(result, "objective")
    assert_allclose(column(result, "iteration"), range(result.iterations + 1))
    assert_allclose(f, [problem.objective(x) for x in iterates], rtol=1e-12)
    assert_allclose(column(result, "change")[1:], -np.diff(f))
    assert_allclose(column(result, "max_gradient"), [max(abs(problem.gradient(x))) for x in iterates], atol=1e-12)
    assert np.all(np.diff(column(result, "evaluations")) > 0) and np.all(np.diff(column(result, "restarts")) >= 0)
    assert np.array_equal(iterates[0], problem.start) and np.array_equal(iterates[-1], result.x)
    if solver != "gauss-newton":
        assert np.all(np.diff(f) < 1e-15)


@pytest.mark.parametrize("solver", [*SOLVERS, "l-bfgs"])
def test_callback_stops_the_run_and_its_exception_arrives(solver):
    result = nlp.solve(load(PROBLEM), solver, callback=lambda iterate: iterate.iteration == 2)
    assert (result.iterations, result.stop, result.status) == (2, "callback", "interrupted")
    with pytest.raises(ZeroDivisionError):
        nlp.solve(load(PROBLEM), solver, callback=lambda iterate: 1 / (iterate.iteration - 1))


@pytest.mark.parametrize(
    ("solver", "own"),
    [
        ("gauss-newton", "released singular step_size"),
        ("hartley", "released singular step_size slope"),
        ("dls", "released lambda"),
        ("mdls", "released lambda step_size univariate"),
        ("levmar", "released singular lambda rho radius"),
        ("trust-region", "released singular lambda rho radius"),
        ("newton", "released step_size slope ridge"),
        ("newton-ridge", "released ridge rho"),
        ("quasi-newton", "released step_size slope"),
        ("conjugate-gradient", "released step_size slope"),
        ("dogleg", "released lambda slope"),
        ("sqp", "violation minor_iterations step_size merit"),
        ("sqp-watchdog", "violation predicted step_size"),
        ("auto", "method"),
    ],
)
def test_history_has_the_columns_of_the_technique(solver, own):
    common = ["iteration", "restarts", "evaluations", "active", "objective", "change", "max_gradient"]
    history = nlp.solve(load(PROBLEM), solver).history
    assert len(history) > 3
    for row in history[1:]:
        assert {*common, *own.split()} <= row.keys()
    assert ("radius" in history[0]) or "radius" not in own


@pytest.mark.parametrize("solver", [*SOLVERS, "l-bfgs"])
def test_a_second_solve_repeats_the_first(solver):
    """A problem keeps its solver's workspace, and nothing that is left there may matter."""
    for name in ("mgh/wood", "examples/hs57" if solver in [*CONSTRAINED, "auto"] else "mgh/jennrich-sampson"):
        problem = nlp.load(name)
        first = nlp.solve(problem, solver)
        for _ in range(2):
            nlp.solve(problem, solver, start=problem.start * 3 + 0.1)
            assert nlp.solve(problem, solver).history == first.history
