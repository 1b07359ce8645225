"""The dense kernels, against LAPACK through NumPy, with each instruction set."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nlp_framework.linalg import simd


@pytest.fixture(autouse=True, params=["portable", "avx2"])
def instruction_set(request):
    before = simd.selected()
    simd.select(request.param)
    yield
    simd.select(before)


def with_positive_diagonal(factor):
    return factor * np.where(np.diag(factor) < 0, -1, 1)[:, None]


def reference_factor(rows):
    return with_positive_diagonal(np.linalg.qr(rows, mode="r"))


def with_eigenvalues(rng, values):
    vectors = np.linalg.qr(rng.normal(size=(len(values), len(values))))[0]
    matrix = vectors * values @ vectors.T
    return (matrix + matrix.T) / 2


@pytest.mark.parametrize("size", [1, 1e-160, 1e160, 1e-300, 1e300, 1e-320, 0])
@pytest.mark.parametrize("n", [1, 3, 13, 50])
def test_norm_neither_overflows_nor_underflows(kernels, n, size):
    values = np.random.default_rng(n).normal(size=n) * size
    assert kernels.norm(values) == pytest.approx(math.hypot(*values), rel=1e-14, abs=1e-323)


@pytest.mark.parametrize(("count", "n"), [(1, 1), (5, 5), (47, 3), (48, 4), (49, 7), (97, 13), (500, 9), (120, 70)])
def test_streaming_qr_is_the_factor_of_the_rows(kernels, count, n):
    rows = np.random.default_rng(count).normal(size=(count, n))
    assert_allclose(with_positive_diagonal(kernels.streaming_qr(rows)), reference_factor(rows), atol=1e-12)


@pytest.mark.parametrize("exponent", [20, 100, 160, 290])
def test_streaming_qr_with_huge_and_tiny_columns(kernels, exponent):
    rng = np.random.default_rng(exponent)
    for _ in range(30):
        rows, sizes = rng.normal(size=(110, 6)), 10.0 ** (exponent * rng.integers(-1, 2, 6))
        found = with_positive_diagonal(kernels.streaming_qr(rows * sizes))
        assert_allclose(found / sizes, reference_factor(rows), atol=1e-12, err_msg=f"column sizes {sizes}")


def test_streaming_qr_of_few_sparse_and_dependent_rows(kernels):
    rng = np.random.default_rng(0)
    for _ in range(100):
        count, n = rng.integers(1, 120), rng.integers(2, 16)
        rows = rng.normal(size=(count, n)) * (rng.random((count, n)) < 0.4)
        rows[:60, : rng.integers(n)] = 0
        rows[:, rng.integers(n)] = rng.choice([0, 2]) * rows[:, rng.integers(n)]
        split = rng.integers(1, count + 1)
        factor = kernels.streaming_qr(rows[:split])
        factor = kernels.streaming_qr(rows[split:], factor) if split < count else factor
        assert_allclose(factor.T @ factor, rows.T @ rows, atol=1e-11)


def test_streaming_qr_keeps_the_digits_that_normal_equations_lose(kernels):
    rows = np.vander(np.linspace(0, 1, 200), 14)
    found, wanted = (np.linalg.svd(matrix, compute_uv=False) for matrix in (kernels.streaming_qr(rows), rows))
    assert wanted[0] / wanted[-1] > 1e9
    assert_allclose(found, wanted, rtol=1e-5)


@pytest.mark.parametrize("n", [1, 2, 12, 13, 40, 260])
def test_cholesky_factors_or_names_the_first_bad_pivot(kernels, n):
    rng = np.random.default_rng(n)
    matrix = with_eigenvalues(rng, 10 ** rng.uniform(-3, 0, n))
    wanted = np.linalg.cholesky(matrix).T
    factor, pivots = kernels.cholesky(np.triu(matrix) + np.tril(np.full((n, n), np.nan), -1))
    assert pivots == n
    assert_allclose(factor, wanted, atol=1e-12)
    matrix[n // 2, n // 2] -= 1.01 * wanted[n // 2, n // 2] ** 2
    assert kernels.cholesky(matrix)[1] == n // 2


@pytest.mark.parametrize("n", [3, 260])
def test_cholesky_refuses_nan(kernels, n):
    matrix = np.eye(n)
    matrix[1, 1] = np.nan
    assert kernels.cholesky(matrix)[1] == 1


@pytest.mark.parametrize("size", [1, 1e-150, 1e150])
@pytest.mark.parametrize("n", [1, 2, 5, 14, 40, 70])
def test_eigenvectors_of_indefinite_repeated_and_graded_spectra(kernels, n, size):
    rng = np.random.default_rng(n)
    for spectrum in (rng.normal(size=n), rng.integers(-1, 2, n), 10 ** rng.uniform(-14, 0, n), np.zeros(n)):
        matrix = with_eigenvalues(rng, spectrum)
        values, vectors = kernels.eigen(matrix * size)
        assert_allclose(np.sort(values) / size, np.sort(spectrum), atol=1e-12)
        assert_allclose(vectors @ vectors.T, np.eye(n), atol=1e-12)
        assert_allclose(vectors.T * (values / size) @ vectors, matrix, atol=1e-12)


# Each order up to 10 has code of its own, and past 12 the rows go to the vector kernels.
ORDERS = [*range(1, 14), 30]


@pytest.mark.parametrize("n", ORDERS)
def test_products_and_triangular_solves(kernels, n):
    rng = np.random.default_rng(n)
    wide, x = rng.normal(size=(n, n + 3)) + 8 * np.eye(n, n + 3), rng.normal(size=n)
    r = np.triu(wide[:, :n])
    expected = [wide[:, :n] @ x, r @ x, r.T @ x, np.linalg.solve(r, x), np.linalg.solve(r.T, x)]
    assert_allclose(kernels.products_and_solves(wide, x), expected, atol=1e-12)


@pytest.mark.parametrize("n", ORDERS)
def test_rank_one_update_of_a_factor(kernels, n):
    rng = np.random.default_rng(n)
    factor = reference_factor(rng.normal(size=(2 * n, n)))
    for u in (rng.normal(size=n), np.zeros(n), np.eye(n)[0], np.eye(n)[-1]):
        v = rng.normal(size=n)
        found = with_positive_diagonal(kernels.update_factor(factor, u, v))
        assert_allclose(found, reference_factor(factor + np.outer(u, v)), atol=1e-11)
