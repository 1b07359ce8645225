"""The steps of the quadratic models, against eigenvalues, the pseudo-inverse and the published formulas."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import nlp_framework as nlp


def quadratic(hessian, gradient):
    return nlp.Problem.from_functions(
        np.zeros(len(gradient)),
        objective=lambda x: gradient @ x + x @ hessian @ x / 2,
        gradient=lambda x: gradient + hessian @ x,
        hessian=lambda x: hessian,
    )


def linear(jacobian, residuals):
    start = np.zeros(jacobian.shape[1])
    return nlp.Problem.from_functions(start, residuals=lambda x: jacobian @ x + residuals, jacobian=lambda x: jacobian)


def least_in_ball(values, gradient, radius):
    """For the diagonal Hessian `values`, by the dual problem, which has no gap even in the hard case."""
    low = max(0, -values.min()) * (1 + 1e-13) + 1e-100

    def excess(multiplier):
        return norm(gradient / (values + multiplier)) - radius

    best = low if excess(low) <= 0 else brentq(excess, low, low + 2 * norm(gradient) / radius, xtol=1e-300)
    return -(np.sum(gradient**2 / (values + best)) + best * radius**2) / 2


@pytest.mark.parametrize("kind", ["definite", "indefinite", "singular", "hard", "nearly hard", "saddle"])
def test_more_sorensen_step_is_nearly_the_best_in_the_ball(kernels, kind):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(2, 12))
        values, slopes = 10 ** rng.uniform(-2, 2, n), rng.normal(size=n)
        if kind == "singular":
            values[0] = 0
        elif kind != "definite":
            values[rng.random(n) < 0.3] *= -1
            values[0] = min(values.min(), -0.01) * rng.choice([1, 1.5])
        slopes[values == values[0]] *= {"hard": 0, "nearly hard": 1e-7}.get(kind, 1)
        slopes *= kind != "saddle"
        vectors = np.linalg.qr(rng.normal(size=(n, n)))[0] if seed % 3 else np.eye(n)
        hessian, gradient = vectors * values @ vectors.T, vectors @ slopes
        model = kernels.Steps(quadratic((hessian + hessian.T) / 2, gradient), False)
        for radius in 10 ** rng.uniform(-3, 3, 4):
            step, signed = model.within(radius)
            multiplier, case = abs(signed), f"seed {seed}, radius {radius}"
            # Their (3.13) with sigma = 0.1.
            assert norm(step) <= 1.1 * radius, case
            assert gradient @ step + step @ hessian @ step / 2 <= 0.81 * least_in_ball(values, slopes, radius), case
            assert values.min() + multiplier >= -1e-12, case
            assert (signed < 0) == (values.min() < 0), case
            residual = (hessian + multiplier * np.eye(n)) @ step + gradient
            if kind == "definite":
                assert norm(residual) <= 1e-10 * norm(gradient), case
                assert multiplier == 0 or norm(step) >= 0.9 * radius, case


def test_hard_case_steps_along_the_eigenvector(kernels):
    step, multiplier = kernels.Steps(quadratic(np.diag([-2.0, 1]), np.array([0, 3.0])), False).within(10)
    assert multiplier == pytest.approx(-2, rel=0.2)
    assert norm(step) == pytest.approx(10)
    assert step[1] == pytest.approx(-1, rel=0.2)


@pytest.mark.parametrize("rank_lost", [0, 2])
@pytest.mark.parametrize("hescal", [0, 1])
def test_levenberg_marquardt_step(kernels, hescal, rank_lost):
    damped = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(3, 15))
        jacobian = rng.normal(size=(20, n - rank_lost)) @ rng.normal(size=(n - rank_lost, n))
        jacobian *= 10 ** rng.uniform(-1, 1, n) * (10.0 ** rng.integers(-8, 9, n) if hescal else 1)
        residuals, scales = rng.normal(size=20), norm(jacobian, axis=0) if hescal else np.ones(n)
        model = kernels.Steps(linear(jacobian, residuals), True, hescal)
        for radius in 10 ** rng.uniform(-4, 2, 4):
            step, damping = model.within(radius)
            stacked = np.vstack([jacobian / scales, np.sqrt(damping) * np.eye(n)])
            wanted = np.linalg.lstsq(stacked, -np.append(residuals, np.zeros(n)), rcond=1e-12)[0]
            shortest = np.linalg.lstsq(jacobian / scales, -residuals, rcond=1e-12)[0]
            if rank_lost and norm(shortest) < radius:
                # No damping reaches the sphere. Undamped, Moré takes a basic solution, zero in the dependent columns.
                assert norm(stacked[:20] @ (scales * step - wanted)) <= 1e-8 * norm(residuals)
                assert damping > 0 or np.sum(step == 0) == rank_lost
            else:
                assert norm(scales * step - wanted) <= 1e-8 * norm(wanted)
                assert norm(scales * step) >= (0.9 * radius if damping else 0)
            assert norm(scales * step) <= 1.1 * radius
            damped += damping > 0
    assert 40 < damped < 150


@pytest.mark.parametrize("solver", ["gauss-newton", "hartley"])
def test_generalised_inverse_is_the_pseudo_inverse(solver):
    for seed in range(100):
        rng = np.random.default_rng(seed)
        m, n = rng.integers(1, 10), rng.integers(2, 16)
        rank = rng.integers(1, min(m, n - 1) + 1)
        jacobian = rng.normal(size=(m, rank)) @ rng.normal(size=(rank, n)) * 10 ** rng.uniform(-1, 1, n)
        jacobian[:, rng.integers(n)] *= seed % 2
        residuals = rng.normal(size=m)
        result = nlp.solve(linear(jacobian, residuals), solver, max_iterations=1)
        wanted = -np.linalg.pinv(jacobian, rcond=1e-11) @ residuals
        assert norm(result.x - wanted) <= 1e-8 * norm(wanted), f"seed {seed}"
        assert result.history[1]["singular"]


@pytest.mark.parametrize("gauss_newton", [False, True])
def test_the_four_legs_of_the_double_dogleg(kernels, gauss_newton):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        jacobian, residuals = rng.normal(size=(9, 5)) * 10 ** rng.uniform(-1, 1, 5), rng.normal(size=9)
        hessian, g = 2 * jacobian.T @ jacobian, 2 * jacobian.T @ residuals
        model = kernels.Steps(linear(jacobian, residuals) if gauss_newton else quadratic(hessian, g), gauss_newton)
        newton, cauchy = -np.linalg.solve(hessian, g), -(g @ g) / (g @ hessian @ g) * g
        eta = 0.2 + 0.8 * (g @ g) ** 2 / ((g @ hessian @ g) * -(g @ newton))
        t = rng.uniform(0.1, 0.9)
        legs = [(t * cauchy, 1 + 1 / t), (cauchy + t * (eta * newton - cauchy), 2 - t)]
        for wanted, code in [*legs, ((1 - t * (1 - eta)) * newton, t)]:
            step, leg = model.dogleg(norm(wanted))
            assert_allclose(step, wanted, atol=1e-9 * norm(wanted))
            assert leg == pytest.approx(code)
        step, leg = model.dogleg(1.01 * norm(newton))
        assert_allclose(step, newton, atol=1e-9 * norm(newton))
        assert leg == 0
