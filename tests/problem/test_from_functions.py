"""Problems made of callables."""

import pickle
import re
import traceback

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der, rosen_hess

import nlp_framework as nlp

make = nlp.Problem.from_functions


def hs71(x):
    return x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]


def norm_less(x, level):
    return x @ x - level


@pytest.mark.parametrize("given", [{}, {"gradient": rosen_der}, {"gradient": rosen_der, "hessian": rosen_hess}])
def test_missing_derivatives_are_differenced(given):
    problem = make([-1.2, 1, 0.5], objective=rosen, **given)
    assert problem.gradient(problem.start) == approx(rosen_der(problem.start), rel=1e-6)
    assert problem.hessian(problem.start) == approx(rosen_hess(problem.start), rel=1e-3, abs=1e-2)
    result = nlp.solve(problem)
    assert result.success and result.x == approx([1, 1, 1], abs=1e-6)


def test_residuals_and_names():
    t = np.linspace(0, 4, 9)
    for start in ({"a": 1, "k": 1}, pd.Series({"a": 1, "k": 1})):
        problem = make(start, residuals=lambda x: x[0] * np.exp(-x[1] * t) - 3 * np.exp(-0.5 * t), name="decay")
        result = nlp.solve(problem, "levmar")
        assert result.problem == "decay" and result.parameters == approx({"a": 3, "k": 0.5}, rel=1e-8)
    assert make([1, 2], objective=rosen, reference={"objective": 0, "parameters": [1, 1]}).reference == nlp.Reference(
        0, {"x[1]": 1, "x[2]": 1}
    )


@pytest.mark.parametrize(
    "constraints",
    [
        [NonlinearConstraint(np.prod, 25, np.inf), NonlinearConstraint(lambda x: x @ x, 40, 40, jac=lambda x: 2 * x)],
        NonlinearConstraint(lambda x: [np.prod(x), x @ x], [25, 40], [np.inf, 40]),
        [
            {"type": "ineq", "fun": lambda x: np.prod(x) - 25, "jac": "2-point"},
            {"type": "EQ", "fun": norm_less, "args": (40,)},
        ],
    ],
)
def test_scipys_nonlinear_constraints(constraints):
    result = nlp.solve(make([1, 5, 5, 1], objective=hs71, bounds=Bounds(1, 5), constraints=constraints))
    assert result.success and result.objective == approx(17.0140173, rel=1e-8)  # Hock and Schittkowski, problem 71


@pytest.mark.parametrize("matrix", [[[1, 1], [1, -1]], sparse.csr_array([[1, 1], [1, -1]])])
def test_linear_constraints_come_first(matrix):
    constraints = [NonlinearConstraint(lambda x: x**2, 0, 9), LinearConstraint(matrix, [2, -np.inf], [np.inf, -1])]
    problem = make([0, 0], objective=lambda x: x @ x, constraints=constraints, bounds=[(None, 5), (0, None)])
    assert problem.constraint_names == ("constraint 2[1]", "constraint 2[2]", "constraint 1[1]", "constraint 1[2]")
    assert problem.constraints([2, 3]).tolist() == [5, -1, 4, 9]
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([-np.inf, 0], [5, np.inf])
    assert nlp.solve(problem).x == approx([0.5, 1.5], rel=1e-7)


@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1, 1e9])
@pytest.mark.parametrize("start", [0, 0.3])
def test_differences_follow_the_unit_also_from_zero(unit, start):
    problem = make([start * unit], residuals=lambda x: np.exp(np.clip(x / unit, -50, 50) * [1, 2]) - np.exp([1, 2]))
    assert nlp.solve(problem).x / unit == approx([1], rel=1e-7)
    assert problem.jacobian(problem.start)[:, 0] * unit == approx([np.exp(start), 2 * np.exp(2 * start)], rel=1e-5)


@pytest.mark.parametrize("offset", [1e3, 1e6, 1.7e9])
def test_differences_resolve_a_narrow_peak_far_from_zero(offset):
    t = offset + np.linspace(-3, 3, 13)
    problem = make([offset + 0.5], residuals=lambda x: np.exp(-((t - x[0]) ** 2)) - np.exp(-((t - offset) ** 2)))
    shift = t - problem.start[0]
    assert problem.jacobian(problem.start)[:, 0] == approx(2 * shift * np.exp(-(shift**2)), abs=1e-4)
    assert nlp.solve(problem).x[0] - offset == approx(0, abs=1e-5)


def test_differences_see_through_a_large_constant():
    assert make([1.0], objective=lambda x: 1e8 + x[0] ** 2).gradient([1]) == approx([2], rel=1e-3)


@pytest.mark.parametrize("solver", ["auto", "levmar", "trust-region", "quasi-newton", "conjugate-gradient", "sqp"])
def test_differences_stay_within_the_bounds(solver):
    lower, upper, seen = np.array([0, 1, 2, 0]), np.array([1, 1, 2 + 1e-10, 9]), []

    def residuals(x):
        seen.append(x.copy())
        return x - [2, 5, 1, -1]

    problem = make([1, 1, 2, 4], residuals=residuals, bounds=Bounds(lower, upper))
    assert nlp.solve(problem, solver).x == approx([1, 1, 2, 0], abs=1e-8)
    assert (np.array(seen) >= lower).all() and (np.array(seen) <= upper).all()


def test_a_callable_may_change_or_reuse_its_arrays():
    out = np.empty(2)

    def residuals(x):
        x -= [1, 2]
        out[:] = x
        return out

    assert nlp.solve(make([5, 5], residuals=residuals)).x == approx([1, 2])


def one(x):
    return x[0] ** 2


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "Give either 'objective'"),
        ({"objective": one, "residuals": one}, "Give either 'objective'"),
        ({"objective": one, "jacobian": one}, "Give either 'objective'"),
        ({"objective": "x^2"}, "'objective' must be a callable"),
        ({"objective": lambda x: x}, "objective callable returned shape (2,)"),
        ({"objective": lambda x: None}, "objective callable returned None"),
        ({"objective": lambda x: 1j}, "not an array of real numbers"),
        ({"objective": lambda x: np.nan}, "the objective is nan"),
        ({"objective": one, "gradient": lambda x: [1, 2, 3]}, "shape (3,), where (2,) is needed"),
        ({"objective": rosen, "gradient": rosen_der, "hessian": lambda x: np.eye(3)}, "where (2, 2) is needed"),
        ({"residuals": lambda x: []}, "no residuals"),
        ({"residuals": lambda x: [1, np.inf]}, "row 2 of the residuals is inf"),
        ({"residuals": lambda x: [*x, 1], "jacobian": lambda x: np.ones((2, 3))}, "where (3, 2) is needed"),
        ({"residuals": lambda x: x if x[0] == 3 else x[:1]}, "shape (1,), where (2,) is needed"),
        ({"objective": one, "bounds": Bounds([0, 0, 0], 1)}, "for 2 parameters"),
        ({"objective": one, "bounds": [(0, 1)]}, "for 2 parameters"),
        ({"objective": one, "bounds": [(0, 1), (2, 1)]}, "'x[2]' has the lower bound 2"),
        ({"objective": one, "bounds": Bounds(np.nan, 1)}, "the lower bound nan"),
        ({"objective": one, "constraints": LinearConstraint([1, 2, 3], 0, 1)}, "have 2 columns"),
        ({"objective": one, "constraints": np.eye(2)}, "must be a LinearConstraint or a NonlinearConstraint"),
        ({"objective": one, "constraints": ["x[1] <= 1"]}, "must be a LinearConstraint or a NonlinearConstraint"),
        ({"objective": one, "constraints": {"type": "le", "fun": one}}, "'eq' or 'ineq'"),
        ({"objective": one, "constraints": NonlinearConstraint(one, [0, 0], 1)}, "constraint 1 callable returned"),
        ({"objective": one, "constraints": NonlinearConstraint(lambda x: [1, x], 0, 1)}, "constraint 1 callable"),
        ({"objective": one, "constraints": NonlinearConstraint(one, 2, 1)}, "the lower bound 2"),
    ],
)
def test_wrong_arguments_and_shapes(given, cause):
    with pytest.raises(nlp.ProblemError, match=re.escape(cause)):
        problem = make([3, 4], **given)
        nlp.solve(problem, "trust-region" if "hessian" in given else "auto")


@pytest.mark.parametrize("start", [[], [[1, 2], [3, 4]], "12", [1, None], [np.inf], {"a": "b"}, None])
def test_wrong_starts(start):
    with pytest.raises(nlp.ProblemError, match="start"):
        make(start, objective=one)


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), ValueError("mine"), KeyboardInterrupt()])
@pytest.mark.parametrize("role", ["objective", "gradient", "hessian"])
@pytest.mark.parametrize("calls", [0, 3])
def test_an_exception_reaches_the_caller_with_its_traceback(error, role, calls):
    functions, made = {"objective": rosen, "gradient": rosen_der, "hessian": rosen_hess}, []

    def failing(x):
        made.append(x)
        if len(made) == calls + 1:
            raise error.with_traceback(None)
        return functions[role](x)

    problem = make([-1.2, 1], **functions | {role: failing})
    with pytest.raises(type(error)) as raised:
        nlp.solve(problem, "trust-region")
    assert raised.value is error and traceback.extract_tb(error.__traceback__)[-1].name == "failing"
    assert len(made) == calls + 1
    assert nlp.solve(problem, "trust-region").success


def test_pickling():
    constraint = {"type": "eq", "fun": norm_less, "args": (1,)}
    problem = make({"a": 0.5, "b": 0.5}, objective=rosen, bounds=Bounds(0, 2), constraints=constraint)
    results = [nlp.solve(problem), nlp.solve(problem), nlp.solve(pickle.loads(pickle.dumps(problem)))]
    assert results[0].success and results[0].parameters == results[1].parameters == results[2].parameters
    with pytest.raises(nlp.ProblemError, match="no form as a file"):
        problem.to_dict()
