"""L-BFGS-B. The oracle for its steps builds the model as a dense matrix, and knows nothing of the compact form."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, lsq_linear
from solver_kit import catalog, column, formulas, load, path, reaches_reference, recorded

import nlp_framework as nlp


def dense_model(pairs):
    s, y = pairs[-1]
    matrix = y @ y / (s @ y) * np.eye(len(s))
    for s, y in pairs:
        matrix += np.outer(y, y) / (s @ y) - np.outer(matrix @ s, matrix @ s) / (s @ matrix @ s)
    return matrix


def cauchy_point(x, g, matrix, low, high):
    """The first local minimiser of the model along the projected path."""
    with np.errstate(divide="ignore", invalid="ignore"):
        times = np.where(g == 0, np.inf, (x - np.where(g > 0, low, high)) / g)
    for begin, end in pairwise([*np.unique([0, *times[np.isfinite(times)]]), np.inf]):
        here = np.where(times <= begin, np.where(g > 0, low, high), x - begin * g)
        direction = np.where(times > begin, -g, 0)
        slope = (g + matrix @ (here - x)) @ direction
        length = 0 if slope >= 0 else -slope / (direction @ matrix @ direction)
        if begin + length < end:
            return here + length * direction


def next_trial(x, g, matrix, low, high):
    """The point that the papers try first, and which of their ways led there."""
    newton = x - np.linalg.solve(matrix, g)
    if not np.any(is_held(x, g, low, high)) and np.all((low <= newton) & (newton <= high)):
        return newton, "free"
    cauchy = cauchy_point(x, g, matrix, low, high)
    free = (low < cauchy) & (cauchy < high)
    step = np.zeros_like(x)
    step[free] = -np.linalg.solve(matrix[np.ix_(free, free)], (g + matrix @ (cauchy - x))[free])
    projected = np.clip(cauchy + step, low, high)
    if g @ (projected - x) < 0:
        return projected, "face" if np.all(projected == cauchy + step) else "projected"
    share = np.min((np.where(step > 0, high, low) - cauchy)[step != 0] / step[step != 0])
    return cauchy + share * step, "backtracked"


def is_held(x, g, low, high):
    return (x <= low) & (g >= 0) | (x >= high) & (g <= 0)


def compare_steps(seed, n, memory, width):
    """Checks each first trial of a short run on a convex function. Returns the ways that they took."""
    rng = np.random.default_rng(seed)
    a, b = rng.standard_normal((n, n)) * np.geomspace(1, 0.05, n)[:, None], rng.standard_normal(n)
    low, high = -width * rng.random(n), np.where(rng.random(n) < 0.2, np.inf, width * rng.random(n))
    points, iterates = [], []

    def gradient(x):
        return a.T @ (a @ x) - b + 0.04 * x**3

    objective = recorded(lambda x: (a @ x) @ (a @ x) / 2 - b @ x + 0.01 * np.sum(x**4), points)
    problem = nlp.Problem.from_functions(
        np.clip(rng.standard_normal(n), low, high), objective=objective, gradient=gradient, bounds=Bounds(low, high)
    )
    options = {"memory": memory, "scale": False, "max_iterations": 12}
    nlp.solve(problem, "l-bfgs", callback=lambda iterate: iterates.append((iterate.x, len(points))), **options)
    pairs, ways = [], set()
    for (before, _), (x, count) in pairwise(iterates[:-1]):
        s, y = x - before, gradient(x) - gradient(before)
        if np.linalg.norm(s) < 1e-4:
            break
        pairs.append((s, np.where((s == 0) & ((x == low) | (x == high)), 0, y)))
        expected, way = next_trial(x, gradient(x), dense_model(pairs[-memory:]), low, high)
        assert_allclose(points[count] - x, expected - x, atol=1e-7 * np.linalg.norm(expected - x) + 1e-13)
        ways.add(way)
    return ways


@pytest.mark.parametrize(("n", "memory"), [(3, 10), (8, 1), (30, 4), (600, 5)])
def test_steps_are_those_of_the_dense_model(n, memory):
    widths = (0.5, 3) if n > 100 else (0.5, 3, 10, 1e4)
    ways = set().union(*(compare_steps(seed, n, memory, w) for seed in range(1 if n > 100 else 8) for w in widths))
    assert ways >= ({"projected"} if n > 100 else {"free", "face", "projected"})


def test_a_projection_that_leads_uphill_gives_way_to_a_backtrack():
    assert "backtracked" in set().union(*(compare_steps(seed, 3, 10, 10) for seed in range(300)))


def test_it_solves_the_catalogs_that_it_can_take():
    solver = next(solver for solver in nlp.solvers() if solver.name == "l-bfgs")
    for problem in [*catalog("mgh"), *(problem for problem in catalog("hs") if not solver.objection(problem))]:
        result = nlp.solve(problem, solver)
        assert reaches_reference(problem, result, local_too=True), problem.name
        assert result.success or problem.name == "biggs-exp6", problem.name  # which ends at a saddle


def test_it_refuses_constraints():
    with pytest.raises(nlp.UnsupportedProblem, match="l-bfgs"):
        nlp.solve("examples/hs71", "l-bfgs")


@pytest.mark.parametrize("memory", [0, 1001, 2.5])
def test_memory_is_checked(memory):
    with pytest.raises(nlp.PluginError, match="memory"):
        nlp.solve("mgh/wood", "l-bfgs", memory=memory)


@pytest.mark.parametrize("differenced", [False, True])
def test_bounded_least_squares_agrees_with_scipy_and_stays_within_the_bounds(differenced):
    rng, points = np.random.default_rng(1), []
    a, b = rng.standard_normal((60, 40)), 3 * rng.standard_normal(60)
    low, high = np.full(40, -0.1), np.full(40, 0.3)
    problem = nlp.Problem.from_functions(
        rng.standard_normal(40),
        objective=recorded(lambda x: np.sum((a @ x - b) ** 2), points),
        gradient=None if differenced else lambda x: 2 * a.T @ (a @ x - b),
        bounds=Bounds(low, high),
    )
    result, expected = nlp.solve(problem, "l-bfgs"), lsq_linear(a, b, (low, high), method="bvls")
    assert result.success and np.all((low <= points) & (points <= high))
    assert_allclose(result.x, expected.x, atol=1e-6 if differenced else 1e-8)
    assert np.array_equal((result.x == high) * 1 - (result.x == low), expected.active_mask)


def test_many_parameters_need_no_matrix():
    n = 100_000
    weights, target = np.linspace(1, 3, n), np.sin(np.arange(n))
    problem = nlp.Problem.from_functions(
        np.ones(n),
        objective=lambda x: weights @ (x - target) ** 2,
        gradient=lambda x: 2 * weights * (x - target),
        bounds=Bounds(0, np.inf),
    )
    result = nlp.solve(problem, "l-bfgs")
    assert result.success and result.iterations < 60
    assert_allclose(result.x, np.maximum(target, 0), atol=1e-6)


def in_units(units, start):
    """A well-conditioned quadratic in x / units, with its minimum at 2."""
    n = len(units)
    matrix = 4 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    return nlp.Problem.from_functions(
        start * units,
        objective=lambda x: (x / units - 2) @ matrix @ (x / units - 2),
        gradient=lambda x: 2 * matrix @ (x / units - 2) / units,
    )


@pytest.mark.parametrize("spread", [1e2, 1e4, 1e12])
def test_units_are_taken_from_the_sizes_where_they_fit(spread):
    units = np.geomspace(1, spread, 100)
    problem = in_units(units, np.random.default_rng(0).uniform(0.8, 1.2, 100))
    result, plain = nlp.solve(problem, "l-bfgs"), nlp.solve(problem, "l-bfgs", scale=False, max_iterations=400)
    assert result.success and result.iterations < 150 and plain.iterations == 400
    assert_allclose(result.x, 2 * units, rtol=1e-6)


def test_sizes_that_say_nothing_of_the_units_are_given_up():
    result = nlp.solve(in_units(np.ones(100), np.geomspace(1e-15, 1, 100)), "l-bfgs")
    assert result.success and result.iterations < 100


def test_undefined_points_shorten_the_step():
    problem = formulas({"x": 5, "y": 0.01}, minimize="100 * (x - 0.01 * log(x)) + y - sqrt(y)")
    result = nlp.solve(problem, "l-bfgs", instep=100)
    assert result.success and result.x == pytest.approx([0.01, 0.25], rel=1e-7)


def test_the_slope_is_trusted_where_rounding_hides_the_decrease():
    problem = formulas({"x": -1.2, "y": 1}, minimize="1e10 + 100 * (y - x^2)^2 + (1 - x)^2")
    assert nlp.solve(problem, "l-bfgs").x == pytest.approx(1, abs=1e-7)


def test_a_restart_finds_what_a_stiff_model_hides():
    result = nlp.solve(load("mgh/meyer"), "l-bfgs", precision=1e-7)
    assert result.success and column(result, "restarts")[-1] >= 1


def test_caps_on_steps_and_fixed_parameters_hold():
    parameters = {"x": {"start": 0, "max_step": 0.5}, "y": 3, "z": 1}
    result, iterates = path(formulas(parameters, "z == 1", minimize="(x - 4)^2 + (y - x)^2 + 1e9 * z * x^0"), "l-bfgs")
    assert result.x == pytest.approx([4, 4, 1]) and np.abs(np.diff(iterates[:, 0])).max() <= 0.5 + 1e-12


def test_the_first_step_has_the_length_instep():
    points = []
    problem = nlp.Problem.from_functions([3, 4], objective=recorded(lambda x: x @ x, points), gradient=lambda x: 2 * x)
    nlp.solve(problem, "l-bfgs", instep=0.5)
    assert next(x for x in points if x[0] != 3) == pytest.approx([2.7, 3.6])


def test_a_kept_session_starts_afresh():
    problem = load("hs/38")
    first, *later = (nlp.solve(problem, "l-bfgs") for _ in range(3))
    assert all(np.array_equal(first.x, again.x) and first.evaluations == again.evaluations for again in later)
