"""`auto` at minima that are kinks, against linear programs and closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog
from solver_kit import formulas

import nlp_framework as nlp

STICK = "crop ~ base + gain * min(nitrogen, enough)"
START = {"base": 4, "gain": 0.04, "enough": 80}
DATA = {
    "nitrogen": np.repeat(30.0 * np.arange(6), 2),
    "crop": np.array([4.32, 4.53, 4.73, 5.46, 7.3, 7.41, 8.7, 8.95, 8.59, 8.67, 8.55, 8.18]),
}


def sample(rows, ties):
    rng = np.random.default_rng(rows)
    t = rng.uniform(-2, 2, rows)
    y = 1 + 2 * t - t * t + rng.standard_t(2, rows)
    t, y = (np.round(t), np.round(y)) if ties else (t, y)
    return t, y, np.vander(t, 3)


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("rows", [9, 60, 2000])
def test_least_absolute_deviations(rows, ties):
    t, y, design = sample(rows, ties)
    least = -linprog(-y, A_eq=design.T, b_eq=np.zeros(3), bounds=(-1, 1)).fun  # the dual
    fit = nlp.fit("y ~ a + b * t + c * t^2", {"t": t, "y": y}, dict.fromkeys("abc", 0), loss="abs(resid)")
    assert fit.status == "converged" and fit.objective == approx(least, rel=1e-8)


@pytest.mark.parametrize("rows", [9, 60])
def test_minimax(rows):
    t, y, design = sample(rows, False)
    ones = np.ones((rows, 1))
    least = linprog([0, 0, 0, 1], np.block([[design, -ones], [-design, -ones]]), np.r_[y, -y], bounds=(None, None)).fun
    worst = f"max(abs(a + b * t[i] + c * t[i]^2 - y[i]) for i in 1..{rows})"
    result = nlp.solve(formulas(dict.fromkeys("abc", 0), minimize=worst, constants={"t": list(t), "y": list(y)}))
    assert result.status == "converged" and result.objective == approx(least, rel=1e-8)


@pytest.mark.parametrize("lower", [None, 0])
@pytest.mark.parametrize("n", [5, 80])
def test_the_lasso_is_soft_thresholding(n, lower):
    a = np.random.default_rng(n).normal(size=n)
    objective = f"sum((x[i] - a[i])^2 / 2 + 0.7 * abs(x[i]) for i in 1..{n})"
    parameters = {"x": {"size": n, "start": 1, "lower": lower}}
    result = nlp.solve(formulas(parameters, minimize=objective, constants={"a": list(a)}))
    expected = np.sign(a) * np.maximum(abs(a) - 0.7, 0)
    assert result.status == "converged" and result.x == approx(np.clip(expected, lower, np.inf), abs=1e-7)


def test_a_ball_of_the_one_norm():
    problem = formulas(
        {"x": 0, "y": 0, "z": 0}, "abs(x) + abs(y) + abs(z) <= 2", minimize="(x-3)^2 + (y+2)^2 + (z-1)^2"
    )
    result = nlp.solve(problem)
    assert result.status == "converged" and result.x == approx([1.5, -0.5, 0], abs=1e-7)
    assert list(result.multipliers.values()) == approx([-3])


@pytest.mark.parametrize("model", [STICK, "crop ~ base + gain * where(nitrogen < enough, nitrogen, enough)"])
def test_a_fit_at_a_kink_says_why_it_has_no_standard_errors(model):
    fit = nlp.fit(model, DATA, START)
    assert fit.status == "converged" and fit.parameters["enough"] == approx(90, rel=1e-8) and "kink" in fit.message
    assert fit.notes == dict.fromkeys(START, "at a kink") and np.isnan(list(fit.standard_errors.values())).all()
    assert "Use a profile interval" in fit.warnings[0] and "at a kink" in fit.summary()
    low, high = fit.intervals(method="profile")["enough"]
    assert 60 < low < 90 < high < 120
    with pytest.raises(nlp.ProblemError, match="at a kink"):
        fit.predict(band="confidence")


def test_a_batch_agrees_with_each_fit_alone():
    stack = DATA["crop"] + np.random.default_rng(0).normal(0, 0.2, (12, 12))
    many = nlp.fit_many(STICK, DATA | {"crop": stack}, START)
    alone = [nlp.fit(STICK, DATA | {"crop": crop}, START) for crop in stack]
    assert {bool(fit.notes) for fit in alone} == {True, False} and many.success.all()
    np.testing.assert_allclose(many.standard_errors[:, 1], [fit.standard_errors["gain"] for fit in alone], rtol=1e-6)


@pytest.mark.parametrize("limit", [{"max_iterations": 25}, {"max_evaluations": 150}])
def test_a_limit_during_smoothing_leaves_the_true_objective(limit):
    t, y, _ = sample(60, False)
    content = {"model": "y ~ a + b * t", "data": {"t": t, "y": y}, "loss": "abs(resid)"}
    problem = nlp.Problem.from_dict(content | {"parameters": {"a": 0, "b": 0}})
    for _ in range(3):
        result = nlp.solve(problem, **limit)
        assert result.objective == approx(np.abs(y - result.x[0] - result.x[1] * t).sum(), rel=1e-13)
