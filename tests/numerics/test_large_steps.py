"""The models at orders where their factors are tiled, against the plain factors and against NumPy."""

import numpy as np
import pytest
from compiled_kernels import stopping  # noqa: F401
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint

import nlp_framework as nlp
from nlp_framework.linalg import simd
from nlp_framework.solving.engine import resolve

N = 170
RNG = np.random.default_rng(0)
MATRIX, TARGET = RNG.normal(size=(2 * N, N)) / N**0.5, RNG.normal(size=2 * N)
SQUARE, START = (MATRIX[:N] + MATRIX[:N].T) / 3, RNG.uniform(-1, 1, N)
LIMITS = {
    "free": {},
    "bounds": {"bounds": Bounds(-1.2, 1.2)},
    "linear": {"constraints": [LinearConstraint(MATRIX[:3], *2 * [MATRIX[:3] @ START])]},
}


def wells(**limits):
    return nlp.Problem.from_functions(
        START,
        objective=lambda x: x @ SQUARE @ x / 2 + np.sum(x**4 / 4 + np.sin(2 * x)),
        gradient=lambda x: SQUARE @ x + x**3 + 2 * np.cos(2 * x),
        hessian=lambda x: SQUARE + np.diag(3 * x * x - 4 * np.sin(2 * x)),
        **limits,
    )


def linear(jacobian):
    return nlp.Problem.from_functions(
        np.zeros(N), residuals=lambda x: jacobian @ x - TARGET, jacobian=lambda x: jacobian
    )


@pytest.mark.parametrize("kind", LIMITS)
@pytest.mark.parametrize("name", ["trust-region", "trust-region[hescal=1]", "newton", "newton-ridge"])
def test_the_iterates_are_those_of_the_plain_factor(name, kind):
    before = simd.selected()
    if before == "portable":
        pytest.skip("only the plain factor is in use")
    tiled = nlp.solve(wells(**LIMITS[kind]), name, max_iterations=4)
    try:
        simd.select("portable")
        plain = nlp.solve(wells(**LIMITS[kind]), name, max_iterations=4)
    finally:
        simd.select(before)
    assert tiled.iterations == plain.iterations >= 4 and tiled.evaluations == plain.evaluations
    assert_allclose(tiled.x, plain.x, rtol=0, atol=1e-7)


def test_a_factor_is_used_again_only_for_its_own_ridge(kernels):
    problem = wells()
    hessian, gradient = SQUARE + np.diag(3 * START**2 - 4 * np.sin(2 * START)), problem.gradient(START)
    model = kernels.Steps(problem, False)
    for radius in (1, 1, 0.25, 0.25, 2, 1):
        step, multiplier = model.within(radius)
        assert_allclose(step, np.linalg.solve(hessian - multiplier * np.eye(N), -gradient), rtol=0, atol=1e-12)
        assert norm(step) == pytest.approx(radius, rel=0.1)


@pytest.mark.parametrize("unit", [1, 1e-100, 1e100])
def test_damped_steps_solve_the_scaled_equations(kernels, unit):
    units = np.resize([1, unit, 3], N)
    model, squares = kernels.Steps(linear(MATRIX * units), True, 1), MATRIX.T @ MATRIX
    for radius in (1e3, 5, 0.1):
        step, damping = model.within(radius)
        expected = np.linalg.solve(squares + damping * np.diag(np.diag(squares)), MATRIX.T @ TARGET)
        assert (damping > 0) == (radius < 1e3)
        assert_allclose(step * units, expected, rtol=0, atol=1e-11)


def test_idle_and_repeated_parameters_leave_the_least_sum_of_squares():
    jacobian = MATRIX * (np.arange(N) % 50 > 0)
    jacobian[:, 7] = jacobian[:, 99]
    result = nlp.solve(linear(jacobian), "levmar")
    assert not result.x[::50].any()
    assert result.objective == pytest.approx(norm(jacobian @ np.linalg.lstsq(jacobian, TARGET)[0] - TARGET) ** 2)


@pytest.mark.parametrize("name", ["levmar", "trust-region"])
def test_a_run_can_be_stopped_at_any_reading_of_the_clock(stopping, name):  # noqa: F811
    solver, options = resolve(name, {})

    def solve(alarm, **limits):
        @nlp.solver("alarmed", needs=solver.needs, handles=solver.handles, storage=solver.storage)
        def alarmed(run):
            alarm.listen_to(run)
            return solver(run, **options)

        return nlp.solve(linear(MATRIX) if name == "levmar" else wells(), alarmed, **limits)

    whole, readings = stopping.Alarm(), []
    solve(whole, max_iterations=1, callback=lambda _: readings.append(whole.readings))
    assert readings[-1] > 10
    for last in range(1, readings[-1], 1 + readings[-1] // 30):
        result = solve(stopping.Alarm(last))
        assert result.stop == "max_seconds" and np.isfinite(result.x).all(), last
        with pytest.raises(KeyboardInterrupt):
            solve(stopping.Alarm(last, KeyboardInterrupt))
