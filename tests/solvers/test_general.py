"""SAS's methods for any objective, step by step against their formulas and the published iterations."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy.optimize import Bounds
from solver_kit import CONSTRAINED, GENERAL, column, formulas, linear_fit, load, path, recorded

import nlp_framework as nlp

SECANT = ["dbfgs", "ddfp", "bfgs", "dfp"]
CONJUGATE = ["pb", "fr", "pr", "cd"]


def watched(problem, points):
    objective = recorded(problem.objective, points)
    return nlp.Problem.from_functions(
        problem.start, objective=objective, gradient=problem.gradient, hessian=problem.hessian
    )


def directions(problem, solver, **options):
    """The result, and for each iteration the point, its gradient and the direction searched."""
    result, iterates = path(problem, solver, **options)
    gradients = np.array([problem.gradient(x) for x in iterates])
    return result, iterates, gradients, np.diff(iterates, axis=0) / column(result, "step_size")[1:, None]


def test_betts_by_the_double_dogleg():
    result, iterates = path(load("examples/betts"), "dogleg")
    assert_allclose(iterates[0], [6.8, -1])
    assert_allclose(column(result, "objective")[:3], [-98.5376, -99.54678, -99.59120], atol=5e-6, rtol=0)
    assert column(result, "evaluations")[1:3].tolist() == [2, 3]
    assert result.success and result.x == pytest.approx([2, 0], abs=1e-7)


def test_betts_by_conjugate_gradients():
    result = nlp.solve(load("examples/betts"), "conjugate-gradient", line_search_precision=1e-6)
    first = result.history[1]
    assert (first["step_size"], first["slope"]) == pytest.approx((0.502, -4.018), abs=5e-4)
    assert first["objective"] == pytest.approx(-99.54682, abs=5e-6)
    assert result.success and result.history[3]["objective"] == pytest.approx(-99.96, abs=5e-6)


def test_rosenbrock_by_the_trust_region_method():
    start, first, second = nlp.solve(load("examples/rosenbrock"), "trust-region").history[:3]
    assert (start["objective"], start["max_gradient"]) == pytest.approx((12.1, 107.8))
    assert (first["objective"], first["max_gradient"]) == pytest.approx((2.36594, 2.3189), rel=2e-4)
    assert (first["lambda"], first["evaluations"]) == (0, 2)
    assert second["lambda"] > 0 and second["objective"] < first["objective"]


@pytest.mark.parametrize(("hescal", "memory"), [(0, None), (1, 1), (2, 0.6), (3, 0)])
@pytest.mark.parametrize(
    ("solver", "ridge"), [("trust-region", "lambda"), ("newton", "ridge"), ("newton-ridge", "ridge")]
)
def test_newton_steps_are_ridged_in_the_scaled_variables(solver, ridge, hescal, memory):
    problem, scales, ridged = load("mgh/wood"), 0, 0
    result, iterates = path(problem, solver, hescal=hescal, max_iterations=20)
    for x, step, row in zip(iterates[:-1], np.diff(iterates, axis=0), result.history[1:], strict=True):
        hessian, g = problem.hessian(x), problem.gradient(x)
        scales = np.maximum(memory * scales, np.sqrt(np.abs(np.diag(hessian)))) if hescal else np.ones(4)
        shifted, definite = hessian + abs(row[ridge]) * np.diag(scales**2), np.linalg.eigvalsh(hessian)[0] > 0
        assert np.linalg.eigvalsh(shifted)[0] > 0
        if solver != "trust-region" or definite:  # the hard case adds an eigenvector
            assert_allclose(step, -row.get("step_size", 1) * np.linalg.solve(shifted, g), atol=1e-8 * norm(step))
        if solver == "trust-region":
            assert norm(scales * step) <= 1.1 * row["radius"] and (row[ridge] >= 0) == definite
        if solver == "newton":
            assert (row[ridge] == 0) == definite
        else:
            assert row["rho"] == pytest.approx(row["change"] / -(g @ step + step @ hessian @ step / 2), rel=1e-5)
        ridged += row[ridge] != 0
    assert ridged


@pytest.mark.parametrize("solver", ["trust-region", "levmar", "dogleg", "dogleg[hessian=gauss-newton]"])
def test_instep_scales_the_first_radius(solver):
    problem = load("mgh/wood")
    plain, small = (nlp.solve(problem, solver, instep=r, max_iterations=1).history[0]["radius"] for r in (1, 1e-3))
    assert small == pytest.approx(1e-3 * plain)
    if solver == "trust-region":
        assert plain == pytest.approx(norm(problem.gradient(problem.start)))


def test_trust_region_leaves_a_saddle_by_the_hard_case():
    result = nlp.solve(formulas({"x": 1, "y": 0}, minimize="x^2 + (y^2 - 1)^2"), "trust-region")
    assert result.success and np.abs(result.x) == pytest.approx([0, 1], abs=1e-8)


@pytest.mark.parametrize("solver", [*GENERAL, *CONSTRAINED])
def test_zero_objective_without_curvature_is_no_reason_to_stop(solver):
    result = nlp.solve(formulas({"x": 0}, minimize="x + x^4"), solver)
    assert result.success and result.x == pytest.approx([-(0.25 ** (1 / 3))])


@pytest.mark.parametrize("update", SECANT)
def test_quasi_newton_directions_come_from_the_named_update(update):
    _, x, g, d = directions(load("mgh/wood"), "quasi-newton", update=update, max_iterations=8)
    assert_allclose(d[0], -g[0] / (0.2 * max(abs(g[0]))))
    for k, (s, y) in enumerate(zip(np.diff(x, axis=0)[:-1], np.diff(g, axis=0), strict=False)):
        if k == 0:
            w = np.eye(4) * (s @ s) / (y @ s)
        left = np.eye(4) - np.outer(s, y) / (y @ s)
        w = left @ w @ left.T if update.endswith("bfgs") else w - np.outer(w @ y, w @ y) / (y @ w @ y)
        w += np.outer(s, s) / (y @ s)
        assert_allclose(d[k + 1], -w @ g[k + 1], rtol=1e-6)


@pytest.mark.parametrize("update", ["fr", "pr", "cd"])
def test_conjugate_directions_come_from_the_named_formula(update):
    result, _, g, d = directions(load("mgh/watson"), "conjugate-gradient", update=update, max_iterations=5)
    assert result.history[4]["restarts"] == 0
    for k in range(1, 5):
        beta = {
            "fr": g[k] @ g[k] / (g[k - 1] @ g[k - 1]),
            "pr": g[k] @ (g[k] - g[k - 1]) / (g[k - 1] @ g[k - 1]),
            "cd": -g[k] @ g[k] / (d[k - 1] @ g[k - 1]),
        }
        assert_allclose(d[k], -g[k] + beta[update] * d[k - 1], atol=1e-9 * norm(d[k]))


def test_powell_beale_directions_and_restarts():
    _, _, g, d = directions(load("mgh/chebyquad"), "conjugate-gradient", max_iterations=14)
    y, t, three_terms = np.diff(g, axis=0), 0, 0
    for k in range(1, len(d)):
        square, wanted = g[k] @ g[k], -g[k] + g[k] @ y[k - 1] / (d[k - 1] @ y[k - 1]) * d[k - 1]
        longer = wanted + g[k] @ y[t] / (d[t] @ y[t]) * d[t]
        if (
            k > t + 1
            and abs(g[k] @ g[k - 1]) < 0.2 * square
            and k - t < g.shape[1]
            and 0.8 <= -g[k] @ longer / square <= 1.2
        ):
            wanted, three_terms = longer, three_terms + 1
        else:
            t = k - 1
        assert_allclose(d[k], wanted, atol=1e-7 * norm(wanted))
    assert 0 < three_terms < len(d) - 2


@pytest.mark.parametrize(
    "solver", [*(f"conjugate-gradient[update={u}]" for u in CONJUGATE), *(f"quasi-newton[update={u}]" for u in SECANT)]
)
def test_exact_searches_finish_a_quadratic_in_n_steps(solver):
    for n in (2, 4, 7):
        rng = np.random.default_rng(n)
        matrix = np.linalg.qr(rng.normal(size=(n, n)))[0] * np.linspace(1, 4, n)[:, None]
        answer = rng.normal(size=n)
        _, iterates = path(linear_fit(matrix, matrix @ answer, np.zeros(n)), solver, line_search_precision=1e-9)
        assert norm(iterates[n] - answer) < 1e-7 and norm(iterates[n - 1] - answer) > 1e-4


@pytest.mark.parametrize("solver", ["quasi-newton", "quasi-newton[update=bfgs]", "conjugate-gradient[update=fr]"])
def test_restart_forces_steepest_descent(solver):
    result, _, g, d = directions(load("mgh/watson"), solver, restart=3, max_iterations=9)
    cosines = -np.sum(g[:-1] * d, axis=1) / norm(g[:-1], axis=1) / norm(d, axis=1)
    assert np.flatnonzero(cosines > 1 - 1e-10).tolist() == [0, 3, 6]
    assert result.history[8]["restarts"] == 2


@pytest.mark.parametrize("line_search", range(1, 9))
@pytest.mark.parametrize("solver", ["quasi-newton", "newton", "conjugate-gradient"])
def test_every_search_serves_every_method(solver, line_search):
    result = nlp.solve(load("examples/rosenbrock"), solver, line_search=line_search)
    assert result.success and result.x == pytest.approx([1, 1], abs=1e-6)


@pytest.mark.parametrize(
    ("solver", "sigma"),
    [("quanew", 0.4), ("quanew[update=ddfp]", 0.06), ("congra", 0.1), ("quanew[line_search_precision=0.01]", 0.01)],
)
def test_searches_reach_their_precision(solver, sigma):
    result, _, g, d = directions(load("examples/rosenbrock"), solver, max_iterations=12)
    slopes = np.sum(g[:-1] * d, axis=1)
    assert_allclose(column(result, "slope")[1:], slopes, rtol=1e-6)
    assert sigma / 10 < np.max(np.abs(np.sum(g[1:] * d, axis=1) / slopes)) <= sigma


@pytest.mark.parametrize("instep", [None, 0.03])
@pytest.mark.parametrize("dampstep", [False, True, 1.5])
def test_first_trial_length_in_three_steps(dampstep, instep):
    points = []
    problem = watched(load("examples/rosenbrock"), points)
    result, iterates = path(problem, "quasi-newton", dampstep=dampstep, instep=instep, max_iterations=12)
    for k, (before, row) in enumerate(zip(result.history, result.history[1:], strict=False)):
        wanted = 1
        if k and dampstep:
            wanted = min(1, (2 if dampstep is True else dampstep) * before["step_size"])
        elif k:
            wanted = np.clip(before["change"] / -row["slope"], 0.1, 10)
        if instep and k < 5:
            wanted = min(wanted, instep)
        share = norm(points[before["evaluations"]] - iterates[k]) / norm(iterates[k + 1] - iterates[k])
        assert share * row["step_size"] == pytest.approx(wanted)


def test_first_trial_stops_at_the_nearest_constraint():
    points = []
    problem = linear_fit(np.eye(2), np.array([9.0, 9]), [0, 0], points, bounds=Bounds(-1, [0.5, 20]))
    nlp.solve(problem, "quasi-newton", max_iterations=1)
    assert_allclose(points[1], [0.5, 0.5])


@pytest.mark.parametrize("solver", ["conjugate-gradient", "auto"])
def test_large_bounded_problem_takes_up_many_bounds_at_once(solver):
    n = 20_000  # a dense matrix of this order would take 3.2 GB
    rng = np.random.default_rng(0)
    weights, centre = rng.uniform(1, 10, n), rng.normal(size=n)
    problem = nlp.Problem.from_functions(
        np.zeros(n),
        objective=lambda x: weights @ (x - centre) ** 2,
        gradient=lambda x: 2 * weights * (x - centre),
        bounds=Bounds(-0.5, 0.5),
    )
    result = nlp.solve(problem, solver)
    assert result.success and result.iterations < 100
    assert np.max(np.diff(column(result, "active"))) > 1000
    assert_allclose(result.x, np.clip(centre, -0.5, 0.5), atol=1e-6)
