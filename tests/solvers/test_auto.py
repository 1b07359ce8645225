"""`auto`: its choice of method, saddle points, unbounded problems and what it reports."""

from pathlib import Path

import numpy as np
import pytest
from nlp_solvers.plans import plan_for
from scipy.optimize import NonlinearConstraint
from solver_kit import formulas, load, path, recorded

import nlp_framework as nlp


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("mgh/bard", "levmar"),
        ("examples/rosenbrock", "trust-region"),
        ("examples/hs71", "sqp"),
        ("examples/betts", "sqp"),
    ],
)
def test_picks_by_form(name, method):
    result = nlp.solve(load(name))
    assert result.success and [label.partition("[")[0] for label in result.methods] == [method]


def test_picks_by_size():
    result = nlp.solve(nlp.load("mgh/extended-rosenbrock", n=2000))
    assert result.success and result.methods == ["levmar[accelerate=true]"] and result.x == pytest.approx(1, abs=1e-6)
    bowl = nlp.Problem.from_functions(
        np.zeros(2000), objective=lambda x: np.cosh(x - 1).sum(), gradient=lambda x: np.sinh(x - 1)
    )
    result = nlp.solve(bowl)
    assert result.success and result.methods == ["l-bfgs"] and result.x == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    ("content", "least"),
    [
        ({"minimize": "x^2 + (y^2 - 1)^2"}, 0),
        ({"minimize": "x * y + x^4 + y^4"}, -1 / 8),
        ({"maximize": "x^2 + y^2 - (x^2 + y^2)^2"}, 1 / 4),
        ({"residuals": ["x", "y^2 - 1"]}, 0),
        ({"residuals": ["x * y - 1", "x - y"]}, 0),
        ({"minimize": "x * y", "constraints": ["x^2 + y^2 <= 2"]}, -1),
        ({"minimize": "x^2 - y^2", "constraints": ["-1 <= x + y <= 1", "-1 <= y - x <= 1"]}, -1),
        ({"minimize": "x^2 - y^2", "constraints": ["0 <= y <= 2"]}, -4),
    ],
)
def test_leaves_a_stationary_start_that_is_no_minimum(content, least):
    result = nlp.solve({"parameters": {"x": 0, "y": 0}} | content)
    assert result.success and result.objective == pytest.approx(least, abs=1e-8)


@pytest.mark.parametrize(
    "content",
    [
        {"minimize": "x + y^2"},
        {"minimize": "x^2 - y^2"},
        {"minimize": "x^3 + y^2 + x"},
        {"maximize": "exp(x) - y^2"},
        {"minimize": "-x - y", "constraints": ["x - y == 0"]},
        {"minimize": "-x", "constraints": ["y^2 <= x"]},
    ],
)
def test_reports_unbounded(content):
    assert nlp.solve({"parameters": {"x": 1, "y": 0.5}} | content).status == "unbounded"


def test_fallbacks_are_reported_and_counted():
    inner, points = formulas({"x": 0, "y": 0}, residuals=["x * y - 1", "x - y"]), []
    problem = nlp.Problem.from_functions([0, 0], residuals=recorded(inner.residuals, points), jacobian=inner.jacobian)
    result = nlp.solve(problem)
    assert result.success and len(result.methods) > 1
    assert {row["method"] for row in result.history} <= set(result.methods)
    assert len(points) == result.evaluations.function + result.check_evaluations.function
    assert np.abs(result.x) == pytest.approx([1, 1])


@pytest.mark.parametrize("limit", [None, 3, 8])
@pytest.mark.parametrize("seed", range(12))
def test_returns_the_best_feasible_point_that_it_evaluated(seed, limit):
    rng, seen = np.random.default_rng(seed), []
    waves = rng.normal(size=(3, 2))

    def objective(x):
        value = np.sin(3 * waves @ x).sum() + x @ x / 9
        seen.extend([value] * bool(x @ x <= 4))
        return value

    problem = nlp.Problem.from_functions(
        rng.uniform(-1, 1, 2),
        objective=objective,
        gradient=lambda x: 3 * np.cos(3 * waves @ x) @ waves + 2 * x / 9,
        constraints=NonlinearConstraint(lambda x: x @ x, -np.inf, 4, jac=lambda x: 2 * x),
    )
    result = nlp.solve(problem, max_evaluations=limit)
    assert result.violation < 1e-8 and result.objective <= min(seen) + 1e-8 and (limit or result.success)


def test_a_start_moves_off_its_bounds_within_the_linear_constraints():
    inner = nlp.load(Path(__file__).parents[1] / "verdict" / "cases" / "equilibrium-from-feed.yaml")
    result, iterates = path(inner, "auto")
    assert result.success and (iterates > 0).all()
    assert iterates @ inner.linear_matrix.T == pytest.approx(np.tile(inner.constraint_lower, (len(iterates), 1)))


def test_a_plan_may_have_any_number_of_stages(monkeypatch):
    from nlp_solvers import auto, plans

    steps = [plans._step(plans.quasi_newton, 1) for _ in range(40)] + [plans._step(plans.trust_region, 100)]
    monkeypatch.setattr(auto, "plan_for", lambda shape: [step._replace(repeatable=False) for step in steps])
    result = nlp.solve(formulas({"x": -1.2, "y": 1}, minimize="100 * (y - x^2)^2 + (1 - x)^2"))
    assert result.success and result.methods == ["quasi-newton"] * 40 + ["trust-region"]


@pytest.mark.parametrize("solver", ["auto", "sqp"])
@pytest.mark.parametrize("limits", [{}, {"max_iterations": 2}, {"absfconv": 1e3}])
def test_no_message_advises_the_solver_that_is_running(solver, limits):
    result = nlp.solve("hs/13", solver, **limits)
    assert not result.success and result.message.count(".") >= 2
    assert f"'{solver}'" not in result.message and (solver == "sqp" or "tolerance" not in result.message)


def test_a_step_that_cannot_be_shortened_ends_the_search():
    problem = load("mgh/osborne-2")
    start = [0.64, 2.4e152, 114, 24.9, 0.0456, 0.00265, 977, 1115, 200, 450, 550]
    assert nlp.solve(problem, "levmar", start=start, max_evaluations=200_000).stop != "max_evaluations"


def test_the_shape_holds_what_the_choice_depends_on():
    problem = formulas({"x": 1, "y": {"start": 1, "lower": 0}, "z": 1}, "x + y <= 4", "x * z >= 1", minimize="abs(x)")
    assert problem.shape._asdict() == {
        **{"parameters": 3, "least_squares": False, "bounded": True, "linear": 1, "nonlinear": 1, "nonzeros": 4},
        **{"gradient": "formulas", "hessian": "formulas", "kinked": True},
        **{"sparse_jacobian": False, "sparse_hessian": False},
    }
    shape = nlp.Problem.from_functions([1, 2], residuals=np.sin, jacobian=np.diag).shape
    assert (shape.least_squares, shape.gradient, shape.hessian) == (True, "callables", "differences")


@pytest.mark.parametrize(
    ("name", "method"),
    [("sparse/rocket", "interior-point"), ("sparse/torsion", "interior-point"), ("sparse/bratu", "levmar")],
)
def test_picks_a_sparse_method(name, method):
    result = nlp.solve(name)
    assert result.success and [label.partition("[")[0] for label in result.methods] == [method]


@pytest.mark.parametrize(
    ("name", "first", "fallback"),
    [("sparse/rocket", "interior-point", "sqp"), ("examples/hs71", "sqp", "interior-point")],
)
def test_each_family_falls_back_on_the_other(name, first, fallback):
    solvers = [step.solver.name for step in plan_for(nlp.load(name).shape)]
    assert solvers[0] == first and fallback in solvers


def test_leaves_a_saddle_among_thousands_of_parameters():
    result = nlp.solve(
        {
            "parameters": {"x": {"size": 2000, "start": 0}, "y": 0},
            "minimize": "sum((x[i] - 1)^2 for i in 1..2000) + (y^2 - 0.1)^2 + 1",
            "constraints": ["x[2*i-1] == x[2*i] for i in 1..1000"],
        }
    )
    assert result.success and result.objective == pytest.approx(1, abs=1e-10)
