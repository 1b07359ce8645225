"""The examples and regression catalogs, checked against published figures and SciPy. No solver of ours takes part."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, least_squares, minimize
from scipy.spatial.distance import pdist

import nlp_framework as nlp

PROBLEMS = Path(__file__).parents[2] / "problems"
INF = np.inf


def document(name):
    return yaml.safe_load((PROBLEMS / f"{name}.yaml").read_text(encoding="utf-8"))


@cache
def columns(name):
    return [np.array(column, dtype=float) for column in document(name)["data"].values()]


def reference_point(problem):
    return np.array([problem.reference.parameters[name] for name in problem.names])


def hs57(b):
    t, y = columns("examples/hs57")
    return np.sum((y - b[0] - (0.49 - b[0]) * np.exp(-b[1] * (t - 8))) ** 2) / 2


def bard(x):
    k, y = columns("examples/bard")
    return np.sum((y - x[0] - k / ((16 - k) * x[1] + np.minimum(k, 16 - k) * x[2])) ** 2) / 2


def corners(x):
    return np.array([[x[0], x[5]], [x[1], x[6]], [x[2], 0], [x[3], x[7]], [x[4], x[8]], [0, 0]])


def twice_the_area(x):
    u, v = corners(x).T
    return v @ np.roll(u, -1) - u @ np.roll(v, -1)


def hexagon_slacks(x):
    third_to_origin = 11
    squares = np.delete(pdist(corners(x), "sqeuclidean"), third_to_origin)
    return [x[1] - x[0], x[2] - x[1], x[2] - x[3], x[3] - x[4], *(1 - squares)]


def rosen_suzuki_slacks(x):
    return [
        8 - x @ x - x @ [1, -1, 1, -1],
        10 - x**2 @ [1, 2, 1, 2] + x[0] + x[3],
        5 - x**2 @ [2, 1, 1, 0] - x @ [2, -1, 0, -1],
    ]


# Each example a second time: start, objective, bounds, the constraints as slacks >= 0, and the published optimum.
EXAMPLES = {
    "betts": (
        [-1, -1],
        lambda x: 0.01 * x[0] ** 2 + x[1] ** 2 - 100,
        Bounds([2, -50], [50, 50]),
        lambda x: [10 * x[0] - x[1] - 10],
        -99.96,
    ),
    "rosenbrock": ([-1.2, 1], lambda x: 50 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2 / 2, Bounds(), None, 0),
    "hs71": (
        [1, 5, 5, 1],
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        Bounds(1, 5),
        lambda x: [20 - x.sum(), 40 - x @ x, x.prod() - 25],
        17.01402,
    ),
    "hs57": ([0.4, 0], hs57, Bounds([0.4, -4]), lambda b: [b.sum() - 1, (0.49 - b[0]) * b[1] - 0.09], 0.01422983),
    "bard": ([1, 1, 1], bard, Bounds(), None, 8.214877e-3 / 2),
    "hexagon": (
        [0.1, 0.125, 0.666666, 0.142857, 0.111111, 0.2, 0.25, -0.2, -0.25],
        twice_the_area,
        Bounds([0, -INF, -1, -INF, 0, 0, 0, -INF, -INF], [INF, INF, 1, INF, INF, INF, INF, 0, 0]),
        hexagon_slacks,
        1.349963,
    ),
    "rosen-suzuki": (
        [1, 1, 1, 1],
        lambda x: x**2 @ [1, 1, 2, 1] + x @ [-5, -5, -21, 7],
        Bounds(),
        rosen_suzuki_slacks,
        -44,
    ),
}

# The published sum of squares, estimates and standard errors, and the relative precision to which all are printed.
REGRESSIONS = {
    "enzyme": (19.6606, [158.1, 0.0741], [0.6737, 0.00313], 5e-4),
    "census": (186.4972, [3.88885, -0.278861, 243.987], [0.09370, 0.015594, 17.968], 5e-5),
}


@pytest.mark.parametrize(("folder", "names"), [("examples", EXAMPLES), ("regression", REGRESSIONS)])
def test_every_file_is_checked_here(folder, names):
    assert {path.stem for path in (PROBLEMS / folder).glob("*.yaml")} == set(names)


@pytest.mark.parametrize("name", EXAMPLES)
def test_example_states_the_published_problem(name):
    start, objective, bounds, slacks, optimum = EXAMPLES[name]
    problem = nlp.load(f"examples/{name}")
    assert_allclose(problem.start, start)
    assert np.all(problem.lower == bounds.lb)
    assert np.all(problem.upper == bounds.ub)
    assert_allclose(problem.reference.objective, optimum, rtol=5e-7)
    for x in np.random.default_rng(0).uniform(0.5, 1.5, (3, len(start))):
        assert_allclose(problem.objective(x), objective(x), rtol=1e-12)
        values = problem.constraints(x)
        ours = np.minimum(values - problem.constraint_lower, problem.constraint_upper - values)
        assert_allclose(np.sort(ours), np.sort(slacks(x) if slacks else []), atol=1e-13)


@pytest.mark.parametrize("name", EXAMPLES)
def test_scipy_reaches_the_examples_reference(name):
    start, objective, bounds, slacks, _ = EXAMPLES[name]
    problem = nlp.load(f"examples/{name}")
    sign = -1 if name == "hexagon" else 1
    found = minimize(
        lambda x: sign * objective(x),
        start,
        method="SLSQP",
        jac="3-point",
        bounds=bounds,
        constraints=[{"type": "ineq", "fun": slacks}] if slacks else [],
        tol=1e-14,
    )
    assert_allclose(sign * found.fun, problem.reference.objective, rtol=1e-9, atol=1e-14)
    if name != "hexagon":  # whose maximiser is not unique
        best = reference_point(problem)
        assert_allclose(found.x, best, atol=1e-5)
        assert_allclose(objective(best), problem.reference.objective, rtol=1e-14)
        assert not slacks or min(slacks(best)) > -1e-13


@pytest.mark.parametrize("name", REGRESSIONS)
def test_regression_reference_is_the_published_fit(name):
    objective, estimates, published_errors, precision = REGRESSIONS[name]
    problem = nlp.load(f"regression/{name}")
    best = reference_point(problem)
    errors = [document(f"regression/{name}")["reference"]["standard_errors"][key] for key in problem.names]
    assert_allclose(
        [problem.reference.objective, *best, *errors], [objective, *estimates, *published_errors], precision
    )

    found = least_squares(problem.residuals, problem.start, problem.jacobian, xtol=1e-15, ftol=1e-15, gtol=1e-15)
    assert_allclose(found.x, best, rtol=1e-7)
    assert_allclose([2 * found.cost, problem.objective(best)], problem.reference.objective, rtol=1e-12)

    jacobian = problem.jacobian(best)
    variance = problem.reference.objective / (len(jacobian) - len(best))
    assert_allclose(np.sqrt(variance * np.diag(np.linalg.inv(jacobian.T @ jacobian))), errors, rtol=1e-10)
