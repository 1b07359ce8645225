"""Sparse `levmar`. The oracles are the dense method, SciPy, and solutions in closed form."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import lsq_linear
from solver_kit import catalog, column, formulas, path, reaches_reference, recorded

import nlp_framework as nlp

FAST = "levmar[accelerate=true]"


def chain(n, residuals, **parameter):
    content = {"constants": {"n": n, "h": "1 / (n + 1)"}, "parameters": {"x": {"size": "n", **parameter}}}
    return nlp.Problem.from_dict(content | {"residuals": residuals})


def boundary_value(n, **limits):
    residuals = [
        "2 * x[1] - x[2] + h^2 * (x[1] + h + 1)^3 / 2",
        "2 * x[i] - x[i-1] - x[i+1] + h^2 * (x[i] + i * h + 1)^3 / 2 for i in 2..n-1",
        "2 * x[n] - x[n-1] + h^2 * (x[n] + n * h + 1)^3 / 2",
    ]
    return chain(n, residuals, start="i * h * (i * h - 1)", **limits)


def without_priors(name, kept):
    content = nlp.load(f"sparse/{name}").to_dict()
    content.pop("reference")
    return nlp.Problem.from_dict(content | {"residuals": content["residuals"][:kept]})


def factorisations(result):
    return result.history[-1]["factorisations"]


def is_sparse(result):
    return "factorisations" in result.history[0]


def test_the_shape_chooses_the_storage_unless_the_option_does():
    large, small = nlp.load("sparse/broyden-tridiagonal"), nlp.load("mgh/bard")
    assert is_sparse(nlp.solve(large, "levmar")) and not is_sparse(nlp.solve(large, "levmar", storage="dense"))
    assert is_sparse(nlp.solve(small, "levmar", storage="sparse")) and not is_sparse(nlp.solve(small, "levmar"))


def test_linear_constraints_are_dense_or_refused():
    def problem(n):
        content = {"parameters": {"x": {"size": n, "start": 1}}, "constraints": ["x[1] + x[2] == 1"]}
        return nlp.Problem.from_dict(content | {"residuals": [f"x[i] for i in 1..{n}"]})

    result = nlp.solve(problem(120), "levmar", storage="sparse")
    assert result.objective == pytest.approx(0.5) and not is_sparse(result)
    assert result.warnings[0].startswith("The option 'storage' has no effect")
    with pytest.raises(nlp.UnsupportedProblem, match=r"linear constraints.*interior-point takes this problem"):
        nlp.solve(problem(6000), "levmar")


@pytest.mark.parametrize("hescal", [0, 1, 2, 3])
def test_the_first_steps_are_those_of_the_dense_method(hescal):
    problem = nlp.load("sparse/broyden-tridiagonal")
    dense, sparse = (path(problem, "levmar", storage=s, hescal=hescal)[1][:4] for s in ("dense", "sparse"))
    np.testing.assert_allclose(sparse, dense, atol=2e-3)


@pytest.mark.parametrize("instep", [1e-4, 1e-2, 0.1])
def test_a_damped_step_solves_its_equations_and_meets_the_radius(instep):
    problem = nlp.load("sparse/broyden-tridiagonal")
    result, (start, second) = path(problem, "levmar", instep=instep, max_iterations=1)
    jacobian, row = problem.jacobian(start), result.history[1]
    scales = np.linalg.norm(jacobian, axis=0)
    matrix = jacobian.T @ jacobian + row["lambda"] * np.diag(scales**2)
    step = np.linalg.solve(matrix, -jacobian.T @ problem.residuals(start))
    assert np.linalg.norm(second - start - step) <= 3e-3 * np.linalg.norm(step)
    assert np.linalg.norm(scales * (second - start)) == pytest.approx(instep * np.linalg.norm(scales * start), rel=0.1)


@pytest.mark.parametrize("solver", ["levmar", FAST])
def test_the_least_squares_problems_of_mgh(solver):
    problems = [problem for problem in catalog("mgh") if problem.least_squares]
    assert len(problems) > 20
    for problem in problems:
        result = nlp.solve(problem, solver, storage="sparse")
        assert result.success and reaches_reference(problem, result, local_too=True), problem.name


def test_a_grid_from_a_start_of_zero_takes_newtons_steps_and_keeps_its_factor():
    result = nlp.solve(nlp.load("sparse/bratu", n=100), "levmar")
    assert result.success and result.objective < 1e-12
    assert result.iterations <= 6 and factorisations(result) <= 3


@pytest.mark.parametrize("n", [3_000, 30_000, 100_000])
def test_a_jacobian_whose_square_is_lost_in_rounding(n):
    result, t = nlp.solve(boundary_value(n), "levmar"), np.arange(1, n + 1) / (n + 1)
    assert result.success and result.iterations <= 8 and factorisations(result) <= 8
    np.testing.assert_allclose(result.x, 2 / (2 - t) - t - 1, atol=1e-7)  # that of the differential equation


@pytest.mark.parametrize(("name", "kept"), [("bundle", 2), ("pose-graph", 3)])
def test_steps_stay_out_of_the_null_space(name, kept):
    problem = without_priors(name, kept)
    result, dense = nlp.solve(problem, "levmar"), nlp.solve(problem, "levmar", storage="dense")
    assert result.success and result.objective == pytest.approx(dense.objective, rel=1e-10)
    assert result.iterations <= dense.iterations + 2


def test_fewer_residuals_than_parameters_and_a_column_of_zeros():
    problem = chain(400, ["x[2*i-1]^2 + x[2*i] * x[2*i+1] - 3 - sin(i) for i in 1..n/2-1"], start="1 + 0.3 * sin(i)")
    result, iterates = path(problem, "levmar")
    assert result.success and result.objective < 1e-14 and result.iterations <= 6
    assert result.x[-1] == problem.start[-1] and result.history[1]["singular"]
    jacobian = problem.jacobian(problem.start)[:, :-1]
    scales = np.linalg.norm(jacobian, axis=0)
    shortest = -np.linalg.pinv(jacobian / scales) @ problem.residuals(problem.start) / scales
    np.testing.assert_allclose((iterates[1] - iterates[0])[:-1], shortest, atol=1e-3)


def test_a_residual_of_all_the_parameters():
    n = 20_000
    problem = chain(n, ["x[i] - sin(i) for i in 1..n", "sum(x[i] for i in 1..n) - n"], start=1)
    wanted = np.sin(np.arange(1, n + 1))
    np.testing.assert_allclose(nlp.solve(problem, "levmar").x, wanted + (n - wanted.sum()) / (n + 1), atol=1e-8)


def test_large_residuals_get_newtons_model():
    problem = chain(
        5000, ["x[i] + 1 for i in 1..n", "(0.9 + 0.05 * sin(i)) * x[i]^2 + x[i] - 1 for i in 1..n"], start=1
    )
    plain, fast = nlp.solve(problem, "levmar"), nlp.solve(problem, FAST)
    assert fast.success and abs(fast.x).max() < 1e-6  # Gauss-Newton's rate is the coefficient of the square
    assert fast.iterations <= 20 and plain.iterations > 100


def test_an_indefinite_hessian_leaves_gauss_newton_in_charge():
    problem = nlp.load("sparse/freudenstein-roth")
    result = nlp.solve(problem, FAST)
    assert result.success and result.objective == pytest.approx(problem.reference.objective, rel=1e-8)
    assert factorisations(result) <= 20


@pytest.mark.parametrize("seed", range(40))
def test_linear_problems_with_bounds(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(5, 60))
    m = int(random.integers(n // 2, 3 * n))
    unit = 10 ** random.uniform(-3, 3, n)
    matrix, target = random.normal(size=(m, n)) * (random.random((m, n)) < 0.2), 3 * random.normal(size=m)
    low = np.where(random.random(n) < 0.7, -random.random(n) * (random.random(n) < 0.7), -np.inf)
    high = np.where(random.random(n) < 0.5, random.random(n) + 1e-3, np.inf)
    points = []
    problem = nlp.Problem.from_functions(
        np.zeros(n),
        residuals=recorded(lambda x: matrix @ (x / unit) - target, points),
        jacobian=lambda x: sp.csr_array(matrix / unit),
        bounds=list(zip(low * unit, high * unit, strict=True)),
    )
    result = nlp.solve(problem, "levmar", storage="sparse")
    least = 2 * lsq_linear(matrix, target, (low, high), method="bvls", tol=1e-14, max_iter=10_000).cost
    assert result.success and result.objective == pytest.approx(least, rel=1e-9, abs=1e-15)
    assert all((problem.lower <= x).all() and (x <= problem.upper).all() for x in points)


def obstacle(n):
    residuals = ["n * x[1]", "n * x[n]", "n * (x[i+1] - x[i]) for i in 1..n-1", "2 * (x[i] + 1) for i in 1..n"]
    return chain(n, residuals, start=0, lower="-0.1 + 0.05 * sin(9 * i / n)")


def deconvolution(n):
    blurred = "x[i] + 3 * x[i+1] + 4 * x[i+2] + 3 * x[i+3] + x[i+4] - sin(i / 7) - 0.3 * sin(i^2) for i in 1..n-4"
    return chain(n, [blurred, "1e-3 * x[i] for i in 1..n"], start=1, lower=0)


@pytest.mark.parametrize("make", [obstacle, deconvolution])
def test_thousands_of_bounds_take_few_factorisations(make):
    problem = make(10_000)
    result = nlp.solve(problem, "levmar")
    held, gradient = result.x == problem.lower, problem.gradient(result.x)
    assert held.sum() > 4000 and result.iterations <= 10 and factorisations(result) <= 60
    # The problem is convex, so these conditions prove the minimum.
    tolerance = 1e-9 * abs(problem.gradient(problem.start + np.sin(np.arange(problem.n)) / 10)).max()
    assert abs(gradient[~held]).max() < tolerance and gradient[held].min() > -tolerance


@pytest.mark.parametrize("solver", ["levmar", FAST])
def test_an_ill_conditioned_problem_finds_its_one_point_of_contact(solver):
    problem = boundary_value(10_000, lower=-0.12)
    result = nlp.solve(problem, solver)
    held, gradient = result.x == -0.12, problem.gradient(result.x)
    assert held.sum() in (1, 2) and result.history[0]["active"] > 3000 and factorisations(result) <= 60
    assert gradient[held].min() > 0 and abs(gradient[~held]).max() < 0.01 * gradient[held].sum()


def test_a_nonlinear_problem_with_bounds_and_fixed_parameters():
    content = nlp.load("sparse/bundle").to_dict()
    content.pop("reference")
    content["parameters"]["X"] |= {"lower": -0.8, "upper": 0.8}
    problem = nlp.Problem.from_dict(content | {"constraints": ["tz[3] == 5", "roll[4] == 0"]})
    dense = nlp.solve(problem, "levmar", storage="dense")
    for result in (nlp.solve(problem, "levmar"), nlp.solve(problem, FAST)):
        assert is_sparse(result) and result.success and result.active == dense.active
        np.testing.assert_allclose(result.x, dense.x, atol=1e-6)


def test_the_noise_of_a_long_sum_of_equal_terms():
    result = nlp.solve(chain(100_000, ["x[i] - 1.1 for i in 1..n", "x[i]^2 + 0.3 for i in 1..n"], start=2), "levmar")
    roots = np.roots([2, 0, 1.6, -1.1])
    assert result.success and result.evaluations.function <= result.iterations + 3
    np.testing.assert_allclose(result.x, roots[np.isreal(roots)].real[0], rtol=1e-7)


@pytest.mark.parametrize("singular", [False, True])
def test_differences_by_a_pattern(singular):
    n, rows = 500, slice(1, -1) if singular else slice(None)
    differences = sp.eye_array(n + 1, n, format="csr") - sp.eye_array(n + 1, n, k=-1, format="csr")
    matrix = sp.vstack([differences[rows], differences[rows]]).tocsr()
    target = np.random.default_rng(0).normal(1, 0.1, matrix.shape[0])

    def problem(**derivative):
        return nlp.Problem.from_functions(np.ones(n), residuals=lambda x: np.exp(matrix @ x) - target, **derivative)

    result = nlp.solve(problem(jacobian_pattern=matrix), "levmar")
    exact = nlp.solve(problem(jacobian=lambda x: np.exp(matrix @ x)[:, None] * matrix.toarray()), "levmar")
    assert is_sparse(result) and result.success and result.objective == pytest.approx(exact.objective, rel=1e-9)
    assert result.evaluations.function < n and abs(result.x).max() < 10


def test_undefined_points_and_caps_shorten_the_step():
    result = nlp.solve(chain(200, ["log(x[i]) + 5 + sin(i) for i in 1..n"], start=1), "levmar", instep=100)
    np.testing.assert_allclose(result.x, np.exp(-5 - np.sin(np.arange(1, 201))), rtol=1e-8)
    result, iterates = path(chain(200, ["x[i] - i / n for i in 1..n"], start=2, max_step=0.25), FAST)
    assert result.success and abs(np.diff(iterates, axis=0)).max() == pytest.approx(0.25)


def test_a_start_at_the_minimum_or_at_a_vertex():
    assert nlp.solve(chain(200, ["x[i] - 1 for i in 1..n"], start=1), "levmar").iterations == 0
    result = nlp.solve(chain(200, ["x[i] + 1 for i in 1..n"], start=0, lower=0), "levmar")
    assert (result.status, result.stop, result.iterations) == ("converged", "vertex", 0)


@pytest.mark.parametrize("options", [{"instep": 1e-3}, {"hescal": 0, "instep": 0.1}, {"lcepsilon": 0.3}])
def test_the_options_act(options):
    problem = chain(200, ["x[i]^3 - 1 - sin(i) for i in 1..n"], start="0.5 + i / n", lower=0.6)
    (name, _), *others = options.items()
    result, iterates = path(problem, "levmar", **options)
    plain = path(problem, "levmar", **dict(others))[1]
    assert result.warnings == [] and iterates.tobytes() != plain.tobytes(), name


def test_lcdeact_keeps_bounds_that_would_be_released():
    plain, kept = (nlp.solve(obstacle(200), "levmar", lcdeact=value) for value in (None, 1e9))
    assert (np.diff(column(kept, "active")) >= 0).all() and kept.history[-1]["active"] > plain.history[-1]["active"]


@pytest.mark.parametrize("rule", ["absgconv", "gconv", "gconv2", "fconv2"])
def test_the_rules_of_sas_end_it(rule):
    assert nlp.solve("sparse/pose-graph", "levmar", **{rule: 1e-2}).stop == rule


def test_a_session_that_is_used_again_forgets_its_factor():
    problem = formulas({"x": -1.2, "y": {"start": 1, "upper": 1}}, residuals=["10 * (y - x^2)", "2 - x", "1e-7 * y"])
    first, second, third = (nlp.solve(problem, FAST, storage="sparse") for _ in range(3))
    assert first.success and first.history == second.history == third.history


def test_limits_end_it_at_its_best_point():
    problem = deconvolution(300)
    for most in (1, 2):
        result = nlp.solve(problem, "levmar", max_evaluations=most)
        assert result.status == "limit" and result.objective == column(result, "objective").min()
    assert nlp.solve(deconvolution(20_000), "levmar", max_seconds=1e-3).stop == "max_seconds"
