"""Meyer's four methods and Moré's, step by step against the formulas, and Meyer's findings."""

import itertools

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from solver_kit import LEAST_SQUARES, VARIANTS, column, formulas, linear_fit, load, path, recorded

import nlp_framework as nlp


def damped_step(problem, x, damping, weights="D"):
    """Meyer's (2.6)."""
    jacobian = problem.jacobian(x)
    normal = jacobian.T @ jacobian
    w = np.diag(np.diag(normal)) if weights == "D" else np.eye(len(x))
    return -np.linalg.solve(normal + damping * w, jacobian.T @ problem.residuals(x))


def steps(problem, solver, count=8, **options):
    result, iterates = path(problem, solver, max_iterations=count, **options)
    assert result.iterations >= 2
    return zip(iterates[:-1], np.diff(iterates, axis=0), result.history[1:], strict=True)


def test_gauss_newton_takes_the_whole_step_even_uphill():
    problem = load("mgh/rosenbrock")
    for x, step, _ in steps(problem, "gauss-newton", 2):
        assert_allclose(step, damped_step(problem, x, 0), atol=1e-12)
    assert nlp.solve(problem, "gauss-newton").history[1]["change"] < 0


@pytest.mark.parametrize("beta", [1e-4, 0.4])
@pytest.mark.parametrize("solver", ["hartley", "mdls"])
def test_step_length_is_the_first_power_of_a_half_that_meets_3_4(solver, beta):
    problem = load("meyer/rosenbrock")
    for x, step, row in steps(problem, solver, interpolate=False, beta=beta):
        direction = damped_step(problem, x, row.get("lambda", 0))
        f, slope = problem.objective(x), problem.gradient(x) @ direction
        lengths = (0.5**k for k in itertools.count())
        length = next(t for t in lengths if problem.objective(x + t * direction) <= f + beta * t * slope)
        assert row["step_size"] == length
        assert_allclose(step, length * direction, atol=1e-10)


@pytest.mark.parametrize("weights", ["D", "I"])
@pytest.mark.parametrize("search", ["first", "minimum"])
def test_dls_takes_a_damped_step_that_falls(weights, search):
    problem = load("meyer/rosenbrock")
    for x, step, row in steps(problem, "dls", W=weights, search=search):
        assert_allclose(step, damped_step(problem, x, row["lambda"], weights), atol=1e-10)
        assert row["change"] > 0
        if search == "minimum":
            assert problem.objective(x + damped_step(problem, x, 4 * row["lambda"], weights)) >= row["objective"]


def test_mdls_device_a_bounds_each_component_of_the_correction():
    result, iterates = path(load("meyer/rosenbrock"), "mdls", max_step=0.05)
    assert result.success and np.max(np.abs(np.diff(iterates, axis=0))) == pytest.approx(0.05)


@pytest.mark.parametrize("solver", VARIANTS)
def test_max_step_of_a_parameter_holds_in_every_solver(solver):
    problem = formulas({"a": {"start": 0, "max_step": 0.25}, "b": 0}, residuals=["a - 3", "b - a", "0.1 * b^2"])
    result, iterates = path(problem, solver)
    assert result.success and 0.2 < np.max(np.abs(np.diff(iterates[:, 0]))) <= 0.25 * (1 + 1e-12)


def test_mdls_devices_b_and_c_univariate_search_and_damping_by_four():
    # Undefined in a wedge round the diagonal, along which the first damped step points.
    def residuals(x):
        return x - 4 if not (0 < x[1] < 2 and x[1] / 2 < x[0] < 2 * x[1]) or x[0] > 3 else np.full(2, np.nan)

    problem = nlp.Problem.from_functions([0, 0], residuals=residuals, jacobian=lambda x: np.eye(2))
    result, iterates = path(problem, "mdls", damping=1e3)
    assert result.success
    assert column(result, "univariate")[1:4].tolist() == [1, 0, 0]
    assert np.count_nonzero(iterates[1]) == 1
    assert_allclose(column(result, "lambda")[1:4], [1e3, 4e3, 1e3])


@pytest.mark.parametrize("solver", ["hartley", "mdls[damping=0]"])
def test_device_d_the_second_trial_is_the_minimum_of_a_parabola(solver):
    points = []
    residuals = recorded(np.arctan, points)
    nlp.solve(nlp.Problem.from_functions([2.0], residuals=residuals, jacobian=lambda x: [1 / (1 + x * x)]), solver)
    start, full, second = np.ravel(points[:3])
    f0, f1 = np.arctan([start, full]) ** 2
    assert (second - start) / (full - start) == pytest.approx(f0 / (f1 + f0))  # the slope is -2 f0


def test_mdls_without_damping_is_hartleys_method():
    problem = load("meyer/thermistor")
    assert_allclose(path(problem, "mdls", damping=0)[1][:8], path(problem, "hartley")[1][:8], rtol=1e-10)


@pytest.mark.parametrize(
    ("solver", "iterations", "evaluations"), [("hartley", 17, 32), ("mdls", 17, 31), ("dls", 38, 61)]
)
def test_meyers_figures_on_rosenbrock(solver, iterations, evaluations):
    result = nlp.solve(load("meyer/rosenbrock"), solver)
    assert result.success and result.x == pytest.approx([1, 1])
    assert result.iterations <= 1.3 * iterations and result.evaluations.function <= 1.3 * evaluations


def test_meyers_findings_on_the_thermistor():
    problem = load("meyer/thermistor")
    result = nlp.solve(problem, "hartley")
    assert result.success and result.iterations <= 12
    assert result.x == pytest.approx([0.005609, 6181, 345.2], rel=2e-4)
    for solver in ("mdls", "dls"):
        result = nlp.solve(problem, solver, max_iterations=51)
        assert result.status == "limit" and result.objective > 2 * problem.reference.objective


@pytest.mark.parametrize(("hescal", "memory"), [(0, None), (1, 1), (2, 0.6), (3, 0)])
def test_levmar_step_scaling_and_radius(hescal, memory):
    problem, scales, damped = load("mgh/brown-dennis"), 0, 0
    for x, step, row in steps(problem, "levmar", 12, hescal=hescal, instep=0.01):
        jacobian, residuals = problem.jacobian(x), problem.residuals(x)
        scales = np.maximum(memory * scales, norm(jacobian, axis=0)) if hescal else np.ones(len(x))
        normal = jacobian.T @ jacobian + row["lambda"] * np.diag(scales**2)
        assert_allclose(step, -np.linalg.solve(normal, jacobian.T @ residuals), rtol=1e-7)
        assert (0.9 if row["lambda"] else 0) <= norm(scales * step) / row["radius"] <= 1.1
        assert row["rho"] == pytest.approx(
            row["change"] / (norm(residuals) ** 2 - norm(residuals + jacobian @ step) ** 2)
        )
        assert row["rho"] >= 1e-4
        damped += row["lambda"] > 0
    assert damped > 3


@pytest.mark.parametrize("solver", [*LEAST_SQUARES, "dogleg[hessian=gauss-newton]"])
def test_iterates_do_not_depend_on_the_parameters_units(solver):
    plain, units = load("mgh/bard"), 2.0 ** np.array([-30, 0, 30])
    scaled = nlp.Problem.from_functions(
        plain.start * units,
        residuals=lambda x: plain.residuals(x / units),
        jacobian=lambda x: plain.jacobian(x / units) / units,
    )
    assert_allclose(path(scaled, solver)[1][:5] / units, path(plain, solver)[1][:5], rtol=1e-9)


@pytest.mark.parametrize("solver", VARIANTS)
def test_rank_deficient_jacobian_with_a_zero_column(solver):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        matrix, target = rng.normal(size=(8, 3)) @ rng.normal(size=(3, 6)), rng.normal(size=8)
        matrix[:, 2] = 0
        result = nlp.solve(linear_fit(matrix, target, np.ones(6)), solver)
        assert result.success, f"seed {seed}: {result.stop}"
        assert_allclose(matrix @ result.x, matrix @ np.linalg.pinv(matrix) @ target, atol=1e-6)
        assert result.x[2] == pytest.approx(1)
        if solver in ("levmar", "trust-region"):
            assert result.history[1]["singular"]


@pytest.mark.parametrize("solver", [*LEAST_SQUARES, "auto"])
def test_column_that_is_zero_only_at_the_start(solver):
    t = np.linspace(0, 4, 12)
    problem = formulas({"a": 0, "b": 1}, model="y ~ a * exp(-b * t)", data={"t": t, "y": 3 * np.exp(-0.7 * t)})
    result = nlp.solve(problem, solver)
    assert result.success and result.x == pytest.approx([3, 0.7])


@pytest.mark.parametrize("poison", [np.nan, np.inf, 1e200])
@pytest.mark.parametrize("solver", VARIANTS)
def test_undefined_trial_point_shortens_the_step(solver, poison):
    """The first two trials are undefined, wherever they fall."""
    points = []

    def residuals(x):
        points.append(x.copy())
        poisoned = 1 < len(points) < 4
        return np.full(3, poison) if poisoned else np.array([x[0] - 1, x[1] - 2, 0.1 * x[0] * x[1]])

    def jacobian(x):
        return np.array([[1, 0], [0, 1], [0.1 * x[1], 0.1 * x[0]]])

    def hessian(x):
        return 2 * np.eye(2) + 0.02 * np.array([[x[1] ** 2, 2 * x[0] * x[1]], [2 * x[0] * x[1], x[0] ** 2]])

    problem = nlp.Problem.from_functions([3, 3], residuals=residuals, jacobian=jacobian, hessian=hessian)
    result = nlp.solve(problem, solver)
    first, second, third = norm(np.array(points[1:4]) - 3, axis=1)
    assert first > second > third
    assert result.success and norm(jacobian(result.x).T @ residuals(result.x)) < 1e-6
