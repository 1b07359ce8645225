"""Callables that return sparse matrices, and differences by colours."""

import pickle
import re

import numpy as np
import pytest
import sparse_kit as kit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import nlp_framework as nlp
from nlp_framework.linalg.sparse import pattern_of
from nlp_framework.problem.colours import colour_columns
from nlp_framework.problem.survey import MOST_WIDENINGS

make, N = nlp.Problem.from_functions, 120


def with_duplicates(matrix):
    matrix = matrix.tocoo()
    at = np.tile(matrix.row, 2)[::-1], np.tile(matrix.col, 2)[::-1]
    return sparse.coo_array((np.tile(matrix.data / 2, 2)[::-1], at), matrix.shape)


FORMS = [sparse.csr_matrix, sparse.csc_array, sparse.lil_matrix, sparse.dok_array, sparse.bsr_array, with_duplicates]


@pytest.mark.parametrize("form", FORMS)
def test_any_format_from_a_start_of_zeros(form):
    problem, x = kit.banded(N, form=form), kit.point(N)
    assert problem.shape.nonzeros == 2 * (N - 2) and problem.shape.sparse_jacobian and problem.shape.sparse_hessian
    for name, wanted in [
        ("jacobian", kit.jacobian),
        ("hessian", kit.hessian),
        ("constraint_jacobian", kit.curve_jacobian),
    ]:
        assert_allclose(getattr(problem, name)(x), wanted(x).toarray(), rtol=1e-14)
    assert_allclose(problem.gradient(x), 2 * kit.residuals(x) @ kit.jacobian(x), atol=1e-14)


@pytest.mark.parametrize("given", [0, 1, 2])
@pytest.mark.parametrize(("solver", "constrained"), [("levmar", False), ("trust-region", False), ("sqp", True)])
def test_the_solvers_find_what_they_find_with_formulas(solver, constrained, given):
    result = nlp.solve(kit.banded(N, given=given, constrained=constrained), solver)
    assert result.success
    assert_allclose(result.x, nlp.solve(kit.written(N, constrained=constrained), solver).x, atol=1e-6)


@pytest.mark.parametrize("start", [1.0, 1.001])
def test_a_poor_hessian_does_not_mislead_the_verdict(start):
    problem = kit.banded(N, squares=False, constrained=False, hessian=lambda x: 1e9 * kit.hessian(x), start=start)
    assert nlp.solve(problem, nlp.solver("idle")(lambda run: run.finish(run.start))).success == (start == 1)


def test_dense_callables_see_no_further_call():
    calls = {"residuals": 0, "jacobian": 0}

    def counted(name, function):
        def call(x):
            calls[name] += 1
            return function(x)

        return call

    dense = counted("jacobian", lambda x: kit.jacobian(x).toarray())
    problem = make(np.full(N, 0.5), residuals=counted("residuals", kit.residuals), jacobian=dense)
    assert "120 parameters" in repr(problem) and not any(calls.values())
    result = nlp.solve(problem, "levmar")
    spent = np.add(result.evaluations, result.check_evaluations)
    assert list(calls.values()) == spent[:2].tolist() and not problem.shape.sparse_jacobian


def test_the_generic_points_lie_within_the_bounds_and_may_raise():
    lower, upper, seen = np.zeros(N), np.append(np.full(N - 1, 0.3), 0), []

    def jacobian(x):
        seen.append(x)
        if x.max() > 0.1:
            raise RuntimeError("not here")
        return kit.jacobian(x)

    problem = kit.banded(N, given=1, constrained=False, jacobian=jacobian, bounds=Bounds(lower, upper))
    assert kit.inspect(problem, lambda run: run.jacobian_sparsity.nnz) == 3 * N - 3  # one factor is fixed at 0
    assert len(seen) == 4 and (np.array(seen) >= lower).all() and (np.array(seen) <= upper).all()


def test_a_start_where_the_callables_raise():
    def residuals(x):
        if not x.any():
            raise ValueError
        return kit.residuals(x)

    assert kit.banded(N, given=1, constrained=False, residuals=residuals).shape.sparse_jacobian


def hinged(n, where=50):
    """Each residual gains an entry beyond `where`, far from every generic point."""

    def jacobian(x):
        return kit.without_zeros(sparse.diags_array([np.ones(n), 2 * np.maximum(x[1:] - where, 0)], offsets=[0, 1]))

    return make(
        np.zeros(n), residuals=lambda x: x - 60 + np.append(np.maximum(x[1:] - where, 0) ** 2, 0), jacobian=jacobian
    )


def test_an_entry_that_turns_up_later_is_not_lost():
    problem, x = hinged(N), np.zeros(N)
    for j in range(1, MOST_WIDENINGS + 3):
        x[j] = 1000
        assert problem.jacobian(x)[j - 1, j] == 1900 and problem.shape.sparse_jacobian == (j <= MOST_WIDENINGS)


def test_entries_without_end_in_a_large_problem_are_an_error():
    n = 10_000
    problem, x = hinged(n), np.zeros(n)
    with pytest.raises(nlp.ProblemError, match=r"entry \[\d, \d\].*give 'jacobian_pattern'"):
        for j in range(1, MOST_WIDENINGS + 2):
            x[j] = 1000
            problem.gradient(x)
    assert j == MOST_WIDENINGS + 1


def test_colours_share_no_row():
    matrix = sparse.random_array((300, 200), density=0.02, rng=1).tocoo()
    colours = colour_columns(pattern_of(matrix.row, matrix.col, 300, 200)[0])
    assert len(set(zip(matrix.row, colours[matrix.col], strict=True))) == matrix.nnz and colours.max() < 30


@pytest.mark.parametrize("n", [10, 5000])
def test_differences_by_colours_take_a_few_evaluations(n):
    x = kit.point(n)
    problem = make(x, residuals=kit.residuals, jacobian_pattern=kit.jacobian(x) != 0)
    assert abs(kit.inspect(problem, lambda run: run.jacobian(x)) - kit.jacobian(x)).max() < 1e-6
    assert kit.counts_of(problem, lambda run: run.jacobian(x)).function == 3


def test_each_column_of_a_colour_finds_its_own_step_within_its_bounds():
    units, seen = 10.0 ** np.arange(-9, 10, 3), []
    lower = np.where(np.arange(7) % 2, 0, -np.inf)
    upper = np.where(np.arange(7) % 2, np.inf, 0)

    def residuals(x):
        seen.append(x)
        return np.exp(np.clip(x / units, -50, 50)) - 2

    problem = make(np.zeros(7), residuals=residuals, jacobian_pattern=np.eye(7), bounds=Bounds(lower, upper))
    assert_allclose(problem.jacobian(problem.start) * units, np.eye(7), atol=1e-4)
    assert len(seen) < 20 and (np.array(seen) >= lower).all() and (np.array(seen) <= upper).all()


def test_coloured_steps_follow_the_noise():
    pattern = sparse.vstack([kit.jacobian(np.ones(30)), sparse.eye_array(30)])
    exact = nlp.solve(make(np.full(30, 0.5), residuals=lambda x: np.append(kit.residuals(x), x - 1.2)))
    # Each row's noise must follow its own parameters, or the pattern would be untrue.
    own = np.concatenate([np.arange(29), np.arange(30), np.arange(30)])
    problem = make(
        np.full(30, 0.5),
        residuals=lambda x: np.append(kit.residuals(x), x - 1.2) + 1e-7 * np.sin(1e13 * x[own]),
        jacobian_pattern=pattern,
    )
    result = nlp.solve(problem, "levmar")
    assert result.success and result.noise > 1e-8
    assert_allclose(result.x, exact.x, atol=1e-3)


def test_dense_and_sparse_parts_together():
    x = kit.point(N)
    constraints = [
        NonlinearConstraint(lambda x: x @ x, 0, 1, jac=lambda x: 2 * x),
        NonlinearConstraint(lambda x: x[:3] ** 3, 0, 1, finite_diff_jac_sparsity=np.eye(3, N)),
        NonlinearConstraint(lambda x: x[5] ** 2, 0, 1, jac=lambda x: sparse.coo_array(2 * x * (np.arange(N) == 5))),
        NonlinearConstraint(lambda x: x[7] ** 2, 0, 1),
    ]
    problem = kit.banded(N, squares=False, given=1, constraints=constraints)
    assert problem.shape.nonzeros == 2 * (N - 2) + N + 3 + 1 + N
    wanted = [kit.curve_jacobian(x).toarray(), 2 * x, 3 * x**2 * np.eye(3, N), 2 * x * np.eye(N)[[5, 7]]]
    assert_allclose(problem.constraint_jacobian(x), np.vstack(wanted), atol=1e-6)


def test_a_large_linear_constraint_stays_sparse():
    n = 50_000
    rows = sparse.diags_array([1, -1], offsets=[0, 1], shape=(n - 1, n), dtype=int)
    problem = make(np.zeros(n), objective=lambda x: x @ x, constraints=LinearConstraint(rows, 0, 0))
    assert problem.shape.nonzeros == 2 * n - 2 and problem.shape.sparse_jacobian
    assert_array_equal(problem.constraints(np.arange(n)), -1)


def test_an_undefined_start_names_the_entry():
    problem = kit.banded(N, given=1, constrained=False, jacobian=lambda x: kit.jacobian(x) * (1 if x.any() else np.inf))
    with pytest.raises(nlp.ProblemError, match=f"row {N}, column 1 of the jacobian is inf"):
        nlp.solve(problem)


def test_pickling():
    problem = make(np.zeros(N), residuals=kit.residuals, jacobian=kit.jacobian, jacobian_pattern=np.eye(2 * N - 1, N))
    assert problem.jacobian(np.ones(N))[0, 1] == 1  # beyond the pattern that was stated
    assert_array_equal(pickle.loads(pickle.dumps(problem)).jacobian(np.ones(N)), problem.jacobian(np.ones(N)))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"jacobian_pattern": np.ones((3, 3))}, "have 120 columns"),
        ({"jacobian_pattern": "banded"}, "'jacobian_pattern' must be numbers"),
        ({"jacobian_pattern": np.eye(N)}, "has 120 rows, but the residuals callable returned 239"),
        ({"jacobian": lambda x: sparse.eye_array(N)}, "shape (120, 120), where (239, 120) is needed"),
        ({"jacobian": lambda x: 1j * kit.jacobian(x)}, "not an array of real numbers"),
        ({"residuals": None, "objective": sum, "jacobian_pattern": np.eye(N)}, "goes with 'residuals'"),
        (
            {"constraints": NonlinearConstraint(kit.curves, 0, 1, finite_diff_jac_sparsity=np.eye(N))},
            "has 120 rows, but the constraint has 118",
        ),
    ],
)
def test_wrong_arguments(given, cause):
    with pytest.raises(nlp.ProblemError, match=re.escape(cause)):
        nlp.solve(make(np.zeros(N), **{"residuals": kit.residuals} | given))


def test_the_derivative_check_goes_by_colours():
    n, calls = 5000, []

    def residuals(x):
        calls.append(x[0])
        return kit.residuals(x)

    problem = kit.banded(n, residuals=residuals, bounds=Bounds(0, np.arange(n) % 3 + 2.0))
    for x in (np.zeros(n), kit.point(n)):
        report = nlp.check_derivatives(problem, x)
        assert report and report.checked == ["jacobian", "hessian", "constraint 1's jac", "constraint 1's hess"], report
    assert len(calls) < 2000


def changed(function, place, factor):
    def call(*arguments):
        matrix = function(*arguments).tolil()
        matrix[place] *= factor
        return matrix

    return call


@pytest.mark.parametrize("factor", [0, 1.01])
def test_the_derivative_check_finds_one_entry_among_thousands(factor):
    n = 1000
    constraint = NonlinearConstraint(
        kit.curves, 0, 1, kit.curve_jacobian, changed(kit.curve_hessian, (500, 502), factor)
    )
    jacobian = changed(kit.jacobian, (700, 701), factor)
    report = nlp.check_derivatives(
        make(kit.point(n), residuals=kit.residuals, jacobian=jacobian, constraints=constraint)
    )
    assert [entry[:2] for entry in report.wrong] == [("jacobian", (700, 701)), ("constraint 1's hess", (500, 502))]
    assert "of constraint 1[501] by" in report.wrong[1].description
    assert report.wrong[1].expected == pytest.approx(2 * report.x[500])


def test_the_derivative_check_stops_in_a_matrix_that_is_wrong_all_over():
    report = nlp.check_derivatives(make(kit.point(N), residuals=kit.residuals, jacobian=lambda x: 2 * kit.jacobian(x)))
    assert not report and "stopped at 50 wrong columns" in report.skipped[0]


def test_the_derivative_check_of_large_formulas():
    assert nlp.check_derivatives(kit.written(6000), kit.point(6000)).checked == [
        "jacobian",
        "hessian",
        "constraints' jac",
    ]


def test_scipys_calls_take_sparse_derivatives():
    from scipy.optimize import minimize

    def model(_, *p):
        return np.append(kit.residuals(np.array(p)), p)

    def slopes(_, *p):
        return sparse.vstack([kit.jacobian(np.array(p)), sparse.eye_array(N)])

    data, start = model(None, *kit.point(N)), np.ones(N)
    for given in ({"jac": slopes}, {"jac_sparsity": slopes(None, *start)}):
        found = nlp.curve_fit(model, None, data, start, sigma=kit.point(len(data)), full_output=True, **given)
        assert_allclose(found[0], kit.point(N), rtol=1e-7)
        assert found[2]["nfev"] < N

    n = 10_000
    given = {"jac": lambda x: 2 * kit.residuals(x) @ kit.jacobian(x), "hess": kit.hessian}
    method = nlp.scipy_method("interior-point")
    found = minimize(lambda x: kit.residuals(x) @ kit.residuals(x), kit.point(n), method=method, **given)
    assert found.success and found.nit < 20 and abs(found.x - 1).max() < 1e-6


def test_a_whole_hessian_by_the_colours_of_its_pattern():
    curvature, x, asked = kit.banded(N, squares=False, constrained=False)._surveyed().curvature, kit.point(N), []

    def gradient(x):
        return 2 * kit.residuals(x) @ kit.jacobian(x)

    def change(columns):
        asked.append(columns)
        return [(step, gradient(x + step)) for step in (1e-5 * columns, -1e-5 * columns)]

    found = curvature.of_gradient.entries(curvature.pattern.size, gradient(x), change)
    assert_allclose(found, kit.hessian(x).toarray()[curvature.pattern.coordinates()], atol=1e-8)
    assert len(asked) == 3


@pytest.mark.parametrize("solver", ["levmar", "quasi-newton", "interior-point"])
def test_a_solve_recovers_from_entries_that_turn_up_later(solver):
    problem = hinged(N)
    result, differenced = nlp.solve(problem, solver), nlp.solve(make(problem.start, residuals=problem.residuals))
    assert result.success and result.x.min() > 50
    assert result.objective == pytest.approx(differenced.objective, rel=1e-9)


def test_a_kept_solver_meets_another_number_of_residuals():
    for rows in (3, 5, 3):
        problem = make([1.0, 2], residuals=lambda x, rows=rows: x[0] + x[1] * np.arange(rows) - 1)
        assert_allclose(nlp.solve(problem, "interior-point").x, [1, 0], atol=1e-6)
