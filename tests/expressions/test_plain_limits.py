"""Where an intermediate value is undefined or overflows: a plain limit is taken, and a real fault stays one."""

from decimal import Decimal
from math import exp, log

import numpy as np
import pytest
from pytest import approx

import nlp_framework as nlp


def scalar(formula, x):
    return nlp.Problem.from_dict({"parameters": {"x": x}, "minimize": formula})


def model(formula, parameters, t):
    data = {"t": t, "y": np.zeros(len(t))}
    return nlp.Problem.from_dict({"parameters": parameters, "model": f"y ~ {formula}", "data": data})


@pytest.mark.parametrize(
    ("formula", "x", "value", "slope"),
    [
        ("x^2.5", 0, 0, 0),
        ("x * sqrt(x)", 0, 0, 0),
        ("1 / (1 + exp(-x))", -800, 0, 0),
        ("1 / (1 + exp(-x))", 800, 1, 0),
        ("tanh(x)", 800, 1, 0),
        ("sinh(x) / cosh(x)", 800, 1, 0),
        *(("exp(x) / (1 + exp(x))", x, 1, 0) for x in (400, 709, 710, 800, 20_000, 1e9)),
        *(("log(1 + exp(x))", x, x, 1) for x in (709, 710, 800, 20_000, 1e9)),
        ("log1p(exp(x))", 800, 800, 1),
        ("log(exp(x) + exp(2 * x))", 500, 1000, 2),
        ("x^2 * log(x)", 0, 0, 0),
        ("exp(-1 / x^2)", 0, 0, 0),
        ("sin(2 * x) / x", 0, 2, 0),
        ("(1 - exp(-3 * x)) / x", 0, 3, -4.5),
        ("(x^2 - 1) / (x - 1)", 1, 2, 1),
        ("where(x > 0, log(x), 2 * x)", -1, -2, 2),
        ("where(x > 0, sqrt(x), x)", 0, 0, 1),
        ("where(x == 0, 1, 1 / x)", 0, 1, 0),
        ("where(x > 0 and log(x) > 1, 5, x)", -1, -1, 1),
    ],
)
def test_limits_of_an_objective_a_residual_and_a_row(formula, x, value, slope):
    listed = nlp.Problem.from_dict({"parameters": {"x": x}, "residuals": [formula, "x"]})
    rows = model(f"t * ({formula})", {"x": x}, [1.0] * 5)
    expected = approx([value, slope], rel=1e-8, abs=1e-12)
    assert [scalar(formula, x).objective([x]), scalar(formula, x).gradient([x])[0]] == expected
    assert [listed.residuals([x])[0], listed.jacobian([x])[0, 0]] == expected
    assert [rows.residuals([x])[4], rows.jacobian([x])[4, 0]] == expected


@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        ("exp(x) * 1e-30", lambda e: e * Decimal("1e-30")),
        ("exp(x) / 1e30", lambda e: e / Decimal("1e30")),
        ("exp(x) - 1.7e308", lambda e: e - Decimal("1.7e308")),
        ("(1.7e308 - exp(x)) * 1e-3", lambda e: (Decimal("1.7e308") - e) / 1000),
        ("(exp(x) + exp(x - 1)) * 1e-30", lambda e: (e + e / Decimal(1).exp()) * Decimal("1e-30")),
        ("(log(exp(x)) - 2000) * 1e300", lambda e: (e.ln() - 2000) * Decimal("1e300")),
        ("(1 - exp(x / 2))^2 * 1e-30", lambda e: (1 - e.sqrt()) ** 2 * Decimal("1e-30")),
    ],
)
def test_a_value_is_finite_for_as_long_as_it_fits_a_double(formula, exact):
    problem = scalar(formula, 1)
    for x in np.arange(705, 790, 0.25):
        value, expected = problem.objective([x]), float(exact(Decimal(x).exp()))
        assert value == approx(expected, rel=1e-10) if np.isfinite(expected) else not np.isfinite(value), x


def test_entropy_at_zero_has_a_value_but_no_slope():
    problem = scalar("x * log(x)", 0)
    assert problem.objective([0]) == 0 and problem.gradient([0])[0] == -np.inf


@pytest.mark.parametrize("count", [3, 130, 600])
@pytest.mark.parametrize(
    ("formula", "parameters", "t", "value", "slopes"),
    [
        ("a * t^p", {"a": 2, "p": 0.5}, 0, 0, [0, 0]),
        ("(t / a)^p", {"a": 2, "p": 0.5}, 0, 0, [0, 0]),
        ("1 / (1 + (c / t)^h)", {"c": 2, "h": 1.5}, 0, 0, [0, 0]),
        ("1 / (1 + exp(h * (log(t) - c)))", {"c": 2, "h": 1.5}, 0, 1, [0, 0]),
        ("a / (1 + exp(-k * t))", {"a": 3, "k": 2}, -500, 0, [0, 0]),
        ("a * exp(k * t) / (1 + exp(k * t))", {"a": 3, "k": 2}, 500, 3, [1, 0]),
        ("log(1 + exp(k * t))", {"k": 2}, 500, 1000, [500]),
        ("t * log(a * t)", {"a": 2}, 0, 0, [0]),
        ("sin(k * t) / t", {"k": 2}, 0, 2, [1]),
        ("(1 - exp(-k * t)) / k", {"k": 0}, 3, 3, [-4.5]),
        ("(t^p - 1) / p", {"p": 0}, 2, log(2), [log(2) ** 2 / 2]),
        ("(exp(-a * t) - exp(-b * t)) / (b - a)", {"a": 1, "b": 1}, 2, 2 * exp(-2), [-2 * exp(-2)] * 2),
        ("where(t > 0, a * log(t), a)", {"a": 2}, -1, 2, [1]),
    ],
)
def test_limits_in_one_row_among_ordinary_ones(formula, parameters, t, value, slopes, count):
    column = np.ones(count)
    ordinary = model(formula, parameters, column.copy())
    column[-2] = t
    problem = model(formula, parameters, column)
    x = problem.start
    r, jacobian = problem.residuals(x), problem.jacobian(x)
    assert [r[-2], *jacobian[-2]] == approx([value, *slopes], rel=1e-8, abs=1e-12)
    assert np.delete(r, -2).tolist() == np.delete(ordinary.residuals(x), -2).tolist()
    assert problem.objective(x) == approx(r @ r, rel=1e-8)
    assert problem.gradient(x) == approx(2 * r @ jacobian, rel=1e-8)


@pytest.mark.parametrize(
    ("formula", "x"),
    [
        ("1 / x", 0),
        ("x / x^2", 0),
        ("sin(x) / x^2", 0),
        ("(1 - exp(x)) / x^3", 0),
        ("abs(x) / x", 0),
        ("sin(1 / x)", 0),
        ("x * log(x) / x", 0),
        ("log(x)", 0),
        ("log(x)", -1),
        ("sqrt(x)", -1e-300),
        ("x^(1/3)", -8),
        ("asin(x)", 1.000001),
        ("x * log(x - 1)", 0),
        ("1 % x", 0),
        ("exp(x)", 710),
        ("min(1, log(x))", -1),
        ("max(log(x), 1)", -1),
        ("where(x < 0, sqrt(x), 1)", -1),
    ],
)
def test_poles_and_domain_errors_stay_undefined(formula, x):
    for problem in (scalar(formula, x), model(f"t * ({formula})", {"x": x}, [1.0] * 5)):
        assert not np.isfinite(problem.objective([x]))
        with pytest.raises(nlp.ProblemError, match="cannot be evaluated at the start"):
            nlp.solve(problem)


@pytest.mark.parametrize("formula", ["a / t", "a * log(t)", "sin(a * t) / t^2", "t^-a", "a * abs(t) / t"])
def test_a_pole_in_the_data_names_its_row(formula):
    with pytest.raises(nlp.ProblemError, match="in row 3 of"):
        nlp.solve(model(formula, {"a": 1.5}, [1, 2, 0, 3]))


@pytest.mark.parametrize(
    ("formula", "k", "t", "value"), [("(1 - exp(-k * t)) / k", 0, 3e4, 3e4), ("sin(k * t) / t", 2e6, 0, 2e6)]
)
def test_limits_in_other_units(formula, k, t, value):
    assert model(formula, {"k": k}, [t]).residuals([k]) == approx([value], rel=1e-8)


def test_a_fit_from_the_singular_start():
    t = np.arange(8.0)
    content = {"model": "y ~ a * (1 - exp(-k * t)) / k", "data": {"t": t, "y": 2 * -np.expm1(-0.3 * t) / 0.3}}
    result = nlp.solve(nlp.Problem.from_dict({"parameters": {"a": 1, "k": 0}, **content}))
    assert result.success and result.x == approx([2, 0.3], rel=1e-9)
