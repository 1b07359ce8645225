"""`auto`: its choice of method, saddle points, unbounded problems and what it reports."""

import numpy as np
import pytest
from solver_kit import formulas, load, recorded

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
    assert result.success and result.methods == ["conjugate-gradient"] and result.x == pytest.approx(1, abs=1e-6)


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
