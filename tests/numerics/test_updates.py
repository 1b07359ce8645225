"""The four secant updates, against their textbook formulas for the Hessian."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

UPDATES = ["dbfgs", "ddfp", "bfgs", "dfp"]


def definite(rng, n):
    root = rng.normal(size=(2 * n, n))
    return root.T @ root / n + 0.1 * np.eye(n)


def textbook(name, hessian, s, y):
    if name.endswith("bfgs"):
        return hessian - np.outer(hessian @ s, hessian @ s) / (s @ hessian @ s) + np.outer(y, y) / (y @ s)
    left = np.eye(len(s)) - np.outer(y, s) / (y @ s)
    return left @ hessian @ left.T + np.outer(y, y) / (y @ s)


@pytest.mark.parametrize("n", [1, 2, 5, 20])
@pytest.mark.parametrize("name", UPDATES)
def test_secant_equation_and_formula(kernels, name, n):
    rng = np.random.default_rng(n)
    for size in (1, 1e-60, 1e60):
        hessian, s = definite(rng, n), rng.normal(size=n)
        y = definite(rng, n) @ s
        updated = kernels.secant_update(name, hessian, size * s, size * y)
        assert_allclose(updated @ s, y, atol=1e-11)
        assert_allclose(updated, textbook(name, hessian, s, y), atol=1e-11)
        assert np.linalg.eigvalsh(updated)[0] > 0


@pytest.mark.parametrize("curvature", [-3, 0, 0.1])
@pytest.mark.parametrize("name", ["dbfgs", "ddfp"])
def test_powell_damping_keeps_a_fifth_of_the_curvature(kernels, name, curvature):
    rng = np.random.default_rng(1)
    hessian, s, y = definite(rng, 5), rng.normal(size=5), rng.normal(size=5)
    y += (curvature * s @ hessian @ s - y @ s) / (s @ s) * s
    t = 0.8 / (1 - curvature)
    updated = kernels.secant_update(name, hessian, s, y, 0.2)
    assert_allclose(updated, textbook(name, hessian, s, t * y + (1 - t) * hessian @ s), atol=1e-10)
    assert s @ updated @ s == pytest.approx(0.2 * s @ hessian @ s)


@pytest.mark.parametrize("name", UPDATES)
def test_update_is_skipped_where_nothing_can_be_learnt(kernels, name):
    assert kernels.secant_update(name, np.eye(2), [0, 0], [1, 1]) is None
    assert kernels.secant_update(name, np.eye(2), [1, 1], [1, np.nan]) is None
    assert (kernels.secant_update(name, np.eye(2), [1, 1], [-1, -1]) is None) == (name in ("bfgs", "dfp"))
