"""The factorisations that go in panels, against LAPACK's whole ones through NumPy."""

import numpy as np
import pytest

N = 1003  # just past the order from which they go in panels
RNG = np.random.default_rng(0)
GENERAL = RNG.standard_normal((N, N))


def tridiagonal(diagonal, beside):
    return np.diag(diagonal) + np.diag(beside, 1) + np.diag(beside, -1)


def coupled_at_the_middle(diagonal):
    """The merge at the top has two poles, or one if they are equal."""
    return tridiagonal(diagonal, np.arange(N - 1) == N // 2 - 1)


MATRICES = {
    "random": lambda: GENERAL + GENERAL.T,
    "huge": lambda: 1e300 * (GENERAL + GENERAL.T),
    "low rank": lambda: 1e-200 * GENERAL[:, :5] @ GENERAL[:, :5].T,
    "clustered": lambda: np.eye(N) + 1e-13 * (GENERAL + GENERAL.T),
    "graded": lambda: (GENERAL + GENERAL.T) * np.outer(*2 * [np.geomspace(1, 1e-20, N)]),
    "second differences": lambda: tridiagonal(np.full(N, 2.0), -np.ones(N - 1)),
    "Wilkinson's, with close pairs": lambda: tridiagonal(np.abs(np.arange(N) - N // 2), np.ones(N - 1)),
    "two poles": lambda: coupled_at_the_middle(np.linspace(0, 1, N)),
    "one pole": lambda: coupled_at_the_middle(np.ones(N)),
    "zero": lambda: np.zeros((N, N)),
}


@pytest.mark.parametrize("name", MATRICES)
def test_eigenvectors_are_accurate_and_orthogonal(stopping, name):
    matrix = MATRICES[name]()
    values, vectors = stopping.eigen(matrix, stopping.Alarm())
    size, probes = np.abs(values).max() or 1, GENERAL[:, :4]
    assert np.abs(np.sort(values) - np.linalg.eigvalsh(matrix)).max() <= 1e-12 * size
    assert np.abs(vectors @ (vectors.T @ probes) - probes).max() < 1e-12
    assert np.abs(vectors.T @ (values[:, None] / size * (vectors @ probes)) - matrix / size @ probes).max() < 1e-12


def test_a_matrix_that_is_not_finite_has_no_eigenvalues(stopping):
    matrix = np.eye(N)
    matrix[3, 700] = matrix[700, 3] = np.nan
    assert np.isnan(stopping.eigen(matrix, stopping.Alarm())[0]).all()


def test_eigenvectors_can_be_stopped_in_every_phase(stopping):
    matrix, whole = GENERAL + GENERAL.T, stopping.Alarm()
    stopping.eigen(matrix, whole)
    assert whole.readings > 80
    for last in np.linspace(1, whole.readings, 9).astype(int):
        alarm = stopping.Alarm(last)
        assert np.isnan(stopping.eigen(matrix, alarm)[0]).all() and alarm.readings == last


def test_the_cholesky_factor_is_that_of_lapack_and_can_be_stopped(stopping):
    matrix, whole = GENERAL @ GENERAL.T + N * np.eye(N), stopping.Alarm()
    factor, pivots = stopping.cholesky(matrix, whole)
    assert pivots == N and np.abs(factor - np.linalg.cholesky(matrix).T).max() < 1e-11
    assert whole.readings > 5
    for last in (1, whole.readings):
        alarm = stopping.Alarm(last)
        assert stopping.cholesky(matrix, alarm)[1] < N and alarm.readings == last


@pytest.mark.parametrize("place", [0, 191, 192, 700, N - 1])
@pytest.mark.parametrize("entry", [-1, np.nan])
def test_the_first_pivot_that_is_not_positive_is_named(stopping, place, entry):
    matrix = np.eye(N) + 1e-4
    matrix[place, place] = entry
    assert stopping.cholesky(matrix, stopping.Alarm())[1] == place
