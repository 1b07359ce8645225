"""The working set's factorisation, and the matrices that follow it, after random additions and removals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose


def random_set(seed, m):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 16))
    unit = 10.0 ** rng.integers(-4, 5, n)
    rows = rng.integers(-2, 3, (m, n)).astype(float)
    if m:
        rows[-1], rows[-2] = rows[0] - 2 * rows[1], 0
    root = rng.normal(size=(2 * n, n)) / unit
    return rng, rows / unit, unit, root.T @ root


def assert_spans(basis, normals, unit, rng):
    vectors, held = basis.vectors(), normals[basis.members()]
    free = len(unit) - len(held)
    lengths = np.linalg.norm(held * unit, axis=1)
    assert_allclose((vectors / unit) @ (vectors / unit).T, np.eye(len(unit)), atol=1e-12)
    assert_allclose(held @ vectors[:free].T / lengths[:, None], 0, atol=1e-12)
    weights = rng.normal(size=len(held))
    assert_allclose(basis.multipliers(weights / lengths @ held) * lengths, weights, atol=1e-9)
    shortest = np.linalg.pinv(held * unit / lengths[:, None]) @ weights
    assert_allclose(basis.step_for(weights * lengths) / unit, shortest, atol=1e-8)


@pytest.mark.parametrize("m", [0, 4, 12])
@pytest.mark.parametrize("seed", range(6))
def test_basis_and_factor_follow_adds_and_drops(kernels, seed, m):
    rng, rows, unit, hessian = random_set(seed, m)
    normals, basis, held = np.vstack([np.eye(len(unit)), rows]), kernels.Basis(rows, unit, hessian), set()
    whole = np.vstack([np.eye(len(unit)), rows * unit])
    for constraint in rng.integers(len(normals), size=50).tolist():
        if constraint in held:
            basis.drop(constraint)
            held.remove(constraint)
        else:
            independent = np.linalg.matrix_rank(whole[[*held, constraint]], tol=1e-9) > len(held)
            assert basis.add(constraint) == independent
            held |= {constraint} if independent else set()
        assert sorted(basis.members()) == sorted(held)
        assert_spans(basis, normals, unit, rng)
        factor, vectors = basis.follower(), basis.vectors()
        assert_allclose(factor.T @ factor, vectors @ hessian @ vectors.T, atol=1e-10)
    unit = unit * 10 ** rng.uniform(-1, 1, len(unit))
    basis.rescale(unit)
    assert sorted(basis.members()) == sorted(held)
    assert_spans(basis, normals, unit, rng)


@pytest.mark.parametrize("m", [0, 6])
@pytest.mark.parametrize("seed", range(6))
def test_inverse_stays_that_of_the_reduced_hessian(kernels, seed, m):
    rng, rows, unit, hessian = random_set(seed, m)
    basis = kernels.Basis(rows, unit, hessian, inverse=True)
    for constraint in rng.permutation(len(unit) + m)[: len(unit) - 1].tolist():
        basis.add(constraint)
        null = basis.vectors()[: len(unit) - len(basis.members())]
        assert_allclose(basis.follower(), np.linalg.inv(null @ hessian @ null.T), atol=1e-11)
    for constraint in rng.permutation(basis.members()).tolist():
        before = np.linalg.eigvalsh(basis.follower())
        basis.drop(constraint)  # nothing is known of the new direction, so it gets the first diagonal
        assert_allclose(np.linalg.eigvalsh(basis.follower()), np.sort([*before, 1]), atol=1e-11)
