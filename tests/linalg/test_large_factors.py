"""The bordered Cholesky factor and the blocked QR, against LAPACK and the plain QR, in each instruction set."""

import numpy as np
import pytest
from compiled_kernels import SOURCE, compiled

from nlp_framework.linalg import simd

N = 163
GENERAL = np.random.default_rng(0).standard_normal((400, 200))
DEFINITE = GENERAL.T @ GENERAL


@pytest.fixture(scope="module", params=simd.LEVELS)
def factors(request):
    before = simd.selected()
    try:
        if simd.select(request.param) != request.param:
            pytest.skip(f"this machine has no {request.param}")
        yield compiled(SOURCE.with_name("large_factors.pyx"), "-O0")
    finally:
        simd.select(before)


def banded(matrix, width):
    return np.triu(np.tril(matrix, width), -width)


def with_positive_diagonal(factor):
    return np.where(np.diag(factor) < 0, -1, 1)[:, None] * factor


@pytest.fixture(params=["bordered", "plain"])
def cholesky(factors, request):
    return factors.Cholesky(200, plain=request.param == "plain")


def assert_is_the_factor(cholesky, matrix):
    right, factor = GENERAL[0, : len(matrix)], np.linalg.cholesky(matrix).T
    *found, grown = cholesky.results(right)
    expected = np.diag(factor), np.linalg.solve(factor.T, right), np.linalg.solve(factor, right)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)
    np.testing.assert_allclose(np.abs(factor.T @ grown), 1, rtol=1e-10)
    assert (np.abs(grown) * np.diag(factor) > 1 - 1e-10).all()  # no sign was chosen to cancel


def test_the_cholesky_factor_is_that_of_lapack_at_every_order(cholesky):
    for n in [200, *range(50), 199]:
        assert cholesky(DEFINITE[:n, :n]) == n
        assert_is_the_factor(cholesky, DEFINITE[:n, :n])


def test_both_ridges_are_added_to_the_diagonal(cholesky):
    matrix = DEFINITE[:N, :N] - 400 * np.eye(N)
    assert cholesky(matrix, ridge=500, relative=0.5) == N
    assert_is_the_factor(cholesky, matrix + np.diag(500 + np.abs(np.diag(matrix)) / 2))


@pytest.mark.parametrize("width", [0, 1, 30])
def test_the_zeros_above_a_band_are_skipped_but_not_an_entry_among_them(cholesky, width):
    matrix = banded(DEFINITE, width) + 500 * np.eye(200)
    matrix[15, 119] = matrix[119, 15] = matrix[0, 199] = matrix[199, 0] = 50
    assert cholesky(DEFINITE) == cholesky(matrix) == 200  # the first fills the workspace
    assert_is_the_factor(cholesky, matrix)


@pytest.mark.parametrize("entry", [-1, 0, np.nan])
def test_the_first_pivot_that_is_not_positive_is_named(cholesky, entry):
    for place in [0, 3, 4, 7, 8, 23, 24, 100, N - 1]:
        matrix = DEFINITE[:N, :N].copy()
        matrix[place, place] = entry
        assert cholesky(matrix) == place
    assert cholesky(DEFINITE[:N, :N]) == N
    assert_is_the_factor(cholesky, DEFINITE[:N, :N])


def test_the_cholesky_factor_stops_when_time_is_up(cholesky):
    assert cholesky(DEFINITE, seconds=-1) < 100


def test_only_many_columns_are_blocked(factors):
    assert [type(factors.Folder(n).qr).__name__ for n in (20, N)] == ["StreamingQR", "BlockedQR"]


@pytest.mark.parametrize("by_entries", [False, True])
def test_the_blocked_factor_is_the_plain_one_at_every_width(factors, by_entries):
    blocked, plain = factors.Folder(N), factors.Folder(N, plain=True)
    for n in [N, *range(1, 36), N - 1]:
        rows = GENERAL[: 2 * n + 70, :n]
        found, expected = blocked(rows, by_entries=by_entries), plain(rows)
        np.testing.assert_allclose(with_positive_diagonal(found), with_positive_diagonal(expected), rtol=0, atol=1e-12)


TALL = GENERAL[:, :N]
ROWS = {
    "three rows": TALL[:3],
    "fewer rows than columns": TALL[:77],
    "square": TALL[:N],
    "banded": banded(TALL[:N], 2),
    "banded, from the last row": banded(TALL[:N], 2)[::-1],
    "scattered": TALL * (np.abs(TALL) > 2.3),
    "zero columns": TALL * (np.arange(N) % 13 > 8),
    "zero rows": TALL * (np.arange(400) % 150 > 70)[:, None],
    "low rank": TALL[:, :5] @ TALL[:5],
    "graded rows": TALL * np.geomspace(1e-12, 1, 400)[:, None],
    "zero": 0 * TALL,
}


@pytest.mark.parametrize("name", ROWS)
@pytest.mark.parametrize("units", [np.ones(N), 10.0 ** np.resize([-250, 250, 0], N)], ids=["plain", "extreme"])
def test_the_factor_has_the_rows_products_in_any_units(factors, name, units):
    rows = ROWS[name]
    factor, lengths = factors.Folder(N)(rows * units) / units, np.linalg.norm(rows, axis=0)
    assert (np.abs(factor.T @ factor - rows.T @ rows) <= 1e-13 * np.outer(lengths, lengths)).all()


def test_an_ill_conditioned_factor_keeps_its_small_singular_values(factors):
    values = np.geomspace(1, 1e-11, N)
    rows = np.linalg.qr(TALL)[0] * values @ np.linalg.qr(TALL[:N])[0]
    np.testing.assert_allclose(np.linalg.svd(factors.Folder(N)(rows), compute_uv=False), values, rtol=1e-3)


@pytest.mark.parametrize("damping", [1e-40, 1, 1e8])
def test_a_diagonal_is_folded_into_a_factor(factors, damping):
    start = np.linalg.qr(TALL, mode="r")
    found = factors.Folder(N)(damping * np.eye(N), start, by_entries=True)
    expected = np.linalg.cholesky(TALL.T @ TALL + damping**2 * np.eye(N)).T
    np.testing.assert_allclose(with_positive_diagonal(found), expected, rtol=0, atol=1e-13 * expected.max())


@pytest.mark.parametrize("entry", [np.nan, np.inf])
def test_an_entry_that_is_not_finite_shows_in_its_factor_alone(factors, entry):
    folder = factors.Folder(N)
    for place in [(0, 0), (2, 100), (70, 3), (399, N - 1)]:
        rows = TALL.copy()
        rows[place] = entry
        assert not np.isfinite(folder(rows)).all()
        assert np.isfinite(folder(TALL)).all()
