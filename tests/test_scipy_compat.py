"""`curve_fit` and `scipy_method`, against SciPy's own."""

import inspect

import numpy as np
import pytest
from pytest import approx
from scipy import optimize
from scipy.optimize import minimize, rosen, rosen_der, rosen_hess, rosen_hess_prod

import nlp_framework as nlp

X = np.linspace(0, 4, 30)
Y = 2.5 * np.exp(-1.3 * X) + 0.5 + np.random.default_rng(6).normal(0, 0.05, 30)
COVARIANCE = 0.01 * 0.5 ** abs(np.subtract.outer(range(30), range(30)))
GAPS = np.where(np.arange(30) % 7 == 3, np.nan, Y)


def decay(x, a, b, c):
    return a * np.exp(-b * x) + c


def slopes(x, a, b, c):
    return np.column_stack([np.exp(-b * x), -a * x * np.exp(-b * x), np.ones(len(x))])


def test_the_signature_is_scipys():
    ours, theirs = (inspect.signature(f).parameters.values() for f in (nlp.curve_fit, optimize.curve_fit))
    assert [(p.name, p.kind, p.default) for p in ours] == [(p.name, p.kind, p.default) for p in theirs]


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"p0": [2, 1, 0], "method": "lm", "maxfev": 500},
        {"sigma": 0.1 + X},
        {"sigma": 0.3, "absolute_sigma": True},
        {"sigma": 0.1 + X, "absolute_sigma": True, "jac": slopes},
        {"sigma": COVARIANCE},
        {"sigma": COVARIANCE, "jac": slopes},
        {"bounds": (0, [3, 1, 0.6])},
        {"bounds": optimize.Bounds([0, 0, 0], [9, 9, 9]), "jac": "cs", "loss": "linear"},
        {"ydata": GAPS, "nan_policy": "omit", "sigma": 0.1 + X},
        {"ydata": GAPS, "nan_policy": "omit", "sigma": COVARIANCE},
        {"xdata": list(X), "ydata": Y.astype(np.float32)},
        {"f": lambda x, a, b: a * x[0] + np.exp(b * x[1]), "xdata": (X, np.cos(X))},
        {"f": lambda x, a: a, "xdata": {"any": "thing"}},
    ],
)
def test_curve_fit_agrees(arguments):
    arguments = {"f": decay, "xdata": X, "ydata": Y} | arguments
    expected = optimize.curve_fit(**arguments, xtol=1e-14, ftol=1e-14, gtol=1e-14)
    estimate, covariance = nlp.curve_fit(**arguments)
    assert estimate == approx(expected[0], rel=1e-6) and covariance == approx(expected[1], rel=1e-4)


def test_full_output():
    estimate, covariance, details, message, flag = nlp.curve_fit(decay, X, Y, absolute_sigma=True, full_output=True)
    expected = optimize.curve_fit(decay, X, Y, full_output=True)[2]
    assert flag == 1 and "Converged" in message and details.keys() >= expected.keys()
    assert details["fvec"] == approx(decay(X, *estimate) - Y) and details["fjac"].shape == expected["fjac"].shape
    r = np.triu(details["fjac"].T[:3]) @ np.eye(3)[details["ipvt"]]
    assert np.linalg.inv(r.T @ r) == approx(covariance)


def test_failure_is_a_runtime_error():
    with pytest.raises(RuntimeError, match=r"Optimal parameters not found.*max_evaluations"):
        nlp.curve_fit(decay, X, Y, maxfev=6)


@pytest.mark.parametrize(("f", "points"), [(lambda x, a, b: a * b * x, 30), (lambda x, a, b: a + b * x, 2)])
def test_a_covariance_that_cannot_be_estimated(f, points):
    with pytest.warns(optimize.OptimizeWarning):
        assert np.isinf(nlp.curve_fit(f, X[:points], Y[:points], [1, 2])[1]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ydata": GAPS}, r"ydata\[3\] is nan"),
        ({"ydata": GAPS, "nan_policy": "raise"}, "NaN"),
        ({"ydata": GAPS, "check_finite": False}, "cannot be evaluated"),
        ({"ydata": Y + 1j}, "real numbers"),
        ({"xdata": [], "ydata": []}, "empty"),
        ({"nan_policy": "propagate"}, "nan_policy"),
        ({"sigma": X[:3]}, "incorrect shape"),
        ({"sigma": X}, r"sigma\[0\] is 0"),
        ({"sigma": -COVARIANCE}, "positive definite"),
        ({"bounds": (1, 0)}, "lower bound"),
        ({"bounds": (0, 1), "p0": [2, 1, 1]}, "outside its bounds"),
        ({"f": lambda x, *p: x}, "Give p0"),
        ({"f": lambda x, a: a * x[:, None]}, "shape"),
        ({"jac": lambda *given: slopes(*given).T}, "shape"),
        ({"jac": "3-point"}, "jac must be"),
        ({"method": "trf"}, "SciPy's own"),
        ({"loss": "huber"}, "cannot honour"),
        ({"epsfcn": 1e-4}, "cannot honour 'epsfcn'"),
        ({"args": (1,)}, "cannot honour 'args'"),
    ],
)
def test_what_curve_fit_refuses(arguments, message):
    with pytest.raises(ValueError, match=message) as caught:
        nlp.curve_fit(**({"f": decay, "xdata": X, "ydata": Y} | arguments))
    assert isinstance(caught.value, nlp.NlpError)


def test_too_few_points_is_a_type_error():
    with pytest.raises(TypeError, match="2 data points cannot determine 3"):
        nlp.curve_fit(decay, X[:2], Y[:2])


@pytest.mark.parametrize("solver", ["auto", "sqp", "trust-region"])
@pytest.mark.parametrize(
    "arguments",
    [
        {"fun": rosen, "jac": rosen_der, "hess": rosen_hess},
        {"fun": rosen, "jac": rosen_der, "hessp": rosen_hess_prod, "tol": 1e-2},
        {"fun": lambda x, k: (k * rosen(x), k * rosen_der(x)), "jac": True, "args": (3,)},
        {"fun": lambda x: np.array([rosen(x)]), "bounds": [(None, 2), (-1, None)]},
    ],
)
def test_minimize(solver, arguments):
    result = minimize(x0=[-1.2, 1], method=nlp.scipy_method(solver), **arguments)
    assert isinstance(result, optimize.OptimizeResult) and result.success and result.status == 0
    assert result.x == approx([1, 1], abs=1e-5) and result.jac == approx([0, 0], abs=1e-3) and result.nit > 5


def test_constraints_in_both_styles():
    def objective(x):
        calls.append(x)
        return x[0] * x[3] * x[:3].sum() + x[2]

    old = [
        {"type": "ineq", "fun": lambda x, k: x.prod() - k, "args": (25,)},
        {"type": "EQ", "fun": lambda x: x @ x - 40},
    ]
    new = [optimize.NonlinearConstraint(np.prod, 25, np.inf), optimize.NonlinearConstraint(lambda x: x @ x, 40, 40)]
    for constraints in (old, new):
        calls, method = [], nlp.scipy_method("sqp")
        result = minimize(objective, [1, 5, 5, 1], method=method, bounds=optimize.Bounds(1, 5), constraints=constraints)
        assert result.x == approx([1, 4.74300, 3.82115, 1.37941], abs=1e-5) and result.fun == approx(17.014017)
        assert result.nfev == len(calls) and result.maxcv < 1e-7


def test_callbacks_and_options(capsys):
    def stop(intermediate_result):
        assert intermediate_result.fun == rosen(intermediate_result.x)
        raise StopIteration

    method, seen = nlp.scipy_method("quasi-newton", maxiter=1), []
    result = minimize(rosen, [-1.2, 1], method=method, callback=seen.append, options={"maxiter": 4, "disp": True})
    assert (result.success, result.nit, len(seen)) == (False, 4, 4) and result.status > 0
    assert np.array_equal(seen[-1], result.x) and "4 iterations" in capsys.readouterr().out
    assert minimize(rosen, [-1.2, 1], method=nlp.scipy_method(), callback=stop).status == 99


@pytest.mark.parametrize("solver", ["sqp", "newton"])
def test_tol_takes_effect(solver):
    problem = {"fun": lambda x: (x[0] - 1) ** 4, "jac": lambda x: 4 * (x - 1) ** 3, "x0": [3.0]}
    loose, tight = (minimize(**problem, method=nlp.scipy_method(solver), tol=tol) for tol in (1e-3, 1e-12))
    assert loose.success and tight.success and abs(tight.x[0] - 1) < abs(loose.x[0] - 1) < 1e-3


@pytest.mark.parametrize(
    "arguments",
    [
        {"options": {"eps": 1e-3}},
        {"hess": optimize.BFGS()},
        {"constraints": optimize.NonlinearConstraint(sum, 0, 1, keep_feasible=True)},
    ],
)
def test_what_minimize_refuses(arguments):
    with pytest.raises(nlp.NlpError, match="cannot honour"):
        minimize(rosen, [0, 0], method=nlp.scipy_method("sqp"), **arguments)
