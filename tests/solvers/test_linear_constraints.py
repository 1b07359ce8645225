"""Bounds, fixed parameters and linear constraints, in every solver."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, lsq_linear
from solver_kit import CONSTRAINED, GENERAL, LEAST_SQUARES, VARIANTS, column, formulas, linear_fit, path

import nlp_framework as nlp

ACTIVE_SET = [*LEAST_SQUARES, *GENERAL]


@pytest.mark.parametrize("solver", VARIANTS)
def test_bounded_fit_agrees_with_bvls_and_stays_within_the_bounds(solver):
    for seed in range(8):
        rng, points = np.random.default_rng(seed), []
        matrix, target = rng.normal(size=(12, 6)), 3 * rng.normal(size=12)
        lower, upper = rng.choice([-np.inf, -0.5, 0], 6), rng.choice([np.inf, 0.5, 0.1], 6)
        result = nlp.solve(linear_fit(matrix, target, rng.normal(size=6), points, bounds=Bounds(lower, upper)), solver)
        assert result.success, f"seed {seed}: {result.stop}"
        assert_allclose(result.x, lsq_linear(matrix, target, (lower, upper), "bvls", tol=1e-14).x, atol=1e-6)
        assert np.all((lower <= points) & (points <= upper))


@pytest.mark.parametrize("solver", VARIANTS)
def test_dependent_and_degenerate_rows(solver):
    """Built backwards: many rows pass through the answer, and the gradient there is in the cone of their normals."""
    for seed in range(16):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(2, 7))
        answer, m = rng.integers(-2, 3, n).astype(float), int(rng.integers(2, 3 * n))
        rows = rng.integers(-2, 3, (m, n)).astype(float)
        rows[-1] = rows[0] - rows[1] * (seed % 2)
        slack, equal = rng.choice([0, 0, 1], m), rng.random(m) < 0.15
        pull = (rng.choice([0, 1, 2], m) * (slack == 0)) @ rows
        matrix = np.linalg.qr(rng.normal(size=(n, n)))[0] * rng.uniform(0.5, 2, n)[:, None]
        target = matrix @ answer - np.linalg.solve(matrix.T, pull / 2)
        lower = rows @ answer - slack
        constraint = LinearConstraint(rows, lower, np.where(equal & (slack == 0), lower, np.inf))
        result, iterates = path(linear_fit(matrix, target, 3 * rng.normal(size=n), constraints=constraint), solver)
        assert result.success, f"seed {seed}: {result.stop}"
        assert_allclose(result.x, answer, atol=1e-6, err_msg=f"seed {seed}")
        assert solver == "interior-point" or np.all(iterates @ rows.T >= lower - 1e-10)  # it meets them in the limit


@pytest.mark.parametrize("solver", [*GENERAL, *CONSTRAINED, "auto"])
def test_beales_cycling_example(solver):
    problem = formulas(
        {"x": {"size": 4, "start": 0, "lower": 0}},
        "x[1] / 4 - 8 * x[2] - x[3] + 9 * x[4] <= 0",
        "x[1] / 2 - 12 * x[2] - x[3] / 2 + 3 * x[4] <= 0",
        "x[3] <= 1",
        minimize="-0.75 * x[1] + 20 * x[2] - x[3] / 2 + 6 * x[4]",
    )
    result = nlp.solve(problem, solver)
    assert result.success and result.x == pytest.approx([1, 0, 1, 0], abs=1e-9)


@pytest.mark.parametrize("solver", VARIANTS)
def test_fixed_parameters_never_move(solver):
    parameters = {"a": 0, "b": {"start": 2, "fixed": True}, "c": {"start": 7, "lower": 3, "upper": 3}, "d": 0}
    for constraints, wanted in [((), [2, 2, 3, 3]), (("a + b + d == 5",), [1, 2, 3, 2])]:
        result, iterates = path(formulas(parameters, *constraints, residuals=["a - b", "d - c", "b", "c"]), solver)
        assert result.success and result.x == pytest.approx(wanted, abs=1e-6)
        assert np.all(iterates[:, 1:3] == [2, 3])


@pytest.mark.parametrize("solver", [*ACTIVE_SET, *CONSTRAINED, "auto"])
def test_contradictory_rows_are_infeasible_before_any_evaluation(solver):
    parameters = {"x": {"start": 1, "lower": 0}, "y": 1}
    for constraints in [("x + y == 1", "2 * x + 2 * y == 3"), ("x + y <= -1", "y - x >= 1")]:
        result = nlp.solve(formulas(parameters, *constraints, residuals=["x", "y"]), solver)
        assert (result.status, result.stop, result.evaluations.function) == ("infeasible", "infeasible_linear", 0)


@pytest.mark.parametrize("solver", ACTIVE_SET)
def test_start_outside_the_bounds_is_repaired(solver):
    bounds = Bounds([0, 0, 5, 30, -np.inf, -np.inf, 0], [2, 20, np.inf, np.inf, -5, 30, 9])
    problem = linear_fit(np.eye(7), np.ones(7), [-1, 99, 0, 0, 0, 99, 4], bounds=bounds)
    nearest, as_in_sas = [0, 20, 5, 30, -5, 30, 4], [1, 2, 6, 33, -6, 27, 4]
    assert_allclose(path(problem, solver, max_iterations=0)[1][0], as_in_sas if solver in GENERAL else nearest)


def released_problem(row):
    """The path meets y = 0 (or y = x / 100) and has to leave it. The answer is (3, 0.1)."""
    parameters = {"x": -3, "y": {"start": 0.1} | ({} if row else {"lower": 0})}
    return formulas(parameters, *(["y - x / 100 >= 0"] * row), residuals=["3 * (y - 0.1 * (x - 2))", "0.1 * (x - 3)"])


@pytest.mark.parametrize("row", [False, True])
@pytest.mark.parametrize("solver", ["quasi-newton", "conjugate-gradient"])
def test_constraint_is_released_by_its_multiplier_unless_lcdeact_holds_it(solver, row):
    result = nlp.solve(released_problem(row), solver)
    assert result.success and result.x == pytest.approx([3, 0.1], abs=1e-6)
    released = np.flatnonzero(column(result, "released"))
    assert len(released) and result.history[released[0] - 1]["active"] == 1 and result.history[-1]["active"] == 0
    held = nlp.solve(released_problem(row), solver, lcdeact=-10)
    assert not held.success and held.history[-1]["active"] == 1 and not column(held, "released").any()


@pytest.mark.parametrize("row", [False, True])
@pytest.mark.parametrize("solver", ACTIVE_SET)
def test_lcepsilon_is_the_slack_within_which_a_constraint_is_active(solver, row):
    problem = formulas({"x": 1.001, "y": 0}, "x + y >= 1" if row else "x >= 1", residuals=["x + 5", "y - 1"])
    assert nlp.solve(problem, solver, lcepsilon=4e-4).history[0]["active"] == 0
    result = nlp.solve(problem, solver, lcepsilon=6e-4)
    assert result.history[0]["active"] == 1
    assert result.success and result.x == pytest.approx([-2.5, 3.5] if row else [1, 1], abs=1e-6)


@pytest.mark.parametrize("solver", [*ACTIVE_SET, "sqp-watchdog"])
def test_lcsingular_is_the_angle_below_which_rows_are_dependent(solver):
    problem = formulas({"x": 0, "y": 0, "z": 0}, "x + y == 0", "x + y + 1e-5 * z == 0", residuals=["x - 1", "y", "z"])
    assert nlp.solve(problem, solver).history[0]["active"] == 2
    assert nlp.solve(problem, solver, lcsingular=1e-3).history[0]["active"] == 1
