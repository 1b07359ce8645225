"""What a Run gives a solver that declares sparse storage, and Hessian-vector products."""

import numpy as np
import pytest
import sparse_kit as kit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint
from scipy.sparse.linalg import aslinearoperator

import nlp_framework as nlp
from nlp_framework.core.python_run import open_run

N = 120
PROBLEMS = {
    "formulas": (lambda: kit.written(N), 1e-12),
    "formulas, general": (lambda: kit.written(N, squares=False), 1e-12),
    "exact": (lambda: kit.banded(N), 1e-12),
    "exact, general": (lambda: kit.banded(N, squares=False), 1e-12),
    "first derivatives": (lambda: kit.banded(N, given=1), 1e-5),
    "patterns": (lambda: kit.banded(N, given=0), 2e-3),
}
each_problem = pytest.mark.parametrize(("make", "tolerance"), PROBLEMS.values(), ids=PROBLEMS)


def same_pattern(first, second):
    return np.array_equal(first.indptr, second.indptr) and np.array_equal(first.indices, second.indices)


@each_problem
def test_the_matrices_are_right_and_keep_their_pattern(make, tolerance):
    problem, x, y = make(), kit.point(N), kit.point(N - 2, 1)

    def look(run):
        functions = [(run.constraint_jacobian, run.constraint_sparsity, kit.curve_jacobian(x), 2 * (N - 2))]
        whole = 0.7 * kit.hessian(x) - kit.curve_hessian(x, y)
        functions += [(lambda at: run.hessian(at, y, 0.7), run.hessian_sparsity, whole, 5 * N - 6)]
        if run.residual_count:
            functions += [(run.jacobian, run.jacobian_sparsity, kit.jacobian(x), 3 * N - 2)]
        for function, ones, wanted, size in functions:
            assert ones.nnz == size and (ones.data == 1).all()
            for at in (run.start, np.full(N, np.nan), x):
                found = function(at)
                assert isinstance(found, sparse.csr_array) and same_pattern(found, ones)
                assert np.isnan(found.data).all() == np.isnan(at[0])
                kept = found.toarray()
                found.data[:], found.indices[:] = 0, 0
                found.eliminate_zeros()
            assert_allclose(kept, wanted.toarray(), atol=tolerance)
        return run.is_sparse

    assert kit.inspect(problem, look)


@pytest.mark.parametrize("problem", [kit.written(N), kit.banded(N, given=1), kit.banded(5, given=1)])
def test_the_patterns_cost_no_evaluation(problem):
    spent = kit.counts_of(problem, lambda run: (run.jacobian_sparsity, run.constraint_sparsity, run.hessian_sparsity))
    assert tuple(spent) == (0, 0, 0)


def test_without_fixed_keeps_the_stored_zeros():
    lower, upper = np.full(N, -5.0), np.full(N, 5.0)
    lower[::7] = upper[::7] = 0.5
    rows = sparse.random_array((9, N), density=0.1, rng=0)
    problem = kit.banded(N, given=1, bounds=Bounds(lower, upper), constraints=[LinearConstraint(rows, -1, 1)])
    size = int((lower < upper).sum())

    def look(run):
        run, x, y = run.without_fixed(), kit.point(size), kit.point(N + 7)
        found = [run.linear_matrix, run.jacobian(x), run.constraint_jacobian(x), run.hessian(x, y)]
        if run.storage == "sparse":
            assert same_pattern(run.jacobian(run.start), run.jacobian_sparsity)
            assert same_pattern(run.constraint_jacobian(run.start), run.constraint_sparsity)
            assert same_pattern(run.hessian(run.start), run.hessian_sparsity)
            assert_allclose(run.hessian_product(x, x, y), found[3] @ x, atol=1e-5)
            found = [matrix.toarray() for matrix in found]
        return [*found, run.constraint_lower]

    for found, wanted in zip(kit.inspect(problem, look), kit.inspect(problem, look, "dense"), strict=True):
        assert_allclose(found, wanted, atol=1e-12)


def test_a_solver_may_choose_its_storage():
    def look(run):
        run.storage = "dense"
        with pytest.raises(nlp.PluginError, match="dense and sparse"):
            run.storage = "csr"
        return run.is_sparse, run.jacobian(run.start)

    is_sparse, matrix = kit.inspect(nlp.load("mgh/rosenbrock"), look)
    assert not is_sparse
    assert_array_equal(matrix, [[24, 10], [-1, 0]])


def test_a_problem_too_large_for_dense_matrices():
    n = 20_000
    x, y = kit.point(n), kit.point(n - 2, 1)
    found = open_run(kit.banded(n, given=1), "sparse").hessian(x, y)
    assert abs(found - kit.hessian(x) + kit.curve_hessian(x, y)).max() < 1e-5


def test_a_dense_hessian_past_the_limit_leaves_its_products():
    n = 20_000
    x = kit.point(n)

    def look(run):
        with pytest.raises(nlp.UnsupportedProblem, match="hessian_product"):
            run.hessian(x)
        assert run.hessian_sparsity is None
        return run.hessian_product(x, x - 1)

    found = kit.inspect(kit.banded(n, squares=False, given=1, constrained=False), look)
    assert_allclose(found, kit.hessian(x) @ (x - 1), atol=1e-5)


@each_problem
@pytest.mark.parametrize("storage", ["dense", "sparse"])
def test_products(make, tolerance, storage):
    def look(run):
        for seed, weight, scale in [(0, 1.0, 1), (0, 0.0, 1e-9), (1, 0.0, 1e9), (1, -2.0, 0)]:
            x, y, vector = kit.point(N, seed), kit.point(N - 2, seed + int(weight) + 5), scale * (kit.point(N, 3) - 1)
            wanted = (weight * kit.hessian(x) - kit.curve_hessian(x, y)) @ vector
            assert_allclose(run.hessian_product(x, vector, y, weight), wanted, atol=tolerance * scale)
        assert_allclose(run.hessian_product(x, x), kit.hessian(x) @ x, atol=10 * tolerance)
        with pytest.raises(nlp.PluginError, match="Given for vector"):
            run.hessian_product(x, y)
        return run.hessian_product(x * np.nan, x)

    assert np.isnan(kit.inspect(make(), look, storage)).all()


def test_products_are_counted_by_what_they_evaluate():
    def look(run):
        for seed in range(5):
            run.hessian_product(run.start + 1, kit.point(N, seed))

    assert tuple(kit.counts_of(kit.banded(N, squares=False, constrained=False), look)) == (0, 0, 1)
    assert tuple(kit.counts_of(kit.banded(N, squares=False, constrained=False, given=1), look)) == (0, 6, 0)


def test_a_differenced_product_stays_within_the_bounds():
    lower, upper, seen = np.array([1, 0, 0, 1, 0.0]), np.array([2, 1, 2, 1, 1 + 1e-3]), []

    def gradient(x):
        seen.append(x)
        return 2 * kit.residuals(x) @ kit.jacobian(x)

    problem = kit.banded(5, False, 1, False, start=1.0, gradient=gradient, bounds=Bounds(lower, upper))
    vector = np.array([-1, 2, 1, 0, 0.5])
    found = kit.inspect(problem, lambda run: run.hessian_product(run.start, vector))
    assert_allclose(found, kit.hessian(np.ones(5)) @ vector, atol=1e-5)
    assert (np.array(seen) >= lower).all() and (np.array(seen) <= upper).all()


def test_a_hessian_that_is_an_operator_gives_exact_products():
    n = 20_000
    x, y = kit.point(n), kit.point(n - 2, 1)
    problem = kit.banded(n, squares=False, hessian=lambda x: aslinearoperator(kit.hessian(x)))
    found = open_run(problem).hessian_product(x, x, y, 2.0)
    assert_allclose(found, (2 * kit.hessian(x) - kit.curve_hessian(x, y)) @ x, atol=1e-12)
