"""What a wrapper asks of a Run: its seed and budget, the problem without fixed parameters, and plain signatures."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nlp_framework as nlp

PARTLY_FIXED = {
    "parameters": {"a": {"start": 9, "upper": 5}, "b": {"start": 2, "fixed": True}, "c": 1},
    "residuals": ["a - b", "a * c - 3", "b * c"],
    "constraints": ["1 <= a + 3 * b + c <= 20", "a * b * c <= 50"],
}


def seen_by(look, problem="mgh/rosenbrock", **options):
    seen = []
    nlp.solve(
        problem,
        nlp.solver("look", handles={"bounds", "linear", "nonlinear"})(lambda run: seen.append(look(run))),
        **options,
    )
    return seen[0]


def test_the_seed_and_the_budget_are_the_callers():
    assert seen_by(lambda run: (run.seed, run.max_evaluations)) == (0, None)
    assert seen_by(lambda run: (run.seed, run.max_evaluations), seed=7, maxfunc=30) == (7, 30)


def test_a_solver_that_only_repeats_a_question_still_runs_out_of_time():
    @nlp.solver("stuck")
    def stuck(run):
        for _ in range(10**8):
            run.objective(run.start)

    assert nlp.solve("mgh/rosenbrock", stuck, max_seconds=0.05).stop == "max_seconds"


def test_the_given_start_is_not_moved_within_the_bounds():
    assert_array_equal(seen_by(lambda run: (run.given_start, run.start), PARTLY_FIXED), [[9, 2, 1], [5, 2, 1]])


def test_without_fixed_is_the_problem_with_the_value_written_in():
    def look(run):
        run, x = run.without_fixed(), np.array([0.7, -1.3])
        arrays = [getattr(run, name) for name in ("n", "start", "given_start", "lower", "upper", "linear_matrix")]
        arrays += [run.constraint_lower, run.constraint_upper, run.residual_count, run.hessian(x, [0, 2])]
        functions = ("objective", "residuals", "constraints", "gradient", "jacobian", "constraint_jacobian")
        return arrays + [getattr(run, name)(x) for name in functions]

    written = PARTLY_FIXED | {"parameters": {"a": {"start": 9, "upper": 5}, "c": 1}, "constants": {"b": 2}}
    for found, wanted in zip(seen_by(look, PARTLY_FIXED), seen_by(look, written), strict=True):
        assert_allclose(found, wanted, rtol=1e-14)


def test_a_reduced_run_reports_whole_points():
    @nlp.solver("reduced", handles={"bounds"})
    def reduced(run):
        run = run.without_fixed()
        run.record(run.start)
        run.finish([3])

    content = {"parameters": {"a": {"start": 2, "fixed": True}, "b": 0}, "minimize": "(b - a - 1)^2"}
    result = nlp.solve(content, reduced)
    assert result.success and result.parameters == {"a": 2, "b": 3}
    content["parameters"]["b"] = {"start": 1, "fixed": True}
    result = nlp.solve(content, reduced)
    assert result.success and result.parameters == {"a": 2, "b": 1}


def test_a_reduced_run_refuses_a_whole_point():
    with pytest.raises(nlp.PluginError, match="2 free parameters"):
        seen_by(lambda run: run.without_fixed().objective(run.start), PARTLY_FIXED)


@pytest.mark.parametrize("name", ["objective", "residuals", "gradient", "jacobian", "constraints"])
def test_a_function_shows_one_argument(name):
    assert list(seen_by(lambda run: inspect.signature(getattr(run, name))).parameters) == ["x"]


def test_iminuit_takes_the_objective_as_it_is():
    iminuit = pytest.importorskip("iminuit")

    @nlp.solver("migrad")
    def migrad(run):
        minuit = iminuit.Minuit(run.objective, run.start, grad=run.gradient)
        minuit.tol = 1e-12
        run.finish(np.array(minuit.migrad().values))

    assert_allclose(nlp.solve("mgh/rosenbrock", migrad).x, 1, rtol=1e-5)
