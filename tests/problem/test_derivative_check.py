import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import NonlinearConstraint, rosen, rosen_der, rosen_hess

import nlp_framework as nlp

START = [-1.2, 0.7, 1.5]


def spoiled(function, position, factor=1.001, shift=0.0):
    def wrong(*arguments):
        value = np.array(function(*arguments), dtype=float)
        value[position] = factor * value[position] + shift
        return value

    return wrong


def check(start=START, **functions):
    return nlp.check_derivatives(nlp.Problem.from_functions(start, **functions))


def places(report):
    return [(entry.derivative, entry.position) for entry in report.wrong]


def test_gradient_and_hessian():
    right = check(objective=rosen, gradient=rosen_der, hessian=rosen_hess)
    assert right and right.checked == ["gradient", "hessian"]
    report = check(objective=rosen, gradient=spoiled(rosen_der, 1), hessian=rosen_hess)
    assert not report and places(report) == [("gradient", (1,))] and "by x[2]" in str(report)
    assert report.wrong[0].expected == approx(rosen_der(START)[1]) and "mend the gradient" in str(report)
    for position, change in [((1, 2), {}), ((0, 2), {"shift": 0.01}), ((2, 2), {"factor": 0})]:
        report = check(objective=rosen, gradient=rosen_der, hessian=spoiled(rosen_hess, position, **change))
        assert places(report) == [("hessian", position)]


def test_residuals_and_constraints():
    def values(x):
        return np.array([x[0] * x[1], math.exp(x[2])])

    def jacobian(x):
        return np.array([[x[1], x[0], 0], [0, 0, math.exp(x[2])]])

    def hessian(x, v):
        return np.array([[0, v[0], 0], [v[0], 0, 0], [0, 0, v[1] * math.exp(x[2])]])

    def constrained(jac, hess):
        return check(objective=rosen, constraints=NonlinearConstraint(values, 0, 9, jac, hess))

    def of_squares(x):
        return 2 * jacobian(x).T @ jacobian(x) + hessian(x, 2 * values(x))

    assert constrained(jacobian, hessian) and check(residuals=values, jacobian=jacobian, hessian=of_squares)
    assert places(check(residuals=values, jacobian=spoiled(jacobian, (1, 2), np.nan))) == [("jacobian", (1, 2))]
    assert places(constrained(spoiled(jacobian, (0, 1), -1), hessian)) == [("constraint 1's jac", (0, 1))]
    report = constrained(jacobian, spoiled(hessian, (2, 2)))
    assert places(report) == [("constraint 1's hess", (2, 2))] and "constraint 1[2]" in str(report)


SHAPES = [
    (np.sin, np.cos),
    (np.exp, np.exp),
    (lambda u: np.exp(-u * u), lambda u: -2 * u * np.exp(-u * u)),
    (lambda u: u**3, lambda u: 3 * u * u),
    (lambda u: np.logaddexp(0, 9 * u), lambda u: 9 / (1 + np.exp(-9 * u))),
    (lambda u: np.maximum(u, 0), lambda u: 1.0 * (u > 0)),
    (lambda u: u + np.sin(u) / 2, lambda u: 1 + np.cos(u) / 2),
]


def scaled(shape, unit, centre, height, offset, cancel, factor=1.0):
    value, slope = shape
    return {
        "objective": lambda x: height * ((value((x[0] - centre) / unit) + offset) - cancel * offset),
        "gradient": lambda x: factor * height * slope((x - centre) / unit) / unit,
    }


@pytest.mark.parametrize("shape", SHAPES)
def test_no_false_alarm_and_no_miss_at_any_scale(shape):
    random = np.random.default_rng(0)
    for _ in range(120):
        unit, height = 10 ** random.uniform(-12, 12, 2)
        centre, offset = unit * random.choice([0, 1e3, 1e6]), random.choice([0, 1e4, 1e9])
        u, cancel = random.choice([0, 0.6, -0.8, -3, 6]), random.integers(2)
        case = (shape, unit, centre, height, offset, cancel)
        assert check([centre + u * unit], **scaled(*case)), (case, u)
        if u == 0.6 and offset < 1e9:
            for factor in (1.01, 0, -1):
                assert not check([centre + u * unit], **scaled(*case, factor)), (case, factor)


def test_single_precision_values():
    assert check(objective=lambda x: float(rosen(x.astype(np.float32))), gradient=rosen_der)


def test_a_wrong_entry_at_a_stationary_point():
    assert check([1, 1, 1], objective=rosen, gradient=rosen_der)
    assert places(check([1, 1, 1], objective=rosen, gradient=spoiled(rosen_der, 2, shift=0.1))) == [("gradient", (2,))]


def test_it_stays_within_the_bounds():
    lower, upper, seen = np.array([-1.2, 0.7 - 1e-5, 1.5]), np.array([0, 0.7, 1.5]), []

    def objective(x):
        seen.append(x.copy())
        return rosen(x)

    bounds = list(zip(lower, upper, strict=True))
    assert "'x[3]' were not checked" in str(check(objective=objective, gradient=rosen_der, bounds=bounds))
    for j in (0, 1):
        assert places(check(objective=objective, gradient=spoiled(rosen_der, j), bounds=bounds)) == [("gradient", (j,))]
    assert (lower <= seen).all() and (seen <= upper).all()


def test_a_step_may_leave_the_domain():
    assert check([1e-9], objective=lambda x: math.log(x[0]), gradient=lambda x: 1 / x)
    assert not check([1e-9], objective=lambda x: math.log(x[0]), gradient=lambda x: 2 / x)


@pytest.mark.parametrize("name", ["meyer/thermistor", "regression/census", "hs/71", "hs/54", "hs/99"])
def test_exact_derivatives_pass(name):
    problem = nlp.load(name)
    assert nlp.check_derivatives(problem) and nlp.check_derivatives(problem, nlp.solve(problem).x)


def test_bad_input():
    problem = nlp.Problem.from_functions(START, objective=rosen, gradient=lambda x: x[:2], bounds=[(-2, 2)] * 3)
    with pytest.raises(nlp.ProblemError, match="shape"):
        nlp.check_derivatives(problem)
    with pytest.raises(nlp.ProblemError, match="outside its bounds"):
        nlp.check_derivatives(problem, [0, 0, 3])
    with pytest.raises(nlp.ProblemError, match="not finite"):
        check(objective=lambda x: np.nan, gradient=rosen_der)
    assert "no derivative" in str(check(objective=rosen))
